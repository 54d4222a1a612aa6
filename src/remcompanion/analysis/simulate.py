"""Histories from a model, on the scale that a fit reports."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from remcompanion.analysis import histories
from remcompanion.analysis.defaults import vocabulary_of
from remcompanion.analysis.result import Fit
from remcompanion.data.files import Source
from remcompanion.data.history import EventData, History
from remcompanion.data.read import without_events
from remcompanion.errors import InputError, checks_keywords
from remcompanion.model.formula import as_formula, read_effects, read_formula
from remcompanion.model.risk import change_times
from remcompanion.model.terms import Term

Effects: TypeAlias = Mapping[Any, Any] | pd.Series | Fit


@checks_keywords()
def simulate(
    effects: Effects | tuple[Effects, Effects],
    actors: int | Source | EventData | None = None,
    n_events: int = 1000,
    *,
    seed: int = 1,
    model: str = "tie",
    half_life: float | str | None = None,
    window: float | str | tuple | None = None,
    undirected: bool = False,
    senders: Iterable[Any] | None = None,
    enter: str | None = None,
    leave: str | None = None,
    dyads: Source | None = None,
    types: Iterable[str] = (),
    explain_type: bool = False,
    sizes: Sequence[int] = (),
) -> pd.DataFrame:
    """Simulate an event history. Fitting the same terms to a long one gives the effects back.

    A `FitWarning` says when the history collapses: strong feedback, such as a large `inertia`, lets one pair
    take nearly every event. Another says when it stops short, because no pair is left at risk.

    Args:
        effects: The coefficient of each [term](terms.md), named as in `fit`, so `"inertia"` is per standard
            deviation and `"inertia:raw"` per event. `"baseline"` is the log rate of a dyad whose statistics
            are all 0, and is 0 if left out. A spline or a set of dummies takes a list, and a random term its SD.
            A `Fit` stands for its own model and estimates, and a level that it does not know gets a new effect
            from the population. One of the order alone keeps the observed pace. A pair stands for the sender's
            and the receiver's half of the actor-oriented model.
        actors: How many there are, or a DataFrame or file of their attributes. An `EventData` gives its actors, its
            risk set and its histories, and weights and unexplained types are drawn from its events. For a `Fit`, by
            default its own data.
        n_events: The length of the history. A shorter one from the same seed is the start of a longer one.
        seed: Fixes every draw.
        model: As for `fit`. With one half alone, the other is left to chance.
        half_life: As for `fit`.
        window: As for `fit`.
        undirected: As for `read_events`.
        senders: For two modes, the names of the actors who send. The others receive.
        enter: As for `read_events`.
        leave: As for `read_events`.
        dyads: As for `read_events`.
        types: The names of the types. Unless explained, they are equally likely.
        explain_type: As for `read_events`.
        sizes: For [hyperevents](hyperevents.md#simulating), their numbers of receivers, or if `undirected` of
            participants. Each is equally likely. Data that hold hyperevents give their own times, senders and sizes.

    Returns:
        A DataFrame like `EventData.events`, with no events before time 0. Actors without names are numbered from 1.
        Where something changes at a set time, the times are written like those of the `EventData`.
    """
    halves: dict[str, Any] = {model: effects}
    if isinstance(effects, tuple) and len(effects) == 2:
        halves = {"sender": effects[0], "receiver": effects[1]}
    fits = [half for half in halves.values() if isinstance(half, Fit)]
    described = {"undirected": undirected, "senders": senders, "enter": enter, "leave": leave, "dyads": dyads}
    described |= {"types": list(types) or None, "explain_type": explain_type}
    sizes = np.ravel(sizes).tolist()
    described |= {"hyperevents": bool(sizes)}
    given = {name: value for name, value in described.items() if value is not None and value is not False}
    data, chosen = _data(actors, fits, given), {}
    for orientation, half in halves.items():
        if isinstance(half, Fit):
            if len(halves) == 2 and half.settings["model"] != orientation:
                raise InputError("A pair of fits has the sender model first, and then the receiver model.")
            chosen[half._specification.model.orientation] = _effects_of(half, data)
        else:
            vocabulary = vocabulary_of(data, orientation, half_life, window)
            chosen[vocabulary.orientation] = read_effects(half, vocabulary)
    first = next(iter(halves.values()))
    pace = histories.pace_of(first._specification) if isinstance(first, Fit) else None
    made = histories.draw(data, chosen, n_events, seed, pace, sizes)
    return _as_frame(made, [term for each in chosen.values() for term in each], data)


def _data(actors: int | Source | EventData | None, fits: list[Fit], described: dict[str, Any]) -> EventData:
    actors = fits[0].data if fits and actors is None else actors
    if actors is None:
        raise InputError("Say who can act: give `actors` a number, or a table with one row for each actor.")
    if isinstance(actors, EventData):
        if described:
            raise InputError(f"These data have been read already. Leave out {', '.join(described)}.")
        return actors
    if fits:
        setting = fits[0].data.history.setting
        own = {"undirected": setting.undirected, "types": setting.types, "explain_type": setting.explain_type}
        described = own | {"hyperevents": setting.hyperevents, "unit": setting.clock.unit} | described
    return without_events(actors, **described)


def _effects_of(fit: Fit, data: EventData) -> dict[Term, float]:
    own, terms = fit._specification, histories.effects_of(fit._fitted)
    vocabulary = vocabulary_of(data, own.orientation, own.half_life, own.window)
    if vocabulary.histories[0] is not fit.data.history:  # other actors must allow these terms too
        read_formula(as_formula(terms), vocabulary)
        if vocabulary.setting.types != fit.data.history.setting.types:
            raise InputError("These data have other types than the fit. Give data with the same types.")
    return terms


def _as_frame(made: list[History], terms: list[Term], data: EventData) -> pd.DataFrame:
    events = histories.as_frame(made, terms)
    if any(len(change_times(history, terms)) for history in made):
        events["time"] = pd.concat(
            [pd.Series(each.setting.clock.as_written(each.time)) for each in made]
        ).array
    is_numbered = data.actors.index.str.fullmatch(r"0|[1-9]\d{0,17}").all()
    single = events.columns.intersection(["sender", *["receiver"] * (not data.history.setting.hyperevents)])
    return events.astype(dict.fromkeys(single, "int64")) if is_numbered else events
