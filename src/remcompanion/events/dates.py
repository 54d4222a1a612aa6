"""Dates and date-times written as text. What could be read in two ways is refused, never guessed."""

import re
import warnings

import pandas as pd

from remcompanion.events.table import Table
from remcompanion.events.zones import Zone, zone_of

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
