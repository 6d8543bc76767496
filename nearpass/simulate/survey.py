"""A seeded night of survey observations, of objects that are as far from their elements as the model says.

The errors are applied to the orbit and carried by Kepler's equation, so they test the linear theory that
association uses. Clusters are those of the catalogue. An uncatalogued object flies a catalogued orbit with
another node and phase.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints, Times, Vectors, dot, norm, unit, unrotate
from nearpass.astro.association.groups import Groups, joined
from nearpass.astro.association.orbit_fit import turn_about_pole
from nearpass.astro.association.paths import Paths
from nearpass.astro.constants import ARCSEC, MU_KM3_S2, TWO_PI
from nearpass.astro.earth.angles import computed_angles
from nearpass.astro.earth.frames import gcrs_from_teme, geodetic_to_itrf, itrf_to_gcrs, rtn_axes
from nearpass.astro.earth.sun import sun_gcrs_km, sunlight_margin
from nearpass.astro.earth.time import add_seconds
from nearpass.astro.errors import NearpassError
from nearpass.astro.orbits.kepler import propagate_kepler

_SINE_OF_HORIZON, _SINE_OF_DUSK = np.sin(np.radians(15.0)), np.sin(np.radians(-10.0))
_GRID_S = 60.0
_TRIALS, _MOST_ROUNDS = 20_000, 100
_REVISIT_S, _LEAST_GAP_S = (1800.0, 7200.0), 900.0
_LONGEST_SESSION_S, _LONGEST_SESSION_TURN = 240.0, np.radians(2.0)


@dataclass(frozen=True)
class Survey:
    """One station observes whatever is sunlit and high enough, during the dark part of `hours`."""

    sessions: int = 100
    seed: int = 0
    hours: float = 24.0
    latitude_deg: float = 28.3
    longitude_deg: float = -16.5
    height_m: float = 2400.0
    points: int = 8
    noise_arcsec: float = 1.0
    outlier_share: float = 0.005
    uncatalogued_share: float = 0.1
    visits: int = 2
    """An object is seen again after a half to two hours, until this many sessions, while it can be."""


class Observed(NamedTuple):
    """A row for each session; times and angles have a column for each point."""

    element: Ints
    """The element set of the object, or of the one whose orbit an uncatalogued object shares."""
    catalogued: Bools
    time_utc: Times
    ra: Floats
    dec: Floats
    range_km: Floats


class _Truth(NamedTuple):
    """For each object: the catalogued, then an uncatalogued twin of each."""

    path: Ints
    shift_s: Floats
    spin: Floats
    """Turn of the orbit about the Earth's axis."""
    errors_km: Floats
    """Radial, its rate, cross-track, its rate, and the semi-major axis."""


class _Visits(NamedTuple):
    body: Ints
    t_s: Floats


def simulate_survey(paths: Paths, survey: Survey) -> Observed:
    """From the origin of the paths' trajectories."""
    rng = np.random.default_rng(survey.seed)
    count, origin_utc = len(paths.trajectories), paths.trajectories.origin_utc
    truth = _draw_errors(paths, rng)
    body, start_s = _choose_visits(paths, truth, survey, rng)
    path = truth.path[body]
    length_s = np.minimum(_LONGEST_SESSION_S, _LONGEST_SESSION_TURN / paths.motion_rad_s[path])
    t_s = np.round(start_s[:, None] + length_s[:, None] * np.linspace(0.0, 1.0, survey.points), 3)
    epoch_s = np.full(2 * count, np.inf)
    np.minimum.at(epoch_s, body, start_s)
    r_km, v_km_s = _true_states(paths, truth, body, epoch_s[body], t_s)

    utc = add_seconds(origin_utc, t_s)
    to_gcrs = gcrs_from_teme(utc[:, :1]).swapaxes(-1, -2)
    r_km, v_km_s, site_km = unrotate(to_gcrs, r_km), unrotate(to_gcrs, v_km_s), _site_km(survey, utc)
    ra, dec = computed_angles(utc, r_km, v_km_s, site_km, False)
    gross = np.where(rng.random(ra.shape) < survey.outlier_share, 100.0, 1.0)
    east, north = survey.noise_arcsec * ARCSEC * gross * rng.standard_normal((2, *ra.shape))
    ra, dec = (ra + east / np.cos(dec)) % TWO_PI, np.arcsin(np.sin(dec + north))
    observed = Observed(body % count, body < count, utc, ra, dec, norm(r_km - site_km))
    # An error far out in the tail can leave no orbit at all.
    sound = np.flatnonzero(np.isfinite(ra).all(axis=1))
    return Observed._make(column[sound] for column in observed)


def _draw_errors(paths: Paths, rng: np.random.Generator) -> _Truth:
    count = len(paths.trajectories)
    # The least of exponential variates over their weights is a draw by weight.
    with np.errstate(divide="ignore"):
        race = (rng.exponential(size=paths.weight.shape) / paths.weight).ravel()
    order = np.argsort(np.repeat(paths.index, 2), kind="stable")
    winners = order[Groups.of_sizes(2 * np.bincount(paths.index)).argmin(race[order])]
    path, behaviour = np.divmod(np.tile(winners, 2), 2)
    scales_km, dof = paths.scales_rtn_km[path, behaviour], paths.dof[path, behaviour]
    tails = np.sqrt(dof / rng.chisquare(dof))
    lead_km = scales_km[:, 1] * tails[:, 0] * rng.standard_normal(2 * count)
    errors_km = scales_km[:, [0, 0, 2, 2, 0]] * tails[:, 1:] * rng.standard_normal((2 * count, 5))
    errors_km[:, 4] -= paths.sinking[path] * lead_km
    shift_s = lead_km / paths.speed_km_s[path]
    shift_s[count:] = rng.uniform(-np.pi, np.pi, count) / paths.motion_rad_s[path[count:]]
    return _Truth(
        path, shift_s, np.concatenate([np.zeros(count), rng.uniform(0.0, TWO_PI, count)]), errors_km
    )


def _choose_visits(paths: Paths, truth: _Truth, survey: Survey, rng: np.random.Generator) -> _Visits:
    count, grid_s = len(paths.trajectories), np.arange(0.0, survey.hours * 3600.0, _GRID_S)
    utc = add_seconds(paths.trajectories.origin_utc, grid_s)
    to_teme = gcrs_from_teme(utc[0])
    site_km, sun_km = unrotate(to_teme, _site_km(survey, utc)), unrotate(to_teme, sun_gcrs_km(utc))
    dark = dot(unit(site_km), unit(sun_km)) < _SINE_OF_DUSK

    found = _Visits(np.zeros(0, np.int64), np.zeros(0))
    for _ in range(_MOST_ROUNDS if dark.any() else 0):
        body = rng.integers(count, size=_TRIALS) + count * (rng.random(_TRIALS) < survey.uncatalogued_share)
        gaps_s = rng.uniform(*_REVISIT_S, (_TRIALS, survey.visits))
        t_s = (rng.choice(grid_s[dark], _TRIALS)[:, None] + np.cumsum(gaps_s, axis=1) - gaps_s[:, :1]).ravel()
        body, t_s = np.repeat(body, survey.visits), t_s + rng.uniform(0.0, _GRID_S, t_s.size)
        node = np.minimum(t_s // _GRID_S, len(grid_s) - 1).astype(int)
        r_km = turn_about_pole(paths.states(truth.path[body], t_s + truth.shift_s[body])[0], truth.spin[body])
        high = dot(unit(r_km - site_km[node]), unit(site_km[node])) > _SINE_OF_HORIZON
        seen = high & dark[node] & (t_s < grid_s[-1]) & (sunlight_margin(r_km, sun_km[node]) > 0.0)
        found = joined([found, _Visits(body[seen], t_s[seen])])
        order = np.lexsort((found.t_s, found.body))
        crowded = (np.diff(found.body[order]) == 0) & (np.diff(found.t_s[order]) < _LEAST_GAP_S)
        found = _Visits._make(np.delete(column, order[1:][crowded]) for column in found)
        if len(found.body) >= survey.sessions:
            order = np.argsort(found.t_s[: survey.sessions])
            return _Visits(found.body[order], found.t_s[order])
    raise NearpassError(
        f"The station sees only {len(found.body)} of {survey.sessions} sessions in that time."
    )


def _true_states(
    paths: Paths, truth: _Truth, body: Ints, epoch_s: Floats, t_s: Floats
) -> tuple[Vectors, Vectors]:
    """SGP4, plus the difference between two Kepler orbits that part at `epoch_s` by the drawn errors."""
    path, shift_s = truth.path[body], truth.shift_s[body]
    r_km, v_km_s = paths.states(path, epoch_s + shift_s)
    radial, radial_rate, cross, cross_rate, axis = truth.errors_km[body].T
    axes, motion, zero = rtn_axes(r_km, v_km_s), paths.motion_rad_s[path, None], np.zeros(len(body))
    moved_km = r_km + unrotate(axes, np.stack([radial + axis, zero, cross], axis=-1))
    heading = unit(v_km_s + motion * unrotate(axes, np.stack([radial_rate, zero, cross_rate], axis=-1)))
    axis_km = 1.0 / (2.0 / norm(r_km) - dot(v_km_s, v_km_s) / MU_KM3_S2) + axis
    with np.errstate(invalid="ignore"):
        moved_km_s = heading * np.sqrt(MU_KM3_S2 * (2.0 / norm(moved_km) - 1.0 / axis_km))[:, None]

    since_s = t_s - epoch_s[:, None]
    true = propagate_kepler(moved_km[:, None], moved_km_s[:, None], since_s)
    nominal = propagate_kepler(r_km[:, None], v_km_s[:, None], since_s)
    r_km, v_km_s = paths.states(path[:, None], t_s + shift_s[:, None])
    spin = truth.spin[body, None]
    return turn_about_pole(r_km + true[0] - nominal[0], spin), turn_about_pole(
        v_km_s + true[1] - nominal[1], spin
    )


def _site_km(survey: Survey, utc: Times) -> Vectors:
    latitude, longitude = np.radians([survey.latitude_deg, survey.longitude_deg])
    site_km = geodetic_to_itrf(latitude, longitude, np.asarray(survey.height_m / 1e3))
    return itrf_to_gcrs(utc, site_km, np.zeros(3))[0]
