"""Cells that name several actors, such as the recipients of one email.

A history before its events: the actors, when each is at risk, and their attributes over time.

From checked rows to a `History`: its actors, its period of observation and its events in order.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from remcompanion.data.attributes import Listing, is_indicator
from remcompanion.data.history import Changes, History, Setting
from remcompanion.data.table import (
    SPREADSHEET_ERROR,
    Table,
    flag,
    in_order,
    is_missing,
    one_spelling,
    quote,
    some_of,
)
from remcompanion.data.times import default_origin, show
from remcompanion.errors import InputError, nearest

# How many different cells must show each, since a name may hold the later ones.
_SEPARATORS = {
    **dict.fromkeys(";|,；，、", 1),
    **dict.fromkeys(("/", "+", "&", " and ", " und ", " en ", " et ", " y "), 2),
    " ": 3,
}
_CHANCE_SHARE = 0.02
_LIST = re.compile(r"^(?:c\(|[\[({])(.*)[\])}]$")


def names_in(cell: str, separator: str) -> list[str]:
    """A list as Python or R prints it loses its brackets and quotes."""
    parts = (part.strip().strip("'\"") for part in _LIST.sub(r"\1", cell).split(separator))
    return list(dict.fromkeys(one_spelling(part) for part in parts if part)) or [""]


def one_pair_each(table: Table, pair: tuple[str, str], separator: str) -> pd.DataFrame:
    """A row for each sender and receiver, under the number of the row that it comes from."""

    def names(cell: str) -> list[str]:
        return [cell] if SPREADSHEET_ERROR.fullmatch(cell) else names_in(cell, separator)

    lists = {
        role: table.text(column).map(names) for role, column in zip(("sender", "receiver"), pair, strict=True)
    }
    return pd.DataFrame(lists).explode("sender").explode("receiver").astype(object)


def several_in_a_cell(cells: Iterable[str], known: set[str]) -> str | None:
    """What to do, if some of these cells are lists of actors who are `known` on their own."""
    distinct = list(dict.fromkeys(cells))
    for separator, needed in _SEPARATORS.items():
        if not (holding := [cell for cell in distinct if separator in cell]):
            continue
        alone = {names[0] for name in known if len(names := names_in(name, separator)) == 1}
        enough = any if separator in ";|" else all
        lists = [
            cell
            for cell in holding
            if len(names := names_in(cell, separator)) > 1 and enough(name in alone for name in names)
        ]
        # Among thousands of titles, a few such as "Lincoln, Nebraska" are made of others by chance.
        if len(lists) >= max(needed, min(len(holding) / 2, _CHANCE_SHARE * len(distinct))):
            return (
                f"Cells such as {quote(lists[0])} seem to name several recipients or senders, and each counts as "
                f"one actor. For an event with each of them, add {flag('split', separator)}."
            )
    return None


def empty_history(
    setting: Setting, modes: Iterable[Iterable[str]], actors: Listing | None, dyads: Listing | None
) -> History:
    """`modes` holds the names of the actors, or those of the senders and those of the receivers."""
    first, *second = map(in_order, modes)
    index = first.append(second)
    setting = replace(setting, n_senders=len(first) if second else None)
    attributes = pd.DataFrame(index=index)
    if actors is not None:
        rows = _actor_rows(actors, index, setting)
        changes = _changes(rows["time"], rows["actor"], actors.values.loc[rows["row"]])
        attributes = changes.at(-np.inf).reindex(range(len(index))).set_axis(index)
        setting = replace(
            setting,
            changes=changes if np.isfinite(changes.time).any() else None,
            spells=_spells(actors, rows, len(index)),
        )
    no_one = np.zeros(0, np.int64)
    history = History(np.zeros(0), no_one, no_one, attributes, setting=setting)
    return (
        history if dyads is None else replace(history, setting=replace(setting, pairs=_pairs(dyads, history)))
    )


def positions(history: History, senders: pd.Series, receivers: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """The rows of `history.actors` that have these names, or −1."""
    index = history.actors.index.astype(object)
    sender, receiver = (
        np.append(np.arange(len(index))[side], -1)[index[side].get_indexer(pd.Index(names, object))]
        for side, names in zip(history.sides, (senders, receivers), strict=True)
    )
    if history.setting.undirected:
        return np.minimum(sender, receiver), np.maximum(sender, receiver)
    return sender, receiver


def _times(listing: Listing, role: str, rows: pd.Index, setting: Setting, if_missing: float) -> pd.Series:
    times = pd.Series(if_missing, rows)
    if (column := listing.roles.get(role)) is not None:
        table = listing.table.keep(listing.table.cells.index.isin(rows))
        missing = is_missing(table.text(column))
        # An empty entry or exit sets no limit, but a spreadsheet's error there is refused.
        table.refuse_missing(missing & (role == "time"), "time", column)
        if not missing.all():
            times[~missing] = setting.clock.elapsed(setting.clock.read(table.keep(~missing), column))
    return times


def _actor_rows(actors: Listing, index: pd.Index, setting: Setting) -> pd.DataFrame:
    """The file's rows for each actor. Without a time column, a row holds from the entry that it gives."""
    rows = actors.rows_of(setting.label)
    enter, leave = (_times(actors, role, rows, setting, np.nan) for role in ("enter", "leave"))
    actors.table.refuse(
        leave < enter, "the actor leaves before entering", "Correct --enter and --leave, or the row."
    )
    time = _times(actors, "time", rows, setting, np.nan).fillna(enter).fillna(-np.inf)
    listed = pd.DataFrame(
        {"name": actors.names.iloc[:, 0][rows], "time": time, "enter": enter, "leave": leave}
    )
    described = pd.DataFrame({"name": index, "actor": range(len(index))})
    if "sender" in actors.roles:
        described = described[: setting.n_senders]
    elif "receiver" in actors.roles:
        described = described[setting.n_senders :]
    return listed.reset_index(names="row").merge(described)


def _changes(time: pd.Series, key: Iterable[int], values: pd.DataFrame) -> Changes:
    order = np.argsort(time.to_numpy(), kind="stable")
    values = values.set_axis(pd.Index(key)).iloc[order]
    time = np.where(values.index.duplicated(), time.to_numpy()[order], -np.inf)
    order = np.argsort(time, kind="stable")
    return Changes(time[order], values.iloc[order])


def _spells(actors: Listing, rows: pd.DataFrame, n_actors: int) -> pd.DataFrame | None:
    if not {"enter", "leave"} & set(actors.roles):
        return None
    if "time" in actors.roles:  # a later row may repeat the entry, or leave it empty
        rows = rows.sort_values("time")
        rows["enter"] = rows.groupby("actor")["enter"].ffill().groupby(rows["actor"]).bfill()
        rows = rows.groupby(["actor", "enter"], as_index=False, dropna=False)["leave"].last()
    spells = pd.DataFrame({"actor": range(n_actors)}).merge(rows[["actor", "enter", "leave"]], "left")
    return spells.fillna({"enter": -np.inf, "leave": np.inf})


def _pairs(dyads: Listing, history: History) -> Changes:
    rows = dyads.rows_of(history.setting.label)
    sender, receiver = positions(history, *(names[rows] for _, names in dyads.names.items()))
    known = (sender >= 0) & (receiver >= 0)
    time = _times(dyads, "time", rows, history.setting, -np.inf)[known]
    key, values = (sender * history.n_actors + receiver)[known], dyads.values.loc[rows[known]]
    # A tie is absent until its first row. Any other attribute has that row's value from the start.
    before = _changes(time, key, values).at(-np.inf).copy()
    before[[name for name, column in dyads.values.items() if is_indicator(column)]] = 0.0
    times = pd.Series(np.append(np.full(len(before), -np.inf), time))
    return _changes(times, np.append(before.index, key), pd.concat([before, values]))


@dataclass(frozen=True, eq=False)
class Assembly:
    """What the histories of one file share. `origin`, `start` and `end` are None, or like the times."""

    table: Table
    columns: dict[str, str | None]
    setting: Setting
    risk_set: str
    actors: Listing | None
    dyads: Listing | None
    origin: Any
    start: Any
    end: Any

    def history(self, events: pd.DataFrame, label: str | None) -> History:
        """`events` has the table's row numbers, and a column for each role."""
        setting = self._observed(events["time"], label)
        history = empty_history(setting, self._modes(events, label), self.actors, self.dyads)
        sender, receiver = positions(history, events["sender"], events["receiver"])
        time = setting.clock.elapsed(events["time"])
        self._check_presence(history, events.index, time, sender, receiver)
        marks = {role: events[role].to_numpy() for role in ("weight", "type") if role in events}
        order = np.lexsort((*marks.values(), receiver, sender, time))
        active = np.unique(sender * history.n_actors + receiver) if self.risk_set == "active" else None
        return History(
            time[order],
            sender[order],
            receiver[order],
            history.actors,
            **{role: values[order] for role, values in marks.items()},
            setting=replace(history.setting, active=active),
        )

    def _observed(self, times: pd.Series, label: str | None) -> Setting:
        origin, begin = default_origin(times) if self.origin is None else self.origin, self.start
        if self.origin is None and begin is not None:  # one of several histories may begin later
            origin, begin = (min(origin, begin), begin) if label is None else (origin, max(origin, begin))
        remedy = "Choose an earlier --origin."
        self.table.refuse(
            times < origin, f"is before the origin {show(origin)}", remedy, self.columns["time"]
        )
        clock = self.setting.clock._replace(origin=origin)
        start, end = (
            None if at is None else float(clock.elapsed(pd.Series([at]))[0]) for at in (begin, self.end)
        )
        if begin is not None and not origin <= begin <= times.max():
            which = "" if label is None else f" of the history {label!r}"
            raise InputError(
                f"--start must lie between the origin, {show(origin)}, and the last event{which}, at "
                f"{show(times.max())}. It is {show(self.start)}."
            )
        return replace(self.setting, clock=clock, start=start, end=end, label=label)

    def _modes(self, events: pd.DataFrame, label: str | None) -> list[set[str]]:
        sides = {role: events[role] for role in ("sender", "receiver")}
        if self.actors is not None:
            listed = self.actors.names.iloc[:, 0][self.actors.rows_of(label)]
            own = {role: names for role, names in sides.items() if role in self.actors.roles}
            self._check_listed(own or sides, listed, self.actors.source, label)
        if self.risk_set == "two-mode":
            return [set(names) for names in sides.values()]
        return [set(pd.concat(sides)) if self.actors is None else set(listed)]

    def _check_listed(
        self, sides: dict[str, pd.Series], listed: pd.Series, source: str, label: str | None
    ) -> None:
        absent = {role: ~names.isin(listed) for role, names in sides.items()}
        unsure = self.risk_set == "two-mode" and len(sides) == 2  # the file may describe one mode alone
        if unsure:
            shares = {role: 1 - names.drop_duplicates().isin(listed).mean() for role, names in sides.items()}
            if shares[other := max(shares, key=shares.__getitem__)] > 0.5:
                del absent[other]
        for role, wrong in absent.items():
            if wrong.any():
                hint = (
                    f": the nearest is {nearest(sides[role][wrong].iloc[0], listed)!r}" if len(listed) else ""
                )
                cause = f"is not among the actors of {source}" + ("" if label is None else f" for {label!r}")
                remedy = f"Add it there, or correct it{hint}." + f" {self._how_to_name_a_mode}" * unsure
                if lists := several_in_a_cell(sides[role][wrong], set(listed)):
                    remedy = lists
                self.table.refuse(wrong, cause, remedy, self.columns[role])

    @property
    def _how_to_name_a_mode(self) -> str:
        sender, receiver = self.columns["sender"], self.columns["receiver"]
        return f"If the actor file describes one mode, call its column of names {sender!r} or {receiver!r}."

    def _check_presence(self, history: History, rows: pd.Index, time: np.ndarray, *sides: np.ndarray) -> None:
        if history.setting.spells is None:
            return
        for actor in sides:
            spells = pd.DataFrame({"time": time, "actor": actor}).reset_index().merge(history.setting.spells)
            absent = ~spells["time"].between(spells["enter"], spells["leave"]).groupby(spells["index"]).any()
            if (absent := absent.set_axis(rows)).any():
                name = history.actors.index[actor[absent.argmax()]]
                remedy = "Correct the event, or that actor's entry or exit."
                self.table.refuse(absent, f"{name!r} is not at risk at the time of this event", remedy)

    def remarks(self, histories: list[History]) -> list[str]:
        """What the actor and dyad files say that the events do not bear out."""
        notes = []
        idle = {
            name
            for history in histories
            for name in history.actors.index.delete(np.append(history.sender, history.receiver)).tolist()
        }
        if self.actors is not None:
            notes += self.actors.notes
            if idle and self.risk_set == "all" and len(histories) == 1:
                notes.append(f"At risk, though in no event: {some_of(list(in_order(idle)))}.")
            elif idle and self.risk_set == "all":
                notes.append(
                    f"At risk in a history where they have no event: {some_of(list(in_order(idle)))}. To say who "
                    f"is in which, give the actor file a column {self.columns['history']!r}."
                )
            elif self.risk_set == "two-mode":
                notes += self._about_two_modes(self.actors, histories)
        if len(histories) > 1 and (
            quiet := [str(each.setting.label) for each in histories if _ends_early(each)]
        ):
            notes.append(
                f"These histories fall silent long before --end, and that whole wait counts: {some_of(quiet)}. If "
                "they were over by then, cut the events with --where instead."
            )
        if self.dyads is not None:
            known = {name for history in histories for name in history.actors.index.tolist()}
            notes += self.dyads.notes
            if unknown := list(in_order(set(self.dyads.names.to_numpy().ravel()) - known)):
                notes.append(f"Pairs of {self.dyads.source} are passed over if they have {some_of(unknown)}.")
        for listing in (self.actors, self.dyads):
            if listing is not None and "time" in listing.roles:
                notes.append(f"Each row of {listing.source} holds from its time on.")
        return notes

    def _about_two_modes(self, actors: Listing, histories: list[History]) -> list[str]:
        senders, receivers = (
            {name for history in histories for name in history.actors.index[history.sides[side]].tolist()}
            for side in (0, 1)
        )
        listed, notes = set(actors.names.iloc[:, 0]), []
        if idle := list(in_order(listed - senders - receivers)):
            notes.append(f"In no event, and so in neither mode and not at risk: {some_of(idle)}.")
        if (both := listed & senders & receivers) and not {"sender", "receiver"} & set(actors.roles):
            notes.append(
                f"These names are in both modes, and both get the same attributes: {some_of(list(in_order(both)))}. "
                f"{self._how_to_name_a_mode}"
            )
        return notes


def _ends_early(history: History) -> bool:
    waits = np.diff(history.time, prepend=0)
    return (history.setting.end or 0) - history.time[-1] > max(waits.max(), 10 * waits.mean())
