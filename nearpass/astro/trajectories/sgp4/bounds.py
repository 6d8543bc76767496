"""How far and how fast a path can stray from SGP4's mean ellipse."""

from dataclasses import dataclass

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints
from nearpass.astro.orbits.kepler import Kepler
from nearpass.astro.trajectories.sgp4.record import J2, J3, RADIUS_KM, Records

# Covers terms of second order, and the Moon's swing of the elements between two epochs.
_SLACK = 2e-4


@dataclass(frozen=True)
class Bounds:
    """Bounds by object on the whole stretch from the first to the last epoch; NaN if SGP4 fails at one of them."""

    records: Records
    mean: Kepler
    """By object and epoch."""
    t_s: Floats
    misfit_km: Floats
    """How far a tabulated path can be from SGP4's."""
    tabulated_speed_km_s: Floats

    def take(self, index: Ints | Bools) -> "Bounds":
        t_s = self.t_s[index] if self.t_s.ndim > 1 else self.t_s
        mean = Kepler(*(values[index] for values in self.mean))
        return Bounds(self.records[index], mean, t_s, self.misfit_km[index], self.tabulated_speed_km_s[index])

    def radial_band_km(self) -> tuple[Floats, Floats]:
        """Least and greatest distance from the Earth's centre."""
        a, e = self.mean.semi_major_axis_km, self.mean.eccentricity
        perigee_km, apogee_km = a * (1.0 - e), a * (1.0 + e)
        k2, shift = _periodic_terms(self.records, self.mean)
        legendre = np.abs(3.0 * np.cos(self.mean.inclination) ** 2 - 1.0)
        fraction = k2 * (1.5 * legendre + 0.5 * (1.0 + e)) + _SLACK
        return (
            np.min(perigee_km * (1.0 - fraction) - a * shift, axis=-1) - self.misfit_km,
            np.max(apogee_km * (1.0 + fraction) + a * shift, axis=-1) + self.misfit_km,
        )

    def departure_km(self) -> Floats:
        """Greatest distance between the position and the position on the mean ellipse at the same time."""
        a, e, cos_i = self.mean.semi_major_axis_km, self.mean.eccentricity, np.cos(self.mean.inclination)
        k2, shift = _periodic_terms(self.records, self.mean)
        # J3 also shifts the longitude, by an amount that grows without limit towards a retrograde equatorial orbit.
        longitude = 0.5 * shift * e * np.abs(3.0 + 5.0 * cos_i) / np.maximum(1.0 + cos_i, 1.5e-12)
        # A change of eccentricity moves a body twice as far along its orbit as across it, and most at perigee.
        long_period_km = a * (2.3 * shift + longitude) * np.sqrt((1.0 + e) / (1.0 - e))
        # J2 moves it by at most 3 k2 in radius and, with the node's swing, by 3 k2 sideways.
        return np.max(long_period_km + a * (1.0 + e) * (4.3 * k2 + _SLACK), axis=-1) + self.misfit_km

    def top_speed_km_s(self) -> Floats:
        """Greatest rate of change of position.

        Far from epoch SGP4's drag polynomials can race an object round its orbit, which its velocity does not show.
        """
        a, e = np.max(self.mean.semi_major_axis_km, axis=-1), np.max(self.mean.eccentricity, axis=-1)
        t = np.max(np.abs(self.t_s - self.records["epoch_s"][:, None]), axis=-1)[:, None] / 60.0
        powers = np.arange(1, 5)
        spin = 1.0 + np.sum((powers + 1) * np.abs(self.records["longitude_drag"]) * t**powers, axis=-1)
        root_rate = np.sum(powers * np.abs(self.records["axis_drag"]) * t ** (powers - 1), axis=-1)
        along = a * self.records["motion"] * spin * np.sqrt((1.0 + e) / (1.0 - e))
        outwards = 2.0 * np.sqrt(a * self.records["axis"] * RADIUS_KM) * root_rate * (1.0 + e)
        # The periodic terms and precession add under one per cent.
        return np.maximum(1.05 * (along + outwards) / 60.0, self.tabulated_speed_km_s)


def _periodic_terms(records: Records, mean: Kepler) -> tuple[Floats, Floats]:
    """The size of J2's terms as a fraction of the radius, and the change of eccentricity by J3 and drag."""
    p = mean.semi_major_axis_km * (1.0 - mean.eccentricity**2) / RADIUS_KM
    j3_shift = 0.5 * abs(J3 / J2) * np.abs(np.sin(mean.inclination)) / p
    turn = np.abs(records["mean_anomaly_drag"]) * (6.0 * records["eta"] + 2.0 * records["eta"] ** 3)
    drag_shift = 2.0 * np.abs(records["eccentricity_swing"])[:, None] + turn[:, None] * mean.eccentricity
    return 0.5 * J2 / p**2, j3_shift + drag_shift
