"""The pipeline from a file or a DataFrame to `EventData`. `read_events` lists its stages, which follow it."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from numbers import Integral
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow

from remcompanion.data.assemble import MARKS, SIDES, Reading, assemble, empty_history, groups_of, names_in
from remcompanion.data.attributes import check_actor_count, read_actors, read_dyads
from remcompanion.data.columns import Wanted, find_column, guess_columns, joined, time_columns
from remcompanion.data.doubts import absence, pairs, times
from remcompanion.data.durations import read_ends
from remcompanion.data.files import Source, open_table
from remcompanion.data.history import DURATION, EventData, Setting
from remcompanion.data.hyperevents import with_events
from remcompanion.data.remarks import remarks
from remcompanion.data.table import (
    MAX_EXACT_ACTORS,
    MISSING,
    Notation,
    Table,
    as_name,
    check_limit,
    flag,
    in_order,
)
from remcompanion.data.times import CLOCKS, DATE_ORDERS, Clock, check_unit, read_times, show
from remcompanion.data.where import filter_rows
from remcompanion.errors import InputError, as_list, check_choice, checks_keywords, worded

_ROLES = (*MARKS, "event", DURATION, "until")  # of columns that count only if they are named
# settings.json has these as the files, the columns, the origin and the unit, and all others as the options.
_KEPT_APART = {"events", "actors", "dyads", "time", *SIDES, *_ROLES, "origin", "time_unit", "ordinal"}


@checks_keywords()
def read_events(
    events: Source,
    actors: int | Source | None = None,
    *,
    time: str | None = None,
    sender: str | None = None,
    receiver: str | None = None,
    actor_name: str | None = None,
    object: str | None = None,
    actors_object: str | None = None,
    origin: float | str | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    drop_self_loops: bool = False,
    ordinal: bool | None = None,
    row_order: bool | None = None,
    undirected: bool | None = None,
    risk_set: str | None = None,
    enter: str | None = None,
    leave: str | None = None,
    dyads: Source | None = None,
    dyads_object: str | None = None,
    weight: str | None = None,
    type: str | None = None,
    explain_type: bool = False,
    start: float | str | None = None,
    end: float | str | None = None,
    history: str | None = None,
    where: str | None = None,
    split: str | None = None,
    clock: str | None = None,
    hyperevents: bool = False,
    participants: str | None = None,
    event: str | None = None,
    duration: str | None = None,
    until: str | None = None,
    duration_unit: str | None = None,
) -> EventData:
    """Read and check an event history, and its actors' attributes, from files or DataFrames.

    Each keyword does what [the flag of that name](your-data.md) does. Where the data contradict one that is left
    out, an `InputError` [asks for it](your-data.md#when-we-stop-and-ask). One that is given is always obeyed.

    Args:
        events: A DataFrame, or the path of a text, Excel, Parquet, Stata or R file, with a row for each event.
        actors: As for `fit`.
        time: The column of times, if it has no usual name, or several, such as `"day + clock"`.
        sender: The column of senders.
        receiver: The column of receivers.
        actor_name: The column of names in the actors' table.
        object: The R object or the sheet with the events, where the file holds several.
        actors_object: The same for the actors' file.
        origin: When observation began. By default 0, or one mean wait before the first event.
        time_unit: `"seconds"`, `"minutes"`, `"hours"`, `"days"`, `"weeks"` or `"years"`. For dates, days by default.
        date_order: `"day-first"`, `"month-first"` or `"year-first"`, for dates such as 01/02/2024.
        decimal: The decimal mark, `"."` or `","`.
        drop_self_loops: Leave out the events that an actor sends to itself.
        ordinal: Only the order of the events will be modelled, so a table without times is accepted. With `False`
            the waits count as they are written, however odd.
        row_order: Events that share a time happened in the order of their rows, and only the order is modelled.
            `False` is `--simultaneous`: They happened at once, and so did those that only tiny steps part.
        undirected: A pair has no order. `False` is `--directed`: An event goes from its sender to its receiver.
        risk_set: `"all"` pairs, the `"active"` ones that ever occur, `"two-mode"` for senders × receivers, or `"once"`
            for those that have had no event yet. Some combine, as in `"two-mode,once"`. By default, all.
        enter: The column of the actors' table that says from when each is at risk, or `"first"` for its first event.
        leave: The column that says until when, or `"last"` for its last event.
        dyads: A file with `sender`, `receiver` and a column for each attribute of a pair. In Python, also a DataFrame.
        dyads_object: The R object or the sheet with those.
        weight: The column that says what an event counts for in later statistics.
        type: The column of the events' types.
        explain_type: Model the type too: each pair is at risk once for each type.
        start: Earlier events only feed the statistics.
        end: The wait up to this time counts, and later events are left out.
        history: The column that tells separate histories apart, such as meetings. They share the coefficients.
            `"groups"` makes one of each group that never mixes with the others, and `"none"` says that all is one.
        where: Keeps some rows, such as `"kind == 'call'"`.
        split: What stands between several actors in one cell, such as `";"`. Each gets an event, unless
            you ask for hyperevents.
        clock: `"hh:mm"` or `"mm:ss"`, for times such as 12:30.
        hyperevents: An event has a [set of receivers](hyperevents.md): those in one cell that is split, or else
            those in the rows that share a time and a sender.
        participants: For hyperevents with no sender, such as meetings, the column of those who take part.
        event: For hyperevents, the column of an id that the rows of one event share.
        duration: The column that says [how long each event lasts](durations.md).
        until: In its place, the column that says when each event ends.
        duration_unit: The unit of the durations, where the times are dates or are written in another.

    Returns:
        An `EventData`.
    """
    reading = _open(Options(**locals()))
    try:
        _read_rows(reading)
        _keep_what_counts(reading)
        _read_attributes(reading)
        reading.histories = assemble(reading)
        _check(reading)
    except InputError as error:  # whose cause may be that we took the wrong columns
        taken = ", ".join(f"{role} = {name}" for role, name in _shown(reading.columns).items() if name)
        error.args = (f"{error} Columns: {taken}. If one is wrong, name the right one.",)  # not worded again
        raise
    data = _event_data(reading)
    pyarrow.default_memory_pool().release_unused()  # or a fit's peak comes on top of what the text took
    return data


class Options(SimpleNamespace):
    """The arguments of `read_events`, checked."""

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.time_unit = check_unit(arguments["time_unit"])
        self.at_risk = set() if self.risk_set is None else set(as_list("The risk set", self.risk_set))
        self.two_mode = "two-mode" in self.at_risk
        self.duration_unit = check_unit(arguments["duration_unit"])
        self.hyperevents = bool(arguments["hyperevents"] or self.participants or self.event)
        self.order_only = bool((self.row_order or self.hyperevents) if self.ordinal is None else self.ordinal)
        self._check_kind()
        self.recorded = {name: value for name, value in arguments.items() if name not in _KEPT_APART}
        self.recorded |= {"undirected": bool(self.undirected), "risk_set": self.risk_set or "all"}
        self.notation = Notation(self.date_order, self.decimal, self.clock)
        for name, choices in {"date_order": DATE_ORDERS, "decimal": ".,", "clock": CLOCKS}.items():
            if arguments[name] is not None:
                check_choice(name.replace("_", " "), arguments[name], choices)
        for name in self.at_risk:
            check_choice("risk set", name, ("all", "active", "two-mode", "once"))
        if self.split is not None and not (isinstance(self.split, str) and self.split):
            raise InputError('Give the text that stands between two actors, as in --split ";".')
        if self.undirected and self.two_mode:
            raise InputError("In two modes an event goes from the one to the other. Leave out --undirected.")
        if self.explain_type and self.type is None:
            raise InputError("--explain-type needs the events' types. Name their column with --type COLUMN.")
        for name, by_events in {"enter": "first", "leave": "last"}.items():
            if self.actors is None and arguments[name] not in (None, by_events):
                raise InputError(f"Give --actors FILE with that column, or write --{name} {by_events}.")

    def _check_kind(self) -> None:
        if self.participants:
            if self.sender or self.receiver or self.two_mode or self.undirected is False:
                raise InputError("Participants have no sender, receiver or direction. Leave those out.")
            vars(self).update(sender=self.participants, receiver=self.participants, undirected=True)
        if self.duration and self.until:
            raise InputError("Give either --duration or --until, as each says when the events end.")
        if self.duration_unit and not self.duration:
            raise InputError("A unit of the durations needs their column. Name it with --duration COLUMN.")
        if self.hyperevents and (self.duration or self.until):
            raise InputError(
                "Hyperevents have no durations here. Leave those out, and weigh a count by their column, as in "
                "subset(2, weight='duration')."
            )
        if self.hyperevents and (self.explain_type or self.at_risk & {"active", "once"}):
            raise InputError(
                "A hyperevent is compared with every set of its size. Leave out --explain-type, and any risk set "
                "of active pairs or of those that occur once."
            )

    def of(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}


def _open(options: Options) -> Reading:
    """The table's rows that pass the filter, and the column for each role."""
    given, marks = options.of("time", *SIDES), options.of(*_ROLES)
    table = open_table(options.events, "event", Wanted(given), options.object, options.notation)
    if table.cells.empty:
        raise InputError(f"{table.source} has no events. It needs a header and one row for each event.")
    if options.history in ("groups", "none") and options.history not in table.columns:
        marks["history"] = None
    given, guess = guess_columns(table, given, set(marks.values()), options.order_only)
    role = "participants" if options.participants else None
    pair = {side: find_column(table, role or side, given[side]) for side in SIDES}
    of_ends = table.cells.columns.intersection([options.duration, options.until])
    timed = replace(table, cells=table.cells.drop(columns=of_ends)) if len(of_ends) else table
    parts = time_columns(timed, given["time"], options.order_only and of_ends.empty)
    time = " + ".join(parts) or None
    if len(parts) > 1:
        table = replace(table, cells=table.cells.assign(**{str(time): joined(table, parts)}))
    if len({time, *pair.values()}) < 3 - bool(options.participants):
        raise InputError(f"{table.source}: the time, the sender and the receiver need a column each.")
    table, used = (table, set()) if options.where is None else filter_rows(table, options.where)
    marks = {role: find_column(table, role, name) for role, name in marks.items() if name is not None}
    columns = {"time": time, **pair, **marks}
    unused = [column for column in table.columns if column not in {*used, *parts, *columns.values()}]
    if "(column 1)" in unused and table.text("(column 1)").is_unique:  # the row names of R and pandas
        unused.remove("(column 1)")
    return Reading(options, table, columns, unused, [*table.notes, *guess])


def _read_rows(reading: Reading) -> None:
    """Which rows are events, and what each says."""
    options, is_bound = reading.options, _without_actors(reading)
    bounds, reading.table = reading.table.keep(is_bound), reading.table.keep(~is_bound)
    reading.rows = _pairs(reading)
    reading.table = reading.table.keep(reading.table.cells.index.isin(reading.rows.index))
    for role in filter(reading.columns.get, (*MARKS, "event")):
        reading.rows[role] = _mark(reading.table, reading.columns[role], role)
    reading.amounts = _amounts(reading)
    reading.rows["time"] = _times(reading)
    if options.row_order is False and (first := times.before_tiny_steps(reading)) is not None:
        reading.notes.append("Times that only tiny steps part were made equal.")
        reading.rows["time"] = first
    if options.hyperevents:
        reading.rows = with_events(reading.rows, reading.table, reading.columns, bool(options.split))
    if options.history == "groups" and "history" not in reading.rows:
        reading.rows["history"] = (groups_of(reading.rows) + 1).astype(str)
    if options.duration or options.until:
        described = reading.table, reading.columns, reading.rows["time"], reading.clock, options
        reading.rows["until"], reading.duration_scale = read_ends(*described)
    origin = options.origin if reading.columns["time"] else 0
    for name, at in {"origin": origin, "start": options.start, "end": options.end}.items():
        reading.period[name] = None if at is None else reading.clock.read_one(at, f"--{name}")
    _offer_as_bounds(reading, bounds)


def _without_actors(reading: Reading) -> pd.Series:
    """The rows that may mark when observation began or ended, as the last of relevent's files does."""
    sender, receiver = (reading.table.text(reading.columns[side]) for side in SIDES)
    marks = sender == receiver
    marks &= sender.isin([name for name in sender[marks].unique() if name.casefold() in MISSING])
    if reading.options.drop_self_loops:
        marks &= (sender == "") | (sender.index == sender.index[-1])
    names = {*sender[~marks].unique(), *receiver[~marks].unique()} - {""}
    return marks & ~sender.isin(names) & (not marks.all())


def _pairs(reading: Reading) -> pd.DataFrame:
    """Each event's two different actors, under the number of the row that it comes from."""
    table, columns, options = reading.table, reading.columns, reading.options
    ends = pd.DataFrame({side: table.names(columns[side]) for side in SIDES})
    if split := options.split:
        lists = ends.map(lambda cell: names_in(cell, split))
        ends = (lists if options.participants else lists.explode("sender")).explode("receiver").astype(object)
        if not options.hyperevents:
            reading.notes.append(f"Split at {split!r}, the {len(lists):,} rows give {len(ends):,} events.")
    if options.participants:
        ends["sender"] = ends["receiver"].array
    for side in SIDES:
        table.refuse_missing(ends[side] == "", "participant" if options.participants else side, columns[side])
    if options.actors is None:
        pairs.refuse_non_actors(reading, ends)
    loops = (ends["sender"] == ends["receiver"]) & (not (options.two_mode or options.participants))
    if not options.drop_self_loops:
        remedy = (
            "Correct it, or pass --drop-self-loops to leave such events out. If senders and receivers are two "
            "sorts of actor that share their numbers or names, pass --risk-set two-mode."
        )
        table.refuse(loops, "is both sender and receiver, a self-loop", remedy, columns["sender"])
    if loops.all():
        raise InputError(f"{table.source} has only self-loops. Check the sender and receiver columns.")
    if loops.any():
        reading.notes.append(f"Self-loops left out: {loops.sum():,}.")
    return ends[~loops]


def _mark(table: Table, column: str, role: str) -> pd.Series:
    """The events' weights, types, histories or ids."""
    if role != "weight":
        labels = table.names(column)
        table.refuse_missing(labels.isin(["", "NA", "NaN"]), role, column)
        return labels
    weights = table.numbers(column)
    table.refuse_missing(weights.isna(), "weight", column)
    remedy = "A weight is 0 or more. For hostile and friendly events, make the sign their type."
    table.refuse(weights < 0, "is a negative weight", remedy, column)
    table.refuse(weights > 1e30, "is too large to be a weight", "Correct it.", column)
    return weights


def _amounts(reading: Reading) -> pd.DataFrame:
    """The columns that a term may take for its weights."""
    table, amounts = reading.table, {}
    for column in filter(None, [reading.columns.get("weight"), *reading.unused]):
        with suppress(InputError):
            if table.head().is_number(column).any():  # to pass over text quickly
                amounts[column] = table.numbers(column)
    return pd.DataFrame(amounts, table.cells.index)


def _times(reading: Reading) -> pd.Series | np.ndarray:
    """In the order of the rows, the events that were split from one row stay simultaneous."""
    rows, column, note = reading.rows, reading.columns["time"], reading.notes.append
    if column is None:
        note("There is no time column, so the events are taken in the order of the rows.")
        histories = np.asarray(rows.get("history", np.zeros(len(rows))))
        return pd.Series(rows.index).groupby(histories).rank(method="dense").to_numpy()
    values, clock = read_times(reading.table, column, reading.options.time_unit)
    if clock.form != "numbers":
        note(f"The times were read as {clock.form}.")
    elif reading.options.time_unit:
        note(f"The times are plain numbers, so they are taken to be {clock.unit}, and not rescaled.")
    if clock.day_begins:
        note(f"The times pass midnight, so those before {show(clock.day_begins)[:-7]} are on the next day.")
    elif clock.form == "clock times" and clock.notation.clock is None:
        note("They are taken to be hours and minutes. For minutes and seconds, add --clock mm:ss.")
    if reading.options.row_order:
        note("Tied events are taken in the order of their rows, which is reversed if the newest come first.")
    reading.clock = clock
    return values


def _offer_as_bounds(reading: Reading, bounds: Table) -> None:
    """Offer each row as a flag. Between events, such a row is an event that lacks its actors."""
    rows, columns = reading.rows, reading.columns
    labels = bounds.names(columns["history"]) if "history" in columns else None
    for row, cell in bounds.text(columns["time"] or columns["sender"]).items():
        own = rows["time"] if labels is None else rows["time"][rows["history"] == labels[row]]
        own, bound, is_last = own if len(own) else rows["time"], None, row > rows.index.max()
        with suppress(InputError):
            moment = reading.clock.read_one(cell, "")
            bound = "end" if moment >= own.max() else "origin" if moment <= own.min() else None
        if bound is None and not is_last:
            bounds.refuse_missing(pd.Series(True, [row]), "sender", columns["sender"])
        note = f"Row {row}{', the last,' if is_last else ''} has no actors and was left out."
        if bound is not None and reading.period[bound] is None and (labels is None or labels.nunique() == 1):
            note += f" If observation {'ended' if bound == 'end' else 'began'} then, add {flag(bound, cell)}."
        reading.notes.append(note)


def _keep_what_counts(reading: Reading) -> None:
    """The events up to the end. An undirected one that is listed in both directions counts once."""
    events, note = reading.rows, reading.notes.append
    start, end = reading.period["start"], reading.period["end"]
    if end is not None:
        if end < events["time"].min() or (start is not None and end <= start):
            raise InputError(f"The end is {show(end)}, which leaves no events. Choose a later --end.")
        note(f"Observation ends at {show(end)}. Later events left out: {(events['time'] > end).sum():,}.")
        events = events[events["time"] <= end]
    if start is not None:
        earlier = f"Earlier events, which only feed the statistics: {(events['time'] < start).sum():,}."
        note(f"Observation starts at {show(start)}. {earlier}")
    if not reading.options.two_mode:
        copies = _second_copies(events)
        reading.is_mirrored = bool(copies.any())
        if reading.is_mirrored and reading.options.undirected:
            note(f"The file lists events in both directions. Second copies left out: {copies.sum():,}.")
            events = events[~copies]
    reading.events = events


def _second_copies(rows: pd.DataFrame) -> np.ndarray:
    """One of each two rows that mirror each other, if the file lists most events in both directions."""
    # Where many events share a time, replies look like copies.
    needed = len(rows) * (0.7 if rows["time"].nunique() >= 0.4 * len(rows) else 0.95)
    if len(rows) < 10 or rows["time"].duplicated(keep=False).sum() < needed:
        return np.zeros(len(rows), bool)
    each = rows.drop(columns="weight", errors="ignore").reset_index(drop=True)
    each["copy"] = each.groupby(list(each)).cumcount()
    backward = (each["sender"] > each["receiver"]).to_numpy()
    each.loc[backward, SIDES] = each.loc[backward, SIDES[::-1]].to_numpy()
    again = each.duplicated(keep=False).to_numpy() & backward
    return again & (2 * again.sum() >= needed)


def _read_attributes(reading: Reading) -> None:
    """The actor file and the dyad file."""
    options, events, notation = reading.options, reading.events, reading.options.notation
    active = {*events["sender"].tolist(), *events["receiver"].tolist()}
    check_actor_count(reading.table.source, len(active))
    given = {"name": options.actor_name, **options.of("enter", "leave", "history")}
    pair = {side: reading.columns[side] for side in SIDES}
    if options.actors is not None:
        modes = pair if options.two_mode else {}
        reading.actors = read_actors(options.actors, active, given | modes, options.actors_object, notation)
    if options.dyads is not None:
        given, undirected = given | pair, options.undirected
        reading.dyads = read_dyads(options.dyads, active, undirected, given, options.dyads_object, notation)


def _check(reading: Reading) -> None:
    for check in pairs.CHECKS:
        check(reading)
    if reading.options.hyperevents:  # whose times are judged by a row of each
        reading.rows, reading.events = (
            each.drop_duplicates("event") for each in (reading.rows, reading.events)
        )
    for check in times.CHECKS:
        check(reading)


def _shown(columns: dict[str, Any]) -> dict[str, Any]:
    is_one = columns["sender"] == columns["receiver"]
    return {"participants" if is_one and role in SIDES else role: name for role, name in columns.items()}


def _event_data(reading: Reading) -> EventData:
    histories = reading.histories
    origins = {show(history.setting.clock.origin) for history in histories}
    period = {name: at if at is None else show(at) for name, at in reading.period.items() if name != "origin"}
    return EventData(
        history=histories[0],
        other_histories=tuple(histories[1:]),
        source=reading.table.source,
        origin=origins.pop() if len(origins) == 1 else "one for each history",
        time_unit=reading.clock.unit,
        actor_table=reading.actors,
        dyad_table=reading.dyads,
        columns=_shown(reading.columns),
        options=reading.options.recorded | period,
        order_only=reading.options.order_only,
        timed=reading.options.ordinal is False,
        notes=tuple(map(worded, (*reading.notes, *remarks(reading)))),
        doubts=tuple(absence.absent_actors(reading)),
    )


def as_event_data(
    events: Source | EventData, actors: int | Source | None, ordinal: bool | None, reading: dict[str, Any]
) -> EventData:
    if not isinstance(events, EventData):
        return read_events(events, actors, ordinal=ordinal, **reading)
    reading = reading | ({"ordinal": False} if ordinal is False and events.order_only else {})
    if actors is not None or reading:
        what = "the actors" if actors is not None else ", ".join(reading)
        raise InputError(f"These events have been read already. Pass {what} to read_events, not to fit.")
    return events


def check_simulated_actors(source: str, count: int) -> None:
    remedy = "A simulation computes the rate of every pair at every event, so give it fewer actors."
    check_limit(source, count, MAX_EXACT_ACTORS, "actors", remedy)


def without_events(
    actors: int | Source,
    *,
    undirected: bool = False,
    senders: Iterable[Any] | None = None,
    enter: str | None = None,
    leave: str | None = None,
    dyads: Source | None = None,
    types: Iterable[Any] = (),
    explain_type: bool = False,
    hyperevents: bool = False,
    unit: str = Clock().unit,
) -> EventData:
    if isinstance(actors, Integral):
        check_simulated_actors("The network", int(actors))
    table = read_actors(actors, set(), {"enter": enter, "leave": leave}, None, Notation())
    names, labels = set(table.names.iloc[:, 0]), in_order(set(map(as_name, types)))
    check_simulated_actors(table.source, len(names))
    if len(names) < 2:
        raise InputError(f"{table.source} has one actor, and an event takes two. Add more.")
    modes = [names]
    if senders is not None:
        sending = set(map(as_name, senders)) if isinstance(senders, Iterable) else set()
        for name in sending - names:
            check_choice("sender", name, in_order(names))
        if undirected or not all(modes := [sending, names - sending]):
            raise InputError("Two modes need directed events, and `senders` must list some actors, not all.")
    if explain_type and labels.empty:
        raise InputError("explain_type needs the types' names. Give them, as in types=['chat', 'work'].")
    kinds: dict[str, Any] = {"types": tuple(labels), "explain_type": explain_type, "hyperevents": hyperevents}
    setting = Setting(undirected, **kinds, clock=Clock(unit=unit))
    ties = None if dyads is None else read_dyads(dyads, names, undirected, {}, None, Notation())
    history = empty_history(setting, modes, table, ties)
    return EventData(
        history=history, source=table.source, origin="0", time_unit=unit, actor_table=table, dyad_table=ties
    )
