"""The information matrix: minus the Hessian of the log-likelihood, Σ_steps Σ_dyads μ x x'.

μ is a dyad's expected count. With x = a(sender) + b(receiver) + d(dyad), a kernel sums the products that involve
the sparse d, and records μ, a and b for a batch of steps. The other products are then matrix multiplications.
Where the rates are pooled, μ is one number for each step, and the kernel itself multiplies the rates by b.
"""

from typing import NamedTuple

import numpy as np

from remcompanion.model.fast import state
from remcompanion.model.fast.rates import Replay, is_pooled, sum_over_receivers, weigh_step
from remcompanion.model.fast.state import DYADIC, N_ACTOR_ROWS, N_ROWS, RECEIVER, SENDER, SHIFT, SLOTS, State
from remcompanion.model.jit import add_multiple, aligned_zeros, dot, inner_kernel, kernel

_BATCH = 32
# Only these rows have a receiver part: the receiver's statistics, psABXA, psABXB and psABXY.
_B_ROWS = np.r_[RECEIVER:DYADIC, SHIFT + 2 : SHIFT + 5]


class Batch(NamedTuple):
    expected: np.ndarray  # [step, cell] μ
    a: np.ndarray  # [step, sender, row]
    b: np.ndarray  # [step, receiver, row among _B_ROWS]
    a_margin: np.ndarray  # [step, sender, row] Σ μ (a / 2 + d) over receivers
    b_margin: np.ndarray  # [step, receiver, row] Σ μ (b / 2 + d) over senders
    b_by_sender: np.ndarray  # [step, sender, row among _B_ROWS] Σ μ b over receivers
    mean: np.ndarray  # [step, row] Σ μ x
    # These outlast the batch.
    products: np.ndarray  # [row, row] Σ μ d d'
    by_slot: np.ndarray  # [row, slot] Σ_steps μ d
    weighted: np.ndarray  # [slot] μ d of one row at one step


def segment_information(replay: Replay, columns: np.ndarray, centred: bool) -> np.ndarray:
    """Of the kernels' rows and then the unchanging `columns`, [term, cell]. It is yet to be made symmetric."""
    past, cells, n_b = replay.past, replay.static.shape, len(_B_ROWS)
    n, width, slots = len(past.events), len(replay.sender), len(replay.by_slot)
    by_step = cells, (n, N_ROWS), (width, n_b), (n, N_ROWS), (width, N_ROWS), (n, n_b), (N_ROWS,)
    shapes = [(_BATCH, *shape) for shape in by_step] + [(N_ROWS, N_ROWS), (N_ROWS, slots), (slots,)]
    batch = Batch(*(aligned_zeros(*shape) for shape in shapes))
    by_sender, by_receiver = np.zeros((*cells, N_ROWS)), np.zeros((*cells[::-1], n_b))
    exposure, total = np.zeros(replay.static.size), np.zeros((N_ROWS + len(columns),) * 2)
    pooled, (start, stop) = cells == (1, 1), replay.steps
    for first in range(start, stop, _BATCH):
        size = min(_BATCH, stop - first)
        _record(replay, first, size, batch)
        count, a, b, a_margin, b_margin, b_by_sender, mean = (array[:size] for array in batch[: len(by_step)])
        if pooled:
            by_sender += mean.sum(axis=0)
        else:
            np.matmul(count, b, out=b_by_sender)
            by_sender += count.transpose(1, 2, 0) @ a.transpose(1, 0, 2)
            flipped = np.ascontiguousarray(count.transpose(0, 2, 1))  # step by step, to stay in the cache
            by_receiver += flipped.transpose(1, 2, 0) @ b.transpose(1, 0, 2)
        total[:N_ROWS, :N_ROWS] += 2 * _products(a, a_margin)
        total[_B_ROWS, :N_ROWS] += 2 * (_products(b_by_sender, a) + _products(b, b_margin))
        exposure += count.sum(axis=0).ravel()
        if replay.ordinal and centred:
            mean = np.hstack([mean, count.reshape(size, -1) @ columns.T])
            total -= mean.T @ (mean / np.diff(replay.timeline.first[first : first + size + 1])[:, None])
    by_cell = by_sender.reshape(-1, N_ROWS)
    if not pooled:
        by_sender[:, :, _B_ROWS] += by_receiver.transpose(1, 0, 2)
        by_cell[past.dyad[2, : past.tally[SLOTS]]] += batch.by_slot[:, : past.tally[SLOTS]].T
    total[:N_ROWS, :N_ROWS] += batch.products
    total[N_ROWS:, :N_ROWS] += 2 * (columns @ by_cell)
    total[N_ROWS:, N_ROWS:] += (columns * exposure) @ columns.T
    return total


def _products(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return x.reshape(-1, x.shape[-1]).T @ y.reshape(-1, N_ROWS)


@kernel
def _record(replay: Replay, first: int, size: int, batch: Batch) -> None:
    for t in range(size):
        _, weight = weigh_step(replay, first + t)
        count, a, b = batch.expected[t], batch.a[t], batch.b[t]
        for cell in range(count.size):
            count.flat[cell] = weight * replay.rate.flat[cell]
        for row in range(N_ROWS):
            batch.mean[t, row] = weight * replay.moments[row]
        _write_actor_parts(replay.past, a, b)
        if is_pooled(replay):
            sum_over_receivers(replay, weight, b, batch.b_by_sender[t])
        _start_margins(replay, weight / 2, batch, t)
        _add_dyadic(replay, weight, batch, t)
        _add_shift_pairs(replay, weight, batch, t)
        state.advance(replay.past, replay.timeline, first + t)


@inner_kernel
def _write_actor_parts(past: State, a: np.ndarray, b: np.ndarray) -> None:
    """Constants go to the sender part."""
    centre, scale = past.centre, past.scale
    for actor in range(len(past.events)):
        for row in range(N_ACTOR_ROWS):
            value = past.actor[row, actor]
            a[actor, SENDER + row] = (value - centre[SENDER + row]) * scale[SENDER + row]
            b[actor, row] = (value - centre[RECEIVER + row]) * scale[RECEIVER + row]
        for row in range(DYADIC, SHIFT):
            a[actor, row] = -centre[row] * scale[row]
        for k in range(state.N_SHIFTS):
            a[actor, SHIFT + k] = past.shift[0, 0, k]
        b[actor, N_ACTOR_ROWS : len(_B_ROWS)] = 0.0
    for i in range(1, past.tally[state.INVOLVED] + 1):
        add_multiple(a[past.involved[i], SHIFT:], 1.0, past.shift[i, 0])
        for column in range(N_ACTOR_ROWS, len(_B_ROWS)):
            b[past.involved[i], column] = past.shift[0, i, _B_ROWS[column] - SHIFT]


@inner_kernel
def _start_margins(replay: Replay, weight: float, batch: Batch, t: int) -> None:
    a, b, a_margin, b_margin = batch.a[t], batch.b[t], batch.a_margin[t], batch.b_margin[t]
    for actor in range(len(a)):
        sent, received = weight * replay.by_sender[actor], weight * replay.by_receiver[actor]
        for row in range(N_ROWS):
            a_margin[actor, row] = sent * a[actor, row]
        for row in range(N_ROWS):
            b_margin[actor, row] = 0.0
        for column in range(len(_B_ROWS)):
            b_margin[actor, _B_ROWS[column]] = received * b[actor, column]


@inner_kernel
def _add_dyadic(replay: Replay, weight: float, batch: Batch, t: int) -> None:
    past = replay.past
    scale, senders, receivers = past.scale[DYADIC:], past.dyad[0], past.dyad[1]
    for row in range(len(past.dyadic)):
        weighted, multiple = batch.weighted[: state.row_length(past, row)], weight * scale[row]
        for slot in range(len(weighted)):
            weighted[slot] = multiple * replay.by_slot[slot] * past.dyadic[row, slot]
        add_multiple(batch.by_slot[DYADIC + row], 1.0, weighted)
        for other in range(row + 1):
            product = scale[other] * dot(weighted[: state.row_length(past, other)], past.dyadic[other])
            batch.products[DYADIC + row, DYADIC + other] += product if other == row else 2 * product
        sent, received = batch.a_margin[t, :, DYADIC + row], batch.b_margin[t, :, DYADIC + row]
        for slot in range(len(weighted)):
            value = weighted[slot]
            sent[senders[slot]] += value
            received[receivers[slot]] += value


@inner_kernel
def _add_shift_pairs(replay: Replay, weight: float, batch: Batch, t: int) -> None:
    """The dyadic parts of the shifts, which only the last step's actors have."""
    past = replay.past
    for i in range(1, past.tally[state.INVOLVED] + 1):
        for j in range(1, past.tally[state.INVOLVED] + 1):
            sender, receiver = past.involved[i], past.involved[j]
            slot = past.slot[sender, receiver]
            for k in range(state.N_SHIFTS if i != j else 0):
                weighted = weight * replay.by_slot[slot] * past.shift[i, j, k]
                batch.a_margin[t, sender, SHIFT + k] += weighted
                batch.b_margin[t, receiver, SHIFT + k] += weighted
                batch.by_slot[SHIFT + k, slot] += weighted
                add_multiple(batch.products[SHIFT + k, SHIFT:], weighted, past.shift[i, j])
                for row in range(DYADIC, SHIFT):
                    value = past.dyadic[row - DYADIC, slot] * past.scale[row]
                    batch.products[SHIFT + k, row] += 2 * weighted * value
