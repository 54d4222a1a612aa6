"""The cells of the event table: which rows are events, and what each says.

From a file or a DataFrame to a checked history.

Actors and their risk set with no events yet, for a simulation to fill.
"""

from collections.abc import Iterable
from contextlib import suppress
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from remcompanion.data import doubts as shape
from remcompanion.data import doubts as timing
from remcompanion.data import table as limits
from remcompanion.data.assemble import Assembly, empty_history, one_pair_each, several_in_a_cell
from remcompanion.data.attributes import check_actor_count, read_actors, read_dyads
from remcompanion.data.columns import Wanted, find_column, guess_columns, is_unnamed
from remcompanion.data.doubts import doubt_time_column, time_column
from remcompanion.data.files import Source, open_table
from remcompanion.data.history import EventData, History, Setting
from remcompanion.data.table import (
    MISSING,
    Notation,
    Remarks,
    Table,
    clean,
    flag,
    in_order,
    look_alikes,
    one_spelling,
    quote,
    read_names,
    read_numbers,
    some_of,
    stands_for_missing,
)
from remcompanion.data.times import CLOCKS, DATE_ORDERS, Clock, check_unit, is_sorted, read_times, show
from remcompanion.data.where import filter_rows
from remcompanion.errors import InputError, check_choice


def without_actors(table: Table, pair: tuple[str, str], drop_self_loops: bool) -> pd.Series:
    """The rows that may mark when observation began or ended, as the last of relevent's files does."""
    sender, receiver = (table.text(column) for column in pair)
    marks = sender == receiver
    marks &= sender.isin([name for name in sender[marks].unique() if name.casefold() in MISSING])
    if not marks.any():
        return marks
    if drop_self_loops:
        marks &= (sender == "") | (sender.index == sender.index[-1])
    names = {*sender[~marks], *receiver[~marks]} - {""}
    return marks & ~sender.isin(names) & (not marks.all())


def check_bounds(
    bounds: Table,
    columns: dict[str, Any],
    rows: pd.DataFrame,
    clock: Clock,
    period: dict[str, Any],
    said: Remarks,
) -> None:
    """Offer each as a flag that `period` lacks. Between events, such a row is an event that lacks its actors."""
    labels = read_names(bounds, columns["history"]) if "history" in columns else None
    for row, cell in bounds.text(columns["time"] or columns["sender"]).items():
        own = rows["time"] if labels is None else rows["time"][rows["history"] == labels[row]]
        times, bound, offer = own if len(own) else rows["time"], None, ""
        with suppress(InputError):
            moment = clock.read_one(cell, "")
            bound = "end" if moment >= times.max() else "origin" if moment <= times.min() else None
        if bound is None and row < rows.index.max():
            bounds.refuse_missing(pd.Series(True, [row]), "sender", columns["sender"])
        if bound is not None and period[bound] is None and (labels is None or labels.nunique() == 1):
            offer = f" If observation {'ended' if bound == 'end' else 'began'} then, add {flag(bound, cell)}."
        said.note(
            f"Row {row}{', the last,' * bool(row > rows.index.max())} has no actors and was left out.{offer}"
        )


def unused_columns(table: Table, used: set[str | None]) -> list[str]:
    """All but the row names that R and pandas write."""
    return [
        column
        for column in table.columns
        if column not in used and not (column == "(column 1)" and table.text(column).is_unique)
    ]


def checked_events(
    table: Table,
    pair: tuple[str, str],
    split: str | None,
    drop_self_loops: bool,
    two_modes: bool,
    said: Remarks,
) -> tuple[Table, pd.DataFrame]:
    """The rows that are events between two different actors, and those actors' names."""
    names = pd.DataFrame({"sender": read_names(table, pair[0]), "receiver": read_names(table, pair[1])})
    if split is not None:
        names = one_pair_each(table, pair, split)
        said.note(f"Split at {split!r}, the {len(table.cells):,} rows give {len(names):,} events.")
    for role, column in zip(names, pair, strict=True):
        table.refuse_missing(names[role] == "", role, column)
    loops = (names["sender"] == names["receiver"]) & (not two_modes)
    if not drop_self_loops:
        remedy = (
            "Correct it, or pass --drop-self-loops to leave such events out. If senders and receivers are two "
            "sorts of actor that share their numbers or names, pass --risk-set two-mode."
        )
        table.refuse(loops, "is both sender and receiver, a self-loop", remedy, pair[0])
    if loops.all():
        raise InputError(f"{table.source} has only self-loops. Check the sender and receiver columns.")
    if loops.any():
        said.note(f"Self-loops left out: {loops.sum():,}.")
    names = names[~loops]
    return table.keep(table.cells.index.isin(names.index)), names


def second_copies(rows: pd.DataFrame) -> np.ndarray:
    """One of each two rows that mirror each other, if the file lists most events in both directions."""
    # Where many events share a time, replies look like copies.
    needed = len(rows) * (0.7 if rows["time"].nunique() >= 0.4 * len(rows) else 0.95)
    if len(rows) < 10 or rows["time"].duplicated(keep=False).sum() < needed:
        return np.zeros(len(rows), bool)
    forward = rows["sender"] < rows["receiver"]
    pairs = rows.assign(
        sender=rows["sender"].where(forward, rows["receiver"]),
        receiver=rows["receiver"].where(forward, rows["sender"]),
    ).drop(columns="weight", errors="ignore")
    pairs = pairs.reset_index(drop=True).assign(forward=forward.to_numpy())
    pairs["copy"] = pairs.groupby(list(pairs)).cumcount()
    again = pairs.drop(columns="forward").duplicated(keep=False).to_numpy() & ~forward.to_numpy()
    return again & (2 * again.sum() >= needed)


def read_mark(table: Table, column: str, role: str, decimal: str | None) -> pd.Series:
    """The events' weights, types or histories."""
    if role != "weight":
        labels = read_names(table, column)
        table.refuse_missing(labels.isin(["", "NA", "NaN"]), role, column)
        return labels
    weights = read_numbers(table, column)
    table.refuse_missing(weights.isna(), "weight", column)
    remedy = "A weight is 0 or more. For hostile and friendly events, give the sign a column, and use --type."
    table.refuse(weights < 0, "is a negative weight", remedy, column)
    table.refuse(weights > 1e30, "is too large to be a weight", "Correct it.", column)
    return weights


def doubtful_names(
    table: Table, rows: pd.DataFrame, columns: dict[str, str | None], active: set[str]
) -> list[str]:
    """Without an actor file, a name such as NA may stand for a missing one."""
    doubtful = in_order(filter(stands_for_missing, active))
    if len(doubtful) and all(map(str.isdecimal, active.difference(doubtful))):
        remedy = (
            "Fill it in or delete the row. If it is an actor's name, list it in an actor file (--actors)."
        )
        for role in ("sender", "receiver"):
            table.refuse(
                rows[role].isin(doubtful), "looks missing among numbered actors", remedy, columns[role]
            )
    return [f"{quote(name)} was read as an actor's name, not as a missing value." for name in doubtful]


def remarks(histories: list[History], unused: list[str]) -> list[str]:
    """What is allowed, but often a slip."""
    events = pd.concat([history.to_frame() for history in histories])
    alike = look_alikes(name for history in histories for name in history.actors.index.tolist())
    types = look_alikes(histories[0].setting.types)
    labels = look_alikes(str(history.setting.label) for history in histories)
    tied = events[events.duplicated(events.columns.intersection(["time", "history"]), keep=False)]
    repeated = tied.drop(columns="weight", errors="ignore").duplicated().sum()
    found = {
        f"These types look alike, and are different: {some_of(types)}.": len(types),
        f"These histories' names look alike, and are different: {some_of(labels)}.": len(labels),
        f"These names look alike, and are different actors: {some_of(alike)}.": len(alike),
        f"{len(tied):,} events share their time with another, and count as simultaneous.": len(tied),
        f"Rows that repeat another's time, sender and receiver, and count as events: {repeated:,}.": repeated,
        f"These columns are not used: {some_of(unused, 30)}. See --weight, --type, --history and --where.": unused,
    }
    return [remark for remark, applies in found.items() if applies]


RISK_SETS = ("all", "active", "two-mode")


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
    ordinal: bool = False,
    undirected: bool = False,
    risk_set: str = "all",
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
) -> EventData:
    """Read and check an event history, and its actors' attributes, from files or DataFrames.

    Each keyword does what [the flag of that name](your-data.md) does.

    Args:
        events: A DataFrame, or the path of a text, Excel, Parquet, Stata or R file, with a row for each event.
        actors: As for `fit`.
        time: The column of times, if it has no usual name.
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
        ordinal: Only the order of the events will be modelled, so a table without times is accepted.
        undirected: A pair has no order.
        risk_set: `"all"` pairs, the `"active"` ones that ever occur, or `"two-mode"` for senders × receivers.
        enter: The column of the actors' table that says from when each is at risk.
        leave: The column that says until when.
        dyads: A DataFrame or a path, with `sender`, `receiver` and a column for each attribute of a pair.
        dyads_object: The R object or the sheet with those.
        weight: The column that says what an event counts for in later statistics.
        type: The column of the events' types.
        explain_type: Model the type too: each pair is at risk once for each type.
        start: Earlier events only feed the statistics.
        end: The wait up to this time counts, and later events are left out.
        history: The column that tells separate histories apart, such as meetings. They share the coefficients.
        where: Keeps some rows, such as `"kind == 'call'"`.
        split: What stands between several actors in one cell, such as `";"`. Each gets an event.
        clock: `"hh:mm"` or `"mm:ss"`, for times such as 12:30.

    Returns:
        An `EventData`.
    """
    time_unit = check_unit(time_unit)
    writing = {
        "date order": (date_order, DATE_ORDERS),
        "decimal mark": (decimal, ".,"),
        "clock": (clock, CLOCKS),
    }
    for what, (value, choices) in writing.items():
        if value is not None:
            check_choice(what, value, choices)
    if split is not None and not (isinstance(split, str) and split):
        raise InputError('--split needs the text that stands between two actors, as in --split ";".')
    check_choice("risk set", risk_set, RISK_SETS)
    _check_together(
        undirected, risk_set, explain_type and type is None, actors is None and bool(enter or leave)
    )
    given = {"time": time, "sender": sender, "receiver": receiver}
    table = open_table(
        events, "event", Wanted(given), object, notation := Notation(date_order, decimal, clock)
    )
    if table.cells.empty:
        raise InputError(f"{table.source} has no events. It needs a header and one row for each event.")
    said, used = Remarks(list(table.notes)), set[str | None]()
    given, notes = guess_columns(table, given, {weight, type, history}, ordinal)
    said.note(*notes)
    if where is not None:
        n_notes = len(table.notes)
        table, filtered = filter_rows(table, where)
        said.note(*table.notes[n_notes:])
        used |= filtered
    pair = find_column(table, "sender", given["sender"]), find_column(table, "receiver", given["receiver"])
    table, timed_by = time_column(table, given["time"], ordinal)
    if len({*pair, timed_by}) < 3:
        raise InputError(f"{table.source}: the time, the sender and the receiver need a column each.")
    named = {"weight": weight, "type": type, "history": history}
    marks = {role: find_column(table, role, name) for role, name in named.items() if name is not None}
    columns = {"time": timed_by, "sender": pair[0], "receiver": pair[1], **marks}
    unused = unused_columns(table, used | set(columns.values()))
    bounds = table.keep(is_bound := without_actors(table, pair, drop_self_loops))
    table, rows = checked_events(
        table.keep(~is_bound), pair, split, drop_self_loops, risk_set == "two-mode", said
    )
    for role, column in marks.items():
        rows[role] = read_mark(table, column, role, decimal)
    if timed_by is None:
        said.note("There is no time column, so the events are taken in the order of the rows.")
        rows["time"], timer = _row_order(rows), Clock(unit="events")
    else:
        times = read_times(table, timed_by, time_unit)
        rows["time"], timer = times
        if time is None and is_unnamed(timed_by) and timer.form == "numbers" and not is_sorted(times.values):
            said.doubt(
                f"Column {timed_by} was taken for the time, but it has no name and is not in order, so it may be a "
                f"weight or a count. If it is the time, say so with --time {timed_by}."
            )
        said.note(*_how_read(timer.form, time_unit))
        doubt_time_column(
            table, timed_by, times, unused, rows, said, is_given=time is not None, ordinal=ordinal
        )
        timing.doubt_writing(times.values, timer, table.text(timed_by)[times.values.idxmax()], said)
        said.doubt(timing.restart_doubt(table, rows, unused, timer))
    period = {"origin": origin if timed_by else 0, "start": start, "end": end}
    moments = {name: None if at is None else timer.read_one(at, f"--{name}") for name, at in period.items()}
    said.doubt(timing.zone_doubt(timer, period))
    check_bounds(bounds, columns, rows, timer, period, said)
    rows = _within(rows, moments["start"], moments["end"], said.notes)
    active = {*rows["sender"].tolist(), *rows["receiver"].tolist()}
    check_actor_count(table.source, len(active))
    if risk_set != "two-mode":
        rows = _checked_direction(rows, undirected, table, said)
    actor_table = dyad_table = None
    if actors is None:
        said.note(*doubtful_names(table, rows, columns, active))
        said.doubt(several_in_a_cell([*rows["receiver"], *rows["sender"]], active))
    else:
        roles = {"enter": enter, "leave": leave, "history": history}
        modes = {"sender": pair[0], "receiver": pair[1]} if risk_set == "two-mode" else None
        actor_table = read_actors(actors, active, actors_object, actor_name, notation, **roles, modes=modes)
    if dyads is not None:
        dyad_table = read_dyads(dyads, undirected, dyads_object, notation, pair, history)
    types = in_order(set(rows.get("type", ())))
    if type is not None:
        rows["type"] = types.get_indexer(rows["type"])
    setting = Setting(bool(undirected), types=tuple(types), explain_type=bool(explain_type), clock=timer)
    assembly = Assembly(table, columns, setting, risk_set, actor_table, dyad_table, **moments)
    parts = {} if history is None else dict(iter(rows.groupby("history")))
    histories = [assembly.history(parts[label], label) for label in in_order(parts)] or [
        assembly.history(rows, None)
    ]
    options = {
        "object": object,
        "actors_object": actors_object,
        "actor_name": actor_name,
        "date_order": date_order,
        "decimal": decimal,
        "drop_self_loops": drop_self_loops,
        "undirected": undirected,
        "risk_set": risk_set,
        "enter": enter,
        "leave": leave,
        "dyads_object": dyads_object,
        "explain_type": explain_type,
        "where": where,
        "split": split,
        "clock": clock,
        **{name: None if moments[name] is None else show(moments[name]) for name in ("start", "end")},
    }
    said.note(*assembly.remarks(histories), *remarks(histories, unused))
    said.doubt(timing.gap_doubt(histories), of_waits=True)
    for stated, leaving in ((enter, False), (leave, True)):
        said.doubt(shape.absence_doubt(histories, leaving) if stated is None else None)
    origins = {show(each.setting.clock.origin) for each in histories}
    return EventData(
        histories[0],
        table.source,
        columns,
        origins.pop() if len(origins) == 1 else "one for each history",
        timer.unit,
        options,
        ordinal,
        tuple(said.notes),
        actor_table,
        dyad_table,
        tuple(histories[1:]),
        tuple(said.doubts),
    )


def as_event_data(
    events: Source | EventData, actors: int | Source | None, ordinal: bool, reading: dict[str, Any]
) -> EventData:
    if not isinstance(events, EventData):
        return read_events(events, actors, ordinal=ordinal, **reading)
    if actors is not None or reading:
        what = "the actors" if actors is not None else ", ".join(reading)
        raise InputError(f"These events have been read already. Pass {what} to read_events, not to fit.")
    return events


def _check_together(undirected: bool, risk_set: str, lacks_types: bool, lacks_actors: bool) -> None:
    if undirected and risk_set == "two-mode":
        raise InputError("In two modes an event goes from the one to the other. Leave out --undirected.")
    if lacks_types:
        raise InputError("--explain-type needs the events' types. Name their column with --type COLUMN.")
    if lacks_actors:
        raise InputError("--enter and --leave name columns of the actor file. Give one with --actors FILE.")


def _row_order(rows: pd.DataFrame) -> np.ndarray:
    """The events that were split from one row stay simultaneous."""
    histories = rows["history"].to_numpy() if "history" in rows else np.zeros(len(rows))
    return pd.Series(rows.index).groupby(histories).rank(method="dense").to_numpy()


def _how_read(form: str, unit: str | None) -> list[str]:
    if form != "numbers":
        return [f"The times were read as {form}."]
    return [f"The times are plain numbers, so they are taken to be {unit}, and not rescaled."] * bool(unit)


def _checked_direction(rows: pd.DataFrame, undirected: bool, table: Table, said: Remarks) -> pd.DataFrame:
    copies = second_copies(rows)
    if undirected and copies.any():
        said.note(f"The file lists events in both directions. Second copies left out: {copies.sum():,}.")
        return rows[~copies].copy()
    if copies.any():
        said.doubt(
            "These look like undirected events: they are listed in both directions, and so count twice. If they "
            "have no direction, add --undirected, which counts each once."
        )
    else:
        said.doubt(shape.direction_doubt(rows, undirected, table.first_comment))
    return rows


def _within(rows: pd.DataFrame, start: Any, end: Any, notes: list[str]) -> pd.DataFrame:
    if end is not None:
        if end < rows["time"].min() or (start is not None and end <= start):
            raise InputError(f"--end is {show(end)}, which leaves no events. Choose a later one.")
        notes.append(
            f"Observation ends at {show(end)}. Later events left out: {(rows['time'] > end).sum():,}."
        )
        rows = rows[rows["time"] <= end].copy()
    if start is not None:
        earlier = f"{(rows['time'] < start).sum():,}"
        notes.append(
            f"Observation starts at {show(start)}. Earlier events, which only feed the statistics: {earlier}."
        )
    return rows


def check_simulated_actors(source: str, count: int) -> None:
    remedy = "A simulation computes the rate of every pair at every event, so give it fewer actors."
    limits.check_limit(source, count, limits.MAX_EXACT_ACTORS, "actors", remedy)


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
    unit: str = Clock().unit,
) -> EventData:
    if isinstance(actors, Integral):
        check_simulated_actors("The network", int(actors))
    table = read_actors(actors, set(), enter=enter, leave=leave)
    modes, labels = [set(table.names.iloc[:, 0])], in_order({one_spelling(clean(label)) for label in types})
    check_simulated_actors(table.source, len(modes[0]))
    if len(modes[0]) < 2:
        raise InputError(f"{table.source} has one actor, and an event takes two. Add more.")
    if senders is not None:
        sending = {one_spelling(clean(name)) for name in (senders if isinstance(senders, Iterable) else ())}
        for name in sending - modes[0]:
            check_choice("sender", name, in_order(modes[0]))
        if undirected or not all(modes := [sending, modes[0] - sending]):
            raise InputError(
                "Two modes need directed events, and `senders` must list some of the actors, not all."
            )
    if explain_type and labels.empty:
        raise InputError(
            "explain_type needs the names of the types. Give them, as in types=['chat', 'work']."
        )
    setting = Setting(undirected, types=tuple(labels), explain_type=explain_type, clock=Clock(unit=unit))
    pairs = None if dyads is None else read_dyads(dyads, undirected)
    return EventData(
        empty_history(setting, modes, table, pairs), table.source, {}, "0", unit, {}, False, (), table, pairs
    )
