"""The five criteria, on cases worked by hand."""

import pandas as pd
import pytest

import remcompanion as rc
from remcompanion.analysis.selection import select_by_each, sparse_coefficients
from remcompanion.inference.settings import Cutoffs

SUMMARY = pd.DataFrame(
    {
        "p_value": [0.049, 0.05, 0.001, 0.5],
        "lower": [0.01, 0.0, -0.3, -0.2],
        "upper": [0.2, 0.3, -0.01, 0.0],
        "mean": [0.1, 0.099, -0.2, -0.1],
        "median": [0.09, 0.1, -0.2, 0.0],
        "mode": [0.0, 0.0, -0.2, -0.15],
    },
    index=list("abcd"),
)


@pytest.mark.parametrize(
    ("criterion", "options", "expected"),
    [
        ("p_value", {}, "ac"),
        ("p_value", {"alpha": 0.01}, "c"),
        ("interval", {}, "ac"),
        ("mean", {}, "acd"),
        ("median", {}, "bc"),
        ("mode", {}, "cd"),
        ("mode", {"threshold": 0.16}, "c"),
    ],
)
def test_criteria_at_their_boundaries(criterion, options, expected):
    selected = select_by_each(SUMMARY, [criterion], Cutoffs(**options))[criterion]
    assert "".join(SUMMARY.index[selected]) == expected


@pytest.mark.parametrize(
    ("criterion", "options", "message"),
    [
        ("medain", {}, "Did you mean 'median'"),
        ("mean", {"threshold": -1}, "0 or more"),
        ("mean", {"alpha": 5}, "between 0 and 1"),
        ("p_value", {}, "criterion for ABR"),
    ],
)
def test_a_bad_criterion_is_explained(criterion, options, message, small):
    model = small([], method="abr", draws=1000)
    with pytest.raises(rc.InputError, match=message):
        model.summary(criterion=criterion, **options)


def test_a_sparse_model_keeps_the_baseline_and_the_selected_terms():
    estimates = pd.Series({"baseline": -0.05, "inertia": 0.3, "otp": 0.05})
    assert sparse_coefficients(estimates, estimates > 0.1).tolist() == [-0.05, 0.3, 0]
