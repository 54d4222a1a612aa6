"""Simulating a history from a model, one event at a time."""

from collections.abc import Mapping
from typing import Any, NamedTuple, NoReturn

import numpy as np
import pandas as pd

from remcompanion.data.history import History
from remcompanion.errors import InputError
from remcompanion.model.fast.likelihood import Layout
from remcompanion.model.fast.rates import Predictor, empty_predictor, predict, read_statistics
from remcompanion.model.fast.state import State, advance
from remcompanion.model.formula import parse_terms
from remcompanion.model.jit import exp_in_place, strict_kernel
from remcompanion.model.r_random import draw_sorted
from remcompanion.model.risk import Timeline
from remcompanion.model.terms import BASELINE, Term

AFTER_COLLAPSE = (
    "Effects such as inertia feed on their own events, and such a history says little about any other term. "
    "Make them smaller, or use fewer events."
)
_COLLAPSED = 0.95  # the paper's own histories settle near 0.8, and their other terms can still be estimated
_FEWEST_TO_TELL = 20


class Draws(NamedTuple):
    """The randomness of a history: for each event, one draw for its waiting time and one for its dyad."""

    exponential: np.ndarray
    uniform: np.ndarray


def random_draws(n_events: int, rng: np.random.Generator) -> Draws:
    return Draws(rng.standard_exponential(n_events), rng.random(n_events))


def simulate(
    effects: Mapping[Any, float], actors: pd.DataFrame, draws: Draws, *, lagged: bool = False
) -> History:
    """A history with the given coefficient for each term or its name, the baseline included.

    With `lagged`, the statistics run one event behind, and the first event has the baseline alone.
    Recency is read at the start of each waiting time.
    """
    slopes = {name: value for name, value in effects.items() if name != BASELINE}
    layout = Layout((Term(BASELINE), *parse_terms(slopes, actors)), actors)
    beta = np.array([effects.get(BASELINE, 0.0), *slopes.values()], float)
    static = layout.exact_static_predictor(beta)
    opening = np.full_like(static, beta[0]) if lagged else static
    n_events, state = len(draws.uniform), layout.empty_state(most_tied=1)
    time, clock, wait = (np.zeros(n_events) for _ in range(3))
    sender, receiver = (np.zeros(n_events, np.int64) for _ in range(2))
    timeline = Timeline(time, clock, wait, np.arange(n_events + 1), sender, receiver)
    predictor = empty_predictor(state, layout.standardised)
    made = _simulate(
        state, predictor, layout.row_coefficients(beta), opening, static, draws, int(lagged), timeline
    )
    if made < n_events:
        refuse_runaway(made)
    return History(time, sender, receiver, actors)


def refuse_runaway(n_events: int) -> NoReturn:
    raise InputError(
        f"The rates grew beyond what time can resolve after {n_events} events. Use smaller effects or fewer events."
    )


def collapsed_share(history: History) -> float | None:
    """The share of the later half of the events that the busiest two actors have between them, if nearly all."""
    pairs = np.sort([history.sender, history.receiver], axis=0)[:, len(history) // 2 :]
    if history.n_actors < 3 or pairs.shape[1] < _FEWEST_TO_TELL:
        return None
    share = float(np.unique(pairs, axis=1, return_counts=True)[1].max() / pairs.shape[1])
    return share if share >= _COLLAPSED else None


@strict_kernel
def _simulate(
    state: State,
    predictor: Predictor,
    beta: np.ndarray,
    opening: np.ndarray,
    static: np.ndarray,
    draws: Draws,
    lag: int,
    timeline: Timeline,
) -> int:
    n, now = len(static), 0.0
    rates = np.empty(n * (n - 1))
    for event in range(len(timeline.time)):
        if event > lag:
            advance(state, timeline, event - 1 - lag)
        read_statistics(state, predictor, now)
        predict(state, predictor, beta)
        _list_predictors(state, predictor, static if event else opening, rates)
        exp_in_place(rates)
        total = rates.sum()
        later = now + draws.exponential[event] / total
        if not now < later < np.inf:
            return event
        receiver, place = divmod(draw_sorted(rates / total, draws.uniform[event]), n - 1)
        timeline.sender[event], timeline.receiver[event] = place + (place >= receiver), receiver
        timeline.time[event] = now = later
    return len(timeline.time)


@strict_kernel
def _list_predictors(state: State, predictor: Predictor, static: np.ndarray, out: np.ndarray) -> None:
    """By receiver and then by sender. Dyads with equal statistics get bit-identical values."""
    dyad = 0
    for receiver in range(len(static)):
        for sender in range(len(static)):
            if sender != receiver:
                slot = state.slot[sender, receiver]
                own = static[sender, receiver] + (predictor.dyadic[slot] if slot >= 0 else 0.0)
                out[dyad] = own + predictor.sender[sender] + predictor.receiver[receiver]
                dyad += 1
