"""Drifting objects from 850 to 2,000 km, whose errors under the default model are worked out by hand."""

import numpy as np

from nearpass.formats.element_sets import to_frame
from nearpass.warehouse.stores.element_sets import store_snapshot
from tests.support.reference_screening import ORIGIN, formation, joined, random_orbits
from tests.support.reference_sgp4 import satrecs_of, teme

START = ORIGIN.item()
_RNG = np.random.default_rng(0)
_LEADER = random_orbits(_RNG, 1, (1700, 1700), (1900, 1900), (90, 90), (0, 0), (2, 2))
# The first four fly together, above the others, so the first sees some against the Earth and overtakes some.
SHELL = joined(
    formation(_RNG, _LEADER, 4, 300.0),
    random_orbits(_RNG, 30, (850, 1300), (1350, 1700), (61, 119), (0, 0), (0, 6)),
)


def store(warehouse, elements=SHELL, **described):
    """Numbers the objects from 1. `described` gives SATCAT's columns."""
    frame = to_frame(elements, np.arange(len(elements)) + 1).with_columns(**described)
    store_snapshot(warehouse, frame, elements.epoch_utc.max().item(), simulated=True)
    return warehouse


def state(norad_id, utc, elements=SHELL):
    """TEME position and velocity by the sgp4 package."""
    r_km, v_km_s = teme(satrecs_of(elements[[norad_id - 1]]), utc, 0.0)
    return r_km[0, 0], v_km_s[0, 0]


def axes(r_km, v_km_s):
    """Radial, along-track and cross-track unit vectors, as rows."""
    normal = np.cross(r_km, v_km_s)
    return np.array([axis / np.linalg.norm(axis) for axis in (r_km, np.cross(normal, r_km), normal)])


def angle_deg(one, other):
    return np.degrees(np.arccos(one @ other / np.linalg.norm(one) / np.linalg.norm(other)))


def age_days(norad_id, utc, elements=SHELL):
    return (utc - elements.epoch_utc[norad_id - 1].item()).total_seconds() / 86_400.0


def sigmas_km(days):
    """The formula of docs/error-model.md without drag: Flohrer's row, and the growth of a drifter in high LEO."""
    epoch, scatter = np.array([0.091, 0.428, 0.114]), np.array([0.005, 0.12, 0.013])
    linear, quadratic = np.array([0.06, 0.06, 0.053]), np.array([0.0, 0.016, 0.0])
    return np.sqrt(epoch**2 + scatter**2 + (linear * days) ** 2 + (quadratic * days**2) ** 2)


def pointing_scatter_deg(row, observer_sigmas_km, target_sigmas_km):
    """The RMS turn of an opportunity's line of sight over 20,000 draws of both positions; good to 0.5%."""
    rng, places_km, drawn_km = np.random.default_rng(0), [], []
    for role, sigmas in (("observer", observer_sigmas_km), ("target", target_sigmas_km)):
        r_km, v_km_s = state(row[f"{role}_id"], row["best_utc"])
        places_km.append(r_km)
        drawn_km.append(r_km + rng.normal(0.0, sigmas, (20_000, 3)) @ axes(r_km, v_km_s))
    sight, drawn = places_km[1] - places_km[0], drawn_km[1] - drawn_km[0]
    turns = np.arctan2(np.linalg.norm(np.cross(drawn, sight), axis=1), drawn @ sight)
    return np.degrees(np.sqrt(np.mean(turns**2)))
