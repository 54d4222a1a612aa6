"""Open a table from a file or a DataFrame. The format is told from the content, not from the name."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from remcompanion.errors import InputError, nearest
from remcompanion.events import formats, limits, rstream
from remcompanion.events.delimited import read_delimited
from remcompanion.events.formats import Tables
from remcompanion.events.headers import Wanted
from remcompanion.events.table import Table, from_frame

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
            return [formats.sheets(data, wanted)]
        if "mimetype" in archive.namelist():
            raise InputError(f"{label} is an OpenDocument file. Save it as xlsx or CSV.")
        if inner or any(member.flag_bits & 1 for member in archive.infolist()):
            raise InputError(f"{label} has a password, or is a zip inside a zip. Unpack it first.")
        return _members(archive, label, wanted, choice)
    if data.startswith(b"PAR1"):
        return [{"": partial(formats.read_parquet, data)}]
    if _STATA.match(data):
        return [{"": partial(formats.read_stata, data)}]
    if rstream.STARTS.match(data):
        return formats.r_tables(data, wanted, choice)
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
