"""The actor file."""

from collections.abc import Mapping
from functools import cache
from numbers import Integral

import pandas as pd

from remcompanion.errors import InputError, check_whole
from remcompanion.events import limits
from remcompanion.events.columns import candidates, find_column
from remcompanion.events.files import Source, open_table
from remcompanion.events.headers import Wanted
from remcompanion.events.listing import Listing, identity, optional_columns, refuse_repeats
from remcompanion.events.names import one_spelling, read_names
from remcompanion.events.table import Table, clean

_SUMMARY_ROWS = ("total", "totals", "grand total", "sum", "mean", "average")


def check_actor_count(source: str, count: int) -> None:
    remedy = "Check that the right columns were taken for the actors, or keep the most active ones."
    limits.check_limit(source, count, limits.MAX_ACTORS, "actors", remedy)


def read_actors(
    source: int | Source,
    active: set[str],
    choice: str | None = None,
    name_column: str | None = None,
    decimal: str | None = None,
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
    table = open_table(source, "actor", Wanted({"name": name_column}, active), choice, "--actors-object")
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
    return listing.read_values(decimal)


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
