"""The log-likelihood and its gradient, in one replay of the history.

Interval:    ℓ(β) = Σ_events x'β − Σ_steps Δ Σ_dyads exp(x'β)
Order only:  ℓ(β) = Σ_events x'β − Σ_steps k log Σ_dyads exp(x'β), with k the events at that step
"""

import copy
from typing import TYPE_CHECKING

import numpy as np

from remcompanion.model.aligned import aligned_zeros
from remcompanion.model.jit import kernel, thread_map
from remcompanion.model.predictor import Predictor, predict, read_statistics
from remcompanion.model.rates import Rates, add_multiple, compute_moments, compute_rates, empty_rates
from remcompanion.model.state import N_ROWS, State, advance
from remcompanion.model.timeline import Timeline

if TYPE_CHECKING:
    from remcompanion.model.design import Design, Segment


def log_likelihood(
    design: "Design", beta: np.ndarray, threads: int | None = None
) -> tuple[float, np.ndarray]:
    """The log-likelihood and its gradient. Where the rates overflow, the first is −∞."""
    layout = design.layout
    by_row = layout.row_coefficients(beta)
    static, offset = static_rates(design, beta)

    def replay(segment: "Segment") -> tuple[float, np.ndarray, np.ndarray]:
        state, predictor = design.replay(segment)
        expected, exposure = np.zeros(N_ROWS), aligned_zeros(*static.shape)
        steps = design.timeline, segment.start, segment.stop, design.ordinal
        cost = _replay(state, predictor, empty_rates(predictor, static), by_row, *steps, expected, exposure)
        return cost, expected, exposure

    value, gradient = design.observed @ beta - design.n_events * offset, design.observed.copy()
    with np.errstate(all="ignore"):
        for cost, expected, exposure in thread_map(replay, design.segments, threads or design.threads):
            value -= cost
            gradient -= layout.join(expected, layout.static_by_cell @ exposure.ravel())
    return float(value) if np.isfinite(value) else -np.inf, gradient


def mean_statistics(design: "Design") -> np.ndarray:
    """The mean of each statistic over all steps and dyads: at β = 0 and unit waits, the expected sums are sums."""
    unit = copy.copy(design)
    unit.timeline, unit.ordinal = design.timeline._replace(wait=np.ones_like(design.timeline.wait)), False
    _, gradient = log_likelihood(unit, np.zeros(len(design.names)))
    return (design.observed - gradient) / (design.n_steps * design.n_dyads)


def as_if_timed(design: "Design", beta: np.ndarray) -> "Design":
    """An order-only design with each wait at its expected value, whose information is then Σ E[xx']."""
    static, offset = static_rates(design, beta)
    by_row, waits = design.layout.row_coefficients(beta), np.zeros(len(design.timeline.wait))
    state, predictor = design.replay(design.segments[0])
    rates = empty_rates(predictor, static)
    for step in range(design.first_step, len(waits)):
        _, waits[step] = weigh_step(state, predictor, rates, by_row, design.timeline, step, True)
        advance(state, design.timeline, step)
    timed = copy.copy(design)
    timed.timeline, timed.ordinal = design.timeline._replace(wait=waits * np.exp(-offset)), False
    return timed


def static_rates(design: "Design", beta: np.ndarray) -> tuple[np.ndarray, float]:
    """exp(the unchanging terms' share − offset) by cell. Without a baseline, the offset keeps it finite."""
    layout = design.layout
    at_risk = np.ones((1, 1)) if layout.is_pooled else layout.at_risk
    predictor = (beta[layout.exogenous] @ layout.static_by_cell).reshape(at_risk.shape)
    offset = float(predictor[at_risk > 0].max()) if design.ordinal else 0.0
    with np.errstate(over="ignore"):
        return np.exp((predictor - offset) * at_risk) * at_risk, offset


@kernel
def weigh_step(
    state: State,
    predictor: Predictor,
    rates: Rates,
    beta: np.ndarray,
    timeline: Timeline,
    step: int,
    ordinal: bool,
) -> tuple[float, float]:
    """Fill one step's rates and moments. Return its cost in ℓ, and what turns a rate into an expected count."""
    read_statistics(state, predictor, timeline.clock[step])
    predict(state, predictor, beta)
    total = compute_rates(state, predictor, rates)
    compute_moments(state, predictor, rates, total)
    if ordinal:
        events = timeline.first[step + 1] - timeline.first[step]
        return events * np.log(total), events / total
    return timeline.wait[step] * total, timeline.wait[step]


@kernel
def _replay(
    state: State,
    predictor: Predictor,
    rates: Rates,
    beta: np.ndarray,
    timeline: Timeline,
    start: int,
    stop: int,
    ordinal: bool,
    expected: np.ndarray,
    exposure: np.ndarray,
) -> float:
    total_cost = 0.0
    for step in range(start, stop):
        cost, weight = weigh_step(state, predictor, rates, beta, timeline, step, ordinal)
        total_cost += cost
        add_multiple(expected, weight, rates.moments)
        for cell in range(exposure.size):
            exposure.flat[cell] += weight * rates.rate.flat[cell]
        advance(state, timeline, step)
    return total_cost
