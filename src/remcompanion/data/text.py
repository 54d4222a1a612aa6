"""From text to rows, and from the rows of a text or a sheet to a table: past the title and comments, to the header."""

import csv
import io
import re
from collections import Counter
from dataclasses import replace
from itertools import dropwhile, islice, zip_longest
from statistics import mode

import pandas as pd
from charset_normalizer import from_bytes

from remcompanion.data.columns import Wanted, candidates
from remcompanion.data.table import Table, check_shape, clean, one_spelling, stands_for_missing, under_header
from remcompanion.errors import InputError

Rows = dict[int, tuple]  # by the number that an editor shows

_SAMPLE = 200  # rows, by which a file is judged
_ENCODINGS = ["utf_8", "utf_32", "utf_16", "cp1252", "utf_16_le", "utf_16_be"]
_DELIMITERS = {"\t": 3, ";": 2, ",": 2, "|": 1, " ": 0}  # the higher wins where several give a table
_COMMENT = re.compile(r"\s*[#%]")
# Between spaces, a cell is quoted text, a date with its clock time, or one word.
_SPACED_CELL = re.compile(
    r'"((?:[^"]|"")*)"|(\d+[-/.]\d+[-/.]\d+ \d+:\S+(?: [AaPp][Mm]\b| UTC\b| [+-]\d\d:?\d\d\b)?|\S+)'
)
_NUMBER_OR_TIME = re.compile(r"[+-]?[.,]?\d[-+\d.,:/ TZe]*(?:[AaPp][Mm]|UTC|GMT)?")
_END = "\x03"  # put below the text, where an open quote would swallow it with the rest


def read_text(data: bytes, wanted: Wanted, source: str) -> Table:
    text, notes = _decode(data, source)
    check_shape(source, text.count("\n") - 1, max(map(text.count, "\t;,|")))
    # A quote may stay open in the comments at the top, and a table that was pasted from Markdown has fences.
    text = re.sub(r"\A(?:[#%]+ .*\n|[#%]*\n)+", lambda comments: comments[0].replace('"', ""), text)
    text = re.sub(r"(?m)```(?<!.```)\w*$", "", text)
    delimiter = _delimiter(text, wanted)
    rows = _rows(f"{text}\n{_END}", delimiter)
    at, last = rows.popitem()
    if last != (_END,):
        raise InputError(f'{source}, row {at}: a quotation mark (") is never closed. Close it or remove it.')
    if not rows:
        raise InputError(f"{source} is empty. It needs a row of column names, and rows of data below it.")
    if comments := _take_comments(text, rows, delimiter, wanted):
        notes += [f"Comment lines of {source}, which start with # or %, were passed over: {len(comments):,}."]
    table = from_rows(rows, wanted, source, delimiter)
    return replace(table, notes=(*table.notes, *notes), first_comment=comments[0] if comments else "")


def _decode(data: bytes, source: str) -> tuple[str, list[str]]:
    """The first of the encodings that fits. The library's own ranking is made for prose, and garbles names."""
    matches = from_bytes(data, cp_isolation=_ENCODINGS, threshold=float("inf"), preemptive_behaviour=False)
    texts = {name: str(match) for match in matches for name in match.could_be_from_charset}
    for encoding in (name for name in _ENCODINGS if name in texts):
        text = texts[encoding].replace("\r\n", "\n").replace("\r", "\n").strip("\ufeff\x1a")
        if "\0" not in text and ("\n" in text or b"\0" not in data):  # nearly any bytes fit UTF-16
            break
    else:
        raise InputError(f"{source} is not a table in a known format. Save it as CSV (UTF-8) or xlsx.")
    if encoding != "cp1252":
        return text, []
    as_utf8 = data.decode(errors="replace")  # in a file that mixes the two, one actor could become two
    if len(re.findall("[\x80-\u047f\u0800-\ufffc]", as_utf8)) >= as_utf8.count("\ufffd"):
        row = as_utf8.partition("\ufffd")[0].count("\n") + 1
        raise InputError(f"{source}, row {row}: a character is not UTF-8, as the others are. Type it again.")
    return text, [f"{source} was read as Windows-1252. If its names look wrong, save it as CSV (UTF-8)."]


def _delimiter(text: str, wanted: Wanted) -> str:
    """CleverCSV knows no headings and favours many columns, so it is offered only those that could be meant."""
    lines = [line for line in text[:1_000_000].split("\n") if line.strip()]
    sample = "\n".join(([line for line in lines if not _COMMENT.match(line)] or lines)[:_SAMPLE])

    def merit(delimiter: str) -> tuple[int, int, bool, int]:
        rows = [list(map(clean, cells)) for cells in _rows(sample, delimiter).values()] or [[]]
        width, actors = mode(map(len, reversed(rows))), set(wanted.actors) & set().union(*rows)
        is_table = width > 1
        if delimiter == " ":  # spaces also part the words of a title or of a name
            rows = [row for row in rows if width - 2 <= len(row) <= width]
            is_table &= "name" not in wanted.roles
        if delimiter == "\t":  # the KONECT collection mixes tabs with spaces
            is_table &= not all(re.fullmatch(r"\d+ \d+", row[0]) for row in rows if row)
        return len(actors), max(map(wanted.score, rows[:50])), is_table, _DELIMITERS[delimiter]

    merits = {delimiter: merit(delimiter) for delimiter in _DELIMITERS}
    offered = [delimiter for delimiter in merits if merits[delimiter] == max(merits.values())]
    if len(offered) == 1:
        return offered[0]
    import clevercsv  # which takes a quarter of a second

    dialect = clevercsv.Detector().detect(sample.replace(", ", " "), delimiters=offered)  # as in Lee, Ann
    return dialect.delimiter if dialect and dialect.delimiter in offered else offered[0]


def _rows(text: str, delimiter: str) -> Rows:
    """The rows that are not blank, each by the line on which it starts."""
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")  # StringIO takes four bytes a character
    if delimiter == " ":
        return {at: _words(line) for at, line in enumerate(lines, start=1) if line.strip()}
    reader, rows, at = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), Rows(), 1
    try:
        for cells in reader:
            if "".join(cells).strip():
                rows[at] = tuple(cells)
            at = reader.line_num + 1
    except csv.Error:  # a cell without an end
        rows[at] = ("",)
    return rows


def _words(line: str) -> tuple:
    if '"' not in line and ":" not in line:
        return tuple(line.split())
    return tuple(bare or quoted.replace('""', '"') for quoted, bare in _SPACED_CELL.findall(line))


def _take_comments(text: str, rows: Rows, delimiter: str, wanted: Wanted) -> list[str]:
    """Remove them from `rows`. One above the table may be its header, and a name such as #news is no comment."""
    lines = text.split("\n") if "#" in text or "%" in text else []
    marked = {at: line.strip() for at, line in enumerate(lines, 1) if _COMMENT.match(line) and at in rows}
    plain = list(islice((at for at in rows if at not in marked), _SAMPLE)) or list(rows)
    width, top = mode(len(rows[at]) for at in reversed(plain)), list(map(clean, rows[plain[0]]))
    # A first column of subjects or of tickets may hold anything, but one of times cannot start with a mark.
    starts_freely = delimiter != " " and wanted.score(top) > wanted.score(top[:1]) == 0
    is_timed = not candidates(top[:1], "sender") and {_kind(rows[at][0]) for at in plain[1:]} == {"number"}
    for at, line in marked.items():
        cells = names = rows[at]
        if len(cells) != width:  # as in `# Columns: src dst time`
            names = tuple(dropwhile(lambda name: name[-1:] in ":", [cells[0].lstrip("#% "), *cells[1:]]))
        needed = min(len(wanted.roles), width, 2 if len(cells) == width else 3)
        heads_row_numbers = delimiter != " " and cells[0].strip() in "#%" and any(cells[1:])
        is_row = len(cells) == width or (delimiter != " " and 3 <= len(cells) < width)
        is_name = is_row and not is_timed and re.match(r".[^\s#%]", line)
        is_free_text = starts_freely and at > plain[0] and len(cells) == width
        if at <= plain[0] and len(names) == width and (wanted.score(names) >= needed or heads_row_numbers):
            rows[at] = names
        elif not (is_name or is_free_text or stands_for_missing(cells[0].strip())):
            del rows[at]
    return [line for at, line in marked.items() if at not in rows]


def from_rows(rows: Rows, wanted: Wanted, source: str, delimiter: str | None = None) -> Table:
    """The rows below their header, or below 1, 2, 3. A header that comes again, as in joined files, is skipped."""
    sample = [list(map(clean, cells)) for cells in islice(rows.values(), _SAMPLE)]
    start, has_header = _find_start(sample, wanted) if sample else (0, False)
    header = list(rows.values())[start - 1] if has_header else None
    body = {at: cells for at, cells in islice(rows.items(), start, None) if cells != header}
    widths = Counter(map(len, body.values()))
    if header and set(widths) == {len(header) + 1} and _has_row_names(header, body, delimiter, wanted):
        header = ("", *header)
    width = len(header) if header else max(widths, key=widths.__getitem__, default=0)
    for at, cells in body.items() if set(widths) != {width} else ():
        if "".join(cells[width:]).strip() or (delimiter == " " and len(cells) < width):
            raise InputError(
                f"{source}, row {at}: {len(cells)} cells, but {'the header has' if header else 'most rows have'} "
                f"{width}. Give every column a value, and put quotation marks round any that contains {delimiter!r}."
            )
    check_shape(source, len(body), len(body) * width)
    frame = pd.DataFrame([cells[:width] for cells in body.values()], list(body), dtype=object)
    table = under_header(frame.reindex(columns=range(width)), header, source)
    note = f"{source} has no header, so its data start in row {min(body, default=1)} and its columns are numbered."
    notes = _check_heading(table, wanted) if header else (note,)
    return replace(table, delimiter=delimiter, notes=notes)


def _check_heading(table: Table, wanted: Wanted) -> tuple[str, ...]:
    """An unusual heading above a bare list of names gets a note. It must look unlike the active actor below it."""
    is_named = wanted.roles.get("name") is not None or wanted.score(table.columns)
    if table.cells.empty or len(table.columns) > 1 or not wanted.actors or is_named:
        return ()
    heading = table.columns[0]
    first = table.names(heading).iloc[0]
    if (first not in wanted.actors and _kind(first) == "text") or (" " in heading and " " in first):
        raise InputError(
            f"{table.source}: its first rows, from {heading!r} on, could be a title, a heading or actors who are in "
            "no event. Put the heading name right above the actors, or give yours with --actor-name."
        )
    return (f"In {table.source}, {heading!r} is taken to be a heading, and not an actor.",)


def _has_row_names(header: tuple, body: Rows, delimiter: str | None, wanted: Wanted) -> bool:
    """R's write.table numbers or names each row, and gives that column no heading."""
    names = [clean(cells[0]) for cells in body.values()]
    are_actors = bool(wanted.actors) and not wanted.score(header[:1]) and set(names) >= set(wanted.actors)
    are_counted = names == [str(number + 1) for number in range(len(names))]
    # A decimal comma in a comma-separated file also adds a cell, so there they must count the rows.
    are_labels = (
        delimiter != "," and len(set(names)) == len(names) and (are_actors or "".join(names).isdecimal())
    )
    return (are_counted or are_labels) and any(cells[-1].strip() for cells in body.values())


def _find_start(sample: list[list[str]], wanted: Wanted) -> tuple[int, bool]:
    """Where the data start, and whether below a header: the first other row that names the most needed columns."""
    n_actors = [len({*map(one_spelling, row)}.intersection(wanted.actors)) for row in sample[:10]]
    if "sender" in wanted.roles and max(n_actors) > 2 > max(map(wanted.score, sample[:10])):
        return n_actors.index(max(n_actors)) + 1, True  # a matrix of pairs
    is_data = _are_data(sample, wanted)
    first = is_data.index(True) if any(is_data) else len(sample)
    n_filled, merits = [sum(map(bool, row)) for row in sample] + [0], {}
    for at, row in enumerate(sample[: len(is_data)]):
        score, is_title = wanted.score(row), n_filled[at] < n_filled[first]
        if "name" in wanted.roles:  # R and pandas write no heading above the actors' names
            could_head_one = len(row) == 1 and n_filled[first] == 2 and " " not in row[0]
            is_title &= n_filled[at] == 1 and row[0] != "" and not could_head_one
        is_above = at < first and (score or not is_title)
        if is_above or (not is_data[at] and score >= min(2, len(wanted.roles))):
            merits[at] = min(n_filled[at], 2), score
    return (max(merits, key=merits.__getitem__) + 1, True) if merits else (first, False)


def _are_data(sample: list[list[str]], wanted: Wanted) -> list[bool]:
    """Whether each of the first rows has numbers and text where the later rows have them."""
    columns, needed = list(zip_longest(*sample, fillvalue="")), min(2, len(wanted.roles))
    later = [column[len(sample) // 2 :] for column in columns]
    kinds = [set(map(_kind, column)) - {None} for column in later]
    rows_with = Counter(cell for row in sample for cell in set(row))
    names = max(range(len(columns)), key=lambda j: len({*map(one_spelling, columns[j])} & {*wanted.actors}))
    # pandas writes 0, 1, 2 above columns that have no names. Our own numbers start at 1.
    may_count = "0" in map(str, wanted.roles.values())
    may_count |= any(all(len(cell) > 4 or "." in cell for cell in column) for column in later)

    def is_data(row: list[str]) -> bool:
        filled = [cell for cell in row if cell]
        counts = may_count and len(filled) > 1 and filled == list(map(str, range(len(filled))))
        if counts or sum(bool(candidates(row, role)) for role in wanted.roles) >= needed:
            return False
        own = {j: kind for j, cell in enumerate(row) if (kind := _kind(cell))}
        fits = len(own) >= min(2, sum(map(bool, kinds))) and all(own[j] in kinds[j] for j in own if kinds[j])
        if "name" in wanted.roles:
            # One who is in no event is known by a number for a name, or by categories that others have too.
            counts_of_texts = [columns[j].count(row[j]) for j in own if j != names and own[j] == "text"]
            is_shared = min(counts_of_texts, default=0) > 1
            is_active = names < len(row) and one_spelling(row[names]) in wanted.actors
            return is_active or (fits and (own.get(names) == "number" or (is_shared and len(row) > 2)))
        if "time" not in wanted.roles and any(re.fullmatch(r"(19|20)\d\d", cell) for cell in row[1:]):
            return False  # a column for each wave
        # Names that come again are values, even beside a faulty cell.
        n_recurring = sum(rows_with[cell] > sample.count(row) for cell in filled)
        return (fits and "number" in own.values()) or (n_recurring >= 2 - fits and wanted.score(row) < needed)

    return list(map(is_data, sample[:50]))


def _kind(cell: str) -> str | None:
    return None if stands_for_missing(cell) else "number" if _NUMBER_OR_TIME.fullmatch(cell) else "text"
