"""What a fit will take: its memory, refused if there is too little, and its time, announced if it is long."""

import sys
import time
from contextlib import AbstractContextManager, nullcontext
from timeit import timeit

from remcompanion.analysis.defaults import MOST_CELLS, USUAL_CONTROLS
from remcompanion.errors import InputError, worded
from remcompanion.inference.mle import baseline_only
from remcompanion.inference.settings import Estimation
from remcompanion.model.jit import single_threaded_blas
from remcompanion.model.model import Model
from remcompanion.system import Progress, Watcher, available_addresses, available_memory, in_words, say

DRAW_BYTES = 20  # for each term, with the working copies
_CODE_BYTES = 60e6  # the compiled kernels
_LIBRARY_BYTES = 80e6  # for each that is loaded after the fit: to plot, and to judge and write the draws
_RESERVES = 45e6  # addresses that are hardly used: of each such library, and of each thread

_LONG_SECONDS, _OVERDUE = 10, 1.5
_PILOT_ROWS = 3e6
_NEWTON_PASSES = 10  # of the information, gradients and warm starts included
_HALF_LIVES = 15  # that are tried
_EBR_PASSES = {"fast": 1.1, "nuts": 100}  # of the likelihood, for each draw
_EBR_SETUP_PASSES = 10  # of the information
_MIXED_PASSES = 40  # of the information, for the MLE with random effects
_CELL_SECONDS = 1.5e-3  # for all draws of one pair's effects
_SUMMARY_SECONDS = 2e-6  # for each draw of each term


def check_memory(model: Model, how: Estimation) -> None:
    """Refuse a fit that needs more memory, or more addresses, than this process can have."""
    draws = DRAW_BYTES * how.chains * (how.length.warmup + how.length.draws) * len(model.columns)
    libraries = len({"matplotlib", "xarray" if draws else "matplotlib"} - sys.modules.keys())
    held, working = model.memory(model.threads, how.method == "mle" or model.n_cells > MOST_CELLS)
    if draws > held + working:
        remedy = "Take fewer draws or chains"
    elif how.is_sampled:
        remedy = "Lower --controls, or take fewer terms or events, and no function of your own as a term"
        remedy = "Take fewer terms or events, and no random effects of pairs" if model.random else remedy
    elif model.is_of_sets:
        remedy = f"The sets are very many: sample them with --controls {USUAL_CONTROLS}"
    else:
        remedy = (
            "Memory grows with the square of the number of actors: sample the non-events with --controls "
            f"{USUAL_CONTROLS}, or keep only the more active actors"
        )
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
                f"{work} needs about {needed / 1e9:,.2f} GB of memory, and "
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


def expected_seconds(model: Model, how: Estimation, fits_half_life: bool = False) -> float:
    """Of the maximum likelihood and the sampling after it: a pass over some steps is timed, and scaled."""
    likelihood, is_ebr, is_ours = model.likelihood, how.method == "ebr", how.sampler == "fast"
    beta, (pilot, scale) = baseline_only(likelihood), likelihood.pilot(_PILOT_ROWS)
    with single_threaded_blas():  # as in the fit: BLAS's own threads can make a pass take many times as long
        one_step, _ = likelihood.pilot(0)  # off the clock, as it may have to load or compile the kernels
        one_step.information(beta, threads=1)
        one_step.log_likelihood(beta, threads=1)
        information = scale * timeit(lambda: pilot.information(beta, threads=1), number=1)
        one_pass = scale * timeit(lambda: pilot.log_likelihood(beta, threads=1), number=1) if is_ebr else 0
    information /= min(likelihood.threads, likelihood.n_segments)
    drawing = sampling_seconds(how, len(beta), one_pass) / (min(how.chains, model.threads) if is_ours else 1)
    setup = is_ebr * is_ours * _EBR_SETUP_PASSES * information
    summary = _SUMMARY_SECONDS * how.chains * how.length.draws * len(beta)
    if model.random:
        n_cells = (how.method != "mle") * min(model.n_cells, MOST_CELLS)
        setup += (
            _MIXED_PASSES * information * (not n_cells or n_cells == MOST_CELLS) + _CELL_SECONDS * n_cells
        )
    return _NEWTON_PASSES * information * (_HALF_LIVES if fits_half_life else 1) + setup + drawing + summary


class Forecast(Watcher):
    """Says how long a long fit will take, and says it again when that proves too short.

    Nothing tells beforehand how many steps Newton's method needs, or how often terms are left out and it starts over.
    """

    def __init__(self, seconds: float, advice: str) -> None:
        super().__init__()
        self._seconds, self._advice = seconds, advice

    def run(self) -> None:
        if self._seconds >= _LONG_SECONDS:
            say(f"This fit will take roughly {in_words(self._seconds)}.{self._advice}")
        overdue = _OVERDUE * max(self._seconds, _LONG_SECONDS)
        while not self.ended.wait(self.began + overdue - time.monotonic()):
            expected = _OVERDUE * overdue
            say(f"This fit takes longer than expected: roughly {in_words(expected)} in all.{self._advice}")
            overdue = _OVERDUE * expected


def forecast(model: Model, how: Estimation, progress: bool, fits_half_life: bool) -> AbstractContextManager:
    """Around a fit: refuse it if it is too large, and with `progress` say how long it will take."""
    check_memory(model, how)
    if not progress:
        return nullcontext()
    if how.is_sampled:
        model.likelihood.observed  # noqa: B018  (the sample is made here, and shows its own progress)
    with Progress("Preparing (the first fit after installing compiles code)"):
        seconds = expected_seconds(model, how, fits_half_life)
    advice = f" To sample the non-events, which is much quicker, add --controls {USUAL_CONTROLS}."
    return Forecast(seconds, worded(advice) if model.gains_by_sampling else "")
