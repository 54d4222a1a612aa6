"""The row engine's kernels: running counts of past events, read for any rows at each of a run of steps."""

from typing import NamedTuple

import numpy as np

from remcompanion.model.jit import kernel
from remcompanion.model.terms import ANY_TYPE

# What a tally keeps, beside the sums for pairs and actors.
SUMS, CHAINS, FORKS, CYCLES, LATEST = range(5)
# Who plays a role in a participation shift.
ROLES = {"A": 0, "B": 1, "X": 2, "Y": 2, "": 3}
LARGEST_GROWTH = 100  # doublings


class Past(NamedTuple):
    time: np.ndarray
    sender: np.ndarray
    receiver: np.ndarray
    weight: np.ndarray
    type: np.ndarray
    wanted: int  # the type that counts
    directions: int  # 2 if each event also counts the other way


class Tally(NamedTuple):
    """Under a half-life later events count for more, and a reading scales all down: nothing has to decay in place."""

    kind: int
    half_life: float
    pair: np.ndarray  # [sender, receiver] the sum of the weights; for LATEST, the last time
    n_events: np.ndarray  # [sender, receiver] so that a sum which loses its last event is exactly 0
    actor: np.ndarray  # [sent or received, actor] as `pair`
    paths: np.ndarray  # [sender, receiver] Σ over paths of the smallest sum on each; for LATEST, 1 / rank
    n_paths: np.ndarray  # [sender, receiver] for LATEST, the rank
    cursor: np.ndarray  # the events from the first to before the second are in the tally
    unit_time: np.ndarray  # [1] an event at this time counts for its weight


def empty_tally(kind: int, n_actors: int, half_life: float) -> Tally:
    square, nothing = (n_actors, n_actors), -np.inf if kind == LATEST else 0.0
    paths, n_paths = (np.zeros(square if kind != SUMS else (0, 0)) for _ in range(2))
    sums = np.full(square, nothing), np.zeros(square, np.int32), np.full((2, n_actors), nothing)
    return Tally(kind, half_life, *sums, paths, n_paths, np.zeros(2, np.int64), np.zeros(1))


@kernel
def read_tally(
    tally: Tally,
    past: Past,
    oldest: np.ndarray,
    newest: np.ndarray,
    now: np.ndarray,
    bounds: np.ndarray,
    matrix: np.ndarray,
    position: np.ndarray,
    by_row: np.ndarray,
    by_actor: np.ndarray,
) -> None:
    """At each step, with the events from `oldest` to before `newest` counted, read `actor` and a flat `matrix`."""
    for step in range(len(now)):
        for event in range(max(tally.cursor[1], oldest[step]), newest[step]):
            _count(tally, past, event, 1)
        for event in range(tally.cursor[0], min(tally.cursor[1], oldest[step])):
            _count(tally, past, event, -1)
        tally.cursor[0], tally.cursor[1] = oldest[step], newest[step]
        decay = 2.0 ** ((tally.unit_time[0] - now[step]) / tally.half_life)
        if len(by_row):
            places, values = (
                position[bounds[step] : bounds[step + 1]],
                by_row[bounds[step] : bounds[step + 1]],
            )
            for row in range(len(values)):
                values[row] = matrix[places[row]] * decay
        for side in range(2):
            for actor in range(len(tally.pair)):
                by_actor[side, step, actor] = tally.actor[side, actor] * decay


@kernel
def _count(tally: Tally, past: Past, event: int, sign: int) -> None:
    if past.wanted != ANY_TYPE and past.type[event] != past.wanted:
        return
    time, a, b = past.time[event], past.sender[event], past.receiver[event]
    growth = (time - tally.unit_time[0]) / tally.half_life
    if growth > LARGEST_GROWTH:
        for sums in (tally.pair, tally.actor, tally.paths):
            for i in range(sums.size):
                sums.flat[i] *= 2.0**-growth
        tally.unit_time[0], growth = time, 0.0
    for _ in range(past.directions):
        if tally.kind == LATEST:
            _mark_latest(tally, a, b, time)
        elif past.weight[event] > 0:
            _add(tally, a, b, sign * past.weight[event] * 2.0**growth, sign)
        a, b = b, a


@kernel
def _mark_latest(tally: Tally, a: int, b: int, time: float) -> None:
    for other in range(len(tally.pair)):
        if tally.n_paths[a, other] > 0 and tally.pair[a, b] <= tally.pair[a, other] < time:
            tally.n_paths[a, other] += 1
            tally.paths[a, other] = 1 / tally.n_paths[a, other]
    tally.n_paths[a, b] = tally.paths[a, b] = 1.0
    tally.pair[a, b] = tally.actor[0, a] = tally.actor[1, b] = time


@kernel
def _add(tally: Tally, a: int, b: int, amount: float, sign: int) -> None:
    pair, old = tally.pair, tally.pair[a, b]
    tally.n_events[a, b] += sign
    pair[a, b] = new = max(old + amount, 0.0) if tally.n_events[a, b] else 0.0
    tally.actor[0, a] = tally.actor[1, b] = 0.0
    for other in range(len(pair)):
        tally.actor[0, a] += pair[a, other]
        tally.actor[1, b] += pair[other, b]
        if tally.kind == CHAINS:  # s → h → r
            _change_path(tally, a, other, old, new, pair[b, other])
            _change_path(tally, other, b, old, new, pair[other, a])
        elif tally.kind == FORKS and other != a:  # s → h ← r
            _change_path(tally, a, other, old, new, pair[other, b])
            _change_path(tally, other, a, old, new, pair[other, b])
        elif tally.kind == CYCLES and other != a and pair[other, b] > 0:
            # s → h ← k → r, as its first or middle leg
            for r in range(len(pair)):
                if r != b:
                    _change_path(tally, a, r, old, new, min(pair[other, b], pair[other, r]))
                    _change_path(tally, other, r, old, new, min(pair[other, b], pair[a, r]))
        if tally.kind == CYCLES and other != b and pair[a, other] > 0:  # and as its last
            for s in range(len(pair)):
                if s != a:
                    _change_path(tally, s, b, old, new, min(pair[s, other], pair[a, other]))


@kernel
def _change_path(tally: Tally, s: int, r: int, old: float, new: float, rest: float) -> None:
    """One leg of a path from s to r goes from `old` to `new`. The smallest of the other legs is `rest`."""
    if rest > 0:
        tally.n_paths[s, r] += int(new > 0) - int(old > 0)
        total = tally.paths[s, r] + (min(new, rest) - min(old, rest))
        tally.paths[s, r] = total if tally.n_paths[s, r] > 0 else 0.0


@kernel
def mark_shift(
    past: Past,
    oldest: np.ndarray,
    newest: np.ndarray,
    bounds: np.ndarray,
    sender: np.ndarray,
    receiver: np.ndarray,
    roles: tuple[int, int],
    by_row: np.ndarray,
) -> None:
    """Set the rows to 1 whose actors have these roles towards any event from `oldest` to before `newest`."""
    for step in range(len(oldest)):
        rows = slice(bounds[step], bounds[step + 1])
        senders, receivers, values = sender[rows], receiver[rows], by_row[rows]
        for event in range(oldest[step], newest[step]):
            a, b = past.sender[event], past.receiver[event]
            for _ in range(past.directions * (past.wanted == ANY_TYPE or past.type[event] == past.wanted)):
                for row in range(len(values)):
                    fits = _plays(senders[row], roles[0], a, b) & _plays(receivers[row], roles[1], a, b)
                    values[row] = 1.0 if fits else values[row]
                a, b = b, a


@kernel
def _plays(actor: int, role: int, a: int, b: int) -> bool:
    return (role == 3) | (role == 2 - 2 * (actor == a) - (actor == b))


@kernel
def standardise(by_row: np.ndarray, bounds: np.ndarray) -> None:
    """Each step's rows by themselves, in place. Values that differ only by rounding become 0."""
    for step in range(len(bounds) - 1):
        values, mean, squares = by_row[bounds[step] : bounds[step + 1]], 0.0, 0.0
        for row in range(len(values)):
            mean += values[row]
        mean /= len(values)
        for row in range(len(values)):
            squares += (values[row] - mean) ** 2
        varies = squares > max(1e-24 * len(values) * mean**2, 1e-300)
        scale = np.sqrt((len(values) - 1) / squares) if varies else 0.0
        for row in range(len(values)):
            values[row] = (values[row] - mean) * scale
