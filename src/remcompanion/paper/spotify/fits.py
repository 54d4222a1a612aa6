"""One model on one history, with its time, its diagnostics and its Monte Carlo error."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from remcompanion.events.history import History
from remcompanion.inference.abr import ABR_SAMPLING, sample_abr
from remcompanion.inference.chains import Sampling
from remcompanion.inference.ebr import EBR_SAMPLING, sample_ebr
from remcompanion.inference.mle import MLE, fit_mle
from remcompanion.inference.posterior import convergence_problems, diagnostics, to_inference_data
from remcompanion.inference.summary import interval, sort_draws
from remcompanion.model.design import Design
from remcompanion.paper.spotify.results import LEVELS, interval_columns
from remcompanion.paper.spotify.settings import MODELS, Settings
from remcompanion.paper.summaries import summarise_under

_HALVES, _BLOCKS_PER_CHAIN = 20, 8
_TRACE_LENGTH = 125


@dataclass(frozen=True, eq=False)
class Fit:
    """`halves` summarise random halves of the draws. `trace` has thinned draws, by chain and draw."""

    estimates: pd.DataFrame
    facts: dict[str, float | str]
    halves: list[pd.DataFrame] = field(default_factory=list)
    trace: pd.DataFrame | None = None


def design_of(history: History, settings: Settings, skip: int = 0) -> Design:
    return Design(history, settings.terms, settings.protocol.conventions, skip=skip)


def fit_model(history: History, model: str, settings: Settings) -> Fit:
    """The time covers all that the model needs: the statistics, and for ABR the MLE."""
    if settings.protocol.active_risk_set:
        history = history.among_active_actors()
    _estimate(history.head(len(history) // 8), model, Sampling(4, 0, 1), settings)  # compiles, off the clock
    sampling = sampling_of(model, settings)
    facts: dict[str, float | str] = {"n_events": len(history), "n_artists": history.n_actors}
    with _clock(facts):
        names, estimated = _estimate(history, model, sampling, settings)
    if isinstance(estimated, MLE):
        return _from_mle(estimated, settings, facts)
    return _from_draws(estimated, names, model, settings, facts)


def sampling_of(model: str, settings: Settings) -> Sampling:
    """ABR keeps 50,000 draws, as in the paper, but from four chains so that it has an R-hat."""
    exact = replace(EBR_SAMPLING, draws=settings.draws, warmup=min(EBR_SAMPLING.warmup, settings.draws))
    length = exact if model == "ebr_hs" else ABR_SAMPLING
    return replace(length, seed=(settings.seed, MODELS.index(model)), progress=True)


def _estimate(
    history: History, model: str, sampling: Sampling, settings: Settings
) -> tuple[list[str], MLE | np.ndarray]:
    design = design_of(history, settings)
    if model == "ebr_hs":
        return design.names, sample_ebr(design, "horseshoe", sampling)
    mle = fit_mle(design, warn=False)
    if model == "mle":
        return design.names, mle
    return design.names, sample_abr(design, mle, "ridge" if model == "abr_ridge" else "horseshoe", sampling)


@contextmanager
def _clock(facts: dict[str, float | str]) -> Iterator[None]:
    processor, wall = time.process_time(), time.perf_counter()
    yield
    facts.update(cpu_seconds=time.process_time() - processor, wall_seconds=time.perf_counter() - wall)


def _from_mle(mle: MLE, settings: Settings, facts: dict[str, float | str]) -> Fit:
    estimates = mle.summary()[["estimate", "se", "p_value"]]
    for level in sorted({*LEVELS, settings.level}):
        estimates[interval_columns(level)] = mle.summary(level)[["lower", "upper"]]
    return Fit(
        estimates, facts | {"log_likelihood": mle.log_likelihood, "problems": " ".join(mle.problems())}
    )


def _from_draws(
    draws: np.ndarray, names: list[str], model: str, settings: Settings, facts: dict[str, float | str]
) -> Fit:
    summarise = partial(summarise_under, settings.protocol, model, names=names, level=settings.level)
    ordered, equal_tailed = sort_draws(draws), settings.protocol.equal_tailed
    estimates = summarise(ordered).drop(columns=["lower", "upper"])
    for level in sorted({*LEVELS, settings.level}):
        estimates[interval_columns(level)] = np.transpose(interval(ordered, level, equal_tailed))
    halves = [summarise(sort_draws(half)) for half in random_halves(draws)]
    errors = pd.concat(halves).drop(columns=["estimate", "se"]).groupby("term").std().add_suffix("_error")
    checks = diagnostics(to_inference_data(draws, names))
    facts = facts | {"draws": ordered.shape[1], "problems": " ".join(convergence_problems(checks))}
    return Fit(estimates.join([errors, checks]), facts, halves, _thinned(draws, names))


def random_halves(draws: np.ndarray) -> Iterator[np.ndarray]:
    """A summary varies among these as much as the summary of all draws would among independent runs.

    This is the delete-half jackknife. It takes whole blocks, because neighbouring draws are correlated.
    """
    blocks = [block for chain in draws for block in np.array_split(chain, _BLOCKS_PER_CHAIN)]
    rng = np.random.default_rng(0)
    for _ in range(_HALVES):
        yield np.concatenate([blocks[i] for i in rng.permutation(len(blocks))[: len(blocks) // 2]])


def _thinned(draws: np.ndarray, names: list[str]) -> pd.DataFrame:
    kept = range(0, draws.shape[1], -(-draws.shape[1] // _TRACE_LENGTH))
    index = pd.MultiIndex.from_product([range(len(draws)), kept], names=["chain", "draw"])
    return pd.DataFrame(draws[:, kept].reshape(-1, len(names)), index, pd.Index(names, name="term"))
