"""Pointing tracks as AEMs: one in a file, or one for each observer in a zip archive."""

import zipfile
from pathlib import Path

import numpy as np
import polars as pl

from nearpass.astro.errors import NearpassError
from nearpass.formats.ccsds import kvn_time
from nearpass.warehouse.core.database import Connection
from nearpass.warehouse.core.queries import fill
from nearpass.warehouse.export.writing import POINTING, FileType, Selection


def _write_aem(selection: Selection, path: Path) -> None:
    rows = selection.rows()
    if len(observers := rows["observer_id"].unique().sort()) > 1:
        raise NearpassError(
            f"An AEM holds one spacecraft, and {len(observers):,} observers are chosen. Choose one, as with "
            f'--where "observer_id = {observers[0]}", or name a .zip file to get an AEM for each.'
        )
    path.write_text(_message(selection.connection, rows), encoding="ascii", newline="\n")


def _write_zip(selection: Selection, path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for rows in selection.rows().partition_by("observer_id"):
            archive.writestr(f"{rows['observer_id'][0]}.aem", _message(selection.connection, rows))


# Every export loads this module, so the writer imports the numerics itself.
def _message(connection: Connection, rows: pl.DataFrame) -> str:
    from nearpass.formats.aem_writer import format_aem

    norad_id = rows["observer_id"][0]
    named = connection.execute(fill("select name, cospar_id from objects where norad_id = $id", id=norad_id))
    [(name, cospar_id)] = named.fetchall() or [(None, None)]
    exposures = (
        rows.filter(phase="exposure")
        .group_by("run_id", "rank", "target_id", "notice", maintain_order=True)
        .agg(start_utc=pl.min("time_utc"), end_utc=pl.max("time_utc"))
    )
    comments = [
        f"Exposure of {target_id} from {kvn_time(start_utc)} to {kvn_time(end_utc)}, run {run_id}, rank {rank}"
        + (f". WARNING: on the way {notice}" if notice else "")
        for run_id, rank, target_id, notice, start_utc, end_utc in exposures.iter_rows()
    ]
    return format_aem(
        {"norad_id": norad_id, "name": name, "cospar_id": cospar_id, "simulated": rows["simulated"].any()},
        rows["time_utc"].to_numpy(),
        rows.select("qx", "qy", "qz", "qw").to_numpy(),
        np.radians(rows.select("wx_deg_s", "wy_deg_s", "wz_deg_s").to_numpy()),
        comments,
    )


FILE_TYPES = [
    FileType(".aem", _write_aem, views=(POINTING,)),
    FileType(".zip", _write_zip, views=(POINTING,)),
]
