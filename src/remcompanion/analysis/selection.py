"""From estimates to a choice of terms, and to rate ratios over each term's range."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from remcompanion.inference.settings import Cutoffs
from remcompanion.model.likelihood import Likelihood
from remcompanion.model.terms import BASELINE, SPLINE


@dataclass(frozen=True, kw_only=True)
class Rule(Cutoffs):
    """One criterion, with the cut-offs."""

    criterion: str
    has_spike: bool = False

    @property
    def probable(self) -> float:
        """The probability of its direction that selects a term. With a spike, the rest is mostly that of no effect."""
        return 0.6 if self.has_spike else 0.95

    @property
    def is_by_size(self) -> bool:
        return self.criterion in ("mean", "median", "mode")

    def __str__(self) -> str:
        if self.is_by_size:
            return f"the posterior {self.criterion} is at least {self.threshold:g} from 0"
        if self.criterion == "p_value":
            return f"p is below {self.alpha:g}"
        if self.criterion == "probability":
            return (
                f"the probability that the term has an effect, in this direction, is above {self.probable:g}"
            )
        return f"the {100 * self.level:g}% interval excludes 0"


def select_by_each(summary: pd.DataFrame, criteria: Iterable[str], cutoffs: Any) -> pd.DataFrame:
    """Whether each row is selected, with a column for each criterion. The interval's level is the summary's."""
    selected = {}
    for criterion in criteria:
        if criterion == "interval":
            selected[criterion] = (summary["lower"] > 0) | (summary["upper"] < 0)
        elif criterion == "p_value":
            selected[criterion] = summary["p_value"] < cutoffs.alpha
        elif criterion == "probability":
            selected[criterion] = summary[criterion] > cutoffs.probable
        else:
            selected[criterion] = summary[criterion].abs() >= cutoffs.threshold
    return pd.DataFrame(selected).rename_axis(columns="criterion")


def sparse_coefficients(estimates: pd.Series, selected: pd.Series) -> np.ndarray:
    """The estimates with unselected terms set to 0, and no refit. The baseline stays."""
    return estimates.where(selected | (estimates.index == BASELINE), 0.0).to_numpy()


def is_estimate(summary: pd.DataFrame) -> pd.Series:
    """A maximum likelihood value with a note is only where the search stopped. A posterior always has an answer."""
    return (summary["note"] == "") | ("median" in summary)


def with_ratios(table: pd.DataFrame, likelihood: Likelihood) -> pd.DataFrame:
    """A posterior's ratio is that of its median, which unlike the mean is the median of the ratio."""
    ranges = pd.DataFrame(likelihood.ranges.T, likelihood.names, ["range_from", "range_to"])
    has_one = [term.statistic not in (BASELINE, SPLINE) for term in likelihood.terms]
    ranges = ranges[has_one].reindex(table.index)
    width = (ranges["range_to"] - ranges["range_from"]).where(is_estimate(table))
    with np.errstate(over="ignore"):
        return table.join(ranges).assign(
            rate_ratio=np.exp(table.get("median", table["estimate"]) * width),
            ratio_lower=np.exp(table["lower"] * width),
            ratio_upper=np.exp(table["upper"] * width),
        )
