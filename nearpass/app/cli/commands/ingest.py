"""`nearpass ingest`."""

from pathlib import Path
from typing import Annotated

import typer

from nearpass.app.cli.console import progress_bars, report_run
from nearpass.app.cli.options import Db
from nearpass.app.cli.root import DATA, app
from nearpass.astro.errors import NearpassError


@app.command(rich_help_panel=DATA)
def ingest(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Files, folders or globs.")],
    strict: Annotated[bool, typer.Option("--strict", help="Load nothing if any record is refused.")] = False,
    ignore_checksums: Annotated[
        bool, typer.Option("--ignore-checksums", help="Load TLE lines whose checksum is wrong.")
    ] = False,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="Such as cp1251. Default: told from the content.")
    ] = None,
    date_order: Annotated[
        str | None,
        typer.Option(metavar="dmy|mdy", help="How to read 1/2/2024 where the file does not show it."),
    ] = None,
    session_gap_min: Annotated[
        float, typer.Option(help="A longer pause between observations begins a new session.")
    ] = 10.0,
    objects: Annotated[
        list[str] | None,
        typer.Option(
            "--object",
            metavar="N|LABEL=N",
            help="Whose an ephemeris is; in a file of several, as G16=27663. Repeatable.",
        ),
    ] = None,
    object_table: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of such pairs, with the columns prn and norad."),
    ] = None,
    sigma_km: Annotated[
        str, typer.Option(metavar="R,T,N", help="Sigmas of an ephemeris without covariance: one or three.")
    ] = "",
    sigma_growth_km_day: Annotated[
        str, typer.Option(metavar="R,T,N", help="Their growth from the start of the ephemeris.")
    ] = "",
    db: Db = None,
) -> None:
    """Load catalogues, SATCATs, ephemerides, observations, stations and CDMs, each told by its content."""
    from nearpass.jobs.ingest.request import IngestRequest
    from nearpass.jobs.ingest.run import ingest
    from nearpass.warehouse.core.database import Warehouse

    sigmas = (_numbers("--sigma-km", sigma_km), _numbers("--sigma-growth-km-day", sigma_growth_km_day))
    request = IngestRequest(
        files,
        strict,
        encoding,
        date_order,
        ignore_checksums,
        session_gap_min,
        objects or (),
        object_table,
        *sigmas,
    )
    with progress_bars() as progress:
        run = ingest(Warehouse(db), request, progress)
    report_run(run)
    if run.counts.get("unusable_files"):
        raise typer.Exit(1)


def _numbers(option: str, text: str) -> list[float]:
    try:
        return [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        raise NearpassError(f"{option} takes numbers such as 0.01,0.1,0.02, not {text!r}.") from None
