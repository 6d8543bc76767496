"""The lists of encounters, and what each comes to in a sentence."""

from typing import NamedTuple

import polars as pl

from nearpass.app.dashboard import data, words
from nearpass.warehouse.core.queries import Fragment, fill, load_query
from nearpass.warehouse.core.runs import BASELINE

RISKIEST = "best_pc desc nulls first, miss_km"
NOT_DOCKED = "kind != 'co-located'"
COLUMNS = ("best_pc", "pc_method", "miss_km", "tca_utc", "primary", "secondary")


class Listing(NamedTuple):
    """`rows` are those of the `view` that belong to the list. `counted` lacks the names, which are slow to join."""

    key: str
    label: str
    view: str
    identity: str
    rows: str
    counted: str
    more_columns: tuple[str, ...]
    scenario: str | None


def screened(scenario: str = BASELINE) -> Listing:
    current = fill("where status = 'current' and scenario = $scenario", scenario=scenario)
    listing = Listing(
        "screened",
        "Our screening",
        "conjunctions",
        "encounter_id",
        "conjunctions",
        f"(from approaches {current})",
        ("relative_speed_km_s", "kind", "altitude_km"),
        scenario,
    )
    if scenario == BASELINE:
        return listing
    return listing._replace(
        key=f"scenario-{scenario}",
        label=f"Scenario {scenario}",
        view="conjunction_predictions",
        rows=f"(from conjunction_predictions {current})",
    )


MESSAGES = Listing(
    "messages",
    "Imported CDMs",
    "conjunction_messages",
    "cdm_id",
    "conjunction_messages",
    "(select *, if(relative_speed_km_s < 0.01, 'slow', 'fast') as kind from conjunction_messages where is_latest)",
    ("relative_speed_km_s", "stated_pc", "created_utc"),
    None,
)


def stored() -> list[Listing]:
    """The lists that there are; none if nothing is screened or loaded. The first is never a what-if."""
    if not data.has_rows("runs"):
        return []
    scenarios = data.query("select distinct scenario from screenings order by scenario")["scenario"].to_list()
    messages = [MESSAGES] * data.has_rows("cdms")
    first = [screened(), *messages] if BASELINE in scenarios else [*messages, *[screened()] * bool(scenarios)]
    return [*first, *(screened(scenario) for scenario in scenarios if scenario != BASELINE)]


def involving(norad_ids: list[int] | None) -> str:
    if norad_ids is None:
        return "true"
    # Searching a short list is quicker than a join, and a long one much slower.
    test = "list_contains($ids::integer[], {})" if len(norad_ids) <= 10 else "{} in (select unnest($ids))"
    return fill(f"({test.format('primary_id')} or {test.format('secondary_id')})", ids=norad_ids)


def first_sql(listing: Listing, condition: str, order: str, limit: int, columns: str = "*") -> str:
    ordered = f"order by {order}, {listing.identity}"
    first = f"select {listing.identity} from {listing.counted} where {condition} {ordered} limit {limit}"
    return f"select {columns} from {listing.rows} where {listing.identity} in ({first}) {ordered}"


def first(listing: Listing, condition: str, order: str, limit: int) -> pl.DataFrame:
    """The columns that tables show, for the first rows that meet a condition."""
    shared = "best_pc, pc_method, miss_km, tca_utc, primary_id, primary_name, secondary_id, secondary_name, simulated"
    columns = ", ".join([listing.identity, shared, *listing.more_columns])
    return data.query(first_sql(listing, condition, order, limit, columns))


def by_day(listing: Listing, condition: str) -> pl.DataFrame:
    return data.query(
        load_query(
            "dashboard/conjunctions_by_day", source=Fragment(listing.counted), condition=Fragment(condition)
        )
    )


def summary(days: pl.DataFrame) -> str:
    """Of the rows of `by_day`, of which there is at least one."""
    total, slow, close, miss_km = days.select(pl.sum("conjunctions", "slow", "close"), pl.min("miss_km")).row(
        0
    )
    parts = [count(days), risk(days)]
    if slow:
        parts.append(f"Slow, as between docked craft or in a formation: {slow:,}.")
    if total > slow:
        within = "Of the others, within" if slow else "Within"
        parts.append(f"{within} 1 km: {close:,}; the closest is at {words.distance(miss_km)}.")
    return " ".join(parts)


def count(days: pl.DataFrame) -> str:
    first_day, last_day = days["day_utc"][[0, -1]]
    when = f"on {first_day}" if first_day == last_day else f"from {first_day} to {last_day}"
    return f"{words.count(int(days['conjunctions'].sum()), 'encounter')} {when}."


def risk(days: pl.DataFrame) -> str:
    parts = []
    if unknown := int(days["unknown"].sum()):
        parts.append(f"Pc is unknown for {words.count(unknown, 'encounter')}, which does not mean safe.")
    if (highest := days["best_pc"].arg_max()) is not None:
        row = days.row(highest, named=True)
        parts.append(
            f"The highest {'known ' * bool(unknown)}chance of collision (Pc) is {words.pc(row['best_pc'])}, "
            f"{words.method(row['pc_method'])}."
        )
    return " ".join(parts)
