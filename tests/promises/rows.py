"""Comparing today's rows with a release's, in the release's columns and in any order."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class Tolerance:
    """Floats may differ by the larger of `relative` and `absolute`, and times by `seconds`. All else is exact."""

    relative: float
    absolute: float = 0.0
    seconds: float = 0.0


@dataclass(frozen=True)
class Correction:
    """A wrong result of a release: `columns` of the rows of `name` for which `where` holds.

    `to` gives the right value from the released row. Without it, those cells are not compared. Without
    `columns`, those rows are not compared, so they may come or go. Today's rows and the release's both go
    through `where`, which should therefore read columns that did not change.
    """

    name: str
    reason: str
    where: Callable[[dict], bool]
    columns: tuple[str, ...] = ()
    to: Callable[[dict], object] | None = None

    def apply(self, rows, released):
        if not self.columns:
            return [row for row in rows if not self.where(row)]
        if self.to and not released:
            return rows
        return [
            row | dict.fromkeys(self.columns, self.to(row) if self.to else None) if self.where(row) else row
            for row in rows
        ]


def differences(name, released, today, tolerance, corrections=()):
    """One line for each column that differs, and for each correction that is not needed. Rows are dicts."""
    own = [correction for correction in corrections if correction.name == name]
    found = _differences(released, today, tolerance, own) or [
        f"the correction '{correction.reason}' is not needed"
        for correction in own
        if not _differences(released, today, tolerance, [other for other in own if other is not correction])
    ]
    return [f"{name}: {line}" for line in found]


def _differences(released, today, tolerance, corrections):
    for correction in corrections:
        released, today = correction.apply(released, True), correction.apply(today, False)
    if len(released) != len(today):
        return [f"{len(released)} rows became {len(today)}"]
    if not released:
        return []
    if lost := [column for column in released[0] if column not in today[0]]:
        return [f"column {column} is gone" for column in lost]
    # Exact columns lead the order, so that noise does not pair the wrong rows.
    columns = sorted(
        released[0], key=lambda c: any(isinstance(r[c], float | datetime | list) for r in released)
    )
    if all(old[c] == new[c] for old, new in zip(released, today, strict=True) for c in columns):
        return []
    # Each column alone comes first, because one changed key would misalign every other column.
    alone = [line for column in columns for line in _unequal(released, today, [column], tolerance)]
    return alone or _unequal(released, today, columns, tolerance)


def _unequal(released, today, columns, tolerance):
    old, new = (sorted(([row[c] for c in columns] for row in rows), key=_order) for rows in (released, today))
    for index, column in enumerate(columns):
        # A collision probability matters at sizes far below any absolute tolerance.
        within = Tolerance(tolerance.relative) if "pc" in column.split("_") else tolerance
        pairs = ((a[index], b[index]) for a, b in zip(old, new, strict=True))
        if unequal := [pair for pair in pairs if not _close(*pair, within)]:
            return [f"column {column} differs: {unequal[0][0]!r} became {unequal[0][1]!r}"]
    return []


def _order(value):
    if isinstance(value, list | tuple):
        return 0, [_order(item) for item in value]
    if isinstance(value, int | float) and not math.isnan(value):
        return 1, value
    return 2, str(value)


def _close(old, new, tolerance):
    if isinstance(old, float) and isinstance(new, int | float):
        both_nan = math.isnan(old) and math.isnan(new)
        return both_nan or math.isclose(old, new, rel_tol=tolerance.relative, abs_tol=tolerance.absolute)
    if isinstance(old, datetime) and isinstance(new, datetime):
        return abs((new - old).total_seconds()) <= tolerance.seconds
    if isinstance(old, list | tuple) and isinstance(new, list | tuple):
        return len(old) == len(new) and all(_close(a, b, tolerance) for a, b in zip(old, new, strict=True))
    return old == new
