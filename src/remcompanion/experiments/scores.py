"""From tidy estimates to selections, to each fit's scores, and to their means. And how far two runs differ."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from remcompanion.analysis.selection import select_by_each
from remcompanion.inference.settings import Cutoffs


def selections(estimates: pd.DataFrame, criteria: Sequence[str], cutoffs: Cutoffs) -> list[pd.DataFrame]:
    """For each `criterion`, the rows with whether it `selected` their term. A posterior's `estimate` is its mean."""
    chosen = select_by_each(estimates.assign(mean=estimates["estimate"]), criteria, cutoffs)
    return [estimates.assign(criterion=name, selected=chosen[name]) for name in criteria]


def scores(selections: pd.DataFrame, fit: list[str], **groups: Any) -> pd.DataFrame:
    """A row for each value of the columns `fit`, and a column for each `group` and `metric`. An undefined one is NaN.

    A group is a mask of the rows. Only those with a `truth` count.

    tdr       the share of real effects that are selected
    fdr       the share of null effects that are selected: the paper's name for the false positive rate
    distance  √((1 − tdr)² + fdr²)
    mcc       Matthews' correlation between being selected and being real
    """
    fits, truth, chosen = selections.groupby(fit, sort=False), selections["truth"], selections["selected"]
    numbers, is_real, is_null = fits.ngroup(), truth.abs() > 0, truth == 0
    counted = np.array([is_real & chosen, is_null & chosen, is_real, is_null])
    columns = {}
    for group, members in groups.items():
        hits, false_alarms, real, null = (
            np.bincount(numbers, each) for each in counted & np.asarray(members)
        )
        misses, rejections = real - hits, null - false_alarms
        margins = (hits + false_alarms) * (misses + rejections) * real * null
        with np.errstate(invalid="ignore", divide="ignore"):
            tdr, fdr = hits / real, false_alarms / null
            mcc = (hits * rejections - false_alarms * misses) / np.sqrt(margins)
        for metric, values in {
            "tdr": tdr,
            "fdr": fdr,
            "distance": np.hypot(1 - tdr, fdr),
            "mcc": mcc,
        }.items():
            columns[group, metric] = values
    return pd.DataFrame(columns, fits.size().index).rename_axis(columns=["group", "metric"])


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
