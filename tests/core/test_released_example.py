"""The example of a new curve in the manual of version 0.1.0 keeps running. Its text is never to be edited."""

import pytest

EXAMPLE = """\
import numpy as np

from bifurc import Settings
from bifurc.core.curve import Sample
from bifurc.core.dense import DenseCurve
from bifurc.core.stepper import trace


class Circle(DenseCurve):
    def scales(self, x):  # the size of each unknown
        return np.ones(2)

    def linearize(self, x):  # [F' | F]; the varied parameters come last in x
        return np.array([[2 * x[0], 2 * x[1], x @ x - 1]])

    def events(self, step):  # raise Unresolved to ask for a shorter step
        if step.start.tangent[-1] * step.end.tangent[-1] < 0:
            return [step.locate(lambda sample: sample.tangent[-1]).mark("LP")]
        return []


start = Sample(np.array([1.0, 0.0]), tangent=np.array([0.0, 1.0]))
samples = list(trace(Circle(2), start, [(-0.5, 2)], Settings()))
assert [sample.x[1].round(12) for sample in samples if sample.type] == [1] and samples[-1].ending == "range"
"""


def test_the_circle_is_traced_over_its_top_to_the_end_of_the_range():
    names = {"__name__": "__main__"}
    exec(EXAMPLE, names)
    samples = names["samples"]
    assert [sample.x @ sample.x for sample in samples] == pytest.approx([1] * len(samples))
    assert [sample.type for sample in samples if sample.type] == ["LP"]
    assert samples[-1].x == pytest.approx([-(0.75**0.5), -0.5])
