"""The selected row of a plan, and its review."""

from collections.abc import Sequence

from nearpass.app.dashboard import data, layout, words
from nearpass.app.dashboard.data import Row
from nearpass.app.dashboard.planning import frame_chart, pass_charts, review
from nearpass.astro.scoring.mamdani import FuzzySystem
from nearpass.jobs.plan import trace
from nearpass.warehouse.stores import plans


def show(row: Row, ticked: Sequence[Row]) -> None:
    place = f"Rank {row['rank']}" if row["rank"] else "Not scheduled"
    with layout.bar():
        layout.heading(
            f"{place}: {words.named(row, 'target')}",
            f"{words.second(row['best_utc'])}, {words.distance(row['range_km'])} away, resolving "
            f"{row['resolution_cm']:,.1f} cm.\n" + words.sources(row, "observer", "target"),
        )
        layout.object_link(row["target_id"])
    review.ask(row, ticked)
    if row.get("replaced_by") is not None:
        layout.message(
            f"Run {row['replaced_by']} has {row['status']} this exposure, so it is not flown.", "warning"
        )
    sensor = data.read(plans.read_sensor, row["run_id"])
    sections = {
        "Frame": lambda: _show_frame(row),
        "Conditions": lambda: pass_charts.conditions(row, data.compute(trace.follow, row, sensor), sensor),
        "Geometry": lambda: pass_charts.geometry(row, data.compute(trace.follow, row, sensor)),
        "Why this score": lambda: _show_score(row, sensor.fuzzy),
    }
    layout.tabs(sections, "tab")


def _show_score(row: Row, system: FuzzySystem) -> None:
    from nearpass.app.dashboard.planning import score_charts  # scikit-fuzzy takes most of a second to load

    score_charts.reasons(row, system)


def _show_frame(row: Row) -> None:
    frame_chart.show(row)
    # An opportunity's best instant need not be that of its exposure.
    outcome = data.first_row(
        "from exposure_outcomes where run_id = $run and rank = $rank and best_utc = $best",
        run=row["run_id"],
        rank=row["rank"],
        best=row["best_utc"],
    )
    if not outcome:
        return
    if outcome["captured"] is None:
        layout.aside(f"The outcome is unknown: {outcome['reason']}.")
        return
    result = "captured" if outcome["captured"] else f"missed ({outcome['reason']})"
    layout.message(
        f"By later orbits the target was {result}, {outcome['aim_error_deg']:.2f}° from the aim.",
        "good" if outcome["captured"] else "warning",
    )
