"""Orekit and the sgp4 package read our OMMs and OPMs, and find the stored values."""

import io
import re
import shutil

import numpy as np
import pytest
from sgp4 import omm as sgp4_omm
from sgp4.api import Satrec

from nearpass.jobs.ingest.request import IngestRequest
from nearpass.jobs.ingest.run import ingest
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.export.writing import export
from nearpass.warehouse.stores.solutions import to_orbit
from tests.support import orekit, real_angles
from tests.support.catalogue_samples import as_csv, omm, read, write

ANGLES = ("inclination_deg", "raan_deg", "arg_perigee_deg", "mean_anomaly_deg")
BARE = {"CLASSIFICATION_TYPE": "", "ELEMENT_SET_NO": "", "REV_AT_EPOCH": "", "OBJECT_ID": ""}
ODD_SETS = [
    omm(1, **BARE, OBJECT_NAME=""),
    omm(2, OBJECT_NAME="SAT-2 [DTC]"),
    omm(270_000, OBJECT_NAME="É & <3>"),
]


def check_omms(warehouse, folder, view, where=None):
    """Each OMM in KVN and XML against its stored set. Gives the names that Orekit read from the XML."""
    stored = warehouse.query(
        f"from element_sets where element_set_id in (select element_set_id from {view} where {where or 'true'}) "
        "order by norad_id, epoch_utc, element_set_id"
    ).to_dicts()
    assert stored
    for suffix in ("omm", "xml"):
        export(warehouse, view, folder / f"sets.{suffix}", where)
    kvn, xml = ((folder / f"sets.{suffix}").read_text(encoding="utf-8") for suffix in ("omm", "xml"))
    # KVN has no form for several messages, so they follow each other, as CelesTrak's do.
    from_kvn = [orekit.parse("Omm", text) for text in re.split("(?=CCSDS_OMM_VERS)", kvn)[1:]]
    from_xml = list(orekit.parse("Ndm", xml).getConstituents())
    for row, fields, *messages in zip(
        stored, sgp4_omm.parse_xml(io.StringIO(xml)), from_kvn, from_xml, strict=True
    ):
        wanted = [
            row["mean_motion_rev_day"],
            row["eccentricity"],
            *(row[name] for name in ANGLES),
            row["bstar"],
        ]
        for data in (message.getData() for message in messages):
            mean, tle = data.getKeplerianElementsBlock(), data.getTLEBlock()
            angles = np.degrees([mean.getI(), mean.getRaan(), mean.getPa(), mean.getAnomaly()])
            found = [mean.getMeanMotion() * 43_200.0 / np.pi, mean.getE(), *angles, tle.getBStar()]
            assert found == pytest.approx(wanted, rel=1e-12, abs=1e-12)
            assert (tle.getNoradID(), orekit.time_utc(mean.getEpoch())) == (row["norad_id"], row["epoch_utc"])
        sgp4_omm.initialize(satrec := Satrec(), fields)
        angles = np.degrees([satrec.inclo, satrec.nodeo, satrec.argpo, satrec.mo])
        found = [satrec.no_kozai * 720.0 / np.pi, satrec.ecco, *angles, satrec.bstar]
        assert found == pytest.approx(wanted, rel=1e-12, abs=1e-12)
    return [message.getMetadata().getObjectName() for message in from_xml]


def check_opm(warehouse, folder, row):
    export(warehouse, "orbit_solutions", folder / "orbit.opm", f"solution_id = {row['solution_id']}")
    message = orekit.parse("Opm", (folder / "orbit.opm").read_text())
    state = to_orbit(row).state
    assert (message.getMetadata().getFrame().getName(), orekit.time_utc(message.getDate())) == (
        "GCRF",
        row["epoch_utc"],
    )
    assert orekit.state_km(message.getPVCoordinates()) == pytest.approx(state, abs=1e-9)
    # The elements are printed to nine decimals, and the eccentricity's last is worth 4 cm in a high orbit.
    assert orekit.state_km(message.generateKeplerianOrbit().getPVCoordinates()) == pytest.approx(
        state, abs=1e-4
    )
    block = message.getData().getCovarianceBlock()
    if row["covariance"] is None:
        assert block is None
    else:
        found = np.array([list(line) for line in block.getCovarianceMatrix().getData()]) / 1e6
        assert found.ravel() == pytest.approx(row["covariance"], rel=1e-6, abs=0.0)


@pytest.fixture
def odd(warehouse, tmp_path):
    ingest(warehouse, IngestRequest(write(tmp_path, "odd.csv", as_csv(ODD_SETS))))
    return warehouse


@pytest.mark.slow
def test_sets_with_odd_names_or_without_optional_fields(odd, tmp_path):
    assert check_omms(odd, tmp_path, "catalogue") == ["UNKNOWN", "SAT-2 [DTC]", "É & <3>"]


def test_names_that_kvn_cannot_hold_come_back(odd, tmp_path):
    export(odd, "catalogue", tmp_path / "a.omm", "norad_id > 1")
    text = (tmp_path / "a.omm").read_text(encoding="ascii")
    assert re.search(r"^OBJECT_NAME += SAT-2 \(DTC\)$", text, re.MULTILINE)
    assert read(text)[0]["name"].to_list() == ["SAT-2 [DTC]", "É & <3>"]


@pytest.mark.slow
def test_the_demo(demo_db, tmp_path):
    warehouse = Warehouse(shutil.copy(demo_db, tmp_path))
    check_omms(warehouse, tmp_path, "catalogue", "norad_id % 10 = 1")
    check_omms(warehouse, tmp_path, "orbit_solutions")
    solutions = warehouse.query("from orbit_solutions order by solution_id").unique("method", keep="first")
    assert solutions.height > 1
    for row in solutions.to_dicts():
        check_opm(warehouse, tmp_path, row)


@pytest.mark.parametrize(
    ("name", "where"),
    [
        ("celestrak_active_2026-08-18.csv.gz", "norad_id % 50 = 0 or (name like '%]' and norad_id % 10 = 0)"),
        ("formats/spacetrack_alpha5_2025-01.tle", None),
    ],
)
def test_real_catalogues(data, warehouse, tmp_path, name, where):
    ingest(warehouse, IngestRequest(data / "catalogue" / name))
    names = check_omms(warehouse, tmp_path, "catalogue", where)
    assert not where or any(name.endswith("[DTC]") for name in names)


def test_a_real_orbit_solution(data, warehouse, tmp_path):
    check_opm(warehouse, tmp_path, real_angles.vallado(data, warehouse))
    check_omms(warehouse, tmp_path, "orbit_solutions")
