"""Why one set of conditions gets its score, worked out step by step with scikit-fuzzy's sets."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from skfuzzy.membership import trapmf

from nearpass.astro.arrays import Floats
from nearpass.astro.scoring.mamdani import GRADES, INPUTS, SCORES, SIZES, Corners, FuzzySystem, trapezium


@dataclass(frozen=True)
class FiredRule:
    """A rule that applies: a size for each input, the grade it gives, and how strongly."""

    sizes: Mapping[str, str]
    grade: str
    strength: float


@dataclass(frozen=True)
class Explanation:
    """`memberships` is by input and size. `combined` is the output set over `SCORES`, whose centroid is the score."""

    score: float
    memberships: Mapping[str, Mapping[str, float]]
    rules: list[FiredRule]
    combined: Floats


def explain(system: FuzzySystem, values: Mapping[str, float]) -> Explanation:
    """The memberships of the four `INPUTS`, and the rules that fire, strongest first."""
    memberships = {}
    for name in INPUTS:
        value = np.clip([float(values[name])], *system.universe(name))
        sets = zip(SIZES, getattr(system, name), strict=True)
        memberships[name] = {size: float(set_shape(value, corners)[0]) for size, corners in sets}
    rules, combined = [], np.zeros_like(SCORES)
    for sizes, grade in zip(itertools.product(SIZES, repeat=len(INPUTS)), system.rules, strict=True):
        premise = dict(zip(INPUTS, sizes, strict=True))
        if strength := min(memberships[name][size] for name, size in premise.items()):
            rules.append(FiredRule(premise, GRADES[grade], strength))
            combined = np.fmax(combined, np.fmin(strength, set_shape(SCORES, system.output[grade])))
    rules.sort(key=lambda rule: -rule.strength)
    return Explanation(float(system.score(**values)), memberships, rules, combined)


def set_shape(values: Floats, corners: Corners) -> Floats:
    """Each value's membership of a set."""
    return trapmf(values, trapezium(corners))
