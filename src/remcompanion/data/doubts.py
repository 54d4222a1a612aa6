"""Signs that the data are of another kind than they were read as. `CHECKS`, at the end, lists them.

A check looks at the finished reading, changes nothing, and yields a `Doubt` for each sign that it finds.
Sparse and bursty histories show most patterns by chance, so evidence comes from different pairs, not from repeats.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse, special

from remcompanion.data.assemble import SIDES, Reading, several_in_a_cell
from remcompanion.data.columns import USUAL_NAMES, candidates, is_unnamed, words_of
from remcompanion.data.history import Doubt, History
from remcompanion.data.table import flag, in_order, quote, some_of
from remcompanion.data.times import DAY, SECONDS_IN, day_begins, is_sorted, one_time, try_times

_BITS = 12  # a pattern counts if tossing a coin for each pair's direction gives it once in 2 to this power
_EXCEPTIONS = 0.02  # the share that may break a pattern
_BINS = 48  # in a day or a week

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


def other_time_column(reading: Reading) -> Iterator[Doubt]:
    """An unused column that would put the events in another order, or give them other waits."""
    table, column, rows = reading.table, reading.columns["time"], reading.rows
    for other in reading.unused if column else []:
        words, is_named = set(words_of(other)), bool(candidates([other], "time"))
        is_order = bool(words & _ORDERS)
        may_be_numbers = is_named or is_order or reading.options.ordinal
        head = try_times(replace(table, cells=table.cells[:200]), other)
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
            yield from _order_of_ties(both, column, other, is_order)
        elif reading.options.time is None:
            yield from _rival_time(both, column, other, is_named)


def _order_of_ties(both: pd.DataFrame, column: str, other: str, is_named: bool) -> Iterator[Doubt]:
    when = list(both.columns.intersection(["history", "time"]))
    tied = both[both.duplicated(when, keep=False)]
    breaks_ties = tied.duplicated([*when, "other"]).sum() <= tied.duplicated(when).sum() / 2
    restarts = (both.sort_values([*when, "other"])["other"].diff() < 0).sum()
    runs_on = restarts < _EXCEPTIONS * len(both) + len(set(both.get("history", ())))
    counts_each_time = (tied.groupby(when)["other"].min() <= 1).all() and (tied["other"] % 1 == 0).all()
    if len(tied) >= 0.05 * len(both) and breaks_ties and (runs_on or (is_named and counts_each_time)):
        yield Doubt(
            f"{len(tied):,} events share their time (column {quote(column)}) with another and count as simultaneous, "
            f"though the column {quote(other)} seems to give their order. To use that order, "
            f"{'' if runs_on else 'number it through the whole file, and '}add {flag('time', other)} --ordinal."
        )


def _rival_time(both: pd.DataFrame, column: str, other: str, is_named: bool) -> Iterator[Doubt]:
    time, rival, choice, of_waits = both["time"], both["other"], other, False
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
        is_doubtful = of_waits = has_other_waits and rival.nunique() >= time.nunique() / 2
    else:
        is_doubtful = is_named or not (kinds[0] == "f" or is_sorted(time))
    if is_doubtful:
        yield Doubt(
            f"The time was taken from the column {quote(column)}, but {quote(other)} holds times too, and they do "
            f"not agree. Say when the events happened, with {flag('time', choice)} or {flag('time', column)}.",
            of_waits,
        )


def _are_days(dates: pd.Series) -> bool:
    days = dates.dt.normalize()
    return (dates == days).all() or dates.nunique() == days.nunique() < len(dates) / 2


def misread_numbers(reading: Reading) -> Iterator[Doubt]:
    """Plain numbers that may be no times at all, or dates and clock times without their separators."""
    times, column = reading.rows["time"], reading.columns["time"]
    if column is None or reading.clock.form != "numbers":
        return
    if reading.options.time is None and is_unnamed(column) and not is_sorted(times):
        yield Doubt(
            f"Column {column} was taken for the time, but it has no name and is not in order, so it may be a "
            f"weight or a count. If it is the time, say so with --time {column}."
        )
    cell, is_whole = reading.table.text(column)[times.idxmax()], (times % 1 == 0).all()
    end_in_years = is_whole and times.between(1e4, 32e6).all() and (times % 10_000).between(1950, 2050).all()
    digits = (times.drop_duplicates() * (1 if is_whole else 100)).round(6)
    hundreds, ends = divmod(digits, 100)
    skip_the_sixties = (digits % 1 == 0).all() and digits.min() >= 0 and ends.max() < 60
    if end_in_years and (times // 10_000).nunique() >= 3:
        yield Doubt(
            f"Times such as {cell} seem to be dates with the year last. As plain numbers they put the events in a "
            "wrong order. Write them as 2019-03-25."
        )
    elif skip_the_sixties and len(digits) >= 24 and ends.nunique() >= 10 and hundreds.nunique() > 1:
        yield Doubt(
            f"Times such as {cell} never end in 60 to 99, so they may be dates or clock times without their "
            "separators, such as year and week, or hours and minutes. As plain numbers they give wrong waits. "
            "Write them as 2019-03-25 or 14:30:00, or add --ordinal.",
            of_waits=True,
        )


def misread_clock(reading: Reading) -> Iterator[Doubt]:
    """Clock times that may be minutes and seconds, or may pass midnight."""
    times, clock = reading.rows["time"], reading.clock
    if clock.form != "clock times" or clock.day_begins:
        return
    hours, cell = times / (DAY / 24), reading.table.text(reading.columns["time"])[times.idxmax()]
    if clock.notation.clock is None and (hours.max() >= 24 or (hours.min() < 3 and hours.max() < 22)):
        yield Doubt(
            f"Times such as {cell} were read as hours and minutes, but may be minutes and seconds, which changes "
            "the baseline, recency and memory. Say which, with --clock mm:ss or --clock hh:mm.",
            of_waits=True,
        )
    elif clock.notation.clock != "mm:ss" and day_begins(times.sample(frac=1, random_state=0)):
        yield Doubt(
            "The times may pass midnight: they have a long pause in the day, and none at midnight. If they do, the "
            "last events come first. Then put the rows in the order in which they happened, or add a column of dates."
        )


def restarting_clock(reading: Reading) -> Iterator[Doubt]:
    """Separate histories, whose clocks restart, in a file that is read as one."""
    rows, clock = reading.rows[~reading.rows.index.duplicated()], reading.clock
    by_clock = clock.form == "clock times"
    if clock.form.endswith("dates") and clock.origin.year <= 1970:  # Excel and R give a clock time such a day
        by_clock = rows["time"].dt.normalize().nunique() == 1
    if reading.columns["time"] is None or not (by_clock or clock.form == "numbers"):
        return
    time = pd.Series(clock.elapsed(rows["time"]), rows.index)
    if (time.diff() < 0).sum() > (time.diff() > 0).sum():
        rows, time = rows[::-1], time[::-1]  # the newest came first
    harm = "so events that never met are mixed, which weakens or invents effects"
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
            yield Doubt(
                f"The clock seems to restart for each value of the column {quote(column)}, {harm}. If those are "
                f"separate histories, such as meetings, add {flag('history', column)}."
            )
            return
    steps_back = time.groupby(rows.get("history", np.zeros(len(rows)))).diff() < 0
    runs = steps_back.cumsum()
    if explained or not 1 <= steps_back.sum() <= len(rows) / 12 or runs.value_counts().iloc[1] < 5:
        return
    is_by_actor = any(rows[side].groupby(runs).nunique().median() <= 2 for side in SIDES)
    is_copy = time.duplicated().mean() > 0.45
    go_far_back = -time.diff()[steps_back].median() >= 0.3 * (time.max() - time.min())
    if go_far_back and not (is_by_actor or is_copy) and (by_clock or _overlap(time, runs, True, by_clock)):
        midnight = "If it passes midnight, add a column of dates. " if by_clock else ""
        yield Doubt(
            f"The clock seems to restart at row {steps_back.idxmax()}, {harm}. {midnight}If the parts are separate "
            "histories, such as meetings, number them in a column, and add --history COLUMN."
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


def unknown_zone(reading: Reading) -> Iterator[Doubt]:
    """A flag with a zone among events without one, or the reverse where the events' zone is unknown."""
    clock = reading.clock
    for name, value in reading.options.of("origin", "start", "end").items():
        own = try_times(one_time(value), "time") if value is not None else None
        if own is None or {own.clock.form, clock.form} & {"clock times", "numbers"}:
            continue
        if own.clock.zone is not None and clock.zone is None:
            yield Doubt(
                f"--{name} has a time zone and the events have none, so they were taken to be in UTC. Write "
                f"--{name} on the events' own clock, without a zone."
            )
        elif own.clock.zone is None and not (clock.zone is None or clock.knows_zone or "epoch" in clock.form):
            yield Doubt(
                f"--{name} has no time zone, and the file does not give one for all its events, so it was read as "
                f"UTC. Add its offset, as in --{name} {own.values.iloc[0]:%Y-%m-%dT%H:%M}+01:00, or +00:00 for UTC."
            )


def direction(reading: Reading) -> Iterator[Doubt]:
    """Two modes, or undirected pairs. The KONECT collection says which in a file's first comment."""
    events, undirected = reading.events, reading.options.undirected
    if reading.is_mirrored and not undirected:
        yield Doubt(
            "These look like undirected events: they are listed in both directions, and so count twice. If they "
            "have no direction, add --undirected, which counts each once."
        )
    if reading.is_mirrored or reading.options.risk_set == "two-mode":
        return
    declared = re.findall(r"^% *(bip|sym)\b", reading.table.first_comment)
    codes, names = pd.factorize(events[SIDES].to_numpy().ravel())
    sender, receiver = np.divmod(pd.unique(codes[::2] * len(names) + codes[1::2]), len(names))
    n_actors, n_pairs = len(names), len(sender)
    graph = sparse.coo_array((np.ones(n_pairs), (sender, receiver)), (n_actors, n_actors))
    n_parts = sparse.csgraph.connected_components(graph, directed=False)[0]
    # Where a few actors meet again and again, there are too few pairs to count, and no need to.
    is_dense = n_parts == 1 and n_pairs >= max(3, n_actors**2 / 5)
    is_small = is_dense and len(events) >= max(40, (8 if n_pairs < 10 else 4) * n_pairs)
    has_evidence = is_small or n_pairs - n_parts >= _BITS
    sent, received = graph.sum(axis=1), graph.sum(axis=0)
    keep_to_a_side = np.minimum(sent, received).sum() / (n_pairs - n_parts + 1) <= _EXCEPTIONS
    if "bip" in declared or _numbered_apart(names, sender, receiver) or (has_evidence and keep_to_a_side):
        yield Doubt(
            f"These look like two-mode data: of the {n_actors:,} actors, {(received == 0).sum():,} only send and "
            f"{(sent == 0).sum():,} only receive. Yet every pair is at risk, which distorts reciprocity, triads "
            "and degrees. If senders and receivers are two sorts of actor, add --risk-set two-mode"
            f"{' in place of --undirected' if undirected else ''}."
        )
        return
    has_no_cycle = sparse.csgraph.connected_components(graph, connection="strong")[0] == n_actors
    beats_any_order = n_pairs - math.lgamma(n_actors + 1) / math.log(2) >= _BITS
    beats_any_order |= is_small and n_pairs >= max(_BITS, 0.4 * n_actors * (n_actors - 1))
    is_ordered = (has_no_cycle and beats_any_order) or (has_evidence and _by_name(names, sender, receiver))
    if (declared or is_ordered) and not undirected:
        sign = "the file says so" if declared else "each pair is written in one sorted order"
        yield Doubt(
            f"These look like undirected events: {sign}. Read as directed, they distort reciprocity and most other "
            "terms. If the events have no direction, add --undirected."
        )


def _by_name(names: np.ndarray, sender: np.ndarray, receiver: np.ndarray) -> bool:
    """Whether pairs are sorted by their names as they are, in any letter case, or with numbers by size."""
    text = pd.Series(names, dtype=object)
    keys = text, text.str.casefold(), text.str.replace(r"\d+", lambda digits: digits[0].zfill(30), regex=True)
    shares = [(key[sender] < key[receiver]).mean() for key in map(np.asarray, keys)]
    return any(min(share, 1 - share) <= _EXCEPTIONS for share in shares)


def _numbered_apart(names: np.ndarray, *sides: np.ndarray) -> bool:
    """Two modes that are both numbered from 1: the larger one's higher numbers stand on one side alone."""
    if not all(name.isdecimal() and len(name) < 10 for name in names):
        return False
    fewer, more = sorted((pd.Series(names.astype(int)[side]) for side in sides), key=pd.Series.max)
    beyond = more[more > fewer.max()]
    is_whole = fewer.nunique() >= fewer.max() and more.min() <= 1
    return is_whole and len(beyond) >= 2 * _BITS and beyond.nunique() >= max(3, more.nunique() / 5)


def several_recipients(reading: Reading) -> Iterator[Doubt]:
    """With an actor file, such cells have been refused as unknown actors."""
    names = pd.unique(reading.events[SIDES[::-1]].to_numpy().ravel("F"))
    if reading.actors is None and (text := several_in_a_cell(names, names)):
        yield Doubt(text)


def regular_gaps(reading: Reading) -> Iterator[Doubt]:
    """Pauses that come back, such as nights, in the longest history. Plain numbers may be in any usual unit."""
    history, unit = max(reading.histories, key=len), SECONDS_IN.get(reading.clock.unit)
    if len(times := np.unique(history.time[history.n_before_start :])) < 20:
        return
    days = [DAY.total_seconds() / unit] if unit else [1, 24, 1440, 86400, 86400e3]
    shares = [_closed_share(times, day * length, 1.1 if unit else 2) for day in days for length in (1, 7)]
    if share := max(*shares, _paused_share(times)):
        yield Doubt(
            f"The events stop for long regular gaps, such as nights or weekends, which take up {share:.0%} or more "
            "of the time and count as time at risk. That distorts the baseline, and the effects of recent events. "
            "Add --ordinal to model only the order, or take the gaps out of the times.",
            of_waits=True,
        )


def _closed_share(times: np.ndarray, period: float, fewest_cycles: float) -> float:
    """The longest part of each period that is next to empty, if chance cannot explain it."""
    cycles, step = (times[-1] - times[0]) / period, np.diff(times).min() / period
    if not fewest_cycles < cycles < len(times) or step > 0.5:
        return 0
    bins = pd.unique(((times - times[0]) / period * _BINS + 1e-6).astype(np.int64))  # so a burst counts once
    busy, exposed = np.bincount(bins % _BINS, minlength=_BINS), (bins[-1] - np.arange(_BINS)) // _BINS + 1
    if (busy > 0).sum() <= 2:  # whole days, with a jitter that breaks ties
        return 0
    windows = (np.arange(_BINS)[:, None] + np.arange(_BINS - 1)) % _BINS
    strays, shares = busy[windows].cumsum(axis=1), exposed[windows].cumsum(axis=1) / exposed.sum() - step
    is_empty = (strays <= _EXCEPTIONS * len(bins)) & (shares >= 0.2)
    return shares[is_empty & (special.bdtr(strays, len(bins), shares) < 1e-7)].max(initial=0)


def _paused_share(times: np.ndarray) -> float:
    """The share of a few waits that are far longer than all others, if they and the spells between are alike."""
    waits = np.diff(times)
    longest = np.sort(waits)[::-1][: len(waits) // 8 + 1]
    is_gap = waits >= longest[np.argmax(longest[:-1] / longest[1:])]
    gaps, rest = waits[is_gap], waits[~is_gap]
    if len(gaps) < 3 or len(rest) < 10 or gaps.min() < max(3 * rest.max(), 15 * rest.mean()):
        return 0
    short, long = np.quantile(np.bincount(is_gap.cumsum()[~is_gap], rest, len(gaps) + 1), [0.25, 0.75])
    return gaps.sum() / waits.sum() if np.median(gaps) < 1.3 * gaps.min() and short > long / 1.5 else 0


def absent_actors(reading: Reading) -> Iterator[Doubt]:
    """Actors with so many events that they would have been seen sooner, or later, had they been there."""
    for column, bound, verb, sign in (
        ("enter", "start", "joins", "join late, yet are at risk from the start"),
        ("leave", "end", "leaves", "leave early, yet are at risk to the end"),
    ):
        unsaid = reading.histories if getattr(reading.options, column) is None else []
        if absent := {name for history in unsaid for name in _late(history, backwards=column == "leave")}:
            yield Doubt(
                f"Some actors seem to {sign}, which distorts terms such as inertia and the degrees: "
                f"{some_of(list(in_order(absent)), 12)}. Say when each {verb}, with --actors FILE --{column} COLUMN, "
                f"or keep the time when all are there, with --{bound} TIME."
            )


def _late(history: History, backwards: bool) -> list[str]:
    actors = np.stack([history.sender, history.receiver], axis=1)
    there_before = actors[: 0 if backwards else history.n_before_start]
    actors = actors[history.n_before_start :][:: -1 if backwards else 1]
    seen, first = np.unique(actors, return_index=True)
    missed = first // 2 / len(actors)
    if (is_early := np.isin(seen, there_before) | (missed < 0.15)).all():
        return []
    # Replies and repeats say little about who is there. In a sparse network they say nothing.
    pair = actors.min(axis=1) * history.n_actors + actors.max(axis=1)
    is_fresh = np.ones(len(pair), bool)
    for lag in (1, 2, 3):
        is_fresh[lag:] &= pair[lag:] != pair[:-lag]
    chance = _chance_so_late(actors[is_fresh])
    new = np.flatnonzero(~pd.Index(pair).duplicated())
    if len(new) < len(seen) ** 2 / 6 and is_fresh.sum() < 8 * len(new):
        chance = np.maximum(chance, _chance_so_late(actors[new]))
    chance[is_early] = 1
    order, rank = np.argsort(chance), np.arange(1, len(seen) + 1)
    surprise = special.betainc(rank, len(seen) - rank + 1, chance[order])  # that so many are that late
    # Among thousands of actors any feedback makes a surprising excess, so ask for twice as many as by chance.
    surprise[rank < 2 * len(seen) * chance[order]] = 1
    late = order[: np.flatnonzero(surprise <= max(surprise.min(), 1e-100))[-1] + 1]
    if surprise.min() > 1e-6 or missed[late].sum() < 0.015 * len(seen):  # so little absence changes little
        return []
    return history.actors.index[seen[(chance <= max(chance[late].max(), 0.01)) & (chance < 0.5)]].tolist()


def _chance_so_late(actors: np.ndarray) -> np.ndarray:
    """For each actor, that all of its events come this late, were they spread at random."""
    who, event = np.divmod(np.sort(actors * len(actors) + np.arange(len(actors))[:, None], None), len(actors))
    _, starts, count = np.unique(who, return_index=True, return_counts=True)
    others = len(actors) - count + 1
    logged = special.betaln(count, others) - special.betaln(count, others - event[starts])
    # Events that come in spells, as in conversations, count as one. The ends hide the longest pauses, hence the square.
    pauses = (np.diff(event) * np.repeat(count, count)[1:] / len(actors))[np.diff(who) == 0]
    clumping = max(1, (pauses**2).sum() / (2 * pauses.sum())) if pauses.any() else 1
    return np.exp(np.minimum(logged, 0) / clumping**2)


CHECKS = (
    other_time_column,
    misread_numbers,
    misread_clock,
    restarting_clock,
    unknown_zone,
    direction,
    several_recipients,
    regular_gaps,
    absent_actors,
)
