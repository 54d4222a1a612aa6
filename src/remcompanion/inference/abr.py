"""Approximate Bayesian regularisation: a shrinkage prior on the normal approximation N(β̂, Σ̂) of the likelihood.

    β_j ~ N(0, λ² τ²_g(j)),   λ ~ half-Cauchy(√1000),   τ_g ~ half-Cauchy(1)

The horseshoe has one τ for each term, the grouped prior one for each family of terms, and ridge none. A half-Cauchy
is a mixture of inverse gammas, so every Gibbs step is a standard draw. The lasso and the spike-and-slab are those
of `scales.py`.

How heavy the tail of importance weights is, by Vehtari, Simpson, Gelman, Yao and Gabry (2024).

Whether ABR's normal approximation can be trusted: Pareto's k̂ of its draws, weighted back to the exact posterior.

The prior is the same in both, so a draw's weight is the exact likelihood over the approximate one. If a few weights
dwarf the rest, the exact posterior has much of its mass where ABR hardly goes (Yao, Vehtari, Simpson and Gelman, 2018).
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from remcompanion.errors import check_choice
from remcompanion.inference.mle import MLE
from remcompanion.inference.posterior import Sampling, block_sizes, run_chains
from remcompanion.inference.scales import (
    GLOBAL_SCALE,
    SPIKE_SLAB,
    Scales,
    augmented,
    draw_gaussian,
    exact_zeros,
    start_scales,
    update_inclusion,
    update_scales,
)
from remcompanion.model.fast.likelihood import FastLikelihood
from remcompanion.model.jit import aligned_zeros, kernel, single_threaded_blas, strict_kernel, thread_map
from remcompanion.model.likelihood import log_likelihoods
from remcompanion.model.model import Likelihood
from remcompanion.model.sampled.likelihood import SampledLikelihood
from remcompanion.model.terms import BASELINE, Term
from remcompanion.system import Progress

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


_SHORTEST_TAIL = 5
_SMALLEST_LOG = math.log(np.finfo(float).tiny)
_PRIOR_SHAPE, _PRIOR_DRAWS = 0.5, 10


def pareto_shape(log_weights: np.ndarray) -> float:
    """The shape k̂ of the largest importance weights. It is infinite if nearly all the weight is on a few draws."""
    if np.isfinite(log_weights).mean() < 0.5:
        return np.inf
    with np.errstate(all="ignore"):
        ordered = np.sort(log_weights - log_weights.max())
        length = math.ceil(min(len(ordered) / 5, 3 * math.sqrt(len(ordered))))
        threshold = max(ordered[-length - 1], _SMALLEST_LOG)
        excesses = np.exp(ordered[ordered > threshold]) - np.exp(threshold)
        if (count := len(excesses)) < _SHORTEST_TAIL:
            return np.inf
        shape = (count * _fitted_shape(excesses) + _PRIOR_DRAWS * _PRIOR_SHAPE) / (count + _PRIOR_DRAWS)
    return np.inf if np.isnan(shape) else float(shape)


def _fitted_shape(ordered: np.ndarray) -> float:
    """Of a generalised Pareto distribution, at the posterior mean of θ = -shape / scale (Zhang and Stephens, 2009)."""
    count = len(ordered)
    points, quartile = 30 + math.isqrt(count), ordered[int(count / 4 + 0.5) - 1]
    thetas = 1 / ordered[-1] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-np.outer(thetas, ordered)).mean(axis=1)
    profile = count * (np.log(-thetas / shapes) - shapes - 1)
    theta = np.average(thetas, weights=np.exp(profile - profile.max()))
    return np.log1p(-theta * ordered).mean()


LARGEST_K = 0.7
WEIGHED_DRAWS = 1000  # each takes a pass over the data
_NOISE = 0.2  # k̂ can be this far off, from that many
FEWEST_DRAWS = 100
_CHEAP_ROWS, _CHEAP_CELLS = 3_000_000, 4_000_000  # for the kernels, and for the row engine
_DYADS_PER_EVENT = 8  # where the two ways to weigh take about as long


def is_cheap(design: Likelihood) -> bool:
    """By size and not by a clock, so that a fit says the same on every machine."""
    if isinstance(design, FastLikelihood):
        return design.n_rows <= _CHEAP_ROWS
    return design.n_rows * len(design.names) <= _CHEAP_CELLS


def problems(shape: float | None) -> list[str]:
    if shape is None or shape <= LARGEST_K:
        return []
    return [
        f"ABR's normal approximation cannot be trusted here: Pareto's k is {shape:.2f}, above {LARGEST_K}. Its "
        "intervals may cover too seldom, and its estimates may be off. Use EBR, the exact posterior: --method ebr."
    ]


def pareto_k(design: Likelihood, normal: MLE, draws: np.ndarray, progress: bool = False) -> float:
    """`draws` are [chain, draw, term], from the approximation `normal`. A close call gets more of them, if cheap."""
    pooled = draws.reshape(-1, draws.shape[-1])
    shape = _weigh(design, normal, pooled, WEIGHED_DRAWS, progress)
    if abs(shape - LARGEST_K) < _NOISE and is_cheap(design) and len(pooled) > WEIGHED_DRAWS:
        return _weigh(design, normal, pooled, 4 * WEIGHED_DRAWS, progress)
    return shape


def _weigh(design: Likelihood, normal: MLE, pooled: np.ndarray, count: int, progress: bool) -> float:
    some = pooled[np.linspace(0, len(pooled) - 1, min(count, len(pooled))).astype(int)]
    errors = some - normal.estimate
    with single_threaded_blas():
        approximate = -((errors @ normal.information) * errors).sum(axis=1) / 2
        return pareto_shape(_exact(design, some, progress) - approximate)


def _exact(design: Likelihood, betas: np.ndarray, progress: bool) -> np.ndarray:
    """The kernels skip the dyads that have no past. Where those are few, it is quicker to share the rows."""
    is_sparse = isinstance(design, FastLikelihood) and design.n_dyads > _DYADS_PER_EVENT * design.n_events
    if not (is_sparse or isinstance(design, SampledLikelihood)):  # a sample has a likelihood of its own
        rows = design.by_rows()
        with Progress("Pareto's k", len(rows.steps), shown=progress) as shown:
            return log_likelihoods(rows, betas, shown.advance)

    def one_by_one(some: np.ndarray) -> list[float]:
        values = [design.log_likelihood(beta, threads=1)[0] for beta in some]
        shown.advance(len(some))
        return values

    with Progress("Pareto's k", len(betas), shown=progress) as shown:
        return np.concatenate(list(thread_map(one_by_one, np.array_split(betas, 50), design.threads)))
