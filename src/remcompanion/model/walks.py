"""A partner's partner as a control. Such pairs are rare in a sparse network, and only they tell of triads."""

from typing import NamedTuple

import numpy as np

from remcompanion.events.history import History
from remcompanion.model.jit import kernel
from remcompanion.model.sparse_tallies import bisect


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
