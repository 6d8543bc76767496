"""A tiny world, and a model in plain Python of what a warehouse must show of it after any sequence of commands.

Four satellites meet at their nodes twice an orbit. Each has several editions of its elements, which move the
meetings a little or, in one case, undo them. The sgp4 package finds the meetings by brute force.
"""

import functools
import itertools
import math
from dataclasses import dataclass, field
from datetime import timedelta

import numpy as np
from sgp4.api import Satrec
from sgp4.omm import initialize

from tests.support import reference_sgp4
from tests.support.catalogue_samples import DAY, as_csv, as_tle, omm
from tests.support.holdings import angles, messages, stations

OBJECTS, OBSERVER, EDITIONS, MEETINGS, RANGE_KM = (1, 2, 3, 4), 1, range(4), 6, 60.0
START = DAY + timedelta(hours=12)

_MEAN_MOTION = 14.57
_HALF_ORBIT_S = 43_200.0 / _MEAN_MOTION
ROWS = {
    "set": list(itertools.product(OBJECTS, EDITIONS)),
    "entry": [(number,) for number in OBJECTS],
    "station": [("A",), ("B",), ("C",)],
    "observation": list(itertools.product("AB", (0, 1, 8, 16, 17, 40))),
    "message": [(1,), (2,), (3,)],
}


def epoch(number, edition):
    """No two pairs of editions have the same mean age. A TLE holds these times exactly."""
    return DAY + timedelta(seconds=864 * (10 + number) * edition)


def record(number, edition):
    given = {
        "MEAN_MOTION": _MEAN_MOTION,
        "ECCENTRICITY": 0.0001,
        "INCLINATION": 96.0 + number,
        **dict.fromkeys(("RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY", "BSTAR"), 0.0),
    }
    initialize(rates := Satrec(), omm(number, **given))
    minutes = (epoch(number, edition) - START).total_seconds() / 60.0
    ahead_deg = 0.1 * number + 0.005 * edition + (3.0 if (number, edition) == (3, 2) else 0.0)
    # At the start all are a quarter of an orbit short of the node, in a plane that is always sunlit.
    return omm(number, epoch(number, edition), **given) | {
        "RA_OF_ASC_NODE": round(72.0 + math.degrees(rates.nodedot * minutes), 4),
        "MEAN_ANOMALY": round(
            (ahead_deg - 90.0 + math.degrees((rates.mdot + rates.argpdot) * minutes)) % 360, 4
        ),
    }


def text_of(kind, rows, style):
    """A file with these rows. Its `style`, 0 or 1, changes how it says them."""
    if kind == "set":
        return (as_tle, as_csv)[style]([record(*row) for row in rows])
    if kind == "entry":
        lines = (f"SAT {number},{number},PAY,{('US', 'FR')[style]},2020-01-19\n" for (number,) in rows)
        return "OBJECT_NAME,NORAD_CAT_ID,OBJECT_TYPE,OWNER,LAUNCH_DATE\n" + "".join(lines)
    if kind == "station":
        return stations(*(code for (code,) in rows), latitude=80.0 + style)
    if kind == "message":
        return messages(*(number for (number,) in rows))
    header, *_ = angles([]).splitlines(keepends=True)
    return header + "".join(angles([minute], code, "xy"[style]).removeprefix(header) for code, minute in rows)


def span(first, last):
    """From midway before one meeting to midway after another."""
    return {
        "start_utc": START + timedelta(seconds=round(first * _HALF_ORBIT_S)),
        "hours": (last + 1 - first) * _HALF_ORBIT_S / 3600.0,
    }


def meeting_at(time_utc):
    return int((time_utc - START).total_seconds() // _HALF_ORBIT_S)


@functools.cache
def miss_km(one, other, meeting):
    satrecs = reference_sgp4.satrecs_from_text(as_tle([record(*one), record(*other)]))
    r_km, _ = reference_sgp4.teme(satrecs, START, meeting * _HALF_ORBIT_S + np.arange(_HALF_ORBIT_S))
    return np.linalg.norm(r_km[0] - r_km[1], axis=1).min()


@dataclass
class Job:
    kind: str
    scenario: str
    meetings: range
    pairs: set
    editions: dict


@dataclass
class Model:
    """`loads` has each run's files as (kind, rows, text), and `jobs` each screening and plan."""

    loads: dict = field(default_factory=dict)
    jobs: dict = field(default_factory=dict)
    reviews: list = field(default_factory=list)

    def held(self, kind, without=()):
        files = (file for run_id, files in self.loads.items() if run_id not in without for file in files)
        return {row for its_kind, rows, _ in files if its_kind == kind for row in rows}

    def newest(self):
        return dict(sorted(self.held("set")))

    def in_the_way(self, run_ids):
        """The remaining runs that need what only these hold."""
        sets, codes = self.held("set", run_ids), {code for (code,) in self.held("station", run_ids)}
        jobs = {run_id for run_id, job in self.jobs.items() if not job.editions.items() <= sets}
        nights = {
            run_id
            for run_id, files in self.loads.items()
            for kind, rows, _ in files
            if kind == "observation" and not {code for code, _ in rows} <= codes
        }
        return (jobs | nights) - set(run_ids)

    def events(self, kind, scenario):
        """Rows of two objects, a meeting, their epochs and the miss, by the freshest run that looked there."""
        freshest = {}
        for job in self.jobs.values():
            if (job.kind, job.scenario) == (kind, scenario):
                for pair, meeting in itertools.product(job.pairs, job.meetings):
                    sets = [(number, job.editions[number]) for number in pair]
                    age = sum((START - epoch(*each) for each in sets), timedelta())
                    freshest[pair, meeting] = min(freshest.get((pair, meeting), (age, sets)), (age, sets))
        return sorted(
            (*pair, meeting, *(epoch(*each) for each in sets), miss_km(*sets, meeting))
            for (pair, meeting), (_, sets) in freshest.items()
            if miss_km(*sets, meeting) < RANGE_KM
        )
