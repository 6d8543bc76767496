"""Writing a pointing track as a CCSDS attitude ephemeris message (504.0-B-1), in KVN."""

from collections.abc import Sequence

import numpy as np

from nearpass.astro.arrays import Floats, Times, Vectors, dot
from nearpass.formats.ccsds import kvn_text, kvn_time
from nearpass.formats.orbit_writer import Row, header_lines, object_lines

_NODE = "{}" + " {:.12f}" * 8


def format_aem(
    row: Row, times_utc: Times, quaternion: Floats, rate_rad_s: Vectors, comments: Sequence[str]
) -> str:
    """`row` names the observer. Quaternions have their scalar last; the angular velocity is on GCRS axes."""
    vector, scalar = quaternion[:, :3], quaternion[:, 3:]
    derivative = 0.5 * np.column_stack(
        [scalar * rate_rad_s + np.cross(rate_rad_s, vector), -dot(rate_rad_s, vector)]
    )
    nodes = zip(
        np.datetime_as_string(times_utc, "us"), np.hstack([quaternion, derivative]).tolist(), strict=True
    )
    lines = [
        *header_lines("AEM", row, ["The camera's boresight is +Z of INSTRUMENT_1"], version="1.0"),
        "META_START",
        f"COMMENT NORAD_CAT_ID = {row['norad_id']}",
        *object_lines(row),
        "REF_FRAME_A = GCRF",
        "REF_FRAME_B = INSTRUMENT_1",
        "ATTITUDE_DIR = A2B",
        "TIME_SYSTEM = UTC",
        f"START_TIME = {kvn_time(times_utc[0])}",
        f"STOP_TIME = {kvn_time(times_utc[-1])}",
        "ATTITUDE_TYPE = QUATERNION/DERIVATIVE",
        "QUATERNION_TYPE = LAST",
        "INTERPOLATION_METHOD = LINEAR",
        "INTERPOLATION_DEGREE = 1",
        "META_STOP",
        "",
        "DATA_START",
        *(f"COMMENT {kvn_text(comment)}" for comment in comments),
        *(_NODE.format(time, *values) for time, values in nodes),
        "DATA_STOP",
    ]
    return "\n".join(lines) + "\n"
