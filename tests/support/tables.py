"""Tables of states sampled from the sgp4 package, and ways to hand them to Nearpass."""

import numpy as np
import polars as pl

from nearpass.astro.earth.frames import teme_to_gcrs
from nearpass.astro.earth.time import add_seconds, as_times
from nearpass.astro.trajectories.ephemeris import Segment
from nearpass.astro.trajectories.interface import Trajectories
from nearpass.astro.trajectories.sources import EPHEMERIS, Sources, Table
from nearpass.formats.element_sets import to_frame
from nearpass.warehouse.core.runs import RunSpec, write_run
from nearpass.warehouse.stores.ephemerides import store_trajectories
from tests.support.reference_sgp4 import satrecs_of, teme

GROWTH = np.array([[0.01, 0.0, 0.0, 30.0], [0.03, 0.02, 0.0, 30.0], [0.02, 0.0, 0.0, 30.0]])


def sampled(elements, origin_utc, from_s, to_s, step_s=60.0):
    """A segment along one element set."""
    t_s = np.linspace(from_s, to_s, max(round((to_s - from_s) / step_s), 1) + 1).round(6)
    [r_km], [v_km_s] = teme(satrecs_of(elements), origin_utc, t_s)
    times_utc = add_seconds(origin_utc, t_s)
    return Segment(times_utc, *teme_to_gcrs(times_utc, r_km, v_km_s))


def with_tables(elements, origin_utc, span_s, tables, alone=()):
    """Trajectories in which each (row, fitted set, segments) is an ephemeris. Rows in `alone` have nothing else."""
    ids, issued_utc = np.arange(len(elements)), as_times(origin_utc)
    tables = tuple(
        Table(
            row,
            EPHEMERIS,
            row if row in alone else 10_000 + number,
            fitted,
            tuple(segments),
            GROWTH,
            issued_utc,
        )
        for number, (row, fitted, segments) in enumerate(tables)
    )
    sources = Sources(add_seconds(origin_utc, np.array([0.0, span_s])), tables=tables)
    return Trajectories(elements, origin_utc, ids, set_ids=ids, sources=sources)


def store(warehouse, norad_id, fitted, segments=None, growth=GROWTH, **columns):
    """Store one ephemeris or, without segments, what `columns` describe."""
    row = {"norad_id": norad_id, "source": "ephemeris", "method": "test", "simulated": True, **columns}
    row.setdefault("issued_utc", segments and segments[0].times_utc[0].item())
    described = pl.DataFrame([{**row, "growth": np.ravel(growth).tolist()}])

    def write(connection, run_id):
        store_trajectories(
            connection, run_id, described, to_frame(fitted, [norad_id]), [segments] if segments else ()
        )

    return write_run(
        warehouse, RunSpec("ingest", row, str(np.random.default_rng().random())), {}, write=write
    )
