"""Downloading catalogues from CelesTrak and Space-Track, within each service's rules."""

import logging
from datetime import datetime, timedelta

from nearpass.astro.errors import NearpassError
from nearpass.astro.progress import SILENT, Progress
from nearpass.clock import utc_now
from nearpass.formats.source import sources_from_bytes
from nearpass.jobs.fetch.downloads import last_download, last_refusal, note_downloads, note_refusal
from nearpass.jobs.fetch.request import (
    CelestrakRequest,
    Query,
    SpacetrackRequest,
)
from nearpass.jobs.fetch.services import TooOften, download, session
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.core.runs import Run, RunSpec
from nearpass.warehouse.ingest.loading import ReadFile, store_files
from nearpass.warehouse.ingest.recognition import read_file

_BACK_OFF = timedelta(hours=2)

log = logging.getLogger(__name__)


def fetch(
    warehouse: Warehouse, request: CelestrakRequest | SpacetrackRequest, progress: Progress = SILENT
) -> Run | None:
    """Download and load whatever is due; None if all of it was fetched too recently.

    The first failure ends the job and stores nothing of that download. Those before it are kept, as the
    service would refuse to send them again.
    """
    spec, base = RunSpec("fetch", request), str(request.base_url)
    due = [query for query in request.queries() if _is_due(warehouse, base, query)]
    if not due:
        return None
    _check_back_off(warehouse, base)
    files: list[ReadFile] = []
    times: dict[str, datetime] = {}
    failure = None
    try:
        with session(base, request.timeout_s, request.LOGIN) as client:
            for done, query in enumerate(due):
                progress("Downloading", done, len(due))
                sources = sources_from_bytes(base + query.path, download(client, query.path))
                files += [read_file(source) for source in sources]
                times[base + query.path] = utc_now()
    except NearpassError as error:
        failure = error
        if isinstance(error, TooOften):
            note_refusal(warehouse, base, utc_now())
        if not files:
            raise
    run = store_files(warehouse, spec, files)
    note_downloads(warehouse, times)
    if failure:
        raise NearpassError(f"{failure}\nWhat was downloaded before that is loaded, in run {run.run_id}.")
    return run


def _is_due(warehouse: Warehouse, base: str, query: Query) -> bool:
    if query.once and (pulled_utc := last_download(warehouse, base + query.path)):
        log.info("%s: fetched on %s, and the service allows it only once.", query.what, pulled_utc.date())
        return False
    last_utc = last_download(warehouse, base + (query.family or query.path), or_longer=bool(query.family))
    if last_utc and utc_now() < last_utc + query.interval:
        log.info(
            "%s: last fetched at %s, and the service allows the next at %s.",
            *(query.what, _clock(last_utc), _clock(last_utc + query.interval)),
        )
        return False
    return True


def _check_back_off(warehouse: Warehouse, base: str) -> None:
    refused_utc = last_refusal(warehouse, base)
    if refused_utc and utc_now() < refused_utc + _BACK_OFF:
        raise NearpassError(
            f"{base} refused a request at {_clock(refused_utc)}, and blocks clients that keep asking. "
            f"Try again after {_clock(refused_utc + _BACK_OFF)}."
        )


def _clock(time_utc: datetime) -> str:
    return f"{time_utc:%Y-%m-%d %H:%M:%S} UTC"
