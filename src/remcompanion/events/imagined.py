"""Actors and their risk set with no events yet, for a simulation to fill."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

from remcompanion.errors import InputError, check_choice
from remcompanion.events import limits
from remcompanion.events.actors import read_actors
from remcompanion.events.dyads import read_dyads
from remcompanion.events.files import Source
from remcompanion.events.history import Setting
from remcompanion.events.names import in_order, one_spelling
from remcompanion.events.reading import EventData
from remcompanion.events.staging import empty_history
from remcompanion.events.table import clean
from remcompanion.events.times import Clock


def check_simulated_actors(source: str, count: int) -> None:
    remedy = "A simulation computes the rate of every pair at every event, so give it fewer actors."
    limits.check_limit(source, count, limits.MAX_EXACT_ACTORS, "actors", remedy)


def without_events(
    actors: int | Source,
    *,
    undirected: bool = False,
    senders: Iterable[Any] | None = None,
    enter: str | None = None,
    leave: str | None = None,
    dyads: Source | None = None,
    types: Iterable[Any] = (),
    explain_type: bool = False,
    unit: str = Clock().unit,
) -> EventData:
    if isinstance(actors, Integral):
        check_simulated_actors("The network", int(actors))
    table = read_actors(actors, set(), enter=enter, leave=leave)
    modes, labels = [set(table.names.iloc[:, 0])], in_order({one_spelling(clean(label)) for label in types})
    check_simulated_actors(table.source, len(modes[0]))
    if len(modes[0]) < 2:
        raise InputError(f"{table.source} has one actor, and an event takes two. Add more.")
    if senders is not None:
        sending = {one_spelling(clean(name)) for name in (senders if isinstance(senders, Iterable) else ())}
        for name in sending - modes[0]:
            check_choice("sender", name, in_order(modes[0]))
        if undirected or not all(modes := [sending, modes[0] - sending]):
            raise InputError(
                "Two modes need directed events, and `senders` must list some of the actors, not all."
            )
    if explain_type and labels.empty:
        raise InputError(
            "explain_type needs the names of the types. Give them, as in types=['chat', 'work']."
        )
    setting = Setting(undirected, types=tuple(labels), explain_type=explain_type, clock=Clock(unit=unit))
    pairs = None if dyads is None else read_dyads(dyads, undirected)
    return EventData(
        empty_history(setting, modes, table, pairs), table.source, {}, "0", unit, {}, False, (), table, pairs
    )
