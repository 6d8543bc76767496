"""Orekit reads every kind of exported CDM, and agrees on its values and its 2D probability."""

import re
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

import nearpass
from nearpass.astro.constants import MU_KM3_S2
from nearpass.astro.earth.time import seconds_since
from nearpass.formats.cdm import read_cdms
from nearpass.formats.cdm_writer import format_cdm_kvn
from nearpass.formats.source import read_source
from nearpass.warehouse.core.database import Warehouse
from tests.support import orekit
from tests.support.cdm_samples import MESSAGE
from tests.support.orbit_samples import EPOCH, orbits
from tests.support.tables import sampled, store

pytestmark = pytest.mark.slow
FORMS = pytest.mark.parametrize("suffix", [".cdm", ".xml"])


def orekit_messages(path):
    """KVN has no container, so Orekit is given its messages one by one."""
    text = path.read_text()
    if "<ndm" in text:
        return list(orekit.parse("Ndm", text).getConstituents())
    parts = [text] if path.suffix == ".xml" else re.split(r"(?m)^(?=CCSDS_CDM_VERS)", text)[1:]
    return [orekit.parse("Cdm", part) for part in parts]


def patera():
    orekit.start()
    from org.orekit.ssa.collision.shorttermencounter.probability.twod import Patera2005

    return Patera2005()


def check(cli, warehouse, path, view, where):
    """Compare Orekit's reading of an export with the view's rows. Returns its covariance methods."""
    assert cli("export", view, path, "--where", where, "--db", warehouse.path).code == 0
    time = "stated_tca_utc" if view == "conjunction_messages" else "tca_utc"
    rows = warehouse.query(
        f"select * replace (coalesce(best_pc, 'nan') as best_pc) from {view} where {where}"
    ).to_dicts()
    theirs, methods = orekit_messages(path), set()
    assert len(theirs) == len(rows) > 0
    for cdm, ours in zip(theirs, read_cdms(read_source(path)), strict=True):
        relative = cdm.getRelativeMetadata()
        bodies = [(segment.getMetadata(), segment.getData()) for segment in cdm.getSegments()]
        for (metadata, data), body in zip(bodies, ours.objects, strict=True):
            vector, matrix = data.getStateVectorBlock(), data.getRTNCovarianceBlock().getRTNCovarianceMatrix()
            state = [*vector.getPositionVector().toArray(), *vector.getVelocityVector().toArray()]
            np.testing.assert_allclose(state, 1e3 * body.state_gcrs, rtol=1e-13)
            np.testing.assert_allclose(
                np.array(matrix.getData())[:6, :6], 1e6 * body.covariance_rtn, rtol=1e-13
            )
            assert (metadata.getObjectDesignator(), metadata.getObjectName()) == (body.designator, body.name)
            methods.add(str(metadata.getCovarianceMethod()))
        stated_pc, tca_utc = relative.getCollisionProbability(), orekit.time_utc(relative.getTca()).item()
        row = next(
            row
            for row in rows
            if row[time] == tca_utc
            and stated_pc == pytest.approx(row["best_pc"], rel=1e-8, abs=0, nan_ok=True)
        )
        rows.remove(row)
        if time == "tca_utc":
            assert relative.getMissDistance() == pytest.approx(1e3 * row["miss_km"], abs=0.05)
        assert relative.getRelativeSpeed() == pytest.approx(1e3 * row["relative_speed_km_s"], abs=0.01)
        if row["pc_method"] == "2d" and row["best_pc"] > 1e-9:
            pc = patera().compute(cdm, 1e3 * row["hard_body_radius_km"]).getValue()
            assert pc == pytest.approx(row["best_pc"], rel=5e-3)
    return methods


@FORMS
@pytest.mark.parametrize(
    ("view", "where", "methods"),
    [
        (
            "conjunctions",
            "miss_km = (select min(miss_km) from conjunctions where kind = 'fast')",
            {"DEFAULT"},
        ),
        ("conjunctions", "kind != 'fast' or encounter_id % 20 = 0", {"DEFAULT"}),
        ("conjunction_predictions", "status != 'current' and approach_id % 10 = 0", {"DEFAULT"}),
        ("conjunction_messages", "true", {"CALCULATED"}),
        ("collision_warnings", "tca_utc is not null", {"DEFAULT", "CALCULATED"}),
        ("warning_history", "tca_utc is not null", {"DEFAULT", "CALCULATED"}),
    ],
)
def test_orekit_reads_the_demos_exports(cli, demo_db, tmp_path, suffix, view, where, methods):
    assert check(cli, Warehouse(demo_db), tmp_path / f"out{suffix}", view, where) == methods


def test_orekit_reads_exports_of_real_messages_and_of_a_real_screening(cli, warehouse, data, tmp_path):
    folder = data / "collision-probability"
    elements = data / "conjunctions" / "socrates_2026-03-09_top20_elements.json"
    assert cli("ingest", folder / "cara_real", folder / "ccsds", elements).code == 0
    assert cli("screen", "--start", "2026-03-09", "--hours", 168).code == 0
    for view in ("conjunction_messages", "conjunctions", "conjunction_predictions"):
        for suffix in (".cdm", ".xml"):
            check(cli, warehouse, tmp_path / f"{view}{suffix}", view, "true")


def test_orekit_reads_a_name_that_ends_in_brackets():
    named = replace(MESSAGE, objects=(replace(MESSAGE.objects[0], name="SAT-1 [DTC]"), MESSAGE.objects[1]))
    assert (
        orekit.parse("Cdm", format_cdm_kvn([(named, [])])).getMetadataObject1().getObjectName()
        == "SAT-1 (DTC)"
    )


def test_pc_between_ephemerides_with_full_covariances_matches_orekit_within_1e_4(cli, warehouse, tmp_path):
    pair, rng = orbits([800.0, 800.0], inclination_deg=[70.0, 110.0]), np.random.default_rng(0)
    roots = np.array([0.1, 0.6, 0.15, 1e-4, 1e-4, 1e-4])[:, None] * rng.normal(size=(2, 6, 6))
    covariances = roots @ np.swapaxes(roots, 1, 2)
    for row, covariance in enumerate(covariances):
        segment = sampled(pair[[row]], EPOCH, -1800.0, 1800.0)
        supplied = {"covariance_times_utc": segment.span_utc, "covariance_rtn": np.array([covariance] * 2)}
        store(warehouse, row + 1, pair[[row]], [replace(segment, **supplied)])
    nearpass.screen(
        warehouse,
        nearpass.ScreenRequest(start_utc=datetime(2024, 12, 31, 23, 50), hours=0.3, threshold_km=20),
    )
    [found] = warehouse.query("from conjunctions").to_dicts()

    method = patera()
    from org.hipparchus.geometry.euclidean.threed import Vector3D
    from org.hipparchus.linear import MatrixUtils
    from org.orekit.frames import FramesFactory, LOFType
    from org.orekit.orbits import CartesianOrbit
    from org.orekit.propagation import StateCovariance
    from org.orekit.utils import PVCoordinates

    t_s, date, given = seconds_since(EPOCH, found["tca_utc"]), orekit.date(found["tca_utc"]), []
    for row, covariance in enumerate(covariances):
        at = sampled(pair[[row]], EPOCH, t_s, t_s + 1.0)
        state = PVCoordinates(*(Vector3D(*(1e3 * each[0])) for each in (at.r_km, at.v_km_s)))
        matrix = MatrixUtils.createRealMatrix(6, 6)
        for k, values in enumerate(1e6 * covariance):
            matrix.setRow(k, values)
        given += [CartesianOrbit(state, FramesFactory.getGCRF(), date, 1e9 * MU_KM3_S2)]
        given += [StateCovariance(matrix, date, LOFType.QSW_INERTIAL)]
    expected = method.compute(*given, 1e3 * found["hard_body_radius_km"], 1e-15).getValue()
    assert expected > 1e-7
    assert (found["best_pc"], found["pc_method"]) == (pytest.approx(expected, rel=1e-4), "2d")
    assert check(cli, warehouse, tmp_path / "out.cdm", "conjunctions", "true") == {"CALCULATED"}
