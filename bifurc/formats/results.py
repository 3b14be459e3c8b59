"""Results to and from JSON. The fields are those of `records`, and their annotations say how to read them back."""

import dataclasses
import json
import math
import os
import types
import typing
from collections.abc import Sequence
from functools import cache
from typing import Any, NoReturn

import numpy as np

from ..arrays import Array
from ..errors import BifurcError, abridged
from ..kinds.table import CURVES, ENDINGS
from ..model.system import System, number, table
from ..results.records import Branch, DiagramData, EquilibriaData, Orbit
from .models import LIMITS, model_from_json
from .strict_json import plain
from .text import read_text

FORMAT = 1
DRAWN_DIGITS = 5
_COMPLEX = ("eigenvalues", "multipliers")
_ARRAY_TYPES = {"stable": bool, "feasible": bool, "trusted": bool, "labels": int, "index": int}
_WORDS: dict[Any, str] = {str: "text", bool: "true or false", int: "a whole number", dict: "a table", list: "a list"}


def result_dict(result: DiagramData | EquilibriaData) -> dict[str, Any]:
    """The JSON of a result, with what a reader looks for first at the top."""
    if isinstance(result, DiagramData):
        result = dataclasses.replace(result, branches=list(map(_with_short_orbits, result.branches)))
    fields = plain(result)
    return {"format": FORMAT, **{key: fields[key] for key in ("finished", "warnings") if key in fields}, **fields}


def _with_short_orbits(branch: Branch) -> Branch:
    """The orbits that serve only for drawing are most of a file. Those of labelled points keep all their digits."""
    if branch.orbits is None:
        return branch
    orbits = (
        Orbit(
            _rounded(orbit.time, np.diff(orbit.time).min()),
            {s: _rounded(v, np.ptp(v) / 100) for s, v in orbit.state.items()},
        )
        for orbit in branch.orbits
    )
    return dataclasses.replace(branch, orbits=tuple(orbits))


def _rounded(values: Array, detail: float) -> Array:
    """To DRAWN_DIGITS significant digits, or to as many more as keep a hundredth of `detail`."""
    with np.errstate(all="ignore"):
        own = DRAWN_DIGITS - 1 - np.floor(np.log10(np.abs(values)))
        decimals = np.fmax(own, 2 - np.floor(np.log10(detail)) if detail > 0 else np.inf)
        up, down = 10.0 ** np.maximum(decimals, 0), 10.0 ** np.maximum(-decimals, 0)
        # Only with powers of ten that are exact is the outcome a short decimal.
        return np.where(
            (np.abs(decimals) <= 22) & (decimals < own + 10), np.rint(values * up / down) * down / up, values
        )


def read_result(path: str | os.PathLike[str]) -> DiagramData | EquilibriaData:
    """The diagram or the equilibria in a JSON file."""
    text = read_text(path, LIMITS[".json"])
    try:
        return result_from_dict(json.loads(text))
    except BifurcError as error:
        raise BifurcError(f"{path}: {error}") from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise BifurcError(f"{path}: not JSON, or cut short ({place}); a result is saved with -o NAME.json") from None
    except (ValueError, RecursionError):
        raise BifurcError(f"{path}: not a saved result; one is saved with -o NAME.json") from None


def result_from_dict(content: Any) -> DiagramData | EquilibriaData:
    """The inverse of `result_dict`. Entries that it does not know are passed over."""
    version = content.get("format") if isinstance(content, dict) else None
    if type(version) is int and version > FORMAT:
        raise BifurcError(f"it has format {version}, and this bifurc reads format {FORMAT}; upgrade bifurc")
    if version != FORMAT or not {"branches", "points", "equilibria"} & set(content):
        raise BifurcError("not a saved diagram or list of equilibria")
    if "equilibria" in content:
        found = _read(EquilibriaData, content, "")
        for index, equilibrium in enumerate(found.equilibria):
            _check_names(equilibrium.state, found.model.states, f"equilibria[{index}].state")
            _require(equilibrium.eigenvalues.ndim == 1, f"equilibria[{index}].eigenvalues", "a list of [re, im]")
        return found
    diagram = _read(DiagramData, content, "")
    _check_diagram(diagram)
    return diagram


class SavedSystem(System):
    """What a file knows of a model that was a Python function: enough to draw its results, but not to compute."""

    def __init__(self, tables: dict[str, Any]) -> None:
        self._tables, self.title = tables, str(tables.get("title", ""))
        self.parameters, self.initial = (
            {name: number(value, f"model.{key}.{name}") for name, value in table(tables.get(key), key).items()}
            for key in ("parameters", "initial")
        )
        self.states = tuple(_read(list[str], tables.get("states", list(self.initial)), "model.states"))
        self.bounds, self.vary = {}, {}  # each sample says for itself whether it is feasible

    def field(self, free: Sequence[str] = (), *, reduced: bool = True) -> NoReturn:
        raise BifurcError(
            "this result's model is a Python function, which a file cannot hold; "
            "pass the model and a point to bifurc.follow"
        )

    def to_dict(self) -> dict[str, Any]:
        return self._tables


def _require(condition: Any, place: str, expected: str) -> None:
    if not condition:
        raise BifurcError(f"the result is damaged at {place.lstrip('.')}: expected {expected}")


def _read_model(tables: Any) -> System:
    _require(isinstance(tables, dict), "model", "a table")
    return SavedSystem(tables) if "function" in tables else model_from_json(tables, "its model")


_hints = cache(typing.get_type_hints)


def _read(hint: Any, value: Any, place: str, field: str = "") -> Any:
    """`value` as the type `hint`, for the field of that name."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (types.UnionType, typing.Union):
        return None if value is None else _read(arguments[0], value, place, field)
    if hint is System:
        return _read_model(value)
    if origin is np.ndarray:
        return _read_array(value, place, field)
    if hint is float:
        _require(value is None or (type(value) in (int, float) and not abs(value) > 1.8e308), place, "a number")
        return math.nan if value is None else number(value, place, finite=False)
    if dataclasses.is_dataclass(hint):
        return _read_record(hint, value, place)
    kind = list if origin is tuple else origin or hint
    _require(type(value) is kind, place, _WORDS[kind])
    if origin is dict:
        return {key: _read(arguments[1], item, f"{place}.{key}") for key, item in value.items()}
    if origin is tuple and ... not in arguments:
        _require(len(value) == len(arguments), place, f"{len(arguments)} entries")
    if origin is not None:
        return origin(_read(arguments[0], item, f"{place}[{index}]") for index, item in enumerate(value))
    return value


def _read_record(record: Any, value: Any, place: str) -> Any:
    _require(isinstance(value, dict), place, "a table")
    given = {}
    for field in dataclasses.fields(record):
        if field.name in value:
            given[field.name] = _read(
                _hints(record)[field.name], value[field.name], f"{place}.{field.name}", field.name
            )
        else:
            optional = field.default is not dataclasses.MISSING or field.default_factory is not dataclasses.MISSING
            _require(optional, place or "its top", f"an entry '{field.name}'")
    return record(**given)


def _read_array(value: Any, place: str, field: str) -> Array:
    try:
        array: Array = np.array(value, _ARRAY_TYPES.get(field, float))
    except (TypeError, ValueError, OverflowError):
        array = np.array(0)
    _require(array.ndim > 0, place, "a list of numbers")
    if field not in _COMPLEX:
        return array
    if array.size == 0:
        return array.astype(complex)
    _require(array.ndim > 1 and array.shape[-1] == 2, place, "pairs [re, im]")
    return array.view(complex)[..., 0]


def _check_names(values: dict[str, Any], names: Sequence[str], place: str) -> None:
    _require(set(values) == set(names), place, f"the entries {abridged(names)}")


def _check_columns(columns: dict[str, Array], names: Sequence[str], length: int, place: str) -> None:
    _check_names(columns, names, place)
    _require(all(column.shape == (length,) for column in columns.values()), place, f"{length} values of each")


def _check_orbit(orbit: Orbit, states: Sequence[str], place: str) -> None:
    _require(orbit.time.ndim == 1 and len(orbit.time) > 1, f"{place}.time", "a list of times")
    _check_columns(orbit.state, states, len(orbit.time), f"{place}.state")


def _check_branch(branch: Branch, diagram: DiagramData, place: str) -> None:
    length, states = len(branch), diagram.model.states
    _require(length > 0, f"{place}.norm", "at least one sample")
    _check_columns(branch.parameters, list(diagram.vary), length, f"{place}.parameters")
    for name in ("state", "minimum", "maximum"):
        if (columns := getattr(branch, name)) is not None:
            _check_columns(columns, states, length, f"{place}.{name}")
    for name in ("norm", "stable", "feasible", "labels", "trusted", "period", "criticality", "stability", *_COMPLEX):
        if (values := getattr(branch, name)) is not None:
            shape = np.shape(values)
            _require(shape[0] == length and len(shape) == 1 + (name in _COMPLEX), f"{place}.{name}", f"{length} values")
    if branch.kind in CURVES and CURVES[branch.kind].of_cycles:
        parts = (branch.period, branch.minimum, branch.maximum)
        _require(all(part is not None for part in parts), place, "a period, a minimum and a maximum")
    _require(branch.orbits is None or len(branch.orbits) == length, f"{place}.orbits", f"{length} orbits")
    for index, orbit in enumerate(branch.orbits or ()):
        _check_orbit(orbit, states, f"{place}.orbits[{index}]")
    _require(set(branch.ends) <= set(ENDINGS), f"{place}.ends", f"two of {', '.join(ENDINGS)}")
    known = {0, *(point.label for point in diagram.points)}
    _require(set(branch.labels.tolist()) <= known, f"{place}.labels", "labels that are among the points")


def _check_diagram(diagram: DiagramData) -> None:
    """That the parts agree, so that whatever loads can be drawn."""
    _require(len(diagram.vary) in (1, 2), "vary", "one or two ranges")
    _require(diagram.model.ranges(diagram.vary) == diagram.vary, "vary", "parameters of the model")
    for index, branch in enumerate(diagram.branches):
        _check_branch(branch, diagram, f"branches[{index}]")
    for index, point in enumerate(diagram.points):
        _check_names(point.parameters, list(diagram.vary), f"points[{index}].parameters")
        _check_names(point.state, diagram.model.states, f"points[{index}].state")
        for name in _COMPLEX:
            _require(
                getattr(point, name) is None or getattr(point, name).ndim == 1, f"points[{index}].{name}", "a list"
            )
        if point.orbit is not None:
            _check_orbit(point.orbit, diagram.model.states, f"points[{index}].orbit")
    if (regions := diagram.regions) is not None:
        _require(regions.index.shape == (*regions.y.shape, *regions.x.shape), "regions.index", "one entry per (y, x)")
        _require(regions.index.size and regions.index.max() < len(regions.names), "regions.index", "indices of names")
