"""Running counts of past events that keep only the pairs which have any, so that memory grows with the events.

No path is stored. A triad or a cycle is counted when it is read, from the lists of the two actors' partners.

Σ x and Σ x² of a count over the whole risk set, kept up event by event, so that a sample can be standardised.

Taking events into a sparse tally and out of it, and reading it for any rows at each of a run of steps.
"""

from typing import NamedTuple

import numpy as np

from remcompanion.model.jit import kernel
from remcompanion.model.tallies import CHAINS, CYCLES, FORKS, LARGEST_GROWTH, LATEST, SUMS, Past
from remcompanion.model.terms import ANY_TYPE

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


# What is summed: nothing, the tally's own value, one actor's degree, or a function of the two degrees.
NOTHING, OWN, ONE_DEGREE, SMALLER, LARGER, GAP, BOTH = range(7)
_WORK, _FEWEST_PATHS = 100_000, 16  # for one event


class RunningSums(NamedTuple):
    form: int
    counts: tuple[bool, bool]  # whether a degree counts the events sent, and those received
    reversed_pair: bool
    may_skip: bool  # not under a window, where errors would stay after their events have gone
    undirected: bool
    n_senders: int  # 0 in one mode
    listed: np.ndarray  # the only pairs at risk, unless it is empty
    present: np.ndarray  # [actor]
    margin: np.ndarray  # [actor] for ONE_DEGREE, the number of pairs whose value is this actor's
    sums: np.ndarray  # Σ x, Σ x², and the largest Σ x² so far
    stride: np.ndarray  # one in how many changed paths is weighed, and how many to pass over before the next


@kernel
def follow(tally: SparseTally, running: RunningSums, present: np.ndarray, margin: np.ndarray) -> None:
    """Take over the risk set of a new period."""
    for actor in range(len(present)):
        has_moved = present[actor] != running.present[actor]
        if has_moved or (running.form == ONE_DEGREE and margin[actor] != running.margin[actor]):
            for sign in range(-1, 2, 2):
                weigh_actor(tally, running, actor, sign)
                running.present[actor], running.margin[actor] = present[actor], margin[actor]


@kernel
def weigh_actor(tally: SparseTally, running: RunningSums, actor: int, sign: int) -> None:
    """Add all pairs of this actor to the sums, or take them out."""
    if running.form == ONE_DEGREE:
        own = _degree(tally, running, actor)
        total, squares = running.margin[actor] * own, running.margin[actor] * own**2
    else:
        total = squares = 0.0
        for turn in range(2 * len(running.present) * running.present[actor]):
            s, r = (actor, turn >> 1) if turn & 1 else (turn >> 1, actor)
            if _is_at_risk(running, s, r):
                value = _value(tally, running, s, r)
                total, squares = total + value, squares + value**2
    running.sums[0] += sign * total
    running.sums[1] += sign * squares
    running.sums[2] = max(running.sums[2], running.sums[1])


@kernel
def weigh_change(
    tally: SparseTally, running: RunningSums, a: int, b: int, old: float, new: float, event: int
) -> None:
    """Call it before and after the sum of (a, b) goes from `old` to `new`.

    A value that changes by δ adds δ (before + after) to Σ x². Where a busy actor's event changes many paths, an evenly
    spaced sample of them stands for all. Those errors average out over the events.
    """
    old, new = strength(tally, old), strength(tally, new)
    if tally.kind == SUMS:
        _weigh_pair(tally, running, a, b, new - old)
        return
    n_paths = tally.n_partners[OUT, b] + tally.n_partners[IN, a]
    if tally.kind == FORKS:
        n_paths = 2 * tally.n_partners[IN, b]
    elif tally.kind == CYCLES:
        n_paths = second_steps(tally, IN, b) + second_steps(tally, OUT, a)
        n_paths += tally.n_partners[IN, b] * tally.n_partners[OUT, a]
    stride = 1 + running.may_skip * n_paths // max(_FEWEST_PATHS, _WORK // (1 + n_paths))
    running.stride[0], running.stride[1] = stride, int(event * 0.6180339887498949 % 1 * stride)
    if tally.kind == CYCLES:  # s → h ← k → r, as its first leg, its middle one and its last
        for place in places(tally, IN, b):
            k = tally.partner[IN, place]
            if k != a:
                cap = strength(tally, tally.pair[tally.edge[IN, place]])
                for leg in range(2):
                    via, sender = (a, k) if leg else (k, a)
                    _sweep(tally, running, OUT, via, b, sender, -1, min(old, cap), min(new, cap))
        for place in places(tally, OUT, a):
            h = tally.partner[OUT, place]
            if h != b:
                cap = strength(tally, tally.pair[tally.edge[OUT, place]])
                _sweep(tally, running, IN, h, a, -1, b, min(old, cap), min(new, cap))
    else:  # s → h → r, or s → h ← r, as its first leg and its second
        is_chain = tally.kind == CHAINS
        _sweep(tally, running, OUT if is_chain else IN, b, a, a, -1, old, new)
        _sweep(tally, running, IN, a if is_chain else b, -1, -1, b if is_chain else a, old, new)


@kernel
def _sweep(
    tally: SparseTally,
    running: RunningSums,
    side: int,
    actor: int,
    apart: int,
    sender: int,
    receiver: int,
    old: float,
    new: float,
) -> None:
    """The paths that end in a partner of `actor` other than `apart`. It takes the role that is given as −1."""
    if old == new:
        return
    stride, place = running.stride[0], tally.first[side, actor] + running.stride[1]
    stop = tally.first[side, actor] + tally.n_partners[side, actor]
    while place < stop:
        other, leg = tally.partner[side, place], strength(tally, tally.pair[tally.edge[side, place]])
        change = min(new, leg) - min(old, leg)
        if other != apart and change != 0:
            s, r = (other, receiver) if sender < 0 else (sender, other)
            _weigh_pair(tally, running, s, r, stride * change)
        place += stride
    running.stride[1] = place - stop


@kernel
def _weigh_pair(tally: SparseTally, running: RunningSums, s: int, r: int, change: float) -> None:
    if _is_at_risk(running, s, r):
        running.sums[0] += change / 2
        running.sums[1] += change * pair_value(tally, s, r)
        running.sums[2] = max(running.sums[2], running.sums[1])


@kernel
def _is_at_risk(running: RunningSums, s: int, r: int) -> bool:
    """As `RiskSet.contains`."""
    if running.reversed_pair:
        s, r = r, s
    if not (running.present[s] and running.present[r]):
        return False
    if len(running.listed):
        pair = s * len(running.present) + r
        return running.listed[bisect(running.listed, 0, len(running.listed) - 1, pair)] == pair
    if running.n_senders:
        return s < running.n_senders <= r
    return s < r if running.undirected else s != r


@kernel
def _degree(tally: SparseTally, running: RunningSums, actor: int) -> float:
    return running.counts[OUT] * tally.actor[OUT, actor] + running.counts[IN] * tally.actor[IN, actor]


@kernel
def _value(tally: SparseTally, running: RunningSums, s: int, r: int) -> float:
    if running.form == OWN:
        return pair_value(tally, s, r)
    one, other = _degree(tally, running, s), _degree(tally, running, r)
    return (min(one, other), max(one, other), abs(one - other), one + other)[running.form - SMALLER]


@kernel
def read_sparse_tally(
    tally: SparseTally,
    running: RunningSums,
    past: Past,
    oldest: np.ndarray,
    newest: np.ndarray,
    now: np.ndarray,
    bounds: np.ndarray,
    sender: np.ndarray,
    receiver: np.ndarray,
    by_row: np.ndarray,
    by_actor: np.ndarray,
    by_step: np.ndarray,
) -> None:
    """As `read_tally`. `by_actor` is [out or in, row, its sender or receiver or all], `by_step` the running sums."""
    for step in range(len(now)):
        coming = max(tally.cursor[1], oldest[step]), newest[step], 1
        going = tally.cursor[0], min(tally.cursor[1], oldest[step]), -1
        for start, stop, sign in (coming, going):
            for event in range(start, stop):
                if past.wanted == ANY_TYPE or past.type[event] == past.wanted:
                    _count(tally, running, past, event, sign)
        tally.cursor[0], tally.cursor[1] = oldest[step], newest[step]
        decay = 2.0 ** ((tally.unit_time[0] - now[step]) / tally.half_life)
        for row in range(bounds[step], bounds[step + 1]):
            if len(by_row):
                s, r = (receiver[row], sender[row]) if running.reversed_pair else (sender[row], receiver[row])
                by_row[row] = pair_value(tally, s, r) * decay
            for side in range(2 if by_actor.size else 0):
                by_actor[side, row, 0] = tally.actor[side, sender[row]] * decay
                by_actor[side, row, 1] = tally.actor[side, receiver[row]] * decay
                by_actor[side, row, 2] = tally.actor[side, -1] * decay
        for i in range(3):
            by_step[i, step] = running.sums[i] * decay * (decay if i else 1.0)


@kernel
def _count(tally: SparseTally, running: RunningSums, past: Past, event: int, sign: int) -> None:
    time, a, b = past.time[event], past.sender[event], past.receiver[event]
    if tally.kind < LATEST and past.weight[event] == 0:
        return
    growth = (time - tally.unit_time[0]) / tally.half_life
    if growth > LARGEST_GROWTH:
        for sums in (tally.pair, tally.actor[OUT], tally.actor[IN], running.sums, running.sums[1:]):
            for i in range(len(sums)):
                sums[i] *= 2.0**-growth
        tally.unit_time[0], growth = time, 0.0
    for _ in range(past.directions):
        edge = edge_of(tally, a, b)
        if tally.n_events[edge] == 0:
            link(tally, OUT, a, b, edge)
            link(tally, IN, b, a, edge)
        tally.n_events[edge] += sign
        if tally.kind >= LATEST:
            tally.pair[edge] = tally.actor[OUT, a] = tally.actor[IN, b] = time
        else:
            _add(tally, running, a, b, edge, sign * past.weight[event] * 2.0**growth, event)
        a, b = b, a


@kernel
def _add(
    tally: SparseTally, running: RunningSums, a: int, b: int, edge: int, amount: float, event: int
) -> None:
    """A sum that loses its last event is exactly 0."""
    old, is_empty = tally.pair[edge], tally.n_events[edge] == 0
    new = 0.0 if is_empty else max(old + amount, 0.0)
    for _ in range(2):
        if running.form == OWN:
            weigh_change(tally, running, a, b, old, new, event)
        tally.pair[edge] = new
    for side, actor in ((OUT, a), (IN, b)):
        if is_empty:
            unlink(tally, side, actor, edge)
        own, everyone = _changed(tally, side, actor, new - old), _changed(tally, side, -1, new - old)
        for sign in range(-1, 2, 2):
            if running.form > OWN and running.counts[side]:
                weigh_actor(tally, running, actor, sign)
            tally.actor[side, actor], tally.actor[side, -1] = own, everyone


@kernel
def _changed(tally: SparseTally, side: int, actor: int, change: float) -> float:
    return max(tally.actor[side, actor] + change, 0.0) if tally.n_partners[side, actor] else 0.0
