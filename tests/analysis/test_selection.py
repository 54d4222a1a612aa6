"""The five criteria and their scores, on cases worked by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from remcompanion.analysis.selection import select, sparse_coefficients
from remcompanion.errors import InputError
from remcompanion.experiments.scores import mean_and_error, selection_scores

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
    assert "".join(SUMMARY.index[select(SUMMARY, criterion, **options)]) == expected


@pytest.mark.parametrize(
    ("criterion", "options", "message"),
    [
        ("medain", {}, "Did you mean 'median'"),
        ("mean", {"threshold": -1}, "0 or more"),
        ("mean", {"alpha": 5}, "between 0 and 1"),
        ("p_value", {}, "does not apply"),
    ],
)
def test_a_bad_criterion_is_explained(criterion, options, message):
    with pytest.raises(InputError, match=message):
        select(SUMMARY.drop(columns="p_value"), criterion, **options)


def test_a_sparse_model_keeps_the_baseline_and_the_selected_terms():
    estimates = pd.Series({"baseline": -0.05, "inertia": 0.3, "otp": 0.05})
    assert sparse_coefficients(estimates, estimates > 0.1).tolist() == [-0.05, 0.3, 0]


@pytest.mark.parametrize(
    ("selected", "expected"),
    [
        ("110 10000", [2 / 3, 1 / 5, 34**0.5 / 15, 7 / 15]),
        ("111 00000", [1, 0, 0, 1]),
        ("000 11111", [0, 1, 2**0.5, -1]),
        ("000 00000", [0, 0, 1, np.nan]),
        ("111 11111", [1, 1, 1, np.nan]),
    ],
)
def test_scores_with_three_real_and_five_null_effects(selected, expected):
    scores = selection_scores(np.array(list(selected.replace(" ", ""))) == "1", np.arange(8) < 3)
    assert_allclose([scores[name] for name in ("tdr", "fdr", "distance", "mcc")], expected)


def test_the_mcc_of_each_replicate_is_pearsons_correlation():
    selected, real = np.random.default_rng(1).random((5, 26)) < 0.5, np.arange(26) < 9
    assert_allclose(selection_scores(selected, real)["mcc"], np.corrcoef(real, selected)[0, 1:])


def test_an_undefined_score_is_left_out_but_still_counts_in_n():
    scores = pd.DataFrame({"model": list("aaaabb"), "score": [1, 2, 3, np.nan, 0, 2]})
    assert mean_and_error(scores, ["model"]).to_numpy().tolist() == [["a", 2, 0.5], ["b", 1, 1]]
