"""What the kernels remember of the past, how one step of events changes it, and the statistics that it gives.

Every endogenous statistic is held as a sender part + a receiver part + a dyadic part. The dyadic parts are zero
for most dyads, so they are packed into *slots*, which a dyad gets when it first needs one.
"""

from typing import NamedTuple

import numpy as np

from remcompanion.model.jit import (
    aligned_copy,
    dot,
    inner_kernel,
    kernel,
    padded,
    prefer_wide_vectors,
    sum_of,
)
from remcompanion.model.risk import Timeline

# Where each kind of statistic starts among the 26 rows, which are in the order of `terms.ENDOGENOUS`.
SENDER, RECEIVER, DYADIC, SHIFT, N_ROWS = 0, 5, 10, 19, 26
INDEGREE, OUTDEGREE, TOTALDEGREE, RECENCY_SEND, RECENCY_RECEIVE = range(N_ACTOR_ROWS := 5)
INERTIA, RECIPROCITY, OTP, ITP, OSP, ISP, RANK_SEND, RANK_RECEIVE, RECENCY = range(N_DYADIC_ROWS := 9)
N_DYADIC_COUNTS, N_SHIFTS = 6, 7
SLOTS, DIRECT_SLOTS, INVOLVED = range(3)
NEVER = -1.0
STATE_BYTES = 124  # for each dyad, if all have a slot


class State(NamedTuple):
    tally: np.ndarray  # slots in use; slots up to the last with an event; actors in the last step
    used: np.ndarray  # [dyadic row] whether the model has it; the others need not be right
    standardised: np.ndarray  # [row]
    logged: np.ndarray  # [row] whether its count is held as log(1 + x): all are, or none
    centre: np.ndarray  # [row] a statistic is (raw - centre) * scale
    scale: np.ndarray
    events: np.ndarray  # [sender, receiver] how many so far
    contact_time: np.ndarray  # [sent or received, actor, partner]
    contact_rank: np.ndarray
    actor: np.ndarray  # [row, actor] the five statistics of one actor
    actor_time: np.ndarray  # [sent or received, actor]
    slot: np.ndarray  # [sender, receiver], or -1
    dyad: np.ndarray  # [sender or receiver or flat position, slot]
    dyadic: np.ndarray  # [row, slot]
    dyad_time: np.ndarray  # [slot]
    sums: np.ndarray  # [values or squares, row] of the dyadic counts
    involved: np.ndarray  # the last step's actors, from position 1; position 0 stands for anyone else
    between: np.ndarray  # [involved, involved] the last step's events, with the margins at position 0
    shift: np.ndarray  # [involved, involved, shift]: constant at 0, 0; actor parts in the margins


def empty_state(n: int, most_tied: int, n_slots: int, used: np.ndarray, scaling: np.ndarray) -> State:
    slots, involved = padded(n_slots), min(2 * most_tied, n) + 1
    return State(
        tally=np.zeros(3, np.int64),
        used=used[DYADIC:SHIFT],
        standardised=scaling == "std",
        logged=np.full(N_ROWS, "log" in scaling),
        centre=np.zeros(N_ROWS),
        scale=np.ones(N_ROWS),
        events=np.zeros((n, n), np.int32),
        contact_time=np.full((2, n, n), NEVER),
        contact_rank=np.zeros((2, n, n), np.int32),
        actor=np.zeros((N_ACTOR_ROWS, padded(n))),
        actor_time=np.full((2, padded(n)), NEVER),
        slot=np.full((n, n), -1, np.int32),
        dyad=np.zeros((3, slots), np.uint32),
        dyadic=np.zeros((N_DYADIC_ROWS, slots)),
        dyad_time=np.full(slots, NEVER),
        sums=np.zeros((2, N_DYADIC_COUNTS)),
        involved=np.zeros(involved, np.int64),
        between=np.zeros((involved, involved), np.int64),
        shift=np.zeros((involved, involved, N_SHIFTS), np.int8),
    )


def copy_state(state: State) -> State:
    return State(*(aligned_copy(array) if array is state.dyadic else array.copy() for array in state))


@kernel
def reserve_slots(state: State, timeline: Timeline) -> None:
    """Give the first slots to the dyads that will have events: only the triad rows then reach beyond them."""
    for event in range(len(timeline.sender)):
        _slot_of(state, timeline.sender[event], timeline.receiver[event])
        _slot_of(state, timeline.receiver[event], timeline.sender[event])


@inner_kernel
def row_length(state: State, row: int) -> int:
    """A dyadic row is zero, or of no use, from this slot on."""
    return state.used[row] * state.tally[SLOTS if OTP <= row <= ISP else DIRECT_SLOTS]


@kernel
def advance(state: State, timeline: Timeline, step: int) -> None:
    """Take in the events of one step."""
    first, last = timeline.first[step], timeline.first[step + 1]
    for event in range(first, last):
        _add_event(state, timeline.sender[event], timeline.receiver[event], timeline.time[step])
    _count_last_step(state, timeline.sender[first:last], timeline.receiver[first:last])
    _split_shifts(state)


@kernel
def fast_forward(state: State, timeline: Timeline, start: int, stop: int) -> None:
    for step in range(start, stop):
        advance(state, timeline, step)


@inner_kernel
def _slot_of(state: State, sender: int, receiver: int) -> int:
    if state.slot[sender, receiver] < 0:
        new = state.slot[sender, receiver] = state.tally[SLOTS]
        state.tally[SLOTS] += 1
        state.dyad[0, new], state.dyad[1, new] = sender, receiver
        state.dyad[2, new] = sender * state.actor.shape[1] + receiver
    return state.slot[sender, receiver]


@inner_kernel
def _increment_pair(state: State, row: int, mirror_row: int, a: int, b: int) -> None:
    """Add 1 to a count of (a, b), and to the count that equals it on (b, a)."""
    forward, backward = _slot_of(state, a, b), _slot_of(state, b, a)
    for counted, slot in ((row, forward), (mirror_row, backward)):
        state.sums[0, counted] += 1
        state.sums[1, counted] += 2 * state.dyadic[counted, slot] + 1
        state.dyadic[counted, slot] = _one_more(state.dyadic[counted, slot], state.logged[DYADIC + counted])


@inner_kernel
def _one_more(value: float, is_logged: bool) -> float:
    return np.log(np.rint(np.exp(value)) + 1) if is_logged else value + 1


@inner_kernel
def _add_event(state: State, a: int, b: int, time: float) -> None:
    _close_triads(state, a, b)
    state.events[a, b] += 1
    _increment_pair(state, INERTIA, RECIPROCITY, a, b)
    state.dyad_time[state.slot[a, b]] = time
    state.tally[DIRECT_SLOTS] = max(state.tally[DIRECT_SLOTS], state.slot[a, b] + 1, state.slot[b, a] + 1)
    for side, degree, actor, partner in ((0, OUTDEGREE, a, b), (1, INDEGREE, b, a)):
        for row in (degree, TOTALDEGREE):
            state.actor[row, actor] = _one_more(state.actor[row, actor], state.logged[row])
        state.actor_time[side, actor] = time
        _rank_first(state, side, actor, partner, time)


@inner_kernel
def _close_triads(state: State, a: int, b: int) -> None:
    """min(n(a, b), y) grows with n(a, b) only while y is the larger of the two."""
    count, before = state.events, state.events[a, b]
    paths, outbound, inbound = state.used[OTP] or state.used[ITP], state.used[OSP], state.used[ISP]
    for other in range(len(count) if paths or outbound or inbound else 0):
        if other == a or other == b:  # noqa: SIM109
            continue
        if paths and count[b, other] > before:
            _increment_pair(state, OTP, ITP, a, other)
        if paths and count[other, a] > before:
            _increment_pair(state, OTP, ITP, other, b)
        if outbound and count[other, b] > before:
            _increment_pair(state, OSP, OSP, a, other)
        if inbound and count[a, other] > before:
            _increment_pair(state, ISP, ISP, b, other)


@inner_kernel
def _rank_first(state: State, side: int, actor: int, partner: int, time: float) -> None:
    """A rank is 1 + the number of strictly later contacts, so that tied contacts share one."""
    times, ranks = state.contact_time[side, actor], state.contact_rank[side, actor]
    overtaken_from = max(times[partner], 0.0)
    times[partner] = time
    for other in range(len(times)):
        if overtaken_from <= times[other] < time:
            ranks[other] += 1
            state.dyadic[RANK_SEND + side, state.slot[actor, other]] = 1 / ranks[other]
    ranks[partner] = 1
    state.dyadic[RANK_SEND + side, state.slot[actor, partner]] = 1.0


@inner_kernel
def _position_among_involved(state: State, actor: int) -> int:
    for position in range(1, state.tally[INVOLVED] + 1):
        if state.involved[position] == actor:
            return position
    new = state.tally[INVOLVED] = state.tally[INVOLVED] + 1
    state.involved[new] = actor
    for position in range(new + 1):
        state.between[new, position] = state.between[position, new] = 0
    return new


@inner_kernel
def _count_last_step(state: State, senders: np.ndarray, receivers: np.ndarray) -> None:
    state.tally[INVOLVED] = 0
    state.between[0, 0] = len(senders)
    for event in range(len(senders)):
        i = _position_among_involved(state, senders[event])
        j = _position_among_involved(state, receivers[event])
        state.between[i, j] += 1
        state.between[i, 0] += 1
        state.between[0, j] += 1


@kernel
def _shifts_of(between: np.ndarray, i: int, j: int) -> tuple[int, ...]:
    """For each shift, how many events of the last step make it hold when i sends to j."""
    repeats, returns = (between[i, j], between[j, i]) if i and j else (0, 0)
    i_sent, i_got = (between[i, 0], between[0, i]) if i else (0, 0)
    j_sent, j_got = (between[j, 0], between[0, j]) if j else (0, 0)
    unrelated = between[0, 0] - i_sent - i_got - j_sent - j_got + repeats + returns
    return returns, i_got - returns, j_sent - returns, j_got - repeats, unrelated, i_sent - repeats, repeats


@inner_kernel
def _split_shifts(state: State) -> None:
    """Write each shift as constant + sender part + receiver part + what is left among the involved."""
    shift, size = state.shift, state.tally[INVOLVED] + 1
    for i in range(size):
        for j in range(size):
            if i and i == j:
                continue
            counts = _shifts_of(state.between, i, j)
            for k in range(N_SHIFTS):
                explained = shift[0, 0, k] if i or j else 0
                if i and j:
                    explained += shift[i, 0, k] + shift[0, j, k]
                shift[i, j, k] = (counts[k] > 0) - explained
            if i and j:
                _slot_of(state, state.involved[i], state.involved[j])


@kernel
def read_statistics(state: State, clock: float) -> None:
    """Bring the recency statistics up to `clock`, and find this step's standardisation."""
    for side in range(2):
        _recency(state.actor_time[side], clock, state.actor[RECENCY_SEND + side])
    _recency(state.dyad_time[: row_length(state, RECENCY)], clock, state.dyadic[RECENCY])
    partners = len(state.events) - 1
    for row in range(RECENCY_SEND):
        total, squares = sum_of(state.actor[row]), dot(state.actor[row], state.actor[row])
        _standardise(state, SENDER + row, partners * total, partners * squares)
        _standardise(state, RECEIVER + row, partners * total, partners * squares)
    for row in range(N_DYADIC_COUNTS):
        _standardise(state, DYADIC + row, state.sums[0, row], state.sums[1, row])


@kernel
def _recency(last: np.ndarray, clock: float, out: np.ndarray) -> None:
    for i in range(len(last)):
        # Without `max` the compiler may add 1 to the clock first, where a time in nanoseconds swallows it.
        out[i] = (last[i] >= 0) / (max(clock - last[i], 0.0) + 1)


@inner_kernel
def _standardise(state: State, row: int, total: float, squares: float) -> None:
    if state.standardised[row]:
        dyads = len(state.events) * (len(state.events) - 1)
        spread = dyads * squares - total * total  # whole numbers, so exactly 0 for a constant statistic
        state.centre[row] = total / dyads
        state.scale[row] = np.sqrt(dyads * (dyads - 1) / spread) if spread > 0.5 else 0.0


@inner_kernel
def combine_dyadic(state: State, weight: np.ndarray, out: np.ndarray) -> None:
    """out = weight @ the dyadic rows. Rows of one length share a sweep, so that each slot is stored once."""
    x, a, b, c, d = state.dyadic, weight[OTP], weight[ITP], weight[OSP], weight[ISP]
    for i in range(state.tally[SLOTS]):
        out[i] = a * x[OTP, i] + b * x[ITP, i] + c * x[OSP, i] + d * x[ISP, i]
    a, b = weight[INERTIA], weight[RECIPROCITY]
    c, d, e = weight[RANK_SEND], weight[RANK_RECEIVE], weight[RECENCY]
    for i in range(state.tally[DIRECT_SLOTS]):
        counts = a * x[INERTIA, i] + b * x[RECIPROCITY, i]
        out[i] += counts + c * x[RANK_SEND, i] + d * x[RANK_RECEIVE, i] + e * x[RECENCY, i]


@inner_kernel
def weigh_dyadic(state: State, rate: np.ndarray, out: np.ndarray) -> None:
    """out = the dyadic rows @ rate, in the same two sweeps."""
    prefer_wide_vectors()
    x, a, b, c, d = state.dyadic, 0.0, 0.0, 0.0, 0.0
    for i in range(state.tally[SLOTS]):
        a, b = a + rate[i] * x[OTP, i], b + rate[i] * x[ITP, i]
        c, d = c + rate[i] * x[OSP, i], d + rate[i] * x[ISP, i]
    out[OTP], out[ITP], out[OSP], out[ISP] = a, b, c, d
    a = b = c = d = e = 0.0
    for i in range(state.tally[DIRECT_SLOTS]):
        a, b = a + rate[i] * x[INERTIA, i], b + rate[i] * x[RECIPROCITY, i]
        c, d = c + rate[i] * x[RANK_SEND, i], d + rate[i] * x[RANK_RECEIVE, i]
        e += rate[i] * x[RECENCY, i]
    out[INERTIA], out[RECIPROCITY], out[RANK_SEND], out[RANK_RECEIVE], out[RECENCY] = a, b, c, d, e


@kernel
def read_at_events(state: State, timeline: Timeline, start: int, stop: int, out: np.ndarray) -> None:
    """Replay some steps, and write the statistics of their events to [event, row]."""
    for step in range(start, stop):
        read_statistics(state, timeline.clock[step])
        for event in range(timeline.first[step], timeline.first[step + 1]):
            read_dyad(state, timeline.sender[event], timeline.receiver[event], out[event])
        advance(state, timeline, step)


@inner_kernel
def read_dyad(state: State, sender: int, receiver: int, out: np.ndarray) -> None:
    slot, i, j = state.slot[sender, receiver], 0, 0
    for position in range(1, state.tally[INVOLVED] + 1):
        i = position if state.involved[position] == sender else i
        j = position if state.involved[position] == receiver else j
    for row in range(N_ACTOR_ROWS):
        out[SENDER + row], out[RECEIVER + row] = state.actor[row, sender], state.actor[row, receiver]
    for row in range(N_DYADIC_ROWS):
        out[DYADIC + row] = state.dyadic[row, slot] if slot >= 0 else 0.0
    for k in range(N_SHIFTS):
        out[SHIFT + k] = _shifts_of(state.between, i, j)[k] > 0
    for row in range(N_ROWS):
        out[row] = (out[row] - state.centre[row]) * state.scale[row]
