"""Newton's method with step halving, for a log-likelihood with an optional Gaussian penalty.

Where the information costs several gradients, a few steps between two exact ones use secant updates. Convergence
is always judged with the exact one.
"""

from typing import NamedTuple

import numpy as np

from remcompanion.inference.collinearity import scaled_inverse
from remcompanion.model.engines import Likelihood

_MOST_ITERATIONS = 300
_SHORTEST = 1e-18
_REFRESH_EVERY = 5  # steps, unless each still promises less than this share of the one before:
_BRISK = 0.2


class Maximum(NamedTuple):
    """The value and the information include the penalty."""

    beta: np.ndarray
    value: float
    information: np.ndarray
    last_step: np.ndarray
    converged: bool


def maximise(
    design: Likelihood,
    beta: np.ndarray,
    free: np.ndarray,
    penalty: np.ndarray | float = 0.0,
    *,
    rough: bool = False,
) -> Maximum:
    """Maximise ℓ(β) − Σ penalty β² / 2 over the `free` coefficients. A `rough` maximum will do as a start."""
    penalty = np.broadcast_to(penalty, beta.shape)
    tolerance = 0.1 if rough else 1e-10 + 1e-13 * design.n_events  # rounding grows with the events

    def objective(beta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray | None]:
        value, gradient, information = design.evaluate(beta)
        return value - penalty @ beta**2 / 2, gradient - penalty * beta, information

    (value, gradient, exact), age, promised = objective(beta), 0, np.inf
    for _ in range(_MOST_ITERATIONS):
        if age == 0:
            curvature = (design.information(beta) if exact is None else exact) + np.diag(penalty)
        step = scaled_inverse(curvature, free) @ gradient
        before, promised, length = promised, step @ gradient / 2, 1.0
        # So short a step is not worth a pass to check.
        if exact is not None and promised < min(tolerance, 1e-6):
            return Maximum(beta + step, value + promised, curvature, step, True)
        while length > _SHORTEST:
            new_value, new_gradient, new_exact = objective(beta + length * step)
            if new_value >= value - 1e-11 * abs(value):
                break
            length /= 2 if new_value > -1e20 else 8
        else:
            if age == 0:
                break
            age = 0
            continue
        if promised < tolerance and (age == 0 or rough):
            return Maximum(beta + length * step, new_value, curvature, step, True)
        is_stale = age + 1 >= _REFRESH_EVERY and promised > _BRISK * before
        age = age + 1 if length == 1 and promised >= tolerance and not is_stale and exact is None else 0
        if age:
            curvature = _secant_update(curvature, step, gradient - new_gradient)
        beta, value, gradient, exact = beta + length * step, new_value, new_gradient, new_exact
    return Maximum(beta, value, design.information(beta) + np.diag(penalty), step, False)


def _secant_update(curvature: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """BFGS: the smallest change of the curvature that explains the last step's change in the gradient."""
    expected = curvature @ step
    if min(step @ change, step @ expected) <= 0:
        return curvature
    return (
        curvature
        + np.outer(change, change / (step @ change))
        - np.outer(expected, expected / (step @ expected))
    )
