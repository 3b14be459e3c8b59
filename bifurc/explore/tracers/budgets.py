"""When a branch of cycles has shown all that can be seen of it, as one does that winds towards a homoclinic orbit."""

import numpy as np

from ...core.marks import Ending, Type
from ...core.settings import Settings
from ...model.frame import Frame
from ...periodic.endings import EndingCurve
from ...periodic.space import Periodic
from ..likeness import TIGHT
from ..runs import Run

MANY = 3  # folds, after which a branch is taken to wind
UNTRUSTED = 50  # cycles, after which a branch deep in a cascade is cut: it is then in a canard, and dear
BESIDE_FOLD = 0.1 * TIGHT, 0.01  # of the range and of the period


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
