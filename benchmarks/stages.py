"""The profile of a pass. A profiler cannot see into a kernel, so we replay with ever more stages."""

import numpy as np

from benchmarks import problem
from benchmarks.measuring import timed
from rembook.stored.benchmarks import Part
from remcompanion.data.history import History
from remcompanion.model.fast.rates import Replay, compute_moments, compute_rates, predict
from remcompanion.model.fast.state import advance, read_statistics
from remcompanion.model.jit import kernel

_STAGES = (
    "updating the statistics",
    "recency and standardising",
    "the linear predictor",
    "exp and the rates",
    "rate-weighted sums",
    "attribute terms and the rest",
)
_REPEATS = 7


def profile(task: str, history: History) -> list[Part]:
    likelihood, beta = problem.likelihood_of(history, threads=1), problem.fit(history).estimate

    def replay(last: int) -> None:
        if last == len(_STAGES) - 1:
            likelihood.log_likelihood(beta)
        else:
            list(likelihood._replay(lambda segment: _replay_up_to(last, segment), beta, 1)[0])

    totals = [
        min(timed(lambda _, last=last: replay(last), _REPEATS).cpu_seconds) for last in range(len(_STAGES))
    ]
    added = np.diff(np.maximum.accumulate(totals), prepend=0)
    return [Part(task, name, float(seconds)) for name, seconds in zip(_STAGES, added, strict=True)]


@kernel
def _replay_up_to(last: int, replay: Replay) -> None:
    for step in range(*replay.steps):
        if last >= 1:
            read_statistics(replay.past, replay.timeline.clock[step])
        if last >= 2:
            predict(replay, replay.beta)
        if last >= 3:
            total = compute_rates(replay)
            if last >= 4:
                compute_moments(replay, total)
        advance(replay.past, replay.timeline, step)
