"""The state of any row of `Trajectories` at one time, callable from other kernels."""

import math
from typing import NamedTuple

from nearpass.astro.arrays import Floats, Ints
from nearpass.astro.compiled import inline_kernel, kernel
from nearpass.astro.trajectories.interpolation import extrapolate, interpolate
from nearpass.astro.trajectories.sgp4.kernels import Six, is_smooth, state_at
from nearpass.astro.trajectories.sgp4.record import Records
from nearpass.astro.trajectories.sgp4.vectorised import sample_positions

OVERLAP_S = 120.0
"""How far a stretch can be followed past its ends, so that an event at a seam is seen from both sides."""

FIRST_STRETCH, END_STRETCH, FIRST_SEGMENT, END_SEGMENT = range(4)
_FAILED = (math.nan,) * 6


class Packed(NamedTuple):
    """Trajectories as kernels take them. A row with neither stretches nor segments is plain SGP4."""

    records: Records
    links: Ints
    """By row: the range of rows that are its stretches, and the range of its segments."""
    from_s: Floats
    """By row: when a stretch comes into force."""
    segments_s: Floats
    """By segment: the first and last time at which it is in force."""
    segment_nodes: Ints
    """By segment: the range of its nodes."""
    nodes: Floats
    """Time, then the TEME state."""


@inline_kernel
def state_of(packed: Packed, row: int, t_s: float) -> Six:
    """TEME position in km and velocity in km/s; NaN where there is none."""
    if _is_plain(packed.links, row):
        return state_at(packed.records[row], t_s)
    return _linked_state(packed, row, t_s)


@inline_kernel
def positions_of(packed: Packed, row: int, samples: Floats) -> None:
    """Below each time in the first row of `samples`, put x, y, z and the radius, good to a centimetre."""
    if _is_plain(packed.links, row):
        sample_positions(packed.records[row], samples)
        return
    for k in range(samples.shape[1]):
        x, y, z, _, _, _ = _linked_state(packed, row, samples[0, k])
        samples[1, k], samples[2, k], samples[3, k] = x, y, z
        samples[4, k] = math.sqrt(x * x + y * y + z * z)


@inline_kernel
def is_analytic(packed: Packed, row: int, t_s: float) -> bool:
    """Whether the path is sure to have no jump or kink. A table may hold a burn."""
    return _is_plain(packed.links, row) and is_smooth(packed.records[row], t_s)


@inline_kernel
def _is_plain(links: Ints, row: int) -> bool:
    return links[row, END_STRETCH] + links[row, END_SEGMENT] == 0


@kernel
def stretch_in_force(packed: Packed, row: int, t_s: float) -> int:
    """The row of the last stretch to begin by a time, else the first; the row itself if it is one stretch."""
    first, end = packed.links[row, FIRST_STRETCH], packed.links[row, END_STRETCH]
    if end == 0:
        return row
    while first + 1 < end and packed.from_s[first + 1] <= t_s:
        first += 1
    return first


@kernel
def _linked_state(packed: Packed, row: int, t_s: float) -> Six:
    row = stretch_in_force(packed, row, t_s)
    segment, end = packed.links[row, FIRST_SEGMENT], packed.links[row, END_SEGMENT]
    if end == 0:
        return state_at(packed.records[row], t_s)
    while segment + 1 < end and packed.segments_s[segment + 1, 0] <= t_s:
        segment += 1
    if not packed.segments_s[segment, 0] - OVERLAP_S <= t_s <= packed.segments_s[segment, 1] + OVERLAP_S:
        return _FAILED
    first, last = packed.segment_nodes[segment, 0], packed.segment_nodes[segment, 1] - 1
    if t_s < packed.nodes[first, 0]:
        return extrapolate(packed.nodes, first, t_s)
    if t_s > packed.nodes[last, 0]:
        return extrapolate(packed.nodes, last, t_s)
    return interpolate(packed.nodes, first, last, t_s)
