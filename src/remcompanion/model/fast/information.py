"""The information matrix: minus the Hessian of the log-likelihood, Σ_steps Σ_dyads μ x x'.

μ is a dyad's expected count. With x = a(sender) + b(receiver) + d(dyad), a kernel sums the products that involve
the sparse d, and records μ, a and b for a batch of steps. The other products are then matrix multiplications.
Where the rates are pooled, μ is one number for each step, and the kernel itself multiplies the rates by b.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from remcompanion.model.fast.rates import (
    Predictor,
    Rates,
    empty_rates,
    is_pooled,
    static_rates,
    sum_over_receivers,
    weigh_step,
)
from remcompanion.model.fast.state import (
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
    advance,
    row_length,
)
from remcompanion.model.jit import add_multiple, aligned_zeros, dot, kernel, thread_map
from remcompanion.model.risk import Timeline

if TYPE_CHECKING:
    from remcompanion.model.fast.likelihood import FastLikelihood, Segment

_BATCH = 32
# Only these rows have a receiver part: the receiver's statistics, psABXA, psABXB and psABXY.
_FIRST_RECEIVER_SHIFT, _RECEIVER_SHIFTS = 2, 3
_B_ROWS = np.r_[
    RECEIVER + np.arange(N_ACTOR_ROWS), SHIFT + _FIRST_RECEIVER_SHIFT + np.arange(_RECEIVER_SHIFTS)
]


class Batch(NamedTuple):
    expected: np.ndarray  # [step, cell] μ
    a: np.ndarray  # [step, sender, row]
    b: np.ndarray  # [step, receiver, row among _B_ROWS]
    a_margin: np.ndarray  # [step, sender, row] Σ μ (a / 2 + d) over receivers
    b_margin: np.ndarray  # [step, receiver, row] Σ μ (b / 2 + d) over senders
    b_by_sender: np.ndarray  # [step, sender, row among _B_ROWS] Σ μ b over receivers
    mean: np.ndarray  # [step, row] Σ μ x


class SparseSums(NamedTuple):
    products: np.ndarray  # [row, row] Σ μ d d'
    by_slot: np.ndarray  # [row, slot] Σ_steps μ d
    weighted: np.ndarray  # [slot] μ d of one row at one step


def information(design: "FastLikelihood", beta: np.ndarray, threads: int | None = None) -> np.ndarray:
    static, _ = static_rates(design, beta)
    by_row = design.layout.row_coefficients(beta)
    pieces = thread_map(
        lambda segment: _segment_information(design, segment, by_row, static),
        design.segments,
        threads or design.threads,
    )
    # Pieces have all the kernel rows, and then the unchanging terms.
    order = design.layout.join(np.arange(N_ROWS), N_ROWS + np.arange(len(design.layout.exogenous))).astype(
        int
    )
    matrix = np.asarray(sum(pieces))[np.ix_(order, order)]
    return (matrix + matrix.T) / 2


def _segment_information(
    design: "FastLikelihood", segment: "Segment", beta: np.ndarray, static: np.ndarray
) -> np.ndarray:
    """One segment's share, up to symmetrising."""
    state, predictor = design.replay(segment)
    rates, layout, (n, width) = empty_rates(predictor, static), design.layout, design.layout.at_risk.shape
    columns, n_b = layout.static_by_cell, len(_B_ROWS)
    shapes = static.shape, (n, N_ROWS), (width, n_b), (n, N_ROWS), (width, N_ROWS), (n, n_b), (N_ROWS,)
    batch = Batch(*(aligned_zeros(_BATCH, *shape) for shape in shapes))
    by_slot, weighted = aligned_zeros(N_ROWS, state.dyadic.shape[1]), aligned_zeros(state.dyadic.shape[1])
    sparse = SparseSums(np.zeros((N_ROWS, N_ROWS)), by_slot, weighted)
    by_sender, by_receiver = np.zeros((*static.shape, N_ROWS)), np.zeros((*static.T.shape, n_b))
    exposure, total = np.zeros(static.size), np.zeros((N_ROWS + len(columns),) * 2)
    for start in range(segment.start, segment.stop, _BATCH):
        size = min(_BATCH, segment.stop - start)
        _record(state, predictor, rates, beta, design.timeline, start, size, design.ordinal, batch, sparse)
        count, a, b, a_margin, b_margin, b_by_sender, mean = (array[:size] for array in batch)
        if layout.is_pooled:
            by_sender += mean.sum(axis=0)
        else:
            np.matmul(count, b, out=b_by_sender)
            by_sender += count.transpose(1, 2, 0) @ a.transpose(1, 0, 2)
            flipped = np.ascontiguousarray(count.transpose(0, 2, 1))  # step by step, to stay in the cache
            by_receiver += flipped.transpose(1, 2, 0) @ b.transpose(1, 0, 2)
        total[:N_ROWS, :N_ROWS] += 2 * _products(a, a_margin)
        total[_B_ROWS, :N_ROWS] += 2 * (_products(b_by_sender, a) + _products(b, b_margin))
        exposure += count.sum(axis=0).ravel()
        if design.ordinal:
            mean = np.hstack([mean, count.reshape(size, -1) @ columns.T])
            total -= mean.T @ (mean / np.diff(design.timeline.first[start : start + size + 1])[:, None])
    by_cell, slots = by_sender.reshape(-1, N_ROWS), state.tally[SLOTS]
    if not layout.is_pooled:
        by_sender[:, :, _B_ROWS] += by_receiver.transpose(1, 0, 2)
        by_cell[state.dyad[2, :slots]] += sparse.by_slot[:, :slots].T
    total[:N_ROWS, :N_ROWS] += sparse.products
    total[N_ROWS:, :N_ROWS] += 2 * (columns @ by_cell)
    total[N_ROWS:, N_ROWS:] += (columns * exposure) @ columns.T
    return total


def _products(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return x.reshape(-1, x.shape[-1]).T @ y.reshape(-1, N_ROWS)


@kernel
def _record(
    state: State,
    predictor: Predictor,
    rates: Rates,
    beta: np.ndarray,
    timeline: Timeline,
    start: int,
    size: int,
    ordinal: bool,
    batch: Batch,
    sparse: SparseSums,
) -> None:
    for t in range(size):
        _, weight = weigh_step(state, predictor, rates, beta, timeline, start + t, ordinal)
        count, a, b, a_margin, b_margin = (
            batch.expected[t],
            batch.a[t],
            batch.b[t],
            batch.a_margin[t],
            batch.b_margin[t],
        )
        for cell in range(count.size):
            count.flat[cell] = weight * rates.rate.flat[cell]
        for row in range(N_ROWS):
            batch.mean[t, row] = weight * rates.moments[row]
        _write_actor_parts(state, predictor, a, b)
        if is_pooled(rates):
            sum_over_receivers(state, predictor, rates, weight, b, batch.b_by_sender[t])
        _start_margins(a, b, rates, weight / 2, a_margin, b_margin)
        _add_dyadic(state, predictor, rates.by_slot, weight, sparse, a_margin, b_margin)
        _add_shift_pairs(state, predictor, rates.by_slot, weight, sparse, a_margin, b_margin)
        advance(state, timeline, start + t)


@kernel
def _write_actor_parts(state: State, predictor: Predictor, a: np.ndarray, b: np.ndarray) -> None:
    """Constants go to the sender part."""
    centre, scale = predictor.centre, predictor.scale
    for actor in range(len(state.events)):
        for row in range(N_ACTOR_ROWS):
            value = state.actor[row, actor]
            a[actor, SENDER + row] = (value - centre[SENDER + row]) * scale[SENDER + row]
            b[actor, row] = (value - centre[RECEIVER + row]) * scale[RECEIVER + row]
        for row in range(DYADIC, SHIFT):
            a[actor, row] = -centre[row] * scale[row]
        for k in range(N_SHIFTS):
            a[actor, SHIFT + k] = state.shift[0, 0, k]
        for k in range(_RECEIVER_SHIFTS):
            b[actor, N_ACTOR_ROWS + k] = 0.0
    for i in range(1, state.tally[INVOLVED] + 1):
        for k in range(N_SHIFTS):
            a[state.involved[i], SHIFT + k] += state.shift[i, 0, k]
        for k in range(_RECEIVER_SHIFTS):
            b[state.involved[i], N_ACTOR_ROWS + k] = state.shift[0, i, _FIRST_RECEIVER_SHIFT + k]


@kernel
def _start_margins(
    a: np.ndarray, b: np.ndarray, rates: Rates, weight: float, a_margin: np.ndarray, b_margin: np.ndarray
) -> None:
    for actor in range(len(a)):
        sent, received = weight * rates.by_sender[actor], weight * rates.by_receiver[actor]
        for row in range(N_ROWS):
            a_margin[actor, row] = sent * a[actor, row]
        for row in range(N_ROWS):
            b_margin[actor, row] = 0.0
        for column in range(len(_B_ROWS)):
            b_margin[actor, _B_ROWS[column]] = received * b[actor, column]


@kernel
def _add_dyadic(
    state: State,
    predictor: Predictor,
    rate: np.ndarray,
    weight: float,
    sparse: SparseSums,
    a_margin: np.ndarray,
    b_margin: np.ndarray,
) -> None:
    scale, senders, receivers = predictor.scale[DYADIC:], state.dyad[0], state.dyad[1]
    for row in range(N_DYADIC_ROWS):
        weighted, values = sparse.weighted[: row_length(state, row)], state.dyadic[row]
        multiple = weight * scale[row]
        for slot in range(len(weighted)):
            weighted[slot] = multiple * rate[slot] * values[slot]
        add_multiple(sparse.by_slot[DYADIC + row], 1.0, weighted)
        for other in range(row + 1):
            product = scale[other] * dot(weighted[: row_length(state, other)], state.dyadic[other])
            sparse.products[DYADIC + row, DYADIC + other] += product if other == row else 2 * product
        sent, received = a_margin[:, DYADIC + row], b_margin[:, DYADIC + row]
        for slot in range(len(weighted)):
            value = weighted[slot]
            sent[senders[slot]] += value
            received[receivers[slot]] += value


@kernel
def _add_shift_pairs(
    state: State,
    predictor: Predictor,
    rate: np.ndarray,
    weight: float,
    sparse: SparseSums,
    a_margin: np.ndarray,
    b_margin: np.ndarray,
) -> None:
    """The dyadic parts of the shifts, which only the last step's actors have."""
    for i in range(1, state.tally[INVOLVED] + 1):
        for j in range(1, state.tally[INVOLVED] + 1):
            sender, receiver = state.involved[i], state.involved[j]
            slot = state.slot[sender, receiver]
            for k in range(N_SHIFTS if i != j else 0):
                weighted = weight * rate[slot] * state.shift[i, j, k]
                a_margin[sender, SHIFT + k] += weighted
                b_margin[receiver, SHIFT + k] += weighted
                sparse.by_slot[SHIFT + k, slot] += weighted
                for other in range(N_SHIFTS):
                    sparse.products[SHIFT + k, SHIFT + other] += weighted * state.shift[i, j, other]
                for row in range(N_DYADIC_ROWS):
                    value = state.dyadic[row, slot] * predictor.scale[DYADIC + row]
                    sparse.products[SHIFT + k, DYADIC + row] += 2 * weighted * value
