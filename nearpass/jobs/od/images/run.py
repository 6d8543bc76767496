"""The orbit of an imaging satellite from the ground points of its own pictures."""

from datetime import datetime

import numpy as np

from nearpass.astro.constants import EARTH_RADIUS_KM
from nearpass.astro.dynamics.arc import Orbit
from nearpass.astro.dynamics.forces import Forces
from nearpass.astro.earth.frames import itrf_to_gcrs
from nearpass.astro.earth.time import as_times
from nearpass.astro.errors import NearpassError
from nearpass.astro.navigation.choices import Frame
from nearpass.astro.navigation.fixes import Fixes, FixModel
from nearpass.astro.navigation.solve import solve
from nearpass.astro.orbits.kepler import elements_from_state
from nearpass.astro.progress import SILENT, Progress
from nearpass.clock import as_utc
from nearpass.formats.identifiers import catalogue_number
from nearpass.jobs.od.first_guess import Guess, catalogue_guess
from nearpass.jobs.od.images.request import GivenState, ImagesRequest
from nearpass.jobs.od.images.rows import fix_residual_rows
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.core.runs import Run, RunSpec, digest, find_run
from nearpass.warehouse.stores.catalogue import resolve_object
from nearpass.warehouse.stores.solutions import Solution, write_solutions


def od_images(warehouse: Warehouse, request: ImagesRequest, progress: Progress = SILENT) -> Run:
    """Fit an orbit to fixes, and store it at the epoch asked for, else at the last fix."""
    fixes, guess = request.fixes, _first_guess(warehouse, request)
    epoch_utc = as_utc(request.epoch_utc or fixes.time_utc[-1].item())
    parameters = {**vars(request), "fixes": len(fixes), "satellite": guess.norad_id, "epoch_utc": epoch_utc}
    spec = RunSpec("od images", parameters, digest(fixes, guess), request.simulated or guess.simulated)
    if run := find_run(warehouse, spec):
        return run

    _check_pointing(fixes, guess.orbit)
    result = solve(fixes, guess.orbit, request.errors, request.optimiser, request.simplex, request.use_prior)
    quality = result.judge(float(np.median(fixes.sigma_km)), fixes.time_utc[-1])
    solution = Solution.of_fit(
        "images",
        result,
        quality,
        epoch_utc,
        norad_id=guess.norad_id,
        source_element_set_id=guess.element_set_id,
        residuals=fix_residual_rows(fixes, result),
    )
    counts = {"fixes": len(fixes), "rejected": int((~result.fit.used).sum())}
    return write_solutions(warehouse, spec, [solution], counts, progress=progress)


def _first_guess(warehouse: Warehouse, request: ImagesRequest) -> Guess:
    if request.state is None:
        norad_id = resolve_object(warehouse, request.satellite or 0)
        last_utc = request.fixes.time_utc[-1].item()
        return catalogue_guess(warehouse, norad_id, last_utc, request.max_age_days, request.forces)
    orbit = _given_orbit(request.state, request.fixes.time_utc[0].item(), request.forces)
    if request.satellite is None:
        return Guess(orbit)
    # A satellite just launched has a number before it has elements.
    return Guess(orbit, catalogue_number(request.satellite) or resolve_object(warehouse, request.satellite))


def _given_orbit(given: GivenState, default_utc: datetime, forces: Forces) -> Orbit:
    epoch_utc = as_times(as_utc(given.epoch_utc or default_utc))
    r_km, v_km_s = np.array(given.values, float).reshape(2, 3)
    if Frame(given.frame) is Frame.ITRF:
        r_km, v_km_s = itrf_to_gcrs(epoch_utc, r_km, v_km_s)
    with np.errstate(all="ignore"):
        axis_km, eccentricity, *_ = elements_from_state(r_km, v_km_s)
    if not (eccentricity < 1.0 and axis_km * (1.0 - eccentricity) > EARTH_RADIUS_KM):
        raise NearpassError(
            f"Read in {given.frame.upper()}, the state {'hits the Earth' if not axis_km < 0 else 'escapes'}. "
            "It must be in km and km/s; --frame says whether it is inertial (gcrs) or Earth-fixed (itrf)."
        )
    return Orbit(epoch_utc, np.concatenate([r_km, v_km_s]), forces)


def _check_pointing(fixes: Fixes, guess: Orbit) -> None:
    states = guess.states(fixes.time_utc)
    skyward = np.isnan(FixModel(fixes).residuals_km(states)[:, 0])
    if skyward.any() and np.isfinite(states).all():
        raise NearpassError(
            f"At {fixes.time_utc[skyward][0]} the camera would look past the Earth. Check roll_deg and "
            "pitch_deg, which count from straight down."
        )
