"""Made-up element sets, written in every format without our writers."""

import csv
import io
import json
from datetime import datetime, timedelta

import numpy as np

from nearpass.formats.source import ReadOptions, sources_from_bytes
from nearpass.warehouse.ingest.recognition import read_file

DAY = datetime(2025, 3, 1)

CELESTRAK_SATCAT = """\
OBJECT_NAME,OBJECT_ID,NORAD_CAT_ID,OBJECT_TYPE,OPS_STATUS_CODE,OWNER,LAUNCH_DATE,DECAY_DATE,PERIOD,RCS
SAT 1,2020-001A,1,PAY,+,US,2020-01-19,,95.1,2.5
SAT 2,2020-002A,2,R/B,,PRC,2020-02-03,,95.2,0.5
SAT 3,2020-003A,3,DEB,D,CIS,2020-03-04,2025-03-02,95.3,0.01
"""


def omm(number=1, epoch=DAY, **changes):
    """The keywords of one element set, with no more digits than a TLE holds."""
    random = np.random.default_rng(number)
    return {
        "OBJECT_NAME": f"SAT {number}",
        "OBJECT_ID": f"2020-{number % 999 or 1:03d}A",
        "EPOCH": epoch.isoformat(timespec="microseconds"),
        "MEAN_MOTION": round(random.uniform(13.0, 15.0), 8),
        "ECCENTRICITY": round(random.uniform(0.0, 0.01), 7),
        "INCLINATION": round(random.uniform(0.0, 180.0), 4),
        "RA_OF_ASC_NODE": round(random.uniform(0.0, 360.0), 4),
        "ARG_OF_PERICENTER": round(random.uniform(0.0, 360.0), 4),
        "MEAN_ANOMALY": round(random.uniform(0.0, 360.0), 4),
        "EPHEMERIS_TYPE": 0,
        "CLASSIFICATION_TYPE": "U",
        "NORAD_CAT_ID": number,
        "ELEMENT_SET_NO": 999,
        "REV_AT_EPOCH": int(random.integers(100_000)),
        "BSTAR": float(f"{random.normal() * 1e-4:.4e}"),
        "MEAN_MOTION_DOT": round(random.normal() * 1e-5, 8),
        "MEAN_MOTION_DDOT": 0.0,
    } | changes


def omms(count=3, day=DAY):
    return [
        omm(number, day + timedelta(microseconds=864 * 1_234_567 * (number % 20)))
        for number in range(1, count + 1)
    ]


def as_tle(records):
    from sgp4.api import Satrec
    from sgp4.exporter import export_tle
    from sgp4.omm import initialize

    lines = []
    for record in records:
        initialize(satrec := Satrec(), record)
        lines += [record["OBJECT_NAME"], *export_tle(satrec)]
    return "\n".join(lines) + "\n"


def as_csv(records, **dialect):
    writer = csv.DictWriter(text := io.StringIO(), records[0], lineterminator="\n", **dialect)
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()


def as_kvn(records):
    return "".join(
        "CCSDS_OMM_VERS = 2.0\nCOMMENT a = b\n"
        + "".join(f"{key} = {value}\n" for key, value in record.items())
        for record in records
    )


def as_xml(records):
    bodies = ("".join(f"<{key}>{value}</{key}>" for key, value in record.items()) for record in records)
    messages = "".join(f'<omm version="2.0"><body><data>{body}</data></body></omm>\n' for body in bodies)
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm xmlns="urn:ccsds:schema:ndmxml">\n{messages}</ndm>\n'
    )


FORMATS = {
    "tle": as_tle,
    "csv": as_csv,
    "quoted csv": lambda records: as_csv(records, quoting=csv.QUOTE_ALL),
    "json": lambda records: json.dumps(records, ensure_ascii=False),
    "json of strings": lambda records: json.dumps(
        [{key: str(value) for key, value in record.items()} for record in records],
        indent=1,
        ensure_ascii=False,
    ),
    "json lines": lambda records: "\n".join(json.dumps(record, ensure_ascii=False) for record in records),
    "kvn": as_kvn,
    "xml": as_xml,
}


def read(content, **options):
    """The records of a file's text or bytes without their places, and its source."""
    raw = content.encode() if isinstance(content, str) else content
    [source] = sources_from_bytes("sample", raw, ReadOptions(**options))
    return read_file(source).records.drop("line", "record", strict=False), source


def write(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def contents(warehouse, skip=()):
    """Every row of every table."""
    with warehouse.reading() as connection:
        tables = [name for (name,) in connection.execute("select table_name from duckdb_tables()").fetchall()]
        return {
            name: connection.execute(f"from {name} order by all").fetchall()
            for name in tables
            if name not in skip
        }
