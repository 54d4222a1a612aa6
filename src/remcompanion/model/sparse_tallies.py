"""Running counts of past events that keep only the pairs which have any, so that memory grows with the events.

No path is stored. A triad or a cycle is counted when it is read, from the lists of the two actors' partners.
"""

from typing import NamedTuple

import numpy as np

from remcompanion.model.jit import kernel
from remcompanion.model.tallies import CHAINS, CYCLES, FORKS, LATEST, SUMS, Past

RANKS = LATEST + 1  # keeps the same, and reads 1 / rank
OUT, IN = range(2)


class SparseTally(NamedTuple):
    """As a `Tally`. The pairs that ever have an event are its *edges*, numbered in sorted order."""

    kind: int
    half_life: float
    unique: bool
    first: np.ndarray  # [out or in, actor] where its edges start, and its lists
    receiver: np.ndarray  # [edge]
    pair: (
        np.ndarray
    )  # [edge] the sum of the weights, or the last time; after the edges, that of any other pair
    n_events: np.ndarray  # [edge]
    actor: np.ndarray  # [out or in, actor] as `pair`; after the actors, the sum over all
    n_partners: np.ndarray  # [out or in, actor] those with an event in the tally; after the actors, the sum
    partner: np.ndarray  # [out or in, place] the lists
    edge: np.ndarray  # [out or in, place]
    marks: np.ndarray  # [actor] all 0 between readings
    cursor: np.ndarray
    unit_time: np.ndarray


def empty_sparse_tally(kind: int, half_life: float, unique: bool, past: Past, n_actors: int) -> SparseTally:
    pairs = past.sender * n_actors + past.receiver, past.receiver * n_actors + past.sender
    ends = np.divmod(np.unique(pairs[: past.directions]), n_actors)
    first = np.array([np.append(0, np.bincount(end, minlength=n_actors).cumsum()) for end in ends])
    n_edges, nothing = len(ends[0]), -np.inf if kind >= LATEST else 0.0
    edges = ends[1].astype(np.int32), np.full(n_edges + 1, nothing), np.zeros(n_edges, np.int32)
    actors = np.full((2, n_actors + 1), nothing), np.zeros((2, n_actors + 1), np.int64)
    lists = np.zeros((2, 2, 0 if kind in (SUMS, LATEST) else n_edges), np.int32)
    working = np.zeros(n_actors), np.zeros(2, np.int64), np.zeros(1)
    return SparseTally(kind, half_life, unique, first, *edges, *actors, lists[0], lists[1], *working)


@kernel
def bisect(ordered: np.ndarray, start: int, stop: int, value: int) -> int:
    """The first place from `start` on that holds `value` or more, or else `stop`."""
    while start < stop:
        middle = (start + stop) >> 1
        start, stop = (middle + 1, stop) if ordered[middle] < value else (start, middle)
    return start


@kernel
def edge_of(tally: SparseTally, sender: int, receiver: int) -> int:
    stop = tally.first[OUT, sender + 1]
    edge = bisect(tally.receiver, tally.first[OUT, sender], stop, receiver)
    return edge if edge < stop and tally.receiver[edge] == receiver else len(tally.receiver)


@kernel
def places(tally: SparseTally, side: int, actor: int) -> range:
    """Of an actor's partners in the lists."""
    return range(tally.first[side, actor], tally.first[side, actor] + tally.n_partners[side, actor])


@kernel
def strength(tally: SparseTally, total: float) -> float:
    """What a leg of a path counts for."""
    return 1.0 * (total > 0) if tally.unique else total


@kernel
def link(tally: SparseTally, side: int, actor: int, partner: int, edge: int) -> None:
    if tally.partner.size:
        place = tally.first[side, actor] + tally.n_partners[side, actor]
        tally.partner[side, place], tally.edge[side, place] = partner, edge
    tally.n_partners[side, actor] += 1
    tally.n_partners[side, -1] += 1


@kernel
def unlink(tally: SparseTally, side: int, actor: int, edge: int) -> None:
    last = tally.first[side, actor] + tally.n_partners[side, actor] - 1
    if tally.partner.size:
        place = tally.first[side, actor]
        while tally.edge[side, place] != edge:
            place += 1
        tally.partner[side, place], tally.edge[side, place] = (
            tally.partner[side, last],
            tally.edge[side, last],
        )
    tally.n_partners[side, actor] -= 1
    tally.n_partners[side, -1] -= 1


@kernel
def pair_value(tally: SparseTally, s: int, r: int) -> float:
    """Before any decay."""
    if tally.kind in (CHAINS, FORKS):
        return _shared(tally, OUT, s, IN if tally.kind == CHAINS else OUT, r)
    if tally.kind == CYCLES:
        return _cycles(tally, s, r)
    own = tally.pair[edge_of(tally, s, r)]
    if tally.kind != RANKS:
        return own
    if own == -np.inf:
        return 0.0
    rank = 1
    for place in places(tally, OUT, s):
        rank += tally.pair[tally.edge[OUT, place]] > own
    return 1 / rank


@kernel
def _shared(tally: SparseTally, side: int, actor: int, other_side: int, other: int) -> float:
    """Σ over the partners that two actors share of the weaker leg. It walks the shorter list."""
    if tally.n_partners[side, actor] > tally.n_partners[other_side, other]:
        side, actor, other_side, other = other_side, other, side, actor
    total = 0.0
    for place in places(tally, side, actor):
        third = tally.partner[side, place]
        sender, receiver = (other, third) if other_side == OUT else (third, other)
        far = tally.pair[edge_of(tally, sender, receiver)]
        if far > 0:
            total += strength(tally, min(tally.pair[tally.edge[side, place]], far))
    return total


@kernel
def second_steps(tally: SparseTally, side: int, actor: int) -> int:
    """The summed lengths of the partners' own lists, in two modes."""
    total = 0
    for place in places(tally, side, actor):
        total += tally.n_partners[1 - side, tally.partner[side, place]]
    return total


@kernel
def _cycles(tally: SparseTally, s: int, r: int) -> float:
    """s → h ← k → r. It marks one end's partners, and takes two steps from the end where those are fewer."""
    if tally.n_partners[OUT, s] == 0 or tally.n_partners[IN, r] == 0:
        return 0.0
    from_sender = second_steps(tally, OUT, s) < second_steps(tally, IN, r)
    side, start, end = (OUT, s, r) if from_sender else (IN, r, s)
    back, marks, total = 1 - side, tally.marks, 0.0
    for place in places(tally, back, end):
        marks[tally.partner[back, place]] = tally.pair[tally.edge[back, place]]
    marks[start] = 0.0
    for place in places(tally, side, start):
        near, leg = tally.partner[side, place], tally.pair[tally.edge[side, place]]
        if near != end:
            for further in places(tally, back, near):
                mark = marks[tally.partner[back, further]]
                if mark > 0:
                    total += strength(tally, min(leg, tally.pair[tally.edge[back, further]], mark))
    for place in places(tally, back, end):
        marks[tally.partner[back, place]] = 0.0
    return total
