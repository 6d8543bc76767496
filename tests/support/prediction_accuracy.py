"""Predictions from real histories, judged by later element sets at their epochs, which the sgp4 package evaluates."""

import gzip
from datetime import timedelta

import numpy as np
import polars as pl
from sgp4.api import Satrec

from nearpass import StatesRequest
from nearpass.astro.arrays import norm, rotate
from nearpass.astro.earth.frames import rtn_axes
from nearpass.astro.earth.time import seconds_since
from nearpass.astro.trajectories.errors.populations import REGIMES, regime_of
from nearpass.jobs.states.run import requested_trajectories

LEADS_DAYS = (1, 3, 7)
AXES = ("radial", "along", "cross")
_CONSTELLATIONS = "^(KUIPER|QIANFAN|HULIANWANG|IRIDIUM|GLOBALSTAR|ORBCOMM|GEESAT|FLOCK|LEMUR)"


def snapshots(data, history):
    return sorted((data / "catalogue" / history).glob("*.tle.gz"))


def records(path):
    """The name and the two lines of each set."""
    lines = gzip.decompress(path.read_bytes()).decode().splitlines()
    return [lines[k - 1 : k + 2] for k, line in enumerate(lines) if line.startswith("1 ") and len(line) > 60]


def states_at_epoch(paths):
    """A row for each distinct set, with the number of the first file that has it."""
    rows = {}
    for file, path in enumerate(paths):
        for _, first, second in records(path):
            if first[:32] not in rows:
                record = Satrec.twoline2rv(first, second)
                _, r_km, v_km_s = record.sgp4_tsince(0.0)
                epoch_us = round((record.jdsatepoch - 2440587.5 + record.jdsatepochF) * 86400e6)
                rows[first[:32]] = (file, record.satnum, epoch_us, *r_km, *v_km_s)
    frame = pl.DataFrame(list(rows.values()), ["file", "norad_id", "epoch_utc", *"xyzuvw"], orient="row")
    return frame.with_columns(pl.col("epoch_utc").cast(pl.Datetime("us")))


def errors(warehouse, later):
    """A row for each of the `later` sets within half a day of a lead after the newest snapshot.

    It has the errors of the orbit that jobs use and of the newest set, and on each axis whether the first is within
    its sigma less the error at epoch, which later sets share.
    """
    at_utc = warehouse.query("select max(snapshot_utc) from snapshots").item()
    days = (pl.col("epoch_utc") - at_utc).dt.total_seconds() / timedelta(days=1).total_seconds()
    later = later.with_columns(lead=days.round().cast(int)).filter(pl.col("lead").is_in(LEADS_DAYS))
    (catalogue, best), (published, newest) = (
        requested_trajectories(warehouse, StatesRequest(start_utc=at_utc, source=source))
        for source in ("best", "elements")
    )
    later = later.filter(np.isin(later["norad_id"], np.intersect1d(catalogue.norad_ids, published.norad_ids)))
    index, plain = (np.searchsorted(one.norad_ids, later["norad_id"]) for one in (catalogue, published))
    t_s = seconds_since(at_utc, later["epoch_utc"].to_numpy())
    r_km, v_km_s = later.select(*"xyz").to_numpy(), later.select(*"uvw").to_numpy()

    ours_km = rotate(rtn_axes(r_km, v_km_s), best.teme(index, t_s)[0])
    along_km = norm(r_km) * np.arctan2(ours_km[:, 1], ours_km[:, 0])
    rtn_km = np.column_stack([norm(ours_km) - norm(r_km), along_km, ours_km[:, 2]])
    model, elements = newest.error_model, newest.elements[plain]
    shared_km2 = (
        model.sigmas_rtn_km(elements, 0.0) ** 2 - model.growth_errors(elements, 0.0).sigmas_rtn_km ** 2
    )
    within = rtn_km**2 < best.sigmas_rtn_km(index, t_s) ** 2 - shared_km2
    return later.select(
        "lead",
        name=published.frame["name"].gather(plain).fill_null(""),
        regime=pl.Series(REGIMES).gather(regime_of(elements)),
        kept=newest.kept_probability()[plain] > 0.5,
        predicted=best.sources(index)[0] != newest.sources(plain)[0],
        # An orbit for which SGP4 fails is as wrong as can be.
        ours_km=np.nan_to_num(norm(best.teme(index, t_s)[0] - r_km), nan=1e5),
        newest_km=np.nan_to_num(norm(newest.teme(plain, t_s)[0] - r_km), nan=1e5),
        **dict(zip(AXES, within.T, strict=True)),
    )


def populations():
    """Conditions on the rows of `errors`. The regimes and behaviours leave out the three before them and debris."""
    name = pl.col("name")
    debris = name.str.contains(" DEB")
    named = {
        "Starlink": name.str.starts_with("STARLINK"),
        "OneWeb": name.str.starts_with("ONEWEB"),
        "other constellations": name.str.contains(_CONSTELLATIONS) & ~debris,
        "debris": debris,
    }
    rest = ~pl.any_horizontal(named.values())
    regimes = {regime: rest & (pl.col("regime") == regime) for regime in REGIMES}
    return {**named, **regimes, "drifting": rest & ~pl.col("kept"), "station-kept": rest & pl.col("kept")}


def gain(rows, quantile=0.5):
    return rows["newest_km"].quantile(quantile, "linear") / rows["ours_km"].quantile(quantile, "linear")
