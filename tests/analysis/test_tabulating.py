import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import remcompanion as rc
from remcompanion.model.terms import ENDOGENOUS
from tests.dense import dense_design

ACTORS = pd.DataFrame({"name": range(1, 6), "age": [30, 41, 25, 25, 60]})
DYADS = [(sender, receiver) for sender in range(1, 6) for receiver in range(1, 6) if sender != receiver]


@pytest.mark.parametrize("name", ["small", "small_tied"])
def test_the_table_equals_remstats(reference_table, name):
    keys = ["time", "sender", "receiver"]
    theirs = reference_table(f"{name}_statistics").set_index(keys).sort_index()
    raw = theirs[[column for column in theirs if not column.endswith(":std")]]
    data = rc.read_events(reference_table(f"{name}_events"), reference_table(f"{name}_actors"), origin=0)
    ours = rc.statistics(data, terms=[f"{term}:raw" for term in raw], conventions="remstats").set_index(keys)
    assert list(ours.index) == list(raw.index)
    assert_allclose(ours.rename(columns=lambda name: name.removesuffix(":raw"))[raw.columns], raw, atol=1e-8)


@settings(derandomize=True, database=None, deadline=None, max_examples=25)
@given(
    st.lists(st.tuples(st.integers(1, 12), st.sampled_from(DYADS)), min_size=1, max_size=25),
    st.lists(st.sampled_from([*ENDOGENOUS, "send_age", "same_age"]), unique=True, max_size=8),
)
def test_any_history_gives_the_dense_statistics(events, terms):
    frame = pd.DataFrame([(time, *dyad) for time, dyad in events], columns=["time", "sender", "receiver"])
    data = rc.read_events(frame, ACTORS, origin=0)
    table, dense = rc.statistics(data, terms=terms), dense_design(data.history, terms)
    assert_allclose(table[dense.names], dense.statistics.reshape(len(table), -1), atol=1e-9)
    assert table["observed"].tolist() == dense.counts.ravel().tolist()
    assert table.groupby("step")["wait"].first().tolist() == dense.waits.tolist()


def test_the_table_gives_the_likelihood_of_a_fit_with_several_segments():
    events, terms = rc.simulate({"psABBA": 2}, 70, 320), ["inertia", "psABBA"]
    model, table = rc.fit(events, 70, terms, method="mle", progress=False), rc.statistics(events, 70, terms)
    assert len(model._fitted.likelihood.segments) > 1
    log_rate = table[["baseline", *terms]] @ model.summary()["estimate"]
    value = (table["observed"] * log_rate - table["wait"] * np.exp(log_rate)).sum()
    assert value == pytest.approx(model.maximum_likelihood["log_likelihood"])


def test_a_table_past_the_limit_is_refused_with_a_size_that_fits():
    events = pd.DataFrame({"time": range(1, 5001), "sender": 1, "receiver": 2})
    with pytest.raises(rc.InputError, match=r"100,000,000 cells. Pass only the first 1,262 .* controls=100"):
        rc.statistics(events, 100, ["inertia"])
