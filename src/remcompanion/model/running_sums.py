"""Σ x and Σ x² of a count over the whole risk set, kept up event by event, so that a sample can be standardised."""

from typing import NamedTuple

import numpy as np

from remcompanion.model.jit import kernel
from remcompanion.model.sparse_tallies import (
    IN,
    OUT,
    SparseTally,
    bisect,
    pair_value,
    places,
    second_steps,
    strength,
)
from remcompanion.model.tallies import CHAINS, CYCLES, FORKS, SUMS

# What is summed: nothing, the tally's own value, one actor's degree, or a function of the two degrees.
NOTHING, OWN, ONE_DEGREE, SMALLER, LARGER, GAP, BOTH = range(7)
_WORK, _FEWEST_PATHS = 100_000, 16  # for one event


class RunningSums(NamedTuple):
    form: int
    counts: tuple[bool, bool]  # whether a degree counts the events sent, and those received
    reversed_pair: bool
    may_skip: bool  # not under a window, where errors would stay after their events have gone
    undirected: bool
    n_senders: int  # 0 in one mode
    listed: np.ndarray  # the only pairs at risk, unless it is empty
    present: np.ndarray  # [actor]
    margin: np.ndarray  # [actor] for ONE_DEGREE, the number of pairs whose value is this actor's
    sums: np.ndarray  # Σ x, Σ x², and the largest Σ x² so far
    stride: np.ndarray  # one in how many changed paths is weighed, and how many to pass over before the next


@kernel
def follow(tally: SparseTally, running: RunningSums, present: np.ndarray, margin: np.ndarray) -> None:
    """Take over the risk set of a new period."""
    for actor in range(len(present)):
        has_moved = present[actor] != running.present[actor]
        if has_moved or (running.form == ONE_DEGREE and margin[actor] != running.margin[actor]):
            for sign in range(-1, 2, 2):
                weigh_actor(tally, running, actor, sign)
                running.present[actor], running.margin[actor] = present[actor], margin[actor]


@kernel
def weigh_actor(tally: SparseTally, running: RunningSums, actor: int, sign: int) -> None:
    """Add all pairs of this actor to the sums, or take them out."""
    if running.form == ONE_DEGREE:
        own = _degree(tally, running, actor)
        total, squares = running.margin[actor] * own, running.margin[actor] * own**2
    else:
        total = squares = 0.0
        for turn in range(2 * len(running.present) * running.present[actor]):
            s, r = (actor, turn >> 1) if turn & 1 else (turn >> 1, actor)
            if _is_at_risk(running, s, r):
                value = _value(tally, running, s, r)
                total, squares = total + value, squares + value**2
    running.sums[0] += sign * total
    running.sums[1] += sign * squares
    running.sums[2] = max(running.sums[2], running.sums[1])


@kernel
def weigh_change(
    tally: SparseTally, running: RunningSums, a: int, b: int, old: float, new: float, event: int
) -> None:
    """Call it before and after the sum of (a, b) goes from `old` to `new`.

    A value that changes by δ adds δ (before + after) to Σ x². Where a busy actor's event changes many paths, an evenly
    spaced sample of them stands for all. Those errors average out over the events.
    """
    old, new = strength(tally, old), strength(tally, new)
    if tally.kind == SUMS:
        _weigh_pair(tally, running, a, b, new - old)
        return
    n_paths = tally.n_partners[OUT, b] + tally.n_partners[IN, a]
    if tally.kind == FORKS:
        n_paths = 2 * tally.n_partners[IN, b]
    elif tally.kind == CYCLES:
        n_paths = second_steps(tally, IN, b) + second_steps(tally, OUT, a)
        n_paths += tally.n_partners[IN, b] * tally.n_partners[OUT, a]
    stride = 1 + running.may_skip * n_paths // max(_FEWEST_PATHS, _WORK // (1 + n_paths))
    running.stride[0], running.stride[1] = stride, int(event * 0.6180339887498949 % 1 * stride)
    if tally.kind == CYCLES:  # s → h ← k → r, as its first leg, its middle one and its last
        for place in places(tally, IN, b):
            k = tally.partner[IN, place]
            if k != a:
                cap = strength(tally, tally.pair[tally.edge[IN, place]])
                for leg in range(2):
                    via, sender = (a, k) if leg else (k, a)
                    _sweep(tally, running, OUT, via, b, sender, -1, min(old, cap), min(new, cap))
        for place in places(tally, OUT, a):
            h = tally.partner[OUT, place]
            if h != b:
                cap = strength(tally, tally.pair[tally.edge[OUT, place]])
                _sweep(tally, running, IN, h, a, -1, b, min(old, cap), min(new, cap))
    else:  # s → h → r, or s → h ← r, as its first leg and its second
        is_chain = tally.kind == CHAINS
        _sweep(tally, running, OUT if is_chain else IN, b, a, a, -1, old, new)
        _sweep(tally, running, IN, a if is_chain else b, -1, -1, b if is_chain else a, old, new)


@kernel
def _sweep(
    tally: SparseTally,
    running: RunningSums,
    side: int,
    actor: int,
    apart: int,
    sender: int,
    receiver: int,
    old: float,
    new: float,
) -> None:
    """The paths that end in a partner of `actor` other than `apart`. It takes the role that is given as −1."""
    if old == new:
        return
    stride, place = running.stride[0], tally.first[side, actor] + running.stride[1]
    stop = tally.first[side, actor] + tally.n_partners[side, actor]
    while place < stop:
        other, leg = tally.partner[side, place], strength(tally, tally.pair[tally.edge[side, place]])
        change = min(new, leg) - min(old, leg)
        if other != apart and change != 0:
            s, r = (other, receiver) if sender < 0 else (sender, other)
            _weigh_pair(tally, running, s, r, stride * change)
        place += stride
    running.stride[1] = place - stop


@kernel
def _weigh_pair(tally: SparseTally, running: RunningSums, s: int, r: int, change: float) -> None:
    if _is_at_risk(running, s, r):
        running.sums[0] += change / 2
        running.sums[1] += change * pair_value(tally, s, r)
        running.sums[2] = max(running.sums[2], running.sums[1])


@kernel
def _is_at_risk(running: RunningSums, s: int, r: int) -> bool:
    """As `RiskSet.contains`."""
    if running.reversed_pair:
        s, r = r, s
    if not (running.present[s] and running.present[r]):
        return False
    if len(running.listed):
        pair = s * len(running.present) + r
        return running.listed[bisect(running.listed, 0, len(running.listed) - 1, pair)] == pair
    if running.n_senders:
        return s < running.n_senders <= r
    return s < r if running.undirected else s != r


@kernel
def _degree(tally: SparseTally, running: RunningSums, actor: int) -> float:
    return running.counts[OUT] * tally.actor[OUT, actor] + running.counts[IN] * tally.actor[IN, actor]


@kernel
def _value(tally: SparseTally, running: RunningSums, s: int, r: int) -> float:
    if running.form == OWN:
        return pair_value(tally, s, r)
    one, other = _degree(tally, running, s), _degree(tally, running, r)
    return (min(one, other), max(one, other), abs(one - other), one + other)[running.form - SMALLER]
