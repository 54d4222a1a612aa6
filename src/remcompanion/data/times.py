"""The events' time zone, in which other times are taken to be when they name none.

Times such as 14:30, which have no date.

Dates and date-times written as text. What could be read in two ways is refused, never guessed.

From a column of numbers, dates or clock times to the time elapsed since an origin.
"""

import re
import warnings
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta, timezone, tzinfo
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from remcompanion.data.table import Table, from_frame, is_missing, looks_numeric, quote, read_numbers
from remcompanion.errors import InputError, check_choice

# For instants whose file does not say where they happened: epoch times, and R's without a zone.
UNSTATED = timezone(timedelta(0), "unstated")


class Zone(NamedTuple):
    """A zone with its rules for summer time, or else the offsets that the events have, by their local time."""

    rules: tzinfo | None = None
    offsets: pd.Series | None = None

    @property
    def is_known(self) -> bool:
        """Offsets that are further apart than summer time and winter time come from several places."""
        if self.offsets is not None:
            return self.offsets.max() - self.offsets.min() <= pd.Timedelta(hours=1)
        return self.rules is not None and self.rules.tzname(None) != UNSTATED.tzname(None)

    def in_utc(self, local: pd.Series) -> pd.Series:
        if self.offsets is None or not self.is_known:
            earlier = np.ones(len(local), bool)  # of the hour that comes twice in autumn
            placed = local.dt.tz_localize(self.rules or UNSTATED, earlier, "shift_forward")
            return placed.dt.tz_convert("UTC")
        nearest = self.offsets.index.get_indexer(local.dt.as_unit("us"), method="nearest")
        return (local - self.offsets.iloc[nearest].to_numpy()).dt.tz_localize("UTC")


def zone_of(cells: pd.Series, instants: pd.Series, offsets: pd.Series) -> Zone:
    if isinstance(cells.dtype, pd.DatetimeTZDtype):
        return Zone(cells.dt.tz)
    local = (instants.dt.tz_localize(None) + offsets).dt.as_unit("us")
    return Zone(offsets=offsets.groupby(local).first())


CLOCKS = ("hh:mm", "mm:ss")
DAY = pd.Timedelta(days=1)
_PARTS = r"^(?:(\d+) DAYS?,? )?(\d+):(\d\d)(?:([.,]\d+)|:(\d\d(?:[.,]\d*)?))? ?([AP]M)?$"


def is_clock(text: pd.Series) -> bool:
    return bool(_parts(text[:1000])[1].notna().mean() > 0.5)


def _parts(text: pd.Series) -> pd.DataFrame:
    return text.str.upper().str.extract(_PARTS)


def read_clock_times(table: Table, column: str, clock: str | None) -> tuple[pd.Series, str | None]:
    """14:30, 2:30:00 PM or 1 day, 14:30:00 as the time since 0:00.

    With it comes what a time in two parts holds, or None where the column does not show it and hours are assumed.
    """
    parts = _parts(table.text(column))
    table.refuse(parts[1].isna(), "is not a clock time", "Write it as hours:minutes:seconds.", column)
    days, first, second, fraction, third = (
        parts[i].fillna("0").str.replace(",", ".").astype(float) for i in range(5)
    )
    is_short = parts[4].isna() & parts[5].isna()
    if first.max() >= 24 and not third.any():  # Excel takes 47:12 for hours, and writes 47:12:00
        is_short = parts[5].isna()
    clock = clock or _clock_shown(first, is_short, fraction.any())
    hours = first.where(parts[5].isna(), first % 12 + 12 * (parts[5] == "PM"))
    total = ((days * 24 + hours) * 60 + second + fraction) * 60 + third
    total = total.mask(is_short & (clock == "mm:ss"), first * 60 + second + fraction)
    table.refuse(total > 1e9, "is too large to be a clock time", "Correct it.", column)
    return pd.to_timedelta(total, unit="s").dt.round("us"), clock


def _clock_shown(first: pd.Series, is_short: pd.Series, has_fractions: bool) -> str | None:
    """A recording's times run up to 59:59, and go on with 1:00:00."""
    short, long = first[is_short], first[~is_short]
    if has_fractions or (23 < short.max() < 60 and long.min() >= 1 and long.max() < 23):
        return "mm:ss"
    return None if is_short.all() else "hh:mm"


def day_begins(times: pd.Series) -> pd.Timedelta:
    """For times that pass midnight once, the middle of the pause between their end and their beginning. Else 0.

    The wait across midnight is then like the others, and either the rows' order or a long pause shows the end.
    """
    hours = (times / pd.Timedelta(hours=1)).to_numpy()
    distinct, steps = np.unique(hours), np.diff(hours)
    n_back, n_forward = (steps < 0).sum(), (steps > 0).sum()
    if len(distinct) < 3 or distinct[-1] >= 24 or min(n_back, n_forward) == 0:
        return pd.Timedelta(0)
    waits, ends = np.diff(distinct), sorted(hours[[0, -1]])
    in_order = min(n_back, n_forward) == 1 and (hours[-1] < hours[0]) == (n_back == 1) and len(distinct) > 9
    pause = min(np.searchsorted(distinct, ends[0]), len(waits) - 1) if in_order else waits.argmax()
    longest, across = np.delete(waits, pause).max(), distinct[0] + 24 - distinct[-1]
    if across <= max(3 * longest, 0.5) and (in_order or waits[pause] > max(12, 2 * longest)):
        return pd.Timedelta(hours=distinct[pause] + waits[pause] / 2)
    return pd.Timedelta(0)


DATE_ORDERS = {"day-first": r"\3-\2-\1", "month-first": r"\3-\1-\2", "year-first": r"\1-\2-\3"}

_YEAR_FIRST = re.compile(r"^(\d{4})[-/.] ?(\d\d?)[-/.] ?(\d\d?)(?!\d),?")
_YEAR_LAST = re.compile(r"^(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)(?!\d),?")
_OTHER_DATE = re.compile(
    r"^\d{4}-\d\d$|^\d{8}T\d|[A-Za-z]{3}.*\b\d{4}\b|\b\d{4}\b.*[A-Za-z]{3}|^\d+-\w{3}-\d\d\b"
)
_ZONE = re.compile(
    r"(?:[T ]\d\d?:?\d\d\S*?(?: ?[AaPp][Mm])? ?(?:Z|UTC|GMT|([+-])(\d\d?)(?::?(\d\d))?))(?: \d{4})?$"
)
_REMEDY = "Write it as 2019-03-25 or 2019-03-25 14:30:00, with any zone as an offset such as +01:00."


def read_dates(
    table: Table, column: str, text: pd.Series, order: str | None
) -> tuple[pd.Series, str | None, Zone | None]:
    """The instants, in UTC if they have zones; the order of day and month, if that was in question; the zone."""
    # dateutil would read GMT+1 as an hour behind Greenwich, as POSIX does and people do not.
    text = text.map(lambda cell: re.sub(r"(?:UTC|GMT)(?=[+-]\d)", "", _YEAR_FIRST.sub(r"\1-\2-\3", cell)))
    year_last = _matching(text, _YEAR_LAST)
    known = year_last | _matching(text, _YEAR_FIRST) | _matching(text, _OTHER_DATE)
    table.refuse(~known, "is not a number or a date", _REMEDY, column)
    order = (order or _date_order(table, column, text[year_last])) if year_last.any() else None
    if order is not None:
        text = text.map(lambda cell: _YEAR_LAST.sub(lambda match: _iso(match, order), cell))
    instants = _parse(text)
    table.refuse(instants.isna(), f"is not a valid {order + ' ' if order else ''}date", _REMEDY, column)
    zoned = _matching(text, _ZONE)
    if not zoned.any():
        return instants.dt.tz_localize(None), order, None
    table.refuse(~zoned, "has no time zone, and other rows have one", "Give all a zone, or none.", column)
    sign, hours, minutes = (part.fillna("0") for _, part in text.str.extract(_ZONE).items())
    offsets = pd.to_timedelta((hours.astype(int) * 60 + minutes.astype(int)) * (1 - 2 * (sign == "-")), "min")
    return instants, order, zone_of(table.cells[column], instants, offsets)


def _matching(text: pd.Series, pattern: re.Pattern) -> pd.Series:
    return pd.Series([pattern.search(cell) is not None for cell in text], text.index, bool)


def _date_order(table: Table, column: str, text: pd.Series) -> str:
    """The order that a day past the 12th shows."""
    parts = text.str.extract(_YEAR_LAST).astype(int)
    day_first, month_first = parts[0] > 12, parts[1] > 12
    remedy = "Say which, with --date-order day-first or --date-order month-first."
    short = _matching(text, re.compile(r"^\d\d-\d\d-\d\d(?!\d)"))
    any_order = f"Say which, with --date-order and one of {', '.join(DATE_ORDERS)}."
    table.refuse(short, "could start with the day, the month or the year", any_order, column)
    if not day_first.any() and not month_first.any():
        table.refuse(parts[0] != parts[1], "could be day-first or month-first", remedy, column)
    return "month-first" if month_first.sum() > day_first.sum() else "day-first"


def _iso(match: re.Match, order: str) -> str:
    year, month, day = map(int, match.expand(DATE_ORDERS[order]).split("-"))
    if year < 100:
        year += 2000 if year < 69 else 1900
    return f"{year}-{month}-{day}"


def _parse(text: pd.Series) -> pd.Series:
    instants = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce").dt.as_unit("us")
    # The lenient parser would swap an impossible month with the day, so it never sees one.
    swapped = _matching(text, re.compile(r"^\d{4}-(?:1[3-9]|[2-9]\d)"))
    rest = instants.isna() & ~swapped
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        parsed = pd.to_datetime(text[rest], format="mixed", utc=True, errors="coerce")
    return instants.fillna(parsed.dt.as_unit("us"))


SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800, "years": 31557600}
_SHORT_UNITS = {"s": "seconds", "sec": "seconds", "min": "minutes", "h": "hours", "d": "days", "w": "weeks"}
_EPOCH_UNITS = {"seconds": 1.0, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_EPOCH_RANGE = (1e8, 4.2e9)  # 1973 to 2103
_DATES_AS_NUMBERS = {"%Y%m%d": 19e6, "%Y%m%d%H": 19e8, "%Y%m%d%H%M": 19e10, "%Y%m%d%H%M%S": 19e12}
_MONTHS = "years and months"


class Times(NamedTuple):
    """A time column as floats, instants or durations, and how it was read."""

    values: pd.Series
    form: str
    zone: Zone | None = None
    clock: str | None = None  # what a clock time in two parts holds


class Clock(NamedTuple):
    """How the events' times are written, and the origin and unit in which they are measured."""

    form: str = "numbers"
    origin: Any = 0.0
    unit: str = "as in the data"
    decimal: str | None = None
    date_order: str | None = None  # as the user gave it
    zone: Zone | None = None
    clock: str | None = None
    day_begins: pd.Timedelta = pd.Timedelta(0)  # earlier clock times are past midnight

    def elapsed(self, values: pd.Series) -> np.ndarray:
        if self.form == "numbers":
            return (values - self.origin).to_numpy(float)
        return (values - self.origin).dt.total_seconds().to_numpy(float) / SECONDS_IN[self.unit]

    def as_written(self, elapsed: np.ndarray) -> Any:
        if self.form == "numbers":
            return self.origin + elapsed
        return self.origin + pd.to_timedelta(elapsed * SECONDS_IN[self.unit], unit="s")

    def read(self, table: Table, column: str) -> pd.Series:
        """Other times, which are written like the events'. Without a zone they are in the events' zone."""
        if self.form == "numbers":
            return _finite_numbers(table, column, self.decimal)
        if self.form == "clock times":
            return self.past_midnight(read_clock_times(table, column, self.clock)[0])
        order = self.form.removesuffix(" dates") if self.form.endswith("-first dates") else self.date_order
        values, form, *_ = read_times(table, column, order, self.decimal)
        if form == "numbers" and self.form.startswith("epoch"):  # with a 0 for "from the start"
            values = _from_epoch(values.clip(0, _EPOCH_RANGE[1] * _EPOCH_UNITS[self.form[6:]]), self.form[6:])
        elif form == "numbers" and self.form == _MONTHS and (months := _as_months(values)) is not None:
            values = months
        elif form in ("numbers", "clock times"):
            remedy = f"Write it like {show(self.origin)}."
            table.refuse(
                values.notna(), f"is not like the events' times, which are {self.form}", remedy, column
            )
        if self.zone is None:
            return values.dt.tz_convert(None) if values.dt.tz else values
        return values if values.dt.tz else self.zone.in_utc(values)

    def past_midnight(self, values: pd.Series) -> pd.Series:
        return values.mask(values < self.day_begins, values + DAY) if self.day_begins else values

    def read_one(self, value: object, flag: str) -> Any:
        try:
            if self.form == "numbers":
                return float(np.asarray_chkfinite(float(str(value).replace(",", "."))))
            table = one_time(value)
            if self.form.startswith("epoch") and read_times(table, "time", "day-first").form == "numbers":
                raise ValueError("A small number is no date.")
            return self.read(table, "time").iloc[0]
        except (ValueError, OverflowError) as error:
            raise InputError(
                f"The time {quote(value)} does not go with the times of the events, which are {self.form}. "
                f"Write {flag} like {show(self.origin)}."
            ) from error

    def moment(self, value: object, flag: str) -> float:
        """One time that is written like the events', as the time since the origin."""
        return self.since_origin(self.read_one(value, flag))

    def since_origin(self, time: Any) -> float:
        return float(self.elapsed(pd.Series([time]))[0])

    def span(self, value: object, what: str) -> float:
        """A length of time in the unit, from a number or from text such as 2h."""
        value = f"{value.total_seconds()}s" if isinstance(value, timedelta) else value
        parts = re.fullmatch(r"(inf|[0-9.]+(?:e[+-]?[0-9]+)?) ?([a-z]*)", str(value).strip().casefold())
        if not parts or parts[1].count(".") > 1 or not parts[1].partition("e")[0].strip("."):
            raise InputError(f"{what} must be a length of time, such as 25 or '2h', not {quote(value)}.")
        if parts[2] and self.unit not in SECONDS_IN:
            raise InputError(
                f"{what} is {quote(value)}, but the times are plain numbers. Give a number, or name their "
                "--time-unit."
            )
        return float(parts[1]) * (
            SECONDS_IN[str(check_unit(parts[2]))] / SECONDS_IN[self.unit] if parts[2] else 1
        )


def is_sorted(values: pd.Series) -> bool:
    """With the oldest first, or the newest."""
    return values.is_monotonic_increasing or values.is_monotonic_decreasing


def one_time(value: object) -> Table:
    return from_frame(pd.DataFrame({"time": [value], "_": 0}), "")


def read_times(
    table: Table, column: str, date_order: str | None, decimal: str | None = None, clock: str | None = None
) -> Times:
    text = table.text(column)
    table.refuse_missing(is_missing(text), "time", column)
    if looks_numeric(text).mean() >= 0.5:
        numbers = _finite_numbers(table, column, decimal)
        return _as_instants(numbers) or Times(numbers, "numbers")
    if is_clock(text):
        durations, clock = read_clock_times(table, column, clock)
        return Times(durations, "clock times", clock=clock)
    instants, order, zone = read_dates(table, column, text, date_order)
    return Times(instants, f"{order} dates" if order else "dates", zone)


def try_times(table: Table, column: str) -> Times | None:
    """The rows of a column that has times or numbers, read in any way that works. It is enough to judge them by."""
    sample = table.keep(~is_missing(table.text(column)))
    if len(sample.cells) >= max(1, len(table.cells) / 2):
        for order, decimal in ((None, None), ("day-first", ".")):
            with suppress(InputError):
                read_times(
                    replace(sample, cells=sample.cells[:50]), column, order, decimal
                )  # to fail quickly
                return read_times(sample, column, order, decimal)
    return None


def _finite_numbers(table: Table, column: str, decimal: str | None) -> pd.Series:
    numbers = read_numbers(table, column, decimal)
    table.refuse(~(numbers.abs() < 1e30), "is too large to be a time", "Correct it.", column)
    return numbers


def _from_epoch(numbers: pd.Series, unit: str) -> pd.Series:
    return pd.to_datetime((numbers * (1e6 / _EPOCH_UNITS[unit])).round().astype("int64"), unit="us", utc=True)


def _as_instants(numbers: pd.Series) -> Times | None:
    """Numbers that stand for dates: 20190325, 201903, or seconds (or a fraction of them) since 1970."""
    for layout, lowest in _DATES_AS_NUMBERS.items():
        if (dates := _as_dates(numbers, layout, lowest)) is not None:
            return Times(dates, "dates")
    # Within one year the numbers count months as they are.
    if (months := _as_months(numbers)) is not None and months.dt.year.nunique() > 1:
        return Times(months, _MONTHS)
    for name, per_second in _EPOCH_UNITS.items():
        if (numbers / per_second).between(*_EPOCH_RANGE).all():
            return Times(_from_epoch(numbers, name), f"epoch {name}", Zone(UNSTATED))
    return None


def _as_dates(numbers: pd.Series, layout: str, lowest: float) -> pd.Series | None:
    if not (numbers.between(lowest, lowest * 21 / 19) & (numbers % 1 == 0)).all():
        return None
    text = numbers.astype("int64").astype(str)
    dates = pd.to_datetime(text, format=layout, errors="coerce")
    return dates if dates.dt.strftime(layout).eq(text).all() else None


def _as_months(numbers: pd.Series) -> pd.Series | None:
    return _as_dates(numbers, "%Y%m", 19e4)


def check_unit(unit: str | None) -> str | None:
    if unit is None:
        return None
    name = str(unit).casefold()
    name = _SHORT_UNITS.get(name, f"{name}s" if f"{name}s" in SECONDS_IN else name)
    check_choice("time unit", name, SECONDS_IN)
    return name


def make_clock(times: Times, unit: str | None, decimal: str | None, date_order: str | None) -> Clock:
    """Dates are measured in days by default, and clock times in seconds."""
    usual = {"numbers": "as in the data", "clock times": "seconds"}.get(times.form, "days")
    clock = Clock(times.form, 0, unit or usual, decimal, date_order, times.zone, times.clock)
    if times.form == "clock times" and times.clock != "mm:ss":
        clock = clock._replace(day_begins=day_begins(times.values))
    return clock._replace(origin=clock.past_midnight(times.values).min())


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


def show(value: Any) -> str:
    if isinstance(value, pd.Timedelta):
        seconds = value.total_seconds()
        hours, rest = divmod(abs(seconds), 3600)
        return f"{'-' * (seconds < 0)}{hours:.0f}:{rest // 60:02.0f}:{rest % 60:06.3f}"
    return value.isoformat(sep=" ") if isinstance(value, pd.Timestamp) else f"{value:.12g}"
