"""The dyad file: attributes of pairs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from remcompanion.errors import InputError
from remcompanion.events.columns import list_columns
from remcompanion.events.files import Source, open_table
from remcompanion.events.headers import Wanted
from remcompanion.events.listing import Listing, identity, optional_columns, refuse_repeats
from remcompanion.events.names import read_names


def read_dyads(
    source: Source,
    undirected: bool,
    choice: str | None = None,
    decimal: str | None = None,
    given: Sequence[str | None] = (None, None),
    history: str | None = None,
) -> Listing:
    """The two actors' columns have usual names, or those `given` for the events."""
    wanted = Wanted(dict(zip(("sender", "receiver"), given, strict=True)), also_usual=True)
    table = open_table(source, "dyad", wanted, choice, "--dyads-object")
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
    listing.read_values(decimal)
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
