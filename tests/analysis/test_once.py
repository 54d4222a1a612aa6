"""Pairs that are at risk only until their one event, against risk sets and regressions made by hand."""

from itertools import combinations, permutations, product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import remcompanion as rc

pytestmark = pytest.mark.filterwarnings("ignore::remcompanion.FitWarning")
ACTORS = pd.DataFrame({"name": list("abcdefghijkl"), "age": np.arange(12.0) ** 1.5})
KINDS = {
    "directed": (list(permutations(ACTORS["name"], 2)), {"risk_set": "once"}),
    "undirected": (list(combinations(ACTORS["name"], 2)), {"risk_set": "once", "undirected": True}),
    "two modes": (list(product("abcdef", "ghijkl")), {"risk_set": "two-mode,once"}),
}


def made_once(pairs):
    rng = np.random.default_rng(0)
    events = pd.DataFrame(rng.permutation(pairs)[: len(pairs) * 3 // 4], columns=["sender", "receiver"])
    return events.assign(time=1 + (rng.exponential(size=len(events)) * 2).round().cumsum())


@pytest.mark.parametrize("kind", KINDS)
def test_a_pair_leaves_the_risk_set_after_its_event(kind):
    pairs, options = KINDS[kind]
    events = made_once(pairs)
    data = rc.read_events(events, ACTORS, origin=0, end=events["time"].max() + 3, **options)
    rows = rc.statistics(data, terms="difference_age")
    for time, step in rows.groupby("time"):
        spent = events[events["time"] < time]
        at_risk = set(pairs) - set(zip(spent["sender"], spent["receiver"], strict=True))
        assert set(zip(step["sender"], step["receiver"], strict=True)) == at_risk
        assert (step["difference_age"].mean(), step["difference_age"].std()) == pytest.approx((0, 1))
    exposure = events["time"].sum() + (len(pairs) - len(events)) * (events["time"].max() + 3)
    assert rc.fit(data, terms=[], method="mle").summary()["estimate"].item() == pytest.approx(
        np.log(len(events) / exposure)
    )
    poisson = sm.GLM(
        rows["observed"], rows[["baseline", "difference_age"]], sm.families.Poisson(), exposure=rows["wait"]
    )
    estimate = rc.fit(data, terms="difference_age", method="mle").summary()["estimate"]
    np.testing.assert_allclose(estimate, poisson.fit().params, atol=1e-6)


@pytest.mark.parametrize("model", ["tie", "sender", "receiver"])
def test_many_controls_give_the_exact_fit(model):
    data = rc.read_events(made_once(KINDS["directed"][0]), ACTORS, risk_set="once")
    terms = (
        "send_age + outdegreeSender" if model == "sender" else "receive_age + indegreeReceiver + reciprocity"
    )
    exact, sampled = (rc.fit(data, terms=terms, model=model, method="mle", controls=n) for n in ("all", 3000))
    np.testing.assert_allclose(sampled.summary()["estimate"], exact.summary()["estimate"], atol=0.02)


def test_a_simulation_spends_each_pair_once_and_then_ends():
    model = rc.fit(
        made_once(KINDS["directed"][0]), ACTORS, "reciprocity + send_age", method="mle", risk_set="once"
    )
    with pytest.warns(rc.FitWarning, match="No pair is left at risk after 132"):
        assert not rc.simulate(model, n_events=200).duplicated(["sender", "receiver"]).any()
    assert model.goodness_of_fit().loc["repetition", ["observed", "upper"]].eq(0).all()


def test_a_repeat_is_refused_by_its_row():
    events = made_once(KINDS["directed"][0])
    with pytest.raises(rc.InputError, match="row 100: this pair is in an earlier row"):
        rc.read_events(pd.concat([events, events[:1]]), risk_set="once")
