"""Scans across a plane of two parameters: where they are made, and how their points become points of the plane."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...core.marks import Type
from ...errors import BifurcError
from ...model.frame import Frame
from ...steady.starts import GOLDEN, home, spread
from ..runs import Survey
from ..worklist import Line
from .line import seek_along

# Fractions of the other range. They are irrational, so that no scan runs along a line of symmetry.
ALONG = (0.5 - GOLDEN / 20, GOLDEN / 3, 1 - GOLDEN / 2.5, GOLDEN / 150, 1 - GOLDEN / 150)
ACROSS = (0.5 + GOLDEN / 20, GOLDEN / 50, 1 - GOLDEN / 50)
MAX_FURTHER = 12  # scans placed by the curves that have been found
NARROWEST = 0.01  # a band of the second parameter, as a fraction of its scale, that gets a scan of its own
BESIDE = 0.1  # the scaled distance from a Bogdanov-Takens point of the scan for its homoclinic curve


class Section:
    """One scan of the parameter `axis`, with the other at `level`. `error` is why it found nothing, if so."""

    def __init__(self, plane: Survey, axis: int, level: float, cycles: bool) -> None:
        self.plane, self.axis, self.level = plane.frame, axis, level
        names, settings = list(plane.frame.vary), plane.settings
        model = plane.frame.model.with_values({names[1 - axis]: level})
        # A scan only supplies starts, and a few of each kind are enough.
        brief = replace(
            settings,
            seed=settings.seed + len(plane.runs),
            doublings=max(settings.doublings - 1, 0),
            max_cycle_branches=max(settings.max_cycle_branches // 4, 1),
            max_folds=max(settings.max_folds // 3, 1),
        )
        self.survey = Survey(Frame(model, {names[axis]: plane.frame.ranges[axis]}), brief, thorough=False)
        self.error: BifurcError | None = None
        self.place = f"{names[1 - axis]} = {level:.6g}"
        plane.progress(f"scanning {names[axis]} at {self.place}")
        try:
            seek_along(Line(self.survey, cycles))
        except BifurcError as error:
            self.error = error

    def lift(self, points: Array) -> Array:
        """Points of the scan's field, shape (..., n + 1), as points of the plane's."""
        parameters = np.full((*points.shape[:-1], 2), self.level)
        parameters[..., self.axis] = points[..., -1]
        states = self.survey.frame.field.full_state(points)[..., self.plane.field.kept]
        return np.concatenate([states, parameters], axis=-1)


def planned_levels(frame: Frame) -> Iterator[tuple[int, float]]:
    """The axis and the level of each scan that is always made, beginning with that at the model's own value."""
    yield 0, float(home(frame)[-1])
    for axis, fractions in enumerate((ALONG, ACROSS)):
        for level in spread(*frame.ranges[1 - axis], np.array(fractions)):
            yield axis, float(level)


def further_level(survey: Survey, taken: list[float]) -> float | None:
    """A level in the widest band not yet scanned, of those within which the curves keep their order."""
    frame = survey.frame
    paths = [np.array([sample.x[-2:] for sample in run.samples]) for run in survey.runs]
    marks = [*frame.ranges[1]]
    for run, path in zip(survey.runs, paths):
        rise = np.diff(path[:, 1])
        marks += [*path[[0, -1], 1], *path[1:-1, 1][rise[1:] * rise[:-1] < 0]]
        marks += [float(sample.x[-1]) for sample in run.samples if sample.type]
    steady = [path for run, path in zip(survey.runs, paths) if not run.kind.of_cycles]
    for index, path in enumerate(steady):
        marks += [level for other in steady[:index] for level in _crossings(path, other)]
    edges = np.unique(np.clip(marks, *frame.ranges[1]))
    middles = edges[:-1] + (GOLDEN - 0.1) * np.diff(edges)
    points = np.tile(frame.field.start, (len(middles), 1))
    points[:, -1] = middles
    widths = np.diff(edges) / frame.scales(points)[:, -1]
    widths[np.histogram(taken, edges)[0] > 0] = 0
    return float(middles[np.argmax(widths)]) if widths.max() > NARROWEST else None


def beside_double_zeros(survey: Survey) -> Iterator[tuple[int, float]]:
    """A scan across the Hopf curve near each Bogdanov-Takens point, where no homoclinic curve has been found."""
    frame = survey.frame
    found = [sample.x[-2:] for run in survey.of_kind(Type.HOM) for sample in run.samples]
    for run in survey.of_kind(Type.HB):
        for samples in (run.samples, run.samples[::-1]):
            point = np.delete(samples[0].x, frame.n)
            if samples[0].type == Type.BT and frame.feasible(point):
                scale = frame.scales(point)[-2:]
                offsets = np.array([sample.x[-2:] - point[-2:] for sample in samples]) / scale
                index = min(int((np.abs(offsets).max(axis=1) < BESIDE).cumprod().sum()), len(samples) - 1)
                along = int(np.argmax(np.abs(offsets[index])))
                if not any(np.abs((x - point[-2:]) / scale).max() < 3 * BESIDE for x in found):
                    shift = np.clip(GOLDEN * offsets[index, along], -BESIDE, BESIDE) * scale[along]
                    yield 1 - along, float(point[along - 2] + shift)


def _crossings(first: Array, second: Array) -> Array:
    """The second coordinate of each point at which two polygons cross."""
    a, b, gap = np.diff(first, axis=0)[:, None], np.diff(second, axis=0)[None], second[None, :-1] - first[:-1, None]

    def cross(v: Array, w: Array) -> Array:
        return v[..., 0] * w[..., 1] - v[..., 1] * w[..., 0]

    s, t = cross(gap, b) / cross(a, b), cross(gap, a) / cross(a, b)
    return (first[:-1, 1:] + s * a[..., 1])[(s >= 0) & (s < 1) & (t >= 0) & (t < 1)]
