"""From checked rows to a `History`: its actors, its period of observation and its events in order."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from remcompanion.errors import InputError, nearest
from remcompanion.events.history import History, Setting
from remcompanion.events.listing import Listing
from remcompanion.events.names import in_order
from remcompanion.events.recipients import several_in_a_cell
from remcompanion.events.staging import empty_history, positions
from remcompanion.events.table import Table, some_of
from remcompanion.events.times import default_origin, show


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
