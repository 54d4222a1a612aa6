"""From a column of numbers, dates or clock times to the time elapsed since an origin."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from remcompanion.errors import InputError, check_choice
from remcompanion.events.dates import read_dates
from remcompanion.events.numbers import is_missing, looks_numeric, read_numbers
from remcompanion.events.table import Table, from_frame

SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800, "years": 31557600}
_SHORT_UNITS = {"s": "seconds", "sec": "seconds", "min": "minutes", "h": "hours", "d": "days", "w": "weeks"}
_EPOCH_UNITS = {"seconds": 1.0, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_EPOCH_RANGE = (1e8, 4.2e9)  # 1973 to 2103
_CLOCK = r"(?:\d+ days?,? )?\d+:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm])?"


class Times(NamedTuple):
    """A time column as floats, instants or durations, and how it was read."""

    values: pd.Series
    form: str


class Elapsed(NamedTuple):
    time: np.ndarray
    origin: str
    unit: str


def is_clock(text: pd.Series) -> bool:
    return bool(text.str.fullmatch(_CLOCK).mean() > 0.5)


def read_times(table: Table, column: str, date_order: str | None, decimal: str | None) -> Times:
    text = table.text(column)
    table.refuse(
        is_missing(text), f"the time (column {column!r}) is missing", "Fill it in or delete the row."
    )
    if looks_numeric(text).mean() >= 0.5:
        numbers = read_numbers(table, column, decimal)
        table.refuse(~(numbers.abs() < 1e30), "is too large to be a time", "Correct it.", column)
        return _as_instants(numbers) or Times(numbers, "numbers")
    if is_clock(text):
        return Times(_durations(table, column, text), "clock times")
    instants, order = read_dates(table, column, text, date_order)
    return Times(instants, f"{order} dates" if order else "dates")


def _as_instants(numbers: pd.Series) -> Times | None:
    """Numbers that stand for dates: 20190325, or seconds (or a fraction of them) since 1970."""
    for layout, lowest in (("%Y%m%d", 19e6), ("%Y%m%d%H%M%S", 19e12)):
        if (numbers.between(lowest, lowest * 21 / 19) & (numbers % 1 == 0)).all():
            dates = pd.to_datetime(numbers.astype("int64").astype(str), format=layout, errors="coerce")
            if dates.notna().all():
                return Times(dates, "dates")
    for name, per_second in _EPOCH_UNITS.items():
        if (numbers / per_second).between(*_EPOCH_RANGE).all():
            microseconds = (numbers * (1e6 / per_second)).round().astype("int64")
            return Times(pd.to_datetime(microseconds, unit="us", utc=True), f"epoch {name}")
    return None


def _durations(table: Table, column: str, text: pd.Series) -> pd.Series:
    """14:30, 2:30:00 PM or 1 day, 14:30:00 as the time since 0:00."""
    parts = text.str.upper().str.extract(r"^(?:(\d+) DAYS?,? )?(\d+):(\d\d)(?::(\d\d[.,]?\d*))? ?([AP]M)?$")
    table.refuse(parts[1].isna(), "is not a clock time", "Write it as hours:minutes:seconds.", column)
    days, hours, minutes, seconds = (
        parts[i].fillna("0").str.replace(",", ".").astype(float) for i in range(4)
    )
    hours = hours.where(parts[4].isna(), hours % 12 + 12 * (parts[4] == "PM"))
    total = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    table.refuse(total > 1e9, "is too large to be a clock time", "Correct it.", column)
    return pd.to_timedelta(total, unit="s").dt.round("us")


def check_unit(unit: str | None) -> str | None:
    if unit is None:
        return None
    name = str(unit).casefold()
    name = _SHORT_UNITS.get(name, f"{name}s" if f"{name}s" in SECONDS_IN else name)
    check_choice("time unit", name, SECONDS_IN)
    return name


def measure(table: Table, column: str, times: Times, origin: object, unit: str | None) -> Elapsed:
    """The time from the origin to each event: in days for dates, and in seconds for clock times."""
    values = times.values
    start = default_origin(values) if origin is None else _read_origin(origin, times)
    table.refuse(
        values < start, f"is before the origin {_show(start)}", "Choose an earlier --origin.", column
    )
    if times.form == "numbers":
        return Elapsed((values - start).to_numpy(float), _show(start), unit or "as in the data")
    unit = unit or ("seconds" if times.form == "clock times" else "days")
    return Elapsed((values - start).dt.total_seconds().to_numpy(float) / SECONDS_IN[unit], _show(start), unit)


def default_origin(values: pd.Series) -> Any:
    """Zero, if the wait from there is like those between events. Else one mean wait before the first.

    The first event then neither ends decades of silence nor comes after no wait at all.
    """
    distinct = values.drop_duplicates().sort_values()
    first, waits = distinct.iloc[0], distinct.diff().dropna()
    if isinstance(first, pd.Timestamp | pd.Timedelta):
        wait = waits.mean() if len(waits) else pd.Timedelta(days=1)
        return first - (wait.round("s") if wait > pd.Timedelta(minutes=1) else wait)
    if waits.empty:
        return 0.0 if first > 0 else first - 1
    return 0.0 if 0 < first <= max(waits.max(), 10 * waits.mean()) else first - waits.mean()


def _read_origin(origin: object, times: Times) -> Any:
    """The user's origin, which is written like the times. Without a zone it is in UTC, as they are."""
    table = from_frame(pd.DataFrame({"origin": [origin], "_": 0}), "")
    order = times.form.removesuffix(" dates") if times.form.endswith("-first dates") else None
    try:
        if times.form == "numbers":
            return float(np.asarray_chkfinite(float(str(origin).replace(",", "."))))
        if times.form == "clock times":
            return _durations(table, "origin", table.text("origin")).iloc[0]
        start = read_times(table, "origin", order, None).values.iloc[0]
        start = start.tz_convert(None) if start.tz else start
        return start.tz_localize(times.values.dt.tz)
    except (ValueError, AttributeError) as error:
        example = _show(times.values.min())
        raise InputError(
            f"The origin {str(origin)!r} does not go with the times, which are {times.form}. "
            f"Write --origin like {example}, the time of the first event."
        ) from error


def _show(value: Any) -> str:
    if isinstance(value, pd.Timedelta):
        seconds = value.total_seconds()
        hours, rest = divmod(abs(seconds), 3600)
        return f"{'-' * (seconds < 0)}{hours:.0f}:{rest // 60:02.0f}:{rest % 60:06.3f}"
    return value.isoformat(sep=" ") if isinstance(value, pd.Timestamp) else f"{value:.12g}"
