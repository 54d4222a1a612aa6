"""The row filter."""

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import remcompanion as rc

EVENTS = pd.DataFrame(
    {
        "time": [1, 2, 3, 4],
        "sender": list("abab"),
        "receiver": list("bcca"),
        "kind": ["call", "text", "call", "it's"],
        "length (min)": [2, 10, 2.5, None],
        "day": ["2024-01-30", "2024-02-01", "2024-02-02", "2024-03-01"],
        "paid": [True, False, True, False],
    }
)


@pytest.mark.parametrize(
    ("where", "times"),
    [
        ("kind == 'call'", [1, 3]),
        ('kind = "it\'s"', [4]),
        ("kind != 'call' and sender == 'b' or time == 1", [1, 2, 4]),
        ("kind %in% c('text', 'call') & !(time > 2)", [1, 2]),
        ("kind not in ['call']", [2, 4]),
        ("2 < length (min) <= 10", [2, 3]),
        ("`length (min)` > time", [1, 2]),
        ("day >= '2024-02-02'", [3, 4]),
        ("paid == TRUE", [1, 3]),
    ],
)
def test_a_filter_keeps_the_rows_for_which_it_holds(where, times):
    data = rc.read_events(EVENTS, where=where, origin=0)
    assert list(data.events["time"]) == times
    assert f"The filter keeps {len(times)} of 4 rows." in data.notes


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("knid == 'call'", "Did you mean 'kind'"),
        ("kind == call", "Put quotes round a value"),
        ("kind == 'Call'", "'Call' is not in 'kind', which holds 'call'"),
        ("kind", "not a comparison"),
        ("kind > 3", "row 1"),
        ("__import__('os').getcwd() == 1", "cannot be read"),
    ],
)
def test_a_faulty_filter_is_explained(where, message):
    with pytest.raises(rc.InputError, match=message):
        rc.read_events(EVENTS, where=where)


def test_a_fault_in_a_row_that_is_filtered_out_does_not_matter():
    events = EVENTS.assign(receiver=["b", "b", "c", None])
    assert len(rc.read_events(events, where="kind == 'call'").events) == 2


SIDES = st.sampled_from([*EVENTS, "'call'", "'2024-02-01'", "''", "2", "-1e999", "True", "(1, 'a')", "()"])
SIGNS = st.sampled_from(["==", "!=", "<", ">=", "in", "not in"])
FILTERS = st.recursive(
    st.builds("{} {} {}".format, SIDES, SIGNS, SIDES),
    lambda part: st.builds("({}) {} {}".format, part, st.sampled_from(["and", "|", "and not", "<"]), part),
    max_leaves=3,
)
SOUP = st.lists(SIDES | SIGNS | st.sampled_from("()[],-!&'\"`")).map(" ".join)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(FILTERS | SOUP | st.text())
@example("not " * 5000 + "time > 1")
@example("time > " + "9" * 5000)
def test_any_text_gives_some_rows_or_a_clear_error(text):
    try:
        events = rc.read_events(EVENTS, where=text, origin=0).events
    except rc.InputError as error:
        assert 20 < len(str(error)) < 1000
    else:
        assert len(events) and set(events["time"]) <= set(EVENTS["time"])


def test_rows_that_may_be_dropped_by_a_slip_are_named():
    events = EVENTS.assign(kind=["call", "Call", "call", "call"])
    report = str(rc.read_events(events, where="kind == 'call' and `length (min)` > 0"))
    assert "These values of 'kind' look alike" in report
    assert "no number in 'length (min)', for which only != holds: 1." in report
