from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from remcompanion.analysis.settings import Cutoffs
from remcompanion.study import tables
from remcompanion.study import tables as scores
from remcompanion.study.fits import KEYS, Results, Unit, interval_grid, limits, make_settings
from remcompanion.study.protocol import PAPER
from remcompanion.study.tables import StaleResults, recheck, with_cutoffs


def by_hand(significant, events=400):
    """MLE results in which each replicate selects the given terms, and overestimates every term by 1."""
    settings = make_settings()
    estimates = pd.DataFrame(
        [
            (
                "dependent",
                events,
                replicate,
                "mle",
                term,
                truth + 1,
                1.0,
                np.nan,
                0.01 if term in terms else 0.5,
            )
            for replicate, terms in significant.items()
            for term, truth in settings.truth.items()
        ],
        columns=[*KEYS, "term", "estimate", "se", "mode", "p_value"],
    )
    fits = estimates[KEYS].drop_duplicates().assign(error="")
    return Results(settings, estimates, fits, fits)


def test_selection_cells_of_a_case_worked_by_hand():
    results = by_hand(
        {1: ["baseline", "reciprocity", "inertia", "same_z4"], 2: ["indegreeSender", "reciprocity"]}
    )
    cells = tables.selection_table(results).set_index(["metric", "group"])[["value", "parenthesis"]]
    assert list(cells.loc["tdr", "endogenous"]) == pytest.approx([1 / 2, 1 / 6])
    assert list(cells.loc["fdr", "endogenous"]) == pytest.approx([1 / 46, 1 / 46])
    assert list(cells["value"]["tdr"][["weak", "moderate", "strong"]]) == pytest.approx([1 / 6, 0, 0])
    assert cells["value"]["distance", "exogenous"] == pytest.approx((8 / 9 + 1) / 2)
    # The second replicate selects no exogenous term, so it has no MCC.
    assert cells["value"]["mcc", "exogenous"] == pytest.approx(15 / np.sqrt(1 * 23 * 9 * 15))


def test_alpha_changes_the_selection():
    cells = tables.selection_table(by_hand({1: []}), Cutoffs(alpha=0.6))
    assert set(cells.loc[cells["metric"].isin(["tdr", "fdr"]), "value"]) == {1.0}


def test_bias_leaves_out_the_shifts_and_keeps_the_baseline():
    errors = scores.errors(by_hand({1: []}))
    assert len(errors) == 44 and "baseline" in set(errors["term"])
    assert np.allclose(errors["score"], 1)


def test_the_papers_dropped_replicates_are_left_out():
    results = by_hand({10: [], 11: []}, events=100)
    assert {key.replicate for key in results.as_reported().keys} == {10}
    assert len(replace(results, settings=make_settings(PAPER.without("D10"))).as_reported().fits) == 2


@pytest.mark.parametrize("equal_tailed", [True, False])
@pytest.mark.parametrize("level", [0.5, 0.85, 0.95, 0.97, 0.999])
def test_stored_intervals_give_any_level_of_a_normal_posterior(level, equal_tailed):
    ordered = norm.ppf((np.arange(400_000) + 0.5) / 400_000, 3, 2)[None]
    stored = pd.DataFrame(interval_grid(ordered, True)).assign(model="abr_hs", estimate=np.nan, se=np.nan)
    assert np.ravel(limits(stored, level, equal_tailed)) == pytest.approx(
        norm.interval(level, 3, 2), abs=0.005
    )


def test_a_threshold_that_keeps_every_term_predicts_as_the_full_model(small_results):
    rows = with_cutoffs(small_results, Cutoffs(threshold=0)).predictions.query(
        "model == 'abr_hs' and point == 'estimate'"
    )
    sparse, full = (
        rows[rows["criterion"] == name].filter(like="_top").to_numpy() for name in ("mean", "none")
    )
    before = small_results.predictions.query("model == 'abr_hs' and criterion == 'mean'").filter(like="_top")
    assert np.array_equal(sparse, full) and not np.array_equal(before, full)


@pytest.mark.parametrize(
    ("table", "column", "model"),
    [
        ("estimates", "estimate", "mle"),
        ("estimates", "median", "abr_hs"),
        ("predictions", "out_top5", "abr_hs"),
    ],
)
def test_the_live_check_notices_a_stale_store(small_results, table, column, model):
    sample = [Unit("dependent", 300, 1, ("mle", "abr_hs"))]
    assert recheck(small_results, sample).max(axis=None) == 0
    rows = getattr(small_results, table).copy()
    rows.loc[rows["model"] == model, column] *= 0.9
    with pytest.raises(StaleResults, match="no longer agrees"):
        recheck(replace(small_results, **{table: rows}), sample)
