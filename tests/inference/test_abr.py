"""The Gibbs samplers against shrinkem and against integration. Each comparison also rejects a wrong model."""

from itertools import product
from math import comb

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import remcompanion as rc
from remcompanion.errors import InputError
from remcompanion.inference.abr import prior_groups
from remcompanion.inference.mle import fit_mle
from remcompanion.inference.priors import PRIORS, STUDIED
from remcompanion.inference.scales import augmented, draw_gaussian
from remcompanion.model.jit import aligned_zeros
from remcompanion.model.risk import CORRECTED, REMSTATS
from remcompanion.model.terms import ENDOGENOUS
from tests.inference.sampling import likelihood_of, sample

LENGTH = 5000, 500
TERMS = ["inertia", "otp", "isp", "psABBA", "psABAY", "send_age", "difference_age"]


@pytest.mark.parametrize(("prior", "other"), [("ridge", "horseshoe"), ("horseshoe", "ridge")])
def test_posterior_equals_shrinkem(reference_design, reference_table, monte_carlo_distance, prior, other):
    design, table = reference_design("medium"), reference_table("medium_abr").set_index("prior")
    draws = sample(design, "abr", prior, *LENGTH)
    assert monte_carlo_distance(draws, table.loc[prior, ["mean", "sd"]].to_numpy().T, 50_000) < 4
    assert monte_carlo_distance(draws, table.loc[other, ["mean", "sd"]].to_numpy().T, 50_000) > 10
    below = draws < table.loc[prior, "lower"].to_numpy()
    above = draws > table.loc[prior, "upper"].to_numpy()
    tails = np.concatenate([below, above], axis=2).astype(float)
    expected = np.tile([[0.025], [np.sqrt(0.025 * 0.975)]], tails.shape[2])
    assert monte_carlo_distance(tails, expected, 50_000) < 4


def spike_and_slab_by_enumeration(mle):
    """Each term's inclusion probability and mean, summed over all models and a grid of the slab's variance."""
    size, linear, rows = len(mle.names) - 1, mle.information @ mle.estimate, []
    slabs = stats.invgamma(2, scale=2).ppf((np.arange(200) + 0.5) / 200)
    for chosen, slab in product(product([False, True], repeat=size), slabs):
        kept, mean = np.array([True, *chosen]), np.zeros(size + 1)
        precision = mle.information[np.ix_(kept, kept)] + np.diag([0] + [1 / slab] * sum(chosen))
        mean[kept] = np.linalg.solve(precision, linear[kept])
        evidence = (mean @ linear - np.linalg.slogdet(precision)[1] - sum(chosen) * np.log(slab)) / 2
        rows.append([evidence - np.log(comb(size, sum(chosen))), *chosen, *mean])
    rows = np.array(rows)
    return np.split(np.average(rows[:, 1:], 0, np.exp(rows[:, 0] - rows[:, 0].max())), [size])


def test_the_spike_and_slab_equals_enumeration(reference_history):
    design = likelihood_of(
        reference_history("medium").head(60), ["inertia", "rrankSend", "psABBA", "same_team"]
    )
    mle = fit_mle(design)
    draws, (inclusion, mean) = (
        sample(design, "abr", "spike-slab", *LENGTH),
        spike_and_slab_by_enumeration(mle),
    )
    assert ((inclusion > 0.1) & (inclusion < 0.9)).sum() >= 2
    assert_allclose((draws[..., 1:] != 0).mean(axis=(0, 1)), inclusion, atol=0.02)
    assert_allclose(draws.mean(axis=(0, 1)), mean, atol=0.02)


def ridge_by_integration(mle, shrunk):
    """Given λ the posterior is normal, which leaves one integral, over log λ."""
    scales, linear = np.geomspace(1e-5, 1e4, 2000), mle.information @ mle.estimate
    covariances = np.linalg.inv(mle.information + np.diag(shrunk) / scales[:, None, None] ** 2)
    means = covariances @ linear
    evidence = (np.linalg.slogdet(covariances)[1] + means @ linear) / 2 - shrunk.sum() * np.log(scales)
    weights = np.exp(evidence - evidence.max()) * stats.halfcauchy(scale=1000**0.5).pdf(scales) * scales
    mean = np.average(means, 0, weights)
    squares = np.average(np.diagonal(covariances, axis1=1, axis2=2) + means**2, 0, weights)
    return np.array([mean, np.sqrt(squares - mean**2)])


@pytest.mark.parametrize("conventions", [CORRECTED, REMSTATS])
def test_ridge_equals_integration(random_history, monte_carlo_distance, conventions):
    design = likelihood_of(random_history(1, n_events=60), TERMS, conventions)
    mle, shrunk = fit_mle(design), np.ones(len(design.names))
    draws = sample(design, "abr", "ridge", *LENGTH)
    shrunk[0] = conventions.shrink_baseline
    assert monte_carlo_distance(draws, ridge_by_integration(mle, shrunk)) < 4
    shrunk[0] = not conventions.shrink_baseline
    assert monte_carlo_distance(draws, ridge_by_integration(mle, shrunk)) > 10


def test_priors_group_the_terms(random_history):
    corrected, remstats = (likelihood_of(random_history(1), TERMS, each) for each in (CORRECTED, REMSTATS))
    assert prior_groups(remstats, PRIORS["horseshoe"]).tolist() == list(range(8))
    assert prior_groups(corrected, PRIORS["horseshoe"]).tolist() == list(range(-1, 7))
    assert prior_groups(remstats, PRIORS["spike-slab"]).tolist() == list(range(-1, 7))
    assert prior_groups(corrected, PRIORS["grouped"]).tolist() == [-1, 0, 1, 1, 2, 2, 3, 3]
    with pytest.raises(InputError, match="Did you mean 'horseshoe'"):
        rc.fit(rc.datasets.office(), prior="horsehoe")


def test_the_estimators_keep_the_places_that_feed_their_seeds():
    assert list(STUDIED)[:7] == [
        "mle",
        "abr_ridge",
        "abr_hs",
        "ebr_hs",
        "abr_grouped",
        "abr_lasso",
        "abr_spike_slab",
    ]


@pytest.mark.parametrize("prior", PRIORS)
def test_the_seed_fixes_the_draws_whatever_the_threads(random_history, prior):
    history = random_history(1, n_events=60)
    first, again, other = (
        sample(likelihood_of(history, TERMS, threads=threads), "abr", prior, 50, 10, 3, seed)
        for seed, threads in [(1, 1), (1, 2), (2, 1)]
    )
    assert first.shape == (3, 50, 8)
    assert_array_equal(first, again)
    assert not np.isin(first[first != 0], other).any()


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("terms", [[], ENDOGENOUS], ids=["baseline alone", "collinear and divergent"])
def test_degenerate_models_give_finite_draws(random_history, prior, terms):
    design = likelihood_of(random_history(2, n_events=60), terms)
    assert np.isfinite(sample(design, "abr", prior, 500, 100)).all()


@pytest.mark.parametrize("size", [1, 3, 7, 8, 9, 16, 51])
def test_gaussian_draw_equals_lapacks(size):
    rng = np.random.default_rng(size)
    root, linear, noise, prior = rng.normal(size=(size, size)), *rng.normal(size=(2, size)), rng.random(size)
    rows, beta, precision = augmented(root @ root.T, linear), np.empty(size), root @ root.T + np.diag(prior)
    draw_gaussian(rows, prior, noise, aligned_zeros(*rows.shape), beta)
    expected = np.linalg.solve(precision, linear) + np.linalg.solve(np.linalg.cholesky(precision).T, noise)
    assert_allclose(beta, expected, rtol=1e-9)


@pytest.mark.parametrize(("name", "value"), [("draws", 3), ("warmup", -1), ("chains", 0)])
def test_impossible_sampling_is_refused(name, value):
    with pytest.raises(InputError, match=f"{name} must be a whole number"):
        rc.fit(rc.datasets.office(), **{name: value})
