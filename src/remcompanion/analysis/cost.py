"""What a fit will take: its memory, refused if there is too little, and its time, announced if it is long."""

import copy
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from remcompanion.analysis.defaults import USUAL_CONTROLS
from remcompanion.analysis.estimate import sampling_for
from remcompanion.analysis.settings import Estimation
from remcompanion.errors import InputError
from remcompanion.inference.mle import baseline_only
from remcompanion.model.fast.likelihood import FastLikelihood, segment_count
from remcompanion.model.jit import single_threaded_blas
from remcompanion.model.likelihood import RowLikelihood
from remcompanion.model.model import Likelihood, Model
from remcompanion.model.risk import RiskSet, n_outcomes
from remcompanion.model.rows import KEPT_BYTES, MOST_SEGMENTS
from remcompanion.model.terms import ALL_COUNTS, FUNCTION, RECENCY, TRIADS, with_parts
from remcompanion.system import available_addresses, available_cores, available_memory, in_words, say

# Bytes for each dyad: in a snapshot of the kernels' state, and on a thread that computes the information.
# The thread reserves some that it hardly uses.
_STATE, WORKING_BYTES, _UNUSED = 124, 1200, 220
# With no attribute terms: for each dyad of a state with few slots, and for each actor on a thread.
_BARE_STATE, _ACTOR_BYTES = 32, 24e3
DRAW_BYTES = 20  # for each term, with the working copies
_BLOCK_BYTES = 20e6  # a block of rows
_CODE_BYTES = 60e6  # the compiled kernels
_LIBRARY_BYTES = {"matplotlib": 80e6, "h5py": 50e6}  # loaded after the fit, to draw and to write the draws
_LIBRARY_RESERVES = 50e6  # the pages of each that are never read
_THREAD_RESERVES = 45e6  # its stack, and its buffer in BLAS
_EVENT_BYTES = 400  # of a sample: its step, its place in the pools, and the tallies that are in use
_FEWER_ACTORS = (
    "Memory grows with the square of the number of actors: sample the non-events with --controls "
    f"{USUAL_CONTROLS}, or keep only the more active actors"
)

LONG_SECONDS = 10
_PILOT_ROWS = 5e6
_PILOT_STEPS = 64
_SETUP_STEPS = 30  # what the kernels take to set up a segment for the information
# Of the information, gradients and warm starts included. It is on the low side, as only too short a time is revised.
_NEWTON_PASSES = 5
_EBR_PASSES = {"fast": 1.1, "nuts": 100}  # of the likelihood, for each draw
_EBR_SETUP_PASSES = 10  # of the information
_FACTORISATIONS = {"ridge": 0, "spike-slab": 4}  # for each ABR draw, if not 1
_SUMMARY_SECONDS = 2e-6  # for each draw of each term
_OVERDUE = 1.5
_WORTH_SAMPLING = (500, 10_000)  # candidates at a step, for the rows and for the kernels


def check_memory(model: Model, how: Estimation) -> None:
    """Refuse a fit that needs more memory, or more addresses, than this process can have."""
    sampling = sampling_for(how, False)
    n_draws = 0 if sampling is None else sampling.chains * (sampling.warmup + sampling.draws)
    draws = DRAW_BYTES * n_draws * len(model.columns)
    libraries = [name for name in _LIBRARY_BYTES if name not in sys.modules and (n_draws or name != "h5py")]
    afterwards = draws + sum(_LIBRARY_BYTES[name] for name in libraries)
    chains = how.chains if (how.method, how.sampler) == ("ebr", "fast") else 1
    engine = _sample_bytes if model.controls else _kernel_bytes if model.suits_kernels else _row_bytes
    held, working, reserved = engine(model, chains)
    used = _CODE_BYTES + held + max(working, afterwards)
    remedy = "Take fewer --controls, terms or events" if model.controls else _FEWER_ACTORS
    if model.controls and _function_bytes(model) > held:
        remedy = "A function among the terms gives a matrix of all pairs: leave it out"
    if draws > held + working:
        remedy = "Take fewer draws or chains"
    if draws + held + working < _CODE_BYTES:
        remedy = "Most of that is for the libraries: close other programs"
    reserved += _LIBRARY_RESERVES * len(libraries)
    refuse_beyond(used, used + reserved, f"This fit of {_n_actors(model):,} actors", remedy)


def check_simulation_memory(model: Model) -> None:
    """A simulation holds one state, or one step's rows."""
    n_dyads = model.histories[0].n_actors ** 2
    needed = n_dyads * (_STATE + 8 * _n_static(model) + 32) if model.suits_kernels else _step_bytes(model)
    refuse_beyond(
        needed, needed, f"This simulation of {_n_actors(model):,} actors", "Use fewer actors or terms"
    )


def refuse_beyond(used: float, addresses: float, work: str, remedy: str) -> None:
    limits = {
        "is free": (used, available_memory(), "use a machine or container with more memory"),
        "is left under this process's limit": (addresses, available_addresses(), "raise ulimit -v and -d"),
    }
    for words, (needed, available, more) in limits.items():
        if needed > available:
            raise InputError(
                f"{work} needs about {needed / 1e9:.2f} GB of memory, and "
                f"{available / 1e9:.2f} GB {words}. {remedy}, or {more}."
            )


def _n_actors(model: Model) -> int:
    return max(history.n_actors for history in model.histories)


def _n_static(model: Model) -> int:
    """The kernels' unchanging matrices: the risk set, the baseline and the attribute terms."""
    return 2 + sum(term.attribute is not None for term in model.terms)


def design_bytes(n_dyads: int, n_steps: int, n_static: int, state: int = _STATE) -> int:
    return n_dyads * (state * segment_count(n_steps, n_dyads, _STATE * n_dyads) + 8 * n_static)


def _kernel_bytes(model: Model, chains: int) -> tuple[float, float, float]:
    """What the fit holds on to, what it uses on top while it works, and what it only reserves."""
    history, n_static = model.histories[0], _n_static(model)
    n_dyads, n_events = history.n_actors**2, len(history) - history.n_before_start
    n_steps = len(np.unique(history.time[history.n_before_start :]))
    # Newton's method starts from ever shorter beginnings, and each has a design of its own.
    stages = 1 + max(0, int(math.log(n_events / (4 * len(model.columns)), 4)))
    has_triads = any(term.statistic in TRIADS for term in model.terms)  # only they can give all dyads a slot
    state = _STATE if has_triads else _BARE_STATE
    whole, *beginnings = (design_bytes(n_dyads, n_steps // 4**i, n_static, state) for i in range(stages))
    threads = min(available_cores(), max(segment_count(n_steps, n_dyads, _STATE * n_dyads), chains))
    if all(term.attribute is None for term in model.terms):
        on_thread = _ACTOR_BYTES * history.n_actors + n_dyads * (state + has_triads * _UNUSED)
        working = sum(beginnings) + max(threads * on_thread, _STATE * n_dyads)
        return whole, max(working, _step_bytes(model)), threads * _THREAD_RESERVES
    # A history that is shorter than two batches fills only a part of them.
    unfilled = 8 * (max(0, 32 - n_steps) + max(0, 32 - n_steps / 2))
    working = sum(beginnings) + threads * n_dyads * (WORKING_BYTES - unfilled)
    # What the first thread has freed is not at once of use to the others.
    working += (threads > 1) * min(n_dyads * WORKING_BYTES, 100e6)
    return whole, working, threads * (n_dyads * (_UNUSED + 8 * max(0, 32 - n_steps)) + _THREAD_RESERVES)


def _row_bytes(model: Model, chains: int) -> tuple[float, float, float]:
    """The same for the rows, which are made on one thread if they are kept."""
    rows = 8 * len(model.columns) * _step_rows(model) * sum(map(len, model.histories))
    threads = min(available_cores(), max(MOST_SEGMENTS, chains))
    working = _step_bytes(model) + min(rows, _BLOCK_BYTES)
    if rows <= KEPT_BYTES:
        return rows, working, threads * _THREAD_RESERVES
    return 0, threads * working, threads * _THREAD_RESERVES


def _sample_bytes(model: Model, chains: int) -> tuple[float, float, float]:
    """The same for a sample, whose rows are always kept, each with its candidate and its offset."""
    assert model.controls is not None
    n_events = sum(len(history) - history.n_before_start for history in model.histories)
    rows, threads = (
        n_events * (model.controls.per_event + 1) * 8 * (len(model.columns) + 2),
        available_cores(),
    )
    working = _EVENT_BYTES * sum(map(len, model.histories)) + threads * min(rows, 2 * _BLOCK_BYTES)
    return rows, working + _function_bytes(model), threads * _THREAD_RESERVES


def _function_bytes(model: Model) -> float:
    return 24 * _n_actors(model) ** 2 * any(part.statistic == FUNCTION for part in with_parts(model.terms))


def _step_rows(model: Model) -> float:
    largest = max(model.histories, key=lambda history: history.n_actors)
    n_pairs = RiskSet(largest).margins[0].sum() if model.orientation == "tie" else largest.n_actors
    return float(n_outcomes(largest) * n_pairs)


def _step_bytes(model: Model) -> float:
    """A tally for each count, and one step's rows with their working copies."""
    n_tallies = sum(part.statistic in (*ALL_COUNTS, *RECENCY) for part in with_parts(model.terms))
    return 20 * n_tallies * _n_actors(model) ** 2 + _step_rows(model) * (10 * len(model.columns) + 160)


def maximising_seconds(information_pass: float) -> float:
    return _NEWTON_PASSES * information_pass


def sampling_seconds(how: Estimation, n_terms: int, likelihood_pass: float) -> float:
    """The processor time of all chains, from that of one pass over the history on one core."""
    if (sampling := sampling_for(how, False)) is None:
        return 0.0
    if how.method == "ebr":
        per_draw = _EBR_PASSES[how.sampler] * likelihood_pass + 2e-4 + 2e-5 * n_terms
    elif how.sampler == "nuts":
        per_draw = 2e-2
    else:
        per_draw = 1e-7 * n_terms + 4e-9 * n_terms**2 * _FACTORISATIONS.get(how.prior, 1)
    return per_draw * (sampling.warmup + sampling.draws) * sampling.chains


def expected_seconds(model: Model, how: Estimation) -> tuple[float, float]:
    """For the maximum likelihood, and for the sampling after it: a pass over some steps is timed, and scaled."""
    design, is_exact = model.likelihood, how.method == "ebr"
    beta, n_terms = baseline_only(design), len(design.names)
    information = _pass_seconds(design, design.threads, lambda part: part.information(beta), _SETUP_STEPS)
    if (sampling := sampling_for(how, False)) is None:
        return maximising_seconds(information), 0.0
    one_pass = (
        _pass_seconds(design, 1, lambda part: part.log_likelihood(beta, threads=1), 0) if is_exact else 0
    )
    side_by_side = min(how.chains, available_cores()) if how.sampler == "fast" else 1
    drawing = sampling_seconds(how, n_terms, one_pass) / side_by_side
    setup = is_exact * (how.sampler == "fast") * _EBR_SETUP_PASSES * information
    summary = _SUMMARY_SECONDS * sampling.chains * sampling.draws * n_terms
    return maximising_seconds(information), setup + drawing + summary


def quicker_way(model: Model) -> str:
    """Advice for a long fit, where a sample would take much less time."""
    if model.controls or _step_rows(model) < _WORTH_SAMPLING[model.suits_kernels]:
        return ""
    return f" To sample the non-events, which is much quicker, add --controls {USUAL_CONTROLS}."


def _pass_seconds(
    design: Likelihood, threads: int, work: Callable[[Likelihood], object], setup: int
) -> float:
    """The first run is of one step, and off the clock: it may have to load or compile the kernels."""
    if isinstance(design, RowLikelihood):
        share = 4 * _PILOT_ROWS / (design.n_rows * len(design.names))
        first, part = (_first_rows(design, steps) for steps in (1, max(8, int(share * design.stop))))
        scale = design.n_rows / part.n_rows
    else:
        assert isinstance(design, FastLikelihood)
        count = len(design.segments)
        threads, length = min(threads, count), design.n_steps // count
        steps = min(length, max(_PILOT_STEPS, int(_PILOT_ROWS / design.n_dyads)))
        first, part = _some_segments(design, 1, 1), _some_segments(design, threads, steps)
        scale = math.ceil(count / threads) * (length + setup) / (steps + setup)
    # As in the fit itself. BLAS's own threads can make a pass take many times as long.
    with single_threaded_blas():
        work(first)
        return scale * _timed(lambda: work(part))


def _first_rows(design: RowLikelihood, steps: int) -> Likelihood:
    """These steps, or as many more as it takes for some time to pass."""
    waiting = 1 if design.ordinal else 1 + int(np.argmax(design.waits > 0))
    return replace(design, stop=min(max(steps, waiting), design.stop))


def _some_segments(design: FastLikelihood, count: int, steps: int) -> Likelihood:
    """The first steps of segments from all over the history: a step costs more as more dyads have a past."""
    part = copy.copy(design)
    chosen = (design.segments[(2 * i + 1) * len(design.segments) // (2 * count)] for i in range(count))
    part.segments = [segment._replace(stop=segment.start + steps) for segment in chosen]
    return part


def _timed(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


class Forecast:
    """Says how long a long fit will take, and says it again when that proves too short.

    Nothing tells beforehand how many steps Newton's method needs, or how often terms are left out and it starts over.
    """

    def __init__(self, maximising: float, sampling: float, advice: str = "") -> None:
        self._said, self._still_to_start, self._advice = maximising + sampling, sampling, advice

    def start_sampling(self) -> None:
        self._still_to_start = 0.0

    def revision(self, elapsed: float) -> str | None:
        if elapsed + self._still_to_start < _OVERDUE * max(self._said, LONG_SECONDS):
            return None
        self._said = _OVERDUE * elapsed + self._still_to_start
        return f"This fit takes longer than expected: roughly {in_words(self._said)} in all.{self._advice}"

    @contextmanager
    def spoken(self, aloud: bool) -> Iterator[None]:
        started, ended = time.monotonic(), threading.Event()

        def watch() -> None:
            while not ended.wait(1):
                if words := self.revision(time.monotonic() - started):
                    say(words)

        if aloud:
            if self._said >= LONG_SECONDS:
                say(f"This fit will take roughly {in_words(self._said)}.{self._advice}")
            threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            ended.set()
