"""Newton's method with step halving, for a log-likelihood with an optional Gaussian penalty."""

from typing import NamedTuple

import numpy as np

from remcompanion.inference.collinearity import scaled_inverse
from remcompanion.model.design import Design
from remcompanion.model.information import information
from remcompanion.model.likelihood import log_likelihood

_TOLERANCE = 1e-8
_MOST_ITERATIONS = 100
_MOST_HALVINGS = 60


class Top(NamedTuple):
    """The value, gradient and information include the penalty."""

    beta: np.ndarray
    value: float
    gradient: np.ndarray
    information: np.ndarray
    converged: bool


def maximise(
    design: Design, beta: np.ndarray, curvature: np.ndarray, free: np.ndarray, penalty: np.ndarray | float = 0.0
) -> Top:
    """Maximise ℓ(β) − Σ penalty β² / 2 over the `free` coefficients. `curvature` is the information at the start."""
    penalty = np.broadcast_to(penalty, beta.shape)

    def objective(beta: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = log_likelihood(design, beta)
        return value - penalty @ beta**2 / 2, gradient - penalty * beta

    value, gradient = objective(beta)
    curvature = curvature + np.diag(penalty)
    for _ in range(_MOST_ITERATIONS):
        step = scaled_inverse(curvature, free) @ gradient
        promised = step @ gradient / 2
        for _ in range(_MOST_HALVINGS):
            new_value, new_gradient = objective(beta + step)
            if new_value >= value - _TOLERANCE:
                break
            step = step / 2
        else:
            break
        beta, value, gradient, gain = beta + step, new_value, new_gradient, new_value - value
        curvature = information(design, beta) + np.diag(penalty)
        if gain < _TOLERANCE:
            return Top(beta, value, gradient, curvature, bool(promised < 1e-3))
    return Top(beta, value, gradient, curvature, False)
