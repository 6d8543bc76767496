"""Element sets as frames: what readers give, writers take and the warehouse stores."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from nearpass.astro.constants import DAY_S, TWO_PI
from nearpass.astro.trajectories.elements import ElementSets
from nearpass.formats.schemas import typed_columns

ANGLE_COLUMNS = {
    "inclination": "inclination_deg",
    "raan": "raan_deg",
    "arg_perigee": "arg_perigee_deg",
    "mean_anomaly": "mean_anomaly_deg",
}
SCHEMA: dict[str, Any] = {
    "norad_id": pl.Int32,
    "name": pl.String,
    "cospar_id": pl.String,
    "epoch_utc": pl.Datetime("us"),
    "mean_motion_rev_day": pl.Float64,
    "eccentricity": pl.Float64,
    **dict.fromkeys(ANGLE_COLUMNS.values(), pl.Float64),
    "bstar": pl.Float64,
    "mean_motion_dot": pl.Float64,
    "mean_motion_ddot": pl.Float64,
    "classification": pl.String,
    "element_set_no": pl.Int32,
    "rev_at_epoch": pl.Int32,
}
"""The columns of a frame of element sets. Names, and the columns after `bstar`, may be null or absent."""


def to_elements(frame: pl.DataFrame) -> ElementSets:
    """The arrays that `astro` works on, from any frame with the columns of `element_sets`."""
    return ElementSets(
        epoch_utc=frame["epoch_utc"].cast(pl.Datetime("us")).to_numpy(writable=True),
        mean_motion_rad_s=frame["mean_motion_rev_day"].to_numpy() * (TWO_PI / DAY_S),
        eccentricity=frame["eccentricity"].to_numpy(writable=True),
        bstar=frame["bstar"].to_numpy(writable=True),
        **{name: np.radians(frame[column].to_numpy()) for name, column in ANGLE_COLUMNS.items()},
    )


def to_frame(
    elements: ElementSets, norad_ids: ArrayLike, names: Sequence[str | None] | None = None
) -> pl.DataFrame:
    """A frame with the columns of `SCHEMA`. Angles are wrapped to 0 to 360 degrees."""
    frame = pl.DataFrame(
        {
            "norad_id": np.asarray(norad_ids),
            "name": [None] * len(elements) if names is None else list(names),
            "epoch_utc": elements.epoch_utc.astype("datetime64[us]"),
            "mean_motion_rev_day": elements.mean_motion_rad_s / (TWO_PI / DAY_S),
            "eccentricity": elements.eccentricity,
            "bstar": elements.bstar,
            **{column: np.degrees(getattr(elements, name)) % 360.0 for name, column in ANGLE_COLUMNS.items()},
        }
    )
    return complete(frame)


def complete(frame: pl.DataFrame) -> pl.DataFrame:
    """The frame with every column of `SCHEMA` in its type, null where it had none."""
    return frame.with_columns(typed_columns(frame, SCHEMA)).select(*SCHEMA, pl.exclude(*SCHEMA))
