"""A smooth curve through the samples of a branch, which are few, far apart, and all true solutions.

Every coordinate is a cubic Hermite spline in the branch's chord length. Its slopes are those of the parabola through
three samples, limited so that monotone data stay monotone. PCHIP differs in flattening every extremum onto a sample,
which is right at a fold (a sample) but leaves a visible shelf at the top of a hump (between samples).
"""

import numpy as np

from ..arrays import Array
from ..results.records import Branch
from .style import wants_log

SPACING = 0.008  # of drawn points, in units where each coordinate spans about 1
MOST_PER_STEP = 24
ENOUGH_SAMPLES = 2000  # a branch with more is smooth as it is
CORNER_COSINE = 0.5  # the stepper turns by far less than these 60° unless the branch has a true corner
NOISE = 1e-10  # a coordinate that moves less than this, beside the largest, is constant
LOG_STEP = 4.0  # a positive coordinate that jumps by more than e^4 is passing near zero, not spanning decades


def _spans_decades(values: Array) -> Array:
    """For each column, whether its logarithm is the smoother thing to interpolate."""
    with np.errstate(all="ignore"):
        jumps = np.abs(np.diff(np.log(values), axis=0)).max(axis=0, initial=0)
    return wants_log(values.min(axis=0), values.max(axis=0)) & (jumps < LOG_STEP)


def _steps(columns: Array) -> Array:
    """The steps of some coordinates (m, k), scaled so that together they count as one coordinate of span 1."""
    columns = np.nan_to_num(columns, posinf=0, neginf=0)
    columns = columns[:, np.ptp(columns, axis=0) > NOISE * np.abs(columns).max(initial=0)]
    log = _spans_decades(columns)
    columns[:, log] = np.log(columns[:, log])
    # The local size keeps a run to infinity from shrinking all the rest to nothing.
    local = np.abs(columns[1:]) + np.abs(columns[:-1]) + 2 * np.median(np.abs(columns), axis=0)
    scale = np.minimum(np.ptp(columns, axis=0), np.where(local > 0, local, np.inf))
    return np.diff(columns, axis=0) / scale / np.sqrt(max(columns.shape[1], 1))


def along_path(path: Array, frame: Array, spacing: float) -> Array:
    """Points at most `spacing` apart on the parts of a polygon (m, 2) that lie from 0 to `frame`."""
    start, step = path[:-1], np.diff(path, axis=0)
    with np.errstate(all="ignore"):
        crossings = np.array([-spacing - start, frame + spacing - start]) / step
    enter, leave = crossings.min(axis=0).max(axis=1, initial=0), crossings.max(axis=0).min(axis=1, initial=1)
    inside = np.flatnonzero(enter <= leave)
    counts = np.ceil((leave - enter)[inside] * np.hypot(*step[inside].T) / spacing).astype(int) + 2
    which = np.repeat(inside, counts)
    shares = (np.arange(len(which)) - np.repeat(counts.cumsum() - counts, counts)) / np.repeat(counts - 1, counts)
    return start[which] + (enter[which] + shares * (leave - enter)[which])[:, None] * step[which]


class Smoother:
    """Interpolation along one branch. `at` holds the drawn points' places, as fractional sample numbers."""

    def __init__(self, branch: Branch) -> None:
        groups = [values[:, None] for values in branch.parameters.values()]
        ends = (branch.minimum, branch.maximum) if branch.minimum and branch.maximum else (branch.state,)
        groups.append(np.column_stack([values for end in ends for values in end.values()]))
        if branch.period is not None:
            groups.append(branch.period[:, None])
        steps = np.hstack([_steps(group) for group in groups])
        self.lengths = np.maximum(np.linalg.norm(steps, axis=1), 1e-300)
        directions = steps / self.lengths[:, None]
        self.labelled = branch.labels[1:-1] > 0
        self.corners = ((directions[1:] * directions[:-1]).sum(axis=1) < CORNER_COSINE) & ~self.labelled
        most = MOST_PER_STEP if len(branch) < ENOUGH_SAMPLES else 1
        counts = np.clip(np.ceil(self.lengths / SPACING), min(3, most), most).astype(int)
        self.places = np.concatenate([[0], np.cumsum(counts)])  # of the samples, among the drawn points
        self.at = np.interp(np.arange(self.places[-1] + 1), self.places, np.arange(len(branch)))

    def __call__(self, values: Array, *, turns_at_samples: bool = False) -> Array:
        """`values` (m,) or (m, k) at the drawn points. `turns_at_samples` keeps each step between its ends."""
        if len(values) < 2:
            return values
        columns = np.array(values, float).reshape(len(values), -1)
        log = _spans_decades(columns)
        columns[:, log] = np.log(columns[:, log])
        step = np.minimum(self.at.astype(int), len(values) - 2)
        u = (self.at - step)[:, None]
        with np.errstate(all="ignore"):
            rise = np.diff(columns, axis=0)
            leaving, arriving = self._slopes(rise, turns_at_samples)
            bend = (1 - u) * (leaving - rise)[step] - u * (arriving - rise)[step]
            smooth = columns[step] + u * (rise[step] + (1 - u) * bend)
            smooth[:, log] = np.exp(smooth[:, log])
        smooth[self.places] = np.reshape(values, columns.shape)
        return smooth.reshape(-1, *np.shape(values)[1:])

    def _slopes(self, rise: Array, turns_at_samples: bool) -> tuple[Array, Array]:
        """The slope at the start and at the end of each step, times the step's length."""
        h = self.lengths[:, None]
        secant = rise / h
        before, after = secant[:-1], secant[1:]
        slope = (h[1:] * before + h[:-1] * after) / (h[1:] + h[:-1])
        turning = before * after < 0
        limit = 3 * np.minimum(np.abs(before), np.abs(after))
        if not turns_at_samples and len(secant) > 2:  # beside a hump between two samples the data are not monotone
            hump = (secant[:-2] * secant[2:] < 0) & (
                3 * np.abs(secant[1:-1]) < np.minimum(abs(secant[:-2]), abs(secant[2:]))
            )
            limit[:-1][hump] = limit[1:][hump] = np.inf
        slope = np.where(turning & turns_at_samples, 0, np.clip(slope, -limit, limit))
        # At an end or a corner a step has one slope to go by, and the other makes it a parabola.
        inner = np.where(self.corners[:, None], np.nan, slope)
        unknown = np.full_like(secant[:1], np.nan)
        leaving, arriving = np.vstack([unknown, inner]), np.vstack([inner, unknown])
        lowest, highest = np.minimum(0, 3 * secant), np.maximum(0, 3 * secant)
        filled = [
            np.where(np.isfinite(own), own, np.clip(2 * secant - other, lowest, highest))
            for own, other in ((leaving, arriving), (arriving, leaving))
        ]
        first, last = (np.where(np.isfinite(slopes), slopes * h, rise) for slopes in filled)
        return first, last
