"""From what a user asks for to a model. Defaults fill in the terms and the controls, and keep what the data support."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from remcompanion.data.attributes import Listing, is_indicator
from remcompanion.data.columns import words_of
from remcompanion.data.history import EventData, History, set_sizes
from remcompanion.data.table import MAX_EXACT_ACTORS
from remcompanion.errors import InputError, check_choice
from remcompanion.inference.collinearity import scaled_inverse, variance_inflation
from remcompanion.inference.mle import MLE, fit_mle
from remcompanion.inference.settings import MODELS, Estimation
from remcompanion.model.formula import Formula, read_formula
from remcompanion.model.jit import single_threaded_blas
from remcompanion.model.model import Model
from remcompanion.model.risk import CONVENTIONS, is_of_sets
from remcompanion.model.terms import (
    BASELINE,
    ELAPSED,
    HISTORY,
    RANDOM,
    SIZE,
    TIE,
    TYPE,
    Term,
    default_statistics,
    letters,
    suits,
)
from remcompanion.model.vocabulary import Vocabulary, need_histories, read_memory

USUAL_CONTROLS, _FEWEST_CONTROLS, _USUAL_ROWS = 100, 20, 10_000_000
_CHEAP_SETS, _MOST_SET_ROWS = 300_000, 500_000  # rows: to take all sets, and for random effects by default
MOST_CELLS = 30_000  # with more, ABR takes one normal curve in β, with the effects and the SDs integrated out
_MOST_SPELLS, _MOST_ROWS = 3e6, 1e8  # for random effects by default: the rows to hold, and those to make
_MOST_DYADS, _MOST_PAIRS = 2500, 10_000  # cells: for dyads beside their pairs, and for either
_RISK = "Such differences may pass for effects of the past."
LARGEST_INFLATION = 30
# Score statistics. For a pattern that never occurs, one is about the number of times that it should have.
# A collinear term needs more, as the terms that stay speak for it.
STRONG, STRONG_IF_COLLINEAR = 6, 25
_MOST_DUMMIES = 10
# By the letters of the table of statistics. Sets get theirs beside those of pairs, and events that last get these too.
_OF_SETS = {
    "D": ["repetition", "repetitionAnyRole", "subset(2)", "subsetSender(2)"],
    "T": ["repetition", "subset(2)", "subsetSender(2)"],
    "U": ["repetition", "subset(1)", "subset(2)", "subset(3)", "sp(scaling='log')", "psABAB"],
}
_ONGOING = {
    "D": ["reciprocity", "totaldegreeSender", "totaldegreeReceiver", "otp"],
    "T": ["outdegreeSender", "indegreeReceiver"],
    "U": ["totaldegreeDyad", "sp"],
}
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


@dataclass(frozen=True, eq=False)
class Specification:
    """What `fit` is asked to model. With other `data` in their place, it gives the same model for other events."""

    data: EventData
    terms: Formula | None  # None for the default ones
    orientation: str = "tie"
    half_life: float | str | None = None
    window: float | str | tuple | None = None
    conventions: str = "corrected"
    ordinal: bool = False
    sample: tuple | None = None  # the arguments of `Model.sampled`
    how: Estimation | None = None  # without it, no random term is a default
    fits_half_life: bool = False  # `half_life` is then a first guess, and at last the estimate

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return vocabulary_of(self.data, self.orientation, self.half_life, self.window)

    @cached_property
    def formula(self) -> tuple[Formula, list[str]]:
        """With notes on what the defaults did."""
        if self.terms is not None:
            return self.terms, []
        terms, notes = default_terms(self.vocabulary, is_plain := self.conventions == "remstats")
        if is_plain or self.how is None:
            return terms, notes
        wanted = [f"(1|{group})" for group in _groups(self.vocabulary)]
        model = self._model_of(terms)
        if model.is_of_sets and np.ptp(set_sizes(model.histories)):
            # A set's effect is its members' mean, in which one popular actor fades. Times the size, it is their sum.
            wanted += [term.replace("1", f"0 + {SIZE}") for term in wanted]
        dropped, reason = _beyond_reach(model, self.how, wanted)
        if lost := [term for term in wanted if term in dropped]:
            notes.append(f"Left out, as {reason}: {', '.join(lost)}. {_RISK}")
        return terms + [term for term in wanted if term not in lost], notes

    @cached_property
    def model(self) -> Model:
        """With every term, before `maximise` prunes any."""
        model = self._model_of(self.formula[0])
        return model if self.sample is None else model.sampled(*self.sample)

    def trained_on(self, n_events: int) -> Model:
        """The model of the first events, with only the default random terms that so few would get."""
        model, beyond = self.model.trained_on(n_events), []
        if self.terms is None and self.how:
            exact = replace(model, controls=None)
            beyond = _beyond_reach(exact, self.how, [term.name for term in model.random])[0]
        model.random = tuple(term for term in model.random if term.name not in beyond)
        return model

    def _model_of(self, formula: Formula) -> Model:
        check_choice("conventions", self.conventions, CONVENTIONS)
        terms = read_formula(formula, self.vocabulary)
        orientation = self.vocabulary.orientation
        ordinal = self.ordinal or orientation == "receiver" or is_of_sets(self.data.history, orientation)
        random = tuple(term for term in terms if term.statistic == RANDOM)
        described = tuple(term for term in terms if term not in random), CONVENTIONS[self.conventions]
        model = Model(self.data.histories, *described, orientation, ordinal, random=random)
        model.check()
        return model


def vocabulary_of(data: EventData, orientation: str, half_life: Any, window: Any) -> Vocabulary:
    check_choice("model", orientation, MODELS)
    setting = data.history.setting
    if orientation == "end" and not setting.lasting:
        raise InputError("--model end needs events that last. Add --duration COLUMN or --until COLUMN.")
    if orientation in ("sender", "receiver") and setting.undirected:
        raise InputError("Undirected events have no sender or receiver to model. Use --model tie.")
    if orientation in ("sender", "receiver") and setting.lasting:
        raise InputError("Events that last have the models tie and end. Use one, or leave out the durations.")
    if orientation == "tie" and setting.hyperevents and not setting.undirected:
        orientation = "receiver"
    memory = read_memory(setting, half_life, window)
    return Vocabulary(data.histories, orientation, memory, data.actor_table, data.dyad_table)


def default_controls(model: Model) -> int | None:
    """None unless the network is large, or the sets are many."""
    n_events = sum(map(len, model.histories))
    if model.is_of_sets:
        is_cheap = model.n_rows <= max(_CHEAP_SETS, (USUAL_CONTROLS + 1) * n_events)
    else:
        is_cheap = model.orientation == "end" or not _is_large(model.histories)
    if is_cheap:
        return None
    fewest = USUAL_CONTROLS if model.random else _FEWEST_CONTROLS
    return min(max(_USUAL_ROWS // n_events, fewest), USUAL_CONTROLS)


def _is_large(histories: Sequence[History]) -> bool:
    """A name that is in both modes counts once."""
    return any(history.actors.index.nunique() > MAX_EXACT_ACTORS for history in histories)


def _groups(vocabulary: Vocabulary) -> list[str]:
    """Whose random effects are a default. A dyad with one event at most cannot show a rate of its own."""
    setting = vocabulary.setting
    if vocabulary.orientation == "sender":
        return ["sender"]
    if setting.undirected:
        actors, pairs = ["actor"], ["pair"]
    else:
        actors, pairs = ["sender", "receiver"], ["pair", "dyad"][setting.n_senders is not None :]
    pairs *= not (setting.once or setting.hyperevents)
    return actors[vocabulary.orientation == "receiver" :] + pairs


def _beyond_reach(model: Model, how: Estimation, wanted: list[str]) -> tuple[list[str], str]:
    """The random terms to do without, and why. It does not depend on the controls, so that those change no term."""
    held = model.n_rows if model.ordinal and how.method == "mle" else model.n_spells
    of_pairs = ["(1|pair)", "(1|dyad)"]
    if how.sampler == "nuts":
        return wanted, "NUTS cannot fit them"
    if model.is_of_sets:
        usual = model.sampled(USUAL_CONTROLS, 1, False) if default_controls(model) else model
        return wanted * (usual.n_rows > _MOST_SET_ROWS), "the data are too large for them"
    if model.n_cells > MOST_CELLS or held > _MOST_SPELLS or model.n_rows > _MOST_ROWS:
        return wanted, "the data are too large for them"
    if how.method == "mle" and (model.n_training or sum(map(len, model.histories))) < model.n_cells:
        return of_pairs, "maximum likelihood misjudges pairs with so few events"
    if model.n_cells > _MOST_PAIRS:
        return of_pairs, "the network is too large for them"
    has_both = set(of_pairs) <= set(wanted)
    return ["(1|dyad)"] * (has_both and model.n_cells > _MOST_DYADS), "the network is too large for it"


def default_terms(vocabulary: Vocabulary, is_plain: bool) -> tuple[list[str], list[str]]:
    """With a note on each attribute that gets none. Plain terms are standardised, as in remstats."""
    setting, orientation = vocabulary.setting, vocabulary.orientation
    terms, notes = _of_the_past(vocabulary, is_plain and not _is_large(vocabulary.histories)), []
    terms += [TYPE] * (setting.explain_type and len(setting.types) > 1)
    for table in filter(None, (vocabulary.actor_table, vocabulary.dyad_table)):
        for name in table.values:
            coded = _is_coded(table, name)
            kinds = (
                [TIE] if table is vocabulary.dyad_table else _statistics(vocabulary, name, coded, is_plain)
            )
            kinds = [kind for kind in kinds if suits(kind, setting, orientation)]
            faults = [_fault(vocabulary, table, kind, name) for kind in kinds]
            usable = [kind for kind, fault in zip(kinds, faults, strict=True) if not fault]
            form = (
                "factor({})"
                if coded
                else "{}"
                if is_plain or not is_indicator(table.values[name].dropna())
                else "{}:raw"
            )
            terms += [f"same_{name}" if kind == "same" else form.format(f"{kind}_{name}") for kind in usable]
            if orientation == "receiver" and setting.hyperevents and setting.n_senders is None:
                terms += [f"among({kind}_{name})" for kind in usable if kind in ("same", "difference")]
            if coded and usable and name not in table.factors:
                notes.append(f"The numbers in {name!r} are taken to be codes for categories.")
            if faults and not usable:
                notes.append(f"No default terms for {name!r}. {faults[0]}")
    return terms, notes


def _of_the_past(vocabulary: Vocabulary, is_standardised: bool) -> list[str]:
    setting, orientation = vocabulary.setting, vocabulary.orientation
    names, letter = default_statistics(setting, orientation), letters(setting, orientation)[-1]
    if orientation == "end":  # nothing replies to an end
        names = [ELAPSED, *(name for name in names if Term(name).is_count)]
    terms = [name + "(scaling='log')" * (Term(name).is_count and not is_standardised) for name in names]
    if is_of_sets(vocabulary.histories[0], orientation):  # participants' subsets replace inertia and degrees
        return terms * (not setting.undirected) + _OF_SETS[letter]
    return terms + [f"{name}(ongoing=True, scaling='log')" for name in _ONGOING[letter] * setting.lasting]


def _is_coded(table: Listing, name: str) -> bool:
    """Whether the attribute's numbers stand for categories, as those of an R factor or of `team_id` do."""
    values, words = table.values[name].dropna(), " ".join(words_of(name))
    if not is_numeric_dtype(values) or is_indicator(values) and name not in table.factors:
        return False
    return name in table.factors or bool(_CODE.search(words) and (values % 1 == 0).all())


def _is_identifier(name: str, values: pd.Series) -> bool:
    """Of values that all differ: text, or whole numbers that are named or made like an identifier."""
    if not is_numeric_dtype(values):
        return True
    distinct, words = values.drop_duplicates(), " ".join(words_of(name))
    if (distinct % 1 != 0).any():
        return False
    if _CODE.search(words) or _IDENTIFIER.search(words):
        return True
    is_count = distinct.max() - distinct.min() + 1 == len(distinct) >= 6
    is_long = distinct.min() >= 1e6 and len({len(f"{value:.0f}") for value in distinct}) == 1
    return not _QUANTITY.search(words) and (is_count or (is_long and (distinct % 100).any()))


def _statistics(vocabulary: Vocabulary, name: str, coded: bool, is_plain: bool) -> list[str]:
    """Those that an attribute of the actors gets."""
    values, setting = vocabulary.values("same", name), vocabulary.setting
    if coded or not is_numeric_dtype(values):
        is_of_one_mode = setting.n_senders is not None and values.isna().any()
        return ["send", "receive"] if is_of_one_mode or vocabulary.orientation == "sender" else ["same"]
    # A few values that several actors share may be amounts, or may stand for groups.
    are_few = not is_plain and values.nunique() <= min(_MOST_DUMMIES, values.index.nunique() / 2)
    alike = ["same"] if values.nunique() == 2 else ["difference"] + ["same"] * are_few
    return ["average", *alike] if setting.undirected else ["send", "receive", *alike]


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
    is_category = _is_coded(table, name) or not is_numeric_dtype(values)
    if is_category and all_differ:
        return f"Each {whose} has a category of its own."
    if kind != "same" and is_category and values.nunique() > _MOST_DUMMIES:
        return f"It has {values.nunique():,} categories."
    return None


def maximise(whole: Model, prune: bool) -> tuple[Model, MLE]:
    """The MLE of the fixed terms. With `prune`, those that the data cannot support go, unless they clearly matter."""
    for term in (term for term in whole.random if term.level == HISTORY):  # to score, one will do
        need_histories(term.name, whole.histories)
    if not prune:
        return whole, fit_mle(whole.likelihood)
    strong: set[str] = set()
    while True:
        model, mle = _pruned(whole, strong)
        if model is whole or (missed := _missed(whole, mle)) <= strong:
            return model, mle
        strong |= missed


def _pruned(model: Model, strong: set[str]) -> tuple[Model, MLE]:
    # Newton's method would chase an indicator or a rank that is 0 at every event to minus infinity.
    totals = zip(model.columns, model.likelihood.observed, strict=True)
    unusable = {term.name for term, total in totals if not term.standardised and abs(total) < 1e-9}
    # So it would the gap between two counts that are equal at every event, as nested ones often are.
    is_copy = pd.Index([values.tobytes() for values in model.likelihood.at_events]).duplicated()
    unusable |= {term.name for term in compress(model.columns, is_copy) if term.is_count}
    unusable -= strong
    while True:
        if unusable:
            model.forget_likelihood()  # the caller still has it, and it must not take memory beside the next
            model = replace(model, terms=tuple(term for term in model.terms if term.name not in unusable))
            if not model.columns:
                raise InputError("These events are too few for any default term. Name some with --terms.")
        mle = fit_mle(model.likelihood)
        if not (unusable := _redundant(mle, strong)):
            return model, mle


def _redundant(mle: MLE, strong: set[str]) -> set[str]:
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
    return set(names[~kept & (mle.aliased | ~stays)].tolist())


def _missed(whole: Model, mle: MLE) -> set[str]:
    """The terms that `mle` lacks and that Rao's score test finds. It needs no estimate of them, finite or not."""
    likelihood = whole.likelihood
    kept = np.isin(likelihood.names, mle.names)
    beta = np.zeros(len(kept))
    beta[kept] = mle.estimate
    with single_threaded_blas():
        score, information = likelihood.log_likelihood(beta)[1], likelihood.information(beta)
    whole.forget_likelihood()
    projection = scaled_inverse(information, kept) @ information
    own = np.diag(information) - (information * projection).sum(axis=0)
    is_new = ~kept & (own > 1e-6 * np.diag(information).clip(1e-3))
    needed = np.where(LARGEST_INFLATION * own < np.diag(information), STRONG_IF_COLLINEAR, STRONG)
    return set(np.array(likelihood.names)[is_new & ((score - score @ projection) ** 2 > needed * own)])
