"""Times that cannot be right, and events whose order is in doubt."""

import numpy as np
import pandas as pd
from scipy import special

from remcompanion.data.assemble import SIDES, Reading
from remcompanion.data.columns import USUAL_NAMES, candidates, is_unnamed, words_of
from remcompanion.data.table import flag, quote
from remcompanion.data.times import DAY, SECONDS_IN, is_sorted, try_times
from remcompanion.data.where import written

_AT_ONCE = "If they happened at once, add --simultaneous."
_USUAL = 0.01  # the share of messages that go to several. Fewer are such things as a program's batches
_CROWDED = 1.5  # the size of a row's message, on average. Variances may be too small by that factor

# Words in the names of columns. Sittings follow one another, while teams and conversations may run side by side.
_SITTINGS = {"meeting", "session", "game", "match", "trial", "episode", "history", "run", "round", "lesson"}
_SITTINGS |= {"period", "half", "day", "wave", "recording", "video"}
_SORTS = {"type", "kind", "channel", "category", "medium", "mode", "weight", "sign"}
_LATER = {"end", "ended", "stop", "finish", "until", "terminus", "duration", "length", "response", "reply"}
_LATER |= {"spent", "elapsed", "reaction", "wait", "waiting", "lag", "since", "gap", "diff", "delta"}
_LATER |= {"zone", "birth"}
_ORDERS = {"turn", "rank", "position", "step", "nr", "no", "index", "line", "row", *USUAL_NAMES["order"]}
_ORDERS |= {"num", "ord", "ordering", "idx", "counter"}


def other_time_column(reading: Reading) -> None:
    """An unused column that would put the events in another order, or break their ties."""
    table, column, options = reading.table, reading.columns["time"], reading.options
    for other in reading.unused if column else []:
        words, is_named = set(words_of(other)), bool(candidates([other], "time"))
        if words & _LATER or not (rival := try_times(table, other)):
            continue
        both = reading.events.assign(other=rival.values).dropna(subset="other")
        if any(both.groupby(side)["other"].nunique().max() < 2 for side in SIDES):
            continue  # it describes an actor
        is_finer = len(both.drop_duplicates(["time", "other"])) > 1.05 * both["time"].nunique()
        if rival.clock.form == "numbers" and not is_named:
            runs_on = is_sorted(both.sort_values(["time", "other"])["other"]) or is_sorted(both["other"])
            is_order = words & _ORDERS or (runs_on and options.order_only)
            if is_finer and is_order and options.row_order is None:
                by_it = f"add {flag('time', other)}" + " --ordinal" * (not options.ordinal)
                how = by_it if runs_on else "sort by it, and add --row-order"
                reading.ask(f"The column {other!r} seems to order the tied events. If so, {how}. {_AT_ONCE}")
        elif options.time is None and (choice := _rival(both, column, other, is_finer, is_named)):
            reading.ask(
                f"The time was taken from the column {column!r}, but {other!r} holds times too, and they do not "
                f"agree. Say when the events happened, with {flag('time', choice)} or {flag('time', column)}."
            )


def _rival(both: pd.DataFrame, column: str, name: str, is_finer: bool, is_named: bool) -> str | None:
    """What else `--time` could be, if the two columns disagree."""
    time, other = both["time"], both["other"]
    kinds = time.dtype.kind + other.dtype.kind  # f for numbers, M for dates and m for clock times
    if kinds == "Mm":
        return f"{column} + {name}" if _are_days(time) else None
    if kinds == "mM":
        return None if np.ptp(other) < DAY else f"{name} + {column}" if _are_days(other) else name
    # The time may only count the rows, or say when they were exported.
    is_stamp = not 0.5 < np.ptp(time) / np.ptp(other) < 2 if kinds == "MM" else time.diff().nunique() == 1
    if is_sorted(time) and not (is_sorted(other) or is_stamp) and (kinds[1] == "f" or not is_named):
        return None  # such as the length of a call, or a deadline
    differs = is_finer or time.rank().corr(other.rank()) < 0.9 or (is_stamp and other.diff().nunique() > 1)
    return name if differs and other.nunique() > 2 else None


def _are_days(times: pd.Series) -> bool:
    return times.dtype.kind == "M" and times.dt.time.nunique() <= 2  # in UTC, midnight has two seasons


def misread_times(reading: Reading) -> None:
    """Numbers that may be no times, or dates and clock times without their separators. Hours that may be minutes."""
    times, column, clock = reading.rows["time"], reading.columns["time"], reading.clock
    if column and clock.form == "numbers":
        if reading.options.time is None and is_unnamed(column) and not is_sorted(times):
            reading.ask(f"Unsorted column {column} may be weights. For times, add {flag('time', column)}.")
        hundreds, ends = divmod((times.drop_duplicates() * (100 if (times % 1).any() else 1)).round(6), 100)
        are_many = len(ends) >= 30 and ends.nunique() >= 10 and hundreds[hundreds > 0].nunique() > 1
        if are_many and ends.isin(range(60)).all() and reading.options.ordinal is None:
            reading.ask(
                f"Times such as {times.max():.12g} never end in 60 to 99, as in year and week, or hours and minutes. "
                f"Write them as 2019-03-25 or 14:30:00, or add --ordinal. If they are plain numbers, add --timed."
            )
    if clock.form == "clock times" and not (clock.notation.clock or clock.day_begins):
        hours, remedy = times / DAY * 24, "Say which, with --clock hh:mm or --clock mm:ss."
        if (hours.max() >= 24 or (hours.min() < 3 and hours.max() < 22)) and not reading.options.order_only:
            reading.table.refuse(hours == hours.max(), "could be in hours or in minutes", remedy, column)


def restarting_clock(reading: Reading) -> None:
    """Several histories, each with its own clock, in a file that is read as one."""
    rows, clock, options = reading.rows[~reading.rows.index.duplicated()], reading.clock, reading.options
    by_clock = clock.form == "clock times"
    if clock.form.endswith("dates") and clock.origin.year <= 1970:  # Excel and R give a clock time such a day
        by_clock = rows["time"].dt.normalize().nunique() == 1
    if options.history == "none" or "all" in options.at_risk or not (by_clock or clock.form == "numbers"):
        return
    time = pd.Series(clock.elapsed(rows["time"]), rows.index)
    if np.sign(time.diff()).sum() < 0:
        rows, time = rows[::-1], time[::-1]  # the newest came first
    labels = {column: reading.table.text(column)[rows.index] for column in reading.unused}
    sorts = pd.DataFrame(labels, rows.index).loc[:, [bool(_SORTS & {*words_of(name)}) for name in labels]]
    sorts, labels = sorts.assign(_=rows.get("type", "")), {} if "history" in rows else labels
    goes_back = time.groupby(rows.get("history", 0 * time)).diff() < 0
    most = len(rows) / 2 - 2 * len(rows) ** 0.5 if by_clock else len(rows) / 12  # shuffled, half would
    if goes_back.sum() <= most and time.duplicated().mean() < 0.45:
        labels[""] = goes_back.cumsum()
    for column, label in labels.items():
        if not 2 <= label.nunique() <= len(rows) / 2 or label.value_counts().iloc[1] < 5:
            continue
        by_sort = (sorts.groupby(label).nunique().max() == 1) & (sorts.nunique() > 1)
        if by_sort.any() or sum(label.groupby(rows[side]).nunique().median() == 1 for side in SIDES) == 1:
            continue  # the file is sorted by a sort of event, or by the actors of one side
        parts, ordered = time.groupby(label), label[time.sort_values(kind="stable").index]
        in_turn = (label != label.shift()).sum() == parts.ngroups and parts.is_monotonic_increasing.all()
        from_zero = parts.min().eq(0).all() and time.duplicated().mean() < 0.3
        mingle = (ordered != ordered.shift()).sum() >= max(2 * parts.ngroups, len(time) / 20)
        # By a clock the parts may begin at any time. Else each does near the start, but for its first wait.
        late = (0.25 + in_turn * 2 / parts.size().median()) * (parts.max() - parts.min()).median()
        begin_alike = parts.min().quantile(0.8) < late or (in_turn and by_clock)
        if mingle and begin_alike and (in_turn or from_zero or _SITTINGS.intersection(words_of(column))):
            where = "the histories' column" if "history" in rows else "a column for --history"
            how = f"add {flag('history', column)}" if column else f"number them in {where}"
            as_one = flag("risk-set", ",".join([*sorted(options.at_risk), "all"]))
            reading.ask(
                f"The clock seems to restart {f'for each {column!r}' if column else f'at row {goes_back.idxmax()}'}. "
                f"If the parts are separate histories, such as meetings, {how}. If they are days, give the date too. "
                f"If all is one history, add {as_one if 'history' in rows else '--history none'}."
            )


def long_waits(reading: Reading) -> None:
    """One or a few waits that hold much of the period, and part some events from the others."""
    events, start = reading.events, reading.period["start"]
    if reading.options.ordinal is not None or reading.options.order_only:
        return
    events = events if start is None else events[events["time"] >= start]
    time = pd.Series(reading.clock.elapsed(events["time"]), events.index)
    ordered = events.assign(at=time.array, history=events.get("history", "")).sort_values("at")
    waits, history = ordered.groupby("history")["at"].diff(), ordered["history"]
    longest, in_order = np.sort(waits[waits > 0])[::-1], is_sorted(time)
    ratios = longest[:-1] / longest[:0:-1].cumsum()[::-1]  # to all the shorter waits together
    # A night or a weekend is no slip, and a fit then takes the order alone. With no unit, any wait may be one.
    is_weekend = waits.max() * SECONDS_IN.get(reading.clock.unit, 0) < 4 * SECONDS_IN["days"]
    most, least = np.clip(len(longest) // 2 - 4, 0, 10), 1 if in_order else 0.25
    for last in np.flatnonzero(ratios[:most] > least)[::-1]:
        part = (waits >= longest[last]).groupby(history).cumsum()
        apart = ordered["at"][part != part.groupby(history).transform(lambda own: own.mode()[0])]
        others, share = time.drop(apart.index), apart.nunique() / len(longest)
        # By chance a long wait is seldom near either end. Nor would its rows alone be out of order.
        is_odd = _chance_of_gap(longest, last) * share < 5e-5 or ratios[last] > 200 * share
        is_odd |= is_sorted(others) and not in_order
        # From an origin of 0, effects such as inertia may take a while to get going.
        is_early = in_order and len(apart) < 20 and apart.max() < others.min()
        is_gap = share <= 0.1 or (last < 3 and ratios[last] > (5 if is_weekend else 1))
        if is_odd and is_gap and not (is_early and reading.histories[0].setting.clock.origin == 0):
            _ask_about(reading, apart.index.unique().sort_values(), longest[: last + 1].sum() / longest.sum())


def _chance_of_gap(longest: np.ndarray, place: int) -> float:
    """That this wait is so far above the next. In any tail, the top's spacings have about one mean (Rényi)."""
    spacings = (-np.diff(np.log(longest)) * np.arange(1, len(longest)))[: len(longest) // 2]
    below = spacings[place + 1 : place + 21].clip(max=4)
    return (1 + spacings[place] / max(below.sum(), 0.3 * len(below))) ** -len(below)


def _ask_about(reading: Reading, rows: pd.Index, share: float) -> None:
    column, times = reading.columns["time"], reading.rows["time"].groupby(level=0).first()
    others, cells = times.drop(rows), times if reading.clock.form == "numbers" else reading.table.text(column)
    kept = f"{written(cells[others.idxmin()])} <= `{column}` <= {written(cells[others.idxmax()])}"
    can_filter = len(rows) < len(others) / 2 and not times[rows].between(others.min(), others.max()).any()
    listed = ", ".join(map(str, rows[:8])) + f" and {len(rows) - 8:,} more" * (len(rows) > 8)
    reading.ask(
        f"A gap of {share:.0%} of the period parts row{'s' * (len(rows) > 1)} {listed} from the others, with a time "
        f"such as {quote(reading.table.text(column)[rows[0]])}. If that is a slip or a placeholder, correct it"
        f"{f', or leave such rows out with {reading.where(kept)}' * can_filter}. If it is true, add --ordinal to "
        "model only the order, or --timed to count the gap as time at risk."
    )


def before_tiny_steps(reading: Reading) -> pd.Series | None:
    """The rows' times before their ties were broken, if many waits are far shorter than all the others."""
    distinct = reading.rows["time"].drop_duplicates().sort_values()
    waits = np.diff(reading.clock.elapsed(distinct))
    ordered, n_tiny = np.sort(waits), np.arange(1, len(waits) + 1)
    # Where one sender goes on at nearly all of them, as in a broadcast, a smaller gap is proof enough.
    senders = reading.rows.drop_duplicates("time").sort_values("time")["sender"].to_numpy()
    goes_on = (senders[1:] == senders[:-1])[np.argsort(waits)]
    is_broadcast = (goes_on.cumsum() > 0.95 * n_tiny) & (goes_on.mean() < 0.7)
    gap = np.where(is_broadcast, 3, np.maximum(20, 3000 / n_tiny))
    stand_apart = ordered.searchsorted(gap * ordered) <= 1.02 * n_tiny
    are_tiny = (ordered.cumsum() < 0.02 * waits.sum()) | (ordered < 1.01 * waits.min(initial=np.inf))
    is_limit = stand_apart & are_tiny & (n_tiny >= max(10, len(waits) / 10))
    first = distinct.where(np.append(True, waits > ordered[is_limit].max(initial=0))).ffill()
    are_broken = is_limit.any() and reading.rows.filter(["history", "time"]).duplicated().mean() < 0.2
    are_many = first.value_counts().max() < 0.45 * len(first)  # or else they are waves
    return reading.rows["time"].map(first.set_axis(distinct)) if are_broken and are_many else None


def messages(reading: Reading) -> None:
    """Many rows that are one message to several receivers, and would each count as evidence."""
    events, options = reading.events, reading.options
    is_answered = options.hyperevents or options.split or options.undirected or options.row_order is not None
    if is_answered or not _are_messages(events):
        return
    keys = [events[role] for role in events.columns.intersection(["history", "time", "sender"])]
    labels = reading.table.cells.loc[events.index, reading.unused].astype(str)
    n_messages = labels.groupby(keys).ngroups
    ids = [name for name, own in labels.items() if n_messages <= own.nunique() < 1.1 * n_messages]
    by_id = f" {flag('event', ids[0])}" if ids else ""
    reading.ask(
        f"From row {further_receivers(events).idxmax()} on, {len(events) - n_messages:,} of the {len(events):,} rows "
        "have the time and sender of an earlier one, as in messages to many. Each would count as evidence of its "
        f"own. If such rows are one event, add --hyperevents{by_id}. "
        "If they are separate ones, add --simultaneous."
    )


def further_receivers(events: pd.DataFrame) -> pd.Series:
    """Whether each event has another's time and sender, but a receiver of its own."""
    keys = list(events.columns.intersection(["history", "time", "sender"]))
    return events.duplicated(keys) & ~events.duplicated([*keys, "receiver"])


def _are_messages(events: pd.DataFrame) -> bool:
    """Where the clock is coarse, one sender has several events at a time by chance, and others are tied with them."""
    if (n_more := further_receivers(events).sum()) < 10:
        return False
    moment = list(events.columns.intersection(["history", "time"]))
    events = events.drop_duplicates([*moment, *SIDES])
    shuffled = events.assign(sender=np.random.default_rng(0).permutation(events["sender"]))
    by_chance = shuffled.duplicated([*moment, "sender"]).sum()
    sizes = events.value_counts([*moment, "sender"])
    is_plain = n_more - by_chance > max(5, (events.duplicated(moment).sum() - by_chance) / 2)
    return is_plain and (sizes**2).sum() >= _CROWDED * len(events) and (sizes > 1).mean() >= _USUAL


def tied_times(reading: Reading) -> None:
    """Where most events are tied, their rows may be in their true order, or in one that means nothing."""
    rows, options = reading.events[~reading.events.index.duplicated()], reading.options
    answers = f"If the rows are in the order in which they happened, add --row-order. {_AT_ONCE}"
    if options.row_order is not None or len(rows) < 20 or (reading.is_mirrored and not options.undirected):
        return
    if (first := before_tiny_steps(reading)) is not None:
        cause = "looks like a tie that was broken by a tiny step"
        if not options.hyperevents and _are_messages(reading.rows.assign(time=first)):
            answers += " If they are messages to many, as they seem, add --simultaneous --hyperevents."
        reading.table.refuse(first != reading.rows["time"], cause, answers, reading.columns["time"])
    history = rows.get("history", np.zeros(len(rows)))
    tied = rows.assign(tie=rows.groupby([history, "time"]).ngroup())
    tied = tied[tied.duplicated("tie", keep=False)]
    if len(tied) <= len(rows) / 2:
        return
    before = tied.groupby("tie").shift()
    counts = tied.value_counts(["tie", *SIDES])
    reverse = counts.reindex(counts.index.swaplevel(1, 2), fill_value=0).to_numpy()
    by_chance = ((counts * reverse).groupby("tie").sum() / tied["tie"].value_counts()).sum()
    n_replies = ((tied["sender"] == before["receiver"]) & (tied["receiver"] == before["sender"])).sum()
    again = {side: max(10, 0.98 * tied.duplicated(["tie", side]).sum()) for side in SIDES}
    by_actor = any((tied[side] == before[side]).sum() >= again[side] for side in SIDES)
    in_order = rows.groupby(history)["time"].agg(is_sorted).all() and not by_actor
    is_coarse = _are_days(rows["time"]) or options.order_only
    if (in_order and is_coarse) or special.pdtrc(n_replies, by_chance + 1) < 1e-3:
        reading.ask(f"From row {tied.index[0]} on, {len(tied):,} events are tied with another. {answers}")


CHECKS = other_time_column, restarting_clock, messages, tied_times, misread_times, long_waits
