"""What coefficients predict: the curve of a spline, and events, seen or unseen, by top-q% hits and the log score."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from remcompanion.analysis.defaults import Specification, default_controls
from remcompanion.analysis.estimate import Estimate
from remcompanion.analysis.memory import maximum
from remcompanion.analysis.mixed import estimate
from remcompanion.data.history import EventData
from remcompanion.errors import InputError
from remcompanion.inference.settings import SEED
from remcompanion.model.formula import as_formula
from remcompanion.model.likelihood import Likelihood
from remcompanion.model.terms import BASELINE, Term, spline_basis, with_parts

TOPS = (20, 10, 5)
_CURVE_POINTS, _CURVE_DRAWS = 101, 4000


def hit_counts(
    likelihood: Likelihood, vectors: Mapping[Any, Any], tops: Sequence[float] = TOPS, ties_miss: bool = False
) -> pd.DataFrame:
    """For each named coefficient vector, how many of the likelihood's events were among the top q% of dyads.

    A hit has a rate strictly above the (1 − q/100) quantile of the rates at its time. Where dyads have the same
    rate, an event counts for its chance of a hit if they are put in random order. With `ties_miss`, the paper's rule,
    it comes last among them. For held-out events, pass the likelihood's `tail`. The columns are `top20` and so on.
    """
    if not all(0 < top < 100 for top in tops):
        raise InputError(f"Each top percentage must lie between 0 and 100, such as 5, not {list(tops)}.")
    distinct, which = np.unique(np.array(list(vectors.values()), float), axis=0, return_inverse=True)
    below, at_most = likelihood.ranks(distinct)[:, which]
    counts = {}
    for top in tops:
        # The quantile lies at or just above this rank, so a hit beats more dyads than that.
        rank = (likelihood.n_at_risk - 1) * (100 - top) // 100
        hits = below > rank if ties_miss else ((at_most - 1 - rank) / (at_most - below).clip(1)).clip(0, 1)
        counts[f"top{top:g}"] = hits.sum(axis=1)
    return pd.DataFrame(counts, index=pd.Index(list(vectors)))


def log_score(likelihood: Likelihood, beta: np.ndarray | pd.Series) -> float:
    """The log-likelihood per event. Unlike a hit rate it also judges when events happen."""
    return likelihood.log_likelihood(np.array(beta, float))[0] / likelihood.n_events


def hold_out(specification: Specification, own: Estimate, share: float) -> tuple[Estimate, Likelihood]:
    """The fit to the first events, and the likelihood of the rest. Tied events stay together.

    It starts again from the specification, so that only the first events prune the terms, place knots and
    choose a half-life.
    """
    n_events = own.likelihood.n_events
    n_training = n_events - own.likelihood.tail(n_events - max(1, round(share * n_events))).n_events
    if not n_training:
        raise InputError(f"A holdout of {share:g} leaves no events to fit. Hold out a smaller share.")
    try:
        model, mle = maximum(specification, n_training)
    except InputError as error:
        raise InputError(f"Without the held-out events: {error} Or hold out a smaller share.") from None
    return estimate(model, mle, own.how, own.progress), model.whole.tail(n_training)


def likelihood_of(test: EventData, specification: Specification, fitted: Likelihood) -> Likelihood:
    """The fitted model for other events, on their whole risk set. Its splines keep their knots.

    Sets are sampled where they are too many.
    """
    own, terms = specification.data, [term for term in fitted.terms if term.name != BASELINE]
    if not isinstance(test, EventData):
        raise InputError("Read the test events with read_events first, with the same actors as the fit's.")
    if test.order_only and not fitted.ordinal:
        raise InputError("The test events have no times, which this model needs. Fit with ordinal=True.")
    every = [*terms, *specification.model.random]
    has_a_unit = any(part.reads_the_clock or part.half_life < np.inf for part in with_parts(every))
    ours, theirs = (_kind(data, has_a_unit or not fitted.ordinal) for data in (own, test))
    if differing := [f"{key} {theirs[key]}, not {ours[key]}" for key in ours if ours[key] != theirs[key]]:
        raise InputError(
            f"The test events were read as another kind of data than the fit's: {'; '.join(differing)}. Give "
            "read_events the fit's options."
        )
    if own.actor_table and not test.actor_table and set(own.actors.index) != set(test.actors.index):
        raise InputError(
            "The test events were read without the fit's list of actors, so other pairs are at risk. Give "
            "read_events the actors too."
        )
    model = replace(specification, data=test, terms=as_formula(every), sample=None).model
    if model.is_of_sets and (controls := default_controls(model)):
        model = model.sampled(*specification.sample or (controls, SEED, False))
    return replace(model, terms=tuple(map(_with_knots_of, model.terms, terms))).likelihood


def _kind(data: EventData, is_timed: bool) -> dict[str, Any]:
    """Where this differs, the same names stand for other statistics, or among other candidates."""
    setting, named = data.history.setting, data.columns | data.options
    columns = ("weight", "type", "enter", "leave")
    return {
        "time_unit is": repr(data.time_unit) if is_timed else None,
        "undirected is": setting.undirected,
        "hyperevents is": setting.hyperevents,
        "a duration is": "given" if setting.lasting else "left out",
        "risk_set is": repr(data.options.get("risk_set", "all")),
        "explain_type is": setting.explain_type,
        "the types to explain are": setting.types * setting.explain_type,
        **{f"{column} is": "left out" if named.get(column) is None else "given" for column in columns},
    }


def _with_knots_of(term: Term, own: Term) -> Term:
    return replace(term, knots=own.knots, parts=tuple(map(_with_knots_of, term.parts, own.parts)))


def curve(fitted: Estimate, spline: Term, level: float) -> pd.DataFrame:
    """The effect on the log rate of the spline that has this column, from its first knot to its last."""
    terms, knots = fitted.likelihood.terms, spline.knots
    places = [place for place, term in enumerate(terms) if term.family == spline.family]
    values = np.union1d(np.linspace(knots[0], knots[-1], _CURVE_POINTS), knots)
    basis = spline_basis(knots, values)[[terms[place].level for place in places]]
    if fitted.draws is None:
        centre = fitted.reported.estimate[places] @ basis
        variance = ((fitted.reported.covariance[np.ix_(places, places)] @ basis) * basis).sum(axis=0)
        lower, upper = centre + np.outer([-1, 1], ndtri((1 + level) / 2) * np.sqrt(variance.clip(0)))
    else:
        draws = fitted.draws[:, :, places].reshape(-1, len(places))
        centre, some = draws.mean(axis=0) @ basis, draws[:: max(1, len(draws) // _CURVE_DRAWS)]
        lower, upper = np.quantile(some @ basis, [(1 - level) / 2, (1 + level) / 2], axis=0)
    table = {"spline": spline.family, "value": values, "estimate": centre, "lower": lower, "upper": upper}
    return pd.DataFrame(table).assign(knot=np.isin(values, knots))
