"""Association: accuracy on real and simulated nights, and speed beside SatrecArray.

`python -m benchmarks.associate [real] [simulated] [slots] [speed]` runs the parts named, or all.
"""

import shutil
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

import polars as pl
from sgp4.api import SatrecArray

from benchmarks.harness import DATA, report, run_command
from nearpass.astro.earth.time import seconds_since
from nearpass.jobs.association.run import associate
from nearpass.jobs.ingest.request import IngestRequest
from nearpass.jobs.ingest.run import ingest
from nearpass.simulate.night import simulate_night
from nearpass.simulate.survey import Survey
from nearpass.warehouse.core.database import Warehouse
from tests.support import association_scoring as scoring
from tests.support.reference_sgp4 import julian, satrecs_from_file

LARGER_CATALOGUE = DATA / "observations" / "uzhhorod-geo-2025-09-12" / "catalogue-20250901.tle.gz"


def real(folder: Path) -> None:
    print("Real sets: right / wrong / ambiguous / unmatched. Labels are hidden from the method.")
    for name in scoring.REAL_SETS:
        warehouse = Warehouse(folder / f"{name}.duckdb")
        rows = scoring.run_real_set(warehouse, DATA, name)
        for title, part in (("catalogued", pl.col("catalogued")), ("not catalogued", ~pl.col("catalogued"))):
            if not (some := rows.filter(part)).is_empty():
                right, named = (some["nearest"] == some["truth"]).sum(), (some["nearest"] > 0).sum()
                ours = " / ".join(map(str, scoring.tally(some)))
                report(
                    f"{name}, {some.height} {title}",
                    ours,
                    f"nearest neighbour {right} / {named - right}",
                )
        counts = scoring.tally(rows)
        share = f"{counts.right / rows['catalogued'].sum():.1%}, {counts.wrong / rows.height:.1%}"
        report("  right of the catalogued, wrong of all", share, "target 80%, 3%" if "geo" in name else "")
        linked, mixed, _ = scoring.links(rows)
        if linked:
            report("  sessions linked, groups of mixed labels", f"{linked}, {mixed}")


def simulated(folder: Path) -> None:
    print("Simulated nights of 3,000 sessions on the benchmark catalogue; a tenth of the objects are new.")
    candidates = []
    for days in scoring.SIMULATED_DAYS:
        warehouse = Warehouse(folder / f"simulated{days}.duckdb")
        scoring.run_simulated_night(warehouse, DATA, days)
        rows = scoring.simulated_rows(warehouse)
        counts, alone = scoring.tally(rows), rows.filter("isolated")
        report(
            f"{days} days after the catalogue: right / wrong / ambiguous / unmatched",
            " / ".join(map(str, counts)),
        )
        report("  wrong, of all sessions", f"{counts.wrong / rows.height:.2%}", "target 0.2%")
        report(
            f"  right, of {alone.height} of isolated objects",
            f"{scoring.tally(alone).right / alone.height:.2%}",
            "target 99%",
        )
        linked, mixed, linkable = scoring.links(rows)
        report(
            "  sessions linked, groups of mixed objects", f"{linked}, {mixed}", f"{linkable} could be linked"
        )
        report(
            "  mean survivors of stages 0 to 5",
            " ".join(f"{count:.5g}" for count in scoring.mean_survivors(warehouse).round(1)),
        )
        lost, made = scoring.lost_by_prefilter(warehouse, every=75)
        report("  candidates lost by stages 1 and 2", f"{lost} of {made}", "target 0")
        candidates.append(scoring.candidate_outcomes(warehouse))
    for low, high, count, stated, found in scoring.calibration(pl.concat(candidates)):
        report(
            f"{count} candidates of probability {low:g} to {high:g}: true",
            f"{found:.2%}",
            f"stated {stated:.2%}",
        )


def slots(_folder: Path) -> None:
    """The source of the constants for satellites held in a slot."""
    print("Geostationary slots over 12 days of catalogue history: Student-t scale in km")
    for name, axis, count, held_km, predicted_km in scoring.slot_scales(DATA):
        figure = f"{count} {name}, {axis} track, from the place at epoch"
        report(figure, f"{held_km:.0f}", f"from SGP4 {predicted_km:.0f}")


def speed(folder: Path) -> None:
    warehouse = Warehouse(folder / "speed.duckdb")
    ingest(warehouse, IngestRequest((str(LARGER_CATALOGUE),)))
    night_utc, sessions = datetime(2025, 9, 2, 12), 10_000
    simulate_night(warehouse, night_utc, Survey(sessions=sessions, seed=1))
    associate(Warehouse(shutil.copy(warehouse.path, folder / "warm.duckdb")))  # fills the compile cache
    cost = run_command("associate", db=warehouse.path)
    objects = warehouse.query("select max(catalogue_objects) from session_results").item()

    satellites = SatrecArray(satrecs_from_file(LARGER_CATALOGUE))
    sample = warehouse.query("select start_utc from sessions order by start_utc")["start_utc"].to_numpy()[
        ::50
    ]
    began = time.process_time()
    satellites.sgp4(*julian(night_utc, seconds_since(night_utc, sample)))
    peer_s = (time.process_time() - began) * sessions / len(sample) * objects / len(satellites)
    print(f"The whole command: {sessions:,} sessions of 8 points against {objects:,} objects")
    report(
        "wall time (processor time)",
        f"{cost.wall_s:.1f} s ({cost.cpu_s:.1f} s)",
        f"SatrecArray {peer_s:.0f} s, from {len(sample)} sessions",
    )
    report("times as fast", f"{peer_s / cost.wall_s:.0f}", "target 30")
    report("sessions a minute", f"{60 * sessions / cost.wall_s:,.0f}", "published 2,164")
    report("peak memory", f"{cost.peak_mb:.0f} MB", "target 2,048 MB")


def main(names: list[str] | None = None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for part in (real, simulated, slots, speed):
            if not names or part.__name__ in names:
                part(Path(folder))


if __name__ == "__main__":
    main(sys.argv[1:])
