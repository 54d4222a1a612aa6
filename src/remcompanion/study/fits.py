"""The fits of one training set: from a study's settings and seeds to the rows that are stored."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from remcompanion.analysis.estimate import Estimate
from remcompanion.analysis.prediction import hit_counts, log_score
from remcompanion.analysis.selection import select_by_each, sparse_coefficients
from remcompanion.data.history import History
from remcompanion.errors import InputError
from remcompanion.experiments.folder import Layout, Tables
from remcompanion.inference.mle import MLE, fit_mle
from remcompanion.inference.posterior import interval, sort_draws
from remcompanion.inference.priors import STUDIED
from remcompanion.inference.settings import BAYESIAN_CRITERIA, LEVEL, Cutoffs, Estimation
from remcompanion.model.jit import single_threaded_blas
from remcompanion.model.likelihood import Likelihood
from remcompanion.model.model import Model
from remcompanion.model.terms import BASELINE
from remcompanion.study.protocol import DESIGNS, SIZES, TEST_EVENTS, Protocol, Scenario, generate

FULL = "none"  # the criterion of a model from which no term is removed
_ABR_WARMUP, _EBR_CHAINS = 1000, 2
_SUMMARIES = ["p_value", "mean", "median", "mode", "lower", "upper", "r_hat", "ess_bulk"]
_LEVELS = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999)
# The columns that hold the interval at each level: the equal-tailed one, and the shortest.
_QUANTILES = {level: [f"q{50 * (1 - level):.4g}", f"q{50 * (1 + level):.4g}"] for level in _LEVELS}
_SHORTEST = {level: [f"hdi{100 * level:g}_lower", f"hdi{100 * level:g}_upper"] for level in _LEVELS}


class FitKey(NamedTuple):
    design: str
    events: int
    replicate: int
    model: str

    def has_ebr(self, preset: str) -> bool:
        """EBR is slow, so each study fits it to a share of its training sets."""
        affordable = self.events <= 200 if preset == "paper" else self.events <= 400 or self.replicate <= 10
        return self.design == "dependent" and affordable


@dataclass(frozen=True)
class Settings:
    """Everything that decides a study's numbers."""

    protocol: Protocol
    scenario: Scenario
    seed: int  # of the samplers: a history's seed follows from its replicate
    abr_draws: int
    ties_miss: bool  # the paper's rule for equal rates in a hit rate

    def estimation(self, estimator: str) -> Estimation:
        """EBR runs until its chains have settled. A spike-and-slab draw is dearer than the others, and worth more."""
        how = Estimation.of_estimator(estimator, chains=_EBR_CHAINS)
        draws = self.abr_draws // (5 if how.shrinkage.has_spike else 1)
        return how if how.method == "ebr" else replace(how, draws=draws, warmup=_ABR_WARMUP, chains=1)

    @property
    def truth(self) -> dict[str, float]:
        """The true coefficient of every fitted term."""
        effects = dict(self.scenario.effects)
        return {term: effects.get(term, 0.0) for term in (BASELINE, *self.protocol.terms)}

    def to_json(self) -> dict[str, Any]:
        scenario = {"n_actors": self.scenario.n_actors, "effects": dict(self.scenario.effects)}
        rest = {"seed": self.seed, "abr_draws": self.abr_draws, "ties_miss": self.ties_miss}
        return {"departures": list(self.protocol.departures), **scenario, **rest}

    @classmethod
    def from_manifest(cls, manifest: Mapping[str, Any]) -> Self:
        """Format 1 has the paper's rule for ties under every protocol."""
        stored = {"ties_miss": True, **manifest["settings"]}
        scenario = Scenario(stored["n_actors"], tuple(dict(stored["effects"]).items()))
        protocol = Protocol.keeping(stored["departures"])
        return cls(protocol, scenario, stored["seed"], stored["abr_draws"], stored["ties_miss"])

    def differences(self, asked: Self) -> list[str]:
        """Each setting in which `asked` differs from these, in words. An effect that is not named is 0."""
        old, new = self._by_name(), asked._by_name()
        names = [name for name in old | new if old.get(name, 0) != new.get(name, 0)]
        return [f"{name} is {old.get(name, 0)} there, not {new.get(name, 0)}" for name in names]

    def _by_name(self) -> dict[str, Any]:
        effects = {f"the effect of {term}": size for term, size in self.scenario.effects}
        sampling = {"seed": self.seed, "draws": self.abr_draws}
        return {"protocol": self.protocol.name, "n_actors": self.scenario.n_actors, **sampling, **effects}


KEYS = list(FitKey._fields)
# A fit that failed has a row in `fits`, with its error, and none in the other tables.
STUDY = Layout("study", KEYS, ("estimates", "predictions", "fits"), Settings.from_manifest, tuple(STUDIED))


class Replicate:
    """One replicate at one size: the first events of its history are fitted, and the next are predicted."""

    def __init__(self, settings: Settings, design: str, events: int, number: int) -> None:
        self.settings, self.protocol = settings, settings.protocol
        self.design, self.events, self.number = design, events, number

    @cached_property
    def history(self) -> History:
        longest = max(self.events, SIZES[-1]) if self.design == "dependent" else self.events
        return self.simulated(longest + TEST_EVENTS)

    def simulated(self, n_events: int) -> History:
        """In the dependent design, all sizes share one history."""
        seed = self.number if self.design == "dependent" else self.events + 1000 + self.number
        return generate(self.protocol, self.settings.scenario, seed, n_events)

    @cached_property
    def training_history(self) -> History:
        return self._at_risk(self.history.head(self.events))

    @cached_property
    def training(self) -> Likelihood:
        return self._likelihood(self.training_history)

    def fit(self, estimators: list[str]) -> Tables:
        """A fit that raises an error is recorded as failed, and the others go on."""
        mle, estimates, fits = cache(lambda: fit_mle(self.training)), [], []
        with single_threaded_blas():
            for estimator in estimators:
                started, error = time.thread_time(), ""
                try:
                    fitted = self._estimate(estimator, mle)
                    estimates.append(self._keyed(_stored_rows(fitted, self.protocol)))
                except (ArithmeticError, ValueError) as problem:
                    error = str(problem) or type(problem).__name__
                seconds = time.thread_time() - started
                facts = {} if error else self._about_draws(fitted)
                fits.append({"model": estimator, "seconds": seconds, "error": error} | facts)
            table = pd.concat(estimates, ignore_index=True) if estimates else pd.DataFrame(columns=KEYS)
            predictions = self.predict(table, Cutoffs()) if estimates else table
        return {"estimates": table, "predictions": predictions, "fits": self._keyed(pd.DataFrame(fits))}

    def predict(self, estimates: pd.DataFrame, cutoffs: Cutoffs) -> pd.DataFrame:
        """A row for each estimator and criterion. A full Bayesian model has two: with its means, and its modes."""
        vectors = {}
        for estimator, rows in estimates.set_index("term").groupby("model", sort=False):
            for point in ["estimate"] if estimator == "mle" else ["estimate", "mode"]:
                vectors[estimator, FULL, point] = rows[point].to_numpy(float)
            point = self.protocol.point(estimator)
            for criterion, chosen in select(rows, self.protocol, cutoffs).items():
                vectors[estimator, criterion, point] = sparse_coefficients(rows[point].astype(float), chosen)
        whole = self._at_risk(self.history)
        inside = self.training if self.design == "independent" else self._likelihood(whole.head(self.events))
        outside = self._likelihood(whole.head(self.events + TEST_EVENTS)).tail(self.events)
        table = pd.DataFrame(list(vectors), columns=["model", "criterion", "point"])
        for sample, likelihood in {"in_": inside, "out_": outside}.items():
            rates = hit_counts(likelihood, vectors, ties_miss=self.settings.ties_miss) / likelihood.n_events
            table[sample + rates.columns] = rates.to_numpy()
        table["log_score"] = [log_score(outside, vectors[key]) if FULL in key else np.nan for key in vectors]
        return self._keyed(table)

    def _estimate(self, estimator: str, mle: Callable[[], MLE]) -> Estimate:
        """The seed follows from the fit's own key, so no other fit affects it."""
        key = DESIGNS.index(self.design), self.events, self.number, STUDY.estimators.index(estimator)
        how = replace(self.settings.estimation(estimator), seed=(self.settings.seed, *key))
        if how.method == "ebr":  # its Poisson form takes the first wait from the data, whatever the MLE does
            return Estimate(self._likelihood(self.training_history, "unit_first_wait"), how)
        return Estimate(self.training, how, mle(), as_paper=True)

    def _about_draws(self, fitted: Estimate) -> dict[str, float]:
        """k̂ takes longer than the fit, so only the default prior gets it, and only where EBR stands beside it."""
        key = FitKey(self.design, self.events, self.number, fitted.how.estimator)
        has_ebr = self.protocol.preset == "corrected" and key.has_ebr("corrected")
        shape = fitted.pareto_k if has_ebr and key.model == "abr_hs" else None
        draws = np.nan if fitted.draws is None else float(fitted.draws.shape[1])
        return {"draws": draws, "pareto_k": np.nan if shape is None else shape}

    def _at_risk(self, history: History) -> History:
        return history.among_active_actors() if self.protocol.active_risk_set else history

    def _likelihood(self, history: History, *without: str) -> Likelihood:
        conventions = self.protocol.without(*without).conventions
        return Model.parse(history, self.protocol.terms, conventions, threads=1).likelihood

    def _keyed(self, rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows.assign(design=self.design, events=self.events, replicate=self.number)
        return rows[[*KEYS, *rows.columns.drop(KEYS)]]


def _stored_rows(fitted: Estimate, protocol: Protocol) -> pd.DataFrame:
    extra: dict[str, np.ndarray] = {}
    if fitted.draws is None:
        table = fitted.mle.summary()
        note = table["note"] if fitted.mle.converged else "did not converge"
    else:
        ordered, note = sort_draws(fitted.draws), ""
        table = protocol.summarise(fitted.how.estimator, ordered, fitted.likelihood.names, LEVEL)
        for level, (lower, upper) in _QUANTILES.items():
            extra[lower], extra[upper] = _rounded(interval(ordered, level, equal_tailed=True))
        if not protocol.equal_tailed:
            for level, (lower, upper) in _SHORTEST.items():
                extra[lower], extra[upper] = _rounded(interval(ordered, level, equal_tailed=False))
        if fitted.how.shrinkage.has_spike:
            extra["inclusion"] = fitted.inclusion
        if fitted.how.method == "ebr":  # ABR has one chain
            table = table.join(fitted.diagnostics)
    if not np.isfinite(table["estimate"]).all():
        raise ArithmeticError("an estimate is not finite")
    exact = table[["estimate", "se"]].assign(note=note, model=fitted.how.estimator)
    with np.errstate(over="ignore"):
        single = np.column_stack([table.reindex(columns=_SUMMARIES), *extra.values()]).astype(np.float32)
    return exact.join(pd.DataFrame(single, table.index, [*_SUMMARIES, *extra])).reset_index()


def _rounded(values: Any) -> np.ndarray:
    """To 16 bits, which is far inside the Monte Carlo error, and makes the files a quarter smaller."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.round(fraction * 2**16), exponent - 16)


def interpolated(rows: pd.DataFrame, columns: Mapping[float, list[str]], level: float) -> np.ndarray:
    """The lower and upper ends at any level, from the `columns` that hold them at some levels.

    Between two of those they are linear in the normal score, which is exact for a normal posterior.
    """
    levels = sorted(columns)
    if not levels[0] <= level <= levels[-1]:
        raise InputError(f"The interval level must be from {levels[0]} to {levels[-1]}, not {level}.")
    place = np.interp(ndtri((1 + level) / 2), ndtri((1 + np.array(levels)) / 2), range(len(levels)))
    inner, outer = (columns[levels[int(near)]] for near in (np.floor(place), np.ceil(place)))
    narrow, wide = (rows.reindex(columns=names).to_numpy(float).T for names in (inner, outer))
    return narrow + place % 1 * (wide - narrow)


def with_intervals(estimates: pd.DataFrame, protocol: Protocol, level: float) -> pd.DataFrame:
    """With `lower` and `upper` at this level: Wald's for the MLE, and for a posterior from the stored ones."""
    stored = interpolated(estimates, _QUANTILES if protocol.equal_tailed else _SHORTEST, level)
    wald = estimates["estimate"].to_numpy() + np.outer([-1, 1], ndtri((1 + level) / 2) * estimates["se"])
    lower, upper = np.where(estimates["model"] == "mle", wald, stored)
    return estimates.assign(lower=lower, upper=upper)


def select(estimates: pd.DataFrame, protocol: Protocol, cutoffs: Cutoffs) -> pd.DataFrame:
    """Whether each of one estimator's estimates is selected, with a column for each of the paper's criteria."""
    criteria = ["p_value"] if estimates["model"].iloc[0] == "mle" else BAYESIAN_CRITERIA
    return select_by_each(with_intervals(estimates, protocol, cutoffs.level), criteria, cutoffs)
