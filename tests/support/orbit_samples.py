"""Simple element sets, histories and states, made to order."""

from dataclasses import replace

import numpy as np

from nearpass.astro.constants import MU_KM3_S2
from nearpass.astro.earth.time import add_seconds
from nearpass.astro.trajectories.elements import ElementSets
from nearpass.astro.uncertainty.history import History
from tests.support import reference_sgp4

EPOCH = np.datetime64("2025-01-01", "us")
RADIUS_KM = 7000.0
SPEED_KM_S = np.sqrt(MU_KM3_S2 / RADIUS_KM)


def orbits(height_km, eccentricity=0.002, inclination_deg=98.0, bstar=0.0, days=0.0):
    height_km, eccentricity, inclination_deg, bstar, days = np.broadcast_arrays(
        np.atleast_1d(height_km).astype(float), eccentricity, inclination_deg, bstar, days
    )
    motion, zero = np.sqrt(MU_KM3_S2 / (6378.137 + height_km) ** 3), np.zeros(len(height_km))
    epochs = add_seconds(EPOCH, 86_400.0 * days)
    return ElementSets(epochs, motion, eccentricity, np.radians(inclination_deg), zero, zero, zero, bstar)


def daily_history(heights_km, **orbit):
    """Heights by object and day. The angles follow the sgp4 package's own secular rates."""
    objects, days = heights_km.shape
    elements = orbits(heights_km.ravel(), days=np.tile(np.arange(days, dtype=float), objects), **orbit)
    satrecs = reference_sgp4.satrecs_of(elements)
    angles = {}
    for name, rate in (("raan", "nodedot"), ("arg_perigee", "argpdot"), ("mean_anomaly", "mdot")):
        turns = 1440.0 * np.reshape([getattr(satrec, rate) for satrec in satrecs], (objects, days))
        angles[name] = (turns.cumsum(axis=1) - turns).ravel() % (2 * np.pi)
    return History(np.repeat(np.arange(1, objects + 1), days), replace(elements, **angles))


def circular(turn, angle):
    """The state on a circular orbit through the x axis, tilted by `turn`, `angle` past that axis."""
    ahead = np.array([0.0, np.cos(turn), np.sin(turn)])
    x = np.array([1.0, 0.0, 0.0])
    return np.append(
        RADIUS_KM * (np.cos(angle) * x + np.sin(angle) * ahead),
        SPEED_KM_S * (np.cos(angle) * ahead - np.sin(angle) * x),
    )
