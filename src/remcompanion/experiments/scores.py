"""The one scorer: from selections to each fit's scores, and to their means. And how far two runs differ."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def scores(
    selected: np.ndarray, truth: np.ndarray, fit: np.ndarray, n_fits: int = 0
) -> dict[str, np.ndarray]:
    """Each metric for each fit. `fit` numbers them from 0, and `n_fits` counts them if some may have no term.

    tdr       the share of real effects that are selected
    fdr       the share of null effects that are selected: the paper's name for the false positive rate
    distance  √((1 − tdr)² + fdr²)
    mcc       Matthews' correlation between being selected and being real
    """
    is_real, is_null = truth != 0, truth == 0
    real, hits = np.bincount(fit, is_real, n_fits), np.bincount(fit, is_real & selected, n_fits)
    null, false_alarms = np.bincount(fit, is_null, n_fits), np.bincount(fit, is_null & selected, n_fits)
    misses, rejections = real - hits, null - false_alarms
    margins = (hits + false_alarms) * (misses + rejections) * real * null
    with np.errstate(invalid="ignore", divide="ignore"):  # an undefined score is NaN
        tdr, fdr = hits / real, false_alarms / null
        mcc = (hits * rejections - false_alarms * misses) / np.sqrt(margins)
    return {"tdr": tdr, "fdr": fdr, "distance": np.hypot(1 - tdr, fdr), "mcc": mcc}


def means(scores: pd.DataFrame, cell: list[str], *, count_undefined: bool = False) -> pd.DataFrame:
    """Each cell's mean `score`, as `value`, and its Monte Carlo `error`.

    An undefined score is left out of the mean and the sd. The paper still counts it in √n.
    """
    grouped = scores.groupby(cell, sort=False)["score"]
    n = grouped.size() if count_undefined else grouped.count()
    return pd.DataFrame({"value": grouped.mean(), "error": grouped.std() / np.sqrt(n)}).reset_index()


def median_and_error(values: pd.Series) -> tuple[float, float]:
    """The error comes from the two ranks that lie one binomial standard deviation from the middle."""
    ordered = np.sort(values.dropna())
    if len(ordered) < 4:
        return float(np.median(ordered)) if len(ordered) else np.nan, np.nan
    reach = 0.5 / np.sqrt(len(ordered))
    lower, upper = np.quantile(ordered, [0.5 - reach, 0.5 + reach], method="nearest")
    return float(np.median(ordered)), (float(upper) - float(lower)) / 2


def difference(old: pd.DataFrame, new: pd.DataFrame, labels: list[str], allowed: Mapping[str, Any]) -> float:
    """The largest difference between stored and fresh rows, as a share of what is `allowed` in each column.

    Where that is NaN, a number is not judged. Rows with other `labels` differ without limit.
    """
    new, limits = new.reindex(columns=old.columns), pd.DataFrame(allowed, old.index).to_numpy(float)
    if old[labels].to_numpy().tolist() != new[labels].to_numpy().tolist():
        return np.inf
    was, now = (rows[list(allowed)].to_numpy(float) for rows in (old, new))
    agrees = (was == now) | (np.isnan(was) & np.isnan(now)) | np.isnan(limits)
    with np.errstate(invalid="ignore", divide="ignore"):
        return float(np.where(agrees, 0, np.abs(now - was) / limits).max())
