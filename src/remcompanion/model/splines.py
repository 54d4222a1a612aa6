"""Natural cubic splines. Coefficient k is the curve's height at knot k, above its height at the first knot."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from remcompanion.errors import InputError
from remcompanion.model.terms import SPLINE, Term, with_parts


def spline_basis(knots: tuple[float, ...], values: np.ndarray) -> np.ndarray:
    """[knot, value] the curves that are 1 at one knot and 0 at the others. Past the ends they go straight on."""
    curves, slopes = _curves(knots)
    inside = values.clip(knots[0], knots[-1])
    beyond = values - inside
    return (curves(inside) + beyond[:, None] * slopes[(beyond > 0).astype(int)]).T


@lru_cache(maxsize=64)
def _curves(knots: tuple[float, ...]) -> tuple[Any, np.ndarray]:
    from scipy.interpolate import CubicSpline

    curves = CubicSpline(knots, np.eye(len(knots)), bc_type="natural")
    return curves, curves([knots[0], knots[-1]], 1)


def without_knots(terms: Iterable[Term]) -> list[Term]:
    """The splines, in products too, whose knots the events have to place."""
    return [part for part in with_parts(terms) if part.statistic == SPLINE and not part.knots]


def with_knots(term: Term, observed: dict[Term, np.ndarray]) -> Term:
    """Each spline that names no knots gets them at quantiles of its statistic's values at the events."""
    if term.statistic != SPLINE:
        return replace(term, parts=tuple(with_knots(part, observed) for part in term.parts))
    if term.knots:
        return term
    values, shares = observed[term.parts[0]], np.linspace(0, 1, term.df + 1)
    ordered = np.unique(values)
    closest = 1e-6 * (ordered[-1] - ordered[0])
    distinct = ordered[np.diff(ordered, prepend=-np.inf) > closest]
    if len(distinct) <= term.df:
        raise InputError(
            f"{term.parts[0].name} has only {len(distinct)} distinct value{'s' * (len(distinct) > 1)} at the events, "
            f"too few for a spline with df={term.df}. Use a smaller df, or the term without a spline."
        )
    knots = np.quantile(values, shares)
    if np.diff(knots).min() <= closest:  # many events share a value, such as 0
        knots = np.quantile(distinct, shares)
    return replace(term, knots=tuple(knots.tolist()))
