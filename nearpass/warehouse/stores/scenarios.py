"""Scenarios: what-if runs, which are settled among themselves and never touch the baseline."""

import logging
from collections.abc import Sequence

from nearpass.astro.errors import NearpassError
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.core.queries import fill
from nearpass.warehouse.core.runs import BASELINE

_MAX_NAME_CHARACTERS = 100

log = logging.getLogger(__name__)


def scenario_name(given: str | None, solutions: Sequence[int]) -> str:
    """The scenario of a run: the one given, else one named after its solutions, else the baseline."""
    if given is None:
        numbers = sorted(set(map(int, solutions)))
        return "-".join(["solution", *map(str, numbers)]) if numbers else BASELINE
    name = given.strip()
    if not (0 < len(name) <= _MAX_NAME_CHARACTERS and name.isprintable()):
        raise NearpassError(
            f"--scenario takes a name of 1 to {_MAX_NAME_CHARACTERS} characters, not {given!r}."
        )
    if name.lower() != BASELINE:
        return name
    if len(solutions):
        raise NearpassError("A run with --solution cannot join the baseline. Give --scenario another name.")
    return BASELINE


def warn_of_poor_solutions(warehouse: Warehouse, solutions: Sequence[int]) -> None:
    if not len(solutions):
        return
    poor = fill(
        "select solution_id, converged, notice from solutions "
        "where list_contains($ids, solution_id) and (poorly_determined or not converged) order by solution_id",
        ids=list(map(int, solutions)),
    )
    for solution_id, converged, notice in warehouse.query(poor).rows():
        log.warning(
            "Solution %d %s, so this run may miss real events and show false ones.%s",
            solution_id,
            "is poorly determined" if converged else "did not converge",
            f" Its notice: {notice}" if notice else "",
        )
