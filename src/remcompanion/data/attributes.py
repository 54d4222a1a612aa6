"""Attributes as a file lists them, for actors or for pairs.

The actor file.

The dyad file: attributes of pairs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from numbers import Integral
from typing import Self

import numpy as np
import pandas as pd

from remcompanion.data import table as limits
from remcompanion.data.columns import Wanted, candidates, find_column, list_columns
from remcompanion.data.files import Source, open_table
from remcompanion.data.table import (
    SPREADSHEET_ERROR,
    Notation,
    Table,
    clean,
    is_missing,
    look_alikes,
    looks_numeric,
    one_spelling,
    read_names,
    read_numbers,
    some_of,
)
from remcompanion.errors import InputError, check_whole

_TRUTH = {"true": 1.0, "false": 0.0}


@dataclass(eq=False)
class Listing:
    """A file about actors, or about pairs. `names` and `values` have a row for each of the table's.

    `roles` are the columns that say when a row holds: `time`, `enter`, `leave` and `history`. The names are the
    `sender` or the `receiver` if they are of that mode alone. For each attribute that a term could trip over, a message
    says where. The `misread` ones are text only because some of their numbers could not be read.
    The `factors` are numbers that their file marks as categories.
    """

    table: Table
    names: pd.DataFrame
    roles: dict[str, str]
    values: pd.DataFrame = field(init=False)
    gaps: dict[str, str] = field(default_factory=dict)
    not_numeric: dict[str, str] = field(default_factory=dict)
    misread: set[str] = field(default_factory=set)
    factors: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)

    @property
    def source(self) -> str:
        return self.table.source

    def read_values(self) -> Self:
        used = [*self.names, *self.roles.values()]
        kept = [
            column
            for column in self.table.columns
            if column not in used and not column.startswith("(column ")
        ]
        values = {attribute: _read_attribute(self.table, attribute, self) for attribute in kept}
        self.values = pd.DataFrame(values, self.table.cells.index)
        self.notes[:0] = self.table.notes
        return self

    def rows_of(self, label: str | None) -> pd.Index:
        """The rows about one of several histories."""
        rows = self.table.cells.index
        return rows[self.labels == label] if "history" in self.roles else rows

    @cached_property
    def labels(self) -> pd.Series:
        return read_names(self.table, self.roles["history"])


def optional_columns(table: Table, **given: str | None) -> dict[str, str]:
    found = {role: candidates(table.columns, role, name) for role, name in given.items() if name is not None}
    return {role: columns[0] for role, columns in found.items() if columns}


def identity(listing: Listing, *roles: str) -> pd.DataFrame:
    columns = [listing.roles[role] for role in roles if role in listing.roles]
    return pd.concat([listing.names, *map(listing.table.text, columns)], axis="columns", ignore_index=True)


def refuse_repeats(listing: Listing, when: str, remedy: str) -> None:
    rows = identity(listing, "history", when)
    if (again := rows.duplicated()).any():
        first = (rows == rows[again].iloc[0]).all(axis="columns").idxmax()
        listing.table.refuse(
            again, f"is listed twice, here and in row {first}", remedy, listing.names.columns[0]
        )


def _read_attribute(table: Table, column: str, listing: Listing) -> pd.Series:
    """Floats if every value is a number, else text. A fault is kept in `listing`, for a term that uses it."""
    text = table.text(column)
    missing = is_missing(text)
    broken = text.str.fullmatch(SPREADSHEET_ERROR)
    if text[~missing].str.casefold().isin(_TRUTH).all():
        values = text.str.casefold().map(_TRUTH).astype(float)
    else:
        try:
            remedy = "Correct it if it should be one. For categories, use a same_ term."
            table.refuse(~(missing | looks_numeric(text)), "is text, not a number", remedy, column)
            values = read_numbers(table, column).replace([np.inf, -np.inf], np.nan)
            if isinstance(table.cells[column].dtype, pd.CategoricalDtype):
                listing.factors.add(column)
        except InputError as error:
            listing.not_numeric[column] = str(error)
            values = read_names(table, column).where((text != "") & ~broken).astype("str")
            listing.notes.extend(_category_remarks(column, values.dropna()))
            if looks_numeric(text[~missing]).mean() > 0.5:
                listing.misread.add(column)
    try:
        remedy = "Fill it in, or leave out the terms that use it."
        table.refuse(broken, "is a spreadsheet's error, so the value is missing", remedy, column)
        table.refuse(values.isna(), f"{column!r} is missing", remedy)
    except InputError as error:
        listing.gaps[column] = str(error)
    return values


def _category_remarks(column: str, values: pd.Series) -> list[str]:
    doubts = {
        "are categories, not missing values (leave the cell empty for that)": values[
            is_missing(values)
        ].unique(),
        "look alike, and are different categories": look_alikes(values),
    }
    return [
        f"In {column!r}, these {why}: {some_of(list(found))}." for why, found in doubts.items() if len(found)
    ]


_SUMMARY_ROWS = ("total", "totals", "grand total", "sum", "mean", "average")


def check_actor_count(source: str, count: int) -> None:
    remedy = "Check that the right columns were taken for the actors, or keep the most active ones."
    limits.check_limit(source, count, limits.MAX_ACTORS, "actors", remedy)


def read_actors(
    source: int | Source,
    active: set[str],
    choice: str | None = None,
    name_column: str | None = None,
    notation: Notation = Notation(),
    *,
    enter: str | None = None,
    leave: str | None = None,
    history: str | None = None,
    modes: Mapping[str, str] | None = None,
) -> Listing:
    """The actor table. `active`, the names in the events, shows which column holds the names.

    A number stands for that many actors, numbered from 1, and so do the rows of a DataFrame that has no names.
    In two `modes`, names under the heading of the senders' or the receivers' column describe that mode alone.
    """
    notes = []
    if isinstance(source, Integral):
        check_whole("The number of actors", source, 2, limits.MAX_ACTORS)
        source = pd.DataFrame({"name": range(1, int(source) + 1)})
    elif isinstance(source, pd.DataFrame) and name_column is None and _is_nameless(source, active):
        source = source.assign(name=range(1, len(source) + 1))
        notes.append("The actor table has no names, so its rows are taken to be the actors 1, 2 and so on.")
    table = open_table(source, "actor", Wanted({"name": name_column}, active), choice, notation)
    if table.cells.empty:
        raise InputError(f"{table.source} lists no actors. It needs a header and one row for each actor.")
    sides = {role: name for role, name in (modes or {}).items() if name in table.columns}
    sides = sides if len(sides) == 1 and name_column in (None, *sides.values()) else {}
    column = _name_column(table, next(iter(sides.values()), name_column), active)
    names = read_names(table, column)
    check_actor_count(table.source, names.nunique())
    given = {"enter": enter, "leave": leave}
    roles = {role: find_column(table, role, name) for role, name in given.items() if name is not None}
    roles |= optional_columns(table, history=history) | sides
    _check_names(table, column, names, active)
    listing = Listing(table, names.to_frame(column), roles, notes=notes)
    if identity(listing, "history").duplicated().any():
        roles |= optional_columns(table, time="time")
    when = "time" if "time" in roles else "enter"
    remedy = "Keep one row for each actor. For attributes that change, add a column called time."
    refuse_repeats(listing, when, remedy)
    return listing.read_values()


def _is_nameless(frame: pd.DataFrame, active: set[str]) -> bool:
    """Numbering the rows would be a guess, unless there are no events yet or they have just those numbers."""
    if frame.index.name is not None or not frame.index.equals(pd.RangeIndex(len(frame))):
        return False
    numbers = set(map(str, range(1, len(frame) + 1)))
    holds_them = any({one_spelling(clean(cell)) for cell in cells} == active for _, cells in frame.items())
    return active in (set(), numbers) and not holds_them and not candidates(list(map(str, frame)), "name")


def _check_names(table: Table, column: str, names: pd.Series, active: set[str]) -> None:
    table.refuse_missing(names == "", "name", column)
    summary = names.str.casefold().isin(_SUMMARY_ROWS) & ~names.isin(active)
    remedy = "Delete the row, or give the actor another name."
    table.refuse(summary, "is in no event, and looks like a row of totals", remedy, column)


def _name_column(table: Table, given: str | None, active: set[str]) -> str:
    """Of the columns with a usual name, the one that holds most of the active actors."""
    if given is not None:
        return find_column(table, "name", given)
    if not active:  # a simulation has no events yet, and an index has become the first column
        usual = candidates(table.columns, "name")
        return usual[0] if usual else table.columns[0]

    @cache
    def known(column: str) -> int:
        return len(active.intersection(read_names(table, column).tolist()))

    if usual := list(filter(known, candidates(table.columns, "name"))):
        return max(usual, key=known)
    complete = [column for column in table.columns if known(column) == len(active)]
    return complete[0] if len(complete) == 1 else find_column(table, "name", None)


def read_dyads(
    source: Source,
    undirected: bool,
    choice: str | None = None,
    notation: Notation = Notation(),
    given: Sequence[str | None] = (None, None),
    history: str | None = None,
) -> Listing:
    """The two actors' columns have usual names, or those `given` for the events."""
    wanted = Wanted(dict(zip(("sender", "receiver"), given, strict=True)), also_usual=True)
    table = open_table(source, "dyad", wanted, choice, notation)
    found = wanted.columns(table.columns)
    if table.cells.empty or [len(columns) for columns in found] != [1, 1]:
        raise InputError(
            f"{table.source} needs a row for each pair, with the columns sender and receiver and one for each "
            f"attribute. {list_columns(table)}"
        )
    names = pd.DataFrame({columns[0]: read_names(table, columns[0]) for columns in found})
    for column, cells in names.items():
        table.refuse_missing(cells == "", "actor", column)
    listing = Listing(table, names, optional_columns(table, time="time", history=history))
    refuse_repeats(
        listing, "time", "Keep one row for each pair. For attributes that change, add a column called time."
    )
    listing.read_values()
    if undirected:
        _find_conflicts(listing)
    return listing


def _find_conflicts(listing: Listing) -> None:
    """An undirected pair may be listed in both orders, if they agree."""
    rows = identity(listing, "history", "time")
    rows[[0, 1]] = np.sort(listing.names.to_numpy(object), axis=1)
    differs = listing.values.groupby([rows[column] for column in rows]).transform("nunique") > 1
    for column in differs:
        remedy = "The events are undirected, so give each pair one value."
        try:
            listing.table.refuse(differs[column], "differs from the row of the reverse pair", remedy, column)
        except InputError as error:
            listing.gaps.setdefault(column, str(error))


def is_indicator(values: pd.Series) -> bool:
    """A list of ties, such as friendships: the pairs that it leaves out have 0."""
    return bool(values.isin([0, 1]).all())
