"""Histories from some effects, for some data: new ones, or the observed ones continued."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from remcompanion.analysis.cost import refuse_beyond
from remcompanion.analysis.defaults import Specification
from remcompanion.analysis.estimate import Estimate
from remcompanion.data.assemble import MARKS
from remcompanion.data.history import EventData, History
from remcompanion.data.read import check_simulated_actors
from remcompanion.data.table import MAX_ROWS
from remcompanion.errors import InputError, check_choice, check_whole, warn
from remcompanion.model.model import Model
from remcompanion.model.risk import RiskSet
from remcompanion.model.sets.simulate import occasions, with_sets
from remcompanion.model.simulate import AFTER_COLLAPSE, Stages, collapsed_share, simulate_like, with_levels
from remcompanion.model.terms import BASELINE, Term, with_parts, without_knots

# The half that a fit lacks goes on as before: each choice in proportion to 1 + how often it was made.
_HABITS = {"sender": Term("outdegreeSender", scaling="log"), "receiver": Term("inertia", scaling="log")}


def effects_of(fitted: Estimate) -> dict[Term, float]:
    effects = dict(zip(fitted.likelihood.terms, fitted.estimates(), strict=True)) | fitted.random_terms
    if fitted.how.conventions == "remstats" and any(part.reads_the_clock for part in with_parts(effects)):
        raise InputError(
            "Under the remstats conventions recency and windows depend on the time of the event that they explain, "
            "so no history can be drawn from them. Fit again with the corrected conventions."
        )
    return effects


def pace_of(specification: Specification) -> np.ndarray | None:
    """The observed waits, for a fit of the order alone."""
    if not specification.model.ordinal:
        return None
    waits = np.hstack([np.diff(each.time[each.n_before_start :]) for each in specification.data.histories])
    return waits if waits.any() else np.ones(1)


def continued(
    specification: Specification, fitted: Estimate, changed: Mapping[str, float], n_events: int, seed: int
) -> pd.DataFrame:
    """A random term whose SD is changed gets new effects."""
    effects, data, orientation = {}, specification.data, specification.model.orientation
    for term, size in effects_of(fitted).items():
        effects[replace(term, effects=None) if term.name in changed else term] = changed.get(term.name, size)
    for name in changed:
        check_choice("term of this fit", name, [term.name for term in effects])
    stages = {orientation: effects}
    if orientation in _HABITS and not data.history.setting.hyperevents:
        stages = {half: {habit: 1.0} for half, habit in _HABITS.items()} | stages
    return as_frame(draw(data, stages, n_events, seed, pace_of(specification), goes_on=True), list(effects))


def draw(
    data: EventData,
    chosen: Stages,
    n_events: int,
    seed: int,
    pace: np.ndarray | None,
    sizes: Sequence[int] = (),
    goes_on: bool = False,
) -> list[History]:
    """Each history gets its share of the events. Only the new ones are returned."""
    check_whole("n_events", n_events, 1, MAX_ROWS)
    check_whole("seed", seed, 0, 2**63 - 1)
    check_simulated_actors(data.source, max(history.n_actors for history in data.histories))
    if data.history.setting.lasting:
        raise InputError("Events that last cannot be simulated. Read the events without their durations.")
    if is_of_sets := data.history.setting.hyperevents:
        _check_sets(data.history, chosen, sizes)
    rng, stages, made = np.random.default_rng(seed), dict[str, Any](), []
    for orientation in chosen if "tie" in chosen or is_of_sets else _HABITS:
        _check(data, orientation, effects := chosen.get(orientation, {}))
        stages[orientation] = with_levels(effects, data.histories, rng)
    shares = np.cumsum([0, *(max(len(history), 1) for history in data.histories)])
    for like, count in zip(data.histories, np.diff(shares * n_events // shares[-1]).tolist(), strict=True):
        if not count:
            continue
        n_kept = len(like) * goes_on
        if is_of_sets:
            history = with_sets(occasions(like, count, sizes, rng, n_kept), *next(iter(stages.items())), rng)
        else:
            history = simulate_like(like, stages, count, rng, pace, n_kept)
        made.append(history.take(np.arange(n_kept, len(history))))
    _warn(made, n_events)
    return made


def _check_sets(like: History, stages: Stages, sizes: Sequence[int]) -> None:
    if "sender" in stages or any(Term(BASELINE) in effects for effects in stages.values()):
        raise InputError("Only the sets of hyperevents are drawn. Leave out a baseline or a sender model.")
    if not (len(like) or sizes):
        raise InputError("Say how many actors an event takes, as with sizes=[2, 3].")
    most = RiskSet(like).margins[0].max() + like.setting.undirected
    for size in sizes:
        check_whole("Each size", size, 1, most)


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
        warn(f"This history collapses: one pair has {max(shares):.0%} of its later half. {AFTER_COLLAPSE}")
    if (made := sum(map(len, histories))) < n_events:
        message = f"No pair is left at risk after {made:,} of the {n_events:,} events."
        warn(f"{message} Ask for fewer, or raise the baseline.")


def as_frame(histories: list[History], terms: list[Term]) -> pd.DataFrame:
    """Like `EventData.events`, with the columns that the terms weigh by."""
    weights = sorted({part.weight for part in with_parts(terms) if isinstance(part.weight, str)} - {*MARKS})
    frames = [each.to_frame().join(each.amounts[weights].reset_index(drop=True)) for each in histories]
    return pd.concat(frames, ignore_index=True)
