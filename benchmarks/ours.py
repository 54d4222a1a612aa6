"""Our side of each race. An untimed small run first loads the compiled kernels."""

from benchmarks.measuring import Timing, timed
from benchmarks.problem import TERMS, fit, simulated, simulated_from_attributes
from benchmarks.scale import Run
from remcompanion.data.history import History
from remcompanion.inference.abr import sample_abr
from remcompanion.inference.ebr import sample_ebr
from remcompanion.inference.posterior import Sampling
from remcompanion.model.fast.likelihood import FastLikelihood

_BRIEFLY = Sampling(draws=4, warmup=12, chains=1)


def load_kernels() -> None:
    history = simulated(60, 12)
    design, estimate = FastLikelihood(history, TERMS), fit(history)
    for prior in ("horseshoe", "ridge"):
        sample_abr(design, estimate, prior, _BRIEFLY)
    sample_ebr(design, "horseshoe", _BRIEFLY)


def mle(history: History, repeats: int) -> Timing:
    fit(simulated_from_attributes(60, 12))  # only the kernels that an MLE needs count towards its memory
    return timed(lambda _: fit(history), repeats)


def abr(history: History, prior: str, run: Run, chains: int, repeats: int) -> Timing:
    load_kernels()
    design, estimate = FastLikelihood(history, TERMS), fit(history)
    return timed(lambda seed: sample_abr(design, estimate, prior, sampling(run, chains, seed)), repeats)


def ebr(history: History, run: Run, chains: int, repeats: int) -> Timing:
    load_kernels()
    return timed(
        lambda seed: sample_ebr(FastLikelihood(history, TERMS), "horseshoe", sampling(run, chains, seed)),
        repeats,
    )


def sampling(run: Run, chains: int, seed: int = 1) -> Sampling:
    return Sampling(run.draws, run.warmup, chains, seed)
