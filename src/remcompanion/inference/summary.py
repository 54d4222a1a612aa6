"""Point estimates and intervals from posterior draws."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from remcompanion.errors import InputError

_GRID_POINTS = 512


@dataclass(frozen=True)
class SummaryRules:
    """The defaults are the textbook summaries. The switches give those of the R packages."""

    median_is_mean: bool = False
    mode_over_all_draws: bool = False
    equal_tailed: bool = False


TEXTBOOK = SummaryRules()


def sort_draws(draws: np.ndarray) -> np.ndarray:
    """[term, rank] from [chain, draw, term]: every summary is cheap once the draws are in order."""
    pooled = draws.reshape(-1, draws.shape[-1])
    ordered = np.empty(pooled.shape[::-1])
    for start in range(0, len(pooled), 512):  # in blocks, the transpose stays in the cache
        ordered[:, start : start + 512] = pooled[start : start + 512].T
    ordered.sort()
    return ordered


def summarise(
    ordered: np.ndarray, names: list[str], level: float = 0.95, rules: SummaryRules = TEXTBOOK
) -> pd.DataFrame:
    """One row for each term. The estimate is the posterior mean, and the se the posterior sd."""
    mean, (lower, upper) = ordered.mean(axis=1), interval(ordered, level, rules.equal_tailed)
    sd = np.array([draws.std(ddof=1) for draws in ordered])  # row by row, it stays in the cache
    columns = {
        "estimate": mean,
        "se": sd,
        "mean": mean,
        "median": mean if rules.median_is_mean else quantile(ordered, 0.5),
        "mode": [density_peak(draws, rules.mode_over_all_draws) for draws in ordered],
        "lower": lower,
        "upper": upper,
    }
    return pd.DataFrame(columns, index=pd.Index(names, name="term"))


def quantile(ordered: np.ndarray, probability: float) -> np.ndarray:
    below, fraction = divmod(probability * (ordered.shape[-1] - 1), 1)
    above = min(int(below) + 1, ordered.shape[-1] - 1)
    return (1 - fraction) * ordered[..., int(below)] + fraction * ordered[..., above]


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"The interval level must lie between 0 and 1, such as 0.95, not {level}.")


def interval(ordered: np.ndarray, level: float, equal_tailed: bool) -> tuple[np.ndarray, np.ndarray]:
    """The equal-tailed interval, or the shortest one: the highest density interval."""
    check_level(level)
    if equal_tailed:
        return quantile(ordered, (1 - level) / 2), quantile(ordered, (1 + level) / 2)
    span, terms = int(level * ordered.shape[1]), np.arange(len(ordered))
    start = np.argmin(ordered[:, span:] - ordered[:, : ordered.shape[1] - span], axis=1)
    return ordered[terms, start], ordered[terms, start + span]


def density_peak(ordered: np.ndarray, over_all_draws: bool) -> float:
    """The highest of 512 points of a Gaussian kernel density, with Silverman's bandwidth.

    The points span the central 95% of the draws, or all of them. With heavy tails the second grid is too coarse.
    """
    spread = min(ordered.std(ddof=1), (quantile(ordered, 0.75) - quantile(ordered, 0.25)) / 1.34)
    bandwidth = 0.9 * spread * len(ordered) ** -0.2
    if not bandwidth > 0:
        return float(quantile(ordered, 0.5))
    if over_all_draws:
        grid = np.linspace(ordered[0] - 3 * bandwidth, ordered[-1] + 3 * bandwidth, _GRID_POINTS)
    else:
        grid = np.linspace(quantile(ordered, 0.025), quantile(ordered, 0.975), _GRID_POINTS)
    return float(grid[np.argmax(_binned_density(ordered, grid, bandwidth))])


def _binned_density(ordered: np.ndarray, grid: np.ndarray, bandwidth: float) -> np.ndarray:
    """Share each draw between the two nearest points, and smooth."""
    spacing = grid[1] - grid[0]
    margin = int(4 * bandwidth / spacing) + 1
    edges = grid[0] + spacing * np.arange(-margin, len(grid) + margin)
    bounds = np.searchsorted(ordered, edges)
    counts = np.diff(bounds)
    sums = np.add.reduceat(np.append(ordered - grid[0], 0), bounds)[:-1] * (counts > 0)
    to_the_right = (sums - counts * (edges[:-1] - grid[0])) / spacing
    weights = np.append(counts - to_the_right, 0) + np.append(0, to_the_right)
    reach = int(4 * bandwidth / spacing + 0.5)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) * spacing / bandwidth) ** 2)
    return np.convolve(weights, bell / bell.sum(), mode="same")[margin:-margin]
