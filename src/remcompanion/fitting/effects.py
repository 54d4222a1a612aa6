"""Effects that a user states: a coefficient for each term."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from remcompanion.errors import InputError
from remcompanion.model.formula import read_formula, refuse_repeat, with_functions
from remcompanion.model.terms import BASELINE, Term
from remcompanion.model.vocabulary import Vocabulary


def read_effects(effects: object, vocabulary: Vocabulary) -> dict[Term, float]:
    """A key that stands for several columns, such as a spline, takes a list."""
    if not isinstance(effects, Mapping | pd.Series):
        raise InputError('The effects must be a dict of coefficients, such as {"baseline": -6, "psABBA": 1}.')
    vocabulary = with_functions(vocabulary, effects.keys())
    found: dict[Term, float] = {}
    for key, size in effects.items():
        terms = read_formula([key], vocabulary) or (Term(BASELINE),)
        sizes = list(size) if isinstance(size, list | tuple | np.ndarray) else [size]
        if not all(isinstance(each, Real) and math.isfinite(each) for each in sizes):
            raise InputError(f"The effect of {key!r} must be a finite number, not {size!r}.")
        if len(sizes) != len(terms):
            names = ", ".join(term.name for term in terms)
            raise InputError(f"{key!r} stands for {names}. Give a list with one effect for each.")
        for term, each in zip(terms, sizes, strict=True):
            if term in found:
                refuse_repeat(term, next(earlier for earlier in found if earlier == term))
            found[term] = float(each)
    read_formula(found, vocabulary)  # which refuses too many
    return found


def by_name(effects: object, formula: Sequence[Any], vocabulary: Vocabulary) -> dict[str, float]:
    """Under the names that a fit of this formula gives them, however they are written.

    An effect that is not in the formula keeps its own name.
    """
    vocabulary = with_functions(vocabulary, formula)
    names = {term: term.name for term in read_formula(formula, vocabulary)}
    found = read_effects(effects, vocabulary)
    for term in found:
        name = getattr(term.function, "__name__", "")
        if vocabulary.functions.get(name, term.function) != term.function and term not in names:
            raise InputError(
                f"The fit's function {name} is not the one in these effects. If it was only defined again, "
                f"name it as text: {name!r}."
            )
    return {names.get(term, term.name): size for term, size in found.items()}
