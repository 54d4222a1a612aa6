"""Which column holds the time, and whether another has as good a claim."""

from dataclasses import replace

import pandas as pd

from remcompanion.errors import InputError
from remcompanion.events.clock_times import is_clock
from remcompanion.events.columns import (
    USUAL_NAMES,
    candidates,
    find_column,
    list_columns,
    words_of,
)
from remcompanion.events.doubts import Remarks, flag
from remcompanion.events.table import Table, clean, quote
from remcompanion.events.times import Times, is_sorted, try_times

_NO_EVENT_TIME = {
    *("end", "ended", "stop", "finish", "until", "terminus", "duration", "length", "spent", "elapsed"),
    *("response", "reply", "reaction", "wait", "waiting", "lag", "since", "gap", "diff", "delta"),
    *("birth", "zone"),
}
_ORDER_WORDS = {
    *USUAL_NAMES["order"],
    *("turn", "rank", "position", "step", "nr", "no", "num", "ord", "ordering"),
    *("index", "idx", "line", "row", "counter"),
}


def time_column(table: Table, given: str | None, ordinal: bool) -> tuple[Table, str | None]:
    """The time column. A date and a clock time in two columns are joined, as `--time "day + hour"` asks."""
    found = candidates(table.columns, "time", given)
    if given is not None and not found and "+" in str(given):
        return _joined(table, *(find_column(table, "time", part) for part in str(given).split("+", 1)))
    if len(found) == 2 and given is None:
        date, clock = sorted(found, key=lambda column: is_clock(table.text(column)))
        if is_clock(table.text(clock)) and not is_clock(table.text(date)):
            return (
                (table, date) if _days(table, date).str.contains(":").any() else _joined(table, date, clock)
            )
    if found or given is not None:
        return table, find_column(table, "time", given)
    if not ordinal:
        raise InputError(
            f"{table.source} has no time column (time, date, timestamp). {list_columns(table)} "
            "Name it with --time COLUMN, or pass --ordinal if only the order of the events is known."
        )
    return table, find_column(table, "order", None) if candidates(table.columns, "order") else None


def _days(table: Table, date: str) -> pd.Series:
    return table.text(date).str.replace(r"[ T]00:00:00(?:Z|[+-]\d\d:\d\d)?$", "", regex=True)


def _joined(table: Table, date: str, clock: str) -> tuple[Table, str]:
    days, hours = _days(table, date), table.text(clock)
    joined = (days + " " + hours).where((days != "") & (hours != ""), "")
    cells = table.cells.drop(columns=[date, clock]).assign(**{f"{date} + {clock}": joined})
    return replace(table, cells=cells), f"{date} + {clock}"


def doubt_time_column(
    table: Table,
    column: str,
    times: Times,
    unused: list[str],
    rows: pd.DataFrame,
    said: Remarks,
    *,
    is_given: bool,
    ordinal: bool,
) -> None:
    """Name each `unused` column that would put the events in another order, or give them other waits."""
    rows = rows[~rows.index.duplicated()]
    named = {name for name in unused if candidates([name], "time")}
    for other in unused:
        words = set(words_of(other))
        head = try_times(replace(table, cells=table.cells[:200]), other)
        is_order = bool(words & _ORDER_WORDS)
        is_plain = head is None or (head.form == "numbers" and not (other in named or is_order or ordinal))
        if is_plain or words & _NO_EVENT_TIME or (rival := try_times(table, other)) is None:
            continue
        both = rows.assign(time=times.values, other=rival.values).dropna(subset="other")
        if len(both) < 3 or both["other"].nunique() < 2 or _describes_an_actor(both):
            continue
        if rival.form == "numbers" and (is_order or other not in named):
            said.doubt(_order_doubt(both, column, other, is_order))
        elif not is_given:
            _doubt_rival(both, (column, times.form), (other, rival.form), other in named, said)


def _describes_an_actor(both: pd.DataFrame) -> bool:
    return any(
        both[side].nunique() <= len(both) / 2 and both.groupby(side)["other"].nunique().max() == 1
        for side in ("sender", "receiver")
    )


def _order_doubt(both: pd.DataFrame, column: str, other: str, is_named: bool) -> str | None:
    when = list(both.columns.intersection(["history", "time"]))
    tied = both[both.duplicated(when, keep=False)]
    if (
        len(tied) < 0.05 * len(both)
        or tied.duplicated([*when, "other"]).sum() > tied.duplicated(when).sum() / 2
    ):
        return None
    restarts = (both.sort_values([*when, "other"])["other"].diff() < 0).sum()
    if restarts < 0.02 * len(both) + (both["history"].nunique() if "history" in both else 0):
        remedy = f"To use that order, add {flag('time', other)} --ordinal."
    elif is_named and (tied.groupby(when)["other"].min() <= 1).all() and (tied["other"] % 1 == 0).all():
        remedy = (
            f"To use that order, number it through the whole file, and add {flag('time', other)} --ordinal."
        )
    else:
        return None
    return (
        f"{len(tied):,} events share their time (column {quote(column)}) with another and count as simultaneous, "
        f"though the column {quote(other)} seems to give their order. {remedy}"
    )


def _doubt_rival(
    both: pd.DataFrame, ours: tuple[str, str], theirs: tuple[str, str], is_named: bool, said: Remarks
) -> None:
    (column, form), (other, other_form) = ours, theirs
    time, rival = both["time"], both["other"]
    choice, of_waits = other, False
    if other_form == "numbers" and (
        rival.nunique() == 2 or (is_sorted(time) and not is_sorted(rival) and not _is_stamp(time))
    ):
        return  # such as full_time, or the length of a call
    is_named |= time.dtype.kind == rival.dtype.kind == "M" and _span(rival) / 20 > _span(time)
    if "clock times" in (form, other_form) and "numbers" not in (form, other_form) and form != other_form:
        dates, date, clock = (rival, other, column) if form == "clock times" else (time, column, other)
        days = dates.dt.normalize()
        if (dates == days).all() or dates.nunique() == days.nunique() < len(both) / 2:
            choice = f"{date} + {clock}"
        elif date == column:
            return
        if date == other and (_span(dates) < pd.Timedelta(days=1) or _one_day_each(both)):
            return
    elif rival.nunique() <= 1.1 * time.nunique():
        if (
            time.rank().corr(rival.rank()) > 0.98
            or both.sort_values(["time", "other"])["other"].is_monotonic_increasing
        ):
            if not _has_other_waits(time, rival):
                return
            of_waits = True
        elif not is_named and (form == "numbers" or is_sorted(time)):
            return
    elif not is_named and time.rank().corr(rival.rank()) < 0.5 and time.is_monotonic_increasing:
        return
    said.doubt(
        f"The time was taken from the column {quote(column)}, but {quote(other)} holds times too, and they do not "
        f"agree. Say when the events happened, with {flag('time', clean(choice))} or {flag('time', column)}.",
        of_waits=of_waits,
    )


def _span(times: pd.Series) -> pd.Timedelta:
    return times.max() - times.min()


def _is_stamp(time: pd.Series) -> bool:
    """Whether the time may only count the rows, or say when they were exported."""
    return _span(time) < pd.Timedelta(hours=1) if time.dtype.kind == "M" else time.diff().nunique() <= 2


def _one_day_each(both: pd.DataFrame) -> bool:
    return "history" in both and both["other"].dt.normalize().groupby(both["history"]).nunique().max() == 1


def _has_other_waits(time: pd.Series, rival: pd.Series) -> bool:
    """As where the time only counts the rows, or says when each was exported."""
    if rival.nunique() < time.nunique() / 2 or rival.dtype.kind != "M":
        return False
    if time.dtype.kind == "M":
        return not 0.5 < _span(time) / _span(rival) < 2
    return time.sort_values().diff().nunique() == 1 < rival.sort_values().diff().nunique()
