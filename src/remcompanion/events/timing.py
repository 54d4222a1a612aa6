"""Signs that the times do not measure one unbroken period at risk."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from remcompanion.events.clock_times import DAY, day_begins
from remcompanion.events.columns import words_of
from remcompanion.events.doubts import Remarks, flag
from remcompanion.events.history import History
from remcompanion.events.table import Table, quote
from remcompanion.events.times import SECONDS_IN, Clock, one_time, show, try_times

# These follow one another, while teams, groups and conversations may well run side by side.
_SITTINGS = {
    *("meeting", "session", "game", "match", "trial", "episode", "history", "run", "round", "lesson"),
    *("period", "half", "day", "wave", "recording", "video"),
}
_SORTS = {"type", "kind", "channel", "category", "medium", "mode", "weight", "sign"}
_DAYS_IN_PLAIN_NUMBERS = (1, 24, 1440, 86400, 86400e3)
_BINS = 48


def restart_doubt(table: Table, rows: pd.DataFrame, unused: list[str], clock: Clock) -> str | None:
    """Separate histories, whose clocks restart, in a file that is read as one."""
    rows = rows[~rows.index.duplicated()]
    # Excel and R give a clock time some day of their own, such as 1899-12-30.
    by_clock = clock.form == "clock times" or (
        clock.form.endswith("dates")
        and rows["time"].dt.normalize().nunique() == 1
        and clock.origin.year <= 1970
    )
    if not by_clock and clock.form != "numbers":
        return None
    if (rows["time"] < rows["time"].shift()).sum() > (rows["time"] > rows["time"].shift()).sum():
        rows = rows[::-1]  # the newest came first
    time = pd.Series(clock.elapsed(rows["time"]), rows.index)
    harm = "so events that never met are mixed, which weakens or invents effects"
    explained = "type" in rows and _in_blocks(rows["type"])
    for column in [] if "history" in rows else unused:
        labels, words = table.text(column)[rows.index], set(words_of(column))
        if not 2 <= labels.nunique() <= len(rows) / 4:
            continue
        in_blocks = _in_blocks(labels)
        follows = [labels.groupby(rows[side]).nunique().max() == 1 for side in ("sender", "receiver")]
        if words & _SORTS or follows[0] != follows[1]:
            explained |= in_blocks
            continue
        from_zero = time.groupby(labels).min().eq(0).all() and time.duplicated().mean() < 0.3
        is_sorted = in_blocks and time.groupby(labels).is_monotonic_increasing.all()
        if (is_sorted or from_zero or words & _SITTINGS) and _overlap(time, labels, is_sorted, by_clock):
            return (
                f"The clock seems to restart for each value of the column {quote(column)}, {harm}. If those are "
                f"separate histories, such as meetings, add {flag('history', column)}."
            )
    steps_back = time.groupby(rows.get("history", np.zeros(len(rows)))).diff() < 0
    runs = steps_back.cumsum()
    if explained or not 1 <= steps_back.sum() <= len(rows) / 12 or runs.value_counts().iloc[1] < 5:
        return None
    if any(rows[side].groupby(runs).nunique().median() <= 2 for side in ("sender", "receiver")):
        return None
    jumps = -time.diff()[steps_back] / (time.max() - time.min())
    is_copy = time.duplicated().mean() > 0.45
    if is_copy or jumps.median() < 0.3 or not (by_clock or _overlap(time, runs, True, by_clock)):
        return None
    midnight = "If it passes midnight, add a column of dates. " * by_clock
    return (
        f"The clock seems to restart at row {steps_back.idxmax()}, {harm}. {midnight}If the parts are separate "
        "histories, such as meetings, number them in a column, and add --history COLUMN."
    )


def _in_blocks(labels: pd.Series) -> bool:
    return (labels != labels.shift()).sum() == labels.nunique()


def _overlap(time: pd.Series, labels: pd.Series, is_sorted: bool, by_clock: bool) -> bool:
    """Whether the groups' events mingle, and all begin near the start. By a clock they may begin at any time."""
    ordered, groups = labels[time.sort_values(kind="stable").index], time.groupby(labels)
    mingle = (ordered != ordered.shift()).sum() >= max(3 * groups.ngroups, len(time) / 20)
    lateness = groups.min().quantile(0.8) / max((groups.max() - groups.min()).median(), 1e-300)
    first_wait = is_sorted * 2 / groups.size().median()  # which is much of a short history
    return mingle and (lateness < 0.25 + first_wait or (is_sorted and by_clock))


def doubt_writing(times: pd.Series, clock: Clock, cell: str, said: Remarks) -> None:
    """Times that may stand for something else than they were read as. `cell` is the last, as written."""
    if clock.form == "numbers" and _end_in_years(times):
        said.doubt(
            f"Times such as {cell} seem to be dates with the year last. As plain numbers they put the events in a "
            "wrong order. Write them as 2019-03-25."
        )
    elif clock.form == "numbers" and _skips_the_sixties(times):
        said.doubt(
            f"Times such as {cell} never end in 60 to 99, so they may be dates or clock times without their "
            "separators, such as year and week, or hours and minutes. As plain numbers they give wrong waits. "
            "Write them as 2019-03-25 or 14:30:00, or add --ordinal.",
            of_waits=True,
        )
    if clock.form != "clock times":
        return
    hours = times / pd.Timedelta(hours=1)
    if clock.day_begins:
        said.note(
            f"The times pass midnight, so those before {show(clock.day_begins)[:-7]} are on the next day."
        )
    elif clock.clock is None and (hours.max() >= 24 or (hours.min() < 3 and hours.max() < 22)):
        said.doubt(
            f"Times such as {cell} were read as hours and minutes, but may be minutes and seconds, which changes "
            "the baseline, recency and memory. Say which, with --clock mm:ss or --clock hh:mm.",
            of_waits=True,
        )
    elif clock.clock != "mm:ss" and day_begins(times.sample(frac=1, random_state=0)):
        said.doubt(
            "The times may pass midnight: they have a long pause in the day, and none at midnight. If they do, the "
            "last events come first. Then put the rows in the order in which they happened, or add a column of dates."
        )
    elif clock.clock is None:
        said.note(f"{cell} is taken to be hours and minutes. For minutes and seconds, add --clock mm:ss.")


def _end_in_years(times: pd.Series) -> bool:
    """As 25032019 and 032019 do."""
    is_dated = (times % 10_000).between(1950, 2050) & times.between(1e4, 32e6) & (times % 1 == 0)
    return is_dated.all() and (times // 10_000).nunique() >= 3


def _skips_the_sixties(times: pd.Series) -> bool:
    digits = (times.drop_duplicates() * (1 if (times % 1 == 0).all() else 100)).round(6)
    hundreds, ends = digits // 100, digits % 100
    is_whole = (digits % 1 == 0).all() and digits.min() >= 0
    return (
        is_whole and ends.max() < 60 and ends.nunique() >= 10 and hundreds.nunique() > 1 and len(digits) >= 24
    )


def zone_doubt(clock: Clock, moments: Mapping[str, object]) -> str | None:
    """A moment with a zone among events without one, or the reverse where the events' zone is unknown."""
    for name, value in moments.items():
        written = None if value is None else try_times(one_time(value), "time")
        if (
            written is None
            or "clock times" in (written.form, clock.form)
            or "numbers" in (written.form, clock.form)
        ):
            continue
        is_unsure = clock.zone is not None and not clock.zone.is_known and not clock.form.startswith("epoch")
        if written.zone is None and is_unsure:
            return (
                f"--{name} has no time zone, and the file does not give one for all its events, so it was read as "
                f"UTC. Add its offset, as in --{name} {written.values.iloc[0]:%Y-%m-%dT%H:%M}+01:00, or +00:00 for UTC."
            )
        if written.zone is not None and clock.zone is None:
            return (
                f"--{name} has a time zone and the events have none, so they were taken to be in UTC. Write "
                f"--{name} on the events' own clock, without a zone."
            )
    return None


def gap_doubt(histories: list[History]) -> str | None:
    """Pauses that come back, such as nights, in the longest history."""
    history = max(histories, key=len)
    times, unit = np.unique(history.time[history.n_before_start :]), history.setting.clock.unit
    if len(times) < 20:
        return None
    days = (DAY.total_seconds() / SECONDS_IN[unit],) if unit in SECONDS_IN else _DAYS_IN_PLAIN_NUMBERS
    shares = [_closed_share(times, day * length, unit in SECONDS_IN) for day in days for length in (1, 7)]
    if not (share := max(*shares, _paused_share(times))):
        return None
    return (
        f"The events stop for long regular gaps, such as nights or weekends, which take up {share:.0%} or more of "
        "the time and count as time at risk. That distorts the baseline, and the effects of recent events. Add "
        "--ordinal to model only the order, or take the gaps out of the times."
    )


def _closed_share(times: np.ndarray, period: float, is_known: bool) -> float:
    """The longest part of each period that is next to empty, if chance cannot explain it."""
    cycles, step = (times[-1] - times[0]) / period, np.diff(times).min() / period
    if not (1.1 if is_known else 2) < cycles < len(times) or step > 0.5:
        return 0
    # A burst fills one bin, and so counts once.
    bins = pd.unique(((times - times[0]) / period * _BINS + 1e-6).astype(np.int64))
    busy, exposed = np.bincount(bins % _BINS, minlength=_BINS), (bins[-1] - np.arange(_BINS)) // _BINS + 1
    if (busy > 0).sum() <= 2:  # whole days, with a jitter that breaks ties
        return 0
    windows = (np.arange(_BINS)[:, None] + np.arange(_BINS - 1)) % _BINS
    strays, shares = busy[windows].cumsum(axis=1), exposed[windows].cumsum(axis=1) / exposed.sum() - step
    is_empty = (strays <= 0.02 * len(bins)) & (shares >= 0.2)
    if not is_empty.any():
        return 0
    from scipy import special

    is_beyond_chance = special.bdtr(strays[is_empty], len(bins), shares[is_empty]) < 1e-7
    return shares[is_empty][is_beyond_chance].max(initial=0)


def _paused_share(times: np.ndarray) -> float:
    """The share of a few waits that are far longer than all others, if they and the spells between are alike."""
    waits = np.diff(times)
    longest = np.sort(waits)[::-1][: len(waits) // 8 + 1]
    is_gap = waits >= longest[np.argmax(longest[:-1] / longest[1:])]
    gaps, rest = waits[is_gap], waits[~is_gap]
    if len(gaps) < 3 or len(rest) < 10 or gaps.min() < max(3 * rest.max(), 15 * rest.mean()):
        return 0
    spells = np.bincount(is_gap.cumsum()[~is_gap], rest, len(gaps) + 1)
    is_regular = (
        np.median(gaps) < 1.3 * gaps.min() and np.quantile(spells, 0.25) > np.quantile(spells, 0.75) / 1.5
    )
    return gaps.sum() / waits.sum() if is_regular else 0
