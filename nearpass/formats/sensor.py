"""Sensor files: a camera's limits, fuzzy sets and rules, in TOML."""

import itertools
import os
from dataclasses import dataclass, field
from typing import Any

from nearpass.astro.errors import NearpassError
from nearpass.astro.planning.sensor import Sensor
from nearpass.astro.scoring.mamdani import GRADES, INPUTS, SIZES, FuzzySystem
from nearpass.formats.settings import read_settings
from nearpass.formats.source import naming

_MEANINGS = {
    "max_range_km": "farthest target",
    "max_rate_arcsec_s": "fastest turn of the line of sight against the stars",
    "max_phase_deg": "greatest angle at the target between the Sun and the camera",
    "sun_exclusion_deg": "least angle between the line of sight and the Sun",
    "resolution_arcsec": "smallest detail resolved",
    "field_of_view_deg": "full width of the frame",
    "slew_rate_deg_s": "speed of turning to the next target",
    "settle_s": "wait after each turn",
    "min_exposure_s": "shorter opportunities are stored, but not scheduled",
    "max_exposure_s": "longest exposure",
    "min_pixels": "fewest pixels across a target worth scheduling",
    "max_magnitude": "faintest target worth scheduling; any, unless set",
}
_LABELS = {**dict.fromkeys(INPUTS, SIZES), "output": GRADES}
_RULE_EXAMPLE = """
# Each rule replaces the grade of the built-in rules that it matches. An input that is left out matches any size.
# [[rules]]
# range = "large"
# rate = "large"
# phase = "medium"
# duration = "small"
# grade = "impossible"
"""


@dataclass(frozen=True)
class _Rule:
    grade: str
    range: str | None = None
    rate: str | None = None
    phase: str | None = None
    duration: str | None = None


@dataclass(frozen=True)
class _SensorFile(Sensor):
    fuzzy: FuzzySystem = field(init=False, default_factory=FuzzySystem)
    sets: dict[str, dict[str, tuple[float, ...]]] = field(default_factory=dict)
    rules: tuple[_Rule, ...] = ()


def read_sensor_file(path: str | os.PathLike[str]) -> Sensor:
    """A sensor from a TOML file. Whatever the file leaves out keeps its default."""
    given = read_settings(path, _SensorFile)
    with naming(str(path)):
        system: dict[str, Any] = {"rules": _rules(given)}
        for name, sets in given.sets.items():
            labels = _LABELS[_one_of(name, tuple(_LABELS), "A table under [sets]")]
            known = dict(zip(labels, getattr(given.fuzzy, name), strict=True))
            known |= {_one_of(label, labels, f"A set of {name}"): corners for label, corners in sets.items()}
            system[name] = tuple(known.values())
        return Sensor(**{name: getattr(given, name) for name in _MEANINGS}, fuzzy=FuzzySystem(**system))


def default_sensor_file() -> str:
    """The text of a sensor file that states every default."""
    sensor = Sensor()
    lines = []
    for name, meaning in _MEANINGS.items():
        value = getattr(sensor, name)
        setting = f"# {name} = 6" if value is None else f"{name} = {value:g}"
        lines.append(f"{setting:<27}# {meaning}")
    lines.append("\n# Fuzzy sets: three corners of a triangle, or four of a trapezium.")
    for name, labels in _LABELS.items():
        sets = zip(labels, getattr(sensor.fuzzy, name), strict=True)
        lines += [f"[sets.{name}]", *(f"{label} = {list(corners)}" for label, corners in sets), ""]
    return "\n".join(lines) + _RULE_EXAMPLE


def _rules(given: _SensorFile) -> tuple[int, ...]:
    grades = list(given.fuzzy.rules)
    for rule in given.rules:
        sizes = (rule.range, rule.rate, rule.phase, rule.duration)
        allowed = [SIZES if size is None else [_one_of(size, SIZES, "A size in a rule")] for size in sizes]
        matches = set(itertools.product(*allowed))
        for index, premise in enumerate(itertools.product(SIZES, repeat=len(INPUTS))):
            if premise in matches:
                grades[index] = GRADES.index(_one_of(rule.grade, GRADES, "A rule's grade"))
    return tuple(grades)


def _one_of(word: str, words: tuple[str, ...], what: str) -> str:
    if word.lower() not in words:
        raise NearpassError(f"{what} is one of {', '.join(words)}; not {word!r}.")
    return word.lower()
