"""Simulated histories against the dense model's rates, and against the laws that they must follow."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from remcompanion.errors import InputError
from remcompanion.inference.mle import fit_mle
from remcompanion.model.model import Model
from remcompanion.model.r_random import draw_sorted, heapsort_order
from remcompanion.model.simulate import simulate_from
from tests.dense import dense_design, with_logs

ACTORS = pd.DataFrame({"age": np.linspace(20, 60, 7), "team": list("abababa")})
EFFECTS = {"baseline": -3, "inertia": 0.2, "otp": -0.2, "psABBA": 1.5, "recencyContinue": 1, "send_age": 0.4}


def draws(n_events, seed=1):
    rng = np.random.default_rng(seed)
    return rng.standard_exponential(n_events), rng.random(n_events)


def assert_follows_the_rates(history, rates, dyads, exponential, uniform):
    """A wait is its draw over the total rate, and a dyad is where its draw falls in the sorted shares."""
    assert_allclose(np.diff(history.time, prepend=0), exponential / rates.sum(axis=1), rtol=1e-8)
    shares = rates / rates.sum(axis=1, keepdims=True)
    own = shares[(dyads[:, 0] == history.sender[:, None]) & (dyads[:, 1] == history.receiver[:, None])]
    assert ((shares * (shares > own[:, None] + 1e-12)).sum(axis=1) < uniform).all()
    assert ((shares * (shares > own[:, None] - 1e-12)).sum(axis=1) >= uniform).all()


@pytest.mark.parametrize("names", [list(EFFECTS), with_logs(EFFECTS)], ids=["standardised", "logs"])
def test_each_event_follows_the_rates_of_the_dense_model(names):
    history = simulate_from(dict(zip(names, EFFECTS.values(), strict=True)), ACTORS, *draws(100))
    dense = dense_design(history, names)
    rates = np.exp(dense.statistics @ list(EFFECTS.values()))
    assert_follows_the_rates(history, rates, dense.dyads, *draws(100))


def test_lagged_events_follow_the_rates_of_the_step_before():
    effects = {name: value for name, value in EFFECTS.items() if name != "recencyContinue"}
    history = simulate_from(effects, ACTORS, *draws(100), lagged=True)
    dense = dense_design(history, effects)
    rates = np.exp(dense.statistics @ list(effects.values()))
    rates = np.vstack([np.full(len(dense.dyads), np.exp(-3)), rates[:-1]])
    assert_follows_the_rates(history, rates, dense.dyads, *draws(100))


def test_the_baseline_alone_gives_uniform_dyads_and_exponential_waits():
    history = simulate_from({"baseline": -2}, ACTORS, *draws(4000))
    counts = history.to_frame().value_counts(["sender", "receiver"])
    assert len(counts) == 42
    assert stats.chisquare(counts).pvalue > 0.001
    assert stats.kstest(np.diff(history.time) * 42 * np.exp(-2), "expon").pvalue > 0.001


def test_the_mle_recovers_the_effects_of_a_long_history():
    fit = fit_mle(Model.parse(simulate_from(EFFECTS, ACTORS, *draws(5000)), EFFECTS).likelihood)
    error = fit.estimate - list(EFFECTS.values())
    assert error @ fit.information @ error < stats.chi2(len(EFFECTS)).ppf(0.999)
    assert fit.se.max() < 0.2


def test_the_seed_fixes_the_history():
    first, again, other = (simulate_from(EFFECTS, ACTORS, *draws(50, seed)).to_frame() for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_an_explosive_model_is_refused():
    with pytest.raises(InputError, match="Use smaller effects"):
        simulate_from({"inertia:raw": 2.0}, ACTORS, *draws(500))


def test_the_sorted_draw_walks_down_the_heapsort_order():
    rng = np.random.default_rng(1)
    weights = np.exp(rng.integers(-8, 1, 200))
    shares = weights / weights.sum()
    order, uniforms = heapsort_order(shares), np.append(rng.random(300), 1 - np.geomspace(1e-2, 1e-9, 20))
    assert sorted(order) == list(range(200))
    assert_array_equal(shares[order], np.sort(shares)[::-1])
    expected = order[np.searchsorted(shares[order].cumsum(), uniforms)]
    assert_array_equal([draw_sorted(shares, uniform) for uniform in uniforms], expected)
