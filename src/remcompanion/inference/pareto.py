"""How heavy the tail of importance weights is, by Vehtari, Simpson, Gelman, Yao and Gabry (2024)."""

import math

import numpy as np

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
