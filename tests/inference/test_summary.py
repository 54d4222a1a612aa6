"""Posterior summaries against closed forms, NumPy, SciPy and ArviZ."""

import arviz as az
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import remcompanion as rc
from remcompanion.errors import InputError
from remcompanion.inference.posterior import density_peak, sort_draws, summarise

NAMES = ["a", "b"]


@pytest.fixture(scope="module")
def draws():
    return np.random.default_rng(1).gamma(3, size=(3, 700, 2)) * [1, -0.01]


def test_draws_are_pooled_and_sorted_for_each_term(draws):
    assert_array_equal(sort_draws(draws), np.sort(draws.reshape(-1, 2), axis=0).T)


@pytest.mark.parametrize("level", [0.5, 0.95])
def test_textbook_summaries_equal_numpy_and_arviz(draws, level):
    table, pooled = summarise(sort_draws(draws), NAMES, level), draws.reshape(-1, 2).T
    for name, term in zip(NAMES, pooled, strict=True):
        expected = [
            term.mean(),
            term.mean(),
            term.std(ddof=1),
            np.median(term),
            *az.hdi(term, level),
        ]
        assert_allclose(table.loc[name, ["estimate", "mean", "se", "median", "lower", "upper"]], expected)


def test_rs_rules_give_equal_tails(draws):
    table = summarise(sort_draws(draws), NAMES, 0.9, equal_tailed=True)
    assert_allclose(table[["lower", "upper"]].T, np.quantile(draws, [0.05, 0.95], axis=(0, 1)))


@pytest.mark.parametrize("over_all_draws", [False, True])
def test_the_mode_is_within_a_grid_step_of_scipys_kernel_density_peak(draws, over_all_draws):
    for term in sort_draws(draws):
        bandwidth = 0.9 * min(term.std(ddof=1), stats.iqr(term) / 1.34) * len(term) ** -0.2
        whole = term[0] - 3 * bandwidth, term[-1] + 3 * bandwidth
        grid = np.linspace(*(whole if over_all_draws else np.quantile(term, [0.025, 0.975])), 512)
        peak = grid[stats.gaussian_kde(term, bandwidth / term.std(ddof=1))(grid).argmax()]
        assert density_peak(term, over_all_draws) == pytest.approx(peak, abs=1.01 * (grid[1] - grid[0]))


def test_summaries_of_a_gamma_distribution():
    """The "draws" are its quantiles, so only the smoothing keeps the mode from its true value of 2."""
    gamma = stats.gamma(3)
    row = summarise(gamma.ppf(np.arange(0.5, 50_000)[None] / 50_000), ["a"]).loc["a"]
    assert_allclose(row[["mean", "se", "median"]], [3, 3**0.5, gamma.median()], atol=1e-3)
    assert row["mode"] == pytest.approx(2, abs=0.03)
    assert gamma.pdf(row["lower"]) == pytest.approx(gamma.pdf(row["upper"]), rel=0.01)


def test_heavy_tails_derail_only_the_grid_over_all_draws():
    draws = stats.cauchy.ppf(np.arange(0.5, 50_000) / 50_000)
    assert abs(density_peak(draws, over_all_draws=False)) < 0.03
    assert abs(density_peak(draws, over_all_draws=True)) > 10


def test_constant_draws_are_their_own_summary():
    row = summarise(np.full((1, 10), 2.0), ["a"]).loc["a"]
    assert row.drop("se").tolist() == [2.0] * 6


@pytest.mark.parametrize("level", [0, 1, 95, np.nan])
def test_an_impossible_level_is_refused(level):
    with pytest.raises(InputError, match="between 0 and 1"):
        rc.fit(rc.datasets.office(), level=level)
