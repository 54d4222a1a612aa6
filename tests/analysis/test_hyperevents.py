"""Hyperevents, against eventnet's statistics, R's fits, and a count by brute force."""

from itertools import combinations
from math import comb
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import remcompanion as rc

FOLDER, FIELD = Path(__file__).parents[1] / "reference" / "hyperevents", Path(__file__).parents[1] / "field"
CASES = pd.read_csv(FOLDER / "cases.csv", index_col="case")
SETS = {"hyperevents": True, "split": ";"}
MEETINGS = {"participants": "participants", "split": ";"}
pytestmark = pytest.mark.filterwarnings("ignore:Too few events")


def mle(*given, **named):
    return rc.fit(*given, **named, method="mle", progress=False)


@pytest.fixture(scope="module")
def messages():
    return rc.read_events(FOLDER / "events.csv", FOLDER / "actors.csv", **SETS)


@pytest.fixture(scope="module")
def meetings():
    return rc.read_events(FOLDER / "undirected_events.csv", FOLDER / "undirected_actors.csv", **MEETINGS)


@pytest.mark.parametrize("case", CASES.index)
def test_the_command_gives_rs_fit(case, assert_rs_fit):
    assert_rs_fit(FOLDER, case)


@pytest.mark.parametrize("case", CASES.index)
def test_every_statistic_is_eventnets(case):
    kind, how = ("undirected_", MEETINGS) if "undirected" in case else ("", SETS)
    files = [FOLDER / f"tiny_{kind}{name}.csv" for name in ("events", "actors")]
    ours = rc.statistics(*files, CASES.loc[case, "terms"], half_life=40 if "log" in case else None, **how)
    theirs = pd.read_csv(FOLDER / f"statistics_{case}.csv").rename(columns={"event": "step"})
    n_keys = theirs.columns.get_loc("observed") + 1
    assert ours[theirs.columns[:n_keys]].to_numpy().tolist() == theirs.iloc[:, :n_keys].to_numpy().tolist()
    assert_allclose(ours.iloc[:, n_keys + 2 :], theirs.iloc[:, n_keys:], atol=1e-12)


@pytest.mark.parametrize(
    "terms, estimates, errors, aic",
    [
        ("subset(1) + sp", [-0.44, 0.41], [0.83, 0.17], 234.83),
        ("subset(1) + subset(2) + sp", [-3.71, 7.32, -0.52], [1.19, 1.70, 0.26], 208.55),
        (
            "subset(1) + subset(2) + subset(3) + sp",
            [-4.11, 8.33, -0.68, -0.52],
            [1.76, 3.67, 2.17, 0.26],
            210.45,
        ),
    ],
)
def test_the_southern_women_of_lerner_and_lomi(archived, terms, estimates, errors, aic):
    archived("DGG.csv")
    model = mle(rc.datasets.southern_women(), terms=f"({terms}):raw")
    assert model.summary()[["estimate", "se"]].round(2).T.to_numpy().tolist() == [estimates, errors]
    assert round(model.maximum_likelihood["aic"], 2) == aic


def random_messages(seed, n_events=30, actors="ABCDEFG"):
    """With ties, weights and types. G is there from the time 4 on."""
    rng = np.random.default_rng(seed)
    time, rows = np.sort(rng.integers(1, 20, n_events)), []
    for moment in time:
        sender, *others = rng.permutation(list(actors[: 6 + (moment >= 4)]))[: rng.integers(2, 6)]
        rows.append((moment, sender, ";".join(others), rng.integers(0, 4), rng.choice(["a", "b"])))
    staff = pd.DataFrame({"name": list(actors), "age": rng.uniform(0, 9, 7), "since": [0] * 6 + [4]})
    return pd.DataFrame(rows, columns=["time", "sender", "receiver", "words", "kind"]), staff


@pytest.mark.parametrize("seed", range(2))
def test_memory_weights_types_ties_and_entry_by_brute_force(seed):
    events, staff = random_messages(seed)
    terms = [
        "subset(2, window=5):raw",
        "subsetSender(1, weight='words', half_life=3)",
        "repetitionAnyRole(type='a'):raw",
        "among(inertia, scaling='raw')",
        "among(difference_age)",
        "receive_age",
    ]
    how = {"type": "kind", "enter": "since", "row_order": False, **SETS}
    table, age = rc.statistics(events, staff, terms, **how), staff.set_index("name")["age"]
    assert table.groupby("step")["observed"].sum().tolist() == [1] * len(events)
    every = list(events.assign(to=events["receiver"].str.split(";").map(set)).itertuples())
    for (time, sender, _), rows in table.groupby(["time", "sender", "step"]):
        past, present = [each for each in every if each.time < time], age[: 6 + (time >= 4)].drop(sender)
        last = max((each.time for each in past), default=0)
        assert len(rows) == comb(len(present), len(rows["receiver"].iloc[0].split(";")))
        for cell, values in zip(rows["receiver"], rows[terms].to_numpy(), strict=True):
            to = set(cell.split(";"))
            pairs = list(combinations(to, 2))
            own = [e.words * 2 ** ((e.time - last) / 3) * len(e.to & to) for e in past if e.sender == sender]
            expected = [
                sum({*pair} <= e.to for pair in pairs for e in past if last - e.time <= 5)
                / max(len(pairs), 1),
                np.log1p(sum(own) / len(to)),
                sum(e.to | {e.sender} == to | {sender} for e in past if e.kind == "a"),
                sum(len(e.to & to) for e in past if e.sender in to) / max(2 * len(pairs), 1),
                sum(abs(age[a] - age[b]) for a, b in pairs) / max(len(pairs), 1),
                (present[list(to)].mean() - present.mean()) / present.std(),
            ]
            assert_allclose(values, expected, atol=1e-10)


@pytest.mark.parametrize("undirected", [False, True])
def test_the_smallest_sets_give_the_model_of_pairs(undirected):
    events, staff = (pd.read_csv(path)[:250] for path in rc.datasets.OFFICE_FILES)
    terms = "inertia * same_team + psABAB + difference_age + " + (
        "sp + (1|actor)" if undirected else "otp + (1|receiver)"
    )
    how = {"undirected": undirected, "ordinal": True}
    pairs = mle(events, staff, terms, model="tie" if undirected else "receiver", **how)
    sets = mle(events, staff, terms, hyperevents=True, controls="all", **how)
    assert_allclose(sets.summary()[["estimate", "se"]], pairs.summary()[["estimate", "se"]], atol=1e-4)
    assert_allclose(sets.variance_components()["sd"], pairs.variance_components()["sd"], atol=1e-3)


def test_cells_ids_and_shared_times_are_one_reading(messages, meetings):
    for data, column, how in (
        (messages, "receiver", {}),
        (meetings, "participants", {"participants": "participants"}),
    ):
        cells = data.events
        rows = cells.assign(**{column: cells[column].str.split(";")}).explode(column).reset_index(names="id")
        rows = pd.concat([rows, rows[:5]]).sample(frac=1, random_state=1)  # some are listed twice
        for grouping in ({"event": "id"}, {"hyperevents": True}):
            pd.testing.assert_frame_equal(rc.read_events(rows, origin=0, **how, **grouping).events, cells)


def test_meetings_need_no_times_and_may_have_one_participant():
    rows = pd.DataFrame({"paper": [7, 7, 3, 5, 5, 5], "author": list("ABCABC")})
    data = rc.read_events(rows, participants="author", event="paper")
    assert data.events["participants"].tolist() == ["A;B", "C", "A;B;C"]
    table = rc.statistics(data, terms="subset(1):raw + sp:raw")
    assert table.loc[table["step"] == 2, "subset(1):raw"].tolist() == [1, 1, 0]


def test_two_modes_draw_their_sets_from_the_receivers():
    rows = pd.DataFrame({"time": [1, 2, 3], "sender": list("xyx"), "receiver": ["A;B", "B;C", "A;B"]})
    table = rc.statistics(rows, terms="repetition:raw", risk_set="two-mode", **SETS).query("step == 3")
    assert dict(zip(table["receiver"], table["repetition:raw"], strict=True)) == {
        "A;B": 1,
        "A;C": 0,
        "B;C": 0,
    }


def test_the_sender_model_counts_a_message_once(messages):
    terms = "psABA + indegreeSender"
    model = mle(FOLDER / "events.csv", terms=terms, model="sender", ordinal=False, **SETS)
    table = rc.statistics(model.data, terms=terms, model="sender")
    assert (table["observed"].sum(), len(table)) == (300, 3000)
    assert "baseline" in model.summary().index


def test_rows_that_are_one_message_stop_and_each_answer_is_obeyed():
    with pytest.raises(rc.InputError, match='hyperevents=True, event="message".*row_order=False'):
        rc.read_events(FIELD / "multicast.csv")
    assert len(rc.read_events(FIELD / "multicast.csv", row_order=False).events) == 513
    assert len(rc.read_events(FIELD / "multicast.csv", hyperevents=True, event="message").events) == 150


@pytest.mark.parametrize("step", [1e-5, 0.02])
def test_broadcasts_that_tiny_steps_part_are_offered_as_messages(step):
    rows = pd.read_csv(FIELD / "multicast.csv")
    rows["time"] = (
        rows["message"] + 1 + np.sin(rows["message"]) / 5 + rows.groupby("message").cumcount() * step
    )
    with pytest.raises(rc.InputError, match="add row_order=False, hyperevents=True"):
        rc.read_events(rows)
    by_time, by_id = (
        rc.read_events(rows, row_order=False, hyperevents=True),
        rc.read_events(rows, event="message"),
    )
    assert len(by_time.events) == 150
    pd.testing.assert_frame_equal(by_time.events, by_id.events)


def test_a_real_classrooms_broadcasts_stop(archived):
    with pytest.raises(rc.InputError, match="add row_order=False, hyperevents=True"):
        rc.read_events(archived("UUsummerschool.Rdata"), object="Class")


@pytest.mark.parametrize("seed", range(5))
def test_a_coarse_clock_makes_no_messages(seed):
    events = rc.simulate({"outdegreeSender(scaling='log')": 0.8, "psABAY": 1}, 8, 300, seed=seed)
    events["time"] = np.arange(300) // (2 + 2 * seed) + 1
    assert len(rc.read_events(events.sort_values(["time", "sender"]), ordinal=False).events) == 300


@pytest.mark.parametrize(
    "change, how, message",
    [
        (
            {"time": [1, 2, 3]},
            {"event": "id"},
            "row 2: '2' in column 'time' differs from its event's first row",
        ),
        ({"sender": list("ADB")}, {"event": "id"}, "'D' in column 'sender' differs"),
        ({"w": [1, 2, 3]}, {"hyperevents": True, "weight": "w"}, "'w' differs"),
        ({}, {"participants": "receiver", "sender": "sender"}, "Participants have no sender"),
        ({"time": [1, 2, 3]}, {"participants": "receiver"}, "No event has two participants"),
        ({}, {"hyperevents": True, "risk_set": "active"}, "every set of its size"),
        ({}, {"hyperevents": True, "duration": "id"}, "Hyperevents have no durations"),
    ],
)
def test_what_cannot_be_read(change, how, message):
    rows = pd.DataFrame({"time": [1, 1, 2], "sender": list("AAB"), "receiver": list("BCA"), "id": [1, 1, 2]})
    with pytest.raises(rc.InputError, match=message):
        rc.read_events(rows.assign(**change), **how)


@pytest.mark.parametrize(
    "terms, message",
    [
        ("subset", r"as in subset\(2\)"),
        ("subset(1.5)", "whole number"),
        ("repetition(scaling='std')", "Only a term of all pairs is standardised"),
        ("among(repetition)", "a statistic of pairs"),
        ("among(inertia + otp)", "among takes a term's name"),
        ("outdegreeSender", "the same for all candidates"),
        ("inertia + (1|dyad)", r"It has \(1\|sender\), \(1\|receiver\)"),
    ],
)
def test_terms_that_sets_cannot_have(messages, terms, message):
    with pytest.raises(rc.InputError, match=message):
        mle(messages, terms=terms)


@pytest.mark.parametrize("term", ["subset(2)", "repetition", "among(inertia)"])
def test_terms_of_sets_need_hyperevents(term):
    with pytest.raises(rc.InputError, match="hyperevents=True"):
        mle(rc.datasets.office(), terms=term)


@pytest.fixture(scope="module", params=[False, True], ids=["messages", "meetings"])
def simulated(request):
    """Among 16 actors, so that some sets are sampled to draw them, and all can still be fitted."""
    effects = {"repetition": 2.0, "subset(2)": 0.8, "same_team": 1.0}
    staff = pd.DataFrame({"name": range(1, 17), "team": list("abcd") * 4})
    events = rc.simulate(effects, staff, 250, sizes=[2, 2, 3, 3, 3, 5], undirected=request.param)
    data = rc.read_events(events, staff, **(MEETINGS if request.param else SETS))
    return effects, data, mle(data, terms=list(effects), controls="all")


def test_a_simulation_gives_its_effects_back(simulated):
    effects, _, exact = simulated
    table = exact.summary()
    assert (abs(table["estimate"] - list(effects.values())) < 3 * table["se"]).all()
    assert (table["z"] > 2).all()


def test_controls_come_close_to_the_exact_fit(simulated):
    effects, data, exact = simulated
    sampled, whole = mle(data, terms=list(effects), controls=100), exact.summary()
    assert (abs(sampled.summary()["estimate"] - whole["estimate"]) < 0.6 * whole["se"]).all()
    assert (sampled.summary()["se"] < 1.35 * whole["se"]).all()
    # This holds only if each control's offset is the true chance of drawing it.
    assert sampled.maximum_likelihood["log_likelihood"] / 250 == pytest.approx(
        exact.log_score(data), abs=0.08
    )


def test_a_fit_simulates_on_its_own_occasions(messages):
    model = mle(messages, terms="repetition + inertia + (1|receiver)")
    longer, shorter = rc.simulate(model, n_events=330), rc.simulate(model, n_events=40)
    pd.testing.assert_frame_equal(longer[:40], shorter)
    pd.testing.assert_frame_equal(
        longer[:300].drop(columns="receiver"), messages.events.drop(columns="receiver")
    )
    assert longer["receiver"][:300].str.count(";").equals(messages.events["receiver"].str.count(";"))
    assert longer["time"].is_monotonic_increasing


@pytest.mark.parametrize("method", ["abr", "ebr"])
def test_the_samplers_agree_with_the_maximum_where_the_data_are_many(meetings, method):
    terms = "subset(2) + same_team + (1|actor)"
    exact = mle(meetings, terms=terms).summary()
    model = rc.fit(meetings, terms=terms, method=method, prior="ridge", progress=False)
    assert (abs(model.summary()["estimate"] - exact["estimate"]) < 0.5 * exact["se"]).all()
    assert model.random_effects()["level"].tolist() == list(meetings.actors.index)


def test_scores_and_checks(messages, tmp_path):
    model = mle(messages, terms="repetition + inertia + same_team")
    rates = model.hit_rates(holdout=0.2)
    assert rates["events"].tolist() == [300, 300, 60, 60]
    assert rates.loc[("in sample", "full"), "log_score"] == pytest.approx(model.log_score(messages))
    assert (rates["top20"] > 0.3).all()
    sampled = mle(messages, terms=model.terms, controls=20).hit_rates()
    assert_allclose(sampled.iloc[0], rates.iloc[0], atol=0.05)
    assert model.goodness_of_fit().index.str.startswith("drift").all()
    assert_allclose(rc.fit(model.data, **model.settings).summary()["estimate"], model.summary()["estimate"])
    with pytest.raises(rc.InputError, match="hyperevents is False, not True"):
        model.log_score(rc.read_events(FOLDER / "events.csv", FOLDER / "actors.csv", split=";"))


def test_several_histories_with_a_spline_a_function_and_random_effects():
    """The same events twice over give the same estimates."""

    def n_sent(past):
        return pd.crosstab(past["sender"], past["receiver"])

    once = pd.read_csv(FOLDER / "events.csv")[:60]
    twice = pd.concat([once.assign(team=name) for name in "xy"])
    terms = ["spline(subset(1), df=2)", n_sent]
    single, double = mle(once, terms=terms, **SETS), mle(twice, terms=terms, history="team", **SETS)
    assert_allclose(double.summary()["estimate"], single.summary()["estimate"], atol=1e-6)
    assert_allclose(*rc.statistics(once, terms=[n_sent, "inertia:raw"], **SETS).iloc[:, -2:].T.to_numpy())
    mixed = mle(twice, terms=[*terms, "(1|receiver)"], history="team", controls=30, **SETS)
    assert len(mixed.random_effects()) == 10


@pytest.mark.parametrize("undirected", [False, True])
def test_popular_actors_make_no_effects_of_subsets_by_default(undirected):
    """Each receiver is drawn by popularity alone. With only `(1|receiver)`, subsets are selected."""
    rng = np.random.default_rng(4)
    odds, rows = np.exp(rng.normal(0, 0.7, 80)), []
    for time in range(1, 501):
        chances = odds * (np.arange(80) != (sender := rng.integers(80)))
        chosen = rng.choice(80, rng.integers(2, 6), False, chances / chances.sum())
        rows.append((time, sender, ";".join(map(str, chosen))))
    how = {"participants": "receiver", "split": ";"} if undirected else SETS
    model = rc.fit(pd.DataFrame(rows, columns=["time", "sender", "receiver"]), progress=False, **how)
    assert not model.summary()["selected"].filter(like="subset").any()
    assert model.warnings == [] and model.pareto_k < 0.7
    sds = model.variance_components().set_index("term")["sd"]
    assert sds["size"] * (1 + undirected) == pytest.approx(0.7, abs=0.2)


def test_very_many_sets_are_sampled_by_default_and_refused_whole():
    events = rc.simulate({"subset(1)": 1.0}, 120, 30, sizes=[2, 40], undirected=True)
    model = mle(events, 120, "subset(1)", **MEETINGS)
    assert model.settings["controls"] == 100
    with pytest.raises(rc.InputError, match="sample them with controls=100"):
        mle(model.data, terms="subset(1)", controls="all")
    with pytest.raises(rc.InputError, match="sample the non-events with controls=100"):
        rc.statistics(model.data, terms="subset(1)")
    assert rc.statistics(model.data, terms="subset(1)", controls=100).groupby("step").size().eq(101).all()
