"""Numbers as people write them: with a decimal point or comma, and perhaps grouped in thousands."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from remcompanion.events.table import SPREADSHEET_ERROR, Table

MISSING = ("", "na", "n/a", "nan", "nat", "<na>", "null", "none", ".", "-", "?")

_WIDE = str.maketrans("０１２３４５６７８９．，＋－−", "0123456789.,+--")
_PLAIN_CHARACTERS = re.compile(r"[-+.0-9eE]*")
_GROUPING = {".": ", '’", ",": ". '’"}
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{grouping}][0-9]{{3}})+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
        r"(?:[eE][+-]?[0-9]+)?"
    )
    for mark, grouping in _GROUPING.items()
}


def is_missing(text: pd.Series) -> pd.Series:
    words = {cell for cell in text.tolist() if not cell[:1].isdecimal()}
    return text.isin(list(filter(stands_for_missing, words)))


def stands_for_missing(cell: str) -> bool:
    return cell.casefold() in MISSING or SPREADSHEET_ERROR.fullmatch(cell) is not None


def looks_numeric(text: pd.Series) -> pd.Series:
    if _as_plain(text) is not None:
        return pd.Series(True, text.index)
    return _fits(text, ".") | _fits(text, ",")


def read_numbers(table: Table, column: str, decimal: str | None) -> pd.Series:
    """A column of numbers as floats, with NaN where one is missing."""
    cells = table.cells[column].infer_objects()
    if pd.api.types.is_numeric_dtype(cells):
        return cells.astype(float)
    text = table.text(column)
    text = text[~is_missing(text)]
    may_have_commas = decimal == "," or (decimal is None and table.delimiter == ";")
    numbers = None if may_have_commas else _as_plain(text)
    if numbers is None:
        numbers = _as_written(table, column, text, decimal)
    return pd.Series(numbers, text.index, float).reindex(cells.index, fill_value=np.nan)


def _as_plain(text: pd.Series) -> np.ndarray | None:
    """The numbers, if all are written as programs write them. That is far quicker to tell."""
    cells = text.tolist()
    with suppress(ValueError):
        if _PLAIN_CHARACTERS.fullmatch("".join(cells)):
            return np.fromiter(map(float, cells), float)
    return None


def _as_written(table: Table, column: str, text: pd.Series, decimal: str | None) -> np.ndarray:
    table.refuse(~looks_numeric(text), "is not a number", "Correct it.", column)
    mark = decimal or _decimal_mark(table, column, text)
    remedy = "Write all the numbers of the column in one way."
    table.refuse(~_fits(text, mark), f"is not a number with the decimal mark {mark!r}", remedy, column)
    plain = str.maketrans({**dict.fromkeys(_GROUPING[mark]), mark: "."})
    return np.array([float(_narrow(number).translate(plain)) for number in text.tolist()])


def _narrow(cell: str) -> str:
    return cell if cell.isascii() else cell.translate(_WIDE)


def _fits(text: pd.Series, mark: str) -> pd.Series:
    matches = _WRITTEN_WITH[mark].fullmatch
    return pd.Series([matches(_narrow(cell)) is not None for cell in text.tolist()], text.index, bool)


def _decimal_mark(table: Table, column: str, text: pd.Series) -> str:
    """The mark that fits the most cells. Where both fit all, as with 1,142, the file must tell."""
    point, comma = _fits(text, ".").sum(), _fits(text, ",").sum()
    if point != comma or point < len(text):
        return "." if point >= comma else ","
    has_point, has_comma = text.str.contains(".", regex=False), text.str.contains(",", regex=False)
    if table.delimiter == ";":
        mark, doubtful = ("." if has_point.any() else ","), has_point & (not has_point.all())
    else:
        mark, doubtful = ".", has_comma
    remedy = "Say which is the decimal mark, with --decimal . or --decimal ,"
    table.refuse(doubtful, "could have decimals or be in thousands", remedy, column)
    return mark
