"""`nearpass verify`."""

from typing import Annotated

import typer

from nearpass.app.cli import options
from nearpass.app.cli.console import note, progress_bars, report_run
from nearpass.app.cli.options import Format
from nearpass.app.cli.output import print_frame
from nearpass.app.cli.root import PLANNING, app

_BANDS = {
    "min_probability": ("Chance from", ".0%"),
    "max_probability": ("to", ".0%"),
    "exposures": ("Exposures", ","),
    "captures": ("Captured", ","),
    "stated_share": ("Stated", ".0%"),
    "captured_share": ("Happened", ".0%"),
}


@app.command(rich_help_panel=PLANNING)
def verify(
    plan_run: Annotated[
        int | None, typer.Option("--run", metavar="ID", help="The plan's run. Default: every plan.")
    ] = None,
    form: options.OutputFormat = Format.TABLE,
    db: options.Db = None,
) -> None:
    """Check past exposures against later orbits, and show how the stated chances held."""
    import nearpass

    warehouse = nearpass.Warehouse(db)
    with progress_bars() as progress:
        run = nearpass.verify(warehouse, nearpass.VerifyRequest(run_id=plan_run), progress)
    report_run(run)
    with warehouse.reading():
        outcomes = warehouse.query(
            "from exposure_outcomes where run_id = coalesce(?, run_id) order by run_id, rank", [plan_run]
        )
        bands = warehouse.query("from capture_calibration where run_id is not distinct from ?", [plan_run])
    unknown = outcomes.filter(outcomes["captured"].is_null())["reason"].value_counts().sort("reason")
    if unknown.height:
        reasons = "; ".join(f"{reason}: {count:,}" for reason, count in unknown.rows())
        note(f"Unknown: {reasons}. Load orbits from just after those exposures, and verify again.")
    if unknown["count"].sum() < outcomes.height:
        note("Later orbits are the judge, with errors of their own. `exposure_outcomes` has each exposure.")
    if form is not Format.TABLE:
        print_frame(outcomes, form)
    elif bands.height:
        print_frame(bands, form, _BANDS)
