"""Making one point of two that different runs put in one place. The one that knows less becomes the other's image."""

from collections.abc import Sequence

from ...core.marks import Type
from ..likeness import BLURRED, same_cycle
from .columns import Columns

# A curve that takes a point for the first type is corrected by one that finds the second.
_BETTER = {(Type.ZZ, Type.BT), (Type.CP, Type.FB)}


def join_codimension_two(curves: Sequence[Columns]) -> None:
    """One curve may know more of a point's type, or locate it where the other is singular and can only interpolate."""
    visits = [(c, i) for c in curves for i, sample in enumerate(c.samples) if sample.type]
    for columns, index in visits:
        for others, place in visits:
            sample, other = columns.samples[index], others.samples[place]
            through = (columns.run.kind.name, others.run.kind.name) == (Type.LP, Type.BP) and sample.type == other.type
            near = BLURRED * (10 if sample.type == Type.FB else 1)  # a fold curve may have stalled short of it
            alike = through or (sample.type, other.type) in _BETTER
            if alike and columns.frame.distance(columns.points[index], others.points[place]) < near:
                columns.samples[index] = sample.mark(other.type, origin=other.origin or other)


def join_doublings(branches: Sequence[Columns]) -> None:
    """A period doubling that was met along the doubled branch is the one on the branch of half the period."""
    doublings = [point for columns in branches for point in columns.run.points if point.type == Type.PD]
    for columns in branches:
        for index, sample in enumerate(columns.samples):
            for point in doublings if "half" in sample.details else ():
                if same_cycle(columns.frame, sample, point, 2):
                    columns.samples[index] = sample.mark(Type.PD, origin=point)
