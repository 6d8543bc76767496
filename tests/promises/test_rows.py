from datetime import datetime, timedelta

import pytest

from tests.promises.rows import Correction, Tolerance, differences

NOON = datetime(2025, 3, 20, 12)
FAST = {"kind": "fast", "miss_km": 1.0, "pc": 1e-20, "tca_utc": NOON, "state": [1.0, 2.0]}
SLOW = {"kind": "slow", "miss_km": 2.0, "pc": 1e-5, "tca_utc": NOON, "state": None}


def found(today, *corrections):
    return differences("view", [FAST, SLOW], today, Tolerance(1e-6, 1e-9, 1e-3), corrections)


def slow(row):
    return row["kind"] == "slow"


def test_order_noise_and_new_columns_are_no_difference():
    noisy = FAST | {"miss_km": 1.0 + 1e-8, "tca_utc": NOON + timedelta(microseconds=9), "new": 1}
    assert found([SLOW | {"new": 2}, noisy]) == []


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("kind", "unknown"),
        ("miss_km", 1.00001),
        ("miss_km", None),
        ("miss_km", float("nan")),
        ("pc", 2e-20),
        ("tca_utc", NOON + timedelta(milliseconds=2)),
        ("state", [1.0, 2.1]),
    ],
)
def test_a_changed_cell_names_its_column_alone(column, value):
    [line] = found([FAST | {column: value}, SLOW])
    assert line.startswith(f"view: column {column} differs")


def test_lost_rows_lost_columns_and_swapped_cells_are_differences():
    assert found([FAST]) == ["view: 2 rows became 1"]
    assert found([{k: row[k] for k in row if k != "pc"} for row in (FAST, SLOW)]) == [
        "view: column pc is gone"
    ]
    assert "miss_km" in found([FAST | {"miss_km": 2.0}, SLOW | {"miss_km": 1.0}])[0]


def test_a_correction_excuses_what_it_names_and_no_more():
    doubled = Correction("view", "why", slow, ("pc",), lambda row: 2.0 * row["pc"])
    assert found([FAST, SLOW | {"pc": 2e-5}], doubled) == []
    assert found([FAST, SLOW | {"pc": 3e-5}], doubled)
    unknown = Correction("view", "why", slow, ("pc",))
    assert found([FAST, SLOW | {"pc": 3e-5}], unknown) == []
    assert found([FAST | {"pc": 3e-5}, SLOW | {"pc": 3e-5}], unknown)
    assert found([FAST, SLOW | {"pc": 3e-5, "miss_km": 3.0}], unknown)
    assert found([FAST], Correction("view", "why", slow)) == []
    assert found([FAST], Correction("another view", "why", slow))
    assert found([FAST, SLOW], unknown) == ["view: the correction 'why' is not needed"]
