"""`nearpass ingest`."""

from typing import Annotated

import typer

from nearpass.app.cli.console import progress_bars, report_run
from nearpass.app.cli.options import Db
from nearpass.app.cli.root import DATA, app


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
    db: Db = None,
) -> None:
    """Load catalogues, SATCATs, observations, stations and CDMs, each told by its content."""
    from nearpass.jobs.ingest.request import IngestRequest
    from nearpass.jobs.ingest.run import ingest
    from nearpass.warehouse.core.database import Warehouse

    request = IngestRequest(files, strict, encoding, date_order, ignore_checksums, session_gap_min)
    with progress_bars() as progress:
        run = ingest(Warehouse(db), request, progress)
    report_run(run)
    if run.counts.get("unusable_files"):
        raise typer.Exit(1)
