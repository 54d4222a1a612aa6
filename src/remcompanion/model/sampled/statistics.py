"""The columns of a sample of the rows, with no array of all pairs. They have the values of the whole table.

So a term is standardised by all who are at risk. A count has running sums, and an attribute term has sums in closed
form. For any other term, every candidate is visited.
"""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from remcompanion.data.history import History
from remcompanion.errors import InputError
from remcompanion.model.replay import Sums, follow
from remcompanion.model.risk import RiskSet, senders_at
from remcompanion.model.statistics import Columns
from remcompanion.model.terms import (
    NO_WINDOW,
    OWN_TYPE,
    TIE,
    Side,
    Term,
    actor_values,
    as_numbers,
    attribute_values,
    combine,
)

_ROWS_AT_ONCE = 200_000
_MOST_VISITS, _LARGEST_VISIT = 2e9, 4e6  # of candidates, in all and at one step


class SampledColumns(Columns):
    def __init__(
        self, history: History, terms: Sequence[Term], orientation: str, whole: bool = False
    ) -> None:
        super().__init__(history, terms, orientation, whole)
        self._running: dict[tuple[Term, int], Sums] = {}
        self._visitors: dict[Term, Columns] = {}
        self._by_sender: dict[Term, tuple[RiskSet, float, np.ndarray]] = {}

    def _standardised(self, term: Term) -> np.ndarray:
        steps, risk_set = self._steps, self.risk_set(self._steps)
        if term.attribute is not None:
            if term not in self._by_sender or self._by_sender[term][0] is not risk_set:
                self._by_sender[term] = risk_set, *_attribute_sums(term, risk_set, steps["at"][0])
            values, (_, centre, by_sender) = self._unscaled(term), self._by_sender[term]
            total, squares = risk_set.summed(by_sender, senders_at(self.history, steps)) * risk_set.n_types
            largest = squares
        elif term.is_count and not (
            self.orientation == "receiver" or self.history.setting.once or self.whole
        ):
            self._by_step = np.zeros((3, len(steps)))
            values, centre = self._unscaled(term), 0.0
            # A count of the candidate's own type has a tally for each.
            total, squares, largest = self._by_step * (1 if term.type == OWN_TYPE else risk_set.n_types)
        else:
            return self._visited(term)
        size, step = risk_set.sizes(senders_at(self.history, steps)), self._rows.step
        mean, squares = centre + total / size, squares - total**2 / size
        rounding = 1e-12 * largest + 1e-24 * size * mean**2
        varies = squares > np.maximum(rounding, 1e-300)
        values -= mean[step]
        values *= np.sqrt(np.divide(size - 1, squares, out=np.zeros(len(size)), where=varies))[step]
        return values

    def _of_the_past(self, term: Term, wanted: int, sums: Sums | None = None) -> np.ndarray:
        if not term.standardised:
            return super()._of_the_past(term, wanted)
        setting, risk_set = self.history.setting, self.risk_set(self._steps)
        if (term, wanted) not in self._running:
            listed = np.array([] if setting.active is None else setting.active, np.int64)
            may_skip = term.window == NO_WINDOW and not term.ongoing
            rules = may_skip, setting.undirected, setting.n_senders or 0, listed
            state = risk_set.present.copy(), np.zeros(self.history.n_actors), np.zeros(3), self._by_step
            self._running[term, wanted] = Sums(*rules, *state)
        sums = self._running[term, wanted]._replace(by_step=np.empty_like(self._by_step))
        margin = risk_set.margins[int(term.definition.side == Side.RECEIVER)].astype(float)
        follow(self._tally(term, wanted), sums, risk_set.present, margin)
        values = super()._of_the_past(term, wanted, sums)
        self._by_step += sums.by_step
        return values

    def _visited(self, term: Term) -> np.ndarray:
        """The sample's rows, picked from the whole table."""
        sample, parts = self._rows, []
        sizes = self.risk_set(self._steps).sizes(senders_at(self.history, self._steps))
        if sizes.max() > _LARGEST_VISIT or sizes.mean() * len(self.history) > _MOST_VISITS:
            raise InputError(
                f"To standardise {term.name} here, every candidate of every event must be visited, and they are too "
                "many. Give the term scaling='log' or scaling='raw'."
            )
        if term not in self._visitors:
            self._visitors[term] = Columns(self.history, [term], self.orientation, self.whole)
        length = max(1, _ROWS_AT_ONCE // sizes.max())
        for start, stop in pairwise([*range(0, len(sizes), length), len(sizes)]):
            steps, here = self._steps[start:stop], slice(sample.bounds[start], sample.bounds[stop])
            rows = self.risk_set(steps).candidates(senders_at(self.history, steps))
            values = self._visitors[term].fill(steps, rows, np.empty((1, len(rows))))[0]
            parts.append(values[rows.find(sample.step[here] - start, sample.table[:, here])])
        return np.concatenate(parts)


def _attribute_sums(term: Term, risk_set: RiskSet, time: float) -> tuple[float, np.ndarray]:
    """A typical value, and [power, sender] the sums of the differences from it. Large values would else cancel."""
    history, n = risk_set.history, risk_set.history.n_actors
    if term.statistic == TIE:
        assert history.setting.pairs is not None
        listed = history.setting.pairs.at(time)[term.attribute]
        listed = listed[risk_set.contains(*np.divmod(listed.index.to_numpy(int), n))]
        sender, values = listed.index.to_numpy(int) // n, as_numbers(listed, term.level)
    elif risk_set.listed is not None or risk_set.orientation == "sender":
        sender, receiver = risk_set.pairs()
        values = attribute_values(term, history.actors_at(time), sender, receiver)
    else:
        centre, sums = _of_all_pairs(term, risk_set, actor_values(term, history.actors_at(time)))
        sender, receiver = np.divmod(risk_set.spent, n)
        spent = attribute_values(term, history.actors_at(time), sender, receiver) - centre
        return centre, sums - [np.bincount(sender, spent**power, n) for power in (1, 2)]
    centre = values[0] if len(values) == risk_set.margins[0].sum() else 0.0  # which unlisted pairs have
    return centre, np.array([np.bincount(sender, (values - centre) ** power, n) for power in (1, 2)], float)


def _of_all_pairs(term: Term, risk_set: RiskSet, values: np.ndarray) -> tuple[float, np.ndarray]:
    """Each such term is linear in the receiver's value, below the sender's and above it. So sorted sums will do."""
    function = partial(combine, term.definition.side)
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
        sums[0] += level * count + slope * total
        sums[1] += level**2 * count + 2 * level * slope * total + slope**2 * squares
    return centre, sums * risk_set.sends / (1 + risk_set.history.setting.undirected)
