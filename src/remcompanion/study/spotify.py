"""Section 4 of the paper: fit the Spotify songs, all and the training ones, count the hits, and store the results."""

import json
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from remcompanion import atomic, datasets, locations, system
from remcompanion.analysis.checks import doubts
from remcompanion.analysis.estimate import Estimate
from remcompanion.analysis.prediction import TOPS, hit_counts
from remcompanion.analysis.selection import select_by_each, sparse_coefficients
from remcompanion.data.history import EventData
from remcompanion.errors import InputError
from remcompanion.experiments.runner import perform
from remcompanion.inference.posterior import convergence_problems, interval, sort_draws
from remcompanion.inference.settings import ALPHA, LEVEL, THRESHOLD, Cutoffs, Estimation
from remcompanion.model.likelihood import Likelihood
from remcompanion.model.model import Model
from remcompanion.model.terms import BASELINE, FAMILIES
from remcompanion.study.fits import interpolated
from remcompanion.study.protocol import CORRECTED, PAPER, Protocol

# The columns of the paper's Figure 9A. An estimator's place is part of its seed.
CRITERIA = {
    "mle": ("p_value",),
    "abr_hs": ("interval", "mean", "mode"),
    "abr_ridge": ("interval", "mean", "mode"),
    "ebr_hs": ("interval", "mean", "median", "mode"),
}
MODELS, SPARSE = tuple(CRITERIA), "abr_ridge_sparse"
_RAW = ("minimum_popularity:raw", "maximum_popularity:raw", "minimum_age:raw", "maximum_age:raw")
_LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99, 0.999)
_HALVES, _BLOCKS_PER_CHAIN, _TRACE_LENGTH = 20, 8, 125

FORMAT, MANIFEST = 1, "spotify.json"
COMMAND = "remcompanion spotify --output data/results/spotify"
# The index of each table. `events` is "all" or "training", and `sample` is "in" or "out".
TABLES = {
    "fits": ["events", "model"],
    "estimates": ["events", "model", "term"],
    "hits": ["sample", "model", "top"],
    "traces": ["term", "chain", "draw"],
}
_FILES = [*(f"{table}.csv" for table in (*TABLES, "reruns")), MANIFEST]


@dataclass(frozen=True)
class Variant:
    """The choices that an analysis depends on."""

    protocol: Protocol = PAPER
    true_ties: bool = False
    models: tuple[str, ...] = MODELS
    threshold: float = THRESHOLD
    alpha: float = ALPHA
    level: float = LEVEL
    draws: int = 5000  # in each of EBR's chains
    seed: int = 1
    split: float = 0.9

    @property
    def terms(self) -> list[str]:
        return [*self.protocol.endogenous_terms, "same_gender", "same_country", *_RAW]

    @property
    def cutoffs(self) -> Cutoffs:
        return Cutoffs(self.threshold, self.alpha, self.level)


_LOOK_AHEAD, _LEAK = "recency_looks_ahead", "test_events_leak"
VARIANTS = {
    "paper": Variant(),
    "honest_test": Variant(PAPER.without(_LEAK)),
    "no_look_ahead": Variant(PAPER.without(_LOOK_AHEAD, _LEAK), models=MODELS[:-1]),
    "true_ties": Variant(PAPER.without(_LEAK), true_ties=True, models=MODELS[:-1]),
    "all_three": Variant(PAPER.without(_LOOK_AHEAD, _LEAK), true_ties=True, models=MODELS[:-1]),
    "corrected": Variant(CORRECTED, true_ties=True),
}


@dataclass(frozen=True, eq=False)
class Analysis:
    """A column called `error`, or ending in `_error`, is a Monte Carlo standard error."""

    settings: Variant
    fits: pd.DataFrame
    estimates: pd.DataFrame
    hits: pd.DataFrame
    traces: pd.DataFrame

    def summary(self, estimator: str, events: str = "all") -> pd.DataFrame:
        """One row for each term, with `lower` and `upper` at the level of the settings."""
        rows = self.estimates.xs(events).xs(estimator).dropna(axis="columns", how="all")
        levels = [float(name.removeprefix("lower_")) for name in rows.filter(like="lower_0.")]
        lower, upper = interpolated(rows, {level: _ends(level) for level in levels}, self.settings.level)
        return rows.assign(lower=lower, upper=upper)

    def selection(self) -> pd.DataFrame:
        """Whether each term is selected, with a column such as "abr_hs:mean" for each estimator and criterion."""
        parts = [_selected(self.summary(each), each, self.settings) for each in self.settings.models]
        table = pd.concat(parts, axis=1).drop(BASELINE)
        places = {term: place for place, term in enumerate(chain(*FAMILIES.values()))}
        return table.loc[sorted(table.index, key=lambda term: places.get(term, len(places)))]

    def reselected(self, **changes: Any) -> Self:
        """The same fits and hits, under those of the changes that need no new fit."""
        usable = {name: changes[name] for name in ("threshold", "alpha", "level") if name in changes}
        return replace(self, settings=replace(self.settings, **usable))

    def always_selected(self) -> list[str]:
        selection = self.selection()
        return list(selection.index[selection.all(axis="columns")])

    def hit_table(self, sample: str, column: str = "hits") -> pd.DataFrame:
        """One row for each estimator, and one column for each top percentage."""
        return self.hits.xs(sample)[column].unstack("top", sort=False)

    def n_scored(self, sample: str) -> int:
        return int(self.hits.xs(sample)["events"].iloc[0])


def _ends(level: float) -> list[str]:
    return [f"lower_{level}", f"upper_{level}"]


def _selected(summary: pd.DataFrame, estimator: str, variant: Variant) -> pd.DataFrame:
    chosen = select_by_each(summary, CRITERIA[estimator], variant.cutoffs)
    return chosen.add_prefix(f"{estimator}:").rename_axis(columns=None)


@dataclass(frozen=True)
class Overview:
    """The data in totals, so coarse that no song and no artist's attribute can be read back from them."""

    n_events: int
    n_artists: int
    first_month: str
    last_month: str
    tied_events: int
    tied_dates: int
    single_song_artists: int
    attributes: dict[str, str]
    by_year: dict[str, list[int]]  # the columns year, new_pairs and repeats


def dated(data: EventData) -> pd.DataFrame:
    """The songs in order, with their days of release whether or not the times are jittered."""
    songs = data.events
    return songs.assign(date=pd.Timestamp(data.origin) + pd.to_timedelta(songs["time"].round(), unit="D"))


def describe(data: EventData) -> Overview:
    """A song is a repeat if its two artists have worked together before, in either order."""
    songs = dated(data)
    per_date, year = songs["date"].value_counts(), songs["date"].dt.year.to_numpy()
    per_artist = pd.concat([songs["sender"], songs["receiver"]]).value_counts()
    is_repeat = pd.DataFrame(np.sort(songs[["sender", "receiver"]].to_numpy(str))).duplicated()
    new = np.bincount(year - year.min(), ~is_repeat).astype(int).tolist()
    repeats = np.bincount(year - year.min(), is_repeat).astype(int).tolist()
    return Overview(
        n_events=len(songs),
        n_artists=len(per_artist),
        first_month=f"{songs['date'].min():%Y-%m}",
        last_month=f"{songs['date'].max():%Y-%m}",
        tied_events=int(per_date[per_date > 1].sum()),
        tied_dates=int((per_date > 1).sum()),
        single_song_artists=int((per_artist == 1).sum()),
        attributes={str(name): _spread(values) for name, values in data.actors.items()},
        by_year={"year": list(range(year.min(), year.max() + 1)), "new_pairs": new, "repeats": repeats},
    )


def _spread(values: pd.Series) -> str:
    if values.name in ("gender", "country"):
        return f"{values.nunique()} categories"
    return f"mean {values.mean():.1f}, sd {values.std():.1f}"


class Record(NamedTuple):
    """A fit under a protocol's summaries, with its diagnostics and its Monte Carlo error."""

    estimates: pd.DataFrame
    facts: dict[str, Any]
    halves: list[pd.DataFrame]  # the summaries of random halves of the draws
    traces: pd.DataFrame = pd.DataFrame(columns=[*TABLES["traces"], "value"]).set_index(TABLES["traces"])


def fit_and_record(data: EventData, estimator: str, variant: Variant) -> Record:
    """The time covers all that `fit` does: the statistics, the MLE, the draws and their diagnostics."""
    processor, wall = time.process_time(), time.perf_counter()
    if variant.protocol.active_risk_set:
        data = replace(data, history=data.history.among_active_actors())
    likelihood = Model.parse(data.history, variant.terms, variant.protocol.conventions).likelihood
    fitted = Estimate(likelihood, _estimation(estimator, variant))
    _ = fitted.problems, fitted.pareto_k  # computed now, on the clock
    seconds = {"cpu_seconds": time.process_time() - processor, "wall_seconds": time.perf_counter() - wall}
    return record(data, fitted, variant, **seconds)


def _estimation(estimator: str, variant: Variant) -> Estimation:
    """ABR's default is the paper's 50,000 draws, but from four chains, so it has an R-hat."""
    draws = variant.draws if estimator == "ebr_hs" else None
    return Estimation.of_estimator(estimator, seed=(variant.seed, MODELS.index(estimator)), draws=draws)


def record(data: EventData, fitted: Estimate, variant: Variant, **seconds: float) -> Record:
    facts: dict[str, Any] = {"n_events": len(data.history), "n_artists": data.history.n_actors, **seconds}
    levels = sorted({*_LEVELS, variant.level})
    estimates = _summary(fitted, fitted.draws, variant).drop(columns=["lower", "upper"])
    if fitted.draws is None:
        for level in levels:
            estimates[_ends(level)] = fitted.mle.summary(level)[["lower", "upper"]].to_numpy()
        facts["log_likelihood"] = fitted.mle.log_likelihood
        facts["problems"] = " ".join([*doubts(data, fitted), *fitted.problems])
        return Record(estimates, facts, [])
    ordered, checks = sort_draws(fitted.draws), fitted.diagnostics.set_axis(estimates.index)
    for level in levels:
        estimates[_ends(level)] = np.transpose(interval(ordered, level, variant.protocol.equal_tailed))
    halves = [_summary(fitted, half, variant) for half in random_halves(fitted.draws)]
    errors = pd.concat(halves).drop(columns=["estimate", "se"]).groupby("term").std().add_suffix("_error")
    estimates = estimates.join([errors, checks])
    facts |= {"draws": ordered.shape[1], "problems": " ".join(convergence_problems(checks))}
    return Record(estimates, facts, halves, _traces(estimates, fitted.draws))


def _summary(fitted: Estimate, draws: np.ndarray | None, variant: Variant) -> pd.DataFrame:
    """Figure 9, and so our stored results, name the attribute terms without `:raw`."""
    names, estimator = fitted.likelihood.names, fitted.how.estimator
    if draws is None:
        table = fitted.mle.summary()[["estimate", "se", "p_value", "lower", "upper"]]
    else:
        table = variant.protocol.summarise(estimator, sort_draws(draws), names, variant.level)
    return table.rename({term: short for term in _RAW if (short := term.removesuffix(":raw")) not in names})


def random_halves(draws: np.ndarray) -> Iterator[np.ndarray]:
    """A summary varies among these as much as the summary of all draws would among independent runs.

    This is the delete-half jackknife. It takes whole blocks, because neighbouring draws are correlated.
    """
    blocks = [block for chain in draws for block in np.array_split(chain, _BLOCKS_PER_CHAIN)]
    rng = np.random.default_rng(0)
    for _ in range(_HALVES):
        yield np.concatenate([blocks[i] for i in rng.permutation(len(blocks))[: len(blocks) // 2]])


def _traces(estimates: pd.DataFrame, draws: np.ndarray) -> pd.DataFrame:
    """Thinned draws of the term that mixes worst, and of the two that stand furthest from zero."""
    terms, kept = estimates[1:], range(0, draws.shape[1], -(-draws.shape[1] // _TRACE_LENGTH))
    clearest = (terms["mean"].abs() / terms["se"]).nlargest(2).index
    shown = list(dict.fromkeys([terms["ess_bulk"].idxmin(), *clearest]))
    values = np.moveaxis(draws[:, kept], -1, 0)[estimates.index.get_indexer(shown)]
    index = pd.MultiIndex.from_product([shown, range(len(draws)), kept], names=TABLES["traces"])
    return pd.DataFrame({"value": values.ravel()}, index)


def analyse(data: EventData, variant: Variant, known: dict[tuple, Record]) -> Analysis:
    """`known` collects the fits, so that variants with the same data can share them."""

    def fit(n_events: int, estimator: str) -> Record:
        key = n_events, estimator, replace(variant, protocol=variant.protocol.without(_LEAK))
        if key not in known:
            first = replace(data, history=data.history.head(n_events))
            known[key] = fit_and_record(first, estimator, variant)
        return known[key]

    every, test = _likelihoods(data, variant.terms, variant)
    untrained = ["ebr_hs"] if variant.protocol.test_events_leak else []
    n_training = every.n_events - test.n_events
    whole = {each: fit(every.n_events, each) for each in variant.models}
    training = {each: fit(n_training, each) for each in variant.models if each not in untrained}
    return scored(data, variant.terms, variant, whole, training)


def scored(
    data: EventData, terms: list[str], variant: Variant, whole: dict[str, Record], training: dict[str, Record]
) -> Analysis:
    """The fits with their hits. An estimator with no fit to the training events predicts from its fit to all."""
    every, test = _likelihoods(data, terms, variant)
    selector = (whole if variant.protocol.test_events_leak else training)["abr_ridge"]
    inside = _hits(every, whole, whole["abr_ridge"], variant)
    outside = _hits(test, whole | training, selector, variant)
    fits = {("all", estimator): fit for estimator, fit in whole.items()}
    fits |= {("training", estimator): fit for estimator, fit in training.items()}
    index = pd.MultiIndex.from_tuples(fits, names=TABLES["fits"])
    return Analysis(
        variant,
        fits=pd.DataFrame([fit.facts for fit in fits.values()], index),
        estimates=pd.concat({key: fit.estimates for key, fit in fits.items()}, names=TABLES["estimates"]),
        hits=pd.concat({"in": inside, "out": outside}, names=TABLES["hits"]),
        traces=whole.get("ebr_hs", whole["mle"]).traces,
    )


def _likelihoods(data: EventData, terms: list[str], variant: Variant) -> tuple[Likelihood, Likelihood]:
    """Of all songs, and of the test songs."""
    every = Model.parse(data.history, terms, variant.protocol.conventions).likelihood
    return every, every.tail(int(variant.split * every.n_events))


def _hits(
    likelihood: Likelihood, fits: dict[str, Record], selector: Record, variant: Variant
) -> pd.DataFrame:
    """The sparse model is ABR ridge with only the terms whose mean, in `selector`, reaches the threshold."""
    vectors = {
        estimator: [summary[variant.protocol.point(estimator)] for summary in (fit.estimates, *fit.halves)]
        for estimator, fit in fits.items()
    }
    vectors[SPARSE] = [
        sparse_coefficients(vector, select_by_each(summary, ["mean"], variant.cutoffs)["mean"])
        for vector, summary in zip(vectors["abr_ridge"], (selector.estimates, *selector.halves), strict=True)
    ]
    parts = {}
    for estimator, betas in vectors.items():  # the first is the fit's own, and the halves give its error
        counts = hit_counts(likelihood, dict(enumerate(betas)), ties_miss=True).set_axis(TOPS, axis=1)
        columns = {"hits": counts.iloc[0], "events": likelihood.n_events, "error": counts[1:].std().fillna(0)}
        parts[estimator] = pd.DataFrame(columns)
    return pd.concat(parts)


def rerun_ridge(data: EventData, variant: Variant, seeds: range = range(1, 201)) -> pd.DataFrame:
    """ABR ridge's cells of Figure 9A and 9B, with a column for each seed.

    A ridge posterior is wide and flat on top, so its mode is the noisiest estimate in the figure. It is also the
    cheapest to repeat, so here we can see the Monte Carlo error itself and need no estimate of it.
    """
    every, mle, runs = _likelihoods(data, variant.terms, variant)[0], None, {}
    for seed in seeds:
        fitted = Estimate(every, _estimation("abr_ridge", replace(variant, seed=seed)), mle)
        mle, ridge = fitted.mle, Record(_summary(fitted, fitted.draws, variant), {}, [])
        hits = _hits(every, {"abr_ridge": ridge}, ridge, variant)["hits"].rename("top{}".format, level=1)
        chosen = _selected(ridge.estimates, "abr_ridge", variant).astype(int)
        runs[str(seed)] = pd.concat([chosen.stack(), hits])
    return pd.DataFrame(runs).astype(int).rename_axis(["row", "column"])


class Stored(NamedTuple):
    overview: Overview
    variants: dict[str, Analysis]
    reruns: pd.DataFrame
    provenance: dict[str, Any]


def make(folder: Path) -> None:
    """All the stored results, from the authors' files."""
    atomic.check_output(folder, _FILES, _ours)
    data = {true_ties: datasets.spotify(jitter=not true_ties) for true_ties in (False, True)}
    for estimator in MODELS:  # compiles, off the clock
        fit_and_record(data[False], estimator, Variant(draws=100))
    known: dict[tuple, Record] = {}
    tasks = [partial(analyse, data[variant.true_ties], variant, known) for variant in VARIANTS.values()]
    rerun = partial(rerun_ridge, data[False], VARIANTS["paper"])
    *analyses, reruns = perform("Spotify", dict.fromkeys([*tasks, rerun], 1))
    variants = dict(zip(VARIANTS, analyses, strict=True))
    save(Stored(describe(data[True]), variants, reruns, system.record(COMMAND)), folder)


def _ours(folder: Path) -> list[str]:
    return _FILES if (folder / MANIFEST).is_file() else []


def save(stored: Stored, folder: Path) -> None:
    variants = {
        name: asdict(each.settings) | {"protocol": each.settings.protocol.departures}
        for name, each in stored.variants.items()
    }
    manifest = {"format": FORMAT, "provenance": stored.provenance, "variants": variants}
    with atomic.output(folder, _FILES, _ours) as changes:
        for table in TABLES:
            parts = {name: getattr(each, table) for name, each in stored.variants.items()}
            joined = pd.concat(parts, names=["variant"]).infer_objects()
            text = joined.to_csv(float_format="%.8g" if table == "fits" else "%.5g", lineterminator="\n")
            changes.write_text(folder / f"{table}.csv", text)
        changes.write_text(folder / "reruns.csv", stored.reruns.to_csv(lineterminator="\n"))
        text = json.dumps(manifest | {"overview": asdict(stored.overview)}, indent=1)
        changes.write_text(folder / MANIFEST, text + "\n")


def load(folder: Path | None = None) -> Stored:
    """By default, the results that ship with the package."""
    folder = folder or locations.results() / "spotify"
    if not _ours(folder):
        raise InputError(f"{folder} holds no Spotify results. Make them with 'remcompanion spotify'.")
    manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    if manifest["format"] > FORMAT:
        raise InputError(f"The results in {folder} come from a later release. Upgrade remcompanion.")
    tables = {table: pd.read_csv(folder / f"{table}.csv", index_col="variant") for table in TABLES}
    tables["fits"] = tables["fits"].fillna({"problems": ""})
    variants = {}
    for name, plain in manifest["variants"].items():
        plain |= {"protocol": Protocol.keeping(plain["protocol"]), "models": tuple(plain["models"])}
        parts = {table: rows[rows.index == name].set_index(TABLES[table]) for table, rows in tables.items()}
        variants[name] = Analysis(Variant(**plain), **parts)
    reruns = pd.read_csv(folder / "reruns.csv", index_col=[0, 1])
    return Stored(Overview(**manifest["overview"]), variants, reruns, manifest["provenance"])
