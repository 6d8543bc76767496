"""The protected spacecraft, its thresholds and its sensor. `nearpass spacecraft` explains each field."""

from dataclasses import dataclass

from nearpass.astro.errors import NearpassError

SIGMA_ANGLE_ARCSEC = (1e-3, 36_000.0)
SIGMA_RANGE_M = (1e-3, 1e6)


def _check(settings: object, **bounds: tuple[float, float]) -> None:
    for name, (low, high) in bounds.items():
        if not low <= (value := getattr(settings, name)) <= high:
            raise NearpassError(f"{name} must be from {low:g} to {high:g}, not {value:g}.")


@dataclass(frozen=True)
class Spacecraft:
    mass_kg: float = 1000.0
    radius_m: float = 5.0

    def __post_init__(self) -> None:
        _check(self, mass_kg=(1e-3, 1e8), radius_m=(1e-3, 1e4))


@dataclass(frozen=True)
class Thresholds:
    pc: float = 1e-4
    keep_out_m: float = 0.0
    clear_sigmas: float = 5.0
    catastrophic_j_g: float = 40.0
    fewest_samples: int = 10
    window_s: float = 600.0
    horizon_s: float = 1800.0
    unknown_radius_m: float = 0.5
    unmodelled_acceleration_m_s2: float = 1e-5

    def __post_init__(self) -> None:
        _check(self, pc=(1e-12, 1.0), keep_out_m=(0.0, 1e6), clear_sigmas=(1.0, 30.0))
        _check(self, catastrophic_j_g=(1e-3, 1e6), fewest_samples=(5, 1e6), unknown_radius_m=(0.0, 1e3))
        _check(
            self, window_s=(1.0, 3600.0), horizon_s=(60.0, 86_400.0), unmodelled_acceleration_m_s2=(0.0, 1.0)
        )


@dataclass(frozen=True)
class TrackingSensor:
    sigma_angle_arcsec: float = 10.0
    sigma_range_m: float = 10.0
    band_um: tuple[float, float] = (8.0, 14.0)
    response: tuple[float, ...] = (1.0, 1.0)
    pupil_diameter_m: float = 0.2
    transmission: float = 0.7
    noise_equivalent_power_w: float = 1e-15
    threshold_ratio: float = 5.0
    light: str = "thermal"
    temperature_k: float = 500.0
    albedo: float = 0.175

    def __post_init__(self) -> None:
        _check(self, sigma_angle_arcsec=SIGMA_ANGLE_ARCSEC, sigma_range_m=SIGMA_RANGE_M)
        _check(self, pupil_diameter_m=(1e-4, 100.0), transmission=(1e-4, 1.0), threshold_ratio=(0.01, 1e6))
        _check(self, noise_equivalent_power_w=(1e-30, 1.0), temperature_k=(20.0, 1e4), albedo=(1e-3, 1.0))
        if not 0.1 <= self.band_um[0] < self.band_um[1] <= 1000.0:
            raise NearpassError("band_um must be two rising wavelengths from 0.1 to 1000 micrometres.")
        if not any(self.response) or not all(0.0 <= value <= 1.0 for value in self.response):
            raise NearpassError("response must be a list of values from 0 to 1, not all zero.")
        if self.light not in ("thermal", "sunlight"):
            raise NearpassError(f'light must be "thermal" or "sunlight", not {self.light!r}.')


@dataclass(frozen=True)
class WarningSettings:
    """The three tables of a spacecraft file."""

    spacecraft: Spacecraft = Spacecraft()
    thresholds: Thresholds = Thresholds()
    sensor: TrackingSensor = TrackingSensor()
