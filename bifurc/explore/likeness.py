"""Whether two solutions are one, and whether one lies on a run. Cycles are told apart without their phase or mesh."""

from itertools import pairwise, product

import numpy as np

from ..arrays import Array
from ..core.curve import Sample
from ..core.marks import Ending, Type
from ..core.monitors import SAME
from ..core.step import hermite
from ..model.frame import Frame
from .runs import Run

SAME_CYCLE = 3e-4  # in the period, the means and the spreads, relatively
TIP = 10.0  # the side branch of a pitchfork places the shape at its tip this much less exactly than the parameter
TIGHT = 1e-4  # of the range: special cycles this close cannot be seen apart
BLURRED = 1e-3  # the scaled distance within which an equilibrium that was interpolated is one that was located
# An equilibrium is on a branch if it is within this fraction of a step's length from the cubic through its ends.
ON_BRANCH = 0.01
ASYMPTOTE = 1e-3  # of the range: the most that the parameter moves once a branch has run off
ALIKE, BULGE = 0.03, 0.2  # a cycle is between two others within this much of its swings, and of their difference
AT_ORIGIN = 1e-5, 1e-3  # of the range and of the period: how far a mesh's asymmetry blurs a doubling


def field_points(frame: Frame, x: Array) -> Array:
    """Without the auxiliary unknowns, which stand between the states and the parameters."""
    count = len(frame.ranges)
    return x if x.shape[-1] == frame.n + count else np.concatenate([x[..., : frame.n], x[..., -count:]], axis=-1)


def steps_along(frame: Frame, points: Array) -> Array:
    """The scaled distance from each row of points to the next."""
    return (np.abs(np.diff(points, axis=0)) / frame.scales(points[1:])).max(axis=1)


def passes(frame: Frame, run: Run, points: Array) -> Array:
    """Whether each row of `points` lies on a run of equilibria."""
    x, tangents = (field_points(frame, rows) for rows in run.geometry)
    if len(x) < 2 or not len(points):
        return np.array([frame.distance(point, x[0]) < SAME for point in points], bool)
    weights = 1 / frame.scales(points) ** 2
    chords = x[1:] - x[:-1]
    # Squared distances to every chord, expanded into matrix products.
    lengths = weights @ (chords * chords).T + 1e-300
    along = (weights * points) @ chords.T - weights @ (x[:-1] * chords).T
    squared = (weights * points**2).sum(axis=1)[:, None] - 2 * (weights * points) @ x[:-1].T + weights @ x[:-1].T ** 2
    fraction = np.clip(along / lengths, 0, 1)
    distance = squared - 2 * fraction * along + fraction**2 * lengths
    # The two nearest chords of each point are looked at closely.
    rows, first = np.arange(len(points)), distance.argmin(axis=1)
    distance[rows, first] = np.inf
    rows, k = np.concatenate([rows, rows]), np.concatenate([first, distance.argmin(axis=1)])
    chord, length, share = chords[k], lengths[rows, k, None], fraction[rows, k, None]
    weights = weights[rows]

    def inner(a: Array, b: Array) -> Array:
        return np.einsum("ij,ij,ij->i", weights, a, b)[:, None]

    t0, t1 = (t * np.sqrt(length / inner(t, t)) for t in (tangents[k], tangents[k + 1]))
    miss = hermite(x[k], t0, x[k + 1], t1, share) - points[rows]
    miss -= ((share > 0) & (share < 1)) * inner(miss, chord) / length * chord
    apart = np.sqrt(inner(miss, miss))[:, 0]
    on = apart < ON_BRANCH * np.sqrt(length[:, 0]) + 10 * SAME
    doubtful = np.flatnonzero(on & (apart > 10 * SAME))
    if len(doubtful) and run.kind.parameters == 1 and not frame.field.sparse:
        # A neighbour that runs closer than the cubic is exact has a determinant of the other sign.
        signs = np.linalg.slogdet(-frame.field.linearize_many(points[rows[doubtful]])[:, :, : frame.n])[0]
        on[doubtful] = ~(signs * _determinant_signs(run)[k[doubtful]] < 0)
    return on.reshape(2, -1).any(axis=0)


def beyond(frame: Frame, run: Run, points: Array) -> Array:
    """Whether each row of `points` is further out along an asymptote on which a run of equilibria was let go."""
    further = np.zeros(len(points), bool)
    for half in (half for half, ending in enumerate(run.ends) if ending == Ending.UNBOUNDED):
        end = run.last(half).x
        out = end[:-1] / frame.sizes
        near = np.abs(points[:, -1] - end[-1]) < ASYMPTOTE * np.ptp(frame.ranges)
        further |= near & (points[:, :-1] / frame.sizes @ out >= out @ out)
    return further


def _determinant_signs(run: Run) -> Array:
    """Of -f_u between each sample and the next; 0 where it vanishes."""
    signs = [
        0 if s.is_special or s.ending or s.info.vertical else (-1) ** s.info.spectrum.unstable for s in run.samples
    ]
    return np.sign(np.add(signs[:-1], signs[1:]))


def _moments(sample: Sample) -> Array:
    """The mean and the standard deviation of each state."""
    mean, square = sample.info.extents[2:]
    return np.concatenate([mean, np.sqrt(np.maximum(square - mean * mean, 0))])


def same_cycle(frame: Frame, a: Sample, b: Sample, turns: int = 1, blur: float = 1.0) -> bool:
    """Whether the orbit `a` goes `turns` times round the orbit `b`. Its shape may be `blur` times less exact."""
    k = len(frame.ranges)
    scale = frame.scales(np.append(np.sqrt(b.info.extents[3]), b.x[-k:]))
    return bool(
        abs(a.info.period / (turns * b.info.period) - 1) < SAME_CYCLE
        and (np.abs(a.x[-k:] - b.x[-k:]) < 0.1 * SAME_CYCLE * scale[-k:]).all()
        and (np.abs(_moments(a) - _moments(b)) < blur * SAME_CYCLE * np.tile(scale[:-k], 2)).all()
    )


def twice_round(frame: Frame, sample: Sample, doubling: Sample, slack: float) -> bool:
    """Whether a cycle is at the place of a period doubling, with twice its period to within this fraction."""
    near = abs(doubling.x[-1] - sample.x[-1]) < TIGHT * np.ptp(frame.ranges)
    return bool(near and abs(2 * doubling.info.period / sample.info.period - 1) < slack)


def beside_origin(frame: Frame, run: Run, sample: Sample) -> bool:
    """Whether a cycle is so near the doubling at which its branch began that the mesh's asymmetry blurs the two."""
    start = run.start
    near = abs(sample.x[-1] - start.x[-1]) < AT_ORIGIN[0] * np.ptp(frame.ranges[-1])
    return bool(
        start.type == Type.PD
        and near
        and abs(sample.info.period / start.info.period - 1) < AT_ORIGIN[1]
        and not frame.model.uses_time
    )


def on_run(frame: Frame, run: Run, value: float, period: float, low: Array, high: Array, blur: float = 0.0) -> bool:
    """Whether a run of cycles has one at this parameter value with about this period and these extremes.

    Those may be out by a further share `blur` of each state's scale.
    """
    wanted = np.concatenate([[period], low, high])
    swing = high - low + 1e-4 * frame.sizes
    slack = ALIKE * swing + blur * frame.scales(np.append(high, value))[:-1]
    slack = np.concatenate([[ALIKE * period], slack, slack])
    for a, b in pairwise(run.samples):
        if (a.x[-1] - value) * (b.x[-1] - value) <= 0:
            ends = np.array([np.append(s.info.period, s.info.extents[:2]) for s in (a, b)])
            margin = slack + BULGE * np.abs(ends[1] - ends[0])
            if ((ends.min(axis=0) - margin <= wanted) & (wanted <= ends.max(axis=0) + margin)).all():
                return True
    return False


def share_a_point(frame: Frame, run: Run, other: Run) -> bool:
    """Whether two runs of cycles have a Hopf point or a cycle in common through which only one branch passes."""
    hopfs = [{s.origin.key for s in r.samples if s.type == Type.HB and s.origin} for r in (run, other)]
    marks = (
        [
            s
            for s in r.samples
            if s.ending == Ending.RANGE or (s.type in (Type.LPC, Type.PD, Type.NS) and s.origin is None)
        ]
        for r in (run, other)
    )
    pairs = (pair for pair in product(*marks) if abs(pair[0].x[-1] - pair[1].x[-1]) < SAME * np.ptp(frame.ranges))
    return bool(hopfs[0] & hopfs[1]) or any(a.type == b.type and same_cycle(frame, a, b) for a, b in pairs)


def signature(frame: Frame, sample: Sample, reference: Sample, homoclinic: bool = False) -> Array:
    """Numbers of order 1 about `reference` that follow a cycle in two parameters, and that its mirror image shares."""
    scale = frame.scales(np.append(reference.info.extents[2], reference.x[-2:]))[-2:]
    low, high, mean, square = sample.info.extents
    if homoclinic:  # its period is arbitrary, and so are its means
        size = np.linalg.norm(np.abs(reference.info.extents[:2]).max(axis=0))
        return np.append(sample.x[-2:] / scale, 0.3 * np.linalg.norm(high - low) / size)
    swing = np.sqrt(max((square - mean * mean).sum(), 0) / reference.info.extents[3].sum())
    return np.append(sample.x[-2:] / scale, [swing, np.log(sample.info.period), 0.5 * np.log(square.sum())])


def near_path(point: Array, path: Array, relative: float, absolute: float) -> bool:
    """Whether a point is within `absolute`, plus `relative` times its length, of one side of a polygon."""
    sides, offsets = np.diff(path, axis=0), point - path[:-1]
    squares = (sides * sides).sum(axis=1) + 1e-300
    fractions = np.clip((offsets * sides).sum(axis=1) / squares, 0, 1)
    distances = np.linalg.norm(offsets - fractions[:, None] * sides, axis=1)
    return bool((distances < absolute + relative * np.sqrt(squares)).any())
