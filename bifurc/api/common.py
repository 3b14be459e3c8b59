"""What the public functions share."""

import base64
import html
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeAlias

from ..epidemic.assumptions import prepared
from ..errors import BifurcError
from ..formats.models import load_model
from ..formats.rows import Table
from ..model.system import System, interval, table
from ..prose.tables import html_table

ModelLike: TypeAlias = System | str | os.PathLike[str]


def as_model(model: Any) -> System:
    """A model, from itself, its file or its bundled name."""
    if isinstance(model, System):
        return model.whole()
    if isinstance(model, str | os.PathLike):
        return load_model(model)
    raise BifurcError(f"model: expected a bifurc.Model, a file or the name of a bundled model, not {model!r:.60}")


def as_prepared(model: Any, vary: Mapping[str, tuple[float, float]] | None) -> System:
    """A model that is ready for a search for equilibria over `vary`, or over its own ranges."""
    if isinstance(model, str | os.PathLike):  # a typed model needs no value for what is varied
        model = load_model(model, {k: sum(interval(v, f"vary {k}")) / 2 for k, v in table(vary, "vary").items()})
    system = as_model(model)
    return prepared(system, system.ranges(vary) if vary else system.vary)


@contextmanager
def explaining(model: System) -> Iterator[None]:
    """Add what was assumed to an error, such as that no equilibrium lies inside the bounds."""
    try:
        yield
    except BifurcError as error:
        if not model.assumed:
            raise
        raise BifurcError("\n".join([str(error), *(f"Note: {note}." for note in model.assumed.notes())])) from None


def notebook_html(picture: bytes | None, table: Table, sentences: Iterable[str]) -> str:
    """A PNG picture, a table and a summary, as a notebook shows them."""
    source = f"data:image/png;base64,{base64.b64encode(picture or b'').decode()}"
    image = f'<img alt="picture of the result" src="{source}" style="width:100%;max-width:800px">' if picture else ""
    lines = "<br>".join(map(html.escape, sentences))
    # The classes keep a notebook's MathJax from reading a $ in a name or a warning as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{image}{html_table(*table)}<p>{lines}</p></div>'
