"""Exact Bayesian regularisation: a Hamiltonian move of β given the prior's scales, then the scales given β."""

from collections.abc import Iterator

import numpy as np

from remcompanion.errors import check_choice
from remcompanion.inference.chains import Sampling, run_chains
from remcompanion.inference.ebr_priors import (
    EBR_PRIORS,
    HorseshoeScales,
    Intercept,
    RidgeScales,
    intercept_prior,
)
from remcompanion.inference.mle import baseline_only
from remcompanion.inference.newton import maximise
from remcompanion.inference.split_hmc import Point, Quadratic, transition
from remcompanion.model.engines import Likelihood
from remcompanion.model.jit import single_threaded_blas

EBR_SAMPLING = Sampling(draws=2500, warmup=500)
_TARGET_ACCEPTANCE = 0.75
_QUARTER_TURN = np.pi / 2  # takes a Gaussian to an independent draw
_MOST_STEPS = 6


def sample_ebr(design: Likelihood, prior: str = "horseshoe", sampling: Sampling = EBR_SAMPLING) -> np.ndarray:
    """Draws as [chain, draw, term]. The chains start under different amounts of shrinkage."""
    check_choice("EBR prior", prior, EBR_PRIORS)
    starts = np.geomspace(0.02, 20, sampling.chains) if sampling.chains > 1 else [1.0]
    with single_threaded_blas():
        intercept = None if design.ordinal else intercept_prior(design)
        modes = [_penalised_mode(design, variance) for variance in starts]
    kind = HorseshoeScales if prior == "horseshoe" else RidgeScales

    def chain(number: int, rng: np.random.Generator) -> Iterator[np.ndarray]:
        scales = kind(len(design.names) - (not design.ordinal), starts[number])
        return _chain(design, modes[number], scales, intercept, sampling, rng)

    return run_chains(chain, sampling, f"EBR {prior}")


def _penalised_mode(design: Likelihood, variance: float) -> np.ndarray:
    penalty = np.full(len(design.names), 1 / variance)
    penalty[0] *= design.ordinal
    return maximise(design, baseline_only(design), np.ones(len(penalty), bool), penalty, rough=True).beta


def _approximate(design: Likelihood, points: list[Point]) -> Quadratic:
    """The likelihood's mean curvature and mean gradient over some draws. A few draws do for the curvature."""
    precision = np.mean(
        [design.information(point.beta, threads=1) for point in points[:: -(-len(points) // 6)]], axis=0
    )
    precision += np.diag(1e-12 * np.diag(precision))  # keeps collinear terms positive definite
    return Quadratic(
        precision, np.mean([point.gradient + precision @ point.beta for point in points], axis=0)
    )


def _gaussian_prior(
    scales: HorseshoeScales | RidgeScales,
    intercept: Intercept | None,
    beta: np.ndarray,
    rng: np.random.Generator,
) -> Quadratic:
    if intercept is None:
        return Quadratic(np.diag(scales.precision()), np.zeros(len(beta)))
    weighted = intercept.draw_precision(beta, rng) * intercept.mean_statistics
    precision = np.outer(weighted, intercept.mean_statistics) + np.diag(np.append(0, scales.precision()))
    return Quadratic(precision, weighted * intercept.location)


def _chain(
    design: Likelihood,
    start: np.ndarray,
    scales: HorseshoeScales | RidgeScales,
    intercept: Intercept | None,
    sampling: Sampling,
    rng: np.random.Generator,
) -> Iterator[np.ndarray]:
    def evaluate(beta: np.ndarray) -> Point:
        return Point(beta, *design.log_likelihood(beta, threads=1))

    point, angle, recent = evaluate(start), 0.6, []
    approximation, refits = _approximate(design, [point]), (sampling.warmup // 4, sampling.warmup * 2 // 3)
    for iteration in range(1, sampling.warmup + sampling.draws + 1):
        prior = _gaussian_prior(scales, intercept, point.beta, rng)
        # An occasional short step frees a chain from a spot where the approximation is poor.
        jittered = angle * (rng.uniform(0.8, 1.1) if rng.random() < 0.9 else rng.uniform(0.1, 0.8))
        steps = int(np.clip(round(0.85 * _QUARTER_TURN / angle), 1, _MOST_STEPS))
        with np.errstate(over="ignore", invalid="ignore"):
            point, chance = transition(point, evaluate, approximation, prior, jittered, steps, rng)
        scales.update(point.beta[int(not design.ordinal) :], rng)
        if iteration <= sampling.warmup:
            recent.append(point)
            angle = min(
                angle * np.exp((chance - _TARGET_ACCEPTANCE) / np.sqrt(4 + 2 * len(recent))), _QUARTER_TURN
            )
            if iteration in refits:
                approximation, recent = _approximate(design, recent[len(recent) // 3 :]), []
        yield point.beta[None]
