"""How well a choice of terms matches the truth."""

from typing import Any

import numpy as np
import pandas as pd


def selection_scores(selected: np.ndarray, real: np.ndarray) -> dict[str, np.ndarray]:
    """Scores over the last axis, which runs over terms. A score that is undefined is NaN.

    tdr       the share of real effects that are selected
    fdr       the share of null effects that are selected: the paper's name for the false positive rate
    distance  √((1 − tdr)² + fdr²)
    mcc       Matthews' correlation between being selected and being real
    """
    hits, false_alarms = (selected & real).sum(axis=-1), (selected & ~real).sum(axis=-1)
    return from_counts(hits, false_alarms, real.sum(), (~real).sum())


def from_counts(hits: np.ndarray, false_alarms: np.ndarray, real: Any, null: Any) -> dict[str, np.ndarray]:
    """The same scores, from the numbers of real and null terms that were selected and that there are."""
    misses, rejections = real - hits, null - false_alarms
    margins = (hits + false_alarms) * (misses + rejections) * real * null
    with np.errstate(invalid="ignore", divide="ignore"):
        tdr, fdr = hits / real, false_alarms / null
        mcc = (hits * rejections - false_alarms * misses) / np.sqrt(margins)
    return {"tdr": tdr, "fdr": fdr, "distance": np.hypot(1 - tdr, fdr), "mcc": mcc}


def mean_and_error(scores: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The mean of the column `score` over replicates, as `value`, and its Monte Carlo standard error, as `error`.

    An undefined score is left out of the mean and the sd, but is still counted in √n, as in the paper.
    """
    grouped = scores.groupby(keys, sort=False, observed=True)["score"]
    return pd.DataFrame(
        {"value": grouped.mean(), "error": grouped.std() / np.sqrt(grouped.size())}
    ).reset_index()


def median_and_error(values: pd.Series) -> tuple[float, float]:
    """The error comes from the two ranks that lie one binomial standard deviation from the middle."""
    ordered = np.sort(values.dropna())
    if len(ordered) < 4:
        return float(np.median(ordered)) if len(ordered) else np.nan, np.nan
    reach = 0.5 / np.sqrt(len(ordered))
    lower, upper = np.quantile(ordered, [0.5 - reach, 0.5 + reach], method="nearest")
    return float(np.median(ordered)), (float(upper) - float(lower)) / 2
