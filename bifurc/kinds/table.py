"""Every kind of point, curve and ending: what defines it, what it starts from, its words and its looks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..core.marks import Ending, Solution, Type
from ..periodic.branch_points import BranchingCycles
from ..periodic.critical import DoublingCycles, FoldCycles, LongCycles, TorusCycles
from ..periodic.endings import EndingCurve
from ..periodic.orbits import Orbits
from ..steady.corner_curve import CornerCurve
from ..steady.curve import EquilibriumCurve
from ..steady.hopf_curve import HopfCurve
from ..steady.sparse_curve import SparseEquilibriumCurve
from ..steady.zero_curves import BranchPointCurve, FoldCurve
from . import claims, ink
from .claims import Claim
from .ink import Shape, Stroke


@dataclass(frozen=True)
class PointKind:
    """A point is listed only if each of its `claims` holds."""

    words: str
    shape: Shape = ink.CROSS
    fill: str = ink.BLACK
    claims: tuple[Claim, ...] = ()


@dataclass(frozen=True, eq=False)
class CurveKind:
    """A curve named by a type of point follows such points in two parameters, from wherever a scan finds one."""

    name: Type | Solution
    equations: type[Any]
    words: str  # for what it is made of
    legend: str = ""
    stroke: Stroke = field(default_factory=lambda: Stroke(ink.GREY))
    starts: tuple[Type, ...] = ()  # the points of a diagram from which it is started
    through: tuple[Type, ...] = ()  # further points that lie on it, from which a user may go on
    variants: Mapping[str, type[Any]] = field(default_factory=dict)  # equations for "sparse" fields, or a "corner"
    threshold: bool = False  # whether it is R0 = 1 where a stable solution without infection meets it
    caveat: str = ""  # for the summary; the stability along such a curve means nothing

    @property
    def parameters(self) -> int:
        """How many vary along it."""
        return 2 if isinstance(self.name, Type) else 1

    @property
    def of_cycles(self) -> bool:
        """Whether its solutions are periodic."""
        return issubclass(self.equations, Orbits)

    @property
    def prefix(self) -> str:
        """Of the names of such curves."""
        return self.name if self.parameters == 2 else "C" if self.of_cycles else "B"


@dataclass(frozen=True)
class EndingKind:
    """The `note` stands in the table of points, and an end that is `told` gets a sentence in the summary."""

    words: str
    note: str = ""
    told: bool = False
    unfinished: bool = False  # whether there may be more of the branch
    limit: bool = False  # whether the branch only approaches its end, which leaves a sliver beyond the last sample


_AT_ZERO = (claims.solves, claims.zero_eigenvalue, claims.isolated)
_ON_CYCLES = (claims.multiplier_crosses,)

POINTS: Mapping[str, PointKind] = {
    Type.LP: PointKind("fold", ink.CIRCLE, ink.BLACK, (claims.solves, claims.folds)),
    Type.BP: PointKind("branch point", ink.SQUARE, ink.WHITE, (claims.solves, claims.branches)),
    Type.HB: PointKind("Hopf point", ink.SQUARE, ink.VERMILION, (claims.solves, claims.smooth, claims.pair_crosses)),
    Type.LPC: PointKind("fold of cycles", ink.CIRCLE, ink.GREEN, _ON_CYCLES),
    Type.PD: PointKind("period doubling", ink.DIAMOND, ink.PURPLE, _ON_CYCLES),
    Type.NS: PointKind("torus bifurcation", ink.PENTAGON, ink.ORANGE, _ON_CYCLES),
    Type.BPC: PointKind("branch point of cycles", ink.DIAMOND, ink.WHITE, _ON_CYCLES),
    Type.HOM: PointKind("homoclinic orbit", ink.STAR, ink.SKY, (claims.nears_saddle,)),
    Type.CP: PointKind("cusp", ink.UP, ink.BLUE, (*_AT_ZERO, claims.cubic_term)),
    Type.BT: PointKind("Bogdanov–Takens point", ink.CIRCLE, ink.BLACK, (*_AT_ZERO, claims.double_zero_unfolds)),
    Type.GH: PointKind(
        "generalised Hopf point", ink.DIAMOND, ink.VERMILION, (claims.solves, claims.isolated, claims.quintic_term)
    ),
    Type.ZH: PointKind("zero–Hopf point", ink.SQUARE, ink.ORANGE, _AT_ZERO),
    Type.HH: PointKind("double Hopf point", ink.HEXAGON, ink.PURPLE, (claims.solves, claims.isolated)),
    Type.FB: PointKind("forward–backward switch", ink.CIRCLE, ink.WHITE, _AT_ZERO),
    Type.ZZ: PointKind("double zero eigenvalue", ink.SQUARE, ink.WHITE, _AT_ZERO),
    Type.CPC: PointKind("cusp of cycles", ink.UP, ink.GREEN, _ON_CYCLES),
    Type.R1: PointKind("1:1 resonance", ink.DOWN, ink.ORANGE, _ON_CYCLES),
    Type.R2: PointKind("1:2 resonance", ink.PENTAGON, ink.ORANGE, _ON_CYCLES),
    Type.EP: PointKind("end point", ink.DOT, ink.GREY),
}

# In the order in which they are traced and listed.
_CURVES = (
    CurveKind(
        Solution.EQUILIBRIUM,
        EquilibriumCurve,
        "equilibria",
        starts=(Type.BP,),
        variants={"sparse": SparseEquilibriumCurve},
    ),
    CurveKind(Solution.CYCLE, EndingCurve, "cycles", starts=(Type.HB, Type.PD, Type.BPC)),
    CurveKind(
        Type.BP,
        BranchPointCurve,
        "branch points",
        "branch point",
        Stroke(ink.BLACK, width=1.5),
        starts=(Type.BT, Type.ZH, Type.FB, Type.ZZ),
    ),
    CurveKind(
        Type.LP,
        FoldCurve,
        "folds",
        "fold",
        Stroke(ink.BLUE, width=2.4),
        starts=(Type.BT, Type.ZH, Type.FB, Type.ZZ),
        through=(Type.CP,),
        variants={"corner": CornerCurve},
    ),
    CurveKind(
        Type.HB,
        HopfCurve,
        "Hopf points",
        "Hopf",
        Stroke(ink.VERMILION),
        starts=(Type.BT, Type.ZH, Type.HH),
        through=(Type.GH,),
    ),
    CurveKind(
        Type.LPC, FoldCycles, "folds of cycles", "fold of cycles", Stroke(ink.GREEN, "dashdot"), starts=(Type.GH,)
    ),
    CurveKind(Type.PD, DoublingCycles, "period doublings", "period doubling", Stroke(ink.PURPLE, "longdash")),
    CurveKind(
        Type.NS,
        TorusCycles,
        "torus bifurcations",
        "torus",
        Stroke(ink.ORANGE, "longdashdot"),
        starts=(Type.ZH, Type.HH),
    ),
    CurveKind(
        Type.BPC,
        BranchingCycles,
        "branch points of cycles",
        "branch point of cycles",
        Stroke(ink.SKY, "longdash"),
        threshold=True,
    ),
    CurveKind(
        Type.HOM,
        LongCycles,
        "homoclinic orbits",
        "homoclinic\n(approximation)",
        Stroke(ink.BLACK, "dot"),
        caveat="The homoclinic curve is an approximation: it follows cycles of a fixed large period.",
    ),
)
CURVES: Mapping[str, CurveKind] = {kind.name: kind for kind in _CURVES}

ENDINGS: Mapping[str, EndingKind] = {
    Ending.RANGE: EndingKind("it reached the edge of the range", limit=True),
    Ending.BOUNDS: EndingKind("it left the bounds"),
    Ending.CLOSED: EndingKind("it is a closed loop"),
    Ending.JOINED: EndingKind("it joins a branch already traced"),
    Ending.TURN: EndingKind("an angle has gone a full turn, and the branch repeats", "full turn", told=True),
    Ending.UNBOUNDED: EndingKind("a state grows without bound", "unbounded", told=True, limit=True),
    Ending.DOMAIN: EndingKind(
        "the equations have no value beyond this point", "edge of the domain", told=True, limit=True
    ),
    Ending.JUMP: EndingKind("the equations jump here", "jump", told=True),
    Ending.POLE: EndingKind("the equations have a pole here", "pole", told=True, limit=True),
    Ending.HOPF: EndingKind("the cycles shrink into a Hopf point", "at a Hopf point"),
    Ending.SHRINKS: EndingKind(
        "the cycles shrink into an equilibrium that is no Hopf point", "at an equilibrium", told=True
    ),
    Ending.HOMOCLINIC: EndingKind("the period grows without bound", "period unbounded", told=True),
    Ending.SLOW: EndingKind(
        "the flow slows down and the period keeps growing, with no saddle near, so this is no homoclinic orbit",
        "period growing",
        told=True,
        limit=True,
    ),
    Ending.HALVED: EndingKind("it joins the cycles of half the period", "at a period doubling"),
    Ending.CODIMENSION_TWO: EndingKind("it ends in a point of codimension two"),
    Ending.IMPERFECT: EndingKind("the branch point does not persist beyond here", "imperfect beyond", told=True),
    Ending.APPROXIMATION: EndingKind(
        "cycles of this period no longer approximate a homoclinic orbit", "end of the approximation"
    ),
    Ending.UNTRUSTED: EndingKind(
        "the multipliers that define it cannot be trusted beyond here", "multipliers untrusted", told=True
    ),
    Ending.BUDGET: EndingKind("it winds on, and was cut at its budget", "cut", told=True),
    Ending.STEPS: EndingKind("it was cut at the limit on steps; raise max_steps to go on", unfinished=True),
    Ending.STALLED: EndingKind("no step could be taken; look for a singularity in the equations here", unfinished=True),
    Ending.ROUNDING: EndingKind("a state comes nearer to its bound than rounding error", unfinished=True),
    Ending.INTERRUPTED: EndingKind("the run was interrupted", unfinished=True),
}


def point_kind(type: str) -> PointKind:
    """Also for a type that a later release wrote into a result."""
    return POINTS.get(type) or PointKind(type)
