"""Where controls are drawn from: a mixture that leans to the candidates which are likely to have the next event.

Uniform controls fail in a sparse network, as they never hit the few pairs that carry the rate. A control gets its
sender, its receiver and its type in turn, each from a mixture of pools. All depend on the past alone, and none on the
model. The uniform pool leaves no candidate out, so the weights affect only the precision.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from remcompanion.data.history import History
from remcompanion.model.jit import kernel
from remcompanion.model.risk import RiskSet
from remcompanion.model.tallies import IN, OUT, bisect

ALL = 2**40
_UNIFORM, _CIRCLES, _WALKS, _PAST_TYPES = 0.25, 0.15, 0.25, 0.5
# Weights, by the end of a past event that is taken, and by how many of the last events it is drawn from.
_SENDERS = {(OUT, ALL): 0.2, (OUT, 30): 0.15, (OUT, 1): 0.12, (IN, ALL): 0.05, (IN, 30): 0.1, (IN, 1): 0.13}
_RECEIVERS = {(IN, ALL): 0.13, (IN, 30): 0.03, (IN, 1): 0.03, (OUT, ALL): 0.04, (OUT, 1): 0.03}
# The same for the other end of the events that the control's sender has sent, and received.
_PARTNERS = {(OUT, ALL): 0.15, (OUT, 2): 0.1, (IN, ALL): 0.1, (IN, 1): 0.14}
_SMALL_GROUPS = 0.05  # the chance that two actors share one


class Pool(NamedTuple):
    """A list of actors or types, of which each row may draw from a stretch."""

    values: np.ndarray
    places: np.ndarray  # in the list, sorted by their value
    first: np.ndarray  # [value] where its places start

    def how_often(self, value: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """[row] how often its value is in its stretch."""
        _count(self, value, start, stop, counts := np.empty(len(value), np.int64))
        return counts


def pool_of(values: np.ndarray, n_values: int) -> Pool:
    first = np.append(0, np.bincount(values, minlength=n_values).cumsum())
    return Pool(values, np.argsort(values, kind="stable"), first)


@kernel
def _count_before(pool: Pool, value: int, stop: int) -> int:
    return bisect(pool.places, pool.first[value], pool.first[value + 1], stop) - pool.first[value]


@kernel
def _count(pool: Pool, value: np.ndarray, start: np.ndarray, stop: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(out)):
        first = pool.first[value[row]]
        end = first + _count_before(pool, value[row], stop[row])
        is_met = end > first and pool.places[end - 1] >= start[row]
        out[row] = end - bisect(pool.places, first, end, start[row]) if is_met else 0


class Stretch:
    """A part of a mixture, which draws uniformly from each row's stretch of a pool."""

    def __init__(self, weight: float, pool: Pool, start: np.ndarray, stop: np.ndarray) -> None:
        self.weights, self.pool, self.start, self.stop = weight * (stop > start), pool, start, stop

    def draw(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.pool.values[rng.integers(self.start[rows], self.stop[rows])]

    def chance(self, value: np.ndarray) -> np.ndarray:
        return self.pool.how_often(value, self.start, self.stop) / np.maximum(self.stop - self.start, 1)


class Meetings(NamedTuple):
    """The first event of each two actors, in time order, and once for each of them."""

    actors: Pool
    partner: np.ndarray  # as `actors.places`
    sorted_partner: np.ndarray  # the same, but each actor's by their number
    sorted_place: np.ndarray  # of those meetings
    so_far: np.ndarray  # [number of past events] the number of meetings


def meetings_of(history: History) -> Meetings:
    n, ends = history.n_actors, np.column_stack([history.sender, history.receiver]).astype(np.int64)
    pairs, found = np.unique((ends * n + ends[:, ::-1]).ravel(), return_index=True)
    (actor, partner), by_time = np.divmod(pairs, n), np.argsort(found)
    actors, so_far = pool_of(actor[by_time], n), found[by_time].searchsorted(2 * np.arange(len(history) + 1))
    return Meetings(actors, partner[by_time][actors.places], partner, np.argsort(by_time), so_far)


class Walk:
    """A part that takes two steps from each row's sender, each to one of the partners so far.

    Such pairs are rare in a sparse network, and only they tell of triads.
    """

    def __init__(self, weight: float, meetings: Meetings, sender: np.ndarray, past: np.ndarray) -> None:
        self.meetings, self.sender, self.stop = meetings, sender, meetings.so_far[past]
        self.weights = weight * (meetings.actors.how_often(sender, 0 * past, self.stop) > 0)

    def draw(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        actor, actors = self.sender[rows], self.meetings.actors
        for _ in range(2):
            place = actors.first[actor] + rng.integers(actors.how_often(actor, 0 * rows, self.stop[rows]))
            actor = self.meetings.partner[place]
        return actor

    def chance(self, value: np.ndarray) -> np.ndarray:
        _sum_walks(self.meetings, self.sender, value, self.stop, chances := np.zeros(len(value)))
        return chances


@kernel
def _sum_walks(met: Meetings, s: np.ndarray, r: np.ndarray, stop: np.ndarray, out: np.ndarray) -> None:
    """Over the partners that the two share. It goes through the shorter list."""
    first = met.actors.first
    for row in range(len(out)):
        of_sender = _count_before(met.actors, s[row], stop[row])
        of_receiver = _count_before(met.actors, r[row], stop[row])
        near, far = (s[row], r[row]) if of_sender < of_receiver else (r[row], s[row])
        for third in met.partner[first[near] : first[near] + min(of_sender, of_receiver)]:
            found = bisect(met.sorted_partner, first[far], first[far + 1], third)
            is_partner = found < first[far + 1] and met.sorted_partner[found] == third
            if is_partner and met.sorted_place[found] < stop[row]:
                out[row] += 1 / (of_sender * _count_before(met.actors, third, stop[row]))


class Mixture:
    """For each row, the parts that have nothing to draw from give their weight to the others."""

    def __init__(self, parts: Sequence[Stretch | Walk]) -> None:
        self.parts, self.total = parts, np.maximum(sum(part.weights for part in parts), 1e-300)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """−1 where there is nothing to draw."""
        left, drawn = rng.random(len(self.total)) * self.total, np.full(len(self.total), -1)
        for part in self.parts:
            rows = np.flatnonzero((left >= 0) & (left < part.weights))
            drawn[rows] = part.draw(rows, rng)
            left -= part.weights
        return drawn

    def chance(self, value: np.ndarray) -> np.ndarray:
        return sum(part.weights * part.chance(value) for part in self.parts) / self.total


class Pools:
    """Those of one history."""

    def __init__(self, history: History) -> None:
        n, ends, n_types = history.n_actors, (history.sender, history.receiver), len(history.setting.types)
        self.ends = [pool_of(end, n) for end in ends]
        self.partners = [pool_of(ends[1 - way][self.ends[way].places], n) for way in (OUT, IN)]
        self.circles = list(_circles(history))
        self.meetings = meetings_of(history) if history.setting.n_senders is None else None
        if history.type is not None:  # each type once, and those of the events
            self.types = pool_of(np.arange(n_types), n_types), pool_of(history.type, n_types)
        # By the number of past events, the first of those that are tied with the last.
        self.tied_from = np.append(0, np.searchsorted(history.time, history.time))


def _circles(history: History) -> Iterator[tuple[Pool, np.ndarray, np.ndarray]]:
    """The few receivers whom an attribute sets apart for a sender, with [sender] where their stretch lies."""
    n, pairs = history.n_actors, history.setting.pairs
    receivers = np.arange(n)[history.sides[1]]
    for _, column in history.actors.items():
        group = pd.factorize(column, use_na_sentinel=False)[0]
        groups = pool_of(group[receivers], n)
        if 2 * n <= np.diff(groups.first)[group].sum() <= _SMALL_GROUPS * n * len(receivers):
            yield pool_of(receivers[groups.places], n), groups.first[group], groups.first[group + 1]
    if pairs is not None:
        sender, receiver = np.divmod(np.unique(pairs.values.index.to_numpy(int)), n)
        first = np.searchsorted(sender, np.arange(n + 1))
        yield pool_of(receiver, n), first[:-1], first[1:]


class Proposal:
    """For one period. A draw may miss the risk set, as a self-loop does. Such a control is left out, with no bias."""

    def __init__(self, pools: Pools, risk_set: RiskSet, uniform: bool) -> None:
        self.pools, self.risk_set, self.uniform = pools, risk_set, uniform
        self.history, self.orientation = risk_set.history, risk_set.orientation
        if risk_set.listed is None and self.orientation != "sender":
            ends: Sequence[np.ndarray] = np.flatnonzero(risk_set.sends), np.flatnonzero(risk_set.receives)
        else:
            ends = list(risk_set.pairs())
        self._all_senders, self._all_receivers = (pool_of(end, self.history.n_actors) for end in ends)
        self._ways = (OUT, IN) if self.history.setting.n_senders is None else (OUT,)

    def draw(self, past: np.ndarray, given: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A table of candidates, one after each number of events. The receiver model's senders are `given`."""
        sender = given if self.orientation == "receiver" else self._senders(past).draw(rng)
        receiver = sender if self.orientation == "sender" else self._receivers(past, sender).draw(rng)
        kind = self._types(past).draw(rng) if self.risk_set.n_types > 1 else 0 * past
        if self.history.setting.undirected:
            sender, receiver = np.minimum(sender, receiver), np.maximum(sender, receiver)
        return np.array([sender, receiver, kind])

    def hits(self, table: np.ndarray) -> np.ndarray:
        """[row] whether the draw is at risk."""
        return (np.minimum(table[0], table[1]) >= 0) & self.risk_set.contains(table[0], table[1])

    def chance(self, past: np.ndarray, table: np.ndarray) -> np.ndarray:
        (sender, receiver, kind), chance = table, np.zeros(len(past))
        for s, r in [(sender, receiver), (receiver, sender)][: 1 + self.history.setting.undirected]:
            of_sender = 1.0 if self.orientation == "receiver" else self._senders(past).chance(s)
            of_receiver = 1.0 if self.orientation == "sender" else self._receivers(past, s).chance(r)
            chance += of_sender * of_receiver
        return chance * self._types(past).chance(kind) if self.risk_set.n_types > 1 else chance

    def _senders(self, past: np.ndarray) -> Mixture:
        recent = [] if self.uniform else self._recent(past, _SENDERS, self._ways)
        return Mixture([_whole(self._all_senders, past), *recent])

    def _receivers(self, past: np.ndarray, sender: np.ndarray) -> Mixture:
        pools, first = self.pools, self._all_senders.first
        parts: list[Stretch | Walk] = [_whole(self._all_receivers, past)]
        if self.risk_set.listed is not None:
            parts = [Stretch(_UNIFORM, self._all_receivers, first[sender], first[sender + 1])]
        if self.uniform:
            return Mixture(parts)
        parts += self._recent(past, _RECEIVERS, [1 - way for way in self._ways])
        for way in self._ways:
            start = pools.ends[way].first[sender]
            stop = start + pools.ends[way].how_often(sender, 0 * past, past)
            for (end, length), weight in _PARTNERS.items():
                if end == way:
                    parts.append(Stretch(weight, pools.partners[way], np.maximum(start, stop - length), stop))
        if pools.meetings is not None:
            parts.append(Walk(_WALKS, pools.meetings, sender, past))
        for pool, start, stop in pools.circles:
            parts.append(Stretch(_CIRCLES / len(pools.circles), pool, start[sender], stop[sender]))
        return Mixture(parts)

    def _types(self, past: np.ndarray) -> Mixture:
        each_once, of_events = self.pools.types
        earlier = [] if self.uniform else [Stretch(_PAST_TYPES, of_events, 0 * past, past)]
        return Mixture([_whole(each_once, past), *earlier])

    def _recent(self, past: np.ndarray, weights: dict, ends: Sequence[int]) -> list[Stretch]:
        """The last events, and always all that are tied with the very last."""
        newest = self.pools.tied_from[past]
        return [
            Stretch(weight, self.pools.ends[end], np.minimum(newest, np.maximum(past - length, 0)), past)
            for (end, length), weight in weights.items()
            if end in ends
        ]


def _whole(pool: Pool, past: np.ndarray) -> Stretch:
    return Stretch(_UNIFORM, pool, 0 * past, np.full(len(past), len(pool.values)))
