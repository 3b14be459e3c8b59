"""From text to libSBML's document, refusing what is unsafe to parse or is no ODE model."""

import re
from collections.abc import Iterable
from typing import Any, NoReturn

from ...errors import BifurcError
from ..text import at
from .screen import screen

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'


def fail(name: str, element: Any, cause: str) -> NoReturn:
    raise BifurcError(at(name, element.getLine(), cause))


def refuse(name: str, element: Any, feature: str) -> NoReturn:
    fail(name, element, f"bifurc does not model {feature}")


def by_id(name: str, elements: Iterable[Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for element in elements:
        if found.setdefault(element.getId(), element) is not element:
            fail(name, element, f"the id '{element.getId()}' is used twice")
    return found


def read_document(text: str, name: str) -> Any:
    # The text is decoded already, so the encoding that it declares no longer holds.
    text = _DECLARATION + re.sub(r"\A(\s*)<\?xml\s([^>]*)>", lambda m: m[1] + "\n" * m[2].count("\n"), text)
    screen(text, name)
    try:
        import libsbml
    except ImportError:
        raise BifurcError(f"{name}: reading SBML needs python-libsbml: pip install 'bifurc[sbml]'") from None
    document = libsbml.readSBMLFromString(text)
    for error in map(document.getError, range(document.getNumErrors())):
        if (error.isError() or error.isFatal()) and not _harmless(error):
            detail = error.getMessage().strip().split("\n")[-1].strip()
            cause = error.getShortMessage() + ("" if detail.startswith("Reference") else f": {detail[:300]}")
            fail(name, error, f"not valid SBML: {cause}")
    model = document.getModel()
    if model is None:
        raise BifurcError(f"{name}: the SBML file holds no model")
    for event in model.getListOfEvents():
        refuse(name, event, "events")
    for rule in model.getListOfRules():
        if rule.isAlgebraic():
            refuse(name, rule, "algebraic rules")
    for reaction in model.getListOfReactions():
        if reaction.getFast():
            refuse(name, reaction, f"fast reactions, which are algebraic constraints ({reaction.getId()})")
        if not reaction.isSetKineticLaw():
            if model.getPlugin("fbc") is not None:
                refuse(name, reaction, f"flux balance (the package fbc; {reaction.getId()} has no kinetic law)")
            fail(name, reaction, f"the reaction {reaction.getId()} has no kinetic law")
    return document


def _harmless(error: Any) -> bool:
    """Faults that leave the mathematics whole: in notes, annotations, units or layout, or an empty list."""
    pattern = r"notes|annotation|xhtml|rdf|sboterm|metaid|\bunits?\b|layout|render|empty"
    return error.getPackage() not in ("core", "") or bool(re.search(pattern, error.getShortMessage(), re.IGNORECASE))
