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

_BITS = 14  # a pattern counts if tossing a coin for each pair's direction gives it once in 2 to this power
_EXCEPTIONS = 0.02  # the share that may break a pattern
_NO_ONE = r"unknown|unk|missing|anon|anonymous|undefined|deleted|nobody|all|everyone|n\.a\.|-\d{1,4}|[?*-]+"
_SAYS_UNDIRECTED = r"(?im)^% *sym\b|^[#%].*\bundirected|: undirected$|^(?:is.?)?directed: (?:false|f|0|no)$"
_MOMENT = r"(?:\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})(?:[T ]\d.*)?|\d\d?:\d\d(?::\d\d)?"
_ROUNDED = r"\d(?:[.,]\d+)?(?:E\+?(?:1[1-9]|2\d)|e\+(?:1[5-9]|2\d))"  # R writes up to 15 digits exactly


def refuse_non_actors(reading: Reading, ends: pd.DataFrame) -> None:
    """Names that have lost digits, stand for no one, or list several. An actor file would settle it."""
    names = pd.Series(pd.unique(ends.to_numpy().ravel("F")), dtype="str")
    long, numbers = names[names.str.fullmatch(r"\d{17,}")], names[names.str.fullmatch(r"\d+")].astype(float)
    is_cut = len(long) > 2 and long.str[15:].str.fullmatch("0+").all()  # a spreadsheet keeps 15 digits
    rounded = long if is_cut else names[names.str.fullmatch(_ROUNDED)]
    # A code is unlike the other names. So NA may be Namibia, and 999 or 0 must stand apart from other numbers.
    is_code = names.str.strip("[]()<>").str.fullmatch(_NO_ONE, case=False) | names.map(stands_for_missing)
    for peers in map(names.str.fullmatch, ("[A-Z]{2}", r"-\d+")):
        is_code &= ~peers | (peers.sum() < 5)
    is_code &= ~names.isin(["Na", "Nan"])
    if len(numbers) >= 5:
        is_code |= names.str.fullmatch("99+") & (numbers.max() > 3 * numbers.nlargest(2).min())
        is_one_sided = {*ends["sender"]} ^ {*ends["receiver"]} == {"0"} and (ends == "0").sum().sum() >= 30
        is_code |= (names == "0") & (numbers.nsmallest(2).max() >= 100 or is_one_sided)
    # Among thousands of titles and nicknames, a few rare ones look like codes.
    codes = tuple(name for name in names[is_code] if (ends == name).sum().sum() > len(names) / 1000)
    moments = names if names.str.fullmatch(_MOMENT).mean() > 0.4 else []
    settled = "If these are true names, list all actors in --actors FILE."
    kept = " and ".join(f"`{reading.columns[side]}` not in {written(codes)}" for side in SIDES)
    for wrong, cause, remedy in (
        (moments, "is a time, not an actor", "Name the actors' columns"),
        (rounded, "was rounded, as by a spreadsheet, which can merge actors", "Export the names as text"),
        (codes, "looks like a code for no one", f"Leave such events out with {reading.where(kept)}"),
    ):
        for side in SIDES:
            reading.table.refuse(ends[side].isin(wrong), cause, f"{remedy}. {settled}", reading.columns[side])
    if advice := several_in_a_cell(reading, names, names):
        reading.ask(f"{advice} {settled}")


def direction(reading: Reading) -> None:
    """Two modes, or pairs that are doubled, sorted or said to be undirected, as KONECT's first comment does."""
    events, options, head = reading.events, reading.options, reading.table.head()
    if options.hyperevents and options.undirected:
        return
    codes, names = pd.factorize(events[SIDES].to_numpy().ravel())
    sender, receiver = np.divmod(pd.unique(codes[::2] * len(names) + codes[1::2]), len(names))
    n_actors, n_pairs = len(names), len(sender)
    graph = sparse.coo_array((np.ones(n_pairs), (sender, receiver)), (n_actors, n_actors))
    n_groups = sparse.csgraph.connected_components(graph, directed=False)[0]
    sent, received = graph.sum(axis=1), graph.sum(axis=0)
    # Where a few actors meet again and again, there are too few pairs to count, and no need to.
    is_dense = n_groups == 1 and n_pairs >= max(3, n_actors**2 / 5)
    has_evidence = n_pairs - n_groups >= _BITS or (is_dense and len(events) >= max(60, 4 * n_pairs))
    # One busy sender among hundreds of actors would not be sent to by chance either.
    has_evidence &= len(events) * min(np.count_nonzero(sent), np.count_nonzero(received)) >= 3 * n_actors
    two_modes = has_evidence and np.minimum(sent, received).sum() <= _EXCEPTIONS * n_pairs
    # One mode whose senders were numbered first looks the same, but lacks the self-loops that two would have.
    lacks_loops = sent @ received > 3 * n_pairs and (sent == 0).any() and not options.drop_self_loops
    two_modes |= not lacks_loops and _numbered_apart(names, sender, receiver)
    two_modes |= bool(re.match(r"% *bip\b", head.first_comment))
    if two_modes and not options.at_risk and not reading.is_mirrored:
        reading.ask(
            f"These look like two-mode data: of the {n_actors:,} actors, {(received == 0).sum():,} only send and "
            f"{(sent == 0).sum():,} only receive. If senders and receivers are two sorts of actor, add --risk-set "
            f"two-mode{',once' * _never_repeat(reading)}. If anyone could send to anyone, add --risk-set all."
        )
    has_no_cycle = sparse.csgraph.connected_components(graph, connection="strong")[0] == n_actors
    beats_any_order = n_pairs - math.lgamma(n_actors + 1) / math.log(2) >= _BITS
    beats_any_order |= n_pairs >= max(12, 0.4 * n_actors * (n_actors - 1))
    is_sorted = has_evidence and ((has_no_cycle and beats_any_order) or _by_name(names, sender, receiver))
    said = "\n".join(f"{column}: {cell}" for column in head.columns for cell in head.text(column))
    signs = {
        "they are listed in both directions, and so would count twice": reading.is_mirrored,
        "the file says so": re.search(_SAYS_UNDIRECTED, f"{head.first_comment}\n{said}"),
        "each pair is written in one sorted order": is_sorted and not two_modes,
    }
    for sign in filter(signs.get, signs) if options.undirected is None and not options.two_mode else ():
        answers = "If they have no direction, add --undirected. If they have one, add --directed."
        reading.ask(f"These look like undirected events: {sign}. {answers}")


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
    if options.at_risk or options.history is not None or not (group := groups_of(events)).any():
        return
    ends = np.sort(events[SIDES].to_numpy()[is_apart := group != np.bincount(group).argmax()], axis=1)
    n_cycles = len(set(map(tuple, ends))) - len(set(ends.ravel())) + len(set(group[is_apart]))
    if n_cycles < 6:
        return
    column = _naming(reading.table.cells.loc[events.index, reading.unused], group)
    trait = _naming(reading.histories[0].actors.reindex(events["sender"]), group)
    if (ends[1:] != ends[:-1]).any(axis=1).sum() < (20 if column else 100):
        return
    # An actor file without that column would put everyone at risk in each history.
    apart = flag("history", column if column and (column == trait or not reading.actors) else "groups")
    fact = f"The actors form {group.max() + 1:,} groups that never mix. If they could not, add {apart}."
    if column or not trait:
        reading.ask(f"{fact} If they could, add --risk-set all.")
    reading.notes.append(f"{fact} Here it is left to the term same_{trait} to account for them.")


def _naming(table: pd.DataFrame, group: np.ndarray) -> str | None:
    """A column that has one value in each group, and not the same in all."""
    labels = table.astype(str)
    names_groups = (labels.groupby(group).nunique().max() == 1) & (labels.nunique() > 1)
    return next(iter(labels.columns[names_groups]), None)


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
        pairs = pd.Index(history.sender * history.n_actors + history.receiver)
        if pairs.has_duplicates or history.setting.hyperevents:
            return False
        ends = history.sender, history.receiver
        ends = (np.concatenate(ends),) * 2 if history.setting.undirected else ends
        same = [(np.bincount(end) ** 2).sum() / len(end) ** 2 - 1 / len(end) for end in ends]
        expected += len(history) ** 2 / 2 * math.prod(same) * (1 + history.setting.undirected)
    return bool(expected > _BITS * math.log(2))


CHECKS = direction, closed_groups, single_events
