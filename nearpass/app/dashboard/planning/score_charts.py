"""Why a row has its score: the fuzzy sets of each input, and the rules that fired."""

from collections.abc import Mapping, Sequence

import altair as alt
import polars as pl
import streamlit as st

from nearpass.app.dashboard import charts, data, layout, tables
from nearpass.app.dashboard.columns import look
from nearpass.app.dashboard.data import Row
from nearpass.astro.scoring.explanation import Explanation, explain
from nearpass.astro.scoring.mamdani import GRADES, INPUTS, SCORES, SIZES, Corners, FuzzySystem, trapezium

_INPUT_WORDS = dict(zip(INPUTS, ("range", "rate", "phase", "length"), strict=True))


def reasons(row: Row, system: FuzzySystem) -> None:
    # An exposure is scored with the length of its whole opportunity.
    length_s = data.first_row(
        "select duration_s from opportunity_predictions where run_id = $run and opportunity = $number",
        run=row["run_id"],
        number=row["opportunity"],
    )["duration_s"]
    values = {**{name: row[name] for name in INPUTS}, "duration_s": length_s}
    why = explain(system, values)
    layout.aside(_summary(why))
    for name, cell in zip(INPUTS, [*st.columns(2), *st.columns(2)], strict=True):
        low, high = system.universe(name)
        title = f"{look(name).heading}: {values[name]:{look(name).form}}"
        figure = _sets(getattr(system, name), SIZES, title, why.memberships[name])
        with cell:
            charts.draw(figure + _marker(min(max(values[name], low), high)), 100, f"Fuzzy sets of {name}")
    combined = charts.chart(pl.DataFrame({"value": SCORES, "degree": why.combined}))
    area = combined.mark_area(color=charts.BLUE, opacity=0.45).encode(x="value:Q", y="degree:Q")
    title = f"Score: {why.score:.3f}, the centre of the shaded area"
    charts.draw(_sets(system.output, GRADES, title, {}) + area + _marker(why.score), 100, "The output sets")
    if why.rules:
        rules = pl.DataFrame(
            {"rule": _premise(rule.sizes), "then": rule.grade, "strength": rule.strength}
            for rule in why.rules
        )
        tables.show(rules, "", rules.columns, max_lines=6)


def _summary(why: Explanation) -> str:
    if not why.rules:
        return "No rule applies to these conditions, so the score is 0."
    best = why.rules[0]
    return f"The strongest rule: {_premise(best.sizes)}, then the grade is “{best.grade}”."


def _premise(sizes: Mapping[str, str]) -> str:
    return "if " + ", ".join(f"{_INPUT_WORDS[name]} is {size}" for name, size in sizes.items())


def _sets(
    sets: Sequence[Corners], labels: Sequence[str], title: str, degrees: Mapping[str, float]
) -> charts.Figure:
    """Each fuzzy set's membership function, shaded by its degree of membership."""
    outlines = pl.DataFrame(
        {
            "value": float(value),
            "degree": degree,
            "step": step,
            "set": label,
            "shade": 0.5 * degrees.get(label, 0.0),
        }
        for label, corners in zip(labels, sets, strict=True)
        for step, (value, degree) in enumerate(zip(trapezium(corners), (0.0, 1.0, 1.0, 0.0), strict=True))
    )
    base = charts.chart(outlines).encode(
        x=charts.x("value", title, nice=False),
        y=alt.Y("degree:Q", axis=None, scale=alt.Scale(domain=[0.0, 1.4], nice=False)),
    )
    shapes = base.mark_line(color=charts.GREY, fill=charts.BLUE, strokeWidth=1).encode(
        detail="set:N", order="step:Q", fillOpacity=alt.FillOpacity("shade:Q", scale=None)
    )
    names = (
        base.transform_filter("datum.degree == 1")
        .transform_aggregate(value="mean(value)", degree="max(degree)", groupby=["set"])
        .mark_text(color=charts.GREY, dy=-8, fontSize=11)
        .encode(text="set:N")
    )
    return shapes + names


def _marker(value: float) -> alt.Chart:
    line = charts.chart(pl.DataFrame({"value": [float(value)], "degree": [1.0], "foot": [0.0]}))
    return line.mark_rule(color=charts.ORANGE, strokeWidth=2.5).encode(x="value:Q", y="degree:Q", y2="foot:Q")
