"""Which columns hold the time, the sender and the receiver, where the columns have numbers for names."""

import re
from collections.abc import Mapping
from itertools import pairwise

import pandas as pd

from remcompanion.errors import InputError
from remcompanion.events.doubts import Remarks, flag
from remcompanion.events.table import Table, clean
from remcompanion.events.times import Times, is_sorted, try_times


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
