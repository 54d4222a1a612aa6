"""How well a user's model predicts its own events, and events that it has not seen."""

import warnings
from collections.abc import Sequence

import pandas as pd

from remcompanion.errors import FitWarning, InputError
from remcompanion.evaluation.prediction import hit_rates, log_score
from remcompanion.evaluation.selection import sparse_coefficients
from remcompanion.fitting.choosing import maximise
from remcompanion.fitting.estimation import Estimate
from remcompanion.model.engines import Likelihood, Model


def split(
    offered: Model, prune: bool, own: Estimate, holdout: float, progress: bool
) -> tuple[Estimate, Likelihood]:
    """The fit to the first events, and the design that scores the rest. Tied events stay together.

    It starts again from the terms that were `offered`, so that only the first events prune them and place knots.
    """
    n_events = own.design.n_events
    n_training = n_events - own.design.tail(n_events - max(1, round(holdout * n_events))).n_events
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
