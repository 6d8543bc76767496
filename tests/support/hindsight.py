"""Exposures judged by the nearest later element sets, which the sgp4 package evaluates and Skyfield turns to GCRS."""

from collections import defaultdict
from datetime import UTC, timedelta

import numpy as np
import polars as pl
from skyfield.api import EarthSatellite, load

from nearpass.astro.earth.sun import sun_gcrs_km
from tests.support.ephemeris_files import oem, oem_segment
from tests.support.prediction_accuracy import records

_TIMESCALE = load.timescale()
_MAX_AGE = timedelta(days=2)
_EARTH_KM = 6378.137


class LaterSets:
    """The element sets in some files that are not in the last file before them."""

    def __init__(self, last_known, later):
        known = {first[:32] for _, first, _ in records(last_known)}
        self._lines = defaultdict(dict)
        for path in later:
            for _, first, second in records(path):
                if first[:32] not in known:
                    self._lines[first[2:7]][first[18:32]] = first, second

    def of(self, norad_id):
        """Pairs of an epoch and a satellite, in order."""
        own = [
            EarthSatellite(*lines, ts=_TIMESCALE)
            for _, lines in sorted(self._lines[f"{norad_id:05}"].items())
        ]
        return [(one.epoch.utc_datetime().replace(tzinfo=None), one) for one in own]

    def position_km(self, norad_id, utc):
        epoch, nearest = min(self.of(norad_id), key=lambda one: abs(one[0] - utc), default=(None, None))
        if nearest is None or abs(epoch - utc) > _MAX_AGE:
            return np.full(3, np.nan)
        return nearest.at(_times([utc])).position.km[:, 0]

    def ephemeris(self, norad_id, start_utc, end_utc):
        """An OEM, issued at the start, with a segment for each set over the time to which it is the nearest."""
        sets, step = self.of(norad_id), timedelta(minutes=1)
        utc = np.arange(start_utc - 20 * step, end_utc + 20 * step, step).astype("datetime64[us]")
        epochs = np.array([epoch for epoch, _ in sets], "datetime64[us]")
        nearest, segments = np.abs(utc[:, None] - epochs).argmin(axis=1), []
        for number in np.unique(nearest):
            first, last = np.flatnonzero(nearest == number)[[0, -1]]
            if len(own := utc[first : last + 2]) >= 8:
                at = sets[number][1].at(_times(own.tolist()))
                states = at.position.km.T, at.velocity.km_per_s.T
                segments.append(oem_segment(lambda _, states=states: states, own, "OBSERVER", norad_id))
        return oem(*segments, created=start_utc.isoformat())

    def judged(self, exposures):
        """The exposures with `hit`: whether the target was sunlit and in the frame; null without later sets."""
        observer_km, target_km = (
            np.array([self.position_km(*row) for row in exposures.select(role, "best_utc").rows()])
            for role in ("observer_id", "target_id")
        )
        ra, dec = np.radians(exposures.select("ra_deg", "dec_deg").to_numpy().T)
        aim = np.column_stack([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])
        off_deg = np.degrees(np.arccos(np.sum(aim * _unit(target_km - observer_km), axis=1).clip(-1, 1)))
        sun = _unit(sun_gcrs_km(exposures["best_utc"].to_numpy()))
        lit = (np.sum(target_km * sun, axis=1) > 0) | (
            np.linalg.norm(np.cross(target_km, sun), axis=1) > _EARTH_KM
        )
        exposures = exposures.with_columns(off_deg=pl.Series(off_deg, nan_to_null=True), lit=lit)
        framed = pl.col("off_deg") <= pl.col("field_of_view_deg") / 2
        return exposures.with_columns(hit=pl.when(framed.is_not_null()).then(framed & pl.col("lit")))


def _times(utc):
    return _TIMESCALE.from_datetimes([one.replace(tzinfo=UTC) for one in utc])


def _unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
