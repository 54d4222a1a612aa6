"""Every kind of model, simulated, gets every method. `checks/library` holds that their effects are recovered."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import remcompanion as rc
from tests.dense import with_logs

ACTORS = pd.DataFrame(
    {
        "name": list("abcdefgh"),
        "age": [20, 50, 30, 45, 25, 60, 35, 40],
        "team": list("xyzxyzxy"),
        "joins": [0, 0, 0, 0, 0, 20, 40, 0],
        "quits": [None] * 7 + [60],
    }
)
DYADS = pd.DataFrame(
    [(s, r, abs(ord(s) - ord(r))) for s in ACTORS["name"] for r in ACTORS["name"] if s != r],
    columns=["sender", "receiver", "km"],
)


def same_parity(past, actors):
    """1 for pairs who have sent an odd number of events each, or an even number each."""
    odd = past["sender"].value_counts().reindex(actors.index, fill_value=0).to_numpy() % 2
    return odd[:, None] == odd


LATE = {"enter": "joins", "leave": "quits"}
# The effects, what `simulate` and `fit` both get, and what only one of them does.
CASES = {
    "undirected": (
        {"inertia(half_life=5)": 0.2, "sp(window=2)": -0.3, "psABAY": 0.7, "tie_km": -0.4},
        {"undirected": True, "dyads": DYADS} | LATE,
    ),
    "two modes": (
        {"fourCycle(window=9)": 0.3, "psABXB": 0.8, "receive_age": 0.3},
        {},
        {"senders": list("abc")},
        {"risk_set": "two-mode"},
    ),
    "types": (
        {"type_work": -0.5, "reciprocity(type='own', window=1)": 0.2, "psABBA:type_work": 1.5},
        {"explain_type": True},
        {"types": ["chat", "work"]},
        {"type": "type"},
    ),
    "shapes": (
        {"spline(send_age:raw, knots=(20, 40, 60))": [0.8, -0.3], "receive_team": [0.5, -0.5]}
        | {"after(10)": -0.4, "after(10):psABBA": 2, "inertia(scaling='log')": 0.2},
        {},
    ),
    "function": ({same_parity: 0.8, "same_parity:send_age": 0.4}, {}),
    "sender": (
        {"outdegreeSender": 0.2, "psABB": 1, "send_age": -0.3},
        {"model": "sender", "window": 9} | LATE,
    ),
    "receiver": (
        {"reciprocity(scaling='prop')": 1, "psABBA": 1, "same_team": 0.7},
        {"model": "receiver"} | LATE,
    ),
}


def simulated_fit(case, n_events, seed=1, **how):
    effects, both, *only = CASES[case]
    simulating, fitting = only or ({}, {})
    effects = effects if case == "receiver" else {"baseline": -2} | effects
    events = rc.simulate(effects, ACTORS, n_events, seed=seed, **both, **simulating)
    model = rc.fit(events, ACTORS, list(effects), origin=0, progress=False, **both, **fitting, **how)
    return model, np.hstack(list(effects.values()))


def test_the_two_halves_of_the_actor_oriented_model_are_simulated_together():
    halves = {"sender": {"baseline": -1, "psABB": 1}, "receiver": {"psABBA": 1.5, "receive_age": 0.4}}
    events = rc.simulate(tuple(halves.values()), ACTORS, 1000)
    for half, effects in halves.items():
        summary = rc.fit(events, ACTORS, list(effects), model=half, method="mle", progress=False).summary()
        assert (abs(summary["estimate"] - pd.Series(effects)) < 3.5 * summary["se"]).all()


def test_a_fit_simulates_weighted_histories_like_its_own():
    rng = np.random.default_rng(1)
    events = rc.simulate({}, 6, 200).assign(w=rng.integers(1, 5, 200), day=rng.choice(["mon", "tue"], 200))
    reading = {"undirected": True, "weight": "w", "history": "day", "origin": 0}
    effects = {"baseline": 0, "inertia(half_life=0.2)": 0.2, "psABAY": 0.5}
    again = rc.simulate(effects, rc.read_events(events, **reading), 1000)
    assert set(again["weight"]) == {1, 2, 3, 4} and set(again["history"]) == {"mon", "tue"}
    model = rc.fit(
        again, terms=list(effects), method="mle", **reading | {"weight": "weight", "history": "history"}
    )
    summary = model.summary()
    assert (abs(summary["estimate"] - pd.Series(effects)) < 3.5 * summary["se"]).all()
    assert list(rc.simulate(model, n_events=20)) == list(again)


@pytest.mark.filterwarnings("ignore:The chains have not settled")
@pytest.mark.parametrize("case", [case for case in CASES if case != "function"])
def test_every_method_serves_every_kind(case):
    quick = {"draws": 300, "warmup": 100, "chains": 1, "sampler": "fast", "seed": 1, "criterion": None}
    mle, _ = simulated_fit(case, 400, method="mle")
    wald = mle.summary()
    for how in ({"method": "abr", "prior": "grouped"}, {"method": "ebr", "prior": "ridge"}):
        model = rc.fit(mle.data, **mle.settings | how | quick, progress=False)
        assert (abs(model.summary()["estimate"] - wald["estimate"]) < 2 * wald["se"]).all()
    rates = mle.hit_rates(holdout=0.25)
    assert list(rates["events"]) == [400, 400, 100, 100]
    assert rates["log_score"].iloc[0] * 400 == pytest.approx(mle.maximum_likelihood["log_likelihood"])
    assert list(mle.vif().index) == [name for name in wald.index if name != "baseline"]


def test_pymc_gets_the_likelihood_of_the_rows():
    import pytensor.tensor as pt

    model, _ = simulated_fit("receiver", 100, method="mle")
    beta = pt.vector()
    value = model.pymc_likelihood(beta).eval(
        {beta: model.summary()["estimate"].to_numpy()}, mode="FAST_COMPILE"
    )
    assert value == pytest.approx(model.maximum_likelihood["log_likelihood"])


def test_a_spline_follows_a_curve_that_a_line_misses(tmp_path):
    actors = pd.DataFrame({"age": np.linspace(-2, 2, 15)})
    events = rc.simulate({"send_age:raw:send_age:raw": -0.5}, actors, 3000)
    model = rc.fit(events, actors, "spline(send_age:raw, df=4)", method="mle", progress=False)
    curve = model.curves(level=0.999)
    assert (-0.5 * (curve["value"] ** 2 - 4)).between(curve["lower"] - 1e-9, curve["upper"] + 1e-9).all()
    assert_allclose(curve["estimate"][curve["knot"]][1:], model.summary()["estimate"][1:])
    assert {"curves.csv", "curves.png"} < {path.name for path in model.save(tmp_path)}
    rc.fit(events, actors, [same_parity], method="mle", progress=False).save(tmp_path)
    assert not list(tmp_path.glob("curves*"))
    assert json.loads((tmp_path / "settings.json").read_text())["settings"]["terms"] == ["same_parity"]


def test_a_function_gives_what_the_term_that_it_imitates_gives():
    def mine(past):
        return past.groupby(["receiver", "sender"]).size()

    table = rc.statistics(
        rc.simulate({}, 11, 30),
        11,
        [mine, "reciprocity:raw", "mine(scaling='std')", "reciprocity(window=inf)"],
    )
    assert_allclose(table.iloc[:, [-4, -2]], table.iloc[:, [-3, -1]], atol=1e-12)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda past: np.zeros(3), r"an array of shape \(3, 3\)"),
        (lambda past: np.full((3, 3), np.nan), "missing or infinite"),
        (lambda past: pd.DataFrame(np.zeros((3, 3))), "the label '0', which is no actor's name"),
    ],
)
def test_a_function_that_gives_no_statistic_is_refused(function, message):
    with pytest.raises(rc.InputError, match=message):
        rc.statistics(rc.simulate({}, 3, 10), 3, [function])


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"undirected": True}, {"sp", "degreeMax", "average_age", "same_team"}),
        ({"risk_set": "two-mode"}, {"fourCycle", "outdegreeSender", "send_age"}),
        ({"model": "sender"}, {"outdegreeSender", "psABB", "send_age", "send_team[y]"}),
        ({"model": "receiver"}, {"inertia", "psABBA", "receive_age", "same_team"}),
        ({"type": "type", "explain_type": True}, {"inertia", "type_work"}),
    ],
)
def test_the_default_terms_fit_the_kind_of_data(options, expected):
    events = rc.simulate({}, ACTORS, 200, types=["chat", "work"])
    model = rc.fit(events, ACTORS.iloc[:, :3], method="mle", progress=False, **options)
    assert set(with_logs(expected)) <= set(model.terms) and not model.warnings
