"""Small overlapping files of every kind, and a database's loaded rows without its own numbering."""

from datetime import timedelta

import duckdb
import numpy as np

import nearpass
from nearpass.astro.trajectories.errors.covariance import covariance_of_sigmas
from nearpass.formats.cdm import Cdm, CdmObject
from nearpass.formats.cdm_writer import format_cdm_kvn
from nearpass.warehouse.core import schema
from tests.support.catalogue_samples import DAY, write
from tests.support.orbit_samples import circular

_LOADED = {
    "element sets": "select * exclude (element_set_id) from element_sets",
    "snapshots": "select * exclude (snapshot_id) from snapshots",
    "members": "select norad_id, name, known_utc, path from snapshot_members left join source_files using (file_id)",
    "objects": "select * exclude (element_set_id) from objects",
    "SATCAT entries": "select * exclude (run_id, file_id) from satcat_entries",
    "stations": "select * exclude (run_id) from stations",
    "observations": "select station, time_utc, ra_deg, track, label, magnitude, file, line from observations",
    "sessions": "select * exclude (session_id, run_id) from sessions",
    "messages": "select message_id, role, path from cdms join cdm_objects using (cdm_id, run_id) "
    "left join source_files using (file_id, run_id)",
    "refusals": "select file, line, reason from refused_records",
    "files": "select path, records, refused from source_files",
}


def stations(*codes, latitude=80.0, sigma=""):
    rows = "".join(f"{code},{latitude},10,0,{sigma}\n" for code in codes)
    return "station,latitude_deg,longitude_deg,height_m,sigma_arcsec\n" + rows


def angles(minutes, station="A", label="x", magnitude=10):
    """Observations of one track. A gap of over 10 minutes splits it."""
    rows = (f"{label},{station},{DAY + timedelta(minutes=m)},{10 + m / 4},60,{magnitude}\n" for m in minutes)
    return "label,station,time_utc,ra_deg,dec_deg,magnitude\n" + "".join(rows)


def messages(*numbers):
    covariance = covariance_of_sigmas(np.array([0.05, 0.4, 0.03]), 1.08e-3)

    def message(number):
        objects = (
            CdmObject("123", circular(0.3, 0.0), covariance),
            CdmObject(str(200 + number), circular(2.0, 2e-5), covariance),
        )
        return Cdm(f"M-{number}", "TEST", DAY, DAY + timedelta(days=1), objects, 0.012)

    return "".join(format_cdm_kvn([(message(number), [])]) for number in numbers)


def load(warehouse, folder, texts, **settings):
    """Load texts by file name, as one run."""
    paths = [write(folder, name, text) for name, text in texts.items()]
    return nearpass.ingest(warehouse, nearpass.IngestRequest(paths, **settings))


def loaded_rows(warehouse, skip=()):
    with warehouse.reading() as connection:
        return {
            name: connection.execute(f"from ({query}) order by all").fetchall()
            for name, query in _LOADED.items()
            if name not in skip
        }


def as_released(warehouse, path):
    """A copy with only the tables and columns of release 0.1, which stored the same rows in them."""
    with duckdb.connect(path) as connection:
        connection.execute("".join(script for number, script in schema.migrations().items() if number <= 10))
        tables = connection.execute(
            "select table_name, string_agg(column_name) from duckdb_columns() "
            "where not internal and table_name != 'schema_state' group by all"
        ).fetchall()
        connection.execute(
            f"update schema_state set format_version = 10; attach '{warehouse.path}' as new (read_only)"
        )
        for table, columns in tables:
            if connection.execute(f"from new.{table} limit 1").fetchall():
                connection.execute(f"insert into {table} by name select {columns} from new.{table}")
        for sequence in ("run_ids", "session_ids", "observation_ids"):
            connection.execute(f"select nextval('{sequence}') from range(100)").fetchall()
    return nearpass.Warehouse(path)
