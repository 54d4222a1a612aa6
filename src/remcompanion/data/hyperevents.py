"""From rows of pairs to hyperevents, each with a sender and a set of receivers, or with a set of participants."""

from dataclasses import replace

import numpy as np
import pandas as pd

from remcompanion.data.history import History
from remcompanion.data.sets import Sets
from remcompanion.data.table import Table
from remcompanion.errors import InputError

_SOON = 0.01  # of the period


def with_events(rows: pd.DataFrame, table: Table, columns: dict, is_split: bool) -> pd.DataFrame:
    """With a number for each row's `event`. A participant's `sender` becomes the first one of its event."""
    has_sender = columns["sender"] != columns["receiver"]
    shared = ["row"] if is_split else ["time", "sender"] if has_sender else ["time"]
    keys = ["event"] if "event" in rows else shared
    each = rows.rename_axis("row").reset_index()
    events = each.groupby([*each.columns.intersection(["history"]), *keys])
    first = events.transform("first")
    remedy = "Correct it, or name a column that tells such events apart, with --event COLUMN."
    for role in first.columns.intersection(["time", "weight", "type", *["sender"] * has_sender]):
        differs = each[role] != first[role]
        if role == "time":  # as one message may be delivered bit by bit
            first["time"] = events["time"].transform("min")
            differs = each["time"] - first["time"] > _SOON * (each["time"].max() - each["time"].min())
        if columns[role]:
            table.refuse(
                differs.set_axis(rows.index), "differs from its event's first row", remedy, columns[role]
            )
    own = {role: first[role].array for role in first.columns.intersection(["time", "sender"])}
    return rows.assign(**own, event=events.ngroup().array)


def as_hyperevents(pairs: History, event: np.ndarray) -> History:
    """An actor who is listed twice in an event counts once."""
    event, n = pd.factorize(event)[0], pairs.n_actors
    ends = (pairs.receiver, pairs.sender)[: 1 + pairs.setting.undirected]
    owner, actors = np.divmod(np.unique([event * n + end for end in ends]), n)
    if pairs.setting.undirected and len(owner) == event.max() + 1:
        raise InputError(
            'No event has two participants. If a cell lists them, add --split ";" with what stands between them. '
            "If each has a row, name the column of the events' ids with --event COLUMN."
        )
    firsts = pairs.take(np.unique(event, return_index=True)[1])
    return replace(firsts, members=Sets.of(actors, np.bincount(owner)))
