"""One object's trajectory as segments of states and covariances, for writing to a file."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Times
from nearpass.astro.constants import MU_KM3_S2
from nearpass.astro.earth.frames import teme_to_gcrs
from nearpass.astro.earth.time import add_seconds, seconds_since
from nearpass.astro.trajectories.ephemeris import Segment
from nearpass.astro.trajectories.interface import Trajectories
from nearpass.astro.trajectories.interpolation import interpolate_all
from nearpass.astro.trajectories.kernels import FIRST_SEGMENT
from nearpass.astro.trajectories.segmenting import leap_seconds

_MIN_STEP_S, _MAX_STEP_S = 30.0, 600.0
_TICK_S, _MIN_SPAN_S = 1e-6, 1e-3
# A node nearer to a segment's end than this share of a step would upset other programs' polynomials.
_CROWDED = 0.05


class Sampled(NamedTuple):
    """A segment, with its kind of source and the element set that stands for that source."""

    segment: Segment
    kind: int
    set_id: int


def usual_step_s(semi_major_axis_km: float, eccentricity: float) -> float:
    """About four degrees of the orbit at perigee, in round seconds."""
    radian_s = np.sqrt((semi_major_axis_km * (1.0 - eccentricity)) ** 3 / MU_KM3_S2 / (1.0 + eccentricity))
    return float(np.clip(_MIN_STEP_S * round(0.07 * radian_s / _MIN_STEP_S), _MIN_STEP_S, _MAX_STEP_S))


def sampled_segments(
    trajectories: Trajectories, index: int, start_s: float, end_s: float, step_s: float | None = None
) -> list[Sampled]:
    """A segment for each time without a gap, burn, leap second or change of source, in order.

    The states are at its ends and at multiples of the step. Without a step, a table gives its own nodes.
    """
    own = trajectories.subset(np.array([index]))
    first_s, last_s = own.stretch_spans(*own.spans(start_s, end_s))
    return [
        Sampled(
            _segment(own, row, from_s, to_s, nodes, step_s),
            int(own.rows.kind[row]),
            int(own.rows.set_id[row]),
        )
        for row in np.flatnonzero(first_s < last_s).tolist()
        for from_s, to_s, nodes in _parts(own, row, first_s[row], last_s[row])
        if to_s - from_s >= _MIN_SPAN_S
    ]


def _parts(
    own: Trajectories, row: int, from_s: float, to_s: float
) -> Iterator[tuple[float, float, Floats | None]]:
    """The spans of a stretch's segments with their nodes; for SGP4, the spans between leap seconds."""
    packed = own.packed
    for segment in range(*packed.links[row, FIRST_SEGMENT:]):
        (first_s, last_s), (first, end) = packed.segments_s[segment], packed.segment_nodes[segment]
        yield max(from_s, first_s), min(to_s, last_s), packed.nodes[first:end]
    if not own.rows.is_table[row]:
        ends_utc: Times = add_seconds(own.origin_utc, np.array([from_s, to_s]))
        leaps_s = seconds_since(own.origin_utc, leap_seconds(*ends_utc))
        for first_s, last_s in zip([from_s, *leaps_s], [*(leaps_s - _TICK_S), to_s], strict=True):
            yield first_s, last_s, None


def _segment(
    own: Trajectories, row: int, from_s: float, to_s: float, nodes: Floats | None, step_s: float | None
) -> Segment:
    if nodes is not None and step_s is None:
        inner_s, step_s = nodes[:, 0], float(np.diff(nodes[:, 0]).min())
    else:
        elements = own.rows.elements
        step_s = step_s or usual_step_s(elements.semi_major_axis_km[row], elements.eccentricity[row])
        inner_s = step_s * np.arange(np.ceil(from_s / step_s), to_s / step_s)
    inner_s = inner_s[(from_s + _CROWDED * step_s < inner_s) & (inner_s < to_s - _CROWDED * step_s)]
    times_utc = add_seconds(own.origin_utc, np.concatenate([[from_s], inner_s, [to_s]]))
    t_s = seconds_since(own.origin_utc, times_utc)
    if nodes is None:
        r_km, v_km_s = own.gcrs(row, t_s)
    else:
        # The segment's own nodes, since at a burn the trajectory gives only the state after it.
        interpolate_all(nodes, t_s, states := np.empty((len(t_s), 6)))
        r_km, v_km_s = teme_to_gcrs(times_utc, states[:, :3], states[:, 3:])
    return Segment(times_utc, r_km, v_km_s, None, times_utc, own.covariance_rtn(np.full(len(t_s), row), t_s))
