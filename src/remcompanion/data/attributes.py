"""The actor file and the dyad file: attributes of actors or of pairs, as the file lists them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from remcompanion.data.columns import Wanted, candidates, find_column, list_columns
from remcompanion.data.files import Source, open_table
from remcompanion.data.table import MAX_ACTORS, Notation, Table, as_name, check_limit, look_alikes, some_of
from remcompanion.errors import InputError, check_whole

Columns = Mapping[str, str | None]  # by role

_TRUTH = {"true": 1.0, "false": 0.0}
_SUMMARY_ROWS = ("total", "totals", "grand total", "sum", "mean", "average")


class Listing:
    """A file about actors or about pairs. `names` and `values` have a row for each of the table's.

    `roles` are the columns that say when a row holds: `time`, `enter`, `leave` and `history`. The names are the
    `sender` or the `receiver` if they are of that mode alone. A faulty attribute is refused only by a term that
    uses it, so the messages are kept here.
    """

    def __init__(self, table: Table, keys: list[str], roles: dict[str, str]) -> None:
        self.table, self.source, self.roles, self.notes = table, table.source, roles, list(table.notes)
        self.gaps: dict[str, str] = {}
        self.not_numeric: dict[str, str] = {}
        self.misread: set[str] = set()  # text only because some of their numbers could not be read
        self.factors: set[str] = set()  # numbers that their file marks as categories
        self.names = pd.DataFrame({key: table.names(key) for key in keys})
        self._labels = table.names(roles["history"]) if "history" in roles else None
        for key in keys:
            table.refuse_missing(self.names[key] == "", "name", key)
        subjects = _subjects(table, self.names, roles)
        if (again := subjects.duplicated()).any():
            first = (subjects == subjects[again].iloc[0]).all(axis="columns").idxmax()
            remedy = "Keep one of the rows. For attributes that change, add a column called time."
            table.refuse(again, f"is listed twice, here and in row {first}", remedy, keys[0])
        others = [column for column in table.columns if column not in (*keys, *roles.values())]
        values = {column: self._read(column) for column in others if not column.startswith("(column ")}
        self.values = pd.DataFrame(values, table.cells.index)
        if "time" in roles:
            self.notes.append(f"Each row of {self.source} holds from its time on.")

    def rows_of(self, label: str | None) -> pd.Index:
        """The rows about one of several histories."""
        return self.names.index if self._labels is None else self.names.index[self._labels == label]

    def _read(self, column: str) -> pd.Series:
        """Floats if every value is a number, else text."""
        table, text, is_number = self.table, self.table.text(column), self.table.is_number(column)
        missing, broken = table.is_missing(column), table.is_error(column)
        is_number |= table.cells[column].dtype.kind == "m"
        with _kept_in(self.not_numeric, column):
            if text[~missing].str.casefold().isin(_TRUTH).all():
                values = text.str.casefold().map(_TRUTH).astype(float)
            else:
                remedy = "Correct it if it should be one. For categories, use a same_ term."
                table.refuse(~(missing | is_number), "is text, not a number", remedy, column)
                values = table.numbers(column).replace([np.inf, -np.inf], np.nan)
                if isinstance(table.cells[column].dtype, pd.CategoricalDtype):
                    self.factors.add(column)
        if column in self.not_numeric:
            values = table.names(column).where((text != "") & ~broken).astype("str")
            if is_number[~missing].mean() > 0.5:
                self.misread.add(column)
            if blank := list(values[missing].dropna().unique()):
                why = "are categories, not missing values (leave the cell empty for that)"
                self.notes.append(f"In {column!r}, these {why}: {some_of(blank)}.")
            if alike := look_alikes(values.dropna()):
                why = "look alike, and are different categories"
                self.notes.append(f"In {column!r}, these {why}: {some_of(alike)}.")
        with _kept_in(self.gaps, column):
            values = values.mask(values.notna() & (column in table.unread))
            remedy = "Fill it in, or leave out the terms that use it."
            table.refuse_unread(column)
            table.refuse(broken, "is a spreadsheet's error, so the value is missing", remedy, column)
            table.refuse(values.isna(), f"{column!r} is missing", remedy)
        return values


@contextmanager
def _kept_in(faults: dict[str, str], column: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        faults.setdefault(column, str(error))


def _subjects(table: Table, names: pd.DataFrame, roles: Columns) -> pd.DataFrame:
    """Whom each row is about, in which history and from when."""
    columns = roles.get("history"), roles.get("time") or roles.get("enter")
    return pd.concat([names, *map(table.text, filter(None, columns))], axis="columns", ignore_index=True)


def _optional(table: Table, **given: str | None) -> dict[str, str]:
    found = {role: candidates(table.columns, role, name) for role, name in given.items() if name is not None}
    return {role: columns[0] for role, columns in found.items() if columns}


def is_indicator(values: pd.Series) -> bool:
    """A list of ties, such as friendships: the pairs that it leaves out have 0."""
    return bool(values.isin([0, 1]).all())


def check_actor_count(source: str, count: int) -> None:
    remedy = "Check that the right columns were taken for the actors, or keep the most active ones."
    check_limit(source, count, MAX_ACTORS, "actors", remedy)


def read_actors(
    source: int | Source, active: set[str], given: Columns, choice: str | None, notation: Notation
) -> Listing:
    """The actor table. `active`, the names in the events, shows which column holds the names.

    A number stands for that many actors, numbered from 1, and so do the rows of a DataFrame that has no names.
    Names under the heading that is `given` for the senders, or for the receivers, describe that mode alone.
    """
    name, notes = given.get("name"), []
    if isinstance(source, Integral):
        check_whole("The number of actors", source, 2, MAX_ACTORS)
        source = pd.DataFrame({"name": range(1, int(source) + 1)})
    elif isinstance(source, pd.DataFrame) and name is None and _lacks_names(source, active):
        source = source.assign(name=range(1, len(source) + 1))
        notes.append("The actor table has no names, so its rows are taken to be the actors 1, 2 and so on.")
    table = open_table(source, "actor", Wanted({"name": name}, active), choice, notation)
    if table.cells.empty:
        raise InputError(f"{table.source} lists no actors. It needs a header and one row for each actor.")
    mode = {side: str(given[side]) for side in ("sender", "receiver") if given.get(side) in table.columns}
    mode = mode if len(mode) == 1 and name in (None, *mode.values()) else {}
    column = _name_column(table, next(iter(mode.values()), name), active)
    names = table.names(column)
    check_actor_count(table.source, names.nunique())
    totals = names.str.casefold().isin(_SUMMARY_ROWS) & ~names.isin(active)
    remedy = "Delete the row, or give the actor another name."
    table.refuse(totals, "is in no event, and looks like a row of totals", remedy, column)
    roles = _optional(table, history=given.get("history")) | mode
    if _subjects(table, names, roles).duplicated().any():
        roles |= _optional(table, time="time")
    for role, by_events in {"enter": "first", "leave": "last"}.items():
        if given.get(role) in table.columns or given.get(role) not in (None, by_events if active else None):
            roles[role] = find_column(table, role, given[role])
    actors = Listing(table, [column], roles)
    actors.notes[:0] = notes
    return actors


def _lacks_names(frame: pd.DataFrame, active: set[str]) -> bool:
    """Numbering the rows would be a guess, unless there are no events yet or they have just those numbers."""
    if frame.index.name is not None or not frame.index.equals(pd.RangeIndex(len(frame))):
        return False
    numbers = set(map(str, range(1, len(frame) + 1)))
    holds_them = any(set(map(as_name, cells)) == active for _, cells in frame.items())
    return active in (set(), numbers) and not holds_them and not candidates(list(map(str, frame)), "name")


def _name_column(table: Table, given: str | None, active: set[str]) -> str:
    """Of the columns with a usual name, the one that holds most of the active actors."""
    if given is not None:
        return find_column(table, "name", given)
    usual = candidates(table.columns, "name")
    if not active:  # a simulation has no events yet, and an index has become the first column
        return (usual or table.columns)[0]

    def known(column: str) -> int:
        return len(active.intersection(table.names(column).tolist()))

    if any(map(known, usual)):
        return max(usual, key=known)
    complete = [column for column in table.columns if known(column) == len(active)]
    return complete[0] if len(complete) == 1 else find_column(table, "name", None)


def read_dyads(
    source: Source, active: set[str], undirected: bool, given: Columns, choice: str | None, notation: Notation
) -> Listing:
    """The two actors' columns have usual names, or those `given` for the events."""
    wanted = Wanted({side: given.get(side) for side in ("sender", "receiver")}, active, also_usual=True)
    name = choice or (Path(source).stem if isinstance(source, str | PathLike) else "value")
    if isinstance(source, pd.DataFrame) and set(source.index) == set(source.columns):
        source = source.rename(index=str)  # or numbers there would count as no names
    table = open_table(source, "dyad", wanted, choice, notation)
    if not (table.cells.empty or all(wanted.columns(table.columns))):
        table = _from_matrix(table, active, name)
    found = wanted.columns(table.columns)
    if table.cells.empty or [len(columns) for columns in found] != [1, 1] or found[0] == found[1]:
        raise InputError(
            f"{table.source} needs a row for each pair, with the columns sender and receiver and one for each "
            f"attribute, or else a matrix with the actors' names above and beside it. {list_columns(table)}"
        )
    dyads = Listing(table, found[0] + found[1], _optional(table, time="time", history=given.get("history")))
    if undirected:  # a pair may be listed in both orders, if they agree
        pairs = _subjects(table, dyads.names, dyads.roles)
        pairs[[0, 1]] = np.sort(dyads.names.to_numpy(object), axis=1)
        differs = dyads.values.groupby([pairs[column] for column in pairs]).transform("nunique") > 1
        remedy = "The events are undirected, so give each pair one value."
        for column in differs:
            with _kept_in(dyads.gaps, column):
                table.refuse(differs[column], "differs from the row of the reverse pair", remedy, column)
    return dyads


def _from_matrix(table: Table, active: set[str], name: str) -> Table:
    """A row for each filled cell, if the table has the receivers above it, and the senders beside it or likewise."""
    cells = table.cells.rename(columns=as_name)
    beside = set(cells.iloc[:, 0].map(as_name))
    is_bare = len(cells) == len(cells.columns) and active <= set(cells) and not active <= beside
    cells = cells.set_axis(cells.columns) if is_bare else cells.set_index(cells.columns[0]).rename(as_name)
    if cells.index.has_duplicates or not active <= {*cells.index, *cells} or active.isdisjoint(cells):
        return table
    both = cells.index.intersection(cells.columns)
    cells = cells.loc[both, both] if active <= set(both) else cells  # without totals and remarks
    pairs = cells.rename_axis(index="sender", columns="receiver").stack().reset_index(name=name)
    pairs = pairs[~pairs[name].isin([""]) & (pairs["sender"] != pairs["receiver"])]
    note = f"{table.source} is a matrix, with the senders in its rows. Its term is tie_{name}."
    return replace(table, cells=pairs, source=f"{table.source}, as a list", notes=(*table.notes, note))
