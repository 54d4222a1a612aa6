"""The row engine's steps, and the candidates of each: all that could have happened then."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from remcompanion.events.history import History
from remcompanion.model.terms import AFTER, TIE, Term, with_parts
from remcompanion.model.timeline import Conventions, make_timeline

STEP = np.dtype(
    [
        ("time", float),
        ("wait", float),
        ("at", float),  # when the risk set and the attributes are read
        ("clock", float),  # when recency and windows are read
        ("previous", float),  # the time of the event before, when a half-life is read
        ("past", np.int64),  # the number of earlier events
        ("first", np.int64),  # of the events that the step explains
        ("events", np.int64),
        ("period", np.int64),  # within one, the risk set and the attributes stay the same
        ("history", np.int64),
        ("size", np.int64),  # the number of candidates
    ]
)


def change_times(history: History, terms: Iterable[Term]) -> np.ndarray:
    """The first moment of each period. An actor is still at risk at the very time of leaving."""
    setting, used = history.setting, with_parts(terms)
    times = [[setting.clock.moment(term.level, "after") for term in used if term.statistic == AFTER]]
    if setting.spells is not None:
        times += [setting.spells["enter"], np.nextafter(setting.spells["leave"], np.inf)]
    for changes, of_pairs in ((setting.changes, False), (setting.pairs, True)):
        if changes is not None and any(
            term.attribute and (term.statistic == TIE) == of_pairs for term in used
        ):
            times.append(list(changes.time))
    every = np.unique(np.concatenate(times))
    return every[np.isfinite(every)]


def make_steps(
    history: History, terms: Iterable[Term], conventions: Conventions, model: str, ordinal: bool
) -> np.ndarray:
    """The steps from the start of observation on. In the receiver model, each event is one."""
    timeline, changes = make_timeline(history, conventions, ordinal), change_times(history, terms)
    steps = np.zeros(len(timeline.time), STEP)
    steps["time"] = steps["at"] = timeline.time
    steps["wait"], steps["clock"], steps["previous"][1:] = timeline.wait, timeline.clock, timeline.time[:-1]
    steps["past"] = steps["first"] = timeline.first[:-1]
    steps["events"] = np.diff(timeline.first)
    steps = steps[steps["past"] >= history.n_before_start]
    if model == "receiver":
        steps = steps.repeat(steps["events"])
        steps["first"], steps["events"] = np.arange(history.n_before_start, len(history)), 1
    elif not (ordinal or conventions.whole_waits):
        steps = _split(steps, changes, history.setting.start or 0.0)
    steps["period"] = np.searchsorted(changes, steps["at"], side="right")
    for period in np.split(steps, np.flatnonzero(np.diff(steps["period"])) + 1):
        period["size"] = RiskSet(history, model, period["at"][0]).sizes(
            history.sender[period["first"] % len(history)]
        )
    return steps[(steps["size"] > 0) & ((steps["events"] > 0) | (steps["wait"] > 0))]


def _split(steps: np.ndarray, changes: np.ndarray, start: float) -> np.ndarray:
    """A change within a wait ends a step with no events. Memory is still read where the whole wait began."""
    cuts = changes[(changes > np.nextafter(start, np.inf)) & (changes <= steps["time"][-1])]
    cuts = cuts[~np.isin(np.nextafter(cuts, -np.inf), steps["time"])]  # leaving with an event needs no cut
    if not len(cuts):
        return steps
    within = np.searchsorted(steps["time"], cuts)
    parts = steps[within]
    parts["time"], parts["events"], parts["at"] = cuts, 0, np.nextafter(cuts, -np.inf)
    steps = np.insert(steps, within, parts)
    steps["wait"] = np.diff(steps["time"], prepend=start)
    return steps


class Candidates:
    """The rows of a run of steps. In the sender model, a row's receiver is its sender."""

    def __init__(self, history: History, choice: np.ndarray, sizes: np.ndarray) -> None:
        self.n_actors, self.n_types = history.n_actors, n_outcomes(history)
        self.choice, self.bounds = choice, np.append(0, sizes.cumsum())
        self.step = np.arange(len(sizes)).repeat(sizes)
        self.pair, self.type = np.divmod(choice, self.n_types)
        self.sender, self.receiver = np.divmod(self.pair, self.n_actors)
        self.unchanging: dict[Term, np.ndarray] = {}

    @cached_property
    def reverse(self) -> np.ndarray:
        return self.receiver * self.n_actors + self.sender

    @cached_property
    def in_steps(self) -> dict[str, np.ndarray]:
        """Each row's place in a flat [step, actor] array."""
        offset = self.step * self.n_actors
        return {"Sender": offset + self.sender, "Receiver": offset + self.receiver}

    @cached_property
    def _keys(self) -> np.ndarray:
        return self.step * (self.n_actors**2 * self.n_types) + self.choice

    def find(
        self, step: np.ndarray, sender: np.ndarray, receiver: np.ndarray, type: np.ndarray | int
    ) -> np.ndarray:
        pair = (step * self.n_actors + sender) * self.n_actors + receiver
        return np.searchsorted(self._keys, pair * self.n_types + type)


class RiskSet:
    """The candidates during one period, each coded as (sender × actors + receiver) × types + type."""

    def __init__(self, history: History, model: str, time: float) -> None:
        self.history, self.by_sender = history, model == "receiver"
        pairs, types = history.at_risk(time), n_outcomes(history)
        pairs = np.diag(pairs.any(axis=1)) if model == "sender" else pairs
        self.choices = (np.flatnonzero(pairs)[:, None] * types + np.arange(types)).ravel()
        self._first = np.append(0, pairs.sum(axis=1).cumsum()) * types
        self._made: dict[int, Candidates] = {}

    def sizes(self, senders: np.ndarray) -> np.ndarray:
        """The number of candidates at steps whose events have these senders."""
        return np.diff(self._first)[senders] if self.by_sender else np.full(len(senders), len(self.choices))

    def candidates(self, senders: np.ndarray) -> Candidates:
        if self.by_sender:
            choices = np.concatenate([self.choices[self._first[s] : self._first[s + 1]] for s in senders])
            return Candidates(self.history, choices, self.sizes(senders))
        if (count := len(senders)) not in self._made:  # with them, the attribute terms are made only once
            self._made[count] = Candidates(self.history, np.tile(self.choices, count), self.sizes(senders))
        return self._made[count]


def n_outcomes(history: History) -> int:
    return len(history.setting.types) if history.setting.explain_type else 1
