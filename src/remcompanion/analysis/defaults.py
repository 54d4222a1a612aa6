"""When a fit samples its controls unasked, and what it says about a sample.

The terms that a model has when the user names none.

A user's model: the terms asked for, checked against the data, or else the default ones that the data support.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from remcompanion.analysis.settings import MODELS, Estimation
from remcompanion.data.attributes import Listing, is_indicator
from remcompanion.data.columns import words_of
from remcompanion.data.history import EventData, History
from remcompanion.data.table import MAX_EXACT_ACTORS
from remcompanion.errors import InputError, check_choice
from remcompanion.inference.collinearity import scaled_inverse, variance_inflation
from remcompanion.inference.mle import MLE, fit_mle
from remcompanion.model.formula import Formula, read_formula
from remcompanion.model.jit import single_threaded_blas
from remcompanion.model.model import Likelihood, Model
from remcompanion.model.risk import CONVENTIONS
from remcompanion.model.terms import (
    ALL_COUNTS,
    ANY_TYPE,
    BASELINE,
    FOUR_CYCLE,
    FUNCTION,
    OF_THE_SENDER,
    TIE,
    TYPE,
    objection,
    with_parts,
)
from remcompanion.model.vocabulary import Vocabulary, is_numeric, read_memory

USUAL_CONTROLS, _FEWEST_CONTROLS = 100, 20
_USUAL_ROWS = 10_000_000


def is_large(histories: Sequence[History]) -> bool:
    """A name that is in both modes counts once."""
    return any(history.actors.index.nunique() > MAX_EXACT_ACTORS for history in histories)


def with_controls(how: Estimation, histories: Sequence[History]) -> tuple[Estimation, list[str]]:
    """The number of controls, if the network calls for them, and notes on any."""
    notes = []
    if how.controls is None and is_large(histories):
        count = min(max(_USUAL_ROWS // sum(map(len, histories)), _FEWEST_CONTROLS), USUAL_CONTROLS)
        how = replace(how, controls=count)
        notes.append(
            f"Above {MAX_EXACT_ACTORS:,} actors the non-events are sampled by default, here as with --controls {count}."
        )
    if how.is_sampled:
        notes.append(
            "The likelihood, AIC and BIC are those of the sampled controls. Where the model fits poorly, the estimates "
            "can lie many standard errors from the exact ones: see whether they hold with more --controls."
        )
    return how, notes


# No total degrees and not every shift, which are sums of the others. No recency: it depends on the time unit.
DEFAULT_ENDOGENOUS = (
    *("inertia", "reciprocity", "indegreeSender", "outdegreeSender", "indegreeReceiver", "outdegreeReceiver"),
    *("otp", "itp", "psABBA", "psABBY", "psABXA", "psABAY", "rrankSend", "rrankReceive"),
)
_UNDIRECTED = ("inertia", "degreeMin", "degreeMax", "sp", "psABAB", "psABAY")
_TWO_MODES = ("inertia", "outdegreeSender", "indegreeReceiver", FOUR_CYCLE, "psABAY", "psABXB", "rrankSend")
_SENDERS = ("indegreeSender", "outdegreeSender", "psABA", "psABB")
_MOST_DUMMIES = 10
# Of a column's name, with a space between its words. A plural before "number" makes it a count.
_CODE = re.compile(
    r"\b(?:id|code|no|nr|key|uid|zip|zipcode|postcode|(?:team|group|class|dept|department|room|site) ?num(?:ber)?)$"
)
_IDENTIFIER = re.compile(
    r"\bid\d*\b|(?<!pa)(?<!cov)(?<!val)id$|(?:nummer|nr|(?:emp|staff|badge|case)no)$|(?<!s )\bnum(?:ber)?$"
    r"|\b(?:badge|phone|telephone|ssn|serial|identifier|matricule|participant|respondent|subject)$"
)
# These may well run 1, 2, 3, or have seven digits each, and still measure something.
_QUANTITY = re.compile(
    r"\b(?:age|rank|ranking|seniority|tenure|year|score|level|order|income|salary|population|count)\b|[^su]s\b"
)


def default_terms(vocabulary: Vocabulary) -> tuple[list[str], list[str]]:
    """With a note on each attribute that gets none."""
    setting, model = vocabulary.setting, vocabulary.orientation
    past: tuple[str, ...] = (
        _UNDIRECTED if setting.undirected else DEFAULT_ENDOGENOUS if setting.n_senders is None else _TWO_MODES
    )
    if model == "receiver":  # given the sender, psABBY is the opposite of psABBA, and psABAY that of psABAB
        past = tuple(name.replace("psABAY", "psABAB") for name in past if name != "psABBY")
    terms = [name for name in (_SENDERS if model == "sender" else past) if _suits(name, vocabulary)]
    notes = []
    if is_large(vocabulary.histories):
        terms = [f"{name}(scaling='log')" if name in ALL_COUNTS else name for name in terms]
        notes.append(
            "In so large a network the default counts are log(1 + x). Standardised, one event would be hundreds of "
            "standard deviations."
        )
    terms += [TYPE] * (setting.explain_type and len(setting.types) > 1)
    for table in (vocabulary.actor_table, vocabulary.dyad_table):
        for name in [] if table is None else table.values:
            assert table is not None
            coded = _is_coded(table, name)
            kinds = [TIE] if table is vocabulary.dyad_table else _statistics(vocabulary, name, coded)
            faults = {
                kind: _fault(vocabulary, table, kind, name) for kind in kinds if _suits(kind, vocabulary)
            }
            usable = [f"{kind}_{name}" for kind, fault in faults.items() if not fault]
            terms += [f"factor({term})" if coded and not term.startswith("same") else term for term in usable]
            if coded and usable and name not in table.factors:
                notes.append(f"The numbers in {name!r} are taken to be codes for categories.")
            if faults and all(faults.values()):
                notes.append(f"No default terms for {name!r}. {next(iter(faults.values()))}")
    return terms, notes


def _suits(statistic: str, vocabulary: Vocabulary) -> bool:
    is_given = vocabulary.orientation == "receiver" and statistic in OF_THE_SENDER
    return not is_given and objection(statistic, vocabulary.setting, vocabulary.orientation) is None


def _is_coded(table: Listing, name: str) -> bool:
    """Whether the attribute's numbers stand for categories, as those of an R factor or of `team_id` do."""
    values = table.values[name].dropna()
    if not is_numeric(values) or is_indicator(values) and name not in table.factors:
        return False
    return name in table.factors or (_is_called(name, _CODE) and (values % 1 == 0).all())


def _is_called(name: str, pattern: re.Pattern) -> bool:
    return pattern.search(" ".join(words_of(name))) is not None


def _is_identifier(name: str, values: pd.Series) -> bool:
    """Of values that all differ: text, or whole numbers that are named or made like an identifier."""
    if not is_numeric(values):
        return True
    distinct = values.drop_duplicates()
    if (distinct % 1 != 0).any():
        return False
    if _is_called(name, _CODE) or _is_called(name, _IDENTIFIER):
        return True
    is_count = distinct.max() - distinct.min() + 1 == len(distinct) >= 6
    is_long = distinct.min() >= 1e6 and len({len(f"{value:.0f}") for value in distinct}) == 1
    return not _is_called(name, _QUANTITY) and (is_count or (is_long and (distinct % 100).any()))


def _statistics(vocabulary: Vocabulary, name: str, coded: bool) -> tuple[str, ...]:
    values = vocabulary.values("same", name)
    if coded or not is_numeric(values):
        return (
            ("send", "receive")
            if vocabulary.orientation == "sender" or _is_of_one_mode(vocabulary, values)
            else ("same",)
        )
    alike = "same" if values.nunique() == 2 else "difference"
    return ("average", alike) if vocabulary.setting.undirected else ("send", "receive", alike)


def _is_of_one_mode(vocabulary: Vocabulary, values: pd.Series) -> bool:
    return vocabulary.setting.n_senders is not None and values.isna().any()


def _fault(vocabulary: Vocabulary, table: Listing, kind: str, name: str) -> str | None:
    values, whose = vocabulary.values(kind, name), "pair" if kind == TIE else "actor"
    if name in table.gaps and (kind == TIE or values.isna().any()):
        return table.gaps[name]
    if name in table.misread:
        return table.not_numeric[name]
    if values.isna().any():
        return f"It is missing for the {whose} {values.index[values.isna().argmax()]!r}."
    # A list of ties leaves out the zeros.
    if values.nunique() < 2 and not (kind == TIE and values.eq(1).any()):
        return f"It is the same for every {whose}."
    all_differ = values.nunique() == values.index.nunique() == len(set(values.items()))
    if (all_differ and _is_identifier(name, values)) or name.casefold() == "id":
        return "It looks like an identifier."
    is_category = _is_coded(table, name) or not is_numeric(values)
    if is_category and all_differ:
        return f"Each {whose} has a category of its own."
    if kind != "same" and is_category and values.nunique() > _MOST_DUMMIES:
        return f"It has {values.nunique():,} categories."
    return None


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
    parsed, kind = read_formula(formula, vocabulary), vocabulary.orientation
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
