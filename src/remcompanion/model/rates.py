"""The rates of all dyads at one step, and the rate-weighted sums of the statistics."""

from typing import NamedTuple

import numpy as np

from remcompanion.model.aligned import aligned_zeros
from remcompanion.model.jit import kernel
from remcompanion.model.predictor import Predictor
from remcompanion.model.state import (
    DIRECT_SLOTS,
    DYADIC,
    INERTIA,
    INVOLVED,
    ISP,
    ITP,
    N_ACTOR_ROWS,
    N_ROWS,
    N_SHIFTS,
    OSP,
    OTP,
    RANK_RECEIVE,
    RANK_SEND,
    RECEIVER,
    RECENCY,
    RECIPROCITY,
    SENDER,
    SHIFT,
    SLOTS,
    State,
)
from remcompanion.model.vector_exp import exp_in_place, prefer_wide_vectors

# A sum that falls below this share of what it was subtracted from has lost digits, and is made again by adding.
_CANCELLED = 1e-3


class Rates(NamedTuple):
    """A cell is a [sender, receiver], or else there is one for all dyads: see `is_pooled`."""

    static: np.ndarray  # [cell] exp of the unchanging terms' share; 0 outside the risk set
    rate: np.ndarray  # [cell]
    by_slot: np.ndarray  # shares its memory with the predictor's dyadic part, to stay in the cache
    by_sender: np.ndarray
    by_receiver: np.ndarray
    by_partner: np.ndarray  # of one actor
    moments: np.ndarray  # [row] Σ rate × statistic


def empty_rates(predictor: Predictor, static: np.ndarray) -> Rates:
    actors = len(predictor.sender)
    margins = aligned_zeros(actors), aligned_zeros(actors), aligned_zeros(actors)
    return Rates(static, aligned_zeros(*static.shape), predictor.dyadic, *margins, np.zeros(N_ROWS))


@kernel
def is_pooled(rates: Rates) -> bool:
    """If so, a dyad without a slot has the rate sender × receiver, and no matrix of dyads is needed."""
    return len(rates.static) == 1


@kernel
def compute_rates(state: State, predictor: Predictor, rates: Rates) -> float:
    """Fill the rates and their margins, and return their sum. The predictor's actor parts become factors.

    A rate is a product of four factors, so only the actors and the slots need an `exp`.
    """
    exp_in_place(predictor.sender)
    exp_in_place(predictor.receiver)
    exp_in_place(rates.by_slot[: state.tally[SLOTS]])
    if is_pooled(rates):
        _sum_pooled(state, predictor, rates)
    else:
        _sum_by_dyad(state, predictor, rates)
    return _sum(rates.by_sender)


@kernel
def _sum_by_dyad(state: State, predictor: Predictor, rates: Rates) -> None:
    """All in one matrix: a second one, to keep the slots' factors in, costs more than a further sweep."""
    rate, position, (n, width) = rates.rate, state.dyad[2], rates.rate.shape
    for sender in range(n):
        own = predictor.sender[sender]
        for receiver in range(width):
            rate[sender, receiver] = own * rates.static[sender, receiver] * predictor.receiver[receiver]
    for slot in range(state.tally[SLOTS]):
        rates.by_slot[slot] = rate.flat[position[slot]] = rate.flat[position[slot]] * rates.by_slot[slot]
    rates.by_receiver[:] = 0.0
    for sender in range(n):
        sent = 0.0
        for receiver in range(width):
            sent += rate[sender, receiver]
            rates.by_receiver[receiver] += rate[sender, receiver]
        rates.by_sender[sender] = sent


@kernel
def _sum_pooled(state: State, predictor: Predictor, rates: Rates) -> None:
    """The margins of sender × receiver, corrected for the diagonal and the slots."""
    n, as_sender, as_receiver = len(state.events), predictor.sender, predictor.receiver
    for actor in range(n):
        as_sender[actor] *= rates.static[0, 0]
    senders, receivers = _sum(as_sender[:n]), _sum(as_receiver[:n])
    for actor in range(n):
        rates.by_sender[actor] = as_sender[actor] * (receivers - as_receiver[actor])
        rates.by_receiver[actor] = as_receiver[actor] * (senders - as_sender[actor])
    for slot in range(state.tally[SLOTS]):
        sender, receiver = state.dyad[0, slot], state.dyad[1, slot]
        plain = as_sender[sender] * as_receiver[receiver]
        rate = rates.by_slot[slot] = plain * rates.by_slot[slot]
        rates.by_sender[sender] += rate - plain
        rates.by_receiver[receiver] += rate - plain
    for actor in range(n):
        if _has_cancelled(rates.by_sender[actor], as_sender[actor] * receivers):
            list_rates_from(state, predictor, rates, actor)
            rates.by_sender[actor] = _sum(rates.by_partner)
        if _has_cancelled(rates.by_receiver[actor], as_receiver[actor] * senders):
            _list_rates(state.slot[:, actor], actor, as_receiver[actor], as_sender, rates)
            rates.by_receiver[actor] = _sum(rates.by_partner)
    rates.rate[0, 0] = _sum(rates.by_sender)


@kernel
def sum_over_receivers(
    state: State, predictor: Predictor, rates: Rates, weight: float, values: np.ndarray, out: np.ndarray
) -> None:
    """out = weight × the matrix of pooled rates @ values, where `values` are [receiver, column]."""
    n, as_sender, as_receiver = len(state.events), predictor.sender, predictor.receiver
    for column in range(values.shape[1]):
        whole = dot(as_receiver[:n], values[:, column])
        for actor in range(n):
            out[actor, column] = (
                weight * as_sender[actor] * (whole - as_receiver[actor] * values[actor, column])
            )
    for slot in range(state.tally[SLOTS]):
        sender, receiver = state.dyad[0, slot], state.dyad[1, slot]
        excess = weight * (rates.by_slot[slot] - as_sender[sender] * as_receiver[receiver])
        add_multiple(out[sender], excess, values[receiver])
    receivers = _sum(as_receiver[:n])
    for actor in range(n):
        if _has_cancelled(rates.by_sender[actor], as_sender[actor] * receivers):
            list_rates_from(state, predictor, rates, actor)
            for column in range(values.shape[1]):
                out[actor, column] = weight * dot(rates.by_partner, values[:, column])


@kernel
def _has_cancelled(left: float, whole: float) -> bool:
    return left < _CANCELLED * whole


@kernel
def list_rates_from(state: State, predictor: Predictor, rates: Rates, sender: int) -> None:
    """Fill `by_partner`."""
    if is_pooled(rates):
        _list_rates(state.slot[sender], sender, predictor.sender[sender], predictor.receiver, rates)
    else:
        for receiver in range(len(rates.by_partner)):
            rates.by_partner[receiver] = rates.rate[sender, receiver]


@kernel
def _list_rates(slots: np.ndarray, actor: int, own: float, partners: np.ndarray, rates: Rates) -> None:
    for partner, slot in enumerate(slots):
        rates.by_partner[partner] = rates.by_slot[slot] if slot >= 0 else own * partners[partner]
    rates.by_partner[actor] = 0.0


@kernel
def _sum(values: np.ndarray) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@kernel
def dot(x: np.ndarray, y: np.ndarray) -> float:
    """Σ x y over the length of x."""
    total = 0.0
    for i in range(len(x)):
        total += x[i] * y[i]
    return total


@kernel
def add_multiple(target: np.ndarray, multiple: float, values: np.ndarray) -> None:
    """target += multiple × values, over the length of values."""
    for i in range(len(values)):
        target[i] += multiple * values[i]


@kernel
def compute_moments(state: State, predictor: Predictor, rates: Rates, total: float) -> None:
    """Σ rate × statistic for every row, from the margins of the rates alone."""
    moments, by_slot = rates.moments, rates.by_slot
    for row in range(N_ACTOR_ROWS):
        moments[SENDER + row] = dot(rates.by_sender, state.actor[row])
        moments[RECEIVER + row] = dot(rates.by_receiver, state.actor[row])
    _weigh_slots(state, by_slot, moments[DYADIC:])
    for k in range(N_SHIFTS):
        moments[SHIFT + k] = total * state.shift[0, 0, k]
    for i in range(1, state.tally[INVOLVED] + 1):
        actor = state.involved[i]
        _add_shifts(state, i, 0, rates.by_sender[actor], moments)
        _add_shifts(state, 0, i, rates.by_receiver[actor], moments)
        for j in range(1, state.tally[INVOLVED] + 1):
            if j != i:
                _add_shifts(state, i, j, by_slot[state.slot[actor, state.involved[j]]], moments)
    for row in range(N_ROWS):
        moments[row] = (moments[row] - predictor.centre[row] * total) * predictor.scale[row]


@kernel
def _weigh_slots(state: State, rate: np.ndarray, out: np.ndarray) -> None:
    """Rows of one length share a sweep, so that each rate is loaded once."""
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
def _add_shifts(state: State, i: int, j: int, rate: float, moments: np.ndarray) -> None:
    for k in range(N_SHIFTS):
        moments[SHIFT + k] += rate * state.shift[i, j, k]
