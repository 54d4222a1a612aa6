"""One pass for the likelihood and its gradient, against an exp for each row. Both get one core."""

import numpy as np

from benchmarks import problem
from benchmarks.measuring import Timing, fastest, isolated, timed
from benchmarks.scale import Scale
from rembook.stored.benchmarks import FLOOR, OURS, Check, Job
from remcompanion.data.history import History
from remcompanion.model.jit import exp_in_place

_BLOCK = 32_768  # numbers that stay in the processor's cache, so that memory does not slow the floor


_EXPS = ("NumPy's exp", "our compiled exp")


def run(scale: Scale) -> Job:
    values = _predictors()
    exp_in_place(values)
    error = float(np.abs(values / np.exp(_predictors()) - 1).max())
    job, repeats = Job(checks=[Check("Our exp against NumPy's, relative", error, 1e-12)]), 3 * scale.repeats
    for task, events in ("short pass", scale.events), ("long pass", scale.fit_events[1]):
        history = problem.simulated(events, scale.actors)
        rows = events * scale.actors * (scale.actors - 1)
        floors = {name: isolated(_exps, name, rows, repeats) for name in _EXPS}
        best = fastest(floors)
        own = isolated(_passes, history, problem.fit(history).estimate, repeats)
        job.measurements.append(own.of(task, OURS, history))
        for name, timing in floors.items():
            who = FLOOR if name == best else "slower exp"
            job.measurements.append(timing.of(task, who, history, settings=name))
    return job


def _predictors() -> np.ndarray:
    return np.random.default_rng(1).normal(-8, 2, _BLOCK)


def _passes(history: History, beta: np.ndarray, repeats: int) -> Timing:
    likelihood = problem.likelihood_of(history, threads=1)
    likelihood.log_likelihood(beta)
    return timed(lambda _: likelihood.log_likelihood(beta), repeats)


def _exps(name: str, rows: int, repeats: int) -> Timing:
    """Our exp has no branches and takes as long for any value, so its block needs no refilling."""
    source, block = _predictors(), _predictors()
    exp_in_place(block)

    def sweep(_: int) -> None:
        for left in range(rows, 0, -_BLOCK):
            if name == _EXPS[0]:
                np.exp(source[:left], out=block[:left])
            else:
                exp_in_place(block[:left])

    return timed(sweep, repeats)
