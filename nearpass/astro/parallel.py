"""The thread pool that runs compiled kernels on every core."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from nearpass.astro.errors import NearpassError
from nearpass.astro.progress import SILENT, Progress

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_count() -> int:
    """`$NEARPASS_THREADS`, else the cores this process may use."""
    if setting := os.environ.get("NEARPASS_THREADS"):
        if not setting.isdecimal() or int(setting) < 1:
            raise NearpassError(f"NEARPASS_THREADS must be a positive whole number, not {setting!r}.")
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def chunks(count: int, size: int) -> list[slice]:
    """Slices of at most `size` that cover `range(count)`; one empty slice if there is nothing to cover."""
    return [slice(first, min(first + size, count)) for first in range(0, max(count, 1), size)]


def thread_map(
    work: Callable[[Item], Result], items: Sequence[Item], stage: str = "", progress: Progress = SILENT
) -> list[Result]:
    """`work` on each item, in order. Keep an item under a second: Ctrl-C waits for those in hand."""
    results = []
    pool = ThreadPoolExecutor(thread_count())
    try:
        progress(stage, 0, len(items))
        for result in pool.map(work, items):
            results.append(result)
            progress(stage, len(results), len(items))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return results
