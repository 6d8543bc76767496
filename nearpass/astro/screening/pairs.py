"""The pairs of arcs that may come within a threshold during one step.

Arcs are filed in the cells of a grid that their boxes touch, in order of least radius. Low orbits are thin
in radius, so each arc need meet only the next few in its cell: first as lines, then as cubics.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearpass.astro.arrays import Bools, Ints
from nearpass.astro.compiled import inline_kernel, kernel
from nearpass.astro.screening.arcs import BOW, ERROR, HIGHEST, LOWEST, Arcs

Int32s = NDArray[np.int32]
Boxes = NDArray[np.int16]
"""By row: the first cell along x, y and z, the number of cells along each, the first shell and the last."""
_BOTTOM, _TOP = 6, 7
# Rows of `marks`, which go with the lines of a cell: first shell, last shell, and the row of the arc.
_FLOOR, _CEILING, _ROW = 0, 1, 2

_CELL_KM = 3000.0
# The grid wraps round. The cells that share a number differ in radius, or else fail the test of lines.
_SIDE = 8
# Radii are ranked in shells, half a kilometre thick in low orbit and thicker above.
_SHELLS, _INNERMOST_KM = 16_384, 6000.0
# Lines are tested this many at once, which fills a vector register.
_LANES = 16
_CHORDS = 8

_ONE: Any = np.float32(1.0)
_TINY: Any = np.float32(1e-12)


@kernel
def near_pairs(
    arcs: Arcs, is_primary: Bools, docked: Ints, threshold_km: float, max_pairs: int, pairs: Ints
) -> int:
    """Fill `pairs` with rows that may come within the threshold, each pair once, and count them.

    A pair has a primary and two different values of `docked`. The count goes on when `pairs` is full, until it
    is past `max_pairs`.
    """
    boxes = _boxes(arcs, 0.5 * threshold_km)
    filed, ends = _file(boxes)
    max_entries, begin = 0, 0
    for end in ends:
        max_entries, begin = max(max_entries, end - begin), end
    lines, marks = (
        np.zeros((7, max_entries + _LANES), np.float32),
        np.empty((3, max_entries + _LANES), np.int32),
    )

    found, begin = 0, 0
    for cell in range(len(ends)):
        count = _gather(arcs, boxes, is_primary, filed[begin : ends[cell]], 0.5 * threshold_km, lines, marks)
        begin = ends[cell]
        for signed in range(count):
            if found > max_pairs:
                return found
            # Unsigned indices spare a test for negative ones at every use.
            entry, block = np.uint64(signed), np.uint64(signed + 1)
            while marks[_FLOOR, block] <= marks[_CEILING, entry]:
                hits = _near_lines(lines, marks, entry, block)
                while hits:
                    lane = math.frexp(float(hits))[1] - 1
                    hits -= 1 << lane
                    one, other = marks[_ROW, entry], marks[_ROW, block + np.uint64(lane)]
                    if (
                        (is_primary[one] or is_primary[other])
                        and cell == _first_shared_cell(boxes, one, other)
                        and _near_cubics(arcs, one, other, threshold_km)
                        and docked[one] != docked[other]
                    ):
                        if found < len(pairs):
                            pairs[found, 0], pairs[found, 1] = min(one, other), max(one, other)
                        found += 1
                block += np.uint64(_LANES)
    return found


@kernel
def near_pairs_directly(
    arcs: Arcs, is_primary: Bools, docked: Ints, threshold_km: float, max_pairs: int, pairs: Ints
) -> int:
    """`near_pairs` by trying each primary against every arc, for a threshold so wide that a grid prunes little."""
    found = 0
    for one in range(len(arcs)):
        if not is_primary[one] or arcs[one, ERROR] < 0.0 or found > max_pairs:
            continue
        for other in range(len(arcs)):
            if (
                (other > one or not is_primary[other])
                and arcs[other, ERROR] >= 0.0
                and docked[one] != docked[other]
                and _near_cubics(arcs, one, other, threshold_km)
            ):
                if found < len(pairs):
                    pairs[found, 0], pairs[found, 1] = min(one, other), max(one, other)
                found += 1
    return found


@inline_kernel
def _boxes(arcs: Arcs, pad_km: float) -> Boxes:
    boxes = np.zeros((len(arcs), 8), np.int16)
    for row in range(len(arcs)):
        if arcs[row, ERROR] < 0.0:
            continue
        for axis in range(3):
            reach_km = abs(arcs[row, 3 + axis]) + arcs[row, BOW] + pad_km
            first = math.floor((arcs[row, axis] - reach_km) * (1.0 / _CELL_KM))
            last = math.floor((arcs[row, axis] + reach_km) * (1.0 / _CELL_KM))
            boxes[row, axis], boxes[row, 3 + axis] = first, min(last - first + 1, _SIDE)
        boxes[row, _BOTTOM] = _shell(arcs[row, LOWEST] - pad_km)
        boxes[row, _TOP] = _shell(arcs[row, HIGHEST] + pad_km)
    return boxes


@inline_kernel
def _shell(radius_km: float) -> int:
    return int(_SHELLS * (1.0 - _INNERMOST_KM / max(radius_km, _INNERMOST_KM)))


@inline_kernel
def _cell(x: int, y: int, z: int) -> int:
    return ((x & (_SIDE - 1)) * _SIDE + (y & (_SIDE - 1))) * _SIDE + (z & (_SIDE - 1))


@inline_kernel
def _first_shared_cell(boxes: Boxes, one: int, other: int) -> int:
    """Two boxes can share several cells; the pair counts in this one."""
    x, y = max(boxes[one, 0], boxes[other, 0]), max(boxes[one, 1], boxes[other, 1])
    return _cell(int(x), int(y), int(max(boxes[one, 2], boxes[other, 2])))


@inline_kernel
def _file(boxes: Boxes) -> tuple[Int32s, Int32s]:
    """The rows in each cell, lowest first and one cell after another, and where each cell's rows end."""
    rows, shells, count = np.empty(len(boxes), np.int32), np.empty(len(boxes), np.int32), 0
    for row in range(len(boxes)):
        rows[row], shells[row] = row, boxes[row, _BOTTOM]
        count += boxes[row, 3] * boxes[row, 4] * boxes[row, 5]
    entries, cells, count = np.empty(count, np.int32), np.empty(count, np.int32), 0
    for row in _sorted_by(rows, shells, np.zeros(_SHELLS, np.int32)):
        for x in range(boxes[row, 0], boxes[row, 0] + boxes[row, 3]):
            for y in range(boxes[row, 1], boxes[row, 1] + boxes[row, 4]):
                for z in range(boxes[row, 2], boxes[row, 2] + boxes[row, 5]):
                    entries[count], cells[count] = row, _cell(x, y, z)
                    count += 1
    ends = np.zeros(_SIDE**3, np.int32)
    return _sorted_by(entries, cells, ends), ends


@kernel
def _sorted_by(values: Int32s, keys: Int32s, ends: Int32s) -> Int32s:
    """A stable counting sort. `ends`, given as zeros, comes to hold where the values of each key end."""
    for key in keys:
        ends[key] += 1
    total = 0
    for key in range(len(ends)):
        ends[key], total = total, total + ends[key]
    ordered = np.empty(len(values), np.int32)
    for k in range(len(values)):
        ordered[ends[keys[k]]] = values[k]
        ends[keys[k]] += 1
    return ordered


@inline_kernel
def _gather(
    arcs: Arcs, boxes: Boxes, is_primary: Bools, rows: Int32s, pad_km: float, lines: Arcs, marks: Int32s
) -> int:
    """Lay out side by side those arcs of a cell that are at the heights of its primaries, and count them."""
    bottom, top, count = _SHELLS, -1, 0
    for row in rows:
        if is_primary[row]:
            bottom, top = min(bottom, boxes[row, _BOTTOM]), max(top, boxes[row, _TOP])
    for row in rows:
        if boxes[row, _BOTTOM] <= top and boxes[row, _TOP] >= bottom:
            for k in range(6):
                lines[k, count] = arcs[row, k]
            lines[6, count] = arcs[row, BOW] + pad_km
            marks[_FLOOR, count], marks[_CEILING, count] = boxes[row, _BOTTOM], boxes[row, _TOP]
            marks[_ROW, count] = row
            count += 1
    for beyond in range(count, count + _LANES):
        marks[_FLOOR, beyond] = _SHELLS
    return count


@inline_kernel
def _near_lines(lines: Arcs, marks: Int32s, entry: np.uint64, block: np.uint64) -> int:
    """A bit for each of the entries from `block` whose line comes within both pads of that of `entry`.

    Single precision and the lack of branches let this compile to vector instructions.
    """
    hits = np.int32(0)
    for lane in range(_LANES):
        k = block + np.uint64(lane)
        x, y, z = lines[0, k] - lines[0, entry], lines[1, k] - lines[1, entry], lines[2, k] - lines[2, entry]
        u, v, w = lines[3, k] - lines[3, entry], lines[4, k] - lines[4, entry], lines[5, k] - lines[5, entry]
        pad = lines[6, k] + lines[6, entry]
        near = (_min_squared_distance(x, y, z, u, v, w) <= pad * pad) & (
            marks[_FLOOR, k] <= marks[_CEILING, entry]
        )
        hits = np.int32(hits | np.int32(np.int32(near) << np.int32(lane)))
    return int(hits)


@inline_kernel
def _min_squared_distance(x: float, y: float, z: float, u: float, v: float, w: float) -> float:
    """The least squared length of (x, y, z) + t (u, v, w), for t from -1 to 1."""
    t = -(x * u + y * v + z * w) / (u * u + v * v + w * w + _TINY)
    t = t if t < _ONE else _ONE
    t = t if t > -_ONE else -_ONE
    x, y, z = x + t * u, y + t * v, z + t * w
    return x * x + y * y + z * z


@inline_kernel
def _near_cubics(arcs: Arcs, one: int, other: int, threshold_km: float) -> bool:
    """Neighbours bow alike, so the difference of two cubics is much straighter than either."""
    p, q = arcs[one], arcs[other]
    a, b = (p[0] - q[0], p[1] - q[1], p[2] - q[2]), (p[3] - q[3], p[4] - q[4], p[5] - q[5])
    c, d = (p[6] - q[6], p[7] - q[7], p[8] - q[8]), (p[9] - q[9], p[10] - q[10], p[11] - q[11])
    reach_km = threshold_km + p[ERROR] + q[ERROR]
    c_km, d_km = math.sqrt(c[0] ** 2 + c[1] ** 2 + c[2] ** 2), math.sqrt(d[0] ** 2 + d[1] ** 2 + d[2] ** 2)
    if _min_squared_distance(a[0], a[1], a[2], b[0], b[1], b[2]) > (reach_km + c_km + d_km) ** 2:
        return False
    # A curve leaves a chord of half-length h by at most h^2 / 2 times its second derivative.
    h = 1.0 / _CHORDS
    reach_km += 0.5 * h * h * (4.0 * c_km + 24.0 * d_km)
    x0, y0, z0 = a[0] - b[0] + c[0] - d[0], a[1] - b[1] + c[1] - d[1], a[2] - b[2] + c[2] - d[2]
    for chord in range(_CHORDS):
        t = 2.0 * h * (chord + 1) - 1.0
        t2, t3 = 2.0 * t * t - 1.0, t * (4.0 * t * t - 3.0)
        x, y = a[0] + t * b[0] + t2 * c[0] + t3 * d[0], a[1] + t * b[1] + t2 * c[1] + t3 * d[1]
        z = a[2] + t * b[2] + t2 * c[2] + t3 * d[2]
        if _min_squared_distance(x + x0, y + y0, z + z0, x - x0, y - y0, z - z0) <= 4.0 * reach_km**2:
            return True
        x0, y0, z0 = x, y, z
    return False
