"""Times such as 14:30, which have no date."""

import numpy as np
import pandas as pd

from remcompanion.events.table import Table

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
