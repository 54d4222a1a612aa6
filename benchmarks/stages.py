"""The profile of a pass. A profiler cannot see into a kernel, so we replay with ever more stages."""

import numpy as np

from benchmarks import problem
from benchmarks.measuring import timed
from rembook.stored.benchmarks import Part
from remcompanion.data.history import History
from remcompanion.model.fast.likelihood import FastLikelihood, log_likelihood
from remcompanion.model.fast.rates import (
    Predictor,
    Rates,
    compute_moments,
    compute_rates,
    empty_rates,
    predict,
    read_statistics,
    static_rates,
)
from remcompanion.model.fast.state import State, advance
from remcompanion.model.jit import kernel
from remcompanion.model.risk import Timeline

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
    design, beta = FastLikelihood(history, problem.TERMS, threads=1), problem.fit(history).estimate
    static, by_row = static_rates(design, beta)[0], design.layout.row_coefficients(beta)

    def replay(last: int) -> None:
        if last == len(_STAGES) - 1:
            log_likelihood(design, beta)
            return
        for segment in design.segments:
            state, predictor = design.replay(segment)
            steps = design.timeline, segment.start, segment.stop
            _replay_up_to(last, state, predictor, empty_rates(predictor, static), by_row, *steps)

    totals = [
        min(timed(lambda _, last=last: replay(last), _REPEATS).cpu_seconds) for last in range(len(_STAGES))
    ]
    added = np.diff(np.maximum.accumulate(totals), prepend=0)
    return [Part(task, name, float(seconds)) for name, seconds in zip(_STAGES, added, strict=True)]


@kernel
def _replay_up_to(
    last: int,
    state: State,
    predictor: Predictor,
    rates: Rates,
    beta: np.ndarray,
    timeline: Timeline,
    start: int,
    stop: int,
) -> None:
    for step in range(start, stop):
        if last >= 1:
            read_statistics(state, predictor, timeline.clock[step])
        if last >= 2:
            predict(state, predictor, beta)
        if last >= 3:
            total = compute_rates(state, predictor, rates)
            if last >= 4:
                compute_moments(state, predictor, rates, total)
        advance(state, timeline, step)
