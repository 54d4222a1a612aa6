"""The stored results against the paper's figure, and that the comparison notices a difference."""

from dataclasses import replace

import pandas as pd
import pytest

from remcompanion.paper.spotify import causes, claims, comparison, sources


@pytest.fixture(scope="module")
def results(stored):
    return stored.variants["paper"]


@pytest.fixture(scope="module")
def cells(results):
    return comparison.cells(results)


def test_all_the_mles_cells_are_identical(cells):
    mle = cells[cells["model"] == "mle"]
    assert (len(cells), len(mle)) == (32 * 11 + 30, 32 + 6)
    assert (mle["ours"] == mle["paper"]).all()


def test_at_least_95_per_cent_of_the_other_selections_match(cells):
    others = cells.query("item == 'Figure 9A' and model != 'mle'")
    assert (others["ours"] == others["paper"]).mean() >= 0.95


@pytest.mark.parametrize(("item", "tolerance"), [("Figure 9B", 4), ("Figure 9C", 2)])
def test_a_hit_count_is_within_tolerance_or_is_a_miss_that_other_seeds_explain(cells, item, tolerance):
    hits = cells[(cells["item"] == item) & (cells["model"] != "mle")]
    outside = (hits["ours"] - hits["paper"]).abs() > tolerance
    assert hits["agrees"].equals(~outside)
    assert hits["cause"][outside].str.contains("Monte Carlo error: .* seeds give the paper's").all()


def test_the_first_rerun_is_the_stored_run(stored, cells):
    ours = cells.query("item != 'Figure 9C'").set_index(["row", "column"])["ours"]
    first = stored.reruns["1"].drop("baseline", level="row")
    assert ours[first.index].tolist() == first.tolist()


def test_one_more_hit_for_the_mle_is_a_miss_without_a_cause(results):
    hits = results.hits.copy()
    hits.loc[("out", "mle", 5), "hits"] += 1
    panel = comparison.panels(replace(results, hits=hits)).loc["Figure 9C"]
    assert (panel["reproduces"], panel["mle_exact"], panel["unexplained"]) == (False, False, 1)


def test_another_threshold_does_not_reproduce_the_selection(results):
    assert not comparison.panels(sources.reselected(results, threshold=1)).loc["Figure 9A", "reproduces"]


def test_table_2_needs_every_attribute_term(results):
    fewer = replace(results, estimates=results.estimates.drop("minimum_age", level="term"))
    assert comparison.attribute_statistics(results) == comparison.PAPER_TABLE_2
    assert comparison.attribute_statistics(fewer)["age"] == ("maximum",)


@pytest.mark.parametrize(
    ("paper", "is_noise", "seeds"), [(9, False, 0), (10, True, 1), (12, True, 2), (15, False, 0)]
)
def test_reruns_explain_only_a_value_that_they_reach(paper, is_noise, seeds):
    evidence = causes.from_reruns(pd.Series([10, 11, 11, 12, 14]), paper)
    assert evidence.is_noise == is_noise
    assert evidence.text.startswith(f"{seeds} of 5 seeds")


def test_a_claim_has_a_cause_just_when_it_does_not_agree(stored, results):
    found = claims.claims(stored.overview, results).set_index("claim")
    assert found.loc["Number of songs", ["paper", "ours", "agrees"]].tolist() == ["244", "243", False]
    assert found["agrees"].equals(found["cause"] == "")
    assert (
        claims.claims(replace(stored.overview, n_events=244), results)["agrees"].sum()
        == found["agrees"].sum() + 1
    )
