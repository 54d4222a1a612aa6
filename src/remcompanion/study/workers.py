"""Running units on this machine."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import Protocol

from remcompanion.errors import InputError
from remcompanion.fitting.cost import refuse_beyond
from remcompanion.study import cost
from remcompanion.study.compute import compute
from remcompanion.study.plan import Unit
from remcompanion.study.results import Results
from remcompanion.study.settings import Settings

Finished = Generator[tuple[Unit, Results], None, None]


class Workers(Protocol):
    count: int

    def run(self, settings: Settings, units: Sequence[Unit]) -> Finished:
        """Each unit with its results, as it finishes."""


class LocalWorkers:
    def __init__(self, count: int) -> None:
        self.count = count

    def run(self, settings: Settings, units: Sequence[Unit]) -> Finished:
        needed = cost.unit_bytes(settings, max((unit.events for unit in units), default=0))
        work = f"A fit of {settings.scenario.n_actors:,} actors"
        refuse_beyond(needed, needed, work, "Use fewer actors or draws")
        if min(self.count, len(units)) <= 1:
            yield from ((unit, compute(settings, unit)) for unit in units)
            return
        others = set(multiprocessing.active_children())
        pool = ProcessPoolExecutor(
            self.count, multiprocessing.get_context("spawn"), initializer=_follow_parent
        )
        try:
            futures = {pool.submit(compute, settings, unit): unit for unit in units}
            for future in as_completed(futures):
                yield futures.pop(future), future.result()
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
