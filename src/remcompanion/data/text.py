"""Reading makes a Python object of each cell. These keep millions of them cheap.

Where a file's table begins, and whether its first row holds the columns' names or is data already.

Text files: find the encoding, the delimiter and the header.
"""

import codecs
import csv
import ctypes
import gc
import io
import re
import sys
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import dropwhile, islice, zip_longest
from statistics import mode

import pyarrow

from remcompanion.data.columns import candidates
from remcompanion.data.table import (
    SPREADSHEET_ERROR,
    Row,
    Table,
    check_shape,
    clean,
    filled,
    from_rows,
    one_spelling,
    stands_for_missing,
)
from remcompanion.errors import InputError


@contextmanager
def collector_paused() -> Iterator[None]:
    """Rows hold no cycles, and searching them again and again takes longer than reading them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def memory_returned() -> Iterator[None]:
    """The allocators of Arrow and of C would keep what was freed, and a fit's peak would come on top of it."""
    yield
    pyarrow.default_memory_pool().release_unused()
    if sys.platform == "linux" and hasattr(c_library := ctypes.CDLL(None), "malloc_trim"):
        c_library.malloc_trim(0)


SAMPLE_ROWS = 200
_HEADER_WITHIN = 50
_NUMBER_OR_TIME = re.compile(r"[+-]?[.,]?\d[-+\d.,:/ TZe]*(?:[AaPp][Mm]|UTC|GMT)?")
_YEAR = re.compile(r"(?:19|20)\d\d")


@dataclass(frozen=True)
class Wanted:
    """The table that is sought: the name given for each of its columns, or None for a usual one.

    In a file about `actors`, a row that names one of them is data.
    """

    roles: Mapping[str, str | None]
    actors: Collection[str] = ()
    also_usual: bool = False

    def columns(self, header: Sequence[str]) -> list[list[str]]:
        return [
            candidates(header, role, name) or (candidates(header, role) if self.also_usual else [])
            for role, name in self.roles.items()
        ]

    def score(self, header: Sequence[str]) -> int:
        """How many of the needed columns a row of names holds."""
        return sum(map(bool, self.columns(header)))

    def could_be(self, header: Sequence[str]) -> bool:
        if "sender" in self.roles:
            return self.score(header) >= 2
        return not (candidates(header, "sender") and candidates(header, "receiver"))

    def split(self, rows: Sequence[Row]) -> tuple[list | None, Sequence[Row]]:
        """The header, which is the first row that names the most needed columns, and the rows below it."""
        sample = [[clean(cell) for cell in cells] for _, cells in rows[:SAMPLE_ROWS]]
        is_data = self._are_data(sample)
        first = is_data.index(True) if any(is_data) else len(sample)

        def merit(position: int) -> tuple[int, int]:
            return min(filled(sample[position]), 2), self.score(sample[position])

        others = [position for position, data in enumerate(is_data) if not data]
        best = max(others, key=merit, default=None)
        if best is not None:
            is_title = any(is_data) and not merit(best)[1] and self._is_title(sample[best], sample[first])
            if not is_title and (best < first or merit(best)[1] >= min(2, len(self.roles))):
                return rows[best][1], rows[best + 1 :]
        if wide := [at for at in range(first) if filled(sample[at]) >= filled(sample[first])]:
            return rows[wide[0]][1], rows[wide[0] + 1 :]
        return None, rows[first:]

    def _is_title(self, row: list[str], data: list[str]) -> bool:
        if "name" in self.roles:  # R and pandas write no heading above the actors' names
            return filled(row) == 1 and row[0] != "" and filled(data) > 2
        return filled(row) < filled(data)

    def _are_data(self, sample: list[list[str]]) -> list[bool]:
        """Whether each of the first rows has numbers and text where the rows at the end have them."""
        columns = list(zip_longest(*sample, fillvalue=""))
        below = [column[len(sample) // 2 :] for column in columns]
        kinds = [set(map(_kind, column)) - {None} for column in below]
        rows_with = Counter(cell for row in sample for cell in set(row))
        n_actors = [len({*map(one_spelling, column)}.intersection(self.actors)) for column in columns]

        def is_data(row: list[str]) -> bool:
            usual = sum(bool(candidates(row, role)) for role in self.roles)
            if usual >= min(2, len(self.roles)) or self._is_counted_header(row, below):
                return False
            pairs = [(kind, seen) for kind, seen in zip(map(_kind, row), kinds, strict=False) if kind]
            fits = len(pairs) >= min(2, sum(map(bool, kinds))) and all(
                kind in seen for kind, seen in pairs if seen
            )
            if "name" in self.roles:
                return self._is_an_actor(row, columns, n_actors.index(max(n_actors)), fits)
            if "time" not in self.roles and any(map(_YEAR.fullmatch, row[1:])):  # a column for each wave
                return False
            if fits and any(kind == "number" for kind, _ in pairs):
                return True
            # Names that come again are values, even beside a faulty cell.
            recurring = [cell for cell in row if cell and rows_with[cell] > sample.count(row)]
            return len(recurring) >= 2 - fits and self.score(row) < min(2, len(self.roles))

        return [is_data(row) for row in sample[:_HEADER_WITHIN]]

    def _is_an_actor(self, row: list[str], columns: list[tuple[str, ...]], names: int, fits: bool) -> bool:
        """One who is in no event is known by a number for a name, or by categories that others have too."""
        name = one_spelling(row[names]) if names < len(row) else ""
        texts = [j for j, cell in enumerate(row) if j != names and _kind(cell) == "text"]
        is_shared = len(row) > 2 and {columns[j].count(row[j]) > 1 for j in texts} == {True}
        return name in self.actors or (fits and (is_shared or _kind(name) == "number"))

    def _is_counted_header(self, row: list[str], below: list[tuple[str, ...]]) -> bool:
        """pandas writes 0, 1, 2 above columns that have no names. Our own numbers start at 1."""
        cells = [cell for cell in row if cell]
        if len(cells) < 2 or cells != list(map(str, range(len(cells)))):
            return False
        is_unlike = any(all(len(cell) > 4 or "." in cell for cell in column) for column in below)
        return is_unlike or "0" in map(str, self.roles.values())


def _kind(cell: str) -> str | None:
    return None if stands_for_missing(cell) else "number" if _NUMBER_OR_TIME.fullmatch(cell) else "text"


_DELIMITERS = ("\t", ";", ",", "|", " ")
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Between spaces, a cell is quoted text, a date with its clock time, or one word.
_SPACED_CELL = re.compile(
    r'"((?:[^"]|"")*)"|(\d+[-/.]\d+[-/.]\d+ \d+:\S+(?: [AaPp][Mm]\b| UTC\b| [+-]\d\d:?\d\d\b)?|\S+)'
)
_UTF8_LETTER = re.compile(rb"[\xc2-\xd1][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
_COMMENT_MARKS = ("#", "%")
_PREAMBLE = re.compile(r"\A(?:[#%]+ .*\n|[#%]*\n)+")
_FENCE = re.compile(r"```\w*")  # round a table that was pasted from Markdown
_END = "\x03end of file"


@collector_paused()
def read_delimited(data: bytes, source: str, wanted: Wanted) -> Table:
    text, encoding = _decode(data, source)
    text = _PREAMBLE.sub(lambda comments: comments[0].replace('"', ""), text)  # where one may stay open
    check_shape(source, text.count("\n") - 1, max(map(text.count, "\t;,|")))
    delimiter = max(_DELIMITERS, key=lambda candidate: _merit(text, candidate, wanted))
    rows = list(_rows(text, delimiter, source))
    if not rows:
        raise InputError(f"{source} is empty. It needs a row of column names, and rows of data below it.")
    header, body, comments = _parts(text, rows, delimiter, wanted)
    if header is not None and _has_row_names(header, body, delimiter, wanted):
        header = ["", *header]
    _check_widths(header, body, delimiter, source)
    table = from_rows(header, body, source, delimiter)
    notes = {
        f"{source} was read as Windows-1252. If its names look wrong, save it as CSV (UTF-8).": (
            encoding == "cp1252"
        ),
        f"Comment lines of {source}, which start with # or %, were passed over: {len(comments):,}.": comments,
    }
    applying = [note for note, applies in notes.items() if applies]
    return replace(table, notes=(*table.notes, *applying), first_comment=next(iter(comments.values()), ""))


def _parts(
    text: str, rows: list[Row], delimiter: str, wanted: Wanted
) -> tuple[list | None, Sequence[Row], dict[int, str]]:
    """The header, the rows below it, and the comments by line. A name such as #news is no comment."""
    if not any(mark in text for mark in ("`", *_COMMENT_MARKS)):
        return *wanted.split(rows), {}
    lines = text.split("\n")
    rows = [row for row in rows if not _FENCE.fullmatch(lines[row[0] - 1])]
    if not rows:
        return [], [], {}
    marked = {number: line for number, _ in rows if (line := lines[number - 1].strip())[:1] in _COMMENT_MARKS}
    plain = [row for row in rows if row[0] not in marked]
    width = mode(len(cells) for _, cells in (plain or rows)[-SAMPLE_ROWS:])
    timed = [cells[0].strip()[:1].isdecimal() for _, cells in plain[1:SAMPLE_ROWS]]
    numbered = bool(timed) and all(timed) and not candidates(plain[0][1][:1], "sender")
    top = [clean(cell) for cell in plain[0][1]] if plain and delimiter != " " else []
    # A first column of subjects, say, or of tickets' numbers, may hold anything.
    starts_freely = wanted.score(top) > wanted.score(top[:1]) == 0
    kept, comments = [], {}
    for number, cells in rows:
        if number in marked and not SPREADSHEET_ERROR.fullmatch(cells[0].strip()):
            names = _as_header(cells, width)
            is_above = not plain or number < plain[0][0]
            needed = len(wanted.roles) if len(cells) > width else min(2, len(wanted.roles))
            heads_row_numbers = is_above and cells[0].strip() in _COMMENT_MARKS and delimiter != " "
            is_data = not is_above and starts_freely and len(cells) == width
            if is_above and len(names) == width and wanted.score(names) >= min(needed, width):
                cells = names
            elif not (heads_row_numbers or is_data) and (
                numbered or re.match(r".[\s#%]|.$", marked[number]) or not _is_row(cells, width, delimiter)
            ):
                comments[number] = marked[number]
                continue
        kept.append((number, cells))
    return *wanted.split(kept or rows), comments


def _as_header(cells: list[str], width: int) -> list[str]:
    """The names in a comment such as `# Columns: src dst time`."""
    if len(cells) == width:
        return cells
    names = [cells[0].lstrip("#% "), *cells[1:]]
    return list(dropwhile(lambda name: not name or name.endswith(":"), names))


def _is_row(cells: list[str], width: int, delimiter: str) -> bool:
    return len(cells) == width or (delimiter != " " and min(3, width) <= len(cells) < width)


def _decode(data: bytes, source: str) -> tuple[str, str]:
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            if encoding == "utf-8-sig":
                _refuse_mixed(data, error, source)
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").strip("\ufeff\x1a"), encoding
    raise InputError(f"{source} is not a table in a known format. Save it as CSV (UTF-8), xlsx or Parquet.")


def _refuse_mixed(data: bytes, error: UnicodeDecodeError, source: str) -> None:
    """UTF-8 with a few other bytes: read as Windows-1252, one actor could become two."""
    rest, n_letters = _UTF8_LETTER.subn(b"", data)
    if b"\0" not in data and n_letters >= len(rest) - len(rest.decode("ascii", "ignore")):
        row = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{source}, row {row}: a character is not UTF-8, as others in the file are. "
            "Type it again, and save the file as CSV (UTF-8)."
        )


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return [encoding]
    even, odd = data[0:200:2], data[1:200:2]
    if max(even.count(0), odd.count(0)) > len(even) / 2:
        return ["utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"]
    return ["utf-8-sig", "cp1252"]


def _lines(text: str) -> Iterator[str]:
    """`io.StringIO` would take four bytes for each character."""
    return io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="\n")


def _rows(text: str, delimiter: str, source: str) -> Iterator[Row]:
    """The rows that are not blank, each with the number of the line on which it starts."""
    if delimiter == " ":
        for number, line in enumerate(_lines(text), start=1):
            if cells := [quoted.replace('""', '"') or bare for quoted, bare in _SPACED_CELL.findall(line)]:
                yield number, cells
        return
    # An open quote swallows the rest of the file without complaint; the marker shows it.
    reader = csv.reader(_lines(f"{text}\n{_END}"), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if "".join(cells).strip() and not cells[-1].endswith(_END):
                yield number, cells
            start, number = number, reader.line_num + 1
    except csv.Error:
        start = number
    raise InputError(f'{source}, row {start}: a quotation mark (") is never closed. Close it or remove it.')


def _merit(text: str, delimiter: str, wanted: Wanted) -> tuple[bool, int, bool]:
    """Whether the delimiter gives a table, how many needed columns it finds, and whether rows line up."""
    rows: list[Row] = []
    try:
        for row in islice(_rows(text[:1_000_000], delimiter, ""), 5 * SAMPLE_ROWS):
            rows.append(row)
    except InputError:
        pass  # The rows so far are enough to judge by; the full reading reports the fault.
    if not rows:
        return False, 0, False
    header, body, _ = _parts(text[:1_000_000], rows, delimiter, wanted)
    if header is None:
        widths = [len(cells) for _, cells in body]
        is_table = mode(widths) > 1 and (delimiter != " " or not wanted.actors or len(set(widths)) == 1)
        if delimiter == "\t" and all(re.fullmatch(r"\d+ \d+", cells[0]) for _, cells in body):
            is_table = False  # spaces and tabs are mixed
        return is_table, 0, is_table and widths[0] == mode(widths)
    width = mode(len(cells) for _, cells in body) if body else len(header)
    aligned = width == len(header) or _has_row_names(header, body, delimiter, wanted)
    found = wanted.score([clean(cell) for cell in header])
    # Spaces also part the words of a title or a name, so they count only where all else fits.
    if delimiter == " ":
        is_told = found > wanted.score([" ".join(header)]) or _start_with_actors(body, wanted)
        return aligned and is_told, found, aligned
    return filled(header) > 1 or found > 0, found, aligned and width > 1


def _has_row_names(header: list[str], body: Sequence[Row], delimiter: str, wanted: Wanted) -> bool:
    """R's write.table numbers or names each row, and gives that column no name."""
    if not body or any(len(cells) != len(header) + 1 for _, cells in body):
        return False
    names = [cells[0].strip() for _, cells in body]
    is_named = not wanted.score(header[:1]) and _start_with_actors(body, wanted)
    if not any(cells[-1].strip() for _, cells in body) or not (is_named or all(map(str.isdecimal, names))):
        return False
    # A decimal comma in a comma-separated file also adds a cell, so ask for more there.
    counted = names == [str(number + 1) for number in range(len(names))]
    return counted or (delimiter != "," and len(set(names)) == len(names))


def _start_with_actors(body: Sequence[Row], wanted: Wanted) -> bool:
    return bool(wanted.actors) and {clean(cells[0]) for _, cells in body}.issuperset(wanted.actors)


def _check_widths(header: list[str] | None, body: Sequence[Row], delimiter: str, source: str) -> None:
    width = mode(len(cells) for _, cells in body) if header is None else len(header)
    others = "most rows have" if header is None else "the header has"
    for number, cells in body:
        too_long = len(cells) > width and filled(cells[width:])
        if too_long or (delimiter == " " and len(cells) < width):
            raise InputError(
                f"{source}, row {number}: {len(cells)} cells, but {others} {width}. "
                f"Give every column a value, and put quotation marks round any that contains {delimiter!r}."
            )
