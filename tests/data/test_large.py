"""Many actors, and the short cuts that long files take."""

import difflib
import tracemalloc

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import remcompanion as rc
from remcompanion.data.table import Table, clean
from remcompanion.errors import nearest


@pytest.mark.parametrize("options", [{"undirected": True}, {"risk_set": "active"}, {"risk_set": "two-mode"}])
def test_reading_takes_less_than_a_bit_for_each_pair(options):
    actors = pd.DataFrame({"name": range(20_000), "joins": 0})
    events = pd.DataFrame(
        {"time": range(1, 10_001), "sender": range(10_000), "receiver": range(10_000, 20_000)}
    )
    dyads = events[["sender", "receiver"]].assign(friend=1)
    tracemalloc.start()
    try:
        data = rc.read_events(events, actors, enter="joins", dyads=dyads, **options)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(data.actors) == len(actors) and peak < len(actors) ** 2 / 8


@given(st.lists(st.text("ab \t\u200be\u0301", max_size=4) | st.integers() | st.none(), max_size=4))
def test_a_column_is_cleaned_as_each_cell_would_be(cells):
    table = Table(pd.DataFrame({"x": cells}, dtype=object), "")
    assert table.text("x").tolist() == list(map(clean, cells))


@given(st.text("abc", max_size=6), st.lists(st.text("abcd", max_size=6), min_size=1))
def test_the_nearest_name_is_the_one_that_comparing_all_would_find(word, names):
    assert [nearest(word, names)] == difflib.get_close_matches(word, names, n=1, cutoff=0)


def test_titles_that_are_made_of_other_titles_are_no_lists(archived):
    path = archived("WikiEvent2018.first100k.rda")
    assert rc.read_events(path, sender="user", receiver="article", risk_set="two-mode").warnings == []
