"""The rows of the next event: the one that would follow just as the observation of a history ends."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from remcompanion.data.history import History
from remcompanion.data.sets import Sets
from remcompanion.model.model import Model
from remcompanion.model.risk import Candidates, busy, keys_of
from remcompanion.model.rows import Rows
from remcompanion.model.sampled.statistics import SampledColumns
from remcompanion.model.statistics import Columns
from remcompanion.model.terms import Term


def next_event(model: Model, history: History, sender: int | None, size: int) -> Model:
    """Its one step has a stand-in for an event, of this sender and size. All others only feed the statistics."""
    now = np.nextafter(history.setting.end or max(history.time[-1], history.until.max(initial=0)), np.inf)
    ahead = history.take(np.append(np.arange(len(history)), len(history) - 1))
    ahead.time[-1], ahead.sender[-1], ahead.until[-1:] = now, sender or 0, np.inf
    if history.setting.hyperevents:
        ahead = replace(
            ahead, members=Sets.joined([history.members, Sets.of(np.arange(size), np.array([size]))])
        )
    ahead = replace(ahead, setting=replace(history.setting, start=now, end=now))
    return replace(model, histories=[ahead], ordinal=True, controls=None, n_training=None, random=())


class OwnRows(Rows):
    """Of the tie model's pairs, only those of the step's sender. They are scaled among all, which may be very many."""

    def _columns(self, history: History, terms: Sequence[Term]) -> Columns:
        return SampledColumns(history, terms, self.orientation)

    def _candidates(self, columns: Columns, start: int, stop: int) -> Candidates:
        history, risk_set = columns.history, columns.risk_set(self.steps)
        receiver, kind = np.indices((history.n_actors, risk_set.n_types)).reshape(2, -1)
        table = np.array([np.full_like(kind, history.sender[-1]), receiver, kind])
        table[:2] = np.sort(table[:2], axis=0) if history.setting.undirected else table[:2]
        is_open = risk_set.contains(table[0], table[1])
        if history.setting.lasting:
            is_open &= ~np.isin(
                keys_of(history, 0 * kind, table), keys_of(history, *busy(history, self.steps))
            )
        return Candidates(history, table[:, is_open], is_open.sum(keepdims=True))
