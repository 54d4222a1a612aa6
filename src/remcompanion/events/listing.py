"""Attributes as a file lists them, for actors or for pairs."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from remcompanion.errors import InputError
from remcompanion.events.columns import candidates
from remcompanion.events.names import read_names
from remcompanion.events.numbers import is_missing, looks_numeric, read_numbers
from remcompanion.events.table import SPREADSHEET_ERROR, Table, look_alikes, some_of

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

    def read_values(self, decimal: str | None) -> Self:
        used = [*self.names, *self.roles.values()]
        kept = [
            column
            for column in self.table.columns
            if column not in used and not column.startswith("(column ")
        ]
        values = {attribute: _read_attribute(self.table, attribute, decimal, self) for attribute in kept}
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


def _read_attribute(table: Table, column: str, decimal: str | None, listing: Listing) -> pd.Series:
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
            values = read_numbers(table, column, decimal).replace([np.inf, -np.inf], np.nan)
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
