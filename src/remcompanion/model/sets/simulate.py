"""Hyperevents from a model. It explains only their sets, so their times, senders and sizes are given."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from remcompanion.data.history import History
from remcompanion.data.sets import Sets
from remcompanion.model.risk import CORRECTED, make_steps, senders_at
from remcompanion.model.sets.proposal import SetProposal
from remcompanion.model.sets.statistics import SetCandidates, SetColumns

_MOST_SETS, _SWEEPS = 2000, 2


def occasions(like: History, n_events: int, sizes: Sequence[int], rng: Generator, n_kept: int) -> History:
    """Those of a history, over and over, after its first `n_kept`. Without any they come at the rate 1, from anyone."""
    if len(like):
        turn, events = np.divmod(np.arange(n_kept + n_events), len(like))
        time = like.time[events] + turn * ((like.setting.end or like.time[-1]) * (1 + 1 / len(like)) or 1)
        return replace(
            like.take(events), time=time, setting=replace(like.setting, start=time[n_kept], end=None)
        )
    waits, of_senders, of_sizes, of_types = (each.random(n_events) for each in rng.spawn(4))
    time, sender = -np.log1p(-waits).cumsum(), np.zeros(n_events, int)
    for event, moment in enumerate(time):
        present = np.flatnonzero(like.present(moment)[like.sides[0]])
        sender[event] = present[int(of_senders[event] * len(present))] if len(present) else 0
    counts = np.array(sizes)[(of_sizes * len(sizes)).astype(int)]
    kind = (of_types * len(like.setting.types)).astype(int) if like.setting.types else None
    members = Sets.of(np.zeros(counts.sum()), counts)
    return replace(like, time=time, sender=sender, receiver=sender.copy(), members=members, type=kind)


def with_sets(history: History, orientation: str, effects: dict, rng: Generator) -> History:
    """It writes into the history, and stops short where too few actors are left.

    Of too many sets, one is picked from a weighted sample. Each member is then drawn again, given the others.
    """
    columns, beta = SetColumns(history, list(effects), orientation, whole=True), np.array([*effects.values()])
    proposal, past = SetProposal(history), history.past
    steps = make_steps(history, effects, CORRECTED, orientation, ordinal=True)

    def pick(step: np.ndarray, sets: np.ndarray, offset: np.ndarray | float = 0.0) -> np.ndarray:
        members = Sets.of(np.sort(sets, axis=1), np.full(len(sets), sets.shape[1]))
        rows = SetCandidates(history, senders_at(history, step), members, np.array([len(sets)]))
        log_rates = beta @ columns.fill(step, rows, np.empty((len(beta), len(rows)))) + offset
        return sets[np.argmax(log_rates + rng.gumbel(size=len(sets)))]

    for event, step in enumerate(steps.reshape(-1, 1), history.n_before_start):
        if step["first"] != event:
            return history.head(event)
        risk_set = columns.risk_set(step)
        chosen = pick(step, *proposal.sets(step[0], risk_set, _MOST_SETS, rng, observed=False))
        sender = None if history.setting.undirected else history.sender[event : event + 1]
        for place in list(range(len(chosen))) * _SWEEPS * int(step["n_at_risk"][0] > _MOST_SETS + 1):
            taken = [*np.delete(chosen, place), *(() if sender is None else sender)]
            others = np.setdiff1d(np.flatnonzero(risk_set.receives), taken)
            chosen = pick(step, np.where(np.arange(len(chosen)) == place, others[:, None], chosen))
        history.members.at(event)[:] = np.sort(chosen)
        pairs = slice(*history.n_pairs_before[event : event + 2])
        _, past.sender[pairs], past.receiver[pairs] = history.members.take(np.array([event])).pairs(sender)
    return history.head(history.n_before_start + len(steps))
