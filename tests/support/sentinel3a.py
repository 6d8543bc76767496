"""The real orbit of Sentinel-3A, as the truth for fits to simulated fixes."""

import numpy as np

from nearpass.astro.arrays import rotate
from nearpass.astro.dynamics.arc import Orbit
from nearpass.astro.dynamics.forces import Forces
from nearpass.astro.earth.frames import itrf_to_gcrs, rtn_axes
from nearpass.astro.earth.time import seconds_since, to_utc
from nearpass.astro.estimation.forecast import forecast
from nearpass.astro.navigation.choices import Optimiser
from nearpass.astro.navigation.fixes import exact_fixes, with_noise
from nearpass.astro.navigation.solve import GuessErrors, solve
from nearpass.astro.trajectories.interface import Trajectories
from tests.support.reference_sgp4 import elements_of, satrecs_from_file

NORAD_ID = 41335
ORBIT_FILE = "orbits/ssas3a20.b18358.e19003.DG_.sp3"
TLE_FILE = "orbits/sentinel3a_20181220_20190103.tle"
SIGMA_KM = 0.0034
REVOLUTION_MIN, SPAN_MIN = 101, 318


def precise_orbit(data):
    """UTC and GCRS states, one a minute."""
    lines = (data / ORBIT_FILE).read_text().splitlines()
    stamps = [[int(float(word)) for word in line.split()[1:]] for line in lines if line.startswith("* ")]
    times = to_utc(np.array(["{}-{:02}-{:02}T{:02}:{:02}:{:02}".format(*s) for s in stamps], "M8[us]"), "TAI")
    r_km, v_dm_s = (np.array([x.split()[1:4] for x in lines if x.startswith(k + "L74")], float) for k in "PV")
    return times, np.hstack(itrf_to_gcrs(times, r_km, v_dm_s / 1e4))


def draws(data, count, sigma_height_km=np.nan, degree=40, optimiser=Optimiser.BOTH, trials=20):
    """Fits from the latest TLE, each on another stretch of the orbit and with its own noise.

    Gives the errors and the stated sigmas one revolution after the last fix (radial, along and across, in
    m), and how many of the fits said that they were poorly determined.
    """
    times, states = precise_orbit(data)
    tles = elements_of(satrecs_from_file(data / TLE_FILE))
    rng = np.random.default_rng(1)
    errors, sigmas, poor = [], [], 0
    for first in np.linspace(0, len(times) - SPAN_MIN - REVOLUTION_MIN - 1, trials).astype(int):
        rows = first + np.linspace(0, SPAN_MIN, count).astype(int)
        fixes = with_noise(exact_fixes(times[rows], states[rows], SIGMA_KM, sigma_height_km), rng)
        epoch, later = times[rows[-1]], rows[-1] + REVOLUTION_MIN
        fit = solve(fixes, _guess(tles, times[first], epoch, degree), GuessErrors(), optimiser)
        orbit, covariance = fit.at(times[later])
        axes = rtn_axes(states[later, :3], states[later, 3:])
        errors.append(rotate(axes, orbit.state[:3] - states[later, :3]))
        sigmas.append(np.sqrt(np.diag(axes @ covariance[:3, :3] @ axes.T)))
        poor += fit.judge(SIGMA_KM, epoch).poorly_determined
    return 1e3 * np.array(errors), 1e3 * np.array(sigmas), poor


def forecasts(data, days=3, trials=8):
    """Errors and stated sigmas, in m, of fits to six fixes: by fit, minute after the last fix, and RTN axis."""
    times, states = precise_orbit(data)
    tles, rng, found = elements_of(satrecs_from_file(data / TLE_FILE)), np.random.default_rng(1), []
    for first in np.linspace(0, len(times) - SPAN_MIN - days * 1440 - 20, trials).astype(int):
        rows = first + np.linspace(0, SPAN_MIN, 6).astype(int)
        fixes = with_noise(exact_fixes(times[rows], states[rows], SIGMA_KM, np.nan), rng)
        fit = solve(fixes, _guess(tles, times[first], times[rows[-1]], 40), GuessErrors(), Optimiser.BOTH)
        later = rows[-1] + np.arange(days * 1440)
        [segment] = forecast(*fit.at(times[later[0]]), times[later[0]], times[later[-1]])
        axes, nearest = (
            rtn_axes(states[later, :3], states[later, 3:]),
            np.searchsorted(segment.times_utc, times[later]),
        )
        errors = rotate(axes, segment.states(times[later])[:, :3] - states[later, :3])
        found.append((errors, np.sqrt(np.diagonal(segment.covariance_rtn, 0, 1, 2)[nearest, :3])))
    return 1e3 * np.moveaxis(found, 1, 0)


def _guess(tles, known_utc, epoch, degree):
    latest = np.flatnonzero(seconds_since(tles.epoch_utc, known_utc) >= 0.0)[-1]
    return Orbit(epoch, np.concatenate(Trajectories(tles, epoch).gcrs(latest, 0.0)), Forces(degree))


def rms(values):
    return np.sqrt(np.mean(np.square(values), axis=0))
