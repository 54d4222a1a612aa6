"""From estimates to a choice of terms, and to rate ratios, which show whether a threshold suits a term's unit."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from remcompanion.inference.settings import Cutoffs
from remcompanion.model.likelihood import Likelihood
from remcompanion.model.terms import BASELINE, SPLINE, Term

# A threshold suits an indicator, which spans 1, and a standardised normal variable, which spans 3.3.
# Standardised counts are skewed, and often span twice that.
_WIDE, _WIDE_IF_STANDARDISED, _NARROW = 4, 7, 0.25
_PLAIN = 3  # standard deviations from 0


@dataclass(frozen=True, kw_only=True)
class Rule(Cutoffs):
    """One criterion, with the cut-offs."""

    criterion: str

    @property
    def is_by_size(self) -> bool:
        return self.criterion not in ("interval", "p_value")

    def __str__(self) -> str:
        if self.is_by_size:
            return f"|posterior {self.criterion}| >= {self.threshold:g}"
        if self.criterion == "p_value":
            return f"p < {self.alpha:g}"
        return f"the {100 * self.level:g}% interval excludes 0"


def select_by_each(summary: pd.DataFrame, criteria: Iterable[str], cutoffs: Cutoffs) -> pd.DataFrame:
    """Whether each row is selected, with a column for each criterion. The interval's level is the summary's."""
    selected = {}
    for criterion in criteria:
        if criterion == "interval":
            selected[criterion] = (summary["lower"] > 0) | (summary["upper"] < 0)
        elif criterion == "p_value":
            selected[criterion] = summary["p_value"] < cutoffs.alpha
        else:
            selected[criterion] = summary[criterion].abs() >= cutoffs.threshold
    return pd.DataFrame(selected).rename_axis(columns="criterion")


def sparse_coefficients(estimates: pd.Series, selected: pd.Series) -> np.ndarray:
    """The estimates with unselected terms set to 0, and no refit. The baseline stays."""
    return estimates.where(selected | (estimates.index == BASELINE), 0.0).to_numpy()


def is_estimate(summary: pd.DataFrame) -> pd.Series:
    """A maximum likelihood value with a note is only where the search stopped. A posterior always has an answer."""
    return (summary["note"] == "") | ("median" in summary)


def ranges(likelihood: Likelihood) -> pd.DataFrame:
    """The middle 90% of each term's values at the events. Failing that all of them, or else the candidates'."""
    values, terms = likelihood.at_events, likelihood.terms
    # A standardised count of 0 has another value at each step, so a little variation there is none.
    least = np.where([term.standardised for term in terms], 1, 1e-12 * np.abs(values).max(axis=1))
    ends = np.quantile(values, (0.05, 0.95), axis=1, method="nearest")
    ends = np.where(ends[1] - ends[0] > least, ends, [values.min(axis=1), values.max(axis=1)])
    has_none = np.array([term.statistic in (BASELINE, SPLINE) for term in terms])
    if (is_constant := (ends[1] - ends[0] <= least) & ~has_none).any():
        ends = np.where(is_constant, likelihood.extremes(), ends)
    ends[:, has_none] = np.nan
    return pd.DataFrame(ends.T, pd.Index(likelihood.names, name="term"), ["range_from", "range_to"])


def with_ratios(table: pd.DataFrame, ranges: pd.DataFrame) -> pd.DataFrame:
    """A posterior's ratio is that of its median, which unlike the mean is the median of the ratio."""
    width = (ranges["range_to"] - ranges["range_from"]).where(is_estimate(table))
    with np.errstate(over="ignore"):
        return table.join(ranges).assign(
            rate_ratio=np.exp(table.get("median", table["estimate"]) * width),
            ratio_lower=np.exp(table["lower"] * width),
            ratio_upper=np.exp(table["upper"] * width),
        )


def scale_problems(summary: pd.DataFrame, terms: Sequence[Term], rule: Rule) -> Iterator[str]:
    """Terms on which the threshold and the interval plainly disagree, because of the term's unit."""
    if not rule.is_by_size:
        return
    width, size = summary["range_to"] - summary["range_from"], summary[rule.criterion].abs()
    excludes_zero, span = select_by_each(summary, ["interval"], rule)["interval"], size * width
    is_clear = excludes_zero & (size > _PLAIN * summary["se"])
    wide = np.where([term.standardised for term in terms], _WIDE_IF_STANDARDISED, _WIDE)
    unit = f"The threshold of {rule.threshold:g} is for one unit of a term"
    if missed := _ratios(summary[~summary["selected"] & is_clear & (span >= wide * rule.threshold)]):
        yield (
            f"Not selected, though the interval is far from 0: {missed}. {unit}, and these span many. Use "
            "--criterion interval, or rescale: leave out :raw, or give a count scaling='log'."
        )
    is_slight = (width < _NARROW) & (span < rule.threshold)
    if idle := _ratios(summary[summary["selected"] & ~excludes_zero & is_slight]):
        yield (
            f"Selected, though the interval includes 0: {idle}. {unit}, and these span a small part of one. Use "
            "--criterion interval, or standardise them with scaling='std'."
        )


def _ratios(rows: pd.DataFrame) -> str:
    return "; ".join(
        f"{row.Index}, a rate ratio of {row.rate_ratio:.3g} from {row.range_from:z.3g} to {row.range_to:z.3g}"
        for row in rows.itertuples()
    )
