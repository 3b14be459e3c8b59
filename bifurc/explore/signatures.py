"""Telling cycles apart by what does not depend on their phase or their mesh."""

from itertools import pairwise, product

import numpy as np

from ..arrays import Array
from ..core.curve import Sample
from ..model.frame import Frame
from .runs import Run

SAME_CYCLE = 3e-4  # in the period, the means and the spreads, relatively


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


def beside_origin(frame: Frame, run: Run, sample: Sample) -> bool:
    """Whether a cycle is so near the doubling at which its branch began that the mesh's asymmetry blurs the two."""
    start = run.start
    near = abs(sample.x[-1] - start.x[-1]) < 1e-5 * np.ptp(frame.ranges[-1])
    return bool(
        start.type == "PD"
        and near
        and abs(sample.info.period / start.info.period - 1) < 1e-3
        and not frame.model.uses_time
    )


def on_run(frame: Frame, run: Run, value: float, period: float, low: Array, high: Array, blur: float = 0.0) -> bool:
    """Whether a run of cycles has one at this parameter value with about this period and these extremes.

    Those may be out by a further share `blur` of each state's scale.
    """
    wanted = np.concatenate([[period], low, high])
    swing = high - low + 1e-4 * frame.sizes
    slack = 0.03 * swing + blur * frame.scales(np.append(high, value))[:-1]
    slack = np.concatenate([[0.03 * period], slack, slack])
    for a, b in pairwise(run.samples):
        if (a.x[-1] - value) * (b.x[-1] - value) <= 0:
            ends = np.array([np.append(s.info.period, s.info.extents[:2]) for s in (a, b)])
            margin = slack + 0.2 * np.abs(ends[1] - ends[0])
            if ((ends.min(axis=0) - margin <= wanted) & (wanted <= ends.max(axis=0) + margin)).all():
                return True
    return False


def same_branch(frame: Frame, run: Run, other: Run) -> bool:
    """Whether two runs of cycles share a point through which only one branch passes, and most of the shorter's way."""
    marks = (
        [s for s in r.samples if s.ending == "range" or (s.type in ("LPC", "PD", "NS") and "origin" not in s.details)]
        for r in (run, other)
    )
    slack = 1e-6 * (frame.ranges[0][1] - frame.ranges[0][0])
    shared = (
        a.type == b.type and abs(a.x[-1] - b.x[-1]) < slack and same_cycle(frame, a, b) for a, b in product(*marks)
    )
    hopfs = ({s.details["origin"] for s in r.samples if s.type == "HB"} for r in (run, other))
    if not (set.intersection(*hopfs) or any(shared)):
        return False
    shorter, longer = sorted((run, other), key=lambda r: np.abs(np.diff([s.x[-1] for s in r.samples])).sum())
    on = [on_run(frame, longer, s.x[-1], s.info.period, *s.info.extents[:2]) for s in shorter.samples]
    return bool(np.mean(on) > 0.7)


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
