"""The endogenous share of the linear predictor at one step, in its sender, receiver and dyadic parts."""

from typing import NamedTuple

import numpy as np

from remcompanion.model.aligned import aligned_zeros
from remcompanion.model.jit import kernel
from remcompanion.model.state import (
    DIRECT_SLOTS,
    DYADIC,
    INERTIA,
    INVOLVED,
    ISP,
    ITP,
    N_ACTOR_ROWS,
    N_DYADIC_COUNTS,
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
    row_length,
)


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
