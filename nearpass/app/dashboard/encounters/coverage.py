"""What was screened, in words, so that an empty list is never taken for a safe one."""

from datetime import datetime, time, timedelta
from typing import NamedTuple

import polars as pl

from nearpass.app.dashboard import data, layout, tables, words
from nearpass.warehouse.core.queries import load_query
from nearpass.warehouse.core.runs import BASELINE
from nearpass.warehouse.stores.coverage import read_coverage

_NAMED = 6
_DAY = timedelta(days=1)


class Question(NamedTuple):
    """The arguments of `read_coverage`. None for the objects means all against all."""

    norad_ids: list[int] | None
    start_utc: datetime
    end_utc: datetime
    threshold_km: float | None = None
    scenario: str = BASELINE


def question(
    norad_ids: list[int] | None,
    days: tables.Days,
    threshold_km: float | None = None,
    scenario: str = BASELINE,
) -> Question | None:
    """The period ends where the screenings do, unless a day is given. None if there are no screenings."""
    start_utc, end_utc = data.first_row(load_query("dashboard/screened_period", scenario=scenario)).values()
    if start_utc is None:
        return None
    if days.last:
        end_utc = datetime.combine(days.last, time()) + _DAY
    if days.first:
        start_utc = datetime.combine(days.first, time())
    if start_utc >= end_utc:
        start_utc, end_utc = (start_utc, start_utc + _DAY) if days.first else (end_utc - _DAY, end_utc)
    return Question(norad_ids, start_utc, end_utc, threshold_km, scenario)


def spans(asked: Question) -> pl.DataFrame:
    """The period in pieces, each with its `coverage`."""
    values = asked._replace(threshold_km=asked.threshold_km or 0.0)._asdict()
    return data.query(load_query("dashboard/screened_spans", **values))


def say(asked: Question | None) -> None:
    if asked is None:
        layout.message(
            "Never screened: no conjunction has been looked for. Run `nearpass screen`.", "warning"
        )
        return
    for text, tone in _of_all(asked) if asked.norad_ids is None else _of_objects(asked):
        layout.message(text, tone)


def _of_all(asked: Question) -> list[tuple[str, layout.Tone]]:
    lengths = spans(asked).group_by("coverage").agg((pl.col("end_utc") - pl.col("start_utc")).sum())
    length = {coverage: words.span(total) for coverage, total in lengths.rows()}
    if set(length) == {"never screened"}:
        return [(f"Never screened {_period(asked)}. Run `nearpass screen` for those days.", "warning")]
    if set(length) == {"screened"}:
        reach_km = data.first_row(
            "select min(threshold_km) as km from screenings where all_against_all and scenario = $scenario "
            "and start_utc < $until and end_utc > $since and threshold_km >= $km",
            scenario=asked.scenario,
            since=asked.start_utc,
            until=asked.end_utc,
            km=asked.threshold_km or 0.0,
        )["km"]
        return [(f"Screened all against all to {reach_km:g} km {_period(asked)}.{_left_out(asked)}", "info")]
    meanings = {
        "screened": "all against all",
        "partly screened": "for some primaries only" + " or not that far out" * bool(asked.threshold_km),
        "never screened": "not at all",
    }
    parts = ", ".join(f"{length[name]} {meaning}" for name, meaning in meanings.items() if name in length)
    return [(f"Partly screened {_period(asked)}: {parts}.{_left_out(asked)}", "warning")]


def _of_objects(asked: Question) -> list[tuple[str, layout.Tone]]:
    found = data.read(read_coverage, *asked)
    said: list[tuple[str, layout.Tone]] = []
    if (never := found.filter(coverage="never screened")).height:
        fix = "Nothing is known of their risk. Load elements if need be, and run `nearpass screen`."
        said.append((f"Never screened {_period(asked)}: {_listed(never)}. {fix}", "warning"))
    if (partly := found.filter(coverage="partly screened")).height:
        least, most = (
            f"{hours:,.3g}" if hours < 100 else f"{hours:,.0f}"
            for hours in partly["screened_hours"].sort()[[0, -1]]
        )
        reach = f" to {asked.threshold_km:g} km" if asked.threshold_km else ""
        said.append(
            (
                f"Partly screened {_period(asked)}: {_listed(partly)}. Against all others{reach} for only "
                f"{least if least == most else f'{least} to {most}'} h of that, so encounters may be missing.",
                "warning",
            )
        )
    tones: dict[str, layout.Tone] = {"screened and clear": "good", "screened": "info"}
    for coverage, tone in tones.items():
        if (rows := found.filter(coverage=coverage)).height:
            reach_km = asked.threshold_km or rows["threshold_km"].sort()[0]
            text = f"{coverage.capitalize()} to {reach_km:g} km {_period(asked)}: {_listed(rows)}."
            said.append((text + _left_out(asked), tone))
    return said


def _period(asked: Question) -> str:
    return f"from {asked.start_utc:%Y-%m-%d %H:%M} to {words.minute(asked.end_utc)}"


def _listed(found: pl.DataFrame) -> str:
    first = [
        f"{number} (left out as {why})" if why else str(number)
        for number, why in found.head(_NAMED).select("norad_id", "left_out_as").rows()
    ]
    return ", ".join(first) + (f" and {found.height - _NAMED:,} more" if found.height > _NAMED else "")


def _left_out(asked: Question) -> str:
    objects = data.first_row(load_query("dashboard/left_out", **asked._asdict()))["objects"]
    return f" Left out for want of a usable orbit: {words.count(objects, 'object')}." if objects else ""
