import warnings

import numpy as np
import pandas as pd
import pytest

import remcompanion as rc

STAFF = pd.DataFrame({"name": list("abcdefghijkl"), "team": ["x", "y", "z"] * 4, "age": range(20, 56, 3)})


@pytest.mark.parametrize(
    "effects",
    [
        {"baseline": -6, "reciprocity": 0.1, "same_team": 0.5},
        {"baseline": -3, "psABBA": 1.5, "otp": -0.2, "send_age": 0.3, "rrankSend": 0.5},
        {"baseline": -4, "inertia:raw": -0.02, "difference_age:raw": -0.03, "recencySendSender": 1.0},
    ],
)
@pytest.mark.parametrize("ordinal", [False, True])
def test_fitting_a_long_history_gives_the_effects_back(effects, ordinal):
    events = rc.simulate(effects, STAFF, n_events=4000, seed=2)
    table = rc.fit(events, STAFF, effects, method="mle", ordinal=ordinal, progress=False).summary()
    truth = list(effects.values())[ordinal:]
    assert (abs(table["estimate"] - truth) < 3.5 * table["se"]).all()
    assert (table["z"].abs() > 3.5).all(), "too little power for that to mean anything"


def test_waits_and_dyads_follow_the_closed_form():
    events = rc.simulate({"baseline": np.log(0.5)}, 4, n_events=6000)
    assert list(events) == ["time", "sender", "receiver"]
    assert events["time"].iloc[-1] / 6000 == pytest.approx(1 / (12 * 0.5), rel=0.05)
    counts = events.value_counts(["sender", "receiver"])
    assert set(counts.index) == {(s, r) for s in range(1, 5) for r in range(1, 5) if s != r}
    assert abs(counts - 500).max() < 4 * np.sqrt(500)


def test_a_seed_fixes_the_history_and_a_longer_one_continues_it():
    short, long, other = (rc.simulate({"psABBA": 1}, 8, n, seed=s) for n, s in ((50, 1), (90, 1), (50, 2)))
    assert short.equals(long.head(50)) and not short.equals(other)


@pytest.mark.parametrize(
    "actors", [STAFF.set_index("name"), STAFF.drop(columns="name"), STAFF.assign(name=range(101, 113))]
)
def test_any_table_of_actors_serves_the_simulation_and_the_fit(actors):
    events = rc.simulate({"same_team": 1.0}, actors, 1500)
    row = rc.fit(events, actors, ["same_team"], method="mle", progress=False).summary().loc["same_team"]
    assert row["estimate"] == pytest.approx(1, abs=0.2)


def test_rows_are_not_numbered_for_events_that_may_count_otherwise():
    events = pd.DataFrame({"time": [1, 2], "sender": [1, 2], "receiver": [2, 3]})
    with pytest.raises(rc.InputError, match="no name column"):
        rc.read_events(events, STAFF.drop(columns="name"))


def test_a_network_that_can_be_read_may_be_too_large_to_simulate():
    data = rc.read_events(pd.DataFrame({"time": [1, 2], "sender": [1, 2], "receiver": [2, 3]}), 2001)
    with pytest.raises(rc.InputError, match="2,001 actors, and the limit is 2,000"):
        rc.simulate({"baseline": -9}, data, 5)


def test_a_fit_stands_for_its_own_terms_on_their_own_scale(small):
    model = small(["inertia:raw", "same_team"], method="mle")
    effects = dict(zip(["baseline", "inertia:raw", "same_team"], model.summary()["estimate"], strict=True))
    assert rc.simulate(model, n_events=30).equals(rc.simulate(effects, model.data.actors, 30))


def test_a_fit_that_looks_ahead_cannot_be_simulated(small):
    with pytest.raises(rc.InputError, match="corrected conventions"):
        rc.simulate(small(["recencyContinue"], method="mle", conventions="remstats"))


@pytest.mark.parametrize("inertia", [0.3, 0.5])
def test_a_collapse_is_named(inertia):
    with pytest.warns(rc.FitWarning, match=r"collapses: one pair has (9\d|100)%"):
        rc.simulate({"baseline": -6, "inertia": inertia}, 50, 800)


@pytest.mark.parametrize(("n_actors", "n_events"), [(2, 200), (3, 200), (20, 5), (20, 800)])
def test_a_small_group_or_a_short_history_is_no_collapse(n_actors, n_events):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert len(rc.simulate({"psABBA": 1.0}, n_actors, n_events)) == n_events


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (({"inertai": 1}, 5), "Did you mean 'inertia'"),
        (({"same_team": 1}, 5), "no attributes"),
        (({"inertia": "big"}, 5), "finite number"),
        (({"inertia": np.nan}, 5), "finite number"),
        ((["inertia"], 5), "dict of coefficients"),
        (({}, 1), "number of actors"),
        (({}, STAFF.head(1)), "one actor"),
        (({}, 10**9), "limit is 2,000.*fewer actors"),
        (({}, pd.DataFrame({"age": range(2001)})), "limit is 2,000.*fewer actors"),
        (({},), "Say who can act"),
        (({}, 5, 0), "n_events"),
        (({"inertia:raw": 5}, 5), "smaller effects"),
    ],
)
def test_bad_input_names_its_remedy(arguments, message):
    with pytest.raises(rc.InputError, match=message):
        rc.simulate(*arguments)
