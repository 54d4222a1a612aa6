"""The fast sampler against quadrature, on histories so short that the prior matters and normality fails."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import stats
from scipy.special import ndtr

import remcompanion as rc
from remcompanion.data.history import History
from remcompanion.errors import InputError
from remcompanion.inference import priors
from remcompanion.inference.scales import start_scales, update_scales
from remcompanion.model.terms import ENDOGENOUS
from tests.dense import dense_design
from tests.inference.sampling import likelihood_of, sample

EDGES = np.linspace(-7, 7, 282)  # 0 is the middle of a cell
POINTS = (EDGES[1:] + EDGES[:-1]) / 2
PRIORS = [("horseshoe", "ridge"), ("ridge", "horseshoe"), ("lasso", "horseshoe"), ("spike-slab", "ridge")]


def prior_sds(prior):
    """[term, draw] the prior sd of two terms, at quasi-random draws of the scales."""
    u = stats.qmc.Sobol(4, seed=0).random(2**13).T
    if prior == "spike-slab":
        return np.where(u[2:] < u[0], np.sqrt(stats.invgamma(2, scale=2).ppf(u[1])), 1e-9)
    if prior == "lasso":
        return stats.halfcauchy(scale=1000**0.5).ppf(u[0]) * np.sqrt(stats.expon(scale=2).ppf(u[1:3]))
    if prior == "ridge":
        return np.tile(stats.halfcauchy(scale=1000**0.5).ppf(u[0]), (2, 1))
    overall, *local = stats.t(3).ppf((1 + u[:3]) / 2)
    variance, slab = (overall * np.array(local)) ** 2, 4 * stats.invgamma(2, scale=2).ppf(u[3])
    return np.sqrt(variance * slab / (slab + variance))


def cell_masses(prior):
    """[term, draw, cell]. Masses, as the horseshoe's density is infinite at 0."""
    return np.diff(ndtr(EDGES / prior_sds(prior)[..., None]))


def posterior_moments(dense, prior):
    """[mean or sd, term] of a model with two coefficients, from the dense statistics alone."""
    x, grid = dense.statistics, np.array(np.meshgrid(POINTS, POINTS, indexing="ij"))
    first, second = (np.exp(x[..., term, None] * POINTS) for term in range(2))
    totals, masses = first.transpose(0, 2, 1) @ second, cell_masses(prior)
    cost = np.log(totals).sum(axis=0) if dense.ordinal else np.tensordot(dense.waits, totals, 1)
    log_likelihood = np.tensordot(np.tensordot(dense.counts, x), grid, 1) - cost
    if dense.ordinal:
        prior_mass = masses[0].T @ masses[1]
    else:
        level = np.tensordot(x.mean(axis=(0, 1)), grid, 1)
        prior_mass = stats.t(3, -2.3 - np.log(dense.waits).mean(), 2.5).pdf(level) * masses[0].mean(axis=0)
    weights = np.exp(log_likelihood - log_likelihood.max()) * prior_mass
    mean, squares = np.tensordot([grid, grid**2], weights / weights.sum())
    return np.array([mean, np.sqrt(squares - mean**2)])


@pytest.mark.parametrize(("prior", "other"), PRIORS)
@pytest.mark.parametrize(("terms", "ordinal"), [(["psABBA"], False), (["psABBA", "inertia"], True)])
def test_posterior_equals_quadrature(written_history, monte_carlo_distance, terms, ordinal, prior, other):
    history = written_history("AB BA CD AB AC CA BD AB DC CD AD CB")
    dense = dense_design(history, terms, ordinal=ordinal)
    draws = sample(likelihood_of(history, terms, ordinal=ordinal, threads=1), "ebr", prior, 3000, 50, 2)
    assert monte_carlo_distance(draws, posterior_moments(dense, prior)) < 4
    assert monte_carlo_distance(draws, posterior_moments(dense, other)) > 4


def test_the_scale_updates_leave_the_prior_as_it_is(monte_carlo_distance):
    """With no data, drawing β given the scales and the scales given β must sample the scales' own priors."""
    rng, scales, draws = np.random.default_rng(1), start_scales(priors.PRIORS["horseshoe"], 3, 0, 1.0), []
    for _ in range(30_000):
        update_scales(scales, rng.standard_normal(3) / np.sqrt(scales.precision), rng.random() < 0.5, rng)
        draws.append([*scales.local, *scales.overall])
    draws = np.array(draws)
    uniform = np.column_stack(
        [stats.f(1, 3).cdf(draws[:, :-1]), stats.invgamma(2, scale=8).cdf(draws[:, -1])]
    )
    assert monte_carlo_distance(uniform[None], np.tile([[0.5], [12**-0.5]], 5)) < 4


def test_the_seed_fixes_the_draws_whatever_the_threads(random_history):
    history, terms = random_history(1), ["inertia", "same_team"]
    first, again, other = (
        sample(likelihood_of(history, terms, threads=threads), "ebr", "horseshoe", 20, 20, 2, seed)
        for seed, threads in [(1, 1), (1, 2), (2, 1)]
    )
    assert first.shape == (2, 20, 3)
    assert_array_equal(first, again)
    assert not np.isin(first, other).any()


@pytest.mark.parametrize("prior", [prior for method, prior in priors.ESTIMATORS.values() if method == "ebr"])
@pytest.mark.parametrize("terms", [[], ENDOGENOUS], ids=["baseline alone", "collinear and divergent"])
def test_chains_move_on_degenerate_models(random_history, prior, terms):
    draws = sample(likelihood_of(random_history(2), terms, threads=1), "ebr", prior, 100, 100, 2)
    assert np.isfinite(draws).all()
    assert (np.diff(draws[..., 0], axis=1) != 0).mean(axis=1).min() > 0.4


def test_a_long_history_is_sampled_exactly_from_a_few_of_its_rows(monte_carlo_distance):
    """Three events cross teams, so the baseline is skewed. The other 2,997 all but fix the rate within teams."""
    n, rng = 3000, np.random.default_rng(1)
    sender = 2 * rng.integers(10, size=n)
    receiver = np.where(np.isin(np.arange(n), [900, 1900, 2900]), sender + 1, (sender + 2) % 20)
    actors = pd.DataFrame({"team": np.arange(20) % 2})
    design = likelihood_of(History(np.arange(1.0, n + 1), sender, receiver, actors), ["same_team"])
    within = np.log(2997 / (180 * n))
    baseline = within + np.linspace(-14, -3, 200)
    slope, sds = within - baseline, prior_sds("ridge")[0, :, None]
    weights = np.exp(3 * baseline - 200 * n * np.exp(baseline)) * stats.norm(0, sds).pdf(slope).mean(axis=0)
    weights *= stats.t(3, -2.3, 2.5).pdf(baseline + slope * 180 / 380)
    mean = np.average(baseline, weights=weights)
    exact = np.array([[mean], [np.average((baseline - mean) ** 2, weights=weights) ** 0.5]])
    draws = sample(design, "ebr", "ridge", 400, 20, 2)[..., :1]
    assert stats.skew(draws.ravel()) < -0.3 and monte_carlo_distance(draws, exact) < 4


def test_the_grouped_prior_is_refused():
    with pytest.raises(InputError, match="prior for EBR 'grouped'"):
        rc.fit(rc.datasets.office(), method="ebr", prior="grouped")
