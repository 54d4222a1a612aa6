"""Taking events into a sparse tally and out of it, and reading it for any rows at each of a run of steps."""

import numpy as np

from remcompanion.model.jit import kernel
from remcompanion.model.running_sums import OWN, RunningSums, weigh_actor, weigh_change
from remcompanion.model.sparse_tallies import IN, OUT, SparseTally, edge_of, link, pair_value, unlink
from remcompanion.model.tallies import LARGEST_GROWTH, LATEST, Past
from remcompanion.model.terms import ANY_TYPE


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
