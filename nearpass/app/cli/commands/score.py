"""`score`."""

import math
from dataclasses import asdict
from typing import Annotated

import typer

from nearpass.app.cli import options
from nearpass.app.cli.console import note
from nearpass.app.cli.options import Format
from nearpass.app.cli.output import print_rows, to_json
from nearpass.app.cli.root import PLANNING, app
from nearpass.astro.errors import NearpassError


@app.command(rich_help_panel=PLANNING)
def score(
    range_km: Annotated[float, typer.Option(help="Distance to the target.")],
    rate_arcsec_s: Annotated[
        float, typer.Option(help="Angular rate of the line of sight; its sign is ignored.")
    ],
    phase_deg: Annotated[float, typer.Option(help="Angle at the target between the Sun and the camera.")],
    duration_s: Annotated[float, typer.Option(help="How long the conditions hold.")],
    sensor_file: options.SensorFile = None,
    form: options.OutputFormat = Format.TABLE,
    _db: options.Db = None,
) -> None:
    """Score imaging conditions from 0 to 1, and show the rules behind the score."""
    from nearpass.astro.scoring.explanation import explain

    values = {
        "range_km": range_km,
        "rate_arcsec_s": abs(rate_arcsec_s),
        "phase_deg": phase_deg,
        "duration_s": duration_s,
    }
    sensor = options.read_sensor(sensor_file)
    for name, value in values.items():
        flag = "--" + name.replace("_", "-")
        if not (math.isfinite(value) and value >= 0.0) or (name == "phase_deg" and value > 180.0):
            raise NearpassError(f"{flag} cannot be {value:g}.")
        if value > (limit := getattr(sensor, f"max_{name}", math.inf)):
            note(
                f"{flag} is beyond the sensor's limit of {limit:g}, so a plan would hold no such opportunity."
            )

    why = explain(sensor.fuzzy, values)
    if form is Format.JSON:
        print(
            to_json(
                {
                    "score": why.score,
                    **values,
                    "memberships": why.memberships,
                    "rules": list(map(asdict, why.rules)),
                }
            )
        )
    elif form is Format.CSV:
        print_rows(["score", *values], [[why.score, *values.values()]], form)
    else:
        print(f"Score {why.score:.3f}\n")
        degrees = [
            [name, value, *(round(d, 3) for d in why.memberships[name].values())]
            for name, value in values.items()
        ]
        print_rows(["Input", "Value", "small", "medium", "large"], degrees, form)
        print()
        rules = [[*rule.sizes.values(), rule.grade, round(rule.strength, 3)] for rule in why.rules]
        print_rows(["If range", "and rate", "and phase", "and duration", "then", "Strength"], rules, form)
