"""Which terms are in the model, under the spike-and-slab prior and a Gaussian likelihood.

β and the share π are integrated out, so a term can take over from one that is collinear with it.
"""

import numpy as np

from remcompanion.inference.scales import SPIKE, Scales, set_precision
from remcompanion.model.jit import kernel, strict_kernel


def exact_zeros(draws: np.ndarray) -> np.ndarray:
    """A draw from the spike is 0, and not just very small."""
    return np.where(np.abs(draws) < SPIKE**-0.25, 0.0, draws)


@strict_kernel
def update_inclusion(rows: np.ndarray, scales: Scales, rng: np.random.Generator) -> None:
    """Gibbs steps for terms chosen at random, which is reversible. `rows` are those of `augmented`."""
    first, included, slab = scales.first, scales.local, scales.overall[0]
    size, swept = len(scales.precision), rows.copy()
    for j in range(size):
        swept[j, j] += scales.precision[j] if j < first else 1 / slab
    for j in range(size):
        if j < first or included[j - first]:
            _sweep(swept, j)
    for _ in range(len(included)):
        k = int(rng.random() * len(included))
        pivot, linear = abs(swept[first + k, first + k]), swept[first + k, size]
        precision = 1 / pivot if included[k] else pivot  # of β_k, were it in the model
        others = included.sum() - included[k]
        log_odds = (linear**2 / pivot - np.log(precision * slab)) / 2
        log_odds += np.log((others + 1) / (len(included) - others))
        if (rng.logistic() < log_odds) != (included[k] > 0):
            included[k] = 1 - included[k]
            _sweep(swept, first + k)
    set_precision(scales)


@kernel
def _sweep(matrix: np.ndarray, k: int) -> None:
    """The sweep operator, which takes term k into a regression, or out again if it is in."""
    row, pivot = matrix[k], matrix[k, k]
    for i in range(len(matrix) - 1):
        if i != k:
            other, share = matrix[i], matrix[i, k] / pivot
            for j in range(len(row)):
                other[j] -= share * row[j]
            other[k] = share * np.sign(pivot)
    for j in range(len(row)):
        row[j] /= abs(pivot)
    row[k] = -1 / pivot
