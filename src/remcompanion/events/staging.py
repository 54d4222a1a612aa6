"""A history before its events: the actors, when each is at risk, and their attributes over time."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from remcompanion.events.dyads import is_indicator
from remcompanion.events.history import Changes, History, Setting
from remcompanion.events.listing import Listing
from remcompanion.events.names import in_order
from remcompanion.events.numbers import is_missing


def empty_history(
    setting: Setting, modes: Iterable[Iterable[str]], actors: Listing | None, dyads: Listing | None
) -> History:
    """`modes` holds the names of the actors, or those of the senders and those of the receivers."""
    first, *second = map(in_order, modes)
    index = first.append(second)
    setting = replace(setting, n_senders=len(first) if second else None)
    attributes = pd.DataFrame(index=index)
    if actors is not None:
        rows = _actor_rows(actors, index, setting)
        changes = _changes(rows["time"], rows["actor"], actors.values.loc[rows["row"]])
        attributes = changes.at(-np.inf).reindex(range(len(index))).set_axis(index)
        setting = replace(
            setting,
            changes=changes if np.isfinite(changes.time).any() else None,
            spells=_spells(actors, rows, len(index)),
        )
    no_one = np.zeros(0, np.int64)
    history = History(np.zeros(0), no_one, no_one, attributes, setting=setting)
    return (
        history if dyads is None else replace(history, setting=replace(setting, pairs=_pairs(dyads, history)))
    )


def positions(history: History, senders: pd.Series, receivers: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """The rows of `history.actors` that have these names, or −1."""
    index = history.actors.index.astype(object)
    sender, receiver = (
        np.append(np.arange(len(index))[side], -1)[index[side].get_indexer(pd.Index(names, object))]
        for side, names in zip(history.sides, (senders, receivers), strict=True)
    )
    if history.setting.undirected:
        return np.minimum(sender, receiver), np.maximum(sender, receiver)
    return sender, receiver


def _times(listing: Listing, role: str, rows: pd.Index, setting: Setting, if_missing: float) -> pd.Series:
    times = pd.Series(if_missing, rows)
    if (column := listing.roles.get(role)) is not None:
        table = listing.table.keep(listing.table.cells.index.isin(rows))
        missing = is_missing(table.text(column))
        # An empty entry or exit sets no limit, but a spreadsheet's error there is refused.
        table.refuse_missing(missing & (role == "time"), "time", column)
        if not missing.all():
            times[~missing] = setting.clock.elapsed(setting.clock.read(table.keep(~missing), column))
    return times


def _actor_rows(actors: Listing, index: pd.Index, setting: Setting) -> pd.DataFrame:
    """The file's rows for each actor. Without a time column, a row holds from the entry that it gives."""
    rows = actors.rows_of(setting.label)
    enter, leave = (_times(actors, role, rows, setting, np.nan) for role in ("enter", "leave"))
    actors.table.refuse(
        leave < enter, "the actor leaves before entering", "Correct --enter and --leave, or the row."
    )
    time = _times(actors, "time", rows, setting, np.nan).fillna(enter).fillna(-np.inf)
    listed = pd.DataFrame(
        {"name": actors.names.iloc[:, 0][rows], "time": time, "enter": enter, "leave": leave}
    )
    described = pd.DataFrame({"name": index, "actor": range(len(index))})
    if "sender" in actors.roles:
        described = described[: setting.n_senders]
    elif "receiver" in actors.roles:
        described = described[setting.n_senders :]
    return listed.reset_index(names="row").merge(described)


def _changes(time: pd.Series, key: Iterable[int], values: pd.DataFrame) -> Changes:
    order = np.argsort(time.to_numpy(), kind="stable")
    values = values.set_axis(pd.Index(key)).iloc[order]
    time = np.where(values.index.duplicated(), time.to_numpy()[order], -np.inf)
    order = np.argsort(time, kind="stable")
    return Changes(time[order], values.iloc[order])


def _spells(actors: Listing, rows: pd.DataFrame, n_actors: int) -> pd.DataFrame | None:
    if not {"enter", "leave"} & set(actors.roles):
        return None
    if "time" in actors.roles:  # a later row may repeat the entry, or leave it empty
        rows = rows.sort_values("time")
        rows["enter"] = rows.groupby("actor")["enter"].ffill().groupby(rows["actor"]).bfill()
        rows = rows.groupby(["actor", "enter"], as_index=False, dropna=False)["leave"].last()
    spells = pd.DataFrame({"actor": range(n_actors)}).merge(rows[["actor", "enter", "leave"]], "left")
    return spells.fillna({"enter": -np.inf, "leave": np.inf})


def _pairs(dyads: Listing, history: History) -> Changes:
    rows = dyads.rows_of(history.setting.label)
    sender, receiver = positions(history, *(names[rows] for _, names in dyads.names.items()))
    known = (sender >= 0) & (receiver >= 0)
    time = _times(dyads, "time", rows, history.setting, -np.inf)[known]
    key, values = (sender * history.n_actors + receiver)[known], dyads.values.loc[rows[known]]
    # A tie is absent until its first row. Any other attribute has that row's value from the start.
    before = _changes(time, key, values).at(-np.inf).copy()
    before[[name for name, column in dyads.values.items() if is_indicator(column)]] = 0.0
    times = pd.Series(np.append(np.full(len(before), -np.inf), time))
    return _changes(times, np.append(before.index, key), pd.concat([before, values]))
