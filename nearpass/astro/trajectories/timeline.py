"""Which of an object's tables is in force when."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Times, norm
from nearpass.astro.earth.time import add_seconds, seconds_since
from nearpass.astro.trajectories.ephemeris import Segment
from nearpass.astro.trajectories.sources import Table

# Segments that meet within this time and distance are one continuous path, as on either side of a burn.
_SAME_TIME_S, _SAME_PLACE_KM = 2e-3, 2e-3
# A table holds at both of its ends, so the element set takes over this much later.
_TICK_S = 1e-6


class Piece(NamedTuple):
    from_s: float
    to_s: float
    table: Table
    segment: Segment


@dataclass
class Stretch:
    """A time in which an object follows one continuous path: pieces of a table or, with none, its element set."""

    from_s: float
    to_s: float
    pieces: list[Piece]


def timeline(tables: Sequence[Table], origin_utc: Times, has_elements: bool) -> list[Stretch]:
    """One object's stretches in order of time. The element set fills whatever the tables leave.

    An object with neither gets one stretch that is never in force.
    """
    stretches: list[Stretch] = []
    for piece in _in_force(tables, origin_utc):
        if stretches and _continues(stretches[-1].pieces[-1], piece, origin_utc):
            stretches[-1].pieces.append(piece)
            stretches[-1].to_s = piece.to_s
        else:
            stretches.append(Stretch(piece.from_s, piece.to_s, [piece]))
    if has_elements:
        ends = [Stretch(-np.inf, -np.inf, []), *stretches, Stretch(np.inf, np.inf, [])]
        stretches += [
            Stretch(before.to_s + _TICK_S, after.from_s - _TICK_S, [])
            for before, after in pairwise(ends)
            if after.from_s - before.to_s > _SAME_TIME_S
        ]
    return sorted(stretches, key=lambda stretch: stretch.from_s) or [Stretch(np.inf, -np.inf, [])]


def _in_force(tables: Sequence[Table], origin_utc: Times) -> list[Piece]:
    """Each segment is laid over those before it, and hides what it covers of them."""
    pieces: list[Piece] = []
    for table in tables:
        for segment in table.segments:
            from_s, to_s = seconds_since(origin_utc, segment.span_utc).tolist()
            before = [old._replace(to_s=min(old.to_s, from_s)) for old in pieces if old.from_s < from_s]
            after = [old._replace(from_s=max(old.from_s, to_s)) for old in pieces if old.to_s > to_s]
            pieces = [*before, Piece(from_s, to_s, table, segment), *after]
    return pieces


def _continues(last: Piece, piece: Piece, origin_utc: Times) -> bool:
    gap_s = piece.from_s - last.to_s
    if piece.table is not last.table or gap_s > _SAME_TIME_S:
        return False
    [end] = last.segment.states(add_seconds(origin_utc, np.array([last.to_s])))
    [start] = piece.segment.states(add_seconds(origin_utc, np.array([piece.from_s])))
    return bool(norm(end[:3] + gap_s * end[3:] - start[:3]) < _SAME_PLACE_KM)
