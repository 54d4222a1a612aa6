"""The cells of the event table: which rows are events, and what each says."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from remcompanion.errors import InputError
from remcompanion.events.doubts import Remarks, flag
from remcompanion.events.history import History
from remcompanion.events.names import in_order, read_names
from remcompanion.events.numbers import MISSING, read_numbers, stands_for_missing
from remcompanion.events.recipients import one_pair_each
from remcompanion.events.table import Table, look_alikes, quote, some_of
from remcompanion.events.times import Clock


def without_actors(table: Table, pair: tuple[str, str], drop_self_loops: bool) -> pd.Series:
    """The rows that may mark when observation began or ended, as the last of relevent's files does."""
    sender, receiver = (table.text(column) for column in pair)
    marks = sender == receiver
    marks &= sender.isin([name for name in sender[marks].unique() if name.casefold() in MISSING])
    if not marks.any():
        return marks
    if drop_self_loops:
        marks &= (sender == "") | (sender.index == sender.index[-1])
    names = {*sender[~marks], *receiver[~marks]} - {""}
    return marks & ~sender.isin(names) & (not marks.all())


def check_bounds(
    bounds: Table,
    columns: dict[str, Any],
    rows: pd.DataFrame,
    clock: Clock,
    period: dict[str, Any],
    said: Remarks,
) -> None:
    """Offer each as a flag that `period` lacks. Between events, such a row is an event that lacks its actors."""
    labels = read_names(bounds, columns["history"]) if "history" in columns else None
    for row, cell in bounds.text(columns["time"] or columns["sender"]).items():
        own = rows["time"] if labels is None else rows["time"][rows["history"] == labels[row]]
        times, bound, offer = own if len(own) else rows["time"], None, ""
        with suppress(InputError):
            moment = clock.read_one(cell, "")
            bound = "end" if moment >= times.max() else "origin" if moment <= times.min() else None
        if bound is None and row < rows.index.max():
            bounds.refuse_missing(pd.Series(True, [row]), "sender", columns["sender"])
        if bound is not None and period[bound] is None and (labels is None or labels.nunique() == 1):
            offer = f" If observation {'ended' if bound == 'end' else 'began'} then, add {flag(bound, cell)}."
        said.note(
            f"Row {row}{', the last,' * bool(row > rows.index.max())} has no actors and was left out.{offer}"
        )


def unused_columns(table: Table, used: set[str | None]) -> list[str]:
    """All but the row names that R and pandas write."""
    return [
        column
        for column in table.columns
        if column not in used and not (column == "(column 1)" and table.text(column).is_unique)
    ]


def checked_events(
    table: Table,
    pair: tuple[str, str],
    split: str | None,
    drop_self_loops: bool,
    two_modes: bool,
    said: Remarks,
) -> tuple[Table, pd.DataFrame]:
    """The rows that are events between two different actors, and those actors' names."""
    names = pd.DataFrame({"sender": read_names(table, pair[0]), "receiver": read_names(table, pair[1])})
    if split is not None:
        names = one_pair_each(table, pair, split)
        said.note(f"Split at {split!r}, the {len(table.cells):,} rows give {len(names):,} events.")
    for role, column in zip(names, pair, strict=True):
        table.refuse_missing(names[role] == "", role, column)
    loops = (names["sender"] == names["receiver"]) & (not two_modes)
    if not drop_self_loops:
        remedy = (
            "Correct it, or pass --drop-self-loops to leave such events out. If senders and receivers are two "
            "sorts of actor that share their numbers or names, pass --risk-set two-mode."
        )
        table.refuse(loops, "is both sender and receiver, a self-loop", remedy, pair[0])
    if loops.all():
        raise InputError(f"{table.source} has only self-loops. Check the sender and receiver columns.")
    if loops.any():
        said.note(f"Self-loops left out: {loops.sum():,}.")
    names = names[~loops]
    return table.keep(table.cells.index.isin(names.index)), names


def second_copies(rows: pd.DataFrame) -> np.ndarray:
    """One of each two rows that mirror each other, if the file lists most events in both directions."""
    # Where many events share a time, replies look like copies.
    needed = len(rows) * (0.7 if rows["time"].nunique() >= 0.4 * len(rows) else 0.95)
    if len(rows) < 10 or rows["time"].duplicated(keep=False).sum() < needed:
        return np.zeros(len(rows), bool)
    forward = rows["sender"] < rows["receiver"]
    pairs = rows.assign(
        sender=rows["sender"].where(forward, rows["receiver"]),
        receiver=rows["receiver"].where(forward, rows["sender"]),
    ).drop(columns="weight", errors="ignore")
    pairs = pairs.reset_index(drop=True).assign(forward=forward.to_numpy())
    pairs["copy"] = pairs.groupby(list(pairs)).cumcount()
    again = pairs.drop(columns="forward").duplicated(keep=False).to_numpy() & ~forward.to_numpy()
    return again & (2 * again.sum() >= needed)


def read_mark(table: Table, column: str, role: str, decimal: str | None) -> pd.Series:
    """The events' weights, types or histories."""
    if role != "weight":
        labels = read_names(table, column)
        table.refuse_missing(labels.isin(["", "NA", "NaN"]), role, column)
        return labels
    weights = read_numbers(table, column, decimal)
    table.refuse_missing(weights.isna(), "weight", column)
    remedy = "A weight is 0 or more. For hostile and friendly events, give the sign a column, and use --type."
    table.refuse(weights < 0, "is a negative weight", remedy, column)
    table.refuse(weights > 1e30, "is too large to be a weight", "Correct it.", column)
    return weights


def doubtful_names(
    table: Table, rows: pd.DataFrame, columns: dict[str, str | None], active: set[str]
) -> list[str]:
    """Without an actor file, a name such as NA may stand for a missing one."""
    doubtful = in_order(filter(stands_for_missing, active))
    if len(doubtful) and all(map(str.isdecimal, active.difference(doubtful))):
        remedy = (
            "Fill it in or delete the row. If it is an actor's name, list it in an actor file (--actors)."
        )
        for role in ("sender", "receiver"):
            table.refuse(
                rows[role].isin(doubtful), "looks missing among numbered actors", remedy, columns[role]
            )
    return [f"{quote(name)} was read as an actor's name, not as a missing value." for name in doubtful]


def remarks(histories: list[History], unused: list[str]) -> list[str]:
    """What is allowed, but often a slip."""
    events = pd.concat([history.to_frame() for history in histories])
    alike = look_alikes(name for history in histories for name in history.actors.index.tolist())
    types = look_alikes(histories[0].setting.types)
    labels = look_alikes(str(history.setting.label) for history in histories)
    tied = events[events.duplicated(events.columns.intersection(["time", "history"]), keep=False)]
    repeated = tied.drop(columns="weight", errors="ignore").duplicated().sum()
    found = {
        f"These types look alike, and are different: {some_of(types)}.": len(types),
        f"These histories' names look alike, and are different: {some_of(labels)}.": len(labels),
        f"These names look alike, and are different actors: {some_of(alike)}.": len(alike),
        f"{len(tied):,} events share their time with another, and count as simultaneous.": len(tied),
        f"Rows that repeat another's time, sender and receiver, and count as events: {repeated:,}.": repeated,
        f"These columns are not used: {some_of(unused, 30)}. See --weight, --type, --history and --where.": unused,
    }
    return [remark for remark, applies in found.items() if applies]
