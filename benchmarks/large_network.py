"""An exact simulator of a large network, which shares no code with the library and so can test it.

Events are proposed at a rate that no pair's exceeds, and each is kept with the ratio of its true rate to
that bound. Teammates and shifts have rates many thousand times the others', so each gets a stream of proposals.
"""

from math import log
from typing import NamedTuple

import numpy as np
import pandas as pd
from numba import int64, njit
from numba.typed import Dict

TEAM_SIZE = 20
# Who proposes: anyone, or the previous event's sender A or receiver B, to someone new. B may also reply.
_ANYONE, _A, _B, _REPLY = range(4)


def effects(n_actors: int) -> dict[str, float]:
    """Teams and shifts single out fewer of the pairs in a larger network, so their effects grow with it.

    The powers of a pair's own counts and degrees sum to less than 1. Above that, a pair can reply for ever.
    """
    return {
        "baseline": round(-2 * log(n_actors), 1),
        "inertia(scaling='log')": 0.4,
        "reciprocity(scaling='log')": 0.2,
        "outdegreeSender(scaling='log')": 0.15,
        "indegreeReceiver(scaling='log')": 0.1,
        "otp(scaling='log')": 0.25,
        "itp(scaling='log')": 0.1,
        "psABBA": round(log(3 * n_actors), 1),
        "psABAY": round(log(1 + n_actors / 7), 1),
        "psABBY": round(log(1 + n_actors / 12), 1),
        "same_team": round(log(1 + n_actors / TEAM_SIZE), 1),
    }


EFFECTS = effects(100_000)


def simulate(n_actors: int, n_events: int, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The events since time 0 under `effects(n_actors)`, and the actors with their teams."""
    if n_actors < 2:
        raise ValueError(f"An event takes two actors, and n_actors is {n_actors}. Ask for more.")
    rng = np.random.default_rng(seed)
    # Shuffled, or teammates would lie side by side in memory and flatter whatever is timed on them.
    numbers = rng.permutation(n_actors)
    names = pd.Index([f"user{number + 1}" for number in numbers])
    teams = [f"team{actor // TEAM_SIZE + 1}" for actor in range(n_actors)]
    time, sender, receiver = _draw(_Effects(*effects(n_actors).values()), n_actors, n_events, rng)
    events = pd.DataFrame({"time": time, "sender": names[sender], "receiver": names[receiver]})
    actors = pd.DataFrame({"name": names, "team": teams}).iloc[numbers.argsort()]
    return events, actors.reset_index(drop=True)


class _Effects(NamedTuple):
    baseline: float
    inertia: float
    reciprocity: float
    outdegree: float
    indegree: float
    otp: float
    itp: float
    reply: float
    a_turns: float
    b_turns: float
    team: float


class _Past(NamedTuple):
    """The dictionaries are by sender and receiver, and leave out their zeros."""

    counts: Dict
    two_paths: Dict
    sent: np.ndarray
    received: np.ndarray
    sent_to: list[list[int]]
    heard_from: list[list[int]]


@njit
def _draw(
    beta: _Effects, n_actors: int, n_events: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    past = _Past(
        {(0, 0): 0},
        {(0, 0): 0},
        np.zeros(n_actors, int64),
        np.zeros(n_actors, int64),
        [[0][:0] for _ in range(n_actors)],
        [[0][:0] for _ in range(n_actors)],
    )
    times, senders, receivers = np.empty(n_events), np.empty(n_events, int64), np.empty(n_events, int64)
    # The proposals of each proposer, to other teams and to its own, before the factor of the counts.
    proposers = np.array([n_actors, np.exp(beta.a_turns), np.exp(beta.b_turns)])
    to_strangers, to_team = n_actors, TEAM_SIZE * np.exp(beta.team)
    time, a, b = 0.0, -1, -1
    most_sent, most_received, top_pair = 0, 0, 0.0
    for event in range(n_events):
        # No effect is negative, and no count ever falls, so running maxima bound every pair.
        bound = _of_degrees(beta, most_sent, most_received) + top_pair
        streams = np.cumsum(proposers * (to_strangers + to_team) * np.exp(bound))
        total = streams[_ANYONE]
        if event:
            team = beta.team * (a // TEAM_SIZE == b // TEAM_SIZE)
            total = streams[_B] + np.exp(beta.reply + team + _of_counts(beta, past, b, a))
        while True:
            time += rng.standard_exponential() / (np.exp(beta.baseline) * total)
            proposer = np.searchsorted(streams, rng.random() * total, side="right")
            if proposer == _REPLY:
                s, r = b, a
                break
            s = a if proposer == _A else b if proposer == _B else int(rng.random() * n_actors)
            in_team = rng.random() * (to_strangers + to_team) < to_team
            first, width = (s - s % TEAM_SIZE, TEAM_SIZE) if in_team else (0, n_actors)
            r = first + int(rng.random() * width)
            is_pair = r != s and r < n_actors and in_team == (s // TEAM_SIZE == r // TEAM_SIZE)
            is_own = is_pair and _proposer_of(s, r, a, b) == proposer
            if is_own and rng.random() < np.exp(_of_counts(beta, past, s, r) - bound):
                break
        times[event], senders[event], receivers[event], a, b = time, s, r, s, r
        top_pair = max(top_pair, _record(beta, past, s, r))
        most_sent, most_received = max(most_sent, past.sent[s]), max(most_received, past.received[r])
    return times, senders, receivers


@njit
def _proposer_of(s: int, r: int, a: int, b: int) -> int:
    """Each pair belongs to one stream, and is dropped from the others."""
    if s == b:
        return _REPLY if r == a else _B
    return _A if s == a and r != b else _ANYONE


@njit
def _of_counts(beta: _Effects, past: _Past, s: int, r: int) -> float:
    return _of_degrees(beta, past.sent[s], past.received[r]) + _of_pair(beta, past, s, r)


@njit
def _of_degrees(beta: _Effects, sent: int, received: int) -> float:
    return beta.outdegree * np.log1p(sent) + beta.indegree * np.log1p(received)


@njit
def _of_pair(beta: _Effects, past: _Past, s: int, r: int) -> float:
    return (
        beta.inertia * np.log1p(past.counts.get((s, r), 0))
        + beta.reciprocity * np.log1p(past.counts.get((r, s), 0))
        + beta.otp * np.log1p(past.two_paths.get((s, r), 0))
        + beta.itp * np.log1p(past.two_paths.get((r, s), 0))
    )


@njit
def _record(beta: _Effects, past: _Past, s: int, r: int) -> float:
    """Add an event, and give the largest `_of_pair` among the pairs that it changes."""
    count = past.counts[s, r] = past.counts.get((s, r), 0) + 1
    past.sent[s] += 1
    past.received[r] += 1
    if count == 1:
        past.sent_to[s].append(r)
        past.heard_from[r].append(s)
    # A path's weight is the smaller of its two counts, so it grows only if the other is not smaller.
    grown = [(s, end) for end in past.sent_to[r] if end != s and past.counts[r, end] >= count]
    grown += [(start, r) for start in past.heard_from[s] if start != r and past.counts[start, s] >= count]
    for pair in grown:
        past.two_paths[pair] = past.two_paths.get(pair, 0) + 1
    return max([max(_of_pair(beta, past, i, j), _of_pair(beta, past, j, i)) for i, j in [(s, r)] + grown])
