"""A text file may be plain text or an XPPAUT model, and some are both. XPPAUT's meaning is never changed."""

import re
from collections.abc import Mapping

from ...errors import BifurcError
from ...model.expressions import modular
from ...model.expressions.graph import constant, substitute, symbol
from ...model.model import Model
from ..xpp.reader import read_ode
from .reader import read_typed

_KEYWORD = r"(?im)^[ \t]*(?:@|!|done\b|(?:p|par|params?|i|init|aux|num|number|wiener|table|global)[ \t]+\w+[ \t]*=)"


def read_typed_or_xpp(text: str, name: str, values: Mapping[str, float], *, latex: bool) -> Model:
    keywords = re.search(_KEYWORD, text)
    try:
        xpp = read_ode(text, name)
    except BifurcError:
        if keywords:
            raise
        return read_typed(text, name, values, latex=latex)
    try:
        plain = read_typed(text, name, values, latex=latex)
    except BifurcError as error:
        doubt = f"as plain text it is refused: {error}"
    else:
        if _agree(plain, xpp):  # but XPPAUT makes no parameter of `a = 1`, so nothing could be varied
            plain.ignore_case = len({name.casefold() for name in plain.names}) == len(plain.names)
            plain.title = xpp.title
            return plain
        if (set(plain.names) - set(xpp.names)) & set(values):
            return plain
        doubt = "as plain text it would mean something else"
    if not keywords:
        xpp.typed = True
        xpp.warnings += (f"{name} is read by XPPAUT's rules, which ignore letter case; {doubt}",)
    return xpp


def _agree(plain: Model, xpp: Model) -> bool:
    """Whether the equations are the same, once each has its own values in them."""
    if plain.states != xpp.states or not plain.parameters.keys() <= xpp.names.keys():
        return False
    own = substitute(plain.rhs, {symbol(name): xpp.names[name] for name in plain.parameters})
    held = {symbol(name): constant(value) for name, value in xpp.parameters.items()}
    return modular.evaluate(substitute(own, held), {}, 0) == modular.evaluate(substitute(xpp.rhs, held), {}, 0)
