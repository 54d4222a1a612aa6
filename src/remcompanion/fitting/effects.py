"""Effects that a user states: a coefficient for each term."""

import math
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from remcompanion.errors import InputError
from remcompanion.model.formula import read_formula
from remcompanion.model.splines import without_knots
from remcompanion.model.terms import BASELINE, Term
from remcompanion.model.vocabulary import Vocabulary


def read_effects(effects: object, vocabulary: Vocabulary) -> dict[Term, float]:
    """A key that stands for several columns, such as a spline, takes a list."""
    if not isinstance(effects, Mapping | pd.Series):
        raise InputError('The effects must be a dict of coefficients, such as {"baseline": -6, "psABBA": 1}.')
    functions = [key for key, _ in effects.items() if callable(key)]
    own = read_formula(functions, vocabulary)
    found: list[tuple[Term, float]] = []
    for key, size in effects.items():
        terms = (
            (own[functions.index(key)],)
            if callable(key)
            else read_formula([*functions, key], vocabulary)[len(own) :]
        )
        sizes = list(size) if isinstance(size, list | tuple | np.ndarray) else [size]
        if not all(isinstance(each, Real) and math.isfinite(each) for each in sizes):
            raise InputError(f"The effect of {key!r} must be a finite number, not {size!r}.")
        if len(sizes) != len(terms := terms or (Term(BASELINE),)):
            names = ", ".join(term.name for term in terms)
            raise InputError(f"{key!r} stands for {names}. Give a list with one effect for each.")
        found += zip(terms, map(float, sizes), strict=True)
    terms = read_formula([term for term, _ in found], vocabulary)  # which refuses one that is listed twice
    if len(set(terms)) < len(terms):
        raise InputError("Two of the effects are of the same statistic, written in two ways. Give it once.")
    if splines := without_knots(terms):
        raise InputError(
            f"There are no events yet to place the knots of {splines[0].family}. Name them, as in knots=(0, 2, 10)."
        )
    return dict(found)


def by_name(effects: Mapping[Any, Any], vocabulary: Vocabulary) -> dict[str, float]:
    """Under the names that a summary gives them. A term that these data lack is passed over."""
    named: dict[str, float] = {}
    for key, size in effects.items():
        with suppress(InputError):
            terms = read_formula([key], vocabulary) or [Term(BASELINE)]
            named |= zip((term.name for term in terms), np.ravel(size), strict=False)
    return named
