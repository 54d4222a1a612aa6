"""From checked rows to a `History`: its period, its actors, when each is at risk, and their attributes."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from scipy import sparse

from remcompanion.data.attributes import Listing, is_indicator
from remcompanion.data.durations import without_overlaps
from remcompanion.data.history import DURATION, Changes, History, Setting
from remcompanion.data.hyperevents import as_hyperevents
from remcompanion.data.table import Table, flag, in_order, one_spelling, quote
from remcompanion.data.times import Clock, default_origin, show
from remcompanion.errors import InputError, nearest

SIDES, MARKS = ["sender", "receiver"], ("weight", "type", "history")


@dataclass(eq=False)
class Reading:
    """An event file on its way to a history. Each stage of `read_events` fills in its part."""

    options: SimpleNamespace
    table: Table
    columns: dict[str, Any]  # by role; the time's is None where the rows give the order
    unused: list[str]
    notes: list[str]
    rows: pd.DataFrame = field(init=False)  # the file's events by row number, with a column for each role
    events: pd.DataFrame = field(init=False)  # those of them that count
    amounts: pd.DataFrame = field(init=False)  # the unused columns that hold numbers
    clock: Clock = Clock(unit="events")
    duration_scale: float = 1.0  # the time unit, in that of the durations
    period: dict[str, Any] = field(default_factory=dict)  # origin, start and end: like the times, or None
    is_mirrored: bool = False  # whether the file lists its events in both directions
    actors: Listing | None = None
    dyads: Listing | None = None
    histories: list[History] = field(init=False)

    def ask(self, question: str) -> NoReturn:
        raise InputError(f"{self.table.source}: {question}")

    def where(self, kept: str) -> str:
        """A flag that adds to any filter. A shell would run what is in backticks, and few names need them."""
        kept = re.sub(r"`([^\W\d][\w +.]*)`", r"\1", kept)
        return flag("where", kept if self.options.where is None else f"({self.options.where}) and {kept}")

    @property
    def how_to_name_a_mode(self) -> str:
        sender, receiver = self.columns["sender"], self.columns["receiver"]
        return f"If the actor file describes one mode, call its column of names {sender!r} or {receiver!r}."


def assemble(reading: Reading) -> list[History]:
    events, options = reading.events, reading.options
    types = tuple(in_order(set(events.get("type", ()))))
    setting = Setting(bool(options.undirected), types=types, explain_type=bool(options.explain_type))
    setting = replace(setting, once="once" in options.at_risk)
    setting = replace(setting, hyperevents=options.hyperevents, lasting="until" in events)
    if "history" not in events:
        return [_history(reading, events, setting)]
    parts = dict(iter(events.groupby("history")))
    return [_history(reading, parts[label], replace(setting, label=label)) for label in in_order(parts)]


def groups_of(events: pd.DataFrame) -> np.ndarray:
    """[event] the number of its group, of actors who are linked by events and never mix with others."""
    codes, names = pd.factorize(events[SIDES].to_numpy().ravel())
    graph = sparse.coo_array((np.ones(len(events)), (codes[::2], codes[1::2])), (len(names), len(names)))
    return sparse.csgraph.connected_components(graph, directed=False)[1][codes[::2]]


def _history(reading: Reading, events: pd.DataFrame, setting: Setting) -> History:
    setting = _with_period(reading, events["time"], setting)
    history = empty_history(setting, _modes(reading, events, setting.label), reading.actors, reading.dyads)
    sender, receiver = _positions(history, events["sender"], events["receiver"])
    columns: dict[str, Any] = {
        "time": setting.clock.elapsed(events["time"]),
        "sender": sender,
        "receiver": receiver,
    }
    if reading.options.row_order:
        columns["time"] = _in_row_order(columns["time"], events.index)
    if setting.lasting:
        columns["until"] = np.maximum(setting.clock.elapsed(events["until"]), columns["time"])
    if reading.options.enter or reading.options.leave:
        spells = _spells(reading, history, pd.DataFrame(columns, events.index))
        history = replace(history, setting=replace(history.setting, spells=spells))
    pair = pd.Series(sender * history.n_actors + receiver, events.index)
    if setting.once:
        remedy = "With --risk-set once, keep only the first event of each pair."
        reading.table.refuse(pair.duplicated(), "this pair is in an earlier row too", remedy)
    marks = {"weight": events["weight"].to_numpy()} if "weight" in events else {}
    if "type" in events:
        marks["type"] = pd.Index(setting.types).get_indexer(events["type"])
    order = np.lexsort((*marks.values(), receiver, sender, columns["time"]))
    active = np.unique(pair) if "active" in reading.options.at_risk else None
    columns = {role: values[order] for role, values in (columns | marks).items()}
    columns["amounts"] = reading.amounts.loc[events.index[order]]
    history = replace(history, **columns, setting=replace(history.setting, active=active))
    if setting.lasting:
        names = [*{DURATION, reading.columns.get(DURATION, DURATION)}]
        return without_overlaps(history, names, reading.duration_scale)
    return as_hyperevents(history, events["event"].to_numpy()[order]) if setting.hyperevents else history


def _in_row_order(time: np.ndarray, rows: pd.Index) -> np.ndarray:
    """Ties are broken in the last digits, so that dates still serve for entry, memory and the period."""
    is_oldest_first = np.sign(np.diff(time)).sum() >= 0
    place = pd.Series(rows).groupby(time).rank("dense", ascending=is_oldest_first) - 1
    return time + place.to_numpy() * np.spacing(2 * time.max())


def _with_period(reading: Reading, times: pd.Series, setting: Setting) -> Setting:
    origin, start, end = reading.period.values()
    if origin is None:
        origin = default_origin(times)
        if start is not None:  # one of several histories may begin later
            origin, start = (origin, max(origin, start)) if setting.label else (min(origin, start), start)
    cause = f"is before the origin {show(origin)}"
    reading.table.refuse(times < origin, cause, "Choose an earlier --origin.", reading.columns["time"])
    if start is not None and not origin <= start <= times.max():
        which = "" if setting.label is None else f" of the history {setting.label!r}"
        raise InputError(
            f"The start must lie between the origin, {show(origin)}, and the last event{which}, at "
            f"{show(times.max())}. It is {show(start)}."
        )
    clock = reading.clock._replace(origin=origin)
    start, end = (None if at is None else clock.since_origin(at) for at in (start, end))
    return replace(setting, clock=clock, start=start, end=end)


def _modes(reading: Reading, events: pd.DataFrame, label: str | None) -> list[set[str]]:
    """The actors, or the senders and the receivers. An actor file must list those of the events."""
    modes, actors = [set(events[side].tolist()) for side in SIDES], reading.actors
    two_modes = reading.options.two_mode
    if actors is None:
        return modes if two_modes else [set.union(*modes)]
    listed = set(actors.names.iloc[:, 0][actors.rows_of(label)].tolist())
    sides, advice = [side for side in SIDES if side in actors.roles] or SIDES, ""
    if two_modes and sides == SIDES:  # the file may still describe one mode alone
        unlisted = [len(mode - listed) / len(mode) for mode in modes]
        sides = [SIDES[1 - np.argmax(unlisted)]] if max(unlisted) > 0.5 else SIDES
        advice = f" {reading.how_to_name_a_mode}"
    for side in sides:
        if (absent := ~events[side].isin(listed)).any():
            names = events[side][absent]
            hint = f": the nearest is {nearest(names.iloc[0], sorted(listed))!r}" if listed else ""
            cause = f"is not among the actors of {actors.source}" + (f" for {label!r}" if label else "")
            remedy = several_in_a_cell(reading, names, listed) or f"Add it, or correct it{hint}.{advice}"
            reading.table.refuse(absent, cause, remedy, reading.columns[side])
    return modes if two_modes else [set.union(*modes) if reading.options.history == "groups" else listed]


def _spells(reading: Reading, history: History, events: pd.DataFrame) -> pd.DataFrame:
    """When each actor is at risk, by the actor file or by its events. An event's actors must be there."""
    spells, end = history.setting.spells, history.setting.end
    events = events.assign(until=events.get("until", events["time"]).clip(upper=end))
    seen = events.melt(["time", "until"], SIDES).groupby("value")
    if spells is None:
        spells = pd.DataFrame({"actor": range(history.n_actors), "enter": -np.inf, "leave": np.inf})
    for role, limit, never in (
        ("enter", seen["time"].min(), np.inf),
        ("leave", seen["until"].max(), -np.inf),
    ):
        if getattr(reading.options, role) and not (reading.actors and role in reading.actors.roles):
            spells[role] = spells["actor"].map(limit).fillna(never)
    if reading.options.row_order:  # whoever leaves on a day is there for all of its events
        spells["leave"] += len(events) * np.spacing(2 * events["time"].max())
    for side in SIDES:
        own = events.assign(event=range(len(events)), actor=events[side]).merge(spells)
        present = ((own["enter"] <= own["time"]) & (own["until"] <= own["leave"])).groupby(own["event"]).any()
        name = history.actors.index[events[side].iloc[present.argmin()]]
        cause, remedy = f"{name!r} is not at risk at the time of this event", "Correct it, or the actor file."
        reading.table.refuse(~present.set_axis(events.index), cause, remedy)
    return spells


def empty_history(
    setting: Setting, modes: list[set[str]], actors: Listing | None, dyads: Listing | None
) -> History:
    """A history before its events. `modes` holds the actors' names, or the senders' and the receivers'."""
    first, *second = map(in_order, modes)
    no_one, setting = np.zeros(0, np.int64), replace(setting, n_senders=len(first) if second else None)
    history = History(np.zeros(0), no_one, no_one, pd.DataFrame(index=first.append(second)), setting=setting)
    if actors is not None:
        history = _with_actors(history, actors)
    return history if dyads is None else _with_dyads(history, dyads)


def _with_actors(history: History, actors: Listing) -> History:
    """Without a time column, a row of the actor file holds from the entry that it gives."""
    setting, index = history.setting, history.actors.index
    rows = _timed_rows(actors, setting)
    remedy = "Correct --enter and --leave, or the row."
    actors.table.refuse(rows["leave"] < rows["enter"], "the actor leaves before entering", remedy)
    described = pd.DataFrame({"name": index, "actor": range(len(index))})
    for side, mode in zip(SIDES, history.sides, strict=True):
        described = described[mode] if side in actors.roles else described
    rows = rows.assign(name=actors.names.iloc[:, 0][rows.index]).reset_index(names="row").merge(described)
    changes = _changes(rows["time"], rows["actor"], actors.values.loc[rows["row"]])
    if np.isfinite(changes.time).any():
        setting = replace(setting, changes=changes)
    if "enter" in actors.roles or "leave" in actors.roles:
        if "time" in actors.roles:  # a later row may repeat the entry, or leave it empty
            rows = rows.sort_values("time")
            rows["enter"] = rows.groupby("actor")["enter"].ffill().groupby(rows["actor"]).bfill()
            rows = rows.groupby(["actor", "enter"], as_index=False, dropna=False)["leave"].last()
        spells = pd.DataFrame({"actor": range(len(index))}).merge(rows[["actor", "enter", "leave"]], "left")
        setting = replace(setting, spells=spells.fillna({"enter": -np.inf, "leave": np.inf}))
    first = changes.at(-np.inf).reindex(range(len(index))).set_axis(index)
    return replace(history, actors=first, setting=setting)


def _with_dyads(history: History, dyads: Listing) -> History:
    """A tie is absent until its first row. Any other attribute has that row's value from the start."""
    time = _timed_rows(dyads, history.setting)["time"]
    sender, receiver = _positions(history, *(names[time.index] for _, names in dyads.names.items()))
    known = (sender >= 0) & (receiver >= 0)
    time, key = time[known], (sender * history.n_actors + receiver)[known]
    values = dyads.values.loc[time.index]
    before = _changes(time, key, values).at(-np.inf).copy()
    before[[name for name, column in dyads.values.items() if is_indicator(column)]] = 0.0
    time = pd.Series(np.append(np.full(len(before), -np.inf), time))
    pairs = _changes(time, np.append(before.index, key), pd.concat([before, values]))
    return replace(history, setting=replace(history.setting, pairs=pairs))


def _timed_rows(listing: Listing, setting: Setting) -> pd.DataFrame:
    """For the rows about this history: the `time` from which each holds, and any `enter` and `leave`."""
    rows = pd.DataFrame(np.nan, listing.rows_of(setting.label), ["enter", "leave", "time"])
    table = listing.table.keep(listing.names.index.isin(rows.index))
    for role in rows.columns.intersection(listing.roles):
        column = listing.roles[role]
        missing = table.is_missing(column)
        # An empty entry or exit sets no limit, but a spreadsheet's error there is refused.
        table.refuse_missing(missing & (role == "time"), "time", column)
        if not missing.all():
            rows.loc[~missing, role] = setting.clock.elapsed(setting.clock.read(table.keep(~missing), column))
    return rows.fillna({"time": rows["enter"].fillna(-np.inf)})


def _changes(time: pd.Series, key: Iterable[int], values: pd.DataFrame) -> Changes:
    order = np.argsort(time.to_numpy(), kind="stable")
    values = values.set_axis(pd.Index(key)).iloc[order]
    time = np.where(values.index.duplicated(), time.to_numpy()[order], -np.inf)
    order = np.argsort(time, kind="stable")
    return Changes(time[order], values.iloc[order])


def _positions(history: History, senders: pd.Series, receivers: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """The rows of `history.actors` that have these names, or −1."""
    index = history.actors.index.astype(object)
    sender, receiver = (
        np.append(np.arange(len(index))[side], -1)[index[side].get_indexer(pd.Index(names, object))]
        for side, names in zip(history.sides, (senders, receivers), strict=True)
    )
    if history.setting.undirected:
        return np.minimum(sender, receiver), np.maximum(sender, receiver)
    return sender, receiver


# How many different cells must show each, since a name may hold the later ones.
_SEPARATORS = {
    **dict.fromkeys(";|,；，、", 1),
    **dict.fromkeys(("/", "+", "&", " and ", " und ", " en ", " et ", " y "), 2),
    " ": 3,
}
_LIST = re.compile(r"^(?:c\(|[\[({])(.*)[\])}]$")


def names_in(cell: str, separator: str) -> list[str]:
    """A list as Python or R prints it loses its brackets and quotes."""
    parts = (part.strip().strip("'\"") for part in _LIST.sub(r"\1", cell).split(separator))
    return list(dict.fromkeys(one_spelling(part) for part in parts if part)) or [""]


def several_in_a_cell(reading: Reading, cells: Iterable[str], known: Iterable[str]) -> str | None:
    """What to do, if some of these cells are lists of actors who are `known` on their own."""
    distinct, split = list(dict.fromkeys(cells)), reading.options.split
    for separator, needed in _SEPARATORS.items():
        if not (holding := {cell: names_in(cell, separator) for cell in distinct if separator in cell}):
            continue
        alone = {names[0] for name in known if len(names := names_in(name, separator)) == 1}
        enough = any if separator in ";|" else all
        lists = [cell for cell, names in holding.items() if names[1:] and enough(n in alone for n in names)]
        # Among thousands of titles, a few such as "Lincoln, Nebraska" are made of others by chance.
        if len(lists) >= max(needed, min(len(holding) / 2, 0.02 * len(distinct))):
            how = f"write {split!r} between them there too" if split else f"add {flag('split', separator)}"
            cause = f"Cells such as {quote(lists[0])} seem to name several recipients or senders"
            if not (split or reading.options.hyperevents):
                how = f"write {flag('split', separator)} --hyperevents for one event with all of them. For an event "
                how += f"with each, add {flag('split', separator)}"
            return f"{cause}, and each counts as one actor. To tell them apart, {how}."
    return None
