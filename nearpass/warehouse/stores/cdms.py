"""Storing conjunction data messages, each with our own assessment."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import polars as pl

from nearpass.formats.cdm import Cdm
from nearpass.formats.identifiers import catalogue_numbers
from nearpass.warehouse.core.database import Connection, insert, next_id
from nearpass.warehouse.core.queries import fill, literal
from nearpass.warehouse.core.runs import digest
from nearpass.warehouse.stores.cdm_assessment import assessed, with_stored_sizes


class Prepared(NamedTuple):
    """A message with its row of `cdms`, computed before the database is locked."""

    cdm: Cdm
    fingerprint: str
    row: dict[str, Any]


def prepared(cdm: Cdm) -> Prepared:
    # Release 0.1 hashed no covariance method, and its messages must be known again.
    objects = [
        {key: value for key, value in vars(each).items() if key != "covariance_method" or value == "DEFAULT"}
        for each in cdm.objects
    ]
    return Prepared(cdm, digest(vars(cdm) | {"objects": objects}), assessed(cdm))


def store_cdms(
    connection: Connection, cdms: Sequence[Prepared], run_id: int, file_id: int | None = None
) -> pl.DataFrame:
    """Store those messages that are new, and return their rows of `cdms`."""
    new = {each.fingerprint: each for each in cdms}
    duplicates = fill("from cdms where fingerprint in (select unnest($new::varchar[]))", new=list(new))
    for (fingerprint,) in connection.execute(f"select fingerprint {duplicates}").fetchall():
        del new[fingerprint]
    connection.execute(f"insert into repeated_cdms select {run_id}, {literal(file_id)}, cdm_id {duplicates}")
    if not new:
        return pl.DataFrame()
    # The fingerprint stays that of the message as it was read.
    for read, sized in zip(
        list(new.values()), with_stored_sizes(connection, [each.cdm for each in new.values()]), strict=True
    ):
        if sized is not read.cdm:
            new[read.fingerprint] = Prepared(sized, read.fingerprint, assessed(sized))
    rows, objects = [], []
    for cdm_id, (cdm, fingerprint, row) in enumerate(
        new.values(), start=next_id(connection, "cdms", "cdm_id")
    ):
        numbers = {"cdm_id": cdm_id, "run_id": run_id}
        rows.append({**numbers, "file_id": file_id, "fingerprint": fingerprint, **row})
        for role, each in zip(("primary", "secondary"), cdm.objects, strict=True):
            arrays = {
                "state_gcrs": each.state_gcrs.tolist() if cdm.has_states else None,
                "covariance_rtn": each.covariance_rtn.ravel().tolist(),
            }
            objects.append({**numbers, "role": role, **vars(each), **arrays})
    in_satcat = pl.col("catalogue_name").str.to_uppercase().is_in(["SATCAT", "NORAD"])
    norad_id = pl.when(in_satcat).then(catalogue_numbers(pl.col("designator")))
    stored = pl.DataFrame(rows, infer_schema_length=None)
    insert(connection, "cdms", stored)
    insert(
        connection,
        "cdm_objects",
        pl.DataFrame(objects, infer_schema_length=None).with_columns(norad_id=norad_id),
    )
    return stored
