"""A history with its own times, and its events' dyads drawn again from a model.

Keeping the times keeps all that hangs on them: ties, memory, who is at risk, and the events before the start.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from remcompanion.events.history import History
from remcompanion.model.design import Design
from remcompanion.model.engines import Likelihood
from remcompanion.model.jit import kernel
from remcompanion.model.likelihood import static_rates
from remcompanion.model.predictor import Predictor, empty_predictor, predict, read_statistics
from remcompanion.model.rates import Rates, compute_rates, empty_rates, list_rates_from
from remcompanion.model.row_simulation import Stage, StepPredictor, draw_row
from remcompanion.model.state import State, advance
from remcompanion.model.terms import Term
from remcompanion.model.timeline import Timeline


def redrawn(design: Likelihood, beta: np.ndarray, rng: np.random.Generator) -> list[History]:
    """The histories of a tie-oriented model."""
    if isinstance(design, Design):
        return [_by_kernels(design, beta, rng)]
    rows = design.by_rows()
    return [
        _by_rows(history, rows.steps[rows.steps["history"] == number], design.terms, beta, rng)
        for number, history in enumerate(rows.rows.histories)
    ]


def _by_kernels(design: Design, beta: np.ndarray, rng: np.random.Generator) -> History:
    layout, old = design.layout, design.timeline
    timeline = old._replace(sender=old.sender.copy(), receiver=old.receiver.copy())
    state = layout.empty_state(int(np.diff(timeline.first).max()))
    predictor = empty_predictor(state, layout.standardised)
    rates = empty_rates(predictor, static_rates(design, beta)[0])
    uniform = rng.random((len(old.sender), 2))
    _redraw(state, predictor, rates, layout.row_coefficients(beta), timeline, design.first_step, uniform)
    return replace(design.history, sender=timeline.sender, receiver=timeline.receiver)


@kernel
def _redraw(
    state: State,
    predictor: Predictor,
    rates: Rates,
    beta: np.ndarray,
    timeline: Timeline,
    start: int,
    uniform: np.ndarray,
) -> None:
    for step in range(len(timeline.time)):
        if step >= start:
            read_statistics(state, predictor, timeline.clock[step])
            predict(state, predictor, beta)
            total = compute_rates(state, predictor, rates)
            for event in range(timeline.first[step], timeline.first[step + 1]):
                if 0 < total < np.inf:
                    sender = _pick(rates.by_sender, uniform[event, 0] * total)
                    list_rates_from(state, predictor, rates, sender)
                    receiver = _pick(rates.by_partner, uniform[event, 1] * rates.by_sender[sender])
                else:  # feedback has run away, and the pair that has the events keeps them
                    sender, receiver = timeline.sender[event - 1], timeline.receiver[event - 1]
                timeline.sender[event], timeline.receiver[event] = sender, receiver
        advance(state, timeline, step)


@kernel
def _pick(weights: np.ndarray, left: float) -> int:
    chosen = 0
    for i in range(len(weights)):
        if weights[i] > 0 and left >= 0:
            chosen, left = i, left - weights[i]
    return chosen


def _by_rows(
    like: History, steps: np.ndarray, terms: Sequence[Term], beta: np.ndarray, rng: np.random.Generator
) -> History:
    kind = None if like.type is None else like.type.copy()
    history = replace(like, sender=like.sender.copy(), receiver=like.receiver.copy(), type=kind)
    predictor = StepPredictor(history, Stage("tie", dict(zip(terms, beta, strict=True))))
    for step in steps[steps["events"] > 0].reshape(-1, 1):
        rows, values = predictor(step)
        for event in step["first"][0] + np.arange(step["events"][0]):
            row = draw_row(values, rng)
            history.sender[event], history.receiver[event] = rows.sender[row], rows.receiver[row]
            if kind is not None and like.setting.explain_type:
                kind[event] = rows.type[row]
    return history
