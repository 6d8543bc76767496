"""`warn`, `spacecraft` and `simulate-track`."""

import io
import signal
import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated, cast

import typer

from nearpass.app.cli import options
from nearpass.app.cli.console import note, progress_bars, report_run
from nearpass.app.cli.options import Format
from nearpass.app.cli.output import print_frame, to_json
from nearpass.app.cli.probability import PC_COLUMNS, with_pc_text
from nearpass.app.cli.root import ORBITS, app

Spacecraft = Annotated[
    str,
    typer.Option("--spacecraft", metavar="OBJECT", help="Number or name of the satellite with the sensor."),
]
SpacecraftFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE.toml", help="Mass, size, thresholds and sensor. `nearpass spacecraft` prints one."
    ),
]

_WARNINGS = {
    "track_id": ("Track", ""),
    "spacecraft_state": ("State", ""),
    "tca_utc": ("Closest UTC", ""),
    "time_to_go_s": ("To go s", ".1f"),
    "miss_km": ("Miss km", ".3f"),
    "sigma_major_km": ("± km", ".3f"),
    "relative_speed_km_s": ("Speed km/s", ".3f"),
    **PC_COLUMNS,
    "severity": ("Impact would be", ""),
    "object": ("Object", ""),
    "reason": ("Why", ""),
}


@app.command(rich_help_panel=ORBITS)
def warn(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="TRACK.csv",
            help="Columns track_id, time_utc, azimuth_deg, elevation_deg and range_km. With -, samples are read "
            "from standard input, and each updated warning is printed as a line of JSON.",
        ),
    ],
    spacecraft: Spacecraft,
    spacecraft_file: SpacecraftFile = None,
    oem: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The spacecraft's ephemeris. Default: its element set."),
    ] = None,
    updates: Annotated[int, typer.Option(help="Warnings kept for each track of a file, as it grew.")] = 10,
    max_age_days: options.MaxAgeDays = 30.0,
    source: options.Source = "best",
    form: options.OutputFormat = Format.TABLE,
    limit: options.Limit = 25,
    db: options.Db = None,
) -> None:
    """Warn of a collision from the tracks of a spacecraft's own sensor."""
    import polars as pl

    from nearpass.astro.onboard.warning import STATES
    from nearpass.formats.ephemerides.oem import read_oem
    from nearpass.formats.tracks import read_spacecraft_file, read_track_file, stream_tracks
    from nearpass.jobs.warn import run as job
    from nearpass.jobs.warn.request import WarnRequest
    from nearpass.warehouse.core.database import Warehouse

    warehouse = Warehouse(db)
    request = WarnRequest(
        spacecraft,
        read_spacecraft_file(spacecraft_file),
        read_oem(oem) if oem else None,
        updates,
        max_age_days,
        source,
    )
    if str(file) == "-":
        # A supervisor's stop signal should store the run, as Ctrl-C does.
        handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            arrivals = stream_tracks(cast(io.BufferedIOBase, sys.stdin.buffer))
            report_run(
                job.warn_live(warehouse, arrivals, request, lambda row: print(to_json(row), flush=True))
            )
        finally:
            signal.signal(signal.SIGTERM, handler)
        return

    with progress_bars() as progress:
        run = job.warn(warehouse, read_track_file(file), request, progress)
    report_run(run)
    warnings = warehouse.query(f"select * from warning_history where is_last and run_id = {run.run_id}")
    warnings = warnings.sort(
        pl.col("spacecraft_state").cast(pl.Enum(STATES)), "tca_utc", "track_id", nulls_last=True
    )
    if form is Format.TABLE:
        warnings = warnings.with_columns(
            object=pl.concat_str("object_id", "object_name", separator=" ", ignore_nulls=True)
        )
    print_frame(with_pc_text(warnings.drop("is_last", pl.selectors.list()), form), form, _WARNINGS, limit)


@app.command(rich_help_panel=ORBITS)
def spacecraft() -> None:
    """Print a spacecraft file with every default, to edit and give to `warn`."""
    from nearpass.formats.tracks import default_spacecraft_file

    print(default_spacecraft_file(), end="")


@app.command(rich_help_panel=ORBITS)
def simulate_track(
    spacecraft: Spacecraft,
    tca: Annotated[
        datetime | None,
        typer.Option(
            parser=options.parse_time,
            metavar="TIME",
            help="Closest approach. Default: shortly after now, or after the newest snapshot if that is old.",
        ),
    ] = None,
    target: Annotated[
        str | None, typer.Option(metavar="OBJECT", help="Track this catalogued object, not a made-up one.")
    ] = None,
    geometry: Annotated[str, typer.Option(help="head-on, crossing, coplanar or slow.")] = "crossing",
    miss_m: Annotated[float, typer.Option(help="How near the made-up object passes.")] = 0.0,
    tracks: Annotated[int, typer.Option(help="How many, one after another.")] = 1,
    seconds: Annotated[float, typer.Option(help="Length of a track.")] = 30.0,
    lead_s: Annotated[float, typer.Option(help="From the last sample to closest approach.")] = 30.0,
    rate_hz: Annotated[float, typer.Option(help="Samples a second.")] = 10.0,
    outliers: Annotated[
        float, typer.Option(help="Share of samples with errors of 20 to 2,000 sigmas.")
    ] = 0.03,
    area_m2: Annotated[float, typer.Option(help="The object's area; with 0, no power is reported.")] = 0.01,
    seed: Annotated[int, typer.Option(help="Of the noise and the made-up objects.")] = 0,
    spacecraft_file: SpacecraftFile = None,
    max_age_days: options.MaxAgeDays = 30.0,
    db: options.Db = None,
) -> None:
    """Print a simulated track file for `warn`."""
    from nearpass.formats.tracks import read_spacecraft_file
    from nearpass.simulate.tracks import TrackRequest, simulate_tracks
    from nearpass.warehouse.core.database import Warehouse

    request = TrackRequest(
        spacecraft=spacecraft,
        tca_utc=tca,
        target=target,
        geometry=geometry,
        tracks=tracks,
        miss_m=miss_m,
        lead_s=lead_s,
        seconds=seconds,
        rate_hz=rate_hz,
        outliers=outliers,
        area_m2=area_m2,
        seed=seed,
        sensor=read_spacecraft_file(spacecraft_file).sensor,
        max_age_days=max_age_days,
    )
    samples = simulate_tracks(Warehouse(db), request)
    note(f"{samples.height:,} simulated samples from {samples['time_utc'][0]} to {samples['time_utc'][-1]}.")
    print_frame(samples, Format.CSV)
