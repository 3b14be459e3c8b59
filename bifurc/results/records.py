"""The data of a diagram. Field names are those of the JSON; a field that does not apply is None."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..model.system import System


def _on_axis(eigenvalues: Array) -> Array:
    """For results that do not state their stability: whether the leading eigenvalue, of each row, is on the axis."""
    leading = eigenvalues.real.max(axis=-1, initial=-np.inf)
    return np.abs(leading) <= 1e-12 * np.abs(eigenvalues).max(axis=-1, initial=0)


@dataclass(frozen=True, eq=False)
class Orbit:
    """One period of a cycle. `time` runs from 0 to the period, and each state has a value at each time."""

    time: Array
    state: dict[str, Array]


@dataclass(frozen=True, eq=False)
class Point:
    """A labelled point. On a cycle, `state` is the orbit at time 0 and `norm` the integral L2 norm."""

    label: int
    type: str  # a key of `kinds.table.POINTS`
    parameters: dict[str, float]  # the varied ones
    state: dict[str, float]
    feasible: bool
    branch: str = ""  # the first branch that it lies on
    norm: float = 0.0
    period: float | None = None
    criticality: str | None = None  # supercritical, subcritical or degenerate
    direction: str | None = None  # forward or backward, at the BP where R0 = 1
    # BP: transcritical, pitchfork, degenerate; HOM: saddle, saddle-node, branch point; EP: its ending
    kind: str | None = None
    first_lyapunov_coefficient: float | None = None
    coefficients: dict[str, float] | None = None  # of the normal form
    eigenvalues: Array | None = None  # complex
    multipliers: Array | None = None  # complex, the trivial one first
    orbit: Orbit | None = None


@dataclass(frozen=True, eq=False)
class Branch:
    """A curve, as m samples in order along it. Its labelled points are among the samples.

    `stable`, `stability`, `feasible` and `criticality` describe the piece from each sample to the next, so that they
    change exactly at a special point. The last sample repeats the last piece.
    """

    name: str
    kind: str  # "equilibrium" or "cycle"; in two parameters the type of point that it follows
    parameters: dict[str, Array]  # the varied ones, each (m,)
    state: dict[str, Array]  # each (m,); on cycles, the mean over a period
    norm: Array
    stable: Array  # in two parameters: whether every mode but the critical ones is stable
    feasible: Array
    labels: Array  # the label of the point at each sample, 0 where there is none
    ends: tuple[str, str]  # keys of `kinds.table.ENDINGS`, for the first and the last sample
    vertical: bool = False  # a continuum of solutions at one parameter value
    eigenvalues: Array | None = None  # complex (m, n), largest real part first
    multipliers: Array | None = None  # complex (m, n), the trivial one first
    trusted: Array | None = None  # whether each sample's multipliers passed their check
    period: Array | None = None
    minimum: dict[str, Array] | None = None
    maximum: dict[str, Array] | None = None
    orbits: tuple[Orbit, ...] | None = None  # thinned, for drawing; labelled points hold theirs in full
    criticality: tuple[str, ...] | None = None  # along a curve of Hopf points or branch points
    stability: tuple[str, ...] | None = None  # stable, unstable, or undecided where rounding hides the sign

    def __len__(self) -> int:
        return len(self.norm)

    @cached_property
    def undecided(self) -> Array:
        """For each piece, whether it is known neither to be stable nor to be unstable."""
        if self.stability is not None:
            return np.array(self.stability) == "undecided"
        if self.kind != "equilibrium" or self.eigenvalues is None or self.vertical:
            return np.full(len(self), self.vertical and self.kind == "cycle")
        on_axis = _on_axis(self.eigenvalues)
        return ~self.stable & on_axis & np.append(on_axis[1:], on_axis[-2:][:1])

    def pieces(self) -> Iterator[slice]:
        """The stretches of one stability, feasibility and criticality. Neighbours share their end sample."""
        look = list(zip(self.stable, self.undecided, self.feasible, self.criticality or [""] * len(self)))
        cuts = [0, *(i for i in range(1, len(self) - 1) if look[i] != look[i - 1]), len(self) - 1]
        for index in range(len(cuts) - 1):
            yield slice(cuts[index], cuts[index + 1] + 1)


@dataclass(frozen=True, eq=False)
class Regions:
    """The plane of two parameters by its stable equilibria: `index[j, i]` picks from `names` at (x[i], y[j])."""

    x: Array
    y: Array
    index: Array
    names: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Finding:
    """What a simulation showed that the diagram does not."""

    # As a disagreement: "missed equilibrium", "missed cycle", "attracts" though not shown as stable, or "repels" though
    # shown as stable. As another attractor: "irregular" (a torus or chaos), "unbounded", "outside" the bounds,
    # "family" of solutions that are not isolated, or "unsettled".
    kind: str
    parameters: dict[str, float]
    state: dict[str, float]  # a point of the solution
    period: float | None = None
    branch: str | None = None


@dataclass(frozen=True, eq=False)
class Check:
    """The audit of a diagram by simulation."""

    probes: int  # the number of simulations
    disagreements: list[Finding]
    others: list[Finding] = field(default_factory=list)  # attractors of kinds that a diagram does not show
    added: int = 0  # branches that the search had missed


@dataclass(frozen=True, eq=False)
class DiagramData:
    """Branches and labelled points over one or two ranges."""

    model: System
    vary: dict[str, tuple[float, float]]
    branches: list[Branch]
    points: list[Point]
    finished: bool = True
    warnings: list[str] = field(default_factory=list)
    cycles: bool = False  # whether cycles were looked for
    regions: Regions | None = None
    remarks: list[str] | None = None  # on what happens at places that are no bifurcation of a known type
    check: Check | None = None


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A steady state. The eigenvalues leave out the zeros of conserved totals."""

    state: dict[str, float]
    stable: bool
    feasible: bool
    eigenvalues: Array = field(default_factory=lambda: np.zeros(0, complex))
    isolated: bool = True  # if not, this is one member of a continuum
    stability: str | None = None  # as on a branch

    @property
    def undecided(self) -> bool:
        """Whether it is known neither to be stable nor to be unstable."""
        stated = self.stability is not None
        return self.stability == "undecided" if stated else not self.stable and bool(_on_axis(self.eigenvalues))


@dataclass(frozen=True, eq=False)
class EquilibriaData:
    """The equilibria found at one set of parameter values."""

    model: System
    equilibria: list[Equilibrium]
    warnings: list[str] = field(default_factory=list)
