"""Signs that the events are not directed ones among actors who are all at risk throughout.

Sparse and bursty histories show each pattern by chance. So evidence comes from different pairs, and never from repeats.
SciPy takes longer to import than a small file to read, so it waits until a pattern shows.

Signs that the times do not measure one unbroken period at risk.

Which column holds the time, and whether another has as good a claim.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from remcompanion.data.columns import USUAL_NAMES, candidates, find_column, list_columns, words_of
from remcompanion.data.history import History
from remcompanion.data.table import Remarks, Table, clean, flag, in_order, quote, some_of
from remcompanion.data.times import (
    DAY,
    SECONDS_IN,
    Clock,
    Times,
    day_begins,
    is_clock,
    is_sorted,
    one_time,
    show,
    try_times,
)
from remcompanion.errors import InputError

# A pattern counts if tossing a coin for each pair's direction would give it once in 2 to this power.
_BITS = 12
_EXCEPTIONS = 0.02
_CHANCE = 1e-6
_EXCESS = 2  # times as many late actors as chance gives
_DIGITS = re.compile(r"\d+")
_ABSENT_SHARE = 0.015  # of all actors' time at risk, below which late entries change little


def direction_doubt(rows: pd.DataFrame, undirected: bool, first_comment: str) -> str | None:
    """Two modes, or undirected pairs. The KONECT collection says which in a file's first comment."""
    codes, names = pd.factorize(rows[["sender", "receiver"]].to_numpy().ravel())
    pairs = pd.unique(codes[::2] * len(names) + codes[1::2])
    sender, receiver = np.divmod(pairs, len(names))
    sent, received = (np.bincount(side, minlength=len(names)) for side in (sender, receiver))
    declared = next(iter(re.findall(r"^% *(bip|sym)\b", first_comment)), None)
    is_apart = declared == "bip" or _numbered_apart(names, sender, receiver)
    is_sorted = not undirected and _is_sorted(names, sender, receiver)
    astray = np.minimum(sent, received).sum()
    has_replies = pd.Index(receiver * len(names) + sender).isin(pairs).any()
    if has_replies and astray / len(pairs) > _EXCEPTIONS and not (declared or is_apart or is_sorted):
        return None
    from scipy.sparse import coo_array, csgraph

    graph = coo_array((np.ones(len(pairs)), (sender, receiver)), (len(names), len(names)))
    n_parts = csgraph.connected_components(graph, directed=False)[0]
    # Where a few actors meet again and again, there are too few pairs to count, and no need to.
    is_dense = n_parts == 1 and len(pairs) >= max(3, len(names) ** 2 / 5)
    is_small = is_dense and len(rows) >= max(40, (8 if len(pairs) < 10 else 4) * len(pairs))
    has_evidence = is_small or len(pairs) - n_parts >= _BITS
    if is_apart or (has_evidence and astray / (len(pairs) - n_parts + 1) <= _EXCEPTIONS):
        return (
            f"These look like two-mode data: of the {len(names):,} actors, {(received == 0).sum():,} only send and "
            f"{(sent == 0).sum():,} only receive. Yet every pair is at risk, which distorts reciprocity, triads "
            "and degrees. If senders and receivers are two sorts of actor, add --risk-set two-mode"
            f"{' in place of --undirected' * undirected}."
        )
    if undirected:
        return None
    is_ranked = csgraph.connected_components(graph, connection="strong")[0] == len(names)
    beats_any_order = len(pairs) - math.lgamma(len(names) + 1) / math.log(2) >= _BITS
    beats_any_order |= is_small and len(pairs) >= max(_BITS, 0.4 * len(names) * (len(names) - 1))
    if declared == "sym" or (has_evidence and is_sorted) or (is_ranked and beats_any_order):
        sign = "the file says so" if declared else "each pair is written in one sorted order"
        return (
            f"These look like undirected events: {sign}. Read as directed, they distort reciprocity and most other "
            "terms. If the events have no direction, add --undirected."
        )
    return None


def _is_sorted(names: np.ndarray, sender: np.ndarray, receiver: np.ndarray) -> bool:
    keys = [
        names,
        np.array([name.casefold() for name in names], object),
        np.array([_DIGITS.sub(lambda digits: digits[0].zfill(30), name) for name in names], object),
    ]
    shares = [(key[sender] < key[receiver]).mean() for key in keys]
    return any(min(share, 1 - share) <= _EXCEPTIONS for share in shares)


def _numbered_apart(names: np.ndarray, *sides: np.ndarray) -> bool:
    """Two modes that are both numbered from 1: the larger one's higher numbers stand on one side alone."""
    if not all(name.isdecimal() and len(name) < 10 for name in names):
        return False
    fewer, more = sorted((pd.Series(names.astype(int)[side]) for side in sides), key=pd.Series.max)
    beyond = more[more > fewer.max()]
    is_whole = fewer.nunique() >= fewer.max() and more.min() <= 1
    return is_whole and len(beyond) >= 2 * _BITS and beyond.nunique() >= max(3, more.nunique() / 5)


def absence_doubt(histories: list[History], leaving: bool) -> str | None:
    """Actors who take part in so many events that they would have been seen sooner, or later, had they been there."""
    absent = {
        name for history in histories for name in history.actors.index[_late(history, leaving)].tolist()
    }
    if not absent:
        return None
    sign, remedy = "join late, yet are at risk from the start", "joins, with --actors FILE --enter COLUMN"
    if leaving:
        sign, remedy = "leave early, yet are at risk to the end", "leaves, with --actors FILE --leave COLUMN"
    return (
        f"Some actors seem to {sign}, which distorts terms such as inertia and the degrees: "
        f"{some_of(list(in_order(absent)), 12)}. Say when each {remedy}, or keep the time when all are there, with "
        f"{'--end' if leaving else '--start'} TIME."
    )


def _late(history: History, backwards: bool) -> np.ndarray:
    actors = np.stack([history.sender, history.receiver], axis=1)
    there_before = actors[: 0 if backwards else history.n_before_start]
    actors = actors[history.n_before_start :][:: -1 if backwards else 1]
    seen, first, _ = _appearances(actors)
    missed = first / len(actors)
    is_early = np.isin(seen, there_before) | (missed < 0.15)
    if is_early.all():
        return seen[:0]
    from scipy import special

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
    # Among thousands of actors a slight excess is surprising too, and any feedback makes one.
    surprise[rank < _EXCESS * len(seen) * chance[order]] = 1
    late = order[: np.flatnonzero(surprise <= max(surprise.min(), 1e-100))[-1] + 1]
    if surprise.min() > _CHANCE or missed[late].sum() < _ABSENT_SHARE * len(seen):
        return seen[:0]
    return seen[(chance <= max(chance[late].max(), 0.01)) & (chance < 0.5)]


def _appearances(actors: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Who takes part, from which event on, and in how many. `np.unique` would sort all events for that."""
    count = np.bincount(actors.ravel())
    first, seen = np.full(len(count), len(actors)), np.flatnonzero(count)
    np.minimum.at(first, actors.ravel(), np.arange(actors.size) // 2)
    return seen, first[seen], count[seen]


def _chance_so_late(actors: np.ndarray) -> np.ndarray:
    """For each actor, that all of its events come this late, were they spread at random."""
    _, first, count = _appearances(actors)
    logged = _log_choose(len(actors) - first, count) - _log_choose(len(actors), count)
    # A spell of events counts as one. The record's ends hide the longest pauses, hence the square.
    return np.exp(logged / _clumping(actors) ** 2)


def _clumping(actors: np.ndarray) -> float:
    """1 if each actor's events are spread at random, and more if they come in spells, as in conversations."""
    who, order = np.divmod(np.sort(actors.ravel() * actors.size + np.arange(actors.size)), actors.size)
    pauses = (np.diff(order // 2) * np.bincount(who)[who[1:]] / len(actors))[np.diff(who) == 0]
    return max(1, (pauses**2).sum() / (2 * pauses.sum())) if pauses.any() else 1


def _log_choose(n: np.ndarray | int, k: np.ndarray) -> np.ndarray:
    from scipy import special

    return special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)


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
    elif clock.notation.clock is None and (hours.max() >= 24 or (hours.min() < 3 and hours.max() < 22)):
        said.doubt(
            f"Times such as {cell} were read as hours and minutes, but may be minutes and seconds, which changes "
            "the baseline, recency and memory. Say which, with --clock mm:ss or --clock hh:mm.",
            of_waits=True,
        )
    elif clock.notation.clock != "mm:ss" and day_begins(times.sample(frac=1, random_state=0)):
        said.doubt(
            "The times may pass midnight: they have a long pause in the day, and none at midnight. If they do, the "
            "last events come first. Then put the rows in the order in which they happened, or add a column of dates."
        )
    elif clock.notation.clock is None:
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
            or "clock times" in (written.clock.form, clock.form)
            or "numbers" in (written.clock.form, clock.form)
        ):
            continue
        is_unsure = clock.zone is not None and not clock.knows_zone and not clock.form.startswith("epoch")
        if written.clock.zone is None and is_unsure:
            return (
                f"--{name} has no time zone, and the file does not give one for all its events, so it was read as "
                f"UTC. Add its offset, as in --{name} {written.values.iloc[0]:%Y-%m-%dT%H:%M}+01:00, or +00:00 for UTC."
            )
        if written.clock.zone is not None and clock.zone is None:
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
        is_plain = head is None or (
            head.clock.form == "numbers" and not (other in named or is_order or ordinal)
        )
        if is_plain or words & _NO_EVENT_TIME or (rival := try_times(table, other)) is None:
            continue
        both = rows.assign(time=times.values, other=rival.values).dropna(subset="other")
        if len(both) < 3 or both["other"].nunique() < 2 or _describes_an_actor(both):
            continue
        if rival.clock.form == "numbers" and (is_order or other not in named):
            said.doubt(_order_doubt(both, column, other, is_order))
        elif not is_given:
            _doubt_rival(both, (column, times.clock.form), (other, rival.clock.form), other in named, said)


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
