"""Trials that fit nothing, so that every score can be worked out by hand."""

import numpy as np
import pandas as pd
import pytest

import remcompanion as rc
from remcompanion.experiments import scores as scorer


def trial(world, n_events, seed):
    """Of a, b, c and d, the first two are real. The best α is 0.01 in odd replicates, and 0.2 in even ones."""
    terms = {"term": ["baseline", *"abcd"], "truth": [-5, *np.array([1, 1, 0, 0]) * (world == "some")]}
    p_values = [0, 0, 0.007, 0.02, 0.9] if seed % 2 else [0, 0, 0.15, 0.25, np.nan]
    mle = {"model": "mle", "estimate": 1, "p_value": p_values, "log_score": -np.inf if seed == 1 else -seed}
    horseshoe = {"model": "abr_hs", "estimate": [-5, 1, 0.2, -0.2, 0], "median": [-5, 1, -0.15, 0.05, 0]}
    horseshoe |= {"lower": [-6, 0.5, -1, -1, -1], "upper": 2, "log_score": -seed + 0.25}
    return pd.concat([pd.DataFrame(terms | mle), pd.DataFrame(terms | horseshoe)])


@pytest.fixture(scope="module")
def experiment(tmp_path_factory):
    return rc.run_experiment(
        trial, ["some", "none"], 100, "1-4", output=tmp_path_factory.mktemp("run"), jobs=1
    )


def scores(experiment, world="some", **options):
    return experiment.scores(**options).set_index(["world", "criterion", "replicate"]).sort_index().loc[world]


@pytest.mark.parametrize(
    ("criterion", "replicate", "expected"),
    [
        ("median", 1, [1, 0, 0, 1]),
        ("mean", 1, [1, 0.5, 0.5, 3**-0.5]),
        ("interval", 1, [0.5, 0, 0.5, 3**-0.5]),
        ("p_value", 1, [1, 0.5, 0.5, 3**-0.5]),
        ("p_value", 2, [0.5, 0, 0.5, 3**-0.5]),
        # Each half gets the other's best α, and so neither is perfect, as it would be with its own.
        ("tuned", 1, [1, 0.5, 0.5, 3**-0.5]),
        ("tuned", 2, [0.5, 0, 0.5, 3**-0.5]),
    ],
)
def test_scores_by_hand(experiment, criterion, replicate, expected):
    row = scores(experiment).loc[criterion, replicate]
    assert row[["tdr", "fdr", "distance", "mcc"]].tolist() == pytest.approx(expected)


def test_other_cutoffs_and_terms_score_again(experiment):
    assert scores(experiment, threshold=0.5).loc["mean", "tdr"].eq(0.5).all()
    assert scores(experiment, threshold=9).loc["mean", "mcc"].eq(0).all()
    assert scores(experiment, alpha=0.01).loc[("p_value", 1), "mcc"] == 1
    assert scores(experiment, terms=["b", "c"]).loc[("mean", 1), "fdr"] == 1


def test_with_no_real_effect_only_false_discoveries_are_scored(experiment):
    rows = scores(experiment, "none")
    assert rows[["tdr", "mcc", "distance"]].isna().all(axis=None)
    assert rows.loc["p_value", "fdr"].tolist() == [0.75, 0.25] * 2
    assert rows.loc["tuned", "fdr"].eq(0.25).all()


def summary(experiment, **options):
    rows = experiment.summary(**options).query("world == 'some'")
    return rows.set_index(["criterion", "metric"])[["value", "error"]].sort_index()


def test_a_summary_has_means_but_a_median_for_the_log_score(experiment):
    rows = summary(experiment)
    assert rows.loc["p_value", "tdr"].tolist() == pytest.approx([0.75, np.std([1, 0.5] * 2, ddof=1) / 2])
    assert rows.loc[("p_value", "log_score"), "value"] == -3.5


def test_differences_are_paired(experiment):
    rows = summary(experiment, against={"model": "abr_hs", "criterion": "median"})
    assert rows.loc[("p_value", "log_score"), "value"] == -0.25
    assert rows.loc[("p_value", "tdr"), "value"] == -0.25
    assert (rows.loc["median"] == 0).all(axis=None)
    assert summary(experiment, against={"world": "none"}).loc["p_value", "fdr"].tolist() == [-0.25, 0]
    assert summary(experiment, against={"world": "none"}).loc["p_value", "log_score"].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"against": "mle"}, "names a fit by its columns"),
        ({"against": {"modle": "mle"}}, "model"),
        ({"against": {"model": "mle", "criterion": "median"}}, "Choose from: p_value, tuned"),
        ({"terms": ["e"]}, "term"),
        ({"threshold": -1}, "threshold"),
    ],
)
def test_bad_input_is_named(experiment, options, message):
    with pytest.raises(rc.InputError, match=message):
        experiment.summary(**options)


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
    chosen = [digit == "1" for digit in selected.replace(" ", "")]
    metrics = scorer.scores(np.array(chosen), np.array([1, -2, 3, 0, 0, 0, 0, 0]), np.zeros(8, int))
    np.testing.assert_allclose(np.ravel(list(metrics.values())), expected)


def test_the_mcc_of_each_replicate_is_pearsons_correlation():
    selected, real = np.random.default_rng(1).random((5, 26)) < 0.5, np.arange(26) < 9
    metrics = scorer.scores(selected.ravel(), np.tile(1 * real, 5), np.repeat(range(5), 26))
    np.testing.assert_allclose(metrics["mcc"], np.corrcoef(real, selected)[0, 1:])


def test_an_undefined_score_is_left_out_but_counts_in_n_for_the_paper():
    rows = pd.DataFrame({"model": list("aaaabb"), "score": [1, 2, 3, np.nan, 0, 2]})
    assert scorer.means(rows, ["model"], count_undefined=True).to_numpy().tolist() == [
        ["a", 2, 0.5],
        ["b", 1, 1],
    ]
    assert scorer.means(rows, ["model"])["error"].tolist() == pytest.approx([3**-0.5, 1])
