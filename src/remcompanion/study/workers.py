"""Running units on this machine."""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import Any, Protocol

import cloudpickle

from remcompanion.errors import InputError
from remcompanion.model.jit import single_threaded_blas
from remcompanion.study.keyed import Keyed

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
