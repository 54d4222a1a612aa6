"""Terms with no finite maximum likelihood estimate: what the data show, and a start from which ABR keeps them."""

from dataclasses import replace

import numpy as np

from remcompanion.inference.collinearity import scaled_inverse
from remcompanion.inference.mle import MLE
from remcompanion.inference.newton import maximise
from remcompanion.model.engines import Likelihood
from remcompanion.model.jit import single_threaded_blas
from remcompanion.model.terms import BASELINE, Term

_PULL, _ROUNDS = 3.0, 3
_MOST_DESCRIBED = 3
_CONSEQUENCES = {
    "mle": "Its value is only where the search stopped, and is never selected, however strong the effect. Use "
    "--method ebr for an estimate.",
    "plain": "ABR then shrinks it to about 0, however strong the effect. Use --method ebr, or the corrected "
    "conventions.",
    "penalised": "The term is kept, by a penalised start. Its sign comes from the data, but its size leans on the "
    "prior. Check it with --method ebr.",
    "ebr": "The data only bound such effects, so their sizes lean on the prior.",
}


def separated(mle: MLE) -> np.ndarray:
    """The baseline only runs off to make up for another term."""
    return mle.divergent & (np.array(mle.names) != BASELINE)


def penalised_start(design: Likelihood, mle: MLE) -> MLE:
    """The normal approximation at a point where the likelihood still bends. At infinity it is flat, and says nothing.

    The penalty is a few units of log-likelihood at its own estimate, so it does not depend on a term's unit. It only
    chooses the point, and is no part of the result.
    """
    beta, free = mle.estimate, ~mle.aliased
    with single_threaded_blas(), np.errstate(over="ignore", invalid="ignore"):
        for _ in range(_ROUNDS):
            beta = maximise(design, beta, free, separated(mle) * _PULL / (beta**2 + 1e-100)).beta
        information = design.information(beta)
        covariance = scaled_inverse(information, free)
        peak = beta + covariance @ design.log_likelihood(beta)[1]
    return replace(mle, estimate=peak, information=information, covariance=covariance)


def separation_problems(design: Likelihood, mle: MLE, treatment: str) -> list[str]:
    """`treatment` is a key of `_CONSEQUENCES`."""
    if not mle.divergent.any():
        return []
    places = np.flatnonzero(separated(mle) if separated(mle).any() else mle.divergent)
    patterns = [_pattern(design.terms[i], design.at_events[i]) for i in places]
    shown = "; ".join([pattern for pattern in patterns if pattern][:_MOST_DESCRIBED])
    return [
        f"No finite estimate for {', '.join(mle.names[i] for i in places)} by maximum likelihood (separation): "
        f"{shown or 'the events all lie at one extreme of a term, or of a sum of terms'}. {_CONSEQUENCES[treatment]}"
    ]


def _pattern(term: Term, values: np.ndarray) -> str:
    if np.ptp(values) > 1e-9:
        return ""
    if (term.statistic, values[0] > 0) in [("same", True), ("difference", False)]:
        return f"no event crosses from one {term.attribute!r} to another"
    if term.statistic == "same":
        return f"no event stays within one {term.attribute!r}"
    return f"{term.name} is {values[0]:z.3g} at every event"
