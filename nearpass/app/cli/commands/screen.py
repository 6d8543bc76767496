"""`nearpass screen`."""

from typing import Annotated

import typer

from nearpass.app.cli import options
from nearpass.app.cli.console import progress_bars, report_run
from nearpass.app.cli.output import print_frame
from nearpass.app.cli.root import PLANNING, app

_LAYOUT = {
    "tca_utc": ("Closest approach UTC", ""),
    "primary_id": ("Primary", ""),
    "primary_name": ("Name", ""),
    "secondary_id": ("Secondary", ""),
    "secondary_name": ("Name", ""),
    "miss_km": ("Miss km", ".3f"),
    "relative_speed_km_s": ("Speed km/s", ".4f"),
    "pc": ("Pc", ".1e"),
    "max_pc": ("Max Pc", ".1e"),
    "kind": ("Kind", ""),
}


@app.command(rich_help_panel=PLANNING)
def screen(
    primary: Annotated[
        list[str] | None,
        typer.Option(metavar="N", help="Number or name of an object to screen. Repeatable. Default: all."),
    ] = None,
    start: options.Start = None,
    hours: options.Hours = 24.0,
    threshold_km: Annotated[float, typer.Option(help="Report approaches up to this distance.")] = 5.0,
    max_age_days: options.MaxAgeDays = 30.0,
    snapshot: options.Snapshot = None,
    solution: options.Solutions = None,
    limit: options.Limit = 20,
    form: options.OutputFormat = options.Format.TABLE,
    db: options.Db = None,
) -> None:
    """Find every close approach, and print the likeliest collisions first."""
    from nearpass.jobs import screen as job
    from nearpass.warehouse.database import Warehouse

    warehouse = Warehouse(db)
    request = job.ScreenRequest(
        primary or (), start, hours, threshold_km, max_age_days, snapshot, solution or ()
    )
    with progress_bars() as progress:
        run = job.screen(warehouse, request, progress)
    report_run(run)
    columns = ", ".join(_LAYOUT) if form is options.Format.TABLE else "*"
    found = warehouse.query(
        f"select {columns} from conjunction_predictions where run_id = {run.run_id} "
        "order by pc desc nulls last, kind = 'co-located', miss_km, approach_id"
    )
    print_frame(found, form, _LAYOUT, limit)
