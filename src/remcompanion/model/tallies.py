"""A tally: what one statistic keeps of the past events, and how candidates are read from it.

A *whole* tally has room for every pair and stores its paths, so it is quick to read and its history may grow. A sparse
one has room only for the pairs that ever have an event, and counts a path when it is read, from the lists of partners.
"""

from typing import NamedTuple, cast

import numpy as np

from remcompanion.data.history import History
from remcompanion.model.jit import inner_kernel
from remcompanion.model.terms import ANY_TYPE, Kind, Side, Term, combine

OUT, IN = cast(tuple[int, int], np.arange(2))  # typed as the actors are, with whom they share tuples
# The roles in a participation shift, towards an event from A to B.
A, B, OTHER, ANYONE = range(4)
_ROLES = {"A": A, "B": B, "X": OTHER, "Y": OTHER, "": ANYONE}
_LISTED = Kind.CHAINS, Kind.FORKS, Kind.CYCLES, Kind.RANKS  # which need each actor's list of partners
BYTES_PER_DYAD = {Kind.SUMS: 12, Kind.LATEST: 12} | dict.fromkeys(_LISTED, 40)  # in a whole tally
_combine = inner_kernel(combine)


class Past(NamedTuple):
    """The events, as a tally sees them."""

    time: np.ndarray
    sender: np.ndarray
    receiver: np.ndarray
    weight: np.ndarray  # empty if the events have none, and negative for the end of one that was under way
    type: np.ndarray
    wanted: int  # the type that counts
    directions: int  # 2 if each event also counts the other way


class Tally(NamedTuple):
    """Under a half-life later events count for more, and a reading scales all down: nothing has to decay in place."""

    past: Past
    kind: int
    side: int
    roles: tuple[int, int]  # of a shift's sender and receiver
    half_life: float
    unique: bool
    is_share: bool
    is_whole: bool
    # The pairs that it has room for are its *edges*, numbered in sorted order.
    first: np.ndarray  # [out or in, actor] where its edges start, and its lists
    receiver: np.ndarray  # [edge] in a sparse tally
    pair: np.ndarray  # [edge, then any other pair] the sum of the weights, or the last time
    n_events: np.ndarray  # [edge] so that a sum which loses its last event is exactly 0
    stored: np.ndarray  # [edge] in a whole tally: Σ over paths of the weakest leg, or 1 / rank
    n_paths: np.ndarray  # [edge] as `n_events`, or the rank
    actor: np.ndarray  # [actor, then all together] as `pair`, for the events sent
    n_partners: np.ndarray  # [out or in, as `actor`] those with an event in the tally
    partner: np.ndarray  # [out or in, place] the lists
    edge: np.ndarray  # [out or in, place]
    marks: np.ndarray  # [actor] all 0 between readings
    cursor: np.ndarray  # the events from the first to before the second are in the tally
    unit_time: np.ndarray  # [1] an event at this time counts for its weight


def weights_of(term: Term, history: History) -> np.ndarray:
    if isinstance(term.weight, str):
        return history.amounts[term.weight].to_numpy(float, copy=True)
    return history.weight if term.weight and history.weight is not None else np.ones(len(history))


def empty_tally(term: Term, history: History, wanted: int, is_whole: bool) -> Tally:
    own, n, change = term.definition, history.n_actors, history.switches[1] if term.ongoing else 1
    history = history.switching if term.ongoing else history.past
    a, b = (history.receiver, history.sender) if own.read == "in" else (history.sender, history.receiver)
    is_plain = history.weight is None and term.weight is True and not term.ongoing
    weight = np.zeros(0) if is_plain else weights_of(term, history) * change
    kind = np.zeros(0, np.int64) if history.type is None else history.type
    directions = 2 if history.setting.undirected or own.read == "both" else 1
    past = Past(history.time, a, b, weight, kind, wanted, directions)
    ends, roles = np.zeros((2, 0), np.int64), (ANYONE, ANYONE)
    if own.tally == Kind.TURN:  # which needs no edges
        roles, is_whole = (_ROLES[own.read[0]], _ROLES[own.read[1:]]), False
    elif not is_whole:
        ends = np.array(np.divmod(np.unique((a * n + b, b * n + a)[:directions]), n))
    room = np.full((2, n), n) if is_whole else [np.bincount(end, minlength=n) for end in ends]
    first = np.pad(room, ((0, 0), (1, 0))).cumsum(axis=1)
    n_edges, nothing = first[OUT, -1], 0.0 if term.is_count else -np.inf
    n_listed = n_edges if own.tally in _LISTED else 0
    half_life = np.inf if term.unique else term.half_life  # a faded event still makes a partner
    rules = int(own.tally), int(own.side), roles, half_life, term.unique, term.scaling == "prop", is_whole
    edges = first, ends[1].astype(np.int32), np.full(n_edges + 1, nothing), np.zeros(n_edges, np.int32)
    paths = np.zeros(n_listed * is_whole), np.zeros(n_listed * is_whole, np.int32)
    actors = np.full(n + 1, nothing), np.zeros((2, n + 1), np.int64)
    partner, edge = np.zeros((2, 2, n_listed), np.int32 if n_edges < 2**31 else np.int64)
    working = np.zeros(n), np.zeros(2, np.int64), np.zeros(1)
    return Tally(past, *rules, *edges, *paths, *actors, partner, edge, *working)


@inner_kernel
def bisect(ordered: np.ndarray, start: int, stop: int, value: int) -> int:
    """The first place from `start` on that holds `value` or more, or else `stop`."""
    while start < stop:
        middle = (start + stop) >> 1
        start, stop = (middle + 1, stop) if ordered[middle] < value else (start, middle)
    return start


@inner_kernel
def edge_of(tally: Tally, sender: int, receiver: int) -> int:
    if tally.is_whole:
        return sender * len(tally.marks) + receiver
    stop = tally.first[OUT, sender + 1]
    edge = bisect(tally.receiver, tally.first[OUT, sender], stop, receiver)
    return edge if edge < stop and tally.receiver[edge] == receiver else len(tally.receiver)


@inner_kernel
def places(tally: Tally, way: int, actor: int) -> range:
    """Of an actor's partners in the lists."""
    return range(tally.first[way, actor], tally.first[way, actor] + tally.n_partners[way, actor])


@inner_kernel
def strength(tally: Tally, total: float) -> float:
    """What a leg of a path counts for."""
    return 1.0 * (total > 0) if tally.unique else total


@inner_kernel
def is_wanted(past: Past, event: int) -> bool:
    return past.wanted == ANY_TYPE or past.type[event] == past.wanted


@inner_kernel
def read(
    tally: Tally,
    sparse: bool | None,
    sender: np.ndarray,
    receiver: np.ndarray,
    step: np.void,
    out: np.ndarray,
) -> None:
    """The statistic of one step's candidates. A share of nothing is NaN."""
    if tally.kind == Kind.TURN:
        for row in range(len(out)):
            out[row] = 0.0
        for _ in range(tally.past.directions):  # an undirected pair may fit either way round
            _mark_shifts(tally, sender, receiver, out)
            sender, receiver = receiver, sender
        return
    decay = decay_at(tally, step)
    if tally.side > Side.REVERSE:
        for row in range(len(out)):
            out[row] = actors_value(tally, sender[row], receiver[row]) * decay
    else:
        s, r = (receiver, sender) if tally.side == Side.REVERSE else (sender, receiver)
        if sparse is None:
            matrix = tally.stored if len(tally.stored) else tally.pair
            for row in range(len(out)):
                out[row] = matrix[np.uint64(s[row] * len(tally.marks) + r[row])] * decay
        else:
            for row in range(len(out)):
                out[row] = pair_value(tally, s[row], r[row]) * decay
    if tally.kind == Kind.LATEST:
        for row in range(len(out)):
            out[row] = 1 / (step["clock"] - out[row] + 1)
    if tally.is_share:
        for row in range(len(out)):
            whole = tally.actor[sender[row] if tally.side == Side.PAIR else -1] * decay
            out[row] = out[row] / whole if whole > 0 else np.nan


@inner_kernel
def decay_at(tally: Tally, step: np.void) -> float:
    return 2.0 ** ((tally.unit_time[0] - step["previous"]) / tally.half_life)


@inner_kernel
def _mark_shifts(tally: Tally, sender: np.ndarray, receiver: np.ndarray, out: np.ndarray) -> None:
    """Set to 1 the candidates whose actors have the shift's roles towards any event in the tally."""
    past, (senders_role, receivers_role) = tally.past, tally.roles
    for event in range(tally.cursor[0], tally.cursor[1]):
        if is_wanted(past, event):
            a, b = past.sender[event], past.receiver[event]
            for _ in range(past.directions):
                for row in range(len(out)):
                    sender_fits = _role(sender[row], a, b) == senders_role
                    receiver_fits = receivers_role == ANYONE or _role(receiver[row], a, b) == receivers_role
                    out[row] = 1.0 if sender_fits & receiver_fits else out[row]
                a, b = b, a


@inner_kernel
def _role(actor: int, a: int, b: int) -> int:
    return A if actor == a else B if actor == b else OTHER


@inner_kernel
def actors_value(tally: Tally, s: int, r: int) -> float:
    return _combine(tally.side, tally.actor[s], tally.actor[r])


@inner_kernel
def pair_value(tally: Tally, s: int, r: int) -> float:
    """In a sparse tally, and before any decay."""
    if tally.kind in (Kind.CHAINS.value, Kind.FORKS.value):
        return _shared(tally, OUT, s, IN if tally.kind == Kind.CHAINS else OUT, r)
    if tally.kind == Kind.CYCLES:
        return _cycles(tally, s, r)
    own = tally.pair[edge_of(tally, s, r)]
    if tally.kind != Kind.RANKS:
        return own
    if own == -np.inf:
        return 0.0
    rank = 1
    for place in places(tally, OUT, s):
        rank += tally.pair[tally.edge[OUT, place]] > own
    return 1 / rank


@inner_kernel
def _shared(tally: Tally, way: int, actor: int, other_way: int, other: int) -> float:
    """Σ over the partners that two actors share of the weaker leg. It walks the shorter list."""
    if tally.n_partners[way, actor] > tally.n_partners[other_way, other]:
        way, actor, other_way, other = other_way, other, way, actor
    total = 0.0
    for place in places(tally, way, actor):
        third = tally.partner[way, place]
        sender, receiver = (other, third) if other_way == OUT else (third, other)
        far = tally.pair[edge_of(tally, sender, receiver)]
        if far > 0:
            total += strength(tally, min(tally.pair[tally.edge[way, place]], far))
    return total


@inner_kernel
def second_steps(tally: Tally, way: int, actor: int) -> int:
    """The summed lengths of the partners' own lists, in two modes."""
    total = 0
    for place in places(tally, way, actor):
        total += tally.n_partners[1 - way, tally.partner[way, place]]
    return total


@inner_kernel
def _cycles(tally: Tally, s: int, r: int) -> float:
    """s → h ← k → r. It marks one end's partners, and takes two steps from the end where those are fewer."""
    if tally.n_partners[OUT, s] == 0 or tally.n_partners[IN, r] == 0:
        return 0.0
    from_sender = second_steps(tally, OUT, s) < second_steps(tally, IN, r)
    way, start, end = (OUT, s, r) if from_sender else (IN, r, s)
    back, marks, total = 1 - way, tally.marks, 0.0
    for place in places(tally, back, end):
        marks[tally.partner[back, place]] = tally.pair[tally.edge[back, place]]
    marks[start] = 0.0
    for place in places(tally, way, start):
        near, leg = tally.partner[way, place], tally.pair[tally.edge[way, place]]
        if near != end:
            for further in places(tally, back, near):
                mark = marks[tally.partner[back, further]]
                if mark > 0:
                    total += strength(tally, min(leg, tally.pair[tally.edge[back, further]], mark))
    for place in places(tally, back, end):
        marks[tally.partner[back, place]] = 0.0
    return total
