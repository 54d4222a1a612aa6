"""What a fit will take: its memory, refused if there is too little, and its time, announced if it is long."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from remcompanion.analysis.defaults import USUAL_CONTROLS
from remcompanion.errors import InputError
from remcompanion.inference.mle import baseline_only
from remcompanion.inference.settings import Estimation
from remcompanion.model.jit import single_threaded_blas
from remcompanion.model.model import Model
from remcompanion.model.terms import with_parts
from remcompanion.system import Progress, available_addresses, available_memory, in_words, say

DRAW_BYTES = 20  # for each term, with the working copies
_CODE_BYTES = 60e6  # the compiled kernels
_LIBRARY_BYTES = 80e6  # for each that is loaded after the fit: to plot, and to judge and write the draws
_RESERVES = 45e6  # addresses that are hardly used: of each such library, and of each thread

LONG_SECONDS, _OVERDUE = 10, 1.5
_PILOT_ROWS = 3e6
# Of the information, gradients and warm starts included. It is on the low side, as only too short a time is revised.
_NEWTON_PASSES = 5
_EBR_PASSES = {"fast": 1.1, "nuts": 100}  # of the likelihood, for each draw
_EBR_SETUP_PASSES = 10  # of the information
_SUMMARY_SECONDS = 2e-6  # for each draw of each term


def check_memory(model: Model, how: Estimation) -> None:
    """Refuse a fit that needs more memory, or more addresses, than this process can have."""
    draws = DRAW_BYTES * how.chains * (how.length.warmup + how.length.draws) * len(model.columns)
    libraries = len({"matplotlib", "xarray" if draws else "matplotlib"} - sys.modules.keys())
    held, working = model.memory(model.threads)
    if draws + held + working < _CODE_BYTES:
        remedy = "Most of that is for the libraries: close other programs"
    elif draws > held + working:
        remedy = "Take fewer draws or chains"
    elif not how.is_sampled:
        remedy = (
            "Memory grows with the square of the number of actors: sample the non-events with --controls "
            f"{USUAL_CONTROLS}, or keep only the more active actors"
        )
    elif working > held and any(part.function for part in with_parts(model.terms)):
        remedy = "A function among the terms gives a matrix of all pairs: leave it out"
    else:
        remedy = "Take fewer --controls, terms or events"
    used = _CODE_BYTES + held + max(working, draws + _LIBRARY_BYTES * libraries)
    reserved = _RESERVES * (libraries + min(model.threads, how.chains))
    refuse_beyond(used, used + reserved, f"This fit of {model.n_actors:,} actors", remedy)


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


def sampling_seconds(how: Estimation, n_terms: int, likelihood_pass: float) -> float:
    """The processor time of all chains, from that of one pass over the history on one core."""
    if how.method == "ebr":
        per_draw = _EBR_PASSES[how.sampler] * likelihood_pass + 2e-4 + 2e-5 * n_terms
    elif how.sampler == "nuts":
        per_draw = 2e-2
    else:
        per_draw = 1e-7 * n_terms + 4e-9 * n_terms**2 * how.shrinkage.cost
    return per_draw * (how.length.warmup + how.length.draws) * how.chains


def expected_seconds(model: Model, how: Estimation) -> tuple[float, float]:
    """For the maximum likelihood, and for the sampling after it: a pass over some steps is timed, and scaled."""
    likelihood, is_ebr, is_ours = model.likelihood, how.method == "ebr", how.sampler == "fast"
    beta, (pilot, scale) = baseline_only(likelihood), likelihood.pilot(_PILOT_ROWS)
    with single_threaded_blas():  # as in the fit: BLAS's own threads can make a pass take many times as long
        one_step, _ = likelihood.pilot(0)  # off the clock, as it may have to load or compile the kernels
        one_step.information(beta, threads=1)
        one_step.log_likelihood(beta, threads=1)
        information = scale * _timed(lambda: pilot.information(beta, threads=1))
        one_pass = scale * _timed(lambda: pilot.log_likelihood(beta, threads=1)) if is_ebr else 0
    information /= min(likelihood.threads, likelihood.n_segments)
    drawing = sampling_seconds(how, len(beta), one_pass) / (min(how.chains, model.threads) if is_ours else 1)
    setup = is_ebr * is_ours * _EBR_SETUP_PASSES * information
    summary = _SUMMARY_SECONDS * how.chains * how.length.draws * len(beta)
    return _NEWTON_PASSES * information, setup + drawing + summary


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

    def speak_until(self, ended: threading.Event) -> None:
        started = time.monotonic()
        while not ended.wait(1):
            if words := self.revision(time.monotonic() - started):
                say(words)


@contextmanager
def forecast(model: Model, how: Estimation, progress: bool) -> Iterator[Forecast]:
    """Around a fit: refuse it if it is too large, and with `progress` say how long it will take."""
    check_memory(model, how)
    if how.is_sampled:
        model.likelihood.observed  # noqa: B018  (the sample is made here, and shows its own progress)
    with Progress("Preparing (the first fit after installing compiles code)", shown=progress):
        maximising, sampling = expected_seconds(model, how) if progress else (0, 0)
    advice = f" To sample the non-events, which is much quicker, add --controls {USUAL_CONTROLS}."
    advice *= model.gains_by_sampling
    expected, ended = Forecast(maximising, sampling, advice), threading.Event()
    if maximising + sampling >= LONG_SECONDS:
        say(f"This fit will take roughly {in_words(maximising + sampling)}.{advice}")
    if progress:
        threading.Thread(target=expected.speak_until, args=[ended], daemon=True).start()
    try:
        yield expected
    finally:
        ended.set()
