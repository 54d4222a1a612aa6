"""One unit of work, from seeds to estimates and predictions."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from remcompanion.fitting.cost import refuse_beyond
from remcompanion.fitting.estimation import Estimate
from remcompanion.inference.mle import MLE, fit_mle
from remcompanion.inference.summary import sort_draws
from remcompanion.model.jit import single_threaded_blas
from remcompanion.paper.generator import DESIGNS
from remcompanion.paper.protocol import Protocol
from remcompanion.paper.summaries import summarise_under
from remcompanion.resources import in_words
from remcompanion.study import cost
from remcompanion.study.intervals import interval_grid
from remcompanion.study.plan import KEYS, MODELS, FitKey, Unit, has_ebr
from remcompanion.study.predictions import predict
from remcompanion.study.replicate import Replicate
from remcompanion.study.results import Results
from remcompanion.study.selecting import PAPER_CUTOFFS
from remcompanion.study.settings import Settings

_SUMMARIES = ["p_value", "mean", "median", "mode", "lower", "upper", "r_hat", "ess_bulk"]


@dataclass
class Fits:
    """A study's `Work`."""

    settings: Settings
    noun: str = "fits"

    def __call__(self, unit: Unit) -> Results:
        return compute(self.settings, unit)

    def size(self, unit: Unit) -> int:
        return len(unit.models)

    def weight(self, unit: Unit) -> float:
        return cost.seconds(self.settings, unit)

    def forecast(self, units: Sequence[Unit], workers: int) -> str:
        return f"This takes about {in_words(sum(map(self.weight, units)) / min(workers, len(units)))}."

    def check_memory(self, units: Sequence[Unit]) -> None:
        needed = cost.unit_bytes(self.settings, max((unit.events for unit in units), default=0))
        work = f"A fit of {self.settings.scenario.n_actors:,} actors"
        refuse_beyond(needed, needed, work, "Use fewer actors or draws")


def compute(settings: Settings, unit: Unit) -> Results:
    """A fit that raises an error is recorded as failed, and the others go on."""
    replicate = Replicate(settings, unit.design, unit.events, unit.replicate)
    mle = cache(lambda: fit_mle(replicate.training, warn=False))
    estimates, fits, predictions = [], [], pd.DataFrame(columns=["model"])
    with single_threaded_blas():
        for model in unit.models:
            started, error = time.thread_time(), ""
            try:
                fitted = _estimate(replicate, model, mle)
                estimates.append(_stored_columns(fitted, replicate.protocol))
            except (ArithmeticError, ValueError) as problem:
                error = str(problem) or type(problem).__name__
            fit = {"model": model, "seconds": time.thread_time() - started, "error": error}
            fits.append(fit if error else fit | _about_draws(fitted, FitKey(*unit[:3], model), settings))
        table = pd.concat(estimates, ignore_index=True) if estimates else predictions
        if estimates:
            predictions = predict(replicate, table, PAPER_CUTOFFS)
    return Results(settings, *(keyed(rows, unit) for rows in (table, predictions, pd.DataFrame(fits))))


def keyed(rows: pd.DataFrame, unit: Unit) -> pd.DataFrame:
    rows = rows.assign(design=unit.design, events=unit.events, replicate=unit.replicate)
    return rows[[*KEYS, *rows.columns.drop(KEYS)]]


def _estimate(replicate: Replicate, model: str, mle: Callable[[], MLE]) -> Estimate:
    """The seed follows from the fit's own key, so no other fit affects it."""
    settings = replicate.settings
    seed = (
        settings.seed,
        DESIGNS.index(replicate.design),
        replicate.events,
        replicate.number,
        MODELS.index(model),
    )
    how = replace(settings.estimation(model), seed=seed)
    if how.method == "ebr":
        return Estimate(replicate.exact_training, how)
    return Estimate(replicate.training, how, mle(), as_paper=True)


def _about_draws(fitted: Estimate, key: FitKey, settings: Settings) -> dict[str, float]:
    """k̂ takes longer than the fit, so only the default prior gets it, and only where EBR stands beside it."""
    is_weighed = key.model == "abr_hs" and settings.protocol.preset == "corrected" and has_ebr(key, False)
    shape = fitted.pareto_k if is_weighed else None
    return {
        "draws": np.nan if fitted.draws is None else float(fitted.draws.shape[1]),
        "pareto_k": np.nan if shape is None else shape,
    }


def _stored_columns(fitted: Estimate, protocol: Protocol) -> pd.DataFrame:
    table = _summarise(fitted, protocol)
    if not np.isfinite(table["estimate"]).all():
        raise ArithmeticError("an estimate is not finite")
    single = [*_SUMMARIES, *(name for name in table if name.startswith(("q", "hdi", "inclusion")))]
    with np.errstate(over="ignore"):
        rounded = pd.DataFrame(table.reindex(columns=single).to_numpy(np.float32), table.index, single)
    exact = table[["estimate", "se"]].assign(note=table.get("note", ""), model=fitted.how.model)
    return pd.concat([exact, rounded], axis=1).reset_index()


def _summarise(fitted: Estimate, protocol: Protocol) -> pd.DataFrame:
    if fitted.draws is None:
        table = fitted.mle.summary()
        return table if fitted.mle.converged else table.assign(note="did not converge")
    ordered = sort_draws(fitted.draws)
    table = summarise_under(protocol, fitted.how.model, ordered, fitted.design.names)
    parts = [table, pd.DataFrame(interval_grid(ordered, not protocol.equal_tailed), index=table.index)]
    if fitted.how.prior == "spike-slab":
        parts.append(pd.Series(fitted.inclusion, table.index, name="inclusion"))
    if fitted.how.method == "ebr":  # ABR has one chain
        parts.append(fitted.diagnostics[["r_hat", "ess_bulk"]])
    return pd.concat(parts, axis=1)
