"""LaTeX's mathematics in the spelling of plain text. Braces there are brackets that the reader does not see.

A command that is not known stays in the text, so that it is refused where it matters and nowhere else.
"""

import re
from dataclasses import dataclass
from itertools import accumulate

from ...model.expressions.names import GREEK
from .latex import MAX_BRACES, Stream, Token, spelled
from .rows import GAP, UPRIGHT, normalized

_SIGNS = {
    **dict.fromkeys(("cdot", "times", "ast", "bullet", "cdotp"), "*"),
    **dict.fromkeys(("approx", "equiv", "coloneqq", "triangleq", "simeq", "doteq"), "="),
    **dict.fromkeys(("le", "leq", "leqslant"), "<="),
    **dict.fromkeys(("ge", "geq", "geqslant"), ">="),
    **dict.fromkeys(("to", "rightarrow", "longrightarrow"), "->"),
    **dict.fromkeys(("quad", "qquad", "hfill"), GAP),
    **dict.fromkeys(("{", "lbrace", "lbrack"), "["),
    **dict.fromkeys(("}", "rbrace", "rbrack"), "]"),
    **dict.fromkeys((*",;:! >\n", "thinspace", "enspace", "xspace", "space"), " "),
    **{"div": "/", "%": "%", "lvert": " abs(", "rvert": ")", "vert": "|", "infty": " inf ", "lt": "<", "gt": ">"},
    **{"emptyset": "∅", "varnothing": "∅", "colon": ":", "_": "_", "textendash": "-", "textminus": "-"},
}
_SILENT = (
    "nonumber notag displaystyle textstyle scriptstyle limits nolimits rm it bf cal mathstrut strut allowbreak hline "
    "toprule midrule bottomrule small footnotesize centering noindent smallskip medskip bigskip displaybreak ( ) "
    "ensuremath boxed mathbf boldsymbol bm mathsf mathbb mathnormal textbf emph "
    "mathop mathord smash lefteqn bfseries endhead endfirsthead endfoot addlinespace IEEEnonumber IEEEyesnumber"
)
_WITH_SILENT_ARGUMENT = (
    "label tag vspace phantom hphantom vphantom color textcolor cite citep citet ref eqref footnote cline cmidrule "
    "rowcolor cellcolor noalign tnote caption"
)
_WORDS = "text textrm textnormal textit textup mbox hbox mathrm mathit operatorname si unit intertext shortintertext"
_FUNCTIONS = "exp ln log sin cos tan sinh cosh tanh coth sec csc cot arcsin arccos arctan min max"
_ACCENTS = {"bar": "bar", "overline": "bar", "hat": "hat", "widehat": "hat", "tilde": "tilde", "widetilde": "tilde"}
_ACCENTS |= {"mathcal": "cal", "mathscr": "cal"}
_FRACTIONS = ("frac", "dfrac", "tfrac", "cfrac", "nicefrac", "sfrac")
# The arguments that follow the name of an environment, before its rows.
PREAMBLES = {"array": 1, "alignat": 1, "alignedat": 1, "numcases": 1, "subnumcases": 1, "IEEEeqnarray": 1, "empheq": 1}


@dataclass
class _Atom:
    text: str
    line: int
    kind: str = "sign"  # or "letter", which joins its neighbours in a word; "name", which does not; "break"
    lower: str = ""
    mark: str = ""  # a star or a raised word, which is part of the name
    after: str = ""  # primes, and a power

    def __str__(self) -> str:
        text = self.text + self.lower + self.mark
        if self.kind == "name":
            return f" {text}{self.after} "
        return f"{text}{self.after} " if self.lower or self.mark or self.after else text


def math_rows(tokens: list[Token], file: str) -> list[tuple[int, str]]:
    """The rows of a formula, each with its line."""
    rows: list[list[_Atom]] = [[]]
    for atom in _Translator(tokens, file, 0).atoms():
        rows.append([]) if atom.kind == "break" else rows[-1].append(atom)
    lines = [next((atom.line for atom in row if atom.text.strip(f" {GAP}")), 0) for row in rows]
    texts = [(line, _tidied(_joined(row))) for line, row in zip(lines, rows) if line]
    return [(line, text) for line, text in texts if text.strip(",. ") not in ("[", "]")]  # the brace of a system


def _joined(atoms: list[_Atom]) -> str:
    letters = "".join(atom.text if atom.kind == "letter" and len(atom.text) == 1 else " " for atom in atoms)
    apart = {match.start() for match in re.finditer(r"\b(?:mu|nu|xi|pi)\b", letters)}  # m u, and no Greek letter
    return "".join(f"{atom} " if index in apart else str(atom) for index, atom in enumerate(atoms))


def _tidied(text: str) -> str:
    text = re.sub(f" ?{GAP}[ {GAP}]*", GAP, re.sub(" +", " ", normalized(text)))
    text = re.sub(rf"(?<=\d) ?{UPRIGHT}([eE]) ?([-+]?) ?(?=\d)", r"\1\2", text)  # 1\text{e-}3
    text = re.sub(rf"\\(?:cases|forall)[ {GAP}]*t ?>=? ?0[.,]? ?$", "", text)
    return re.sub(f"{GAP}?(=|[<>]=?){GAP}?", r"\1", text).strip()


class _Translator(Stream):
    def __init__(self, tokens: list[Token], file: str, depth: int) -> None:
        super().__init__(tokens, file)
        self.depth = depth
        self.out: list[_Atom] = []
        if depth > MAX_BRACES:
            self.fail(f"commands are nested more than {MAX_BRACES} deep")

    def inner(self, tokens: list[Token]) -> list[_Atom]:
        return _Translator(tokens, self.file, self.depth + 1).atoms()

    def text(self, tokens: list[Token]) -> str:
        return _joined(self.inner(tokens)).strip()

    def put(self, text: str, kind: str = "sign") -> None:
        self.out.append(_Atom(text, self.line, kind))

    def atoms(self) -> list[_Atom]:
        while self.rest:
            word = self.take().text
            if word == "{":
                self.group(self.until("}"))
            elif word == r"\over":
                above, self.out = _joined(self.out), []
                self.fraction(above.strip(), self.text(self.rest[::-1]))
                break
            elif word in ("_", "^", "'"):
                self.script(word)
            elif word == r"\," and re.fullmatch(r"\d{4}\D?", self.around()):
                continue  # 10\,000
            elif word.startswith("\\"):
                self.command(word[1:])
            elif word != "$":
                self.put({"&": GAP, "~": " ", "\n": " "}.get(word, word), "letter" if word.isalpha() else "sign")
        return self.out

    def around(self) -> str:
        return (self.out[-1].text if self.out else "") + spelled(self.rest[:-5:-1])

    def group(self, tokens: list[Token]) -> None:
        if tokens and tokens[0].text == r"\rm":
            self.words(tokens[1:])
            return
        atoms, before = self.inner(tokens), next((atom.text for atom in reversed(self.out) if atom.text != " "), "")
        depths = accumulate((atom.text in ("(", "[", " abs(")) - (atom.text in (")", "]")) for atom in atoms)
        is_sum = any(atom.text in ("+", "-") and not depth for atom, depth in list(zip(atoms, depths))[1:])
        if before in _FUNCTIONS.split() and atoms:
            atoms = [_Atom("{", self.line), *atoms, _Atom("}", self.line)]
        elif is_sum and (re.fullmatch(r"\w+|[*/)-]", before) or re.fullmatch(r"[\w^(/]", self.peek())):
            self.put(r" \braces ")
        self.out += atoms

    def script(self, sign: str) -> None:
        while self.out and self.out[-1].text == " ":
            self.out.pop()
        if not self.out:
            self.put("")
        base = self.out[-1]
        tokens = [] if sign == "'" else self.script_argument()
        typed = re.sub(r"[\s{}]", "", spelled(tokens))
        named = base.kind in ("letter", "name")
        if sign == "'" or (sign == "^" and re.fullmatch(r"(\\prime|')+", typed)):
            base.after += "'" * max(1, typed.count("prime") + typed.count("'"))
        elif sign == "_":
            base.lower += f"_{self.label(tokens)}" if named else r" \subscript "
        elif named and typed in ("*", r"\ast", r"\star"):
            base.mark += "_star"
        elif named and re.fullmatch(r"\\(?:text|mathrm|rm|textrm)[A-Za-z]{2,}|\\m(?:ax|in)", typed):
            base.mark += f"_{self.label(tokens)}"
        elif named and re.fullmatch(r"\(\w\)", typed):
            base.after += r" \label "
        elif base.text == f"{UPRIGHT}e":
            base.text, base.after = "exp", f"{{{self.text(tokens)}}}"
        else:
            base.after += f"^{{{self.text(tokens)}}}"

    def script_argument(self) -> list[Token]:
        braced, tokens = self.peek() == "{", self.argument()
        name = spelled(tokens)[1:]
        for _ in range(0 if braced else 2 if name in _FRACTIONS else name in (*_WORDS.split(), *_ACCENTS)):
            tokens += [Token("{", self.line), *self.argument(), Token("}", self.line)]
        return tokens

    def label(self, tokens: list[Token]) -> str:
        """A subscript as part of a name."""
        text = re.sub(f"[ {UPRIGHT}]", "", self.text(tokens)).replace(",", "_")
        text = re.sub(r"^-|-$", "m", re.sub(r"^\+|\+$", "p", text)).replace("*", "star")
        return text if re.fullmatch(r"\w+", text) else r"x \subscript "

    def command(self, name: str) -> None:
        greek = name.removeprefix("up") if name != "upsilon" else name
        if greek in GREEK or (greek.startswith("var") and greek[3:] in GREEK):
            self.put(greek, "name")
        elif name in ("\\", "cr", "newline", "tabularnewline"):
            self.skip("*")
            if re.match(r"\s*\[\s*-?[\d.]*\s*(?:[a-z]{2}|\\[a-z]+)\s*\]", spelled(self.rest[:-16:-1])):
                self.option()
            self.put(" ", "break")
        elif name in _SIGNS:
            self.put(_SIGNS[name])
        elif name in _FUNCTIONS.split() or name == "ell":
            self.put(name, "name")
        elif name == "partial":
            self.put(r" \partial ")
        elif name in ("left", "right") or re.fullmatch("[bB]igg?[lrm]?", name):
            if not self.skip(".") and name in ("left", "right") and self.skip("|"):
                self.put(" abs(" if name == "left" else ")")
        elif name in _FRACTIONS:
            self.fraction(self.text(self.argument()), self.text(self.argument()))
        elif name in ("dv", "odv", "diff", "deriv") and self.peek() == "{":
            first = self.text(self.argument())
            above, below = (first, self.text(self.argument())) if self.peek() == "{" else ("", first)
            self.fraction(f"d{above}", f"d{below}")
        elif name in ("dd", "dif"):
            self.put("d", "letter")
        elif name == "sqrt":
            root, text = self.option(), self.text(self.argument())
            self.put(f"{{{{{text}}}^{{1/{{{self.text(root)}}}}}}}" if root else f" sqrt{{{text}}}")
        elif name in ("dot", "ddot", "Dot", *_ACCENTS):
            self.accent(name)
        elif name in _WORDS.split():
            self.words(self.argument())
        elif name in ("num", "SI", "qty"):
            self.put(self.text(self.argument()))
            if name != "num" and self.peek() == "{":
                self.words([Token(token.text.replace("\\", " "), token.line) for token in self.argument()])
        elif name == "begin":
            self.nested(spelled(self.argument()))
        else:
            self.layout(name)

    def layout(self, name: str) -> None:
        if name in ("hspace", *_WITH_SILENT_ARGUMENT.split()):
            self.skip("*")
            while self.option() is not None or (name == "cmidrule" and self.skip("(") and self.until(")")):
                pass
            self.argument()
            self.put(GAP if name == "hspace" else " ")
        elif name in ("underbrace", "overbrace"):
            self.group(self.argument())
            if self.skip("_") or self.skip("^"):
                self.script_argument()
        elif name not in _SILENT.split():
            self.put(f" \\{name} ")

    def fraction(self, above: str, below: str) -> None:
        top, bottom = (
            " ".join(part.replace(UPRIGHT, " ").replace(r"\partial", "d").split()) for part in (above, below)
        )
        if re.fullmatch("d[^-+]*", top) and re.fullmatch(r"d ?(?:t|tau|τ|T|s)(?:_[a-z]+)?(?: ?\^\{2\})?", bottom):
            self.put(f" {top}/{bottom} ")
        else:
            self.put(f"{{{{{above}}}/{{{below}}}}}")

    def accent(self, name: str) -> None:
        atoms = self.inner(self.script_argument())
        named = [atom for atom in atoms if atom.kind in ("letter", "name")]
        if not named or not re.fullmatch(rf"[ {UPRIGHT}]*\[?\w+ ?\]? ?(\(t\))? *", _joined(atoms)):
            self.put(f" \\{name} ")
            return
        last = named[-2] if len(named) > 1 and _joined(atoms).rstrip().endswith("(t)") else named[-1]
        if name in _ACCENTS:
            last.text, last.kind = f"{last.text}_{_ACCENTS[name]}", "name" if len(named) == 1 else last.kind
        else:
            (atoms[-1] if atoms[-1].text == "]" else last).after += "''" if name == "ddot" else "'"
        self.put(" ")
        self.out += atoms

    def words(self, tokens: list[Token]) -> None:
        """Text in a formula: a name, a unit, a word that joins two statements, or a remark."""
        typed = spelled(tokens).strip()
        if re.fullmatch(r"[,;. ]*(and|where|with|)[,:. ]*", typed):
            self.put(f" {typed.rstrip(':')} ")
        elif re.match(r"\W*(if|for|when|otherwise|else)\b", typed):
            self.put(r" \cases ")
        elif self.is_remark(typed):
            self.put(GAP)
        else:
            atoms = self.inner(tokens)
            text = re.sub(r"(?<![\w\\])(?=[^\W\d])", UPRIGHT, _joined(atoms).strip())
            self.put(text, "name" if re.fullmatch(rf"{UPRIGHT}\w+", text) else "sign")

    def is_remark(self, typed: str) -> bool:
        """Whether this is a row's caption: words at its start before a colon, or set off at its end."""
        before = next((atom for atom in reversed(self.out) if atom.text != " " or atom.kind == "break"), None)
        alone = before is None or before.kind == "break"
        ends = self.peek() in ("", "\\\\", r"\label", r"\nonumber", r"\tag", r"\notag")
        worded = bool(re.search(r"[A-Za-z]{3}", typed)) and not re.search(r"[\d=$]|per |/", typed)
        if alone or not worded:
            return worded and self.depth == 0 and (typed.endswith(":") or self.skip(":"))
        last = [atom.text for atom in self.out[-8:] if atom.text.strip(f" {GAP}")][-1:]
        after_operand = last not in (["="], ["+"], ["-"], ["*"], ["/"]) and not "".join(last).isdigit()
        return ends and after_operand and before is not None and before.text in (GAP, ",")

    def nested(self, name: str) -> None:
        body = Stream(self.environment(name), self.file)
        skip_preamble(body, name)
        start = next((end for end in range(len(self.out), 0, -1) if self.out[end - 1].kind == "break"), 0)
        atoms = self.inner(body.rest[::-1])
        if any(atom.text == "=" for atom in self.out[start:]) and not re.search(r"('|/d ?t)[^=]{0,9}=", _joined(atoms)):
            self.out += atoms if name in ("aligned", "split", "multlined") else [_Atom(r" \cases ", self.line)]
            return
        del self.out[start:]  # the brace or the name before a system
        self.out += [*atoms, _Atom(" ", self.line, "break")]
        if self.skip(r"\right"):
            self.argument()


def skip_preamble(body: Stream, name: str) -> None:
    """Pass over the position and the columns of an environment."""
    if name == "empheq" or re.match(r"\s*\[[tbc]\](?!\s*['&=])", spelled(body.rest[:-9:-1])):
        body.option()
    for _ in range(PREAMBLES.get(name.rstrip("*"), 0)):
        body.argument()
