"""Fits on sampled controls, against the exact ones and against statsmodels' logistic regressions."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import remcompanion as rc
from remcompanion.analysis import cost
from remcompanion.cli import main
from remcompanion.model.sampled import likelihood as sampled_design

pytestmark = pytest.mark.filterwarnings("ignore::remcompanion.FitWarning")
TERMS = "inertia + psABBA + same_team + otp(scaling='log')"


def among(n_actors, n_events, seed=1):
    """A third of the events answer the one before, and a third repeat an earlier one. Every actor has one."""
    rng, pairs = np.random.default_rng(seed), []
    for kind in rng.integers(3, size=n_events):
        new = rng.choice(n_actors, 2, replace=False)
        pairs.append(
            new
            if kind == 0 or not pairs
            else pairs[-1][::-1]
            if kind == 1
            else pairs[rng.integers(len(pairs))]
        )
    events = pd.DataFrame(np.array(pairs) + 1, columns=["sender", "receiver"])
    return events.assign(time=rng.exponential(size=n_events).cumsum())


@pytest.mark.parametrize("ordinal", [False, True])
def test_the_likelihood_is_a_logistic_regression(small, ordinal):
    import statsmodels.api as sm
    from statsmodels.discrete.conditional_models import ConditionalLogit

    model = small(TERMS, method="mle", controls=5, ordinal=ordinal)
    rows = rc.statistics(model.data, terms=TERMS, controls=5, ordinal=ordinal)
    is_event, x = rows["observed"], rows[model.summary().index]
    if ordinal:
        peer = ConditionalLogit(is_event, x, groups=rows["step"], offset=rows["offset"].to_numpy())
        peer = peer.fit(method="newton", disp=False)
    else:
        peer = sm.GLM(is_event, x, sm.families.Binomial(), offset=rows["offset"]).fit()
    table, se = model.summary(), np.sqrt(np.diag(model.normal_approximation()[1]))
    assert_allclose([table["estimate"], se], [peer.params, peer.bse], rtol=1e-4)
    assert (table["se"] > se).all()  # as the table allows for the sample


@pytest.mark.parametrize("method", ["abr", "ebr"])
def test_the_default_terms_and_the_bayesian_methods(office, method, fixed_defaults):
    how = {"method": method, "prior": "horseshoe", "draws": 300, "chains": 2, "progress": False}
    exact, sampled = rc.fit(office, **how), rc.fit(office, controls=100, **how)
    wald, found = exact.summary(), sampled.summary()
    assert list(found.index) == list(wald.index)
    assert (abs(found["estimate"] - wald["estimate"]) < wald["se"]).all()


def test_paretos_k_weighs_by_the_likelihood_of_the_sample(office):
    assert (
        rc.fit(
            office, terms=TERMS, method="abr", prior="horseshoe", controls=5, draws=500, progress=False
        ).pareto_k
        < 0.5
    )


def test_hit_rates_are_near_the_exact_ones(office, monkeypatch):
    exact = rc.fit(office, terms=TERMS, method="mle", progress=False).hit_rates(holdout=0.3)
    for n_ranked, tolerance in ((10_000, 0.02), (150, 0.08)):
        monkeypatch.setattr(sampled_design, "RANKED_EVENTS", n_ranked)
        found = rc.fit(office, terms=TERMS, method="mle", controls=300, progress=False).hit_rates(holdout=0.3)
        assert_allclose(found.filter(like="top"), exact.filter(like="top"), atol=tolerance)
    assert_allclose(found[["log_score", "events"]], exact[["log_score", "events"]], atol=0.05)


def test_the_waits_are_checked_with_however_few_controls():
    events = rc.simulate({"psABBA": 2}, 12, 3000)
    bursty = events.assign(time=(events["time"].diff().fillna(0.01) ** 2).cumsum())
    true, wrong = (
        rc.fit(each, terms="psABBA", method="mle", ordinal=False, controls=2, progress=False)
        for each in (events, bursty)
    )
    assert list(true.goodness_of_fit().index.str.split().str[0]) == ["wait", "wait", "drift", "drift"]
    assert true.goodness_of_fit().loc["wait variance", "observed"] == pytest.approx(1, abs=0.15)
    assert wrong.goodness_of_fit().loc["wait variance", "observed"] > 2
    true.plot_goodness()


@pytest.mark.parametrize("times", ["even", "one long gap", "few dates", "from zero"])
def test_there_are_about_as_many_controls_as_asked_for(times):
    events = among(60, 1000)
    events["time"] = {
        "even": events["time"],
        "one long gap": events["time"] + 1e6 * (events.index >= 500),
        "few dates": events.index // 50 + 1,
        "from zero": events["time"] - events["time"][0],
    }[times]
    data = rc.read_events(events, origin=0, ordinal=False, row_order=False)
    exact, sampled = (
        rc.fit(data, terms="psABBA", method="mle", controls=count, progress=False) for count in ("all", 50)
    )
    assert 45 < sampled._fitted.likelihood.n_rows / 1000 < 80
    if times != "one long gap":  # which no constant baseline explains
        wald = exact.summary()
        assert (abs(sampled.summary()["estimate"] - wald["estimate"]) < 1.5 * wald["se"]).all()


@pytest.mark.parametrize(("term", "options"), [("fourCycle", {"risk_set": "two-mode"}), ("osp", {})])
def test_a_sample_of_the_changed_paths_standardises_well(term, options):
    """One actor has hundreds of partners, so that its events change too many paths to weigh all."""
    rng = np.random.default_rng(1)
    sender, receiver = rng.integers(1, 40 if options else 500, 1500), 500 + rng.zipf(1.5, 1500) % 60
    events = pd.DataFrame({"time": np.arange(1500), "sender": sender, "receiver": receiver})
    data = rc.read_events(events, start=1497, **(options or {"risk_set": "all"}))
    exact, sampled = (
        rc.fit(data, terms=term, method="mle", controls=count, progress=False)._fitted.likelihood.at_events[1]
        for count in ("all", 5)
    )
    assert_allclose(sampled, exact, rtol=0.03)
    assert not np.allclose(sampled, exact, rtol=1e-7)


def test_a_large_network_is_sampled_unasked_and_says_so(tmp_path, capsys):
    among(50_000, 600).to_csv(tmp_path / "events.csv", index=False)
    pd.DataFrame({"name": range(1, 50_001), "age": np.arange(50_000) % 47}).to_csv(
        tmp_path / "actors.csv", index=False
    )
    files = [
        str(tmp_path / "events.csv"),
        "--actors",
        str(tmp_path / "actors.csv"),
        "--output",
        str(tmp_path / "out"),
    ]
    assert main(["fit", *files, "--method", "mle", "--quiet"]) == 0
    assert "Above 2,000 actors the non-events are sampled by default" in capsys.readouterr().out
    settings = json.loads((tmp_path / "out" / "settings.json").read_text())["settings"]
    found = pd.read_csv(tmp_path / "out" / "coefficients.csv", index_col="term")
    assert (settings["controls"], settings["seed"]) == (100, 1)
    assert {"inertia(scaling='log')", "psABBA", "difference_age"} <= set(found.index)
    assert found.loc["psABBA", "selected"] and abs(found.loc["difference_age", "z"]) < 4
    assert main(["fit", *files, "--controls", "all"]) == 2
    assert re.search("GB of memory.*--controls 100", capsys.readouterr().err)


def test_a_closed_form_in_a_network_too_large_for_any_table():
    n, events = 100_000, among(100_000, 1500)
    model = rc.fit(events, n, "psABBA", method="mle", ordinal=True, controls=50, progress=False)
    pairs = events[["sender", "receiver"]].to_numpy()
    replies = (pairs[1:] == pairs[:-1, ::-1]).all(axis=1).sum()
    odds = replies / (len(pairs) - 1 - replies) * (n * (n - 1) - 1)
    row, se = model.summary().loc["psABBA"], model.normal_approximation()[1].iloc[0, 0] ** 0.5
    assert abs(row["estimate"] - np.log(odds)) < 3 * se < 0.3
    assert row["lower"] < np.log(odds) < row["upper"]


@pytest.mark.parametrize(
    ("n_actors", "options", "warns"),
    [
        (300, {}, True),
        (30, {}, False),
        (300, {"ordinal": True}, False),
        (300, {"terms": "inertia(scaling='log')"}, False),
    ],
)
def test_extreme_standardised_counts_are_warned_of(n_actors, options, warns):
    how = {"terms": "inertia", "method": "mle", "controls": 20, "progress": False} | options
    found = rc.fit(among(n_actors, 100), n_actors, **how).warnings
    assert any("standard deviations: 'inertia'" in text for text in found) == warns


def test_the_settings_repeat_a_sampled_fit_and_another_seed_does_not(small):
    model = small(TERMS, method="mle", controls=10, seed=7)
    assert_frame_equal(rc.fit(model.data, **model.settings, progress=False).summary(), model.summary())
    assert not small(TERMS, method="mle", controls=10).summary().equals(model.summary())
    assert "10 controls." in str(model) and model.settings["seed"] == 7


def test_a_long_exact_fit_names_the_flag_where_it_would_help(small, monkeypatch, capsys):
    monkeypatch.setattr(cost, "expected_seconds", lambda *_: 100)
    rc.fit(among(120, 30), 120, "psABBA", method="mle")
    assert re.search("roughly 2 minutes.*controls=100", capsys.readouterr().err)
    small("psABBA", method="mle", progress=True)
    assert "roughly 2 minutes.\n" in capsys.readouterr().err


@pytest.mark.parametrize("count", [0, -5, 2.5, True, "many", 10**6])
def test_a_bad_number_of_controls_is_refused(small, count):
    with pytest.raises(rc.InputError, match="'all', controls must be a whole number from 1 to 10,000"):
        small(controls=count)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("recencyContinue(scaling='std')", "every candidate .* scaling='log'"),
        ([lambda past: 0], "GB of memory.*no function of your own"),
    ],
)
def test_what_needs_all_pairs_of_a_large_network_is_refused(terms, message):
    with pytest.raises(rc.InputError, match=message):
        rc.fit(among(150_000, 20), 150_000, terms, method="mle", progress=False)
