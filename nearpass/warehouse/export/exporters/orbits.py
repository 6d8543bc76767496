"""An orbit solution as a CCSDS OPM or OEM."""

from pathlib import Path
from typing import Any

from nearpass.astro.errors import NearpassError
from nearpass.warehouse.export.writing import FileType, Selection


# Every export loads this module, so the writers import the numerics themselves.
def _write_opm(selection: Selection, path: Path) -> None:
    from nearpass.formats.orbit_writer import format_opm
    from nearpass.warehouse.stores.solutions import to_orbit

    row = _one_solution(selection)
    path.write_text(format_opm(row, to_orbit(row).state), encoding="ascii", newline="\n")


def _write_oem(selection: Selection, path: Path) -> None:
    """From the first measurement to three days after the last, the epoch included."""
    import numpy as np

    from nearpass.astro.earth.time import add_seconds, seconds_since
    from nearpass.astro.estimation.mean_elements import FIT_SPAN_S
    from nearpass.astro.trajectories.sampling import usual_step_s
    from nearpass.formats.orbit_writer import format_oem
    from nearpass.warehouse.stores.solutions import to_orbit

    row = _one_solution(selection)
    orbit = to_orbit(row)
    marks_s = [
        float(seconds_since(orbit.epoch_utc, row[name] or orbit.epoch_utc))
        for name in ("first_utc", "last_utc")
    ]
    step_s = usual_step_s(row["semi_major_axis_km"], row["eccentricity"])
    first, last = (
        np.floor(min(marks_s[0], 0.0) / step_s),
        np.ceil((max(marks_s[1], 0.0) + FIT_SPAN_S) / step_s),
    )
    times_utc = add_seconds(orbit.epoch_utc, step_s * np.arange(first, last + 1.0))
    states = orbit.states(times_utc)
    aloft = np.isfinite(states[:, 0])
    if aloft.sum() < 2:
        raise NearpassError(
            f"Solution {row['solution_id']} meets the ground at once, so it has no ephemeris."
        )
    path.write_text(format_oem(row, times_utc[aloft], states[aloft]), encoding="ascii", newline="\n")


def _one_solution(selection: Selection) -> dict[str, Any]:
    if selection.count != 1:
        raise NearpassError(
            f"An OPM or OEM holds one orbit, and {selection.count:,} solutions are chosen. "
            'Choose one, as with --where "solution_id = 1".'
        )
    return selection.rows().row(0, named=True)


FILE_TYPES = [
    FileType(".opm", _write_opm, views=("orbit_solutions",)),
    FileType(".oem", _write_oem, views=("orbit_solutions",)),
]
