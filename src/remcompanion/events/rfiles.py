"""R's own files: the data frames, matrices and vectors in an RData or RDS file."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from remcompanion.events.rstream import RValue, unserialize
from remcompanion.events.zones import UNSTATED


class Contents(NamedTuple):
    """By name. What is inside a list is called `list$name`, or `list$2` if it has only a position."""

    frames: dict[str, pd.DataFrame]
    unnamed_frames: dict[str, pd.DataFrame]
    vectors: dict[str, pd.Series]


def read_r(data: bytes) -> Contents:
    """From the unpacked bytes of the file."""
    found = Contents({}, {}, {})
    for name, is_named, value in _objects(unserialize(data), "", True):
        # What is no regular table or vector cannot be the data, and must not keep them from being read.
        with suppress(ValueError, TypeError, LookupError, AttributeError, OverflowError):
            if _is_a(value, "data.frame") or len(value.attribute("dim")) == 2:
                (found.frames if is_named else found.unnamed_frames)[name] = _frame(value)
            elif len(column := _column(value)) > 1:
                names = value.attribute("names") if isinstance(value.content, np.ndarray) else []
                names = names or [*value.attribute("dimnames"), RValue([])][0].content
                found.vectors[name] = column.set_axis(pd.Index(names, name="name")) if len(names) else column
    return found


def _is_a(value: RValue, *classes: str) -> bool:
    return not set(classes).isdisjoint(value.attribute("class"))


def _objects(value: RValue, name: str, is_named: bool) -> Iterator[tuple[str, bool, RValue]]:
    if isinstance(value.content, np.ndarray) or _is_a(value, "data.frame", "POSIXlt"):
        yield name, is_named, value
    elif isinstance(value.content, list):
        names = value.attribute("names") or [""] * len(value.content)
        for position, (key, item) in enumerate(zip(names, value.content, strict=True), start=1):
            inner = f"{name}${key or position}".removeprefix("$")
            yield from _objects(item, inner, is_named and bool(key))


def _frame(value: RValue) -> pd.DataFrame:
    if _is_a(value, "data.frame"):
        names = value.attribute("names") or range(len(value.content))
        frame = pd.concat(map(_columns, names, value.content), axis="columns")
        rows = value.attribute("row.names")
        rows = [] if rows and rows[0] is np.ma.masked else rows  # NA stands for 1, 2 and so on
        return frame.set_axis(rows or range(1, len(frame) + 1))
    n_rows, n_columns = value.attribute("dim")
    rows, columns = (each.content for each in value.attribute("dimnames") or [RValue(), RValue()])
    cells = _column(value).array
    frame = pd.DataFrame({j: cells[j * n_rows : (j + 1) * n_rows] for j in range(n_columns)}, rows)
    return frame if columns is None else frame.set_axis(list(columns), axis="columns")


def _columns(name: Any, value: RValue) -> pd.DataFrame:
    """A column may be a table itself, as `scale()` makes it."""
    if not (_is_a(value, "data.frame") or len(value.attribute("dim")) == 2):
        return _column(value).to_frame(name)
    inner = _frame(value).reset_index(drop=True)
    return inner.rename(columns=lambda part: name if inner.shape[1] == 1 else f"{name}.{part}")


def _column(value: RValue) -> pd.Series:
    content = value.content
    if _is_a(value, "POSIXlt"):
        return _calendar_times(value)
    if isinstance(content, list):
        return pd.Series([_cell(item) for item in content], dtype=object)
    if content is None or content.dtype == object:
        return pd.Series(content, dtype="string")
    if _is_a(value, "integer64"):  # whose bits R keeps in doubles
        whole = content.view("i8")
        return pd.Series(pd.arrays.IntegerArray(whole, whole == np.iinfo("i8").min))
    numbers = pd.Series(np.ma.filled(content.astype(float), np.nan))
    if _is_a(value, "factor"):
        return numbers.map(dict(enumerate(value.attribute("levels"), start=1))).astype("category")
    if _is_a(value, "haven_labelled") and numbers.dropna().isin(value.attribute("labels")).all():
        return numbers.astype("category")  # codes from SPSS or Stata
    if _is_a(value, "Date"):
        return pd.to_datetime(numbers.where(np.isfinite(numbers)), unit="D")
    if _is_a(value, "POSIXct"):
        instants = pd.to_datetime(numbers.where(np.isfinite(numbers)), unit="s", utc=True).dt.round("us")
        return instants.dt.tz_convert(_zone(value) or UNSTATED)
    return numbers.astype({"b": "boolean", "i": "Int32", "f": "float64"}[content.dtype.kind])


def _cell(value: RValue) -> list | None:
    return _column(value).tolist() if isinstance(value.content, np.ndarray) else None


def _zone(value: RValue) -> ZoneInfo | None:
    """R stores none for the zone of the computer that made the file."""
    try:
        return ZoneInfo(value.attribute("tzone")[0])
    except (LookupError, ValueError, OSError):
        return None


def _calendar_times(value: RValue) -> pd.Series:
    fields = dict(zip(value.attribute("names"), map(_column, value.content), strict=True))
    length = max(map(len, fields.values()))  # R repeats a shorter field
    parts = pd.DataFrame(
        {name: np.resize(cells.astype(float), length) for name, cells in fields.items() if name != "zone"}
    )
    days = pd.to_datetime({"year": parts["year"] + 1900, "month": parts["mon"] + 1, "day": 1})
    seconds = (((parts["mday"] - 1) * 24 + parts["hour"]) * 60 + parts["min"]) * 60 + parts["sec"]
    local = days + pd.to_timedelta(seconds, unit="s").dt.round("us")
    if (zone := _zone(value)) is None:
        return local
    return local.dt.tz_localize(zone, ambiguous=(parts["isdst"] > 0).to_numpy(), nonexistent="shift_forward")
