"""Figures as the docs print them."""

import re
from decimal import Decimal

import pytest


def as_printed(figures, rel=0.01):
    """What rounds to each figure of a text such as "4.6 1.3e-8", with `rel` more for another CPU's arithmetic."""
    return [
        pytest.approx(
            float(figure), abs=0.5 * 10.0 ** Decimal(figure).as_tuple().exponent + rel * float(figure)
        )
        for figure in figures.split()
    ]


def reported(monkeypatch, benchmark):
    """A list that gathers the title and the numbers of each figure that a benchmark's module goes on to report."""
    lines = []

    def report(title, ours, _reference=""):
        lines.append((title, [float(number) for number in re.findall(r"-?\d[\d.]*", ours)]))

    monkeypatch.setattr(benchmark, "report", report)
    return lines
