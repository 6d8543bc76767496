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
def near_pairs(arcs: Arcs, is_primary: Bools, twins: Ints, threshold_km: float, pairs: Ints) -> int:
    """Fill `pairs` with rows that may come within the threshold, each pair once, and count them.

    A pair has a primary and two different values of `twins`. The count goes on when `pairs` is full.
    """
    extents = _extents(arcs, 0.5 * threshold_km)
    rows, cells = _file(extents, is_primary)
    count = len(rows)
    lines, floors = np.zeros((7, count + _LANES), np.float32), np.empty(count + _LANES, np.int32)
    for entry in range(count):
        row = rows[entry]
        for k in range(6):
            lines[k, entry] = arcs[row, k]
        lines[6, entry] = arcs[row, BOW] + 0.5 * threshold_km
        floors[entry] = cells[entry] * _SHELLS + extents[row, 6]
    for entry in range(count, count + _LANES):
        floors[entry] = _SIDE**3 * _SHELLS

    found = 0
    for entry in range(count):
        one, block = rows[entry], entry + 1
        ceiling = np.int32(cells[entry] * _SHELLS + extents[one, 7])
        while floors[block] <= ceiling:
            hits = _near_lines(lines, floors, ceiling, np.uint64(entry), np.uint64(block))
            while hits:
                lane = math.frexp(float(hits))[1] - 1
                hits -= 1 << lane
                other = rows[block + lane]
                if (
                    _near_cubics(arcs, one, other, threshold_km)
                    and (is_primary[one] or is_primary[other])
                    and twins[one] != twins[other]
                    and cells[entry] == _first_shared_cell(extents, one, other)
                ):
                    if found < len(pairs):
                        pairs[found, 0], pairs[found, 1] = min(one, other), max(one, other)
                    found += 1
            block += _LANES
    return found


@kernel
def _extents(arcs: Arcs, pad_km: float) -> Int32s:
    """By row: first and last cell along x, y and z, then first and last shell; shell -1 for no arc."""
    extents = np.empty((len(arcs), 8), np.int32)
    for row in range(len(arcs)):
        extents[row, 6] = -1
        if arcs[row, ERROR] < 0.0:
            continue
        for axis in range(3):
            reach_km = abs(arcs[row, 3 + axis]) + arcs[row, BOW] + pad_km
            extents[row, 2 * axis] = math.floor((arcs[row, axis] - reach_km) * (1.0 / _CELL_KM))
            extents[row, 2 * axis + 1] = math.floor((arcs[row, axis] + reach_km) * (1.0 / _CELL_KM))
        extents[row, 6], extents[row, 7] = (
            _shell(arcs[row, LOWEST] - pad_km),
            _shell(arcs[row, HIGHEST] + pad_km),
        )
    return extents


@inline_kernel
def _shell(radius_km: float) -> int:
    return int(_SHELLS * (1.0 - _INNERMOST_KM / max(radius_km, _INNERMOST_KM)))


@inline_kernel
def _cell(x: int, y: int, z: int) -> int:
    return ((x & (_SIDE - 1)) * _SIDE + (y & (_SIDE - 1))) * _SIDE + (z & (_SIDE - 1))


@inline_kernel
def _first_shared_cell(extents: Int32s, one: int, other: int) -> int:
    """Two boxes can share several cells; the pair counts in this one."""
    x, y = max(extents[one, 0], extents[other, 0]), max(extents[one, 2], extents[other, 2])
    return _cell(x, y, max(extents[one, 4], extents[other, 4]))


@kernel
def _file(extents: Int32s, is_primary: Bools) -> tuple[Int32s, Int32s]:
    """An entry for each cell of each box, as rows and cells, ordered by cell and then by first shell."""
    count = 0
    for row in range(len(extents)):
        if extents[row, 6] >= 0:
            count += _width(extents, row, 0) * _width(extents, row, 2) * _width(extents, row, 4)
    rows, keys, count = np.empty(count, np.int32), np.empty(count, np.int32), 0
    bottoms, tops = np.empty(_SIDE**3, np.int32), np.empty(_SIDE**3, np.int32)
    for cell in range(_SIDE**3):
        bottoms[cell], tops[cell] = _SHELLS, -1
    for row in range(len(extents)):
        if extents[row, 6] < 0:
            continue
        for x in range(_width(extents, row, 0)):
            for y in range(_width(extents, row, 2)):
                for z in range(_width(extents, row, 4)):
                    cell = _cell(extents[row, 0] + x, extents[row, 2] + y, extents[row, 4] + z)
                    rows[count], keys[count] = row, cell * _SHELLS + extents[row, 6]
                    count += 1
                    if is_primary[row]:
                        bottoms[cell] = min(bottoms[cell], extents[row, 6])
                        tops[cell] = max(tops[cell], extents[row, 7])

    # Only entries at the heights of a cell's primaries matter.
    kept = 0
    for entry in range(count):
        row, cell = rows[entry], keys[entry] // _SHELLS
        rows[kept], keys[kept] = row, keys[entry]
        kept += extents[row, 6] <= tops[cell] and extents[row, 7] >= bottoms[cell]
    rows, keys = _sorted_by_digit(rows[:kept], keys[:kept], 0, _SHELLS)
    rows, keys = _sorted_by_digit(rows, keys, 14, _SIDE**3)
    for entry in range(kept):
        keys[entry] //= _SHELLS
    return rows, keys


@inline_kernel
def _width(extents: Int32s, row: int, column: int) -> int:
    return min(extents[row, column + 1] - extents[row, column] + 1, _SIDE)


@kernel
def _sorted_by_digit(rows: Int32s, keys: Int32s, shift: int, base: int) -> tuple[Int32s, Int32s]:
    """One stable pass of a radix sort."""
    places = np.zeros(base + 1, np.int32)
    for key in keys:
        places[((key >> shift) & (base - 1)) + 1] += 1
    for digit in range(base):
        places[digit + 1] += places[digit]
    sorted_rows, sorted_keys = np.empty(len(rows), np.int32), np.empty(len(rows), np.int32)
    for entry in range(len(rows)):
        digit = (keys[entry] >> shift) & (base - 1)
        sorted_rows[places[digit]], sorted_keys[places[digit]] = rows[entry], keys[entry]
        places[digit] += 1
    return sorted_rows, sorted_keys


@inline_kernel
def _near_lines(lines: Arcs, floors: Int32s, ceiling: np.int32, entry: np.uint64, block: np.uint64) -> int:
    """A bit for each of the entries from `block` whose line comes within both pads of that of `entry`.

    Unsigned indices, single precision and the lack of branches let this compile to vector instructions.
    """
    hits = np.int32(0)
    for lane in range(_LANES):
        k = block + np.uint64(lane)
        x, y, z = lines[0, k] - lines[0, entry], lines[1, k] - lines[1, entry], lines[2, k] - lines[2, entry]
        u, v, w = lines[3, k] - lines[3, entry], lines[4, k] - lines[4, entry], lines[5, k] - lines[5, entry]
        pad = lines[6, k] + lines[6, entry]
        near = (_least_square(x, y, z, u, v, w) <= pad * pad) & (floors[k] <= ceiling)
        hits = np.int32(hits | np.int32(np.int32(near) << np.int32(lane)))
    return int(hits)


@inline_kernel
def _least_square(x: float, y: float, z: float, u: float, v: float, w: float) -> float:
    """The least squared length of (x, y, z) + t (u, v, w), for t from -1 to 1."""
    t = -(x * u + y * v + z * w) / (u * u + v * v + w * w + _TINY)
    t = t if t < _ONE else _ONE
    t = t if t > -_ONE else -_ONE
    x, y, z = x + t * u, y + t * v, z + t * w
    return x * x + y * y + z * z


@inline_kernel
def _near_cubics(arcs: Arcs, one: int, other: int, threshold_km: float) -> bool:
    """Neighbours bow alike, so the difference of two cubics is much straighter than either."""
    a, b = _difference(arcs, one, other, 0), _difference(arcs, one, other, 1)
    c, d = _difference(arcs, one, other, 2), _difference(arcs, one, other, 3)
    reach_km = threshold_km + arcs[one, ERROR] + arcs[other, ERROR]
    c_km, d_km = math.sqrt(c[0] ** 2 + c[1] ** 2 + c[2] ** 2), math.sqrt(d[0] ** 2 + d[1] ** 2 + d[2] ** 2)
    if _least_square(a[0], a[1], a[2], b[0], b[1], b[2]) > (reach_km + c_km + d_km) ** 2:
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
        if _least_square(x + x0, y + y0, z + z0, x - x0, y - y0, z - z0) <= 4.0 * reach_km**2:
            return True
        x0, y0, z0 = x, y, z
    return False


@inline_kernel
def _difference(arcs: Arcs, one: int, other: int, term: int) -> tuple[float, float, float]:
    k = 3 * term
    return (
        np.float64(arcs[one, k] - arcs[other, k]),
        np.float64(arcs[one, k + 1] - arcs[other, k + 1]),
        np.float64(arcs[one, k + 2] - arcs[other, k + 2]),
    )
