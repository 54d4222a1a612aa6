"""Drawing an actor or a type for each of many rows, from a mixture whose chances can be computed.

A partner's partner as a control. Such pairs are rare in a sparse network, and only they tell of triads.

Where controls are drawn from: a mixture that leans to the candidates which are likely to have the next event.

Uniform controls fail in a sparse network, as they never hit the few pairs that carry the rate. A control gets its
sender, its receiver and its type in turn, each from a mixture of pools. All depend on the past alone, and none on the
model. The uniform pool leaves no candidate out, so the weights affect only the precision.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from remcompanion.data.history import History
from remcompanion.model.jit import kernel
from remcompanion.model.risk import RiskSet
from remcompanion.model.sampled.tallies import IN, OUT, bisect


class Part(Protocol):
    @property
    def weights(self) -> np.ndarray:
        """[row] 0 where it has nothing to draw from."""

    def draw(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """For these rows only."""

    def chance(self, value: np.ndarray) -> np.ndarray:
        """[row] of drawing that row's value."""


class Mixture:
    """For each row, the parts that have nothing to draw from give their weight to the others."""

    def __init__(self, parts: Iterable[Part]) -> None:
        self.parts = [(part, part.weights) for part in parts]
        self.total = np.maximum(sum(weights for _, weights in self.parts), 1e-300)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """−1 where there is nothing to draw."""
        left, drawn = rng.random(len(self.total)) * self.total, np.full(len(self.total), -1)
        for part, weights in self.parts:
            rows = np.flatnonzero((left >= 0) & (left < weights))
            drawn[rows] = part.draw(rows, rng)
            left -= weights
        return drawn

    def chance(self, value: np.ndarray) -> np.ndarray:
        return sum(weights * part.chance(value) for part, weights in self.parts) / self.total


class Pool:
    """A list of actors or types, of which each row may draw from a stretch."""

    def __init__(self, values: np.ndarray, n_values: int) -> None:
        self.values, self.places = values, np.argsort(values, kind="stable")
        self.first = np.append(0, np.bincount(values, minlength=n_values).cumsum())

    def count(self, value: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        counts = np.empty(len(value), np.int64)
        _count(self.first, self.places, value, start, stop, counts)
        return counts


@kernel
def _count(
    first: np.ndarray,
    places: np.ndarray,
    value: np.ndarray,
    start: np.ndarray,
    stop: np.ndarray,
    out: np.ndarray,
) -> None:
    for row in range(len(out)):
        end = bisect(places, first[value[row]], first[value[row] + 1], stop[row])
        is_met = end > first[value[row]] and places[end - 1] >= start[row]
        out[row] = end - bisect(places, first[value[row]], end, start[row]) if is_met else 0


class Stretch(NamedTuple):
    """The `Part` that draws uniformly from a pool."""

    weight: float
    pool: Pool
    start: np.ndarray  # [row]
    stop: np.ndarray

    @property
    def weights(self) -> np.ndarray:
        return self.weight * (self.stop > self.start)

    def draw(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.pool.values[rng.integers(self.start[rows], self.stop[rows])]

    def chance(self, value: np.ndarray) -> np.ndarray:
        return self.pool.count(value, self.start, self.stop) / np.maximum(self.stop - self.start, 1)


class Contacts(NamedTuple):
    """Each actor's partners in either direction, twice over: by their number, and by when they first met."""

    first: np.ndarray  # [actor] where its lists start
    partner: np.ndarray
    met: np.ndarray  # the number of that event
    partner_by_age: np.ndarray
    met_by_age: np.ndarray


def contacts_of(history: History) -> Contacts:
    n, ends = history.n_actors, np.column_stack([history.sender, history.receiver]).astype(np.int64)
    pairs, place = np.unique((ends * n + ends[:, ::-1]).ravel(), return_index=True)
    (actor, partner), met = np.divmod(pairs, n), place // 2
    by_age, first = np.lexsort((met, actor)), np.searchsorted(actor, np.arange(n + 1))
    return Contacts(first, partner, met, partner[by_age], met[by_age])


class Walk(NamedTuple):
    """The `Part` that takes two steps from each row's sender, each to one of the partners so far."""

    weight: float
    contacts: Contacts
    sender: np.ndarray  # [row]
    past: np.ndarray  # [row] the number of earlier events

    @property
    def weights(self) -> np.ndarray:
        return self.weight * (self._counts(self.sender, self.past) > 0)

    def draw(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        actor = self.sender[rows]
        for _ in range(2):
            place = self.contacts.first[actor] + rng.integers(self._counts(actor, self.past[rows]))
            actor = self.contacts.partner_by_age[place]
        return actor

    def chance(self, value: np.ndarray) -> np.ndarray:
        chances = np.zeros(len(value))
        _sum_walks(self.contacts, self.sender, value, self.past, chances)
        return chances

    def _counts(self, actor: np.ndarray, past: np.ndarray) -> np.ndarray:
        counts = np.empty(len(actor), np.int64)
        _count_partners(self.contacts, actor, past, counts)
        return counts


@kernel
def _n_partners(contacts: Contacts, actor: int, past: int) -> int:
    start = contacts.first[actor]
    return bisect(contacts.met_by_age, start, contacts.first[actor + 1], past) - start


@kernel
def _count_partners(contacts: Contacts, actor: np.ndarray, past: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(out)):
        out[row] = _n_partners(contacts, actor[row], past[row])


@kernel
def _sum_walks(
    contacts: Contacts, sender: np.ndarray, receiver: np.ndarray, past: np.ndarray, out: np.ndarray
) -> None:
    """Over the partners that the two share. It goes through the shorter list."""
    for row in range(len(out)):
        s, r = sender[row], receiver[row]
        of_sender, of_receiver = _n_partners(contacts, s, past[row]), _n_partners(contacts, r, past[row])
        near, far = (s, r) if of_sender < of_receiver else (r, s)
        for place in range(contacts.first[near], contacts.first[near] + min(of_sender, of_receiver)):
            third, stop = contacts.partner_by_age[place], contacts.first[far + 1]
            found = bisect(contacts.partner, contacts.first[far], stop, third)
            if found < stop and contacts.partner[found] == third and contacts.met[found] < past[row]:
                out[row] += 1 / (of_sender * _n_partners(contacts, third, past[row]))


ALL = 2**40
_UNIFORM, _CIRCLES, _WALKS, _PAST_TYPES = 0.25, 0.15, 0.25, 0.5
# Weights, by the end of a past event that is taken, and by how many of the last events it is drawn from.
_SENDERS = {(OUT, ALL): 0.2, (OUT, 30): 0.15, (OUT, 1): 0.12, (IN, ALL): 0.05, (IN, 30): 0.1, (IN, 1): 0.13}
_RECEIVERS = {(IN, ALL): 0.13, (IN, 30): 0.03, (IN, 1): 0.03, (OUT, ALL): 0.04, (OUT, 1): 0.03}
# The same for the other end of the events that the control's sender has sent, and received.
_PARTNERS = {(OUT, ALL): 0.15, (OUT, 2): 0.1, (IN, ALL): 0.1, (IN, 1): 0.14}
_SMALL_GROUPS = 0.05  # the chance that two actors share one


class Pools:
    """Those of one history."""

    def __init__(self, history: History) -> None:
        self.history, n, ends = history, history.n_actors, (history.sender, history.receiver)
        self.ends = [Pool(end, n) for end in ends]
        self.partners = [Pool(ends[1 - side][self.ends[side].places], n) for side in (OUT, IN)]
        self.circles = list(self._circles())
        self.tied_from = np.append(
            0, np.searchsorted(history.time, history.time)
        )  # by the number of past events

    @cached_property
    def contacts(self) -> Contacts:
        return contacts_of(self.history)

    @cached_property
    def types(self) -> tuple[Pool, Pool]:
        """Each type once, and those of the events."""
        assert self.history.type is not None
        n_types = len(self.history.setting.types)
        return Pool(np.arange(n_types), n_types), Pool(self.history.type, n_types)

    def _circles(self) -> Iterator[tuple[Pool, np.ndarray, np.ndarray]]:
        """The few receivers whom an attribute sets apart for a sender, with [sender] where their stretch lies."""
        n, pairs = self.history.n_actors, self.history.setting.pairs
        receivers = np.arange(n)[self.history.sides[1]]
        for _, column in self.history.actors.items():
            group = pd.factorize(column, use_na_sentinel=False)[0]
            groups = Pool(group[receivers], n)
            if 2 * n <= np.diff(groups.first)[group].sum() <= _SMALL_GROUPS * n * len(receivers):
                yield Pool(receivers[groups.places], n), groups.first[group], groups.first[group + 1]
        if pairs is not None:
            sender, receiver = np.divmod(np.unique(pairs.values.index.to_numpy(int)), n)
            first = np.searchsorted(sender, np.arange(n + 1))
            yield Pool(receiver, n), first[:-1], first[1:]


class Proposal:
    """For one period. A draw may miss the risk set, as a self-loop does. Such a control is left out, with no bias."""

    def __init__(self, pools: Pools, risk_set: RiskSet, uniform: bool) -> None:
        self.pools, self.risk_set, self.uniform = pools, risk_set, uniform
        self.history, self.orientation, n = risk_set.history, risk_set.orientation, risk_set.history.n_actors
        everyone = np.flatnonzero(risk_set.sends), np.flatnonzero(risk_set.receives)
        senders, receivers = everyone if risk_set.listed is None else np.divmod(risk_set.listed, n)
        self._senders = Pool(
            np.flatnonzero(risk_set.margins[0]) if self.orientation == "sender" else senders, n
        )
        self._receivers = Pool(receivers, n)
        self._sides = (OUT, IN) if self.history.setting.n_senders is None else (OUT,)

    def draw(self, past: np.ndarray, given: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A candidate, or −1, after each of these numbers of events. The receiver model's senders are `given`."""
        sender = given if self.orientation == "receiver" else Mixture(self._sender_parts(past)).draw(rng)
        receiver = (
            sender if self.orientation == "sender" else Mixture(self._receiver_parts(past, sender)).draw(rng)
        )
        kind = Mixture(self._type_parts(past)).draw(rng) if self.risk_set.n_types > 1 else 0
        if self.history.setting.undirected:
            sender, receiver = np.minimum(sender, receiver), np.maximum(sender, receiver)
        is_at_risk = (np.minimum(sender, receiver) >= 0) & self.risk_set.contains(sender, receiver)
        return np.where(
            is_at_risk, (sender * self.history.n_actors + receiver) * self.risk_set.n_types + kind, -1
        )

    def chance(self, past: np.ndarray, choice: np.ndarray) -> np.ndarray:
        pair, kind = np.divmod(choice, self.risk_set.n_types)
        sender, receiver = np.divmod(pair, self.history.n_actors)
        chance = self._pair_chance(past, sender, receiver)
        if self.history.setting.undirected:
            chance += self._pair_chance(past, receiver, sender)
        return chance * Mixture(self._type_parts(past)).chance(kind) if self.risk_set.n_types > 1 else chance

    def _pair_chance(self, past: np.ndarray, sender: np.ndarray, receiver: np.ndarray) -> np.ndarray:
        chance = np.ones(len(past))
        if self.orientation != "receiver":
            chance *= Mixture(self._sender_parts(past)).chance(sender)
        if self.orientation != "sender":
            chance *= Mixture(self._receiver_parts(past, sender)).chance(receiver)
        return chance

    def _sender_parts(self, past: np.ndarray) -> Iterator[Part]:
        yield _whole(self._senders, len(past))
        if not self.uniform:
            yield from self._recent(past, _SENDERS, self._sides)

    def _receiver_parts(self, past: np.ndarray, sender: np.ndarray) -> Iterator[Part]:
        if self.risk_set.listed is None:
            yield _whole(self._receivers, len(past))
        else:
            yield Stretch(
                _UNIFORM, self._receivers, self._senders.first[sender], self._senders.first[sender + 1]
            )
        if self.uniform:
            return
        yield from self._recent(past, _RECEIVERS, [1 - side for side in self._sides])
        for side in self._sides:
            first = self.pools.ends[side].first[sender]
            stop = first + self.pools.ends[side].count(sender, np.zeros_like(past), past)
            for (end, length), weight in _PARTNERS.items():
                if end == side:
                    yield Stretch(weight, self.pools.partners[side], np.maximum(first, stop - length), stop)
        if self.history.setting.n_senders is None:
            yield Walk(_WALKS, self.pools.contacts, sender, past)
        for pool, start, stop in self.pools.circles:
            yield Stretch(_CIRCLES / len(self.pools.circles), pool, start[sender], stop[sender])

    def _type_parts(self, past: np.ndarray) -> Iterator[Part]:
        yield _whole(self.pools.types[0], len(past))
        if not self.uniform:
            yield Stretch(_PAST_TYPES, self.pools.types[1], np.zeros_like(past), past)

    def _recent(
        self, past: np.ndarray, weights: dict[tuple[int, int], float], ends: Sequence[int]
    ) -> Iterator[Part]:
        """The last events, and always all that are tied with the very last."""
        newest = self.pools.tied_from[past]
        for (end, length), weight in weights.items():
            if end in ends:
                yield Stretch(
                    weight, self.pools.ends[end], np.minimum(newest, np.maximum(past - length, 0)), past
                )


def _whole(pool: Pool, n_rows: int) -> Part:
    return Stretch(_UNIFORM, pool, np.zeros(n_rows, np.int64), np.full(n_rows, len(pool.values)))
