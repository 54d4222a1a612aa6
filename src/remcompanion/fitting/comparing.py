"""One model under several methods, side by side."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from remcompanion import kinds
from remcompanion.errors import InputError, check_choice
from remcompanion.evaluation.prediction import log_score
from remcompanion.events.reading import EventData
from remcompanion.fitting.choosing import choose_model, vocabulary_of
from remcompanion.fitting.estimation import Estimate
from remcompanion.fitting.settings import PRIORS, Estimation
from remcompanion.model.engines import Likelihood
from remcompanion.model.formula import as_formula
from remcompanion.model.terms import BASELINE, Term, with_parts

MODELS = ("mle", "abr_hs", "abr_ridge")
_ABR = [Estimation("abr", prior).model for prior in PRIORS]
_KNOWN = ["mle", *_ABR, *(model.replace("abr", "ebr") for model in _ABR if model != "abr_grouped")]
_COLUMNS = ["estimate", "se", "lower", "upper", "p_value", "median"]


def estimates(own: Estimate, models: Sequence[str], draws: int | None, progress: bool) -> Iterator[Estimate]:
    """All share the likelihood and its maximum, and so any sampled controls."""
    models = kinds.several(kinds.text)("models", models)
    for model in models:
        check_choice("model", model, _KNOWN)
    for model in models:
        if model == own.how.model and (draws is None or model == "mle"):
            yield own
            continue
        named = Estimation.of_model(model)
        how = replace(
            own.how, method=named.method, prior=named.prior, sampler="fast", draws=draws, warmup=None
        )
        yield Estimate(own.design, how, own.mle, progress=progress)


def rows(fitted: Estimate, level: float, test: Likelihood | None) -> pd.DataFrame:
    table = fitted.table(level, fitted.how.equal_tailed)
    shown = table.reindex(columns=_COLUMNS)
    shown["p_value"] = shown["p_value"].where(table["note"] == "")
    if test is not None:
        shown["log_score"] = log_score(test, table["estimate"].to_numpy(copy=True))
    shown = shown.reset_index()
    shown.insert(0, "model", fitted.how.model)
    return shown


def design_on(test: EventData, own: EventData, fitted: Estimate, described: Mapping[str, Any]) -> Likelihood:
    """The fit's model for other events. Its splines keep their knots."""
    if not isinstance(test, EventData):
        raise InputError("Read the test events with read_events first, with the same actors as the fit's.")
    ordinal = fitted.design.ordinal
    if test.order_only and not ordinal:
        raise InputError("The test events have no times, which this model needs. Fit with ordinal=True.")
    terms = [term for term in fitted.design.terms if term.name != BASELINE]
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
