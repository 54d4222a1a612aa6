"""Running the chains, what their draws say, and whether they can be trusted.

`draws` are [chain, draw, term], and `ordered` is [term, rank]. ArviZ and xarray take a second to import, which maximum
likelihood should not wait for.
"""

import math
import threading
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from remcompanion.data.table import some_of
from remcompanion.inference.settings import Estimation
from remcompanion.model.jit import single_threaded_blas, thread_map
from remcompanion.system import Progress

LARGEST_R_HAT, SMALLEST_ESS = 1.01, 400
SD_OF, _SD_SLACK = "the SD of ", 4  # random terms can stand in for each other, and get a laxer standard
_SEPARATED_R_HAT = 1.2
_GROWTH = 1.4  # of chains that have not settled
_GRID_POINTS = 512
_SHORTEST_TAIL, _SMALLEST_LOG = 5, math.log(np.finfo(float).tiny)


def _arviz() -> Any:
    from arviz_stats.base import array_stats

    return array_stats


def run_chains(sampler: Any, how: Estimation, threads: int, progress: bool = False) -> np.ndarray:
    """The draws of ABR's or EBR's sampler, without the warm-up. The seed fixes them, whatever `threads` is."""
    low, high = sampler.starts
    starts = np.geomspace(low, high, how.chains) if how.chains > 1 else [1.0]
    chains = list(map(sampler.chain, starts, np.random.default_rng(how.seed).spawn(how.chains)))
    length, abandoned = how.length, threading.Event()

    def draw(count: int, label: str) -> np.ndarray:
        def run(chain: Iterator[np.ndarray]) -> np.ndarray:
            blocks, left = [], count
            while left > 0 and not abandoned.is_set():
                blocks.append(next(chain))
                left -= len(blocks[-1])
                shown.advance(len(blocks[-1]))
            return np.concatenate(blocks)

        with single_threaded_blas(), Progress(label, how.chains * count, shown=progress) as shown:
            return np.array(list(thread_map(run, chains, threads, on_error=abandoned.set)))

    draws = draw(length.warmup + length.draws, str(how))[:, length.warmup :]
    names = getattr(sampler, "names", None)
    while draws.shape[1] < length.most_draws and unsettled(diagnose(draws, names), tails=True).any():
        longer = min(round(_GROWTH * draws.shape[1]), length.most_draws)
        draws = np.hstack([draws, draw(longer - draws.shape[1], f"{how}, on to {longer:,} draws")])
    return draws


def as_tree(draws: np.ndarray, names: list[str]) -> Any:
    """An `xarray.DataTree` as ArviZ lays it out. The coefficients are the variable `beta`."""
    import xarray as xr

    coords = {"chain": range(draws.shape[0]), "draw": range(draws.shape[1]), "term": names}
    return xr.DataTree.from_dict({"posterior": xr.Dataset({"beta": (tuple(coords), draws)}, coords)})


def sort_draws(draws: np.ndarray) -> np.ndarray:
    """Every summary is cheap once each term's draws are in order."""
    ordered = draws.reshape(-1, draws.shape[-1]).T.copy()
    ordered.sort()
    return ordered


def summarise(
    ordered: np.ndarray,
    names: list[str],
    level: float = 0.95,
    equal_tailed: bool = False,
    mode_over_all_draws: bool = False,
) -> pd.DataFrame:
    """One row for each term. The defaults give the textbook summaries, and the switches those of the R packages."""
    mean, (lower, upper) = ordered.mean(axis=1), interval(ordered, level, equal_tailed)
    columns = {
        "estimate": mean,
        "se": ordered.std(axis=1, ddof=1),
        "mean": mean,
        "median": quantile(ordered, 0.5),
        "mode": [density_peak(draws, mode_over_all_draws) for draws in ordered],
        "lower": lower,
        "upper": upper,
    }
    return pd.DataFrame(columns, index=pd.Index(names, name="term"))


def quantile(ordered: np.ndarray, probability: float) -> np.ndarray:
    below, fraction = divmod(probability * (ordered.shape[-1] - 1), 1)
    above = min(int(below) + 1, ordered.shape[-1] - 1)
    return (1 - fraction) * ordered[..., int(below)] + fraction * ordered[..., above]


def interval(ordered: np.ndarray, level: float, equal_tailed: bool) -> tuple[np.ndarray, np.ndarray]:
    """The equal-tailed interval, or the shortest one: the highest density interval."""
    if equal_tailed:
        return quantile(ordered, (1 - level) / 2), quantile(ordered, (1 + level) / 2)
    # ArviZ's `hdi` gives the same but sorts again, which slows a study by an eighth, as it stores many levels.
    span, terms = int(level * ordered.shape[1]), np.arange(len(ordered))
    start = np.argmin(ordered[:, span:] - ordered[:, : ordered.shape[1] - span], axis=1)
    return ordered[terms, start], ordered[terms, start + span]


def density_peak(ordered: np.ndarray, over_all_draws: bool) -> float:
    """The highest of 512 points of one term's Gaussian kernel density, with Silverman's bandwidth.

    The points span the central 95% of the draws, or all of them. With heavy tails the second grid is too coarse.
    """
    from scipy.ndimage import gaussian_filter1d

    spread = min(ordered.std(ddof=1), (quantile(ordered, 0.75) - quantile(ordered, 0.25)) / 1.34)
    bandwidth = 0.9 * spread * len(ordered) ** -0.2
    if not bandwidth > 0:
        return float(quantile(ordered, 0.5))
    whole = ordered[0] - 3 * bandwidth, ordered[-1] + 3 * bandwidth
    low, high = whole if over_all_draws else interval(ordered, 0.95, equal_tailed=True)
    grid, spacing = np.linspace(low, high, _GRID_POINTS, retstep=True)
    # Each draw is shared between the two nearest points. Those in a margin beyond the grid count too.
    margin = int(4 * bandwidth / spacing) + 1
    edges = low + spacing * np.arange(-margin, len(grid) + margin)
    bounds = np.searchsorted(ordered, edges)
    counts = np.diff(bounds)
    sums = np.add.reduceat(np.append(ordered - low, 0), bounds)[:-1] * (counts > 0)
    to_the_right = (sums - counts * (edges[:-1] - low)) / spacing
    weights = np.append(counts - to_the_right, 0) + np.append(0, to_the_right)
    return float(grid[np.argmax(gaussian_filter1d(weights, bandwidth / spacing)[margin:-margin])])


def diagnose(draws: np.ndarray, names: list[str] | None = None, threads: int = 1) -> pd.DataFrame:
    """Each term's R-hat and effective sample sizes, by Vehtari and others (2021). One chain has no R-hat."""
    from scipy.stats.mstats import mquantiles

    arviz = _arviz()

    def row(chains: np.ndarray) -> tuple[float, float, float]:
        # Among repeated draws a quantile's last bit decides which are in the tail. This is R's and ArviZ 0's form.
        limits = np.reshape(mquantiles(chains, [0.05, 0.95], alphap=1, betap=1), (2, 1, 1))
        in_tails = np.where(np.isnan(chains), np.nan, chains <= limits)
        return arviz.rhat(chains), arviz.ess(chains), arviz.ess(in_tails, method="mean").min()

    # Constant draws divide by 0. And ArviZ changes the filters, which its threads would leave changed.
    with warnings.catch_warnings(action="ignore"):
        rows = list(thread_map(row, np.moveaxis(draws, -1, 0), threads))
    return pd.DataFrame(rows, names, ["r_hat", "ess_bulk", "ess_tail"], dtype=float).rename_axis("term")


def unsettled(table: pd.DataFrame, tails: bool = False) -> pd.Series:
    """Which terms in a table from `diagnose` miss the standard, in the bulk or also in the `tails`."""
    slack = np.where(table.index.astype(str).str.startswith(SD_OF), _SD_SLACK, 1)
    short = (table.r_hat - 1 > (LARGEST_R_HAT - 1) * slack) | ~(table.ess_bulk * slack >= SMALLEST_ESS)
    return short | (table.ess_tail * slack < SMALLEST_ESS) if tails else short


def convergence_problems(table: pd.DataFrame) -> list[str]:
    """What is wrong in a table from `diagnose`, and what to do about it."""
    if apart := list(table.index[table.r_hat > _SEPARATED_R_HAT]):
        return [
            f"The chains disagree about {some_of(apart)} (R-hat up to {table.r_hat.max():.2f}). "
            "The posterior may have several peaks, so do not rely on these estimates. Leave out collinear terms, such "
            "as psABXY beside the other six shifts, or use the ridge prior. If the run was short, take more draws."
        ]
    if short := list(table.index[unsettled(table)]):
        r_hat = f"R-hat up to {table.r_hat.max():.3f}, " if table.r_hat.notna().any() else ""
        return [
            f"The chains have not settled for {some_of(short)} ({r_hat}effective "
            f"sample size down to {table.ess_bulk.min():.0f}). Take more draws, or leave out collinear terms."
        ]
    return []


def pareto_shape(log_weights: np.ndarray) -> float:
    """The shape k̂ of the largest importance weights. It is infinite if nearly all the weight is on a few draws."""
    if np.isfinite(log_weights).mean() < 0.5:
        return np.inf
    ordered = np.sort(log_weights - log_weights.max())
    length = math.ceil(min(len(ordered) / 5, 3 * math.sqrt(len(ordered))))
    if len(np.unique(ordered[-length:])) <= _SHORTEST_TAIL:  # a spike's empty model can fill it with ties
        ordered = np.unique(ordered)
    threshold = max(ordered[-length - 1 :][0], _SMALLEST_LOG)
    tail = ordered[ordered > threshold]
    if len(np.unique(tail)) < _SHORTEST_TAIL:
        return np.inf
    # ArviZ rounds the tail's length down, which can move k̂ by 0.2. So ours goes in as the top fifth of a sample of
    # effective size 1, as that is the part which it fits. It takes the weights negated.
    padded = np.append(np.full(4 * len(tail), threshold), tail)
    with np.errstate(all="ignore"):
        smoothed, shape = _arviz().psislw(-padded, r_eff=1 / len(padded))
    return np.inf if np.isnan(shape) or np.isnan(smoothed).any() else float(shape)
