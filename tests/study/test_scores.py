import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import remcompanion as rc
from remcompanion.study.fits import KEYS, interpolated
from remcompanion.study.study import planned


def by_hand(significant, events=400, error=lambda term: 1):
    """MLE results in which each replicate selects the given terms, and overestimates each by its `error`."""
    settings, _ = planned({})
    rows = [
        ("dependent", events, replicate, "mle", term, truth + error(term), 0.01 if term in terms else 0.5)
        for replicate, terms in significant.items()
        for term, truth in settings.truth.items()
    ]
    estimates = pd.DataFrame(rows, columns=[*KEYS, "term", "estimate", "p_value"]).assign(se=1.0, mode=np.nan)
    fits = estimates[KEYS].drop_duplicates().assign(error="")
    return rc.Study(settings, {"estimates": estimates, "predictions": fits, "fits": fits}, [])


def test_selection_cells_of_a_case_worked_by_hand():
    study = by_hand(
        {1: ["baseline", "reciprocity", "inertia", "same_z4"], 2: ["indegreeSender", "reciprocity"]}
    )
    cells = study.tables("tdr", "fdr", "distance", "mcc").set_index(["metric", "group"])[
        ["value", "parenthesis"]
    ]
    assert list(cells.loc["tdr", "endogenous"]) == pytest.approx([1 / 2, 1 / 6])
    assert list(cells.loc["fdr", "endogenous"]) == pytest.approx([1 / 46, 1 / 46])
    assert list(cells["value"]["tdr"][["weak", "moderate", "strong"]]) == pytest.approx([1 / 6, 0, 0])
    assert cells["value"]["distance", "exogenous"] == pytest.approx((8 / 9 + 1) / 2)
    # The second replicate selects no exogenous term, so it has no MCC.
    assert cells["value"]["mcc", "exogenous"] == pytest.approx(15 / np.sqrt(1 * 23 * 9 * 15))


def test_alpha_changes_the_selection():
    assert set(by_hand({1: []}).tables("tdr", "fdr", alpha=0.6)["value"]) == {1.0}


def test_bias_leaves_out_the_shifts_and_keeps_the_baseline():
    assert np.allclose(by_hand({1: []}).errors()["error"], 1)
    study = by_hand({1: []}, error=lambda term: 1 + 100 * term.startswith("ps") + 44 * (term == "baseline"))
    assert study.tables("bias")["value"].item() == pytest.approx(2)


def test_an_edit_to_the_estimates_changes_no_score():
    study = by_hand({1: []})
    study.estimates["estimate"] += 100
    assert np.allclose(study.errors()["error"], 1)


def test_the_papers_dropped_replicates_are_left_out():
    study = by_hand({10: [], 11: []}, events=100)
    assert set(study.errors()["replicate"]) == {10}
    assert set(study.without("D10").errors()["replicate"]) == {10, 11}


@pytest.mark.parametrize("level", [0.5, 0.85, 0.95, 0.97, 0.999])
def test_stored_intervals_give_any_level_of_a_normal_posterior(level):
    columns = {known: [f"from {known}", f"to {known}"] for known in (0.5, 0.8, 0.95, 0.999)}
    ends = {
        name: [end] for at in columns for name, end in zip(columns[at], norm.interval(at, 3, 2), strict=True)
    }
    assert np.ravel(interpolated(pd.DataFrame(ends), columns, level)) == pytest.approx(
        norm.interval(level, 3, 2)
    )


@pytest.mark.parametrize("name", ["paper", "corrected"])
def test_the_stored_grid_holds_the_fits_own_interval(name, small_options, tmp_path):
    study = rc.run_study(
        **small_options | {"protocol": name, "replicates": 1, "designs": "dependent"}, output=tmp_path
    )
    ends = ["lower", "upper"]
    np.testing.assert_allclose(study.intervals()[ends], study.estimates[ends], rtol=1e-4)


def test_a_threshold_that_keeps_every_term_predicts_as_the_full_model(small_study):
    def hits(kind, criterion, **cutoffs):
        rows = small_study.subset(models="abr_hs").scores(f"hit_in_{kind}", f"hit_out_{kind}", **cutoffs)
        return rows.loc[rows["criterion"] == criterion, "score"].tolist()

    assert hits("sparse", "mean", threshold=0) == hits("full", "none") != hits("sparse", "mean")


@pytest.mark.parametrize(
    ("table", "column", "model"),
    [
        ("estimates", "estimate", "mle"),
        ("estimates", "median", "abr_hs"),
        ("predictions", "out_top5", "abr_hs"),
    ],
)
def test_the_live_check_notices_a_stale_store(small_folder, tmp_path, table, column, model):
    folder = shutil.copytree(small_folder, tmp_path / "copy")
    assert rc.load_study(folder).subset(models=model).recheck().max(axis=None) == 0
    rows = pd.read_parquet(folder / f"{table}.parquet")
    rows.loc[rows["model"] == model, column] *= 0.9
    rows.to_parquet(folder / f"{table}.parquet")
    with pytest.raises(RuntimeError, match="no longer agrees"):
        rc.load_study(folder).subset(models=model).recheck()
