"""Which of two fits is better."""

import numpy as np
import pytest
from scipy import stats

import remcompanion as rc


@pytest.fixture(scope="module")
def files(reference_table):
    return reference_table("medium_events").head(100), reference_table("medium_actors")


@pytest.fixture(scope="module")
def fit(files):
    return lambda terms, **options: rc.fit(*files, terms, **{"method": "mle", "progress": False} | options)


@pytest.mark.parametrize("ordinal", [False, True])
def test_both_tests_against_the_long_table(files, fit, ordinal):
    """With 20 held-out events, each is a run of its own."""
    formulas, gains = ("inertia + psABBA + same_team", "inertia"), []
    large, small = (fit(terms, ordinal=ordinal) for terms in formulas)
    for terms in formulas:
        beta = rc.fit(files[0][:80], files[1], terms, method="mle", ordinal=ordinal).summary()["estimate"]
        rows = rc.statistics(*files, terms).query("step > 80")
        log_rate, by = rows[beta.index] @ beta, rows["step"]
        cost = (
            np.log(np.exp(log_rate).groupby(by).sum())
            if ordinal
            else (np.exp(log_rate) * rows["wait"]).groupby(by).sum()
        )
        gains.append((log_rate * rows["observed"]).groupby(by).sum() - cost)
    ratio, score = (row for _, row in large.compare(small).iterrows())
    paired = stats.ttest_rel(*gains)
    assert [score["statistic"], score["p_value"]] == pytest.approx(
        [paired.statistic, paired.pvalue], rel=1e-4
    )
    assert score["difference"] == pytest.approx((gains[0] - gains[1]).mean(), rel=1e-4)
    gain = large.maximum_likelihood["log_likelihood"] - small.maximum_likelihood["log_likelihood"]
    assert [ratio["df"], ratio["p_value"]] == pytest.approx([2, stats.chi2.sf(2 * gain, 2)])
    turned = small.compare(large)
    assert turned["difference"].tolist() == pytest.approx([-gain, -score["difference"]])
    assert turned["p_value"].tolist() == pytest.approx([ratio["p_value"], score["p_value"]])


def test_an_sd_is_tested_on_its_boundary():
    events = rc.simulate({"(1|sender)": 0.4}, 8, 150)
    large, small = (rc.fit(events, 8, terms, method="mle") for terms in ("psABBA + (1|sender)", "psABBA"))
    ratio = large.compare(small).iloc[0]
    assert ratio["statistic"] > 1 and ratio["p_value"] == pytest.approx(
        stats.chi2.sf(ratio["statistic"], 1) / 2
    )


@pytest.mark.parametrize(
    ("terms", "options", "note"),
    [
        ("psABBA + same_team", {}, "nested"),
        ("inertia + psABBA", {"half_life": 10}, "nested"),
        ("inertia + psABBA", {"method": "abr", "prior": "ridge", "draws": 500}, "maximum likelihood"),
    ],
)
def test_other_fits_get_the_log_score_alone(fit, terms, options, note):
    tests = fit(terms, **options).compare(fit("inertia"))
    assert note in tests["note"].iloc[0] and tests["p_value"].isna().tolist() == [True, False]


def test_nesting_goes_by_the_values_and_not_by_the_names(files, fit):
    assert fit("spline(inertia, df=3)").compare(fit("inertia"))["df"].iloc[0] == 2
    regrouped = files[1].assign(team=np.arange(12) // 6)
    other = rc.fit(files[0], regrouped, "inertia + same_team", method="mle")
    assert "nested" in other.compare(fit("same_team"))["note"].iloc[0]


def test_other_events_may_be_the_test(fit, reference_table):
    test = rc.read_events(reference_table("medium_events").head(200), reference_table("medium_actors"))
    one, other = fit("inertia", controls=20), fit("psABBA", controls=20)
    score = one.compare(other, test=test).iloc[1]
    assert [score["difference"], score["events"]] == pytest.approx(
        [one.log_score(test) - other.log_score(test), 200]
    )


@pytest.mark.parametrize(
    ("ours", "theirs", "what"),
    [
        ({}, {"where": "time < 50"}, "data"),
        ({}, {"undirected": True}, "data"),
        ({}, {"risk_set": "active"}, "risk sets"),
        ({}, {"end": 1000, "ordinal": False}, "periods"),
        ({}, {"ordinal": True}, "likelihoods"),
        ({"ordinal": True}, {"model": "receiver"}, "orientations"),
        ({}, {"controls": 20}, "controls"),
        ({"controls": 20}, {"controls": 20, "seed": 2}, "controls"),
    ],
)
def test_unlike_fits_are_refused(fit, ours, theirs, what):
    with pytest.raises(rc.InputError, match=f"different {what}"):
        fit("inertia", **ours).compare(fit("inertia", **theirs))
