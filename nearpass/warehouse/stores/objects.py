"""The `objects` table: the newest of what snapshots and SATCATs say about each object."""

from datetime import datetime
from typing import Any

import polars as pl

from nearpass.formats.schemas import typed_columns
from nearpass.warehouse.core.database import Connection, insert

SATCAT_FIELDS: dict[str, Any] = {
    "object_type": pl.String,
    "owner": pl.String,
    "size": pl.String,
    "rcs_m2": pl.Float64,
    "ops_status": pl.String,
    "launch_date": pl.Date,
    "decay_date": pl.Date,
}

_FROM_ELEMENT_SETS = """
    select
        norad_id, name, cospar_id, element_set_id, epoch_utc,
        case when name is not null then known_utc end as named_utc, {turn} as turn
    from {source}
"""
_FROM_SATCAT = f"""
    select
        norad_id, name, cospar_id, {", ".join(SATCAT_FIELDS)}, as_of_utc as described_utc,
        case when name is not null then as_of_utc end as named_utc, {{turn}} as turn
    from {{source}}
"""
_AS_STORED = "select *, 0 as turn from objects semi join news using (norad_id)"


def note_element_sets(connection: Connection, members: pl.DataFrame) -> None:
    """Take names and newest element sets from the new members of a snapshot."""
    columns = ("norad_id", "name", "cospar_id", "element_set_id", "epoch_utc", "known_utc")
    connection.register("news", members.select(columns))
    _merge(connection, _AS_STORED, _FROM_ELEMENT_SETS.format(source="news", turn=1))
    connection.unregister("news")


def store_satcat(connection: Connection, entries: pl.DataFrame, as_of_utc: datetime, run_id: int) -> None:
    """Store the entries of one SATCAT; of two for one object, the later row."""
    types = {"norad_id": pl.Int32, "name": pl.String, "cospar_id": pl.String, **SATCAT_FIELDS}
    entries = entries.unique("norad_id", keep="last", maintain_order=True).select(
        *typed_columns(entries, types),
        as_of_utc=pl.lit(as_of_utc, pl.Datetime("us")),
        run_id=run_id,
    )
    insert(connection, "satcat_entries", entries)
    connection.register("news", entries.fill_nan(None))
    _merge(connection, _AS_STORED, _FROM_SATCAT.format(source="news", turn=1))
    connection.unregister("news")


def rebuild_objects(connection: Connection) -> None:
    """Make the table anew from everything stored, as is needed once a file has been taken out."""
    members = (
        "snapshot_members join (select element_set_id, epoch_utc from element_sets) using (element_set_id)"
    )
    connection.execute("delete from objects")
    _merge(
        connection,
        _FROM_ELEMENT_SETS.format(source=members, turn="run_id"),
        _FROM_SATCAT.format(source="satcat_entries", turn="run_id"),
    )


def _merge(connection: Connection, *facts: str) -> None:
    """Give the objects named the newest value of each field. `turn` decides between facts of one time."""

    def newest(column: str, time: str, then: str = "turn") -> str:
        # One number sorts several times as fast as a pair. `arg_max` passes over null values.
        microseconds = f"epoch_us(coalesce({time}, timestamp '1900-01-01'))"
        return f"arg_max({column}, {microseconds}::hugeint * {2**48} + {then}) as {column}"

    fields = [
        *(newest(column, "named_utc") for column in ("name", "cospar_id")),
        *(newest(column, "described_utc") for column in SATCAT_FIELDS),
        newest("element_set_id", "epoch_utc", "element_set_id"),
        *(f"max({time}) as {time}" for time in ("epoch_utc", "named_utc", "described_utc")),
    ]
    connection.execute(
        f"""
        create temporary table merged as
        select norad_id, {", ".join(fields)} from ({" union all by name ".join(facts)}) group by norad_id;
        delete from objects where norad_id in (select norad_id from merged);
        insert into objects by name select * from merged order by norad_id;
        drop table merged
        """
    )
