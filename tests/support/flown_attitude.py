"""Orekit flies an AEM, and places observer and target by its own SGP4 and frames."""

import numpy as np

from nearpass.astro.earth.time import add_seconds
from nearpass.formats.element_sets import to_elements
from tests.support import orekit
from tests.support.reference_sgp4 import satrecs_of


def aim_errors_deg(warehouse, aem, exposures, samples=23):
    """For each exposure, the greatest angle of the target from the boresight, mostly between the nodes."""
    [spacecraft] = orekit.parse("Aem", aem).getSatellites().values()
    from org.hipparchus.geometry.euclidean.threed import Vector3D
    from org.orekit.frames import FramesFactory

    provider, gcrf, worst = spacecraft.getAttitudeProvider(), FramesFactory.getGCRF(), []
    for row in exposures.iter_rows(named=True):
        pair = [_propagator(warehouse, row[f"{role}_element_set_id"]) for role in ("observer", "target")]
        span_s, angles = (row["end_utc"] - row["start_utc"]).total_seconds(), []
        for date in map(orekit.date, add_seconds(row["start_utc"], np.linspace(0.0, span_s, samples))):
            observer, target = (each.getPosition(date, gcrf) for each in pair)
            seen = provider.getAttitude(pair[0], date, gcrf).getRotation().applyTo(target.subtract(observer))
            angles.append(Vector3D.angle(seen, Vector3D.PLUS_K))
        worst.append(max(angles))
    return np.degrees(worst)


def _propagator(warehouse, element_set_id):
    from org.orekit.propagation.analytical.tle import TLE, TLEPropagator

    rows = warehouse.query(f"from element_sets where element_set_id = {element_set_id}")
    [s], epoch = satrecs_of(to_elements(rows)), orekit.date(rows["epoch_utc"][0])
    angles = s.inclo, s.argpo, s.nodeo, s.mo
    tle = TLE(1, "U", 2000, 1, "A", 0, 1, epoch, s.no_kozai / 60.0, 0.0, 0.0, s.ecco, *angles, 1, s.bstar)
    return TLEPropagator.selectExtrapolator(tle)
