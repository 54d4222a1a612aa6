"""A half-life that is estimated. `checks/library/test_half_life.py` counts how often its intervals cover."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import remcompanion as rc
from remcompanion.cli import main

HABIT = "inertia(scaling='log')"
EVENTS = rc.simulate({"baseline": -3.5, HABIT: 1, "psABBA": 1}, 6, 600, half_life=15)
fit = partial(rc.fit, EVENTS, 6, [HABIT, "psABBA"], method="mle", ordinal=False, progress=False)


@pytest.fixture(scope="module")
def model():
    return fit(half_life="fit")


def test_the_estimate_is_the_peak_and_the_interval_that_of_the_likelihood_ratio(model):
    estimate, lower, upper = model.half_life
    assert lower < 15 < upper < 4 * lower
    top = model.maximum_likelihood["log_likelihood"]
    falls = [top - fit(half_life=at).maximum_likelihood["log_likelihood"] for at in (estimate, lower, upper)]
    assert falls == pytest.approx([0, 1.92, 1.92], abs=0.1)
    assert model.maximum_likelihood["aic"] == pytest.approx(-2 * top + 2 * 4)
    assert model.settings["half_life"] == "fit" and fit(half_life=15).half_life is None


def test_the_errors_are_those_of_the_joint_maximum(model):
    """By the delta method, from fits at two nearby half-lives."""
    own, lower, upper = (fit(half_life=model.half_life["estimate"] * np.exp(step)) for step in (0, -0.2, 0.2))
    values = [each.maximum_likelihood["log_likelihood"] for each in (lower, own, upper)]
    slope = (upper.summary()["estimate"] - lower.summary()["estimate"]) / 0.4
    expected = np.sqrt(own.summary()["se"] ** 2 - slope**2 * 0.2**2 / np.diff(values, 2)[0])
    np.testing.assert_allclose(model.summary()["se"], expected, rtol=0.05)
    assert (expected / own.summary()["se"]).max() > 1.1


def test_a_bayesian_fit_is_widened_too():
    asked = {"method": "abr", "prior": "ridge", "draws": 1000}
    free = fit(half_life="fit", **asked)
    widths = [
        each.summary().eval("upper - lower")
        for each in (free, fit(half_life=free.half_life["estimate"], **asked))
    ]
    assert (widths[0] >= widths[1] - 1e-9).all() and widths[0]["baseline"] > 1.1 * widths[1]["baseline"]


def test_it_is_tested_against_a_fixed_one_and_chosen_again_without_held_out_events(model):
    fixed = fit(half_life=100)
    gain = model.maximum_likelihood["log_likelihood"] - fixed.maximum_likelihood["log_likelihood"]
    tests = model.compare(fixed)
    assert tests["p_value"].iloc[0] == pytest.approx(stats.chi2.sf(2 * gain, 1))
    first = rc.fit(EVENTS[:480], 6, model.terms, half_life="fit", method="mle", ordinal=False)
    later = rc.read_events(EVENTS, 6, start=EVENTS["time"][479] + 1e-9)
    held_out = model.hit_rates(holdout=0.2).loc[("held out", "full"), "log_score"]
    assert held_out == pytest.approx(first.log_score(later), abs=1e-3)
    assert abs(held_out - model.log_score(later)) > 3e-3


@pytest.mark.parametrize(
    ("effects", "note", "is_open"),
    [({}, "no clear effect", [True, True]), ({HABIT: 1}, "no upper limit", [False, True])],
)
def test_where_the_data_cannot_tell_the_interval_is_open(effects, note, is_open, tmp_path):
    events = rc.simulate(effects, 8, 300)
    model = rc.fit(events, 8, HABIT, half_life="fit", method="mle", ordinal=True, progress=False)
    assert [model.half_life["lower"] == 0, model.half_life["upper"] == np.inf] == is_open
    assert note in " ".join(model.notes) and "infinity" in model.describe()
    model.save(tmp_path)
    assert json.loads((tmp_path / "settings.json").read_text())["half_life"]["upper"] is None
    assert rc.table(tmp_path).frame.loc["Half-life"].iloc[0].endswith("∞]")


def test_the_command_reports_it_and_writes_the_profile(model, tmp_path, capsys):
    EVENTS.to_csv(tmp_path / "events.csv", index=False)
    asked = ["--terms", f"{HABIT} + psABBA", "--half-life", "fit", "--method", "mle", "--timed"]
    assert main(["fit", str(tmp_path / "events.csv"), *asked, "--output", str(tmp_path / "fit")]) == 0
    assert f"Half-life: {model.half_life['estimate']:.3g} time units" in capsys.readouterr().out
    profile = pd.read_csv(tmp_path / "fit" / "half_life.csv").iloc[0]
    expected = fit(half_life=profile["half_life"]).maximum_likelihood["log_likelihood"]
    assert (
        profile["log_likelihood"] == pytest.approx(expected) and (tmp_path / "fit" / "half_life.png").exists()
    )


def test_it_needs_a_count_that_takes_it():
    with pytest.raises(rc.InputError, match="No term takes the half-life"):
        rc.fit(EVENTS, 6, "psABBA + inertia(window=5)", half_life="fit", progress=False)
    with pytest.raises(rc.InputError, match='for all its counts: give it half_life="fit"'):
        rc.fit(EVENTS, 6, "inertia(half_life='fit')")
