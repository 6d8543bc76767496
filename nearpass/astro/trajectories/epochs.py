"""Moving element sets to other epochs."""

from dataclasses import replace

import numpy as np

from nearpass.astro.arrays import Floats
from nearpass.astro.earth.time import add_seconds
from nearpass.astro.trajectories.elements import ElementSets
from nearpass.astro.trajectories.interface import Trajectories


def shift_epochs(elements: ElementSets, by_s: Floats) -> ElementSets:
    """The same orbits at other epochs, by SGP4's secular, resonant and leading drag terms."""
    trajectories, everyone = Trajectories(elements, elements.epoch_utc[0]), np.arange(len(elements))
    records, minutes = trajectories.packed.records, by_s / 60.0
    decay = records["axis_drag"][:, 0] * minutes
    resonant = trajectories.mean_elements(everyone, by_s)
    records["resonant_terms"] = records["checkpoints"] = 0.0
    free = trajectories.mean_elements(everyone, by_s)
    quicker = (free.semi_major_axis_km / resonant.semi_major_axis_km) ** 1.5
    lead = resonant.mean_anomaly - free.mean_anomaly + 1.5 * records["motion"] * decay * minutes
    return replace(
        elements,
        epoch_utc=add_seconds(elements.epoch_utc, by_s),
        mean_motion_rad_s=elements.mean_motion_rad_s * (1.0 + 3.0 * decay) * quicker,
        eccentricity=elements.eccentricity
        + (records["eccentricity_rate"] - records["eccentricity_drag"]) * minutes,
        inclination=np.abs(elements.inclination + records["inclination_rate"] * minutes),
        raan=elements.raan + records["raan_rate"] * minutes,
        arg_perigee=elements.arg_perigee + records["arg_perigee_rate"] * minutes,
        mean_anomaly=elements.mean_anomaly + records["mean_anomaly_rate"] * minutes + lead,
    )
