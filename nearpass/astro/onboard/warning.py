"""From a track to a warning."""

import math
from dataclasses import dataclass

import numpy as np

from nearpass.astro.arrays import norm
from nearpass.astro.fitting.least_squares import FitError
from nearpass.astro.onboard.approach import Approach, clearance_sigmas, closest_approach
from nearpass.astro.onboard.chain import InitialOrbit, OrbitIntersection, crossing, initial_orbit
from nearpass.astro.onboard.fit import TrackFit, fit_track
from nearpass.astro.onboard.settings import Thresholds, WarningSettings
from nearpass.astro.onboard.severity import Size, impact_energy_j_g, severity_of, size_of
from nearpass.astro.onboard.track import Track
from nearpass.astro.probability.best import Best, best_probability
from nearpass.astro.probability.covariance import rtn_state_axes
from nearpass.astro.probability.disc import disc_probability
from nearpass.astro.probability.encounter import Risk, encounter_risk

STATES = ("hazardous", "pre-hazardous", "undecided", "nominal")
"""The most urgent first."""

# A track resolves the spacecraft once a path through its very centre would have this Pc.
_RESOLVING_PC = 0.01
# A fit is not trusted to clear an object if it rejects more samples, or misses them by more sigmas.
_MAX_REJECTED, _MAX_RMS = 0.3, 10.0
# This many final samples, all rejected, mean that the object has thrust or the sensor follows another.
_LATEST_SAMPLES = 3


@dataclass(frozen=True)
class Prediction:
    """What the fit gives. `risk` holds one encounter."""

    fit: TrackFit
    approach: Approach
    size: Size
    radius_km: float
    risk: Risk
    clearance_sigmas: float
    energy_j_g: float


@dataclass(frozen=True)
class TrackWarning:
    """`track` is the samples that were used. Later fields are None where they could not be computed."""

    track: Track
    spacecraft_state: str
    reason: str
    severity: str = "unknown"
    orbit: InitialOrbit | None = None
    crossing: OrbitIntersection | None = None
    prediction: Prediction | None = None


@np.errstate(all="ignore")  # degenerate tracks give NaN, which each step hands on or reports
def warn_of(track: Track, settings: WarningSettings) -> TrackWarning:
    """The warning as of the track's last sample. It is `nominal` only where a collision is ruled out."""
    track = track.latest(settings.thresholds.window_s)
    if len(track) < 3:
        return TrackWarning(track, "undecided", "The track is too short: an orbit needs 3 samples.")
    orbit = initial_orbit(track)
    crossed = crossing(track, orbit)
    try:
        prediction = _predict(track, orbit, settings)
    except FitError as error:
        return TrackWarning(track, "undecided", str(error), orbit=orbit, crossing=crossed)
    severity = severity_of(prediction.energy_j_g, settings)
    if reason := _threat(prediction, settings.thresholds):
        state = "pre-hazardous" if severity == "non-catastrophic" else "hazardous"
    elif reason := _doubt(prediction, settings.thresholds):
        state = "undecided"
    else:
        state = "nominal"
        reason = (
            "The object is moving away." if prediction.approach.t_s <= 0.0 else "The object will pass clear."
        )
    return TrackWarning(track, state, reason, severity, orbit, crossed, prediction)


def _predict(track: Track, orbit: InitialOrbit, settings: WarningSettings) -> Prediction:
    limits = settings.thresholds
    acceleration_km_s2 = limits.unmodelled_acceleration_m_s2 / 1e3
    fit = fit_track(track, orbit, limits.horizon_s)
    approach = closest_approach(fit, acceleration_km_s2)
    size = size_of(track[fit.used], fit.ranges_km[fit.used], settings.sensor)
    object_m = limits.unknown_radius_m if math.isnan(size.radius_m) else size.radius_m
    radius_km = (settings.spacecraft.radius_m + object_m) / 1e3

    offset_km, relative_km_s = approach.relative_state.reshape(2, 1, 3)
    place_km, spread_km2 = approach.spacecraft_state[None, :3], approach.covariance[None, :3, :3]
    risk = encounter_risk(place_km, offset_km, relative_km_s, spread_km2, radius_km)
    if approach.t_s <= 0.0:
        risk = risk._replace(pc=np.zeros(1), max_pc=np.zeros(1))
    clearance = clearance_sigmas(fit, approach, radius_km, acceleration_km_s2)
    energy_j_g = impact_energy_j_g(size.mass_kg, float(norm(relative_km_s[0])), settings)
    return Prediction(fit, approach, size, radius_km, risk, clearance, energy_j_g)


@np.errstate(all="ignore")
def best_of(prediction: Prediction) -> Best:
    """The best Pc from the last sample to the horizon; unknown if the object is still approaching there."""
    approach, risk = prediction.approach, prediction.risk
    if approach.at_horizon:
        return Best(np.array([np.nan]), np.array(["unknown"]))
    if approach.t_s <= 0.0 and not risk.unfit_for_2d[0]:
        return Best(risk.pc, np.array(["2d"]))
    # The sensor measures the relative state, so the whole covariance is the object's.
    states = approach.spacecraft_state + np.array([[np.zeros(6), approach.relative_state]])
    covariances, axes = np.array([[np.zeros((6, 6)), approach.covariance]]), rtn_state_axes(states)
    covariances_rtn = axes @ covariances @ np.swapaxes(axes, -1, -2)
    window_s = np.array([[0.0, prediction.fit.t_s[prediction.fit.aloft][-1]]]) - approach.t_s
    radius_km = np.array([prediction.radius_km])
    return best_probability(
        states, covariances[..., :3, :3], radius_km, risk, covariances_rtn.__getitem__, window_s
    )


def _threat(prediction: Prediction, limits: Thresholds) -> str | None:
    risk, approach = prediction.risk, prediction.approach
    if approach.t_s <= 0.0 or approach.at_horizon:
        return None
    if risk.pc[0] >= limits.pc:
        return f"Pc is at least {limits.pc:g}."
    if 1e3 * norm(approach.relative_state[:3]) < limits.keep_out_m:
        return f"The object will pass within {limits.keep_out_m:g} m."
    centre, radius_km = np.zeros(1), np.array([prediction.radius_km])
    resolved = (
        disc_probability(centre, centre, risk.sigma_major_km, risk.sigma_minor_km, radius_km) >= _RESOLVING_PC
    )
    if resolved[0] and prediction.clearance_sigmas < limits.clear_sigmas:
        return f"A collision is within {limits.clear_sigmas:g} sigmas of the path."
    return None


def _doubt(prediction: Prediction, limits: Thresholds) -> str | None:
    fit = prediction.fit
    if fit.used.sum() < limits.fewest_samples:
        return f"The track is too short: it has {fit.used.sum()} good samples, and {limits.fewest_samples} are needed."
    if not fit.converged or fit.used.mean() < 1.0 - _MAX_REJECTED or fit.normalised_rms > _MAX_RMS:
        return "The samples do not fit one orbit within their sigmas."
    if not fit.used[-_LATEST_SAMPLES:].any():
        return "The latest samples have left the orbit of the earlier ones."
    if prediction.approach.at_horizon:
        return "The object is still approaching at the horizon; raise horizon_s to see further."
    if not prediction.clearance_sigmas >= limits.clear_sigmas:
        return "The track is too short to tell a hit from a miss."
    return None
