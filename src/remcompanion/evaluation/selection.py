"""The five criteria that turn estimates into a choice of terms."""

import numpy as np
import pandas as pd

from remcompanion.errors import InputError, check_choice

BAYESIAN_CRITERIA = ("interval", "mean", "median", "mode")
CRITERIA = ("p_value", *BAYESIAN_CRITERIA)


def select(
    summary: pd.DataFrame, criterion: str, *, threshold: float = 0.1, alpha: float = 0.05
) -> pd.Series:
    """Whether each row of a summary table is selected. The interval's level is that of the summary."""
    check_choice("criterion", criterion, CRITERIA)
    if not threshold >= 0:
        raise InputError(f"The threshold must be 0 or more, such as 0.1, not {threshold}.")
    if not 0 < alpha < 1:
        raise InputError(f"Alpha must lie between 0 and 1, such as 0.05, not {alpha}.")
    if criterion == "interval":
        return (summary["lower"] > 0) | (summary["upper"] < 0)
    if criterion not in summary:
        remedy = "interval, mean, median or mode" if criterion == "p_value" else "p_value or interval"
        raise InputError(f"The criterion {criterion!r} does not apply to this method. Use {remedy}.")
    return summary["p_value"] < alpha if criterion == "p_value" else summary[criterion].abs() >= threshold


def sparse_coefficients(estimates: pd.Series, selected: pd.Series) -> np.ndarray:
    """The estimates with unselected terms set to 0, and no refit. The baseline stays."""
    return estimates.where(selected | (estimates.index == "baseline"), 0.0).to_numpy()
