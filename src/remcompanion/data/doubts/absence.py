"""The one warning, for what the events cannot settle: who was not there yet, or no longer."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from remcompanion.data.assemble import Reading
from remcompanion.data.history import History
from remcompanion.data.table import in_order, some_of


def absent_actors(reading: Reading) -> Iterator[str]:
    """Actors with so many events that they would have been seen sooner, or later, had they been there."""
    for column, word in (("enter", "first"), ("leave", "last")):
        sign = "join late" if column == "enter" else "leave early"
        unsaid = reading.histories if getattr(reading.options, column) is None else []
        if absent := {name for history in unsaid for name in _late(history, backwards=column == "leave")}:
            yield (
                f"Some actors seem to {sign}, yet are at risk throughout, which distorts terms such as inertia and "
                f"the degrees: {some_of(list(in_order(absent)), 12)}. Say when, with --{column} COLUMN from an actor "
                f"file, or take each one's {word} event, with --{column} {word}. Or keep the time when all are there."
            )


def _late(history: History, backwards: bool) -> list[str]:
    """Feedback also makes actors busy once they have been seen. But it finds them one by one, and by few partners."""
    rng = np.random.default_rng(0)
    if history.setting.hyperevents:  # one pair of each, as the others are no further evidence
        first = np.unique(history.n_pairs_before)
        history = history.past.take(rng.integers(first[:-1], first[1:]))
    order = np.lexsort((rng.random(len(history)), history.time))  # ties have no order
    actors = np.sort([history.sender, history.receiver], axis=0).T[order][:: -1 if backwards else 1]
    seen, first = np.unique(actors, return_index=True)
    missed = (first // 2 - history.n_before_start * (not backwards)) / (len(actors) - history.n_before_start)
    # Replies and repeats say little about who is there. In a sparse network they say nothing.
    pair = pd.Series(actors @ [history.n_actors, 1])
    fresh = actors[(pair.diff(1) != 0) & (pair.diff(2) != 0) & (pair.diff(3) != 0)]
    chance, of_new_pairs = _chance_so_late(fresh), _chance_so_late(actors[~pair.duplicated()])
    if pair.nunique() < len(seen) ** 2 / 6 and len(fresh) < 8 * pair.nunique():
        chance = np.maximum(chance, of_new_pairs)
    surprise, late = _excess(chance, missed)
    if surprise > 1e-6 or missed[late].sum() < 0.015 * len(seen):  # so little absence changes little
        return []
    come_together = len(late) > 1 and np.divide(*np.quantile(missed[late], [0.75, 0.25])) < 1.2
    is_absence = come_together or _excess(of_new_pairs, missed)[0] < 1e-3
    return history.actors.index[seen[late]].tolist() if is_absence else []


def _excess(chance: np.ndarray, missed: np.ndarray) -> tuple[float, np.ndarray]:
    """The chance that so many actors are that late, and who they are."""
    chance = np.where(missed < 0.15, 1, chance)
    ordered, rank = np.sort(chance), np.arange(1, len(chance) + 1)
    # Among thousands of actors any feedback makes a surprising excess, so ask for twice as many as by chance.
    surprise = np.where(rank < 2 * len(rank) * ordered, 1, special.betainc(rank, rank[::-1], ordered))
    return surprise.min(), np.flatnonzero(chance <= max(ordered[surprise.argmin()], 0.01))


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
