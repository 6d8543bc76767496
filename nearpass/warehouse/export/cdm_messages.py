"""Conjunction data messages made from the rows of our own views."""

import logging
import textwrap
from typing import Any

import numpy as np
import polars as pl

from nearpass.astro.arrays import Floats, Matrices
from nearpass.astro.earth.time import seconds_since
from nearpass.astro.errors import NearpassError
from nearpass.astro.probability.covariance import rtn_state_axes
from nearpass.astro.trajectories.errors.covariance import covariance_of_sigmas
from nearpass.clock import utc_now
from nearpass.formats.cdm import Cdm, CdmObject
from nearpass.formats.cdm_writer import Commented
from nearpass.warehouse.core.database import Connection, fetch
from nearpass.warehouse.stores.trajectories import used_trajectories

Row = dict[str, Any]

# Foster's is the standard's name for the integral of the encounter plane's Gaussian over the hard-body disc.
_METHODS = {
    "2d": "FOSTER-1992",
    "curved": "NEARPASS-CURVED",
    "3d": "NEARPASS-3D",
    "monte carlo": "MONTE-CARLO",
}
_COVARIANCES = {"CALCULATED": "supplied with it", "DEFAULT": "from an error model, not from a fit"}

log = logging.getLogger(__name__)


def from_conjunctions(connection: Connection, rows: pl.DataFrame) -> list[Commented]:
    """The states and covariances that the screening run used."""
    rows = rows.sort("tca_utc", "primary_id", "secondary_id")
    pairs = zip(
        *(_screened_objects(connection, rows, role) for role in ("primary", "secondary")), strict=True
    )
    messages = []
    for row, objects in zip(rows.to_dicts(), pairs, strict=True):
        comments = [
            f"OBJECT{k} follows its {row[f'{role}_source']}. "
            f"The covariance is {_COVARIANCES[each.covariance_method or '']}."
            for k, role, each in zip("12", ("primary", "secondary"), objects, strict=True)
        ]
        messages.append(_message(row, f"{row['encounter_id']}_{row['run_id']}", objects, comments))
    return messages


def from_messages(connection: Connection, rows: pl.DataFrame) -> list[Commented]:
    """The states and covariances that were loaded, in GCRF, with our probability."""
    stored = (
        _lookup(connection, "cdm_objects", "cdm_id", rows["cdm_id"]).drop_nulls("state_gcrs").sort("role")
    )
    whole = rows.join(stored, on="cdm_id", how="semi")
    _report_left_out(rows, whole, "messages", "the states that a CDM needs; they are summaries")
    by_message: dict[int, list[CdmObject]] = {}
    for each in stored.drop("run_id", "role", "norad_id").to_dicts():
        each |= {
            "state_gcrs": np.array(each["state_gcrs"]),
            "covariance_rtn": np.reshape(each["covariance_rtn"], (6, 6)),
        }
        by_message.setdefault(each.pop("cdm_id"), []).append(CdmObject(**each))
    messages = []
    for row in whole.sort("cdm_id").to_dicts():
        comments = [
            f"Recomputed from message {row['message_id']} of {row['originator']}, {row['created_utc']}"
        ]
        first, second = by_message[row["cdm_id"]]
        comments += textwrap.wrap(row["notice"] or "", 200)
        if None in (first.covariance_method, second.covariance_method):
            comments.append("The COVARIANCE_METHOD of that message is not recorded.")
        messages.append(
            _message(
                row | {"tca_utc": row["stated_tca_utc"]}, f"cdm{row['cdm_id']}", (first, second), comments
            )
        )
    return messages


def from_warnings(connection: Connection, rows: pl.DataFrame) -> list[Commented]:
    """The sensor measures the relative state, so the whole covariance is assigned to the tracked object."""
    fitted = rows.drop_nulls("object_state_gcrs").sort("sample_utc", "track_id")
    _report_left_out(rows, fitted, "warnings", "a fitted closest approach; their tracks are too short")
    known = _described(connection, pl.concat([fitted["spacecraft_id"], fitted["object_id"]]))
    messages = []
    for row in fitted.to_dicts():
        state = np.array(row["object_state_gcrs"])
        axes = rtn_state_axes(state)
        spacecraft = _object(
            known, row["spacecraft_id"], np.array(row["spacecraft_state_gcrs"]), np.zeros((6, 6)), "DEFAULT"
        )
        tracked = _object(
            known, row["object_id"], state, axes @ np.reshape(row["covariance_gcrs"], (6, 6)) @ axes.T
        )
        comments = [
            f"Onboard track {row['track_id']}: {row['samples']} samples to {row['sample_utc'].isoformat()}",
            f"Spacecraft state {row['spacecraft_state']}; severity {row['severity']}. {row['reason']}",
            "The covariance of OBJECT2 is that of the relative state, so OBJECT1 has none.",
        ]
        messages.append(
            _message(
                row, f"{row['track_id']}_{row['run_id']}_{row['samples']}", (spacecraft, tracked), comments
            )
        )
    return messages


def _report_left_out(rows: pl.DataFrame, kept: pl.DataFrame, plural: str, lack: str) -> None:
    if kept.is_empty():
        raise NearpassError(f"None of these {plural} has {lack}.")
    if kept.height < rows.height:
        log.warning("%d %s are left out, for want of %s.", rows.height - kept.height, plural, lack)


def _message(row: Row, label: str, objects: tuple[CdmObject, CdmObject], comments: list[str]) -> Commented:
    if row["best_pc"] is None:
        comments = [
            *comments,
            "The probability of collision is unknown, which does not mean that it is small.",
        ]
    cdm = Cdm(
        message_id=f"{objects[0].designator}_conj_{objects[1].designator}_{row['tca_utc']:%Y%m%d_%H%M%S}_{label}",
        originator="NEARPASS",
        created_utc=utc_now(),
        tca_utc=row["tca_utc"],
        objects=objects,
        hard_body_radius_km=row["hard_body_radius_km"],
        pc=row["best_pc"],
        pc_method=_METHODS.get(row["pc_method"], row.get("stated_pc_method")),
        simulated=row["simulated"],
    )
    return cdm, comments


def _screened_objects(connection: Connection, rows: pl.DataFrame, role: str) -> list[CdmObject]:
    ids, tca_utc = rows[f"{role}_element_set_id"], rows["tca_utc"].to_numpy()
    trajectories, index = used_trajectories(connection, ids, rows[f"{role}_source"], tca_utc[0], tca_utc)
    t_s = seconds_since(tca_utc[0], tca_utc)
    states = np.hstack(trajectories.gcrs(index, t_s))
    sigmas_km = rows.select(f"{role}_sigma_{axis}_km" for axis in ("radial", "along", "cross")).to_numpy()
    covariances = covariance_of_sigmas(sigmas_km, trajectories.elements.mean_motion_rad_s[index])
    supplied = trajectories.rows.has_covariance[trajectories.in_force(index, t_s)]
    covariances[supplied] = trajectories.covariance_rtn(index[supplied], t_s[supplied])
    known = _described(connection, rows[f"{role}_id"])
    methods = np.where(supplied, "CALCULATED", "DEFAULT").tolist()
    return [
        _object(known, *each) for each in zip(rows[f"{role}_id"], states, covariances, methods, strict=True)
    ]


def _object(
    known: dict[int, Row],
    norad_id: int | None,
    state: Floats,
    covariance_rtn: Matrices,
    method: str = "CALCULATED",
) -> CdmObject:
    if norad_id is None:
        return CdmObject("UNKNOWN", state, covariance_rtn, catalogue_name="UNKNOWN", covariance_method=method)
    return CdmObject(
        str(norad_id), state, covariance_rtn, covariance_method=method, **known.get(norad_id, {})
    )


def _described(connection: Connection, norad_ids: pl.Series) -> dict[int, Row]:
    objects = _lookup(connection, "objects", "norad_id", norad_ids)
    return {
        row.pop("norad_id"): row
        for row in objects.select("norad_id", "name", "cospar_id", "object_type").to_dicts()
    }


def _lookup(connection: Connection, table: str, column: str, values: pl.Series) -> pl.DataFrame:
    connection.register("wanted", values.alias(column).to_frame())
    return fetch(connection, f"select * from {table} semi join wanted using ({column})")
