"""A study's results as tidy tables, and their scores for any cut-offs."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from remcompanion.errors import InputError, check_choice, check_whole
from remcompanion.evaluation.criteria import ALPHA, LEVEL, THRESHOLD, Cutoffs
from remcompanion.events.reading import EventData, read_events
from remcompanion.model.formula import parse_terms
from remcompanion.model.terms import BASELINE, ENDOGENOUS, Term
from remcompanion.paper.generator import DESIGNS, make_actors
from remcompanion.study import recheck, request, rescore, scores, tables
from remcompanion.study.intervals import limits
from remcompanion.study.plan import KEYS
from remcompanion.study.replicate import Replicate
from remcompanion.study.results import Results
from remcompanion.study.selecting import selections

_SELECTION = ("tdr", "fdr", "distance", "mcc")
_HITS = ("hit_in_full", "hit_out_full", "hit_in_sparse", "hit_out_sparse")
_SCORING_ONLY = ("drops_replicates", "sparse_ridge_is_full", "predicts_with_modes")


class Study:
    """The fits of a simulation study. Get one from `load_study` or `run_study`.

    Every table starts with the keys of a fit: `design`, `events` (the size of its training set), `replicate` and
    `model`. The methods that take `threshold`, `alpha` and `level` select again from the stored estimates, with
    no new fit. Like the paper, all methods leave out the fits whose column `reported` is false.
    """

    def __init__(self, results: Results, runs: list[dict[str, Any]]) -> None:
        self._results, self._runs, self._protocol = results, runs, results.settings.protocol
        self._rescored: dict[Cutoffs, Results] = {}

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """A row for each term of each fit, with the [stored columns](study.md#the-folder), and those of `terms`.

        `reported` is false for the few replicates that the paper's protocol drops.
        """
        return self._marked(self._with_truth(self._results.estimates))

    @cached_property
    def predictions(self) -> pd.DataFrame:
        """The [stored](study.md#the-folder) hit rates and log scores, with sparse models at the paper's cut-offs.

        For other cut-offs, use `scores`.
        """
        return self._marked(self._results.predictions)

    @cached_property
    def fits(self) -> pd.DataFrame:
        """A row for each fit, with its `seconds` of processor time, and its `error` if it failed."""
        return self._marked(self._results.fits)

    @cached_property
    def terms(self) -> pd.DataFrame:
        """The fitted terms, by name: their `truth`, `group` (baseline, endogenous or exogenous) and `family`."""
        truth = pd.Series(self._results.settings.truth).rename_axis("term")
        parsed = (Term(BASELINE), *parse_terms(truth.index, make_actors()))
        group = np.select(
            [truth.index == BASELINE, truth.index.isin(ENDOGENOUS)], [BASELINE, "endogenous"], "exogenous"
        )
        return pd.DataFrame({"truth": truth, "group": group, "family": [term.family for term in parsed]})

    @property
    def settings(self) -> dict[str, Any]:
        """The `protocol`, the `departures` that it keeps, `n_actors`, the true `effects`, `draws` and `seed`."""
        settings = self._results.settings
        return {
            "protocol": self._protocol.preset,
            "departures": list(self._protocol.departure_names),
            "n_actors": settings.scenario.n_actors,
            "effects": dict(settings.scenario.effects),
            "draws": settings.abr_draws,
            "seed": settings.seed,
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
        results, columns = self._results, dict(zip(given, KEYS, strict=True))
        for name, wanted in request.checked_options(given).items():
            present = self._results.fits[columns[name]].unique().tolist()
            if lacking := [value for value in wanted if value not in present]:
                has = f"{min(present)} to {max(present)}" if name == "replicates" else str(present)[1:-1]
                raise InputError(
                    f"This study's {name} are {has}, and not {lacking[0]!r}. run_study can add it."
                )
            results = results.where(lambda rows, column=columns[name], kept=wanted: rows[column].isin(kept))
        if results.estimates.empty:
            raise InputError("This study has no fit of that combination. run_study can add it.")
        return Study(results, self._runs)

    def without(self, *departures: str) -> "Study":
        """The same fits, scored without departures that bear on the scoring alone.

        These are `"drops_replicates"`, `"sparse_ridge_is_full"` and `"predicts_with_modes"`. Any other one needs
        new fits, from `run_study(without=...)`.
        """
        protocol = self._protocol.without(*departures)
        if protocol.without(*_SCORING_ONLY) != self._protocol.without(*_SCORING_ONLY):
            raise InputError(f"Only {', '.join(_SCORING_ONLY)} need no new fits. Use run_study(without=...).")
        settings = replace(self._results.settings, protocol=protocol)
        return Study(replace(self._results, settings=settings), self._runs)

    def selections(
        self, *, threshold: float = THRESHOLD, alpha: float = ALPHA, level: float = LEVEL
    ) -> pd.DataFrame:
        """A row for each term of each fit and each `criterion`, with whether the term is `selected`.

        The baseline is never up for selection, and has no rows.
        """
        cutoffs, rows, parts = Cutoffs(threshold, alpha, level), self._reported.estimates, []
        for _, estimates in rows[rows["term"] != BASELINE].groupby("model", sort=False):
            keys = self._with_truth(estimates[[*KEYS, "term"]])
            chosen = selections(estimates, self._protocol, cutoffs)
            parts += [keys.assign(criterion=name, selected=column) for name, column in chosen.items()]
        return pd.concat(parts, ignore_index=True)

    def intervals(self, level: float = LEVEL) -> pd.DataFrame:
        """A row for each term of each fit, with the `lower` and `upper` end of its interval, at 0.5 to 0.999."""
        rows = self._reported.estimates
        lower, upper = limits(rows, Cutoffs(level=level).level, self._protocol.equal_tailed)
        return self._with_truth(rows[[*KEYS, "term"]]).assign(lower=lower, upper=upper).reset_index(drop=True)

    def errors(self) -> pd.DataFrame:
        """A row for each term of each fit, with its `error`: the estimate minus the truth.

        A Bayesian estimate is the posterior mode under the paper's protocol, and otherwise the mean.
        """
        rows = scores.errors(self._reported, without=())
        return self._with_truth(rows[[*KEYS, "term"]]).assign(error=rows["score"]).reset_index(drop=True)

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
        cutoffs, wanted, parts = Cutoffs(threshold, alpha, level), set(metrics or _SELECTION + _HITS), []
        for metric in metrics:
            check_choice("metric", metric, _SELECTION + _HITS)
        if wanted & set(_SELECTION):
            parts.append(scores.selection(self._reported, cutoffs))
        if wanted & set(_HITS):
            is_sparse = any(metric.endswith("sparse") for metric in wanted)
            parts.append(scores.hits(self._predicted(cutoffs) if is_sparse else self._reported))
        rows = pd.concat(parts)[[*KEYS, "criterion", "metric", "group", "score"]]
        return rows[rows["metric"].isin(wanted)].reset_index(drop=True)

    def tables(
        self, *metrics: str, threshold: float = THRESHOLD, alpha: float = ALPHA, level: float = LEVEL
    ) -> pd.DataFrame:
        """The cells of the paper's tables, as in `tables.csv`: each mean `value`, and its error as `parenthesis`.

        Args:
            metrics: Those of `scores`, and `"bias"`, whose `parenthesis` is the variance. By default, all.
        """
        for metric in metrics:
            check_choice("metric", metric, (*_SELECTION, "bias", *_HITS))
        wanted = metrics or (*_SELECTION, "bias", *_HITS)
        parts = [tables.bias_table(self._reported)] if "bias" in wanted else []
        if averaged := [metric for metric in wanted if metric != "bias"]:
            parts.append(
                tables.averaged(self.scores(*averaged, threshold=threshold, alpha=alpha, level=level))
            )
        return tables.in_order(pd.concat(parts))

    def history(self, replicate: int, events: int, design: str = "dependent") -> EventData:
        """The training set of one fit, made again from its seed, with the actors that the fit had at risk."""
        check_choice("design", design, DESIGNS)
        check_whole("replicate", replicate, 1, 10_000)
        check_whole("events", events, 2, 100_000)
        history = Replicate(self._results.settings, design, events, replicate).training_history
        return read_events(history.to_frame(), history.actors, origin=0)

    def recheck(self) -> pd.DataFrame:
        """Compute a few of the fits again from their seeds, and raise a `RuntimeError` if they differ.

        Returns:
            For each of those fits, the largest difference as a share of what rounding and Monte Carlo error allow.
        """
        return recheck.recheck(self._results)

    def __repr__(self) -> str:
        fits, sizes = self._results.fits, ", ".join(map(str, sorted(set(self._results.fits["events"]))))
        return (
            f"A study of {len(fits):,} fits under the protocol {self._protocol.name}.\n"
            f"Designs: {', '.join(fits['design'].unique())}. Events: {sizes}. "
            f"Replicates: {fits['replicate'].nunique()}.\nModels: {', '.join(fits['model'].unique())}."
        )

    @cached_property
    def _reported(self) -> Results:
        results = self._results.as_reported()
        if results.estimates.empty:
            raise InputError(
                "The paper's protocol drops each of these replicates at these sizes. "
                "Choose other replicates, or the protocol 'corrected'."
            )
        return results

    def _predicted(self, cutoffs: Cutoffs) -> Results:
        if cutoffs not in self._rescored:
            self._rescored[cutoffs] = rescore.with_cutoffs(self._reported, cutoffs)
        return self._rescored[cutoffs]

    def _with_truth(self, rows: pd.DataFrame) -> pd.DataFrame:
        first = [*KEYS, "term", *self.terms.columns]
        joined = rows.join(self.terms, on="term")
        return joined[[*first, *joined.columns.drop(first)]]

    def _marked(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(reported=self._results.is_reported(rows)).reset_index(drop=True)
