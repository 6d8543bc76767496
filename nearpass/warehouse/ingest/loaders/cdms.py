"""Loads conjunction data messages. Every ingest imports this module, so it imports the numerics late."""

import logging
from typing import Any

from nearpass.formats.cdm_records import holds_cdms
from nearpass.formats.source import Source
from nearpass.warehouse.ingest.loading import FileKind, Load

_NOTICES_SHOWN = 5

log = logging.getLogger(__name__)


def _read(source: Source) -> list[Any]:
    from nearpass.formats.cdm import read_cdms
    from nearpass.warehouse.stores.cdms import prepared

    return [prepared(cdm) for cdm in read_cdms(source)]


def _store(load: Load, cdms: list[Any]) -> dict[str, int]:
    from nearpass.warehouse.stores.cdms import store_cdms

    rows = store_cdms(load.connection, cdms, load.run_id, load.file_id).to_dicts()
    notices = [row["notice"] for row in rows if row["notice"]]
    [(so_far,)] = load.connection.execute(
        f"select count(notice) from cdms where run_id = {load.run_id}"
    ).fetchall()
    for number, notice in enumerate(notices, start=so_far - len(notices)):
        if number < _NOTICES_SHOWN:
            log.info("%s: %s", load.source.name, notice)
        elif number == _NOTICES_SHOWN:
            log.info("More CDMs have a notice; the view conjunction_messages holds them all.")
    unknown = sum(row["pc_method"] == "unknown" for row in rows)
    return {
        "CDMs": len(rows),
        "unfit_for_2D": sum(bool(row["unfit_for_2d"]) for row in rows),
        **({"unknown_Pc": unknown} if unknown else {}),
        "repaired_CDMs": sum(row["covariance_repaired"] for row in rows),
    }


FILE_KINDS = [FileKind("CDM", holds_cdms, _read, _store, order=5)]
