"""What a screening or planning run knew of each object, and when it could not follow it.

Runs that overlap are judged by these rows. `catalogue` holds every object that the run had an orbit for, and
`trajectories` those of them that exist during the span.
"""

import numpy as np
import polars as pl

from nearpass.astro.arrays import Floats, Ints, Times
from nearpass.astro.earth.time import add_seconds
from nearpass.astro.trajectories.interface import Trajectories
from nearpass.astro.trajectories.sources import ELEMENTS, EPHEMERIS
from nearpass.warehouse.stores.catalogue import UNCOVERED, Catalogue
from nearpass.warehouse.stores.trajectories import source_names


def orbit_rows(catalogue: Catalogue, trajectories: Trajectories) -> pl.DataFrame:
    """A row for each object, with its best source and the time of the newest knowledge of its orbit."""
    rows, alive = trajectories.rows, _places(catalogue, trajectories)
    ranked = np.lexsort((rows.kind, rows.owner))
    best = ranked[np.flatnonzero(np.diff(rows.owner[ranked], append=-1))]
    set_ids, kinds = catalogue.element_set_ids.copy(), np.full(len(catalogue), ELEMENTS)
    epochs_utc = catalogue.elements.epoch_utc.copy()
    set_ids[alive], kinds[alive] = rows.set_id[best], rows.kind[best]
    epochs_utc[alive] = _known_utc(catalogue, trajectories)[best]
    return catalogue.frame.select(
        "norad_id", element_set_id=set_ids, epoch_utc=epochs_utc, source=source_names(kinds)
    )


def stretch_rows(catalogue: Catalogue, trajectories: Trajectories) -> pl.DataFrame:
    """Rows for `source_stretches`. Each reaches to the next, so that every instant has exactly one."""
    rows, stretches = trajectories.rows, slice(len(trajectories), None)
    owner = rows.owner[stretches]
    is_first = np.diff(owner, prepend=-1) != 0
    frame = pl.DataFrame(
        {
            "norad_id": trajectories.norad_ids[owner],
            "start_utc": add_seconds(
                trajectories.origin_utc, np.where(is_first, 0.0, rows.from_s[stretches])
            ),
            "source": source_names(rows.kind[stretches]),
            "epoch_utc": _known_utc(catalogue, trajectories)[stretches],
        }
    )
    start_utc = pl.when(pl.Series(~is_first)).then("start_utc")
    return frame.with_columns(start_utc=start_utc, end_utc=start_utc.shift(-1))


def gap_rows(
    catalogue: Catalogue,
    trajectories: Trajectories,
    first_s: Floats,
    last_s: Floats,
    span_s: float,
    erratic_from_s: Floats | None = None,
) -> pl.DataFrame:
    """Rows for `coverage_gaps`, from the first and last second of each object of `trajectories`."""
    alive = _places(catalogue, trajectories)
    absent = np.setdiff1d(np.arange(len(catalogue)), alive)
    reasons = np.where(catalogue.has_table, UNCOVERED, "decayed")
    late, early = first_s > 0.0, last_s < span_s
    holed, from_s, to_s = trajectories.gaps(first_s, last_s)

    def gaps(index: Ints, from_s: Floats | float, to_s: Floats | float, reason: str = "") -> pl.DataFrame:
        start_utc, end_utc = (
            add_seconds(trajectories.origin_utc, np.broadcast_to(t_s, len(index))) for t_s in (from_s, to_s)
        )
        columns = {"norad_id": catalogue.norad_ids[index], "start_utc": start_utc, "end_utc": end_utc}
        why = [reason] * len(index) if reason else reasons[index].tolist()
        return pl.DataFrame({**columns, "reason": pl.Series(why, dtype=pl.String)})

    parts = [
        gaps(absent, 0.0, span_s),
        gaps(alive[late], 0.0, first_s[late]),
        gaps(alive[early], last_s[early], span_s),
        gaps(alive[holed], from_s, to_s, UNCOVERED),
    ]
    if erratic_from_s is not None:
        erratic = np.isfinite(erratic_from_s)
        parts.append(gaps(alive[erratic], erratic_from_s[erratic], span_s, "erratic"))
    return pl.concat(parts)


def _places(catalogue: Catalogue, trajectories: Trajectories) -> Ints:
    return np.searchsorted(catalogue.norad_ids, trajectories.norad_ids)


def _known_utc(catalogue: Catalogue, trajectories: Trajectories) -> Times:
    """By row of the trajectories: the epoch of the object's element set or, if later, the issue of its ephemeris."""
    rows = trajectories.rows
    known_utc = catalogue.elements.epoch_utc[_places(catalogue, trajectories)[rows.owner]]
    issued_utc = {table.set_id: table.issued_utc for table in catalogue.tables}
    for row in np.flatnonzero(rows.kind == EPHEMERIS):
        known_utc[row] = np.maximum(
            known_utc[row], np.minimum(issued_utc[rows.set_id[row]], trajectories.origin_utc)
        )
    return known_utc
