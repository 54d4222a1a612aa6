"""A history as a sequence of steps, and the candidates at each: what could have happened then."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from math import comb
from typing import NamedTuple

import numpy as np

from remcompanion.data.history import History
from remcompanion.data.sets import runs
from remcompanion.model.terms import AFTER, ELAPSED, Kind, Term, with_parts

_MOST_SETS = 10**15  # a count of candidates stops here


@dataclass(frozen=True)
class Conventions:
    """The choices in which the R packages differ from the textbook model."""

    unit_first_wait: bool = False
    recency_looks_ahead: bool = False
    shrink_baseline: bool = False
    whole_waits: bool = False  # no wait is split where the risk set or an attribute changes


CORRECTED = Conventions()
REMSTATS = Conventions(unit_first_wait=True, recency_looks_ahead=True, shrink_baseline=True, whole_waits=True)
CONVENTIONS = {"corrected": CORRECTED, "remstats": REMSTATS}


class Timeline(NamedTuple):
    """A step for each distinct time, with all the events at that time."""

    time: np.ndarray
    clock: np.ndarray  # the time at which a step's recency statistics and windows are read
    wait: np.ndarray
    first: np.ndarray  # step m holds the events first[m] to first[m + 1] - 1
    sender: np.ndarray
    receiver: np.ndarray


def make_timeline(history: History, conventions: Conventions, ordinal: bool = False) -> Timeline:
    """The wait up to the end of observation is a last step with no events, unless only the order counts.

    Where events last, these are their starts and their ends, and the two never share a step.
    """
    turns: np.ndarray | bool = False
    if history.setting.lasting:
        is_seen = history.switching.time <= (history.setting.end or np.inf)
        turns = np.diff(history.switches[1][is_seen], prepend=0) != 0
        history = history.switching.take(np.flatnonzero(is_seen))
    is_new = (np.diff(history.time, prepend=-np.inf) > 0) | turns
    time, first = np.asarray(history.time, float)[is_new], np.flatnonzero(is_new)
    start, end = history.setting.start, history.setting.end
    if end is not None and end > time[-1] and not ordinal:
        time, first = np.append(time, end), np.append(first, len(history))
    previous = np.append(0.0, time[:-1])
    wait = time - previous
    if start is not None:
        wait = (time - np.maximum(previous, start)).clip(0)
    elif conventions.unit_first_wait:
        wait[0] = 1.0
    clock = time if conventions.recency_looks_ahead else previous
    sender, receiver = np.array([history.sender, history.receiver], np.int64)
    return Timeline(time, clock, wait, np.append(first, len(history)), sender, receiver)


class Candidates:
    """The rows of a run of steps, from a table of [sender, receiver or type, row].

    In the sender model, a row's receiver is its sender.
    """

    def __init__(self, history: History, table: np.ndarray, sizes: np.ndarray) -> None:
        self.history, self.table, self.bounds = history, table, np.append(0, sizes.cumsum())
        self.sender, self.receiver, self.type = table
        self.step = np.arange(len(sizes)).repeat(sizes)
        self.since = np.zeros(0)  # in the end model, when each row's event started
        self.unchanging: dict[Term, np.ndarray] = {}

    def __len__(self) -> int:
        return len(self.step)

    def find(self, step: np.ndarray, table: np.ndarray) -> np.ndarray:
        """The rows of these candidates at these steps."""
        return np.searchsorted(self._keys, keys_of(self.history, step, table))

    @cached_property
    def _keys(self) -> np.ndarray:
        return keys_of(self.history, self.step, self.table)


def keys_of(history: History, step: np.ndarray, table: np.ndarray) -> np.ndarray:
    """A number for each candidate at its step, in the order of the rows."""
    n, (sender, receiver, kind) = history.n_actors, table
    return ((step * n + sender) * n + receiver) * n_outcomes(history) + kind


class RiskSet:
    """Who is at risk at a step, or at any. Only `pairs` and `candidates` grow with the square of the actors."""

    def __init__(self, history: History, orientation: str = "tie", step: np.void | None = None) -> None:
        self.history, self.orientation, self.n_types = history, orientation, n_outcomes(history)
        self.present, n = history.present(None if step is None else step["at"]), history.n_actors
        self.sends, self.receives = sends, receives = np.zeros((2, n), bool)
        for able, side in zip((sends, receives), history.sides, strict=True):
            able[side] = self.present[side]
        spends = history.setting.once and orientation != "end"
        past = slice(step["past"] if step is not None and spends else 0)
        spent = np.unique(history.sender[past] * n + history.receiver[past])
        self.listed = listed = history.setting.active
        self.spent = spent[sends[spent // n] & receives[spent % n]]  # the pairs that have had their one event
        if listed is not None:
            self.listed = listed = listed[sends[listed // n] & receives[listed % n]]
            margins = [np.bincount(ends, minlength=n) for ends in np.divmod(listed, n)]
        elif history.setting.undirected:
            margins = [sends * (sends.sum() - sends.cumsum()), sends * (sends.cumsum() - 1)]
        else:
            margins = [sends * (receives.sum() - receives), receives * (sends.sum() - sends)]
        left = np.subtract(margins, [np.bincount(ends, minlength=n) for ends in np.divmod(self.spent, n)])
        # [sender or receiver, actor] the number of pairs in which the actor has that role
        self.margins = np.array([left[0].clip(max=1)] * 2) if orientation == "sender" else left
        self._made: dict[int, Candidates] = {}

    def contains(self, sender: np.ndarray, receiver: np.ndarray) -> np.ndarray:
        if self.orientation == "sender":
            return (self.margins[0, sender] > 0) & (sender == receiver)
        if self.listed is not None:
            is_open = self._among(self.listed, sender, receiver)
        else:
            in_order = sender < receiver if self.history.setting.undirected else sender != receiver
            is_open = self.sends[sender] & self.receives[receiver] & in_order
        return is_open & ~self._among(self.spent, sender, receiver) if len(self.spent) else is_open

    def _among(self, pairs: np.ndarray, sender: np.ndarray, receiver: np.ndarray) -> np.ndarray:
        pair = sender * self.history.n_actors + receiver
        return pairs.searchsorted(pair, side="right") > pairs.searchsorted(pair)

    def pairs(self, sender: int | None = None) -> np.ndarray:
        """[sender or receiver, pair] all, or those of one sender."""
        n = self.history.n_actors
        start, stop = (0, n) if sender is None else (sender, sender + 1)
        if self.orientation == "sender":
            return np.tile(np.flatnonzero(self.margins[0]), (2, 1))
        if self.listed is not None:
            start, stop = self.listed.searchsorted([start * n, stop * n])
            return np.array(np.divmod(np.setdiff1d(self.listed[start:stop], self.spent, True), n))
        senders, receivers = np.nonzero(self.contains(np.arange(start, stop)[:, None], np.arange(n)))
        return np.array([start + senders, receivers])

    def sizes(self, senders: np.ndarray) -> np.ndarray:
        """The number of candidates at steps whose events have these senders."""
        return self.summed(self.margins[0] * self.n_types, senders)

    def summed(self, by_sender: np.ndarray, senders: np.ndarray) -> np.ndarray:
        """[..., step] from [..., sender]: a sum over the candidates of steps whose events have these senders."""
        if self.orientation == "receiver":
            return by_sender[..., senders]
        return by_sender.sum(axis=-1, keepdims=True).repeat(len(senders), axis=-1)

    def candidates(self, senders: np.ndarray) -> Candidates:
        if self.orientation == "receiver":
            tables = {sender: self._table(sender) for sender in set(senders)}
            table = np.hstack([tables[sender] for sender in senders])
            return Candidates(self.history, table, self.sizes(senders))
        if (count := len(senders)) not in self._made:  # with them, the attribute terms are made only once
            self._made[count] = Candidates(self.history, np.tile(self._table(), count), self.sizes(senders))
        return self._made[count]

    def _table(self, sender: int | None = None) -> np.ndarray:
        pairs = self.pairs(sender).repeat(self.n_types, axis=1)
        return np.vstack([pairs, np.arange(pairs.shape[1]) % self.n_types])


def n_outcomes(history: History) -> int:
    return len(history.setting.types) if history.setting.explain_type else 1


STEP = np.dtype(
    [
        ("time", float),
        ("wait", float),
        ("at", float),  # when the risk set and the attributes are read
        ("clock", float),  # when recency and windows are read
        ("previous", float),  # the time of the event before, when a half-life is read
        ("past", np.int64),  # the number of earlier events
        ("over", np.int64),  # the same in `History.past`: those that have ended, or the hyperevents' pairs
        ("first", np.int64),  # of the events that the step explains
        ("events", np.int64),
        ("period", np.int64),  # within one, the risk set and the attributes stay the same
        ("history", np.int64),
        ("number", np.int64),  # in its history, where steps with no one at risk count too
        ("n_at_risk", np.int64),
        ("size", np.int64),  # the number of rows: all those at risk, or a sample
    ]
)


def change_times(history: History, terms: Iterable[Term]) -> np.ndarray:
    """The first moment of each period. An actor is still at risk at the very time of leaving."""
    setting, used = history.setting, with_parts(terms)
    times = [[setting.clock.since_origin(term.level) for term in used if term.statistic == AFTER]]
    if setting.spells is not None:
        times += [setting.spells["enter"], np.nextafter(setting.spells["leave"], np.inf)]
    for changes, kind in ((setting.changes, Kind.ACTORS), (setting.pairs, Kind.DYADS)):
        if changes is not None and any(term.tally == kind for term in used):
            times.append(list(changes.time))
    every = np.unique(np.concatenate(times))
    return every[np.isfinite(every)]


def make_steps(
    history: History, terms: Iterable[Term], conventions: Conventions, orientation: str, ordinal: bool
) -> np.ndarray:
    """The steps from the start of observation on. In the receiver model, and among sets, each event is one."""
    timeline, changes = make_timeline(history, conventions, ordinal), change_times(history, terms)
    steps = np.zeros(len(timeline.time), STEP)
    steps["time"] = steps["at"] = timeline.time
    steps["wait"], steps["clock"], steps["previous"][1:] = timeline.wait, timeline.clock, timeline.time[:-1]
    past = over = timeline.first
    if history.setting.lasting:
        over = np.append(0, (history.switches[1] < 0).cumsum())[timeline.first]
        past = timeline.first - over
    elif history.setting.hyperevents:
        over = history.n_pairs_before[past]
    explained = over if orientation == "end" else past
    steps["past"], steps["over"], steps["first"] = past[:-1], over[:-1], explained[:-1]
    steps["events"] = np.diff(explained)
    steps = steps[steps["time"] >= (history.setting.start or -np.inf)]
    if orientation == "receiver" or is_of_sets(history, orientation):
        steps = one_for_each_event(steps)
    elif not ordinal:
        ages = next((part.knots for part in with_parts(terms) if part.statistic == ELAPSED), ())
        ageing = [(moments := history.time + age)[moments < history.until] for age in ages]
        cuts = np.unique(np.hstack([[] if conventions.whole_waits else changes, *ageing]))
        steps = _split(steps, cuts, history.setting.start or 0.0)
    steps["number"] = np.arange(1, len(steps) + 1)
    steps["period"] = np.searchsorted(changes, steps["at"], side="right")
    steps["period"] += history.setting.once * steps["past"]  # each event then changes the risk set
    for period in np.split(steps, np.flatnonzero(np.diff(steps["period"])) + 1):
        risk_set = RiskSet(history, orientation, period[0])
        period["size"] = period["n_at_risk"] = _n_at_risk(risk_set, period)
    return steps[(steps["size"] > 0) & ((steps["events"] > 0) | ((steps["wait"] > 0) & (not ordinal)))]


def is_of_sets(history: History, orientation: str) -> bool:
    return history.setting.hyperevents and orientation != "sender"


def _n_at_risk(risk_set: RiskSet, steps: np.ndarray) -> np.ndarray:
    history, senders = risk_set.history, senders_at(risk_set.history, steps)
    if is_of_sets(history, risk_set.orientation):
        n_open = risk_set.receives.sum() - risk_set.receives[senders] * (not history.setting.undirected)
        sizes = history.members.take(steps["first"]).sizes
        return np.array([min(count, _MOST_SETS) for count in map(comb, n_open, sizes)])
    if risk_set.orientation == "end":
        return steps["past"] - steps["over"]
    if history.setting.lasting:
        return risk_set.sizes(senders) - np.bincount(busy(history, steps)[0], minlength=len(steps))
    return risk_set.sizes(senders)


def under_way(history: History, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each of these steps with each event that is under way just before it."""
    switched, change = history.switches
    ends = switched[change < 0][steps["over"][0] :]  # those still to come, in their order
    places = np.flatnonzero(ends < steps["past"][-1])
    first = steps["past"].searchsorted(ends[places], "right")
    counts = (steps["over"].searchsorted(steps["over"][0] + places, "right") - first).clip(0)
    return runs(first, counts), ends[places].repeat(counts)


def busy(history: History, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For steps of one period: the candidates that an event under way keeps from starting, with their steps."""
    step, events = under_way(history, steps)
    risk_set, table = RiskSet(history, step=steps[0]), table_of(history, events)
    kept = np.flatnonzero(risk_set.contains(table[0], table[1])).repeat(risk_set.n_types)
    return step[kept], np.vstack([table[:2, kept], np.arange(len(kept)) % risk_set.n_types])


def table_of(history: History, events: np.ndarray) -> np.ndarray:
    """As that of `Candidates`."""
    kind = history.type[events] if history.type is not None and history.setting.explain_type else 0 * events
    return np.array([history.sender[events], history.receiver[events], kind])


def table_of_events(history: History, steps: np.ndarray, orientation: str) -> np.ndarray:
    """Of those that the steps explain."""
    table = table_of(history.past if orientation == "end" else history, runs(steps["first"], steps["events"]))
    return table[[0, 0, 2]] if orientation == "sender" else table


def one_for_each_event(steps: np.ndarray) -> np.ndarray:
    each = steps.repeat(steps["events"])
    each["first"], each["events"] = runs(steps["first"], steps["events"]), 1
    return each


def senders_at(history: History, steps: np.ndarray) -> np.ndarray:
    """Whose choice each step is, in the receiver model. In the others it means nothing."""
    return history.sender[steps["first"] % len(history)]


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
