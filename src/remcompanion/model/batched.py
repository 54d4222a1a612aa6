"""The log-likelihood of many coefficient vectors at once. The statistics are made once, and no gradient."""

from collections.abc import Callable

import numpy as np

from remcompanion.model.jit import single_threaded_blas
from remcompanion.model.row_design import RowDesign
from remcompanion.model.rows import Block

_CACHED_RATES = 50_000  # so many stay in a core's cache


def log_likelihoods(design: RowDesign, betas: np.ndarray, advance: Callable[[int], object]) -> np.ndarray:
    """One for each of [vector, term], and −∞ where the rates overflow. `advance` hears of the steps done."""

    def share(block: Block) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = betas @ block.x[:, block.happened].sum(axis=1)
            for step, x in zip(block.steps, np.split(block.x, block.bounds[1:-1], axis=1), strict=True):
                count, x = max(8, _CACHED_RATES // x.shape[1]), np.ascontiguousarray(x)
                for start in range(0, len(betas), count):
                    some = slice(start, start + count)
                    values[some] -= _costs(betas[some] @ x, step, design.ordinal)
        advance(len(block.steps))
        return values

    with single_threaded_blas(), np.errstate(all="ignore"):
        values = np.sum(design.rows.map(share, design.start, design.stop, design.threads), axis=0)
    return np.where(np.isfinite(values), values, -np.inf)


def _costs(predictors: np.ndarray, step: np.void, ordinal: bool) -> np.ndarray:
    """What one step takes from ℓ, for each of [vector, row]."""
    if not ordinal:
        return step["wait"] * _total_rates(predictors)
    largest = predictors.max(axis=1)
    return step["events"] * (largest + np.log(_total_rates(predictors - largest[:, None])))


def _total_rates(predictors: np.ndarray) -> np.ndarray:
    return np.exp(predictors, out=predictors) @ np.ones(predictors.shape[1])
