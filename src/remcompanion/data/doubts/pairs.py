"""Actors who are not actors, and risk sets that the events refute.

Sparse and bursty histories show most patterns by chance, so evidence comes from different pairs, not from repeats.
"""

import math
import re

import numpy as np
import pandas as pd
from scipy import sparse

from remcompanion.data.assemble import SIDES, Reading, groups_of, several_in_a_cell
from remcompanion.data.table import flag, stands_for_missing
from remcompanion.data.where import written

_BITS = 16  # a pattern counts if tossing a coin for each pair's direction gives it once in 2 to this power
_EXCEPTIONS = 0.02  # the share that may break a pattern
_NO_ONE = r"(?i)[\[(<]?(?:unknown|unk|missing|anon(?:ymous)?|undefined|deleted|nobody|all|everyone|n\.a\.|\?+|-+)[\])>]?"
_ROUNDED = r"\d(?:[.,]\d+)?(?:E\+?(?:1[1-9]|2\d)|e\+(?:1[5-9]|2\d))"  # R writes up to 15 digits exactly


def refuse_non_actors(reading: Reading, ends: pd.DataFrame) -> None:
    """Names that are unlike the others, or stand for no one, or have lost digits. An actor file would settle it."""
    names = pd.Series(pd.unique(ends.to_numpy().ravel()), dtype="str")
    long = names[names.str.fullmatch(r"\d{17,}")]  # of which a spreadsheet keeps 15 digits
    is_cut = len(long) > 2 and long.str[15:].str.fullmatch("0+").all()
    rounded = names[names.str.fullmatch(_ROUNDED) | (is_cut & names.isin(long))]
    numbers = names[names.str.fullmatch(r"\d+")].astype(float)
    is_odd = names.str.fullmatch(_NO_ONE) | (names.map(stands_for_missing) & ~names.isin(["Na", "Nan"]))
    is_odd &= ~((names == "NA") & (names.str.fullmatch("[A-Z]{2}").mean() > 0.8))  # Namibia
    if (is_negative := names.str.fullmatch(r"-\d+")).mean() < 0.3:
        is_odd |= is_negative
    if len(numbers) >= 5:  # a code such as 999 or 0 lies far from the other numbers
        lowest, highest = numbers.nsmallest(2).iloc[1], numbers.nlargest(2).iloc[1]
        is_odd |= (names.str.fullmatch("99+") & (numbers.max() > 3 * highest)) | (
            (names == "0") & (lowest > 10 * len(numbers))
        )
    for side in SIDES:
        column, codes = reading.columns[side], ", ".join(map(written, names[is_odd]))
        remedy = "Export the file again with the actors as text. If none has lost digits, list them in --actors FILE."
        cause = (
            "is an identifier that was rounded, as spreadsheets do, so that different actors can become one"
        )
        reading.table.refuse(ends[side].isin(rounded), cause, remedy, column)
        kept = " and ".join(f"`{reading.columns[each]}` not in ({codes})" for each in SIDES)
        remedy = f"Leave such events out with {reading.where(kept)}. If it is an actor, list all actors in --actors FILE."
        reading.table.refuse(
            ends[side].isin(names[is_odd]), "looks like a code for a missing actor", remedy, column
        )


def several_recipients(reading: Reading) -> None:
    """With an actor file, such cells have been refused as unknown actors."""
    names = pd.unique(reading.events[SIDES[::-1]].to_numpy().ravel("F"))
    if reading.actors is None and (text := several_in_a_cell(names, names)):
        reading.ask(f"{text} If each is one actor, list all actors in --actors FILE.")


def two_modes(reading: Reading) -> None:
    """The KONECT collection says so in a file's first comment."""
    if reading.options.at_risk or reading.is_mirrored:
        return
    names, sender, receiver, has_evidence = _network(reading)
    sent, received = (np.bincount(side, minlength=len(names)) for side in (sender, receiver))
    keep_to_a_side = np.minimum(sent, received).sum() <= _EXCEPTIONS * len(sender)
    if (
        re.match(r"% *bip\b", reading.table.first_comment)
        or (has_evidence and keep_to_a_side)
        or _numbered_apart(names, sender, receiver)
    ):
        reading.ask(
            f"These look like two-mode data: of the {len(names):,} actors, {(received == 0).sum():,} only send and "
            f"{(sent == 0).sum():,} only receive. If senders and receivers are two sorts of actor, add --risk-set "
            f"two-mode{',once' * _never_repeat(reading)}{' in place of --undirected' * bool(reading.options.undirected)}. "
            "If anyone could send to anyone, add --risk-set all."
        )


def _network(reading: Reading) -> tuple[np.ndarray, np.ndarray, np.ndarray, bool]:
    """The actors, the two ends of each pair that occurs, and whether there are enough to judge their direction by."""
    events = reading.events
    codes, names = pd.factorize(events[SIDES].to_numpy().ravel())
    sender, receiver = np.divmod(pd.unique(codes[::2] * len(names) + codes[1::2]), len(names))
    n_pairs, n_groups = len(sender), groups_of(events).max() + 1
    # Where a few actors meet again and again, there are too few pairs to count, and no need to.
    is_dense = n_groups == 1 and n_pairs >= max(3, len(names) ** 2 / 5)
    is_small = is_dense and len(events) >= max(40, (8 if n_pairs < 10 else 4) * n_pairs)
    return names, sender, receiver, is_small or n_pairs - n_groups >= _BITS


def direction(reading: Reading) -> None:
    """Pairs that are doubled or sorted, or a file that says that they have no order."""
    if reading.options.undirected is not None or reading.options.two_mode:
        return
    head, (names, sender, receiver, has_evidence) = reading.table.head(), _network(reading)
    signs = ["they are listed in both directions, and so would count twice"] * reading.is_mirrored
    signs += ["its first comment says so"] * bool(
        re.search(r"(?i)^% *sym\b|\bundirected", head.first_comment)
    )
    for column in head.columns:
        no = "false|f|0|no|" * (
            column.casefold().endswith("directed") and "undirected" not in column.casefold()
        )
        signs += [f"the column {column!r} says so"] * bool(head.text(column).str.fullmatch(
            f"(?i){no}undirected"
        ).any())
    graph = sparse.coo_array((np.ones(len(sender)), (sender, receiver)), (len(names),) * 2)
    has_no_cycle = sparse.csgraph.connected_components(graph, connection="strong")[0] == len(names)
    beats_any_order = len(sender) - math.lgamma(len(names) + 1) / math.log(2) >= _BITS
    beats_any_order |= len(sender) >= max(12, 0.4 * len(names) * (len(names) - 1))
    if has_evidence and ((has_no_cycle and beats_any_order) or _by_name(names, sender, receiver)):
        signs.append("each pair is written in one sorted order")
    if signs:
        reading.ask(
            f"These look like undirected events: {signs[0]}. If they have no direction, add --undirected. If they "
            "have one, add --directed (in Python, undirected=False)."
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
    return is_whole and len(beyond) >= 24 and beyond.nunique() >= max(3, more.nunique() / 5)


def closed_groups(reading: Reading) -> None:
    """Groups that only prefer their own members do mix now and then, so it takes many events, or a column."""
    events, options = reading.events, reading.options
    if options.at_risk or options.history is not None or options.enter or options.leave:
        return
    if not (group := pd.Series(groups_of(events), events.index)).any():
        return
    labels = {column: reading.table.text(column)[events.index] for column in reading.unused}
    named = [
        column
        for column, label in labels.items()
        if label.groupby(group).nunique().max() == 1 < label.nunique()
    ]
    column = min(named, key=lambda column: labels[column].nunique(), default="groups")
    label = labels.get(column, group)
    is_apart = (label != label.mode()[0]).to_numpy()
    ends = np.sort(events[SIDES].to_numpy()[is_apart], axis=1)
    n_cycles = len(set(map(tuple, ends))) - len(set(ends.ravel())) + group[is_apart].nunique()
    n_fresh = (ends[1:] != ends[:-1]).any(axis=1).sum()
    if n_cycles >= (3 if named else 6) and n_fresh >= (40 if named else 100):
        reading.ask(
            f"The actors form {label.nunique():,} groups that never mix, so that most terms would only tell who is in "
            f"which. If no event between them was possible, add {flag('history', column)}. If one was, add "
            "--risk-set all."
        )


def single_events(reading: Reading) -> None:
    if not reading.options.at_risk and _never_repeat(reading):
        reading.ask(
            f"None of the {len(reading.events):,} events repeats a pair, which chance cannot explain. If a pair can "
            "have only one, as when a tie is made, add --risk-set once. If it could have more, add --risk-set all."
        )


def _never_repeat(reading: Reading) -> bool:
    """By chance, two events have the same pair as often as they have the same sender times the same receiver."""
    expected = 0.0
    for history in reading.histories:
        if pd.Index(history.sender * history.n_actors + history.receiver).has_duplicates:
            return False
        ends = (
            [np.append(history.sender, history.receiver)] * 2
            if history.setting.undirected
            else (history.sender, history.receiver)
        )
        same = [(np.bincount(end) ** 2).sum() / len(end) ** 2 - 1 / len(end) for end in ends]
        expected += len(history) ** 2 / 2 * math.prod(same) * (1 + history.setting.undirected)
    return expected > _BITS * math.log(2)


CHECKS = several_recipients, two_modes, direction, closed_groups, single_events
