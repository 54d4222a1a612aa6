"""Hamiltonian Monte Carlo on the surrogate likelihood, under a Gaussian prior.

The prior times the surrogate's quadratic part is a Gaussian, whose dynamics are an exact rotation. Only the
remainder is integrated numerically, so a nearly independent draw takes one to three gradients.
"""

from typing import NamedTuple

import numpy as np

from remcompanion.inference.cholesky import factorise, solve_forward, unwhiten
from remcompanion.inference.surrogate import Surrogate, remainder
from remcompanion.model.jit import strict_kernel
from remcompanion.model.rates import dot

QUARTER_TURN = np.pi / 2  # takes a Gaussian to an independent draw
_MOST_STEPS = 8


class Point(NamedTuple):
    beta: np.ndarray
    skew: float  # the surrogate's remainder at β
    gradient: np.ndarray  # of that remainder


@strict_kernel
def point_at(surrogate: Surrogate, beta: np.ndarray) -> Point:
    gradient = np.empty(len(beta))
    return Point(beta, remainder(surrogate, beta, np.empty((2, len(surrogate.weight))), gradient), gradient)


@strict_kernel
def transition(
    point: Point, surrogate: Surrogate, prior: np.ndarray, angle: float, rng: np.random.Generator
) -> tuple[Point, float]:
    """The next point, and the chance that the proposal had of being accepted. `prior` is each term's precision."""
    size, upper, proposal = len(prior), np.zeros_like(surrogate.gaussian), point
    steps = min(max(round(0.85 * QUARTER_TURN / angle), 1), _MOST_STEPS)
    # An occasional short step frees a chain from a spot where the remainder is steep.
    angle *= rng.uniform(0.8, 1.1) if rng.random() < 0.9 else rng.uniform(0.02, 0.8)
    factorise(surrogate.gaussian, prior, upper)
    position, momentum, force = np.empty(size), rng.standard_normal(size), np.empty(size)
    for j in range(size):
        position[j] = dot(point.beta[j:], upper[j, j:]) - upper[j, size]
    energy = (dot(position, position) + dot(momentum, momentum)) / 2 - point.skew
    cos, sin, kick = np.cos(angle), np.sin(angle), np.tan(angle / 2)
    solve_forward(upper, point.gradient, force)
    for _ in range(steps):
        momentum += kick * force
        position, momentum = cos * position + sin * momentum, cos * momentum - sin * position
        beta = np.empty(size)
        unwhiten(upper, position, beta)
        proposal = point_at(surrogate, beta)
        if not abs(proposal.skew) < 1e100:
            return point, 0.0
        solve_forward(upper, proposal.gradient, force)
        momentum += kick * force
    change = (dot(position, position) + dot(momentum, momentum)) / 2 - proposal.skew - energy
    chance = np.exp(-max(change, 0.0)) if np.isfinite(change) else 0.0
    return (proposal if rng.random() < chance else point), chance
