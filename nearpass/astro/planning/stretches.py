"""Windows and passes of objects whose source changes, or whose table has gaps, during a span."""

from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Floats, Ints
from nearpass.astro.planning.intervals import Intervals, join_touching, overlaps
from nearpass.astro.planning.track import ObserverTrack
from nearpass.astro.trajectories.seams import each_minimum_once


class StretchPasses(NamedTuple):
    """Minima of range in order of window, with the rows of the two stretches on which each was found."""

    window: Ints
    tca_s: Floats
    observer_row: Ints
    target_row: Ints


class Stretches:
    """The stretches of every object, and the observer's track along each of its own."""

    def __init__(self, track: ObserverTrack) -> None:
        self.trajectories = trajectories = track.trajectories
        span_s = np.full(len(trajectories), track.start_s), np.full(len(trajectories), track.end_s)
        first_s, last_s = trajectories.stretch_spans(*span_s, overlap=True)
        rows = np.flatnonzero(first_s < last_s)
        self.rows = rows[np.argsort(trajectories.rows.owner[rows], kind="stable")]
        self.spans = Intervals(trajectories.rows.owner, first_s, last_s).take(self.rows)
        self.covered = join_touching(self.spans)
        self.own_cover = self.covered.take(self.covered.target == track.observer)
        self.tracks = [
            track if row == track.observer else ObserverTrack.of(trajectories, row, first_s[row], last_s[row])
            for row in self.rows[self.spans.target == track.observer]
        ]

    def without_gaps(self, windows: Intervals) -> Intervals:
        """The parts of the windows in which both objects have a trajectory."""
        windows = overlaps(windows, self.covered)[0]
        shared, window, _ = overlaps(_of_one_target(windows), _of_one_target(self.own_cover))
        return shared._replace(target=windows.target[window])

    def passes(self, windows: Intervals, range_km: float) -> tuple[StretchPasses, Floats]:
        """Every minimum within range in the windows, once, and each window's least range."""
        pieces, window, stretch = overlaps(windows, self.spans)
        found, min_range_km = (
            [(np.empty(0, np.int64), np.empty(0), *np.empty((2, 0), np.int64))],
            np.full(len(windows.target), np.inf),
        )
        for track in self.tracks:
            start_s, end_s = np.maximum(pieces.start_s, track.start_s), np.minimum(pieces.end_s, track.end_s)
            met = np.flatnonzero(start_s < end_s)
            searched = Intervals(self.rows[stretch], start_s, end_s).take(met)
            (piece, tca_s), nearest_km = track.passes(searched, range_km)
            np.fmin.at(min_range_km, window[met], nearest_km)
            found.append(
                (window[met][piece], tca_s, np.full(len(piece), track.observer), searched.target[piece])
            )
        passes = StretchPasses(*map(np.concatenate, zip(*found, strict=True)))
        kept = np.flatnonzero(
            each_minimum_once(self.trajectories, passes.observer_row, passes.target_row, passes.tca_s)
        )
        kept = kept[np.lexsort((passes.tca_s[kept], passes.window[kept]))]
        return StretchPasses._make(column[kept] for column in passes), min_range_km


def _of_one_target(intervals: Intervals) -> Intervals:
    return intervals._replace(target=np.zeros_like(intervals.target))
