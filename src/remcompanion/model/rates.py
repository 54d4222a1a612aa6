"""The rates of all dyads at one step, and the rate-weighted sums of the statistics."""

from typing import NamedTuple

import numpy as np

from remcompanion.model.aligned import aligned_copy, aligned_zeros
from remcompanion.model.jit import kernel
from remcompanion.model.predictor import Predictor
from remcompanion.model.state import (
    DYADIC,
    INVOLVED,
    N_ACTOR_ROWS,
    N_DYADIC_ROWS,
    N_ROWS,
    N_SHIFTS,
    RECEIVER,
    SENDER,
    SHIFT,
    SLOTS,
    State,
    row_length,
)
from remcompanion.model.vector_exp import exp_in_place


class Rates(NamedTuple):
    static: np.ndarray  # [sender, receiver] exp of the unchanging terms' share; 0 outside the risk set
    factor: np.ndarray  # the same, times exp of the dyadic part
    rate: np.ndarray  # [sender, receiver]
    by_sender: np.ndarray
    by_receiver: np.ndarray
    by_slot: np.ndarray
    moments: np.ndarray  # [row] Σ rate × statistic


def empty_rates(state: State, static: np.ndarray) -> Rates:
    actors, slots = state.actor.shape[1], state.dyadic.shape[1]
    margins = aligned_zeros(actors), aligned_zeros(actors), aligned_zeros(slots)
    return Rates(static, aligned_copy(static), aligned_zeros(*static.shape), *margins, np.zeros(N_ROWS))


@kernel
def compute_rates(state: State, predictor: Predictor, rates: Rates) -> float:
    """Fill the rates and their margins, and return their sum. This uses up the predictor's parts.

    A rate is a product of four factors, so only the actors and the slots need an `exp`.
    """
    slots = state.tally[SLOTS]
    exp_in_place(predictor.sender)
    exp_in_place(predictor.receiver)
    exp_in_place(predictor.dyadic[:slots])
    static, factor, rate, position = rates.static.flat, rates.factor.flat, rates.rate.flat, state.dyad[2]
    for slot in range(slots):
        factor[position[slot]] = static[position[slot]] * predictor.dyadic[slot]
    total = _multiply_out(predictor.sender, predictor.receiver, rates)
    for slot in range(slots):
        rates.by_slot[slot] = rate[position[slot]]
    return total


@kernel
def _multiply_out(as_sender: np.ndarray, as_receiver: np.ndarray, rates: Rates) -> float:
    by_receiver, total = rates.by_receiver, 0.0
    by_receiver[:] = 0.0
    for sender in range(len(rates.rate)):
        factor, rate, own, sent = rates.factor[sender], rates.rate[sender], as_sender[sender], 0.0
        for receiver in range(len(rate)):
            value = own * factor[receiver] * as_receiver[receiver]
            rate[receiver] = value
            by_receiver[receiver] += value
            sent += value
        rates.by_sender[sender] = sent
        total += sent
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
    for row in range(N_DYADIC_ROWS):
        moments[DYADIC + row] = dot(by_slot[: row_length(state, row)], state.dyadic[row])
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
def _add_shifts(state: State, i: int, j: int, rate: float, moments: np.ndarray) -> None:
    for k in range(N_SHIFTS):
        moments[SHIFT + k] += rate * state.shift[i, j, k]
