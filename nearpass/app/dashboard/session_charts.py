"""One optical session: its candidates, its residuals, and the funnel that led to them."""

import altair as alt
import polars as pl

from nearpass.app.dashboard import charts, data, layout, tables, words
from nearpass.app.dashboard.data import Row
from nearpass.warehouse.core.queries import load_query

_CANDIDATE_COLUMNS = (
    *("norad_id", "name", "probability", "separation_arcsec", "mahalanobis", "rms_arcsec", "behaviour"),
    *("element_age_days", "along_track_km", "source"),
)
_DIRECTIONS = {"along the motion": charts.BLUE, "across it": charts.ORANGE, "left out": charts.GREY}


def show(row: Row, listed_ids: list[int]) -> None:
    with layout.bar():
        layout.heading(
            f"Session {row['session_id']}: {words.named(row) if row['norad_id'] else row['status']}",
            f"{words.count(row['observation_count'], 'point')} from station {row['station']} at "
            f"{words.second(row['start_utc'])}. "
            f"{_verdict(row)} {words.sources(row)}",
        )
        if row["norad_id"]:
            layout.object_link(row["norad_id"])
    if row["note"]:
        layout.message(row["note"])
    if "scenario" in row:
        layout.aside("Candidates, stages and residuals are shown for the baseline only.")
        return
    candidates = data.query(
        "select * from association_candidates where session_id = $id order by rank", id=row["session_id"]
    )
    if candidates.height:
        tables.show(candidates, "association_candidates", _CANDIDATE_COLUMNS, max_lines=4)
    sections = {
        "The five stages": lambda: _show_funnel(row["session_id"], listed_ids),
        "Residuals": lambda: _show_residuals(row["session_id"]),
    }
    layout.tabs(sections, "tab")


def _verdict(row: Row) -> str:
    if row["status"] == "matched":
        return f"The match has a probability of {_percent(row['probability'])}."
    new = f"The probability that it is not in the catalogue is {_percent(row['new_probability'])}."
    if row["status"] == "ambiguous":
        return f"No candidate is likely enough: the best has {_percent(row['probability'])}. {new}"
    return new + (
        f" It is linked to others as new object {row['new_object_id']}." if row["new_object_id"] else ""
    )


def _percent(probability: float) -> str:
    if probability < 0.001:
        return "under 0.1%"
    return "over 99.9%" if probability > 0.999 else f"{probability:.1%}"


def _show_funnel(session_id: int, listed_ids: list[int]) -> None:
    stages = data.query(
        load_query("dashboard/association_funnel", session_id=session_id, listed_ids=listed_ids)
    )
    colours = dict(zip(stages.columns[1:], (charts.BLUE, charts.GREY), strict=True))
    bars = stages.unpivot(index="stage_name", variable_name="whose", value_name="survivors")
    max_survivors = bars.select(pl.max("survivors")).item()
    ticks = [0, *(10**power for power in range(8) if 10**power <= 3 * max_survivors)]
    base = charts.chart(bars).encode(
        y=alt.Y("stage_name:N", sort=None, title=None),
        yOffset=alt.YOffset("whose:N", sort=list(colours)),
        x=charts.x(
            "survivors", "Objects left after the stage", type="symlog", domain=[0, 3 * max_survivors + 1]
        ).axis(values=ticks),
    )
    figure = alt.layer(
        base.mark_bar().encode(color=charts.colour("whose", colours)),
        base.mark_text(align="left", dx=4, color=charts.GREY, fontSize=11).encode(
            text=alt.Text("survivors:Q", format=",.1~f")
        ),
    )
    charts.draw(figure, 330, "Objects left after each stage")


def _show_residuals(session_id: int) -> None:
    rows = data.query(
        "select * from association_residuals where session_id = $id order by time_utc", id=session_id
    )
    if rows.is_empty():
        layout.message("No catalogued object is near enough to give residuals.")
        return
    layout.aside(f"Observed minus computed, for object {rows['norad_id'][0]}.")
    for prefix, title in {"": "From its orbit (″)", "fitted_": "With its error fitted (″)"}.items():
        points = pl.concat(
            rows.select(
                "time_utc",
                residual=f"{prefix}{name}_arcsec",
                direction=pl.when("outlier").then(pl.lit("left out")).otherwise(pl.lit(label)),
            )
            for name, label in zip(("along", "across"), _DIRECTIONS, strict=False)
        )
        colours = {name: colour for name, colour in _DIRECTIONS.items() if name in points["direction"]}
        figure = (
            charts.chart(points)
            .mark_circle(size=45, opacity=0.9)
            .encode(
                x=charts.time_x("time_utc", "UTC" if prefix else None, padding=10),
                y=charts.y("residual", title, zero=True, padding=8),
                color=charts.colour("direction", colours, legend=not prefix),
                tooltip=charts.tips("time_utc", "direction", "residual"),
            )
        )
        charts.draw(figure, 190, title)
