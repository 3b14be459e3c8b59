"""Models and saved results from files."""

import os

from ..formats.models import load_model
from ..formats.results import read_result
from ..model.model import Model
from ..results.records import DiagramData
from .diagrams import Diagram
from .steady_states import Equilibria


def load(model: str | os.PathLike[str], /, **values: float) -> Model:
    """The model in a file, or the bundled one of that name, with other `values` for parameters or initial states."""
    loaded = load_model(model, values)
    return loaded.with_values(values) if values else loaded


def load_result(path: str | os.PathLike[str]) -> Diagram | Equilibria:
    """A result that was saved as JSON, whole: it can be drawn, exported and continued."""
    data = read_result(path)
    return Diagram(**vars(data)) if isinstance(data, DiagramData) else Equilibria(**vars(data))
