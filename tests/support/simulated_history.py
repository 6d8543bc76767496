"""Daily element sets of objects whose true motion is known: a constellation that holds its slots, and debris."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from nearpass.astro.trajectories.elements import ElementSets
from nearpass.astro.trajectories.epochs import shift_epochs
from nearpass.formats.element_sets import to_frame
from nearpass.warehouse.stores.element_sets import store_snapshot

START = datetime(2025, 5, 1)
HELD, DEBRIS = np.arange(1, 61), np.arange(61, 101)
IDS = np.append(HELD, DEBRIS)
LEAVER, LEAVES_ON_DAY = 7, 8.0


def day(number):
    return START + timedelta(days=number)


def true_elements(days):
    """Held objects do not decay. One of them drops 5 km on day 8."""
    rng, held = np.random.default_rng(1), np.isin(IDS, HELD)
    count, days = len(IDS), np.broadcast_to(days, len(IDS))
    at_start = ElementSets(
        np.full(count, np.datetime64(START, "us")),
        np.where(held, 15.3, rng.uniform(14.2, 14.9, count)) * 2 * np.pi / 86400,
        np.where(held, 1.5e-4, 4e-3),
        np.radians(np.where(held, 53.0, 98.0)),
        *rng.uniform(0, 2 * np.pi, (3, count)),
        np.where(held, 0.0, 5e-4),
    )
    moved = shift_epochs(at_start, days * 86400.0)
    quicker = 1.1e-3 * moved.mean_motion_rad_s * ((IDS == LEAVER) & (days > LEAVES_ON_DAY))
    return replace(
        moved,
        mean_motion_rad_s=moved.mean_motion_rad_s + quicker,
        mean_anomaly=moved.mean_anomaly + quicker * (days - LEAVES_ON_DAY) * 86400.0,
    )


def published(number):
    """The sets of one day. A held object's has the B* of the drag that its thrust cancels; debris's are exact."""
    rng, held = np.random.default_rng(100 + number), np.isin(IDS, HELD)
    true = true_elements(number - rng.uniform(0.1, 0.6, len(IDS)))

    def noise(held_km, debris_km):
        return rng.normal(size=len(IDS)) * np.where(held, held_km, debris_km) / 6900.0

    return replace(
        true,
        mean_anomaly=true.mean_anomaly + noise(1.0, 0.1),
        mean_motion_rad_s=true.mean_motion_rad_s + noise(2.0, 0.0) / 86400.0,
        raan=true.raan + noise(0.1, 0.1),
        bstar=true.bstar + held * rng.uniform(2e-4, 6e-4, len(IDS)),
    )


def load(warehouse, days, ids=IDS):
    for number in days:
        frame = to_frame(published(number), IDS).filter(np.isin(IDS, ids))
        store_snapshot(warehouse, frame, day(number), simulated=True)
    return warehouse
