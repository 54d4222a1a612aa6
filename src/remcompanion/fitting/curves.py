"""The curve of each spline in a fit."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from remcompanion.fitting.estimation import Estimate
from remcompanion.model.splines import spline_basis
from remcompanion.model.terms import SPLINE, Term

_POINTS = 101
_ENOUGH_DRAWS = 4000


def splines_of(fitted: Estimate) -> dict[str, list[Term]]:
    """The columns of each spline that is a term by itself. In a product, its curve depends on the other factors."""
    found: dict[str, list[Term]] = {}
    for term in fitted.design.terms:
        if term.statistic == SPLINE:
            found.setdefault(term.family, []).append(term)
    return found


def curve(fitted: Estimate, columns: list[Term], level: float) -> pd.DataFrame:
    knots, places = columns[0].knots, [fitted.design.names.index(term.name) for term in columns]
    values = np.union1d(np.linspace(knots[0], knots[-1], _POINTS), knots)
    basis = spline_basis(knots, values)[[term.level for term in columns]]
    if fitted.draws is None:
        mle = fitted.reported
        centre = mle.estimate[places] @ basis
        variance = ((mle.covariance[np.ix_(places, places)] @ basis) * basis).sum(axis=0)
        lower, upper = centre + np.outer([-1, 1], ndtri((1 + level) / 2) * np.sqrt(variance.clip(0)))
    else:
        draws = fitted.draws[:, :, places].reshape(-1, len(places))
        centre, some = draws.mean(axis=0) @ basis, draws[:: max(1, len(draws) // _ENOUGH_DRAWS)]
        lower, upper = np.quantile(some @ basis, [(1 - level) / 2, (1 + level) / 2], axis=0)
    table = {
        "value": values,
        "estimate": centre,
        "lower": lower,
        "upper": upper,
        "knot": np.isin(values, knots),
    }
    return pd.DataFrame({"spline": columns[0].family, **table})
