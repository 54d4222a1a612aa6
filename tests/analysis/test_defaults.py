"""What `fit` chooses when the caller leaves it open. The book's page on the defaults counts its mistakes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import remcompanion as rc

FIELD = Path(__file__).parents[1] / "field"
PEOPLE = pd.DataFrame({"name": range(1, 13), "team": list("abc") * 4})
EFFECTS = {"baseline": -5, "psABBA": 2, "same_team": 1}
TERMS = ["psABBA", "same_team"]
QUICK = {"method": "mle", "progress": False}


def selected(model):
    return set(model.summary().query("selected").index) - {"baseline"}


def with_nights(seed):
    events = rc.simulate(EFFECTS, PEOPLE, 400, seed=seed)
    return events.assign(time=events["time"] + 60 * (events["time"] // 30))


@pytest.fixture(scope="module")
def office():
    return rc.fit(rc.datasets.office(), progress=False)


def test_the_office_gets_logs_and_random_effects_and_finds_five_real_effects(office):
    assert "inertia(scaling='log')" in office.terms
    assert list(office.variance_components()["group"]) == ["sender", "receiver", "pair", "dyad"]
    assert selected(office) == set(rc.datasets.OFFICE_EFFECTS) - {"baseline", "inertia"}
    assert (office.settings["method"], office.settings["ordinal"], office.warnings) == ("abr", False, [])
    assert office.pareto_k <= 0.7


def test_the_report_reads_at_a_glance(office):
    lines = str(office).splitlines()
    assert max(map(len, lines)) <= 100
    assert lines[3].split() == ["estimate", "lower", "upper", "exp(β)", "probability"]
    _, estimate, _, _, ratio, _, mark = next(line for line in lines if line.startswith("psABBA")).split()
    assert float(ratio) == pytest.approx(np.exp(float(estimate)), rel=0.005) and mark == "*"
    assert not any(word in str(office) for word in ("R-hat", "ESS", "--"))


def test_a_long_name_gets_a_line_of_its_own():
    name = "x" * 80
    events = rc.simulate(EFFECTS, PEOPLE, 60, seed=1)
    lines = str(rc.fit(events, PEOPLE.rename(columns={"team": name}), f"same_{name}", **QUICK)).splitlines()
    assert f"same_{name}" in lines and max(map(len, lines)) <= 100


def test_nothing_is_selected_where_actors_and_pairs_merely_differ():
    events = rc.simulate({"(1|sender)": 0.7, "(1|pair)": 0.7, "(1|dyad)": 0.7}, 12, 400, seed=1)
    model = rc.fit(events, 12, progress=False)
    assert selected(model) == set()
    assert len(selected(rc.fit(events, 12, model.terms[:-4], **QUICK))) >= 2


def test_a_group_that_is_coded_by_numbers_is_found():
    model = rc.fit(FIELD / "coded_group.csv", FIELD / "coded_group_actors.csv", progress=False)
    assert selected(model) == {"same_group"}
    assert model.summary().loc["same_group", "estimate"] == pytest.approx(1, abs=0.2)


def test_a_column_of_zeros_and_ones_is_taken_as_it_is():
    events = rc.simulate(EFFECTS, PEOPLE, 60, seed=1)
    friends = pd.DataFrame({"sender": [1, 2], "receiver": [2, 3], "friend": 1})
    rows = rc.statistics(events, PEOPLE.assign(boss=[1, 0, 0] * 4), dyads=friends)
    assert [set(rows[name]) for name in ("tie_friend:raw", "send_boss:raw", "same_boss")] == [{0, 1}] * 3


def test_a_large_network_says_what_was_left_out():
    model = rc.fit(FIELD / "sparse_inertia.csv", **QUICK)
    assert "inertia(scaling='log')" in selected(model)
    assert model.terms[-2:] == ["(1|sender)", "(1|receiver)"]
    assert any(note.startswith("Left out") and "(1|pair), (1|dyad)" in note for note in model.notes)


@pytest.mark.parametrize("method", ["abr", "ebr"])
def test_a_unit_changes_the_coefficient_and_nothing_else(method):
    people = PEOPLE.assign(pay=np.arange(12) / 4, height=np.arange(12) * 5 % 12 / 1e4)
    events = rc.simulate({"send_pay:raw": 0.4}, people, 300, seed=1)
    terms, how = ["send_pay:raw", "send_height:raw"], {"method": method, "progress": False}
    usual, larger = (
        rc.fit(events, people.assign(pay=people["pay"] * k, height=people["height"] * k), terms, **how)
        for k in (1, 1000)
    )
    assert selected(usual) == selected(larger) == {"send_pay:raw"}
    one, other = (model.summary().loc[terms] for model in (usual, larger))
    assert (abs(one["estimate"] - 1000 * other["estimate"]) < 0.2 * one["se"]).all()


def test_a_threshold_that_is_named_is_used(office):
    assert set(office.summary(threshold=0.9).query("selected").index) == {"baseline", "psABBA", "same_team"}
    model = rc.fit(rc.datasets.office(), terms=TERMS, threshold=1.3, progress=False)
    assert (model.settings["criterion"], selected(model)) == ("median", {"psABBA"})


def test_the_remstats_conventions_choose_nothing():
    used = rc.fit(with_nights(1), PEOPLE, conventions="remstats", draws=2000, progress=False).settings
    assert [used[key] for key in ("method", "prior", "criterion")] == ["abr", "horseshoe", "median"]
    assert not used["ordinal"] and not any("(" in term for term in used["terms"])


def test_separation_goes_to_ebr():
    files = FIELD / "separation.csv", FIELD / "separation_actors.csv"
    with pytest.warns(rc.FitWarning, match="No finite estimate"):
        model = rc.fit(*files, ["same_team", "psABBA"], progress=False)
    assert model.settings["method"] == "ebr" and model.summary().loc["same_team", "lower"] > 2


def test_ebr_takes_over_where_abr_fails_but_not_where_abr_is_named():
    data, how = rc.simulate({"psABBA": 4}, 30, 40, seed=1), {"prior": "ridge", "progress": False}
    terms = "psABBA + inertia + reciprocity + otp + indegreeSender + outdegreeReceiver"
    with pytest.warns(rc.FitWarning, match="Pareto's k"):
        named = rc.fit(data, 30, terms, method="abr", **how)
    model = rc.fit(data, 30, terms, **how)
    assert (named.settings["method"], model.settings["method"], model.warnings) == ("abr", "ebr", [])
    assert f"{named.pareto_k:.2f}" in model.notes[0]


def test_nights_switch_to_the_order_and_keep_a_baseline():
    data = rc.read_events(with_nights(1), PEOPLE)
    model = rc.fit(data, terms=TERMS, **QUICK)
    table, by_order = model.summary(), rc.fit(data, terms=TERMS, ordinal=True, **QUICK).summary()
    assert model.settings["ordinal"] and "order" in model.notes[0]
    np.testing.assert_allclose(table.loc[TERMS, "estimate"], by_order["estimate"])
    rows = rc.statistics(data, terms=TERMS)
    exposure = rows["wait"] @ np.exp(rows[TERMS] @ by_order["estimate"])
    assert table.loc["baseline", "estimate"] == pytest.approx(np.log(400 / exposure))
    assert model.log_score(data) == pytest.approx(model.maximum_likelihood["log_likelihood"] / 400)


def test_a_single_night_is_not_taken_for_a_slip():
    events = rc.simulate(EFFECTS, PEOPLE, 200, seed=1)
    events.loc[90:, "time"] += 2 * events["time"].max()
    assert rc.fit(events, PEOPLE, TERMS, **QUICK).settings["ordinal"]


def test_the_waits_stay_if_they_are_asked_for_or_needed():
    events = with_nights(1)
    assert not rc.fit(events, PEOPLE, TERMS, ordinal=False, **QUICK).settings["ordinal"]
    assert not rc.fit(rc.read_events(events, PEOPLE, ordinal=False), terms=TERMS, **QUICK).settings["ordinal"]
    with pytest.warns(rc.FitWarning, match="refute a constant baseline"):
        assert not rc.fit(events, PEOPLE, "psABBA + after(200)", **QUICK).settings["ordinal"]


def test_times_that_only_count_the_events_switch_too():
    events = rc.simulate(EFFECTS, PEOPLE, 200, seed=1).assign(time=np.arange(1, 201))
    assert rc.fit(events, PEOPLE, "same_team", **QUICK).settings["ordinal"]


@pytest.mark.parametrize("controls", [None, 5])
def test_a_true_model_keeps_its_waits(controls):
    histories = (rc.simulate(EFFECTS, PEOPLE, 50 + 20 * seed, seed=seed) for seed in range(15))
    fits = (rc.fit(events, PEOPLE, TERMS, controls=controls, **QUICK) for events in histories)
    assert not any(fit.settings["ordinal"] for fit in fits)
