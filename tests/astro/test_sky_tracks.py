import numpy as np
from sgp4.api import WGS72, Satrec

from nearpass.astro.arrays import unit
from nearpass.astro.earth.sky_tracks import track_breaks

SIGMA = np.radians(20.0 / 3600.0)


def paused_passes(count, seed):
    """Times and noisy directions of two pairs of points about a pause, above the horizon; orbits of every height."""
    random, found = np.random.default_rng(seed), []
    while len(found) < count:
        perigee_km = 6378.0 + np.exp(random.uniform(np.log(220.0), np.log(40_000.0)))
        eccentricity = random.choice([0.001, random.uniform(0.0, 0.75)])
        motion = 60.0 * np.sqrt(398_600.8 * ((1.0 - eccentricity) / perigee_km) ** 3)
        perigee, inclination, anomaly = random.uniform(0.0, np.pi, 3) * [2, 1, 2]
        satellite = Satrec()
        satellite.sgp4init(
            WGS72, "i", 1, 27_000.0, 0, 0, 0, eccentricity, perigee, inclination, anomaly, motion, 0
        )
        pause_s = random.uniform(30.0, 900.0)
        t_s = np.cumsum(
            [0.0, random.uniform(2.0, pause_s / 2.1), pause_s, random.uniform(2.0, pause_s / 2.1)]
        )
        r_km = np.array([satellite.sgp4_tsince(t / 60.0)[1] for t in t_s])
        # A site anywhere that could see the middle of the pause.
        middle_km = r_km[1:3].mean(axis=0)
        x, y, z = unit(
            unit(middle_km) + random.normal(size=3) * 0.5 * np.arccos(6378.0 / np.linalg.norm(r_km[1]))
        )
        across = (x + 1j * y) * np.exp(7.292e-5j * t_s)
        up = np.column_stack([across.real, across.imag, np.full(4, z)])
        sight = unit(r_km - 6378.0 * up)
        if (np.sum(sight * up, axis=1) > 0.0).all():
            found.append((t_s, unit(sight + random.normal(size=(4, 3)) * SIGMA)))
    return map(np.array, zip(*found, strict=True))


def breaks(t_s, directions):
    series = np.repeat(np.arange(len(t_s)), 4)
    return track_breaks(series, t_s.ravel(), directions.reshape(-1, 3), np.full(series.size, SIGMA)).reshape(
        -1, 4
    )


def test_one_satellite_is_never_split_and_two_mostly_are():
    t_s, directions = paused_passes(2000, seed=1)
    assert not breaks(t_s, directions).any()

    others_s, others = np.roll(t_s, 1, axis=0), np.roll(directions, 1, axis=0)
    t_s[:, 3] = t_s[:, 2] + np.minimum(others_s[:, 3] - others_s[:, 2], (t_s[:, 2] - t_s[:, 1]) / 2.1)
    share = (t_s[:, 3] - t_s[:, 2]) / (others_s[:, 3] - others_s[:, 2])
    directions[:, 2], directions[:, 3] = (
        others[:, 2],
        unit(others[:, 2] + share[:, None] * (others[:, 3] - others[:, 2])),
    )
    found = breaks(t_s, directions)
    assert not found[:, [0, 1, 3]].any()
    assert found[:, 2].mean() > 0.6


def test_too_few_points_are_not_judged():
    for count in range(4):
        assert not track_breaks(
            np.zeros(count), np.arange(count) ** 4.0, np.eye(3)[:count], np.zeros(count)
        ).any()
