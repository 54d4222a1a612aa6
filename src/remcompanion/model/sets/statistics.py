"""The value of any term for sets of actors. A term of pairs is its mean over the set's pairs."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np

from remcompanion.data.history import History
from remcompanion.data.sets import Sets
from remcompanion.model.risk import Candidates
from remcompanion.model.sampled.statistics import SampledColumns
from remcompanion.model.sets.groups import Groups, no_groups, replay
from remcompanion.model.statistics import Columns
from remcompanion.model.tallies import weights_of
from remcompanion.model.terms import ANY_TYPE, FUNCTION, RANDOM, SIZE, Kind, Side, Term

Pairs = tuple[np.ndarray, Candidates]  # with the row of each one's set


class SetCandidates(Candidates):
    """For participants, the `sender` means nothing."""

    def __init__(self, history: History, senders: np.ndarray, members: Sets, sizes: np.ndarray) -> None:
        super().__init__(history, np.tile(senders.repeat(sizes), (3, 1)) * [[1], [1], [0]], sizes)
        self.members = members

    @cached_property
    def with_each(self) -> Pairs:
        """The pairs of a sender and a member. A participant is paired with itself."""
        row, sender, member = self.members.pairs(self.sender)
        return self._as_rows(row, member if self.history.setting.undirected else sender, member)

    @cached_property
    def within(self) -> Pairs:
        """The pairs of two members, in both directions if they have one."""
        row, *ends = self.members.pairs()
        if self.history.setting.undirected:
            return self._as_rows(row, *ends)
        return self._as_rows(row.repeat(2), np.ravel(ends, "F"), np.ravel(ends[::-1], "F"))

    def _as_rows(self, row: np.ndarray, sender: np.ndarray, receiver: np.ndarray) -> Pairs:
        sizes = np.diff(row.searchsorted(self.bounds))
        return row, Candidates(self.history, np.array([sender, receiver, 0 * sender]), sizes)

    def mean(self, row: np.ndarray, values: np.ndarray) -> np.ndarray:
        """0 for a set that has no pair."""
        return np.bincount(row, values, len(self)) / np.bincount(row, minlength=len(self)).clip(1)


class SetColumns(Columns):
    """A term is standardised among the pairs, before the mean. Its log is taken after."""

    _rows: SetCandidates

    def __init__(self, history: History, terms: Sequence[Term], orientation: str, whole: bool) -> None:
        super().__init__(history, terms, orientation, whole)
        self._groups: dict[Term, Groups] = {}
        self._of_pairs: dict[Term, Columns] = {}

    def _standardised(self, term: Term) -> np.ndarray:
        return self._unscaled(term)

    def _unscaled(self, term: Term) -> np.ndarray:
        rows = self._rows
        if term.tally == Kind.GROUPS:
            return self._of_groups(term)
        if term.statistic == SIZE:
            return rows.members.sizes.astype(float)
        if term.statistic == RANDOM:
            row, pairs = rows.with_each
            effects = rows.mean(row, term.effects(self.history, pairs.sender, pairs.receiver))
            return reduce(np.multiply, map(self._values, term.parts), effects)
        if term.tally == Kind.NOTHING and term.statistic != FUNCTION:
            return super()._unscaled(term)
        row, pairs = rows.within if term.among or self.history.setting.undirected else rows.with_each
        if term not in self._of_pairs:
            inner = replace(term, scaling="raw") if term.scaling == "log" else term
            self._of_pairs[term] = SampledColumns(self.history, [inner], self.orientation, self.whole)
        return rows.mean(row, self._of_pairs[term].fill(self._steps, pairs, np.empty((1, len(pairs))))[0])

    def _of_groups(self, term: Term) -> np.ndarray:
        history, rows, values, own = self.history, self._rows, np.empty(len(self._rows)), term.definition
        if term not in self._groups:
            weight = weights_of(term, history) * (term.type == ANY_TYPE or history.type == term.type)
            self._groups[term] = no_groups(history, weight, term.half_life, own.read == "both")
        of_sender = own.side == Side.PAIR and own.read == "out" and not history.setting.undirected
        counted = self._counted(term, history.time, self._steps["past"])
        table = rows.bounds, rows.sender, rows.members, values
        replay(self._groups[term], term.order, of_sender, self._steps, counted, table)
        return values
