"""Running units on this machine.

Running units on Dask workers. Results come back over the network, so the workers need no shared disk.
"""

import logging
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Protocol

import cloudpickle

from remcompanion.errors import InputError
from remcompanion.experiments.folder import Keyed
from remcompanion.model.jit import single_threaded_blas
from remcompanion.system import identity

Finished = Generator[tuple[Any, Keyed], None, None]


class Work(Protocol):
    """What is done with each unit: the fits of a study, or the trials of an experiment."""

    noun: str  # what a row of the ledger is, in the plural

    def __call__(self, unit: Any, /) -> Keyed: ...

    def size(self, unit: Any) -> int:
        """How many rows of the ledger the unit gives."""

    def weight(self, unit: Any) -> float:
        """In proportion to the unit's time."""

    def forecast(self, units: Sequence[Any], workers: int) -> str:
        """A sentence on the time that these units take."""

    def check_memory(self, units: Sequence[Any]) -> None:
        """Refuse units that this machine cannot hold."""


class Workers(Protocol):
    count: int

    def run(self, work: Work, units: Sequence[Any]) -> Finished:
        """Each unit with its results, as it finishes."""


def packed(work: Work, unit: Any) -> bytes:
    """Unlike pickle, cloudpickle also carries a function that a notebook defined."""
    return cloudpickle.dumps((work, unit))


def perform(payload: bytes) -> bytes:
    """A worker's side of `packed`."""
    single_threaded_blas()  # for good: threads of one worker would undo each other's limit
    work, unit = pickle.loads(payload)
    return pickle.dumps(work(unit))


class LocalWorkers:
    def __init__(self, count: int) -> None:
        self.count = count

    def run(self, work: Work, units: Sequence[Any]) -> Finished:
        work.check_memory(units)
        if min(self.count, len(units)) <= 1:
            yield from ((unit, work(unit)) for unit in units)
            return
        others = set(multiprocessing.active_children())
        pool = ProcessPoolExecutor(
            self.count, multiprocessing.get_context("spawn"), initializer=_follow_parent
        )
        try:
            futures = {pool.submit(perform, packed(work, unit)): unit for unit in units}
            for future in as_completed(futures):
                yield futures.pop(future), pickle.loads(future.result())
        except BrokenProcessPool:
            raise InputError(
                "A worker was stopped, perhaps for lack of memory. What was finished is kept: "
                "run the same command again, with fewer --jobs if need be."
            ) from None
        finally:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            pool.shutdown()


def _follow_parent() -> None:
    """The parent answers Ctrl-C, and a worker does not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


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
            from remcompanion.experiments import runner
        except ImportError:
            return {"identity": None}
        theirs = runner.identity()
        return {"identity": theirs, "results": payload and theirs == expected and runner.perform(payload)}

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
