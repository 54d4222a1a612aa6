"""Exact Bayesian regularisation, by surrogate transitions, also called delayed acceptance.

β and the prior's scales hold each other in place, so a fresh draw takes dozens of small moves. Those run on a cheap
surrogate of the likelihood. One pass over the data then accepts or rejects them all on the exact likelihood, so the
surrogate affects the speed alone. That holds because the run of moves is reversible.
"""

from collections.abc import Iterator

import numpy as np

from remcompanion.inference import scales
from remcompanion.inference.abr import units
from remcompanion.inference.mle import baseline_only, maximise
from remcompanion.inference.priors import DEGREES_OF_FREEDOM, Prior
from remcompanion.inference.surrogate import (
    QUARTER_TURN,
    Point,
    Surrogate,
    fit_surrogate,
    hmc_step,
    point_at,
    value_at,
)
from remcompanion.model.jit import strict_kernel
from remcompanion.model.likelihood import Likelihood

INTERCEPT_SCALE = 2.5
_TARGET_ACCEPTANCE = 0.75
_TUNING_RUNS, _PILOT_RUNS = 30, 60
_CYCLES = 8  # in a run of either


def intercept_prior(likelihood: Likelihood) -> tuple[np.ndarray, float]:
    """x̄ and the location: the log rate at the mean statistics, x̄'β, is Student-t(3, location, 2.5), as in brms."""
    return likelihood.mean_statistics(), -2.3 - float(np.log(likelihood.waits[likelihood.waits > 0]).mean())


def coordinates(likelihood: Likelihood, prior: Prior, centred: bool = True) -> tuple[np.ndarray, np.ndarray]:
    """β = basis θ + offset. The prior of θ is centred and diagonal: θ₀ = x̄'β − location, and θ_j = β_j u_j."""
    basis, offset = np.diag(1 / units(likelihood, prior)), np.zeros(len(likelihood.names))
    if centred and not likelihood.ordinal:
        means, offset[0] = intercept_prior(likelihood)
        basis[0, 1:] = -means[1:] * np.diag(basis)[1:]
    return basis, offset


def adapted(angle: float, chance: float, turn: int) -> float:
    return min(angle * np.exp((chance - _TARGET_ACCEPTANCE) / np.sqrt(1 + turn)), QUARTER_TURN)


class DelayedAcceptance:
    """The sampler, in the `coordinates` θ."""

    starts = 0.02, 20.0  # the chains begin under different amounts of shrinkage

    def __init__(self, likelihood: Likelihood, prior: Prior, rng: np.random.Generator) -> None:
        self.likelihood, self.prior, size = likelihood, prior, len(likelihood.names)
        (self.basis, self.offset), self.first = coordinates(likelihood, prior), int(not likelihood.ordinal)
        penalty = np.append([0.0] * self.first, units(likelihood, prior)[self.first :] ** 2)
        mode = maximise(likelihood, baseline_only(likelihood), np.ones(size, bool), penalty, rough=True).beta
        self._centre_at(mode, np.ones(size), rng)
        # A pilot run on this first surrogate shows where the posterior lies, and the second is made there.
        point, state, angle = self._tuned(1.0, rng)
        pilot = np.empty((_PILOT_RUNS, size))
        for draw in pilot:
            point = run(point, state, self.surrogate, _CYCLES, angle, True, rng)[0]
            draw[:] = point.beta
        centre = self._beta(pilot.mean(axis=0))
        if likelihood.log_likelihood(centre)[0] > likelihood.log_likelihood(mode)[0] - 10 * size:
            self._centre_at(centre, 1 / (np.square(pilot).mean(axis=0) + 0.01), rng)

    def _centre_at(self, beta: np.ndarray, precision: np.ndarray, rng: np.random.Generator) -> None:
        own = self.likelihood
        curve = own.log_likelihood(beta)[1], own.information(beta), own.by_rows().some_rows(beta)
        self.surrogate = fit_surrogate(curve, beta, precision, self.basis, self.offset, rng)

    def chain(self, variance: float, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """One [1, term] for each pass over the data, without end."""
        point, state, angle = self._tuned(variance, rng)
        excess = self._excess(point)
        # More terms mix more slowly, and a dearer pass deserves a better proposal.
        cycles = int(min(4 + len(self.offset) / 3 + self.likelihood.n_rows / 100_000, 60))
        while True:
            # An occasional short run frees a chain from a spot where the surrogate is poor.
            length = cycles if rng.random() < 0.95 else 1
            tried = _copy(state)
            proposal = run(point, tried, self.surrogate, length, angle, True, rng)[0]
            new = self._excess(proposal)
            if new - excess > -rng.standard_exponential():
                point, state, excess = proposal, tried, new
            yield scales.exact_zeros(self._beta(point.beta))[None]

    def _tuned(self, variance: float, rng: np.random.Generator) -> tuple[Point, scales.Scales, float]:
        """A start on the surrogate, and a step size. The scales first stand still, so that β takes after them."""
        state = scales.start_scales(self.prior, len(self.offset), self.first, variance)
        state.precision[: self.first] = INTERCEPT_SCALE**-2
        point, angle = point_at(self.surrogate, self.surrogate.centre.copy()), 0.6
        for turn in range(_TUNING_RUNS):
            point, chance = run(point, state, self.surrogate, _CYCLES, angle, turn >= 3, rng)
            angle = adapted(angle, chance, turn)
        return point, state, angle

    def _beta(self, theta: np.ndarray) -> np.ndarray:
        return self.basis @ theta + self.offset

    def _excess(self, point: Point) -> float:
        """The exact log-likelihood less the surrogate's, up to a constant."""
        exact = self.likelihood.log_likelihood(self._beta(point.beta), threads=1)[0]
        return exact - value_at(self.surrogate, point)


@strict_kernel
def _copy(state: scales.Scales) -> scales.Scales:
    local, overall, precision = state.local.copy(), state.overall.copy(), state.precision.copy()
    return scales.Scales(state.kind, state.has_spike, state.first, local, overall, precision)


@strict_kernel
def run(
    point: Point,
    state: scales.Scales,
    surrogate: Surrogate,
    cycles: int,
    angle: float,
    with_scales: bool,
    rng: np.random.Generator,
) -> tuple[Point, float]:
    """Moves on the surrogate, with the mean chance of the Hamiltonian ones. `state` changes in place.

    Each move is reversible, and the run goes forwards or backwards with equal chances. So it is reversible too.
    """
    backwards, chances = rng.random() < 0.5, 0.0
    for step in range(4 * cycles):
        move = 3 - step % 4 if backwards else step % 4
        if move == 0:
            point, chance = hmc_step(point, surrogate, state.precision, angle, rng)
            chances += chance
        elif move == 1 and state.first and state.precision[0]:  # Student-t: a normal with a gamma precision
            rate = (DEGREES_OF_FREEDOM * INTERCEPT_SCALE**2 + point.beta[0] ** 2) / 2
            state.precision[0] = rng.standard_gamma((DEGREES_OF_FREEDOM + 1) / 2) / rate
        elif move == 2 and with_scales:
            scales.update_scales(state, point.beta, backwards, rng)
        elif move == 3 and with_scales and state.has_spike:
            point = _jump(point, state, surrogate, rng)
    return point, chances / cycles


@strict_kernel
def _jump(point: Point, state: scales.Scales, surrogate: Surrogate, rng: np.random.Generator) -> Point:
    """Other terms and their β from the surrogate's Gaussian part, accepted on its remainder."""
    tried = _copy(state)
    scales.update_inclusion(surrogate.gaussian, tried, rng)
    beta, upper = np.empty(len(point.beta)), np.zeros_like(surrogate.gaussian)
    scales.draw_gaussian(surrogate.gaussian, tried.precision, rng.standard_normal(len(beta)), upper, beta)
    proposal = point_at(surrogate, beta)
    if not proposal.skew - point.skew > -rng.standard_exponential():
        return point
    state.local[:], state.precision[:] = tried.local, tried.precision
    return proposal
