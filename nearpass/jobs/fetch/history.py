"""Space-Track's histories, of which each object's days are pulled once."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta

Span = tuple[date, date]
"""The first day, and the day after the last."""

_PULL = re.compile(r"/gp_history/NORAD_CAT_ID/([\d,]+)/EPOCH/(\d{4}-\d\d-\d\d)--(\d{4}-\d\d-\d\d)/")
# An element set is published some hours after its epoch, so the end of a pull may have been incomplete.
_PUBLISHED_WITHIN = timedelta(hours=12)


def missing_spans(
    objects: Sequence[int], wanted: Span, downloads: Iterable[tuple[str, datetime]], today: date
) -> dict[Span, list[int]]:
    """The spans that no download holds, each with the objects that lack it."""
    held: dict[int, list[Span]] = {number: [] for number in sorted(objects)}
    for path, time_utc in downloads:
        if pull := _PULL.search(path):
            first, end = date.fromisoformat(pull[2]), date.fromisoformat(pull[3])
            if time_utc.date() < today:
                end = min(end, (time_utc - _PUBLISHED_WITHIN).date())
            for number in held.keys() & set(map(int, pull[1].split(","))):
                held[number].append((first, end))
    missing: dict[Span, list[int]] = {}
    for number, spans in held.items():
        for gap in _gaps(wanted, spans):
            missing.setdefault(gap, []).append(number)
    return dict(sorted(missing.items()))


def _gaps(wanted: Span, held: list[Span]) -> Iterator[Span]:
    reached, goal = wanted
    for first, end in sorted(span for span in held if span[0] < min(span[1], goal)):
        if reached < first:
            yield reached, first
        reached = max(reached, end)
    if reached < goal:
        yield reached, goal
