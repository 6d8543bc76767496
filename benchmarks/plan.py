"""Planning: the whole command beside astroz, and MOID beside distlink."""

import shutil
import tempfile
import time
from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import BENCHMARK_CATALOGUE, DATA, Cost, report, run_command
from benchmarks.peers import astroz_screen
from nearpass.astro.moid.minima import minima
from nearpass.astro.orbits.kepler import Kepler
from nearpass.warehouse.core.database import Warehouse
from nearpass.warehouse.stores.catalogue import catalogue_at

START = datetime(2024, 9, 18)
LANDSAT_8 = 39084
REPEATS = 8


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        loaded = Path(folder, "loaded.duckdb")
        run_command("ingest", BENCHMARK_CATALOGUE, db=loaded)
        whole_command(loaded, Path(folder, "planned.duckdb"))
        moid(Warehouse(loaded))


def whole_command(loaded: Path, planned: Path) -> None:
    def plan() -> Cost:
        # A repeat in one database would only print the stored plan.
        shutil.copy(loaded, planned)
        return run_command(
            "plan", "--observer", LANDSAT_8, "--start", START, "--max-age-days", 60, db=planned
        )

    plan()  # compiles
    # Half before the peer and half after, so that both meet the same state of a shared machine.
    warm = [plan() for _ in range(REPEATS // 2)]
    peer = astroz_screen(BENCHMARK_CATALOGUE, START, 60.0, 100.0, LANDSAT_8)
    warm += [plan() for _ in range(REPEATS // 2)]
    wall_s = float(np.median([cost.wall_s for cost in warm]))
    report(
        f"plan, whole command, median of {REPEATS}", f"{wall_s:.2f} s", f"astroz screen {peer.wall_s:.1f} s"
    )
    report("  times as fast", f"{peer.wall_s / wall_s:.1f}", "target 15, aim 40")
    report("  peak memory", f"{max(cost.peak_mb for cost in warm):.0f} MB", "target under 1,000 MB")

    ours = Warehouse(planned).query("select * from passes order by target_id, tca_utc")
    reference = pl.read_csv(DATA / "conjunctions/landsat8_passes_2024-09-18.csv", try_parse_dates=True)
    report("passes", f"{ours.height:,}", f"brute force {reference.height:,}, astroz {peer.events.height:,}")
    reference = reference.sort("target_id", "tca_utc")
    late_ms = (ours["tca_utc"] - reference["tca_utc"]).dt.total_microseconds().abs().to_numpy() / 1e3
    apart_m = (ours["miss_km"] - reference["miss_km"]).abs().to_numpy() * 1e3
    report(
        "  worst difference from brute force", f"{apart_m.max():.2f} m, {late_ms.max():.1f} ms", "5 m, 10 ms"
    )


def moid(warehouse: Warehouse) -> None:
    import distlink

    catalogue = catalogue_at(warehouse, START, 60.0)
    sets = catalogue.elements
    orbits = Kepler(
        sets.semi_major_axis_km,
        sets.eccentricity,
        sets.inclination,
        sets.raan,
        sets.arg_perigee,
        sets.mean_anomaly,
    )
    shuffled = np.random.default_rng(0).permutation(len(sets))
    for name, index in (("Landsat 8 against all", catalogue.index_of(LANDSAT_8)), ("random pairs", shuffled)):
        others = Kepler(*(values[index] for values in orbits))
        minima(others, orbits)
        began = time.perf_counter()
        found = minima(others, orbits)
        each_us = (time.perf_counter() - began) / len(sets) * 1e6
        report(f"MOID, all minima, one thread, {name}", f"{each_us:.1f} µs a pair", "target 10")

    def peers(k: int) -> "distlink.COrbitData":
        a, e, inclination, raan, arg_perigee, _ = (float(values[k]) for values in orbits)
        return distlink.COrbitData(a, e, inclination, arg_perigee, raan)

    sample = np.arange(0, len(sets), 50)
    began = time.perf_counter()
    theirs = [distlink.MOID_fast(peers(shuffled[k]), peers(k), 1e-8, 4e-16) for k in sample]
    each_us = (time.perf_counter() - began) / len(sample) * 1e6
    report(
        "  distlink's Python port, least minimum only",
        f"{each_us:,.0f} µs a pair",
        "its C++ original is not run",
    )
    sure = np.array([result.good for result in theirs])
    excess_km = found.distance_km[sample, 0] - [result.distance for result in theirs]
    report(
        f"  worst difference, on the {sure.sum()} of {len(sample)} pairs it is sure of",
        f"{np.abs(excess_km[sure]).max() * 1e6:.3f} mm",
        f"on all, ours is never more than {excess_km.max() * 1e6:.3f} mm larger",
    )


if __name__ == "__main__":
    main()
