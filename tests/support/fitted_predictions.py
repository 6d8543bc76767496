"""`predict --object` against precise orbits: the sets known at a time are loaded, and `states` is judged."""

import gzip
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

import nearpass
from nearpass.astro.arrays import norm, rotate
from nearpass.astro.earth.frames import rtn_axes
from nearpass.astro.trajectories.ephemeris import Ephemeris
from nearpass.formats.ephemerides.sp3 import read_sp3, satellite_id
from nearpass.formats.source import read_source

AXES = ("radial", "along", "cross")
_HISTORY = timedelta(days=30)


class Case(NamedTuple):
    sets: str
    orbits: str
    norad_id: int | None = None


CASES = {
    "Sentinel-3A": Case("manoeuvres/Sentinel-3A.tle.gz", "orbits/*.sp3", 41335),
    **{
        name: Case(f"truth/{folder}/tle.tle*", f"truth/{folder}/*.[sS][pP]3*", norad_id)
        for name, folder, norad_id in [
            ("TOPEX", "topex_1997-12", 22076),
            ("Jason-2", "jason2_2008-08", 33105),
            ("GPS 2026", "gps_2026-06-30", None),
            ("GPS 2025", "gps_2025-07", None),
            ("Jason-3", "jason3_2024-07", 41240),
            ("Sentinel-6A", "sentinel6a_2023-12", 46984),
            ("Swarm A", "swarm_a_2019-09", 39452),
            ("Ajisai", "ajisai_2021-12", 16908),
            ("LAGEOS-2", "lageos2_2016-03", 22195),
        ]
    },
}


def precise_orbits(data, name):
    """By catalogue number."""
    case, segments = CASES[name], {}
    for path in sorted(data.glob(case.orbits)):
        numbers = {} if case.norad_id else _navigation_numbers(path.with_name("prn_to_norad.csv"))
        for found in read_sp3(read_source(path)):
            if norad_id := case.norad_id or numbers.get(found.label):
                segments[norad_id] = segments.get(norad_id, ()) + found.segments
    return {norad_id: Ephemeris(name, "", own) for norad_id, own in segments.items()}


def start_days(orbits):
    """The start of the precise orbits, and each whole day on that leaves one to judge by."""
    spans = np.array([segment.span_utc for orbit in orbits.values() for segment in orbit.segments])
    first = spans.min().astype("M8[m]") + 1
    return np.arange(first, spans.max() - np.timedelta64(23, "h"), np.timedelta64(1, "D")).tolist()


def write_known_sets(data, name, at_utc, path):
    """A file of the last month's sets with epochs before a time."""
    [source] = data.glob(CASES[name].sets)
    raw = source.read_bytes()
    lines, kept = (gzip.decompress(raw) if source.suffix == ".gz" else raw).decode().splitlines(), []
    for k, line in enumerate(lines):
        if line.startswith("1 "):
            epoch_utc = datetime.strptime(line[18:20], "%y") + timedelta(days=float(line[20:32]) - 1.0)
            kept += lines[k : k + 2] if at_utc - _HISTORY < epoch_utc <= at_utc else []
    path.write_text("\n".join(kept) + "\n")
    return path


def errors(data, name, orbits, at_utc, folder):
    """A row for each object and time of the next week: its `day`, `method`, both errors, and if each sigma holds."""
    stem = folder / f"{name} {at_utc:%Y%m%d}"
    warehouse = nearpass.Warehouse(stem.with_suffix(".duckdb"))
    known = write_known_sets(data, name, at_utc, stem.with_suffix(".tle"))
    nearpass.ingest(warehouse, nearpass.IngestRequest(paths=[known]))
    objects = sorted(set(orbits) & set(warehouse.query("select norad_id from element_sets")["norad_id"]))
    nearpass.predict(warehouse, nearpass.PredictRequest(objects=objects, at_utc=at_utc))
    methods = dict(warehouse.query("select norad_id, method from predictions").rows())
    span = {"objects": objects, "start_utc": at_utc, "hours": 167.9, "step_s": 660.0}
    ours, newest = (
        nearpass.states(warehouse, nearpass.StatesRequest(**span, source=s)) for s in ("best", "elements")
    )
    return pl.concat(
        _judged(orbits[one], ours.filter(norad_id=one), newest.filter(norad_id=one)).with_columns(
            method=pl.lit(methods[one]), start_utc=at_utc
        )
        for one in objects
    )


def medians_km(rows, day):
    """Of the orbit that jobs use, and of the newest set."""
    return rows.filter(day=day).select(pl.col("ours_km", "newest_km").median()).row(0)


def shares_within_sigma(rows):
    """On each axis, over the first three days."""
    return rows.filter(pl.col("day") <= 3).select(pl.col(AXES).mean()).row(0)


def _navigation_numbers(path):
    return {satellite_id(str(prn)): norad_id for prn, norad_id, *_ in pl.read_csv(path).rows()}


def _judged(orbit, ours, newest):
    times = ours["time_utc"].to_numpy()
    covered = np.any(
        [(one.span_utc[0] <= times) & (times <= one.span_utc[1]) for one in orbit.segments], axis=0
    )
    r_km, v_km_s = orbit.gcrs(times[covered])
    ours_km, newest_km = (
        one.select("x_km", "y_km", "z_km").to_numpy()[covered] - r_km for one in (ours, newest)
    )
    sigmas_km = ours.select(f"sigma_{axis}_km" for axis in AXES).to_numpy()[covered]
    within = np.abs(rotate(rtn_axes(r_km, v_km_s), ours_km)) < sigmas_km
    return ours.filter(covered).select(
        "norad_id",
        day=1 + (times[covered] - times[0]) // np.timedelta64(1, "D"),
        ours_km=norm(ours_km),
        newest_km=norm(newest_km),
        **dict(zip(AXES, within.T, strict=True)),
    )
