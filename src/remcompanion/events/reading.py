"""From a file or a DataFrame to a checked history, with a record of how it was read."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from remcompanion.errors import InputError, check_choice
from remcompanion.events.actors import check_actor_count, read_actors
from remcompanion.events.assembling import Assembly
from remcompanion.events.columns import candidates, find_column
from remcompanion.events.dates import DATE_ORDERS
from remcompanion.events.dyads import read_dyads
from remcompanion.events.event_rows import (
    checked_events,
    doubtful_names,
    read_labels,
    read_weights,
    remarks,
    time_column,
)
from remcompanion.events.files import Source, open_table
from remcompanion.events.filtering import Filter
from remcompanion.events.history import History, Setting
from remcompanion.events.listing import Listing
from remcompanion.events.names import in_order
from remcompanion.events.table import Table
from remcompanion.events.times import Clock, check_unit, make_clock, read_times, show

RISK_SETS = ("all", "active", "two-mode")


@dataclass(frozen=True, eq=False)
class EventData:
    """An `EventData` is a checked history with its actors, which `fit` takes as it is.

    Attributes:
        source: The file that the events came from.
        origin: When observation began, as text.
        time_unit: The unit of `time`, as text.
        notes: Remarks on how the files were read.
    """

    history: History
    source: str
    columns: dict[str, str | None]
    origin: str
    time_unit: str
    options: dict[str, Any]
    order_only: bool
    notes: tuple[str, ...]
    actor_table: Listing | None
    dyad_table: Listing | None = None
    other_histories: tuple[History, ...] = ()

    @property
    def histories(self) -> tuple[History, ...]:
        return self.history, *self.other_histories

    @property
    def events(self) -> pd.DataFrame:
        """A DataFrame of `time` since the origin, `sender` and `receiver`, in order.

        It also has `weight`, `type` and `history`, where those were read.
        """
        return pd.concat([history.to_frame() for history in self.histories], ignore_index=True)

    @property
    def actors(self) -> pd.DataFrame:
        """A DataFrame of attributes, indexed by the names of the actors at risk. Each has its first value."""
        every = pd.concat([history.actors for history in self.histories])
        return every[~every.index.duplicated()]

    def __str__(self) -> str:
        setting, count = self.history.setting, sum(map(len, self.histories))
        events = f"{count:,} {'undirected ' * setting.undirected}events among {len(self.actors):,} actors"
        if setting.n_senders is not None:
            senders, receivers = self.events[["sender", "receiver"]].nunique()
            events = f"{count:,} events from {senders:,} senders to {receivers:,} receivers"
        if self.other_histories:
            events += f", in {len(self.histories):,} histories"
        columns = ", ".join(f"{role} = {name}" for role, name in self.columns.items() if name)
        clock = f"Time origin: {self.origin}. Time unit: {self.time_unit}."
        return "\n".join([f"{self.source}: {events}.", f"Columns: {columns}.", clock, *self.notes])

    __repr__ = __str__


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
) -> EventData:
    """Read and check an event history, and its actors' attributes, from files or DataFrames.

    Each keyword does what [the flag of that name](your-data.md) does.

    Args:
        events: A DataFrame, or the path of a text, Excel, Parquet or R file, with a row for each event.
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

    Returns:
        An `EventData`.
    """
    time_unit = check_unit(time_unit)
    for what, value, choices in (("date order", date_order, DATE_ORDERS), ("decimal mark", decimal, ".,")):
        if value is not None:
            check_choice(what, value, choices)
    check_choice("risk set", risk_set, RISK_SETS)
    _check_together(
        undirected, risk_set, explain_type and type is None, actors is None and bool(enter or leave)
    )
    given = {"time": time, "sender": sender, "receiver": receiver}

    def score(header: Sequence[str]) -> int:
        return sum(bool(candidates(header, role, name)) for role, name in given.items())

    table = open_table(events, "event", score, object, "--object")
    if table.cells.empty:
        raise InputError(f"{table.source} has no events. It needs a header and one row for each event.")
    notes = list(table.notes)
    if where is not None:
        table = (row_filter := Filter(table, date_order, decimal)).apply(where)
        notes += row_filter.notes
    pair = find_column(table, "sender", sender), find_column(table, "receiver", receiver)
    table, timed_by = time_column(table, time, ordinal)
    if len({*pair, timed_by}) < 3:
        raise InputError(f"{table.source}: the time, the sender and the receiver need a column each.")
    named = {"weight": weight, "type": type, "history": history}
    marks = {role: find_column(table, role, name) for role, name in named.items() if name is not None}
    columns = {"time": timed_by, "sender": pair[0], "receiver": pair[1], **marks}
    table, rows = checked_events(table, pair, drop_self_loops, risk_set == "two-mode", notes)
    for role, column in marks.items():
        rows[role] = (
            read_weights(table, column, decimal) if role == "weight" else read_labels(table, column, role)
        )
    rows["time"], clock = _times(table, rows, timed_by, time_unit, date_order, decimal, notes)
    period = {"origin": origin if timed_by else 0, "start": start, "end": end}
    moments = {name: None if at is None else clock.read_one(at, f"--{name}") for name, at in period.items()}
    rows = _within(rows, moments["start"], moments["end"], notes)
    active = {*rows["sender"], *rows["receiver"]}
    check_actor_count(table.source, len(active))
    actor_table = dyad_table = None
    if actors is None:
        notes += doubtful_names(table, rows, columns, active)
    else:
        roles = {"enter": enter, "leave": leave, "history": history}
        modes = {"sender": pair[0], "receiver": pair[1]} if risk_set == "two-mode" else None
        actor_table = read_actors(actors, active, actors_object, actor_name, decimal, **roles, modes=modes)
    if dyads is not None:
        dyad_table = read_dyads(dyads, undirected, dyads_object, decimal, pair, history)
    types = in_order(set(rows.get("type", ())))
    if type is not None:
        rows["type"] = types.get_indexer(rows["type"])
    setting = Setting(bool(undirected), types=tuple(types), explain_type=bool(explain_type), clock=clock)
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
        **{name: None if moments[name] is None else show(moments[name]) for name in ("start", "end")},
    }
    notes += assembly.remarks(histories) + remarks(histories, table, columns)
    origins = {show(each.setting.clock.origin) for each in histories}
    return EventData(
        histories[0],
        table.source,
        columns,
        origins.pop() if len(origins) == 1 else "one for each history",
        clock.unit,
        options,
        ordinal,
        tuple(notes),
        actor_table,
        dyad_table,
        tuple(histories[1:]),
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


def _times(
    table: Table,
    rows: pd.DataFrame,
    column: str | None,
    unit: str | None,
    date_order: str | None,
    decimal: str | None,
    notes: list[str],
) -> tuple[pd.Series, Clock]:
    """The times as written, and their clock, which has the first event as its origin for now."""
    if column is None:
        notes.append("There is no time column, so the events are taken in the order of the rows.")
        return rows.groupby(rows.get("history", np.zeros(len(rows)))).cumcount() + 1.0, Clock(unit="events")
    times = read_times(table, column, date_order, decimal)
    if times.form != "numbers":
        notes.append(f"The times were read as {times.form}.")
    elif unit is not None:
        notes.append(f"The times are plain numbers, so they are taken to be {unit}, and not rescaled.")
    return times.values, make_clock(times, unit, decimal, date_order)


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
