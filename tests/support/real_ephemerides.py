"""The real ephemerides, and how well their own nodes are interpolated when withheld."""

import numpy as np

from nearpass.astro.arrays import norm
from nearpass.astro.earth.time import seconds_since
from nearpass.astro.trajectories.ephemeris import Segment
from nearpass.astro.trajectories.velocities import consistent_velocities
from nearpass.formats.source import read_source
from nearpass.warehouse.ingest.recognition import read_file


def files(data):
    found = [*data.glob("ephemerides/*/*.gz"), *data.glob("truth/*/*.gz"), *data.glob("orbits/*.sp3")]
    return sorted(path for path in found if ".tle" not in path.name)


def withheld_misses_m(path):
    """The file's usual step, and the miss at each node when every other one is withheld, which doubles that step.

    Where the file has no velocities, they are derived from the nodes that are kept.
    """
    source = read_source(path)
    file, steps_s, misses_km = read_file(source), [], []
    has_velocities = file.kind.name != "CPF" and not source.head.startswith(("#cP", "#dP"))
    for segment in (segment for fitted in file.records for segment in fitted.ephemeris.segments):
        t_s = seconds_since(segment.times_utc[0], segment.times_utc)
        steps_s.append(np.diff(t_s))
        # Where the step changes, a node marks a burn's start or end.
        withheld = 1 + 2 * np.flatnonzero(np.isclose(steps_s[-1][:-1:2], steps_s[-1][1::2], rtol=0.01))
        kept = np.delete(np.arange(len(t_s)), withheld)
        given = segment.v_km_s[kept] * (1.0 if has_velocities else np.nan)
        thinned = Segment(
            segment.times_utc[kept],
            segment.r_km[kept],
            consistent_velocities(t_s[kept], segment.r_km[kept], given),
        )
        misses_km.append(norm(thinned.states(segment.times_utc[withheld])[:, :3] - segment.r_km[withheld]))
    return float(np.median(np.concatenate(steps_s))), 1e3 * np.concatenate(misses_km)
