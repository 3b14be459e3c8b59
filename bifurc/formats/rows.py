"""A result in full, as the header and the rows of a file or a data frame."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..errors import BifurcError
from ..results.records import DiagramData, EquilibriaData, Point

Table: TypeAlias = tuple[list[str], list[list[Any]]]


def distinct(header: Iterable[str]) -> list[str]:
    """`header` with _ added to each repeat, since a state may be called `norm` or `time`."""
    names: dict[str, None] = {}
    for name in header:
        while name in names:
            name += "_"
        names[name] = None
    return list(names)


def data_frame(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Any:
    """A pandas data frame."""
    try:
        import pandas
    except ImportError:
        raise BifurcError("a data frame needs pandas: pip install pandas") from None
    return pandas.DataFrame(list(rows), columns=list(header))


def point_rows(diagram: DiagramData) -> Table:
    """The labelled points in full."""
    extras = ["period", "criticality", "direction", "kind", "first_lyapunov_coefficient"]
    fixed, states = ["label", "type", "branch", "feasible", "norm", *extras], diagram.model.states
    rows = [
        [
            *(getattr(point, name) for name in fixed),
            *(point.parameters[name] for name in diagram.vary),
            *(point.state[name] for name in states),
        ]
        for point in diagram.points
    ]
    return distinct([*fixed, *diagram.vary, *states]), rows


def branch_rows(diagram: DiagramData) -> tuple[list[str], Iterator[list[Any]]]:
    """Every sample of every branch."""
    states, types = diagram.model.states, {point.label: point.type for point in diagram.points}
    cycles = any(branch.period is not None for branch in diagram.branches)
    extremes = any(branch.minimum is not None for branch in diagram.branches)
    hopf = any(branch.criticality is not None for branch in diagram.branches)
    header = ["branch", "kind", "label", "type", "stable", "feasible", *diagram.vary, "norm", *states]
    header += ["period"] if cycles else []
    header += [f"{end}_{name}" for end in ("min", "max") for name in states] if extremes else []
    header += ["criticality"] if hopf else []

    def rows() -> Iterator[list[Any]]:
        for branch in diagram.branches:
            nothing = [None] * len(branch)
            columns: list[Any] = [branch.stable, branch.feasible, *(branch.parameters[name] for name in diagram.vary)]
            columns += [branch.norm, *(branch.state[name] for name in states)]
            if cycles:
                columns.append(nothing if branch.period is None else branch.period)
            if extremes:
                columns += [(end or branch.state)[s] for end in (branch.minimum, branch.maximum) for s in states]
            if hopf:
                columns.append(branch.criticality or nothing)
            for label, *values in zip(branch.labels.tolist(), *(np.asarray(column).tolist() for column in columns)):
                yield [branch.name, branch.kind, label or None, types.get(label), *values]

    return distinct(header), rows()


def orbit_rows(point: Point) -> Table:
    """One period of the cycle at a point."""
    orbit = point.orbit
    assert orbit is not None
    return distinct(["time", *orbit.state]), np.column_stack([orbit.time, *orbit.state.values()]).tolist()


def equilibrium_rows(found: EquilibriaData) -> Table:
    """The equilibria in full, each with its leading eigenvalue."""
    header = ["stable", "feasible", "isolated", *found.model.states, "leading_real", "leading_imaginary"]
    rows = []
    for item in found.equilibria:
        leading = leading_eigenvalue(item.eigenvalues)
        parts = [None, None] if leading is None else [leading.real, leading.imag]
        rows.append([item.stable, item.feasible, item.isolated, *map(item.state.get, found.model.states), *parts])
    return distinct(header), rows


def leading_eigenvalue(eigenvalues: Any) -> complex | None:
    """The rightmost one; of a pair, the upper."""
    return complex(max(eigenvalues, key=lambda z: (z.real, z.imag))) if len(eigenvalues) else None
