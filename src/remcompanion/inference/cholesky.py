"""Gaussian draws from a small precision matrix. At this size LAPACK spends most of its time on overhead."""

import numpy as np

from remcompanion.model.aligned import aligned_zeros, padded
from remcompanion.model.jit import kernel
from remcompanion.model.rates import add_multiple


def augmented(information: np.ndarray, linear: np.ndarray) -> np.ndarray:
    """The rows [A | b | 0…] of the Gaussian factor exp(b'β − β'Aβ / 2), with a spare row to work in."""
    size = len(linear)
    rows = aligned_zeros(size + 1, padded(size + 1))
    rows[:size, :size], rows[:size, size] = information, linear
    return rows


@kernel
def draw_gaussian(
    rows: np.ndarray, prior: np.ndarray, noise: np.ndarray, upper: np.ndarray, beta: np.ndarray
) -> None:
    """β ~ N(Q⁻¹b, Q⁻¹) with Q = A + diag(prior) = U'U, as β = U⁻¹(U'⁻¹b + noise)."""
    factorise(rows, prior, upper)
    unwhiten(upper, noise, beta)


@kernel
def unwhiten(upper: np.ndarray, noise: np.ndarray, beta: np.ndarray) -> None:
    size = len(beta)
    for j in range(size - 1, -1, -1):
        rest, known, row = upper[j, size] + noise[j], beta[j + 1 :], upper[j, j + 1 :]
        for k in range(len(known)):
            rest -= row[k] * known[k]
        beta[j] = rest / upper[j, j]


@kernel
def solve_forward(upper: np.ndarray, values: np.ndarray, solved: np.ndarray) -> None:
    """solved = U'⁻¹ values"""
    for j in range(len(values)):
        solved[j] = values[j]
    for j in range(len(values)):
        solved[j] /= upper[j, j]
        add_multiple(solved[j + 1 :], -solved[j], upper[j, j + 1 : len(values)])


@kernel
def factorise(rows: np.ndarray, prior: np.ndarray, upper: np.ndarray) -> None:
    """Row by row, so that b's column comes out as U'⁻¹b. Entries left of the diagonal are scratch."""
    size = len(prior)
    for j in range(size):
        start = j - j % 8
        work, source, target = upper[size, start:], rows[j, start:], upper[j, start:]
        for i in range(len(work)):
            work[i] = source[i]
        for k in range(0, j - 3, 4):
            a, b, c, d = upper[k, j], upper[k + 1, j], upper[k + 2, j], upper[k + 3, j]
            w, x, y, z = upper[k, start:], upper[k + 1, start:], upper[k + 2, start:], upper[k + 3, start:]
            for i in range(len(work)):
                work[i] -= a * w[i] + b * x[i] + c * y[i] + d * z[i]
        for k in range(j - j % 4, j):
            a, w = upper[k, j], upper[k, start:]
            for i in range(len(work)):
                work[i] -= a * w[i]
        # Rounding can make the likelihood's share of a pivot negative where terms are collinear.
        root = np.sqrt(max(work[j - start], 1e-15 * rows[j, j]) + prior[j])
        for i in range(len(work)):
            target[i] = work[i] * (1 / root)
        upper[j, j] = root
