"""The rows of events that last. An idle pair is at risk of starting one, and a busy pair of ending it.

Terms are scaled among all pairs, so that a value does not depend on which others happen to be busy.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from remcompanion.data.history import History
from remcompanion.model.risk import Candidates, busy, table_of, under_way
from remcompanion.model.rows import Block, Rows
from remcompanion.model.sampled.statistics import SampledColumns
from remcompanion.model.statistics import Columns
from remcompanion.model.terms import Term


class StartRows(Rows):
    """Those of all pairs, less the few that are busy."""

    def for_spells(self, start: int, stop: int) -> Iterator[Block]:
        for block, _, closed in self._of_all_pairs(self._cuts(start, stop, by_period=True)):
            block.x[0, closed] = np.inf
            yield block

    def _make(self, spans: np.ndarray) -> Iterator[tuple[Block, Candidates]]:
        for block, rows, closed in self._of_all_pairs(spans):
            rows = Candidates(rows.history, np.delete(rows.table, closed, axis=1), block.steps["size"])
            happened = block.happened - closed.searchsorted(block.happened)
            yield Block(block.steps, np.delete(block.x, closed, axis=1), rows.bounds, happened), rows

    def _of_all_pairs(self, spans: np.ndarray) -> Iterator[tuple[Block, Candidates, np.ndarray]]:
        """With the rows of the busy ones."""
        for block, rows in super()._make(spans):
            yield block, rows, np.sort(rows.find(*busy(rows.history, block.steps)))


class EndRows(Rows):
    """One for each event under way."""

    def _columns(self, history: History, terms: Sequence[Term]) -> Columns:
        return SampledColumns(history, terms, self.orientation)

    def _candidates(self, columns: Columns, start: int, stop: int) -> Candidates:
        history, steps = columns.history, self.steps[start:stop]
        step, events = under_way(history, steps)
        events = events[np.lexsort((history.receiver[events], history.sender[events], step))]
        rows = Candidates(history, table_of(history, events), steps["size"])
        rows.since = history.time[events]
        return rows
