"""A user's program, written from the docs of release 0.1. Never edit it to suit a later version.

Run by that release, it writes `answers.json.xz`. No job here repeats a run that the database holds.
"""

import contextlib
import io
import json
import lzma
import shlex
import tempfile
from datetime import UTC, date, datetime
from pathlib import Path

import nearpass
from nearpass.app.cli.main import main  # stands in for the shell; the one import that may follow a move
from nearpass.astro.association.simulation import Survey
from nearpass.jobs.association.simulate import simulate_night
from nearpass.warehouse.database import Warehouse

START = datetime(2025, 3, 20)
CLOCK_COLUMNS = {"reviewed_utc", "started_utc", "finished_utc", "elapsed_s"}
FIXES = """\
time_utc,latitude_deg,longitude_deg,sigma_m
2024-03-18T00:00:00,0.135132,-175.737239,3.4
2024-03-18T01:03:20,-50.164706,-21.448388,3.4
2024-03-18T02:06:40,76.076592,7.950553,3.4
2024-03-18T03:10:00,-27.910977,141.136761,3.4
2024-03-18T04:13:20,-22.413582,-62.441252,3.4
2024-03-18T05:16:40,71.453587,79.824355,3.4
"""
SIGHTINGS = """\
flyby_id,t1_utc,t3_utc,zenith1_deg,zenith3_deg,side,radius_km,inclination_deg,raan_deg,latitude_argument_deg
first,2025-03-20T02:00:00.000,2025-03-20T02:00:34.496,43.919,15.271,1,6978.137,97.8,40,86.8
"""


def shell(line):
    """What `nearpass LINE` prints. It runs in this process, which saves loading the kernels each time."""
    with contextlib.redirect_stdout(io.StringIO()) as out:
        try:
            main(shlex.split(line))
        except SystemExit as stop:
            assert not stop.code, line
    return out.getvalue()


def command(line):
    return json.loads(shell(f"{line} --format json"))


def results(name, warehouse, run, *views):
    assert not run.repeated, name
    yield f"{name}: run", [{"kind": run.kind, **run.counts}]
    for view in views:
        yield (
            f"{name}: {view}",
            warehouse.query(f"select * from {view} where run_id = ?", [run.run_id]).to_dicts(),
        )


def job(line):
    """A command that stores a run."""
    count = Warehouse().query("select count(*) from runs").item()
    rows = command(line)
    assert Warehouse().query("select count(*) from runs").item() == count + 1, line
    return rows


def planning(warehouse):
    request = nearpass.PlanRequest(observers=["SIM IMAGER"], start_utc=START, hours=59)
    run = nearpass.plan(warehouse, request)
    yield from results("plan", warehouse, run, "plan_history", "opportunities", "passes", "windows")
    assert nearpass.plan(warehouse, request, lambda stage, done, steps: None).repeated

    last = warehouse.query("select * from plan_history where run_id = ? order by rank", [run.run_id]).row(
        -1, named=True
    )
    nearpass.review(warehouse, 70001, last["target_id"], last["best_utc"], "rejected", "too faint")
    Path("camera.toml").write_text(shell("sensor"))
    yield (
        "plan command",
        job('plan --observer "SIM IMAGER" --start 2025-03-20 --hours 58 --sensor camera.toml'),
    )
    shell('review accept 1 --note "keep"')
    yield "observation_plan", warehouse.query("select * from observation_plan").to_dicts()

    request = nearpass.PlanRequest(
        observers=[70001, 70004],
        start_utc=START.replace(tzinfo=UTC),
        sensor=nearpass.Sensor(200.0, 7200.0),
        target_filter=nearpass.TargetFilter(("debris",)),
    )
    yield from results("plan for debris", warehouse, nearpass.plan(warehouse, request), "plan_history")
    request = nearpass.MoidRequest(observers=[70001], targets=[70002, 70005], start_utc=START)
    yield from results("moid", warehouse, nearpass.moid(warehouse, request), "moid_points", "moid_drift")
    yield "moid command", job("moid --observer 41838 --target 28082 --start 2018-02-19T23:05")
    yield "score command", command("score --range-km 36 --rate-arcsec-s 1 --phase-deg 1 --duration-s 60")


def screening(warehouse):
    run = nearpass.screen(warehouse, nearpass.ScreenRequest((), START, 12.0, 20.0))
    yield from results("screen", warehouse, run, "conjunction_predictions", "exclusions")
    yield (
        "screen command",
        job('screen --primary "SIM IMAGER" --primary 70004 --start 2025-03-20 --threshold-km 50'),
    )
    day = date(2025, 3, 16)
    yield from results(
        "backfill", warehouse, nearpass.backfill(warehouse, nearpass.BackfillRequest(day, day))
    )
    yield "sql command", command('sql "select day_utc, conjunctions, least_miss_km from conjunctions_by_day"')
    shell(
        "export conjunctions near.cdm --where \"miss_km = (select min(miss_km) from conjunctions where kind = 'fast')\""
    )
    yield (
        "pc command",
        [
            {name: value for name, value in row.items() if name not in ("created_utc", "message_id")}
            for row in command("pc near.cdm --hard-body-m 20")
        ],
    )

    nearpass.delete_runs(warehouse, [run.run_id])
    yield "conjunctions after delete_runs", warehouse.query("select * from conjunctions").to_dicts()


def association(warehouse):
    run = simulate_night(Warehouse(), datetime(2025, 3, 21, 12), Survey(sessions=20, seed=1))
    yield from results("simulate_night", warehouse, run)
    run = nearpass.associate(warehouse, nearpass.AssociateRequest(None, None, ("SIM",)))
    yield from results("associate", warehouse, run, "associations")
    yield "associate command", job("associate --station SIM-FOLLOW-UP")


def orbits(warehouse):
    request = nearpass.AnglesRequest("SIM GEO DRIFTER 1", label="follow-up", until_utc=datetime(2025, 3, 18))
    yield from results("od_angles", warehouse, nearpass.od_angles(warehouse, request), "orbit_solutions")
    Path("fixes.csv").write_text(FIXES)
    guess = nearpass.GivenState([7081, 0, 0, 0, -1.071, 7.429])
    request = nearpass.ImagesRequest(nearpass.read_fixes("fixes.csv"), None, guess)
    yield from results("od_images", warehouse, nearpass.od_images(warehouse, request), "orbit_solutions")
    Path("sightings.csv").write_text(SIGHTINGS)
    yield "od flyby command", job("od flyby sightings.csv --samples 300 --iterations 300")


def warnings(warehouse):
    Path("track.csv").write_text(
        shell("simulate-track --spacecraft 70001 --tca 2025-03-20T03:00 --miss-m 3 --area-m2 0.1")
    )
    Path("spacecraft.toml").write_text(shell("spacecraft"))
    request = nearpass.WarnRequest(70001, nearpass.read_spacecraft_file("spacecraft.toml"), None, 3)
    run = nearpass.warn(warehouse, nearpass.read_track_file("track.csv"), request)
    yield from results("warn", warehouse, run, "warning_history")


def files(warehouse):
    yield "export", [{"rows": nearpass.export(warehouse, "catalogue", "geo.omm", "regime = 'GEO'")}]
    shell("export catalogue low.tle --where \"name like 'SIM RIDESHARE%'\"")
    other = nearpass.Warehouse("other.duckdb")
    yield from results(
        "ingest", other, nearpass.ingest(other, nearpass.IngestRequest(["geo.omm", "low.tle"], True))
    )
    yield "ingested catalogue", command('sql "select * from catalogue" --db other.duckdb')
    try:
        nearpass.plan(other, nearpass.PlanRequest(observers=["NO SUCH SATELLITE"], start_utc=START))
    except nearpass.NearpassError as error:
        yield "mistake", [{"is_named": "NO SUCH SATELLITE" in str(error)}]


def error_model(warehouse):
    run = nearpass.learn(warehouse, nearpass.LearnRequest(datetime(2025, 3, 20, 1), 10.0))
    yield from results("learn", warehouse, run, "element_errors")


def answers():
    """Rows by name, as JSON. The database is `nearpass.duckdb` in the working folder."""
    warehouse, found = nearpass.Warehouse(), {}
    for part in (planning, screening, association, orbits, warnings, files, error_model):
        for name, rows in part(warehouse):
            rows = [rows] if isinstance(rows, dict) else rows
            assert rows, name
            found[name] = [{key: row[key] for key in row if key not in CLOCK_COLUMNS} for row in rows]
    return json.dumps(found, default=lambda time: time.isoformat())


if __name__ == "__main__":
    assert nearpass.__version__ == "0.1.0"
    here = Path(__file__).resolve().parent
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("nearpass.duckdb").write_bytes(lzma.decompress((here / "database.duckdb.xz").read_bytes()))
        (here / "answers.json.xz").write_bytes(lzma.compress(answers().encode()))
