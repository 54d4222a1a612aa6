"""The two warnings, for what the events cannot settle: when no one was there, and who was not there yet."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from remcompanion.data.assemble import Reading
from remcompanion.data.attributes import BY_EVENTS
from remcompanion.data.history import Doubt, History
from remcompanion.data.table import in_order, some_of
from remcompanion.data.times import DAY, SECONDS_IN

_BINS = 48  # in a day or a week
_EXCEPTIONS = 0.02


def regular_gaps(reading: Reading) -> Iterator[Doubt]:
    """Pauses that come back, such as nights, in the longest history. Plain numbers may be in any usual unit."""
    history, unit = max(reading.histories, key=len), SECONDS_IN.get(reading.clock.unit)
    if len(times := np.unique(history.time[history.n_before_start :])) < 20:
        return
    days = [DAY.total_seconds() / unit] if unit else [1, 24, 1440, 86400, 86400e3]
    shares = [_closed_share(times, day * length, 1.1 if unit else 2) for day in days for length in (1, 7)]
    if share := max(*shares, _paused_share(times)):
        yield Doubt(
            f"The events stop for long regular gaps, such as nights or weekends, which take up {share:.0%} or more "
            "of the time and count as time at risk. That distorts the baseline, and the effects of recent events. "
            "Add --ordinal to model only the order, or take the gaps out of the times.",
            of_waits=True,
        )


def _closed_share(times: np.ndarray, period: float, fewest_cycles: float) -> float:
    """The longest part of each period that is next to empty, if chance cannot explain it."""
    cycles, step = (times[-1] - times[0]) / period, np.diff(times).min() / period
    if not fewest_cycles < cycles < len(times) or step > 0.5:
        return 0
    bins = pd.unique(((times - times[0]) / period * _BINS + 1e-6).astype(np.int64))  # so a burst counts once
    busy, exposed = np.bincount(bins % _BINS, minlength=_BINS), (bins[-1] - np.arange(_BINS)) // _BINS + 1
    if (busy > 0).sum() <= 2:  # whole days, with a jitter that breaks ties
        return 0
    windows = (np.arange(_BINS)[:, None] + np.arange(_BINS - 1)) % _BINS
    strays, shares = busy[windows].cumsum(axis=1), exposed[windows].cumsum(axis=1) / exposed.sum() - step
    is_empty = (strays <= _EXCEPTIONS * len(bins)) & (shares >= 0.2)
    return shares[is_empty & (special.bdtr(strays, len(bins), shares) < 1e-7)].max(initial=0)


def _paused_share(times: np.ndarray) -> float:
    """The share of a few waits that are far longer than all others, if they and the spells between are alike."""
    waits = np.diff(times)
    longest = np.sort(waits)[::-1][: len(waits) // 8 + 1]
    is_gap = waits >= longest[np.argmax(longest[:-1] / longest[1:])]
    gaps, rest = waits[is_gap], waits[~is_gap]
    if len(gaps) < 3 or len(rest) < 10 or gaps.min() < max(3 * rest.max(), 15 * rest.mean()):
        return 0
    short, long = np.quantile(np.bincount(is_gap.cumsum()[~is_gap], rest, len(gaps) + 1), [0.25, 0.75])
    return gaps.sum() / waits.sum() if np.median(gaps) < 1.3 * gaps.min() and short > long / 1.5 else 0


def absent_actors(reading: Reading) -> Iterator[Doubt]:
    """Actors with so many events that they would have been seen sooner, or later, had they been there."""
    for column, bound, verb, sign in (
        ("enter", "start", "joins", "join late, yet are at risk from the start"),
        ("leave", "end", "leaves", "leave early, yet are at risk to the end"),
    ):
        unsaid = reading.histories if getattr(reading.options, column) is None else []
        if absent := {name for history in unsaid for name in _late(history, backwards=column == "leave")}:
            yield Doubt(
                f"Some actors seem to {sign}, which distorts terms such as inertia and the degrees: "
                f"{some_of(list(in_order(absent)), 12)}. Say when each {verb}, with --actors FILE --{column} COLUMN, "
                f"or else add --{column} {BY_EVENTS[column]}. Or keep the time when all are there, with --{bound} TIME."
            )


def _late(history: History, backwards: bool) -> list[str]:
    actors = np.stack([history.sender, history.receiver], axis=1)
    there_before = actors[: 0 if backwards else history.n_before_start]
    actors = actors[history.n_before_start :][:: -1 if backwards else 1]
    seen, first = np.unique(actors, return_index=True)
    missed = first // 2 / len(actors)
    if (is_early := np.isin(seen, there_before) | (missed < 0.15)).all():
        return []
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
    # Among thousands of actors any feedback makes a surprising excess, so ask for twice as many as by chance.
    surprise[rank < 2 * len(seen) * chance[order]] = 1
    late = order[: np.flatnonzero(surprise <= max(surprise.min(), 1e-100))[-1] + 1]
    if surprise.min() > 1e-6 or missed[late].sum() < 0.015 * len(seen):  # so little absence changes little
        return []
    return history.actors.index[seen[(chance <= max(chance[late].max(), 0.01)) & (chance < 0.5)]].tolist()


def _chance_so_late(actors: np.ndarray) -> np.ndarray:
    """For each actor, that all of its events come this late, were they spread at random."""
    who, event = np.divmod(np.sort(actors * len(actors) + np.arange(len(actors))[:, None], None), len(actors))
    _, starts, count = np.unique(who, return_index=True, return_counts=True)
    others = len(actors) - count + 1
    logged = special.betaln(count, others) - special.betaln(count, others - event[starts])
    # Events that come in spells, as in conversations, count as one. The ends hide the longest pauses, hence the square.
    pauses = (np.diff(event) * np.repeat(count, count)[1:] / len(actors))[np.diff(who) == 0]
    clumping = max(1, (pauses**2).sum() / (2 * pauses.sum())) if pauses.any() else 1
    return np.exp(np.minimum(logged, 0) / clumping**2)
