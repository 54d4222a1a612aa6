"""R-hat and effective sample sizes, by Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

ArviZ gives the same numbers, but takes longer to import than a small fit takes to run.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from remcompanion.model.jit import single_threaded_blas, thread_map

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
