"""Terms by name, and the models that are refused."""

import numpy as np
import pandas as pd
import pytest

from remcompanion.errors import InputError
from remcompanion.model.formula import parse_terms
from remcompanion.model.model import Model
from remcompanion.model.terms import ENDOGENOUS, FAMILIES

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
        (["send_age"], [1, 2], {}, "Give an actor file"),
        ([], [1, 2], {"ordinal": True}, "needs a term"),
        ([], [0, 0], {}, "Set an earlier origin"),
    ],
)
def test_a_model_that_cannot_be_fitted_is_explained(written_history, terms, times, options, message):
    with pytest.raises(InputError, match=message):
        model = Model.parse(written_history("AB BC", times=times), terms, **options)
        model.check()
        model.likelihood.head(2)
