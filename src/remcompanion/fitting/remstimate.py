"""The standard errors that remstimate 2.3.13 reports for the order-only likelihood.

They match the inverse of Σ_events E[xx'], where the information is Σ_events Cov[x], so they are too small.
"""

import copy
from dataclasses import replace

import numpy as np

from remcompanion.inference.collinearity import scaled_inverse
from remcompanion.inference.mle import MLE
from remcompanion.model.design import Design
from remcompanion.model.information import information
from remcompanion.model.likelihood import static_rates, weigh_step
from remcompanion.model.rates import empty_rates
from remcompanion.model.state import advance

NOTE = (
    "Under these conventions an order-only fit has remstimate's standard errors, which are too small. "
    "The corrected conventions give the right ones."
)


def with_uncentred_information(design: Design, mle: MLE) -> MLE:
    """Σ E[xx'] is the interval likelihood's information when every wait is its expected value."""
    timed = copy.copy(design)
    timed.timeline = design.timeline._replace(wait=_expected_waits(design, mle.estimate))
    timed.ordinal = False
    uncentred = information(timed, mle.estimate)
    return replace(mle, information=uncentred, covariance=scaled_inverse(uncentred, ~mle.aliased))


def _expected_waits(design: Design, beta: np.ndarray) -> np.ndarray:
    static, offset = static_rates(design, beta)
    by_row, waits = design.layout.row_coefficients(beta), np.zeros(len(design.timeline.wait))
    state, predictor = design.replay(design.segments[0])
    rates = empty_rates(state, static)
    for step in range(design.first_step, len(waits)):
        _, waits[step] = weigh_step(state, predictor, rates, by_row, design.timeline, step, True)
        advance(state, design.timeline, step)
    return waits * np.exp(-offset)
