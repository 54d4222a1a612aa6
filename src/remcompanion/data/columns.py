"""Which column is the time, the sender, the receiver or an actor's name: by its heading, or else by its cells."""

import re
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache, reduce
from itertools import chain, pairwise, repeat, takewhile
from operator import and_
from typing import NamedTuple

import pandas as pd

from remcompanion.data.table import Table, clean, flag
from remcompanion.data.times import Times, is_clock, is_sorted, try_times
from remcompanion.errors import InputError, nearest

USUAL_NAMES = {
    "time": ("time", "date", "timestamp", "datetime"),
    "sender": ("sender", "actor1", "node1", "from", "source"),
    "receiver": ("receiver", "actor2", "node2", "to", "target", "recipient"),
    "order": ("order", "number", "sequence", "seq"),
    "name": ("name", "actor", "id", "node", "label"),
}
_NEAR_TIMES = ("t", "onset", "starttime", "eventtime", "timeday")
# These count only where no column has a usual or a near name.
_SHORT_NAMES = {
    "time": r"ts|unix(?:ts|time)|epoch",
    "sender": r"(?:src|(?:src|from|source)node)(?:id)?",
    "receiver": r"(?:dst|dest|destination|tgt|(?:dst|to|target)node|recipients|receivers)(?:id)?",
}
_UNITS = "year", "month", "day", "hour", "min(?:ute)?", "sec(?:ond)?"
_TIME_PARTS = [re.compile(rf"(?i)(?:.*[ _.]|i)?{part}") for part in _UNITS]
_HALF_DAY, _TWELVE_HOURS = r"[AaPp]\.?[Mm]\.?", r"|(?:.*[T ])?(?:0?\d|1[012]):[\d:.]+"
_MIDNIGHT = r"[ T]00:00:00(?:Z|[+-]\d\d:\d\d)?$"
_UNLIKE = 3


class Wanted(NamedTuple):
    """The table that is sought: the name given for each of its columns, or None for a usual one."""

    roles: Mapping[str, str | None]
    actors: Collection[str] = ()  # of the events, where the table is to describe them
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


def candidates(columns: Sequence[str], role: str, given: str | None = None) -> list[str]:
    """The columns that could play `role`: those with a usual name, else near ones such as `FromId`."""
    if given is not None:
        exact = [column for column in columns if column == clean(given)]
        return exact or [column for column in columns if column.casefold() == clean(given).casefold()]
    nearest_rank = min((_rank(column, role) for column in columns), default=_UNLIKE)
    return [column for column in columns if _rank(column, role) == nearest_rank < _UNLIKE]


@lru_cache(maxsize=4096)
def _rank(column: str, role: str) -> int:
    """0 for a usual name, 1 for a near one and 2 for a short one."""
    words, usual = words_of(column), USUAL_NAMES[role]
    name = "".join(words)
    if role == "time":
        is_near = (len(words) <= 3 and not set(words).isdisjoint(usual)) or name in _NEAR_TIMES
    else:
        is_near = re.sub(r"(id|name)$", "", name) in usual
    is_short = role in _SHORT_NAMES and re.fullmatch(_SHORT_NAMES[role], name) is not None
    return [name in usual, is_near, is_short, True].index(True)


def find_column(table: Table, role: str, given: str | None) -> str:
    found = candidates(table.columns, role, given)
    if len(found) == 1:
        return found[0]
    if found:
        fault = f": the {role} could be column {' or '.join(map(repr, found))}."
    elif given is None:
        fault = f" has no {role} column ({', '.join(USUAL_NAMES[role])})."
    else:
        fault = f" has no column {given!r}. Did you mean {nearest(str(given), table.columns)!r}?"
    name = {"order": "time", "name": "actor-name"}.get(role, role)
    remedy = f"Name it with --{name} COLUMN." if given is None else f"Correct --{name}."
    raise InputError(f"{table.source}{fault} {list_columns(table)} {remedy}")


def time_columns(table: Table, given: str | None, ordinal: bool) -> list[str]:
    """None, one, or those that together give the time, as `--time "year + month + day + clock"` asks."""
    found = candidates(table.columns, "time", given)
    if not found and "+" in str(given):
        found = [find_column(table, "time", part) for part in str(given).split("+")]
    elif given is None and (parts := _date_and_clock(table, found)):
        found = parts
    elif found or given is not None:
        found = [find_column(table, "time", given)]
    elif ordinal:
        return [find_column(table, "order", None)] if candidates(table.columns, "order") else []
    else:
        raise InputError(
            f"{table.source} has no time column (time, date, timestamp). {list_columns(table)} "
            "Name it with --time COLUMN, or pass --ordinal if only the order of the events is known."
        )
    halves = [name for name in table.columns if table.head().text(name).str.fullmatch(_HALF_DAY).all()]
    lacks_half = halves and joined(table, found).str.fullmatch(_TWELVE_HOURS).all()
    return found + halves[:1] if lacks_half else found


def _date_and_clock(table: Table, found: list[str]) -> list[str]:
    """A date in one column or three, and a clock time in one or several. A date that has its own needs none."""
    named = [next(filter(part.fullmatch, table.columns), "") for part in _TIME_PARTS]
    clocks = [column for column in found if is_clock(table.text(column))]
    dates, clock = [name for name in found if name not in clocks], clocks or [*takewhile(bool, named[3:])]
    if not dates and len(clocks) < 2 and all(named[:3]):
        return named[:3] + clock
    if len(dates) != 1 or len(clocks) > 1 or not clock:
        return []
    read = try_times(table, dates[0])
    is_number = read is not None and not read.clock.form.endswith("dates") and not clocks
    return dates if is_number or joined(table, dates).str.contains(r":|\d{10}").any() else dates + clock


def joined(table: Table, columns: list[str]) -> pd.Series:
    """A date's parts, a clock time's parts, and AM or PM, as one text. It is empty if any part is."""
    for column in columns:
        table.refuse_unread(column)
    parts = [table.names(column).str.replace(_MIDNIGHT, "", regex=True) for column in columns]
    marks = chain("--" if parts[0].str.fullmatch(r"\w{0,4}").all() else "", " ", repeat(":"))
    text = reduce(lambda text, part: text + next(marks) + part, [part.str.zfill(2) for part in parts])
    text = text.replace({f":({_HALF_DAY})$": r" \1", r"( \d\d)$": r"\1:00"}, regex=True)
    return text.where(reduce(and_, [part != "" for part in parts]), "")


def list_columns(table: Table) -> str:
    shown = ", ".join(repr(column[:40]) for column in table.columns[:20])
    return f"Its columns are {shown}{', ...' if len(table.columns) > 20 else ''}."


def words_of(column: str) -> list[str]:
    """`StartTime`, `start_time` and `Start time` all give start, time. `date (4)` is a second `date`."""
    column = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r" \(\d+\)$", "", column))
    return re.findall(r"[^\W_]+", column.casefold())


def is_unnamed(column: str) -> bool:
    return re.fullmatch(r"[VX]?\d+|\(column \d+\)", column) is not None


def guess_columns(
    table: Table, given: Mapping[str, str | None], taken: set[str | None], ordinal: bool
) -> tuple[dict[str, str | None], list[str]]:
    """`given`, with its open roles filled in if the columns have no names, and a note. The `taken` have other roles."""
    if not all(map(is_unnamed, table.columns)):
        return dict(given), []
    roles = {role: clean(name) for role, name in given.items() if name is not None}
    free = [column for column in table.columns if column not in {*roles.values(), *taken}]
    times = {column: try_times(table, column) for column in free}
    sides = [role for role in ("sender", "receiver") if role not in roles]
    guessed = dict(zip(sides, _guess_actors(table, times, sides), strict=False))
    # Under names such as V1, whoever gives the actors and no time means the order of the rows.
    if "time" not in roles and (sides or not ordinal or table.columns[0] == "1"):
        left = {column: read for column, read in times.items() if column not in guessed.values()}
        if (time := _guess_time(table, left)) is not None:
            guessed["time"] = time
    flags = " ".join(flag(role, column) for role, column in guessed.items())
    note = f"The columns have no names, and were read as with {flags}. Correct any that is wrong."
    return {**given, **roles, **guessed}, [note] if guessed else []


def _guess_actors(table: Table, times: Mapping[str, Times | None], open_roles: list[str]) -> Sequence[str]:
    """Neighbours of one sort that leave a column for the time, and have the same names, but not in the same row."""
    names = [column for column, read in times.items() if read is None or not _is_surely_time(read)]
    if len(names) < len(open_roles):
        remedy = f"Give their numbers, such as {table.columns[0]}, with --{' and --'.join(open_roles)}."
        raise InputError(f"{table.source} has no column names, and no two columns look like actors. {remedy}")
    likely_times = {column for column, read in times.items() if read and any(_merit(read)[:2])}

    def likeness(pair: tuple[str, str]) -> tuple[bool, bool, float]:
        (one, other), (start, end) = map(table.text, pair), map(times.get, pair)
        shared = len({*one} & {*other}) / len({*one, *other}) - 2 * (one == other).mean()
        # A start and an end share many values too, but go up together.
        is_spell = start and end and start.values.corr(end.values) > 0.95 and is_sorted(start.values)
        are_alike = (start is None) == (end is None) and not is_spell
        return are_alike, bool(likely_times - set(pair)), max(shared, 0.2)

    return max(pairwise(names[:4]), key=likeness, default=names)


def _guess_time(table: Table, times: Mapping[str, Times | None]) -> str | None:
    forms = {column: read.clock.form for column, read in times.items() if read}
    clocks = [column for column in forms if forms[column] == "clock times"]
    for column, form in forms.items():
        if len(clocks) == 1 and form.endswith("dates") and not table.text(column).str.contains(":").any():
            return f"{column} + {clocks[0]}"
    merits = {name: _merit(read) for name, read in times.items() if read and read.values.nunique() > 1}
    if not merits:  # a column with a faulty cell, which the reading will name
        faulty = (column for column in times if column not in forms)
        return next((column for column in faulty if table.text(column).str.match(r"\d").mean() > 0.8), None)
    best = max(merits.values())
    # Of two as good, such as a start and an end, the first.
    return next(name for name, merit in merits.items() if merit[:3] == best[:3] and merit[3] > best[3] / 2)


def _is_surely_time(times: Times) -> bool:
    values = times.values
    if times.clock.form != "numbers" or (values % 1 != 0).any():
        return True
    return len(values) >= 10 and values.is_monotonic_increasing and values.nunique() > 0.9 * len(values)


def _merit(times: Times) -> tuple[bool, bool, bool, int]:
    """As the time: it is no plain number, runs one way, does more than count the rows, and has many values."""
    values, is_plain = times.values, times.clock.form == "numbers"
    counts_rows = is_plain and values.diff().dropna().eq(1).all()
    return not is_plain, is_sorted(values) and values.nunique() > 1, not counts_rows, values.nunique()
