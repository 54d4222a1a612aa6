"""Which column is the time, the sender, the receiver, or an actor's name.

Which columns hold the time, the sender and the receiver, where the columns have numbers for names.
"""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import pairwise

import pandas as pd

from remcompanion.data.table import Remarks, Table, clean, flag
from remcompanion.data.times import Times, is_sorted, try_times
from remcompanion.errors import InputError, nearest

USUAL_NAMES = {
    "time": ("time", "date", "timestamp", "datetime"),
    "sender": ("sender", "actor1", "from", "source"),
    "receiver": ("receiver", "actor2", "to", "target", "recipient"),
    "order": ("order", "number", "sequence", "seq"),
    "name": ("name", "actor", "id", "node", "label"),
}
# These count only where no column has a usual or a near name.
_SHORT_NAMES = {
    "time": r"ts|unix(?:ts|time)|epoch",
    "sender": r"(?:src|(?:src|from|source)node)(?:id)?",
    "receiver": r"(?:dst|dest|destination|tgt|(?:dst|to|target)node|recipients|receivers)(?:id)?",
}
_UNLIKE = 3
FLAGS = {"order": "--time", "name": "--actor-name"}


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
    words = words_of(column)
    is_short = role in _SHORT_NAMES and re.fullmatch(_SHORT_NAMES[role], "".join(words)) is not None
    return ["".join(words) in USUAL_NAMES[role], _is_near(words, role), is_short, True].index(True)


def find_column(table: Table, role: str, given: str | None) -> str:
    found = candidates(table.columns, role, given)
    if len(found) == 1:
        return found[0]
    flag = FLAGS.get(role, f"--{role}")
    if found:
        raise InputError(
            f"{table.source}: the {role} could be column {' or '.join(map(repr, found))}. "
            f"Choose one with {flag} COLUMN."
        )
    if given is not None:
        raise InputError(
            f"{table.source} has no column {given!r}. Did you mean {nearest(str(given), table.columns)!r}? "
            f"{list_columns(table)}"
        )
    raise InputError(
        f"{table.source} has no {role} column ({', '.join(USUAL_NAMES[role])}). {list_columns(table)} "
        f"Name it with {flag} COLUMN."
    )


def list_columns(table: Table) -> str:
    shown = ", ".join(repr(column[:40]) for column in table.columns[:20])
    return f"Its columns are {shown}{', ...' if len(table.columns) > 20 else ''}."


def words_of(column: str) -> list[str]:
    """`StartTime`, `start_time` and `Start time` all give start, time. `date (4)` is a second `date`."""
    column = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r" \(\d+\)$", "", column))
    return re.findall(r"[^\W_]+", column.casefold())


def _is_near(words: list[str], role: str) -> bool:
    if role == "time":
        named = len(words) <= 3 and not set(words).isdisjoint(USUAL_NAMES[role])
        return named or "".join(words) in ("t", "onset", "starttime", "eventtime", "timeday")
    return re.sub(r"(id|name)$", "", "".join(words)) in USUAL_NAMES[role]


def guess_columns(
    table: Table, given: Mapping[str, str | None], taken: set[str | None], ordinal: bool, said: Remarks
) -> dict[str, str | None]:
    """`given`, with the roles that it leaves open filled in. The `taken` columns have other roles."""
    if not all(re.fullmatch(r"[VX]?\d+|\(column \d+\)", column) for column in table.columns):
        return dict(given)
    roles = _by_first_row(table, {role: clean(name) for role, name in given.items() if name is not None})
    text = {column: table.text(column) for column in table.columns if column not in {*roles.values(), *taken}}
    times = {column: read for column in text if (read := try_times(table, column)) is not None}
    names = [column for column in text if not (column in times and _is_surely_time(times[column]))]
    guessed = {}
    if sides := [role for role in ("sender", "receiver") if role not in roles]:
        if len(names) < len(sides):
            raise InputError(
                f"{table.source} has no column names, and no two columns look like actors. Give the columns' "
                f"numbers, from {table.columns[0]} to {table.columns[-1]}, with --sender, --receiver and --time."
            )
        pair = max(pairwise(names[:3]), key=lambda two: _likeness(text, times, *two), default=names)
        guessed = dict(zip(sides, pair, strict=False))
    # Under names such as V1, whoever gives the actors and no time means the order of the rows.
    if "time" not in roles and (sides or not ordinal or table.columns[0] == "1"):
        left = [column for column in text if column not in guessed.values()]
        guessed |= _time_among({column: text[column] for column in left}, times, said)
    if guessed:
        flags = " ".join(flag(role, column) for role, column in guessed.items())
        said.note(f"The columns have no names, and were read as with {flags}. Correct any that is wrong.")
    return {**given, **roles, **guessed}


def _time_among(text: Mapping[str, pd.Series], times: Mapping[str, Times], said: Remarks) -> dict[str, str]:
    left = [column for column in text if column in times and text[column].nunique() > 1]
    clocks = [column for column in text if column in times and times[column].form == "clock times"]
    for column in text if len(clocks) == 1 else []:
        if (
            column in times
            and times[column].form.endswith("dates")
            and not text[column].str.contains(":").any()
        ):
            return {"time": f"{column} + {clocks[0]}"}
    if not left:  # a column with a faulty cell, which the reading will name
        faulty = [
            column for column in text if column not in times and text[column].str.match(r"\d").mean() > 0.8
        ]
        return {"time": faulty[0]} if faulty else {}
    merits = {column: _merit_as_time(times[column]) for column in left}
    best = max(merits.values())
    # Of two as good, such as a start and an end, the first.
    time = next(name for name, merit in merits.items() if merit[:3] == best[:3] and merit[3] > best[3] / 2)
    if not any(best[:2]):
        said.doubt(
            f"Column {time} was taken for the time, but it has no name and is not in order, so it may be a "
            f"weight or a count. If it is the time, say so with --time {time}."
        )
    return {"time": time}


def _by_first_row(table: Table, named: dict[str, str]) -> dict[str, str]:
    """A flag may name a column by its first cell, as if that row were the header."""
    first = {clean(cell): column for column, cell in table.cells.iloc[0].items()}
    if set(named.values()) <= set(table.columns) or not set(named.values()) <= set(first):
        return named
    return {role: first[name] for role, name in named.items()}


def _is_surely_time(times: Times) -> bool:
    values = times.values
    if times.form != "numbers" or (values % 1 != 0).any():
        return True
    return len(values) >= 10 and values.is_monotonic_increasing and values.nunique() > 0.9 * len(values)


def _likeness(
    text: Mapping[str, pd.Series], times: Mapping[str, Times], first: str, second: str
) -> tuple[bool, bool, float]:
    """Senders and receivers are both text or both numbers, leave a column for the time, and are mostly the same."""
    one, other = set(text[first]), set(text[second])
    shared = len(one & other) / len(one | other)
    leaves_time = any(any(_merit_as_time(times[column])[:2]) for column in times.keys() - {first, second})
    return (first in times) == (second in times), leaves_time, shared if shared > 0.2 else 0


def _merit_as_time(times: Times) -> tuple[bool, bool, bool, int]:
    values = times.values
    runs_one_way = is_sorted(values) and values.nunique() > 1
    counts_rows = times.form == "numbers" and values.diff().dropna().eq(1).all()
    return times.form != "numbers", runs_one_way, not counts_rows, values.nunique()
