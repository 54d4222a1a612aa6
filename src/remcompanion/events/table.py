"""A table of cells that remembers where it came from, so that an error can name the file and the row."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from remcompanion.errors import InputError
from remcompanion.events.limits import check_shape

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
