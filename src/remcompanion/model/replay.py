"""Replaying a history through a tally: at each step it takes in events, and then reads the candidates.

What depends on an event follows it: a whole tally's stored paths, or the running sums that standardise a sample.
"""

from typing import Any, NamedTuple

import numpy as np

from remcompanion.model import tallies
from remcompanion.model.jit import inner_kernel, kernel
from remcompanion.model.tallies import IN, OUT, Tally, edge_of, pair_value, places, strength
from remcompanion.model.terms import Kind, Side

_LARGEST_GROWTH = 100  # doublings
_int64: Any = np.int64  # the items of a tuple that a kernel goes through must be of one type
_NO_ONE = _int64(-1)
_WORK, _FEWEST_PATHS = 100_000, 16  # for one event


class Sums(NamedTuple):
    """Σ x and Σ x² of a sparse tally's count over the whole risk set, kept up event by event."""

    may_skip: bool  # not under a window, where errors would stay after their events have gone
    undirected: bool
    n_senders: int  # 0 in one mode
    listed: np.ndarray  # the only pairs at risk, unless it is empty
    present: np.ndarray  # [actor]
    margin: np.ndarray  # [actor] for one side's degree, the number of pairs whose value is this actor's
    now: np.ndarray  # Σ x, Σ x², and the largest Σ x² so far
    by_step: np.ndarray  # [as `now`, step]


@kernel
def replay(
    tally: Tally, sparse: bool | None, sums: Sums | None, steps: np.ndarray, counted: tuple, rows: tuple
) -> None:
    """At each step, the events from the first of `counted` to before the second are in the tally.

    `sparse` is None for a whole tally, as numba does not compile a branch that an argument of None rules out.
    """
    (oldest, newest), (bounds, sender, receiver, out) = counted, rows
    for step in range(len(steps)):
        coming = max(tally.cursor[1], oldest[step]), newest[step], 1
        going = tally.cursor[0], min(tally.cursor[1], oldest[step]), -1
        for start, stop, sign in (coming, going):
            for event in range(start, stop):
                if tally.kind != Kind.TURN and tallies.is_wanted(tally.past, event):
                    take_in(tally, sums, event, sign)
        tally.cursor[0], tally.cursor[1] = oldest[step], newest[step]
        here = slice(bounds[step], bounds[step + 1])
        tallies.read(tally, sparse, sender[here], receiver[here], steps[step], out[here])
        if sums is not None:
            for i, power in enumerate((1, 2, 2)):
                sums.by_step[i, step] = sums.now[i] * tallies.decay_at(tally, steps[step]) ** power


@inner_kernel
def take_in(tally: Tally, sums: Sums | None, event: int, sign: int) -> None:
    """Count an event, or with the sign −1 forget it."""
    past, is_count = tally.past, tally.kind <= Kind.CYCLES
    time, a, b = past.time[event], _int64(past.sender[event]), _int64(past.receiver[event])
    weight = past.weight[event] if len(past.weight) else 1.0
    if is_count and weight == 0:
        return
    sign, weight = (sign, weight) if weight >= 0 else (-sign, -weight)
    growth = (time - tally.unit_time[0]) / tally.half_life
    if growth > _LARGEST_GROWTH:
        _shrink(2.0**-growth, (tally.pair, tally.actor, tally.stored))
        if sums is not None:
            _shrink(2.0**-growth, (sums.now, sums.now[1:]))
        tally.unit_time[0], growth = time, 0.0
    for _ in range(past.directions):
        edge = edge_of(tally, a, b)
        if tally.n_events[edge] == 0:
            _link(tally, a, b, edge, 1)
        tally.n_events[edge] += sign
        if is_count:
            _add(tally, sums, a, b, edge, sign * weight * 2.0**growth, event)
        else:
            _mark_latest(tally, a, edge, time)
        a, b = b, a


@inner_kernel
def _shrink(factor: float, arrays: tuple) -> None:
    for values in arrays:
        for i in range(len(values)):
            values[i] *= factor


@inner_kernel
def _link(tally: Tally, a: int, b: int, edge: int, sign: int) -> None:
    """Put two actors on each other's lists, or take them off."""
    for way, actor, partner in ((OUT, a, b), (IN, b, a)):
        if tally.partner.size:
            partners, edges, listed = tally.partner[way], tally.edge[way], places(tally, way, actor)
            if sign > 0:
                partners[listed.stop], edges[listed.stop] = partner, edge
            else:
                place = listed.start
                while edges[place] != edge:
                    place += 1
                partners[place], edges[place] = partners[listed.stop - 1], edges[listed.stop - 1]
        tally.n_partners[way, actor] += sign
        tally.n_partners[way, -1] += sign


@inner_kernel
def _mark_latest(tally: Tally, a: int, edge: int, time: float) -> None:
    if len(tally.stored):  # the partners that this one overtakes go down a rank
        for place in places(tally, OUT, a):
            other = tally.edge[OUT, place]
            if tally.pair[edge] <= tally.pair[other] < time:
                tally.n_paths[other] += 1
                tally.stored[other] = 1 / tally.n_paths[other]
        tally.n_paths[edge], tally.stored[edge] = 1, 1.0
    tally.pair[edge] = tally.actor[a] = time


@inner_kernel
def _add(tally: Tally, sums: Sums | None, a: int, b: int, edge: int, amount: float, event: int) -> None:
    """A sum that loses its last event is exactly 0. The running sums see each change from before and after."""
    old, is_empty = tally.pair[edge], tally.n_events[edge] == 0
    new = 0.0 if is_empty else max(old + amount, 0.0)
    n_passes = 1 if len(tally.stored) else 0
    if sums is not None and tally.side <= Side.REVERSE:
        n_passes = 2
    for _ in range(n_passes):
        _change_paths(tally, sums, a, b, (strength(tally, old), strength(tally, new)), event)
        tally.pair[edge] = new
    tally.pair[edge] = new
    if is_empty:
        _link(tally, a, b, edge, -1)
    own, everyone = _changed(tally, a, new - old), _changed(tally, -1, new - old)
    if tally.is_whole and amount < 0:  # summed anew, so that a heavy event leaves no rounding behind
        own = tally.pair[tally.first[OUT, a] : tally.first[OUT, a + 1]].sum()
    for sign in range(-1, 2, 2):
        if sums is not None and tally.side > Side.REVERSE:
            _weigh_actor(tally, sums, a, sign)
        tally.actor[a], tally.actor[-1] = own, everyone


@inner_kernel
def _changed(tally: Tally, actor: int, change: float) -> float:
    return max(tally.actor[actor] + change, 0.0) if tally.n_partners[OUT, actor] else 0.0


@inner_kernel
def _change_paths(tally: Tally, sums: Sums | None, a: int, b: int, leg: tuple, event: int) -> None:
    """Visit the paths through a → b, whose `leg` goes from one strength to another.

    Where a busy actor's event changes many paths, an evenly spaced sample of them stands for all in the running sums.
    Those errors average out over the events.
    """
    if tally.kind == Kind.SUMS:
        _change_value(tally, sums, a, b, leg, 1)
        return
    stride = 1
    if sums is not None and sums.may_skip:
        n_paths = tally.n_partners[OUT, b] + tally.n_partners[IN, a]
        if tally.kind == Kind.FORKS:
            n_paths = 2 * tally.n_partners[IN, b]
        elif tally.kind == Kind.CYCLES:
            n_paths = tallies.second_steps(tally, IN, b) + tallies.second_steps(tally, OUT, a)
            n_paths += tally.n_partners[IN, b] * tally.n_partners[OUT, a]
        stride += n_paths // max(_FEWEST_PATHS, _WORK // (1 + n_paths))
    pace = stride, int(event * 0.6180339887498949 % 1 * stride)
    if tally.kind == Kind.CYCLES:  # s → h ← k → r, as its first leg, its middle one and its last
        for way, near, far in ((IN, b, a), (OUT, a, b)):
            for place in places(tally, way, near):
                third = _int64(tally.partner[way, place])
                cap = strength(tally, tally.pair[tally.edge[way, place]])
                routes = (OUT, third, b, a, _NO_ONE), (OUT, a, b, third, _NO_ONE), (IN, third, a, _NO_ONE, b)
                for role in range(2) if way == IN else range(2, 3):
                    if third != far:
                        pace = _sweep(tally, sums, routes[role], (min(leg[0], cap), min(leg[1], cap)), pace)
    else:  # s → h → r, or s → h ← r, as its first leg and its second
        way, middle, end = (OUT, a, b) if tally.kind == Kind.CHAINS else (IN, b, a)
        for route in ((way, b, a, a, _NO_ONE), (IN, middle, _NO_ONE, _NO_ONE, end)):
            pace = _sweep(tally, sums, route, leg, pace)


@inner_kernel
def _sweep(tally: Tally, sums: Sums | None, route: tuple, leg: tuple, pace: tuple) -> tuple:
    """The paths that end in an actor's partners, but for one. Each partner takes the end that `route` gives to no one.

    `pace` says one in how many is visited, and how many to pass over first. It is returned for the next sweep.
    """
    (way, actor, apart, sender, receiver), (stride, skipped) = route, pace
    if leg[0] == leg[1]:
        return pace
    listed = places(tally, way, actor)
    place = listed.start + skipped
    while place < listed.stop:
        other, last_leg = tally.partner[way, place], strength(tally, tally.pair[tally.edge[way, place]])
        old, new = min(leg[0], last_leg), min(leg[1], last_leg)
        if other != apart and new != old:
            s, r = (other, receiver) if sender == _NO_ONE else (sender, other)
            _change_value(tally, sums, s, r, (old, new), stride)
        place += stride
    return stride, place - listed.stop


@inner_kernel
def _change_value(tally: Tally, sums: Sums | None, s: int, r: int, path: tuple, times: int) -> None:
    """A `path` from s to r goes from one strength to another. A change of δ adds δ (before + after) to Σ x²."""
    old, new = path
    if sums is None:
        edge = edge_of(tally, s, r)
        tally.n_paths[edge] += int(new > 0) - int(old > 0)
        tally.stored[edge] = tally.stored[edge] + (new - old) if tally.n_paths[edge] > 0 else 0.0
    elif _is_at_risk(sums, r, s) if tally.side == Side.REVERSE else _is_at_risk(sums, s, r):
        change = times * (new - old)
        _add_to(sums, change / 2, change * pair_value(tally, s, r))


@kernel
def follow(tally: Tally, sums: Sums, present: np.ndarray, margin: np.ndarray) -> None:
    """Let the running sums take over the risk set of a new period."""
    for actor in range(len(present)):
        has_moved = present[actor] != sums.present[actor]
        if has_moved or (_is_one_sided(tally) and margin[actor] != sums.margin[actor]):
            for sign in range(-1, 2, 2):
                _weigh_actor(tally, sums, actor, sign)
                sums.present[actor], sums.margin[actor] = present[actor], margin[actor]


@inner_kernel
def _weigh_actor(tally: Tally, sums: Sums, actor: int, sign: int) -> None:
    """Add all pairs of this actor to the sums, or take them out."""
    total, squares, is_of_pairs = 0.0, 0.0, tally.side <= Side.REVERSE
    if _is_one_sided(tally):
        total, squares = sums.margin[actor] * tally.actor[actor], sums.margin[actor] * tally.actor[actor] ** 2
    elif sums.present[actor]:
        for other in range(len(sums.present)):
            for s, r in ((other, actor), (actor, other)):
                if _is_at_risk(sums, s, r):
                    if tally.side == Side.REVERSE:
                        s, r = r, s
                    value = pair_value(tally, s, r) if is_of_pairs else tallies.actors_value(tally, s, r)
                    total, squares = total + value, squares + value**2
    _add_to(sums, sign * total, sign * squares)


@inner_kernel
def _is_one_sided(tally: Tally) -> bool:
    return Side.SENDER <= tally.side <= Side.RECEIVER


@inner_kernel
def _add_to(sums: Sums, total: float, squares: float) -> None:
    sums.now[0] += total
    sums.now[1] += squares
    sums.now[2] = max(sums.now[2], sums.now[1])


@inner_kernel
def _is_at_risk(sums: Sums, s: int, r: int) -> bool:
    """As `RiskSet.contains`."""
    if not (sums.present[s] and sums.present[r]):
        return False
    if len(sums.listed):
        pair = s * len(sums.present) + r
        return sums.listed[tallies.bisect(sums.listed, 0, len(sums.listed) - 1, pair)] == pair
    if sums.n_senders:
        return s < sums.n_senders <= r
    return s < r if sums.undirected else s != r
