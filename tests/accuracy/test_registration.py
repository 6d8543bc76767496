"""The figures of docs/registration.md."""

from benchmarks import registration
from tests.support.documented import as_printed, reported
from tests.support.scenes import BAHAMAS, HIMALAYA, JULY, NOVEMBER, SLOVENIA

# By a part of each line's title in the benchmark.
FIGURES = {
    HIMALAYA: "0.020 0.036",
    BAHAMAS: "0.011 0.016",
    JULY: "0.042 0.071",
    NOVEMBER: "0.010 0.016",
    SLOVENIA: "0.023 0.030",
    "over stated sigma": "0.63",
    "error of scale": "0.0003",
    "right, down": "0.07 0.69",
    "quality": "0.34 0.04",
    "quarters": "0.32",
    "refused": "45 45",
}


def test_real_scenes_give_the_documented_errors_and_refusals(data, monkeypatch):
    lines = reported(monkeypatch, registration)
    registration.accuracy()
    found = {part: next(numbers for title, numbers in lines if part in title) for part in FIGURES}
    assert found == {part: as_printed(figures) for part, figures in FIGURES.items()}
