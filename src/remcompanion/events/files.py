"""Open a table from a file or a DataFrame. The format is told from the content, not from the name."""

import bz2
import gzip
import io
import lzma
import os
import warnings
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from remcompanion.errors import InputError, nearest
from remcompanion.events import limits
from remcompanion.events.delimited import read_delimited
from remcompanion.events.rfiles import read_r_frames
from remcompanion.events.table import HeaderScore, Row, Table, filled, from_frame, from_rows, header_position

Source: TypeAlias = pd.DataFrame | str | os.PathLike
Tables = dict[str, Callable[[str], Table]]

_PACKED: dict[bytes, Callable] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_R_STARTS = (b"RDX", b"RDA2\n", b"RDA3\n", b"X\n\0", b"A\n2\n", b"A\n3\n")


def open_table(source: Source, what: str, score: HeaderScore, choice: str | None, flag: str) -> Table:
    """The "event", "actor" or "dyad" table. `choice` names an R object or a sheet, and is set by `flag`."""
    if isinstance(source, pd.DataFrame):
        return from_frame(source, f"The {what} table")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"The {what}s must be a DataFrame or a file's path, not {type(source).__name__}.")
    label = os.fspath(source)
    try:
        tables = _tables(_read_bytes(Path(source).expanduser(), label), label, score)
        return _choose(tables, label, score, choice, flag)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each format's library has errors of its own for a damaged file.
        raise InputError(
            f"{label} could not be read: it is damaged or in an unknown format ({error}). "
            "Save it again, as CSV if you can."
        ) from error


def _read_bytes(path: Path, label: str) -> bytes:
    try:
        size = path.stat().st_size
        limits.check_limit(label, size, limits.MAX_FILE_BYTES, "bytes", "Keep only the columns you need.")
        with path.open("rb") as file:
            data = file.read(limits.MAX_FILE_BYTES + 1)  # A pipe has no size to check first.
    except OSError as error:
        raise InputError(f"{label} could not be opened: {error.strerror}. Check the path.") from error
    limits.check_limit(label, len(data), limits.MAX_FILE_BYTES, "bytes or more", "Pass less data.")
    for start, unpack in _PACKED.items():
        if data.startswith(start):
            return _unpack(data, unpack, label)
    return data


def _unpack(data: bytes, unpack: Callable, label: str) -> bytes:
    """Measure first, in small pieces, so that a file past the limit never fills the memory."""
    with unpack(io.BytesIO(data)) as file:
        while file.read(1 << 20):
            limits.check_unpacked(label, file.tell())
        file.seek(0)
        return file.read()


def _tables(data: bytes, label: str, score: HeaderScore) -> Tables:
    """For each table in the file, a function that reads it under a given label."""
    if data.startswith(b"PK\x03\x04"):
        return _sheets(data, label, score)
    if data.startswith(b"PAR1"):
        return {"": partial(_read_parquet, data)}
    if data.startswith(_R_STARTS):
        return {name: partial(from_frame, frame) for name, frame in read_r_frames(data).items()}
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{label} is an old or password-protected Excel file. Save it as plain xlsx or CSV.")
    return {"": partial(read_delimited, data, score=score)}


def _choose(tables: Tables, label: str, score: HeaderScore, choice: str | None, flag: str) -> Table:
    """The table that was asked for, or else the only one that has the needed columns."""
    if not tables:
        raise InputError(f"{label} holds no table. Save the data as a data frame, a sheet or a CSV file.")
    if choice is not None and list(tables) == [""]:
        raise InputError(f"{label} holds a single table, with no name. Leave out {flag}.")
    if choice is not None and choice not in tables:
        raise InputError(
            f"{label} has no table called {choice!r}. Did you mean {nearest(choice, tables)!r}? "
            f"It holds {', '.join(tables)}."
        )
    names = list(tables) if choice is None else [choice]
    opened = [tables[name](f"{label} ({name})" if name else label) for name in names]
    best = max(score(table.columns) for table in opened)
    fitting = [table for table in opened if score(table.columns) >= min(best, 2)]
    if len(fitting) > 1:
        raise InputError(f"{label} holds several tables: {', '.join(tables)}. Choose one with {flag} NAME.")
    return fitting[0]


def _read_parquet(data: bytes, label: str) -> Table:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
    about = file.metadata
    limits.check_shape(label, about.num_rows, about.num_rows * about.num_columns)
    limits.check_unpacked(label, sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
    return from_frame(file.read().to_pandas(integer_object_nulls=True), label)


def _sheets(data: bytes, label: str, score: HeaderScore) -> Tables:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_unpacked(label, sum(member.file_size for member in archive.infolist()))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl remarks on styles, which play no part here
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return {sheet.title: partial(_read_sheet, sheet, score) for sheet in book.worksheets}


def _read_sheet(sheet: Any, score: HeaderScore, label: str) -> Table:
    sheet.reset_dimensions()  # Some programs write a wrong size, which would cut the table short.
    rows: list[Row] = []
    n_cells = 0
    for number, cells in enumerate(sheet.iter_rows(values_only=True), start=1):
        if filled(cells):
            rows.append((number, list(cells)))
            n_cells += len(cells)
            limits.check_shape(label, len(rows) - 1, n_cells)
    if not rows:
        return Table(pd.DataFrame(), label)
    position = header_position(rows, score)
    return from_rows(rows[position][1], rows[position + 1 :], label)
