"""Which queries a service's rules allow now, given the downloads and the failed attempts before."""

import logging
from collections.abc import Container, Mapping, Sequence
from datetime import datetime, timedelta

from nearpass.astro.errors import NearpassError
from nearpass.jobs.fetch.attempts import Attempt, Attempts, Outcome
from nearpass.jobs.fetch.request import Query
from nearpass.jobs.fetch.services import LOGIN_PATH

_BACK_OFF, _MIN_WAIT_AFTER_FAILURE = timedelta(hours=2), timedelta(hours=1)
# CelesTrak blocks an address after 50 errors in two hours, and other programs may share the address.
_MAX_ERRORS = 25
# Space-Track allows 30 requests a minute, the login and logout among them.
_MAX_OF_A_FAMILY = 10

log = logging.getLogger(__name__)


def due_queries(
    queries: Sequence[Query],
    base: str,
    downloads: Sequence[tuple[str, datetime]],
    attempts: Attempts,
    now_utc: datetime,
) -> list[Query]:
    """The queries to ask, those that last failed at the end. It is an error if the service must be left alone."""
    failed = _of_service(attempts, base)
    due = [query for query in queries if _is_due(query, downloads, failed, now_utc)]
    waits = {query.path: min(_wait_after_failure(query), _BACK_OFF) for query in queries}
    if due:
        waits = {"": _BACK_OFF, LOGIN_PATH: _MIN_WAIT_AFTER_FAILURE} | waits
    for path, wait in waits.items():
        if (last := failed.get(path)) and last.outcome is Outcome.FAILED and now_utc < last.time_utc + wait:
            what = f"{base}{path} failed" if path else f"{base} refused a request"
            fix = f" Once the login is put right, delete {attempts.path} to try at once."
            raise NearpassError(
                f"{what} at {_clock(last.time_utc)}, and the service blocks clients that keep asking. "
                f"Try again after {_clock(last.time_utc + wait)}.{fix * (path == LOGIN_PATH)}"
            )
    due.sort(key=lambda query: failed[query.path].time_utc if query.path in failed else datetime.min)
    if any(query.family for query in due) and len(due) > _MAX_OF_A_FAMILY:
        log.warning("%d downloads are left for the next fetch.", len(due) - _MAX_OF_A_FAMILY)
        return due[:_MAX_OF_A_FAMILY]
    return due


def check_errors(attempts: Attempts, base: str, now_utc: datetime, answered: Container[str] = ()) -> None:
    """Stop well short of the number of errors for which a service blocks its client.

    `answered` holds the addresses that gave data which is not stored yet.
    """
    failed = _of_service(attempts, base)
    times = sorted(last.time_utc for path, last in failed.items() if base + path not in answered)
    if len(times) >= _MAX_ERRORS and now_utc < times[-_MAX_ERRORS] + _BACK_OFF:
        raise NearpassError(
            f"{_MAX_ERRORS} requests to {base} gave no data within 2 hours, and it blocks clients with many such. "
            f"The rest can be asked after {_clock(times[-_MAX_ERRORS] + _BACK_OFF)}."
        )


def _is_due(
    query: Query, downloads: Sequence[tuple[str, datetime]], failed: Mapping[str, Attempt], now_utc: datetime
) -> bool:
    if (last := failed.get(query.path)) and now_utc < (
        next_utc := last.time_utc + _wait_after_failure(query)
    ):
        log.warning(
            "%s: gave no data at %s, and is not asked again before %s.",
            *(query.what, _clock(last.time_utc), _clock(next_utc)),
        )
        return False
    asked = [*downloads, *((path, last.time_utc) for path, last in failed.items())]
    times = sorted((time for path, time in asked if query.waits_for(path)), reverse=True)[:_MAX_OF_A_FAMILY]
    # Several requests of one fetch each take their interval.
    next_utc = max((time + count * query.interval for count, time in enumerate(times, 1)), default=now_utc)
    if now_utc < next_utc:
        log.info(
            "%s: last asked for at %s, and the service allows the next at %s.",
            *(query.what, _clock(times[0]), _clock(next_utc)),
        )
    return now_utc >= next_utc


def _of_service(attempts: Attempts, base: str) -> dict[str, Attempt]:
    return {key.removeprefix(base): last for key, last in attempts.read().items() if key.startswith(base)}


def _wait_after_failure(query: Query) -> timedelta:
    return max(query.interval, _MIN_WAIT_AFTER_FAILURE)


def _clock(time_utc: datetime) -> str:
    return f"{time_utc:%Y-%m-%d %H:%M:%S} UTC"
