"""How well coefficients predict events: top-q% hits, and the log-likelihood of held-out events.

How well a user's model predicts its own events, and events that it has not seen.

One model under several methods, side by side.
"""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from remcompanion import options as kinds
from remcompanion.analysis.defaults import choose_model, maximise, vocabulary_of
from remcompanion.analysis.estimate import Estimate
from remcompanion.analysis.selection import sparse_coefficients
from remcompanion.analysis.settings import PRIORS, Estimation
from remcompanion.data.history import EventData
from remcompanion.errors import FitWarning, InputError, check_choice
from remcompanion.model.formula import as_formula
from remcompanion.model.model import Likelihood, Model
from remcompanion.model.terms import BASELINE, Term, with_parts

TOPS = (20, 10, 5)


def hit_counts(
    design: Likelihood,
    vectors: Mapping[str, np.ndarray],
    tops: Sequence[float] = TOPS,
    ties_miss: bool = False,
) -> pd.DataFrame:
    """For each named coefficient vector, how many of the design's events were among the top q% of dyads.

    A hit has a rate strictly above the (1 − q/100) quantile of the rates at its time. Where dyads have the same
    rate, an event counts for its chance of a hit if they are put in random order. With `ties_miss`, the paper's rule,
    it comes last among them. For held-out events, pass the design's `tail`. The columns are `top20` and so on.
    """
    if not all(0 < top < 100 for top in tops):
        raise InputError(f"Each top percentage must lie between 0 and 100, such as 5, not {list(tops)}.")
    distinct, which = np.unique(np.array(list(vectors.values()), float), axis=0, return_inverse=True)
    below, at_most = design.ranks(distinct)[:, which]
    counts = {}
    for top in tops:
        # The quantile lies at or just above this rank, so a hit beats more dyads than that.
        rank = (design.n_at_risk - 1) * (100 - top) // 100
        hits = below > rank if ties_miss else ((at_most - 1 - rank) / (at_most - below).clip(1)).clip(0, 1)
        counts[f"top{top:g}"] = hits.sum(axis=1)
    return pd.DataFrame(counts, index=list(vectors))


def hit_rates(
    design: Likelihood,
    vectors: Mapping[str, np.ndarray],
    tops: Sequence[float] = TOPS,
    ties_miss: bool = False,
) -> pd.DataFrame:
    return hit_counts(design, vectors, tops, ties_miss) / design.n_events


def log_score(design: Likelihood, beta: np.ndarray) -> float:
    """The log-likelihood per event. Unlike a hit rate it also judges when events happen."""
    return design.log_likelihood(beta)[0] / design.n_events


def split(
    offered: Model, prune: bool, own: Estimate, holdout: float, progress: bool
) -> tuple[Estimate, Likelihood]:
    """The fit to the first events, and the design that scores the rest. Tied events stay together.

    It starts again from the terms that were `offered`, so that only the first events prune them and place knots.
    """
    n_events = own.likelihood.n_events
    n_training = n_events - own.likelihood.tail(n_events - max(1, round(holdout * n_events))).n_events
    if not n_training:
        raise InputError(f"A holdout of {holdout:g} leaves no events to fit. Hold out a smaller share.")
    try:
        model, mle = maximise(offered.trained_on(n_training), prune)
    except InputError as error:
        raise InputError(f"Without the held-out events: {error} Or hold out a smaller share.") from None
    fitted = Estimate(model.likelihood, own.how, mle, progress=progress)
    for problem in fitted.problems:
        warnings.warn(f"Without the held-out events: {problem}", FitWarning, stacklevel=3)
    return fitted, model.whole.tail(n_training)


def predictive_scores(
    summary: pd.DataFrame, scored: Likelihood, tops: Sequence[float], ties_miss: bool
) -> pd.DataFrame:
    """A row for the full model, and one for the sparse model, whose unselected terms are 0."""
    vectors = {
        "full": summary["estimate"].to_numpy(copy=True),
        "sparse": sparse_coefficients(summary["estimate"], summary["selected"]),
    }
    scores = [log_score(scored, beta) for beta in vectors.values()]
    return hit_rates(scored, vectors, tops, ties_miss).assign(log_score=scores, events=scored.n_events)


MODELS = ("mle", "abr_hs", "abr_ridge")
_ABR = [Estimation("abr", prior).estimator for prior in PRIORS]
_KNOWN = ["mle", *_ABR, *(model.replace("abr", "ebr") for model in _ABR if model != "abr_grouped")]
_COLUMNS = ["estimate", "se", "lower", "upper", "p_value", "median"]


def estimates(own: Estimate, models: Sequence[str], draws: int | None, progress: bool) -> Iterator[Estimate]:
    """All share the likelihood and its maximum, and so any sampled controls."""
    models = kinds.several(kinds.text)("models", models)
    for model in models:
        check_choice("model", model, _KNOWN)
    for model in models:
        if model == own.how.estimator and (draws is None or model == "mle"):
            yield own
            continue
        named = Estimation.of_estimator(model)
        how = replace(
            own.how, method=named.method, prior=named.prior, sampler="fast", draws=draws, warmup=None
        )
        yield Estimate(own.likelihood, how, own.mle, progress=progress)


def rows(fitted: Estimate, level: float, test: Likelihood | None) -> pd.DataFrame:
    table = fitted.table(level, fitted.how.equal_tailed)
    shown = table.reindex(columns=_COLUMNS)
    shown["p_value"] = shown["p_value"].where(table["note"] == "")
    if test is not None:
        shown["log_score"] = log_score(test, table["estimate"].to_numpy(copy=True))
    shown = shown.reset_index()
    shown.insert(0, "model", fitted.how.estimator)
    return shown


def design_on(test: EventData, own: EventData, fitted: Estimate, described: Mapping[str, Any]) -> Likelihood:
    """The fit's model for other events. Its splines keep their knots."""
    if not isinstance(test, EventData):
        raise InputError("Read the test events with read_events first, with the same actors as the fit's.")
    ordinal = fitted.likelihood.ordinal
    if test.order_only and not ordinal:
        raise InputError("The test events have no times, which this model needs. Fit with ordinal=True.")
    terms = [term for term in fitted.likelihood.terms if term.name != BASELINE]
    if test.time_unit != own.time_unit and (not ordinal or any(map(_has_a_unit_of_time, with_parts(terms)))):
        raise InputError(
            f"The test events have another time unit than the fit's. Read them with time_unit={own.time_unit!r}."
        )
    _check_same_kind(test, own)
    vocabulary = vocabulary_of(test, *described.values())
    model = choose_model(vocabulary, as_formula(terms), fitted.how.conventions, ordinal)[0]
    return replace(model, terms=tuple(map(_with_knots_of, model.terms, terms))).likelihood


def _has_a_unit_of_time(term: Term) -> bool:
    has_memory = term.half_life < np.inf or term.window != (0, np.inf)
    return has_memory or term.statistic.startswith("recency")


def _check_same_kind(test: EventData, own: EventData) -> None:
    """Under another reading, the same names would stand for other statistics, or among other candidates."""
    ours, theirs = _kind(own), _kind(test)
    if differing := [
        f"{what} {theirs[what]}, not {ours[what]}" for what in ours if ours[what] != theirs[what]
    ]:
        raise InputError(
            f"The test events were read as another kind of data than the fit's: {'; '.join(differing)}. Give "
            "read_events the same options for both."
        )
    if own.actor_table and not test.actor_table and set(own.actors.index) != set(test.actors.index):
        raise InputError(
            "The test events were read without the fit's list of actors, so other pairs are at risk. Give "
            "read_events the actors too."
        )


def _kind(data: EventData) -> dict[str, Any]:
    setting, named = data.history.setting, data.columns | data.options
    return {
        "undirected is": setting.undirected,
        "risk_set is": repr(data.options.get("risk_set", "all")),
        "explain_type is": setting.explain_type,
        "the types to explain are": setting.types * setting.explain_type,
        **{
            f"{option} is": "left out" if named.get(option) is None else "given"
            for option in ("weight", "type", "enter", "leave")
        },
    }


def _with_knots_of(term: Term, own: Term) -> Term:
    return replace(term, knots=own.knots, parts=tuple(map(_with_knots_of, term.parts, own.parts)))
