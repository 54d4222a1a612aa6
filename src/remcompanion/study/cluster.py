"""Running units on Dask workers. Results come back over the network, so the workers need no shared disk."""

import logging
import pickle
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import Any

import cloudpickle

from remcompanion.errors import InputError
from remcompanion.provenance import identity
from remcompanion.study.workers import Finished, LocalWorkers, Work, Workers, packed

_CONNECTION_SECONDS = 10
# Code travels as bytecode, which crashes another version of Python. This travels as text, and unpacks it only if safe.
_GUARD = """
__import__("pickle").loads(task)() if (theirs := __import__("sys").version_info[:2]) == ours else theirs
"""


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
        with self._client as client:
            for answer in client.run(*_guarded(None)).values():
                _opened(answer)
            futures = {client.submit(*_guarded(packed(work, unit)), pure=False): unit for unit in units}
            try:
                for future in self._dask.as_completed(futures, loop=client.loop):
                    results = _opened(future.result())  # a worker may have joined since the start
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


def _guarded(payload: bytes | None) -> tuple[Any, ...]:
    """A function and its arguments, for any worker. The result goes to `_opened`."""
    expected = identity()

    def task() -> dict[str, Any]:
        """A nested function travels as code, so it also runs where the package is missing or different."""
        try:
            from remcompanion.study import cluster, workers
        except ImportError:
            return {"identity": None}
        theirs = cluster.identity()
        return {"identity": theirs, "results": payload and theirs == expected and workers.perform(payload)}

    return eval, _GUARD, {"task": cloudpickle.dumps(task), "ours": sys.version_info[:2]}


def _opened(answer: Any) -> bytes:
    if not isinstance(answer, dict):
        has, ours = ("Python {}.{}".format(*each) for each in (answer, sys.version_info))
    elif (theirs := answer["identity"]) != (ours := identity()):
        has = f"remcompanion {theirs}" if theirs else "no working remcompanion"
    else:
        return answer["results"]
    raise InputError(
        f"A worker has {has}, but this machine has {ours}. Install the same version everywhere, restart the "
        "workers, and run the same command again."
    )
