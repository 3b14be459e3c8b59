"""What each type of special point claims, as checks of its definition.

A sign change in a test function is only a suspicion: a pole, a corner or rounding along a family of solutions gives
one too. A claim returns None if it holds. If not, it returns the words for what happens there, or "" where the
summary speaks of that stretch as a whole.
"""

import math
from collections.abc import Callable, Iterator, Set
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..core.curve import Sample
from ..core.marks import Type
from ..model.frame import Frame, aside
from ..periodic.space import Cycle
from ..stability.spectrum import Spectrum
from ..steady.curve import TIP
from ..steady.normal_forms import Expansion, bogdanov_takens_coefficients, cubic_terms, second_lyapunov_coefficient
from ..steady.regularity import Neighbourhood
from ..steady.search import in_continuum, snap_to_zero

# A point where no corrector works is only interpolated, to about 1e-4. Its claims are held to ten times that.
RESIDUAL, SINGULAR = 1e-5, 1e-3
ON_CIRCLE = 0.05  # the logarithm of a critical multiplier; those of ordinary samples are good to about 1e-3
VANISHES = 1e-3  # a coefficient that is this far below its value a little way along the curve is zero
NOISE = 1e-2  # of its value beside the curve: the least that a coefficient counts for along it
WAY_ALONG = 0.05  # that way, in scaled distance
AT_EDGE = 1e-4  # of a parameter's scale


class Site:
    """The sample at `index` among those of a branch. `family` has the keys of closed orbits that are not isolated."""

    def __init__(self, frame: Frame, samples: list[Sample], index: int, family: Set[int]) -> None:
        self.frame, self.sample, self.family = frame, samples[index], family
        self.sides = samples[:index][::-1], samples[index + 1 :]  # each leading away from the point

    @property
    def place(self) -> str:
        return self.frame.place(self.frame.tidy(self.point(self.sample)))

    def point(self, sample: Sample) -> Array:
        """The states and the parameters of an equilibrium, or the first node of a cycle."""
        states = sample.info.nodes[0, 0] if isinstance(sample.info, Cycle) else sample.x[: self.frame.n]
        return np.concatenate([states, sample.x[-len(self.frame.ranges) :]])

    @cached_property
    def field(self) -> Neighbourhood:
        return Neighbourhood(self.frame, self.point(self.sample))

    def stretches(self) -> Iterator[list[Sample]]:
        """The plain samples on either side, as far as the next special point."""
        for side in self.sides:
            yield side[: next((index for index, sample in enumerate(side) if sample.type), len(side))]

    def turns(self) -> bool:
        """Whether the branch lies to one side of the point's parameter value."""
        here = self.point(self.sample)
        clear = (next((s for s in side if self.frame.distance(here, s.x) > 10 * TIP), None) for side in self.sides)
        before, after = (0.0 if sample is None else sample.x[-1] - here[-1] for sample in clear)
        return bool(before * after > 0)

    def way_along(self) -> Sample:
        """A sample clear of the point."""
        here, samples = self.point(self.sample), max(self.sides, key=len)
        return next((s for s in samples if self.frame.distance(here, self.point(s)) > WAY_ALONG), samples[-1])


Claim = Callable[[Site], str | None]


def _singularity(site: Site) -> str | None:
    """The words for a place where f is not smooth."""
    if site.field.at_pole:
        return f"the equations have a pole at {site.place}, which is no bifurcation"
    if site.field.at_corner:
        return f"stability changes at {site.place}, where the equations have a corner"
    return None


def unexplained(site: Site) -> str:
    """The words for a change that fits no type."""
    if _singularity(site) is None and site.field.divides_by_zero():
        return f"the equations divide by zero at {site.place}"
    return _singularity(site) or f"something changes at {site.place} that fits no type of bifurcation"


def solves(site: Site) -> str | None:
    """f is finite and continuous, and vanishes."""
    sound = (site.field.is_smooth or not site.field.at_pole) and not site.field.on_parameter_pole()
    return None if sound and site.field.residual() < RESIDUAL else unexplained(site)


def smooth(site: Site) -> str | None:
    """So is f_x."""
    return None if site.field.is_smooth else _singularity(site)


def zero_eigenvalue(site: Site) -> str | None:
    """f_u is singular."""
    return None if site.field.rank_gap() < SINGULAR else unexplained(site)


def folds(site: Site) -> str | None:
    """One real eigenvalue changes sign, by passing through zero or by a jump at a corner."""
    clear = (next((s.info.spectrum for s in side if s.info.spectrum.is_regular), None) for side in site.sides)
    counts = [spectrum.unstable for spectrum in clear if spectrum is not None]
    if len(counts) == 2 and sum(counts) % 2 == 0:
        return f"an eigenvalue touches zero at {site.place} without crossing, and the branch does not fold"
    if site.sample.details.get("kind") != "corner":
        return zero_eigenvalue(site)
    if not site.frame.field.piecewise and site.field.divides_by_zero():  # what seemed a corner is 0/0
        return f"the equations divide by zero at {site.place}"
    return None if site.field.at_corner else zero_eigenvalue(site)


def branches(site: Site) -> str | None:
    """f_x loses rank, which leaves room for another branch. Where a population is absent, f may have no derivative."""
    if site.field.rank_gap(with_parameters=True) < SINGULAR:
        return None
    return None if site.field.at_corner and not site.frame.field.piecewise else unexplained(site)


def pair_crosses(site: Site) -> str | None:
    """A pair of eigenvalues is on the imaginary axis here, and off it to both sides."""
    target = 2j * math.pi / site.sample.details["period"]

    def is_off(spectrum: Spectrum) -> bool:
        return not spectrum.on_axis(min(spectrum.values, key=lambda value: abs(value - target)))

    if min(abs(value - target) for value in site.sample.info.spectrum.values) > SINGULAR * abs(target):
        return unexplained(site)
    if any(len(side) > 1 and not any(is_off(s.info.spectrum) for s in side) for side in site.stretches()):
        return f"eigenvalues that stay on the imaginary axis, as at a centre, leave it at {site.place}"
    return None


def isolated(site: Site) -> str | None:
    """On an edge of the plane where a rate is zero, equilibria tend to fill lines, and all of them are critical."""
    x = _on_zero_edge(site)
    if x is not None and in_continuum(site.frame, snap_to_zero(site.frame, x)):
        return f"the curve meets the edge at {site.place}, where the equilibria are not isolated"
    return None


def _on_zero_edge(site: Site) -> Array | None:
    """The point put exactly on an edge at which a parameter is zero, if it is that near."""
    x, n = site.point(site.sample), site.frame.n
    near = (np.abs(x[n:]) < AT_EDGE * site.field.scale[n:]) & (np.prod(site.frame.ranges, axis=1) == 0)
    return np.concatenate([x[:n], np.where(near, 0.0, x[n:])]) if near.any() else None


def _nondegenerate(coefficients: Callable[[Expansion, Sample], Array], what: str) -> Claim:
    """The claim that these coefficients of the normal form do not vanish too."""

    def claim(site: Site) -> str | None:
        def sizes(sample: Sample) -> Array:
            x = site.point(sample)
            return np.abs(coefficients(Expansion(site.frame.field, x, site.field.scale), sample))

        vanishing = (sizes(site.sample) <= VANISHES * sizes(site.way_along())).any()
        return f"{what} at {site.place}, but the point is too degenerate to be given a type" if vanishing else None

    return claim


def _cubic(expansion: Expansion, sample: Sample) -> Array:
    return cubic_terms(expansion).sum(keepdims=True)


def _second_lyapunov(expansion: Expansion, sample: Sample) -> Array:
    """With the size of l1 beside it, for where l2 is rounding noise all along the curve."""
    second = second_lyapunov_coefficient(expansion, math.sqrt(abs(sample.info.modes.kappa)))
    return np.array([second if sample.type else abs(second) + 1e-6 * abs(sample.info.coefficient) / _length(expansion)])


def _length(expansion: Expansion) -> float:
    return float(expansion.scale @ expansion.scale)


def _quadratic(expansion: Expansion, sample: Sample) -> Array:
    """Away from the point they are taken beside the curve too, for where they are rounding noise all along it."""
    x, scale = expansion.x, np.pad(expansion.scale, (0, len(expansion.field.free)))
    expansions = (
        [expansion] if sample.type else [expansion, Expansion(expansion.field, x + aside(len(x)) * scale, scale)]
    )
    sizes = [np.abs(list((bogdanov_takens_coefficients(e) or {"a": 0.0, "b": 0.0}).values())) for e in expansions]
    return sizes[0] + NOISE * sizes[-1]


def double_zero_unfolds(site: Site) -> str | None:
    """A symmetry or an absent state may cancel a coefficient anywhere. A rate that is zero does so for no reason.

    In the first case curves still start from the point, so it keeps its type and is called degenerate.
    """
    objection = _nondegenerate(_quadratic, "two eigenvalues vanish on the edge")(site)
    if objection and _on_zero_edge(site) is None:
        site.sample = site.sample.having(kind="degenerate")
        return None
    return objection


def multiplier_crosses(site: Site) -> str | None:
    """A multiplier is on the unit circle here, and is off it nearby. The summary speaks of the rest as a whole."""
    sample, floquet = site.sample, site.sample.info.floquet
    beside = (side[0] for side in site.sides if side)
    if sample.type in (Type.LPC, Type.BPC) and not site.family.isdisjoint(s.key for s in (sample, *beside)):
        return ""
    refined = not sample.note  # found again on a finer mesh
    if not floquet.trusted:
        return None if sample.type == Type.LPC and refined and _sides_differ(site) else ""
    if not refined and not _sides_differ(site):
        return ""
    if sample.details.get("leaps") or min(abs(value.real) for value in floquet.spectrum.values) < ON_CIRCLE:
        return None
    return f"stability changes abruptly at {site.place}, where no multiplier is found on the unit circle"


def _sides_differ(site: Site) -> bool:
    """Whether the trusted cycles to the two sides have different numbers of unstable multipliers."""
    sides = ([s.info.floquet.spectrum.unstable for s in side if s.info.floquet.trusted] for side in site.stretches())
    counts = [side[min(len(side) - 1, 1)] for side in sides if side]
    return len(counts) == 2 and counts[0] != counts[1]


def nears_saddle(site: Site) -> str | None:
    """A period also grows where the flow slows down everywhere."""
    return None if site.sample.details["kind"] or site.sample.details["saddle"] is not None else ""


cubic_term = _nondegenerate(_cubic, "the fold changes sides")
quintic_term = _nondegenerate(_second_lyapunov, "the criticality changes")
