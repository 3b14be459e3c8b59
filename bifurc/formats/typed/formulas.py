"""A right side as people write it, turned into our expression language with every product spelled out.

Where custom allows two readings, as in a/bc, the formula is refused.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn

from ...model.expressions.names import name_key
from ...model.expressions.parser import FUNCTIONS, MAX_LENGTH
from ..printing import ATOM, POWER, PRODUCT, SUM, Piece
from .rows import UPRIGHT, Unreadable, shown
from .statements import WORD, Statement
from .words import likely_pieces, split

MAX_DEPTH = 50  # of brackets, powers and calls inside one another
MAX_TOKENS = 300_000  # in a model, with its functions written out, and the pieces of words that were tried

_TOKEN = (
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<word>{WORD})|\\[A-Za-z]+|[<>=!]=|[^\s{UPRIGHT}]"
)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_COMPARISONS = ("<", ">", "<=", ">=", "==", "!=")
_CIRCULAR = ("sin", "cos", "tan")
_REFUSED = {
    "'": "a derivative or a primed name cannot stand on the right side",
    ",": "unexpected ','; write a number with a decimal point, and with no commas in it",
    "\\cases": "a formula by cases is not read; write it as if(condition, value, otherwise) in plain text",
    "\\scale": "the table gives a scale for this number elsewhere; write the whole value",
    "\\subscript": "this subscript cannot be part of a name; write out each equation with names of its own",
    "\\partial": "bifurc does not model partial differential equations",
    "\\braces": "braces do not show in print, so this sum may or may not be in brackets; write ( ) or drop them",
    "\\sum": "a sum must be written out",
    "\\int": "bifurc does not model integrals",
    "\\label": "this superscript may be a power or a label; write a label as a subscript",
}


@dataclass
class Scope:
    """The declared names, and what the formulas read so far have used."""

    names: dict[str, str]  # by their keys
    states: set[str]
    changing: set[str]  # the states, and the names that are not plain numbers
    functions: dict[str, Statement]
    starts: dict[str, str]  # the text of each initial value
    time: str
    latex: bool
    given: Mapping[str, float]  # the values from outside the text, by their keys
    used: dict[str, None] = field(default_factory=dict)
    lacking: dict[str, str] = field(default_factory=dict)  # the undeclared names, by their keys
    circular_pi: bool = False  # whether a declared π stands where the number is to be expected
    tokens: int = 0

    def spend(self, tokens: int) -> None:
        self.tokens += tokens
        if self.tokens > MAX_TOKENS:
            raise Unreadable(f"with its functions and products written out, the model has over {MAX_TOKENS:,} terms")

    def knows(self, word: str) -> bool:
        return (key := name_key(word)) in self.names or key in self.given


class _Token(NamedTuple):
    kind: str  # "number", "word", "name" (a word that is not to be split), "sign" or "end"
    text: str
    position: int
    tight: bool = False  # whether no space stands before it


def formula(text: str, scope: Scope, bound: Mapping[str, Piece] | None = None, depth: int = 0) -> Piece:
    """`text` in our own language. The names that it uses, declared or not, are added to `scope.used`."""
    reader = _Reader(text, scope, bound or {}, depth)
    piece = reader.sum()
    reader.expect("")
    return piece


class _Reader:
    def __init__(self, text: str, scope: Scope, bound: Mapping[str, Piece], depth: int) -> None:
        self.text, self.scope, self.bound, self.depth = text, scope, bound, depth
        self.inside: list[str] = []  # the functions, powers and bars that are open
        self.tokens = [_Token("end", "", len(text))] * 4
        for match in reversed(list(re.finditer(_TOKEN, text))):
            tight = not text[match.start() - 1].isspace()
            self.tokens.append(_Token(match.lastgroup or "sign", match[0], match.start(), tight))
        scope.spend(len(self.tokens))
        self.previous = ["", ""]
        rate = re.search(rf"/[ {UPRIGHT}]*d ?{re.escape(scope.time)}\b", text)
        if rate and not self.declared(f"d{scope.time}"):
            self.fail(_Token("", "", rate.start()), "a derivative cannot stand on the right side")

    def fail(self, token: _Token, cause: str) -> NoReturn:
        start = max(0, token.position - 50)
        excerpt = shown(self.text[start : token.position + 25])
        raise Unreadable(f"{cause}\n    {excerpt}\n    {' ' * (token.position - start)}^")

    def ahead(self, count: int = 0) -> _Token:
        return self.tokens[-1 - count]

    def take(self) -> _Token:
        token = self.tokens.pop() if self.ahead().kind != "end" else self.ahead()
        self.previous = [self.previous[1], token.text]
        return token

    def expect(self, text: str) -> None:
        if (token := self.take()).text != text:
            self.fail(token, f"'{text}' is missing") if token.kind == "end" else self.unexpected(token)

    def unexpected(self, token: _Token) -> NoReturn:
        if token.kind == "end":
            self.fail(token, "the formula ends too early")
        command = len(token.text) > 1 and token.text[0] == "\\"
        cause = f"the command {token.text} is not known in a formula" if command else f"unexpected {token.text!r}"
        self.fail(token, _REFUSED.get(token.text, cause))

    def sum(self) -> Piece:
        sign = self.take().text if self.ahead().text in ("+", "-") else ""
        first = self.product()
        parts = [f"-{first.within(PRODUCT)}" if sign == "-" else first.text]
        while self.ahead().text in ("+", "-"):
            parts += [self.take().text, self.product().within(PRODUCT)]
        if sum(map(len, parts)) > MAX_LENGTH:
            self.fail(self.ahead(), f"written out, the formula is longer than {MAX_LENGTH:,} characters")
        return first if len(parts) == 1 and sign != "-" else Piece(" ".join(parts), SUM)

    def comparison(self) -> Piece:
        parts = [first := self.sum()]
        while self.ahead().text in _COMPARISONS:
            parts += [Piece(self.take().text), self.sum()]
        return first if len(parts) == 1 else Piece(f"({' '.join(part.text for part in parts)})")

    def starts_factor(self) -> bool:
        token = self.ahead()
        bar = token.text == "|" and self.inside[-1:] != ["|"]
        return token.kind in ("number", "word", "name") or token.text in _CLOSERS or bar

    def product(self) -> Piece:
        first = last = self.signed()
        parts, sign, length = [first.within(PRODUCT)], "*", 0
        while (token := self.ahead()).text in ("*", "/") or self.starts_factor():
            if token.text in ("*", "/"):
                sign, last = self.take().text, self.signed()
            else:
                if token.kind == "number":
                    self.fail(token, "an operator is missing before this number")
                if self.previous[1].isdigit() and re.match(r"\{\{\d+\}/\{\d+\}\}", self.text[token.position :]):
                    self.fail(token, "this may be a product or a mixed number; write * or + before the fraction")
                if self.lone("(").kind == "number" and self.ahead(3).kind == "end" and self.previous[1] != ")":
                    self.fail(token, "this may be a factor or an equation's number; write * before it, or remove it")
                divisor, last = last.within(POWER), self.power()
                if sign == "/":
                    a, b = "".join(parts[:-2])[-40:], last.within(POWER)
                    readings = f"{a}/({divisor}*{b}) or as ({a}/{divisor})*{b}"
                    self.fail(token, f"this can be read as {readings}; write the one that you mean")
            parts += [sign, last.within(POWER if sign == "/" else PRODUCT)]
            if (length := length + len(last.text)) > MAX_LENGTH:
                self.fail(token, f"written out, the formula is longer than {MAX_LENGTH:,} characters")
        return first if len(parts) == 1 else Piece("".join(parts), PRODUCT)

    def signed(self) -> Piece:
        if self.ahead().text not in ("+", "-"):
            return self.power()
        if self.ahead().text == "-" == self.previous[1]:
            self.fail(self.ahead(), "two minus signs in a row; write one, or use brackets")
        return Piece(f"-{self.power().within(PRODUCT)}", SUM) if self.take().text == "-" else self.power()

    def power(self) -> Piece:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            self.fail(self.ahead(), f"brackets, powers and functions are nested more than {MAX_DEPTH} deep")
        self.split_word()
        token = self.ahead()
        if token.text == "e" and self.ahead(1).text == "^" and not self.declared("e"):
            self.take()
            piece = Piece(f"exp({self.exponent(token).text})")
        else:
            piece = self.operand()
            if self.ahead().text == "^":
                exponent = self.exponent(token)
                if token.text == "e" and not exponent.text.isdigit():
                    self.fail(token, "e is a name of the model, so this has two readings; write exp(...) or (e)^...")
                piece = Piece(f"{piece.within(ATOM)}^{exponent.within(ATOM)}", POWER)
                if token.kind == "name":
                    self.drop_time(token, piece)  # x^2(t)
        self.depth -= 1
        return piece

    def exponent(self, base: _Token) -> Piece:
        self.take()
        self.inside.append("^")
        sign = self.ahead().text in ("+", "-")
        first = self.ahead(sign)
        piece = self.signed()
        self.inside.pop()
        after = self.ahead()
        open_ended = first.text not in _CLOSERS and self.starts_factor() and base.kind != "number"
        joined = after.tight and (base.text == "e" or after.kind == "name")
        if base.kind != "number" and piece.text in ("0", "1") and self.scope.latex:
            self.fail(first, _REFUSED["\\label"])
        if (open_ended and (sign or joined)) or (first.text, after.text) == ("1", "/"):
            self.fail(after, "this may or may not be part of the exponent; put the exponent in brackets")
        return piece

    def declared(self, word: str) -> bool:
        return self.scope.knows(word) or name_key(word) in self.bound

    def is_function(self, word: str) -> bool:
        return name_key(word) in FUNCTIONS and not self.declared(word)

    def split_word(self) -> None:
        """Put the factors of the next word in its place."""
        token, after = self.ahead(), self.ahead(1).text
        if token.kind != "word":
            return

        def known(piece: str, is_last: bool) -> bool:
            self.scope.spend(1)
            if self.declared(piece) or piece == "π" or (self.inside and piece in (self.scope.time, "pi")):
                return True
            return is_last and ((piece == "e" and after == "^") or (after in _CLOSERS and self.is_function(piece)))

        pieces = [token.text]
        concentration = self.previous[1] == "[" and after == "]"
        upright = self.text[: token.position].endswith(UPRIGHT)
        # In LaTeX, letters side by side are a product as readily as one name.
        whole = self.declared(token.text) and (upright or not self.scope.latex or token.text in self.scope.states)
        if not (whole or self.is_function(token.text) or concentration):
            try:
                latex = self.scope.latex
                found = split(token.text, known, latex=latex)
                if not found and after == "(" and len(token.text) > 2 and self.is_function(token.text.lower()):
                    found = [token.text.lower()] if token.text.istitle() or token.text.isupper() else None
                pieces = found or (pieces if upright else likely_pieces(token.text, known, latex=latex))
            except Unreadable as error:
                self.fail(token, str(error))
        self.tokens.pop()
        for index in reversed(range(len(pieces))):
            position = token.position + sum(map(len, pieces[:index]))
            self.tokens.append(_Token("name", pieces[index], position, token.tight or index > 0))

    def lone(self, opener: str) -> _Token:
        """The token that stands alone in the next brackets, or an empty one."""
        alone = self.ahead().text == opener and self.ahead(2).text == _CLOSERS[opener]
        return self.ahead(1) if alone else _Token("", "", 0)

    def operand(self) -> Piece:
        after_two = self.previous[1] == "2" or self.previous == ["2", "*"]
        token = self.take()
        if token.kind == "number":
            letter = re.search("([eE])[-+]", token.text)
            joined = self.ahead().kind == "word" and self.ahead().tight
            in_formula = letter and letter[1] in self.scope.states and self.text.strip("- ") != token.text
            if letter and self.declared(letter[1]) and (joined or in_formula):
                self.fail(token, f"{letter[1]} is a name of the model, so this has two readings; add spaces or a *")
            return Piece(token.text)
        if token.text in _CLOSERS:
            bars, self.inside = self.inside, [item for item in self.inside if item != "|"]
            piece, self.inside = self.comparison(), bars
            self.expect(_CLOSERS[token.text])
            return piece
        if token.text == "|":
            self.inside.append("|")
            piece = self.sum()
            self.inside.pop()
            self.expect("|")
            return Piece(f"abs({piece.text})")
        if token.kind != "name":
            self.unexpected(token)
        return self.call(token) if self.is_function(token.text) else self.name(token, after_two)

    def name(self, token: _Token, after_two: bool) -> Piece:
        scope, key = self.scope, name_key(token.text)
        if key in self.bound:
            self.drop_time(token, self.bound[key])
            return self.bound[key]
        if key in scope.given:
            scope.names.setdefault(key, token.text)
        if key == name_key(scope.time) and key not in scope.names:
            if scope.knows("t"):
                self.fail(token, "t is kept for the time; give another name to what is called t here")
            return Piece("t")
        if key == "π":  # as often a rate of recruitment as the number
            circular = any(name in _CIRCULAR for name in self.inside)
            if key not in scope.names and (circular or after_two):
                return Piece("pi")
            scope.circular_pi |= circular or (after_two and self.ahead().text == "/")
        name = scope.names.get(key) or scope.lacking.setdefault(key, token.text)
        if name in scope.functions and self.ahead().text == "(":
            return self.own_call(token, scope.functions[name])
        if name in scope.starts and self.lone("(").text == "0":
            del self.tokens[-3:]
            return formula(scope.starts[name], scope, {}, self.depth + 1)
        scope.used[name] = None
        self.drop_time(token, Piece(name))
        return Piece(name)

    def drop_time(self, token: _Token, piece: Piece) -> None:
        """Pass over the (t) of S(t), and refuse other brackets that look like a function's."""
        scope, lone = self.scope, self.lone("(")
        name = scope.names.get(name_key(token.text), token.text)
        time, following = re.escape(scope.time), self.text[self.ahead().position :][:40]
        if name_key(lone.text) == name_key(scope.time):
            del self.tokens[-3:]
        elif name in scope.changing and re.match(rf"\( ?{time}\b|\([^()+-]*(?<![A-Za-z]){time} ?\)", following):
            self.fail(token, f"bifurc does not model delays; if this is a product, write {piece.text}*(...)")
        elif re.match(rf"\( ?{WORD} ?(\({time}\))? ?,", following):
            self.fail(token, f"the function {name} is not defined; add a line such as {name}(x, y) = ...")
        elif lone.kind == "number" or scope.names.get(name_key(lone.text)) in scope.states:
            advice = f"define it, as in {name}(x) = ..., or for a product write {piece.text}*{lone.text}"
            self.fail(token, f"{name}({lone.text}) looks like a function's value; {advice}")

    def arguments(self, function: str) -> list[Piece]:
        closer = _CLOSERS[self.take().text]
        bars, self.inside = self.inside, [*self.inside, function]
        found = [self.comparison()]
        while self.ahead().text == ",":
            self.take()
            found.append(self.comparison())
        self.inside = bars
        self.expect(closer)
        return found

    def call(self, token: _Token) -> Piece:
        function, exponent = name_key(token.text), None
        if self.ahead().text == "^":
            self.take()
            exponent = self.operand()
            if not exponent.text.isdigit():
                self.fail(token, "this may be a power or the inverse function; write it as asin(x) or 1/sin(x) is")
        if self.ahead().text in _CLOSERS:
            arguments = self.arguments(function)
        else:
            self.inside.append(function)
            factors = [self.power()]
            while self.starts_factor() and not self.is_function(self.ahead().text):
                factors.append(self.power())
            self.inside.pop()
            if (len(factors) > 1 and factors[-1].text != "t") or self.ahead().text == "/":  # cos ωt is the custom
                self.fail(token, f"it is not plain where the argument of {function} ends; put it in brackets")
            arguments = [Piece("*".join(factor.within(PRODUCT) for factor in factors))]
        text = f"{function}({', '.join(argument.text for argument in arguments)})"
        return Piece(f"{text}^{exponent.text}", POWER) if exponent else Piece(text)

    def own_call(self, token: _Token, function: Statement) -> Piece:
        """A function of the model's. At the states that it was defined with, it keeps its name."""
        scope, arguments = self.scope, self.arguments(function.name)
        if len(arguments) != len(function.arguments):
            self.fail(token, f"{function.name} is defined as a function of {', '.join(function.arguments)}")
        keys = [name_key(name) for name in function.arguments]
        own = ["t" if key == name_key(scope.time) else scope.names.get(key) for key in keys]
        if own == [argument.text for argument in arguments]:
            scope.used[function.name] = None
            return Piece(function.name)
        scope.used.setdefault(f"{function.name}()")
        return formula(function.text, scope, dict(zip(keys, arguments)), self.depth + 1)
