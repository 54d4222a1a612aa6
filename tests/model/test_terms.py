"""Terms by name, and the models that are refused."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import remcompanion as rc
from remcompanion.errors import InputError
from remcompanion.model.formula import parse_terms
from remcompanion.model.model import Model
from remcompanion.model.terms import ENDOGENOUS, FAMILIES, STATISTICS, Statistic, Term

ACTORS = pd.DataFrame(
    {"age": [20, 30, 40], "home_town": ["x", "y", "x"], "pay": [1, np.nan, 2]}, index=["ann", "bo", "cy"]
)


def test_only_counts_and_numeric_attributes_are_standardised():
    texts = ["baseline", " inertia ", "otp:raw", "psABBA", "send_age", "average_age:raw", "same_home_town"]
    terms = parse_terms(texts, ACTORS)
    assert [term.name for term in terms if term.standardised] == ["inertia", "send_age"]
    assert [term.name for term in terms if not term.standardised] == [
        "otp:raw",
        "psABBA",
        "average_age:raw",
        "same_home_town",
    ]


def test_each_of_the_26_statistics_is_in_one_family():
    assert len(ENDOGENOUS) == 26
    assert [STATISTICS[name].row for name in ENDOGENOUS] == list(range(26))
    assert list(FAMILIES) == ["repetition", "degrees", "triads", "shifts", "recency"]
    assert sorted(name for names in FAMILIES.values() for name in names) == sorted(ENDOGENOUS)


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["inertai"], "Did you mean 'inertia'"),
        (["send_agee"], "Did you mean 'age'"),
        (["inertia:raw", "inertia(scaling='raw')"], "listed twice"),
        (["minimum_home_town"], "holds text. Use same_home_town"),
        (["send_pay"], "missing or infinite for actor 'bo'"),
    ],
)
def test_a_bad_term_is_explained(texts, message):
    with pytest.raises(InputError, match=message):
        parse_terms(texts, ACTORS)


@pytest.mark.parametrize(
    ("terms", "times", "options", "message"),
    [
        (["send_age"], [1, 2], {}, "a file for actors="),
        ([], [1, 2], {"ordinal": True}, "needs a term"),
        ([], [0, 0], {}, "Set an earlier origin"),
    ],
)
def test_a_model_that_cannot_be_fitted_is_explained(written_history, terms, times, options, message):
    with pytest.raises(InputError, match=message):
        model = Model.parse(written_history("AB BC", times=times), terms, **options)
        model.check()
        model.likelihood.head(2)


@pytest.mark.filterwarnings("ignore::remcompanion.FitWarning")
def test_a_new_statistic_is_one_row_of_the_table(monkeypatch):
    row = Statistic.from_line("popularityGap degrees sums gap in D D - 1 degreeDiff indegreeSender")
    monkeypatch.setitem(STATISTICS, row.name, row)
    effects = {"baseline": -3, "popularityGap": -0.5, "indegreeReceiver": 0.1}
    events, how = rc.simulate(effects, 8, 400), {"progress": False}

    table = rc.statistics(events, terms="(popularityGap + indegreeSender + indegreeReceiver):raw", window=2)
    assert_allclose(table.iloc[:, -3], abs(table.iloc[:, -2] - table.iloc[:, -1]))

    terms = list(effects)[1:]
    for controls in ("all", 50):
        found = rc.fit(events, terms=terms, method="mle", controls=controls, **how).summary()
        assert abs(found.loc["popularityGap", "estimate"] + 0.5) < 3 * found.loc["popularityGap", "se"] < 0.4

    def shrunk(name):
        return rc.fit(events, terms=[name, terms[1]], prior="grouped", draws=200, **how).summary()["mean"]

    monkeypatch.setitem(STATISTICS, "alone", row._replace(name="alone", family="other", default="-"))
    assert Term(row.name).family == "degrees" and not np.allclose(shrunk(row.name), shrunk("alone"))

    assert "popularityGap(scaling='log')" in rc.statistics(events[:5])
    with pytest.raises(InputError, match="undirected events. Use degreeDiff"):
        rc.statistics(events, terms="popularityGap", undirected=True)
