"""How the `od` commands print the orbits they have stored."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from nearpass.app.cli.console import note, report_run
from nearpass.app.cli.options import Format
from nearpass.app.cli.output import print_frame, print_rows

if TYPE_CHECKING:
    from nearpass.warehouse.core.database import Warehouse
    from nearpass.warehouse.core.runs import Run

_LINES = {
    "Solution": "{solution_id}, by {method}",
    "Epoch": "{epoch_utc:%Y-%m-%d %H:%M:%S.%f} UTC",
    "Position, GCRS": "{x_km:.4f}  {y_km:.4f}  {z_km:.4f} km",
    "Velocity": "{vx_km_s:.7f}  {vy_km_s:.7f}  {vz_km_s:.7f} km/s",
    "Elements": "a {semi_major_axis_km:.3f} km, e {eccentricity:.6f}, i {inclination_deg:.4f} deg, "
    "node {raan_deg:.4f} deg",
    "One sigma": "{sigma_radial_km:.4f} radial, {sigma_along_km:.4f} along, {sigma_cross_km:.4f} across, km",
    "Measurements": "{measurements} from {first_utc:%Y-%m-%d %H:%M} to {last_utc:%Y-%m-%d %H:%M}, "
    "{rejected} rejected",
    "Residuals": "{rms:.2f} {rms_unit} RMS, {normalised_rms:.2f} times the stated errors",
}


def print_solution(warehouse: Warehouse, run: Run, form: Format) -> None:
    """The run's one solution, as a summary or with every column, and its notice."""
    from nearpass.warehouse.stores.solutions import solutions_of

    frame = solutions_of(warehouse, run)
    row = frame.row(0, named=True)
    report_run(run)
    if form is Format.TABLE:
        print_rows(["Object", _object(row)], _summary(row), form)
    else:
        print_frame(frame, form)
    if row["notice"]:
        note(f"Warning: {row['notice']}")


def _object(row: dict[str, Any]) -> str:
    name = "".join(filter(str.isprintable, row["name"] or ""))
    return f"{row['norad_id']} {name}".strip() + ("" if row["catalogued"] else " (uncatalogued)")


def _summary(row: dict[str, Any]) -> list[tuple[str, str]]:
    lines = [(heading, text.format(**row)) for heading, text in _LINES.items()]
    if row["element_set_id"] is not None:
        fit = f"within {row['element_set_max_km']:.2f} km for 3 days; --solution {row['solution_id']} uses it"
        lines.append(("SGP4 element set", fit))
    return lines
