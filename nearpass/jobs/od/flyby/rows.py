"""A flyby's orbit as a solution and a row of `flybys`."""

from typing import Any

import numpy as np

from nearpass.astro.arrays import Floats, angle_between
from nearpass.astro.constants import ARCSEC, TWO_PI
from nearpass.astro.dynamics.arc import Orbit
from nearpass.astro.dynamics.forces import Forces
from nearpass.astro.earth.time import add_seconds, seconds_since
from nearpass.astro.flyby.geometry import (
    Crossing,
    angular_rate,
    object_state,
    position_error_km,
)
from nearpass.astro.flyby.network import in_trained_range
from nearpass.astro.orbits.kepler import elements_from_state, propagate_kepler
from nearpass.jobs.od.flyby.measuring import Flyby
from nearpass.warehouse.stores.solutions import Solution

_TWO_BODY = Forces(0)


def solution_and_row(
    method: str, flyby: Flyby, crossing: Crossing, exact: Crossing
) -> tuple[Solution, dict[str, Any]]:
    """The full orbit at t3, and its row of `flybys`."""
    seen, radius_km = flyby.seen, np.array([flyby.radius_km])
    [r_km], [v_km_s] = object_state(flyby.axes, crossing, np.array(flyby.side), seen.dt_s)
    orbit = Orbit(add_seconds(flyby.t1_utc, seen.dt_s[0]), np.concatenate([r_km, v_km_s]), _TWO_BODY)
    elements = elements_from_state(r_km, v_km_s)
    past_node_s = (elements.arg_perigee + elements.mean_anomaly) % TWO_PI / angular_rate(crossing.radius_km)
    row = {
        "flyby_id": flyby.flyby_id,
        "spacecraft_id": flyby.spacecraft.norad_id,
        "spacecraft_radius_km": flyby.radius_km,
        "t1_utc": flyby.t1_utc.item(),
        "t2_utc": add_seconds(flyby.t1_utc, crossing.arc / angular_rate(radius_km)).item(),
        "t3_utc": orbit.epoch_utc.item(),
        "zenith1_deg": np.degrees(seen.zenith1).item(),
        "zenith3_deg": np.degrees(seen.zenith3).item(),
        "side": int(flyby.side),
        "height_above_km": (crossing.radius_km - radius_km).item(),
        "plane_angle_deg": np.degrees(crossing.plane_angle).item(),
        "node_passage_utc": add_seconds(orbit.epoch_utc, -past_node_s).item(),
        "in_trained_range": in_trained_range(radius_km, seen, exact).item(),
        "distance_from_exact_km": position_error_km(crossing, exact).item(),
        "track_rms_arcsec": _track_rms_arcsec(flyby, orbit),
    }
    source_id = flyby.spacecraft.element_set_id
    return Solution(method, orbit, label=flyby.flyby_id, source_element_set_id=source_id), row


def _track_rms_arcsec(flyby: Flyby, orbit: Orbit) -> float | None:
    if flyby.track is None:
        return None
    t_s = seconds_since(orbit.epoch_utc, flyby.track.time_utc)
    r_km, _ = propagate_kepler(orbit.state[:3], orbit.state[3:], t_s)
    misses: Floats = angle_between(r_km - flyby.track.spacecraft_km, flyby.track.sight)
    return float(np.sqrt(np.mean(misses**2)) / ARCSEC)
