"""Normal random numbers inside a kernel. Calls out to NumPy's generator took as long as all the rest of a step.

The bits are SplitMix64's, and they become normal by Marsaglia and Tsang's ziggurat: the area under the bell is cut
into layers of equal area, and a point of a random layer is nearly always under the curve at first sight.
"""

import math
from typing import Any

import numpy as np

from ..arrays import Array
from ..jit import jit

LAYERS = 1024
TAIL = 4.038849846109503  # where the lowest layer's tail starts, so that the highest layer ends at the peak
# What allocates nothing needs no reference counts, whose atomic updates cost as much as a pass over the paths.
INNER_LOOP: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
_STRIDE, _FIRST, _SECOND = (np.uint64(k) for k in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))


def _widths() -> Array:
    height = math.exp(-(TAIL**2) / 2)
    area = TAIL * height + math.sqrt(math.pi / 2) * math.erfc(TAIL / math.sqrt(2))
    widths = [area / height, TAIL]
    while len(widths) < LAYERS:
        height += area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


_WIDTHS = _widths()
_INNER = _WIDTHS[1:] / _WIDTHS[:-1]  # the share of each layer that lies wholly under the curve
_HEIGHTS = np.exp(-(_WIDTHS**2) / 2)


def stream(seed: int) -> Array:
    """The state that `draw` moves on. Neighbouring seeds give unrelated streams."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)


@jit(inline="always")
def _mixed(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> np.uint64(30))) * _FIRST
    z = (z ^ (z >> np.uint64(27))) * _SECOND
    return z ^ (z >> np.uint64(31))


@jit(inline="always")
def _uniform(counter: np.uint64) -> float:
    """In (0, 1]."""
    return (np.int64(_mixed(counter) >> np.uint64(11)) + 1) * 2.0**-53  # type: ignore[return-value]


@jit(inline="always")
def _point(counter: np.uint64) -> tuple[np.uint64, float]:
    """A layer, and a place across it from -1 to 1."""
    bits = _mixed(counter)
    return bits & np.uint64(LAYERS - 1), (np.int64(bits) >> 11) * 2.0**-52  # type: ignore[return-value]


@jit(**INNER_LOOP)
def draw(state: Array, out: Array) -> None:
    """Fill `out` with independent standard normal numbers."""
    first = state[0]
    for index in range(len(out)):  # without branches, so that the processor does several at once
        layer, place = _point(first + np.uint64(index) * _STRIDE)
        out[index] = place * _WIDTHS[layer] if abs(place) < _INNER[layer] else np.inf
    counter = first + np.uint64(len(out)) * _STRIDE
    for index in range(len(out)):
        if out[index] == np.inf:
            out[index], counter = _at_the_edge(first + np.uint64(index) * _STRIDE, counter)
    state[0] = counter


@jit(**INNER_LOOP)
def _at_the_edge(own: np.uint64, counter: np.uint64) -> tuple[float, np.uint64]:
    """The number for a point that may lie above the curve, and the next unused counter."""
    while True:
        layer, place = _point(own)
        z, above = place * _WIDTHS[layer], layer + np.uint64(1)
        if abs(place) < _INNER[layer]:
            return z, counter
        while layer == 0:
            beyond, height = -math.log(_uniform(counter)) / TAIL, -math.log(_uniform(counter + _STRIDE))
            counter += _STRIDE + _STRIDE
            if 2 * height > beyond * beyond:
                return math.copysign(TAIL + beyond, z), counter
        height = _HEIGHTS[layer] + _uniform(counter) * (_HEIGHTS[above] - _HEIGHTS[layer])
        own, counter = counter + _STRIDE, counter + _STRIDE + _STRIDE
        if height < math.exp(-z * z / 2):
            return z, counter
