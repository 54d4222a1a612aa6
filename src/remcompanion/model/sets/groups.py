"""The tally of hyperevents. The past events with one sender and one set of members make a *group*.

All that is read from it is a sum over the groups, of what a candidate shares with each.
"""

from typing import NamedTuple

import numpy as np

from remcompanion.data.history import History
from remcompanion.data.sets import Sets
from remcompanion.model.jit import inner_kernel, kernel

NO_ONE = -1
_LARGEST_GROWTH = 100  # doublings
# Places in `Groups.counts`. The events from OLDEST to before NEWEST are in the tally.
N_GROUPS, N_LINKS, N_MET, OLDEST, NEWEST = range(5)


class Groups(NamedTuple):
    """The history may grow. A half-life works as in `tallies.py`."""

    time: np.ndarray  # [event]
    sender: np.ndarray  # [event] NO_ONE for participants
    members: Sets
    weight: np.ndarray  # [event]
    half_life: float
    any_role: bool  # a sender counts as a member
    latest: np.ndarray  # [group] its latest event
    size: np.ndarray  # [group]
    total: np.ndarray  # [group] the sum of the weights
    n_events: np.ndarray  # [group] so that a sum which loses its last event is exactly 0
    last_link: np.ndarray  # [actor] the head of the list of its groups
    links: np.ndarray  # [link, its group or the link before]
    met: np.ndarray  # the groups that `meet` found
    shared: np.ndarray  # [group] with how many members
    counts: np.ndarray
    unit_time: np.ndarray  # [1]


def no_groups(history: History, weight: np.ndarray, half_life: float, any_role: bool) -> Groups:
    n, members, is_directed = len(history), history.members, not history.setting.undirected
    past = history.time, history.sender if is_directed else np.full(n, NO_ONE), members, weight, half_life
    latest, size, n_events, met, shared = np.zeros((5, n), np.int32)
    lists = np.full(history.n_actors, NO_ONE), np.zeros((len(members.actors) + n, 2), np.int32)
    groups = latest, size, np.zeros(n), n_events
    return Groups(
        *past, any_role and is_directed, *groups, *lists, met, shared, np.zeros(5, int), np.zeros(1)
    )


@kernel
def meet(groups: Groups, members: np.ndarray, other: int) -> int:
    """List in `met` the groups that share any of these members, or the other actor, and count them."""
    for group in groups.met[: groups.counts[N_MET]]:
        groups.shared[group] = 0
    n_met = 0
    for place in range(len(members) + (other != NO_ONE)):
        link = groups.last_link[members[place] if place < len(members) else other]
        while link != NO_ONE:
            group, link = groups.links[link, 0], groups.links[link, 1]
            if groups.shared[group] == 0:
                groups.met[n_met] = group
                n_met += 1
            groups.shared[group] += 1
    groups.counts[N_MET] = n_met
    return n_met


@kernel
def advance(groups: Groups, oldest: int, newest: int) -> None:
    for event in range(max(groups.counts[NEWEST], oldest), newest):
        _take_in(groups, event, 1)
    for event in range(groups.counts[OLDEST], min(groups.counts[NEWEST], oldest)):
        _take_in(groups, event, -1)
    groups.counts[OLDEST], groups.counts[NEWEST] = oldest, newest


@inner_kernel
def _take_in(groups: Groups, event: int, sign: int) -> None:
    if groups.weight[event] == 0:
        return
    growth = (groups.time[event] - groups.unit_time[0]) / groups.half_life
    if growth > _LARGEST_GROWTH:
        for group in range(groups.counts[N_GROUPS]):
            groups.total[group] *= 2.0**-growth
        groups.unit_time[0], growth = groups.time[event], 0.0
    group = _group_of(groups, event)
    groups.n_events[group] += sign
    total = groups.total[group] + sign * groups.weight[event] * 2.0**growth
    groups.total[group], groups.latest[group] = max(total, 0.0) if groups.n_events[group] else 0.0, event


@inner_kernel
def _group_of(groups: Groups, event: int) -> int:
    """It is made if it is new."""
    members = groups.members.actors[groups.members.bounds[event] : groups.members.bounds[event + 1]]
    sender, size = groups.sender[event], len(members) + groups.any_role
    for group in groups.met[: meet(groups, members, sender if groups.any_role else NO_ONE)]:
        if (
            groups.shared[group] == groups.size[group] == size
            and groups.sender[groups.latest[group]] == sender
        ):
            return group
    group, first = groups.counts[N_GROUPS], groups.counts[N_LINKS]
    for place in range(size):
        actor, link = members[place] if place < len(members) else sender, first + place
        groups.links[link, 0], groups.links[link, 1] = group, groups.last_link[actor]
        groups.last_link[actor] = link
    groups.size[group], groups.counts[N_GROUPS], groups.counts[N_LINKS] = size, group + 1, first + size
    return group


@kernel
def replay(
    groups: Groups, order: int, of_sender: bool, steps: np.ndarray, counted: tuple, rows: tuple
) -> None:
    """The past events that held a subset of this order, on average over the subsets. The order 0 is the very set."""
    (oldest, newest), (bounds, sender, sets, out) = counted, rows
    for step in range(len(steps)):
        advance(groups, oldest[step], newest[step])
        decay = 2.0 ** ((groups.unit_time[0] - steps[step]["previous"]) / groups.half_life)
        for row in range(bounds[step], bounds[step + 1]):
            members, total = sets.actors[sets.bounds[row] : sets.bounds[row + 1]], 0.0
            size = len(members) + groups.any_role
            if size >= order:
                for group in groups.met[: meet(groups, members, sender[row] if groups.any_role else NO_ONE)]:
                    shared = groups.shared[group]
                    holds = shared >= order if order else shared == size == groups.size[group]
                    if holds and not (of_sender and groups.sender[groups.latest[group]] != sender[row]):
                        share = 1.0
                        for taken in range(order):
                            share *= (shared - taken) / (size - taken)
                        total += share * groups.total[group]
            out[row] = total * decay
