"""Our own model files: TOML, with allowance for text that was pasted from a paper."""

import json
import re
import tomllib
from itertools import count
from typing import Any, NoReturn

from ..errors import BifurcError
from ..model.expressions.parser import parse
from ..model.model import Model
from .habits import check_totals, derivative_as_key
from .tables_to_model import build_model
from .text import at

MAX_DEPTH = 20  # of brackets and of dotted keys; a model file needs three
MAX_ITEMS = 10_000  # in one list

_STRING = r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?'{3,5}|"(?:\\.|[^"\\\n])*+"|'[^'\n]*+\''''
_COMMON = (
    rf"(?P<newline>\n)|(?P<space>(?:[^\S\n]|[\u200b\u2060\ufeff])+)|(?P<comment>#[^\n]*)|(?P<string>{_STRING})"
    r"""|(?P<curly>[“”„"][^“”"\n]*+[“”"]|[‘’'][^‘’'\n]*+[‘’'])|(?P<sign>[][{}=,])"""
)
_IN_KEY = re.compile(_COMMON + r"|(?P<dot>\.)|(?P<bare>[^][{}=,.#\s\u200b\u2060\ufeff]+)", re.DOTALL)
_IN_VALUE = re.compile(_COMMON + r"|(?P<bare>[^][{}=,#\n]+)", re.DOTALL)
_NUMBER = re.compile(r"[-+]?(?:inf|nan|(?:0|[1-9](?:_?[0-9]){0,300})(?:\.[0-9](?:_?[0-9])*)?(?:[eE][-+]?[0-9]+)?)")


def read_toml(text: str, name: str = "model") -> Model:
    """The model in `text`; `name` is the file's, for errors."""
    scanner = _Scanner(text, name)
    try:
        model = build_model(_tables(scanner), name, scanner.lines)
    except BifurcError as error:
        raise derivative_as_key(text, name, error) from None
    check_totals(model, name, scanner.lines)
    return model


def _tables(scanner: "_Scanner") -> dict[str, Any]:
    try:
        return tomllib.loads(scanner.strict())
    except tomllib.TOMLDecodeError as error:
        cause, _, where = str(error).rpartition(" (at ")
        found = re.match(r"line (\d+)", where)
        scanner.line = int(found[1]) if found else scanner.text.rstrip().count("\n") + 1
        twice = cause.startswith(("Cannot overwrite", "Cannot declare", "Duplicate"))
        scanner.fail("this name is given twice" if twice else f"not valid TOML: {cause[:1].lower()}{cause[1:]}")


def write_toml(model: Model) -> str:
    """The text of a model file, with each list on one line."""
    import tomli_w

    return re.sub(
        r"(?m)= \[\n((?: .*,\n)+)\]",
        lambda match: "= [" + " ".join(item.strip() for item in match[1].split("\n")).rstrip(", ") + "]",
        tomli_w.dumps(model.as_written()),
    )


class _Scanner:
    """Rewrites the text as strict TOML, line for line, and notes the line of every key."""

    def __init__(self, text: str, name: str) -> None:
        self.text, self.name, self.line = text, name, 1
        self.lines: dict[tuple[str, ...], int] = {}
        self.table: list[str] = []
        self.key: list[str] = []
        self.open: list[str] = []  # the brackets of the value being read
        self.in_value = False
        self.items = count(1)  # of the value being read

    def fail(self, cause: str) -> NoReturn:
        shown = "".join(c if c.isprintable() else " " for c in self.text.split("\n")[self.line - 1].strip()[:100])
        raise BifurcError(at(self.name, self.line, f"{cause}\n    {shown}")) from None

    def strict(self) -> str:
        pieces, position = [], 0
        while position < len(self.text):
            match = (_IN_VALUE if self.in_value else _IN_KEY).match(self.text, position)
            assert match is not None  # the patterns cover every character
            pieces.append(self.piece(str(match.lastgroup), match[0]))
            position, self.line = match.end(), self.line + match[0].count("\n")
        return "".join(pieces)

    def piece(self, kind: str, word: str) -> str:
        if kind in ("space", "comment"):
            return " "
        if kind == "newline" and not self.open:
            self.in_value, self.key, self.items = False, [], count(1)
        elif kind == "sign":
            self.sign(word)
        elif kind == "bare" and word[0] in "\"'“”„‘’":
            self.fail("the closing quote is missing")
        elif kind == "bare" and self.in_value:
            return self.number(word.strip())
        elif kind in ("bare", "curly", "string"):
            content = word if kind == "bare" else word[1:-1]
            if not self.in_value:
                self.key.append(content)
                if len(self.key) > MAX_DEPTH:
                    self.fail("expected name = value")
            return word if kind == "string" else json.dumps(content, ensure_ascii=False)
        return word

    def sign(self, sign: str) -> None:
        if not self.in_value and not self.open and sign in "]=":
            self.table = self.key if sign == "]" else self.table
            place = tuple(self.table if sign == "]" else self.table + self.key)
            for end in range(1, len(place) + 1):
                self.lines.setdefault(place[:end], self.line)
        if sign in "[{" and self.in_value:
            self.open.append(sign)
            if len(self.open) > MAX_DEPTH:
                self.fail(f"brackets are nested more than {MAX_DEPTH} deep")
        elif sign in "]}" and self.open:
            self.open.pop()
            self.in_value = True
        elif sign == "," and self.open and next(self.items) > MAX_ITEMS:
            self.fail(f"a list has more than {MAX_ITEMS:,} items")
        elif sign == "," and self.in_value and not self.open:
            self.fail("a comma in a value: write decimals with a point, a list in [ ], an expression in quotes")
        if sign == "=":
            self.in_value = True
        elif sign in "{," and self.open[-1:] == ["{"]:
            self.in_value, self.key = False, []

    def number(self, word: str) -> str:
        """A value outside quotes. Beyond TOML's own, it may be any constant, such as −.5, 1/365 or 2×10⁻³."""
        plain = word.replace("−", "-").replace("–", "-").replace("∞", "inf")
        if plain in ("true", "false") or _NUMBER.fullmatch(plain):
            return plain
        try:
            value = None if re.match(r"\d{4}-\d\d-\d\d", word) else parse(word, {}, "").number
        except BifurcError:
            value = None
        if value is None:
            self.fail(f"{word[:40]!r} is not a number; names, text and expressions go in quotes")
        return repr(value)
