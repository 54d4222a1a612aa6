"""What a fit will take: its memory, refused if there is too little, and its time, announced if it is long."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from tqdm import tqdm

from remcompanion.errors import InputError
from remcompanion.fitting.estimation import sampling_for
from remcompanion.fitting.settings import Estimation
from remcompanion.inference.chains import Sampling
from remcompanion.inference.mle import baseline_only
from remcompanion.model.engines import Likelihood, Model
from remcompanion.model.jit import available_cores
from remcompanion.model.rows import KEPT_BYTES, MOST_SEGMENTS
from remcompanion.model.steps import n_outcomes
from remcompanion.resources import available_memory, in_words

LONG_SECONDS = 10
_PILOT_ROWS = 2e7
_NEWTON_PASSES = 12
_EBR_PASSES = {"fast": 2, "nuts": 100}  # of the likelihood, for each draw


def check_memory(model: Model, sampling: Sampling | None) -> None:
    """The engine's working memory, and the draws with their working copies."""
    terms, needed = model.terms, _kernel_bytes(model) if model.suits_kernels else _row_bytes(model)
    draws = (
        0
        if sampling is None
        else 40 * sampling.chains * (sampling.warmup + sampling.draws) * (len(terms) + 1)
    )
    if needed + draws > (available := available_memory()):
        remedy = "Use fewer actors or terms." if needed > draws else "Take fewer draws or chains."
        raise InputError(
            f"This fit needs about {(needed + draws) / 1e9:.1f} GB of memory, and {available / 1e9:.1f} GB "
            f"is free. {remedy}"
        )


def _kernel_bytes(model: Model) -> float:
    """A matrix for each attribute term, and a state for each core."""
    n_static = 1 + sum(term.attribute is not None for term in model.terms)
    return model.histories[0].n_actors ** 2 * (24 * n_static + 150 + 250 * min(available_cores(), 16))


def _row_bytes(model: Model) -> float:
    """On each core a tally for each term and a step's rows, with their working copies. Then the rows that are kept."""
    largest, n_terms = max(model.histories, key=lambda history: history.n_actors), len(model.columns)
    step = n_outcomes(largest) * (largest.at_risk().sum() if model.kind == "tie" else largest.n_actors)
    working = 28 * n_terms * largest.n_actors**2 + step * (32 * n_terms + 200)
    kept = min(8 * n_terms * step * sum(map(len, model.histories)), KEPT_BYTES)
    return min(available_cores(), MOST_SEGMENTS) * working + kept


def maximising_seconds(information_pass: float) -> float:
    return _NEWTON_PASSES * information_pass


def sampling_seconds(how: Estimation, n_terms: int, likelihood_pass: float) -> float:
    """The processor time of all chains, from that of one pass over the history on one core."""
    if (sampling := sampling_for(how, False)) is None:
        return 0.0
    if how.method == "ebr":
        per_draw = _EBR_PASSES[how.sampler] * likelihood_pass + 5e-4
    elif how.sampler == "nuts":
        per_draw = 2e-2
    else:  # ridge factorises no matrix
        per_draw = 1e-7 * n_terms + 4e-9 * n_terms**2 * (how.prior != "ridge")
    return per_draw * (sampling.warmup + sampling.draws) * sampling.chains


def expected_seconds(model: Model, how: Estimation) -> float:
    """Time one pass over the first events, and scale it to the whole history and to all passes."""
    pilot, scale = _pilot(model)
    beta = baseline_only(pilot)
    maximising = maximising_seconds(scale * _timed(lambda: pilot.information(beta)))
    one_pass = scale * _timed(lambda: pilot.log_likelihood(beta, threads=1)) if how.method == "ebr" else 0
    side_by_side = min(how.chains, available_cores()) if how.sampler == "fast" else 1
    return maximising + sampling_seconds(how, len(pilot.names), one_pass) / side_by_side


def _pilot(model: Model) -> tuple[Likelihood, float]:
    """The model for its first steps, and how many times as long the whole is."""
    if not model.suits_kernels:
        whole = model.by_rows()
        share = _PILOT_ROWS / (whole.n_rows * len(whole.names))
        part = replace(whole, stop=min(max(10, int(share * whole.stop)), whole.stop))
        return part, whole.n_rows / part.n_rows
    history = model.histories[0]
    times = np.unique(history.time[history.n_before_start :])
    first = times[: max(10, int(_PILOT_ROWS / history.n_actors**2))]
    head = history.head(int(np.searchsorted(history.time, first[-1], side="right")))
    pilot = replace(model, histories=[head if len(first) < len(times) else history])
    return pilot.likelihood, len(times) / len(first)


def _timed(work: Callable[[], object]) -> float:
    """The second run: the first may have to load or compile the kernels."""
    work()
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def announce(seconds: float) -> None:
    if seconds >= LONG_SECONDS:
        print(f"This fit will take roughly {in_words(seconds)}.", file=sys.stderr, flush=True)


@contextmanager
def running_clock(label: str, shown: bool) -> Iterator[None]:
    """Show the time that has passed, for work whose steps cannot be counted beforehand."""
    done = threading.Event()

    def tick() -> None:
        with tqdm(desc=label, bar_format="{desc}: {elapsed}", delay=3, leave=False, miniters=0) as clock:
            while not done.wait(1):
                clock.update(0)

    thread = threading.Thread(target=tick if shown else None, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
