"""The peer for the samplers: the same models in PyMC, sampled by nutpie."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.measuring import Timing, timed
from benchmarks.problem import fit, likelihood_of, read_table
from benchmarks.scale import Run
from remcompanion.data.history import History
from remcompanion.inference.priors import PRIORS
from remcompanion.model.jit import single_threaded_blas
from remcompanion.model.likelihood import Likelihood

SETTINGS = {
    f"nutpie, {metric} metric, acceptance {acceptance}": {
        "low_rank_modified_mass_matrix": metric == "low-rank",
        "target_accept": acceptance,
    }
    for metric in ("diagonal", "low-rank")
    for acceptance in (0.8, 0.95)
}
# The fastest settings, as the job `settings` finds them.
CHOSEN = {"abr": "nutpie, diagonal metric, acceptance 0.95", "ebr": "nutpie, diagonal metric, acceptance 0.8"}
LAYOUTS = {
    "by rows": np.ascontiguousarray,
    "by columns": np.asfortranarray,
    "by columns, single precision": lambda x: np.asfortranarray(x, np.float32),
}
CHOSEN_LAYOUT = "by columns, single precision"
_NUMPY_GRADIENTS = 50
_HORSESHOE = PRIORS["horseshoe"]


class Trace(NamedTuple):
    draws: np.ndarray  # [chain, draw, term]
    gradients: int  # of all chains, with the warm-up


def sample(
    history: History, task: str, settings: list[str], run: Run, chains: int, repeats: int
) -> list[Timing]:
    """One timing for each of the settings. EBR gets its likelihood from our kernel here."""
    from remcompanion.inference.pymc import abr_model, ebr_model

    likelihood = likelihood_of(history)
    model = (
        abr_model(likelihood, fit(history), _HORSESHOE)
        if task == "abr"
        else ebr_model(likelihood, _HORSESHOE)
    )
    compiled = _compile(model)
    return [timed(partial(_sample, compiled, run, chains, **SETTINGS[name]), repeats) for name in settings]


def dense_gradient(history: History, folder: Path, layout: str, chains: int, repeats: int) -> Timing:
    """The time of one gradient of EBR on the table. The answers are how far its likelihood is from ours.

    Starting and keeping draws also cost time, so a run of short trajectories is taken off one of long ones.
    """
    likelihood = likelihood_of(history)
    compiled = _compile(_dense_model(likelihood, folder, layout), ["beta", "dense_likelihood"])
    short, long = (
        timed(partial(_trace, compiled, Run(8, 2), chains, maxdepth=depth), repeats) for depth in (1, 5)
    )
    more = np.subtract(*(list(map(_gradients, timing.answers)) for timing in (long, short)))
    return Timing(
        (np.subtract(long.seconds, short.seconds) / more).tolist(),
        (np.subtract(long.cpu_seconds, short.cpu_seconds) / more).tolist(),
        long.peak_mb,
        [_difference_from_kernel(likelihood, trace.posterior) for trace in long.answers],
    )


def numpy_gradient(folder: Path, repeats: int) -> Timing:
    """The time of the table's part of one gradient in plain NumPy, which is quicker at it than PyTensor."""
    table = read_table(folder)
    x, offset = LAYOUTS[CHOSEN_LAYOUT](table.x), table.offset.astype(np.float32)
    beta = np.zeros(x.shape[1], x.dtype)
    with single_threaded_blas():
        timing = timed(lambda _: [np.exp(x @ beta + offset) @ x for _ in range(_NUMPY_GRADIENTS)], repeats)
    seconds, cpu_seconds = (np.divide(each, _NUMPY_GRADIENTS).tolist() for each in timing[:2])
    return Timing(seconds, cpu_seconds, timing.peak_mb, [])


def _difference_from_kernel(likelihood: Likelihood, posterior: Any) -> float:
    ours = [likelihood.log_likelihood(beta)[0] for beta in np.concatenate(posterior["beta"].values)]
    return float(np.abs(posterior["dense_likelihood"].values.ravel() / ours - 1).max())


def _dense_model(likelihood: Likelihood, folder: Path, layout: str) -> Any:
    """`pm.Poisson` would add a logarithm for each row. This is the cheapest form of the same likelihood."""
    import pymc as pm
    from pytensor import shared  # `pm.Data` would turn single precision into double

    from remcompanion.inference.pymc import ebr_model

    table, model = read_table(folder), ebr_model(likelihood, _HORSESHOE)
    observed, x = table.counts @ table.x, LAYOUTS[layout](table.x)
    by_rows = x.flags.c_contiguous
    with model:
        beta, data = model["beta"], shared(x if by_rows else x.T, "x")
        slopes = beta.astype(x.dtype.name)
        predictor = (data @ slopes if by_rows else slopes @ data) + shared(
            table.offset.astype(x.dtype), "offset"
        )
        value = pm.Deterministic("dense_likelihood", beta @ observed - pm.math.exp(predictor).sum())
        model.potentials.clear()
        pm.Potential("dense", value.copy())  # a potential renames what it is given
    return model


def _compile(model: Any, kept: list[str] | None = None) -> Any:
    import nutpie

    warnings.simplefilter("ignore")
    compiled = nutpie.compile_pymc_model(model, var_names=kept or ["beta"])
    _trace(compiled, Run(5, 4), 1, 0, maxdepth=1)
    return compiled


def _trace(compiled: Any, run: Run, chains: int, seed: int, **options: Any) -> Any:
    import nutpie

    with single_threaded_blas():  # the chains already use every core
        lengths = {"tune": run.warmup, "draws": run.draws, "chains": chains, "cores": chains}
        return nutpie.sample(compiled, seed=seed, progress_bar=False, **lengths, **options)


def _sample(compiled: Any, run: Run, chains: int, seed: int, **options: Any) -> Trace:
    trace = _trace(compiled, run, chains, seed, **options)
    return Trace(trace.posterior["beta"].values, _gradients(trace))


def _gradients(trace: Any) -> int:
    return int(trace.sample_stats["n_steps"].sum() + trace.warmup_sample_stats["n_steps"].sum())
