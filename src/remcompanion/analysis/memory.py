"""A model's maximum, with the half-life that suits the events best if that is to be estimated."""

from dataclasses import replace
from operator import ne

import numpy as np

from remcompanion.analysis.defaults import USUAL_CONTROLS, Specification, maximise
from remcompanion.analysis.mixed import estimate
from remcompanion.data.history import EventData
from remcompanion.errors import InputError
from remcompanion.inference.mle import MLE, fit_mle
from remcompanion.inference.profile import Profile
from remcompanion.inference.settings import SEED, Estimation
from remcompanion.model.formula import as_formula
from remcompanion.model.model import Model

FIT = "fit"
_MOST_ROWS = 1e6  # for a dozen maxima with random effects. With more, those are found on a sample


def half_lives(data: EventData) -> tuple[float, float]:
    """The shortest to try, in which little outlasts a usual wait, and the longest, in which little ever fades."""
    waits = np.hstack([np.diff(history.time) for history in data.histories])
    if not waits.any():
        raise InputError("No time passes between these events, so they have no half-life. Leave it out.")
    return np.median(waits[waits > 0]) / 2, 10 * max(np.ptp(history.time) for history in data.histories)


def maximum(asked: Specification, n_training: int | None = None) -> tuple[Model, MLE]:
    """Default terms are pruned at the specification's own half-life."""
    whole = asked.model if n_training is None else asked.trained_on(n_training)
    kept, mle = maximise(whole, prune=asked.terms is None)
    if not asked.fits_half_life:
        return kept, mle
    kept.forget_likelihood()
    formula = as_formula([*kept.terms, *kept.random])

    def model_at(half_life: float) -> Model:
        model = replace(asked, terms=formula, half_life=half_life).model
        return model if n_training is None else model.trained_on(n_training)

    def maximum_at(half_life: float) -> MLE:
        """With the random effects, or lasting differences would pass for a long memory."""
        model = model_at(half_life)
        if model.random and model.gains_by_sampling and model.n_rows > _MOST_ROWS:
            model = model.sampled(USUAL_CONTROLS, asked.how.seed if asked.how else SEED, False)
        return estimate(model, fit_mle(model.likelihood), Estimation("mle"), False).maximum

    fades = np.array(list(map(ne, model_at(1).columns, model_at(2).columns)))
    if not fades.any():
        raise InputError("No term takes the half-life. Add a count that names no memory, such as inertia.")
    profile = Profile(maximum_at, fades, *half_lives(asked.data))
    kept = model_at(profile.estimate)
    return kept, replace(fit_mle(kept.likelihood), half_life=profile)
