"""The choices that an analysis of the Spotify data depends on, and the sets of them that we store.

What one analysis gives, whether it was just computed or read from the store.

The data in totals, coarse enough that no song and no artist's attribute can be read back from them.

One model on one history, through `fit`, and the record that we keep of it.

Section 4 of the paper: fit the models to all events and to the training events, and count their hits.

ABR ridge under many seeds: how far its cells of Figure 9 move from one run to the next.

A ridge posterior is wide and flat on top, so its mode is the noisiest estimate in the figure. It is also the
cheapest to repeat, so here we can see the Monte Carlo error itself and need no estimate of it.

Our results for each variant of the analysis: CSV files, and a manifest that says what made them.

All that the store holds, from the authors' files.
"""

import json
import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from remcompanion import atomic, datasets, locations
from remcompanion import system as provenance
from remcompanion.analysis.estimate import Estimate
from remcompanion.analysis.fit import fit
from remcompanion.analysis.prediction import TOPS, hit_counts
from remcompanion.analysis.result import Fit
from remcompanion.analysis.selection import select, sparse_coefficients
from remcompanion.analysis.settings import Cutoffs, Estimation
from remcompanion.data.history import EventData
from remcompanion.errors import FitWarning, InputError
from remcompanion.inference.mle import fit_mle
from remcompanion.inference.posterior import convergence_problems, interval, sort_draws
from remcompanion.model.fast.likelihood import FastLikelihood
from remcompanion.model.formula import parse_terms
from remcompanion.model.model import Model
from remcompanion.model.risk import CONVENTIONS
from remcompanion.model.terms import BASELINE, FAMILIES
from remcompanion.study.protocol import CORRECTED, PAPER, Protocol, summarise_under, with_departures
from remcompanion.system import Progress

MODELS = ("mle", "abr_hs", "abr_ridge", "ebr_hs")
QUICK_MODELS = MODELS[:-1]
SPARSE = "abr_ridge_sparse"
EXOGENOUS = (
    *("same_gender", "same_country"),
    *("minimum_popularity:raw", "maximum_popularity:raw", "minimum_age:raw", "maximum_age:raw"),
)


def papers_names(names: Sequence[str]) -> dict[str, str]:
    """Figure 9, and so our stored results, name the attribute terms without `:raw`."""
    short = {term: term.removesuffix(":raw") for term in EXOGENOUS}
    return {term: name for term, name in short.items() if name not in names}


@dataclass(frozen=True)
class Variant:
    protocol: Protocol = PAPER
    true_ties: bool = False
    models: tuple[str, ...] = MODELS
    threshold: float = 0.1
    alpha: float = 0.05
    level: float = 0.95
    draws: int = 5000  # in each of EBR's chains
    seed: int = 1
    split: float = 0.9

    @property
    def terms(self) -> list[str]:
        return [*self.protocol.endogenous_terms, *EXOGENOUS]


_LOOK_AHEAD, _LEAK = "recency_looks_ahead", "test_events_leak"
VARIANTS = {
    "paper": Variant(),
    "honest_test": Variant(PAPER.without(_LEAK)),
    "no_look_ahead": Variant(PAPER.without(_LOOK_AHEAD, _LEAK), models=QUICK_MODELS),
    "true_ties": Variant(PAPER.without(_LEAK), true_ties=True, models=QUICK_MODELS),
    "all_three": Variant(PAPER.without(_LOOK_AHEAD, _LEAK), true_ties=True, models=QUICK_MODELS),
    "corrected": Variant(CORRECTED, true_ties=True),
}


LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99, 0.999)
# The columns of the paper's Figure 9A.
CRITERIA = {
    "mle": ("p_value",),
    "abr_hs": ("interval", "mean", "mode"),
    "abr_ridge": ("interval", "mean", "mode"),
    "ebr_hs": ("interval", "mean", "median", "mode"),
}
# The index of each table. `events` is "all" or "training", and `sample` is "in" or "out".
TABLES = {
    "fits": ["events", "model"],
    "estimates": ["events", "model", "term"],
    "hits": ["sample", "model", "top"],
    "traces": ["term", "chain", "draw"],
}
_PLACES = {term: place for place, term in enumerate(chain(*FAMILIES.values()))}


@dataclass(frozen=True, eq=False)
class Analysis:
    """A column called `error`, or ending in `_error`, is a Monte Carlo standard error."""

    settings: Variant
    fits: pd.DataFrame
    estimates: pd.DataFrame
    hits: pd.DataFrame
    traces: pd.DataFrame

    def summary(self, model: str, events: str = "all") -> pd.DataFrame:
        """One row for each term, with `lower` and `upper` at the level of the settings."""
        rows = self.estimates.xs(events).xs(model).dropna(axis="columns", how="all")
        return rows.assign(
            **{end: _interval_end(rows, end, self.settings.level) for end in ("lower", "upper")}
        )

    def selection(self) -> pd.DataFrame:
        """Whether each term is selected, with a column such as "abr_hs:mean" for each model and criterion."""
        rules = {"threshold": self.settings.threshold, "alpha": self.settings.alpha}
        columns = {
            f"{model}:{criterion}": select(self.summary(model), criterion, **rules)
            for model in self.settings.models
            for criterion in CRITERIA[model]
        }
        table = pd.DataFrame(columns).drop(BASELINE)
        return table.loc[sorted(table.index, key=lambda term: _PLACES.get(term, len(_PLACES)))]

    def reselected(self, **changes: Any) -> Self:
        """The same fits and hits, under those of the changes that need no new fit."""
        usable = {name: changes[name] for name in ("threshold", "alpha", "level") if name in changes}
        return replace(self, settings=replace(self.settings, **usable))

    def always_selected(self) -> list[str]:
        selection = self.selection()
        return list(selection.index[selection.all(axis="columns")])

    def hit_table(self, sample: str, column: str = "hits") -> pd.DataFrame:
        """One row for each model, and one column for each top percentage."""
        return self.hits.xs(sample)[column].unstack("top", sort=False)

    def n_scored(self, sample: str) -> int:
        return int(self.hits.xs(sample)["events"].iloc[0])


def interval_columns(level: float) -> list[str]:
    return [f"lower_{level}", f"upper_{level}"]


def _interval_end(rows: pd.DataFrame, end: str, level: float) -> np.ndarray:
    """Between the levels at hand, interpolate on the scale on which a normal interval grows linearly."""
    known = rows.filter(like=f"{end}_0.")
    widths = ndtri((1 + known.columns.str.removeprefix(f"{end}_").to_numpy(float)) / 2)
    return np.array([np.interp(ndtri((1 + level) / 2), widths, ends) for ends in known.to_numpy()])


_CATEGORICAL = ("gender", "country")


@dataclass(frozen=True)
class Overview:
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
    songs = dated(data)
    per_date = songs["date"].value_counts()
    per_artist = pd.concat([songs["sender"], songs["receiver"]]).value_counts()
    return Overview(
        n_events=len(songs),
        n_artists=len(per_artist),
        first_month=f"{songs['date'].min():%Y-%m}",
        last_month=f"{songs['date'].max():%Y-%m}",
        tied_events=int(per_date[per_date > 1].sum()),
        tied_dates=int((per_date > 1).sum()),
        single_song_artists=int((per_artist == 1).sum()),
        attributes={str(name): _spread(values) for name, values in data.actors.items()},
        by_year=_by_year(songs),
    )


def _spread(values: pd.Series) -> str:
    if values.name in _CATEGORICAL:
        return f"{values.nunique()} categories"
    return f"mean {values.mean():.1f}, sd {values.std():.1f}"


def _by_year(songs: pd.DataFrame) -> dict[str, list[int]]:
    """A song is a repeat if its two artists have worked together before, in either order."""
    repeat = pd.DataFrame(np.sort(songs[["sender", "receiver"]].to_numpy(str))).duplicated().to_numpy()
    year = songs["date"].dt.year.to_numpy()
    years = range(year.min(), year.max() + 1)
    return {
        "year": list(years),
        "new_pairs": [int((~repeat[year == each]).sum()) for each in years],
        "repeats": [int(repeat[year == each].sum()) for each in years],
    }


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
    how = Estimation.of_estimator(model)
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


def analyse(data: EventData, variant: Variant, known: dict[tuple, FitRecord] | None = None) -> Analysis:
    """`known` collects the fits, so that variants with the same data can share them."""
    history, known = data.history, {} if known is None else known
    n_training = len(history) - _test_design(data, variant.terms, variant).n_events

    def fit(n_events: int, model: str) -> FitRecord:
        key = n_events, model, replace(variant, protocol=variant.protocol.without("test_events_leak"))
        if key not in known:
            known[key] = timed_record(replace(data, history=history.head(n_events)), model, variant)
        return known[key]

    whole = {model: fit(len(history), model) for model in variant.models}
    trained = [m for m in variant.models if not (variant.protocol.test_events_leak and m == "ebr_hs")]
    return scored(data, variant.terms, variant, whole, {model: fit(n_training, model) for model in trained})


def scored(
    data: EventData,
    terms: list[str],
    variant: Variant,
    whole: dict[str, FitRecord],
    training: dict[str, FitRecord],
) -> Analysis:
    """The fits with their hits. A model with no fit to the training events predicts from its fit to all."""
    selector = (whole if variant.protocol.test_events_leak else training)["abr_ridge"]
    every = FastLikelihood(data.history, terms, variant.protocol.conventions)
    hits = {
        "in": _hits(every, whole, whole["abr_ridge"], variant),
        "out": _hits(_test_design(data, terms, variant), whole | training, selector, variant),
    }
    fits = {("all", m): fit for m, fit in whole.items()} | {("training", m): f for m, f in training.items()}
    return Analysis(
        variant,
        fits=pd.DataFrame(
            [fit.facts for fit in fits.values()], pd.MultiIndex.from_tuples(fits, names=TABLES["fits"])
        ),
        estimates=pd.concat({key: fit.estimates for key, fit in fits.items()}, names=TABLES["estimates"]),
        hits=pd.concat(hits, names=TABLES["hits"]),
        traces=_traces(whole.get("ebr_hs")),
    )


def _test_design(data: EventData, terms: list[str], variant: Variant) -> FastLikelihood:
    skip = int(variant.split * len(data.history))
    return FastLikelihood(data.history, terms, variant.protocol.conventions, skip=skip)


def _hits(
    design: FastLikelihood, fits: dict[str, FitRecord], selector: FitRecord, variant: Variant
) -> pd.DataFrame:
    """The sparse model is ABR ridge with only the terms whose mean, in `selector`, reaches the threshold."""
    point = variant.protocol.point_estimate
    vectors = {
        model: [summary["estimate" if model == "mle" else point] for summary in (fit.estimates, *fit.halves)]
        for model, fit in fits.items()
    }
    vectors[SPARSE] = [
        sparse_coefficients(vector, select(summary, "mean", threshold=variant.threshold))
        for vector, summary in zip(vectors["abr_ridge"], (selector.estimates, *selector.halves), strict=True)
    ]
    return pd.concat({model: _count(design, each) for model, each in vectors.items()})


def _count(design: FastLikelihood, vectors: list[np.ndarray]) -> pd.DataFrame:
    """The hits of the first vector. The others come from halves of the draws, and give its error."""
    numbered = {str(i): vector for i, vector in enumerate(vectors)}
    counts = hit_counts(design, numbered, ties_miss=True).set_axis(TOPS, axis=1)
    return pd.DataFrame(
        {"hits": counts.iloc[0], "events": design.n_events, "error": counts[1:].std().fillna(0)}
    )


def _traces(ebr: FitRecord | None) -> pd.DataFrame:
    """EBR's thinned draws of the term that mixes worst, and of the two that stand furthest from zero."""
    if ebr is None or ebr.trace is None:
        return pd.DataFrame(columns=[*TABLES["traces"], "value"]).set_index(TABLES["traces"])
    terms = ebr.estimates[1:]
    clearest = (terms["mean"].abs() / terms["se"]).nlargest(2).index
    shown = list(dict.fromkeys([terms["ess_bulk"].idxmin(), *clearest]))
    return pd.concat({term: ebr.trace[term] for term in shown}, names=["term"]).to_frame("value")


SEEDS = range(1, 201)
_MODEL = "abr_ridge"


def rerun_ridge(data: EventData, variant: Variant, seeds: range = SEEDS) -> pd.DataFrame:
    """A row for each cell of panels A and B that ridge gives, and a column for each seed.

    These are the draws that `fit` would give, but the seeds share one MLE and need no diagnostics.
    """
    design = FastLikelihood(data.history, variant.terms, variant.protocol.conventions)
    mle, runs = fit_mle(design, warn=False), {}
    for seed in seeds:
        draws = Estimate(design, Estimation(**choices_for(_MODEL, replace(variant, seed=seed))), mle).draws
        assert draws is not None
        summary = summarise_under(variant.protocol, _MODEL, sort_draws(draws), design.names, variant.level)
        runs[str(seed)] = _cells(design, summary.rename(papers_names(design.names)), variant)
    return pd.DataFrame(runs).astype(int).rename_axis(["row", "column"])


def _cells(design: FastLikelihood, summary: pd.DataFrame, variant: Variant) -> pd.Series:
    chosen = {f"{_MODEL}:{c}": select(summary, c, threshold=variant.threshold) for c in CRITERIA[_MODEL]}
    point = summary[variant.protocol.point_estimate]
    vectors = {_MODEL: point, SPARSE: sparse_coefficients(point, chosen[f"{_MODEL}:mean"])}
    hits = hit_counts(design, vectors, ties_miss=True)
    return pd.concat([pd.DataFrame(chosen).astype(int).stack(), hits.stack()])


FORMAT = 1
COMMAND = "remcompanion spotify --output data/results/spotify"
MANIFEST = "spotify.json"
_DIGITS = {"fits": 8}


@dataclass(frozen=True, eq=False)
class Stored:
    overview: Overview
    variants: dict[str, Analysis]
    reruns: pd.DataFrame
    provenance: dict[str, Any]


def check_writable(folder: Path) -> None:
    """Refuse a folder in which saving would replace files that are not ours, or are locked."""
    folder.mkdir(parents=True, exist_ok=True)
    in_the_way = [f"{table}.csv" for table in (*TABLES, "reruns") if (folder / f"{table}.csv").exists()]
    if in_the_way and not (folder / MANIFEST).is_file():
        raise InputError(f"{folder} holds {', '.join(in_the_way)} from other work. Choose another folder.")
    atomic.check_unlocked(folder / name for name in (MANIFEST, *in_the_way))


def save(stored: Stored, folder: Path) -> None:
    check_writable(folder)
    manifest = {
        "format": FORMAT,
        "provenance": stored.provenance,
        "variants": {name: _as_plain(results.settings) for name, results in stored.variants.items()},
        "overview": asdict(stored.overview),
    }
    with atomic.together() as changes:
        for table in TABLES:
            parts = {name: getattr(results, table) for name, results in stored.variants.items()}
            joined = pd.concat(parts, names=["variant"]).infer_objects()
            text = joined.to_csv(float_format=f"%.{_DIGITS.get(table, 5)}g", lineterminator="\n")
            changes.write_text(folder / f"{table}.csv", text)
        changes.write_text(folder / "reruns.csv", stored.reruns.to_csv(lineterminator="\n"))
        changes.write_text(folder / MANIFEST, json.dumps(manifest, indent=1) + "\n")


def load(folder: Path | None = None) -> Stored:
    """By default, the results that ship with the package."""
    folder = folder or locations.results() / "spotify"
    manifest = _read_manifest(folder)
    tables = {table: pd.read_csv(folder / f"{table}.csv") for table in TABLES}
    tables["fits"] = tables["fits"].fillna({"problems": ""})
    variants = {
        name: Analysis(
            _as_settings(plain), **{table: _part(tables[table], name, TABLES[table]) for table in TABLES}
        )
        for name, plain in manifest["variants"].items()
    }
    reruns = pd.read_csv(folder / "reruns.csv", index_col=[0, 1])
    return Stored(Overview(**manifest["overview"]), variants, reruns, manifest["provenance"])


def _read_manifest(folder: Path) -> dict[str, Any]:
    if not (folder / MANIFEST).is_file():
        raise InputError(
            f"{folder} holds no Spotify results. Make them with 'remcompanion spotify --output DIR'."
        )
    manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    if manifest["format"] > FORMAT:
        raise InputError(
            f"The results in {folder} come from a later release. Upgrade remcompanion to read them."
        )
    return manifest


def _part(table: pd.DataFrame, variant: str, index: list[str]) -> pd.DataFrame:
    return table[table["variant"] == variant].drop(columns="variant").set_index(index)


def _as_plain(settings: Variant) -> dict[str, Any]:
    return asdict(settings) | {"protocol": settings.protocol.departures}


def _as_settings(plain: dict[str, Any]) -> Variant:
    settings = Variant(**plain)
    return replace(settings, protocol=with_departures(plain["protocol"]), models=tuple(plain["models"]))


def compute() -> Stored:
    data = {true_ties: datasets.spotify(jitter=not true_ties) for true_ties in (False, True)}
    for model in MODELS:  # compiles, off the clock
        fit_model(data[False], model, replace(VARIANTS["paper"], draws=10))
    known: dict[tuple, FitRecord] = {}
    analyses = {}
    with Progress("Spotify", len(VARIANTS) + 1) as progress:
        for name, variant in VARIANTS.items():
            analyses[name] = analyse(data[variant.true_ties], variant, known)
            progress.advance()
        reruns = rerun_ridge(data[False], VARIANTS["paper"])
    return Stored(describe(data[True]), analyses, reruns, provenance.record(COMMAND))
