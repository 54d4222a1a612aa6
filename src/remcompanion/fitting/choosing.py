"""A user's model: the terms asked for, checked against the data, or else the default ones that the data support."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from remcompanion.errors import InputError, check_choice
from remcompanion.events.reading import EventData
from remcompanion.fitting.defaults import default_terms
from remcompanion.fitting.settings import MODELS
from remcompanion.inference.collinearity import scaled_inverse, variance_inflation
from remcompanion.inference.mle import MLE, fit_mle
from remcompanion.model.engines import Likelihood, Model
from remcompanion.model.formula import Formula, read_formula
from remcompanion.model.jit import single_threaded_blas
from remcompanion.model.terms import ALL_COUNTS, ANY_TYPE, BASELINE, FUNCTION, TIE, with_parts
from remcompanion.model.timeline import CONVENTIONS
from remcompanion.model.vocabulary import Vocabulary, read_memory

LARGEST_INFLATION = 30
# Score statistics. For a pattern that never occurs, one is about the number of times that it should have.
# A collinear term needs more, as the terms that stay speak for it.
STRONG, STRONG_IF_COLLINEAR = 6, 25


def vocabulary_of(data: EventData, kind: str, half_life: Any, window: Any) -> Vocabulary:
    check_choice("model", kind, MODELS)
    if kind != "tie" and data.history.setting.undirected:
        raise InputError("Undirected events have no sender or receiver to model. Use --model tie.")
    memory = read_memory(data.history.setting, half_life, window)
    return Vocabulary(data.histories, kind, memory, data.actor_table, data.dyad_table)


def choose_model(
    vocabulary: Vocabulary, terms: Formula | None, conventions: str, ordinal: bool
) -> tuple[Model, list[str]]:
    """With notes on what the model leaves unused."""
    check_choice("conventions", conventions, CONVENTIONS)
    formula, notes = default_terms(vocabulary) if terms is None else (terms, [])
    parsed, kind = read_formula(formula, vocabulary), vocabulary.model
    model = Model(vocabulary.histories, parsed, CONVENTIONS[conventions], kind, ordinal or kind == "receiver")
    model.check()
    return model, notes + _unused(vocabulary, model)


def _unused(vocabulary: Vocabulary, model: Model) -> list[str]:
    parts, setting = with_parts(model.terms), vocabulary.setting
    has_counts = any(part.statistic in (*ALL_COUNTS, FUNCTION) for part in parts)
    has_types = setting.explain_type or any(part.type != ANY_TYPE or part.function for part in parts)
    notes = {
        "No term is a count, so the half-life or window has no effect.": vocabulary.memory and not has_counts,
        "No term is a count, so the weights have no effect.": model.histories[0].weight is not None
        and not has_counts,
        "No term tells the types apart. Write one such as inertia(type=...), or add --explain-type.": (
            setting.types and not has_types
        ),
        "A half-life has no effect with unique=True, as a faded event still makes a path. Use a window.": any(
            part.unique and part.half_life < np.inf for part in parts
        ),
        "No term uses the dyad file.": setting.pairs is not None
        and all(part.statistic != TIE for part in parts),
    }
    return [note for note, applies in notes.items() if applies]


def maximise(model: Model, prune: bool) -> tuple[Model, MLE]:
    """The MLE. With `prune`, terms that these data cannot support are left out, unless they clearly matter."""
    if not prune:
        return model, fit_mle(model.likelihood, warn=False)
    strong: list[str] = []
    while True:
        pruned, mle = _pruned(model, strong)
        if pruned is model or not (more := [name for name in _missed(model, mle) if name not in strong]):
            return pruned, mle
        strong += more


def _pruned(model: Model, strong: list[str]) -> tuple[Model, MLE]:
    unusable = [name for name in never_observed(model.likelihood) if name not in strong]
    while True:
        if unusable:
            model.forget_design()  # the caller still has it, and it must not take up memory beside the next
            model = replace(model, terms=tuple(term for term in model.terms if term.name not in unusable))
            if not model.columns:
                raise InputError("These events are too few for any default term. Name some with --terms.")
        mle = fit_mle(model.likelihood, warn=False)
        if not (unusable := redundant_terms(mle, strong)):
            return model, mle


def _missed(whole: Model, mle: MLE) -> list[str]:
    """The terms that `mle` lacks and that Rao's score test finds. It needs no estimate of them, finite or not."""
    design = whole.likelihood
    kept = np.isin(design.names, mle.names)
    beta = np.zeros(len(kept))
    beta[kept] = mle.estimate
    with single_threaded_blas():
        score, information = design.log_likelihood(beta)[1], design.information(beta)
    whole.forget_design()
    projection = scaled_inverse(information, kept) @ information
    own = np.diag(information) - (information * projection).sum(axis=0)
    is_new = ~kept & (own > 1e-6 * np.diag(information).clip(1e-3))
    needed = np.where(LARGEST_INFLATION * own < np.diag(information), STRONG_IF_COLLINEAR, STRONG)
    return np.array(design.names)[is_new & ((score - score @ projection) ** 2 > needed * own)].tolist()


def never_observed(design: Likelihood) -> list[str]:
    """Indicators and ranks that are 0 at every event. Newton's method would chase each to minus infinity."""
    return [
        term.name
        for term, total in zip(design.terms, design.observed, strict=True)
        if not term.standardised and abs(total) < 1e-9
    ]


def redundant_terms(mle: MLE, strong: Collection[str] = ()) -> list[str]:
    """Terms with no usable estimate, and as many more, last first, as leave no large variance inflation.

    Of the `strong` ones, only exact copies of other terms are among them.
    """
    names = np.array(mle.names)
    kept, stays = ~(mle.aliased | mle.divergent) | (names == BASELINE), np.isin(names, list(strong))
    while kept.any():
        inflation = variance_inflation(mle.information[np.ix_(kept, kept)], names[kept].tolist())
        inflated = inflation.index[(inflation > LARGEST_INFLATION) & ~inflation.index.isin(strong)]
        if inflated.empty:
            break
        kept &= names != inflated[-1]
    return names[~kept & (mle.aliased | ~stays)].tolist()
