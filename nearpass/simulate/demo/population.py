"""A made-up population that is laid out like the real one: constellations, debris clouds and the high orbits."""

import numpy as np
import polars as pl

from nearpass.astro.constants import DAY_S, EARTH_RADIUS_KM, MU_KM3_S2, TWO_PI

FIRST_NUMBER = 70_001
"""The range from 70,000 is not used by the public catalogue."""

_GEO_HEIGHT_KM = 35_786.5
_OWNERS = ("SIM-A", "SIM-B", "SIM-C", "SIM-D")

Column = np.ndarray | float


def simulate_population(rng: np.random.Generator, sidereal_deg: float) -> pl.DataFrame:
    """Numbers, names, SATCAT fields and mean elements at one instant. The first object is the imager."""
    groups = [
        *_imager_and_company(rng),
        *_constellations(rng),
        *_low_debris(rng),
        *_high_orbits(rng, sidereal_deg),
    ]
    objects = pl.concat(groups).with_row_index("norad_id", FIRST_NUMBER)
    axis_km = EARTH_RADIUS_KM + pl.col("height_km")
    return objects.with_columns(
        mean_motion_rev_day=(MU_KM3_S2 / axis_km**3).sqrt() * DAY_S / TWO_PI,
        owner=rng.choice(_OWNERS, objects.height),
    ).drop("height_km")


def _group(
    rng: np.random.Generator, name: str, object_type: str, count: int, **given: Column
) -> pl.DataFrame:
    """Angles that are not given are random. `height_km` is the mean height."""
    low = np.asarray(given["height_km"]) < 2000.0
    columns = {
        "eccentricity": rng.uniform(5e-5, 3e-4, count),
        **{
            angle: rng.uniform(0.0, 360.0, count)
            for angle in ("raan_deg", "arg_perigee_deg", "mean_anomaly_deg")
        },
        "bstar": low * rng.lognormal(np.log(8e-4 if object_type == "debris" else 1.5e-4), 0.6, count),
        **given,
    }
    sizes = ["small", "small", "medium"] if object_type == "debris" else ["medium", "large", "large"]
    return pl.DataFrame(
        {
            "name": [f"SIM {name} {k + 1}" if count > 1 else f"SIM {name}" for k in range(count)],
            "object_type": object_type,
            "size": rng.choice(sizes, count),
            **{key: np.broadcast_to(columns[key], count).astype(np.float64) for key in sorted(columns)},
        }
    )


def _sun_synchronous_deg(height_km: Column) -> np.ndarray:
    return np.degrees(np.arccos(-(((EARTH_RADIUS_KM + np.asarray(height_km)) / 12_352.0) ** 3.5)))


def _imager_and_company(rng: np.random.Generator) -> list[pl.DataFrame]:
    orbit: dict[str, Column] = {"eccentricity": 1.2e-4, "arg_perigee_deg": 90.0, "bstar": 1e-4}
    inclination_deg = float(_sun_synchronous_deg(700.0))
    imager = _group(
        rng,
        "IMAGER",
        "payload",
        1,
        height_km=700.0,
        inclination_deg=inclination_deg,
        raan_deg=337.0,
        mean_anomaly_deg=0.0,
        **orbit,
    )
    # Launched together and slowly parting: the slow passes that make the best pictures.
    rideshare = _group(
        rng,
        "RIDESHARE",
        "payload",
        12,
        height_km=700.0 + rng.uniform(-25.0, 25.0, 12),
        inclination_deg=inclination_deg + rng.normal(0.0, 0.05, 12),
        raan_deg=337.0 + rng.normal(0.0, 0.3, 12),
        mean_anomaly_deg=rng.uniform(-45.0, 45.0, 12),
        **orbit,
    )
    height_km = rng.triangular(480.0, 620.0, 850.0, 350)
    others = _group(
        rng,
        "EARTHWATCH",
        "payload",
        350,
        height_km=height_km,
        inclination_deg=_sun_synchronous_deg(height_km),
        raan_deg=rng.choice([337.0, 22.0, 90.0, 157.0], 350) + rng.normal(0.0, 12.0, 350),
        eccentricity=rng.uniform(1e-4, 2e-3, 350),
    )
    return [imager, rideshare, others]


def _walker(
    rng: np.random.Generator, name: str, height_km: float, inclination_deg: float, planes: int, each: int
) -> pl.DataFrame:
    plane, slot = np.divmod(np.arange(planes * each), each)
    return _group(
        rng,
        name,
        "payload",
        planes * each,
        height_km=height_km + rng.normal(0.0, 0.02, planes * each),
        inclination_deg=inclination_deg + rng.normal(0.0, 0.002, planes * each),
        # Polar constellations spread their planes over half a turn.
        raan_deg=plane * (180.0 if inclination_deg > 80.0 else 360.0) / planes,
        arg_perigee_deg=90.0,
        mean_anomaly_deg=(slot + 0.37 * plane) * 360.0 / each,
    )


def _constellations(rng: np.random.Generator) -> list[pl.DataFrame]:
    station = _group(rng, "STATION", "payload", 1, height_km=420.0, inclination_deg=51.64)
    return [
        _walker(rng, "BROADBAND", 550.0, 53.05, 30, 22),
        _walker(rng, "RELAY", 780.0, 86.4, 6, 11),
        _walker(rng, "POLARNET", 1200.0, 87.9, 9, 16),
        _walker(rng, "NAV", 20_182.0, 55.0, 6, 5),
        station,
        # A docked craft shares its station's elements.
        station.with_columns(name=pl.lit("SIM STATION FERRY")),
    ]


def _low_debris(rng: np.random.Generator) -> list[pl.DataFrame]:
    groups = []
    for name, height_km, inclination_deg, count in (
        ("WEATHERSAT DEB", 850.0, 98.8, 600),
        ("COLLISION DEB", 780.0, 74.0, 350),
        ("BREAKUP DEB", 720.0, 86.4, 200),
    ):
        # Every fragment's orbit still passes through the height of the break-up.
        other_apsis_km = np.maximum(height_km + 90.0 * rng.standard_t(4, count), 450.0)
        mean_km = 0.5 * (height_km + other_apsis_km)
        groups.append(
            _group(
                rng,
                name,
                "debris",
                count,
                height_km=mean_km,
                eccentricity=np.abs(mean_km - height_km) / (EARTH_RADIUS_KM + mean_km) + 1e-4,
                inclination_deg=rng.normal(inclination_deg, 0.3, count),
            )
        )
    stages = _group(
        rng,
        "R/B",
        "rocket body",
        200,
        height_km=rng.uniform(600.0, 1050.0, 200),
        eccentricity=rng.uniform(5e-4, 8e-3, 200),
        inclination_deg=rng.choice([65.0, 71.0, 74.0, 82.9, 98.3], 200) + rng.normal(0.0, 0.1, 200),
    )
    return [*groups, stages]


def _high_orbits(rng: np.random.Generator, sidereal_deg: float) -> list[pl.DataFrame]:
    # Some slots hold a cluster of three satellites.
    slot_deg = np.repeat(np.arange(0.0, 360.0, 3.0), np.where(np.arange(120) % 10 == 3, 3, 1))
    count = len(slot_deg)
    raan_deg, arg_perigee_deg = rng.uniform(0.0, 360.0, (2, count))
    kept = _group(
        rng,
        "GEO",
        "payload",
        count,
        height_km=_GEO_HEIGHT_KM + rng.normal(0.0, 0.3, count),
        inclination_deg=rng.uniform(0.02, 0.08, count),
        raan_deg=raan_deg,
        arg_perigee_deg=arg_perigee_deg,
        mean_anomaly_deg=sidereal_deg + slot_deg + rng.normal(0.0, 0.02, count) - raan_deg - arg_perigee_deg,
    )
    # The plane of an abandoned geostationary orbit circles the Laplace plane in 53 years.
    cycle = rng.uniform(0.1, 3.6, 150)
    drifting = _group(
        rng,
        "GEO DRIFTER",
        "rocket body",
        150,
        height_km=_GEO_HEIGHT_KM + rng.normal(150.0, 200.0, 150),
        eccentricity=rng.uniform(3e-4, 5e-3, 150),
        inclination_deg=14.8 * np.sin(cycle / 2.0),
        raan_deg=90.0 - np.degrees(cycle / 2.0),
    )
    perigee_km, apogee_km = rng.uniform(300.0, 700.0, 80), rng.uniform(25_000.0, 36_000.0, 80)
    transfer = _group(
        rng,
        "GTO R/B",
        "rocket body",
        80,
        height_km=0.5 * (perigee_km + apogee_km),
        eccentricity=(apogee_km - perigee_km) / (apogee_km + perigee_km + 2.0 * EARTH_RADIUS_KM),
        inclination_deg=rng.choice([6.0, 19.0, 27.0], 80) + rng.normal(0.0, 1.0, 80),
        bstar=2e-4,
    )
    molniya = _group(
        rng,
        "HIGHLOOP",
        "payload",
        20,
        height_km=20_182.0 + rng.normal(0.0, 10.0, 20),
        eccentricity=rng.uniform(0.69, 0.735, 20),
        inclination_deg=rng.normal(63.4, 0.5, 20),
        arg_perigee_deg=rng.normal(270.0, 8.0, 20),
    )
    return [kept, drifting, transfer, molniya]
