"""From a file or a DataFrame to the table that is wanted. The format is told from the content, not from the name."""

import io
import os
import re
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, time
from functools import partial
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyarrow.parquet
from xopen import xopen

from remcompanion.data.columns import Wanted, candidates
from remcompanion.data.rfile import R_START, r_objects, with_labels
from remcompanion.data.table import Notation, Table, check_limit, check_shape, clean, from_frame
from remcompanion.data.text import from_rows, read_text
from remcompanion.errors import InputError, nearest

Source: TypeAlias = pd.DataFrame | str | os.PathLike
Tables = dict[str, Callable[[str], Table]]  # by name, a function that reads the table under a given label

MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 800_000_000
_FLAGS = {"event": "--object", "actor": "--actors-object", "dyad": "--dyads-object"}
_LESS = "Save only the table and the columns that the model needs."
_UNREAD = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as plain xlsx or CSV",
    rb"(?s)PK.{28}mimetype": "an OpenDocument file. Save it as xlsx or CSV",
    rb"\$FL": "an SPSS file. Save it as CSV, xlsx or Stata",
}
_PARQUET_TYPES = re.compile(
    r"null|bool|u?int\d|\w*float|double|decimal|date|time|duration|dictionary|\w*(?:string|binary|list)"
    r"|(?:extension<)?(?:arrow.uuid|pandas.period)"
)
_NO_TABLE = re.compile(
    r"(?:^|/)(?:\.[^/]|__MACOSX|(?:read_?me|licen[cs]e|meta\.|codebook)[^/]*$)|/$"
    r"|(?:^|/)(?:about|info|notes?|description|citation|changelog)(?:\.txt)?$"
    r"|\.(?:md|pdf|docx?|html?|png|jpg|r|do|py|db|ini|json|bib)$",
    re.IGNORECASE,
)


def open_table(source: Source, what: str, wanted: Wanted, choice: str | None, notation: Notation) -> Table:
    """The "event", "actor" or "dyad" table. `choice` names an R object, a sheet or a file in a zip."""
    if isinstance(source, pd.DataFrame):
        return replace(from_frame(source, f"The {what} table"), notation=notation)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"The {what}s must be a DataFrame or a file's path, not {type(source).__name__}.")
    label = os.fspath(source)
    try:
        with Path(source).expanduser().open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{label} could not be opened ({error}). Check the path.") from error
    check_limit(label, len(data), MAX_FILE_BYTES, "bytes or more", _LESS)
    try:
        with warnings.catch_warnings(action="ignore"):  # of a sheet's styles, say
            return replace(_read(data, wanted, choice, _FLAGS[what], label), notation=notation)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each format's library has errors of its own for a damaged file.
        cause = f"it is damaged or in an unknown format ({error})"
        raise InputError(f"{label} could not be read: {cause}. Save it again, as CSV if you can.") from error


def _read(data: bytes, wanted: Wanted, choice: str | None, flag: str | None, label: str) -> Table:
    """Inside a zip of several files, no `flag` is left to choose with."""
    with xopen(io.BytesIO(data), "rb", threads=0) as stream, io.BytesIO() as whole:
        while whole.write(stream.read(1 << 20)):
            check_limit(label, whole.tell(), MAX_UNPACKED_BYTES, "bytes or more when unpacked", _LESS)
        data = whole.getvalue()
    for start, what in _UNREAD.items():
        if re.match(start, data):
            raise InputError(f"{label} is {what}.")
    kinds: list[Tables] = [{"": partial(read_text, data, wanted)}]
    if data.startswith(b"PAR1"):
        kinds = [{"": partial(_read_parquet, data)}]
    elif re.match(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", data):
        kinds = [{"": partial(_read_stata, data)}]
    elif R_START.match(data):
        kinds = _r_tables(data, wanted, choice)
    elif data.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(data))
        size = sum(member.file_size for member in archive.infolist())
        check_limit(label, size, MAX_UNPACKED_BYTES, "bytes when unpacked", _LESS)
        names = [name for name in archive.namelist() if not _NO_TABLE.search(name) or name == choice]
        if "[Content_Types].xml" in names:
            book = pd.ExcelFile(io.BytesIO(data), engine="openpyxl")
            kinds = [{name: partial(_read_sheet, book, name, wanted) for name in map(str, book.sheet_names)}]
        elif flag is None or any(member.flag_bits & 1 for member in archive.infolist()):
            raise InputError(f"{label} has a password, or is a zip inside a zip. Unpack it first.")
        elif len(names) == 1 and choice != names[0]:  # a zip of one file is that file
            return _read(archive.read(names[0]), wanted, choice, flag, label)
        else:
            kinds = [{name: partial(_read, archive.read(name), wanted, None, None) for name in names}]
    return _choose(kinds, wanted, choice, flag, label)


def _choose(kinds: list[Tables], wanted: Wanted, choice: str | None, flag: str | None, label: str) -> Table:
    """The table that was asked for, or else the only one with the needed columns, of the first kind that has any."""
    readers = {name: read for kind in kinds for name, read in kind.items()}
    if not readers:
        raise InputError(f"{label} holds no table. Save the data as a data frame, a sheet or a CSV file.")
    if choice is not None and list(readers) == [""]:
        raise InputError(f"{label} holds a single table, with no name. Leave out {flag}.")
    if choice is not None and (choice := str(choice)) not in readers:
        guess = f"Did you mean {nearest(choice, readers)!r}?"
        raise InputError(f"{label} has no table called {choice!r}. {guess} It holds {', '.join(readers)}.")
    likely: dict[str, Table] = {}
    for names in kinds if choice is None else [[choice]]:
        tables = {name: readers[name](f"{label} ({name})" if name else label) for name in names}
        suited = {name: table for name, table in tables.items() if wanted.could_be(table.columns)}
        likely = suited or likely or tables
        if suited:
            break
    best = min(2, max(wanted.score(table.columns) for table in likely.values()))
    first, *others = (table for table in likely.values() if wanted.score(table.columns) >= best)
    if others:
        remedy = "Unpack it first." if flag is None else f"Choose one with {flag} NAME."
        raise InputError(f"{label} holds several tables: {', '.join(likely)}. {remedy}")
    return first


def _read_sheet(book: pd.ExcelFile, name: str, wanted: Wanted, label: str) -> Table:
    """pandas gives "" for an empty cell, and NaN for every error of a formula."""
    cells = pd.read_excel(book, name, header=None, dtype=object, na_filter=False).fillna("#ERROR!")
    for number, column in cells.items():
        if time in set(map(type, column)):  # past midnight, Excel's clock goes on into January 1900
            is_later = column.map(lambda cell: isinstance(cell, datetime) and cell.year == 1900)
            cells.loc[is_later, number] = [cell - datetime(1899, 12, 31) for cell in column[is_later]]
    rows = enumerate(cells.itertuples(index=False, name=None), start=1)
    return from_rows({at: row for at, row in rows if any(map(clean, row))}, wanted, label)


def _read_parquet(data: bytes, label: str) -> Table:
    file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
    about = file.metadata
    check_shape(label, about.num_rows, about.num_rows * about.num_columns)
    size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    check_limit(label, size, MAX_UNPACKED_BYTES, "bytes when unpacked", _LESS)
    frame, schema = file.read().to_pandas(integer_object_nulls=True), file.schema_arrow
    kinds = {each["name"]: each["pandas_type"] for each in (schema.pandas_metadata or {}).get("columns", ())}
    for field in schema:
        kind = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode() or str(field.type)
        if not _PARQUET_TYPES.match(kind):
            frame[field.name] = TypeError(kind)
        elif kinds.get(field.name) == "categorical" and field.name in frame:  # Parquet has only text ones
            frame[field.name] = frame[field.name].astype("category")
    return from_frame(frame, label)


def _read_stata(data: bytes, label: str) -> Table:
    """pandas offers no public way to a column's format or labels. A %tC time is a %tc one with leap seconds."""
    with pd.read_stata(io.BytesIO(data), iterator=True, convert_categoricals=False) as reader:
        labels = reader.value_labels()
        reader._fmtlist = [form.replace("%-", "%").replace("%tC", "%tc") for form in reader._fmtlist]
        frame = reader.read()
    for name, column in frame.select_dtypes("float32").items():
        # Stata's usual type has seven digits, and 1.394 would become 1.394000053.
        frame[name] = column.astype(float).where(column % 1 == 0, column.to_numpy().astype(str).astype(float))
    for name, form, key in zip(frame, reader._fmtlist, reader._lbllist, strict=True):
        is_business_day = form.startswith("%tb")
        frame[name] = TypeError(form) if is_business_day else with_labels(frame[name], labels.get(key, {}))
    return from_frame(frame, label)


def _r_tables(data: bytes, wanted: Wanted, choice: str | None) -> list[Tables]:
    """Named frames, other frames, and vectors that go together: those of one length, or those that `choice` lists."""
    kinds: list[Tables] = [{}, {}, {}]
    vectors, groups = dict[str, pd.Series](), dict[object, dict[str, pd.Series]]()
    for name, cells in r_objects(data).items():
        if isinstance(cells, pd.DataFrame):
            kinds[any(map(str.isdecimal, name.split("$")))][name] = partial(from_frame, cells)
        else:
            vectors[name] = groups.setdefault(frozenset(cells.index), {})[name] = cells
    kinds[2] = {",".join(group): partial(_from_vectors, group, wanted) for group in groups.values()}
    if set(listed := [name.strip() for name in str(choice).split(",")]) <= set(vectors):
        kinds[2][str(choice)] = partial(_from_vectors, {name: vectors[name] for name in listed}, wanted)
    return kinds


def _from_vectors(vectors: dict[str, pd.Series], wanted: Wanted, label: str) -> Table:
    """Attributes without names belong to the actors 1, 2 and so on, as in relevent."""
    columns = {name.rpartition("$")[2] or "value": vector for name, vector in vectors.items()}
    if "name" not in wanted.roles:
        columns = {name: vector.reset_index(drop=True) for name, vector in columns.items()}
    if len({frozenset(vector.index) for vector in columns.values()}) > 1:
        raise InputError(f"{label}: these vectors differ in length or names. Choose some that go together.")
    frame = pd.DataFrame(columns)
    has_names = frame.index.name or candidates(list(frame), "name", wanted.roles.get("name"))
    if has_names or not wanted.actors or not all(map(str.isdecimal, wanted.actors)):
        return from_frame(frame, label)
    note = f"{label} has no names, so its values are taken to be those of the actors 1, 2 and so on."
    return replace(from_frame(frame.assign(name=range(1, len(frame) + 1)), label), notes=(note,))
