"""Which fits a study is made of.

Everything that decides a study's numbers. A folder holds the results of one set of settings.

Intervals at any level, from what is stored of a posterior: a grid of quantiles and of shortest intervals.

The selection criteria, applied to stored estimates.

One replicate at one size: the events that are fitted, and the events that are predicted.

How well the full and the sparse models of one replicate predict.

The results of a study, or of a part of it, in memory.

Roughly what a study takes: a fit's memory and time, with a pass as timed on one core of a small server.

One unit of work, from seeds to estimates and predictions.
"""

import time
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import groupby, product
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from remcompanion.analysis.cost import (
    DRAW_BYTES,
    WORKING_BYTES,
    design_bytes,
    maximising_seconds,
    refuse_beyond,
    sampling_seconds,
)
from remcompanion.analysis.estimate import Estimate
from remcompanion.analysis.prediction import hit_rates, log_score
from remcompanion.analysis.selection import select_by_each, sparse_coefficients
from remcompanion.analysis.settings import BAYESIAN_CRITERIA, Cutoffs, Estimation
from remcompanion.data.history import History
from remcompanion.errors import FitWarning, InputError, check_choice
from remcompanion.experiments.folder import Keyed
from remcompanion.inference.mle import MLE, fit_mle
from remcompanion.inference.posterior import interval, sort_draws
from remcompanion.model.fast.likelihood import FastLikelihood
from remcompanion.model.jit import single_threaded_blas
from remcompanion.model.terms import BASELINE
from remcompanion.study.protocol import (
    DESIGNS,
    N_ACTORS,
    PROTOCOLS,
    SIZES,
    TEST_EVENTS,
    TRUE_EFFECTS,
    Protocol,
    Scenario,
    model_terms,
    replicate_history,
    summarise_under,
    with_departures,
)
from remcompanion.system import in_words

# A model's place here is part of its seed, so a new one goes at the end.
MODELS = ("mle", "abr_ridge", "abr_hs", "ebr_hs", "abr_grouped", "abr_lasso", "abr_spike_slab")
REPLICATES = range(1, 101)


class FitKey(NamedTuple):
    design: str
    events: int
    replicate: int
    model: str


KEYS = list(FitKey._fields)


class Unit(NamedTuple):
    """The work that is done and stored in one piece: some models on one training set."""

    design: str
    events: int
    replicate: int
    models: tuple[str, ...]


def make_plan(
    protocol: Protocol,
    designs: Sequence[str] | None = None,
    sizes: Sequence[int] | None = None,
    replicates: Sequence[int] | None = None,
    models: Sequence[str] | None = None,
) -> list[FitKey]:
    """The protocol's study, or a part of it. EBR is slow, so it goes beyond the protocol's own share only when
    both the models and the sizes are named."""
    as_paper = protocol.preset == "paper"
    everywhere = bool(models and sizes)
    designs = designs or (DESIGNS if as_paper else DESIGNS[:1])
    models = models or (MODELS[:4] if as_paper else MODELS)
    for design in designs:
        check_choice("design", design, DESIGNS)
    for model in models:
        check_choice("model", model, MODELS)
    grid = product(replicates or REPLICATES, designs, sizes or SIZES, sorted(models, key=MODELS.index))
    plan = dict.fromkeys(FitKey(design, size, number, model) for number, design, size, model in grid)
    return [key for key in plan if key.model != "ebr_hs" or everywhere or has_ebr(key, as_paper)]


def has_ebr(key: FitKey, as_paper: bool) -> bool:
    affordable = key.events <= 200 if as_paper else key.events <= 400 or key.replicate <= 10
    return key.design == "dependent" and affordable


def units(plan: Iterable[FitKey], done: Collection[FitKey] = ()) -> list[Unit]:
    """The work that is left."""
    left = (key for key in plan if key not in done)
    return [
        Unit(design, events, replicate, tuple(key.model for key in keys))
        for (design, events, replicate), keys in groupby(left, key=lambda key: key[:3])
    ]


ABR_DRAWS, _ABR_WARMUP = 50_000, 1000
_EBR_CHAINS = 2


@dataclass(frozen=True)
class Settings:
    """`seed` is the samplers': a history's seed follows from its replicate. With `ties_miss` a hit rate follows the
    paper's rule for ties.
    """

    protocol: Protocol
    scenario: Scenario
    seed: int
    abr_draws: int
    ties_miss: bool

    def estimation(self, model: str) -> Estimation:
        """EBR runs until its chains have settled. A spike-and-slab draw is dearer than the others, and worth more."""
        if model == "ebr_hs":
            return Estimation.of_estimator(model, chains=_EBR_CHAINS)
        draws = self.abr_draws // (5 if model == "abr_spike_slab" else 1)
        return Estimation.of_estimator(model, draws=draws, warmup=_ABR_WARMUP, chains=1)

    @property
    def truth(self) -> dict[str, float]:
        """The true coefficient of every fitted term."""
        effects = dict(self.scenario.effects)
        return {term: effects.get(term, 0.0) for term in (BASELINE, *model_terms(self.protocol))}

    def to_json(self) -> dict[str, Any]:
        rest = {name: value for name, value in vars(self).items() if isinstance(value, int)}
        return {
            "departures": list(self.protocol.departures),
            "n_actors": self.scenario.n_actors,
            "effects": dict(self.scenario.effects),
            **rest,
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """Format 1 has the paper's rule for ties under every protocol, and a fixed length of EBR's chains."""
        rest = {"ties_miss": True, **{name: stored[name] for name in stored if not name.startswith("ebr_")}}
        scenario = Scenario(rest.pop("n_actors"), tuple(rest.pop("effects").items()))
        return cls(with_departures(rest.pop("departures")), scenario, **rest)

    def differences(self, asked: "Settings") -> list[str]:
        """Each setting in which `asked` differs from these, in words."""
        here, there = self._flat(), asked._flat()
        return [
            f"{name} is {here.get(name, 0)} there, not {there.get(name, 0)}"
            for name in here | there
            if here.get(name, 0) != there.get(name, 0)
        ]

    def _flat(self) -> dict[str, Any]:
        rest = self.to_json()
        del rest["departures"], rest["ties_miss"]
        effects = {f"the effect of {term}": size for term, size in rest.pop("effects").items()}
        return {"protocol": self.protocol.name, **rest, **effects}


def make_settings(
    protocol: str | Protocol = "paper",
    *,
    n_actors: int = N_ACTORS,
    effects: Mapping[str, float] | None = None,
    seed: int = 1,
    draws: int = ABR_DRAWS,
) -> Settings:
    """The paper's settings, with changes. `effects` replace or join the paper's true effects; 0 removes one."""
    if isinstance(protocol, str):
        check_choice("protocol", protocol, PROTOCOLS)
        protocol = PROTOCOLS[protocol]
    terms = [BASELINE, *model_terms(protocol)]
    for term in effects or {}:
        check_choice("term", term, terms)
    sizes = TRUE_EFFECTS | {term: float(effects[term]) for term in terms if effects and term in effects}
    scenario = Scenario(
        n_actors, tuple((term, size) for term, size in sizes.items() if size or term == BASELINE)
    )
    return Settings(protocol, scenario, seed, draws, ties_miss=protocol.preset == "paper")


LEVELS = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999)


def interval_grid(ordered: np.ndarray, with_shortest: bool) -> dict[str, np.ndarray]:
    """The columns to store, from sorted draws."""
    return {
        name: _rounded(limit)
        for equal_tailed in (True, False)[: 1 + with_shortest]
        for level in LEVELS
        for name, limit in zip(
            _names(level, equal_tailed), interval(ordered, level, equal_tailed), strict=True
        )
    }


def _rounded(values: np.ndarray) -> np.ndarray:
    """To 16 bits, which is far inside the Monte Carlo error, and makes the files a quarter smaller."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.round(fraction * 2**16), exponent - 16)


def limits(estimates: pd.DataFrame, level: float, equal_tailed: bool) -> tuple[np.ndarray, np.ndarray]:
    """Lower and upper limits: Wald's for the MLE, and for a posterior the stored ones.

    Between two stored levels they are linear in the normal score, which is exact for a normal posterior.
    """
    if not LEVELS[0] <= level <= LEVELS[-1]:
        raise InputError(f"The interval level must be from {LEVELS[0]} to {LEVELS[-1]}, not {level}.")
    score, scores = ndtri((1 + level) / 2), ndtri((1 + np.array(LEVELS)) / 2)
    below, share = divmod(np.interp(score, scores, np.arange(len(LEVELS))), 1)
    inner, outer = (
        estimates.reindex(columns=_names(LEVELS[int(place)], equal_tailed)).to_numpy(float)
        for place in (below, below + (share > 0))
    )
    wald = estimates["estimate"].to_numpy() + np.outer([-score, score], estimates["se"])
    lower, upper = np.where(estimates["model"] == "mle", wald, (inner + share * (outer - inner)).T)
    return lower, upper


def _names(level: float, equal_tailed: bool) -> list[str]:
    if equal_tailed:
        return [f"q{50 * (1 - level):.4g}", f"q{50 * (1 + level):.4g}"]
    return [f"hdi{100 * level:g}_lower", f"hdi{100 * level:g}_upper"]


PAPER_CUTOFFS = Cutoffs()


def criteria_of(model: str) -> tuple[str, ...]:
    return ("p_value",) if model == "mle" else BAYESIAN_CRITERIA


def selections(estimates: pd.DataFrame, protocol: Protocol, cutoffs: Cutoffs) -> pd.DataFrame:
    """For the estimates of one model, whether each criterion selects each row."""
    lower, upper = limits(estimates, cutoffs.level, protocol.equal_tailed)
    summary = estimates.assign(lower=lower, upper=upper)
    return select_by_each(summary, criteria_of(estimates["model"].iloc[0]), cutoffs)


def point_of(model: str, protocol: Protocol) -> str:
    """The column that bias and prediction use. A posterior's `estimate` is its mean."""
    return "mode" if model != "mle" and protocol.point_estimate == "mode" else "estimate"


class Replicate:
    def __init__(self, settings: Settings, design: str, events: int, number: int) -> None:
        self.settings, self.design, self.events, self.number = settings, design, events, number
        self.protocol = settings.protocol

    @cached_property
    def history(self) -> History:
        return replicate_history(self.protocol, self.settings.scenario, self.design, self.events, self.number)

    @cached_property
    def training_history(self) -> History:
        return self._at_risk(self.history.head(self.events))

    @cached_property
    def training(self) -> FastLikelihood:
        return self._design(self.training_history)

    @cached_property
    def exact_training(self) -> FastLikelihood:
        """EBR's Poisson form takes the first wait from the data, even where the MLE sets it to 1."""
        conventions = replace(self.protocol.conventions, unit_first_wait=False)
        return FastLikelihood(self.training.history, model_terms(self.protocol), conventions, threads=1)

    @cached_property
    def in_sample(self) -> FastLikelihood:
        if self.design == "independent":
            return self.training
        return self._design(self._at_risk(self.history).head(self.events))

    @cached_property
    def held_out(self) -> FastLikelihood:
        return self._design(self._at_risk(self.history).head(self.events + TEST_EVENTS), skip=self.events)

    def _at_risk(self, history: History) -> History:
        return history.among_active_actors() if self.protocol.active_risk_set else history

    def _design(self, history: History, skip: int = 0) -> FastLikelihood:
        return FastLikelihood(
            history, model_terms(self.protocol), self.protocol.conventions, skip=skip, threads=1
        )


FULL = "none"  # the criterion of a model from which no term is removed


def predict(replicate: Replicate, estimates: pd.DataFrame, cutoffs: Cutoffs) -> pd.DataFrame:
    """One row for each model and criterion. A full Bayesian model has two: with its means, and with its modes."""
    vectors: dict[tuple[str, str, str], np.ndarray] = {}
    for model, rows in estimates.set_index("term").groupby("model", sort=False, observed=True):
        for point in ("estimate",) if model == "mle" else ("estimate", "mode"):
            vectors[model, FULL, point] = rows[point].to_numpy(float)
        point = point_of(model, replicate.protocol)
        for criterion, selected in selections(rows, replicate.protocol, cutoffs).items():
            vectors[model, criterion, point] = sparse_coefficients(rows[point].astype(float), selected)
    numbered = {str(number): vector for number, vector in enumerate(vectors.values())}
    keys = pd.DataFrame(list(vectors), columns=["model", "criterion", "point"], index=list(numbered))
    ties_miss = replicate.settings.ties_miss
    inside = hit_rates(replicate.in_sample, numbered, ties_miss=ties_miss).add_prefix("in_")
    outside = hit_rates(replicate.held_out, numbered, ties_miss=ties_miss).add_prefix("out_")
    scores = [
        log_score(replicate.held_out, beta) if key[1] == FULL else np.nan for key, beta in vectors.items()
    ]
    return pd.concat([keys, inside, outside], axis=1).assign(log_score=scores).reset_index(drop=True)


TABLES = ("estimates", "predictions", "fits")


@dataclass(frozen=True, eq=False)
class Results(Keyed):
    """Three tables, each keyed by design, events, replicate and model. `docs/study.md` lists their columns.

    A fit that failed has a row in `fits`, with its error, and none in the other two.
    """

    TABLES, KEYS = TABLES, KEYS

    settings: Settings
    estimates: pd.DataFrame
    predictions: pd.DataFrame
    fits: pd.DataFrame

    @property
    def keys(self) -> set[FitKey]:
        return set(map(FitKey._make, self.fits[KEYS].itertuples(index=False)))

    def checked(self) -> Self:
        """These results, unless every fit failed."""
        if len(self.failures) == len(self.fits) > 0:
            raise InputError(f"Every fit failed. The first error: {self.fits['error'].iloc[0]}")
        return self

    def warn_of_failures(self) -> None:
        if len(self.failures):
            first = self.failures.iloc[0]
            warnings.warn(
                f"Failed fits: {len(self.failures)}. The tables leave them out, and fits.parquet lists them. The "
                f"first: {first.model}, {first.design} design, {first.events} events, replicate {first.replicate}: "
                f"{first.error}",
                FitWarning,
                stacklevel=3,
            )

    def is_reported(self, rows: pd.DataFrame) -> np.ndarray:
        """False for the replicates that the protocol leaves out. Those are the paper's own histories."""
        dropped = self.settings.protocol.dropped if self.settings.scenario.is_the_papers else {}
        reported = np.ones(len(rows), bool)
        for (design, events), replicates in dropped.items():
            in_row = (rows["design"] == design) & (rows["events"] == events)
            reported &= ~(in_row & rows["replicate"].isin(replicates)).to_numpy()
        return reported

    def as_reported(self) -> Self:
        return self.where(self.is_reported)


def combine(settings: Settings, parts: Iterable[Results]) -> Results:
    """Parts that share no fit, as one, in an order that does not depend on theirs."""
    parts = list(parts)
    return Results(settings, *(_stacked([getattr(part, name) for part in parts]) for name in TABLES))


def _stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    filled = sorted((table for table in tables if len(table)), key=lambda table: -table.shape[1])
    if not filled:
        return pd.DataFrame(columns=[*KEYS, "error"])
    rows = pd.concat(filled, ignore_index=True)
    model = pd.Index(MODELS).get_indexer(rows["model"])
    order = np.lexsort((model, rows["replicate"], rows["events"], rows["design"] != "dependent"))
    return rows.iloc[order].reset_index(drop=True)


_PASS = 8e-6  # seconds for each event, with 50 actors
_PASSES_IN_INFORMATION = 10
_DESIGNS_HELD = 4  # to fit, to fit exactly, and to predict in and out of sample
WORKER_BYTES = 400e6  # Python and the libraries


def unit_bytes(settings: Settings, events: int) -> float:
    """Beyond what a worker takes before it starts."""
    n_dyads, n_terms = settings.scenario.n_actors**2, len(settings.truth)
    designs = _DESIGNS_HELD * design_bytes(n_dyads, events, n_terms // 2)
    return designs + max(n_dyads * WORKING_BYTES, DRAW_BYTES * settings.abr_draws * n_terms)


def _pass_seconds(settings: Settings, events: int) -> float:
    return _PASS * events * max(0.1, (settings.scenario.n_actors / N_ACTORS) ** 2)


def prediction_seconds(settings: Settings, unit: Unit) -> float:
    return 0.1 + _pass_seconds(settings, unit.events + TEST_EVENTS) * (3 + 1.5 * len(unit.models))


def seconds(settings: Settings, unit: Unit) -> float:
    one_pass, n_terms = _pass_seconds(settings, unit.events), len(settings.truth)
    sampling = [sampling_seconds(settings.estimation(model), n_terms, one_pass) for model in unit.models]
    return (
        maximising_seconds(_PASSES_IN_INFORMATION * one_pass)
        + sum(sampling)
        + prediction_seconds(settings, unit)
    )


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
        return seconds(self.settings, unit)

    def forecast(self, units: Sequence[Unit], workers: int) -> str:
        return f"This takes about {in_words(sum(map(self.weight, units)) / min(workers, len(units)))}."

    def check_memory(self, units: Sequence[Unit]) -> None:
        needed = unit_bytes(self.settings, max((unit.events for unit in units), default=0))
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
    exact = table[["estimate", "se"]].assign(note=table.get("note", ""), model=fitted.how.estimator)
    return pd.concat([exact, rounded], axis=1).reset_index()


def _summarise(fitted: Estimate, protocol: Protocol) -> pd.DataFrame:
    if fitted.draws is None:
        table = fitted.mle.summary()
        return table if fitted.mle.converged else table.assign(note="did not converge")
    ordered = sort_draws(fitted.draws)
    table = summarise_under(protocol, fitted.how.estimator, ordered, fitted.likelihood.names)
    parts = [table, pd.DataFrame(interval_grid(ordered, not protocol.equal_tailed), index=table.index)]
    if fitted.how.prior == "spike-slab":
        parts.append(pd.Series(fitted.inclusion, table.index, name="inclusion"))
    if fitted.how.method == "ebr":  # ABR has one chain
        parts.append(fitted.diagnostics[["r_hat", "ess_bulk"]])
    return pd.concat(parts, axis=1)
