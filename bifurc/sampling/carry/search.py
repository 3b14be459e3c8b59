"""Each sample's own search for what its anchor lacks: as many starts, methods and steps as in a diagram."""

from copy import copy

import numpy as np

from ...arrays import Array
from ...explore.seeds.equilibria import ROAMERS, STARTS, USUAL
from ...model.frame import ROUNDING
from ...steady.methods import LOGARITHMIC, LONGEST, NEWTON, ROAMING, TRANSIENT
from ...steady.search import random_states, settle
from ...steady.starts import GOLDEN, LEVELS, home, spread
from .family import Family
from .kernels import ARRIVED, advance, nearest
from .skeleton import Skeleton, corrected

TOGETHER = 8192  # starts whose arrays fit the processor's cache
ON_BRANCH = 5 * ARRIVED
NEAR_BRANCH = 0.02  # within this, the gap may be the error of interpolation, and Newton's method decides
IN_GAP, GAP_ITERATIONS = 6, 80  # starts where nothing is stable, and their steps


class Search:
    """Over these `samples` of a family, at which a skeleton has these `nodes` and scaled `tangents`."""

    def __init__(self, skeleton: Skeleton, nodes: Array, tangents: Array, samples: Array) -> None:
        self.skeleton, self.family, self.nodes, self.samples = skeleton, skeleton.family, nodes, samples
        self.q = self.family.values[samples]
        self._scales = self.family.scales(nodes)
        self._tangents = tangents * self._scales
        self._pieces = np.array([(piece.nodes.start, piece.nodes.stop - 1) for piece in skeleton.pieces])
        self.clean = np.ones(len(samples), bool)  # whether nothing has been found off a sample's branches

    def gaps(self) -> tuple[Array, Array]:
        """The samples and the values of the stretches over which no equilibrium is stable."""
        low, high = self.family.frame.ranges[0]
        ends = self.nodes[:, self._pieces, -1]
        marks = np.sort(np.column_stack([ends.reshape(len(ends), -1), np.tile([low, high], (len(ends), 1))]))
        marks = np.clip(marks, low, high)
        values = marks[:, :-1] + GOLDEN * np.diff(marks)
        stable = ends[:, None, [piece.unstable == 0 for piece in self.skeleton.pieces]]
        held = ((stable.min(axis=3) <= values[..., None]) & (values[..., None] <= stable.max(axis=3))).any(axis=2)
        gaps = ~held & (np.diff(marks) > ROUNDING * (high - low))
        return np.nonzero(gaps)[0], values[gaps]

    def seek_equilibria(self, guesses: Array) -> None:
        """From the sample's guess, from random states, from states that known roots repel, and from roaming ones."""
        frame, n, count = self.family.frame, self.family.n, len(self.q)
        rng, ends = np.random.default_rng(0), frame.ranges[0]
        shares = np.clip((np.arange(LEVELS) - 1 + rng.random(LEVELS)) / (LEVELS - 2), 1e-3 * GOLDEN, 1 - 1e-3 * GOLDEN)
        levels, half = np.resize(spread(*ends, shares), STARTS), STARTS // 2
        first = np.tile(np.column_stack([random_states(frame, STARTS, rng), levels]), (count, 1, 1))
        first[:, : STARTS // 6, :n] = guesses[:, None]
        first[:, :3, n] = home(frame)[n]
        first[:, 3:5, :n] *= [frame.model.states[index] not in frame.model.infected for index in frame.field.kept]
        roots = self._reached(first, np.resize([NEWTON, TRANSIENT, LOGARITHMIC, NEWTON], STARTS))
        roots[:, :3] = np.nan  # they are at no level
        known = _distinct(self.family, roots.reshape(count, -1, LEVELS, n + 1).swapaxes(1, 2))
        roamers = ROAMERS + half
        values = np.append(levels[:half], spread(*ends, (np.arange(roamers) + rng.random()) / roamers))
        second = np.tile(np.column_stack([random_states(frame, len(values), rng), values]), (count, 1, 1))
        groups = np.full(second.shape[:2], -1)
        groups[:, :half] = LEVELS * np.arange(count)[:, None] + np.arange(half) % LEVELS
        methods = np.append(np.resize([NEWTON, NEWTON, LOGARITHMIC, NEWTON], half), np.full(roamers, ROAMING))
        self._reached(second, methods, groups, known.reshape(count * LEVELS, -1, n + 1))
        owners, values = self.gaps()
        if len(owners):
            points = np.empty((len(owners), IN_GAP, n + 1))
            points[..., :n], points[..., n] = frame.sizes * 10 ** rng.uniform(-1.5, 0.5, (IN_GAP, n)), values[:, None]
            points[:, 0, :n] = np.where(guesses[owners] == 0, 0.01 * frame.sizes, guesses[owners])
            self._reached(points, np.resize([TRANSIENT, LOGARITHMIC], IN_GAP), owners=owners, steps=GAP_ITERATIONS)

    def _reached(
        self,
        starts: Array,
        methods: Array,
        groups: Array | None = None,
        known: Array | None = None,
        owners: Array | None = None,
        steps: int = USUAL,
    ) -> Array:
        """The roots reached from (samples, starts, n + 1), or NaN. They are all judged."""
        family, n = self.family, self.family.n
        owners = np.repeat(np.arange(len(starts)) if owners is None else owners, starts.shape[1])
        points, methods = starts.reshape(-1, n + 1), np.tile(methods, len(starts))
        positive, least = points[:, :n] > 0, family.frame.low[family.frame.field.kept]
        logs = positive & (methods == LOGARITHMIC)[:, None]
        logs &= (least >= 0) | (positive.all(axis=1, keepdims=True) & (least == -np.inf))
        memory, found = np.zeros((len(points), n + 2)), np.full(points.shape, np.nan)
        memory[:, -1] = LONGEST
        groups = np.full(len(points), -1) if groups is None else groups.ravel()
        known = np.zeros((0, 0, 0)) if known is None else np.ascontiguousarray(known)
        limits = np.array([*family.least, family.most[-1], *family.frame.ranges[0]])
        inputs, lanes = np.empty((n + 1 + self.q.shape[1], TOGETHER)), np.empty(TOGETHER, np.int64)
        due, taken, count, turn = np.empty(len(points), int), 0, 0, 0
        while count or taken < len(points):  # new starts take the places of those that have ended
            new = slice(taken, min(taken + TOGETHER - count, len(points)))
            room = slice(count, count + new.stop - taken)
            inputs[: n + 1, room], inputs[n + 1 :, room] = points[new].T, self.q[owners[new]].T
            lanes[room], due[new], taken, turn = np.arange(taken, new.stop), turn + steps, new.stop, turn + 1
            entries = family.entries.many(inputs[:, : room.stop])
            entries[:, : np.searchsorted(due[lanes[: room.stop]], turn)] = np.nan  # which ends those out of steps
            count = advance(entries, family.places, inputs, lanes, methods, logs, memory, groups, known, limits, found)
        astray = self._astray(found, owners)
        for owner in np.unique(owners[astray]):  # beside enormous terms a step is short though f is not small
            frame, own = copy(family.frame), found[astray[owners[astray] == owner]]
            frame.field = family.fields[int(self.samples[owner])]
            self.judge(settle(frame, own, np.full(len(own), ROAMING), iterations=steps), np.full(len(own), owner))
        return found.reshape(starts.shape)

    def judge(self, points: Array, owners: Array) -> None:
        """Note the samples that own a feasible one of these equilibria which is on none of their branches."""
        self.clean[owners[self._astray(points, owners)]] = False

    def _astray(self, points: Array, owners: Array) -> Array:
        """The indices of those."""
        family, size = self.family, points.shape[1]
        inside = (family.margins(points, self.q[owners]) <= ARRIVED).all(axis=1) & np.isfinite(points).all(axis=1)
        points, owners = points[inside], owners[inside]
        found = nearest(points, owners, self.nodes, self._tangents, self._scales, self._pieces)
        astray = ~(found[:, -1] < ON_BRANCH)
        doubt = astray & (found[:, -1] < NEAR_BRANCH)
        points, owners, foot, across = points[doubt], owners[doubt], found[doubt, :size], found[doubt, size:-1]
        scale = family.scales(foot)
        normal = across * scale / np.linalg.norm(across * scale, axis=1, keepdims=True)
        shift = ((points - foot) / scale * normal).sum(axis=1, keepdims=True) * normal
        on_branch = corrected(family, foot + shift * scale, normal, self.q[owners])
        astray[doubt] = ~(np.abs((on_branch - points) / scale) < ON_BRANCH).all(axis=1)
        return np.flatnonzero(inside)[astray]


def _distinct(family: Family, roots: Array) -> Array:
    """With NaN in place of each root that an earlier one of its group repeats."""
    roots, scales = roots.copy(), family.scales(roots)
    for index in range(roots.shape[-2] - 1):
        later, one = roots[..., index + 1 :, :], slice(index, index + 1)
        later[(np.abs(later - roots[..., one, :]) < ON_BRANCH * scales[..., one, :]).all(axis=-1)] = np.nan
    return roots
