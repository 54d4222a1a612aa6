"""Maximum likelihood by Newton's method, with standard errors and a diagnosis of what cannot be estimated."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from remcompanion.errors import InputError
from remcompanion.inference.collinearity import independent_columns, refuse_overflow, scaled_inverse
from remcompanion.inference.profile import Profile
from remcompanion.model.jit import single_threaded_blas
from remcompanion.model.likelihood import Likelihood
from remcompanion.model.terms import BASELINE

_MOST_ITERATIONS = 300
_SHORTEST = 1e-18
_REFRESH_EVERY = 5  # steps, unless each still promises less than this share of the one before:
_BRISK = 0.2
_LARGEST_INFORMATION = 1e150  # it is squared on the way
_PULL, _ROUNDS = 3.0, 3  # of the penalised start


class Maximum(NamedTuple):
    """The value and the information include the penalty."""

    beta: np.ndarray
    value: float
    information: np.ndarray
    last_step: np.ndarray
    converged: bool


def maximise(
    likelihood: Likelihood,
    beta: np.ndarray,
    free: np.ndarray,
    penalty: np.ndarray | float = 0.0,
    *,
    rough: bool = False,
) -> Maximum:
    """Maximise ℓ(β) − Σ penalty β² / 2 over the `free` coefficients. A `rough` maximum will do as a start.

    Steps are halved until they gain. Where the information costs several gradients, a few steps between two exact
    ones use secant updates. Convergence is always judged with the exact one.
    """
    penalty = np.broadcast_to(penalty, beta.shape)
    tolerance = 0.1 if rough else 1e-10 + 1e-13 * likelihood.n_events  # rounding grows with the events

    def objective(beta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray | None]:
        value, gradient, information = likelihood.evaluate(beta)
        return value - penalty @ beta**2 / 2, gradient - penalty * beta, information

    value, gradient, exact = objective(beta)
    age, promised = 0, np.inf  # the steps since the curvature was exact, and the gain that it predicts
    for _ in range(_MOST_ITERATIONS):
        if age == 0:
            curvature = (likelihood.information(beta) if exact is None else exact) + np.diag(penalty)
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
        else:  # no step gains, so give up, unless the curvature may be to blame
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
    return Maximum(beta, value, likelihood.information(beta) + np.diag(penalty), step, False)


def _secant_update(curvature: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """BFGS: the smallest change of the curvature that explains the last step's change in the gradient."""
    expected = curvature @ step
    if min(step @ change, step @ expected) <= 0:
        return curvature
    gained = np.outer(change, change / (step @ change))
    lost = np.outer(expected, expected / (step @ expected))
    return curvature + gained - lost


@dataclass(frozen=True, eq=False)
class MLE:
    """`estimate` is where Newton's method stopped, also for a term with no finite estimate."""

    names: list[str]
    estimate: np.ndarray
    information: np.ndarray
    covariance: np.ndarray
    log_likelihood: float
    n_events: int
    converged: bool
    aliased: np.ndarray  # a combination of earlier terms, or constant: held at 0
    divergent: np.ndarray  # the likelihood keeps rising as the coefficient runs off to infinity
    half_life: Profile | None = field(default=None, kw_only=True)  # if that was estimated too

    @property
    def separated(self) -> np.ndarray:
        """The divergent terms but the baseline, which only runs off to make up for another."""
        return self.divergent & (np.array(self.names) != BASELINE)

    @property
    def se(self) -> np.ndarray:
        return np.where(self.aliased, np.inf, np.sqrt(np.diag(self.covariance)))

    @property
    def n_parameters(self) -> int:
        return int((~self.aliased).sum()) + bool(self.half_life)

    @property
    def aic(self) -> float:
        return -2 * self.log_likelihood + 2 * self.n_parameters

    @property
    def bic(self) -> float:
        return -2 * self.log_likelihood + float(np.log(self.n_events) * self.n_parameters)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Wald tests and intervals, with a note on each term that has no usable estimate."""
        z, margin = self.estimate / self.se, ndtri((1 + level) / 2) * self.se
        columns = {
            "estimate": self.estimate,
            "se": self.se,
            "z": z,
            "p_value": 2 * ndtr(-np.abs(z)),
            "lower": self.estimate - margin,
            "upper": self.estimate + margin,
            "note": np.select([self.aliased, self.divergent], ["not identified", "no finite estimate"], ""),
        }
        return pd.DataFrame(columns, index=pd.Index(self.names, name="term"))


def fit_mle(likelihood: Likelihood) -> MLE:
    with single_threaded_blas(), np.errstate(over="ignore", invalid="ignore"):  # a trial step may overflow
        stages = _stages(likelihood)
        free, spread = _identified(stages)
        top = maximise(likelihood, _warm_start(stages, free, spread), free)
        covariance = scaled_inverse(top.information, free)
    # At a maximum the last step is nil. On the way to infinity each step is as long as the one before.
    step = np.abs(top.last_step)
    divergent = (step > 0.01 * np.abs(top.beta)) & (step * spread > 1e-3) & top.converged
    names, n_events = likelihood.names, likelihood.n_events
    return MLE(
        names, top.beta, top.information, covariance, top.value, n_events, top.converged, ~free, divergent
    )


def penalised_start(likelihood: Likelihood, mle: MLE) -> MLE:
    """The normal approximation at a point where the likelihood still bends. At infinity it is flat, and says nothing.

    The penalty is a few units of log-likelihood at its own estimate, so it does not depend on a term's unit. It only
    chooses the point, and is no part of the result.
    """
    beta, free = mle.estimate, ~mle.aliased
    with single_threaded_blas(), np.errstate(over="ignore", invalid="ignore"):
        for _ in range(_ROUNDS):
            beta = maximise(likelihood, beta, free, mle.separated * _PULL / (beta**2 + 1e-100)).beta
        information = likelihood.information(beta)
        covariance = scaled_inverse(information, free)
        peak = beta + covariance @ likelihood.log_likelihood(beta)[1]
    return replace(mle, estimate=peak, information=information, covariance=covariance)


def _stages(likelihood: Likelihood) -> list[Likelihood]:
    """Ever longer beginnings of a long history, each a quarter of the next, and then the whole."""
    quarter = likelihood.n_events // 4
    try:
        first = likelihood.head(quarter) if quarter >= 4 * len(likelihood.names) else likelihood
    except InputError:  # its events have no wait
        first = likelihood
    return [*_stages(first), likelihood] if first.n_events < likelihood.n_events else [likelihood]


def _identified(stages: list[Likelihood]) -> tuple[np.ndarray, np.ndarray]:
    """Which terms can be told apart, and their rough size. What a beginning identifies, the whole does too."""
    for stage in stages:
        flat = stage.information(baseline_only(stage))
        if not (fits := np.abs(np.diag(flat)) < _LARGEST_INFORMATION).all():
            refuse_overflow(", ".join(np.array(stage.names)[~fits]))
        # Centring a constant leaves rounding errors, not 0.
        free = independent_columns(flat, 1e-12 * (stage.observed**2 / stage.n_events + 1e-8 * stage.n_events))
        if free.all():
            break
    return free, np.sqrt((np.diag(flat) / stage.n_events).clip(1))


def _warm_start(stages: list[Likelihood], free: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """A rough, lightly penalised fit to the stage before the last, if it beats the baseline alone."""
    *earlier, last = stages
    cold = baseline_only(last)
    if not earlier:
        return cold
    warm = maximise(earlier[-1], _warm_start(earlier, free, spread), free, 0.01 * spread**2, rough=True).beta
    at_cold = -np.log(last.n_at_risk).sum() if last.ordinal else last.n_events * (cold[0] - 1)
    return warm if last.evaluate(warm)[0] > at_cold else cold


def baseline_only(likelihood: Likelihood) -> np.ndarray:
    """The estimate when every other coefficient is 0."""
    beta = np.zeros(len(likelihood.names))
    if not likelihood.ordinal:
        beta[0] = np.log(likelihood.n_events / likelihood.exposure)
    return beta
