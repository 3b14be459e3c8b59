"""One pass over the XML before libSBML sees it, for what libSBML would choke on, pass over or misread."""

import re
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from ...errors import BifurcError
from ..text import at

# libSBML recurses over elements, and over the terms of a sum, which it makes into a chain.
MAX_DEPTH = 200
MAX_TERMS = 2000

_PACKAGE = re.compile(r"level3/version\d+/(\w+)/version")
# These add to the equations, whatever the file says of whether they are required.
_MATHEMATICAL = {"submodel", "replacedElement", "replacedBy", "dimension", "index", "transition", "geometry"}
_WHOLE = r"[-+]?[0-9]+(?:\.0*)?"
_REAL = r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|(?i:inf|nan))"
_SEPARATOR = "<sep/>"
# libSBML reads a number as far as it makes sense, and drops the rest without a word: 1,5 is 1.
_NUMBERS = {
    "real": _REAL,
    "integer": _WHOLE,
    "rational": rf"{_WHOLE}\s*{_SEPARATOR}\s*{_WHOLE}",
    "e-notation": rf"{_REAL}(?:\s*{_SEPARATOR}\s*{_WHOLE})?",
}


@dataclass
class _Open:
    """An element whose end has not come yet."""

    tag: str
    attributes: dict[str, str]
    aside: bool  # in notes or an annotation
    terms: int = 0
    text: list[str] = field(default_factory=list)


class _Screen:
    """The parser expands and fetches nothing."""

    def __init__(self, name: str) -> None:
        self.name, self.open = name, list[_Open]()
        self.parser = parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.CharacterDataHandler = self.text
        parser.StartDoctypeDeclHandler = lambda *_: self.stop(
            "a DOCTYPE is refused: XML entities are not expanded or fetched"
        )

    def stop(self, cause: str) -> NoReturn:
        raise BifurcError(at(self.name, self.parser.CurrentLineNumber, cause))

    def refuse_package(self, namespace: str) -> NoReturn:
        found = _PACKAGE.search(namespace)
        package = found[1] if found else namespace[:80]
        self.stop(
            f"bifurc does not read the SBML package '{package}'" + ("; flatten the model" if package == "comp" else "")
        )

    def root(self, tag: str, attributes: dict[str, str]) -> None:
        if tag != "sbml":
            self.stop(f"this is XML, but not SBML: it starts with <{tag[:40]}>")
        for key, value in attributes.items():
            if key.endswith(" required") and value.strip() in ("true", "1") and "l3v2extendedmath" not in key:
                self.refuse_package(key.rpartition(" ")[0])

    def start(self, name: str, attributes: dict[str, str]) -> None:
        namespace, _, tag = name.rpartition(" ")
        parent = self.open[-1] if self.open else None
        aside = tag in ("notes", "annotation", "annotation-xml") or (parent is not None and parent.aside)
        if parent is None:
            self.root(tag, attributes)
        elif "MathML" in namespace:
            parent.terms += 1
            if sum(element.terms for element in self.open) > MAX_TERMS:
                self.stop(f"a sum or product has more than {MAX_TERMS:,} terms")
            if tag == "sep":
                self.text(_SEPARATOR)
            if not aside and (parent.tag, parent.terms, tag) == ("apply", 1, "apply"):
                self.stop("not valid SBML: this <apply> does not start with an operator")
        elif not aside and tag in _MATHEMATICAL and _PACKAGE.search(namespace):
            self.refuse_package(namespace)
        elif not aside and tag == "species" and {"initialAmount", "initialConcentration"} <= attributes.keys():
            self.stop("not valid SBML: the species has both an initialAmount and an initialConcentration")
        self.open.append(_Open(tag, attributes, aside))
        if len(self.open) > MAX_DEPTH:
            self.stop(f"elements are nested more than {MAX_DEPTH} deep")

    def text(self, text: str) -> None:
        if self.open[-1].tag == "cn":
            self.open[-1].text.append(text)

    def end(self, _: str) -> None:
        element = self.open.pop()
        if element.tag == "cn" and not element.aside:
            kind, text = element.attributes.get("type", "real"), "".join(element.text).strip()
            if element.attributes.get("base", "10") != "10":
                self.stop("bifurc does not read numbers in another base than 10")
            if kind in _NUMBERS and not re.fullmatch(_NUMBERS[kind], text):
                self.stop(f"not valid SBML: {text[:40]!r} is no number of the type {kind}")


def screen(text: str, name: str) -> None:
    try:
        _Screen(name).parser.Parse(text, True)
    except expat.ExpatError as error:
        raise BifurcError(at(name, error.lineno, f"not valid XML: {expat.ErrorString(error.code)}")) from None
