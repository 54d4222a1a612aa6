"""From a user's events to a fitted model."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf, prod, sqrt
from typing import Any

from remcompanion.analysis import cost, memory
from remcompanion.analysis.baseline import Baseline, is_refuted
from remcompanion.analysis.defaults import Specification, default_controls
from remcompanion.analysis.estimate import Estimate
from remcompanion.analysis.mixed import MixedEstimate, estimate
from remcompanion.analysis.result import Fit
from remcompanion.analysis.selection import Rule
from remcompanion.data.files import Source
from remcompanion.data.history import EventData
from remcompanion.data.read import as_event_data, read_events
from remcompanion.data.table import MAX_EXACT_ACTORS
from remcompanion.errors import InputError, checks_keywords
from remcompanion.inference import settings
from remcompanion.inference.mle import MLE
from remcompanion.inference.priors import DEFAULT_PRIOR, PAPERS_PRIOR, SCALED
from remcompanion.inference.settings import ALPHA, LEVEL, THRESHOLD, Estimation
from remcompanion.model.formula import Formula
from remcompanion.model.model import Model
from remcompanion.model.terms import ANY_TYPE, TIE, with_parts
from remcompanion.system import Progress


@checks_keywords(read_events)
def fit(
    events: Source | EventData,
    actors: int | Source | None = None,
    terms: Formula | None = None,
    *,
    model: str = "tie",
    half_life: float | str | None = None,
    window: float | str | tuple | None = None,
    method: str | None = None,
    prior: str | None = None,
    sampler: str = "fast",
    conventions: str = "corrected",
    ordinal: bool | None = None,
    controls: int | str | None = None,
    criterion: str | None = None,
    threshold: float | None = None,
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

    What you name is obeyed, and what you leave open is [chosen for your data](defaults.md).
    It raises an `InputError` for input that cannot be used, and gives a `FitWarning` for each doubt about the result.

    Args:
        events: A DataFrame or a path, with the columns `time`, `sender` and `receiver`, or the result of
            `read_events`.
        actors: A DataFrame or a path, with a row for each actor at risk and the names in a column or the index.
            A number stands for the actors 1, 2 and so on. By default, those who appear in the events.
        terms: A [formula](terms.md#formulas), such as `"inertia + psABBA * same_team + (1|sender)"`. The
            baseline is implied. `None` is a set that suits the data, with counts as logs, and random effects.
            In Python, also a list of formulas and [functions](terms.md#a-statistic-of-your-own), in which `[]` is
            the baseline alone.
        model: `"tie"`, or one half of the actor-oriented model: `"sender"` or `"receiver"`. For events that last,
            `"end"` explains what ends them.
        half_life: The [memory](terms.md#memory) of every count that names none, such as `25` or `"2h"`.
            `"fit"` [estimates it](terms.md#how-long-is-memory).
        window: The same as a window, such as `60` or `"15,120"`. In Python, also `(15, 120)`.
        method: `"mle"` for maximum likelihood, or `"abr"` or `"ebr"` for approximate or exact Bayesian regularisation.
            `None` is ABR where its check passes, and otherwise EBR.
        prior: The shrinkage prior: `"horseshoe"`, `"ridge"`, `"lasso"`, `"spike-slab"` or, for ABR, `"grouped"`. With
            `scaled-` in front it does not depend on the terms' units. `None` is `"scaled-spike-slab"`.
        sampler: `"fast"`, or `"nuts"` for PyMC's.
        conventions: `"corrected"`, or [`"remstats"`](from-r.md#conventions) for the R packages' numbers.
        ordinal: Use only the order of the events. `None` is to do so if the waits refute a constant baseline.
            `False` is `--timed`: Use the waits as they are written, however odd.
        controls: The number of [sampled non-events](large-networks.md) for each event, in place of the whole risk
            set, or `"all"`. `None` is all up to 2,000 actors or while sets are few, and else 20 to 100.
        criterion: `"probability"`, `"interval"`, `"mean"`, `"median"` or `"mode"`; for the MLE, `"p_value"` or
            `"interval"`. `None` is the first, or the median if you give a threshold. The paper's rule is the mean.
        threshold: The smallest size that the mean, the median and the mode select. `None` is 0.1.
        level: The level of the intervals.
        alpha: The cutoff for the p-value.
        draws: For each chain. `None` is 12,500 for ABR and 1,000 for NUTS. EBR then takes 500, and goes on until
            R-hat is at most 1.01 and the effective sample sizes are 400, or up to 10,000.
        warmup: Draws to discard from each chain. `None` is 1,000, or 50 for EBR's fast sampler.
        chains: The number of chains, which start far apart.
        seed: Fixes every draw. In Python, a tuple of numbers gives a stream of its own.
        progress: Show progress, and the expected time of a long fit, on standard error.
        reading: Any keyword of `read_events`, such as `undirected=True`.
    """
    is_open = conventions != "remstats"  # which keep the R packages' ways
    usual = PAPERS_PRIOR if not is_open else SCALED + PAPERS_PRIOR if sampler == "nuts" else DEFAULT_PRIOR
    sampling: dict[str, Any] = {"prior": prior or usual, "sampler": sampler, "chains": chains, "seed": seed}
    if method == "mle":  # which needs none of these, so its `Fit.settings` give them as None
        sampling = {name: value for name, value in sampling.items() if value is not None}
    sampling |= {"draws": draws, "warmup": warmup, "controls": controls}
    how = Estimation(method or "abr", conventions=conventions, **sampling)
    criterion = how.checked_criterion(criterion, has_threshold=threshold is not None)
    threshold = THRESHOLD if threshold is None else threshold
    rule = Rule(threshold, alpha, level, criterion=criterion, has_spike=how.shrinkage.has_spike)

    data = as_event_data(events, actors, ordinal, reading)
    if fits_half_life := half_life == memory.FIT:
        half_life = sqrt(prod(memory.half_lives(data)))
    described = model, half_life, window, conventions, ordinal or data.order_only
    asked = Specification(data, terms, *described, how=how, fits_half_life=fits_half_life)
    is_half = model != "tie" or asked.model.is_of_sets
    how = replace(how, has_random=bool(asked.model.random), actor_oriented=is_half)
    how = replace(how, controls=controls or default_controls(asked.model))
    asked = used = replace(asked, sample=(how.controls, how.seed, progress)) if how.is_sampled else asked

    notes, doubts = list[str](), list[str]()
    with cost.forecast(asked.model, how, progress, fits_half_life):
        with Progress("Maximum likelihood", shown=progress):
            kept, mle = memory.maximum(asked)
            if is_open and ordinal is None and not data.timed and is_refuted(kept, mle):
                used = _by_order(asked, how, notes, doubts)
            if used is not asked:
                kept.forget_likelihood()
                kept, mle = memory.maximum(used)
        if is_open and method is None and "ebr" in how.shrinkage.twins:
            fitted = _abr_or_ebr(kept, mle, how, progress, notes)
        else:
            fitted = estimate(kept, mle, how, progress)
        baseline = None if used is asked else Baseline(kept, fitted)
        used = replace(used, half_life=mle.half_life.estimate) if mle.half_life else used
        return Fit(used, fitted, rule, [*notes, *_notes(used, fitted, controls)], doubts, baseline)


def _by_order(timed: Specification, how: Estimation, notes: list[str], doubts: list[str]) -> Specification:
    """The same without the waits, unless a term needs them."""
    cause = "The waits refute a constant baseline, as nights or bursts do"
    try:
        cost.check_memory((other := replace(timed, ordinal=True)).model, how)
    except InputError as error:
        doubts.append(f"{cause}, so intervals may be too narrow. The order alone will not do: {error}")
        return timed
    notes.append(f"{cause}, so only the order of the events is modelled. The baseline is an average.")
    return other


def _abr_or_ebr(model: Model, mle: MLE, how: Estimation, progress: bool, notes: list[str]) -> Estimate:
    if mle.separated.any():
        notes.append("The method is EBR, as ABR needs a finite maximum.")
        return estimate(model, mle, replace(how, method="ebr"), progress)
    if failure := (fitted := estimate(model, mle, how, progress)).failure:
        notes.append(f"The method is EBR, as ABR failed its check: {failure}.")
    return fitted.by(replace(how, method="ebr")) if failure else fitted


def _notes(specification: Specification, fitted: Estimate, controls_given: int | str | None) -> Iterator[str]:
    """What the defaults did, what the model leaves unused, and what the method cannot give."""
    model, how, history = specification.model, fitted.how, specification.data.history
    setting, parts = history.setting, with_parts([*model.terms, *model.random])
    yield from specification.formula[1]
    if isinstance(fitted, MixedEstimate):
        yield from fitted.notes()
    if not any(part.is_count or part.function for part in parts):
        if specification.vocabulary.memory:
            yield "No term is a count, so the half-life or window has no effect."
        if history.weight is not None:
            yield "No term is a count, so the weights have no effect."
    has_types = setting.explain_type or any(part.type != ANY_TYPE or part.function for part in parts)
    if setting.types and not has_types:
        yield "No term tells the types apart. Write one such as inertia(type=...), or add --explain-type."
    if (profile := fitted.mle.half_life) and not profile.has_effect:
        yield "The counts have no clear effect, so these data cannot tell their half-life."
    elif profile and profile.summary(LEVEL)["upper"] == inf:
        yield "The half-life has no upper limit: these data do not show that old events fade."
    if any(part.unique and part.half_life < inf for part in parts):
        yield "A half-life has no effect with unique=True, as a faded event still makes a path. Use a window."
    if setting.pairs is not None and all(part.statistic != TIE for part in parts):
        yield "No term uses the dyad file."
    if pruned := ", ".join(term.name for term in model.terms if term.name not in fitted.likelihood.names):
        yield f"Default terms left out, as weak here, and collinear or without a finite estimate: {pruned}."
    if how.is_sampled and controls_given is None:
        cause = "Where sets are so many" if model.is_of_sets else f"Above {MAX_EXACT_ACTORS:,} actors"
        yield f"{cause} the non-events are sampled by default, here as with --controls {how.controls}."
    if how.is_sampled:
        yield "The intervals allow for the sample of controls. The likelihood, AIC and BIC are the sample's."
    if how.method != "mle" and how.chains == 1:
        yield "One chain has no R-hat, and cannot show several peaks."
    if how.conventions == "remstats" and not model.ordinal and setting.start is None:
        yield "Under these conventions the first waiting time is 1, whatever the origin."
    if how.uncentred(model.ordinal) and not model.random:
        yield (
            "Under these conventions an order-only fit has remstimate's standard errors, which are too small. "
            "The corrected conventions give the right ones."
        )
