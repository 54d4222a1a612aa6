"""The cells of the event table: which rows are events, and what each says."""

from dataclasses import replace

import pandas as pd

from remcompanion.errors import InputError
from remcompanion.events.columns import candidates, find_column, list_columns
from remcompanion.events.history import History
from remcompanion.events.names import in_order, read_names
from remcompanion.events.numbers import is_missing, read_numbers
from remcompanion.events.table import Table, look_alikes, quote, some_of
from remcompanion.events.times import is_clock


def time_column(table: Table, given: str | None, ordinal: bool) -> tuple[Table, str | None]:
    """The time column; a date and a clock time in two columns are joined into one."""
    found = candidates(table.columns, "time", given)
    if len(found) == 2 and given is None:
        date, clock = sorted(found, key=lambda column: is_clock(table.text(column)))
        if is_clock(table.text(clock)) and not is_clock(table.text(date)):
            days, hours = table.text(date).str.removesuffix(" 00:00:00"), table.text(clock)
            joined = (days + " " + hours).where((days != "") & (hours != ""), "")
            cells = table.cells.drop(columns=found).assign(**{f"{date} + {clock}": joined})
            return replace(table, cells=cells), f"{date} + {clock}"
    if found or given is not None:
        return table, find_column(table, "time", given)
    if not ordinal:
        raise InputError(
            f"{table.source} has no time column (time, date, timestamp). {list_columns(table)} "
            "Name it with --time COLUMN, or pass --ordinal if only the order of the events is known."
        )
    return table, find_column(table, "order", None) if candidates(table.columns, "order") else None


def checked_events(
    table: Table, pair: tuple[str, str], drop_self_loops: bool, two_modes: bool, notes: list[str]
) -> tuple[Table, pd.DataFrame]:
    """The rows that are events between two different actors, and those actors' names."""
    names = pd.DataFrame({column: read_names(table, column) for column in pair})
    # relevent's files close with a row that has a time and no actors.
    if (
        len(names) > 1
        and set(names.iloc[-1]) in ({""}, {"NA"})
        and not names.iloc[:-1].isin(["NA"]).any(axis=None)
    ):
        notes.append(f"Row {names.index[-1]}, the last, has no actors and was left out. See --end.")
        names = names.iloc[:-1]
    for role, column in zip(("sender", "receiver"), pair, strict=True):
        table.refuse_missing(names[column] == "", role, column)
    loops = (names[pair[0]] == names[pair[1]]) & (not two_modes)
    if not drop_self_loops:
        remedy = "Correct it, or pass --drop-self-loops to leave such events out."
        table.refuse(loops, "is both sender and receiver, a self-loop", remedy, pair[0])
    if loops.all():
        raise InputError(f"{table.source} has only self-loops. Check the sender and receiver columns.")
    if loops.any():
        notes.append(f"Self-loops left out: {loops.sum():,}.")
    names = names[~loops]
    return table.keep(table.cells.index.isin(names.index)), names.set_axis(
        ["sender", "receiver"], axis="columns"
    )


def read_weights(table: Table, column: str, decimal: str | None) -> pd.Series:
    weights = read_numbers(table, column, decimal)
    table.refuse_missing(weights.isna(), "weight", column)
    remedy = "A weight is 0 or more. For hostile and friendly events, give the sign a column, and use --type."
    table.refuse(weights < 0, "is a negative weight", remedy, column)
    table.refuse(weights > 1e30, "is too large to be a weight", "Correct it.", column)
    return weights


def read_labels(table: Table, column: str, role: str) -> pd.Series:
    labels = read_names(table, column)
    table.refuse_missing(labels.isin(["", "NA", "NaN", "#N/A"]), role, column)
    return labels


def doubtful_names(
    table: Table, rows: pd.DataFrame, columns: dict[str, str | None], active: set[str]
) -> list[str]:
    """Without an actor file, a name such as NA may stand for a missing one."""
    index = in_order(active)
    doubtful = index[is_missing(index.to_series())]
    if len(doubtful) and all(map(str.isdecimal, index.difference(doubtful))):
        remedy = (
            "Fill it in or delete the row. If it is an actor's name, list it in an actor file (--actors)."
        )
        for role in ("sender", "receiver"):
            table.refuse(
                rows[role].isin(doubtful), "looks missing among numbered actors", remedy, columns[role]
            )
    return [f"{quote(name)} was read as an actor's name, not as a missing value." for name in doubtful]


def remarks(histories: list[History], table: Table, columns: dict[str, str | None]) -> list[str]:
    """What is allowed, but often a slip."""
    events = pd.concat([history.to_frame() for history in histories])
    alike = look_alikes(name for history in histories for name in history.actors.index)
    types = look_alikes(histories[0].setting.types)
    labels = look_alikes(str(history.setting.label) for history in histories)
    tied = events.duplicated(events.columns.intersection(["time", "history"]), keep=False).sum()
    repeated = events.drop(columns="weight", errors="ignore").duplicated().sum()
    usual = [column for column in table.columns if column.casefold() in ("weight", "type", "duration")]
    ignored = [column for column in usual if column not in columns.values()]
    found = {
        f"These types look alike, and are different: {some_of(types)}.": len(types),
        f"These histories' names look alike, and are different: {some_of(labels)}.": len(labels),
        f"These names look alike, and are different actors: {some_of(alike)}.": len(alike),
        f"{tied:,} events share their time with another, and count as simultaneous.": tied,
        f"Rows that repeat another's time, sender and receiver, and count as events: {repeated:,}.": repeated,
        f"These columns are not used: {', '.join(ignored)}. See --weight and --type.": len(ignored),
    }
    return [remark for remark, applies in found.items() if applies]
