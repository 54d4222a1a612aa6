import numpy as np
import pandas as pd
import pytest

import remcompanion as rc

pytestmark = pytest.mark.filterwarnings("ignore::remcompanion.FitWarning")
TERMS = ["inertia", "psABBA", "same_team"]


@pytest.fixture(scope="module")
def history(reference_table):
    return reference_table("medium_events").head(200), reference_table("medium_actors")


@pytest.fixture(scope="module")
def later(history):
    return rc.read_events(*history, start=history[0]["time"][149] + 1e-9)


@pytest.fixture(scope="module")
def fitted(small):
    return small(TERMS, method="mle", seed=3)


@pytest.mark.parametrize("options", [{}, {"ordinal": True}, {"half_life": 50}, {"model": "receiver"}])
def test_the_log_score_of_a_fits_own_events_is_its_likelihood_per_event(small, options):
    fit = small(["indegreeReceiver", "psABBA"], method="mle", **options)
    assert fit.log_score(fit.data) * 150 == pytest.approx(fit.maximum_likelihood["log_likelihood"])


def test_the_log_score_of_a_constant_rate_has_a_closed_form(fitted, history, later):
    time = history[0]["time"]
    expected = -6 - np.exp(-6) * 12 * 11 * (time[199] - time[149]) / 50
    assert fitted.log_score(later, {"baseline": -6}) == pytest.approx(expected)


def test_the_scores_of_two_periods_add_up_to_that_of_the_whole(fitted, history, later):
    whole = fitted.log_score(rc.read_events(*history))
    assert 200 * whole == pytest.approx(150 * fitted.log_score(fitted.data) + 50 * fitted.log_score(later))


@pytest.mark.parametrize("formula", ["spline(inertia:raw, df=3)", "spline(indegreeSender, df=2) * same_team"])
def test_a_spline_keeps_its_knots_on_other_events(small, history, later, formula):
    fit = small(formula, method="mle")
    whole = fit.log_score(rc.read_events(*history))
    assert 200 * whole == pytest.approx(fit.maximum_likelihood["log_likelihood"] + 50 * fit.log_score(later))


def test_a_sampled_fit_is_scored_on_the_whole_risk_set(small, fitted, later):
    sampled = small(TERMS, method="mle", controls=10)
    assert sampled.log_score(later) == pytest.approx(fitted.log_score(later, sampled.summary()["estimate"]))


def test_each_compared_model_is_the_fit_that_one_would_ask_for(small, fitted, later):
    rows = fitted.compare(test=later, truth={"psABBA": 2}, draws=500).set_index(["model", "term"])
    alone = {
        "mle": fitted,
        "abr_hs": small(TERMS, method="abr", prior="horseshoe", draws=500, seed=3),
        "abr_ridge": small(TERMS, method="abr", prior="ridge", draws=500, seed=3),
    }
    assert list(rows.index.unique("model")) == list(alone)
    for model, fit in alone.items():
        columns = ["estimate", "se", "lower", "upper", "p_value" if model == "mle" else "median"]
        pd.testing.assert_frame_equal(rows.loc[model, columns], fit.summary()[columns])
        assert rows.loc[model, "log_score"].tolist() == pytest.approx([fit.log_score(later)] * 4)
        assert rows.loc[model, "truth"].tolist() == [0, 0, 2, 0]


def test_a_separated_term_has_no_p_value_and_abr_still_finds_it(office):
    teams = office.actors["team"]
    within = office.events[
        teams[office.events["sender"]].to_numpy() == teams[office.events["receiver"]].to_numpy()
    ]
    fit = rc.fit(within[:200], office.actors, ["same_team"], method="mle")
    rows = fit.compare(["mle", "abr_hs"], draws=500).query("term == 'same_team'").set_index("model")
    assert np.isnan(rows.loc["mle", "p_value"])
    assert rows.loc["abr_hs", "lower"] > 1


@pytest.mark.parametrize("prior", ["horseshoe", "ridge"])
def test_shrinking_the_normal_approximation_is_abr(small, fitted, prior):
    estimate, covariance = fitted.normal_approximation()
    assert np.sqrt(np.diag(covariance)) == pytest.approx(fitted.summary()["se"])
    draws, abr = (
        rc.shrink(estimate[::-1], covariance, prior, seed=8),
        small(TERMS, method="abr", prior=prior).summary(),
    )
    assert list(draws) == list(estimate.index[::-1])
    assert ((draws.mean() - abr["estimate"]).abs() < 0.05 * abr["se"]).all()
    assert ((draws.std() / abr["se"] - 1).abs() < 0.05).all()


def test_only_the_baseline_escapes_shrinkage():
    means = rc.shrink(pd.Series({"a": 1.0, "baseline": 1.0, "b": 0.0}), np.eye(3), draws=2000).mean()
    assert means["baseline"] == pytest.approx(1, abs=0.06)
    assert means["a"] < 0.7
    assert rc.shrink(pd.Series({"a": 1.0, "b": 0.0}), np.eye(2), draws=2000)["a"].mean() < 0.7


@pytest.mark.parametrize(
    ("estimate", "covariance", "message"),
    [
        ({"a": 1, "b": 2}, np.eye(3), "a row and a column for each"),
        ({"a": 1, "b": np.inf}, np.eye(2), "missing or infinite"),
        ({"a": 1, "b": 2}, np.ones((2, 2)), "positive definite"),
        ({"a": 1, "b": 2}, [[1, 0.5], [0, 1]], "symmetric"),
        ({"a": 1, "b": 2}, pd.DataFrame(np.eye(2)), "a row and a column for each"),
        ({"baseline": 1}, np.eye(1), "nothing to shrink"),
    ],
)
def test_what_cannot_be_shrunk_is_refused(estimate, covariance, message):
    with pytest.raises(rc.InputError, match=message):
        rc.shrink(pd.Series(estimate), covariance)


def test_a_bad_model_test_or_coefficient_is_named(fitted, history, later):
    with pytest.raises(rc.InputError, match="abr_hs"):
        fitted.compare(["abr_h"])
    with pytest.raises(rc.InputError, match="read_events"):
        fitted.log_score(history[0])
    with pytest.raises(rc.InputError, match="psABBA"):
        fitted.log_score(later, {"psABA": 1})
    with pytest.raises(rc.InputError, match="dict of coefficients"):
        fitted.log_score(later, [1, 2, 3, 4])


def busy(past):
    return np.full((12, 12), 1.0) * (np.arange(12) == len(past) % 12)


@pytest.mark.parametrize(
    ("fitted_as", "true_as"),
    [
        ("psABBA:same_team", "same_team:psABBA"),
        ("otp(half_life=50, scaling='log')", "otp(scaling='log', half_life=50)"),
        ("inertia:raw", "inertia(scaling='raw')"),
        ("busy:psABBA", "psABBA:busy"),
    ],
)
def test_the_truth_finds_its_term_under_any_spelling(small, fitted_as, true_as):
    fit, truth = small([busy, fitted_as], method="mle"), {true_as: 0.7, busy: 0.2, "rrankSend": 3}
    assert fit.compare(["mle"], truth=truth)["truth"].tolist() == [0, 0.2, 0.7]
    (marks,) = (line for line in fit.plot(truth=truth).lines if line.get_label() == "true value")
    assert list(marks.get_xdata()) == [0.2, 0.7]
    assert fit.log_score(fit.data, {true_as: 0.7}) == fit.log_score(fit.data, {fitted_as: 0.7})


@pytest.mark.parametrize("name", ["psABAB_", "same_taem", "inertia:psABA_B"])
def test_a_truth_that_means_nothing_is_refused(fitted, name):
    for call in (fitted.compare, fitted.plot):
        with pytest.raises(rc.InputError, match="The truth cannot be read.*Did you mean"):
            call(truth={name: 1})


@pytest.mark.parametrize(
    "reading", [{"undirected": True}, {"weight": "size"}, {"type": "kind"}, {"risk_set": "active"}], ids=str
)
def test_events_of_another_kind_are_not_scored(history, reading):
    events = history[0].assign(size=np.arange(200) % 3 + 1, kind=["call", "mail"] * 100)
    plain, other = (rc.read_events(events, history[1], **options) for options in ({}, reading))
    for own, test in ((plain, other), (other, plain)):
        fit = rc.fit(own, terms="inertia", method="mle")
        assert fit.log_score(own) * 200 == pytest.approx(fit.maximum_likelihood["log_likelihood"])
        with pytest.raises(rc.InputError, match=f"another kind of data.*{next(iter(reading))} is"):
            fit.log_score(test)
        with pytest.raises(rc.InputError, match="another kind of data"):
            fit.compare(["mle"], test=test)


def test_events_without_the_fits_idle_actors_are_not_scored(history):
    fit = rc.fit(history[0][:6], history[1], "inertia", method="mle")
    with pytest.raises(rc.InputError, match="without the fit's list of actors"):
        fit.log_score(rc.read_events(history[0][:6]))


@pytest.mark.parametrize(("terms", "n_training"), [("spline(indegreeSender:raw, df=3)", 100), (None, 20)])
def test_held_out_events_place_no_knot_and_prune_no_term(history, terms, n_training):
    events, actors = history
    whole, first = (rc.fit(part, actors, terms, method="mle") for part in (events, events[:n_training]))
    assert terms or first.terms != whole.terms
    test = rc.read_events(events, actors, start=events["time"][n_training - 1] + 1e-9)
    scores = whole.hit_rates(holdout=1 - n_training / 200).loc["held out", "full"]
    assert scores["log_score"] == pytest.approx(first.log_score(test), rel=1e-4)
