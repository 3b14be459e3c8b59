"""The shading of a plane of parameters.

The curves at which a stable equilibrium comes or goes cut the plane into faces. The scans cross the faces, and say
what is stable in each. So the borders lie on the curves, and not on the coarse grid of the scans.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain, count

import numpy as np
import scipy

from ..arrays import Array
from ..core.marks import Type
from ..kinds.ink import nth_colour
from ..results.records import DiagramData
from .limits import Axis
from .scene import Scene, Trace
from .smoothing import along_path
from .style import LETTER_WIDTH, wants_log

PIXELS = (560, 840)  # rows and columns
CLEARANCE = 2  # pixels: nearer to a curve than this, a node may have fallen on its wrong side
NOTICED = 1e-3  # the share of the picture from which faces that no scan crosses are explained in the legend
UNKNOWN = -1
COARSE = 4  # names are placed on a grid of this many pixels
# The first four are evenly spaced in lightness, so they differ in grey and to every eye. Later ones are also hatched.
_TINTS = ("#E4F0FB", "#FACFA8", "#B4A3D4", "#98D6C8", "#F7EFB2", "#F2C4D6", "#D0D0D0", "#B9D98F")
PLAIN_TINTS = 4
_HATCHES = ("//", "..", "\\\\", "xx", "--", "||", "++", "oo")
_NAMED_TINTS = {
    **dict.fromkeys(("disease-free", "1 "), _TINTS[0]),
    "endemic": _TINTS[1],
    **dict.fromkeys(("bistable", "2 "), _TINTS[2]),
    "no": _TINTS[3],
}


@dataclass(frozen=True)
class Shading:
    """`index[row, column]` picks from `names` and `tints`; it covers the axes from the lower left."""

    index: Array
    names: dict[int, str]
    tints: dict[int, str]

    def hatch(self, key: int) -> str | None:
        hatched = [other for other, tint in self.tints.items() if other != UNKNOWN and tint not in _TINTS[:PLAIN_TINTS]]
        return _HATCHES[hatched.index(key) % len(_HATCHES)] if key in hatched else None


def shading(diagram: DiagramData, scene: Scene) -> Shading | None:
    """None unless the axes are the two parameters and the diagram has regions."""
    regions, axes = diagram.regions, (scene.y, scene.x)
    if regions is None or {a.quantity.name for a in axes if a.quantity.kind == "parameter"} != set(diagram.vary):
        return None
    swapped = scene.x.quantity.name != next(iter(diagram.vary))
    grids = [((regions.x, regions.y), regions.index.T) if swapped else ((regions.y, regions.x), regions.index)]
    borders = [
        t
        for t in scene.traces
        if t.branch.kind in (Type.LP, Type.BP, Type.HB) and t.branch.feasible[t.first] and t.branch.stable[t.first]
    ]
    ranges = [diagram.vary[axis.quantity.name] for axis in axes]
    whole = [replace(axis, limits=ends, log=bool(wants_log(*ends))) for axis, ends in zip(axes, ranges)]
    if whole != list(axes):  # a detail may lie between the scans, and so learns from the whole
        walls = _drawn(borders, *whole)
        known = np.where(_near(walls), UNKNOWN, _painted(walls, _nodes(grids, *whole)))
        grids.append((_centres(*whole), known))
    inside = [(low <= values) & (values <= high) for values, (low, high) in zip(_centres(*axes), ranges)]
    outside = ~np.outer(*inside)
    index = _painted(_drawn(borders, *axes) | outside, _nodes(grids, *axes))
    names = {int(key): regions.names[key] for key in np.unique(index[~outside]) if key != UNKNOWN}
    painted = tints(names)
    if np.mean((index == UNKNOWN) & ~outside) > NOTICED:
        names[UNKNOWN], painted[UNKNOWN] = "not scanned", "#FFFFFF"
    return Shading(np.where(outside, UNKNOWN - 1, index), names, painted)


def _centres(y: Axis, x: Axis) -> tuple[Array, Array]:
    """The values at the middle of each row and of each column of pixels."""
    return y.value((np.arange(PIXELS[0]) + 0.5) / PIXELS[0]), x.value((np.arange(PIXELS[1]) + 0.5) / PIXELS[1])


def _near(pixels: Array) -> Array:
    return scipy.ndimage.maximum_filter(pixels, 2 * CLEARANCE + 1)


def _nodes(grids: Iterable[tuple[tuple[Array, Array], Array]], y: Axis, x: Axis) -> Array:
    """For each pixel, what a grid says there; UNKNOWN between the nodes."""
    nodes = np.full(PIXELS, UNKNOWN)
    for lines, index in grids:
        places = [np.floor(axis.unit(line) * size) for axis, line, size in zip((y, x), lines, PIXELS)]
        seen = [(place >= 0) & (place <= size) for place, size in zip(places, PIXELS)]
        at = np.ix_(*(np.minimum(place[ok], size - 1).astype(int) for place, ok, size in zip(places, seen, PIXELS)))
        nodes[at] = np.where(nodes[at] > UNKNOWN, nodes[at], np.maximum(index[np.ix_(*seen)], UNKNOWN))
    return nodes


def _nearest(sources: Array) -> tuple[Array, ...]:
    """For each pixel, the place of the nearest of the `sources`."""
    return tuple(scipy.ndimage.distance_transform_edt(~sources, return_distances=False, return_indices=True))


def _painted(walls: Array, nodes: Array) -> Array:
    """Each face between the `walls` as its nodes say. If they disagree a curve is missing, and its band is unknown."""
    faces, _ = scipy.ndimage.label(~walls)
    index, doubtful = np.full(PIXELS, UNKNOWN), _near(walls)
    for number, box in enumerate(scipy.ndimage.find_objects(faces), 1):
        face, said = faces[box] == number, nodes[box]
        voters = face & (said != UNKNOWN)
        sure = voters & ~doubtful[box]
        if len(np.unique(said[sure])) > 1:
            kinds = np.unique(said[sure])
            distances = np.array(
                [scipy.ndimage.distance_transform_edt(~(sure & (said == kind)))[face] for kind in kinds]
            )
            nearest, second = np.sort(distances, axis=0)[:2]
            index[box][face] = np.where(second > 4 * nearest, kinds[distances.argmin(axis=0)], UNKNOWN)
        elif voters.any():
            index[box][face] = np.bincount(said[sure if sure.any() else voters]).argmax()
    # The walls themselves, and the specks between walls that touch, go with what lies beside them.
    blank = walls | (doubtful & (index == UNKNOWN))
    return index if blank.all() else index[_nearest(~blank)]


def _drawn(traces: Iterable[Trace], y: Axis, x: Axis) -> Array:
    """The pixels that the traces pass through."""
    pixels, size = np.zeros(PIXELS, bool), np.array(PIXELS)
    for trace in traces:
        dense = along_path(np.column_stack([y.unit(trace.y), x.unit(trace.x)]) * size, size, 0.5)
        pixels[tuple(np.clip(dense, 0, size - 1).astype(int).T)] = True
    return pixels


def tints(names: dict[int, str]) -> dict[int, str]:
    """The same kind of region has the same tint in every diagram."""
    tints: dict[int, str] = {}
    for key, name in names.items():
        tint = next((tint for start, tint in _NAMED_TINTS.items() if name.startswith(start)), None)
        if tint and tint not in tints.values():
            tints[key] = tint
    spare = (tint for tint in chain(_TINTS, map(_pale, count())) if tint not in tints.values())
    return tints | {key: next(spare) for key in names if key not in tints}


def _pale(index: int) -> str:
    return "#" + "".join(f"{(part + 2 * 255) // 3:02X}" for part in bytes.fromhex(nth_colour(index)[1:]))


def name_spots(shade: Shading, scene: Scene, em_width: float, em_height: float) -> list[tuple[str, float, float]]:
    """Each name that fits in its region clear of all curves, on one line or two, and its place in units of the axes.

    The font's size is in those units too.
    """
    ink = scipy.ndimage.maximum_filter(_drawn(scene.traces, scene.y, scene.x), COARSE + 1)[::COARSE, ::COARSE]
    spots = []
    for key, name in shade.names.items():
        free = (shade.index[::COARSE, ::COARSE] == key) & ~ink
        for lines in (
            ([name], re.split(r" (?=\()", name) if "(" in name else name.rsplit(" ", 1)) if key != UNKNOWN else ()
        ):
            size = np.array(
                [(1.2 * len(lines) + 0.3) * em_height, (LETTER_WIDTH * max(map(len, lines)) + 0.5) * em_width]
            )
            fits = scipy.ndimage.minimum_filter(free, np.ceil(size * free.shape).astype(int), mode="constant")
            if fits.any():
                room = scipy.ndimage.distance_transform_edt(np.pad(fits, 1))[1:-1, 1:-1]
                roomy = np.argwhere(room >= 0.9 * room.max())
                v, u = (roomy[np.argmin(np.linalg.norm(roomy - roomy.mean(axis=0), axis=1))] + 0.5) / free.shape
                spots.append(("\n".join(lines), float(u), float(v)))
                break
    return spots
