"""From a column of numbers, dates or clock times to the time elapsed since an origin.

What could be read in two ways is refused, never guessed.
"""

import re
import warnings
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta, timezone, tzinfo
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from remcompanion.data.table import Notation, Table, quote
from remcompanion.errors import InputError, check_choice

CLOCKS = ("hh:mm", "mm:ss")
DATE_ORDERS = {"day-first": r"\3-\2-\1", "month-first": r"\3-\1-\2", "year-first": r"\1-\2-\3"}
SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800, "years": 31557600}
DAY = pd.Timedelta(days=1)
UNSTATED = timezone(timedelta(0), "unstated")  # the zone of instants whose file does not say where they were

_SHORT_UNITS = {"s": "seconds", "sec": "seconds", "min": "minutes", "h": "hours", "d": "days", "w": "weeks"}
EPOCHS = {f"epoch {part}seconds": 1e3**power for power, part in enumerate(("", "milli", "micro", "nano"))}
_EPOCH_RANGE = (1e8, 4.2e9)  # 1973 to 2103
_MONTHS, _MIXED_EPOCHS = "years and months", "epoch times in several units, each told by its size"
_CLOCK_TIME = r"^(?:(-?\d+) DAYS?,? \+?)?(\d+):(\d\d)(?:([.,]\d+)|:(\d\d(?:[.,]\d*)?))? ?([AP]M)?$"
_YEAR_FIRST = r"^(\d{4})[-/.] ?(\d\d?)[-/.] ?(\d\d?)(?:,|(\D|$))"
_YEAR_LAST = r"^(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)(?:,|(\D|$))"
_OTHER_DATE = r"^\d{4}-\d\d$|^\d{8}[T ]\d|[A-Za-z]{3}.*\d"
# A clock time, a zone's name, an offset with any remark, and a year. pandas knows few names, and turns GMT+1 round.
_ZONE = (
    r"([T ]\d\d?:?\d\d[\d:.,]*(?: ?[AaPp]\.?[Mm]\.?)?)(?: ?\(?([A-Z]+)\)?)?"
    r"(?: ?([+-])(\d\d?):?(\d\d)?(?: ?[(\[].*| [A-Z]+)?)?( \d{4})?$"
)
_TIDY_DATES = {
    r"^(\d-\d\d?-)": r"0\1",
    r"^([0-5]\d|6[0-8])(-\d\d?-)": r"20\1\2",  # a year in two digits is from 1969 to 2068
    r"^(\d\d)(-\d\d?-)": r"19\1\2",
    _YEAR_FIRST: r"\1-\2-\3\4",
    r"^\[?(\d+/?[A-Za-z]{3}/?\d+):([^\]]*)\]?$": r"\1 \2",  # from web logs and SAS
}


class Clock(NamedTuple):
    """How the events' times are written, and the origin and unit in which they are measured."""

    form: str = "numbers"
    unit: str = "as in the data"
    notation: Notation = Notation()  # as the user gave it, or the events show it
    origin: Any = 0.0
    zone: tzinfo | pd.Series | None = None  # its rules, or else the events' offsets by their local time
    day_begins: pd.Timedelta = pd.Timedelta(0)  # earlier clock times are past midnight

    @property
    def knows_zone(self) -> bool:
        return self.zone is not None and str(self.zone) != str(UNSTATED)

    def elapsed(self, values: pd.Series) -> np.ndarray:
        if self.form == "numbers":
            return (values - self.origin).to_numpy(float)
        return (values - self.origin).dt.total_seconds().to_numpy(float) / SECONDS_IN[self.unit]

    def since_origin(self, time: Any) -> float:
        return float(self.elapsed(pd.Series([time]))[0])

    def as_written(self, elapsed: np.ndarray) -> Any:
        if self.form == "numbers":
            return self.origin + elapsed
        return self.origin + pd.to_timedelta(elapsed * SECONDS_IN[self.unit], unit="s")

    def read(self, table: Table, column: str) -> pd.Series:
        """Other times, which are written like the events'. Without a zone they are in the events' zone."""
        table = replace(table, notation=self.notation)
        if self.form == "numbers":
            return _finite_numbers(table, column)
        if self.form == "clock times":
            return read_clock_times(table, column, self.day_begins).values
        values, theirs = read_times(table, column)
        if theirs.form == "numbers" and self.form in EPOCHS:  # with a 0 for "from the start"
            values = _from_epoch(values.clip(0, _EPOCH_RANGE[1] * EPOCHS[self.form]), EPOCHS[self.form])
        elif theirs.form == "numbers" and self.form == _MONTHS and _from_digits(values) is not None:
            values = _from_digits(values)
        elif theirs.form in ("numbers", "clock times"):
            cause = f"is not like the events' times, which are {self.form}"
            table.refuse(values.notna(), cause, f"Write it like {show(self.origin)}.", column)
        if values.dt.tz or self.zone is None:
            return values.dt.tz_localize(None) if self.zone is None else values
        if isinstance(self.zone, pd.Series):
            nearest = self.zone.index.get_indexer(values.dt.as_unit("us"), method="nearest")
            return (values - self.zone.iloc[nearest].to_numpy()).dt.tz_localize("UTC")
        earlier = np.ones(len(values), bool)  # of the hour that comes twice in autumn
        return values.dt.tz_localize(self.zone, earlier, "shift_forward").dt.tz_convert("UTC")

    def read_one(self, value: object, flag: str) -> Any:
        with suppress(ValueError, OverflowError):
            if self.form == "numbers":
                return float(np.asarray_chkfinite(float(str(value).replace(",", "."))))
            cell = Table(pd.DataFrame({"time": [value]}), "", Notation("day-first"))
            own = read_times(cell, "time").clock
            is_placed = self.knows_zone or (own.zone is None) == (self.zone is None)
            # A small number is no date, though in a column it may stand for the epoch's start.
            if own.form != "numbers" if "epoch" in self.form else is_placed:
                return self.read(cell, "time").iloc[0]
        zone = "" if self.knows_zone else ", with no zone" if self.zone is None else ", with an offset"
        raise InputError(
            f"The time {quote(value)} does not go with the times of the events, which are {self.form}. "
            f"Write {flag} like {show(self.origin)}{zone * self.form.endswith('dates')}."
        )

    def span(self, value: object, what: str) -> float:
        """A length of time in the unit, from a number or from text such as 2h."""
        text = f"{value.total_seconds()}s" if isinstance(value, timedelta) else str(value).strip().casefold()
        if not (parts := re.fullmatch(r"(inf|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?) ?([a-z]*)", text)):
            raise InputError(f"{what} must be a length of time, such as 25 or '2h', not {quote(text)}.")
        if not parts[2]:
            return float(parts[1])
        if self.unit not in SECONDS_IN:
            remedy = "Give a number." if self.unit == "events" else "Give a number, or add --time-unit UNIT."
            raise InputError(f"{what} is {quote(text)}, but the times are plain numbers. {remedy}")
        return float(parts[1]) * (SECONDS_IN[str(check_unit(parts[2]))] / SECONDS_IN[self.unit])


class Times(NamedTuple):
    """A column as floats, instants or durations, and the clock that starts at its earliest."""

    values: pd.Series
    clock: Clock


def read_times(table: Table, column: str, unit: str | None = None) -> Times:
    table.refuse_missing(table.is_missing(column), "time", column)
    if table.is_number(column).mean() >= 0.5:
        values, clock = _read_numeric(table, column)
    else:
        values, clock = (read_clock_times if is_clock(table.text(column)) else _read_dates)(table, column)
    return Times(values, clock._replace(origin=values.min(), unit=unit or clock.unit))


def try_times(table: Table, column: str) -> Times | None:
    """The rows of a column that has times or numbers, read in any way that works. It is enough to judge them by."""
    filled = table.keep(~table.is_missing(column))
    if len(filled.cells) >= max(1, len(table.cells) / 2):
        for attempt in (filled, replace(filled, notation=Notation("day-first", "."))):
            with suppress(InputError):
                read_times(attempt.head(), column)  # to fail quickly
                return read_times(attempt, column)
    return None


def _read_numeric(table: Table, column: str) -> Times:
    """Numbers may stand for dates: 20190325, 201903, 25032019, or seconds (or a fraction of them) since 1970."""
    numbers = _finite_numbers(table, column)
    dates, form = _from_digits(numbers), _MONTHS if numbers.max() < 1e6 else "dates"
    # Within one year, numbers such as 201903 count months as they are.
    if dates is not None and (form == "dates" or dates.dt.year.nunique() > 1):
        return Times(dates, Clock(form, "days", table.notation))
    end_in_years = (numbers % 10_000).isin(range(1950, 2051)).all() and np.ptp(numbers) > 10_000
    if end_in_years and numbers.between(11e4, 3113e4).all():
        written = numbers.map("{:08.0f}".format).str.replace(r"(..)(..)(....)", r"\1.\2.\3", regex=True)
        return _read_dates(replace(table, cells=written.to_frame(column)), column)
    # No time is in the range of two units, so each may have its own.
    units = pd.DataFrame({form: (numbers / size).between(*_EPOCH_RANGE) for form, size in EPOCHS.items()})
    if units.any(axis="columns").all():
        form = units.sum().idxmax() if units.any().sum() == 1 else _MIXED_EPOCHS
        instants = _from_epoch(numbers, units.to_numpy() @ np.array([*EPOCHS.values()]))
        return Times(instants, Clock(form, "days", table.notation, zone=UNSTATED))
    return Times(numbers, Clock(notation=table.notation))


def _finite_numbers(table: Table, column: str) -> pd.Series:
    numbers = table.numbers(column)
    table.refuse(~(numbers.abs() < 1e30), "is too large to be a time", "Correct it.", column)
    return numbers


def _from_epoch(numbers: pd.Series, per_second: np.ndarray | float) -> pd.Series:
    return pd.to_datetime((numbers * (1e6 / per_second)).round().astype("int64"), unit="us", utc=True)


def _from_digits(numbers: pd.Series) -> pd.Series | None:
    """The dates, if all the numbers are a year from 1900 to 2099 and its month, perhaps down to the second."""
    for n_digits in (6, 8, 10, 12, 14):
        if ((numbers / 10 ** (n_digits - 4)).between(1900, 2100) & (numbers % 1 == 0)).all():
            text, layout = numbers.astype("int64").astype(str), "%Y%m%d%H%M%S"[: n_digits - 2]
            dates = pd.to_datetime(text, format=layout, errors="coerce")
            return dates if dates.dt.strftime(layout).eq(text).all() else None
    return None


def is_clock(text: pd.Series) -> bool:
    return bool(text[:1000].str.upper().str.match(_CLOCK_TIME).mean() > 0.5)


def read_clock_times(table: Table, column: str, begins: pd.Timedelta | None = None) -> Times:
    """14:30, 2:30:00 PM or 1 day, 14:30:00 as the time since 0:00. Two parts are hours and minutes, unless shown."""
    parts, clock = table.text(column).str.upper().str.extract(_CLOCK_TIME), table.notation.clock
    table.refuse(parts[1].isna(), "is not a clock time", "Write it as hours:minutes:seconds.", column)
    days, first, second, fraction, third = (
        parts[i].fillna("0").str.replace(",", ".").astype(float) for i in range(5)
    )
    by_excel = first.max() >= 24 and not third.any()  # which takes 47:12 for hours, and writes 47:12:00
    is_short = (parts[4].isna() | by_excel) & parts[5].isna()
    short, long = first[is_short], first[~is_short]
    is_recording = 23 < short.max() < 60 and 1 <= long.min() <= long.max() < 23  # 59:59, and then 1:00:00
    clock = clock or ("mm:ss" if fraction.any() or is_recording else None if is_short.all() else "hh:mm")
    hours = first.where(parts[5].isna(), first % 12 + 12 * (parts[5] == "PM"))
    total = ((days * 24 + hours) * 60 + second + fraction) * 60 + third
    total = total.mask(is_short & (clock == "mm:ss"), first * 60 + second + fraction)
    table.refuse(total > 9e9, "is too large to be a clock time", "Correct it.", column)
    times, notation = pd.to_timedelta(total, unit="s").dt.round("us"), table.notation._replace(clock=clock)
    if begins is None:
        begins = pd.Timedelta(0) if clock == "mm:ss" else day_begins(times)
    times = times.mask((times < begins) & (total >= 0), times + DAY)
    return Times(times, Clock("clock times", "seconds", notation, day_begins=begins))


def day_begins(times: pd.Series) -> pd.Timedelta:
    """For times that pass midnight once, the middle of the pause between their end and their beginning. Else 0.

    The wait across midnight is then like the others, and either the rows' order or a long pause shows the end.
    """
    hours = (times / pd.Timedelta(hours=1)).to_numpy()
    distinct, steps = np.unique(hours), np.diff(hours)
    n_back, n_forward = (steps < 0).sum(), (steps > 0).sum()
    if len(distinct) < 3 or distinct[0] < 0 or distinct[-1] >= 24:
        return pd.Timedelta(0)
    waits, ends = np.diff(distinct), sorted(hours[[0, -1]])
    in_order = min(n_back, n_forward) == 1 and (hours[-1] < hours[0]) == (n_back == 1) and len(distinct) > 9
    pause = min(np.searchsorted(distinct, ends[0]), len(waits) - 1) if in_order else waits.argmax()
    longest, across = np.delete(waits, pause).max(), distinct[0] + 24 - distinct[-1]
    if across <= max(3 * longest, 0.5) and (in_order or waits[pause] > max(12, 2 * longest)):
        return pd.Timedelta(hours=distinct[pause] + waits[pause] / 2)
    return pd.Timedelta(0)


def _read_dates(table: Table, column: str) -> Times:
    """pandas would guess at day and month, so they are put in ISO's order first. Times with zones come in UTC."""
    remedy = "Write it as 2019-03-25 or 2019-03-25 14:30:00, with any zone as an offset such as +01:00."
    text = table.text(column).astype("str")
    is_date = text.str.count(f"{_YEAR_FIRST}|{_YEAR_LAST}|{_OTHER_DATE}") > 0
    table.refuse(~is_date, "is not a number or a date", remedy, column)
    order, form = table.notation.date_order, "dates"
    if (year_last := text.str.match(_YEAR_LAST)).any():
        order = order or _date_order(table, column, text[year_last])
        text, form = text.str.replace(_YEAR_LAST, DATE_ORDERS[order] + r"\4", regex=True), f"{order} dates"
    for pattern, tidy in _TIDY_DATES.items():
        text = text.str.replace(pattern, tidy, regex=True)
    unzoned = text.str.replace(_ZONE, r"\1\6", regex=True)
    with warnings.catch_warnings(action="ignore"):
        local = pd.to_datetime(unzoned, format="mixed", utc=True, errors="coerce").dt.as_unit("us")
    # pandas gives a date without a year the year 1, and swaps a month past 12 with the day.
    is_invalid = ~(local.dt.year > 1000) | text.str.match(r"\d{4}-(?:1[3-9]|[2-9]\d)")
    table.refuse(is_invalid, f"is not a valid {form.removesuffix('s')}", remedy, column)
    clock = Clock(form, "days", table.notation._replace(date_order=order))
    if not (zoned := text != unzoned).any():
        return Times(local.dt.tz_localize(None), clock)
    table.refuse(~zoned, "has no time zone, and other rows have one", "Give all a zone, or none.", column)
    if zone := getattr(table.cells[column].dtype, "tz", None):  # which spares reading each row's offset
        return Times(table.cells[column].dt.tz_convert("UTC").dt.as_unit("us"), clock._replace(zone=zone))
    offsets = _offsets(text.str.extract(_ZONE))
    table.refuse(offsets.isna(), "has an unknown time zone", remedy, column)
    # Offsets that are further apart than summer time and winter time come from several places.
    is_one_place = offsets.max() - offsets.min() <= pd.Timedelta(hours=1)
    zone = offsets.groupby(local.dt.tz_localize(None)).first() if is_one_place else UNSTATED
    return Times(local - offsets, clock._replace(zone=zone))


def _offsets(zones: pd.DataFrame) -> pd.Series:
    """A name such as CST means what it does in the place that uses most of the column's names."""
    minutes = (zones[3].astype(float) * 60 + zones[4].fillna("0").astype(float)) * (1 - 2 * (zones[2] == "-"))
    names, offsets = set(zones[1][minutes.isna()]), {"Z": timedelta(0), "UTC": timedelta(0)}
    places = map(ZoneInfo, sorted(available_timezones()) if names - set(offsets) else ())
    years = [[datetime(2020, month, 15, tzinfo=place) for month in (1, 7)] for place in places]
    for year in sorted(years, key=lambda year: len(names & {day.tzname() for day in year})):
        offsets |= {str(day.tzname()): day.utcoffset() or timedelta(0) for day in year}
    return pd.to_timedelta(minutes, "min").fillna(pd.to_timedelta(zones[1].map(offsets))).dt.as_unit("us")


def _date_order(table: Table, column: str, text: pd.Series) -> str:
    """The order that a day past the 12th shows."""
    remedy = f"Say which, with --date-order {' or --date-order '.join(DATE_ORDERS)}."
    is_short = text.str.match(r"\d\d-\d\d-\d\d(?:\D|$)")
    table.refuse(is_short, "could start with the day, the month or the year", remedy, column)
    first, second = (part.astype(int) for _, part in text.str.extract(_YEAR_LAST)[[0, 1]].items())
    if max(first.max(), second.max()) <= 12:
        remedy = "Say which, with --date-order day-first or --date-order month-first."
        table.refuse(first != second, "could be day-first or month-first", remedy, column)
    return "month-first" if (second > 12).sum() > (first > 12).sum() else "day-first"


def is_sorted(values: pd.Series) -> bool:
    """With the oldest first, or the newest."""
    return values.is_monotonic_increasing or values.is_monotonic_decreasing


def check_unit(unit: str | None) -> str | None:
    if unit is None:
        return None
    name = str(unit).casefold()
    name = _SHORT_UNITS.get(name, f"{name}s" if f"{name}s" in SECONDS_IN else name)
    check_choice("time unit", name, SECONDS_IN)
    return name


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
