"""The rows behind `Trajectories`: one for each object, then the stretches of objects that have several."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints, Matrices, Times
from nearpass.astro.earth.frames import gcrs_to_teme
from nearpass.astro.earth.time import seconds_since
from nearpass.astro.trajectories.elements import ElementSets
from nearpass.astro.trajectories.kernels import END_SEGMENT, END_STRETCH, FIRST_STRETCH
from nearpass.astro.trajectories.sources import ELEMENTS, GROWTH_TERMS, PREDICTION, Predicted
from nearpass.astro.trajectories.timeline import Piece, Stretch


class Tabulated(NamedTuple):
    """The last three fields of `Packed`."""

    segments_s: Floats = np.empty((0, 2))
    segment_nodes: Ints = np.empty((0, 2), np.int64)
    nodes: Floats = np.empty((0, 7))


@dataclass(frozen=True)
class Covariances:
    t_s: Floats
    rtn: Matrices


@dataclass(frozen=True)
class Rows:
    """An object with several stretches is described by the one that covers most of the span."""

    elements: ElementSets
    owner: Ints
    """The row of the object."""
    kind: Ints
    set_id: Ints
    growth: Floats
    """NaN where the error model applies."""
    covariances: np.ndarray
    """`Covariances`, or None."""
    from_s: Floats
    to_s: Floats
    links: Ints
    """As in `Packed`."""

    @classmethod
    def of_elements(cls, elements: ElementSets, set_ids: Ints) -> "Rows":
        count = len(elements)
        return cls(
            elements,
            np.arange(count),
            np.full(count, ELEMENTS),
            set_ids,
            np.broadcast_to(np.nan, (count, 3, len(GROWTH_TERMS))),
            np.full(count, None),
            np.full(count, -np.inf),
            np.full(count, np.inf),
            np.zeros((count, 4), np.int64),
        )

    @property
    def is_table(self) -> Bools:
        return self.links[:, END_SEGMENT] > 0

    @property
    def has_stretches(self) -> Bools:
        return self.links[:, END_STRETCH] > 0

    @property
    def has_covariance(self) -> Bools:
        return self.covariances.astype(bool)

    def take(self, index: Ints) -> "Rows":
        """A copy of some rows, with their numbers in `owner` and `links` as they were."""
        return Rows(*(getattr(self, field.name)[index] for field in fields(self)))

    def renumbered(self, index: Ints) -> "Rows":
        """Some objects, followed by all of their stretches."""
        number = np.full(len(self.owner), -1)
        number[index] = np.arange(len(index))
        kept = self.take(index)
        linked = kept.has_stretches
        shift = number[kept.links[linked, FIRST_STRETCH]] - kept.links[linked, FIRST_STRETCH]
        kept.links[linked, FIRST_STRETCH : END_STRETCH + 1] += shift[:, None]
        return replace(kept, owner=number[kept.owner])


def with_predictions(rows: Rows, index: Ints, predicted: Predicted, entries: Ints) -> Rows:
    """The objects at `index` follow those entries of `predicted`."""
    rows = rows.take(np.arange(len(rows.owner)))
    _put(rows.elements, index, predicted.elements[entries])
    rows.kind[index], rows.set_id[index] = PREDICTION, predicted.set_ids[entries]
    rows.growth[index] = predicted.growth[entries]
    return rows


def with_timelines(
    rows: Rows, timelines: Mapping[int, Sequence[Stretch]], origin_utc: Times, span_s: Floats
) -> tuple[Rows, Tabulated]:
    """The objects, by row, follow those stretches."""
    count, pieces = len(rows.owner), list[Piece]()
    owners = [owner for owner, stretches in timelines.items() if len(stretches) > 1 for _ in stretches]
    rows = rows.take(np.concatenate([np.arange(count), np.array(owners, np.int64)]))
    for owner, stretches in timelines.items():
        first = owner if len(stretches) == 1 else count
        for row, stretch in enumerate(stretches, first):
            rows.from_s[row], rows.to_s[row] = stretch.from_s, stretch.to_s
            if stretch.pieces:
                table = stretch.pieces[0].table
                _put(rows.elements, [row], table.elements)
                rows.kind[row], rows.set_id[row], rows.growth[row] = table.kind, table.set_id, table.growth
                rows.covariances[row] = _covariances(stretch.pieces, origin_utc)
                rows.links[row, END_STRETCH + 1 :] = len(pieces), len(pieces) + len(stretch.pieces)
                pieces += stretch.pieces
        if len(stretches) > 1:
            count += len(stretches)
            covered_s = np.minimum(rows.to_s[first:count], span_s[1]) - np.maximum(
                rows.from_s[first:count], span_s[0]
            )
            leading = first + int(np.argmax(covered_s))
            _put(rows.elements, [owner], rows.elements[[leading]])
            rows.kind[owner], rows.set_id[owner] = rows.kind[leading], rows.set_id[leading]
            rows.links[owner, : END_STRETCH + 1] = first, count
    return rows, _tabulate(pieces, origin_utc)


def _put(elements: ElementSets, index: Any, others: ElementSets) -> None:
    for field in fields(elements):
        getattr(elements, field.name)[index] = getattr(others, field.name)


def _tabulate(pieces: Sequence[Piece], origin_utc: Times) -> Tabulated:
    ends = np.cumsum([0, *(len(piece.segment.times_utc) for piece in pieces)])
    nodes = np.empty((ends[-1], 7))
    for (*_, segment), first, end in zip(pieces, ends, ends[1:], strict=False):
        nodes[first:end, 0] = seconds_since(origin_utc, segment.times_utc)
        nodes[first:end, 1:4], nodes[first:end, 4:] = gcrs_to_teme(
            segment.times_utc, segment.r_km, segment.v_km_s
        )
    spans_s = np.array([piece[:2] for piece in pieces]).reshape(-1, 2)
    return Tabulated(spans_s, np.column_stack([ends[:-1], ends[1:]]), nodes)


def _covariances(pieces: Sequence[Piece], origin_utc: Times) -> Covariances | None:
    """Those of each piece's own time, and the nearest beyond the stretch's ends."""
    times, matrices = [], []
    for number, (from_s, to_s, _, segment) in enumerate(pieces):
        if segment.covariance_times_utc is not None and segment.covariance_rtn is not None:
            t_s = seconds_since(origin_utc, segment.covariance_times_utc)
            first = np.searchsorted(t_s, from_s) if number else 0
            end = np.searchsorted(t_s, to_s, "right") if number < len(pieces) - 1 else len(t_s)
            times.append(t_s[first:end])
            matrices.append(segment.covariance_rtn[first:end])
    if not sum(map(len, times)):
        return None
    return Covariances(
        *(parts[0] if len(parts) == 1 else np.concatenate(parts) for parts in (times, matrices))
    )
