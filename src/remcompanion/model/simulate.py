"""Histories from a model: new ones, and old ones with their events' dyads drawn again."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NoReturn

import numpy as np
import pandas as pd
from numpy.random import Generator

from remcompanion.data.history import History
from remcompanion.errors import InputError
from remcompanion.model.fast import state
from remcompanion.model.fast.likelihood import FastLikelihood, Layout, suits_kernels
from remcompanion.model.fast.rates import Replay, compute_rates, list_rates_from, predict, start_replay
from remcompanion.model.formula import parse_terms
from remcompanion.model.jit import exp_in_place, kernel, strict_kernel
from remcompanion.model.levels import Levels
from remcompanion.model.likelihood import Likelihood
from remcompanion.model.r_random import draw_sorted
from remcompanion.model.risk import CORRECTED, STEP, Timeline, change_times, make_steps
from remcompanion.model.statistics import Columns
from remcompanion.model.terms import BASELINE, RANDOM, Term

AFTER_COLLAPSE = (
    "Effects such as inertia feed on their own events, and such a history says little about any other term. "
    "Make them smaller, or use fewer events."
)
_COLLAPSED = 0.95  # the paper's own histories settle near 0.8, and their other terms can still be estimated
_FEWEST_TO_TELL = 20

# The effects of the tie-oriented model, or of the sender's half and then the receiver's, by orientation.
Stages = dict[str, dict[Term, float]]


def with_levels(effects: dict[Term, float], histories: Sequence[History], rng: Generator) -> dict:
    """In place of each random term and its SD, one with an effect for every level and the coefficient 1."""
    made = {}
    for term, size in effects.items():
        if term.statistic == RANDOM:
            if size < 0:
                raise InputError(f"The effect of {term.name} is its SD, which cannot be negative.")
            levels = (term.effects or Levels.none_yet(term.level)).drawn(histories, size, rng)
            term, size = replace(term, effects=levels), 1.0
        made[term] = size
    return made


def simulate_like(
    like: History, stages: Stages, n_events: int, rng: Generator, pace: np.ndarray | None, n_kept: int
) -> History:
    """New events in the setting of a history, after its first `n_kept`. It stops short if no pair is left at risk.

    The order alone has no rate, and comes with a `pace`: waits to go round and round, from a random one on.
    """
    slopes = dict(stages.get("tie", {}))
    baseline = slopes.pop(Term(BASELINE), 0.0)
    is_plain = "tie" in stages and not like.setting.types and suits_kernels(like, list(slopes))
    if is_plain and pace is None and not n_kept:
        waits, dyads = rng.spawn(2)
        draws = waits.standard_exponential(n_events), dyads.random(n_events)
        made = simulate_from({BASELINE: baseline, **slopes}, like.actors, *draws)
        return replace(made, setting=like.setting)
    waits, choices, weights, types = rng.spawn(4)
    history = _with_room(like, n_kept, weights.random(n_events), types.random(n_events))
    begins = (like.setting.end or like.time[-1]) if n_kept else 0.0
    if pace is None:
        return _by_rates(history, stages, waits.standard_exponential(n_events), begins, choices)
    first = waits.choice(np.flatnonzero(pace))
    history.time[n_kept:] = begins + pace.take(first + np.arange(n_events), mode="wrap").cumsum()
    history = replace(history, setting=replace(like.setting, start=history.time[n_kept], end=None))
    terms = [term for each in stages.values() for term in each]
    steps = make_steps(history, terms, CORRECTED, next(iter(stages)), ordinal=True)
    return _at_steps(history, steps, stages, choices)


def _with_room(like: History, n_kept: int, of_weights: np.ndarray, of_types: np.ndarray) -> History:
    """For events that have no time or dyad yet. Uniform numbers draw their weights and types from the history's."""
    if len(like):
        history = like.take(np.append(np.arange(n_kept), (of_weights * len(like)).astype(int)))
    else:
        sender, receiver = np.zeros((2, len(of_types)), np.int64)
        history = replace(like, sender=sender, receiver=receiver)
    if like.setting.types:
        pool = np.arange(len(like.setting.types)) if like.type is None else like.type
        history = replace(history, type=np.append(pool[:n_kept], pool[(of_types * len(pool)).astype(int)]))
    return replace(history, time=np.append(like.time[:n_kept], np.full(len(of_types), np.inf)))


def simulate_from(
    effects: Mapping, actors: pd.DataFrame, exponential: np.ndarray, uniform: np.ndarray, lagged: bool = False
) -> History:
    """A plain directed history, from each term's coefficient and each event's draws for its wait and its dyad.

    With `lagged`, the statistics run one event behind, and the first event has the baseline alone.
    Recency is read at the start of each waiting time.
    """
    slopes = {term: value for term, value in effects.items() if term != BASELINE}
    layout = Layout((Term(BASELINE), *parse_terms(slopes, actors)), actors)
    beta = np.array([effects.get(BASELINE, 0.0), *slopes.values()], float)
    time, sender, receiver = (np.zeros(len(uniform), kind) for kind in (float, np.int64, np.int64))
    timeline = Timeline(time, time, time, np.arange(len(time) + 1), sender, receiver)
    by_row, static = layout.split(beta)[0], layout.static_predictor(beta)
    replay = start_replay(layout.empty_state(1), timeline, (0, len(time)), False, by_row, np.ones((1, 1)))
    opening = np.full_like(static, beta[0]) if lagged else static
    if (made := _simulate(replay, opening, static, (exponential, uniform), int(lagged))) < len(time):
        _refuse_runaway(made)
    return History(time, sender, receiver, actors)


@strict_kernel
def _simulate(replay: Replay, opening: np.ndarray, static: np.ndarray, draws: tuple, lag: int) -> int:
    timeline, n, now = replay.timeline, len(replay.past.events), 0.0
    (exponential, uniform), rates = draws, np.empty(n * (n - 1))
    for event in range(*replay.steps):
        if event > lag:
            state.advance(replay.past, timeline, event - 1 - lag)
        state.read_statistics(replay.past, now)
        predict(replay, replay.beta)
        _list_predictors(replay, static if event else opening, rates)
        exp_in_place(rates)
        total = rates.sum()
        later = now + exponential[event] / total
        if not now < later < np.inf:
            return event
        receiver, place = divmod(draw_sorted(rates / total, uniform[event]), n - 1)
        timeline.sender[event], timeline.receiver[event] = place + (place >= receiver), receiver
        timeline.time[event] = now = later
    return len(timeline.time)


@strict_kernel
def _list_predictors(replay: Replay, static: np.ndarray, out: np.ndarray) -> None:
    """By receiver and then by sender. Dyads with equal statistics get bit-identical values."""
    dyad = 0
    for receiver in range(len(static)):
        for sender in range(len(static)):
            if sender != receiver:
                slot = replay.past.slot[sender, receiver]
                own = static[sender, receiver] + (replay.by_slot[slot] if slot >= 0 else 0.0)
                out[dyad] = own + replay.sender[sender] + replay.receiver[receiver]
                dyad += 1


class _Chooser:
    """One stage's rates at a step of a history that is being written, and the choice among them."""

    def __init__(self, history: History, orientation: str, effects: dict, rng: Generator) -> None:
        self.history, self.orientation, self.rng = history, orientation, rng
        self.columns, self.beta = Columns(history, list(effects), orientation), np.array([*effects.values()])

    def read(self, step: np.ndarray, sender: int = 0) -> np.ndarray:
        """The candidates' log rates."""
        self.rows = rows = self.columns.risk_set(step).candidates(np.array([sender]))
        return self.beta @ self.columns.fill(step, rows, np.empty((len(self.beta), len(rows))))

    def choose(self, event: int, log_rates: np.ndarray) -> None:
        history, rates = self.history, np.exp(log_rates - log_rates.max())
        row = _pick(rates, self.rng.random() * rates.sum())
        history.sender[event], history.receiver[event] = self.rows.sender[row], self.rows.receiver[row]
        if history.setting.once:  # for the events that are tied with this one
            log_rates[row] = -np.inf
        # A receiver's half that is left to chance keeps the type that the sender's half chose.
        if history.setting.explain_type and (len(self.beta) or self.orientation != "receiver"):
            assert history.type is not None
            history.type[event] = self.rows.type[row]


def _by_rates(
    history: History, stages: Stages, exposures: np.ndarray, begins: float, rng: Generator
) -> History:
    """It writes the last events. The first stage gives the time and a candidate, and any second one the receiver."""
    changes = np.append(change_times(history, [term for each in stages.values() for term in each]), np.inf)
    first, *second = (_Chooser(history, *stage, rng) for stage in stages.items())
    step = np.zeros(1, STEP)
    for event, exposure in enumerate(exposures, len(history) - len(exposures)):
        previous = history.time[event - 1] if event else 0.0
        step["past"], step["over"], step["previous"], step["clock"] = event, event, previous, previous
        now = max(previous, begins)
        while True:
            period = np.searchsorted(changes, now, side="right")
            step["at"], step["period"] = now, period + history.setting.once * event
            log_rates = first.read(step)
            with np.errstate(all="ignore"):
                later = now + exposure / (total := np.exp(log_rates).sum())
            if not later >= changes[period]:
                break
            if changes[period] == np.inf:
                return history.head(event)
            now, exposure = changes[period], exposure - total * (changes[period] - now)
        if not later > previous:
            _refuse_runaway(event)
        first.choose(event, log_rates)
        for half in second:
            half.choose(event, half.read(step, history.sender[event]))
        history.time[event] = later
    return history


def _at_steps(history: History, steps: np.ndarray, stages: Stages, rng: Generator) -> History:
    """It writes the events of these steps, whose times are given, for as long as a pair is at risk."""
    first, *second = (_Chooser(history, *stage, rng) for stage in stages.items())
    event = history.n_before_start
    for step in steps[steps["events"] > 0].reshape(-1, 1):
        log_rates = first.read(step)
        for own in range(step["first"][0], step["first"][0] + step["events"][0]):
            if own != event or log_rates.max(initial=-np.inf) == -np.inf:
                return history.head(event)
            first.choose(event, log_rates)
            for half in second:
                half.choose(event, half.read(step, history.sender[event]))
            event += 1
    return history.head(event)


def _refuse_runaway(n_events: int) -> NoReturn:
    raise InputError(
        f"The rates grew beyond what time can resolve after {n_events} events. Use smaller effects or fewer events."
    )


def redrawn(likelihood: Likelihood, beta: np.ndarray, rng: Generator) -> list[History]:
    """The histories of a tie-oriented model, with their own times and other dyads.

    Keeping the times keeps all that hangs on them: ties, memory, who is at risk, and the events before the start.
    """
    if isinstance(likelihood, FastLikelihood):
        return [_redrawn_by_kernels(likelihood, beta, rng)]
    own = likelihood.by_rows()
    stages = {"tie": dict(zip(own.terms, beta, strict=True))}
    return [
        _at_steps(old.take(np.arange(len(old))), own.steps[own.steps["history"] == number], stages, rng)
        for number, old in enumerate(own.rows.histories)
    ]


def _redrawn_by_kernels(likelihood: FastLikelihood, beta: np.ndarray, rng: Generator) -> History:
    layout, old = likelihood.layout, likelihood.timeline
    timeline = old._replace(sender=old.sender.copy(), receiver=old.receiver.copy())
    by_row, (static, _) = layout.split(beta)[0], layout.static_rates(beta, likelihood.ordinal)
    past, steps = layout.empty_state(np.diff(old.first).max()), (likelihood.first_step, len(old.time))
    state.fast_forward(past, timeline, 0, steps[0])
    _redraw(start_replay(past, timeline, steps, False, by_row, static), rng.random((len(old.sender), 2)))
    return replace(likelihood.history, sender=timeline.sender, receiver=timeline.receiver)


@kernel
def _redraw(replay: Replay, uniform: np.ndarray) -> None:
    timeline = replay.timeline
    for step in range(*replay.steps):
        state.read_statistics(replay.past, timeline.clock[step])
        predict(replay, replay.beta)
        total = compute_rates(replay)
        for event in range(timeline.first[step], timeline.first[step + 1]):
            if 0 < total < np.inf:
                sender = _pick(replay.by_sender, uniform[event, 0] * total)
                list_rates_from(replay, sender)
                receiver = _pick(replay.by_partner, uniform[event, 1] * replay.by_sender[sender])
            else:  # feedback has run away, and the pair that has the events keeps them
                sender, receiver = timeline.sender[event - 1], timeline.receiver[event - 1]
            timeline.sender[event], timeline.receiver[event] = sender, receiver
        state.advance(replay.past, timeline, step)


@kernel
def _pick(weights: np.ndarray, left: float) -> int:
    chosen = 0
    for i in range(len(weights)):
        if weights[i] > 0 and left >= 0:
            chosen, left = i, left - weights[i]
    return chosen


def collapsed_share(history: History) -> float | None:
    """The share of the later half of the events that the busiest two actors have between them, if nearly all."""
    pairs = np.sort([history.sender, history.receiver], axis=0)[:, len(history) // 2 :]
    if history.n_actors < 3 or history.setting.hyperevents or pairs.shape[1] < _FEWEST_TO_TELL:
        return None
    share = float(np.unique(pairs, axis=1, return_counts=True)[1].max() / pairs.shape[1])
    return share if share >= _COLLAPSED else None
