"""From a user's events to a fitted model."""

import warnings
from dataclasses import replace
from typing import Any

from remcompanion.analysis import cost, settings
from remcompanion.analysis import estimate as remstimate
from remcompanion.analysis.defaults import choose_model, maximise, vocabulary_of, with_controls
from remcompanion.analysis.estimate import Estimate
from remcompanion.analysis.result import Fit
from remcompanion.analysis.settings import ALPHA, LEVEL, THRESHOLD, Cutoffs
from remcompanion.data.files import Source
from remcompanion.data.history import EventData
from remcompanion.data.read import as_event_data
from remcompanion.errors import FitWarning
from remcompanion.model.formula import Formula
from remcompanion.model.model import Model
from remcompanion.model.sampled.likelihood import Controls
from remcompanion.system import Progress


def fit(
    events: Source | EventData,
    actors: int | Source | None = None,
    terms: Formula | None = None,
    *,
    model: str = "tie",
    half_life: float | str | None = None,
    window: float | str | tuple | None = None,
    method: str = settings.METHOD,
    prior: str = settings.PRIOR,
    sampler: str = "fast",
    conventions: str = "corrected",
    ordinal: bool = False,
    controls: int | str | None = None,
    criterion: str | None = None,
    threshold: float = THRESHOLD,
    level: float = LEVEL,
    alpha: float = ALPHA,
    draws: int | None = None,
    warmup: int | None = None,
    chains: int = settings.CHAINS,
    seed: int | tuple[int, ...] = settings.SEED,
    progress: bool = True,
    **reading: Any,
) -> Fit:
    """Fit a relational event model, and select its terms.

    It raises an `InputError` for input that cannot be used, and gives a `FitWarning` for each doubt about the result.

    Args:
        events: A DataFrame or a path, with the columns `time`, `sender` and `receiver`, or the result of
            `read_events`.
        actors: A DataFrame or a path, with a row for each actor at risk and the names in a column or the index.
            A number stands for the actors 1, 2 and so on. By default, those who appear in the events.
        terms: A [formula](terms.md#formulas), such as `"inertia + psABBA * same_team"`, or a list of formulas and
            [functions](terms.md#a-statistic-of-your-own). The baseline is implied. `None` is the default set, and
            `[]` the baseline alone.
        model: `"tie"`, or one half of the actor-oriented model: `"sender"` or `"receiver"`.
        half_life: The [memory](terms.md#memory) of every count that names none, such as `25` or `"2h"`.
        window: The same as a window, such as `60` or `(15, 120)`.
        method: `"mle"`, `"abr"` or `"ebr"`.
        prior: `"horseshoe"`, `"ridge"`, `"lasso"`, `"spike-slab"` or, for ABR, `"grouped"`.
        sampler: `"fast"`, or `"nuts"` for PyMC's.
        conventions: `"corrected"` or [`"remstats"`](from-r.md#conventions).
        ordinal: Use only the order of the events.
        controls: The number of [sampled non-events](large-networks.md) for each event, in place of the whole risk
            set, or `"all"`. `None` is all up to 2,000 actors, and 20 to 100 above.
        criterion: `"mean"`, `"median"`, `"mode"` or `"interval"`; for the MLE, `"p_value"` or `"interval"`. `None`
            is the median, or the p-value.
        threshold: The smallest size that the mean, the median and the mode select.
        level: Of the intervals.
        alpha: For the p-value.
        draws: For each chain. `None` is 12,500 for ABR and 1,000 for NUTS. EBR then takes 500, and goes on until
            R-hat is at most 1.01 and the effective sample sizes are 400, or up to 10,000.
        warmup: Draws to discard from each chain. `None` is 1,000, or 50 for EBR's fast sampler.
        chains: The number of chains, which start far apart.
        seed: Fixes every draw. A tuple of numbers gives a stream of its own.
        progress: Show progress, and the expected time of a long fit, on standard error.
        reading: Any keyword of `read_events`, such as `undirected=True`.
    """
    sampler_choices: dict[str, Any] = {"prior": prior, "sampler": sampler, "chains": chains, "seed": seed}
    if method == "mle":  # which needs none of these, so its `Fit.settings` give them as None
        sampler_choices = {name: value for name, value in sampler_choices.items() if value is not None}
    how = settings.Estimation(
        method,
        conventions=conventions,
        draws=draws,
        warmup=warmup,
        actor_oriented=model != "tie",
        controls=controls,
        **sampler_choices,
    )
    criterion, cutoffs = how.checked_criterion(criterion), Cutoffs(threshold, alpha, level)
    data = as_event_data(events, actors, ordinal, reading)
    vocabulary = vocabulary_of(data, model, half_life, window)
    chosen, notes = choose_model(vocabulary, terms, conventions, ordinal or data.order_only)
    how, about_controls = with_controls(how, data.histories)
    if how.is_sampled:
        chosen = replace(chosen, controls=Controls(int(how.controls or 0), how.seed, progress=progress))
    offered, prune = chosen, terms is None
    cost.check_memory(chosen, how)
    if how.is_sampled:
        chosen.likelihood.observed  # noqa: B018  (the sample is made here, and shows its own progress)
    with Progress("Preparing (the first fit after installing compiles code)", shown=progress):
        maximising, sampling = cost.expected_seconds(chosen, how) if progress else (0, 0)
        forecast = cost.Forecast(maximising, sampling, cost.quicker_way(chosen))
    with forecast.spoken(progress):
        with Progress("Maximum likelihood", shown=progress):
            chosen, mle = maximise(chosen, prune=prune)
        if left_out := ", ".join(term.name for term in offered.terms if term not in chosen.terms):
            notes.append(
                f"Default terms left out, as weak here, and collinear or without a finite estimate: {left_out}."
            )
        notes += about_controls + _method_notes(how, chosen)
        forecast.start_sampling()
        fitted = Estimate(chosen.likelihood, how, mle, progress=progress)
        described = {"model": model, "half_life": half_life, "window": window}
        result = Fit(data, offered, criterion, cutoffs, fitted, notes, progress, described, prune)
    for problem in result.warnings:
        warnings.warn(problem, FitWarning, stacklevel=2)
    return result


def _method_notes(how: settings.Estimation, model: Model) -> list[str]:
    notes = {
        "One chain has no R-hat, and cannot show several peaks.": how.method != "mle" and how.chains == 1,
        "Under these conventions the first waiting time is 1, whatever the origin.": (
            how.conventions == "remstats" and not model.ordinal and model.histories[0].setting.start is None
        ),
        remstimate.NOTE: how.uncentred(model.ordinal),
    }
    return [note for note, applies in notes.items() if applies]
