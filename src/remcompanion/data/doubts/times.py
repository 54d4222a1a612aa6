"""Times that cannot be right, and events whose order is in doubt."""

import numpy as np
import pandas as pd
from scipy import special

from remcompanion.data.assemble import SIDES, Reading
from remcompanion.data.columns import USUAL_NAMES, candidates, is_unnamed, words_of
from remcompanion.data.table import flag, quote
from remcompanion.data.times import DAY, SECONDS_IN, is_sorted, one_time, try_times
from remcompanion.data.where import written

_AS_WRITTEN = "--timed (in Python, ordinal=False)"
_AT_ONCE = "If they happened at once, add --simultaneous (in Python, row_order=False)."
_FEW, _RARE = 10, 1e-4  # long waits, and a chance

# Words in the names of columns. Sittings follow one another, while teams and conversations may run side by side.
_SITTINGS = {
    *("meeting", "session", "game", "match", "trial", "episode", "history", "run", "round", "lesson"),
    *("period", "half", "day", "wave", "recording", "video"),
}
_SORTS = {"type", "kind", "channel", "category", "medium", "mode", "weight", "sign"}
_NO_EVENT_TIME = {
    *("end", "ended", "stop", "finish", "until", "terminus", "duration", "length", "spent", "elapsed"),
    *("response", "reply", "reaction", "wait", "waiting", "lag", "since", "gap", "diff", "delta"),
    *("zone", "birth"),
}
_ORDERS = {
    *("turn", "rank", "position", "step", "nr", "no", "num", "ord", "ordering", "index", "idx", "line"),
    *("row", "counter", *USUAL_NAMES["order"]),
}


def other_time_column(reading: Reading) -> None:
    """An unused column that would put the events in another order, or give them other waits."""
    table, column, rows = reading.table, reading.columns["time"], reading.rows
    for other in reading.unused if column else []:
        words, is_named = set(words_of(other)), bool(candidates([other], "time"))
        is_order = bool(words & _ORDERS)
        may_be_numbers = is_named or is_order or reading.options.order_only
        head = try_times(table.head(), other)
        if head is None or (head.clock.form == "numbers" and not may_be_numbers) or words & _NO_EVENT_TIME:
            continue
        if (rival := try_times(table, other)) is None:
            continue
        both = rows[~rows.index.duplicated()].assign(other=rival.values).dropna(subset="other")
        describes_an_actor = any(
            both[side].nunique() <= len(both) / 2 and both.groupby(side)["other"].nunique().max() == 1
            for side in SIDES
        )
        if len(both) < 3 or both["other"].nunique() < 2 or describes_an_actor:
            continue
        if rival.clock.form == "numbers" and (is_order or not is_named):
            _order_of_ties(reading, both, other, is_order)
        elif reading.options.time is None:
            _rival_time(reading, both, other, is_named)


def _order_of_ties(reading: Reading, both: pd.DataFrame, other: str, is_named: bool) -> None:
    when = list(both.columns.intersection(["history", "time"]))
    tied = both[both.duplicated(when, keep=False)]
    breaks_ties = tied.duplicated([*when, "other"]).sum() <= tied.duplicated(when).sum() / 2
    restarts = (both.sort_values([*when, "other"])["other"].diff() < 0).sum()
    runs_on = restarts < 0.02 * len(both) + len(set(both.get("history", ())))
    counts_each_time = (tied.groupby(when)["other"].min() <= 1).all() and (tied["other"] % 1 == 0).all()
    is_open = reading.options.row_order is None and len(tied) >= 0.05 * len(both)
    if is_open and breaks_ties and (runs_on or (is_named and counts_each_time)):
        how = (
            f"add {flag('time', other)} --ordinal" if runs_on else "sort the rows by it, and add --row-order"
        )
        reading.ask(
            f"{len(tied):,} events share their time with another, and the column {quote(other)} seems to give their "
            f"order. To use that order, {how}. {_AT_ONCE}"
        )


def _rival_time(reading: Reading, both: pd.DataFrame, other: str, is_named: bool) -> None:
    time, rival, choice, column = both["time"], both["other"], other, reading.columns["time"]
    kinds = time.dtype.kind + rival.dtype.kind  # f for numbers, M for dates and m for clock times
    span, rival_span = time.max() - time.min(), rival.max() - rival.min()
    # The time may only count the rows, or say when they were exported.
    is_stamp = span < DAY / 24 if kinds[0] == "M" else time.diff().nunique() <= 2
    if kinds[1] == "f" and (rival.nunique() == 2 or (is_sorted(time) and not (is_sorted(rival) or is_stamp))):
        return  # such as full_time, or the length of a call
    is_named |= kinds == "MM" and rival_span / 20 > span
    agreement = time.rank().corr(rival.rank())
    if kinds == "Mm":
        choice, is_doubtful = f"{column} + {other}", _are_days(time)
    elif kinds == "mM":
        choice = f"{other} + {column}" if _are_days(rival) else other
        days = rival.dt.normalize()
        one_day_each = "history" in both and days.groupby(both["history"]).nunique().max() == 1
        is_doubtful = rival_span >= DAY and not one_day_each
    elif rival.nunique() > 1.1 * time.nunique():  # a finer time
        is_doubtful = is_named or not (agreement < 0.5 and time.is_monotonic_increasing)
    elif agreement > 0.98 or both.sort_values(["time", "other"])["other"].is_monotonic_increasing:
        is_even = time.sort_values().diff().nunique() == 1 < rival.sort_values().diff().nunique()
        has_other_waits = not 0.5 < span / rival_span < 2 if kinds == "MM" else kinds == "fM" and is_even
        is_doubtful = (
            has_other_waits and rival.nunique() >= time.nunique() / 2 and not reading.options.order_only
        )
    else:
        is_doubtful = is_named or not (kinds[0] == "f" or is_sorted(time))
    if is_doubtful:
        reading.ask(
            f"The time was taken from the column {quote(column)}, but {quote(other)} holds times too, and they do "
            f"not agree. Say when the events happened, with {flag('time', choice)} or {flag('time', column)}."
        )


def _are_days(dates: pd.Series) -> bool:
    days = dates.dt.normalize()
    return (dates == days).all() or dates.nunique() == days.nunique() < len(dates) / 2


def misread_times(reading: Reading) -> None:
    """Numbers that may be no times, or dates and clock times without their separators. Hours that may be minutes."""
    times, column, clock, options = (
        reading.rows["time"],
        reading.columns["time"],
        reading.clock,
        reading.options,
    )
    is_plain = column is not None and clock.form == "numbers"
    if is_plain and options.time is None and is_unnamed(column) and not is_sorted(times):
        reading.ask(
            f"Column {column} was taken for the time, but it has no name and is not in order, so it may be a "
            f"weight or a count. If it is the time, say so with --time {column}."
        )
    if is_plain and options.ordinal is None and not options.order_only:
        digits = (times.drop_duplicates() * (1 if (times % 1 == 0).all() else 100)).round(6)
        hundreds, ends = divmod(digits, 100)
        skip_the_sixties = (digits % 1 == 0).all() and digits.min() >= 0 and ends.max() < 60
        if skip_the_sixties and len(digits) >= 24 and ends.nunique() >= 10 and hundreds.nunique() > 1:
            reading.ask(
                f"Times such as {times.max():.12g} never end in 60 to 99, so they may be year and week, or hours and "
                "minutes. Write them as 2019-03-25 or 14:30:00, or add --ordinal to model only their order. If they "
                f"are plain numbers, add {_AS_WRITTEN}."
            )
    if clock.form == "clock times" and not (clock.notation.clock or clock.day_begins or options.order_only):
        hours = times / (DAY / 24)
        if hours.max() >= 24 or (hours.min() < 3 and hours.max() < 22):
            reading.ask(
                f"Times such as {reading.table.text(column)[times.idxmax()]} could be minutes and seconds, or hours "
                "and minutes. Say which, with --clock mm:ss or --clock hh:mm."
            )


def restarting_clock(reading: Reading) -> None:
    """Several histories, each with its own clock, in a file that is read as one."""
    if reading.options.history == "none" or "all" in reading.options.at_risk:
        return
    rows, clock = reading.rows[~reading.rows.index.duplicated()], reading.clock
    by_clock = clock.form == "clock times"
    if clock.form.endswith("dates") and clock.origin.year <= 1970:  # Excel and R give a clock time such a day
        by_clock = rows["time"].dt.normalize().nunique() == 1
    if reading.columns["time"] is None or not (by_clock or clock.form == "numbers"):
        return
    time = pd.Series(clock.elapsed(rows["time"]), rows.index)
    if (time.diff() < 0).sum() > (time.diff() > 0).sum():
        rows, time = rows[::-1], time[::-1]  # the newest came first
    one = f"If all is one history, add {'--risk-set all' if 'history' in rows else '--history none'}."
    explained = "type" in rows and _in_blocks(rows["type"])
    for column in [] if "history" in rows else reading.unused:
        labels, words = reading.table.text(column)[rows.index], set(words_of(column))
        if not 2 <= labels.nunique() <= len(rows) / 4:
            continue
        if words & _SORTS or sum(labels.groupby(rows[side]).nunique().max() == 1 for side in SIDES) == 1:
            explained |= _in_blocks(labels)  # the file is sorted by a sort of event, or of actor
            continue
        from_zero = time.groupby(labels).min().eq(0).all() and time.duplicated().mean() < 0.3
        in_turn = _in_blocks(labels) and time.groupby(labels).is_monotonic_increasing.all()
        if (in_turn or from_zero or words & _SITTINGS) and _overlap(time, labels, in_turn, by_clock):
            reading.ask(
                f"The clock seems to restart for each value of the column {quote(column)}. If those are separate "
                f"histories, such as meetings, add {flag('history', column)}. {one}"
            )
    steps_back = time.groupby(rows.get("history", np.zeros(len(rows)))).diff() < 0
    runs = steps_back.cumsum()
    most = (
        len(rows) / 2 - 2 * len(rows) ** 0.5 if by_clock else len(rows) / 12
    )  # shuffled rows go back at every other
    if explained or not 1 <= steps_back.sum() <= most or runs.value_counts().iloc[1] < 5:
        return
    is_by_actor = any((rows[side] == rows[side].shift())[~steps_back].mean() > 0.8 for side in SIDES)
    is_copy = time.duplicated().mean() > 0.45
    go_far_back = -time.diff()[steps_back].median() >= 0.3 * (time.max() - time.min())
    if go_far_back and not (is_by_actor or is_copy) and (by_clock or _overlap(time, runs, True, by_clock)):
        midnight = (
            'If it passes midnight, name the date too, as in --time "date + clock". ' if by_clock else ""
        )
        reading.ask(
            f"The clock seems to restart at row {steps_back.idxmax()}. {midnight}If the parts are separate "
            f"histories, such as meetings, number them in a column, and add --history COLUMN. {one}"
        )


def _in_blocks(labels: pd.Series) -> bool:
    return (labels != labels.shift()).sum() == labels.nunique()


def _overlap(time: pd.Series, labels: pd.Series, in_turn: bool, by_clock: bool) -> bool:
    """Whether the groups' events mingle, and all begin near the start. By a clock they may begin at any time."""
    ordered, groups = labels[time.sort_values(kind="stable").index], time.groupby(labels)
    mingle = (ordered != ordered.shift()).sum() >= max(3 * groups.ngroups, len(time) / 20)
    lateness = groups.min().quantile(0.8) / max((groups.max() - groups.min()).median(), 1e-300)
    first_wait = in_turn * 2 / groups.size().median()  # which is much of a short history
    return mingle and (lateness < 0.25 + first_wait or (in_turn and by_clock))


def unknown_zone(reading: Reading) -> None:
    """A flag with a zone among events without one, or the reverse where the events' zone is unknown."""
    clock = reading.clock
    for name, value in reading.options.of("origin", "start", "end").items():
        own = try_times(one_time(value), "time") if value is not None else None
        if own is None or {own.clock.form, clock.form} & {"clock times", "numbers"}:
            continue
        if own.clock.zone is not None and clock.zone is None:
            reading.ask(
                f"--{name} has a time zone and the events have none. Write it on their clock, without a zone."
            )
        if own.clock.zone is None and not (clock.zone is None or clock.knows_zone or "epoch" in clock.form):
            reading.ask(
                f"--{name} has no time zone, and the file does not give one for all its events. Add its offset, as "
                f"in --{name} {own.values.iloc[0]:%Y-%m-%dT%H:%M}+01:00, or +00:00 for UTC."
            )


def before_tiny_steps(reading: Reading) -> pd.Series | None:
    """The rows' times before their ties were broken, if many waits are far shorter than all the others."""
    times = reading.rows["time"]
    distinct = times.drop_duplicates().sort_values()
    waits = np.diff(reading.clock.elapsed(distinct))
    ordered, n_tiny = np.sort(waits), np.arange(1, len(waits) + 1)
    stand_apart = ordered.searchsorted(20 * ordered) <= 1.02 * n_tiny
    is_limit = stand_apart & (n_tiny >= max(10, len(waits) / 10)) & (ordered.cumsum() < 0.02 * waits.sum())
    if not is_limit.any():
        return None
    first = distinct.where(np.append(True, waits > ordered[is_limit][-1])).ffill()
    return times.map(first.set_axis(distinct)) if first.value_counts().max() <= 0.6 * len(first) else None


def tied_times(reading: Reading) -> None:
    """Where most events are tied, their rows may be in their true order, or in one that means nothing."""
    rows, options = reading.events[~reading.events.index.duplicated()], reading.options
    if options.row_order is not None or reading.columns["time"] is None or len(rows) < 20:
        return
    if (first := before_tiny_steps(reading)) is not None:
        reading.ask(
            f"The times look like ties that were broken by tiny steps, as in row {(first != reading.rows['time']).idxmax()}. "
            f"{_AT_ONCE} If their order is true, add --row-order."
        )
    rows = rows.assign(tie=rows.groupby(list(rows.columns.intersection(["history", "time"]))).ngroup())
    tied = rows[rows["tie"].duplicated(keep=False)].sort_values("tie", kind="stable")
    if len(tied) <= len(rows) / 2 or (reading.is_mirrored and not options.undirected):
        return
    before = tied.groupby("tie").shift()
    sent, received = (tied.value_counts(["tie", side]).rename_axis(["tie", "actor"]) for side in SIDES)
    by_chance = ((sent * received).groupby("tie").sum() / tied["tie"].value_counts()).sum()
    take_turns = (
        special.gammainc(max((tied["sender"] == before["receiver"]).sum(), 1e-9), by_chance + 1) < _RARE
    )
    again = [((tied[side] == before[side]).sum(), tied.duplicated(["tie", side]).sum()) for side in SIDES]
    are_by_actor = any(adjacent >= max(10, 0.98 * repeated) for adjacent, repeated in again)
    are_days = (
        rows["time"].dtype.kind == "M" and _are_days(rows["time"]) and rows["time"].dt.time.nunique() <= 2
    )
    in_order = rows.groupby(rows.get("history", np.zeros(len(rows))))["time"].agg(is_sorted).all()
    if take_turns or (in_order and (are_days or options.order_only) and not are_by_actor):
        reading.ask(
            f"{len(tied):,} of the {len(rows):,} events share their time with another, from row {tied.index.min()} on. "
            f"If the rows are in the order in which they happened, add --row-order. {_AT_ONCE}"
        )


def long_waits(reading: Reading) -> None:
    """One or a few waits that hold much of the period, and are far longer than the next longest would suggest."""
    events, column, start = reading.events, reading.columns["time"], reading.period["start"]
    if reading.options.ordinal is not None or reading.options.order_only:
        return
    events = events.assign(history=events.get("history", ""), at=reading.clock.elapsed(events["time"]))
    events = (events if start is None else events[events["time"] >= start]).sort_values(["history", "at"])
    waits = events.groupby("history")["at"].diff().fillna(0)
    longest = np.sort(waits[waits > 0])[::-1]
    # Whatever the tail of the waits, these spacings of its top are about exponential, with one mean (Rényi).
    spacings = (-np.diff(np.log(longest)) * np.arange(1, len(longest)))[: len(longest) // 2]
    for n in range(min(_FEW, len(spacings) - 4), 0, -1):
        below, ratio = spacings[n : n + 20].clip(max=4), longest[n - 1] / longest[n:].sum()
        chance = (1 + spacings[n - 1] / max(below.sum(), 0.3 * len(below))) ** -len(below)
        if ratio < 0.25:
            continue
        part = (waits >= longest[n - 1]).groupby(events["history"]).cumsum()
        apart = part != part.groupby(events["history"]).transform(lambda own: own.mode()[0])
        share = events["at"][apart].nunique() / len(longest)  # a chance wait is seldom near either end
        is_weekend = longest[0] * SECONDS_IN.get(reading.clock.unit, np.inf) < 4 * DAY.total_seconds()
        if chance * 2 * share < _RARE and (share <= 0.1 or (ratio > 1 and not is_weekend)):
            _ask_about_times(
                reading, events[apart].sort_index(), longest[:n].sum() / longest.sum(), share <= 0.1
            )


def _ask_about_times(reading: Reading, apart: pd.DataFrame, share: float, are_few: bool) -> None:
    column, rows = reading.columns["time"], apart.index.unique()
    others = reading.rows["time"].drop(rows)
    ends = [("<=", others.idxmax())] * (apart["time"].max() > others.max()) + [(">=", others.idxmin())] * (
        apart["time"].min() < others.min()
    )
    cells = (
        others[~others.index.duplicated()] if reading.clock.form == "numbers" else reading.table.text(column)
    )
    kept = " and ".join(f"`{column}` {sign} {written(cells[row])}" for sign, row in ends)
    leave_out = f", or leave such rows out with {reading.where(kept)}" if are_few and kept else ""
    listed = ", ".join(map(str, rows[:8])) + (f" and {len(rows) - 8:,} more" if len(rows) > 8 else "")
    reading.ask(
        f"A gap of {share:.0%} of the period parts row{'s' * (len(rows) > 1)} {listed} from the others, with a time "
        f"such as {quote(reading.table.text(column)[rows[0]])}. If that is a slip or a placeholder, correct it{leave_out}. "
        f"If it is true, add --ordinal to model only the order, or {_AS_WRITTEN} to count the gap as time at risk."
    )


BEFORE_PAIRS = other_time_column, misread_times, unknown_zone, restarting_clock
CHECKS = tied_times, long_waits
