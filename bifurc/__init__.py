"""Bifurcation diagrams from a model's equations, with nothing to tune.

Each public name is imported when it is first used, so that the command line starts at once.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "BifurcError": "errors",
    "Model": "api",
    "load": "api.loading",
    "load_result": "api.loading",
    "diagram": "api.diagrams",
    "follow": "api.diagrams",
    "Diagram": "api.diagrams",
    "equilibria": "api.steady_states",
    "Equilibria": "api.steady_states",
    "r0": "api.reproduction",
    "report": "api.reports",
    "simulate": "api.simulation",
    "sweep": "api.sweeps",
    "Settings": "core.settings",
    "Branch": "results.records",
    "Point": "results.records",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "pacopy":
        return import_module(f"{__name__}.pacopy")
    if name not in _HOMES:
        raise AttributeError(f"module 'bifurc' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
