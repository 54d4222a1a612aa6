"""Hamiltonian Monte Carlo for a likelihood that is close to Gaussian, under a Gaussian prior.

The prior times a quadratic approximation of the likelihood is a Gaussian, whose dynamics are an exact rotation.
Only the remainder is integrated numerically, so a nearly independent draw takes one to three gradients. The
approximation affects the speed alone: the accept step uses the exact likelihood.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack


class Point(NamedTuple):
    beta: np.ndarray
    log_likelihood: float
    gradient: np.ndarray


class Quadratic(NamedTuple):
    """linear'β − β' precision β / 2"""

    precision: np.ndarray
    linear: np.ndarray


def transition(
    point: Point,
    evaluate: Callable[[np.ndarray], Point],
    approximation: Quadratic,
    prior: Quadratic,
    angle: float,
    steps: int,
    rng: np.random.Generator,
) -> tuple[Point, float]:
    """The next point, and the chance that the proposal had of being accepted."""
    upper, _ = lapack.dpotrf(approximation.precision + prior.precision)
    centre = blas.dtrsv(upper, blas.dtrsv(upper, approximation.linear + prior.linear, trans=1))

    def remainder(point: Point) -> tuple[float, np.ndarray]:
        pull = approximation.precision @ point.beta
        value = point.log_likelihood - (approximation.linear - pull / 2) @ point.beta
        return value, blas.dtrsv(upper, point.gradient - approximation.linear + pull, trans=1)

    position, momentum = upper @ (point.beta - centre), rng.standard_normal(len(centre))
    (value, force), proposal = remainder(point), point
    energy = (position @ position + momentum @ momentum) / 2 - value
    cos, sin, kick = np.cos(angle), np.sin(angle), np.tan(angle / 2)
    for _ in range(steps):
        momentum = momentum + kick * force
        position, momentum = cos * position + sin * momentum, cos * momentum - sin * position
        proposal = evaluate(centre + blas.dtrsv(upper, position))
        if not proposal.log_likelihood > -1e100:
            return point, 0.0
        value, force = remainder(proposal)
        momentum = momentum + kick * force
    change = (position @ position + momentum @ momentum) / 2 - value - energy
    chance = float(np.exp(-max(change, 0))) if np.isfinite(change) else 0.0
    return (proposal if rng.random() < chance else point), chance
