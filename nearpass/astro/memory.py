"""How many results fit in memory, so that a job can refuse before it spends any."""

import math
import os
import sys
from pathlib import Path

from nearpass.astro.errors import NearpassError

_DEFAULT_GB, _GB = 4.0, 2**30
# Allocators reserve up to twice the address space that they fill, and running out of it can abort the process.
_USABLE_SHARE = 0.5


class Allowance:
    """Room for results of one kind, from their peak cost each. `what` names them, and `advice` gets fewer."""

    def __init__(self, bytes_each: float, what: str, advice: str) -> None:
        setting, left = _setting_gb() * _GB, _USABLE_SHARE * _address_space_left()
        self.max_count = int(min(min(setting, left) / bytes_each, sys.maxsize // 2))
        room = f"{setting / _GB:g} GB" if setting <= left else "the memory left to this process"
        more = "NEARPASS_MEMORY_GB" if setting <= left else "`ulimit -v`"
        self._refusal = (
            f"This would find more than the {self.max_count:,} {what} that fit in {room}. "
            f"{advice}; or raise {more}."
        )

    def check(self, expected: float) -> None:
        if expected > self.max_count:
            raise NearpassError(self._refusal)


def _setting_gb() -> float:
    setting = os.environ.get("NEARPASS_MEMORY_GB") or _DEFAULT_GB
    try:
        if 0.0 < float(setting) < math.inf:
            return float(setting)
    except ValueError:
        pass
    raise NearpassError(f"NEARPASS_MEMORY_GB must be a number above zero, not {setting!r}.")


def _address_space_left() -> float:
    """Bytes under `ulimit -v`, against which libraries and the stacks of threads count too."""
    if sys.platform == "linux":
        import resource

        limit, _ = resource.getrlimit(resource.RLIMIT_AS)
        if limit != resource.RLIM_INFINITY:
            pages = int(Path("/proc/self/statm").read_text().split()[0])
            return max(limit - pages * resource.getpagesize(), 0)
    return math.inf
