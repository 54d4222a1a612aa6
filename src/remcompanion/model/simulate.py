"""Simulating any model that the row engine can fit.

A history with its own times, and its events' dyads drawn again from a model.

Keeping the times keeps all that hangs on them: ties, memory, who is at risk, and the events before the start.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from remcompanion.data.history import History
from remcompanion.model.fast.likelihood import FastLikelihood
from remcompanion.model.fast.rates import (
    Predictor,
    Rates,
    compute_rates,
    empty_predictor,
    empty_rates,
    list_rates_from,
    predict,
    read_statistics,
    static_rates,
)
from remcompanion.model.fast.simulate import AFTER_COLLAPSE, Draws, collapsed_share, refuse_runaway, simulate  # noqa: F401
from remcompanion.model.fast.state import State, advance
from remcompanion.model.jit import kernel
from remcompanion.model.model import Likelihood
from remcompanion.model.risk import STEP, Candidates, RiskSet, Timeline, change_times
from remcompanion.model.statistics import Columns
from remcompanion.model.terms import Term


def simulate_from(
    effects: Mapping[Any, float],
    actors: pd.DataFrame,
    exponential: np.ndarray,
    uniform: np.ndarray,
    lagged: bool = False,
) -> History:
    return simulate(effects, actors, Draws(exponential, uniform), lagged=lagged)


class Stage(NamedTuple):
    """The tie-oriented model, or one half of the actor-oriented one."""

    orientation: str
    effects: dict[Term, float]


class StepPredictor:
    def __init__(self, history: History, stage: Stage) -> None:
        self.history, self.orientation, self.beta = (
            history,
            stage.orientation,
            np.array(list(stage.effects.values())),
        )
        self.columns, self.period = Columns(history, list(stage.effects), stage.orientation), -1

    def __call__(self, step: np.ndarray, sender: int = 0) -> tuple[Candidates, np.ndarray]:
        if step["period"][0] != self.period:
            self.risk_set, self.period = (
                RiskSet(self.history, self.orientation, step["at"][0]),
                step["period"][0],
            )
        rows = self.risk_set.candidates(np.array([sender]))
        return rows, self.beta @ self.columns.fill(step, rows, np.empty((len(self.beta), len(rows.pair))))


def simulate_rows(like: History, stages: Sequence[Stage], n_events: int, rng: np.random.Generator) -> History:
    """A history in the setting of another, whose weights, and types if not explained, are drawn at random.

    The first stage gives the time and a candidate, and any second one the receiver. The history stops short if no
    pair is left at risk.
    """
    waits, choices, weights, types = rng.spawn(4)
    setting, marks = like.setting, {}
    if like.weight is not None:
        marks["weight"] = like.weight[(weights.random(n_events) * len(like)).astype(int)]
    if setting.types:
        pool = np.arange(len(setting.types)) if like.type is None else like.type
        marks["type"] = pool[(types.random(n_events) * len(pool)).astype(int)]
    sender, receiver = np.zeros((2, n_events), np.int64)
    history = replace(like, time=np.full(n_events, np.inf), sender=sender, receiver=receiver, **marks)
    changes = np.append(change_times(like, [term for stage in stages for term in stage.effects]), np.inf)
    first, *second = (StepPredictor(history, stage) for stage in stages)
    step, now = np.zeros(1, STEP), 0.0
    for event, exposure in enumerate(waits.standard_exponential(n_events)):
        step["past"], step["previous"], step["clock"] = event, now, now
        while True:
            step["at"], step["period"] = now, (period := np.searchsorted(changes, now, side="right"))
            rows, predictor = first(step)
            with np.errstate(all="ignore"):
                later = now + exposure / (total := np.exp(predictor).sum())
            if not later >= changes[period]:
                break
            if changes[period] == np.inf:
                return history.head(event)
            now, exposure = changes[period], exposure - total * (changes[period] - now)
        if not later > step["previous"][0]:
            refuse_runaway(event)
        row = draw_row(predictor, choices)
        kind = rows.type[row]
        for half in second:
            rows, predictor = half(step, rows.sender[row])
            row = draw_row(predictor, choices)
            kind = rows.type[row] if len(half.beta) else kind
        history.time[event] = now = later
        sender[event], receiver[event] = rows.sender[row], rows.receiver[row]
        if setting.explain_type:
            marks["type"][event] = kind
    return history


def draw_row(predictor: np.ndarray, rng: np.random.Generator) -> int:
    cumulative = np.exp(predictor - predictor.max()).cumsum()
    return int(np.searchsorted(cumulative, rng.random() * cumulative[-1], side="right"))


def redrawn(design: Likelihood, beta: np.ndarray, rng: np.random.Generator) -> list[History]:
    """The histories of a tie-oriented model."""
    if isinstance(design, FastLikelihood):
        return [_by_kernels(design, beta, rng)]
    rows = design.by_rows()
    return [
        _by_rows(history, rows.steps[rows.steps["history"] == number], design.terms, beta, rng)
        for number, history in enumerate(rows.rows.histories)
    ]


def _by_kernels(design: FastLikelihood, beta: np.ndarray, rng: np.random.Generator) -> History:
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
