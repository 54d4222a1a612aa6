"""The endogenous share of the linear predictor at one step, in its sender, receiver and dyadic parts.

The endogenous statistics of chosen dyads, read from the replayed state.

The rates of all dyads at one step, and the rate-weighted sums of the statistics.
"""

from typing import Any, NamedTuple

import numpy as np

from remcompanion.model.fast.state import (
    DIRECT_SLOTS,
    DYADIC,
    INERTIA,
    INVOLVED,
    ISP,
    ITP,
    N_ACTOR_ROWS,
    N_DYADIC_COUNTS,
    N_DYADIC_ROWS,
    N_ROWS,
    N_SHIFTS,
    OSP,
    OTP,
    RANK_RECEIVE,
    RANK_SEND,
    RECEIVER,
    RECENCY,
    RECENCY_SEND,
    RECIPROCITY,
    SENDER,
    SHIFT,
    SLOTS,
    State,
    advance,
    row_length,
)
from remcompanion.model.jit import add_multiple, aligned_zeros, dot, exp_in_place, kernel, prefer_wide_vectors
from remcompanion.model.risk import Timeline


class Predictor(NamedTuple):
    standardised: np.ndarray  # [row]
    centre: np.ndarray  # [row] a statistic is (raw - centre) * scale
    scale: np.ndarray
    weight: np.ndarray  # [row] the coefficient of the raw statistic
    sender: np.ndarray  # [actor]
    receiver: np.ndarray
    dyadic: np.ndarray  # [slot]


def empty_predictor(state: State, standardised: np.ndarray) -> Predictor:
    actors, slots = state.actor.shape[1], state.dyadic.shape[1]
    rows = np.zeros(N_ROWS), np.ones(N_ROWS), np.zeros(N_ROWS)
    return Predictor(standardised, *rows, aligned_zeros(actors), aligned_zeros(actors), aligned_zeros(slots))


@kernel
def read_statistics(state: State, predictor: Predictor, clock: float) -> None:
    """Bring the recency statistics up to `clock`, and find this step's standardisation."""
    n = len(state.events)
    for side in range(2):
        _recency(state.actor_time[side], clock, state.actor[RECENCY_SEND + side])
    _recency(state.dyad_time[: row_length(state, RECENCY)], clock, state.dyadic[RECENCY])
    for row in range(RECENCY_SEND):
        total = squares = 0.0
        for actor in range(state.actor.shape[1]):
            total += state.actor[row, actor]
            squares += state.actor[row, actor] ** 2
        _standardise(predictor, SENDER + row, (n - 1) * total, (n - 1) * squares, n * (n - 1))
        _standardise(predictor, RECEIVER + row, (n - 1) * total, (n - 1) * squares, n * (n - 1))
    for row in range(N_DYADIC_COUNTS):
        _standardise(predictor, DYADIC + row, state.sums[0, row], state.sums[1, row], n * (n - 1))


@kernel
def _recency(last: np.ndarray, clock: float, out: np.ndarray) -> None:
    for i in range(len(last)):
        # Without `max` the compiler may add 1 to the clock first, where a time in nanoseconds swallows it.
        out[i] = (last[i] >= 0) / (max(clock - last[i], 0.0) + 1)


@kernel
def _standardise(predictor: Predictor, row: int, total: float, squares: float, dyads: int) -> None:
    if predictor.standardised[row]:
        spread = dyads * squares - total * total  # whole numbers, so exactly 0 for a constant statistic
        predictor.centre[row] = total / dyads
        predictor.scale[row] = np.sqrt(dyads * (dyads - 1) / spread) if spread > 0.5 else 0.0


@kernel
def predict(state: State, predictor: Predictor, beta: np.ndarray) -> None:
    """Fill the three parts of x'β, for coefficients in row order."""
    weight, constant = predictor.weight, 0.0
    for row in range(N_ROWS):
        weight[row] = beta[row] * predictor.scale[row]
        constant -= weight[row] * predictor.centre[row]
    constant += _weigh_shifts(state, weight, 0, 0)
    for actor in range(state.actor.shape[1]):
        as_sender, as_receiver = constant, 0.0
        for row in range(N_ACTOR_ROWS):
            as_sender += weight[SENDER + row] * state.actor[row, actor]
            as_receiver += weight[RECEIVER + row] * state.actor[row, actor]
        predictor.sender[actor], predictor.receiver[actor] = as_sender, as_receiver
    _predict_dyadic(state, weight[DYADIC:], predictor.dyadic)
    for i in range(1, state.tally[INVOLVED] + 1):
        actor = state.involved[i]
        predictor.sender[actor] += _weigh_shifts(state, weight, i, 0)
        predictor.receiver[actor] += _weigh_shifts(state, weight, 0, i)
        for j in range(1, state.tally[INVOLVED] + 1):
            if j != i:
                predictor.dyadic[state.slot[actor, state.involved[j]]] += _weigh_shifts(state, weight, i, j)


@kernel
def _predict_dyadic(state: State, weight: np.ndarray, out: np.ndarray) -> None:
    x = state.dyadic
    a, b, c, d = weight[OTP], weight[ITP], weight[OSP], weight[ISP]
    for i in range(state.tally[SLOTS]):
        out[i] = a * x[OTP, i] + b * x[ITP, i] + c * x[OSP, i] + d * x[ISP, i]
    a, b, c, d, e = (
        weight[INERTIA],
        weight[RECIPROCITY],
        weight[RANK_SEND],
        weight[RANK_RECEIVE],
        weight[RECENCY],
    )
    for i in range(state.tally[DIRECT_SLOTS]):
        counts = a * x[INERTIA, i] + b * x[RECIPROCITY, i]
        out[i] += counts + c * x[RANK_SEND, i] + d * x[RANK_RECEIVE, i] + e * x[RECENCY, i]


@kernel
def _weigh_shifts(state: State, weight: np.ndarray, i: int, j: int) -> float:
    total = 0.0
    for k in range(N_SHIFTS):
        total += weight[SHIFT + k] * state.shift[i, j, k]
    return total


@kernel
def dyad_statistics(state: State, predictor: Predictor, sender: int, receiver: int, out: np.ndarray) -> None:
    slot, i, j = state.slot[sender, receiver], 0, 0
    for position in range(1, state.tally[INVOLVED] + 1):
        i = position if state.involved[position] == sender else i
        j = position if state.involved[position] == receiver else j
    for row in range(N_ACTOR_ROWS):
        out[SENDER + row], out[RECEIVER + row] = state.actor[row, sender], state.actor[row, receiver]
    for row in range(N_DYADIC_ROWS):
        out[DYADIC + row] = state.dyadic[row, slot] if slot >= 0 else 0.0
    for k in range(N_SHIFTS):
        shift = state.shift[:, :, k]
        out[SHIFT + k] = (
            shift[0, 0] + (i > 0) * shift[i, 0] + (j > 0) * shift[0, j] + (i * j > 0) * shift[i, j]
        )
    for row in range(N_ROWS):
        out[row] = (out[row] - predictor.centre[row]) * predictor.scale[row]


@kernel
def sum_observed(
    state: State, predictor: Predictor, timeline: Timeline, start: int, stop: int, total: np.ndarray
) -> None:
    """Replay some steps, and add the statistics of their events to `total`: a row for each event, or one for all."""
    for step in range(start, stop):
        read_statistics(state, predictor, timeline.clock[step])
        for event in range(timeline.first[step], timeline.first[step + 1]):
            values = predictor.weight  # free, as nothing is predicted here
            dyad_statistics(state, predictor, timeline.sender[event], timeline.receiver[event], values)
            for row in range(N_ROWS):
                total[event % len(total), row] += values[row]
        advance(state, timeline, step)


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


def static_rates(design: Any, beta: np.ndarray) -> tuple[np.ndarray, float]:
    """exp(the unchanging terms' share − offset) by cell. Without a baseline, the offset keeps it finite."""
    layout = design.layout
    at_risk = np.ones((1, 1)) if layout.is_pooled else layout.at_risk
    predictor = (beta[layout.exogenous] @ layout.static_by_cell).reshape(at_risk.shape)
    offset = float(predictor[at_risk > 0].max()) if design.ordinal else 0.0
    with np.errstate(over="ignore"):
        return np.exp((predictor - offset) * at_risk) * at_risk, offset


@kernel
def weigh_step(
    state: State,
    predictor: Predictor,
    rates: Rates,
    beta: np.ndarray,
    timeline: Timeline,
    step: int,
    ordinal: bool,
) -> tuple[float, float]:
    """Fill one step's rates and moments. Return its cost in ℓ, and what turns a rate into an expected count."""
    read_statistics(state, predictor, timeline.clock[step])
    predict(state, predictor, beta)
    total = compute_rates(state, predictor, rates)
    compute_moments(state, predictor, rates, total)
    if ordinal:
        events = timeline.first[step + 1] - timeline.first[step]
        return events * np.log(total), events / total
    return timeline.wait[step] * total, timeline.wait[step]
