"""Σ x and Σ x² of an attribute term over each sender's pairs, without going through all pairs.

The columns of a sample of the rows, with no array of all pairs. They have the values of the whole table.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from remcompanion.data.history import History
from remcompanion.errors import InputError
from remcompanion.model.risk import RiskSet, senders_at
from remcompanion.model.sampled import tallies as running_sums
from remcompanion.model.sampled.tallies import RANKS, RunningSums, empty_sparse_tally, read_sparse_tally
from remcompanion.model.statistics import OF_PAIRS, Columns, Reading
from remcompanion.model.tallies import Past
from remcompanion.model.terms import (
    ALL_COUNTS,
    OWN_TYPE,
    STATISTICS,
    TIE,
    Term,
    actor_values,
    as_numbers,
    attribute_values,
    combine,
)


def attribute_sums(term: Term, risk_set: RiskSet, time: float) -> tuple[float, np.ndarray]:
    """A typical value, and [power, sender] the sums of the differences from it. Large values would else cancel."""
    history, n = risk_set.history, risk_set.history.n_actors
    if term.statistic == TIE:
        assert history.setting.pairs is not None
        listed = history.setting.pairs.at(time)[term.attribute]
        listed = listed[risk_set.contains(*np.divmod(listed.index.to_numpy(int), n))]
        return _of_listed(risk_set, listed.index.to_numpy(int) // n, as_numbers(listed, term.level))
    actors = history.actors_at(time)
    if risk_set.listed is None and risk_set.orientation != "sender":
        return _of_all_pairs(term, risk_set, actor_values(term, actors))
    sender, receiver = np.divmod(risk_set.choices[:: risk_set.n_types] // risk_set.n_types, n)
    return _of_listed(risk_set, sender, attribute_values(term, actors, sender, receiver))


def _of_listed(risk_set: RiskSet, sender: np.ndarray, values: np.ndarray) -> tuple[float, np.ndarray]:
    """The pairs that are not listed have 0."""
    n = risk_set.history.n_actors
    others = risk_set.margins[0] - np.bincount(sender, minlength=n)
    centre = 0.0 if others.any() else values[0]
    return centre, np.array([np.bincount(sender, (values - centre) ** power, n) for power in (1, 2)], float)


def _of_all_pairs(term: Term, risk_set: RiskSet, values: np.ndarray) -> tuple[float, np.ndarray]:
    """Each such term is linear in the receiver's value, below the sender's and above it. So sorted sums will do."""

    def function(sender: np.ndarray | float, receiver: np.ndarray | float) -> np.ndarray:
        return np.asarray(combine(STATISTICS[term.statistic].side, sender, receiver))

    ordered = np.sort(values[risk_set.receives])
    middle = ordered[len(ordered) // 2]
    centre = float(function(values[risk_set.sends][0], middle))
    so_far = np.pad((ordered - middle) ** np.arange(3)[:, None], ((0, 0), (1, 0))).cumsum(axis=1)
    cuts = np.array([0]), ordered.searchsorted(values), ordered.searchsorted(values, "right"), np.array([-1])
    sums = np.zeros((2, len(values)))
    for way, (start, stop) in zip((-1.0, 0.0, 1.0), pairwise(cuts), strict=True):
        count, total, squares = so_far[:, stop] - so_far[:, start]
        slope = way * (function(0.0, 2 * way) - function(0.0, way))
        jump = function(0.0, way) - slope * way - function(0.0, 0.0)
        level = function(values, values) - centre + jump - slope * (values - middle)
        count = count - (way == 0) * risk_set.receives  # no one sends to themselves
        sums += [
            level * count + slope * total,
            level**2 * count + 2 * level * slope * total + slope**2 * squares,
        ]
    return centre, sums * risk_set.sends / (1 + risk_set.history.setting.undirected)


_DEGREE_FORMS = {
    "Sender": running_sums.ONE_DEGREE,
    "Receiver": running_sums.ONE_DEGREE,
    "Min": running_sums.SMALLER,
    "Max": running_sums.LARGER,
    "Diff": running_sums.GAP,
    "Dyad": running_sums.BOTH,
}
_ROWS_AT_ONCE = 200_000
_MOST_VISITS, _LARGEST_VISIT = 2e9, 4e6  # of candidates, in all and at one step


class SparseColumns(Columns):
    """The actors' values are [row, its sender or its receiver or all actors]."""

    def __init__(self, history: History, terms: Sequence[Term], orientation: str) -> None:
        super().__init__(history, terms, orientation)
        self._period = -1
        self._visitors: dict[Term, SparseColumns] = {}
        self._sums: dict[Term, np.ndarray] = {}

    @property
    def _risk_set(self) -> RiskSet:
        if self._period != self._steps["period"][0]:
            self._period = self._steps["period"][0]
            self._of_period = RiskSet(self.history, self.orientation, self._steps["at"][0])
            self._by_sender: dict[Term, tuple[float, np.ndarray]] = {}
        return self._of_period

    def _empty_tally(self, term: Term, reading: Reading, past: Past, half_life: float) -> Any:
        setting, n = self.history.setting, self.history.n_actors
        kind = RANKS if term.statistic.startswith("rrank") else reading.kind
        form, counts = running_sums.NOTHING, (False, False)
        if self._has_running_sums(term) and term.statistic in OF_PAIRS:
            form = running_sums.OWN
        elif self._has_running_sums(term):
            side, counts = self._degree_of(term)
            form = _DEGREE_FORMS[side]
        listed = np.array([] if setting.active is None or not form else setting.active, np.int64)
        rules = reading.reversed_pair, term.window == (0, np.inf), setting.undirected, setting.n_senders or 0
        present = self._risk_set.present.copy() if form else np.zeros(0, bool)
        state = present, np.zeros(n), np.zeros(3), np.zeros(2, np.int64)
        tally = empty_sparse_tally(kind, half_life, term.unique, past, n)
        return tally, RunningSums(form, counts, *rules, listed, *state)

    def _read_tally(
        self, tally: Any, term: Term, reading: Reading, replay: tuple, by_row: np.ndarray
    ) -> np.ndarray:
        rows, by_step, has_sums = self._rows, np.empty((3, len(self._steps))), self._has_running_sums(term)
        if has_sums:
            margin = self._risk_set.margins[int(term.statistic.endswith("Receiver"))].astype(float)
            running_sums.follow(tally[0], tally[1], self._risk_set.present, margin)
        needs_actors = term.statistic not in OF_PAIRS or term.scaling == "prop"
        by_actor = np.empty((2, len(rows.pair) * needs_actors, 3))
        read_sparse_tally(*tally, *replay, rows.sender, rows.receiver, by_row, by_actor, by_step)  # type: ignore[call-arg]
        if has_sums:  # a count of the candidate's own type has a tally for each
            by_step *= 1 if term.type == OWN_TYPE else rows.n_types
            self._sums[term] = self._sums.get(term, 0) + by_step
        return by_actor

    def _spread(self, by_actor: np.ndarray, side: str) -> np.ndarray:
        return by_actor[:, int(side == "Receiver")].copy()

    def _of_everyone(self, by_actor: np.ndarray) -> np.ndarray:
        return by_actor[:, 2:]

    def _beside_actors(self, field: str) -> np.ndarray:
        return self._steps[field][self._rows.step]

    def _has_running_sums(self, term: Term) -> bool:
        return term.standardised and term.statistic in ALL_COUNTS and self.orientation != "receiver"

    def _standardise(self, term: Term, values: np.ndarray) -> None:
        """By the mean and the standard deviation of all who are at risk, and not of the sample."""
        size, step = self._steps["n_at_risk"], self._rows.step
        if self._has_running_sums(term):
            centre, (total, squares, largest) = 0.0, self._sums.pop(term)
        else:
            centre, total, squares = (
                self._visited_sums(term) if term.attribute is None else self._sums_of(term)
            )
            largest = squares
        mean, squares = centre + total / size, squares - total**2 / size
        rounding = 1e-12 * largest + 1e-24 * size * mean**2
        varies = squares > np.maximum(rounding, 1e-300)
        values -= mean[step]
        values *= np.sqrt(np.divide(size - 1, squares, out=np.zeros(len(size)), where=varies))[step]

    def _sums_of(self, term: Term) -> tuple[float, np.ndarray, np.ndarray]:
        """An attribute term's typical value, and [step] the sums of the differences from it, and of their squares."""
        risk_set = self._risk_set
        if term not in self._by_sender:
            self._by_sender[term] = attribute_sums(term, risk_set, self._steps["at"][0])
        centre, by_sender = self._by_sender[term]
        total, squares = risk_set.summed(by_sender, senders_at(self.history, self._steps)) * risk_set.n_types
        return centre, total, squares

    def _visited_sums(self, term: Term) -> np.ndarray:
        """The same for a term that has no short cut: every candidate is visited."""
        steps, sizes, parts = self._steps, self._steps["n_at_risk"], []
        if sizes.max() > _LARGEST_VISIT or sizes.mean() * len(self.history) > _MOST_VISITS:
            raise InputError(
                f"To standardise {term.name} here, every candidate of every event must be visited, and they are too "
                "many. Give the term scaling='log' or scaling='raw'."
            )
        if term not in self._visitors:
            self._visitors[term] = SparseColumns(
                self.history, [replace(term, scaling="raw")], self.orientation
            )
        length = max(1, _ROWS_AT_ONCE // sizes.max())
        for start, stop in pairwise([*range(0, len(steps), length), len(steps)]):
            rows = self._risk_set.candidates(senders_at(self.history, steps[start:stop]))
            values = self._visitors[term].fill(steps[start:stop], rows, np.empty((1, len(rows.pair))))[0]
            firsts = rows.bounds[:-1]
            differences = values - values[firsts][rows.step]
            parts.append([values[firsts], *(np.add.reduceat(differences**power, firsts) for power in (1, 2))])
        return np.hstack(parts)
