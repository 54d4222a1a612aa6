"""Lines on how a history was read, and on what is allowed but often a slip."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from remcompanion.data.assemble import MARKS, SIDES, Reading
from remcompanion.data.doubts.times import further_receivers
from remcompanion.data.history import History, set_sizes
from remcompanion.data.table import flag, in_order, look_alikes, some_of
from remcompanion.data.times import show


def remarks(reading: Reading) -> Iterator[str]:
    for listing in filter(None, (reading.actors, reading.dyads)):
        yield from listing.notes
    for text, names, *advice in _odd_names(reading):
        if names:
            yield " ".join([f"{text}: {some_of(list(in_order(names)))}.", *advice])
    yield from _of_sets_and_durations(reading)
    events = pd.concat(map(History.to_frame, reading.histories)).drop(columns="weight", errors="ignore")
    tied = events[events.duplicated(events.columns.intersection(["time", "history"]), keep=False)]
    if len(tied):
        yield f"{len(tied):,} events share their time with another, and count as simultaneous."
    if repeats := tied.duplicated().sum():
        yield f"Rows that repeat another's time, sender and receiver, and count as events: {repeats:,}."
    if unused := some_of(reading.unused, 30):
        uses = [f"--{name}" for name, given in reading.options.of(*MARKS, "where").items() if given is None]
        yield f"These columns are not used: {unused}." + f" See {', '.join(uses)}." * bool(uses)


def _of_sets_and_durations(reading: Reading) -> Iterator[str]:
    histories, setting = reading.histories, reading.histories[0].setting
    if setting.hyperevents:
        sizes = set_sizes(histories)
        whom = "participants" if setting.undirected else "receivers"
        yield f"An event has {sizes.min():,} to {sizes.max():,} {whom}, and {sizes.mean():.3g} on average."
    elif not setting.undirected and (n_more := further_receivers(reading.events).sum()):
        yield f"Events with the time and sender of another: {n_more:,}. If such are one message, add --hyperevents."
    if setting.lasting:
        lengths = np.hstack([history.until - history.time for history in histories])
        yield f"The median duration is {np.median(lengths):.3g}, in the time unit."
        last, final = histories[0].time[-1], histories[0].until.max()
        if len(histories) == 1 and setting.end is None and last < 0.95 * final:
            end = flag("end", show(reading.events["time"].max()))
            yield (
                f"Nothing starts in the last {1 - last / final:.0%} of the period, which counts as time at risk. If "
                f"starts were no longer recorded then, add {end}."
            )
        if n_merged := len(reading.events) - len(lengths):
            yield f"Events that overlap or touch an earlier one of their pair, and were joined to it: {n_merged:,}."
        if n_instant := (lengths == 0).sum():
            yield f"Events of no length, which end just after they start: {n_instant:,}."


def _odd_names(reading: Reading) -> Iterator[tuple]:
    """A remark, the names that it is true of, if any, and perhaps advice."""
    histories, actors, options = reading.histories, reading.actors, reading.options
    at_risk = {name for history in histories for name in history.actors.index.tolist()}
    if actors is not None and options.at_risk <= {"all", "once"}:
        idle = {name for history in histories for name in _idle(history)}
        if len(histories) == 1:
            yield "At risk, though in no event", idle
        else:
            advice = f"To say who is in which, give the actor file a column {options.history!r}."
            yield "At risk in a history where they have no event", idle, advice
    if actors is not None:
        listed = set(actors.names.iloc[:, 0])
        yield "In no event, and so in no mode or group and not at risk", listed - at_risk
        if options.two_mode and actors.roles.keys().isdisjoint(SIDES):
            both = listed.intersection(*(reading.events[side].unique() for side in SIDES))
            yield "In both modes, where both get the same attributes", both, reading.how_to_name_a_mode
    if reading.dyads is not None:
        unknown = set(reading.dyads.names.stack()) - at_risk
        yield f"Pairs of {reading.dyads.source} are passed over if they have", unknown
    labels = {str(history.setting.label): history for history in histories}
    if len(histories) > 1:
        quiet = [label for label, history in labels.items() if _ends_early(history)]
        advice = f"If they were over by then, use a {'narrower ' * bool(options.where)}--where instead."
        yield "These histories fall silent long before the end, and that whole wait counts", quiet, advice
    for what, names in {"types": histories[0].setting.types, "histories": labels, "actors": at_risk}.items():
        yield f"These names look alike, and are different {what}", look_alikes(names)


def _idle(history: History) -> pd.Index:
    seen = history.sender, history.receiver, history.members.actors
    return history.actors.index.delete(np.concatenate(seen))


def _ends_early(history: History) -> bool:
    waits = np.diff(history.time, prepend=0)
    return (history.setting.end or 0) - history.time[-1] > max(waits.max(), 10 * waits.mean())
