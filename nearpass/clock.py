"""The present time and users' times, as plain datetimes that hold UTC."""

from __future__ import annotations

from datetime import UTC, datetime


def utc_now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def as_utc(time: datetime) -> datetime:
    """A plain datetime holding UTC. One without an offset is taken to be UTC already."""
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time
