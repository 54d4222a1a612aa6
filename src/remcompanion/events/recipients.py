"""Cells that name several actors, such as the recipients of one email."""

import re
from collections.abc import Iterable

import pandas as pd

from remcompanion.events.doubts import flag
from remcompanion.events.names import one_spelling
from remcompanion.events.table import SPREADSHEET_ERROR, Table, quote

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
