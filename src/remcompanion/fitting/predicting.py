"""How well a user's model predicts its own events, and events that it has not seen."""

import warnings
from collections.abc import Sequence

import pandas as pd

from remcompanion.errors import FitWarning, InputError
from remcompanion.evaluation.prediction import hit_rates, log_score
from remcompanion.evaluation.selection import sparse_coefficients
from remcompanion.fitting.estimation import Estimate
from remcompanion.fitting.settings import Estimation
from remcompanion.model.engines import Likelihood


def split(whole: Likelihood, how: Estimation, holdout: float, progress: bool) -> tuple[Estimate, Likelihood]:
    """The fit to the first events, and the design that scores the rest. Tied events stay together."""
    test = whole.tail(whole.n_events - max(1, round(holdout * whole.n_events)))
    if test.n_events == whole.n_events:
        raise InputError(f"A holdout of {holdout:g} leaves no events to fit. Hold out a smaller share.")
    training = whole.head(whole.n_events - test.n_events)
    fitted = Estimate(training, how, progress=progress)
    for problem in fitted.problems:
        warnings.warn(f"Without the held-out events: {problem}", FitWarning, stacklevel=3)
    return fitted, test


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
