import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.stats import norm

import remcompanion as rc
from tests.dense import dense_design

TERMS = ["inertia", "reciprocity:raw", "otp", "psABBA", "minimum_age", "same_team"]


@pytest.fixture(scope="module")
def abr(small):
    return small(TERMS, method="abr", prior="horseshoe", draws=2000)


@pytest.fixture(scope="module")
def mle(small):
    return small(TERMS, method="mle")


@pytest.mark.parametrize("criterion", ["mean", "median", "mode"])
@pytest.mark.parametrize("threshold", [0.01, 0.3])
def test_threshold_criteria(abr, criterion, threshold):
    table = abr.summary(criterion=criterion, threshold=threshold).drop("baseline")
    assert table["selected"].equals(table[criterion].abs() >= threshold)


@pytest.mark.parametrize("level", [0.5, 0.99])
def test_an_interval_holds_its_level_of_the_draws(abr, level):
    table = abr.summary(criterion="interval", level=level)
    draws = abr.posterior["posterior"]["beta"].to_numpy()
    inside = (draws >= table["lower"].to_numpy()) & (draws <= table["upper"].to_numpy())
    assert_allclose(inside.mean(axis=(0, 1)), level, atol=1e-3)
    assert table["selected"].equals(table["lower"] * table["upper"] > 0)


@pytest.mark.parametrize("alpha", [1e-4, 0.5])
def test_p_values(mle, alpha):
    table = mle.summary(alpha=alpha)
    assert table["selected"].equals((table["estimate"] / table["se"]).abs() > norm.isf(alpha / 2))


def test_hit_rates_equal_a_count_by_hand_and_the_holdout_is_unseen(mle):
    dense = dense_design(mle.data.history, TERMS)
    training = rc.fit(mle.data.events.head(120), mle.data.actors, TERMS, method="mle")
    scores = mle.hit_rates(holdout=0.2, tops=[10], ties="miss")
    for sample, model, steps in (("in sample", mle, slice(None)), ("held out", training, slice(120, None))):
        table, counts = model.summary(), dense.counts[steps]
        for kind, beta in (("full", table["estimate"]), ("sparse", table["estimate"] * table["selected"])):
            rates = np.exp((dense.statistics[steps] * beta.to_numpy()).sum(axis=2))
            hits = rates[counts > 0] > np.quantile(rates, 0.9, axis=1)
            score = np.log(rates[counts > 0]) - dense.waits[steps] * rates.sum(axis=1)
            assert_allclose(scores.loc[sample, kind], [hits.mean(), score.mean(), len(hits)])


@pytest.mark.parametrize(("holdout", "message"), [(20, "between 0 and 1"), (0.999, "no events to fit")])
def test_a_holdout_must_leave_events(mle, holdout, message):
    with pytest.raises(rc.InputError, match=message):
        mle.hit_rates(holdout=holdout)


def test_collinearity_is_that_of_the_rate_weighted_statistics(mle):
    dense = dense_design(mle.data.history, TERMS)
    weights = np.exp(dense.statistics @ mle.summary()["estimate"].to_numpy()) * dense.waits[:, None]
    covariance = np.cov(dense.statistics[..., 1:].reshape(-1, len(TERMS)).T, aweights=weights.ravel())
    expected = covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    assert_allclose(mle.correlations(), expected, atol=1e-6)
    assert_allclose(mle.vif(), np.diag(np.linalg.inv(expected)), rtol=1e-5)


def test_the_map_puts_correlated_terms_together(mle):
    order = [label.get_text() for label in mle.plot_collinearity().get_yticklabels()]
    strongest = (mle.correlations().abs() - np.eye(len(TERMS))).stack().idxmax()
    assert abs(order.index(strongest[0]) - order.index(strongest[1])) == 1


def test_a_plot_leaves_the_users_style_alone(abr):
    before = pd.Series(dict(mpl.rcParams)).drop("backend").astype(str)
    abr.plot()
    assert pd.Series(dict(mpl.rcParams)).drop("backend").astype(str).equals(before)


def test_maximum_likelihood_has_no_posterior(mle):
    with pytest.raises(rc.InputError, match="abr or ebr"):
        _ = mle.posterior


@pytest.mark.parametrize("options", [{"method": "mle"}, {"draws": 500, "seed": (1, 2)}, {"ordinal": True}])
def test_the_settings_repeat_the_fit(small, options):
    model = small(["inertia:raw", "same_team"], **options)
    assert rc.fit(model.data, **model.settings).summary().equals(model.summary())


def test_selections_has_each_criterion_of_the_method(small):
    for method, criteria in {
        "mle": ["p_value", "interval"],
        "abr": ["interval", "mean", "median", "mode", "probability"],
    }.items():
        model = small(["inertia", "otp", "psABBA", "same_team"], method=method, draws=1000)
        chosen = model.selections(threshold=0.3, level=0.5)
        assert list(chosen) == criteria and list(chosen.index) == model.terms
        for criterion in criteria:
            alone = model.summary(criterion=criterion, threshold=0.3, level=0.5)["selected"]
            assert chosen[criterion].tolist() == alone[1:].tolist()


def test_the_plot_marks_the_truth(small):
    ax = small(["inertia:raw", "otp"], method="mle").plot(truth={"baseline": -3, "inertia:raw": 0.25})
    assert [list(line.get_xdata()) for line in ax.lines if line.get_label() == "true value"] == [[0.25, 0]]


@pytest.mark.parametrize("panel", [0, 1], ids=["same axes", "shared axes"])
def test_the_new_rows_of_a_later_plot_are_not_marked_as_real(small, panel):
    axes = Figure().subplots(1, 2, sharey=True)
    small("inertia + psABBA", method="mle").plot(ax=axes[0], truth={"inertia": 0.2})
    small("otp + same_team + inertia", method="mle").plot(ax=axes[panel])
    bold = [label.get_text() for label in axes[0].get_yticklabels() if label.get_fontweight() == "bold"]
    assert bold == ["inertia"]


def test_a_plot_over_another_keeps_each_estimate_at_its_own_term(small):
    fits = [small(terms, method="mle") for terms in ("inertia + psABBA", "otp + same_team + inertia")]
    ax = fits[1].plot(ax=fits[0].plot())
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert labels == ["inertia", "psABBA", "otp", "same_team"]
    dots = [dot for line in ax.lines if line.get_linestyle() == "None" for dot in line.get_xydata()]
    drawn = {(labels[round(row)], value) for value, row in dots if np.isfinite(value)}
    assert drawn == {pair for fit in fits for pair in fit.summary()["estimate"].drop("baseline").items()}


@pytest.mark.filterwarnings("ignore::remcompanion.FitWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("seed", range(24))
def test_extreme_numbers_give_a_fit_or_a_message(reference_table, seed):
    rng = np.random.default_rng(seed)
    time, weight, age = np.roll([10.0 ** rng.choice([-300, -150, -20, 18, 70, 160, 300]), 1, 1], seed)
    events, actors = reference_table("medium_events").head(40), reference_table("medium_actors")
    events = events.assign(time=events["time"] * time, weight=weight * rng.exponential(size=40))
    options = {"method": ["mle", "abr"][seed % 2], "prior": "ridge", "draws": 100, "weight": "weight"}
    try:
        fit = rc.fit(
            events,
            actors.assign(age=actors["age"] * age),
            "inertia:raw + send_age:raw + recencyContinue",
            **options,
        )
    except rc.InputError as error:
        assert "too large" in str(error) or "time" in str(error)
    else:
        assert len(fit.vif()) <= 3 and np.isfinite(fit.summary()["estimate"].dropna()).all()
