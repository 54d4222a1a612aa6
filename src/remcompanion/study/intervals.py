"""Intervals at any level, from what is stored of a posterior: a grid of quantiles and of shortest intervals."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from remcompanion.errors import InputError
from remcompanion.inference.summary import interval

LEVELS = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999)


def interval_grid(ordered: np.ndarray, with_shortest: bool) -> dict[str, np.ndarray]:
    """The columns to store, from sorted draws."""
    return {
        name: _rounded(limit)
        for equal_tailed in (True, False)[: 1 + with_shortest]
        for level in LEVELS
        for name, limit in zip(
            _names(level, equal_tailed), interval(ordered, level, equal_tailed), strict=True
        )
    }


def _rounded(values: np.ndarray) -> np.ndarray:
    """To 16 bits, which is far inside the Monte Carlo error, and makes the files a quarter smaller."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.round(fraction * 2**16), exponent - 16)


def limits(estimates: pd.DataFrame, level: float, equal_tailed: bool) -> tuple[np.ndarray, np.ndarray]:
    """Lower and upper limits: Wald's for the MLE, and for a posterior the stored ones.

    Between two stored levels they are linear in the normal score, which is exact for a normal posterior.
    """
    if not LEVELS[0] <= level <= LEVELS[-1]:
        raise InputError(f"The interval level must be from {LEVELS[0]} to {LEVELS[-1]}, not {level}.")
    score, scores = ndtri((1 + level) / 2), ndtri((1 + np.array(LEVELS)) / 2)
    below, share = divmod(np.interp(score, scores, np.arange(len(LEVELS))), 1)
    inner, outer = (
        estimates.reindex(columns=_names(LEVELS[int(place)], equal_tailed)).to_numpy(float)
        for place in (below, below + (share > 0))
    )
    wald = estimates["estimate"].to_numpy() + np.outer([-score, score], estimates["se"])
    lower, upper = np.where(estimates["model"] == "mle", wald, (inner + share * (outer - inner)).T)
    return lower, upper


def _names(level: float, equal_tailed: bool) -> list[str]:
    if equal_tailed:
        return [f"q{50 * (1 - level):.4g}", f"q{50 * (1 + level):.4g}"]
    return [f"hdi{100 * level:g}_lower", f"hdi{100 * level:g}_upper"]
