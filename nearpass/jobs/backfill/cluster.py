"""Runs a job's calls in order, here or on a Dask cluster."""

import logging
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any, TypeVar

from nearpass.astro.errors import NearpassError
from nearpass.version import __version__

Tag = TypeVar("Tag")
Call = Callable[[], Any]

CONNECT_WAIT_S, WORKER_WAIT_S = 10.0, 60.0

log = logging.getLogger(__name__)


class Here:
    """Makes each call in this process."""

    def results(self, calls: Iterable[tuple[Tag, Call]]) -> Iterator[tuple[Tag, Any]]:
        return ((tag, call()) for tag, call in calls)


class Cluster:
    """Keeps every worker busy, while holding only a few calls and results at a time."""

    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address = client, address

    def results(self, calls: Iterable[tuple[Tag, Call]]) -> Iterator[tuple[Tag, Any]]:
        waiting: deque[tuple[Tag, Any]] = deque()
        for tag, call in calls:
            waiting.append((tag, self.client.submit(call, pure=False)))
            while len(waiting) > 2 * len(self.client.nthreads()):
                yield self._result(*waiting.popleft())
        while waiting:
            yield self._result(*waiting.popleft())

    def check_workers(self) -> None:
        """Refuse a cluster with no worker, or with one that would compute something else."""
        if not self.client.nthreads():
            log.info("Waiting for a worker to join %s.", self.address)
            try:
                self.client.wait_for_workers(1, timeout=WORKER_WAIT_S)
            except TimeoutError:
                raise NearpassError(
                    f"The scheduler has no worker. Start one with `dask worker {self.address} --nthreads 1`."
                ) from None

        # Defined here, so that it travels whole to a worker that cannot import this module.
        def version() -> str:
            try:
                import nearpass.version
            except ImportError:
                return "none"
            return nearpass.version.__version__

        for worker, theirs in self.client.run(version).items():
            if theirs != __version__:
                raise NearpassError(
                    f"Worker {worker} needs Nearpass {__version__} installed; it has {theirs}."
                )

    def _result(self, tag: Tag, future: Any) -> tuple[Tag, Any]:
        while True:
            try:
                return tag, future.result(timeout=CONNECT_WAIT_S)
            except TimeoutError:
                if not self.client.nthreads():
                    self.check_workers()


@contextmanager
def executor(scheduler: str | None) -> Iterator[Here | Cluster]:
    """This process, or the cluster of the Dask scheduler at an address."""
    if scheduler is None:
        yield Here()
        return
    try:
        import distributed
    except ImportError:
        raise NearpassError('--scheduler needs Dask. Install Nearpass with its "cluster" extra.') from None
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_WAIT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise NearpassError(
            f"No Dask scheduler answers at {scheduler!r}. Start one with `dask scheduler`. ({error})"
        ) from None
    with client:
        try:
            cluster = Cluster(client, scheduler)
            cluster.check_workers()
            yield cluster
        except (
            CancelledError,
            OSError,
            distributed.KilledWorker,
            distributed.client.ClosedClientError,
        ) as error:
            raise NearpassError(
                f"The cluster at {scheduler} failed. Finished days are stored; run the same command to go on. "
                f"({error})"
            ) from error
