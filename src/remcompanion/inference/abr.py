"""Approximate Bayesian regularisation: a shrinkage prior on the normal approximation N(β̂, Σ̂) of the likelihood.

    β_j ~ N(0, λ² τ²_g(j)),   λ ~ half-Cauchy(√1000),   τ_g ~ half-Cauchy(1)

The horseshoe has one τ for each term, the grouped prior one for each family of terms, and ridge none. A half-Cauchy
is a mixture of inverse gammas, so every Gibbs step is a standard draw. The lasso and the spike-and-slab are those
of `scales.py`.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from remcompanion.errors import check_choice
from remcompanion.inference.chains import Sampling, block_sizes, run_chains
from remcompanion.inference.cholesky import augmented, draw_gaussian
from remcompanion.inference.inclusion import exact_zeros, update_inclusion
from remcompanion.inference.mle import MLE
from remcompanion.inference.scales import GLOBAL_SCALE, SPIKE_SLAB, Scales, start_scales, update_scales
from remcompanion.model.aligned import aligned_zeros
from remcompanion.model.engines import Likelihood
from remcompanion.model.jit import kernel, strict_kernel
from remcompanion.model.terms import BASELINE, Term

ABR_PRIORS = ("horseshoe", "ridge", "grouped", "lasso", "spike-slab")
ABR_SAMPLING = Sampling(draws=12_500, warmup=1000)
UNSHRUNK = -1
_BLOCK = 2000


class Normal(Protocol):
    @property
    def estimate(self) -> np.ndarray: ...

    @property
    def information(self) -> np.ndarray: ...


class _Scales(NamedTuple):
    local: np.ndarray  # τ²
    local_mixing: np.ndarray  # ψ²
    overall: np.ndarray  # λ² and γ²


class _Noise(NamedTuple):
    normal: np.ndarray  # [iteration, term]
    local: np.ndarray  # [iteration, group] gamma draws with rate 1
    local_mixing: np.ndarray
    overall: np.ndarray  # [iteration, 2]


def sample_abr(
    design: Likelihood,
    mle: MLE,
    prior: str = "horseshoe",
    sampling: Sampling = ABR_SAMPLING,
    *,
    dispersed: bool = True,
) -> np.ndarray:
    """Draws as [chain, draw, term]. Unless `dispersed`, every chain starts with all scales at 1."""
    groups = prior_groups(design.terms, prior, design.conventions.shrink_baseline)
    return sample_normal(mle, groups, prior, sampling, dispersed)


def sample_normal(
    mle: Normal, groups: np.ndarray, prior: str, sampling: Sampling, dispersed: bool = True
) -> np.ndarray:
    """The same for any normal approximation. At most one of the `groups` is UNSHRUNK, and it comes first."""
    iterations = sampling.warmup + sampling.draws
    # From heavy shrinkage to almost none, so that chains disagree if the posterior has several peaks.
    spread = dispersed and sampling.chains > 1
    starts = np.geomspace(1e-4, 1e4, sampling.chains) if spread else np.ones(sampling.chains)
    chain: Callable[..., Iterator[np.ndarray]] = _ridge_chain if prior == "ridge" else _local_chain
    if prior in ("lasso", "spike-slab"):
        chain = partial(_scales_chain, prior)
    return run_chains(lambda i, rng: chain(mle, groups, starts[i], iterations, rng), sampling, f"ABR {prior}")


def prior_groups(terms: Sequence[Term], prior: str, shrink_baseline: bool) -> np.ndarray:
    """For each term, the number of its local scale, or UNSHRUNK. No spike ever takes the baseline."""
    check_choice("prior", prior, ABR_PRIORS)
    shrink_baseline = shrink_baseline and prior != "spike-slab"
    keys = [
        (term.family if prior == "grouped" else term.name)
        if shrink_baseline or term.name != BASELINE
        else None
        for term in terms
    ]
    return pd.factorize(np.array(keys, object))[0]


def _overall_noise(size: int, n_shrunk: int, rng: np.random.Generator) -> np.ndarray:
    return np.column_stack([rng.standard_gamma((1 + n_shrunk) / 2, size), rng.standard_exponential(size)])


@kernel
def update_overall(overall: np.ndarray, squares: float, noise: np.ndarray) -> None:
    """λ² ~ IG((1 + p) / 2, γ² + Σ β²/τ² / 2), then γ² ~ Gamma(1, 1/1000 + 1/λ²)."""
    overall[0] = (overall[1] + squares / 2) / noise[0]
    overall[1] = noise[1] / (1 / GLOBAL_SCALE**2 + 1 / overall[0])


def _local_chain(
    mle: Normal, groups: np.ndarray, start: float, iterations: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    rows, members = (
        augmented(mle.information, mle.information @ mle.estimate),
        np.bincount(groups[groups >= 0]),
    )
    scales = _Scales(np.full(len(members), start), np.ones(len(members)), np.ones(2))
    upper, prior, squares = aligned_zeros(*rows.shape), np.zeros(len(groups)), np.zeros(len(members))
    for size in block_sizes(iterations, _BLOCK):
        shape = (size, len(members))
        local = (
            rng.standard_gamma((1 + members) / 2, shape)
            if (members > 1).any()
            else rng.standard_exponential(shape)
        )
        normal, draws = rng.standard_normal((size, len(groups))), np.empty((size, len(groups)))
        noise = _Noise(
            normal, local, rng.standard_exponential(shape), _overall_noise(size, members.sum(), rng)
        )
        _gibbs_local(rows, groups, scales, noise, upper, prior, squares, draws)
        yield draws


@kernel
def _gibbs_local(
    rows: np.ndarray,
    groups: np.ndarray,
    scales: _Scales,
    noise: _Noise,
    upper: np.ndarray,
    prior: np.ndarray,
    squares: np.ndarray,
    draws: np.ndarray,
) -> None:
    local, mixing, overall = scales
    for i in range(len(draws)):
        beta, standardised = draws[i], 0.0
        for j in range(len(beta)):
            prior[j] = 0.0 if groups[j] == UNSHRUNK else 1 / (overall[0] * local[groups[j]])
        draw_gaussian(rows, prior, noise.normal[i], upper, beta)
        squares[:] = 0.0
        for j in range(len(beta)):
            if groups[j] != UNSHRUNK:
                squares[groups[j]] += beta[j] ** 2
        for g in range(len(local)):
            local[g] = (mixing[g] + squares[g] / (2 * overall[0])) / noise.local[i, g] + 1e-8
            mixing[g] = noise.local_mixing[i, g] / (1 + 1 / local[g])
            standardised += squares[g] / local[g]
        update_overall(overall, standardised, noise.overall[i])


def _scales_chain(
    prior: str, mle: Normal, groups: np.ndarray, start: float, iterations: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    rows = augmented(mle.information, mle.information @ mle.estimate)
    scales = start_scales(prior, len(groups), int((groups == UNSHRUNK).sum()), start)
    upper = aligned_zeros(*rows.shape)
    for size in block_sizes(iterations, _BLOCK):
        draws = np.empty((size, len(groups)))
        _gibbs_scales(rows, scales, upper, draws, rng)
        yield exact_zeros(draws)


@strict_kernel
def _gibbs_scales(
    rows: np.ndarray, scales: Scales, upper: np.ndarray, draws: np.ndarray, rng: np.random.Generator
) -> None:
    for beta in draws:
        if scales.kind == SPIKE_SLAB:
            update_inclusion(rows, scales, rng)
        draw_gaussian(rows, scales.precision, rng.standard_normal(len(beta)), upper, beta)
        update_scales(scales, beta, False, rng)


def _ridge_chain(
    mle: Normal, groups: np.ndarray, start: float, iterations: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """With the baseline integrated out, ridge is diagonal in the eigenbasis of the information."""
    shrunk, free = np.flatnonzero(groups != UNSHRUNK), np.flatnonzero(groups == UNSHRUNK)
    free_precision, cross = np.diag(mle.information)[free], mle.information[np.ix_(shrunk, free)]
    slope = cross / free_precision
    values, vectors = np.linalg.eigh(mle.information[np.ix_(shrunk, shrunk)] - slope @ cross.T)
    # An eigenvector's sign is arbitrary. Fixing it makes a seed give the same draws on every machine.
    values, vectors = values.clip(0), vectors * np.where(vectors.sum(axis=0) < 0, -1, 1)
    linear, overall = values * (mle.estimate[shrunk] @ vectors), np.array([start, 1.0])
    for size in block_sizes(iterations, _BLOCK):
        rotated, draws = rng.standard_normal((size, len(shrunk))), np.empty((size, len(groups)))
        _gibbs_ridge(values, linear, overall, _overall_noise(size, len(shrunk), rng), rotated)
        draws[:, shrunk] = rotated @ vectors.T
        if len(free):
            centre = mle.estimate[free] - (draws[:, shrunk] - mle.estimate[shrunk]) @ slope
            draws[:, free] = centre + rng.standard_normal(centre.shape) / np.sqrt(free_precision)
        yield draws


@kernel
def _gibbs_ridge(
    values: np.ndarray, linear: np.ndarray, overall: np.ndarray, noise: np.ndarray, draws: np.ndarray
) -> None:
    """`draws` comes in as standard normal noise."""
    for i in range(len(draws)):
        beta, prior, squares = draws[i], 1 / overall[0], 0.0
        for j in range(len(beta)):
            variance = 1 / (values[j] + prior)
            beta[j] = linear[j] * variance + beta[j] * np.sqrt(variance)
            squares += beta[j] ** 2
        update_overall(overall, squares, noise[i])
