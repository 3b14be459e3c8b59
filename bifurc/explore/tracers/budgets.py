"""When a branch of cycles has shown all that can be seen of it, as one does that winds towards a homoclinic orbit."""

import numpy as np

from ...core.marks import Ending, Type
from ...core.settings import Settings
from ...model.frame import Frame
from ...periodic.endings import EndingCurve
from ...periodic.space import Periodic
from ..likeness import TIGHT
from ..runs import AHEAD, BEHIND, Run

MANY = 3  # folds, after which a branch is taken to wind
UNTRUSTED = 50  # cycles, after which a branch deep in a cascade is cut: it is then in a canard, and dear
BESIDE_FOLD = 0.1 * TIGHT, 0.01  # of the range and of the period
DEAR = 200  # intervals of the refined mesh, as a train of spikes has
ABRUPT = 1e-7  # of the range: the move of the parameter in which a multiplier grows by e, inside a canard explosion


class Budget:
    """Of one half of a run."""

    def __init__(self, frame: Frame, settings: Settings, curve: EndingCurve, run: Run) -> None:
        self.width, self.most, self.curve, self.run = np.ptp(frame.ranges), settings.max_folds, curve, run
        self.folds: list[float] = []
        self.untrusted = 0

    def charged(self, sample: Periodic) -> Periodic:
        """The sample, ended if it is a plain one and the budget is spent."""
        folds = self.folds
        folds += [float(sample.x[-1])] * (sample.type == Type.LPC)
        self.untrusted += not sample.info.floquet.trusted
        tight = len(folds) > MANY and abs(folds[-1] - folds[-2]) < TIGHT * self.width
        if sample.info.period > 2 * self.curve.shortest_period:
            winds = tight or len(folds) >= self.most
        else:
            winds = len(folds) >= MANY * self.most
        spent = winds or (self.run.doublings > 1 and self.untrusted > UNTRUSTED)
        return sample.end(Ending.BUDGET) if spent and not (sample.type or sample.ending) else sample


def crowds_folds(frame: Frame, point: Periodic, run: Run, doublings: int) -> bool:
    """Whether a point is one of those that accompany each of an endless sequence of folds."""
    folds = np.array([(s.x[-1], s.info.period) for s in run.points if s.type == Type.LPC]).reshape(-1, 2)
    slack = np.multiply(BESIDE_FOLD, [np.ptp(frame.ranges), point.info.period])
    beside = (np.abs(folds - [point.x[-1], point.info.period]) < slack).all(axis=1).any()
    lengthened = point.info.period > MANY * run.start.info.period
    return bool(((len(folds) > MANY or doublings > 1) and beside) or (len(folds) > 1 and lengthened))


def in_explosion(frame: Frame, point: Periodic, run: Run) -> bool:
    """Whether the parameter stands still about a point, while the largest multiplier changes by a factor of e."""
    samples, level = run.samples, point.info.floquet.spectrum.margin
    index = samples.index(point)
    for side in (samples[index::-1], samples[index:]):
        changed = next((s for s in side if abs(s.info.floquet.spectrum.margin - level) > 1), None)
        if changed is not None:
            folds = abs(changed.info.floquet.spectrum.margin - level)
            if abs(changed.x[-1] - point.x[-1]) < ABRUPT * folds * np.ptp(frame.ranges):
                return True
    return False


def tops_cascade(frame: Frame, point: Periodic, run: Run) -> bool:
    """Whether a doubling of a dear cycle is so near the one that led to it that the rest of the cascade is unseen."""
    births = (s for s in (run.last(BEHIND), run.last(AHEAD)) if s.type == Type.PD and s is not point)
    near = any(abs(birth.x[-1] - point.x[-1]) < TIGHT * np.ptp(frame.ranges) for birth in births)
    return near and point.type == Type.PD and len(point.info.widths) > DEAR
