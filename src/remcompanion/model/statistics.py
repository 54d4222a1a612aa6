"""The value of any term for any candidates, as one history is replayed."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from remcompanion.data.history import History
from remcompanion.model.functions import function_values
from remcompanion.model.jit import kernel
from remcompanion.model.replay import Sums, replay
from remcompanion.model.risk import Candidates, RiskSet
from remcompanion.model.tallies import Tally, empty_tally
from remcompanion.model.terms import (
    AFTER,
    BASELINE,
    ELAPSED,
    FUNCTION,
    HISTORY,
    NO_WINDOW,
    OWN_TYPE,
    PRODUCT,
    RANDOM,
    SPLINE,
    TIE,
    TYPE,
    Kind,
    Side,
    Term,
    as_numbers,
    attribute_values,
    spline_basis,
)


class Columns:
    """Each call of `fill` must take up later steps than the one before. With whole tallies, the history may grow."""

    def __init__(self, history: History, terms: Sequence[Term], orientation: str, whole: bool = True) -> None:
        self.history, self.terms, self.orientation, self.whole = history, terms, orientation, whole
        self._tallies: dict[tuple[Term, int], Tally] = {}
        self._period = -1

    def risk_set(self, steps: np.ndarray) -> RiskSet:
        """Of the period that these steps lie in."""
        if self._period != steps["period"][0]:
            self._period = steps["period"][0]
            self._risk_set = RiskSet(self.history, self.orientation, steps[0])
        return self._risk_set

    def fill(self, steps: np.ndarray, rows: Candidates, out: np.ndarray) -> np.ndarray:
        """out[term, row], for steps of one period."""
        self._steps, self._rows = steps, rows
        # A tally can be read only once, and products share their factors.
        self._made: dict[object, np.ndarray] = {}
        for values, term in zip(out, self.terms, strict=True):
            values[:] = self._values(term)
            # This frees the original for the next term, while it is still in the cache.
            self._made[term] = values
        return out

    def _values(self, term: Term) -> np.ndarray:
        is_unchanging = term.attribute or (
            term.statistic in (BASELINE, TYPE, AFTER, RANDOM) and not term.parts
        )
        made = self._rows.unchanging if is_unchanging else self._made
        if (values := made.get(term)) is None:
            made[term] = values = self._standardised(term) if term.standardised else self._unscaled(term)
            if term.scaling == "log":
                np.log1p(values, out=values)
        return values

    def _standardised(self, term: Term) -> np.ndarray:
        _standardise(values := self._unscaled(term), self._rows.bounds)
        return values

    def _unscaled(self, term: Term) -> np.ndarray:
        history, rows, at = self.history, self._rows, self._steps["at"][0]
        if term.statistic == RANDOM:
            effects = term.effects(history, rows.sender, rows.receiver)
            return reduce(np.multiply, map(self._values, term.parts), effects)
        if term.statistic == HISTORY:
            return np.full(len(rows), float(history.setting.label == term.level))
        if term.statistic == PRODUCT:
            return reduce(np.multiply, map(self._values, term.parts))
        if term.statistic == SPLINE:
            if (key := (term.parts, term.knots)) not in self._made:
                self._made[key] = spline_basis(term.knots, self._values(term.parts[0]))
            return self._made[key][term.level]
        if term.statistic in (BASELINE, AFTER):
            holds = term.statistic == BASELINE or at >= history.setting.clock.since_origin(term.level)
            return np.full(len(rows), float(holds))
        if term.statistic == ELAPSED:
            return sum(
                (rows.since + age <= self._steps["at"][rows.step] for age in term.knots), np.zeros(len(rows))
            )
        if term.statistic == TYPE:
            return (rows.type == term.type).astype(float)
        if term.statistic == TIE:
            assert history.setting.pairs is not None
            listed = history.setting.pairs.at(at)[term.attribute]
            places = listed.index.get_indexer(rows.sender * history.n_actors + rows.receiver)
            return np.append(as_numbers(listed, term.level), 0.0)[places]
        if term.statistic == FUNCTION:
            return function_values(term, self._steps, rows, self.orientation)
        if term.attribute is not None:
            return attribute_values(term, history.actors_at(at), rows.sender, rows.receiver)
        if term.type == OWN_TYPE:
            kinds = range(len(history.setting.types))
            return reduce(np.add, (self._of_the_past(term, kind) * (rows.type == kind) for kind in kinds))
        return self._of_the_past(term, term.type)

    def _tally(self, term: Term, wanted: int) -> Tally:
        if (tally := self._tallies.get((term, wanted))) is None:
            self._tallies[term, wanted] = tally = empty_tally(term, self.history, wanted, self.whole)
        return tally

    def _of_the_past(self, term: Term, wanted: int, sums: Sums | None = None) -> np.ndarray:
        rows, values = self._rows, np.empty(len(self._rows))
        table, sparse = (rows.bounds, rows.sender, rows.receiver, values), None if self.whole else True
        n_counted = self._steps["over"] + term.ongoing * self._steps["past"]  # which has starts and ends
        counted = self._counted(term, self.history.past.time, n_counted)
        replay(self._tally(term, wanted), sparse, sums, self._steps, counted, table)
        if term.scaling == "prop":
            np.copyto(values, self._share_of_nothing(term.definition.side), where=np.isnan(values))
        return values

    def _counted(self, term: Term, time: np.ndarray, past: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first event that counts at each step, and the first that is too recent. A window's longer age is in."""
        past, clock = past.copy(), self._steps["clock"]
        if term.tally == Kind.TURN:
            return np.minimum(time.searchsorted(time[past - 1]), past), past
        if term.window == NO_WINDOW:
            return np.zeros_like(past), past
        origin = self.history.setting.clock.origin
        rounding = 1e-15 * (clock + (abs(origin) if isinstance(origin, float) else 0))
        stop, first = (np.minimum(time.searchsorted(clock - age - rounding), past) for age in term.window)
        return first, stop if term.window[0] else past

    def _share_of_nothing(self, side: Side) -> np.ndarray | float:
        """As in remstats, all have the same share; of a degree, only before the first event."""
        n_senders, n_receivers = (len(range(self.history.n_actors)[each]) for each in self.history.sides)
        if side == Side.PAIR:
            return 1 / (n_receivers - (self.history.setting.n_senders is None))
        even = 0.0 if side == Side.GAP else 1 / (n_receivers if side == Side.RECEIVER else n_senders)
        return np.where(self._steps["over"] == 0, even, 0.0)[self._rows.step]


@kernel
def _standardise(by_row: np.ndarray, bounds: np.ndarray) -> None:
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
