"""One pass for the likelihood and its gradient, against an exp for each row. Both get one core."""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks import problem
from benchmarks.measuring import Timing, isolated, timed
from benchmarks.scale import Scale
from remcompanion.events.history import History
from remcompanion.model.design import Design
from remcompanion.model.likelihood import log_likelihood
from remcompanion.model.vector_exp import exp_in_place
from remcompanion.report.benchmarks.store import OURS, Check, Job
from remcompanion.report.benchmarks.targets import FLOOR

_BLOCK = 32_768  # numbers that stay in the processor's cache, so that memory does not slow the floor


def _numpy_exp(values: np.ndarray) -> None:
    np.exp(values, out=values)


def _compiled_exp(values: np.ndarray) -> None:
    exp_in_place(values)


_EXPS = {"NumPy's exp": _numpy_exp, "our compiled exp": _compiled_exp}


def run(scale: Scale) -> Job:
    job, repeats = Job(), 3 * scale.repeats
    for task, events in ("short pass", scale.events), ("long pass", scale.fit_events[1]):
        history = problem.simulated(events, scale.actors)
        rows = events * scale.actors * (scale.actors - 1)
        floors = {name: isolated(_exps, exp, rows, repeats) for name, exp in _EXPS.items()}
        fastest = min(floors, key=lambda name: np.median(floors[name].seconds))
        own = isolated(_passes, history, problem.fit(history).estimate, repeats)
        job.measurements.append(own.of(task, OURS, history))
        for name, timing in floors.items():
            job.measurements.append(
                timing.of(task, FLOOR if name == fastest else "slower exp", history, settings=name)
            )
    first, second = (timing.answers[0] for timing in floors.values())
    job.checks.append(
        Check("The two exp functions, relative", float(np.abs(first / second - 1).max()), 1e-12)
    )
    return job


def _passes(history: History, beta: np.ndarray, repeats: int) -> Timing:
    design = Design(history, problem.TERMS, threads=1)
    log_likelihood(design, beta)
    return timed(lambda _: log_likelihood(design, beta), repeats)


def _exps(exp: Callable[[np.ndarray], Any], rows: int, repeats: int) -> Timing:
    """Refilling the block is not part of the floor, so its time is measured apart and taken off."""
    source, block = np.random.default_rng(1).normal(-8, 2, _BLOCK), np.empty(_BLOCK)
    exp(source.copy())

    def sweep(function: Callable[[np.ndarray], Any]) -> np.ndarray:
        for start in range(0, rows, _BLOCK):
            block[:] = source
            function(block[: rows - start])
        return block[:1000].copy()

    refilling, timing = timed(lambda _: sweep(len), repeats), timed(lambda _: sweep(exp), repeats)
    return timing._replace(
        seconds=[each - min(refilling.seconds) for each in timing.seconds],
        cpu_seconds=[each - min(refilling.cpu_seconds) for each in timing.cpu_seconds],
    )
