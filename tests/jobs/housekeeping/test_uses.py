"""What a remaining run used cannot be deleted, and a dry run says the same."""

from datetime import timedelta

import polars as pl
import pytest

import nearpass
from nearpass.astro.errors import NearpassError
from nearpass.formats.element_sets import to_frame
from nearpass.jobs.housekeeping.run import list_runs
from nearpass.warehouse.core.database import insert
from nearpass.warehouse.core.runs import RunSpec, write_run
from nearpass.warehouse.stores.element_sets import store_element_sets
from tests.support import tables
from tests.support.catalogue_samples import DAY, as_csv, as_tle, contents, omms
from tests.support.holdings import angles, as_released, load, stations
from tests.support.orbit_samples import EPOCH, orbits

pytestmark = pytest.mark.slow

FILLERS = {"TIMESTAMP": DAY, "VARCHAR": "", "BOOLEAN": False}


@pytest.fixture
def add(warehouse, tmp_path):
    return lambda text: load(warehouse, tmp_path, {"file": text}).run_id


def result(warehouse, kind, table=None, parameters=(), **values):
    """A run with one row, whose other required columns hold anything."""

    def write(connection, run_id):
        required = connection.execute(
            f"select column_name, data_type from duckdb_columns() where table_name = '{table}' and not is_nullable"
        ).fetchall()
        row = {name: FILLERS.get(dtype, 0) for name, dtype in required} | values | {"run_id": run_id}
        insert(connection, table, pl.DataFrame([row]))

    spec = RunSpec(kind, dict(parameters), str(list_runs(warehouse)["run_id"].max()))
    return write_run(warehouse, spec, {}, write=write if table else None).run_id


def assert_refused(warehouse, run_id, what, *users):
    before = contents(warehouse)
    kinds = dict(warehouse.query("select run_id, kind from runs").rows())
    listed = ", ".join(f"{user} ({kinds[user]})" for user in users)
    with pytest.raises(NearpassError) as refusal:
        nearpass.delete_runs(warehouse, [run_id])
    assert f"Other runs used the {what} of run {run_id}: {listed}." in str(refusal.value)
    assert contents(warehouse) == before


def test_a_used_element_set_stays_with_its_last_file(warehouse, add):
    first = add(as_tle(omms()))
    plan = result(warehouse, "plan", "exclusions", element_set_id=1)
    assert_refused(warehouse, first, "element sets", plan)
    second = add(as_csv(omms(1)))
    nearpass.delete_runs(warehouse, [first])
    assert warehouse.query("select element_set_id, name from catalogue").rows() == [(1, "SAT 1")]
    assert_refused(warehouse, second, "element sets", plan)
    nearpass.delete_runs(warehouse, [second, plan])
    assert warehouse.query("from element_sets").is_empty()


def test_used_observations_stay_with_their_last_file_and_later_ones_may_go(warehouse, add):
    add(stations("A"))
    short = add(angles([0, 1]))
    associate = result(warehouse, "associate", "session_results", session_id=1)
    assert_refused(warehouse, short, "sessions", associate)
    nearpass.delete_runs(warehouse, [add(angles([0, 1, 2]))])
    long = add(angles([0, 1, 2]))
    nearpass.delete_runs(warehouse, [short])
    assert warehouse.query("select session_id, observation_count from sessions").rows() == [(1, 3)]
    assert_refused(warehouse, long, "sessions", associate)


def test_a_station_stays_while_observations_need_it_or_a_result_used_that_place(warehouse, add):
    first, night = add(stations("A", "B")), add(angles([0, 1]))
    assert_refused(warehouse, first, "stations", night)
    moved = add(stations("A", latitude=81))
    associate = result(warehouse, "associate", "session_results", session_id=1)
    nearpass.delete_runs(warehouse, [first, add(stations("A", latitude=82))])
    again = add(stations("A", "C", latitude=81))
    nearpass.delete_runs(warehouse, [moved])
    add(stations("A", latitude=83))
    assert_refused(warehouse, again, "stations", associate)


def test_an_error_model_stays_while_a_run_used_it_and_so_does_its_history(warehouse, add, cli):
    history = add(as_tle(omms()))
    end = DAY + timedelta(days=1)
    earlier = result(warehouse, "plan", "plan_spans", start_utc=end)
    unused, model = (result(warehouse, "learn", "error_models", history_end_utc=end) for _ in range(2))
    result(warehouse, "plan", "plan_spans", start_utc=DAY)
    users = [
        result(warehouse, "plan", "plan_spans", start_utc=end),
        result(warehouse, "screen", "screenings", error_model=f"learned in run {model}"),
        result(warehouse, "warn", "warning_updates", track_start_utc=end),
        result(warehouse, "predict", "prediction_choices", at_utc=end),
    ]
    assert_refused(warehouse, model, "error model", *users)
    assert_refused(warehouse, history, "element sets", unused, model)

    before = warehouse.query(f"select finished_utc from runs where run_id = {model + 1}").item().isoformat()
    for flags, verb in ((["--dry-run"], "Would delete"), ([], "Deleted")):
        said = cli("runs", "delete", "--before", before, *flags).err
        assert f"{verb} run {earlier}, {unused}." in said and f"error model of run {model}" in said


def test_a_solution_stays_while_a_run_was_given_it_or_names_its_set(warehouse, add):
    add(as_tle(omms()))
    with warehouse.writing() as connection:
        [set_id] = store_element_sets(connection, to_frame(orbits(700), [1])).tolist()
    fit = result(warehouse, "od angles", "solutions", solution_id=7, element_set_id=set_id)
    users = [
        result(warehouse, "associate", parameters={"solutions": [7]}),
        result(warehouse, "screen", "screened_objects", element_set_id=set_id),
    ]
    assert_refused(warehouse, fit, "orbit solutions", *users)
    nearpass.delete_runs(warehouse, [fit, *users])
    assert warehouse.query("from element_sets").height == 3


def test_an_ephemeris_a_prediction_and_its_base_stay_while_they_are_named(warehouse, add):
    published, orbit = add(as_tle(omms())), orbits(700)
    ephemeris = tables.store(warehouse, 1, orbit, [tables.sampled(orbit, EPOCH, 0, 600)]).run_id
    span = {"start_utc": DAY, "end_utc": DAY, "issued_utc": DAY}
    prediction = tables.store(warehouse, 2, orbit, source="prediction", base_element_set_id=2, **span).run_id
    screen = result(warehouse, "screen", "approaches", primary_element_set_id=4, secondary_element_set_id=5)
    assert_refused(warehouse, ephemeris, "ephemerides", screen)
    assert_refused(warehouse, prediction, "predictions", screen)
    assert_refused(warehouse, published, "element sets", prediction)
    nearpass.delete_runs(warehouse, [screen, ephemeris, prediction])
    assert warehouse.query("from trajectory_states").is_empty()
    assert warehouse.query("from element_sets").height == 3


def test_a_dry_run_refuses_as_the_deletion_does_and_changes_nothing(warehouse, add, cli):
    sites, night = add(stations("A")), add(angles([0, 1]))
    before = contents(warehouse)
    for run_id in (sites, 99):
        dry, real = (cli("runs", "delete", run_id, *flags) for flags in (["--dry-run"], []))
        assert (dry.code, dry.err) == (1, real.err)
    assert f"Would delete run {sites}, {night}." in cli("runs", "delete", sites, night, "--dry-run").err
    assert contents(warehouse) == before


def test_completing_a_record_of_release_0_1_spares_the_rows_that_a_result_used(
    warehouse, add, tmp_path, caplog
):
    add(stations("A"))
    short = add(angles([0, 1, 50]))
    add(angles([0, 1, 2]))
    associate = result(warehouse, "associate", "session_results", session_id=2)
    old = as_released(warehouse, tmp_path / "old.duckdb")
    nearpass.delete_runs(old, [short])
    load(old, tmp_path, {"file": angles([0, 1, 2])})
    assert (old.query("from observations").height, f"{associate} (associate)" in caplog.text) == (4, True)
    nearpass.delete_runs(old, [associate])
    load(old, tmp_path, {"file": angles([0, 1, 2])})
    assert old.query("select observation_count from sessions").rows() == [(3,)]
