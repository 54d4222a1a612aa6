import arviz as az
import numpy as np
import pytest

from remcompanion.model.risk import REMSTATS
from tests.inference.sampling import likelihood_of


@pytest.fixture(scope="session")
def reference_design(reference_history, reference_table):
    """The model of one case of `medium_mle.csv`, with R's conventions."""

    def make(case):
        terms = reference_table("medium_mle").query("case == @case")["term"]
        history = reference_history(case.removesuffix("_ordinal"))
        return likelihood_of(history, terms, REMSTATS, ordinal=case.endswith("_ordinal"))

    return make


def _moments(draws):
    """[mean or sd, term], and the Monte Carlo standard errors of the same."""
    mean, sd = draws.mean(axis=(0, 1)), draws.std(axis=(0, 1))
    averaged = draws, (draws - mean) ** 2 / (2 * sd)  # the second by the delta method
    errors = [[az.mcse(term).item() for term in np.moveaxis(each, -1, 0)] for each in averaged]
    return np.array([mean, sd]), np.array(errors)


@pytest.fixture(scope="session")
def monte_carlo_distance():
    """The largest gap in a posterior mean or sd, in Monte Carlo standard errors.

    `other` is another sampler's draws, or [mean or sd, term]: exact, unless it came from `other_draws` draws
    of the same sampler. Among a few dozen gaps, chance gives one above 4 about once in 500 tries.
    """

    def distance(draws, other, other_draws=np.inf):
        ours, error = _moments(draws)
        share = draws[..., 0].size / other_draws
        theirs, their_error = _moments(other) if np.ndim(other) == 3 else (other, error * np.sqrt(share))
        return np.max(np.abs(ours - theirs) / np.hypot(error, their_error))

    return distance
