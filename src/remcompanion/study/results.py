"""A study's results as tidy tables, and their scores for any cut-offs."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from remcompanion.analysis.prediction import TOPS
from remcompanion.data.history import EventData
from remcompanion.data.read import read_events
from remcompanion.errors import InputError, check_choice, check_whole
from remcompanion.experiments.folder import Tables
from remcompanion.experiments.runner import checked_options, units_of
from remcompanion.experiments.scores import difference, means, scores
from remcompanion.inference.settings import ALPHA, LEVEL, THRESHOLD, Cutoffs
from remcompanion.model.formula import parse_terms
from remcompanion.model.jit import single_threaded_blas, thread_map
from remcompanion.model.terms import BASELINE, ENDOGENOUS, SHIFTS, Term
from remcompanion.study.fits import FULL, KEYS, STUDY, Replicate, Settings, select, with_intervals
from remcompanion.study.protocol import DESIGNS, DROPPED, STRENGTHS, Scenario, make_actors
from remcompanion.system import Progress, available_cores

CELL = ["design", "metric", "group", "events", "model", "criterion"]
_SELECTION = ("tdr", "fdr", "distance", "mcc")
# The paper's selection scores for each group of terms. The exogenous ones have a TDR for each strength.
_METRICS_OF = {"endogenous": _SELECTION, "exogenous": _SELECTION[1:]} | dict.fromkeys(STRENGTHS, ("tdr",))
_HITS = ("hit_in_full", "hit_out_full", "hit_in_sparse", "hit_out_sparse")
_SCORING_ONLY = ("drops_replicates", "sparse_ridge_is_full", "predicts_with_modes")
_MOST_THREADS = 4  # beyond this they only wait for the interpreter

# The fits that `recheck` makes again.
_QUICK = ("mle", "abr_ridge", "abr_hs")
_SAMPLES = {
    "paper": [("dependent", 100, 1, "ebr_hs")]
    + [(design, 800, number, estimator) for number, design in enumerate(DESIGNS, 1) for estimator in _QUICK],
    "corrected": [("dependent", 800, 1, estimator) for estimator in (*_QUICK, "abr_grouped")],
}
# In standard errors. Another machine may take a chain along another path, so posteriors get Monte Carlo room.
_MLE_TOLERANCE, _ABR_TOLERANCE, _EBR_MONTE_CARLO_ERRORS = 1e-4, 0.15, 6
_ROUGHER = {"estimate": 1, "se": 1, "median": 1, "mode": 5, "lower": 4, "upper": 4}
_HIT_TOLERANCE = 0.002


class Study:
    """The fits of a simulation study. Get one from `load_study` or `run_study`.

    Every table starts with the keys of a fit: `design`, `events` (the size of its training set), `replicate` and
    `model`. The methods that take `threshold`, `alpha` and `level` select again from the stored estimates, with
    no new fit. Like the paper, all methods leave out the fits whose column `reported` is false.
    """

    def __init__(self, settings: Settings, tables: Tables, runs: list[dict[str, Any]]) -> None:
        self._settings, self._protocol, self._tables, self._runs = settings, settings.protocol, tables, runs
        self._rescored: dict[Cutoffs, pd.DataFrame] = {}

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """A row for each term of each fit, with the [stored columns](study.md#the-folder), and those of `terms`.

        `reported` is false for the few replicates that the paper's protocol drops.
        """
        rows = self._tables["estimates"]
        return self._marked(pd.concat([self._about(rows), rows.drop(columns=[*KEYS, "term"])], axis=1))

    @cached_property
    def predictions(self) -> pd.DataFrame:
        """The [stored](study.md#the-folder) hit rates and log scores, with sparse models at the paper's cut-offs.

        For other cut-offs, use `scores`.
        """
        return self._marked(self._tables["predictions"])

    @cached_property
    def fits(self) -> pd.DataFrame:
        """A row for each fit, with its `seconds` of processor time, and its `error` if it failed."""
        return self._marked(self._tables["fits"])

    @cached_property
    def terms(self) -> pd.DataFrame:
        """The fitted terms, by name: their `truth`, `group` (baseline, endogenous or exogenous) and `family`."""
        truth = pd.Series(self._settings.truth).rename_axis("term")
        parsed = (Term(BASELINE), *parse_terms(truth.index, make_actors()))
        group = np.select(
            [truth.index == BASELINE, truth.index.isin(ENDOGENOUS)], [BASELINE, "endogenous"], "exogenous"
        )
        return pd.DataFrame({"truth": truth, "group": group, "family": [term.family for term in parsed]})

    @property
    def settings(self) -> dict[str, Any]:
        """The `protocol`, the `departures` that it keeps, `n_actors`, the true `effects`, `draws` and `seed`."""
        return {
            "protocol": self._protocol.preset,
            "departures": [name for name, is_on in asdict(self._protocol).items() if is_on],
            "n_actors": self._settings.scenario.n_actors,
            "effects": dict(self._settings.scenario.effects),
            "draws": self._settings.abr_draws,
            "seed": self._settings.seed,
        }

    @property
    def runs(self) -> list[dict[str, Any]]:
        """The command, versions, machine, time and peak memory of each run that made these fits."""
        return list(self._runs)

    def subset(
        self,
        *,
        designs: str | Iterable[str] | None = None,
        events: int | str | Iterable[int] | None = None,
        replicates: int | str | Iterable[int] | None = None,
        models: str | Iterable[str] | None = None,
    ) -> "Study":
        """A part of the study, named as for `run_study`. Asking for what it lacks is an error."""
        given = {"designs": designs, "events": events, "replicates": replicates, "models": models}
        tables, columns = self._tables, dict(zip(given, KEYS, strict=True))
        for name, wanted in checked_options(given).items():
            present = self._tables["fits"][columns[name]].unique().tolist()
            if lacking := [value for value in wanted if value not in present]:
                has = f"{min(present)} to {max(present)}" if name == "replicates" else str(present)[1:-1]
                raise InputError(f"This study's {name} are {has}, not {lacking[0]!r}. run_study can add it.")
            tables = {table: rows[rows[columns[name]].isin(wanted)] for table, rows in tables.items()}
        if tables["estimates"].empty:
            raise InputError("This study has no fit of that combination. run_study can add it.")
        return Study(self._settings, tables, self._runs)

    def without(self, *departures: str) -> "Study":
        """The same fits, scored without departures that bear on the scoring alone.

        These are `"drops_replicates"`, `"sparse_ridge_is_full"` and `"predicts_with_modes"`. Any other one needs
        new fits, from `run_study(without=...)`.
        """
        protocol = self._protocol.without(*departures)
        if protocol.without(*_SCORING_ONLY) != self._protocol.without(*_SCORING_ONLY):
            raise InputError(f"Only {', '.join(_SCORING_ONLY)} need no new fits. Use run_study(without=...).")
        return Study(replace(self._settings, protocol=protocol), self._tables, self._runs)

    def selections(
        self, *, threshold: float = THRESHOLD, alpha: float = ALPHA, level: float = LEVEL
    ) -> pd.DataFrame:
        """A row for each term of each fit and each `criterion`, with whether the term is `selected`.

        The baseline is never up for selection, and has no rows.
        """
        cutoffs, estimates, parts = Cutoffs(threshold, alpha, level), self._reported["estimates"], []
        for _, rows in estimates[estimates["term"] != BASELINE].groupby("model", sort=False):
            about, chosen = self._about(rows), select(rows, self._protocol, cutoffs)
            parts += [about.assign(criterion=criterion, selected=chosen[criterion]) for criterion in chosen]
        return pd.concat(parts, ignore_index=True)

    def intervals(self, level: float = LEVEL) -> pd.DataFrame:
        """A row for each term of each fit, with the `lower` and `upper` end of its interval, at 0.5 to 0.999."""
        rows = with_intervals(self._reported["estimates"], self._protocol, Cutoffs(level=level).level)
        return self._about(rows).assign(lower=rows["lower"], upper=rows["upper"])

    def errors(self) -> pd.DataFrame:
        """A row for each term of each fit, with its `error`: the estimate minus the truth.

        A Bayesian estimate is the posterior mode under the paper's protocol, and otherwise the mean.
        """
        rows = self._reported["estimates"]
        point = rows["estimate"].where(rows["model"] == "mle", rows[self._protocol.point("bayesian")])
        return self._about(rows).assign(error=lambda about: point - about["truth"])

    def scores(
        self, *metrics: str, threshold: float = THRESHOLD, alpha: float = ALPHA, level: float = LEVEL
    ) -> pd.DataFrame:
        """Each fit's `score`, with a row for each `metric`, `group` and `criterion`. An undefined one is NaN.

        Args:
            metrics: By default, all. `"tdr"`, `"fdr"`, `"distance"` and `"mcc"` score the selection, in the groups
                `endogenous` and `exogenous`, which `tdr` splits into `weak`, `moderate` and `strong`.
                `"hit_in_full"`, `"hit_out_full"`, `"hit_in_sparse"` and `"hit_out_sparse"` are hit rates, in the
                groups `top20`, `top10` and `top5`. A full model has the criterion `none`. For sparse models at
                other cut-offs than the stored ones, each history is replayed, which for a whole study takes minutes.
        """
        cutoffs, wanted = Cutoffs(threshold, alpha, level), _wanted(metrics, *_SELECTION, *_HITS)
        parts = self._selection_scores(cutoffs) if wanted & set(_SELECTION) else []
        if wanted & set(_HITS):
            is_sparse = any(metric.endswith("sparse") for metric in wanted)
            parts += self._hits(self._predicted(cutoffs) if is_sparse else self._reported["predictions"])
        rows = pd.concat(parts)[[*KEYS, "criterion", "metric", "group", "score"]]
        return rows[rows["metric"].isin(wanted)].reset_index(drop=True)

    def tables(
        self, *metrics: str, threshold: float = THRESHOLD, alpha: float = ALPHA, level: float = LEVEL
    ) -> pd.DataFrame:
        """The cells of the paper's tables, as in `tables.csv`: each mean `value`, and its error as `parenthesis`.

        Args:
            metrics: Those of `scores`, and `"bias"`, whose `parenthesis` is the variance. By default, all.
        """
        wanted, parts = _wanted(metrics, *_SELECTION, "bias", *_HITS), []
        if "bias" in wanted:  # the paper's tables leave out the shifts
            errors = self.errors()
            errors = errors.loc[~errors["term"].isin(SHIFTS), [*KEYS, "error"]]
            pooled = errors.groupby(["design", "events", "model"], sort=False, as_index=False)["error"]
            cells = pooled.agg(value="mean", parenthesis="var")
            cells = cells.assign(metric="bias", group="all", criterion=FULL)
            parts.append(cells[[*CELL, "value", "parenthesis"]])
        if wanted - {"bias"}:
            rows = self.scores(*wanted - {"bias"}, threshold=threshold, alpha=alpha, level=level)
            parts.append(means(rows, CELL, count_undefined=True).rename(columns={"error": "parenthesis"}))
        return pd.concat(parts).sort_values(CELL[:4], kind="stable", ignore_index=True)

    def history(self, replicate: int, events: int, design: str = "dependent") -> EventData:
        """The training set of one fit, made again from its seed, with the actors that the fit had at risk."""
        check_choice("design", design, DESIGNS)
        check_whole("replicate", replicate, 1, 10_000)
        check_whole("events", events, 2, 100_000)
        history = Replicate(self._settings, design, events, replicate).training_history
        known: dict[str, Any] = {"risk_set": "all", "undirected": False, "ordinal": False}
        return read_events(history.to_frame(), history.actors, origin=0, **known)

    def recheck(self) -> pd.DataFrame:
        """Compute a few of the fits again from their seeds, and raise a `RuntimeError` if they differ.

        Returns:
            For each of those fits, the largest difference as a share of what rounding and Monte Carlo error allow.
        """
        held, gaps = STUDY.held(self._tables), {}
        first = next(self._tables["estimates"][KEYS].itertuples(index=False, name=None))
        for unit in units_of([key for key in _SAMPLES[self._protocol.preset] if key in held] or [first]):
            replicate = Replicate(self._settings, *unit[0][:3])
            fresh = replicate.fit([key[3] for key in unit])
            for key in unit:
                gaps[key] = _differences(replicate, STUDY.only(self._tables, [key]), STUDY.only(fresh, [key]))
        table = pd.DataFrame(gaps, ["estimates", "hit rates"]).T.rename_axis(KEYS).sort_index()
        if not (table <= 1).all(axis=None):
            raise RuntimeError(
                f"The stored study no longer agrees with the code. Differences as a share of those allowed:\n{table}\n"
                "If the change is meant, delete the study's folder and run the commands in its study.json again."
            )
        return table

    def __repr__(self) -> str:
        fits, sizes = self.fits, ", ".join(map(str, sorted(set(self.fits["events"]))))
        return (
            f"A study of {len(fits):,} fits under the protocol {self._protocol.name}.\n"
            f"Designs: {', '.join(fits['design'].unique())}. Events: {sizes}. "
            f"Replicates: {fits['replicate'].nunique()}.\nModels: {', '.join(fits['model'].unique())}."
        )

    def _about(self, estimates: pd.DataFrame) -> pd.DataFrame:
        """The keys of these rows, and what `terms` says of each."""
        return estimates[[*KEYS, "term"]].join(self.terms, on="term")

    def _is_reported(self, rows: pd.DataFrame) -> np.ndarray:
        """The replicates that the protocol drops are histories of the paper's own scenario."""
        if self._protocol.drops_replicates and self._settings.scenario == Scenario():
            return ~pd.MultiIndex.from_frame(rows[KEYS[:3]]).isin(DROPPED)
        return np.ones(len(rows), bool)

    def _marked(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(reported=self._is_reported(rows)).reset_index(drop=True)

    @cached_property
    def _reported(self) -> Tables:
        kept = {name: rows[self._is_reported(rows)] for name, rows in self._tables.items()}
        if kept["estimates"].empty:
            raise InputError(
                "The paper's protocol drops each of these replicates at these sizes. "
                "Choose other replicates, or the protocol 'corrected'."
            )
        return {name: rows.reset_index(drop=True) for name, rows in kept.items()}

    def _selection_scores(self, cutoffs: Cutoffs) -> list[pd.DataFrame]:
        """An exogenous effect counts for the strength that is nearest to its size."""
        truth, groups, parts = self.terms["truth"].to_numpy(), self.terms["group"].to_numpy(), []
        nearest = np.abs(np.abs(truth)[:, None] - list(STRENGTHS.values())).argmin(axis=1)
        strengths = np.where(groups == "exogenous", np.array(list(STRENGTHS))[nearest], "")
        for _, rows in self._reported["estimates"].groupby("model", sort=False):
            keys, chosen = rows[KEYS].iloc[:: len(truth)], select(rows, self._protocol, cutoffs)
            numbers, terms = np.divmod(np.arange(len(rows)), len(truth))  # each fit has every term, in order
            for criterion, group in product(chosen, _METRICS_OF):
                members = np.flatnonzero(((groups == group) | (strengths == group))[terms])
                selected = chosen[criterion].to_numpy()[members]
                values = scores(selected, truth[terms[members]], numbers[members], len(keys))
                cell = keys.assign(criterion=criterion, group=group)
                parts += [cell.assign(metric=metric, score=values[metric]) for metric in _METRICS_OF[group]]
        return parts

    def _predicted(self, cutoffs: Cutoffs) -> pd.DataFrame:
        """With the sparse models of these cut-offs. Nothing is fitted again, but each history may be replayed."""
        stored = self._reported["predictions"]
        if cutoffs == Cutoffs() and (self._has_its_point(stored) | (stored["criterion"] == FULL)).all():
            return stored

        def replay(training_set: tuple[Any, pd.DataFrame]) -> pd.DataFrame:
            key, estimates = training_set
            progress.advance()
            return Replicate(self._settings, *key).predict(estimates, cutoffs)

        if cutoffs not in self._rescored:
            sets = list(self._reported["estimates"].groupby(KEYS[:3], sort=False))
            print(f"Scoring the sparse models of {len(sets):,} training sets again.")
            with single_threaded_blas(), Progress("Scoring", len(sets)) as progress:
                parts = list(thread_map(replay, sets, min(available_cores(), _MOST_THREADS)))
            self._rescored[cutoffs] = pd.concat(parts, ignore_index=True)
        return self._rescored[cutoffs]

    def _has_its_point(self, predictions: pd.DataFrame) -> pd.Series:
        return predictions["point"] == predictions["model"].map(self._protocol.point)

    def _hits(self, predictions: pd.DataFrame) -> list[pd.DataFrame]:
        rows = predictions[self._has_its_point(predictions)]
        if self._protocol.sparse_ridge_is_full:
            ridge = rows[rows["model"] == "abr_ridge"]
            full = ridge[ridge["criterion"] == FULL].drop(columns="criterion")
            rows = pd.concat([rows.drop(ridge.index), ridge[[*KEYS, "criterion"]].merge(full)])
        parts, kind = [], np.where(rows["criterion"] == FULL, "full", "sparse")
        for sample in ("in", "out"):
            cell = rows[[*KEYS, "criterion"]].assign(metric=np.char.add(f"hit_{sample}_", kind))
            parts += [cell.assign(group=f"top{top}", score=rows[f"{sample}_top{top}"]) for top in TOPS]
        return parts


def _wanted(metrics: tuple[str, ...], *known: str) -> set[str]:
    for metric in metrics:
        check_choice("metric", metric, known)
    return set(metrics or known)


def _differences(replicate: Replicate, stored: Tables, fresh: Tables) -> list[float]:
    """Of one fit's estimates, and of its hit rates. Those come from the stored estimates, free of Monte Carlo error."""
    old, hits = stored["estimates"], stored["predictions"]
    tolerances = {"mle": _MLE_TOLERANCE, "ebr_hs": _EBR_MONTE_CARLO_ERRORS * np.sqrt(2 / old["ess_bulk"])}
    allowed = old["se"] * tolerances.get(old["model"].iloc[0], _ABR_TOLERANCE)
    slack = dict.fromkeys(hits.filter(like="_top"), max(_HIT_TOLERANCE, 1.5 / replicate.events))
    return [
        difference(old, fresh["estimates"], ["term"], {name: allowed * n for name, n in _ROUGHER.items()}),
        difference(hits, replicate.predict(old, Cutoffs()), ["criterion"], slack),
    ]
