"""An experiment's results, and their scores."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from remcompanion import kinds
from remcompanion.errors import InputError, check_choice
from remcompanion.evaluation.criteria import ALPHA, THRESHOLD, Cutoffs
from remcompanion.evaluation.scores import from_counts, median_and_error
from remcompanion.evaluation.selection import select
from remcompanion.experiments.trials import KEYS, Outcomes, labels_of
from remcompanion.model.simulation import AFTER_COLLAPSE
from remcompanion.model.terms import BASELINE

ALPHAS = (0.001, 0.005, 0.01, 0.05, 0.1, 0.2, 0.3, 0.5)
_NEEDS = {"p_value": "p_value", "interval": "median", "mean": "median", "median": "median"}


class Experiment:
    """An `Experiment` is the result of `run_experiment`.

    Attributes:
        estimates: A DataFrame of all that the trials returned, after `world`, `events` and `replicate`. Numbers
            have seven significant digits.
        trials: A DataFrame with a row for each trial: its `seconds`, any `error`, its `warnings`, and whether a
            history of it `collapsed`.
        runs: A list of the command, versions, time and memory of each run that made them.
        rechecked: A DataFrame of the stored trials that were done again, with the number of their `fits` and
            their largest `difference`, as a share of what is allowed.
    """

    def __init__(
        self, outcomes: Outcomes, worlds: dict[str, Any], runs: list[dict[str, Any]], rechecked: pd.DataFrame
    ) -> None:
        def as_asked(rows: pd.DataFrame) -> pd.DataFrame:
            rows = rows.sort_values("world", key=lambda text: text.map(list(worlds).index), kind="stable")
            return rows.assign(world=[worlds[text] for text in rows["world"]]).reset_index(drop=True)

        estimates, trials = outcomes.estimates, outcomes.trials
        labels = labels_of(estimates)
        numbers = dict.fromkeys(estimates.select_dtypes("floating"), float)
        self.estimates = as_asked(estimates.fillna(dict.fromkeys(labels, "")).astype(numbers))
        self.trials = as_asked(
            trials.assign(collapsed=trials["warnings"].str.contains(AFTER_COLLAPSE, regex=False))
        )
        self.runs, self.rechecked, self._fit = runs, as_asked(rechecked), [*KEYS, *labels]

    def selections(
        self, terms: Iterable[str] | None = None, *, threshold: float = THRESHOLD, alpha: float = ALPHA
    ) -> pd.DataFrame:
        """The `estimates` but for the baseline, once for each `criterion`, with whether it `selected` the term.

        A row with a `p_value` is judged by that, and one with a `median` by its interval, mean and median.
        """
        Cutoffs(threshold, alpha)
        rows = self.estimates[self.estimates["term"] != BASELINE]
        if terms is not None:
            terms = kinds.several(kinds.text)("terms", terms)
            for term in terms:
                check_choice("term", term, rows["term"].unique())
            rows = rows[rows["term"].isin(terms)]
        parts = []
        for criterion, column in _NEEDS.items():
            if column in rows and (criterion != "interval" or {"lower", "upper"} <= set(rows)):
                # By fit, as a term with no finite MLE has no p-value, and must still count as not selected.
                judged = rows[self.estimates.groupby(self._fit)[column].transform("count")[rows.index] > 0]
                chosen = select(
                    judged.assign(mean=judged["estimate"]), criterion, threshold=threshold, alpha=alpha
                )
                parts.append(judged.assign(criterion=criterion, selected=chosen))
        if not parts:
            raise InputError(
                "The trials gave no p_value and no median to select by. Return Fit.compare's columns."
            )
        return pd.concat(parts, ignore_index=True)

    def scores(
        self, terms: Iterable[str] | None = None, *, threshold: float = THRESHOLD, alpha: float = ALPHA
    ) -> pd.DataFrame:
        """A DataFrame with a row for each fit and `criterion`, and its `tdr`, `fdr`, `distance`, `mcc` and `log_score`.

        They are [a study's scores](study.md), over the `terms` that have a `truth`. The MCC is 0 if all terms or
        none are selected, and missing if all or none are real. The criterion `tuned` is the p-value at the best of
        eight values of α, from 0.001 to 0.5. The odd replicates choose it for the even ones, and the reverse, for each
        world and size: by the distance for that score, and by the MCC for the others.
        """
        if "truth" not in self.estimates:
            raise InputError("The trials gave no column truth to score against. Give Fit.compare the truth.")
        rows = self.selections(terms, threshold=threshold, alpha=alpha).dropna(subset="truth")
        scores = [self._scored(rows, ["criterion"])]
        if len(tests := rows[rows["criterion"] == "p_value"]):
            scores.append(self._tuned(tests))
        table = pd.concat(scores, ignore_index=True)
        if "log_score" not in rows:
            return table
        return table.merge(rows.groupby(self._fit)["log_score"].first().reset_index(), "left", self._fit)

    def summary(
        self,
        terms: Iterable[str] | None = None,
        *,
        against: Mapping[str, Any] | None = None,
        threshold: float = THRESHOLD,
        alpha: float = ALPHA,
    ) -> pd.DataFrame:
        """The `scores` over the replicates: for each `metric`, a `value` and its Monte Carlo `error`.

        The value is a mean, but for the log score, where it is a median: one wild estimate can make that infinite.
        `against`, such as `{"model": "abr_hs", "criterion": "median"}` or `{"world": 50}`, gives each score's
        difference from that of the fit which differs from it only so. Paired differences have the smaller error.
        """
        keys = [*self._fit, "criterion"]
        scores = self.scores(terms, threshold=threshold, alpha=alpha).melt(keys, None, "metric", "score")
        cell = [key for key in [*keys, "metric"] if key != "replicate"]
        if against is not None:
            scores = _minus(scores, against, cell)
        rows = [
            (*key, *(median_and_error(values) if key[-1] == "log_score" else (values.mean(), values.sem())))
            for key, values in scores.groupby(cell, sort=False)["score"]
        ]
        return pd.DataFrame(rows, columns=[*cell, "value", "error"]).dropna(subset="value", ignore_index=True)

    def __repr__(self) -> str:
        worlds = ", ".join(map(str, self.trials["world"].unique()))
        return f"An experiment of {len(self.trials):,} trials, in the worlds {worlds}."

    def _scored(self, rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
        real, chosen = rows["truth"] != 0, rows["selected"]
        counted = pd.DataFrame(
            {"hits": real & chosen, "false_alarms": ~real & chosen, "real": real, "null": ~real}
        )
        counts = counted.groupby([rows[key] for key in (*self._fit, *by)], sort=False).sum()
        scores = pd.DataFrame(from_counts(*counts.to_numpy(float).T), counts.index)
        is_mixed = (counts["real"] > 0) & (counts["null"] > 0)
        return scores.assign(mcc=scores["mcc"].fillna(0).where(is_mixed)).reset_index()

    def _tuned(self, tests: pd.DataFrame) -> pd.DataFrame:
        tried = [tests.assign(alpha=alpha, selected=tests["p_value"] < alpha) for alpha in ALPHAS]
        sweep = self._scored(pd.concat(tried, ignore_index=True), ["alpha"])
        place = {number: i for i, number in enumerate(np.sort(sweep["replicate"].unique()))}
        sweep["half"] = sweep["replicate"].map(place) % 2
        cell = [*(key for key in self._fit if key != "replicate"), "half"]

        def judged(loss: pd.Series) -> pd.DataFrame:
            """Where the loss is undefined, no term is real or none null, and the other mistake decides."""
            loss = loss.fillna(sweep["fdr"]).fillna(1 - sweep["tdr"])
            means = sweep.assign(loss=loss).groupby([*cell, "alpha"], sort=False)["loss"].mean().reset_index()
            best = means.loc[means.groupby(cell, sort=False)["loss"].idxmin(), [*cell, "alpha"]]
            return sweep.merge(best.assign(half=1 - best["half"])).set_index(self._fit)

        scores = judged(-sweep["mcc"]).assign(
            distance=judged(sweep["distance"])["distance"], criterion="tuned"
        )
        return scores.drop(columns=["alpha", "half"]).reset_index()


def _minus(scores: pd.DataFrame, against: Mapping[str, Any], cell: list[str]) -> pd.DataFrame:
    if not (isinstance(against, Mapping) and against):
        raise InputError(
            'against names a fit by its columns, as in {"model": "mle", "criterion": "p_value"}.'
        )
    reference = scores
    for column, value in against.items():
        check_choice("column", column, cell[:-1])
        if not (reference[column] == value).any():
            found = ", ".join(map(str, reference[column].unique()))
            raise InputError(f"No fit to compare against has {column} {value!r}. Choose from: {found}.")
        reference = reference[reference[column] == value]
    shared = [key for key in [*cell, "replicate"] if key not in against]
    paired = scores.merge(reference[[*shared, "score"]], on=shared, suffixes=("", "_against"))
    is_same = paired["score"] == paired["score_against"]  # two infinite scores are level
    return paired.assign(score=(paired["score"] - paired["score_against"]).mask(is_same, 0))
