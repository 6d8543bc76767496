"""Passes and admissible time by plain sampling of the sgp4 package, sharing no code with the planner."""

import numpy as np
from scipy.optimize import minimize_scalar

from tests.support.reference_sgp4 import julian, teme

COARSE_S, FINE_S = 120.0, 10.0
EARTH_KM = 6378.137


def passes(satrecs, observers, start_utc, span_s, range_km):
    """For each observer's index, a list of (target's index, time, miss)."""
    t_s = np.arange(-COARSE_S, span_s + 2 * COARSE_S, COARSE_S)
    own_km, _ = teme([satrecs[k] for k in observers], start_utc, t_s)
    found = {observer: [] for observer in observers}
    for first in range(0, len(satrecs), 250):
        r_km, v_km_s = teme(satrecs[first : first + 250], start_utc, t_s)
        # Drag polynomials race a few stale objects round their orbits; those are sampled finely throughout.
        racing = np.any(
            _length(np.diff(r_km, axis=1) - COARSE_S * (v_km_s[:, 1:] + v_km_s[:, :-1]) / 2) > 50, axis=1
        )
        lowest_km, highest_km = (extreme.reduce(_length(r_km), axis=1) for extreme in (np.fmin, np.fmax))
        for observer, track_km in zip(observers, own_km, strict=True):
            # Between samples a radius goes under 50 km beyond those sampled.
            own_radius_km, reach_km = _length(track_km), range_km + 100
            same_heights = (lowest_km < own_radius_km.max() + reach_km) & (
                highest_km > own_radius_km.min() - reach_km
            )
            # No two bound orbits close at more than 22 km/s.
            near = (_length(r_km - track_km) < range_km + 22 * COARSE_S / 2) | racing[:, None]
            for target in first + np.flatnonzero(near.any(axis=1) & (same_heights | racing)):
                if target != observer:
                    nodes_s = t_s[near[target - first]]
                    minima = _minima(satrecs[observer], satrecs[target], start_utc, nodes_s, range_km)
                    found[observer] += [
                        (target, tca_s, miss_km)
                        for tca_s, miss_km in minima
                        if 0 <= tca_s <= span_s and _exists(satrecs[target], start_utc, tca_s)
                    ]
    return found


def admissible(observer, target, start_utc, t_s, sensor, slack=0.0, through_earth=False):
    """Whether every condition holds at each time, with each limit tightened by the fraction `slack`."""
    (own_km, r_km), (own_km_s, v_km_s) = teme([observer, target], start_utc, t_s)
    offset_km, sun = r_km - own_km, _sun_direction(start_utc, t_s)
    range_km = _length(offset_km)
    rate_arcsec_s = np.degrees(_length(np.cross(offset_km, v_km_s - own_km_s)) / range_km**2) * 3600
    phase_deg = np.degrees(np.arccos(-np.sum(offset_km * sun, axis=-1) / range_km))
    sunwards_km = np.sum(r_km * sun, axis=-1)
    lit = (sunwards_km > 0) | (_length(np.cross(r_km, sun)) > EARTH_KM * (1 + slack))
    # The point of the line of sight nearest the Earth's centre counts only if it lies between the two.
    between = (np.sum(own_km * offset_km, axis=-1) < 0) & (np.sum(r_km * offset_km, axis=-1) > 0)
    blocked = between & (_length(np.cross(own_km, r_km)) / range_km < EARTH_KM * (1 + slack))
    return (
        (range_km <= sensor.max_range_km * (1 - slack))
        & (rate_arcsec_s <= sensor.max_rate_arcsec_s * (1 - slack))
        & (phase_deg <= sensor.max_phase_deg * (1 - slack))
        & (180 - phase_deg >= sensor.sun_exclusion_deg * (1 + slack))
        & lit
        & (through_earth | ~blocked)
    )


def _length(vectors):
    return np.sqrt(np.einsum("...i,...i", vectors, vectors))


def _minima(observer, target, start_utc, nodes_s, range_km):
    def distance_km(t_s):
        return _length(np.subtract(*teme([observer, target], start_utc, t_s)[0]))

    t_s = np.unique(nodes_s[:, None] + np.arange(-COARSE_S / 2 - FINE_S, COARSE_S / 2 + 2 * FINE_S, FINE_S))
    d_km = distance_km(t_s)
    dips = (d_km[1:-1] < d_km[:-2]) & (d_km[1:-1] <= d_km[2:]) & (t_s[2:] - t_s[:-2] == 2 * FINE_S)
    for node_s in t_s[1:-1][dips & (d_km[1:-1] < range_km + 22 * FINE_S / 2)]:
        best = minimize_scalar(
            lambda dt_s, node_s=node_s: distance_km(node_s + dt_s)[0] ** 2,
            bounds=(-FINE_S, FINE_S),
            options={"xatol": 1e-4},
        )
        if best.fun <= range_km**2:
            yield node_s + best.x, np.sqrt(best.fun)


def _exists(satrec, start_utc, t_s):
    """Whether sgp4 succeeds all the way from the epoch, tried at 3,000 times."""
    day, fraction = julian(start_utc, 0.0)
    epoch_s = (satrec.jdsatepoch - day + satrec.jdsatepochF - fraction) * 86_400
    if abs(satrec.bstar) < 1e-3 and satrec.altp > 0.08:
        return True
    return not np.isnan(teme([satrec], start_utc, np.linspace(epoch_s, t_s, 3000))[0]).any()


def _sun_direction(start_utc, t_s):
    """The Astronomical Almanac's low-precision formula, good to 0.01 degree, in the equinox of date."""
    days = np.add(*julian(start_utc, t_s)) - 2_451_545.0
    anomaly = np.radians(357.528 + 0.9856003 * days)
    longitude = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    tilt = np.radians(23.439 - 4e-7 * days)
    return np.stack(
        [np.cos(longitude), np.cos(tilt) * np.sin(longitude), np.sin(tilt) * np.sin(longitude)], axis=-1
    )
