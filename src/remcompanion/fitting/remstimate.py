"""The standard errors that remstimate 2.3.13 reports for the order-only likelihood of the tie-oriented model.

They match the inverse of Σ_events E[xx'], where the information is Σ_events Cov[x], so they are too small.
"""

from dataclasses import replace

from remcompanion.inference.collinearity import scaled_inverse
from remcompanion.inference.mle import MLE
from remcompanion.model.engines import Likelihood

NOTE = (
    "Under these conventions an order-only fit has remstimate's standard errors, which are too small. "
    "The corrected conventions give the right ones."
)


def with_uncentred_information(design: Likelihood, mle: MLE) -> MLE:
    uncentred = design.information(mle.estimate, centred=False)
    return replace(mle, information=uncentred, covariance=scaled_inverse(uncentred, ~mle.aliased))
