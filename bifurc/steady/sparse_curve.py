"""The curve of equilibria of a large sparse system: the same events, with linear algebra that forms nothing dense."""

from collections.abc import Iterator

import numpy as np
import scipy

from ..arrays import Array
from ..core.curve import Sample, Unresolved
from ..core.dense import JUMP, ScaledCurve
from ..core.marks import Ending, Type
from ..core.sparse import Bordered, Factors, NullSpace, random_block, reciprocal, rescaled, row_sizes, rows_of
from ..core.step import Step
from ..model.field import Field
from ..model.frame import Frame
from ..stability.rightmost import DENSE_RESCUE, TOO_MANY, UNKNOWN, DeferredSpectrum, PartialSpectrum
from .branch_points import Unfolding
from .curve import TIP, EquilibriumCurve
from .equilibria import Linearization, Steady
from .normal_forms import Expansion

MAX_CORANK = 8  # of a branch point that a symmetry makes multiple


class SparseUnfolding(Unfolding):
    """`Unfolding` from the few smallest singular vectors of f_u."""

    def __init__(self, field: Field, x: Array, scale: Array, rows: Array) -> None:
        self.field, self.x, self.scale = field, x, scale
        matrix, rest = field.sparse_linearize(x)
        matrix, rest = rescaled(matrix, rows, scale[:-1]), rest * rows[:, None] * [scale[-1], 1]
        null = NullSpace(matrix, MAX_CORANK + 1)
        self.corank = corank = null.corank()
        # On a fine grid the slow modes are tiny beside the entries, and it is they that curvatures compare with.
        gap = null.singular[corank]
        self.rows, self.left = rows / gap, null.left[:, :1]
        onward = np.append(-null.solve(rest[:, 0], corank), 1)
        self.right = np.vstack([np.pad(null.right[:, :corank].T, ((0, 0), (0, 1))), onward / np.linalg.norm(onward)])
        self._across = np.append(-null.solve(rest[:, 1], corank), 0)
        self._gradient = np.append(matrix.T @ self.left[:, 0], self.left[:, 0] @ rest[:, 0]) / gap

    def _bend(self, v: Array, w: Array) -> float:
        return float(self.left[:, 0] @ (self.rows * self.field.form(self.x, v * self.scale, w * self.scale)))

    def quadratic_form(self, kernel: Array) -> Array:
        v, w = kernel
        mixed = self._bend(v, w)
        return np.array([[self._bend(v, v), mixed], [mixed, self._bend(w, w)]])

    def newton_step(self) -> Array:
        if self.corank > 1:
            raise np.linalg.LinAlgError("the branch point is not simple")
        slopes = self.right @ self._gradient + [self._bend(v, self._across) for v in self.right]
        return self._across - np.linalg.solve(self.quadratic_form(self.right), slopes) @ self.right


class SparseExpansion(Expansion):
    """`Expansion` with a sparse A."""

    def scaled_jacobian(self) -> Array:
        return rescaled(self.field.sparse_linearize(self.x)[0], 1 / self.scale, self.scale)

    def resolvent(self, shift: complex, vector: Array) -> Array:
        return -Factors(self.matrix.astype(complex), shift).solve(vector)

    def mode(self, eigenvalue: complex) -> tuple[Array, Array]:
        factors = Factors(self.matrix.astype(complex), eigenvalue)
        q = p = random_block(self.field.size, 1)[:, 0]
        for _ in range(3):  # inverse iteration, at an eigenvalue that is known almost to rounding error
            q, p = factors.solve(q), factors.solve_transposed(p)
            q, p = q / np.linalg.norm(q * self.scale), p / np.linalg.norm(p)
        return q, p / (p @ q)


class SparseEquilibriumCurve(EquilibriumCurve):
    """Equilibria of a field that is `sparse`."""

    unfolding = SparseUnfolding

    def allocate(self, unknowns: int) -> None:
        self._bordered: Bordered | None = None

    def rescaled(self, sample: Steady) -> Steady:
        self._scaled = False
        return ScaledCurve.rescaled(self, sample)

    def begin(self, x: Array, direction: Array) -> Steady:
        matrix, rest = self.field.sparse_linearize(x + 1e-3 * direction)
        sources = (x[:-1] != 0) | (direction[:-1] != 0) | (rest != 0).any(axis=1)
        # A graph from each state to those that it feeds, with one more node that feeds the sources.
        live, fed = matrix.data != 0, np.flatnonzero(sources)
        edges = np.append(matrix.indices[live], np.full(len(fed), self.n)), np.append(rows_of(matrix)[live], fed)
        feeds = scipy.sparse.csr_array((np.ones(len(edges[0])), edges), shape=(self.n + 1, self.n + 1))
        fed = scipy.sparse.csgraph.breadth_first_order(feeds, self.n, return_predecessors=False)
        absent = np.setdiff1d(np.arange(self.n), fed, assume_unique=True)
        self._sizes = np.maximum(self.frame.sizes, np.abs(x[: self.n]))
        self._absent = absent if len(absent) else None
        return self.anchor(Sample(x, direction))

    def null_direction(self, x: Array) -> Array:
        scale = self.scales(x)
        guess = self.anchor(Sample(x, scale * random_block(len(x), 1)[:, 0])).tangent
        solved = self.solve(x, guess)
        return guess if solved is None else solved[1]

    def solve(self, x: Array, direction: Array) -> tuple[Array, Array] | None:
        self._jacobian, rest = self.field.sparse_linearize(x)
        self._bordered = None
        if not (np.isfinite(rest).all() and np.isfinite(self._jacobian.data).all()):
            return None
        if not self._scaled:
            self.rows, self._scaled = reciprocal(self._terms(x)), True
        matrix = rescaled(self._jacobian, self.rows, self.scale[:-1])
        try:
            self._bordered = Bordered(matrix, self.rows * rest[:, 0] * self.scale[-1], direction / self.scale)
        except np.linalg.LinAlgError:
            return None
        correction = self._bordered.solve(np.append(-self.rows * rest[:, 1], 0)) * self.scale
        tangent = self._bordered.solve(np.append(np.zeros(self.n), 1)) * self.scale
        if self._absent is not None and not rest[self._absent, 1].any():
            correction[self._absent] = tangent[self._absent] = 0
        return (correction, tangent) if np.isfinite(correction + tangent).all() else None

    def _terms(self, x: Array) -> Array:
        matrix, rest = self.field.sparse_linearize(x)
        return np.nan_to_num(row_sizes(matrix, self.scale[:-1]) + np.abs(rest[:, 0]) * self.scale[-1], posinf=0)

    def _gross_rows(self, x: Array) -> Array:
        return reciprocal(np.maximum(self._terms(x), self._terms(x + 0.01 * np.abs(x))))

    def determinant(self) -> float:
        return 0.0 if self._bordered is None else self._bordered.signed_distance()

    def spectrum(self, x: Array) -> PartialSpectrum:
        return DeferredSpectrum(self._jacobian, self.frame.sizes)

    def expansion(self, x: Array) -> Expansion:
        return SparseExpansion(self.field, x, self.scales(x))

    def fastest_rate(self, x: Array) -> float:
        return 0.0  # the stiff modes of a grid say nothing of the slow ones

    def obstacle(self, ahead: Array) -> Ending:
        matrix, rest = self.field.sparse_linearize(ahead)
        if not (np.isfinite(rest).all() and np.isfinite(matrix.data).all()):
            return Ending.DOMAIN
        return Ending.JUMP if np.abs(self.rows * rest[:, -1]).max() > JUMP else Ending.STALLED

    def step_limit(self, step: Step[Linearization]) -> float:
        return np.inf if _doubt(step) else super().step_limit(step)

    def _is_idle(self, sample: Steady) -> bool:
        """Whether it is unstable and outside the bounds, in a system so large that its points would take minutes."""
        return self.n > DENSE_RESCUE and not self.frame.feasible(sample.x) and sample.info.spectrum.unstable > 0

    def events(self, step: Step[Linearization]) -> list[Steady]:
        a, b = step.start, step.end
        if self._is_idle(a) and self._is_idle(b):
            return [b.end(Ending.BOUNDS)]
        if not _doubt(step):
            return super().events(step)
        spectra = a.info.spectrum, b.info.spectrum
        if step.length > TIP and any(s.stable for s in spectra) and any(s.doubt == TOO_MANY for s in spectra):
            raise Unresolved  # the place where stability is lost must not be passed over with the rest
        # Without a count of eigenvalues only a fold can be told: the parameter turns, and no branch crosses.
        turns = (a.tangent[-1] > 0) != (b.tangent[-1] > 0) and not a.info.vertical
        if turns and a.info.side(a.tangent) == b.info.side(b.tangent):
            return [step.locate(lambda sample: sample.tangent[-1]).mark(Type.LP)]
        return []


def doubts(frame: Frame, samples: list[Steady]) -> Iterator[str]:
    """What the user must know of the stretches of a branch where the unstable eigenvalues could not be counted."""
    for doubt in (TOO_MANY, UNKNOWN):
        doubtful = [index for index, sample in enumerate(samples) if sample.info.spectrum.doubt == doubt]
        if doubtful:
            # The steps into the stretch and out of it are not searched either.
            values = samples[max(doubtful[0] - 1, 0) : doubtful[-1] + 2]
            ends = (extreme(values, key=lambda sample: sample.x[-1]) for extreme in (min, max))
            where = " and ".join(frame.place(sample.x) for sample in ends)
            unknown = any(not samples[index].info.spectrum.unstable for index in doubtful)
            stability = "stability is undecided there, and " * unknown
            yield f"{doubt} between {where}; {stability}branch points and Hopf points are not looked for there"


def _doubt(step: Step[Linearization]) -> bool:
    return bool(step.start.info.spectrum.doubt or step.end.info.spectrum.doubt)
