"""An experiment's summary as a figure, as a table, and as numbers for prose."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rembook import page, stored, style, words
from remcompanion import Experiment

# A rule's name in a page's code, then its model, criterion, label, colour and marker.
_RULES = {
    "p": ("mle", "p_value", "MLE, p < 0.05", style.INK, "o"),
    "tuned": ("mle", "tuned", "MLE, tuned α", style.GREY, "o"),
    "interval": ("abr_hs", "interval", "Horseshoe, interval", style.PURPLE, "D"),
    "mean": ("abr_hs", "mean", "Horseshoe, mean", style.VERMILION, "v"),
    "median": ("abr_hs", "median", "Horseshoe, median", style.ORANGE, "^"),
    "ridge": ("abr_ridge", "mean", "Ridge, mean", style.BLUE, "s"),
    "ebr": ("ebr_hs", "median", "EBR horseshoe, median", style.GREEN, "X"),
}
THRESHOLD = 0.1  # the paper's
_METRICS = {"mcc": "MCC", "distance": "Distance", "fdr": "FDR", "log_score": "Log score gap"}
_BETTER = {"mcc": 1, "distance": -1, "log_score": 1, "tdr": 1, "fdr": -1}


class Summary:
    """`Experiment.summary` as it is and `against` a reference, looked up by metric, rule, and value of `by`."""

    def __init__(self, levels: pd.DataFrame, gaps: pd.DataFrame, by: str = "world") -> None:
        self.by = by
        self._whole = levels.merge(gaps.rename(columns={"value": "gap", "error": "gap_error"}), "left")
        self._levels, self._gaps = (_by_rule(rows, by) for rows in (levels, gaps))

    def level(self, metric: str, rule: str, row: Any, events: int) -> words.Uncertain:
        return words.Uncertain(*self._levels.loc[(metric, rule, row, events)])

    def gap(self, metric: str, rule: str, row: Any, events: int) -> words.Uncertain:
        return words.Uncertain(*self._gaps.loc[(metric, rule, row, events)])

    def leads(self, metric: str) -> pd.Series:
        """By rule, row and size: 1 if better than the reference by two standard errors, −1 if worse, or else 0."""
        signs = self._gaps.loc[metric].apply(lambda gap: words.Uncertain(*gap).sign, axis=1)
        return _BETTER[metric] * signs

    def show(
        self,
        subject: str,
        name: str,
        *,
        reference: str = "the horseshoe's",
        rows: Mapping[Any, str] | None = None,
        metrics: Sequence[str] = ("mcc", "distance", "log_score"),
    ) -> None:
        """The figure, and its table. `rows` labels the values of `by`, and gives their order."""
        shown = pd.concat(
            {
                metric: (self._gaps if metric == "log_score" else self._levels).loc[metric]
                for metric in metrics
            }
        )
        rows = rows or {row: str(row) for row in self._whole[self.by].unique()}
        page.figure(
            _dots(shown, rows, metrics),
            f"{subject} The log score is given as its gap from {reference} on the same history. Bars reach two "
            "Monte Carlo standard errors to each side.",
            alt=f"Dot charts of {page.listing(map(_METRICS.get, metrics))}, for each number of events. {subject}",
            name=name,
        )
        page.table(
            _cells(shown, rows, metrics),
            "The figure's values, with their Monte Carlo standard errors. The file has every rule and measure, and "
            "their paired gaps.",
            name=name,
            csv=self._whole,
            fold="The numbers",
        )


def _by_rule(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    names = pd.DataFrame(
        [(name, *rule[:2]) for name, rule in _RULES.items()], None, ["rule", "model", "criterion"]
    )
    return rows.merge(names).set_index(["metric", "rule", by, "events"])[["value", "error"]].sort_index()


def _cell(metric: str, value: float, error: float) -> str:
    digits = 4 if metric == "log_score" else 3  # in a long history the gaps are about 0.001
    return words.number(value, digits) + (f" ({error:.{digits}f})" if np.isfinite(error) else "")


def _cells(shown: pd.DataFrame, rows: Mapping[Any, str], metrics: Sequence[str]) -> pd.DataFrame:
    cells = shown.apply(lambda row: _cell(row.name[0], row["value"], row["error"]), axis=1).unstack("rule")
    order = product(metrics, rows, sorted(shown.index.unique("events")))
    cells = cells.loc[
        [key for key in order if key in cells.index], [rule for rule in _RULES if rule in cells]
    ]
    cells.index = pd.MultiIndex.from_tuples(
        [(_METRICS[metric], rows[row], f"{size:,}") for metric, row, size in cells.index],
        names=["", "", "Events"],
    )
    return cells.rename(columns=lambda rule: _RULES[rule][2]).rename_axis(columns=None)


def _dots(shown: pd.DataFrame, rows: Mapping[Any, str], metrics: Sequence[str]) -> Figure:
    sizes = sorted(shown.index.unique("events"))
    rules = [rule for rule in _RULES if rule in shown.index.unique("rule")]
    height = 0.7 + len(sizes) * (0.75 + len(rows) * (0.1 + 0.065 * len(rules)))
    figure, axes = plt.subplots(
        len(sizes), len(metrics), figsize=(style.WIDTH, height), sharey=True, squeeze=False
    )
    keys = {}
    for (metric, rule, size), part in shown.groupby(level=[0, "rule", "events"]):
        if metric == "log_score" and rule in ("tuned", "interval", "mean"):  # they share another rule's fit
            continue
        part = part.droplevel([0, "rule", "events"]).reindex(list(rows))
        _, _, label, colour, marker = _RULES[rule]
        heights = np.arange(len(rows)) + 0.8 * ((rules.index(rule) + 0.5) / len(rules) - 0.5)
        ax = axes[sizes.index(size), metrics.index(metric)]
        keys[rule] = ax.errorbar(
            part["value"],
            heights,
            xerr=2 * part["error"],
            color=colour,
            fmt=marker,
            elinewidth=1,
            label=label,
        )
    for (down, across), ax in np.ndenumerate(axes):
        metric = metrics[across]
        ax.set_title(f"{_METRICS[metric]}\n{sizes[down]:,} events")
        if down == len(sizes) - 1:
            ax.set_xlabel("higher is better" if _BETTER[metric] > 0 else "lower is better", fontsize=9)
        ax.set_yticks(range(len(rows)), map(style.literal, rows.values()))
        ax.set_ylim(len(rows) - 0.5, -0.5)
        ax.xaxis.set_major_locator(MaxNLocator(6 - len(metrics)))
        ax.grid(False, axis="y")
        for band in range(0, len(rows), 2):
            ax.axhspan(band - 0.5, band + 0.5, color="#F3F3F3", linewidth=0, zorder=0)
    figure.legend(
        handles=[keys[rule] for rule in rules], loc="outside upper center", ncols=min(len(rules), 3)
    )
    return figure


def say_origin(experiment: Experiment, *, simulated: bool = True) -> None:
    """How the trials went, where they come from, and which were done again."""
    trials, again = experiment.trials, experiment.rechecked
    made = [
        f"on {run['made'][:10]} with remcompanion {run['versions']['remcompanion']} by {page.code(run['command'])}"
        for run in experiment.runs
    ]
    counts = {
        "failed": trials["error"] != "",
        **({"had a history that collapses": trials["collapsed"]} if simulated else {}),
        "had a term with no finite MLE": trials["warnings"].str.contains("No finite estimate"),
        "had chains that did not settle": trials["warnings"].str.contains("have not settled"),
    }
    page.note(
        f"Of {words.counted(len(trials), 'trial')}, "
        + page.listing(f"{found.sum() or 'none'} {what}" for what, found in counts.items())
        + f". They took {words.duration(trials['seconds'].sum())} on one core, and were made "
        + f"{page.listing(dict.fromkeys(made))}. "
        + (
            f"This page did {words.counted(len(again), 'trial')} again, with "
            f"{words.counted(int(again['fits'].sum()), 'fit')}, and found the stored values."
            if len(again)
            else "This page did none of them again."
        ),
        "Where these results come from",
    )


def apollo_effects() -> dict[str, float]:
    """What the horseshoe's median selects in the pruned model of Apollo 13, from that chapter's stored results."""
    rows = stored.experiment_estimates("15_apollo")
    rows = rows.query("world == 'pruned' and part == 'effects' and model == 'abr_hs' and term != 'baseline'")
    rows = rows[rows["median"].abs() >= THRESHOLD]
    return {term: round(float(size), 2) for term, size in zip(rows["term"], rows["estimate"], strict=True)}
