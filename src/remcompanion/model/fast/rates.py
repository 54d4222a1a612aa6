"""One step of a replay: the linear predictor in its parts, the dyads' rates, and the rate-weighted statistics."""

from typing import NamedTuple

import numpy as np

from remcompanion.model.fast import state
from remcompanion.model.fast.state import DYADIC, INVOLVED, N_ROWS, RECEIVER, SENDER, SHIFT, SLOTS, State
from remcompanion.model.jit import (
    add_multiple,
    aligned_zeros,
    dot,
    exp_in_place,
    inner_kernel,
    kernel,
    sum_of,
)
from remcompanion.model.risk import Timeline

# A sum that falls below this share of what it was subtracted from has lost digits, and is made again by adding.
_CANCELLED = 1e-3


class Replay(NamedTuple):
    """The working memory of one pass. A cell is a [sender, receiver], or one for all dyads: see `is_pooled`."""

    past: State
    timeline: Timeline
    steps: tuple[int, int]  # from the first to before the second
    ordinal: bool
    beta: np.ndarray  # [row]
    static: np.ndarray  # [cell] exp of the unchanging terms' share; 0 outside the risk set
    weight: np.ndarray  # [row] the coefficient of the raw statistic
    sender: np.ndarray  # [actor] its part of the predictor, and then its factor of the rate
    receiver: np.ndarray
    by_slot: np.ndarray  # likewise its part, and then the whole rate: one array stays in the cache
    rate: np.ndarray  # [cell]
    by_sender: np.ndarray  # the margins of the rates
    by_receiver: np.ndarray
    by_partner: np.ndarray  # the rates of one actor
    moments: np.ndarray  # [row] Σ rate × statistic


def start_replay(
    past: State, timeline: Timeline, steps: tuple, ordinal: bool, beta: np.ndarray, static: np.ndarray
) -> Replay:
    actors, slots = past.actor.shape[1:], past.dyadic.shape[1:]
    shapes = (N_ROWS,), actors, actors, slots, static.shape, actors, actors, actors, (N_ROWS,)
    return Replay(past, timeline, steps, ordinal, beta, static, *(aligned_zeros(*shape) for shape in shapes))


@kernel
def weigh_step(replay: Replay, step: int) -> tuple[float, float]:
    """Fill one step's rates and moments. Return its cost in ℓ, and what turns a rate into an expected count."""
    timeline = replay.timeline
    state.read_statistics(replay.past, timeline.clock[step])
    predict(replay, replay.beta)
    total = compute_rates(replay)
    compute_moments(replay, total)
    if replay.ordinal:
        events = timeline.first[step + 1] - timeline.first[step]
        return events * np.log(total), events / total
    return timeline.wait[step] * total, timeline.wait[step]


@kernel
def predict(replay: Replay, beta: np.ndarray) -> None:
    """Fill the three parts of the endogenous share of x'β."""
    past, weight, constant = replay.past, replay.weight, 0.0
    for row in range(N_ROWS):
        weight[row] = beta[row] * past.scale[row]
        constant -= weight[row] * past.centre[row]
    constant += _weigh_shifts(past, weight, 0, 0)
    for actor in range(past.actor.shape[1]):
        as_sender, as_receiver = constant, 0.0
        for row in range(state.N_ACTOR_ROWS):
            as_sender += weight[SENDER + row] * past.actor[row, actor]
            as_receiver += weight[RECEIVER + row] * past.actor[row, actor]
        replay.sender[actor], replay.receiver[actor] = as_sender, as_receiver
    state.combine_dyadic(past, weight[DYADIC:], replay.by_slot)
    for i in range(1, past.tally[INVOLVED] + 1):
        actor = past.involved[i]
        replay.sender[actor] += _weigh_shifts(past, weight, i, 0)
        replay.receiver[actor] += _weigh_shifts(past, weight, 0, i)
        for j in range(1, past.tally[INVOLVED] + 1):
            if j != i:
                replay.by_slot[past.slot[actor, past.involved[j]]] += _weigh_shifts(past, weight, i, j)


@kernel
def _weigh_shifts(past: State, weight: np.ndarray, i: int, j: int) -> float:
    """Not `dot`, which adds in another order: a simulation breaks ties between rates by their last bit."""
    total = 0.0
    for k in range(state.N_SHIFTS):
        total += weight[SHIFT + k] * past.shift[i, j, k]
    return total


@inner_kernel
def is_pooled(replay: Replay) -> bool:
    """If so, a dyad without a slot has the rate sender × receiver, and no matrix of dyads is needed."""
    return len(replay.static) == 1


@kernel
def compute_rates(replay: Replay) -> float:
    """Fill the rates and their margins, and return their sum.

    A rate is a product of four factors, so only the actors and the slots need an `exp`.
    """
    exp_in_place(replay.sender)
    exp_in_place(replay.receiver)
    exp_in_place(replay.by_slot[: replay.past.tally[SLOTS]])
    if is_pooled(replay):
        _sum_pooled(replay)
    else:
        _sum_by_dyad(replay)
    return sum_of(replay.by_sender)


@inner_kernel
def _sum_by_dyad(replay: Replay) -> None:
    """All in one matrix: a second one, to keep the slots' factors in, costs more than a further sweep."""
    rate, position, (n, width) = replay.rate, replay.past.dyad[2], replay.rate.shape
    for sender in range(n):
        own = replay.sender[sender]
        for receiver in range(width):
            rate[sender, receiver] = own * replay.static[sender, receiver] * replay.receiver[receiver]
    for slot in range(replay.past.tally[SLOTS]):
        replay.by_slot[slot] = rate.flat[position[slot]] = rate.flat[position[slot]] * replay.by_slot[slot]
    replay.by_receiver[:] = 0.0
    for sender in range(n):
        sent = 0.0
        for receiver in range(width):
            sent += rate[sender, receiver]
            replay.by_receiver[receiver] += rate[sender, receiver]
        replay.by_sender[sender] = sent


@inner_kernel
def _sum_pooled(replay: Replay) -> None:
    """The margins of sender × receiver, corrected for the diagonal and the slots."""
    past, n, as_sender, as_receiver = replay.past, len(replay.past.events), replay.sender, replay.receiver
    for actor in range(n):
        as_sender[actor] *= replay.static[0, 0]
    senders, receivers = sum_of(as_sender[:n]), sum_of(as_receiver[:n])
    for actor in range(n):
        replay.by_sender[actor] = as_sender[actor] * (receivers - as_receiver[actor])
        replay.by_receiver[actor] = as_receiver[actor] * (senders - as_sender[actor])
    for slot in range(past.tally[SLOTS]):
        sender, receiver = past.dyad[0, slot], past.dyad[1, slot]
        plain = as_sender[sender] * as_receiver[receiver]
        rate = replay.by_slot[slot] = plain * replay.by_slot[slot]
        replay.by_sender[sender] += rate - plain
        replay.by_receiver[receiver] += rate - plain
    for actor in range(n):
        if replay.by_sender[actor] < _CANCELLED * as_sender[actor] * receivers:
            replay.by_sender[actor] = list_rates_from(replay, actor)
        if replay.by_receiver[actor] < _CANCELLED * as_receiver[actor] * senders:
            slots = past.slot[:, actor]
            replay.by_receiver[actor] = _list_rates(replay, slots, actor, as_receiver, as_sender)
    replay.rate[0, 0] = sum_of(replay.by_sender)


@inner_kernel
def sum_over_receivers(replay: Replay, weight: float, values: np.ndarray, out: np.ndarray) -> None:
    """out = weight × the matrix of pooled rates @ values, where `values` are [receiver, column]."""
    past, n, as_sender, as_receiver = replay.past, len(replay.past.events), replay.sender, replay.receiver
    for column in range(values.shape[1]):
        whole = dot(as_receiver[:n], values[:, column])
        for actor in range(n):
            others = whole - as_receiver[actor] * values[actor, column]
            out[actor, column] = weight * as_sender[actor] * others
    for slot in range(past.tally[SLOTS]):
        sender, receiver = past.dyad[0, slot], past.dyad[1, slot]
        excess = weight * (replay.by_slot[slot] - as_sender[sender] * as_receiver[receiver])
        add_multiple(out[sender], excess, values[receiver])
    receivers = sum_of(as_receiver[:n])
    for actor in range(n):
        if replay.by_sender[actor] < _CANCELLED * as_sender[actor] * receivers:
            list_rates_from(replay, actor)
            for column in range(values.shape[1]):
                out[actor, column] = weight * dot(replay.by_partner, values[:, column])


@kernel
def list_rates_from(replay: Replay, sender: int) -> float:
    """Fill `by_partner`, and return its sum."""
    if is_pooled(replay):
        return _list_rates(replay, replay.past.slot[sender], sender, replay.sender, replay.receiver)
    for receiver in range(len(replay.by_partner)):
        replay.by_partner[receiver] = replay.rate[sender, receiver]
    return replay.by_sender[sender]


@inner_kernel
def _list_rates(replay: Replay, slots: np.ndarray, actor: int, own: np.ndarray, others: np.ndarray) -> float:
    for partner, slot in enumerate(slots):
        replay.by_partner[partner] = replay.by_slot[slot] if slot >= 0 else own[actor] * others[partner]
    replay.by_partner[actor] = 0.0
    return sum_of(replay.by_partner)


@inner_kernel
def compute_moments(replay: Replay, total: float) -> None:
    """Σ rate × statistic for every row, from the margins of the rates alone."""
    past, moments, of_shifts = replay.past, replay.moments, replay.moments[SHIFT:]
    for row in range(state.N_ACTOR_ROWS):
        moments[SENDER + row] = dot(replay.by_sender, past.actor[row])
        moments[RECEIVER + row] = dot(replay.by_receiver, past.actor[row])
    state.weigh_dyadic(past, replay.by_slot, moments[DYADIC:])
    of_shifts[:] = 0.0
    add_multiple(of_shifts, total, past.shift[0, 0])
    for i in range(1, past.tally[INVOLVED] + 1):
        actor = past.involved[i]
        add_multiple(of_shifts, replay.by_sender[actor], past.shift[i, 0])
        add_multiple(of_shifts, replay.by_receiver[actor], past.shift[0, i])
        for j in range(1, past.tally[INVOLVED] + 1):
            if j != i:
                add_multiple(of_shifts, replay.by_slot[past.slot[actor, past.involved[j]]], past.shift[i, j])
    for row in range(N_ROWS):
        moments[row] = (moments[row] - past.centre[row] * total) * past.scale[row]
