"""Each hyperevent is a step. Its rows are all sets of its size if those are few, and else the event and controls."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from remcompanion.data.history import History, set_sizes
from remcompanion.data.sets import Sets
from remcompanion.model.risk import RiskSet, senders_at
from remcompanion.model.sampled.likelihood import Controls, SampledRows
from remcompanion.model.sets.proposal import SetProposal
from remcompanion.model.sets.statistics import SetCandidates, SetColumns
from remcompanion.model.statistics import Columns
from remcompanion.model.terms import Term
from remcompanion.system import Progress

ALL_SETS = Controls(10**10)


@dataclass(eq=False)
class SetRows(SampledRows):
    has_whole_steps = True

    def _draw(self, rng: np.random.Generator) -> None:
        parts, offsets, places, controls = [], [], [], self.controls
        proposal_for = lru_cache(1)(lambda history: SetProposal(history, controls.uniform))
        with Progress("Drawing controls", len(self.steps), shown=controls.progress) as shown:
            for steps in np.split(self.steps, self._cuts(0, len(self.steps), by_period=True)[1:, 0]):
                history = self.histories[steps["history"][0]]
                proposal, risk_set = proposal_for(history), RiskSet(history, self.orientation, steps[0])
                for step in steps:
                    sets, offset = proposal.sets(step, risk_set, controls.per_event, rng, observed=True)
                    places.append((sets == history.members.at(step["first"])).all(axis=1).argmax())
                    parts.append(Sets.of(sets, np.full(len(sets), sets.shape[1])))
                    offsets.append(offset)
                    step["size"] = len(sets)
                shown.advance(len(steps))
        self.members, self.offset, self._place = Sets.joined(parts), np.hstack(offsets), np.array(places)

    def events_at(self, steps: np.ndarray) -> np.ndarray:
        """Their places among the events of all histories."""
        return np.cumsum([0, *map(len, self.histories)])[steps["history"]] + steps["first"]

    def _work(self, start: int, stop: int) -> np.ndarray:
        """A large set has many pairs."""
        steps = self.steps[start:stop]
        sizes = set_sizes(self.histories)[self.events_at(steps)]
        work = np.minimum(steps["size"], steps["n_at_risk"]) * (20 + 4 * sizes**2)
        return work.cumsum() - work

    def _columns(self, history: History, terms: Sequence[Term]) -> Columns:
        return SetColumns(history, terms, self.orientation, whole=False)

    def _candidates(self, columns: Columns, start: int, stop: int) -> SetCandidates:
        history, steps = columns.history, self.steps[start:stop]
        members = self.members.take(np.arange(self.bounds[start], self.bounds[stop]))
        return SetCandidates(history, senders_at(history, steps), members, steps["size"])

    def _happened(self, start: int, stop: int, rows: object = None) -> np.ndarray:
        return self.bounds[start:stop] - self.bounds[start] + self._place[start:stop]
