"""The five criteria that turn estimates into a choice of terms.

Each effect as a rate ratio over values that occur, and whether the threshold means anything on its scale.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from remcompanion.analysis.settings import ALPHA, CRITERIA, THRESHOLD, Cutoffs
from remcompanion.errors import InputError, check_choice
from remcompanion.model.model import Likelihood
from remcompanion.model.terms import BASELINE, SPLINE, Term


def select(
    summary: pd.DataFrame, criterion: str, *, threshold: float = THRESHOLD, alpha: float = ALPHA
) -> pd.Series:
    """Whether each row of a summary table is selected. The interval's level is that of the summary."""
    check_choice("criterion", criterion, CRITERIA)
    cutoffs = Cutoffs(threshold, alpha)
    if criterion == "interval":
        return (summary["lower"] > 0) | (summary["upper"] < 0)
    if criterion not in summary:
        remedy = "interval, mean, median or mode" if criterion == "p_value" else "p_value or interval"
        raise InputError(f"The criterion {criterion!r} does not apply to this method. Use {remedy}.")
    if criterion == "p_value":
        return summary["p_value"] < cutoffs.alpha
    return summary[criterion].abs() >= cutoffs.threshold


def select_by_each(summary: pd.DataFrame, criteria: Iterable[str], cutoffs: Cutoffs) -> pd.DataFrame:
    """A column for each criterion."""
    columns = {
        criterion: select(summary, criterion, threshold=cutoffs.threshold, alpha=cutoffs.alpha)
        for criterion in criteria
    }
    return pd.DataFrame(columns).rename_axis(columns="criterion")


def sparse_coefficients(estimates: pd.Series, selected: pd.Series) -> np.ndarray:
    """The estimates with unselected terms set to 0, and no refit. The baseline stays."""
    return estimates.where(selected | (estimates.index == "baseline"), 0.0).to_numpy()


_TAILS = (0.05, 0.95)
# A threshold suits an indicator, which spans 1, and a standardised normal variable, which spans 3.3.
# Standardised counts are skewed, and often span twice that.
_WIDE, _WIDE_IF_STANDARDISED, _NARROW = 4, 7, 0.25
_PLAIN = 3  # standard deviations from 0


def ranges(design: Likelihood) -> pd.DataFrame:
    """The middle 90% of each term's values at the events. Failing that all of them, or else the candidates'."""
    values = design.at_events
    # A standardised count of 0 has another value at each step, so a little variation there is none.
    least = np.where([term.standardised for term in design.terms], 1, 1e-12 * np.abs(values).max(axis=1))
    ends = np.quantile(values, _TAILS, axis=1, method="nearest")
    ends = np.where(ends[1] - ends[0] > least, ends, [values.min(axis=1), values.max(axis=1)])
    has_none = np.array([term.statistic in (BASELINE, SPLINE) for term in design.terms])
    if (is_constant := (ends[1] - ends[0] <= least) & ~has_none).any():
        rows = design.by_rows()
        extremes = [
            (block.x.min(axis=1), block.x.max(axis=1))
            for block, _ in rows.rows.thinned(rows.start, rows.stop)
        ]
        ends = np.where(is_constant, [np.min(extremes, axis=(0, 1)), np.max(extremes, axis=(0, 1))], ends)
    ends[:, has_none] = np.nan
    return pd.DataFrame({"range_from": ends[0], "range_to": ends[1]}, pd.Index(design.names, name="term"))


def with_ratios(table: pd.DataFrame, ranges: pd.DataFrame) -> pd.DataFrame:
    """A posterior's ratio is that of its median, which unlike the mean is the median of the ratio."""
    is_posterior = "median" in table
    width = (ranges["range_to"] - ranges["range_from"]).where(is_posterior | (table["note"] == ""))
    sources = {
        "rate_ratio": "median" if is_posterior else "estimate",
        "ratio_lower": "lower",
        "ratio_upper": "upper",
    }
    with np.errstate(over="ignore"):
        return table.join(ranges).assign(**{name: np.exp(table[of] * width) for name, of in sources.items()})


def scale_problems(
    summary: pd.DataFrame, terms: Sequence[Term], criterion: str, cutoffs: Cutoffs
) -> list[str]:
    """Terms on which the threshold and the interval plainly disagree, because of the term's unit."""
    if criterion in ("interval", "p_value"):
        return []
    width, size = summary["range_to"] - summary["range_from"], summary[criterion].abs()
    excludes_zero, span = select(summary, "interval"), size * width
    is_clear = excludes_zero & (size > _PLAIN * summary["se"])
    wide = np.where([term.standardised for term in terms], _WIDE_IF_STANDARDISED, _WIDE)
    missed = ~summary["selected"] & is_clear & (span >= wide * cutoffs.threshold)
    idle = summary["selected"] & ~excludes_zero & (width < _NARROW) & (span < cutoffs.threshold)
    found = {
        "Not selected, though the interval is far from 0: {}. The threshold of {:g} is for one unit of a term, and "
        "these span many. Use --criterion interval, or rescale: leave out :raw, or give a count scaling='log'.": missed,
        "Selected, though the interval includes 0: {}. The threshold of {:g} is for one unit of a term, and these span "
        "a small part of one. Use --criterion interval, or standardise them with scaling='std'.": idle,
    }
    return [
        message.format("; ".join(map(_described, summary[named].itertuples())), cutoffs.threshold)
        for message, named in found.items()
        if named.any()
    ]


def _described(row: Any) -> str:
    return (
        f"{row.Index}, a rate ratio of {row.rate_ratio:.3g} from {row.range_from:z.3g} to {row.range_to:z.3g}"
    )
