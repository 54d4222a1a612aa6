"""Numbers as people write them: with a decimal point or comma, and perhaps grouped in thousands."""

import re

import numpy as np
import pandas as pd

from remcompanion.events.table import SPREADSHEET_ERROR, Table

MISSING = ("", "na", "n/a", "nan", "nat", "<na>", "null", "none", ".", "-", "?")

_WIDE = str.maketrans("０１２３４５６７８９．，＋－−", "0123456789.,+--")
_GROUPING = {".": ", '’", ",": ". '’"}
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{grouping}][0-9]{{3}})+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
        r"(?:[eE][+-]?[0-9]+)?"
    )
    for mark, grouping in _GROUPING.items()
}


def is_missing(text: pd.Series) -> pd.Series:
    return text.isin([cell for cell in text.unique() if stands_for_missing(cell)])


def stands_for_missing(cell: str) -> bool:
    return cell.casefold() in MISSING or SPREADSHEET_ERROR.fullmatch(cell) is not None


def looks_numeric(text: pd.Series) -> pd.Series:
    return _fits(text, ".") | _fits(text, ",")


def read_numbers(table: Table, column: str, decimal: str | None) -> pd.Series:
    """A column of numbers as floats, with NaN where one is missing."""
    cells = table.cells[column].infer_objects()
    if pd.api.types.is_numeric_dtype(cells):
        return cells.astype(float)
    text = table.text(column)
    text = text[~is_missing(text)]
    table.refuse(~looks_numeric(text), "is not a number", "Correct it.", column)
    mark = decimal or _decimal_mark(table, column, text)
    remedy = "Write all the numbers of the column in one way."
    table.refuse(~_fits(text, mark), f"is not a number with the decimal mark {mark!r}", remedy, column)
    plain = str.maketrans({**dict.fromkeys(_GROUPING[mark]), mark: "."})
    numbers = [float(_narrow(number).translate(plain)) for number in text]
    return pd.Series(numbers, text.index, float).reindex(cells.index, fill_value=np.nan)


def _narrow(cell: str) -> str:
    return cell if cell.isascii() else cell.translate(_WIDE)


def _fits(text: pd.Series, mark: str) -> pd.Series:
    matches = _WRITTEN_WITH[mark].fullmatch
    return pd.Series([matches(_narrow(cell)) is not None for cell in text], text.index, bool)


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
