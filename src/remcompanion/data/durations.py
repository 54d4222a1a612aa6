"""Events that last: when each ends, and what becomes of those that overlap."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd

from remcompanion.data.history import DURATION, History
from remcompanion.data.table import Table
from remcompanion.data.times import EPOCHS, SECONDS_IN, Clock, is_clock, read_clock_times


def read_ends(
    table: Table, columns: dict, starts: pd.Series, clock: Clock, options: SimpleNamespace
) -> tuple[pd.Series, float]:
    """They are like the starts. With them, the time unit in that of the durations."""
    column = columns.get(DURATION) or columns["until"]
    remedy = "Fill it in. For an event that was still under way, let it end after the time of --end TIME."
    table.refuse(table.is_missing(column), "does not say when the event ended", remedy, column)
    if "until" in columns:
        ends, scale = clock.read(table, column).reindex(starts.index), 1.0
    else:
        lengths, scale = _lengths(table, column, clock, options)
        lengths = lengths.reindex(starts.index) / scale
        if clock.form == "numbers":  # without the last digits, so that 0.1 + 0.2 is tied with 0.3
            rounded = (starts + lengths).map("{:.15g}".format).astype(float)
            ends = rounded.where((rounded > starts) | (lengths < 0), starts).where(lengths != 0, starts)
        else:
            ends = starts + pd.to_timedelta(lengths * SECONDS_IN[clock.unit], unit="s").dt.round("us")
    table.refuse(ends < starts, "makes the event end before it starts", "Correct it.", column)
    table.refuse((ends == starts) & ends.equals(starts), "gives no length", "Name another column.", column)
    return ends, scale


def _lengths(table: Table, column: str, clock: Clock, options: SimpleNamespace) -> tuple[pd.Series, float]:
    """Plain numbers are in the unit in which the times are written, if those are numbers too."""
    if is_clock(table.text(column)):
        lengths, own = read_clock_times(table, column, pd.Timedelta(0))
        remedy = "Say which, with --clock hh:mm or --clock mm:ss."
        is_open = lengths.notna() & (own.notation.clock is None)
        table.refuse(is_open, "could be in hours or in minutes", remedy, column)
        lengths, seconds = lengths.dt.total_seconds(), 1.0
    else:
        lengths, seconds = table.numbers(column), SECONDS_IN.get(options.duration_unit, 0)
        if not seconds and clock.form == "numbers":
            return lengths, 1.0
        seconds = seconds or 1 / EPOCHS.get(clock.form, np.inf) or SECONDS_IN.get(options.time_unit, 0)
        remedy = "Say which, as with --duration-unit seconds."
        table.refuse(lengths.notna() & (not seconds), "could be in any unit of time", remedy, column)
    remedy = "Say which unit the times have, as with --time-unit seconds."
    table.refuse(lengths.notna() & (clock.unit not in SECONDS_IN), "has a unit of time", remedy, column)
    table.refuse(~(lengths * seconds < 3e9), "is longer than a century", "Correct it, or its unit.", column)
    return lengths, SECONDS_IN[clock.unit] / seconds


def without_overlaps(history: History, names: list[str], scale: float) -> History:
    """A pair's events that overlap or touch are one, with the first one's type and the sum of their weights.

    Its duration becomes the amounts of these `names`.
    """
    pair, until = history.sender * history.n_actors + history.receiver, pd.Series(history.until)
    is_first = ~(history.time <= until.groupby(pair).cummax().groupby(pair).shift())
    first = until.index.to_series().where(is_first).groupby(pair).ffill().to_numpy()
    merged, until = history.take(np.flatnonzero(is_first)), until.groupby(first).max().to_numpy()
    amounts = history.amounts.groupby(first).sum(skipna=False).set_axis(merged.amounts.index)
    amounts[names] = np.outer(until - merged.time, [scale] * len(names))
    weight = None if history.weight is None else pd.Series(history.weight).groupby(first).sum().to_numpy()
    return replace(merged, until=until, weight=weight, amounts=amounts)
