"""A table that remembers where it came from, so that an error can name the row; and its cells as names and numbers."""

import re
import shlex
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple, Self
from uuid import UUID

import numpy as np
import pandas as pd

from remcompanion.errors import PLAIN_VALUE, InputError

MAX_ROWS = 2_000_000
MAX_CELLS = 60_000_000
MAX_ACTORS = 200_000
MAX_EXACT_ACTORS = 2_000  # where every pair's rate is computed
MAX_TERMS = 300
MAX_FACTORS = 10
MAX_STATISTICS = 100_000_000  # cells of the long table

MISSING = ("", "na", "n/a", "nan", "nat", "<na>", "null", "none", ".", "-", "?")
# What a spreadsheet shows for a broken formula, in English, German, Dutch, French and Spanish.
_SPREADSHEET_ERROR = re.compile(
    r"#[¡¿]?(?:REF|VALUE|DIV/0|NAME|NUM|NULL|SPILL|CALC|FIELD|BLOCKED|CONNECT|BUSY|UNKNOWN|ERROR|BEZUG|WERT|ZAHL"
    r"|VERW|WAARDE|DEEL/0|NAAM|GETAL|LEEG|VALEUR|NOM|NOMBRE|NUL|VALOR|NULO)[!?]|#N/[ABD]|#NV|#GETTING_DATA"
    r"|#{3,}|Err:\d{3}",
    re.IGNORECASE,
)
# Terminal colour codes, control characters that are not spaces, and marks of no width.
_INVISIBLE = re.compile(
    r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\ufeff\u200b\u200e\u200f\u2060]"
)
# 7.0 from a column of floats, and 1e+05 from R. 007 and 1.10 are left alone: they may be codes.
_WHOLE_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.0+|,00?)|[1-9](?:[.,][0-9]+)?e\+(?:0[0-9]|1[0-4])")
_WIDE = str.maketrans("０１２３４５６７８９．，＋－−", "0123456789.,+--")
_GROUPING = {".": "[, '’]", ",": "[. '’]"}  # of thousands, for each decimal mark
_WRITTEN_WITH = {
    mark: rf"[+-]?(?:(?:\d+|[1-9]\d?\d?(?:{grouping}\d\d\d)+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    for mark, grouping in _GROUPING.items()
}


def check_limit(source: str, amount: int, limit: int, what: str, remedy: str) -> None:
    if amount > limit:
        raise InputError(f"{source} has {amount:,} {what}, and the limit is {limit:,}. {remedy}")


def check_shape(source: str, rows: int, cells: int) -> None:
    check_limit(source, rows, MAX_ROWS, "rows", "Keep a shorter period, or delete empty rows at the end.")
    check_limit(source, cells, MAX_CELLS, "cells", "Keep only the columns that the model needs.")


class Notation(NamedTuple):
    """How dates, numbers and clock times are written. None leaves it to the cells to show."""

    date_order: str | None = None
    decimal: str | None = None
    clock: str | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """Cells under their column names. The index is the row number that the user sees."""

    cells: pd.DataFrame
    source: str
    notation: Notation = Notation()
    delimiter: str | None = None
    notes: tuple[str, ...] = ()
    first_comment: str = ""
    unread: Mapping[str, str] = field(default_factory=dict)  # by column, a type that we do not know
    _texts: dict[str, pd.Series] = field(default_factory=dict, init=False, repr=False)

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def text(self, column: str) -> pd.Series:
        """A column as trimmed text, with "" where a cell is empty."""
        if column not in self._texts:
            cells = self.cells[column].tolist()
            kinds = set(map(type, cells))
            # Most columns need no cleaning, which one look at all their text shows.
            if kinds != {str} or " " in (joined := "".join(cells)) or clean(joined) != joined:
                cells = list(map(str if kinds <= {int} else clean, cells))
            self._texts[column] = pd.Series(cells, self.cells.index, dtype=object, name=column)
        return self._texts[column].copy(deep=False)

    def names(self, column: str) -> pd.Series:
        codes, distinct = pd.factorize(self.text(column).to_numpy())
        names = np.array([one_spelling(name) for name in distinct], object)
        return pd.Series(names[codes], self.cells.index, object, column)

    def numbers(self, column: str) -> pd.Series:
        """A column of numbers as floats, with NaN where one is missing. Lengths of time come in seconds."""
        self.refuse_unread(column)
        cells = self.cells[column].infer_objects()
        cells = cells.dt.total_seconds() if cells.dtype.kind == "m" else cells
        if pd.api.types.is_numeric_dtype(cells):
            return cells.astype(float)
        text = _narrow(self.text(column)[~self.is_missing(column)])
        fits = {mark: text.str.fullmatch(pattern) for mark, pattern in _WRITTEN_WITH.items()}
        self.refuse(~(fits["."] | fits[","]), "is not a number", "Correct it.", column)
        mark = self.notation.decimal or max(fits, key=lambda mark: fits[mark].sum())
        if self.notation.decimal is None and (fits["."] & fits[","]).all():
            # Both marks fit 1,142 and 1.142. Between semicolons a comma is decimal, and a point only if all have one.
            has_point, has_comma = text.str.contains(r"\."), text.str.contains(",")
            doubtful = has_point & (not has_point.all()) if self.delimiter == ";" else has_comma
            remedy = 'Say which is the decimal mark, with --decimal "." or --decimal ",".'
            self.refuse(doubtful, "could have decimals or be in thousands", remedy, column)
            mark = "," if has_comma.any() else "."
        remedy = "Write all the numbers of the column in one way."
        self.refuse(~fits[mark], f"is not a number with the decimal mark {mark!r}", remedy, column)
        plain = text.str.replace(_GROUPING[mark], "", regex=True).str.replace(mark, ".")
        return plain.astype(float).reindex(cells.index)

    def is_number(self, column: str) -> pd.Series:
        return _narrow(self.text(column)).str.fullmatch(f"(?:{'|'.join(_WRITTEN_WITH.values())})")

    def is_missing(self, column: str) -> pd.Series:
        text = self.text(column)
        words = text[~text.astype("str").str.match(r"\d")].unique()
        return text.isin(list(filter(stands_for_missing, words)))

    def is_error(self, column: str) -> pd.Series:
        return self.text(column).astype("str").str.fullmatch(_SPREADSHEET_ERROR.pattern, case=False)

    def head(self) -> Self:
        """Enough rows to judge a column by."""
        return replace(self, cells=self.cells[:50])

    def keep(self, rows: pd.Series) -> Self:
        if rows.all():
            return self
        kept = replace(self, cells=self.cells[rows])
        kept._texts.update({column: text[rows] for column, text in self._texts.items()})
        return kept

    def refuse(self, wrong: pd.Series, cause: str, remedy: str, column: str | None = None) -> None:
        """Raise for the first row that is `wrong`, if any, and quote its cell in `column`."""
        if not wrong.any():
            return
        row, others = wrong.idxmax(), int(wrong.sum()) - 1
        cell = f"{quote(self.cells.at[row, column])} in column {column!r} " if column is not None else ""
        more = f" ({others:,} more {'row is' if others == 1 else 'rows are'} like it)" if others else ""
        raise InputError(f"{self.source}, row {row}: {cell}{cause}{more}. {remedy}")

    def refuse_unread(self, column: str) -> None:
        if column in self.unread:
            raise InputError(
                f"{self.source}: the column {column!r} is of the type {self.unread[column]}, which we cannot "
                "read. Save it as plain numbers, text or dates."
            )

    def refuse_missing(self, missing: pd.Series, role: str, column: str) -> None:
        self.refuse_unread(column)
        remedy, broken = "Fill it in or delete the row.", self.is_error(column)
        self.refuse(broken, f"is a spreadsheet's error, so the {role} is missing", remedy, column)
        self.refuse(missing, f"the {role} (column {column!r}) is missing", remedy)


def from_frame(frame: pd.DataFrame, source: str) -> Table:
    """A DataFrame, with its rows counted from 1. An index that carries data becomes a column.

    A reader marks a column that it could not convert with a `TypeError` in its first cell.
    """
    check_shape(source, len(frame), frame.size)
    named = any(name is not None and name not in frame.columns for name in frame.index.names)
    if named or not pd.api.types.is_integer_dtype(frame.index):
        unnamed = "time" if isinstance(frame.index, pd.DatetimeIndex) and "time" not in frame.columns else ""
        names = [name if name and name not in frame.columns else unnamed for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    table = under_header(frame.set_axis(range(1, len(frame) + 1)), list(frame.columns), source)
    first = table.cells[:1].stack().items()
    return replace(table, unread={name: str(cell) for (_, name), cell in first if type(cell) is TypeError})


def under_header(cells: pd.DataFrame, header: Sequence | None, source: str) -> Table:
    """Give every column a name of its own, or a number if there is no header. Drop what is empty and has no name."""
    empty, names, is_kept = cells.isna() | cells.isin([""]), list[str](), []
    for number, heading in enumerate(map(clean, header or [""] * cells.shape[1]), start=1):
        name = heading or (f"(column {number})" if header else str(number))
        names.append(f"{name} ({number})" if name in names else name)
        is_kept.append(heading != "" or not empty.iloc[:, number - 1].all())
    return Table(cells.set_axis(names, axis="columns").loc[~empty.all(axis="columns"), is_kept], source)


def clean(value: object) -> str:
    """One spelling for text that looks the same: no stray spaces, accents composed."""
    if isinstance(value, str):
        if not (value.isascii() and value.isprintable()):
            value = unicodedata.normalize("NFC", _INVISIBLE.sub("", value))
        return " ".join(value.split())
    if isinstance(value, bytes):  # text, or else an identifier
        if (text := value.decode(errors="surrogateescape")).isprintable():
            return clean(text)
        return str(UUID(bytes=value)) if len(value) == 16 else f"0x{value.hex()}"
    if isinstance(value, timedelta):
        return str(value).removeprefix("0 days ")
    if isinstance(value, list | np.ndarray):  # a cell of R or Parquet may hold several values
        return "; ".join(map(clean, np.ravel(value)))
    return "" if pd.isna(value) is True else str(value)


def stands_for_missing(cell: str) -> bool:
    return cell.casefold() in MISSING or _SPREADSHEET_ERROR.fullmatch(cell) is not None


def as_name(value: object) -> str:
    return one_spelling(clean(value))


def one_spelling(name: str) -> str:
    if not _WHOLE_NUMBER.fullmatch(name):
        return name
    number = Decimal(name.replace(",", "."))
    return str(int(number)) if number == int(number) else name


def in_order(names: Iterable[str]) -> pd.Index:
    """Numbers by size and then text, so that the order of a file's rows never changes a result."""
    ordered = sorted(names, key=lambda name: (0, len(name), name) if name.isdecimal() else (1, 0, name))
    return pd.Index(ordered, name="name", dtype="str")


def look_alikes(values: Iterable[str]) -> list[str]:
    """The values that differ from another only in case, width, apostrophe or a period at the end."""
    plain = {
        text: unicodedata.normalize("NFKC", text).casefold().replace("’", "'").rstrip(". 。")
        for text in set(values)
    }
    counts = Counter(plain.values())
    return sorted(text for text, form in plain.items() if counts[form] > 1)


def _narrow(text: pd.Series) -> pd.Series:
    text = text.astype("str")
    return text if text.str.isascii().all() else text.str.translate(_WIDE)


def quote(value: object) -> str:
    text = clean(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def some_of(values: Sequence[str], most: int = 6) -> str:
    more = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(map(quote, values[:most])) + more


def flag(name: str, value: str) -> str:
    """A flag to paste into a shell. Double quotes work on Windows too, but other shells expand what is in them."""
    is_plain = re.fullmatch(PLAIN_VALUE, value, re.ASCII)
    quoted = value if is_plain else f'"{value}"' if set('"$`\\!').isdisjoint(value) else shlex.quote(value)
    return f"--{name}{'=' if value.startswith('-') else ' '}{quoted}"
