"""Loads element sets and SATCATs."""

from collections.abc import Callable
from datetime import datetime, time, timedelta
from functools import partial

import polars as pl

from nearpass.formats.columns import refuse_rows
from nearpass.formats.gcat import is_gcat, read_gcat
from nearpass.formats.omm import is_omm, read_omm
from nearpass.formats.satcat import is_satcat, read_satcat
from nearpass.formats.sizes import is_size_table, read_size_table
from nearpass.formats.source import Source
from nearpass.formats.times import FIRST_SATELLITE_YEAR
from nearpass.formats.tle import is_tle, read_tle
from nearpass.formats.tle_records import has_tle_cells, read_tle_cells
from nearpass.warehouse.ingest.loading import FileKind, Load
from nearpass.warehouse.stores.element_sets import add_to_snapshot
from nearpass.warehouse.stores.objects import SATCAT_FIELDS, store_satcat
from nearpass.warehouse.stores.sizes import store_sizes

# 0 is what is published; old files have 1 to 3 for the same elements.
_SGP4_EPHEMERIS_TYPES = (0, 1, 2, 3)
# SGP4 turns to its deep-space theory at a period of 225 min; the margin is for Kozai's mean motion.
_DEEP_SPACE_REV_DAY = 6.405
_FORCED_NEAR_EARTH = (
    "not standard SGP4 elements: in a high orbit, ephemeris type 2 asks for the near-Earth theory without the "
    "Sun and Moon, which is not supported"
)
_BOUNDS = {
    # A circular orbit at the surface makes 17.04 revolutions; the last sets before re-entry come close.
    "mean_motion_rev_day": (0.001, 18.0),
    "eccentricity": (0.0, 0.9999999),
    "inclination_deg": (0.0, 180.0),
    **dict.fromkeys(("raan_deg", "arg_perigee_deg", "mean_anomaly_deg"), (-360.0, 360.0)),
    "bstar": (-1e4, 1e4),
}
_BULK_QUANTILE = 0.95
_AFTER_BULK = timedelta(hours=6)


def snapshot_time(element_sets: pl.DataFrame) -> datetime:
    """When a file was current: its newest epoch, leaving aside the few that are dated well ahead.

    Providers date some high orbits days into the future, so the time may be at most 6 hours later than the
    newest epochs of 95% of the objects.
    """
    newest = element_sets.group_by("norad_id").agg(pl.max("epoch_utc"))["epoch_utc"].sort()
    bulk_utc = newest[round(_BULK_QUANTILE * (len(newest) - 1))]
    latest: datetime = newest.filter(newest <= bulk_utc + _AFTER_BULK)[-1]
    return latest + timedelta(microseconds=-latest.microsecond % 10**6)


def _read_element_sets(read: Callable[[Source], pl.DataFrame], source: Source) -> pl.DataFrame:
    """The sets that SGP4 can use, by the same rules for every format."""
    kind, epoch = pl.col("ephemeris_type"), pl.col("epoch_utc")
    other = pl.format("not SGP4 mean elements: the ephemeris type is {} (4 is SGP4-XP)", kind)
    reasons = [
        pl.when(~kind.is_in(_SGP4_EPHEMERIS_TYPES)).then(other),
        pl.when(kind == 2, pl.col("mean_motion_rev_day") < _DEEP_SPACE_REV_DAY).then(
            pl.lit(_FORCED_NEAR_EARTH)
        ),
        pl.when(epoch.dt.year() < FIRST_SATELLITE_YEAR).then(pl.format("the epoch {} is too early", epoch)),
    ]
    for name, (low, high) in _BOUNDS.items():
        outside = pl.format(f"{name} {{}} is outside {low:g} to {high:.7g}", name)
        reasons.append(pl.when(~pl.col(name).is_between(low, high)).then(outside))
    return refuse_rows(source, read(source), pl.coalesce(reasons)).drop("record", strict=False)


def _read_described_cells(source: Source) -> pl.DataFrame:
    """TLEs within records, with any SATCAT fields beside them that can be read."""
    sets = read_tle_cells(source)
    if not is_satcat(source):
        return sets
    entries = read_satcat(source.with_text(source.text)).unique("norad_id", keep="last")
    return sets.join(entries.select("norad_id", *SATCAT_FIELDS), "norad_id", "left", maintain_order="left")


def _has_sized_entries(source: Source) -> bool:
    return is_size_table(source) and is_satcat(source)


def _read_sized_entries(source: Source) -> pl.DataFrame:
    """The user's own list with SATCAT fields and sizes. A row that is faulty in either is refused."""
    entries, copy = read_satcat(source), source.with_text(source.text)
    sizes = read_size_table(copy).drop("line").cast({"norad_id": entries["norad_id"].dtype})
    lines = set(entries["line"])
    source.refusals += (faulty := [refusal for refusal in copy.refusals if refusal.line in lines])
    entries = entries.filter(~pl.col("line").is_in([refusal.line for refusal in faulty]))
    return entries.join(sizes, "norad_id", "left", maintain_order="left")


def _store_element_sets(load: Load, element_sets: pl.DataFrame) -> dict[str, int]:
    return add_to_snapshot(
        load.connection, element_sets, snapshot_time(element_sets), load.run_id, load.file_id
    )


def _store_satcat(load: Load, entries: pl.DataFrame) -> dict[str, int]:
    days = pl.concat([entries["launch_date"], entries["decay_date"]]).drop_nulls().sort()
    # A list without dates is the user's own, and goes before no catalogue.
    as_of_utc = datetime.combine(days[-1], time()) if len(days) else datetime(FIRST_SATELLITE_YEAR, 1, 1)
    store_satcat(load.connection, entries, as_of_utc, load.run_id, load.file_id)
    return {"satcat_entries": entries["norad_id"].n_unique()}


def _store_sized_entries(load: Load, entries: pl.DataFrame) -> dict[str, int]:
    sizes = store_sizes(load.connection, entries.drop("rcs_m2"), load.run_id, load.file_id)
    return _store_satcat(load, entries) | ({"sizes": sizes} if sizes else {})


FILE_KINDS = [
    FileKind("OMM", is_omm, partial(_read_element_sets, read_omm), _store_element_sets, order=10),
    FileKind(
        "TLE",
        has_tle_cells,
        partial(_read_element_sets, _read_described_cells),
        _store_element_sets,
        order=10,
    ),
    FileKind("TLE", is_tle, partial(_read_element_sets, read_tle), _store_element_sets, order=10),
    # With the tables of sizes.
    FileKind("SATCAT", is_gcat, read_gcat, _store_sized_entries, order=4),
    FileKind("SATCAT", _has_sized_entries, _read_sized_entries, _store_sized_entries, order=4),
    FileKind("SATCAT", is_satcat, read_satcat, _store_satcat, order=10),
]
