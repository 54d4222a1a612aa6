"""Who is at risk and when, against closed forms: the baseline alone is log(events / exposure)."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import remcompanion as rc

EVENTS = pd.DataFrame({"time": [1, 2, 5, 8, 10], "sender": list("abbca"), "receiver": list("baaab")})
SPELLS = pd.DataFrame({"name": list("abc"), "enter": [0, None, 4], "leave": [None, None, 9]})
PRESENCE = {"actors": SPELLS, "enter": "enter", "leave": "leave"}


def mle(events, **options):
    return rc.fit(events, **{"terms": [], "method": "mle", "progress": False} | options)


@pytest.mark.parametrize(
    ("options", "n_events", "exposure"),
    [
        ({"undirected": True}, 5, 3 * 10),
        ({"risk_set": "active"}, 5, 3 * 10),
        ({"risk_set": "two-mode"}, 5, 3 * 2 * 10),
        ({"model": "sender"}, 5, 3 * 10),
        ({"start": 3}, 3, 6 * 7),
        ({"start": 2, "end": 9}, 3, 6 * 7),
        ({"end": 14}, 5, 6 * 14),
        ({"start": 3, "end": 14, "undirected": True}, 3, 3 * 11),
        (PRESENCE, 5, 2 * 4 + 6 * 5 + 2 * 1),
        (PRESENCE | {"conventions": "remstats"}, 5, 2 * 2 + 6 * 6 + 2 * 2),
        (PRESENCE | {"start": 4.5, "end": 12, "model": "sender"}, 3, 3 * 4.5 + 2 * 3),
        (PRESENCE | {"actors": pd.concat([SPELLS, SPELLS[2:].assign(enter=1.5, leave=3)])}, 5, 40 + 4 * 1.5),
    ],
)
def test_the_exposure(options, n_events, exposure):
    baseline = mle(EVENTS, **options).summary().loc["baseline"]
    assert baseline["estimate"] == pytest.approx(np.log(n_events / exposure))
    assert baseline["se"] == pytest.approx(n_events**-0.5)


def test_after_gives_the_ratio_of_two_rates():
    estimate = mle(EVENTS, terms="after(3)").summary()["estimate"]
    assert_allclose(np.exp(estimate), [2 / (6 * 3), (3 / 7) / (2 / 3)])


def test_a_changed_attribute_splits_the_wait():
    actors = pd.DataFrame({"name": list("abcb"), "time": [0, 0, 0, 3], "boss": [0, 0, 0, 1]})
    estimate = mle(EVENTS, actors=actors, terms="send_boss:raw").summary()["estimate"]
    assert_allclose(np.exp(estimate.cumsum()), [4 / (60 - 14), 1 / 14])


def test_events_before_the_start_feed_the_statistics():
    table = rc.statistics(EVENTS, terms="inertia:raw", start=3).query("observed > 0")
    assert table[["time", "wait", "inertia:raw"]].to_numpy().tolist() == [[5, 2, 1], [8, 3, 0], [10, 2, 1]]


def test_the_log_likelihoods_of_separate_histories_add_up():
    parts = {"x": rc.simulate({"psABBA": 1}, 4, 60, seed=1), "y": rc.simulate({"psABBA": 1}, 6, 80, seed=2)}
    both = pd.concat(parts, names=["meeting"]).reset_index(0).sample(frac=1, random_state=1)
    model = mle(both, terms="inertia + psABBA", history="meeting", origin=0)
    beta, total = model.summary()["estimate"], 0
    for events in parts.values():
        table = rc.statistics(events, terms="inertia + psABBA", origin=0)
        predictor = table[beta.index] @ beta
        total += table["observed"] @ predictor - table["wait"] @ np.exp(predictor)
    assert model.maximum_likelihood["log_likelihood"] == pytest.approx(total)


def test_dates_give_what_numbers_give():
    def dated(hours):
        return pd.Timestamp("2024-03-01") + pd.to_timedelta(hours, unit="h")

    numbers = rc.statistics(
        EVENTS, terms="inertia(half_life=2) + reciprocity(window=(1, 6)) + after(3)", end=12, **PRESENCE
    )
    dates = rc.statistics(
        EVENTS.assign(time=dated(EVENTS["time"])),
        half_life=pd.Timedelta(hours=2),
        terms="inertia + reciprocity(window=('60min', '0.25d')) + after('2024-03-01 03:00')",
        **PRESENCE | {"actors": SPELLS.assign(enter=dated(SPELLS["enter"]), leave=dated(SPELLS["leave"]))},
        origin="2024-03-01",
        end="2024-03-01 12:00",
    )
    assert_allclose(dates["wait"] * 24, numbers["wait"])
    assert_allclose(dates.iloc[:, -3:], numbers.iloc[:, -3:], atol=1e-12)


def test_a_list_of_ties_needs_no_zeros_and_may_change():
    ties = pd.DataFrame({"sender": list("ba"), "receiver": list("ab"), "time": [3, 9], "friends": [1, 0]})
    table = rc.statistics(EVENTS, terms="tie_friends:raw", dyads=ties, undirected=True)
    assert table["wait"] @ table["tie_friends:raw"] == pytest.approx(9 - 3)


DISTANCES = pd.DataFrame({"sender": list("abab"), "receiver": list("bacc"), "km": [2, 3, 4, 5]})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (PRESENCE | {"actors": SPELLS.assign(leave=7)}, "row 4.*not at risk at the time of this event"),
        (PRESENCE | {"actors": SPELLS.assign(leave=3)}, "leaves before entering"),
        ({"enter": "enter"}, "Give actors="),
        ({"start": 11}, "start must lie between"),
        ({"start": 5, "end": 4}, "leaves no events"),
        ({"start": "2024-01-01"}, "does not go with the times"),
        ({"dyads": DISTANCES, "terms": "tie_km"}, "missing or infinite for pair 'c to a'"),
        ({"dyads": DISTANCES, "terms": "tie_km", "undirected": True}, "differs from the row of the reverse"),
        ({"events": EVENTS.assign(w=[1, -1, 1, 1, 1]), "weight": "w"}, "row 2.*negative weight"),
        ({"explain_type": True}, "with type="),
        ({"undirected": True, "model": "sender"}, 'Use model="tie"'),
        ({"undirected": True, "risk_set": "two-mode"}, "Leave out undirected=True"),
        ({"model": "receiver", "terms": "outdegreeSender"}, "Use outdegreeReceiver"),
        ({"ordinal": True, "terms": "after(3)"}, "in a product"),
    ],
)
def test_what_has_no_meaning_is_refused(options, message):
    with pytest.raises(rc.InputError, match=message):
        mle(**{"events": EVENTS} | options)


def test_the_date_order_holds_for_every_file_and_flag():
    events = EVENTS.assign(time=[f"2024-03-{day:02}" for day in EVENTS["time"]])
    actors = SPELLS.assign(enter=[None, None, "04/03/2024"], leave=[None, None, "09/03/2024"])
    options = PRESENCE | {"actors": actors, "start": "01/03/2024", "date_order": "day-first"}
    assert np.exp(mle(events, **options).summary()["estimate"].item()) == pytest.approx(5 / (2 * 4 + 6 * 5))


def test_categories_that_are_coded_as_numbers():
    actors = pd.DataFrame({"name": list("abc"), "floor": [10, 2, 7]})
    estimate = mle(EVENTS, actors=actors, terms="factor(send_floor)").summary()["estimate"]
    assert_allclose(np.exp(estimate), [2 / 20, 1 / 2, 1])


def test_an_actor_file_describes_the_mode_whose_heading_it_has():
    edits = pd.DataFrame({"time": [1, 2, 3], "user": [1, 2, 2], "page": [1, 2, 3]})
    options = {"sender": "user", "receiver": "page", "risk_set": "two-mode"}
    pages = pd.DataFrame({"page": [1, 2, 3, 4], "size": [5, 6, 8, 9]})
    data = rc.read_events(edits, pages, **options)
    assert list(rc.statistics(data, terms="receive_size:raw")["receive_size:raw"][:3]) == [5, 6, 8]
    assert "not at risk: '4'" in str(data) and "both modes" not in str(data)
    with pytest.raises(rc.InputError, match="missing or infinite for actor '1'"):
        rc.statistics(data, terms="send_size")
    users = rc.read_events(edits, pages[:2].rename(columns={"page": "user"}), **options)
    assert list(rc.statistics(users, terms="send_size:raw")["send_size:raw"][2:4]) == [5, 6]
    assert "both get the same attributes" in str(
        rc.read_events(edits, pages.rename(columns={"page": "id"}), **options)
    )


def test_a_later_history_does_not_wait_from_the_start():
    meetings = pd.concat([EVENTS.assign(day=1), EVENTS.assign(day=2, time=EVENTS["time"] + 1000)])
    rate = np.exp(mle(meetings, history="day", start=3).summary()["estimate"].item())
    assert rate == pytest.approx((3 + 5) / (6 * (7 + 9 + 9 / 4)))
    assert "that whole wait counts: '1'." in str(rc.read_events(meetings, history="day", end=1012))
