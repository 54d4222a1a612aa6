"""Tables from Excel, Parquet, Stata and R.

Open a table from a file or a DataFrame. The format is told from the content, not from the name.
"""

import bz2
import gzip
import io
import lzma
import os
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from remcompanion.data import rfile as rstream
from remcompanion.data import table as limits
from remcompanion.data.columns import candidates
from remcompanion.data.rfile import read_r
from remcompanion.data.table import Row, Table, filled, from_frame, from_rows
from remcompanion.data.text import Wanted, read_delimited
from remcompanion.errors import InputError, nearest

# For each table in a file, by name, a function that reads it under a given label.
Tables = dict[str, Callable[[str], Table]]


def sheets(data: bytes, wanted: Wanted) -> Tables:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl remarks on styles, which play no part here
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return {sheet.title: partial(_read_sheet, sheet, wanted) for sheet in book.worksheets}


def _read_sheet(sheet: Any, wanted: Wanted, label: str) -> Table:
    sheet.reset_dimensions()  # Some programs write a wrong size, which would cut the table short.
    rows: list[Row] = []
    n_cells = 0
    for number, cells in enumerate(sheet.iter_rows(values_only=True), start=1):
        if filled(cells):
            rows.append((number, list(cells)))
            n_cells += len(cells)
            limits.check_shape(label, len(rows) - 1, n_cells)
    return from_rows(*wanted.split(rows), label) if rows else Table(pd.DataFrame(), label)


def read_parquet(data: bytes, label: str) -> Table:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
    about = file.metadata
    limits.check_shape(label, about.num_rows, about.num_rows * about.num_columns)
    limits.check_unpacked(label, sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups)))
    return from_frame(file.read().to_pandas(integer_object_nulls=True), label)


def read_stata(data: bytes, label: str) -> Table:
    """Values with labels become categories, by their labels unless two values share one."""
    with warnings.catch_warnings(action="ignore"):
        try:
            frame = pd.read_stata(io.BytesIO(data))
        except ValueError:
            frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
    for name, column in frame.select_dtypes("float32").items():
        # Stata's usual type has seven digits, and 1.394 would become 1.394000053.
        frame[name] = column.astype(float).where(column % 1 == 0, column.to_numpy().astype(str).astype(float))
    return from_frame(frame, label)


def r_tables(data: bytes, wanted: Wanted, choice: str | None) -> list[Tables]:
    """Vectors that go together make a table: those of one length, or those that `choice` lists."""
    frames, unnamed_frames, vectors = read_r(data)
    groups = defaultdict(list)
    for name, vector in vectors.items():
        groups[frozenset(vector.index)].append(name)
    joined = {",".join(names): names for names in groups.values()}
    if (listed := [name.strip() for name in str(choice).split(",")]) and set(listed) <= set(vectors):
        joined[str(choice)] = listed
    return [
        {name: partial(from_frame, frame) for name, frame in frames.items()},
        {name: partial(from_frame, frame) for name, frame in unnamed_frames.items()},
        {
            key: partial(_from_vectors, {name: vectors[name] for name in names}, wanted)
            for key, names in joined.items()
        },
    ]


def _from_vectors(vectors: Mapping[str, pd.Series], wanted: Wanted, label: str) -> Table:
    """Attributes without names belong to the actors 1, 2 and so on, as in relevent."""
    columns = {name.rpartition("$")[2] or "value": vector for name, vector in vectors.items()}
    if "name" not in wanted.roles:
        columns = {name: vector.reset_index(drop=True) for name, vector in columns.items()}
    if len({frozenset(vector.index) for vector in columns.values()}) > 1:
        raise InputError(
            f"{label}: these vectors differ in their lengths or names. Choose some that go together."
        )
    frame = pd.DataFrame(columns)
    has_names = frame.index.name or candidates(list(frame), "name", wanted.roles.get("name"))
    if has_names or not wanted.actors or not all(map(str.isdecimal, wanted.actors)):
        return from_frame(frame, label)
    note = f"{label} has no names, so its values are taken to be those of the actors 1, 2 and so on."
    return replace(from_frame(frame.assign(name=range(1, len(frame) + 1)), label), notes=(note,))


Source: TypeAlias = pd.DataFrame | str | os.PathLike

_ZIP = b"PK\x03\x04"
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as plain xlsx or CSV",
    b"$FL": "an SPSS file. Save it as CSV, xlsx or Stata",
}
_NO_TABLE = re.compile(
    r"(?:^|/)(?:\.[^/]|__MACOSX|(?:read_?me|licen[cs]e|meta\.|codebook)[^/]*$)|/$"
    r"|(?:^|/)(?:about|info|notes?|description|citation|changelog)(?:\.txt)?$"
    r"|\.(?:md|pdf|docx?|html?|png|jpg|r|do|py|db|ini|json|bib)$",
    re.IGNORECASE,
)


def _open_zstd(file: io.BytesIO) -> Any:
    import pyarrow

    return pyarrow.input_stream(file, compression="zstd")


_PACKED: dict[bytes, Callable] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ|\]\0\0": lzma.open,
    rb"\(\xb5/\xfd": _open_zstd,
}


def open_table(source: Source, what: str, wanted: Wanted, choice: str | None, flag: str) -> Table:
    """The "event", "actor" or "dyad" table. `choice` names an R object or a sheet, and is set by `flag`."""
    if isinstance(source, pd.DataFrame):
        return from_frame(source, f"The {what} table")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"The {what}s must be a DataFrame or a file's path, not {type(source).__name__}.")
    label = os.fspath(source)
    try:
        kinds = _tables(_read_bytes(Path(source).expanduser(), label), label, wanted, choice)
        return _choose(kinds, label, wanted, choice, flag)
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
    return data


def _unpacked(data: bytes, label: str) -> bytes:
    """Measure first, in small pieces, so that a file past the limit never fills the memory."""
    for start, unpack in _PACKED.items():
        if re.match(start, data):
            with unpack(io.BytesIO(data)) as file:
                size = 0
                while piece := file.read(1 << 20):
                    limits.check_unpacked(label, size := size + len(piece))
            with unpack(io.BytesIO(data)) as file:
                return file.read()
    return data


def _tables(data: bytes, label: str, wanted: Wanted, choice: str | None, inner: bool = False) -> list[Tables]:
    """The file's tables, with the likeliest kind first."""
    data = _unpacked(data, label)
    if data.startswith(_ZIP):
        archive = zipfile.ZipFile(io.BytesIO(data))
        limits.check_unpacked(label, sum(member.file_size for member in archive.infolist()))
        if "[Content_Types].xml" in archive.namelist():
            return [sheets(data, wanted)]
        if "mimetype" in archive.namelist():
            raise InputError(f"{label} is an OpenDocument file. Save it as xlsx or CSV.")
        if inner or any(member.flag_bits & 1 for member in archive.infolist()):
            raise InputError(f"{label} has a password, or is a zip inside a zip. Unpack it first.")
        return _members(archive, label, wanted, choice)
    if data.startswith(b"PAR1"):
        return [{"": partial(read_parquet, data)}]
    if _STATA.match(data):
        return [{"": partial(read_stata, data)}]
    if rstream.STARTS.match(data):
        return r_tables(data, wanted, choice)
    for start, what in _UNREAD.items():
        if data.startswith(start):
            raise InputError(f"{label} is {what}.")
    return [{"": partial(read_delimited, data, wanted=wanted)}]


def _members(archive: zipfile.ZipFile, label: str, wanted: Wanted, choice: str | None) -> list[Tables]:
    """A zip of one file is that file. Several are told apart by their names."""
    names = [name for name in archive.namelist() if not _NO_TABLE.search(name) or name == choice]
    if len(names) == 1 and choice != names[0]:
        return _tables(archive.read(names[0]), label, wanted, choice, inner=True)

    def read(name: str, inner_label: str) -> Table:
        kinds = _tables(archive.read(name), inner_label, wanted, None, inner=True)
        return _choose(kinds, inner_label, wanted, None, None)

    return [{name: partial(read, name) for name in names}]


def _choose(kinds: list[Tables], label: str, wanted: Wanted, choice: str | None, flag: str | None) -> Table:
    """The table that was asked for, or else the only one that has the needed columns."""
    tables = {name: read for kind in reversed(kinds) for name, read in kind.items()}
    names = list(dict.fromkeys(name for kind in kinds for name in kind))
    if not tables:
        raise InputError(f"{label} holds no table. Save the data as a data frame, a sheet or a CSV file.")
    if choice is not None and names == [""]:
        raise InputError(f"{label} holds a single table, with no name. Leave out {flag}.")
    if choice is not None and (choice := str(choice)) not in tables:
        raise InputError(
            f"{label} has no table called {choice!r}. Did you mean {nearest(choice, tables)!r}? "
            f"It holds {', '.join(names)}."
        )
    opened: dict[str, Table] = {}
    for kind in kinds if choice is None else [{choice: tables[choice]}]:
        found = {name: read(f"{label} ({name})" if name else label) for name, read in kind.items()}
        if likely := {name: table for name, table in found.items() if wanted.could_be(table.columns)}:
            opened = likely
            break
        opened = opened or found
    best = max(wanted.score(table.columns) for table in opened.values())
    fitting = [table for table in opened.values() if wanted.score(table.columns) >= min(best, 2)]
    if len(fitting) > 1:
        remedy = "Unpack it first." if flag is None else f"Choose one with {flag} NAME."
        raise InputError(f"{label} holds several tables: {', '.join(opened)}. {remedy}")
    return fitting[0]
