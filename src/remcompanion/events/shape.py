"""Signs that the events are not directed ones among actors who are all at risk throughout.

Sparse and bursty histories show each pattern by chance. So evidence comes from different pairs, and never from repeats.
SciPy takes longer to import than a small file to read, so it waits until a pattern shows.
"""

import math
import re

import numpy as np
import pandas as pd

from remcompanion.events.history import History
from remcompanion.events.names import in_order
from remcompanion.events.table import some_of

# A pattern counts if tossing a coin for each pair's direction would give it once in 2 to this power.
_BITS = 12
_EXCEPTIONS = 0.02
_CHANCE = 1e-6
_EXCESS = 2  # times as many late actors as chance gives
_DIGITS = re.compile(r"\d+")
_ABSENT_SHARE = 0.015  # of all actors' time at risk, below which late entries change little


def direction_doubt(rows: pd.DataFrame, undirected: bool, first_comment: str) -> str | None:
    """Two modes, or undirected pairs. The KONECT collection says which in a file's first comment."""
    codes, names = pd.factorize(rows[["sender", "receiver"]].to_numpy().ravel())
    pairs = pd.unique(codes[::2] * len(names) + codes[1::2])
    sender, receiver = np.divmod(pairs, len(names))
    sent, received = (np.bincount(side, minlength=len(names)) for side in (sender, receiver))
    declared = next(iter(re.findall(r"^% *(bip|sym)\b", first_comment)), None)
    is_apart = declared == "bip" or _numbered_apart(names, sender, receiver)
    is_sorted = not undirected and _is_sorted(names, sender, receiver)
    astray = np.minimum(sent, received).sum()
    has_replies = pd.Index(receiver * len(names) + sender).isin(pairs).any()
    if has_replies and astray / len(pairs) > _EXCEPTIONS and not (declared or is_apart or is_sorted):
        return None
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(pairs)), (sender, receiver)), (len(names), len(names)))
    n_parts = csgraph.connected_components(graph, directed=False)[0]
    # Where a few actors meet again and again, there are too few pairs to count, and no need to.
    is_dense = n_parts == 1 and len(pairs) >= max(3, len(names) ** 2 / 5)
    is_small = is_dense and len(rows) >= max(40, (8 if len(pairs) < 10 else 4) * len(pairs))
    has_evidence = is_small or len(pairs) - n_parts >= _BITS
    if is_apart or (has_evidence and astray / (len(pairs) - n_parts + 1) <= _EXCEPTIONS):
        return (
            f"These look like two-mode data: of the {len(names):,} actors, {(received == 0).sum():,} only send and "
            f"{(sent == 0).sum():,} only receive. Yet every pair is at risk, which distorts reciprocity, triads "
            "and degrees. If senders and receivers are two sorts of actor, add --risk-set two-mode"
            f"{' in place of --undirected' * undirected}."
        )
    if undirected:
        return None
    is_ranked = csgraph.connected_components(graph, connection="strong")[0] == len(names)
    beats_any_order = len(pairs) - math.lgamma(len(names) + 1) / math.log(2) >= _BITS
    beats_any_order |= is_small and len(pairs) >= max(_BITS, 0.4 * len(names) * (len(names) - 1))
    if declared == "sym" or (has_evidence and is_sorted) or (is_ranked and beats_any_order):
        sign = "the file says so" if declared else "each pair is written in one sorted order"
        return (
            f"These look like undirected events: {sign}. Read as directed, they distort reciprocity and most other "
            "terms. If the events have no direction, add --undirected."
        )
    return None


def _is_sorted(names: np.ndarray, sender: np.ndarray, receiver: np.ndarray) -> bool:
    keys = [
        names,
        np.array([name.casefold() for name in names], object),
        np.array([_DIGITS.sub(lambda digits: digits[0].zfill(30), name) for name in names], object),
    ]
    shares = [(key[sender] < key[receiver]).mean() for key in keys]
    return any(min(share, 1 - share) <= _EXCEPTIONS for share in shares)


def _numbered_apart(names: np.ndarray, *sides: np.ndarray) -> bool:
    """Two modes that are both numbered from 1: the larger one's higher numbers stand on one side alone."""
    if not all(name.isdecimal() and len(name) < 10 for name in names):
        return False
    fewer, more = sorted((pd.Series(names.astype(int)[side]) for side in sides), key=pd.Series.max)
    beyond = more[more > fewer.max()]
    is_whole = fewer.nunique() >= fewer.max() and more.min() <= 1
    return is_whole and len(beyond) >= 2 * _BITS and beyond.nunique() >= max(3, more.nunique() / 5)


def absence_doubt(histories: list[History], leaving: bool) -> str | None:
    """Actors who take part in so many events that they would have been seen sooner, or later, had they been there."""
    absent = {
        name for history in histories for name in history.actors.index[_late(history, leaving)].tolist()
    }
    if not absent:
        return None
    sign, remedy = "join late, yet are at risk from the start", "joins, with --actors FILE --enter COLUMN"
    if leaving:
        sign, remedy = "leave early, yet are at risk to the end", "leaves, with --actors FILE --leave COLUMN"
    return (
        f"Some actors seem to {sign}, which distorts terms such as inertia and the degrees: "
        f"{some_of(list(in_order(absent)), 12)}. Say when each {remedy}, or keep the time when all are there, with "
        f"{'--end' if leaving else '--start'} TIME."
    )


def _late(history: History, backwards: bool) -> np.ndarray:
    actors = np.stack([history.sender, history.receiver], axis=1)
    there_before = actors[: 0 if backwards else history.n_before_start]
    actors = actors[history.n_before_start :][:: -1 if backwards else 1]
    seen, first, _ = _appearances(actors)
    missed = first / len(actors)
    is_early = np.isin(seen, there_before) | (missed < 0.15)
    if is_early.all():
        return seen[:0]
    from scipy import special

    # Replies and repeats say little about who is there. In a sparse network they say nothing.
    pair = actors.min(axis=1) * history.n_actors + actors.max(axis=1)
    is_fresh = np.ones(len(pair), bool)
    for lag in (1, 2, 3):
        is_fresh[lag:] &= pair[lag:] != pair[:-lag]
    chance = _chance_so_late(actors[is_fresh])
    new = np.flatnonzero(~pd.Index(pair).duplicated())
    if len(new) < len(seen) ** 2 / 6 and is_fresh.sum() < 8 * len(new):
        chance = np.maximum(chance, _chance_so_late(actors[new]))
    chance[is_early] = 1
    order, rank = np.argsort(chance), np.arange(1, len(seen) + 1)
    surprise = special.betainc(rank, len(seen) - rank + 1, chance[order])  # that so many are that late
    # Among thousands of actors a slight excess is surprising too, and any feedback makes one.
    surprise[rank < _EXCESS * len(seen) * chance[order]] = 1
    late = order[: np.flatnonzero(surprise <= max(surprise.min(), 1e-100))[-1] + 1]
    if surprise.min() > _CHANCE or missed[late].sum() < _ABSENT_SHARE * len(seen):
        return seen[:0]
    return seen[(chance <= max(chance[late].max(), 0.01)) & (chance < 0.5)]


def _appearances(actors: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Who takes part, from which event on, and in how many. `np.unique` would sort all events for that."""
    count = np.bincount(actors.ravel())
    first, seen = np.full(len(count), len(actors)), np.flatnonzero(count)
    np.minimum.at(first, actors.ravel(), np.arange(actors.size) // 2)
    return seen, first[seen], count[seen]


def _chance_so_late(actors: np.ndarray) -> np.ndarray:
    """For each actor, that all of its events come this late, were they spread at random."""
    _, first, count = _appearances(actors)
    logged = _log_choose(len(actors) - first, count) - _log_choose(len(actors), count)
    # A spell of events counts as one. The record's ends hide the longest pauses, hence the square.
    return np.exp(logged / _clumping(actors) ** 2)


def _clumping(actors: np.ndarray) -> float:
    """1 if each actor's events are spread at random, and more if they come in spells, as in conversations."""
    who, order = np.divmod(np.sort(actors.ravel() * actors.size + np.arange(actors.size)), actors.size)
    pauses = (np.diff(order // 2) * np.bincount(who)[who[1:]] / len(actors))[np.diff(who) == 0]
    return max(1, (pauses**2).sum() / (2 * pauses.sum())) if pauses.any() else 1


def _log_choose(n: np.ndarray | int, k: np.ndarray) -> np.ndarray:
    from scipy import special

    return special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)
