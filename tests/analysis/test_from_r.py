"""The recipes of docs/from-r.md, held to closed forms of the rules that the page states. None is R's output."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import remcompanion as rc


def history(times, pairs):
    senders, receivers = zip(*pairs.split(), strict=True)
    return pd.DataFrame({"time": times, "sender": senders, "receiver": receivers})


def last_column(rows):
    """The last term's values, for the candidates that had an event."""
    return rows.loc[rows["observed"] > 0].iloc[:, -1].tolist()


@pytest.mark.parametrize(
    ("options", "events", "exposure"),
    [
        ({"conventions": "remstats"}, 4, 1 + 15),
        ({"conventions": "remstats", "origin": 2}, 4, 1 + 15),
        ({"conventions": "remstats", "origin": 2, "start": 2}, 4, 3 + 15),
        ({"conventions": "remstats", "start": 5.0000001}, 3, 15),
        ({"origin": 0, "end": 24}, 4, 24),  # relevent
        ({"origin": 5, "start": 5}, 4, 15),  # goldfish
    ],
)
def test_the_first_wait(options, events, exposure):
    data = history([5, 7, 12, 20], "ab bc ca ab")
    model = rc.fit(data, terms=[], method="mle", progress=False, **options)
    assert model.summary()["estimate"].iloc[0] == pytest.approx(np.log(events / (6 * exposure)), abs=1e-6)


def test_ranks_make_memory_count_distinct_times():
    data = history([3, 10, 10, 50, 51], "ab ab bc ca ab")
    data["time"] = data["time"].rank(method="dense")
    for term, expected in [
        ("inertia(half_life=1):raw", 1 / 4 + 1 / 2),
        ("inertia(window=2):raw", 1),
        ("recencyContinue", 1 / 3),
    ]:
        rows = rc.statistics(data, terms=term, ordinal=True, conventions="remstats")
        assert last_column(rows)[-1] == pytest.approx(expected)


def test_a_start_between_ranks_drops_the_first_event(reference_table):
    data = reference_table("medium_events").head(100).assign(time=range(1, 101))
    options = {"ordinal": True, "conventions": "remstats", "method": "mle", "progress": False}
    whole, rest = (
        rc.fit(data, terms="inertia", start=start, **options).maximum_likelihood["log_likelihood"]
        for start in (None, 1.5)
    )
    assert rest - whole == pytest.approx(np.log(12 * 11))


def test_a_weight_gives_the_decay_factor(reference_table):
    factor = np.log(2) / 25
    data = reference_table("medium_events").head(100).assign(factor=factor)
    options = {"half_life": 25, "conventions": "remstats", "method": "mle", "progress": False}
    plain, weighted = (
        rc.fit(data, terms="inertia:raw, otp:raw, reciprocity", weight=weight, **options).summary()
        for weight in (None, "factor")
    )
    for column in ("estimate", "se"):
        assert_allclose(weighted[column], plain[column] / [1, factor, factor, 1], rtol=1e-5)


def test_a_dyad_column_gives_relevents_shared_partners():
    """b begins to send before a does, and both write to c."""
    data = history([1, 2, 3, 4], "bc ac ab ba")
    dyads = pd.DataFrame(permutations("abc", 2), columns=["sender", "receiver"])
    dyads["earlier"] = 2 * (dyads["sender"] + dyads["receiver"]).isin(["ba", "bc", "ac"])
    assert last_column(rc.statistics(data, terms="osp:raw")) == [0, 0, 1, 1]
    assert last_column(rc.statistics(data, terms="osp:raw:tie_earlier:raw", dyads=dyads)) == [0, 0, 0, 2]


@pytest.mark.parametrize("model", ["tie", "receiver"])
def test_tied_events_share_their_statistics(model):
    data = history([1, 2, 2, 3], "ac ab ba ba")
    assert last_column(rc.statistics(data, terms="reciprocity:raw", model=model)) == [0, 0, 0, 1]


@pytest.mark.parametrize(("time", "expected"), [(2, [0, 1, 1]), (2.0000001, [0, 0, 1])])
def test_a_change_a_hair_later_comes_after_the_event(time, expected):
    data = history([1, 2, 3], "ac ab ab")
    dyads = pd.DataFrame({"time": [time], "sender": ["a"], "receiver": ["b"], "friends": [1]})
    assert last_column(rc.statistics(data, terms="tie_friends:raw", dyads=dyads)) == expected
