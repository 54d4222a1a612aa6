"""One model on one history, through `fit`, and the record that we keep of it."""

import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from remcompanion.errors import FitWarning
from remcompanion.evaluation.criteria import Cutoffs
from remcompanion.events.reading import EventData
from remcompanion.fitting.estimation import Estimate
from remcompanion.fitting.result import Fit
from remcompanion.fitting.settings import Estimation
from remcompanion.fitting.workflow import fit
from remcompanion.inference.posterior import convergence_problems
from remcompanion.inference.summary import interval, sort_draws
from remcompanion.model.engines import Model
from remcompanion.model.formula import parse_terms
from remcompanion.model.timeline import CONVENTIONS
from remcompanion.paper.spotify.results import LEVELS, interval_columns
from remcompanion.paper.spotify.settings import MODELS, Variant, papers_names
from remcompanion.paper.summaries import summarise_under

_HALVES, _BLOCKS_PER_CHAIN = 20, 8
_TRACE_LENGTH = 125


@dataclass(frozen=True, eq=False)
class FitRecord:
    """A fit under a protocol's summaries, with its diagnostics and its Monte Carlo error.

    `halves` summarise random halves of the draws. `trace` has thinned draws, by chain and draw.
    """

    estimates: pd.DataFrame
    facts: dict[str, float | str]
    halves: list[pd.DataFrame] = field(default_factory=list)
    trace: pd.DataFrame | None = None


def fit_model(data: EventData, model: str, variant: Variant) -> Fit:
    """Without warnings: the record of the fit keeps its problems."""
    if variant.protocol.active_risk_set:
        data = replace(data, history=data.history.among_active_actors())
    choices = choices_for(model, variant)
    for name, conventions in CONVENTIONS.items():
        if conventions == variant.protocol.conventions:
            with warnings.catch_warnings(action="ignore", category=FitWarning):
                return fit(data, terms=variant.terms, conventions=name, progress=False, **choices)
    # Two variants switch off the look-ahead alone, which is a mixture of conventions that `fit` has no name for.
    how = Estimation(conventions="remstats", **choices)
    terms = parse_terms(variant.terms, data.history.actors)
    mixed = Model(data.histories, terms, variant.protocol.conventions)
    return Fit(
        data, mixed, how.checked_criterion(None), Cutoffs(), Estimate(mixed.likelihood, how), [], False
    )


def choices_for(model: str, variant: Variant) -> dict[str, Any]:
    """Keywords for `fit`. ABR's default is the paper's 50,000 draws, but from four chains, so it has an R-hat."""
    how = Estimation.of_model(model)
    choices = {"method": how.method, "prior": how.prior, "seed": (variant.seed, MODELS.index(model))}
    return choices | {"draws": variant.draws} if how.method == "ebr" else choices


def timed_record(data: EventData, model: str, variant: Variant) -> FitRecord:
    """The time covers all that `fit` does: the statistics, the MLE, the draws and their diagnostics."""
    processor, wall = time.process_time(), time.perf_counter()
    fitted = fit_model(data, model, variant)
    seconds = {"cpu_seconds": time.process_time() - processor, "wall_seconds": time.perf_counter() - wall}
    return record(fitted, model, variant, **seconds)


def record(fitted: Fit, model: str, variant: Variant, **seconds: float) -> FitRecord:
    history = fitted.data.history
    facts: dict[str, float | str] = {"n_events": len(history), "n_artists": history.n_actors, **seconds}
    return _from_mle(fitted, variant, facts) if model == "mle" else _from_draws(fitted, model, variant, facts)


def _from_mle(fitted: Fit, variant: Variant, facts: dict[str, float | str]) -> FitRecord:
    estimates = fitted.summary()[["estimate", "se", "p_value"]]
    for level in sorted({*LEVELS, variant.level}):
        estimates[interval_columns(level)] = fitted.summary(level=level)[["lower", "upper"]]
    log_likelihood = fitted.maximum_likelihood["log_likelihood"]
    estimates = estimates.rename(papers_names(list(estimates.index)))
    return FitRecord(
        estimates, facts | {"log_likelihood": log_likelihood, "problems": " ".join(fitted.warnings)}
    )


def _from_draws(fitted: Fit, model: str, variant: Variant, facts: dict[str, float | str]) -> FitRecord:
    checks = fitted.summary()[["r_hat", "ess_bulk", "ess_tail"]]
    checks = checks.rename(papers_names(list(checks.index)))
    draws, names = fitted.posterior["posterior"]["beta"].to_numpy(), list(checks.index)
    summarise = partial(summarise_under, variant.protocol, model, names=names, level=variant.level)
    ordered, equal_tailed = sort_draws(draws), variant.protocol.equal_tailed
    estimates = summarise(ordered).drop(columns=["lower", "upper"])
    for level in sorted({*LEVELS, variant.level}):
        estimates[interval_columns(level)] = np.transpose(interval(ordered, level, equal_tailed))
    halves = [summarise(sort_draws(half)) for half in random_halves(draws)]
    errors = pd.concat(halves).drop(columns=["estimate", "se"]).groupby("term").std().add_suffix("_error")
    facts = facts | {"draws": ordered.shape[1], "problems": " ".join(convergence_problems(checks))}
    return FitRecord(estimates.join([errors, checks]), facts, halves, _thinned(draws, names))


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
