"""What release 0.1 settled wrongly is settled again when its file is opened."""

from datetime import datetime

import duckdb
import pytest

import nearpass

pytestmark = pytest.mark.slow


def opened(released_bytes, path, script=""):
    """Release 0.1's database, changed before today's code sees it."""
    path.write_bytes(released_bytes)
    with duckdb.connect(path) as connection:
        connection.execute(script)
    return nearpass.Warehouse(path)


def test_what_a_run_with_a_solution_displaced_comes_back(released_bytes, tmp_path):
    what_ifs = [16, 17, 18, 19, 36]
    patch = """json_merge_patch(parameters, '{"solutions": [2, 1]}')"""
    marked = opened(
        released_bytes,
        tmp_path / "a.duckdb",
        f"update runs set parameters = {patch} where run_id in {tuple(what_ifs)}",
    )
    without = opened(released_bytes, tmp_path / "b.duckdb")
    views = ("conjunctions", "observation_plan", "passes", "windows", "opportunities")
    before = without.query("from conjunction_predictions where status = 'withdrawn'")
    nearpass.delete_runs(without, what_ifs)
    assert set(without.query("from conjunctions")["encounter_id"]) & set(before["encounter_id"])
    for view in views:
        assert marked.query(f"from {view} order by all").equals(without.query(f"from {view} order by all")), (
            view
        )
    assert set(marked.query("from runs where scenario = 'solution-1-2'")["run_id"]) == set(what_ifs)
    assert marked.query("from conjunction_predictions where run_id = 17 and status = 'current'").height


def test_exposures_outside_a_later_plans_span_come_back(released_bytes, tmp_path):
    cut = "'2025-03-20 06:00'"
    script = f"""
        update plan_spans set end_utc = {cut} where run_id = 36;
        delete from exposures where run_id = 36 and end_utc > {cut}
    """
    rows = opened(released_bytes, tmp_path / "a.duckdb", script).query("from plan_history where run_id = 12")
    later = rows["best_utc"] > datetime(2025, 3, 20, 6)
    assert later.any() and not later.all() and later.equals(rows["is_current"])


def test_the_times_of_exclusions_are_read_from_their_text(released_bytes, tmp_path):
    script = """
        insert into exclusions values
        (17, 70001, null, 'decayed', 'exists only from 2025-03-20T02:00:00 to 2025-03-20T05:00:00'),
        (17, 70002, null, 'erratic', 'SGP4 gives a path that is no orbit, first at 2025-03-20T07:00:00'),
        (17, 70003, null, 'decayed', 'SGP4 fails between its epoch and the span')
    """
    found = opened(released_bytes, tmp_path / "a.duckdb", script).query(
        "select norad_id, hour(start_utc), hour(end_utc) from object_coverage "
        "where run_id = 17 and norad_id between 70001 and 70003 order by all"
    )
    assert found.rows() == [(70001, 2, 5), (70002, 0, 7)]
