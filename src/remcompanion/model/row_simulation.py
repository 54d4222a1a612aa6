"""Simulating any model that the row engine can fit."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from remcompanion.events.history import History
from remcompanion.model.columns import Columns
from remcompanion.model.risk_set import Candidates, RiskSet
from remcompanion.model.simulation import refuse_runaway
from remcompanion.model.steps import STEP, change_times
from remcompanion.model.terms import Term


class Stage(NamedTuple):
    """The tie-oriented model, or one half of the actor-oriented one."""

    kind: str
    effects: dict[Term, float]


class StepPredictor:
    def __init__(self, history: History, stage: Stage) -> None:
        self.history, self.kind, self.beta = history, stage.kind, np.array(list(stage.effects.values()))
        self.columns, self.period = Columns(history, list(stage.effects), stage.kind), -1

    def __call__(self, step: np.ndarray, sender: int = 0) -> tuple[Candidates, np.ndarray]:
        if step["period"][0] != self.period:
            self.risk_set, self.period = RiskSet(self.history, self.kind, step["at"][0]), step["period"][0]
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
