"""The priors of exact Bayesian regularisation. Given its scales each is Gaussian, which the sampler relies on."""

from typing import NamedTuple

import numpy as np

from remcompanion.inference.abr import update_overall
from remcompanion.model.engines import Likelihood
from remcompanion.model.jit import strict_kernel

EBR_PRIORS = ("horseshoe", "ridge")
DEGREES_OF_FREEDOM = 3.0  # of the local scales, the global scale and the intercept
SLAB_SHAPE, SLAB_SCALE = 2.0, 8.0  # c² ~ IG(2, 8), that is 4 · IG(2, 2)
INTERCEPT_SCALE = 2.5
_SWEEPS = 3


class Intercept(NamedTuple):
    """The log rate at the mean statistics, x̄'β, is Student-t(3, location, 2.5), as in brms."""

    mean_statistics: np.ndarray
    location: float

    def draw_precision(self, beta: np.ndarray, rng: np.random.Generator) -> float:
        """A Student-t is a normal with a gamma precision."""
        distance = self.mean_statistics @ beta - self.location
        rate = (DEGREES_OF_FREEDOM * INTERCEPT_SCALE**2 + distance**2) / 2
        return float(rng.standard_gamma((DEGREES_OF_FREEDOM + 1) / 2) / rate)


def intercept_prior(design: Likelihood) -> Intercept:
    return Intercept(design.mean_statistics(), -2.3 - float(np.log(design.waits[design.waits > 0]).mean()))


class RidgeScales:
    """β_j ~ N(0, λ²) with λ half-Cauchy(√1000): the same prior as in ABR."""

    def __init__(self, size: int, start: float) -> None:
        self.size, self.overall = size, np.array([start, 1.0])

    def precision(self) -> np.ndarray:
        return np.full(self.size, 1 / self.overall[0])

    def update(self, beta: np.ndarray, rng: np.random.Generator) -> None:
        update_overall(self.overall, beta @ beta, rng.standard_gamma([(1 + self.size) / 2, 1]))


class HorseshoeScales:
    """The regularised horseshoe of Piironen and Vehtari (2017): β_j has precision 1 / (λ² τ_j²) + 1 / c²."""

    def __init__(self, size: int, start: float) -> None:
        self.variances = np.append(np.full(size, start), [1.0, 4.0])  # each τ², then λ² and c²

    def precision(self) -> np.ndarray:
        return 1 / (self.variances[:-2] * self.variances[-2]) + 1 / self.variances[-1]

    def update(self, beta: np.ndarray, rng: np.random.Generator) -> None:
        shape = (_SWEEPS, len(beta) + 3)
        _metropolis(self.variances, beta**2, rng.standard_normal(shape), rng.standard_exponential(shape))


@strict_kernel
def _half_t(variance: float) -> float:
    """The log density of log(variance), when its square root is half-Student-t."""
    return np.log(variance) / 2 - (DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(variance / DEGREES_OF_FREEDOM)


@strict_kernel
def _normal(square: float, variance: float, slab: float) -> float:
    precision = 1 / variance + 1 / slab
    return (np.log(precision) - square * precision) / 2


@strict_kernel
def _log_density(local: np.ndarray, overall: float, slab: float, squares: np.ndarray) -> float:
    """All that depends on λ² or c²."""
    total = _half_t(overall) - SLAB_SHAPE * np.log(slab) - SLAB_SCALE / slab
    for j in range(len(local)):
        total += _normal(squares[j], overall * local[j], slab)
    return total


@strict_kernel
def _metropolis(variances: np.ndarray, squares: np.ndarray, normal: np.ndarray, slack: np.ndarray) -> None:
    """Random walks on the log variances. A move is accepted if it loses less than an exponential draw."""
    local, overall, slab = variances[:-2], variances[-2], variances[-1]
    for sweep in range(len(normal)):
        z, allowed = normal[sweep], -slack[sweep]
        for j in range(len(local)):
            old, new = local[j], local[j] * np.exp(2.8 * z[j])
            gain = _normal(squares[j], overall * new, slab) - _normal(squares[j], overall * old, slab)
            local[j] = new if gain + _half_t(new) - _half_t(old) > allowed[j] else old
        stride = 3 / np.sqrt(len(local) + 2)
        current, new = _log_density(local, overall, slab, squares), overall * np.exp(stride * z[-3])
        proposed = _log_density(local, new, slab, squares)
        if proposed - current > allowed[-3]:
            overall, current = new, proposed
        new = slab * np.exp(1.2 * z[-2])
        slab = new if _log_density(local, overall, new, squares) - current > allowed[-2] else slab
        # Trading λ against all the τ leaves β's prior as it is, and frees λ from the τ that pin it.
        factor = np.exp(1.5 * stride * z[-1])
        gain = _half_t(overall * factor) - _half_t(overall)
        for j in range(len(local)):
            gain += _half_t(local[j] / factor) - _half_t(local[j])
        if gain > allowed[-1]:
            overall *= factor
            local /= factor
    variances[-2], variances[-1] = overall, slab
