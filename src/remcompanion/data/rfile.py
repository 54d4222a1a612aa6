"""The data frames, matrices and vectors in an RData or RDS file, whose format the manual "R Internals" describes.

A saved workspace holds functions, models and environments beside the data. They are read past, and never run.
"""

import io
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from remcompanion.data.table import MAX_ROWS
from remcompanion.data.times import SECONDS_IN, UNSTATED

R_START = re.compile(rb"(?:RD[XAB][23]\r?\n)?(X\n(?=\0)|B\n(?=[\0\2\3]\0)|A\r?\n(?=[23]\r?\n\d{6}))")
_INTEGER_NA = -(2**31)

_SYMBOL, _PAIRLIST, _ENVIRONMENT, _STRING, _LOGICAL, _INTEGER, _REAL = 1, 2, 4, 9, 10, 13, 14
_COMPLEX, _STRINGS, _LIST, _EXPRESSION, _BYTECODE, _POINTER = 15, 16, 19, 20, 21, 22
_WEAK_REFERENCE, _RAW, _S4, _COMPACT, _REPEAT, _TO_REPEAT, _REFERENCE = 23, 24, 25, 238, 243, 244, 255
_CHAINED, _BUILT_IN, _NAMED_ENVIRONMENTS = (2, 3, 5, 6, 17), (7, 8), (247, 248, 249)
_CONSTANTS = (241, 242, 250, 251, 252, 253, 254)
_CALLS, _CALLS_WITH_ATTRIBUTES = (2, 6), (239, 240)
_HAS_ATTRIBUTES, _HAS_TAG, _LATIN_1, _UTF_8 = 1 << 9, 1 << 10, 1 << 14, 1 << 15

_PLAIN = {"AsIs", "numeric", "double", "integer", "logical", "matrix", "array", "table", "labelled", "list"}
_SECONDS = SECONDS_IN | {"secs": 1, "mins": 60}  # a difftime's units
_PERIOD = {"minute": 60, "hour": 3600, "day": 86400, "month": 2629800, "year": 31557600}  # as in lubridate
_EPOCH = pd.Timestamp(0, unit="s")
_FAULTS = ValueError, TypeError, LookupError, AttributeError, OverflowError


@dataclass
class RValue:
    """An array for a vector, a list of `RValue` for a list, text for a name, and None for whatever is not data."""

    content: Any = None
    attributes: dict[str, "RValue"] = field(default_factory=dict)

    def attribute(self, name: str) -> list:
        found = self.attributes.get(name, RValue()).content
        return list(found) if isinstance(found, list | np.ndarray) else []

    def is_a(self, *classes: str) -> bool:
        return not set(classes).isdisjoint(self.attribute("class"))

    @property
    def is_table(self) -> bool:
        return self.is_a("data.frame") or len(self.attribute("dim")) == 2


def r_objects(data: bytes) -> dict[str, pd.DataFrame | pd.Series]:
    """From the unpacked bytes. What is inside a list is called `list$name`, or `list$2` if it has only a position."""
    found: dict[str, pd.DataFrame | pd.Series] = {}
    for name, value in _objects(_Stream(data).item(), ""):
        if value.is_table:
            found[name] = _frame(value)
        elif len(column := _column(value)) > 1:
            with suppress(*_FAULTS):  # an array of three dimensions, say, cannot be the data
                names = value.attribute("names") if isinstance(value.content, np.ndarray) else []
                names = names or [*value.attribute("dimnames"), RValue([])][0].content
                found[name] = column.set_axis(pd.Index(names, name="name")) if len(names) else column
    return found


class _Stream:
    def __init__(self, data: bytes) -> None:
        _, layout, rest = R_START.split(data, maxsplit=1)
        self.file, self.is_text = io.BytesIO(rest), layout.startswith(b"A")
        self.byte_order, self.references = ">" if layout.startswith(b"X") else "<", list[RValue]()
        version, _, _ = self.numbers("i4", 3)
        self.encoding = self.text(self.integer()).decode() if version == 3 else "utf-8"

    def text(self, size: int) -> bytes:
        if self.is_text:
            line = self.file.readline().rstrip(b"\r\n").replace(rb"\?", b"?")
            return line.decode("unicode_escape").encode("latin-1")
        if len(taken := self.file.read(size)) != size:
            raise EOFError("it is cut short")
        return taken

    def numbers(self, kind: str, count: int) -> np.ndarray:
        if not self.is_text:
            return np.frombuffer(self.text(count * int(kind[1])), self.byte_order + kind).astype(kind)
        words = (self.file.readline().decode().strip() for _ in range(count))
        na = _INTEGER_NA if kind == "i4" else np.nan
        read = (na if word == "NA" else float.fromhex(word) if "x" in word else float(word) for word in words)
        return np.fromiter(read, kind)

    def integer(self) -> int:
        if self.is_text:
            return int(self.file.readline())
        return int.from_bytes(self.text(4), "big" if self.byte_order == ">" else "little", signed=True)

    def items(self, count: int) -> list[RValue]:
        return [self.item() for _ in range(count)]

    def item(self, flags: int | None = None) -> RValue:
        flags = self.integer() if flags is None else flags
        kind, value = flags & 255, RValue()
        if kind == _REFERENCE:
            return self.references[(flags >> 8 or self.integer()) - 1]
        if kind in _CHAINED:
            return self._chain(flags)
        if kind == _COMPACT:
            return _expanded(*self.items(3))
        if kind in (_SYMBOL, _ENVIRONMENT, _POINTER, _WEAK_REFERENCE, *_NAMED_ENVIRONMENTS):
            self.references.append(value)
        value.content = self._content(kind, flags)
        if flags & _HAS_ATTRIBUTES:
            value.attributes = _by_name(self.item())
        return value

    def _content(self, kind: int, flags: int) -> Any:
        if kind == _STRING:
            return None if (size := self.integer()) == -1 else self._decoded(self.text(size), flags)
        if kind == _SYMBOL:
            return self.item().content
        if kind == _STRINGS:
            return np.array([self.item().content for _ in range(self.integer())], object)
        if kind == _LIST:
            return self.items(self.integer())
        if kind == _REAL:
            return self.numbers("f8", self.integer())
        if kind in (_LOGICAL, _INTEGER):
            whole = self.numbers("i4", self.integer())
            return np.ma.masked_array(whole != 0 if kind == _LOGICAL else whole, whole == _INTEGER_NA)
        self._pass_over(kind)
        return None

    def _decoded(self, text: bytes, flags: int) -> str:
        try:
            return text.decode("cp1252" if flags & _LATIN_1 else "utf-8" if flags & _UTF_8 else self.encoding)
        except (UnicodeDecodeError, LookupError):  # R does not always know what it holds
            return text.decode("utf-8" if text.decode(errors="ignore").encode() == text else "latin-1")

    def _chain(self, flags: int) -> RValue:
        """A loop, since a workspace is one chain, with a link for each object."""
        first, names, links = flags & 255, [], []
        while flags & 255 in _CHAINED:
            self.items(bool(flags & _HAS_ATTRIBUTES))
            names.append(self.item().content if flags & _HAS_TAG else "")
            links.append(self.item())
            flags = self.integer()
        self.item(flags)
        return RValue(links, {"names": RValue(names)}) if first == _PAIRLIST else RValue()

    def _pass_over(self, kind: int) -> None:
        if kind in (_ENVIRONMENT, *_NAMED_ENVIRONMENTS):
            self.integer()
            self.items(4 if kind == _ENVIRONMENT else self.integer())
        elif kind in (_EXPRESSION, _POINTER):
            self.items(2 if kind == _POINTER else self.integer())
        elif kind in (_RAW, *_BUILT_IN):
            size = self.integer()
            for _ in range(size if self.is_text and kind == _RAW else 1):
                self.text(size)
        elif kind == _COMPLEX:
            self.numbers("f8", 2 * self.integer())
        elif kind == _BYTECODE:
            self.integer()
            self._pass_bytecode()
        elif kind not in (_WEAK_REFERENCE, _S4, *_CONSTANTS):
            raise ValueError(f"R has no type {kind}")

    def _pass_bytecode(self) -> None:
        self.item()
        waiting = self.integer()
        while waiting > 0:
            kind, waiting = self.integer(), waiting - 1
            if kind == _TO_REPEAT:
                _, kind = self.numbers("i4", 2)
            if kind == _BYTECODE:
                self._pass_bytecode()
            elif kind == _REPEAT:
                self.integer()
            elif kind in (*_CALLS, *_CALLS_WITH_ATTRIBUTES):
                self.items(1 + (kind in _CALLS_WITH_ATTRIBUTES))
                waiting += 2
            else:
                self.item()


def _by_name(chain: RValue) -> dict[str, RValue]:
    return dict(zip(chain.attribute("names"), chain.content or [], strict=True))


def _expanded(about: RValue, state: RValue, attributes: RValue) -> RValue:
    """R stores 1:n, and some other vectors, as a recipe."""
    recipe, content = about.content[0].content, None
    if recipe in ("compact_intseq", "compact_realseq") and state.content[0] <= MAX_ROWS + 1:
        length, first, step = state.content
        content = first + step * np.arange(length)
        content = np.ma.masked_array(content, dtype="i4") if recipe == "compact_intseq" else content
    elif recipe.startswith("wrap_"):
        content = state.content[0].content
    elif recipe.startswith(("arrow::", "vroom")):  # which save the whole vector
        return RValue(state.content, state.attributes | _by_name(attributes))
    elif recipe == "deferred_string":
        numbers = np.ma.filled(state.content[0].content.astype(float), np.nan)
        content = np.array([None if np.isnan(number) else f"{number:.15g}" for number in numbers], object)
    return RValue(content, _by_name(attributes))


def _objects(value: RValue, name: str) -> Iterator[tuple[str, RValue]]:
    if isinstance(value.content, np.ndarray) or value.is_a("data.frame", "POSIXlt"):
        yield name, value
    elif isinstance(value.content, list):
        for position, (item, key) in enumerate(zip_longest(value.content, value.attribute("names")), start=1):
            yield from _objects(item, f"{name}${key or position}".removeprefix("$"))


def _frame(value: RValue) -> pd.DataFrame:
    if value.is_a("data.frame"):
        names = value.attribute("names") or range(len(value.content))
        frame = pd.concat([pd.DataFrame(), *map(_columns, names, value.content)], axis="columns")
        rows = value.attribute("row.names")  # in which NA stands for 1, 2 and so on
        is_named = rows and len(rows) == len(frame) and rows[0] is not np.ma.masked
        return frame.set_axis(rows if is_named else range(1, len(frame) + 1))
    n_rows, n_columns = value.attribute("dim")
    rows, columns = (each.content for each in value.attribute("dimnames") or [RValue(), RValue()])
    cells = _column(value).reindex(range(n_rows * n_columns)).array
    frame = pd.DataFrame({j: cells[j * n_rows : (j + 1) * n_rows] for j in range(n_columns)}, rows)
    return frame if columns is None else frame.set_axis(list(columns), axis="columns")


def _columns(name: Any, value: RValue) -> pd.DataFrame:
    """A column may be a table itself, as `scale()` makes it."""
    if not value.is_table:
        return _column(value).to_frame(name)
    inner = _frame(value).reset_index(drop=True)
    return inner.rename(columns=lambda part: name if inner.shape[1] == 1 else f"{name}.{part}")


def _column(value: RValue) -> pd.Series:
    with suppress(*_FAULTS):
        return _converted(value)
    length = len(value.content) if isinstance(value.content, np.ndarray) else 1
    return pd.Series(
        [TypeError("/".join(value.attribute("class")) or "complex, raw or one of a package")] * length
    )


def _converted(value: RValue) -> pd.Series:
    content, classes = value.content, set(value.attribute("class"))
    if "POSIXlt" in classes:
        return _calendar_times(value)
    if isinstance(content, list) and (classes <= _PLAIN or "vctrs_list_of" in classes):
        return pd.Series([None if item.content is None else _converted(item).tolist() for item in content])
    if content.dtype == object:
        return pd.Series(content, dtype="string").mask(lambda text: text.isin(value.attribute("na_values")))
    if "integer64" in classes and "nanotime" not in classes:  # whose bits R keeps in doubles
        whole = content.view("i8")
        return pd.Series(pd.arrays.IntegerArray(whole, whole == np.iinfo("i8").min))
    numbers = pd.Series(np.ma.filled(content.astype(float), np.nan))
    if classes <= _PLAIN:
        return numbers.astype({"b": "boolean", "i": "Int32", "f": "float64"}[content.dtype.kind])
    if "factor" in classes:
        return numbers.map(dict(enumerate(value.attribute("levels"), start=1))).astype("category")
    if "haven_labelled" in classes:
        lowest, highest = value.attribute("na_range") or (np.nan, np.nan)
        is_missing = numbers.isin(value.attribute("na_values")) | numbers.between(lowest, highest)
        names = value.attributes.get("labels", RValue()).attribute("names")
        return with_labels(numbers.mask(is_missing), dict(zip(value.attribute("labels"), names, strict=True)))
    if "Date" in classes:
        return _EPOCH + _lengths(numbers * _SECONDS["days"])
    if "POSIXct" in classes:
        return (_EPOCH.tz_localize("UTC") + _lengths(numbers)).dt.tz_convert(_zone(value) or UNSTATED)
    if classes & {"difftime", "ITime", "Duration", "Period"}:  # hms is a difftime
        larger = sum(np.multiply(value.attribute(part) or 0, size) for part, size in _PERIOD.items())
        return _lengths(numbers * _SECONDS[(value.attribute("units") or ["secs"])[0]] + larger)
    raise TypeError


def with_labels(codes: pd.Series, labels: Mapping[float, str]) -> pd.Series:
    """Categories from Stata or SPSS. A scale with labels only at its ends, such as 1 and 5, stays numbers."""
    labelled, plain, uses = codes[codes.isin(labels)], codes[~codes.isin(labels)], Counter(labels.values())
    if labelled.empty or (plain.nunique() > 1 and labelled.between(plain.min() - 1, plain.max() + 1).all()):
        return codes
    names = {code: f"{text} ({code:.0f})" if uses[text] > 1 else text for code, text in labels.items()}
    return codes.map(lambda code: names.get(code, code)).astype("category")


def _lengths(seconds: pd.Series) -> pd.Series:
    """In microseconds, which reach dates such as 9999-12-31."""
    return pd.Series((seconds.where(np.isfinite(seconds)) * 1e6).round().to_numpy().astype("m8[us]"))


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
