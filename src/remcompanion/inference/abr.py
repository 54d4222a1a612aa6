"""Approximate Bayesian regularisation: a shrinkage prior on the normal approximation N(β̂, Σ̂) of the likelihood.

    β_j ~ N(0, λ² τ²_g(j)),   λ ~ half-Cauchy(√1000),   τ_g ~ half-Cauchy(1)

The horseshoe has one τ for each term, the grouped prior one for each family of terms, and ridge none. A half-Cauchy
is a mixture of inverse gammas, so every Gibbs step is a standard draw. Other priors take their steps from `scales.py`.
The order of the draws in each loop is what a seed means, so it must stay.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from remcompanion.inference import scales, settings
from remcompanion.inference.posterior import pareto_shape
from remcompanion.inference.priors import GLOBAL_SCALE, Prior
from remcompanion.model.jit import aligned_zeros, kernel, single_threaded_blas, strict_kernel
from remcompanion.model.likelihood import Likelihood
from remcompanion.model.terms import BASELINE

UNSHRUNK = -1
_BLOCK = 2000  # iterations whose noise is drawn at once


def prior_groups(likelihood: Likelihood, prior: Prior) -> np.ndarray:
    """For each term, the number of its local scale, or UNSHRUNK. No spike ever takes the baseline."""
    keys = np.array([term.family if prior.by_family else term.name for term in likelihood.terms], object)
    if prior.has_spike or not likelihood.conventions.shrink_baseline:
        keys[np.array(likelihood.names) == BASELINE] = None
    return pd.factorize(keys)[0]


def units(likelihood: Likelihood, prior: Prior) -> np.ndarray:
    """[term] the prior is for the coefficient times this. A scaled prior is thus for the effect over the range."""
    widths = np.diff(likelihood.ranges, axis=0)[0] if prior.is_scaled else np.zeros(len(likelihood.names))
    return np.where(widths > 0, widths, 1.0)


class Gibbs:
    """The sampler for any estimate and its information. At most one of the `groups` is UNSHRUNK, and it comes first."""

    # From heavy shrinkage to almost none, so that chains disagree if the posterior has several peaks.
    starts = 1e-4, 1e4

    def __init__(
        self, estimate: np.ndarray, information: np.ndarray, groups: np.ndarray, how: settings.Estimation
    ) -> None:
        self.estimate, self.information, self.groups = estimate, information, groups
        self.prior, iterations = how.shrinkage, how.length.warmup + how.length.draws
        self.gaussian = scales.augmented(information, information @ estimate)
        self.sizes = [min(_BLOCK, iterations - done) for done in range(0, iterations, _BLOCK)]

    def chain(self, start: float, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Blocks of [draw, term], from a prior variance of `start`."""
        loops = {"local": self._local, "overall": self._overall, "scales": self._scales}
        return loops[self.prior.gibbs](start, rng)

    def _local(self, start: float, rng: np.random.Generator) -> Iterator[np.ndarray]:
        members = np.bincount(self.groups[self.groups != UNSHRUNK])
        state = np.full(len(members), start), np.ones(len(members)), np.ones(2)
        work = aligned_zeros(*self.gaussian.shape), np.zeros(len(self.groups)), np.zeros(len(members))
        for size in self.sizes:
            gammas = rng.standard_gamma((1 + members) / 2, (size, len(members)))
            draws = rng.standard_normal((size, len(self.groups)))
            noise = gammas, rng.standard_exponential(gammas.shape), _overall_noise(size, members.sum(), rng)
            _gibbs_local(self.gaussian, self.groups, state, noise, work, draws)
            yield draws

    def _overall(self, start: float, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """With the baseline integrated out, ridge is diagonal in the eigenbasis of the information."""
        estimate, information = self.estimate, self.information
        shrunk, free = np.flatnonzero(self.groups != UNSHRUNK), np.flatnonzero(self.groups == UNSHRUNK)
        free_precision, cross = np.diag(information)[free], information[np.ix_(shrunk, free)]
        slope = cross / free_precision
        values, vectors = np.linalg.eigh(information[np.ix_(shrunk, shrunk)] - slope @ cross.T)
        # An eigenvector's sign is arbitrary. Fixing it makes a seed give the same draws on every machine.
        values, vectors = values.clip(0), vectors * np.where(vectors.sum(axis=0) < 0, -1, 1)
        linear, overall = values * (estimate[shrunk] @ vectors), np.array([start, 1.0])
        for size in self.sizes:
            rotated, draws = rng.standard_normal((size, len(shrunk))), np.empty((size, len(estimate)))
            _gibbs_overall(values, linear, overall, _overall_noise(size, len(shrunk), rng), rotated)
            draws[:, shrunk] = rotated @ vectors.T
            if len(free):
                centre = estimate[free] - (draws[:, shrunk] - estimate[shrunk]) @ slope
                draws[:, free] = centre + rng.standard_normal(centre.shape) / np.sqrt(free_precision)
            yield draws

    def _scales(self, start: float, rng: np.random.Generator) -> Iterator[np.ndarray]:
        state = scales.start_scales(self.prior, len(self.groups), int((self.groups == UNSHRUNK).sum()), start)
        upper = aligned_zeros(*self.gaussian.shape)
        for size in self.sizes:
            draws = np.empty((size, len(self.groups)))
            _gibbs_scales(self.gaussian, state, upper, draws, rng)
            yield scales.exact_zeros(draws)


def _overall_noise(size: int, n_shrunk: int, rng: np.random.Generator) -> np.ndarray:
    return np.column_stack([rng.standard_gamma((1 + n_shrunk) / 2, size), rng.standard_exponential(size)])


@kernel
def _update_overall(overall: np.ndarray, squares: float, noise: np.ndarray) -> None:
    """λ² ~ IG((1 + p) / 2, γ² + Σ β²/τ² / 2), then γ² ~ Gamma(1, 1/1000 + 1/λ²)."""
    overall[0] = (overall[1] + squares / 2) / noise[0]
    overall[1] = noise[1] / (1 / GLOBAL_SCALE**2 + 1 / overall[0])


@kernel
def _gibbs_local(
    gaussian: np.ndarray, groups: np.ndarray, state: tuple, noise: tuple, work: tuple, draws: np.ndarray
) -> None:
    """β, then τ² ~ IG((1 + members) / 2, ψ² + Σ β² / 2λ²) and ψ² ~ Gamma(1, 1 + 1/τ²) for each group, then λ².

    `draws` comes in as standard normal noise.
    """
    (local, mixing, overall), (gammas, exponentials, overall_noise) = state, noise
    upper, precision, squares = work
    shrunk = range(int(groups[0] == UNSHRUNK), len(groups))
    for i in range(len(draws)):
        beta = draws[i]
        for j in shrunk:
            precision[j] = 1 / (overall[0] * local[groups[j]])
        scales.draw_gaussian(gaussian, precision, beta, upper, beta)
        squares[:], standardised = 0.0, 0.0
        for j in shrunk:
            squares[groups[j]] += beta[j] ** 2
        for g in range(len(local)):
            local[g] = (mixing[g] + squares[g] / (2 * overall[0])) / gammas[i, g] + 1e-8
            mixing[g] = exponentials[i, g] / (1 + 1 / local[g])
            standardised += squares[g] / local[g]
        _update_overall(overall, standardised, overall_noise[i])


@kernel
def _gibbs_overall(
    values: np.ndarray, linear: np.ndarray, overall: np.ndarray, noise: np.ndarray, draws: np.ndarray
) -> None:
    """Each rotated β_j by itself, then λ². `draws` comes in as standard normal noise."""
    for i in range(len(draws)):
        beta, precision, squares = draws[i], 1 / overall[0], 0.0
        for j in range(len(beta)):
            variance = 1 / (values[j] + precision)
            beta[j] = linear[j] * variance + beta[j] * np.sqrt(variance)
            squares += beta[j] ** 2
        _update_overall(overall, squares, noise[i])


@strict_kernel
def _gibbs_scales(
    gaussian: np.ndarray, state: scales.Scales, upper: np.ndarray, draws: np.ndarray, rng: np.random.Generator
) -> None:
    for beta in draws:
        if state.has_spike:
            scales.update_inclusion(gaussian, state, rng)
        scales.draw_gaussian(gaussian, state.precision, rng.standard_normal(len(beta)), upper, beta)
        scales.update_scales(state, beta, False, rng)


LARGEST_K = 0.7
_WEIGHED_DRAWS, _QUICK_DRAWS, _FEWEST_DRAWS = 1000, 200, 100  # each takes a pass over the data
_NOISE = 0.2  # k̂ can be this far off
# A spike gives most draws the same weight, beside which any other looks like a heavy tail. Light noise sets a scale.
_BLUR = 0.3


def pareto_k(log_weights: Callable, n_draws: int, prior: Prior, is_cheap: bool, quick: bool) -> float | None:
    """Whether ABR's approximation can be trusted, from some of its draws (Yao, Vehtari, Simpson and Gelman, 2018).

    The exact posterior has the same prior, so a draw's weight is the exact likelihood over the approximate one. If a
    few weights dwarf the rest, the exact posterior has much of its mass where ABR hardly goes. Where they are dear,
    a `quick` check ends early if it passes.
    """

    def weigh(count: int) -> float:
        some = np.linspace(0, n_draws - 1, min(count, n_draws)).astype(int)
        blur = prior.has_spike * np.random.default_rng(0).normal(0, _BLUR, len(some))
        with single_threaded_blas(), np.errstate(all="ignore"):
            return pareto_shape(log_weights(some) + blur)

    if n_draws < _FEWEST_DRAWS:
        return None
    if quick and not is_cheap and (shape := weigh(_QUICK_DRAWS)) <= LARGEST_K:
        return shape
    shape = weigh(_WEIGHED_DRAWS)
    is_close_call = abs(shape - LARGEST_K) < _NOISE and n_draws > _WEIGHED_DRAWS
    return weigh(4 * _WEIGHED_DRAWS) if is_close_call and is_cheap else shape


def k_problems(shape: float | None, prior: Prior) -> list[str]:
    if shape is None or shape <= LARGEST_K:
        return []
    return [
        f"ABR's normal approximation cannot be trusted here: Pareto's k is {shape:.2f}, above {LARGEST_K}. Its "
        "intervals may cover too seldom, and its estimates may be off. "
        + (
            "Use EBR, the exact posterior: --method ebr."
            if "ebr" in prior.twins
            else "Use a prior that has EBR."
        )
    ]
