"""Events that last, against remstats' statistics, R's fits, and closed forms."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import remcompanion as rc

FOLDER = Path(__file__).parents[1] / "reference" / "durations"
CASES = pd.read_csv(FOLDER / "cases.csv", index_col="case")
LASTING = {"duration": "duration", "origin": 0}
ONGOING = "totaldegreeDyad(ongoing=True, scaling='raw')"
pytestmark = pytest.mark.filterwarnings("ignore:Too few events")


def mle(*given, **named):
    return rc.fit(*given, **named, method="mle", progress=False)


def calls(*rows):
    """From text such as "AB 1 2": A calls B at the time 1, for 2."""
    cells = [(*pair, float(time), float(length)) for pair, time, length in map(str.split, rows)]
    return pd.DataFrame(cells, columns=["sender", "receiver", "time", "duration"])


@pytest.mark.parametrize("case", CASES.index)
def test_the_command_gives_rs_fit(case, assert_rs_fit):
    assert_rs_fit(FOLDER, case)


@pytest.mark.parametrize("case", CASES.index)
def test_every_statistic_is_remstats(case):
    how = {"undirected": "undirected" in case, "model": "end" if "end" in case else "tie", **LASTING}
    events, _, terms = CASES.loc[case]
    ours = rc.statistics(FOLDER / f"tiny_{events}", FOLDER / "tiny_actors.csv", terms, **how)
    ours, theirs = ours.drop(columns="baseline"), pd.read_csv(FOLDER / f"statistics_{case}.csv")
    keys = ["step", "sender", "receiver", "observed"]
    assert ours[keys].to_numpy().tolist() == theirs[keys].to_numpy().tolist()
    assert_allclose(ours.drop(columns=keys), theirs.drop(columns=keys), atol=1e-12)


def test_a_pairs_events_that_overlap_or_touch_are_one():
    rows = calls("AB 1 4", "AB 2 1", "BA 3 1", "AB 4 2", "AB 6 1", "AB 8 1").assign(w=1.0)
    data = rc.read_events(rows[::-1], weight="w", **LASTING)
    assert data.events[["time", "duration", "weight"]].to_numpy().tolist() == [
        [1, 6, 4],
        [3, 1, 1],
        [8, 1, 1],
    ]
    assert "were joined to it: 3." in str(data)
    assert rc.read_events(rows, undirected=True, **LASTING).events["duration"].tolist() == [6, 1]


def test_an_end_comes_before_a_start_at_its_time_whatever_the_rounding():
    table = rc.statistics(calls("AB 0.1 0.2", "BA 0.3 1"), terms=f"psABBA + {ONGOING}", **LASTING)
    assert table.query("observed == 1")[["wait", "psABBA", ONGOING]].to_numpy().tolist() == [
        [0.1, 0, 0],
        [0, 1, 0],
    ]


def test_an_event_of_no_length_starts_and_then_ends():
    rows = calls("AB 1 0", "BC 1 3", "AB 2 1")
    assert rc.statistics(rows, terms="inertia:raw", **LASTING).query("observed == 1")[
        "inertia:raw"
    ].tolist() == [0, 0, 1]
    assert mle(rows, terms=[], model="end", **LASTING).summary()["estimate"].item() == pytest.approx(
        np.log(3 / 4)
    )


def test_the_period_cuts_the_time_at_risk_of_both_models():
    rows, period = calls("AB 1 3", "BC 3 2", "CA 6 9", "AB 12 1"), {"start": 2, "end": 10, **LASTING}
    baselines = [
        mle(rows, terms=[], model=model, **period).summary()["estimate"].item() for model in ("tie", "end")
    ]
    assert baselines == pytest.approx(np.log([2 / (6 * 8 - 8), 2 / 8]))


@pytest.mark.parametrize(
    "start, end, how",
    [
        (lambda t: t, lambda t, d: t + d, {"until": "x"}),
        (lambda t: t, lambda t, d: d / 60, {"duration": "x", "duration_unit": "minutes"}),
        (lambda t: t + 1.6e9, lambda t, d: d, {"duration": "x"}),
        (lambda t: pd.to_datetime(t, unit="s"), lambda t, d: pd.to_datetime(t + d, unit="s"), {"until": "x"}),
        (lambda t: pd.to_datetime(t, unit="s"), lambda t, d: d, {"duration": "x"}),
        (lambda t: pd.to_datetime(t, unit="s"), lambda t, d: pd.to_timedelta(d, unit="s"), {"duration": "x"}),
    ],
)
def test_the_ways_to_write_an_end_are_one_reading(start, end, how):
    rows = pd.read_csv(FOLDER / "tiny_events.csv")
    time, length = (rows[["time", "duration"]] * 1000).round().T.to_numpy()
    clean = rc.read_events(rows.assign(time=time, duration=length), duration="duration").history
    written = rows.drop(columns="duration").assign(time=start(time), x=end(time, length))
    history = rc.read_events(written, time_unit="seconds", **how).history
    assert_allclose(history.until - history.time, clean.until - clean.time, atol=1e-6)


@pytest.mark.parametrize(
    "change, how, message",
    [
        ({"duration": [1, -1]}, {}, "row 2: .* makes the event end before it starts"),
        ({"duration": [0, 0]}, {}, "gives no length"),
        ({}, {"terms": "elapsed"}, 'Add model="end"'),
        ({"duration": [1, None]}, {}, "does not say when the event ended"),
        ({"duration": ["1:30", "2:10"]}, {"time_unit": "s"}, "could be in hours or in minutes"),
        ({"time": ["2024-01-01", "2024-01-03"]}, {}, 'duration_unit="seconds"'),
        ({}, {"until": "time"}, "either duration"),
        ({}, {"model": "receiver"}, "the models tie and end"),
        ({}, {"model": "end", "controls": 5}, "Leave out controls"),
        ({}, {"model": "end", "duration": None}, "needs events that last"),
        ({}, {"terms": ONGOING, "duration": None}, "needs events that last"),
        ({}, {"terms": "otp(ongoing=True, half_life=3)"}, "do not fade"),
        ({}, {"terms": "otp(ongoing=True, weight='duration')"}, "has no duration yet"),
        ({"words": [1, None]}, {"terms": "otp(weight='words')"}, "missing, negative or too large in row 2"),
        ({"words": [1, 2]}, {"terms": "otp(weight='word')"}, "Did you mean 'words'"),
    ],
)
def test_what_cannot_be_fitted(change, how, message):
    with pytest.raises(rc.InputError, match=message):
        mle(calls("AB 1 1", "BC 3 1").assign(**change), **{"duration": "duration", "terms": "inertia"} | how)


def test_elapsed_counts_the_doublings_of_an_events_age():
    table = rc.statistics(calls("AB 1 1", "AB 3 1", "BC 5 9"), terms="elapsed", model="end", **LASTING)
    at_risk = table.query("sender == 'B'").groupby("elapsed")["wait"].sum()
    assert_allclose(at_risk, np.diff([0, 2**0.5, 2**1.5, 2**2.5, 9]))


def test_elapsed_finds_the_shape_of_weibull_durations():
    rng = np.random.default_rng(1)
    events = rc.simulate({}, 40, 1500).assign(time=np.arange(1, 1501) * 5.0, duration=rng.weibull(0.6, 1500))
    table = mle(events, terms="elapsed", model="end", risk_set="all", **LASTING).summary()
    assert table.loc["elapsed", "estimate"] == pytest.approx((0.6 - 1) * np.log(2), abs=0.04)


def test_a_stray_end_does_not_pass_for_a_long_silence():
    events = pd.read_csv(FOLDER / "events.csv")
    assert "add end=263.663" in str(rc.read_events(events, **LASTING))
    events.loc[299, "duration"] = 9999
    assert mle(events, terms="inertia", **LASTING).settings["ordinal"]


def test_a_count_has_a_weight_of_its_own_or_none():
    events = pd.read_csv(FOLDER / "events.csv")[:40].assign(words=np.arange(40) % 7)
    both = rc.statistics(events, terms="otp + otp(weight='words') + otp(weight=False)", weight="duration")
    for term, weight in zip(both.columns[-3:], ("duration", "words", None), strict=True):
        assert_allclose(both[term], rc.statistics(events, terms="otp", weight=weight)["otp"])


def test_a_simulation_draws_the_column_that_a_term_weighs_by():
    data = rc.read_events(pd.read_csv(FOLDER / "events.csv").rename(columns={"duration": "words"}))
    effects = {"inertia(weight='words', scaling='log')": 0.5}
    table = mle(rc.simulate(effects, data, 400), terms=list(effects)).summary().iloc[1]
    assert abs(table["estimate"] - 0.5) < 3 * table["se"] < 0.3


@pytest.fixture(scope="module")
def contacts():
    """Among 30 actors, so that unchanged rows are held once."""
    rng = np.random.default_rng(1)
    staff = pd.DataFrame({"name": range(1, 31), "age": rng.uniform(0, 9, 30)})
    events = rc.simulate({"baseline": -7, "inertia(scaling='log')": 1, "send_age": 0.3}, staff, 300)
    return rc.read_events(events.assign(duration=rng.exponential(6, 300).round(1)), staff, **LASTING)


@pytest.mark.parametrize("how", [{}, {"ordinal": True}, {"model": "end"}])
def test_the_fit_is_the_maximum_for_its_rows(contacts, how):
    terms = f"inertia(scaling='log') + send_age + {ONGOING}"
    model = mle(contacts, terms=terms, **{"ordinal": False} | how)
    table, beta = (
        rc.statistics(contacts, terms=terms, model=how.get("model", "tie")),
        model.summary()["estimate"],
    )
    rates, steps = np.exp(table[beta.index] @ beta), table["step"]
    waits = table["observed"].groupby(steps).transform("sum") / rates.groupby(steps).transform("sum")
    expected = rates * (waits if "ordinal" in how else table["wait"])
    assert_allclose((table["observed"] - expected) @ table[beta.index], 0, atol=1e-5)


@pytest.mark.parametrize("ordinal", [False, True])
def test_controls_are_drawn_from_the_idle_pairs(ordinal):
    """So many of the few pairs are busy that controls among them would move the estimates far."""
    events = pd.read_csv(FOLDER / "events.csv").eval("duration = 8 * duration")
    data, terms = rc.read_events(events, **LASTING), f"inertia + {ONGOING}"
    exact, sampled = (mle(data, terms=terms, ordinal=ordinal, controls=n).summary() for n in ("all", 300))
    assert (abs(sampled["estimate"] - exact["estimate"]) < 0.5 * exact["se"]).all()


@pytest.mark.parametrize("model", ["tie", "end"])
def test_the_default_finds_what_is_there_and_can_be_scored(contacts, model):
    fitted = rc.fit(contacts, model=model, progress=False)
    selected = fitted.selections()["probability"]
    assert any("ongoing" in term for term in selected.index)
    assert set(selected.index[selected]) <= (
        {"send_age", "inertia(scaling='log')"} if model == "tie" else set()
    )
    assert fitted.hit_rates()["log_score"].iloc[0] == pytest.approx(fitted.log_score(contacts))
    with pytest.raises(rc.InputError, match="cannot be simulated"):
        rc.simulate(fitted)


@pytest.mark.parametrize("model", ["tie", "end"])
def test_held_out_scores_and_checks(model):
    fitted = mle(FOLDER / "events.csv", terms=f"inertia + {ONGOING}", model=model, **LASTING)
    assert fitted.hit_rates(holdout=0.2)["events"].tolist() == [300, 300, 60, 60]
    assert fitted.goodness_of_fit().loc["wait variance", "passed"]
