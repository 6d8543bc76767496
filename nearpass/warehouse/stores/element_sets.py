"""Element sets as frames in the columns of their table, and how they are stored."""

from datetime import datetime

import polars as pl

from nearpass.astro.arrays import Ints
from nearpass.clock import as_utc
from nearpass.formats.element_sets import ANGLE_COLUMNS, SCHEMA, complete
from nearpass.warehouse.core.database import Connection, Warehouse, fetch, insert, next_id
from nearpass.warehouse.core.queries import fill, load_query
from nearpass.warehouse.core.runs import Counts, Run, RunSpec, digest, write_run
from nearpass.warehouse.stores.objects import SATCAT_FIELDS, note_element_sets, store_satcat

_EXACT = ["norad_id", "epoch_utc", "mean_motion_rev_day", *ANGLE_COLUMNS.values(), "simulated"]
_IDENTITY = [*_EXACT, "eccentricity", "bstar"]
DETAILS = [
    "eccentricity",
    "bstar",
    "mean_motion_dot",
    "mean_motion_ddot",
    "classification",
    "element_set_no",
    "rev_at_epoch",
]
"""The fields in which two files can differ on one element set."""


def store_element_sets(connection: Connection, frame: pl.DataFrame, simulated: bool = False) -> Ints:
    """The `element_set_id` of each row, storing those that are new. They join no snapshot or catalogue."""
    frame = frame.with_columns(simulated=pl.lit(simulated))
    ids, _ = _store(connection, complete(frame).with_columns(known_utc=pl.lit(None, pl.Datetime("us"))))
    return ids.to_numpy()


def add_fitted_sets(connection: Connection, frame: pl.DataFrame) -> pl.Series:
    """Store sets that stand for trajectories. Each gets its own id even if it equals another, as results name it."""
    ids = pl.int_range(frame.height, eager=True) + next_id(connection, "element_sets", "element_set_id")
    rows = complete(frame).select(pl.col(SCHEMA).exclude("name", "cospar_id"), frame["simulated"])
    insert(connection, "element_sets", rows.with_columns(element_set_id=ids))
    return ids


def store_snapshot(warehouse: Warehouse, frame: pl.DataFrame, snapshot_utc: datetime, simulated: bool) -> Run:
    """Store a catalogue that came from no file, with any SATCAT fields that the frame has."""
    snapshot_utc = as_utc(snapshot_utc)
    spec = RunSpec("ingest", {"snapshot_utc": snapshot_utc}, digest(frame, simulated), simulated)

    def write(connection: Connection, run_id: int) -> Counts:
        counts = add_to_snapshot(connection, frame, snapshot_utc, run_id, simulated=simulated)
        [(snapshot_id,)] = connection.execute(
            fill("select max(snapshot_id) from snapshot_members where run_id = $run_id", run_id=run_id)
        ).fetchall()
        return {**counts, "snapshot_id": snapshot_id}

    return write_run(warehouse, spec, {}, write=write)


def add_to_snapshot(
    connection: Connection,
    frame: pl.DataFrame,
    snapshot_utc: datetime,
    run_id: int,
    file_id: int | None = None,
    simulated: bool = False,
) -> dict[str, int]:
    """Add the element sets of one file to the snapshot of its day."""
    # A file with several epochs of an object is a history, whose sets were each known from their own time.
    is_history = pl.col("epoch_utc").n_unique().over("norad_id") > 1
    file_utc = pl.lit(snapshot_utc, pl.Datetime("us"))
    frame = complete(frame).with_columns(
        known_utc=pl.when(is_history).then(pl.min_horizontal("epoch_utc", file_utc)).otherwise(file_utc),
        simulated=pl.lit(simulated),
    )
    ids, added = _store(connection, frame)
    listed = frame.with_columns(element_set_id=ids)
    frame = listed.unique("element_set_id", keep="last", maintain_order=True)

    snapshot_id = _snapshot_of_day(connection, snapshot_utc, simulated)
    members = frame.select("element_set_id", "norad_id", "name", "cospar_id", "known_utc").with_columns(
        snapshot_id=snapshot_id, file_id=pl.lit(file_id, pl.Int32), run_id=run_id
    )
    insert(connection, "snapshot_members", members)
    if added < frame.height:
        _store_variants(connection, listed.unique("element_set_id", keep="first"), run_id, file_id)
    count_members(connection, snapshot_id)
    note_element_sets(connection, frame)
    if described := [name for name in SATCAT_FIELDS if name in frame.columns]:
        entries = frame.filter(pl.any_horizontal(pl.col(described).is_not_null())).sort("epoch_utc")
        store_satcat(connection, entries, snapshot_utc, run_id, file_id)
    return {"element_sets": frame.height, "new_element_sets": added}


def count_members(connection: Connection, snapshot_id: int) -> None:
    """Bring a snapshot's time and counts in line with its members, and drop it if it has none."""
    connection.execute(load_query("catalogue/update_snapshot_counts", snapshot_id=snapshot_id))
    connection.execute("delete from snapshots where objects = 0")


def variants(rows: pl.DataFrame, stored: pl.DataFrame) -> pl.DataFrame:
    """The rows whose `DETAILS` are not those of their stored element set."""
    key = ["element_set_id", *DETAILS]
    stored = stored.select(key).cast(rows.select(key).schema)
    return rows.join(stored, on=key, how="anti", nulls_equal=True)


def _store_variants(connection: Connection, frame: pl.DataFrame, run_id: int, file_id: int | None) -> None:
    """Keep what this file says differently, for when the file that came first is deleted."""
    rows = frame.select("element_set_id", *DETAILS).fill_nan(None)
    connection.register("arriving", rows.select("element_set_id"))
    stored = fetch(
        connection,
        f"select {', '.join(rows.columns)} from element_sets semi join arriving using (element_set_id)",
    )
    connection.unregister("arriving")
    rows = variants(rows, stored).with_columns(run_id=run_id, file_id=pl.lit(file_id, pl.Int32))
    insert(connection, "element_set_variants", rows)


def _snapshot_of_day(connection: Connection, snapshot_utc: datetime, simulated: bool) -> int:
    values = {"time": snapshot_utc, "simulated": bool(simulated)}
    same_day = (
        "select snapshot_id from snapshots where snapshot_utc::date = $time::date and simulated = $simulated"
    )
    found = connection.execute(fill(same_day, **values)).fetchall()
    if found:
        return int(found[0][0])
    snapshot_id = next_id(connection, "snapshots", "snapshot_id")
    connection.execute(
        fill("insert into snapshots values ($id, $time, 0, 0, $simulated)", id=snapshot_id, **values)
    )
    return snapshot_id


def _store(connection: Connection, frame: pl.DataFrame) -> tuple[pl.Series, int]:
    """The id of each row, and how many were new. A stored set's `known_utc` only ever moves back."""
    frame = frame.select(pl.col(SCHEMA).exclude("name", "cospar_id"), "known_utc", "simulated")
    distinct = frame.unique(_IDENTITY, keep="first", maintain_order=True).with_row_index("row")
    stored = _stored_duplicates(connection, distinct)
    distinct = distinct.join(stored, on="row", how="left", maintain_order="left")

    is_new = pl.col("element_set_id").is_null()
    fresh_id = is_new.cum_sum().cast(pl.Int64) + (next_id(connection, "element_sets", "element_set_id") - 1)
    distinct = distinct.with_columns(pl.col("element_set_id").fill_null(fresh_id), is_new=is_new)
    new = distinct.filter("is_new")
    insert(connection, "element_sets", new.drop("row", "is_new", "stored_known_utc"))

    sooner = pl.col("stored_known_utc").is_null() | (pl.col("known_utc") < pl.col("stored_known_utc"))
    earlier = distinct.filter(~pl.col("is_new"), pl.col("known_utc").is_not_null(), sooner)
    if not earlier.is_empty():
        connection.register("earlier", earlier.select("element_set_id", "known_utc"))
        connection.execute(
            "update element_sets set known_utc = earlier.known_utc from earlier "
            "where element_sets.element_set_id = earlier.element_set_id"
        )
        connection.unregister("earlier")
    ids = frame.join(distinct, on=_IDENTITY, how="left", maintain_order="left")["element_set_id"]
    return ids, new.height


def _stored_duplicates(connection: Connection, rows: pl.DataFrame) -> pl.DataFrame:
    """For each row that is stored already: its id there, and since when it is known.

    A TLE cuts the eccentricity to 7 decimals and B* to 5 digits, so it also duplicates the OMM that it
    was printed from. An OMM that arrives after its TLE is stored, as the newer of the two.
    """
    connection.register("arriving", rows.select("norad_id", "epoch_utc"))
    stored = fetch(
        connection,
        f"select element_set_id, known_utc as stored_known_utc, {', '.join(_IDENTITY)} "
        "from element_sets semi join arriving using (norad_id, epoch_utc)",
    )
    connection.unregister("arriving")
    eccentricity, bstar = pl.col("eccentricity"), pl.col("bstar")
    eccentricity_gap = (pl.col("eccentricity_right") - eccentricity).abs()
    bstar_gap = (pl.col("bstar_right") - bstar).abs()
    bstar_unit = 10.0 ** (bstar.abs().log10().floor() - 4.0)
    as_in_tle = ((eccentricity - eccentricity.round(7)).abs() < 1e-12) & (
        (bstar == 0.0) | ((bstar - bstar.round_sig_figs(5)).abs() <= 1e-12 * bstar.abs())
    )
    exact = (eccentricity_gap == 0.0) & (bstar_gap == 0.0)
    printed_from = as_in_tle & (eccentricity_gap < 0.95e-7) & (bstar_gap <= 0.95 * bstar_unit)
    return (
        rows.join(stored, on=_EXACT)
        .filter(exact | printed_from)
        .sort(exact, "element_set_id")
        .unique("row", keep="last")
        .select("row", "element_set_id", "stored_known_utc")
    )
