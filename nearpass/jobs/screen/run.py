"""Conjunction screening: every close approach of chosen primaries, or of all against all."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from nearpass.astro.arrays import Bools, Floats, Ints
from nearpass.astro.earth.time import add_seconds
from nearpass.astro.errors import NearpassError
from nearpass.astro.parallel import chunks, thread_map
from nearpass.astro.probability.hard_body import hard_body_radius_km
from nearpass.astro.progress import SILENT, Progress
from nearpass.astro.screening.description import SLOW_KM_S, describe_approaches
from nearpass.astro.screening.search import Approaches, find_approaches
from nearpass.astro.trajectories.errors.model import ErrorModel
from nearpass.astro.trajectories.interface import Trajectories
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.core.runs import Counts, Run, RunSpec, digest, find_run, write_run
from nearpass.warehouse.stores.catalogue import MAX_AGE_DAYS, Catalogue, catalogue_at, living, resolve_start
from nearpass.warehouse.stores.encounters import store_approaches
from nearpass.warehouse.stores.error_models import load_error_model

_SHORTEST_HOURS, _LONGEST_HOURS = 1.0 / 3600.0, 366 * 24.0
_WIDEST_KM = 100_000.0
_APPROACHES_A_TASK = 8_000

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ScreenRequest:
    """Without `primaries`, given by number or name, every object is screened against every other."""

    primaries: Sequence[int | str] = ()
    start_utc: datetime | None = None
    hours: float = 24.0
    threshold_km: float = 5.0
    max_age_days: float = MAX_AGE_DAYS
    snapshot_id: int | None = None
    solutions: Sequence[int] = ()

    def __post_init__(self) -> None:
        if isinstance(self.primaries, int | str):
            object.__setattr__(self, "primaries", (self.primaries,))
        # 24 and 24.0 must make the same run.
        for name in ("hours", "threshold_km", "max_age_days"):
            object.__setattr__(self, name, float(getattr(self, name)))
        if not _SHORTEST_HOURS <= self.hours <= _LONGEST_HOURS:
            raise NearpassError(
                f"--hours must be from a second to a year ({_LONGEST_HOURS:g}), not {self.hours:g}."
            )
        if not 0.0 < self.threshold_km <= _WIDEST_KM:
            raise NearpassError(
                f"--threshold-km must be more than 0 and at most {_WIDEST_KM:,.0f}, not {self.threshold_km:g}."
            )
        if self.start_utc is not None and not 1957 <= self.start_utc.year < 9000:
            raise NearpassError(f"--start must be a time since 1957, not {self.start_utc.isoformat()}.")


@dataclass(frozen=True)
class Screening:
    """What a run stores."""

    counts: Counts
    approaches: pl.DataFrame
    tables: dict[str, pl.DataFrame]


def screen(warehouse: Warehouse, request: ScreenRequest, progress: Progress = SILENT) -> Run:
    """Store every minimum of range within the threshold, with its geometry and probability of collision."""
    with warehouse.reading():
        start_utc = resolve_start(warehouse, request.start_utc, request.max_age_days, request.snapshot_id)
        request = replace(request, start_utc=start_utc)
        catalogue = catalogue_at(
            warehouse, start_utc, request.max_age_days, request.snapshot_id, request.solutions
        )
        error_model = load_error_model(warehouse, start_utc)
        spec = screen_spec(catalogue, error_model, request)
        if run := find_run(warehouse, spec):
            return run
    return store_screen(warehouse, spec, compute_screen(catalogue, error_model, request, progress))


def screen_spec(catalogue: Catalogue, error_model: ErrorModel, request: ScreenRequest) -> RunSpec:
    primaries = sorted({int(catalogue.norad_ids[catalogue.index_of(name)]) for name in request.primaries})
    parameters = replace(request, primaries=primaries, solutions=sorted(set(request.solutions)))
    return RunSpec("screen", parameters, digest(catalogue.digest, error_model), catalogue.simulated)


def compute_screen(
    catalogue: Catalogue, error_model: ErrorModel, request: ScreenRequest, progress: Progress = SILENT
) -> Screening:
    """The screening of a request that has its start. It needs no warehouse, so it can run anywhere."""
    start_utc, span_s = request.start_utc, request.hours * 3600.0
    assert start_utc is not None
    alive, trajectories, first_s, last_s = living(catalogue, start_utc, span_s, error_model)
    primary_ids = alive.norad_ids[[alive.index_of(name) for name in request.primaries]]
    is_primary = _is_primary(alive, primary_ids)

    found = find_approaches(trajectories, first_s, last_s, request.threshold_km, is_primary, progress)
    approaches = _describe(alive, trajectories, found, is_primary, first_s)
    exclusions = pl.concat([alive.exclusions, _erratic(alive, found, start_utc)])

    coverage = {
        "start_utc": start_utc,
        "end_utc": start_utc + timedelta(seconds=span_s),
        "threshold_km": request.threshold_km,
        "all_against_all": not request.primaries,
        "error_model": error_model.source,
    }
    # The decayed count as screened: their fresher elements withdraw what older ones predicted.
    screened = catalogue.frame.select("norad_id", "element_set_id", "epoch_utc").with_columns(
        is_primary=_is_primary(catalogue, primary_ids)
    )
    counts = {
        "objects": len(alive),
        "left_out": exclusions["norad_id"].n_unique(),
        "conjunctions": len(found.t_s),
        "slow": int((approaches["kind"] == "slow").sum()),
        "co-located_pairs": len(found.colocated),
    }
    tables = {"screenings": pl.DataFrame([coverage]), "screened_objects": screened, "exclusions": exclusions}
    return Screening(counts, approaches, tables)


def store_screen(warehouse: Warehouse, spec: RunSpec, screening: Screening) -> Run:
    if erratic := int((screening.tables["exclusions"]["reason"] == "erratic").sum()):
        log.warning(
            "Objects excluded because SGP4 gives a non-physical orbit: %d. See `exclusions`.", erratic
        )
    return write_run(
        warehouse,
        spec,
        screening.counts,
        screening.tables,
        lambda connection, run_id: store_approaches(connection, run_id, screening.approaches),
    )


def _is_primary(catalogue: Catalogue, primary_ids: Ints) -> Bools:
    return np.isin(catalogue.norad_ids, primary_ids) | (len(primary_ids) == 0)


def _describe(
    catalogue: Catalogue,
    trajectories: Trajectories,
    found: Approaches,
    is_primary: Bools,
    first_s: Floats,
) -> pl.DataFrame:
    """Rows for the `approaches` table, in order of time, with the co-located pairs first."""
    pairs = np.concatenate([found.colocated, np.column_stack([found.one, found.other])])
    pairs = np.where(is_primary[pairs[:, :1]], pairs, pairs[:, ::-1])
    t_s = np.concatenate([first_s[found.colocated[:, 0]], found.t_s])
    frame = catalogue.frame
    radii_km = hard_body_radius_km(frame["size"], frame["object_type"])

    def describe(part: slice) -> pl.DataFrame:
        return pl.DataFrame(describe_approaches(trajectories, pairs[part], t_s[part], radii_km))

    return pl.concat(thread_map(describe, chunks(len(t_s), _APPROACHES_A_TASK))).with_columns(
        primary_id=catalogue.norad_ids[pairs[:, 0]],
        secondary_id=catalogue.norad_ids[pairs[:, 1]],
        primary_element_set_id=catalogue.element_set_ids[pairs[:, 0]],
        secondary_element_set_id=catalogue.element_set_ids[pairs[:, 1]],
        tca_utc=add_seconds(trajectories.origin_utc, t_s),
        simulated=frame["simulated"].to_numpy()[pairs].any(axis=1),
        kind=pl.when(pl.int_range(pl.len()) < len(found.colocated))
        .then(pl.lit("co-located"))
        .when(pl.col("relative_speed_km_s") < SLOW_KM_S)
        .then(pl.lit("slow"))
        .otherwise(pl.lit("fast")),
    )


def _erratic(catalogue: Catalogue, found: Approaches, start_utc: datetime) -> pl.DataFrame:
    erratic = np.isfinite(found.erratic_from_s)
    times = add_seconds(start_utc, found.erratic_from_s[erratic]).astype("datetime64[s]")
    details = [f"SGP4 gives a path that is no orbit, first at {time}" for time in times]
    return catalogue.subset(~erratic, "erratic", details).exclusions.filter(reason="erratic")
