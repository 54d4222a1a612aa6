"""Maximum likelihood against remstimate, statsmodels and closed forms, and its warnings."""

import re
from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.special import softmax

from remcompanion.analysis.estimate import Estimate
from remcompanion.inference.collinearity import correlations, variance_inflation
from remcompanion.inference.settings import Estimation
from remcompanion.model.risk import REMSTATS
from remcompanion.model.terms import SHIFTS
from tests.dense import dense_design, dense_likelihood
from tests.inference.sampling import likelihood_of

TERMS = [
    "inertia",
    "reciprocity:raw",
    "otp",
    "psABBA",
    "rrankSend",
    "recencySendSender",
    "send_age",
    "same_team",
]


def fit_mle(likelihood, warning=None):
    """The fit must have this warning, or else none."""
    fitted = Estimate(likelihood, Estimation("mle"))
    assert re.search(warning, " ".join(fitted.problems)) if warning else not fitted.problems
    return fitted.mle


@pytest.mark.parametrize("case", ["medium", "medium_tied"])
def test_estimates_equal_remstimate(reference_design, reference_table, case):
    fit, table = fit_mle(reference_design(case)), reference_table("medium_mle").query("case == @case")
    assert fit.names == table["term"].tolist()
    assert_allclose(fit.estimate, table["estimate"], rtol=0, atol=1e-6)
    assert_allclose(fit.se, table["se"], rtol=0, atol=1e-6)
    assert_allclose(fit.log_likelihood, table["loglik"], rtol=0, atol=1e-6)


def test_the_order_only_fit_is_the_maximum_of_remstimates_likelihood(
    reference_design, reference_table, reference_history
):
    """R stops 2e-5 short of the maximum, so its estimate is compared after one more Newton step.

    Its standard errors, up to 16% below ours, are those of E[xx'] where the information has Cov[x].
    """
    design, table = reference_design("medium_ordinal"), reference_table("medium_mle")
    table, fit = table.query("case == 'medium_ordinal'"), fit_mle(design)
    dense, theirs = (
        dense_design(reference_history("medium"), fit.names, REMSTATS, ordinal=True),
        table["estimate"].to_numpy(),
    )
    value, gradient, information = dense_likelihood(dense, theirs)
    assert_allclose(table["loglik"], value, rtol=0, atol=1e-9)
    assert value < fit.log_likelihood < value + 1e-6
    assert_allclose(fit.estimate, theirs + np.linalg.solve(information, gradient), rtol=0, atol=1e-8)
    shares = softmax(dense.statistics @ theirs, axis=1)
    uncentred = np.einsum("md,mdk,mdl->kl", shares, dense.statistics, dense.statistics)
    assert_allclose(table["se"], np.sqrt(np.diag(np.linalg.inv(uncentred))), rtol=1e-4)


@pytest.mark.parametrize("tied", [False, True])
def test_the_order_only_fit_equals_a_poisson_glm_with_an_intercept_for_each_step(random_history, tied):
    history = random_history(4, n_events=80, tied=tied)
    dense, fit = (
        dense_design(history, TERMS, ordinal=True),
        fit_mle(likelihood_of(history, TERMS, ordinal=True)),
    )
    steps = np.eye(len(dense.waits)).repeat(len(dense.dyads), axis=0)
    rows = np.column_stack([dense.statistics.reshape(len(steps), -1), steps])
    glm = sm.GLM(dense.counts.ravel(), rows, sm.families.Poisson()).fit(tol=1e-12)
    assert_allclose([fit.estimate, fit.se], [glm.params[: len(TERMS)], glm.bse[: len(TERMS)]], atol=1e-7)


@pytest.mark.parametrize("tied", [False, True])
def test_the_fit_equals_a_poisson_glm(random_history, tied):
    history = random_history(4, n_events=200, tied=tied)
    dense, fit = dense_design(history, TERMS), fit_mle(likelihood_of(history, TERMS))
    rows, exposure = dense.statistics.reshape(dense.counts.size, -1), dense.waits.repeat(len(dense.dyads))
    glm = sm.GLM(dense.counts.ravel(), rows, sm.families.Poisson(), exposure=exposure).fit(tol=1e-12)
    expected = np.column_stack([glm.params, glm.bse, glm.tvalues, glm.pvalues, glm.conf_int(alpha=0.1)])
    assert_allclose(fit.summary(level=0.9).drop(columns="note"), expected, atol=1e-7)


def test_the_baseline_alone_is_the_log_of_events_over_exposure(written_history):
    fit = fit_mle(likelihood_of(written_history("AB BC CD AB", times=[1, 2, 3, 10]), []))
    top = 4 * np.log(4 / 120) - 4
    assert (fit.estimate[0], fit.se[0]) == pytest.approx((np.log(4 / 120), 1 / 2))
    assert (fit.log_likelihood, fit.aic, fit.bic) == pytest.approx((top, 2 - 2 * top, np.log(4) - 2 * top))


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_units_change_only_their_own_coefficient(random_history, factor):
    history, terms = random_history(4, n_events=200), ["inertia", "send_age:raw"]
    rescaled = replace(history, time=history.time * factor, actors=history.actors[["age"]] * factor)
    before, after = (fit_mle(likelihood_of(each, terms)).estimate for each in (history, rescaled))
    assert_allclose(after, [before[0] - np.log(factor), before[1], before[2] / factor], rtol=1e-7)


@pytest.mark.parametrize("ordinal", [False, True])
def test_a_shift_that_never_occurs_is_named_and_not_significant(written_history, ordinal):
    design = likelihood_of(
        written_history("AB AC BD AB CD CB AD BC AB DC"), ["inertia", "psABBA"], ordinal=ordinal
    )
    summary = fit_mle(design, "No finite estimate for psABBA by").summary()
    assert summary["note"].tolist()[-2:] == ["", "no finite estimate"]
    assert summary.loc["psABBA", "p_value"] > 0.9


def test_a_shift_that_always_occurs_is_named(written_history):
    design = likelihood_of(written_history("AB BA AB BA AB BA"), ["psABBA"], ordinal=True)
    fit_mle(design, "No finite estimate for psABBA by")


@pytest.mark.parametrize("ordinal", [False, True])
@pytest.mark.parametrize(
    "terms",
    [
        ["indegreeSender", "outdegreeSender", "totaldegreeSender"],
        ["minimum_age", "maximum_age", "average_age"],
        ["inertia", "same_planet"],
        ["inertia", "send_planet"],
    ],
)
def test_a_redundant_term_is_named_and_changes_nothing(random_history, terms, ordinal):
    history, terms = random_history(4, n_events=100), [f"{term}:raw" for term in terms]
    history.actors["planet"] = 3.3
    name = terms[-1].replace("same_planet:raw", "same_planet")  # which is never standardised
    fit = fit_mle(likelihood_of(history, terms, ordinal=ordinal), f"Not identified: {name}\\.")
    without = fit_mle(likelihood_of(history, terms[:-1], ordinal=ordinal))
    assert_allclose(fit.estimate, [*without.estimate, 0], atol=1e-7)
    assert_allclose(fit.se, [*without.se, np.inf], atol=1e-7)
    assert (fit.aic, fit.bic) == pytest.approx((without.aic, without.bic))


def test_all_seven_shifts_are_named_as_collinear_and_six_are_not(random_history):
    history = random_history(4, n_events=200)
    fit_mle(likelihood_of(history, ["inertia", *SHIFTS]), "Nearly collinear: " + ", ".join(SHIFTS))
    fit_mle(likelihood_of(history, [shift for shift in SHIFTS if shift != "psABXY"]))


def test_nearly_equal_attributes_are_named_as_collinear(random_history):
    history = random_history(4, n_events=100)
    history.actors["tenure"] = history.actors["age"] + np.linspace(0, 0.05, 6)
    fit_mle(
        likelihood_of(history, ["inertia", "send_age", "send_tenure"]),
        "Nearly collinear: send_age, send_tenure\\.",
    )


def test_collinearity_measures_equal_those_of_the_rate_weighted_rows(random_history):
    history = random_history(4, n_events=100)
    dense, fit = dense_design(history, TERMS), fit_mle(likelihood_of(history, TERMS))
    weights = (np.exp(dense.statistics @ fit.estimate) * dense.waits[:, None]).ravel()
    rows = dense.statistics.reshape(len(weights), -1)
    covariance = np.cov(rows[:, 1:].T, aweights=weights)
    sd = np.sqrt(np.diag(covariance))
    assert_allclose(correlations(fit.information, fit.names), covariance / np.outer(sd, sd), atol=1e-6)
    explained = sm.WLS(rows[:, -1], rows[:, :-1], weights).fit().rsquared
    assert variance_inflation(fit.information, fit.names).iloc[-1] == pytest.approx(1 / (1 - explained))
