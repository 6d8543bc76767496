"""A small conjunction data message, and ways to vary and read it."""

import re
from datetime import datetime, timedelta

import numpy as np

from nearpass.astro.trajectories.errors.covariance import covariance_of_sigmas
from nearpass.formats.cdm import Cdm, CdmObject, read_cdms
from nearpass.formats.cdm_writer import format_cdm_kvn
from nearpass.formats.source import Source
from tests.support.orbit_samples import circular

TCA = datetime(2025, 1, 1, 12)
COVARIANCE = covariance_of_sigmas(np.array([0.05, 0.4, 0.03]), 1.08e-3)
MESSAGE = Cdm(
    *("M-1", "TEST", TCA - timedelta(days=1), TCA),
    (
        CdmObject("00123", circular(0.3, 0.0), COVARIANCE, "R&D <SAT>", "2020-001A", "payload"),
        CdmObject("X-9", circular(2.0, 2e-5), 2 * COVARIANCE, "BIT", None, "debris", "OWN"),
    ),
    hard_body_radius_km=0.012,
    pc=1e-3,
    pc_method="FOSTER-1992",
)
KVN = format_cdm_kvn([(MESSAGE, [])])


def read(text):
    source = Source("test", text)
    cdms = read_cdms(source)
    source.require_all()
    return cdms


def without(pattern, text=KVN, count=0):
    return re.sub(rf"(?m)^(?:{pattern}) .*\n", "", text, count=count)


SUMMARY = {
    **{"CDM_ID": "77", "CREATED": "2024-12-31 05:28:45.000000", "TCA": TCA.isoformat(), "MIN_RNG": "140"},
    **{
        "PC": "0.00025",
        "SAT_1_ID": "5",
        "SAT_1_NAME": "ONE",
        "SAT1_OBJECT_TYPE": "DEBRIS",
        "SAT_1_EXCL_VOL": "1.00",
    },
    **{"SAT_2_ID": "6", "SAT_2_NAME": "TWO", "SAT2_OBJECT_TYPE": "PAYLOAD", "SAT_2_EXCL_VOL": "5.00"},
}
"""As Space-Track's class `cdm_public` has it."""
