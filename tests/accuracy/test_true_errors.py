"""The figures of docs/error-model.md against precise orbits, and the constants of the eras."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks.eras import era_errors
from benchmarks.true_errors import ORBITS, true_errors, within_one_sigma
from nearpass.astro.trajectories.errors.eras import TO_1998, TO_2012
from tests.support.documented import as_printed

DOCS = (Path(__file__).parents[2] / "docs" / "error-model.md").read_text("utf-8").splitlines()


@pytest.mark.parametrize("name", ORBITS)
def test_one_sigma_holds_the_share_of_true_errors_that_the_docs_state(data, name):
    [row] = (line for line in DOCS if line.startswith(f"| {name} |"))
    sets, *shares = row.split("|")[2:6]
    errors = true_errors(data / ORBITS[name])
    assert len(np.unique(errors.index)) == int(sets)
    assert within_one_sigma(errors).tolist() == as_printed(" ".join(shares), rel=0.002)


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(("era", "constants"), [("To 1998", TO_1998), ("To 2012", TO_2012)])
def test_an_eras_errors_are_those_that_its_element_sets_show(era, constants):
    assert era_errors(era).tolist() == pytest.approx(constants, abs=0.005)
