"""Who is next, and what if."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, softmax

import remcompanion as rc

HABIT = "inertia(scaling='log')"


@pytest.fixture(scope="module")
def files(reference_table):
    return reference_table("medium_events").head(151), reference_table("medium_actors")


@pytest.mark.parametrize(
    ("terms", "options"),
    [
        ("inertia + otp + psABBA + recencyContinue + send_age", {"half_life": 20}),
        ("inertia + sp + same_team", {"undirected": True}),
        ("outdegreeSender + psABB", {"model": "sender"}),
        ("inertia + psABBA + receive_age", {"model": "receiver"}),
    ],
)
def test_the_probabilities_are_those_of_the_next_events_rows(files, terms, options):
    events, actors = files
    model = rc.fit(events[:-1], actors, terms, method="mle", progress=False, **options)
    rows, beta = (
        rc.statistics(events, actors, terms, **options).query("step == 151"),
        model.summary()["estimate"],
    )
    rows = rows.assign(expected=softmax(rows[beta.index] @ beta))
    sender = events["sender"].iloc[-1]
    found = model.predict(sender if options.get("model") == "receiver" else None)
    assert found["probability"].is_monotonic_decreasing and len(found) == len(rows)
    assert_allclose(*found.merge(rows)[["probability", "expected"]].T.to_numpy())
    if "model" not in options:
        is_second = (rows["receiver"] == sender) & ("undirected" in options)
        own = rows[(rows["sender"] == sender) | is_second]
        partners = own["receiver"].where(own["sender"] == sender, own["sender"])
        given = model.predict(sender=sender).set_index("receiver")
        assert_allclose(given.loc[partners, "probability"], own["expected"] / own["expected"].sum())


@pytest.mark.parametrize("method", ["mle", "abr"])
def test_the_interval_of_a_reply_is_its_coefficients(small, method):
    model = small("psABBA", method=method, prior="ridge", level=0.8)
    ends = model.summary().loc["psABBA", ["estimate", "lower", "upper"]].astype(float)
    assert_allclose(model.predict().iloc[0, 2:].astype(float), expit(ends - np.log(131)), rtol=0.06)


def test_random_effects_count_and_are_uncertain():
    events = rc.simulate({"(1|receiver)": 1}, 6, 200)
    model = rc.fit(events, 6, "(1|receiver)", method="mle", progress=False)
    found, effects = model.predict(sender=1).set_index("receiver"), model.random_effects().set_index("level")
    assert_allclose(found["probability"], softmax(effects.loc[found.index, "estimate"]))
    assert (found["upper"] > 1.1 * found["lower"]).all()


def test_each_set_of_a_size_and_each_history_has_its_forecast():
    events = rc.simulate({"repetition": 1}, 6, 80, sizes=[1, 2]).assign(day=np.arange(80) // 40)
    reading = {"hyperevents": True, "split": ";", "history": "day"}
    model = rc.fit(events, 6, "repetition", method="mle", progress=False, **reading)
    found = model.predict(1, history=1, size=2).set_index("receiver")["probability"]
    counts = (
        events.query("day == 1 and sender == 1")["receiver"].value_counts().reindex(found.index, fill_value=0)
    )
    assert len(found) == 10 and counts.any()
    assert_allclose(found, softmax(np.log1p(counts) * model.summary().loc["repetition", "estimate"]))
    more = model.simulate(20)
    assert (more.groupby("history")["time"].min() > model.data.events.groupby("history")["time"].max()).all()
    with pytest.raises(rc.InputError, match="several histories"):
        model.predict(1)


@pytest.mark.parametrize("ordinal", [False, True])
def test_the_first_new_event_follows_the_forecast(small, ordinal):
    model = small(f"{HABIT} + psABBA", method="mle", ordinal=ordinal)
    firsts = pd.concat(model.simulate(1, seed=seed) for seed in range(300))
    likely = model.predict().head(5)
    chance = likely["probability"].sum()
    assert abs(len(firsts.merge(likely)) / 300 - chance) < 3.5 * np.sqrt(chance * (1 - chance) / 300)
    assert chance > 0.15 and firsts["time"].min() > model.data.events["time"].max()


def test_a_changed_effect_comes_back_and_the_others_stay(small, files):
    model = small("psABBA + same_team + (1|sender)", method="mle")
    more = model.simulate(1500, effects={"same_team": -0.5, "(1|sender)": 0}, seed=2)
    assert list(more) == list(model.data.events) and len(more) == 1500
    assert model.simulate(20, {"same_team": -0.5, "(1|sender)": 0}, seed=2).equals(more.head(20))
    both = pd.concat([model.data.events, more])
    again = rc.fit(both, files[1], "psABBA + same_team", start=more["time"][0], method="mle").summary()
    expected = model.summary()["estimate"].mask(again.index == "same_team", -0.5)
    assert (abs(again["estimate"] - expected) < 3.5 * again["se"]).all()


@pytest.mark.parametrize("orientation", ["tie", "receiver"])
def test_the_order_alone_goes_on_at_the_observed_pace(orientation):
    events = rc.simulate({"baseline": -9, HABIT: 1}, 10, 500, half_life=2000)
    asked = {"method": "mle", "ordinal": True, "half_life": 2000, "model": orientation, "progress": False}
    model = rc.fit(events, 10, HABIT, **asked)
    for made in (rc.simulate(model, n_events=1000), model.simulate(1000)):
        assert made["time"].diff().mean() == pytest.approx(events["time"].diff().mean(), rel=0.05)
        again = rc.fit(made, 10, HABIT, **asked).summary().loc[HABIT]
        assert abs(again["estimate"] - model.summary().loc[HABIT, "estimate"]) < 3.5 * again["se"]


def test_a_fit_that_chose_the_order_alone_simulates_and_keeps_ties(files):
    events = files[0].assign(time=np.arange(151) // 2 + 1000 * (np.arange(151) // 20) + 1)
    model = rc.fit(events, files[1], "psABBA", method="mle", row_order=False, progress=False)
    assert model.settings["ordinal"] and "baseline" in model.summary().index
    assert set(rc.simulate(model, n_events=300)["time"].diff().dropna()) == {0, 1, 1001}


def test_a_pair_that_has_had_its_one_event_gets_no_other():
    events = rc.simulate({}, 6, 25).drop_duplicates(["sender", "receiver"])
    model = rc.fit(events, 6, "outdegreeSender", method="mle", ordinal=True, risk_set="once", progress=False)
    with pytest.warns(rc.FitWarning, match="No pair is left"):
        both = pd.concat([model.data.events, model.simulate(100)])
    assert len(both) == len(both.drop_duplicates(["sender", "receiver"])) == 30
    assert len(model.predict()) == 30 - len(events)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.predict(sender="a1"), "no sender 'a1'. Did you mean 'a1"),
        (lambda model: model.predict(size=2), "Only the sets"),
        (lambda model: model.predict(history="a"), "no history 'a'. Leave it out"),
        (lambda model: model.simulate(9, {"inertia": 0}), "Unknown term of this fit 'inertia'"),
        (lambda model: model.simulate(0), "n_events must be"),
    ],
)
def test_what_looking_ahead_refuses(small, call, message):
    with pytest.raises(rc.InputError, match=message):
        call(small(HABIT, method="mle"))
