import sys

import pytest

from nearpass.astro.errors import NearpassError
from nearpass.astro.memory import Allowance


def test_the_default_is_4_gb(monkeypatch):
    monkeypatch.delenv("NEARPASS_MEMORY_GB", raising=False)
    monkeypatch.setattr(sys, "platform", "win32")
    allowance = Allowance(2**20, "things", "Ask for less")
    allowance.check(4096)
    with pytest.raises(
        NearpassError, match=r"4,096 things that fit in 4 GB\. Ask for less; or raise NEARPASS_MEMORY_GB"
    ):
        allowance.check(4097)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_cap_on_address_space_lowers_it(monkeypatch):
    monkeypatch.setattr("resource.getrlimit", lambda _: (2**20, 2**20))
    with pytest.raises(NearpassError, match="ulimit -v"):
        Allowance(1, "things", "Ask for less").check(1)
