"""From a user's events to a fitted model."""

import warnings
from collections.abc import Iterable
from functools import partial

from remcompanion.errors import FitWarning, InputError
from remcompanion.events.files import Source
from remcompanion.events.reading import EventData, read_events
from remcompanion.fitting import cost, remstimate, settings
from remcompanion.fitting.choosing import checked_terms, never_observed, redundant_terms, unused_attributes
from remcompanion.fitting.estimation import estimate, sampling_for
from remcompanion.fitting.result import Fit
from remcompanion.inference.mle import MLE, fit_mle
from remcompanion.model.design import Design
from remcompanion.model.timeline import CONVENTIONS


def fit(
    events: Source | EventData,
    actors: Source | None = None,
    terms: str | Iterable[str] | None = None,
    *,
    method: str = settings.METHOD,
    prior: str = settings.PRIOR,
    sampler: str = "fast",
    conventions: str = "corrected",
    ordinal: bool = False,
    criterion: str | None = None,
    threshold: float = settings.THRESHOLD,
    level: float = settings.LEVEL,
    alpha: float = settings.ALPHA,
    draws: int | None = None,
    warmup: int | None = None,
    chains: int = settings.CHAINS,
    seed: int = settings.SEED,
    progress: bool = True,
) -> Fit:
    """Fit a relational event model, and select its terms.

    `events` and `actors` are DataFrames or files. For other column names or time settings, pass the result of
    `read_events` as `events`. `terms` lists names such as "inertia" and "same_team"; the baseline is implied.
    The other arguments do what the `remcompanion fit` flags of the same names do.

    Raises InputError for input that cannot be used, and issues a FitWarning for each doubt about the result.
    """
    how = settings.Estimation(method, prior, sampler, conventions, draws, warmup, chains, seed)
    rule = settings.Rule(criterion or settings.default_criterion(method), threshold, level, alpha)
    rule.check(method)
    data = _event_data(events, actors, ordinal)
    names, sampling = checked_terms(terms, data), sampling_for(how, progress)
    cost.check_memory(data.history, names, sampling)
    make = partial(Design, conventions=CONVENTIONS[conventions], ordinal=ordinal or data.order_only)
    if progress:
        with cost.running_clock("Preparing (the first fit after installing compiles code)", progress):
            seconds = cost.expected_seconds(data.history, partial(make, terms=names), how, sampling)
        cost.announce(seconds)
    with cost.running_clock("Maximum likelihood", progress):
        design, mle, kept = _maximise(partial(make, data.history), names, prune=terms is None)
    notes = _default_term_notes(data, names, kept) if terms is None else []
    notes += _method_notes(how, design.ordinal)
    result = Fit(data, kept, how, rule, estimate(design, mle, how, progress), notes, progress)
    for problem in result.warnings:
        warnings.warn(problem, FitWarning, stacklevel=2)
    return result


def _event_data(events: Source | EventData, actors: Source | None, ordinal: bool) -> EventData:
    if not isinstance(events, EventData):
        return read_events(events, actors, ordinal=ordinal)
    if actors is not None:
        raise InputError("These events have been read already. Pass the actors to read_events, not to fit.")
    return events


def _maximise(design_for: partial[Design], names: list[str], prune: bool) -> tuple[Design, MLE, list[str]]:
    """The MLE. With `prune`, terms that these data cannot support are left out until none remains."""
    design = design_for(names)
    unusable = never_observed(design) if prune else []
    while True:
        if unusable:
            names = [name for name in names if name not in unusable]
            if design.ordinal and not names:
                raise InputError("These events are too few for any default term. Name some with --terms.")
            design = design_for(names)
        mle = fit_mle(design, warn=False)
        if not (unusable := redundant_terms(mle) if prune else []):
            return design, mle, names


def _method_notes(how: settings.Estimation, ordinal: bool) -> list[str]:
    notes = {
        "One chain has no R-hat, and cannot show several peaks.": how.method != "mle" and how.chains == 1,
        "Under these conventions the first waiting time is 1, whatever the origin.": (
            how.conventions == "remstats" and not ordinal
        ),
        remstimate.NOTE: how.uncentred(ordinal),
    }
    return [note for note, applies in notes.items() if applies]


def _default_term_notes(data: EventData, offered: list[str], kept: list[str]) -> list[str]:
    notes = [f"No default terms for {name!r}. {reason}" for name, reason in unused_attributes(data).items()]
    if left_out := ", ".join(name for name in offered if name not in kept):
        notes.append(f"Default terms left out, as collinear or without a finite estimate here: {left_out}.")
    return notes
