"""The profile likelihood of a half-life, and what its uncertainty adds to that of the coefficients."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr, ndtri, softmax

from remcompanion.inference.collinearity import scaled_inverse

_FIRST_GAP, _ROUNDS, _POINTS = np.log(5), 6, 4001
_NEAR = 0.15  # of the interval's width: a half-life so near to one that was tried tells nothing new
_PLAIN = 0.01  # the p-value of the terms that fade, which is at the best of many half-lives


class Profile:
    """Everything is in the log of the half-life. A few are tried, and splines fill in the rest."""

    def __init__(
        self, maximum_at: Callable[[float], Any], fades: np.ndarray, shortest: float, longest: float
    ) -> None:
        from scipy.interpolate import CubicSpline, PchipInterpolator  # slow to import

        self.grid, tried, best = np.linspace(np.log(shortest), np.log(longest), _POINTS), {}, (-np.inf, 0.0)
        wanted = np.linspace(self.grid[0], self.grid[-1], 2 + int(np.ptp(self.grid) / _FIRST_GAP))
        for _ in range(_ROUNDS):
            for place in wanted:
                mle = maximum_at(np.exp(place))
                tried[place] = np.hstack([mle.log_likelihood, mle.estimate, mle.se.clip(1e-100, 1e100)])
                wald = mle.estimate @ scaled_inverse(mle.covariance, fades & ~mle.aliased) @ mle.estimate
                best = max(best, (mle.log_likelihood, wald))
            self.tried = np.array(sorted(tried))
            values = np.array([tried[place] for place in self.tried])
            self.values = CubicSpline(self.tried, values[:, 0])(self.grid)
            self.peak, (lower, upper) = self.values.argmax(), self._ends(0.95)
            marks = np.unique(self.grid[[lower, self.peak, upper]])
            near = _NEAR * min(self.grid[upper] - self.grid[lower], 2 * _FIRST_GAP)
            wanted = marks[np.abs(marks[:, None] - self.tried).min(axis=1) > near]
            if not len(wanted := wanted[np.diff(wanted, prepend=-np.inf) > near]):
                break
        self.betas, self.ses = np.split(PchipInterpolator(self.tried, values[:, 1:])(self.grid).T, 2)
        self.estimate = float(np.exp(self.grid[self.peak]))
        # Without an effect there is no half-life, and yet chance makes peaks, which look sharp with many terms.
        self.has_effect = chdtrc(fades.sum() + 1, best[1]) < _PLAIN

    def _ends(self, level: float) -> np.ndarray:
        return np.flatnonzero(2 * (self.values.max() - self.values) < ndtri((1 + level) / 2) ** 2)[[0, -1]]

    def summary(self, level: float) -> pd.Series:
        """The interval holds all that a likelihood-ratio test accepts. It is open where it reaches an end."""
        ends = self._ends(level) if self.has_effect else [0, -1]
        lower, upper = np.exp(np.hstack([-np.inf, self.grid[1:-1], np.inf])[ends])
        return pd.Series({"estimate": self.estimate, "lower": lower, "upper": upper}, name="half_life")

    def table(self) -> pd.DataFrame:
        """Of the half-lives that were tried."""
        values = np.interp(self.tried, self.grid, self.values)
        return pd.DataFrame({"log_likelihood": values}, pd.Index(np.exp(self.tried), name="half_life"))

    def widened(self, table: pd.DataFrame, level: float) -> pd.DataFrame:
        """A table that takes the half-life as known, stretched as far as the MLE's intervals are if it is not.

        Each half-life gives an estimate a normal curve. These are mixed, by the likelihood.
        """
        weights, beta = softmax(self.values), self.betas[:, self.peak]
        (down, up), centre = self._stretches(weights, level), table.get("median", table["estimate"])
        table = table.assign(
            se=table["se"] * self._stretches(weights, 0.95).mean(axis=0),
            lower=centre - (centre - table["lower"]) * down,
            upper=centre + (table["upper"] - centre) * up,
        )
        if "p_value" not in table:
            return table
        of_other_sign = ndtr(-np.sign(beta)[:, None] * self.betas / self.ses) @ weights
        p_value = np.maximum(table["p_value"], 2 * of_other_sign).clip(0, 1)
        z = table["z"].where(p_value == 0, -np.sign(beta) * ndtri(p_value / 2))
        return table.assign(z=z, p_value=p_value)

    def _stretches(self, weights: np.ndarray, level: float) -> np.ndarray:
        """[down or up, term] how many times as far the mixture's interval reaches, by bisection. It is at least 1."""
        moves = np.multiply.outer([-1, 1], self.betas - self.betas[:, [self.peak]])
        margin, factor = ndtri((1 + level) / 2) * self.ses[:, [self.peak]], np.ones((*moves.shape[:2], 1))
        for step in np.exp2(0.5 ** np.arange(-3, 20)):
            is_short = ndtr((moves - step * factor * margin) / self.ses) @ weights > (1 - level) / 2
            factor[is_short] *= step
        return factor[..., 0]
