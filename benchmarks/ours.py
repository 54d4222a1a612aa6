"""Our side of each race. An untimed small run first loads the compiled kernels."""

import numpy as np

from benchmarks.measuring import Timing, timed
from benchmarks.problem import fit, likelihood_of, simulated, simulated_from_attributes
from benchmarks.scale import Run
from remcompanion.analysis.estimate import Estimate
from remcompanion.data.history import History
from remcompanion.inference.settings import Estimation


def load_kernels() -> None:
    likelihood = likelihood_of(simulated(60, 12))
    for method, prior in (("abr", "horseshoe"), ("abr", "ridge"), ("ebr", "horseshoe")):
        Estimate(likelihood, Estimation(method, prior, draws=10, warmup=12, chains=1))


def mle(history: History, repeats: int) -> Timing:
    fit(simulated_from_attributes(60, 12))  # only the kernels that an MLE needs count towards its memory
    return timed(lambda _: fit(history), repeats)


def abr(history: History, prior: str, run: Run, chains: int, repeats: int) -> Timing:
    load_kernels()
    likelihood, estimate = likelihood_of(history), fit(history)

    def sample(seed: int) -> np.ndarray | None:
        return Estimate(
            likelihood, estimation("abr", prior, run, chains, seed), estimate, as_paper=True
        ).draws

    return timed(sample, repeats)


def ebr(history: History, run: Run, chains: int, repeats: int) -> Timing:
    load_kernels()

    def sample(seed: int) -> np.ndarray | None:
        return Estimate(likelihood_of(history), estimation("ebr", "horseshoe", run, chains, seed)).draws

    return timed(sample, repeats)


def estimation(method: str, prior: str, run: Run, chains: int = 1, seed: int = 1) -> Estimation:
    return Estimation(method, prior, draws=run.draws, warmup=run.warmup, chains=chains, seed=seed)
