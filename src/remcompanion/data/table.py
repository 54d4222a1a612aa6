"""The largest inputs that are accepted. Each is checked before the memory for it is taken.

A table of cells that remembers where it came from, so that an error can name the file and the row.

Names of actors, types and histories, in one spelling and one order.

Numbers as people write them: with a decimal point or comma, and perhaps grouped in thousands.

What the reader has to say: notes on what it did, and doubts about whether that suits the data.
"""

import re
import shlex
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from remcompanion.errors import InputError

MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 800_000_000
MAX_ROWS = 2_000_000
MAX_CELLS = 60_000_000
MAX_ACTORS = 200_000
MAX_EXACT_ACTORS = 2_000  # where every pair's rate is computed
MAX_TERMS = 300
MAX_FACTORS = 10
MAX_STATISTICS = 50_000_000  # cells of the long table


def check_limit(source: str, amount: int, limit: int, what: str, remedy: str) -> None:
    if amount > limit:
        raise InputError(f"{source} has {amount:,} {what}, and the limit is {limit:,}. {remedy}")


def check_shape(source: str, rows: int, cells: int) -> None:
    check_limit(source, rows, MAX_ROWS, "rows", "Keep a shorter period, or delete empty rows at the end.")
    check_limit(source, cells, MAX_CELLS, "cells", "Keep only the columns that the model needs.")


def check_unpacked(source: str, size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{source} unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes. "
            "Save only the table and the columns that the model needs."
        )


Row = tuple[int, list]

# What a spreadsheet shows for a broken formula, in English, German, Dutch, French and Spanish.
SPREADSHEET_ERROR = re.compile(
    r"#[¡¿]?(?:REF|VALUE|DIV/0|NAME|NUM|NULL|SPILL|CALC|FIELD|BLOCKED|CONNECT|BUSY|UNKNOWN|ERROR|BEZUG|WERT|ZAHL"
    r"|VERW|WAARDE|DEEL/0|NAAM|GETAL|LEEG|VALEUR|NOM|NOMBRE|NUL|VALOR|NULO)[!?]|#N/[ABD]|#NV|#GETTING_DATA"
    r"|#{3,}|Err:\d{3}",
    re.IGNORECASE,
)
# Terminal colour codes, control characters that are not spaces, and marks of no width.
_INVISIBLE = re.compile(
    r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\ufeff\u200b\u200e\u200f\u2060]"
)


@dataclass(frozen=True, eq=False)
class Table:
    """Cells under their column names. The index is the row number that the user sees."""

    cells: pd.DataFrame
    source: str
    delimiter: str | None = None
    notes: tuple[str, ...] = ()
    first_comment: str = ""
    _texts: dict[str, pd.Series] = field(default_factory=dict, init=False, repr=False)

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def text(self, column: str) -> pd.Series:
        """A column as trimmed text, with "" where a cell is empty."""
        if column not in self._texts:
            cells = _all_clean(self.cells[column].tolist())
            self._texts[column] = pd.Series(cells, self.cells.index, dtype=object, name=column)
        return self._texts[column].copy(deep=False)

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

    def refuse_missing(self, missing: pd.Series, role: str, column: str) -> None:
        remedy, text = "Fill it in or delete the row.", self.text(column)
        broken = text.isin(set(filter(SPREADSHEET_ERROR.fullmatch, text.tolist())))
        self.refuse(broken, f"is a spreadsheet's error, so the {role} is missing", remedy, column)
        self.refuse(missing, f"the {role} (column {column!r}) is missing", remedy)


def clean(value: object) -> str:
    """One spelling for text that looks the same: no stray spaces, accents composed."""
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    if isinstance(value, list | np.ndarray):  # a cell of R or Parquet may hold several values
        return "; ".join(map(clean, np.ravel(value)))
    if not isinstance(value, str):
        return "" if pd.isna(value) is True else str(value)
    if not (value.isascii() and value.isprintable()):
        value = unicodedata.normalize("NFC", _INVISIBLE.sub("", value))
    return " ".join(value.split())


def _all_clean(values: list) -> list[str]:
    """Most columns need no cleaning, which one look at all their text shows."""
    kinds = set(map(type, values))
    if kinds == {str} and (joined := "|".join(values)).isascii() and joined.isprintable():
        return [" ".join(value.split()) for value in values] if " " in joined else values
    return list(map(str if kinds == {int} else clean, values))


def quote(value: object) -> str:
    text = clean(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def look_alikes(values: Iterable[str]) -> list[str]:
    """The values that differ from another only in case, width, apostrophe or a period at the end."""
    plain = {
        text: unicodedata.normalize("NFKC", text).casefold().replace("’", "'").rstrip(". 。")
        for text in set(values)
    }
    counts = Counter(plain.values())
    return sorted(text for text, form in plain.items() if counts[form] > 1)


def some_of(values: Sequence[str], most: int = 6) -> str:
    more = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(map(quote, values[:most])) + more


def filled(cells: Sequence) -> int:
    return sum(clean(cell) != "" for cell in cells)


def from_rows(
    header: Sequence | None, body: Sequence[Row], source: str, delimiter: str | None = None
) -> Table:
    """Numbered rows under a header, or under 1, 2, 3. A header that comes again, as in joined files, is skipped."""
    body = [row for row in body if row[1] != header]
    width = max([len(header or ()), *(len(cells) for _, cells in body)])
    check_shape(source, len(body), len(body) * width)
    padded = [cells if len(cells) == width else cells + [None] * (width - len(cells)) for _, cells in body]
    frame = pd.DataFrame(
        padded, np.array([number for number, _ in body], np.int64), range(width), dtype=object
    )
    if header is None:
        note = f"{source} has no header, so its data start in row {body[0][0]} and its columns are numbered."
        table = _tidy(frame, [""] * width, source, delimiter)
        return replace(table, cells=table.cells.rename(columns=lambda name: name[8:-1]), notes=(note,))
    return _tidy(frame, [*header, *[""] * (width - len(header))], source, delimiter)


def from_frame(frame: pd.DataFrame, source: str) -> Table:
    """A DataFrame, with its rows counted from 1. An index that carries data becomes a column."""
    check_shape(source, len(frame), frame.size)
    named = any(name is not None and name not in frame.columns for name in frame.index.names)
    if named or not pd.api.types.is_integer_dtype(frame.index):
        dated = isinstance(frame.index, pd.DatetimeIndex) and "time" not in frame.columns
        names = [name if name not in frame.columns else None for name in frame.index.names]
        names = [name or ("time" if dated else "") for name in names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    return _tidy(frame.set_axis(range(1, len(frame) + 1)), list(frame.columns), source, None)


def _tidy(frame: pd.DataFrame, header: Sequence, source: str, delimiter: str | None) -> Table:
    """Give every column a name of its own, and drop the rows and unnamed columns that are empty."""
    names: list[str] = []
    for position, cell in enumerate(header, start=1):
        name = clean(cell) or f"(column {position})"
        names.append(f"{name} ({position})" if name in names else name)
    frame = frame.set_axis(names, axis="columns")
    empty = frame.isna() | frame.isin([""])
    unused = [name for name in names if name.startswith("(column ") and empty[name].all()]
    return Table(frame[~empty.all(axis="columns")].drop(columns=unused), source, delimiter)


# 7.0 from a column of floats, and 1e+05 from R. 007 and 1.10 are left alone: they may be codes.
_WHOLE_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.0+|,00?)|[1-9](?:[.,][0-9]+)?e\+(?:0[0-9]|1[0-4])")


def read_names(table: Table, column: str) -> pd.Series:
    text = table.text(column)
    codes, distinct = pd.factorize(text.to_numpy())
    names = np.array([one_spelling(name) for name in distinct], object)
    return pd.Series(names[codes], text.index, object, column)


def one_spelling(name: str) -> str:
    if not _WHOLE_NUMBER.fullmatch(name):
        return name
    number = Decimal(name.replace(",", "."))
    return str(int(number)) if number == int(number) else name


def in_order(names: Iterable[str]) -> pd.Index:
    """Numbers by size and then text, so that the order of a file's rows never changes a result."""
    ordered = sorted(names, key=lambda name: (0, len(name), name) if name.isdecimal() else (1, 0, name))
    return pd.Index(ordered, name="name", dtype="str")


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


class Doubt(NamedTuple):
    """It names the cause and the remedy. One `of_waits` does not touch a model of the events' order alone."""

    text: str
    of_waits: bool = False


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)

    def note(self, *texts: str) -> None:
        self.notes.extend(texts)

    def doubt(self, text: str | None, *, of_waits: bool = False) -> None:
        if text is not None:
            self.doubts.append(Doubt(text, of_waits))


def flag(name: str, value: str) -> str:
    """A flag to paste into a shell. Double quotes work on Windows too, but other shells expand what is in them."""
    is_plain = shlex.quote(value) == value and value[-1].isalnum()
    quoted = value if is_plain else f'"{value}"' if set('"$`\\!').isdisjoint(value) else shlex.quote(value)
    return f"--{name}{'=' if value.startswith('-') else ' '}{quoted}"
