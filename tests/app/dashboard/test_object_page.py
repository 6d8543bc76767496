"""The Object page: its search, its sources and its MOID chart."""

import json
import re
from datetime import timedelta

import polars as pl
import pytest

from nearpass.app.dashboard.objects.moid_charts import unwrapped
from nearpass.formats.element_sets import to_elements
from tests.support import tables
from tests.support.catalogue_samples import DAY, as_tle, omm, read, write

pytestmark = pytest.mark.slow

SOURCES = {"tab": "Sources and error"}


def store_ephemeris(warehouse, number, from_h, to_h):
    elements = to_elements(read(as_tle([omm(number)]))[0])
    segment = tables.sampled(elements, DAY, 3600.0 * from_h, 3600.0 * to_h)
    tables.store(warehouse, number, elements, [segment], name="TABLED")


def test_search_prefers_a_name_that_begins_with_the_word(visit, cli, tmp_path):
    names = {1: "SWISSCUBE", 2: "UME 1 (ISS)", 3: "ISSUE", 4: "ISS (ZARYA)"}
    records = [omm(number, OBJECT_NAME=name) for number, name in names.items()]
    cli("ingest", write(tmp_path, "sets.json", json.dumps(records)))
    page = visit("object", object="iss")
    assert "ISS (ZARYA) (4)" in page.words
    assert page.selectbox[0].options[:2] == ["ISS (ZARYA) (4)", "UME 1 (ISS) (2)"]


def test_sources_show_when_each_is_in_force_with_its_error_and_the_element_set(
    visit, cli, tmp_path, warehouse
):
    text = as_tle([omm(1)])
    cli("ingest", write(tmp_path, "one.tle", text))
    store_ephemeris(warehouse, 1, 6, 12)
    page = visit("object", **SOURCES, **{"from": DAY.date()})
    assert page.tables[0].set_index("source")["in_force"].to_dict() == {
        "elements": "03-01 00:00 to 03-01 05:50, 03-01 12:10 to 03-04 00:00",
        "ephemeris": "03-01 06:00 to 03-01 12:00",
    }
    drawn = page.drawn(0, "in_force")
    assert drawn.filter(source="ephemeris")["sigma_radial_km"].to_numpy() == pytest.approx(
        tables.GROWTH[0, 0]
    )
    assert drawn.filter(~pl.col("in_force"))["source"].to_list() == ["elements"] * 37
    assert text.splitlines()[-1] in page.words
    assert "It has no orbit in that span" in visit("object", **SOURCES, **{"from": "2026-01-01"}).words


def test_an_object_with_only_an_ephemeris_has_a_page_and_an_oem(visit, warehouse, monkeypatch):
    offered = {}
    monkeypatch.setattr("streamlit.download_button", lambda _, make, name, **__: offered.update({name: make}))
    store_ephemeris(warehouse, 7, 0, 6)
    page = visit("object")
    assert "TABLED (7)" in page.words
    assert page.tables[0]["in_force"].to_list() == ["03-01 00:00 to 03-01 06:00"]
    assert "no orbit for part of that span" in page.words
    assert len(page.charts) == 3
    oem = offered["trajectory-7.oem"]().decode()
    assert oem.startswith("CCSDS_OEM_VERS")
    assert re.search(r"STOP_TIME += 2025-03-01T06:00:00", oem)
    assert "Never screened" in visit("object", object="tabled", tab="Events").words


def test_moid_entry_precedes_exit_though_it_is_over_half_a_turn_from_the_closest_point():
    samples = pl.DataFrame(
        {
            "epoch_utc": [DAY, DAY + timedelta(days=1)],
            "target_entry_mean_deg": [25.0, 35.0],
            "target_closest_mean_deg": [290.0, 300.0],
            "target_exit_mean_deg": [305.0, 5.0],
        }
    )
    line = pl.DataFrame([{"place": "entry", "epoch_utc": DAY, "slope_deg_day": 10.0, "intercept_deg": 386.0}])
    angles = unwrapped(samples, line)
    assert angles["angle"].to_list() == pytest.approx([25.0, 35.0, 290.0, 300.0, 305.0, 365.0])
    assert angles["fit"][:2].to_list() == pytest.approx([26.0, 36.0])
