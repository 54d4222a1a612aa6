"""Where a hyperevent's controls are drawn from. Uniform sets would hardly ever hit a group that has met before.

So most controls take some members of a past group, its *anchor*, and the others at random. As for pairs, the weights
depend on the past alone, and affect only the precision.
"""

from functools import lru_cache
from itertools import chain, combinations
from math import comb, log

import numpy as np
from scipy.special import gammaln

from remcompanion.data.history import History
from remcompanion.model.jit import kernel, strict_kernel
from remcompanion.model.risk import RiskSet
from remcompanion.model.sets.groups import N_GROUPS, NO_ONE, Groups, advance, meet, no_groups

_UNIFORM = 0.15
_OWN = 0.75  # the share of the anchors that the sender was in, if there are any
_SAME_SIZE = 3  # times as likely
_TAKEN = np.array([0.5, 0.15, 0.1, 0.1, 0.15])  # all that fit, one fewer, half of them, two, or one


class SetProposal:
    """Each call must take up a later step than the one before. The history may grow."""

    def __init__(self, history: History, uniform: bool = False) -> None:
        self.history, self.uniform = history, uniform
        self.groups = no_groups(history, np.ones(len(history)), np.inf, history.setting.n_senders is None)

    def sets(
        self, step: np.void, risk_set: RiskSet, count: int, rng: np.random.Generator, observed: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """[set, member] and their offsets: all sets if they are so few, or else `count` draws, after any observed one.

        A draw with an absent actor is left out, with no bias.
        """
        event, sender = step["first"], self.groups.sender[step["first"]]
        own = self.history.members.at(event)
        is_open = risk_set.receives & (np.arange(self.history.n_actors) != sender)
        actors, size = np.flatnonzero(is_open).astype(np.int32), len(own)
        if step["n_at_risk"] <= count + 1:
            return actors[places := _all_sets(len(actors), size)], np.zeros(len(places))
        advance(self.groups, 0, step["past"])
        weights, sizes = self._anchors(step["past"], sender, size)
        taken, chances, scale = _overlaps(len(actors), size, int(sizes.max(initial=0)))
        anchors = np.append(weights, 1 - weights.sum()).cumsum().searchsorted(rng.random(count))
        ways = rng.choice(len(_TAKEN), count, p=_TAKEN)
        n_taken = taken[ways, np.append(sizes, 0).take(anchors, mode="clip")]  # beyond the groups: no anchor
        drawn = np.sort(_draw(self.groups, anchors, n_taken, sender, actors, size, rng), axis=1)
        drawn = np.vstack([own] * observed + [drawn[is_open[drawn].all(axis=1)]])
        _chance(self.groups, drawn, weights, sizes, chances, anchored := np.empty(len(drawn)))
        return drawn, scale - np.log((anchored + (1 - weights.sum()) * np.exp(-scale)) * (count + 1))

    def _anchors(self, n_past: int, sender: int, size: int) -> tuple[np.ndarray, np.ndarray]:
        """[group] its chance, which is higher for frequent and for recent ones, and its size without the sender."""
        groups, n = self.groups, 0 if self.uniform else self.groups.counts[N_GROUPS]
        is_own = groups.sender[groups.latest[:n]] == sender
        if groups.any_role and n:
            is_own[groups.met[: meet(groups, groups.met[:0], sender)]] = True
        sizes = groups.size[:n] - is_own * groups.any_role
        liking = np.array([groups.total[:n], 1 / (n_past - groups.latest[:n])])
        liking *= np.where(sizes == size, _SAME_SIZE, 1)
        weights = np.zeros(n)
        for share, part in ((_OWN, liking * is_own), (1 - _OWN, liking)):
            weights += share / part.sum(axis=1).clip(1e-300) @ part
        return weights * (1 - _UNIFORM) / max(weights.sum(), 1e-300), sizes


@lru_cache(maxsize=8)
def _all_sets(n_actors: int, size: int) -> np.ndarray:
    return np.fromiter(chain.from_iterable(combinations(range(n_actors), size)), np.int32).reshape(-1, size)


@lru_cache(maxsize=256)
def _overlaps(n_actors: int, size: int, largest: int) -> tuple[np.ndarray, np.ndarray, float]:
    """[way, anchor's size] how many are taken, and [anchor's size, shared] the chance of one set, times exp(scale).

    The scale is half the log of the number of sets, which keeps both ends within a float's range.
    """
    anchor, shared = np.arange(largest + 1), np.arange(min(size, largest) + 1)
    most, scale = np.minimum(anchor, size), log(comb(n_actors, size)) / 2
    taken = np.clip([most, most - 1, most // 2, 0 * most + 2, 0 * most + 1], np.minimum(most, 1), most)
    each, anchor = taken[..., None], anchor[:, None]
    logged = _log_choose(shared, each) - _log_choose(anchor, each) - _log_choose(n_actors - each, size - each)
    return taken, np.tensordot(_TAKEN, np.exp(logged + scale), 1), scale


def _log_choose(n: np.ndarray, k: np.ndarray) -> np.ndarray:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


@strict_kernel
def _draw(
    groups: Groups,
    anchors: np.ndarray,
    n_taken: np.ndarray,
    sender: int,
    actors: np.ndarray,
    size: int,
    rng: np.random.Generator,
) -> np.ndarray:
    drawn, bounds = np.empty((len(anchors), size), np.int32), groups.members.bounds
    last_row = np.full(len(groups.last_link), -1)  # [actor] that it is in
    for row, anchor in enumerate(anchors):
        event, place = groups.latest[anchor] if n_taken[row] else 0, 0
        while place < size:
            if place < n_taken[row]:
                at = bounds[event] + int(rng.random() * groups.size[anchor])
                actor = groups.members.actors[at] if at < bounds[event + 1] else groups.sender[event]
            else:
                actor = actors[int(rng.random() * len(actors))]
            if last_row[actor] != row and actor != sender:
                drawn[row, place], last_row[actor] = actor, row
                place += 1
    return drawn


@kernel
def _chance(
    groups: Groups,
    sets: np.ndarray,
    weights: np.ndarray,
    sizes: np.ndarray,
    chances: np.ndarray,
    out: np.ndarray,
) -> None:
    for row in range(len(out)):
        out[row] = 0.0
        if len(weights):
            for group in groups.met[: meet(groups, sets[row], NO_ONE)]:
                out[row] += weights[group] * chances[sizes[group], groups.shared[group]]
