"""A file's covariances, turned to RTN axes that do not rotate, as in a CDM."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nearpass.astro.arrays import Bools, Floats, Ints, Matrices, Times, dot, norm, unit
from nearpass.astro.constants import MU_KM3_S2
from nearpass.astro.earth.frames import rtn_axes
from nearpass.astro.errors import NearpassError
from nearpass.astro.trajectories.ephemeris import Segment
from nearpass.astro.trajectories.errors.covariance import covariance_of_sigmas
from nearpass.formats.ccsds_frames import covariance_to_gcrs
from nearpass.formats.source import Source

_RTN = ("RTN", "RSW", "RIC", "QSW", "UVW")
_LOCAL = re.compile(rf"({'|'.join(_RTN)}|TNW|NTW|VNC|VNB|LVLH)(?:_?(ROTATING|INERTIAL))?")
# Rounding to a few digits can put a correlation this far beyond what is possible.
_ROUNDING = 1e-3
_MAX_VARIANCE = 1e14


@dataclass(frozen=True)
class Covariances:
    """3 x 3 or 6 x 6 matrices in km and km/s, each with its line, time and the name of its frame."""

    lines: Ints
    times_utc: Times
    matrices: Matrices
    frames: Sequence[str] | str
    frame_epoch_utc: Times | None = None


def symmetric(triangles: Floats, upper: bool = False) -> Matrices:
    """Matrices from their triangles of 6 or 21 numbers, row by row."""
    size = 3 if triangles.shape[1] == 6 else 6
    rows, columns = np.triu_indices(size) if upper else np.tril_indices(size)
    places = np.empty((size, size), np.int64)
    places[rows, columns] = places[columns, rows] = np.arange(len(rows))
    return triangles[:, places]


def with_covariances(source: Source, segments: list[Segment], given: Covariances) -> list[Segment]:
    """Each segment gets the covariances of its span and the nearest beyond. One that is all zeros states nothing."""
    if not segments or not len(given.lines):
        return segments
    stated, possible = given.matrices[:, :3, :3].any(axis=(1, 2)), _is_possible(given.matrices)
    source.skip(int((~stated).sum()))
    for line in given.lines[stated & ~possible].tolist():
        source.refuse(line, "the covariance has a negative variance, or correlations that are not possible")
    rtn, frames = np.full((len(given.lines), 6, 6), np.nan), np.broadcast_to(given.frames, stated.shape)
    for frame in dict.fromkeys([given.frames] if isinstance(given.frames, str) else given.frames):
        rows = np.flatnonzero(stated & possible & (frames == frame))
        try:
            rtn[rows] = _to_rtn(frame, given, rows, segments)
            lost, reason = rows[np.isnan(rtn[rows, 0, 0])], "the covariance has no state at its time"
        except NearpassError as error:
            lost, reason = rows, f"covariance: {error}"
        for line in given.lines[lost].tolist():
            source.refuse(line, reason)
    kept = np.flatnonzero(~np.isnan(rtn[:, 0, 0]))
    kept = kept[np.argsort(given.times_utc[kept], kind="stable")]
    return (
        [_share(segment, given.times_utc[kept], rtn[kept]) for segment in segments] if len(kept) else segments
    )


def _share(segment: Segment, times_utc: Times, rtn: Matrices) -> Segment:
    first = max(int(np.searchsorted(times_utc, segment.span_utc[0], "right")) - 1, 0)
    own = slice(first, int(np.searchsorted(times_utc, segment.span_utc[1])) + 1)
    return replace(segment, covariance_times_utc=times_utc[own], covariance_rtn=rtn[own])


def _is_possible(matrices: Matrices) -> Bools:
    """No negative variance, and no negative principal minor in the correlations of the position."""
    variances = np.diagonal(matrices, axis1=1, axis2=2)
    with np.errstate(all="ignore"):
        sigmas = np.sqrt(variances)
        xy, xz, yz = (
            np.nan_to_num(matrices[:, i, j] / sigmas[:, i] / sigmas[:, j])
            for i, j in ((0, 1), (0, 2), (1, 2))
        )
        minors = [1.0 - xy**2, 1.0 - xz**2, 1.0 - yz**2, 1.0 - xy**2 - xz**2 - yz**2 + 2.0 * xy * xz * yz]
    finite = np.abs(matrices).max(axis=(1, 2)) < _MAX_VARIANCE
    return finite & (variances >= 0.0).all(axis=1) & (np.min(minors, axis=0) > -_ROUNDING)


def _to_rtn(frame: str, given: Covariances, rows: Ints, segments: list[Segment]) -> Matrices:
    """NaN where the axes need a state and there is none."""
    matrices, times_utc = given.matrices[rows], given.times_utc[rows]
    size, local = matrices.shape[-1], _LOCAL.fullmatch(frame.upper())
    if local and local[1] in _RTN and local[2] != "ROTATING" and size == 6:
        return matrices
    r_km, v_km_s = np.hsplit(_states_at(segments, times_utc), 2)
    transform = np.zeros((len(rows), 6, 6))
    to_rtn = rtn_axes(r_km, v_km_s)
    if local:
        to_rtn = to_rtn @ np.swapaxes(_local_axes(local[1], r_km, v_km_s), -1, -2)
    else:
        matrices = covariance_to_gcrs(frame, times_utc, matrices, given.frame_epoch_utc)
    transform[:, :3, :3] = transform[:, 3:, 3:] = to_rtn
    if local and local[2] == "ROTATING":
        # Axes that follow the position turn at h / r^2; those that follow the velocity, at mu h / (r^3 v^2).
        rate = norm(np.cross(r_km, v_km_s)) / dot(r_km, r_km)
        if local[1] not in (*_RTN, "LVLH"):
            rate *= MU_KM3_S2 / (norm(r_km) * dot(v_km_s, v_km_s))
        transform[:, 3, :3], transform[:, 4, :3] = -rate[:, None] * to_rtn[:, 1], rate[:, None] * to_rtn[:, 0]
    transform = transform[:, :size, :size]
    rtn = transform @ matrices @ np.swapaxes(transform, -1, -2)
    return rtn if size == 6 else _with_velocity(rtn, np.sqrt(MU_KM3_S2 / norm(r_km) ** 3))


def _local_axes(name: str, r_km: Floats, v_km_s: Floats) -> Matrices:
    """Rows in GCRS, as the SANA registry of orbit-relative frames defines them."""
    radial, along, cross = np.moveaxis(rtn_axes(r_km, v_km_s), 1, 0)
    ahead = unit(v_km_s)
    outward = np.cross(ahead, cross)
    others = {
        "TNW": (ahead, -outward, cross),
        "NTW": (outward, ahead, cross),
        "VNC": (ahead, cross, outward),
        "VNB": (ahead, cross, outward),
        "LVLH": (along, -cross, -radial),
    }
    return np.stack(others.get(name, (radial, along, cross)), axis=1)


def _with_velocity(position: Matrices, motion_rad_s: Floats) -> Matrices:
    """The velocity's terms that go with a position's covariance, as for an element set."""
    variances = np.diagonal(position, axis1=1, axis2=2)
    coupling = np.zeros((len(position), 6, 3))
    coupling[:, :3] = np.eye(3)
    coupling[:, 3, 1] = coupling[:, 4, 0] = -motion_rad_s
    correlated = coupling @ (position - variances[:, None] * np.eye(3)) @ np.swapaxes(coupling, -1, -2)
    return covariance_of_sigmas(np.sqrt(np.maximum(variances, 0.0)), motion_rad_s) + correlated


def _states_at(segments: list[Segment], times_utc: Times) -> Floats:
    states = np.full((len(times_utc), 6), np.nan)
    for segment in segments:
        inside = (segment.times_utc[0] <= times_utc) & (times_utc <= segment.times_utc[-1])
        states[inside] = segment.states(times_utc[inside])
    return states
