"""Running units on Dask workers. Results come back over the network, so the workers need no shared disk."""

import hashlib
import logging
import pickle
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from functools import cache
from importlib.metadata import version
from typing import Any

from remcompanion import locations
from remcompanion.errors import InputError
from remcompanion.study.workers import Finished, LocalWorkers, Work, Workers, packed

_CONNECTION_SECONDS = 10
_COMPUTING = (
    "events",
    "model",
    "inference",
    "evaluation",
    "fitting",
    "datasets",
    "paper",
    "study",
    "experiments",
)


class Cluster:
    def __init__(self, address: str, announce: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask. Install it with: pip install distributed") from None
        self.address, self._dask = address, distributed
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            self._client = distributed.Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(
                f"No Dask scheduler answers at {address}. Start one with 'dask scheduler', and give the address "
                "that it prints, such as tcp://127.0.0.1:8786."
            ) from None
        if not self._client.nthreads():
            announce(f"Waiting for a worker to join {address}.")
            self._client.wait_for_workers(1)
        self.count = max(1, sum(self._client.nthreads().values()))

    def run(self, work: Work, units: Sequence[Any]) -> Finished:
        task, ours = _portable_task(), identity()
        with self._client as client:
            for theirs, _ in client.run(task, ours, None).values():
                _check_identity(theirs, ours)
            futures = {client.submit(task, ours, packed(work, unit), pure=False): unit for unit in units}
            try:
                for future in self._dask.as_completed(futures, loop=client.loop):
                    theirs, results = future.result()
                    _check_identity(theirs, ours)  # a worker may have joined since the start
                    yield futures.pop(future), pickle.loads(results)
            except (CancelledError, OSError, self._dask.KilledWorker) as error:
                raise InputError(
                    f"The cluster at {self.address} stopped working ({type(error).__name__}). What was finished is "
                    "kept. Check its scheduler and its workers' memory, then run the same command again."
                ) from None


def choose_workers(
    jobs: int | None, affordable: int, scheduler: str | None, announce: Callable[[str], None]
) -> Workers:
    if scheduler is None:
        return LocalWorkers(jobs or affordable)
    if jobs is not None:
        raise InputError(
            "The scheduler's workers decide how many jobs run. Give --jobs or --scheduler, not both."
        )
    return Cluster(scheduler, announce)


@cache
def identity() -> str:
    """The version, and a digest of the code that computes: two checkouts can share a version number."""
    paths = sorted(path for folder in _COMPUTING for path in (locations.PACKAGE / folder).rglob("*.py"))
    digest = hashlib.sha256("".join(path.read_text(encoding="utf-8") for path in paths).encode())
    return f"{version('remcompanion')} (code {digest.hexdigest()[:8]})"


def _portable_task() -> Callable[[str, bytes | None], tuple[str | None, Any]]:
    """A nested function travels as code, so it also runs where the package is missing or different."""

    def task(expected: str, payload: bytes | None) -> tuple[str | None, Any]:
        try:
            from remcompanion.study import cluster, workers
        except ImportError:
            return None, None
        theirs = cluster.identity()
        return theirs, workers.perform(payload) if payload and theirs == expected else None

    return task


def _check_identity(theirs: str | None, ours: str) -> None:
    if theirs != ours:
        has = f"remcompanion {theirs}" if theirs else "no working remcompanion"
        raise InputError(
            f"A worker has {has}, but this machine has {ours}. Install the same version everywhere, restart the "
            "workers, and run the same command again."
        )
