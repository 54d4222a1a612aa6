"""The streaming kernels against the dense model, and the dense model against calculus."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from remcompanion.model.fast import likelihood as fast
from remcompanion.model.jit import exp_in_place
from remcompanion.model.model import Model
from remcompanion.model.risk import CORRECTED, REMSTATS
from remcompanion.model.terms import ENDOGENOUS
from tests.dense import ATTRIBUTE_STATISTICS, dense_design, dense_likelihood, with_logs

TERMS = [*ENDOGENOUS, *(f"{kind}_age" for kind in ATTRIBUTE_STATISTICS if kind != "same"), "same_team"]


@pytest.fixture
def many_segments(monkeypatch):
    """Small histories are cut up as long ones are."""
    monkeypatch.setattr(fast, "_ROWS_PER_SEGMENT", 100)
    monkeypatch.setattr(fast, "_FEWEST_STEPS", 1)


def by_kernels(history, terms, conventions=CORRECTED, skip=0, **options):
    likelihood = Model.parse(history, terms, conventions, **options).likelihood.tail(skip)
    assert isinstance(likelihood, fast.FastLikelihood)
    return likelihood


def random_beta(dense, rng):
    return 0.4 * rng.standard_normal(len(dense.names)) / dense.statistics.std(axis=(0, 1)).clip(1)


def assert_same_likelihood(likelihood, dense, beta):
    value, gradient, curvature = dense_likelihood(dense, beta)
    assert likelihood.names == dense.names
    assert likelihood.log_likelihood(beta)[0] == pytest.approx(value, rel=1e-11)
    assert_allclose(likelihood.log_likelihood(beta)[1], gradient, atol=1e-10 * abs(value))
    assert_allclose(likelihood.information(beta), curvature, atol=1e-10 * abs(value))


@pytest.mark.parametrize("ordinal", [False, True])
@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("suffix", ["", ":raw"])
@pytest.mark.parametrize("conventions", [CORRECTED, REMSTATS])
def test_kernels_equal_the_dense_model_with_every_term(random_history, conventions, suffix, tied, ordinal):
    history, terms = random_history(3, 9, 60, tied), [term + suffix for term in TERMS]
    dense = dense_design(history, terms, conventions, ordinal=ordinal)
    likelihood = by_kernels(history, terms, conventions, ordinal=ordinal)
    assert_same_likelihood(likelihood, dense, random_beta(dense, np.random.default_rng(0)))


@pytest.mark.parametrize("ordinal", [False, True])
@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("terms", [TERMS, ENDOGENOUS, ["isp", "psABBA"]], ids=["all", "pooled", "few"])
def test_kernels_equal_the_dense_model_with_counts_as_logs(
    random_history, many_segments, terms, tied, ordinal
):
    history, terms = random_history(3, 9, 60, tied), with_logs(terms)
    dense, likelihood = (
        dense_design(history, terms, ordinal=ordinal),
        by_kernels(history, terms, ordinal=ordinal),
    )
    assert_same_likelihood(likelihood, dense, random_beta(dense, np.random.default_rng(0)))
    assert_allclose(likelihood.mean_statistics(), dense.statistics.mean(axis=(0, 1)), atol=1e-10)


def test_a_log_does_not_drift_as_its_count_grows(written_history):
    likelihood = by_kernels(written_history("AB " * 20_000), with_logs(["inertia", "outdegreeSender"]))
    assert_allclose(likelihood.at_events[1:], [np.log1p(np.arange(20_000))] * 2, rtol=1e-14)


@pytest.mark.parametrize("other", ["otp", "otp:raw", "send_age(scaling='log')"])
def test_logs_beside_a_form_that_the_kernels_lack_go_to_the_rows(random_history, other):
    assert not Model.parse(random_history(1), ["inertia(scaling='log')", other]).suits_kernels


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("skip", [0, 25])
@pytest.mark.parametrize("terms", [TERMS, with_logs(TERMS)], ids=["standardised", "logs"])
def test_the_expected_events_of_each_step_equal_the_dense_ones(
    random_history, many_segments, terms, skip, tied
):
    history = random_history(8, 9, 60, tied)
    dense, kernels = dense_design(history, terms), by_kernels(history, terms, skip=skip)
    beta, later = random_beta(dense, np.random.default_rng(8)), np.unique(history.time) >= history.time[skip]
    expected = dense.waits * np.exp(dense.statistics @ beta).sum(axis=1)
    for likelihood in (kernels, kernels.by_rows()):
        assert_allclose(likelihood.expected_by_step(beta), expected[later], rtol=1e-10)
        assert_array_equal(likelihood.events_by_step, dense.counts.sum(axis=1)[later])


@pytest.mark.parametrize("seed", range(40))
def test_kernels_equal_the_dense_model_on_random_models(random_history, many_segments, seed):
    rng = np.random.default_rng(seed)
    tied, ordinal, skips = rng.random(3) < 0.5
    history = random_history(seed, rng.integers(2, 19), rng.integers(1, 70), tied)
    terms = [term + rng.choice(["", ":raw"]) for term in rng.permutation(TERMS)[: rng.integers(1, 20)]]
    skip = skips * rng.integers(len(history))
    dense = dense_design(history, terms, ordinal=ordinal)
    later = np.unique(history.time) >= history.time[skip]
    dense = dense._replace(
        statistics=dense.statistics[later], counts=dense.counts[later], waits=dense.waits[later]
    )
    likelihood = by_kernels(history, terms, ordinal=ordinal, skip=skip)
    assert likelihood.n_events == dense.counts.sum()
    assert_same_likelihood(likelihood, dense, random_beta(dense, rng))
    assert_allclose(likelihood.mean_statistics(), dense.statistics.mean(axis=(0, 1)), atol=1e-10)


@pytest.mark.parametrize("ordinal", [False, True])
@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize(
    "left_out", [(), ("otp", "osp", "inertia"), ("otp", "itp", "isp", "recencyContinue")]
)
def test_pooled_rates_equal_the_dense_model(random_history, many_segments, left_out, tied, ordinal):
    history, terms = random_history(4, 11, 60, tied), [term for term in ENDOGENOUS if term not in left_out]
    dense, likelihood = (
        dense_design(history, terms, ordinal=ordinal),
        by_kernels(history, terms, ordinal=ordinal),
    )
    assert likelihood.layout.is_pooled
    assert_same_likelihood(likelihood, dense, random_beta(dense, np.random.default_rng(4)))


@pytest.mark.parametrize("inertia", [-40, -25])
def test_pooled_rates_keep_their_digits_when_a_slot_undoes_its_actors(written_history, inertia):
    """The degrees raise A to B by as much as e^160, and inertia takes that back."""
    history = written_history("AB AB AB AB AB CD", n_actors=4)
    terms = ["outdegreeSender:raw", "indegreeReceiver:raw", "inertia:raw"]
    dense, likelihood = dense_design(history, terms, ordinal=True), by_kernels(history, terms, ordinal=True)
    assert_same_likelihood(likelihood, dense, np.array([16.0, 16.0, inertia]))


@pytest.mark.parametrize("ordinal", [False, True])
def test_dense_derivatives_are_those_of_its_log_likelihood(random_history, ordinal):
    dense = dense_design(random_history(5, tied=True), ["inertia", "psABBA", "send_age"], ordinal=ordinal)
    beta, step = random_beta(dense, np.random.default_rng(5)), 1e-5
    _, gradient, curvature = dense_likelihood(dense, beta)
    for term, nudge in enumerate(step * np.eye(len(beta))):
        above, below = dense_likelihood(dense, beta + nudge), dense_likelihood(dense, beta - nudge)
        assert gradient[term] == pytest.approx((above[0] - below[0]) / (2 * step), rel=1e-6)
        assert_allclose(curvature[term], (below[1] - above[1]) / (2 * step), rtol=1e-6, atol=1e-6)


def test_likelihoods_worked_by_hand(written_history):
    """Two actors. The rates are 2 and 2 for 0.5 time units, then 6 (the repeat) and 2 for 1.5."""
    history = written_history("AB AB", n_actors=2, times=[0.5, 2])
    interval, _ = by_kernels(history, ["psABAB"]).log_likelihood(np.log([2, 3]))
    order, _ = by_kernels(history, ["psABAB"], ordinal=True).log_likelihood(np.log([3]))
    assert interval == pytest.approx(np.log(2 * 6) - 0.5 * 4 - 1.5 * 8)
    assert order == pytest.approx(np.log(2 / 4 * 6 / 8))


def test_results_do_not_depend_on_threads(random_history, many_segments):
    history, beta = random_history(6, 10, 80, tied=True), np.linspace(-0.3, 0.3, len(TERMS) + 1)
    one, three = (by_kernels(history, TERMS, threads=threads) for threads in (1, 3))
    assert len(one.segments) > 3
    assert one.log_likelihood(beta)[0] == three.log_likelihood(beta)[0]
    assert_array_equal(one.log_likelihood(beta)[1], three.log_likelihood(beta)[1])
    assert_array_equal(one.information(beta), three.information(beta))


def test_overflowing_rates_give_minus_infinity(random_history):
    assert by_kernels(random_history(1), ["inertia"]).log_likelihood(np.array([0, 1e4]))[0] == -np.inf


def test_the_order_only_likelihood_ignores_an_attributes_origin(random_history):
    history, beta = random_history(2), np.array([1.0])
    near = by_kernels(history, ["send_age:raw"], ordinal=True).log_likelihood(beta)[0]
    history.actors["age"] += 2000
    assert by_kernels(history, ["send_age:raw"], ordinal=True).log_likelihood(beta)[0] == pytest.approx(near)


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("skip", [0, 25])
def test_ranking_equals_a_count_over_the_dense_rates(random_history, many_segments, tied, skip):
    history, rng = random_history(7, 9, 60, tied), np.random.default_rng(7)
    dense, likelihood = dense_design(history, TERMS), by_kernels(history, TERMS, skip=skip)
    # Sparse vectors leave many dyads with equal rates.
    betas = np.array(
        [random_beta(dense, rng) * (rng.random(len(TERMS) + 1) < share) for share in (1, 0.3, 0.1, 0)]
    )
    predictors = (dense.statistics @ betas.T)[np.unique(history.time, return_inverse=True)[1]]
    dyads = history.sender * (history.n_actors - 1) + history.receiver - (history.receiver > history.sender)
    own = predictors[np.arange(len(history)), dyads]
    counts = np.array([(predictors < own[:, None] + slack).sum(axis=1).T for slack in (-1e-10, 1e-10)])
    assert_array_equal(likelihood.ranks(betas), counts[..., -likelihood.n_events :])


def test_vectorised_exp_equals_numpys():
    points = np.linspace(-700, 700, 20_001)
    values = np.append(points, [710, np.inf, -np.inf])
    exp_in_place(values)
    assert_allclose(values[:-3], np.exp(points), rtol=1e-13)
    assert_allclose(values[-3:], [np.inf, np.inf, 0], atol=1e-300)
