"""Histories from a model, on the scale that a fit reports."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from remcompanion.analysis.cost import refuse_beyond
from remcompanion.analysis.defaults import vocabulary_of
from remcompanion.analysis.result import Fit
from remcompanion.data.assemble import MARKS
from remcompanion.data.files import Source
from remcompanion.data.history import EventData, History
from remcompanion.data.read import check_simulated_actors, without_events
from remcompanion.data.table import MAX_ROWS
from remcompanion.errors import FitWarning, InputError, check_whole
from remcompanion.model.formula import as_formula, read_effects, read_formula
from remcompanion.model.model import Model
from remcompanion.model.risk import RiskSet, change_times
from remcompanion.model.sets.simulate import occasions, with_sets
from remcompanion.model.simulate import AFTER_COLLAPSE, Stages, collapsed_share, simulate_like, with_levels
from remcompanion.model.terms import BASELINE, Term, with_parts, without_knots

Effects: TypeAlias = Mapping[Any, Any] | pd.Series | Fit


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
            from the population. A pair stands for the sender's and the receiver's half of the actor-oriented model.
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
    check_whole("n_events", n_events, 1, MAX_ROWS)
    check_whole("seed", seed, 0, 2**63 - 1)
    halves: dict[str, Any] = {model: effects}
    if isinstance(effects, tuple) and len(effects) == 2:
        halves = {"sender": effects[0], "receiver": effects[1]}
    fits = [half for half in halves.values() if isinstance(half, Fit)]
    described = {"undirected": undirected, "senders": senders, "enter": enter, "leave": leave, "dyads": dyads}
    described |= {"types": list(types) or None, "explain_type": explain_type}
    sizes = np.ravel(sizes).tolist()
    described |= {"hyperevents": bool(sizes)}
    given = {name: value for name, value in described.items() if value is not None and value is not False}
    data, rng = _data(actors, fits, given), np.random.default_rng(seed)
    if data.history.setting.lasting:
        raise InputError("Events that last cannot be simulated. Read the events without their durations.")
    chosen = {}
    for orientation, half in halves.items():
        if isinstance(half, Fit):
            if len(halves) == 2 and half.settings["model"] != orientation:
                raise InputError("A pair of fits has the sender model first, and then the receiver model.")
            chosen[half._specification.model.orientation] = _effects_of(half, data)
        else:
            vocabulary = vocabulary_of(data, orientation, half_life, window)
            chosen[vocabulary.orientation] = read_effects(half, vocabulary)
    if is_of_sets := data.history.setting.hyperevents:
        _check_sets(data.history, chosen, sizes)
    orientations = list(chosen) if "tie" in chosen or is_of_sets else ["sender", "receiver"]
    stages = {orientation: chosen.get(orientation, {}) for orientation in orientations}
    for stage in stages.items():
        _check(data, *stage)
    shares = np.cumsum([0, *(max(len(history), 1) for history in data.histories)])
    counts = np.diff(shares * n_events // shares[-1]).tolist()
    stages = {orientation: with_levels(each, data.histories, rng) for orientation, each in stages.items()}
    parts = [(like, n) for like, n in zip(data.histories, counts, strict=True) if n]
    if is_of_sets:
        made = [with_sets(occasions(*part, sizes, rng), *next(iter(stages.items())), rng) for part in parts]
    else:
        made = [simulate_like(like, stages, n, rng) for like, n in parts]
    _warn(made, n_events)
    return _as_frame(made, [term for each in stages.values() for term in each], data)


def _check_sets(like: History, stages: Stages, sizes: Sequence[int]) -> None:
    if "sender" in stages or any(Term(BASELINE) in effects for effects in stages.values()):
        raise InputError("Only the sets of hyperevents are drawn. Leave out a baseline or a sender model.")
    if not (len(like) or sizes):
        raise InputError("Say how many actors an event takes, as with sizes=[2, 3].")
    most = RiskSet(like).margins[0].max() + like.setting.undirected
    for size in sizes:
        check_whole("Each size", size, 1, most)


def _data(actors: int | Source | EventData | None, fits: list[Fit], described: dict[str, Any]) -> EventData:
    actors = fits[0].data if fits and actors is None else actors
    if actors is None:
        raise InputError("Say who can act: give `actors` a number, or a table with one row for each actor.")
    if isinstance(actors, EventData):
        if described:
            raise InputError(f"These data have been read already. Leave out {', '.join(described)}.")
        check_simulated_actors(actors.source, max(history.n_actors for history in actors.histories))
        return actors
    if fits:
        setting = fits[0].data.history.setting
        own = {"undirected": setting.undirected, "types": setting.types, "explain_type": setting.explain_type}
        described = own | {"hyperevents": setting.hyperevents, "unit": setting.clock.unit} | described
    return without_events(actors, **described)


def _effects_of(fit: Fit, data: EventData) -> dict[Term, float]:
    summary, settings = fit.summary(), fit.settings
    terms = dict(zip(fit._fitted.likelihood.terms, summary["estimate"], strict=True))
    terms |= fit._fitted.random_terms
    vocabulary = vocabulary_of(data, settings["model"], settings["half_life"], settings["window"])
    if settings["method"] == "mle" and (lost := summary.index[summary["note"] != ""]).size:
        raise InputError(f"This fit has no estimate of {', '.join(lost)}. Fit again without them, or by EBR.")
    looks_ahead = any(part.reads_the_clock for part in with_parts(terms))
    if settings["conventions"] == "remstats" and looks_ahead:
        raise InputError(
            "Under the remstats conventions recency and windows depend on the time of the event that they explain, "
            "so no history can be drawn from them. Fit again with the corrected conventions."
        )
    if vocabulary.histories[0] is not fit.data.history:  # other actors must allow these terms too
        read_formula(as_formula(terms), vocabulary)
        if vocabulary.setting.types != fit.data.history.setting.types:
            raise InputError("These data have other types than the fit. Give data with the same types.")
    return terms


def _check(data: EventData, orientation: str, effects: dict[Term, float]) -> None:
    terms = tuple(term for term in effects if term.statistic != BASELINE)
    ordinal = orientation == "receiver" and bool(terms)
    model = Model(data.histories, terms, orientation=orientation, ordinal=ordinal)
    model.check()
    if splines := without_knots(terms):
        raise InputError(
            f"There are no events yet to place the knots of {splines[0].family}. Name them, as in knots=(0, 2, 10)."
        )
    needed, work = model.step_memory(), f"This simulation of {model.n_actors:,} actors"
    refuse_beyond(needed, needed, work, "Use fewer actors or terms")


def _warn(histories: list[History], n_events: int) -> None:
    if shares := [share for share in map(collapsed_share, histories) if share is not None]:
        message = f"This history collapses: one pair has {max(shares):.0%} of its later half."
        warnings.warn(f"{message} {AFTER_COLLAPSE}", FitWarning, stacklevel=3)
    if (made := sum(map(len, histories))) < n_events:
        message = f"No pair is left at risk after {made:,} of the {n_events:,} events."
        warnings.warn(f"{message} Ask for fewer, or raise the baseline.", FitWarning, stacklevel=3)


def _as_frame(histories: list[History], terms: list[Term], data: EventData) -> pd.DataFrame:
    weights = sorted({part.weight for part in with_parts(terms) if isinstance(part.weight, str)} - {*MARKS})
    frames = [each.to_frame().join(each.amounts[weights].reset_index(drop=True)) for each in histories]
    if any(len(change_times(history, terms)) for history in histories):
        for frame, history in zip(frames, histories, strict=True):
            frame["time"] = history.setting.clock.as_written(history.time)
    events = pd.concat(frames, ignore_index=True)
    is_numbered = data.actors.index.str.fullmatch(r"0|[1-9]\d{0,17}").all()
    single = events.columns.intersection(["sender", *["receiver"] * (not data.history.setting.hyperevents)])
    return events.astype(dict.fromkeys(single, "int64")) if is_numbered else events
