"""Timing a task, in a process of its own so that its peak memory is its own."""

import multiprocessing
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import psutil

from rembook.stored.benchmarks import Measurement
from remcompanion.data.history import History
from remcompanion.system import peak_bytes


class Timing(NamedTuple):
    seconds: list[float]
    cpu_seconds: list[float]
    peak_mb: float
    answers: list[Any]

    def of(self, task: str, who: str, history: History, **more: Any) -> Measurement:
        size = len(history), history.n_actors
        return Measurement(task, who, *size, self.seconds, self.cpu_seconds, round(self.peak_mb), **more)


def timed(task: Callable[[int], Any], repeats: int) -> Timing:
    """The task is given the number of its repeat, from 1, as a seed."""
    seconds, cpu_seconds, answers = [], [], []
    for repeat in range(1, repeats + 1):
        wall, cpu = time.perf_counter(), time.process_time()
        answers.append(task(repeat))
        seconds.append(time.perf_counter() - wall)
        cpu_seconds.append(time.process_time() - cpu)
    return Timing(seconds, cpu_seconds, peak_bytes(psutil.Process()) / 1e6, answers)


def fastest(timings: dict[str, Timing]) -> str:
    return min(timings, key=lambda name: median(timings[name].seconds))


def isolated(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with TemporaryDirectory(prefix="remcompanion-bench-") as name:
        yield Path(name)
