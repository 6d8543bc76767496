"""`nearpass register`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from nearpass.app.cli.console import note, progress_bars, report_run
from nearpass.app.cli.options import Db, Format, OutputFormat, parse_time
from nearpass.app.cli.output import print_frame
from nearpass.app.cli.root import ORBITS, app

_LAYOUT = {
    "shift_east_m": ("East m", ".1f"),
    "shift_north_m": ("North m", ".1f"),
    "shift_column_px": ("Right px", ".2f"),
    "shift_row_px": ("Down px", ".2f"),
    "scale": ("Scale", ".4f"),
    "rotation_deg": ("Turn deg", ".2f"),
    "quality": ("Quality", ".2f"),
    "latitude_deg": ("Latitude", ".6f"),
    "longitude_deg": ("Longitude", ".6f"),
    "sigma_m": ("Sigma m", ".1f"),
}
_HEIGHT_LAYOUT = {"height_km": ("Height km", ".3f"), "sigma_height_m": ("Height sigma m", ".0f")}


@app.command(rich_help_panel=ORBITS)
def register(
    image: Annotated[Path, typer.Argument(metavar="IMAGE", help="GeoTIFF, TIFF, PNG, JPEG or JPEG 2000.")],
    reference: Annotated[Path, typer.Option(metavar="MAP", help="A georeferenced map of the area.")],
    time: Annotated[
        datetime | None,
        typer.Option(
            "--time", parser=parse_time, metavar="TIME", help="When it was taken. Default: its own tag."
        ),
    ] = None,
    fixes: Annotated[
        Path | None, typer.Option(metavar="FIXES.csv", help="Add the fix to this file, for `od images`.")
    ] = None,
    height_km: Annotated[
        float | None,
        typer.Option(help="The height that its pixel size assumes. The scale then gives the true one."),
    ] = None,
    map_sigma_m: Annotated[
        float, typer.Option(help="Error of the map and the pointing, added to the fix's.")
    ] = 0.0,
    search_km: Annotated[
        float | None,
        typer.Option(help="How far to search. Default: the image's own width, at least 512 pixels."),
    ] = None,
    pixel_size_m: Annotated[
        float | None, typer.Option(help="Of an image without georeferencing. Default: the map's.")
    ] = None,
    band: Annotated[list[int] | None, typer.Option(help="Use this band of the image. Repeatable.")] = None,
    reference_band: Annotated[
        list[int] | None, typer.Option(help="Use this band of the map. Repeatable.")
    ] = None,
    form: OutputFormat = Format.TABLE,
    db: Db = None,
) -> None:
    """Find a satellite's image on a map: its shift, its scale, and the ground point at its centre."""
    from nearpass.jobs.register.request import RegisterRequest
    from nearpass.jobs.register.run import register, registration_of, save_fix
    from nearpass.warehouse.core.database import Warehouse

    request = RegisterRequest(
        image=image,
        reference=reference,
        time_utc=time,
        height_km=height_km,
        map_sigma_m=map_sigma_m,
        search_km=search_km,
        pixel_size_m=pixel_size_m,
        bands=band or (),
        reference_bands=reference_band or (),
    )
    warehouse = Warehouse(db)
    with progress_bars() as progress:
        run = register(warehouse, request, progress)
    report_run(run)
    print_frame(registration_of(warehouse, run), form, _LAYOUT | (_HEIGHT_LAYOUT if height_km else {}))
    if fixes:
        save_fix(warehouse, run, fixes)
        note(f"The fix is in {fixes}.")
