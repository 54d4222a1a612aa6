"""Whether two packages gave the same answer."""

import numpy as np

from rembook.stored.benchmarks import Check
from remcompanion.inference.mle import MLE


def of_maxima(ours: MLE, peer: str, estimate: np.ndarray, log_likelihood: float) -> list[Check]:
    distance = (np.abs(estimate - ours.estimate) / ours.se)[~ours.divergent].max()
    return [
        Check(f"Log-likelihood, against {peer}", abs(log_likelihood - ours.log_likelihood), 0.005),
        Check(f"Estimates against {peer}, in standard errors", float(distance), 0.1),
    ]


def of_posteriors(what: str, ours: list[np.ndarray], theirs: list[np.ndarray]) -> Check:
    """The chains of all repeats are pooled."""
    (our_mean, our_error), (mean, error) = (_means(np.concatenate(side)) for side in (ours, theirs))
    distance = np.abs(our_mean - mean) / np.hypot(our_error, error)
    return Check(f"{what} posterior means against PyMC, in Monte Carlo errors", float(distance.max()), 5)


def of_convergence(fits: list[MLE]) -> Check:
    return Check("Fits that did not converge", sum(not fit.converged for fit in fits), 0)


def smallest_ess(draws: np.ndarray) -> float:
    import arviz as az

    return float(az.ess(az.convert_to_dataset(draws), method="bulk")["x"].min())


def _means(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    import arviz as az

    return draws.mean(axis=(0, 1)), az.mcse(az.convert_to_dataset(draws))["x"].values
