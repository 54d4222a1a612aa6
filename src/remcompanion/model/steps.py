"""The row engine's steps."""

from collections.abc import Iterable

import numpy as np

from remcompanion.events.history import History
from remcompanion.model.risk_set import RiskSet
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
        steps = one_for_each_event(steps)
    elif not (ordinal or conventions.whole_waits):
        steps = _split(steps, changes, history.setting.start or 0.0)
    steps["period"] = np.searchsorted(changes, steps["at"], side="right")
    for period in np.split(steps, np.flatnonzero(np.diff(steps["period"])) + 1):
        risk_set = RiskSet(history, model, period["at"][0])
        period["size"] = period["n_at_risk"] = risk_set.sizes(senders_at(history, period))
    return steps[(steps["size"] > 0) & ((steps["events"] > 0) | (steps["wait"] > 0))]


def events_of(steps: np.ndarray) -> np.ndarray:
    """The places in their history of the events that the steps explain."""
    counts = steps["events"]
    return (steps["first"] - counts.cumsum() + counts).repeat(counts) + np.arange(counts.sum())


def one_for_each_event(steps: np.ndarray) -> np.ndarray:
    each = steps.repeat(steps["events"])
    each["first"], each["events"] = events_of(steps), 1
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
