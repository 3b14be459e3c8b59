"""A simulation as JSON and as rows."""

from typing import Any

import numpy as np

from ..dynamics.simulation import SimulationData
from .rows import distinct
from .strict_json import plain


def simulation_dict(result: SimulationData) -> dict[str, Any]:
    return {"format": 1, **plain(result)}


def series_table(result: SimulationData) -> tuple[list[str], Any]:
    """A row for each time. With noise, the quantiles follow the means."""
    header, columns = ["time", *result.state], [result.time, *result.state.values()]
    for ending, band in (("lower", result.lower), ("upper", result.upper)):
        header += [f"{name}_{ending}" for name in band or {}]
        columns += (band or {}).values()
    return distinct(header), np.column_stack(columns)
