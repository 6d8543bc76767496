"""The geometry and risk of approaches, from the states at the times found."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearpass.astro.arrays import Bools, Floats, Ints, Matrices, angle_between, norm, rotate
from nearpass.astro.constants import EARTH_RADIUS_KM
from nearpass.astro.earth.frames import rtn_axes
from nearpass.astro.probability.best import best_probability
from nearpass.astro.probability.encounter import encounter_risk
from nearpass.astro.trajectories.errors.model import AXES
from nearpass.astro.trajectories.interface import Trajectories

SLOW_KM_S = 0.01


def describe_approaches(
    trajectories: Trajectories,
    pairs: Ints,
    t_s: Floats,
    radii_km: Floats,
    docked: Bools,
) -> dict[str, NDArray[Any]]:
    """Columns for pairs of rows, primary first. `radii_km` goes by row of the trajectories.

    A `docked` pair is one body as far as its elements tell, and gets no probability.
    """
    columns, states, covariances_km2 = {}, [], []
    for side, rows in zip(("primary", "secondary"), pairs.T, strict=True):
        sigmas_km = trajectories.sigmas_rtn_km(rows, t_s)
        columns[f"{side}_age_days"] = trajectories.age_days(rows, t_s)
        columns |= {f"{side}_sigma_{axis}_km": sigmas_km[:, k] for k, axis in enumerate(AXES)}
        states.append(trajectories.teme(rows, t_s))
        covariances_km2.append(trajectories.position_covariance(rows, t_s, *states[-1], sigmas_km))
    (r1_km, v1_km_s), (r2_km, v2_km_s) = states

    radius_km = radii_km[pairs].sum(axis=1)
    risk = encounter_risk(r1_km, r2_km - r1_km, v2_km_s - v1_km_s, np.add(*covariances_km2), radius_km)

    def covariances_rtn(some: Ints) -> Matrices:
        both = np.stack([trajectories.covariance_rtn(rows, t_s[some]) for rows in pairs[some].T], axis=1)
        both[docked[some]] = np.nan
        return both

    both_states = np.stack([np.hstack(state) for state in states], axis=1)
    best = best_probability(both_states, np.stack(covariances_km2, axis=1), radius_km, risk, covariances_rtn)
    unfit = best.pc_method != "2d"
    radial_km, along_track_km, cross_track_km = rotate(rtn_axes(r1_km, v1_km_s), r2_km - r1_km).T
    return {
        **columns,
        **risk._asdict(),
        **best._asdict(),
        "unfit_for_2d": unfit,
        "pc": np.where(unfit, np.nan, risk.pc),
        "max_pc": np.where(unfit, np.nan, risk.max_pc),
        "hard_body_radius_km": radius_km,
        "miss_km": norm(r2_km - r1_km),
        "relative_speed_km_s": norm(v2_km_s - v1_km_s),
        "radial_km": radial_km,
        "along_track_km": along_track_km,
        "cross_track_km": cross_track_km,
        "altitude_km": norm(r1_km) - EARTH_RADIUS_KM,
        "approach_angle_deg": np.degrees(angle_between(v1_km_s, v2_km_s)),
    }
