"""R-hat and effective sample sizes, by Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

ArviZ gives the same numbers, but takes longer to import than a small fit takes to run.

Draws as ArviZ holds them, and whether they can be trusted. ArviZ is slow to import, so it loads only on demand.

How long to sample, and running the chains side by side.

Point estimates and intervals from posterior draws.
"""

import io
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from remcompanion.errors import FitWarning, InputError
from remcompanion.model.jit import single_threaded_blas, thread_map
from remcompanion.system import Progress, available_cores

_TAILS = (0.05, 0.95)
_FEWEST_DRAWS = 4
_FIRST_LAGS = 32


def diagnose(draws: np.ndarray, names: Sequence[str], threads: int = 1) -> pd.DataFrame:
    """One row for each term, from [chain, draw, term]. One chain has no R-hat."""
    chains, length, _ = draws.shape
    count = 2 * chains * (length // 2)
    # Ties share their mean rank, so the ranks go in halves.
    scores = ndtri((np.arange(2, 2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))

    def row(term: np.ndarray) -> tuple[float, float, float]:
        with np.errstate(all="ignore"):
            return _diagnose_term(term.copy(), scores)

    with single_threaded_blas():
        rows = list(thread_map(row, np.moveaxis(draws, -1, 0), threads))
    return pd.DataFrame(rows, pd.Index(names, name="term"), ["r_hat", "ess_bulk", "ess_tail"], dtype=float)


def _diagnose_term(chains: np.ndarray, scores: np.ndarray) -> tuple[float, float, float]:
    if chains.shape[1] < _FEWEST_DRAWS or np.isnan(chains).any():
        return np.nan, np.nan, np.nan
    halves = _split(chains)
    order = np.argsort(halves, axis=None)
    ordered = halves.ravel()[order]
    bulk = _normal_scores(ordered, order, scores).reshape(halves.shape)
    r_hat = np.nan
    if len(chains) > 1:
        distances = np.abs(ordered - ordered[len(ordered) // 2 - 1 :][:2].mean())
        nearest = np.argsort(distances, kind="stable")  # which merges the two sorted runs
        folded = _normal_scores(distances[nearest], order[nearest], scores).reshape(halves.shape)
        r_hat = np.fmax(_r_hat(bulk), _r_hat(folded))
    every = ordered if halves.size == chains.size else np.sort(chains, axis=None)
    tail = min(_effective_size(1.0 * (halves <= _quantile(every, share))) for share in _TAILS)
    return r_hat, _effective_size(bulk), tail


def _split(chains: np.ndarray) -> np.ndarray:
    """Each half is a chain of its own, so that a trend shows. An odd length loses its middle draw."""
    half = chains.shape[1] // 2
    return np.concatenate([chains[:, :half], chains[:, -half:]])


def _normal_scores(ordered: np.ndarray, places: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The score of each sorted value's rank, put back in the place that the value came from."""
    bounds = np.flatnonzero(np.r_[True, ordered[1:] != ordered[:-1], True])
    result = np.empty(len(ordered))
    result[places] = np.repeat(scores[bounds[:-1] + bounds[1:] - 1], np.diff(bounds))
    return result


def _quantile(ordered: np.ndarray, share: float) -> float:
    """Hyndman and Fan's seventh, in their own form: among repeated draws the last bit decides which are below."""
    rank, fraction = divmod(len(ordered) * share + (1 - share), 1)
    return (1 - fraction) * ordered[int(rank) - 1] + fraction * ordered[int(rank)]


def _variances(chains: np.ndarray) -> tuple[float, float]:
    """Within the chains, and of the posterior."""
    within, length = chains.var(axis=1, ddof=1).mean(), chains.shape[1]
    return within, within * (length - 1) / length + chains.mean(axis=1).var(ddof=1)


def _r_hat(chains: np.ndarray) -> float:
    within, total = _variances(chains)
    return np.sqrt(total / within)


def _effective_size(chains: np.ndarray) -> float:
    """Sum the autocorrelations in pairs, up to the first pair that is not positive, and never rising (Geyer, 1992)."""
    if chains.min() == chains.max():
        return chains.size
    within, total = _variances(chains)
    usable = 2 * max(1, (chains.shape[1] - 1) // 2)
    for lags in (min(_FIRST_LAGS, usable), usable):  # chains that mix well need only the first
        correlations = 1 - (within - _autocovariances(chains, lags)) / total
        correlations[0] = 1
        pairs = correlations[::2] + correlations[1::2]
        if (pairs <= 0).any():
            break
    last = np.argmax(np.append(pairs[:-1] <= 0, True))
    # The last pair's even lag steadies the estimate for antithetic chains.
    even = correlations[2 * last] if pairs[last] >= 0 else max(correlations[2 * last], 0)
    time = 2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + even
    return chains.size / max(time, 1 / np.log10(chains.size))


def _autocovariances(chains: np.ndarray, lags: int) -> np.ndarray:
    """The mean over the chains. Zeros after each keep its end from meeting the next one's start."""
    padded = np.pad(chains - chains.mean(axis=1, keepdims=True), ((0, 0), (0, lags)))
    if lags <= _FIRST_LAGS:
        line = padded.ravel()
        return np.array([line[:-lags] @ line[lag : lag - lags] for lag in range(lags)]) / chains.size
    size = 1 << padded.shape[1].bit_length()
    power = (np.abs(np.fft.rfft(padded, size)) ** 2).sum(axis=0)
    return np.fft.irfft(power)[:lags] / chains.size


if TYPE_CHECKING:
    from arviz import InferenceData  # from ArviZ 1 on, xarray's DataTree

LARGEST_R_HAT = 1.01
SMALLEST_ESS = 400
_SEPARATED_R_HAT = 1.2


def to_inference_data(draws: np.ndarray, names: list[str]) -> "InferenceData":
    """The coefficients are the variable `beta`, along the dimension `term`."""
    import arviz as az

    labels: dict[str, Any] = {"coords": {"term": names}, "dims": {"beta": ["term"]}}
    if az.__version__.startswith("0."):
        return az.from_dict(posterior={"beta": draws}, **labels)
    return az.from_dict({"posterior": {"beta": draws}}, **labels)


def as_netcdf(posterior: "InferenceData") -> memoryview:
    """Made in memory, as HDF5 crashes the process if the disk fills while it writes."""
    tree: Any = posterior.to_datatree() if hasattr(posterior, "to_datatree") else posterior
    return tree.to_netcdf(engine="h5netcdf")


def draws_as_netcdf(draws: np.ndarray, names: list[str]) -> memoryview:
    """The same for `to_inference_data`, without the wait for ArviZ."""
    import h5netcdf
    import h5py

    with h5netcdf.File(content := io.BytesIO(), "w") as file:
        group = file.create_group("posterior")
        group.dimensions = dict(zip(("chain", "draw", "term"), draws.shape, strict=True))
        group.create_variable("chain", ("chain",), data=np.arange(draws.shape[0]))
        group.create_variable("draw", ("draw",), data=np.arange(draws.shape[1]))
        group.create_variable("term", ("term",), h5py.string_dtype(), np.array(names, object))
        group.create_variable("beta", ("chain", "draw", "term"), data=draws)
    return content.getbuffer()


def diagnostics(posterior: "InferenceData") -> pd.DataFrame:
    """R-hat and the effective sample sizes of each term. One chain has no R-hat."""
    beta = posterior["posterior"]["beta"]
    return diagnose(beta.to_numpy(), beta["term"].to_numpy().tolist())


def count_divergences(posterior: "InferenceData") -> int:
    return int(posterior["sample_stats"]["diverging"].sum()) if "sample_stats" in posterior else 0


def unsettled(table: pd.DataFrame, tails: bool = False) -> pd.Series:
    """Which terms in a table of `diagnostics` miss the standard, in the bulk or also in the `tails`."""
    short = (table.r_hat > LARGEST_R_HAT) | ~(table.ess_bulk >= SMALLEST_ESS)
    return short | (table.ess_tail < SMALLEST_ESS) if tails else short


def convergence_problems(table: pd.DataFrame, divergences: int = 0) -> list[str]:
    """What is wrong in a table of `diagnostics`, and what to do about it."""
    problems = []
    if (apart := table.r_hat > _SEPARATED_R_HAT).any():
        problems.append(
            f"The chains disagree about {_listed(apart)} (R-hat up to {table.r_hat.max():.2f}). "
            "The posterior may have several peaks, so do not rely on these estimates. Leave out collinear terms, such "
            "as psABXY beside the other six shifts, or use the ridge prior. If the run was short, take more draws."
        )
    elif (short := unsettled(table)).any():
        r_hat = f"R-hat up to {table.r_hat.max():.3f}, " if table.r_hat.notna().any() else ""
        problems.append(
            f"The chains have not settled for {_listed(short)} ({r_hat}effective "
            f"sample size down to {table.ess_bulk.min():.0f}). Take more draws, or leave out collinear terms."
        )
    if divergences:
        problems.append(
            f"NUTS diverged {divergences} times, so it may have missed a region. Use the fast sampler."
        )
    return problems


def check_convergence(posterior: "InferenceData") -> pd.DataFrame:
    """The `diagnostics`, with a warning for each problem."""
    table = diagnostics(posterior)
    for problem in convergence_problems(table, count_divergences(posterior)):
        warnings.warn(problem, FitWarning, stacklevel=2)
    return table


def _listed(chosen: pd.Series) -> str:
    names = list(chosen.index[chosen])
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


# A chain takes its number and its generator, and yields blocks of [draw, term], the warm-up first. It need not end.
Chain = Callable[[int, np.random.Generator], Iterator[np.ndarray]]

_GROWTH = 1.4


@dataclass(frozen=True)
class Sampling:
    """`draws` and `warmup` are for each chain. The seed fixes every draw, whatever `threads` is.

    With `most_draws`, chains that have not settled after `draws` go on until they have, or are that long.
    """

    draws: int
    warmup: int
    chains: int = 4
    seed: int | Sequence[int] = 1
    threads: int | None = None
    progress: bool = False
    most_draws: int | None = None

    def __post_init__(self) -> None:
        if self.draws < 4 or self.warmup < 0 or self.chains < 1:
            raise InputError(
                f"Cannot sample {self.chains} chains of {self.warmup} + {self.draws} draws. "
                "Ask for at least 1 chain and 4 draws, and no negative warm-up."
            )


def run_chains(chain: Chain, sampling: Sampling, label: str) -> np.ndarray:
    """[chain, draw, term], without the warm-up."""
    generators = np.random.default_rng(sampling.seed).spawn(sampling.chains)
    running = [chain(number, generator) for number, generator in enumerate(generators)]
    draws = _draw(running, sampling.warmup + sampling.draws, sampling, label)[:, sampling.warmup :]
    while sampling.most_draws and draws.shape[1] < sampling.most_draws and not _has_settled(draws):
        length = min(round(_GROWTH * draws.shape[1]), sampling.most_draws)
        more = _draw(running, length - draws.shape[1], sampling, f"{label}, on to {length:,} draws")
        draws = np.concatenate([draws, more], axis=1)
    return draws


def _draw(running: list[Iterator[np.ndarray]], count: int, sampling: Sampling, label: str) -> np.ndarray:
    abandoned = threading.Event()

    def run(chain: Iterator[np.ndarray]) -> np.ndarray:
        blocks, left = [], count
        for block in chain:
            blocks.append(block)
            progress.advance(len(block))
            if (left := left - len(block)) <= 0 or abandoned.is_set():
                break
        return np.concatenate(blocks)

    with single_threaded_blas(), Progress(label, len(running) * count, shown=sampling.progress) as progress:
        threads = sampling.threads or available_cores()
        return np.array(list(thread_map(run, running, threads, on_error=abandoned.set)))


def _has_settled(draws: np.ndarray) -> bool:
    table = diagnose(draws, list(map(str, range(draws.shape[2]))))
    return not unsettled(table, tails=True).any()


def block_sizes(total: int, size: int) -> list[int]:
    return [min(size, total - start) for start in range(0, total, size)]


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
