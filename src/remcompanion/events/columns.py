"""Which column is the time, the sender, the receiver, or an actor's name."""

import re
from collections.abc import Sequence
from functools import lru_cache

from remcompanion.errors import InputError, nearest
from remcompanion.events.table import Table, clean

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
