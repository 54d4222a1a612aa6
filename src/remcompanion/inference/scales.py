"""The steps that ABR and EBR share: β given a prior's scales, and the scales given β.

`priors.py` defines the priors. A new one needs a reversible update in `update_scales`, and then serves both methods.
"""

from typing import NamedTuple

import numpy as np

from remcompanion.inference import priors
from remcompanion.model.jit import add_multiple, aligned_zeros, kernel, padded, strict_kernel

# Kernels know a prior by its place in the table.
_HORSESHOE, _LASSO = map(list(priors.PRIORS).index, ("horseshoe", "lasso"))
_SPIKE = 1e200  # the precision of a term that is left out, which makes it 0 but for rounding


def augmented(information: np.ndarray, linear: np.ndarray) -> np.ndarray:
    """The rows [A | b | 0…] of the Gaussian factor exp(b'β − β'Aβ / 2), with a spare row to work in."""
    size = len(linear)
    gaussian = aligned_zeros(size + 1, padded(size + 1))
    gaussian[:size, :size], gaussian[:size, size] = information, linear
    return gaussian


@kernel
def draw_gaussian(
    gaussian: np.ndarray, prior: np.ndarray, noise: np.ndarray, upper: np.ndarray, beta: np.ndarray
) -> None:
    """β ~ N(Q⁻¹b, Q⁻¹) with Q = A + diag(prior) = U'U, as β = U⁻¹(U'⁻¹b + noise). `noise` may be `beta` itself."""
    factorise(gaussian, prior, upper)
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
def factorise(gaussian: np.ndarray, prior: np.ndarray, upper: np.ndarray) -> None:
    """Row by row, so that b's column comes out as U'⁻¹b. Entries left of the diagonal are scratch.

    At this size LAPACK spends most of its time on overhead.
    """
    size = len(prior)
    for j in range(size):
        start = j - j % 8
        work, source, target = upper[size, start:], gaussian[j, start:], upper[j, start:]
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
        root = np.sqrt(max(work[j - start], 1e-15 * gaussian[j, j]) + prior[j])
        for i in range(len(work)):
            target[i] = work[i] * (1 / root)
        upper[j, j] = root


class Scales(NamedTuple):
    kind: int
    has_spike: bool
    first: int  # the number of leading terms that are not shrunk
    local: np.ndarray  # [shrunk term] τ²; for the spike-and-slab, 1 if it is in the model and else 0
    overall: np.ndarray  # λ² and its mixing variable γ²; for the horseshoe, λ² and c²; else c² alone
    precision: np.ndarray  # [term]


def start_scales(prior: priors.Prior, n_terms: int, first: int, variance: float) -> Scales:
    """Scales at which each shrunk term has about this variance."""
    kind = list(priors.PRIORS).index(prior.name.removeprefix(priors.SCALED))
    overall = np.array([variance, 4.0 if kind == _HORSESHOE else 1.0])
    scales = Scales(kind, prior.has_spike, first, np.ones(n_terms - first), overall, np.zeros(n_terms))
    set_precision(scales)
    return scales


@kernel
def set_precision(scales: Scales) -> None:
    slab = 1 / scales.overall[1] if scales.kind == _HORSESHOE else 0.0
    for j in range(len(scales.local)):
        variance = scales.overall[0] * scales.local[j]
        scales.precision[scales.first + j] = 1 / variance + slab if variance > 1 / _SPIKE else _SPIKE


@strict_kernel
def update_scales(scales: Scales, beta: np.ndarray, backwards: bool, rng: np.random.Generator) -> None:
    """The scales given β. Each stage is reversible, so taking them `backwards` is the reverse of the whole."""
    squares, local, overall = beta[scales.first :] ** 2, scales.local, scales.overall
    if scales.kind == _HORSESHOE:
        for stage in _stages(8, backwards):
            _update_horseshoe(local, overall, squares, stage % 4, rng)
    elif scales.has_spike:  # c² ~ IG(2 + k / 2, 2 + Σ β² / 2), over the k terms that are in
        shape, scale = priors.SLAB
        overall[0] = (scale + (squares * local).sum() / 2) / rng.standard_gamma(shape + local.sum() / 2)
    else:  # λ² and γ² as in `abr.py`, which is all that ridge has, and then the lasso's τ²
        for stage in _stages(3, backwards):
            if stage == 0:
                scale = overall[1] + (squares / local).sum() / 2
                overall[0] = scale / rng.standard_gamma((1 + len(local)) / 2)
            elif stage == 1:
                overall[1] = rng.standard_exponential() / (1 / priors.GLOBAL_SCALE**2 + 1 / overall[0])
            elif scales.kind == _LASSO:
                for j in range(len(local)):
                    local[j] = _lasso_variance(np.sqrt(squares[j] / overall[0]), rng)
    set_precision(scales)


@strict_kernel
def _stages(count: int, backwards: bool) -> range:
    return range(count - 1, -1, -1) if backwards else range(0, count, 1)


@strict_kernel
def _lasso_variance(size: float, rng: np.random.Generator) -> float:
    """1 / τ² is inverse Gaussian with mean 1 / size. Written for τ², the draw is exact for a tiny size too."""
    half_square = rng.standard_normal() ** 2 / 2
    larger = size + half_square + np.sqrt(half_square * (half_square + 2 * size))
    return larger if rng.random() * (larger + size) < larger else size**2 / larger


@strict_kernel
def _update_horseshoe(
    local: np.ndarray, overall: np.ndarray, squares: np.ndarray, stage: int, rng: np.random.Generator
) -> None:
    """Random walks on log τ², λ², c², then λ² against τ².

    A move is accepted if it loses less than an exponential draw.
    """
    variance, slab, stride = overall[0], overall[1], 3 / np.sqrt(len(local) + 2)
    if stage == 0:
        for j in range(len(local)):
            old, new = local[j], local[j] * np.exp(2.8 * rng.standard_normal())
            gain = _normal(squares[j], variance * new, slab) - _normal(squares[j], variance * old, slab)
            local[j] = new if gain + _half_t(new) - _half_t(old) > -rng.standard_exponential() else old
    elif stage < 3:
        new, new_slab = variance, slab
        if stage == 1:
            new *= np.exp(stride * rng.standard_normal())
        else:
            new_slab *= np.exp(1.2 * rng.standard_normal())
        gain = _log_density(local, new, new_slab, squares) - _log_density(local, variance, slab, squares)
        if gain > -rng.standard_exponential():
            overall[0], overall[1] = new, new_slab
    else:  # Trading λ against all the τ leaves β's prior as it is, and frees λ from the τ that pin it.
        factor = np.exp(1.5 * stride * rng.standard_normal())
        gain = _half_t(variance * factor) - _half_t(variance)
        for j in range(len(local)):
            gain += _half_t(local[j] / factor) - _half_t(local[j])
        if gain > -rng.standard_exponential():
            overall[0] *= factor
            local /= factor


@strict_kernel
def _half_t(variance: float) -> float:
    """The log density of log(variance), when its square root is half-Student-t(3)."""
    return np.log(np.sqrt(variance) / (priors.DEGREES_OF_FREEDOM + variance) ** 2)


@strict_kernel
def _normal(square: float, variance: float, slab: float) -> float:
    precision = 1 / variance + 1 / slab
    return (np.log(precision) - square * precision) / 2


@strict_kernel
def _log_density(local: np.ndarray, overall: float, slab: float, squares: np.ndarray) -> float:
    """All that depends on λ² or c²."""
    total = _half_t(overall) - priors.HORSESHOE_SLAB[0] * np.log(slab) - priors.HORSESHOE_SLAB[1] / slab
    for j in range(len(local)):
        total += _normal(squares[j], overall * local[j], slab)
    return total


def exact_zeros(draws: np.ndarray) -> np.ndarray:
    """A draw from the spike is 0, and not just very small."""
    return np.where(np.abs(draws) < _SPIKE**-0.25, 0.0, draws)


@strict_kernel
def update_inclusion(gaussian: np.ndarray, scales: Scales, rng: np.random.Generator) -> None:
    """Which terms are in the model, by Gibbs steps for terms chosen at random, which is reversible.

    β and the share π are integrated out, so a term can take over from one that is collinear with it.
    """
    first, included, slab = scales.first, scales.local, scales.overall[0]
    size, swept = len(scales.precision), gaussian.copy()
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
