"""The stored results against the paper's figure, and that the comparison notices a difference."""

from dataclasses import replace

import pandas as pd
import pytest

from rembook import spotify, spotify_causes, spotify_claims, spotify_printed
from remcompanion import InputError
from remcompanion.datasets import Unavailable


@pytest.fixture(scope="module")
def stored():
    return spotify.stored()


@pytest.fixture(scope="module")
def results(stored):
    return stored.variants["paper"]


@pytest.fixture(scope="module")
def cells(results):
    return spotify_printed.cells(results)


def test_all_the_mles_cells_are_identical(cells):
    mle = cells[cells["model"] == "mle"]
    assert (len(cells), len(mle)) == (32 * 11 + 30, 32 + 6)
    assert (mle["ours"] == mle["paper"]).all()


def test_at_least_95_per_cent_of_the_other_selections_match(cells):
    others = cells.query("item == 'Figure 9A' and model != 'mle'")
    assert (others["ours"] == others["paper"]).mean() >= 0.95


@pytest.mark.parametrize(("item", "tolerance"), [("Figure 9B", 4), ("Figure 9C", 2)])
def test_a_hit_count_is_within_tolerance_or_is_a_miss_set_beside_other_seeds(cells, item, tolerance):
    hits = cells[(cells["item"] == item) & (cells["model"] != "mle")]
    outside = (hits["ours"] - hits["paper"]).abs() > tolerance
    assert hits["agrees"].equals(~outside)
    assert hits["evidence"][outside].str.contains("seeds give the paper's").all()


def test_the_first_rerun_is_the_stored_run(stored, cells):
    ours = cells.query("item != 'Figure 9C'").set_index(["row", "column"])["ours"]
    first = stored.reruns["1"].drop("baseline", level="row")
    assert ours[first.index].tolist() == first.tolist()


def test_one_more_hit_for_the_mle_is_a_miss_without_a_cause(results):
    hits = results.hits.copy()
    hits.loc[("out", "mle", 5), "hits"] += 1
    panel = spotify_printed.panels(replace(results, hits=hits)).loc["Figure 9C"]
    assert (panel["status"], panel["mle_exact"], panel["unexplained"]) == ("no", False, 1)


def test_another_threshold_does_not_reproduce_the_selection(results):
    assert spotify_printed.panels(results.reselected(threshold=1)).loc["Figure 9A", "status"] == "no"


def test_table_2_needs_every_attribute_term(results):
    fewer = replace(results, estimates=results.estimates.drop("minimum_age", level="term"))
    assert spotify_printed.attribute_statistics(results) == spotify_printed.PAPER_TABLE_2
    assert spotify_printed.attribute_statistics(fewer)["age"] == ("maximum",)


@pytest.mark.parametrize(
    ("paper", "is_noise", "seeds"), [(9, False, 0), (10, True, 1), (12, True, 2), (15, False, 0)]
)
def test_reruns_explain_only_a_value_that_they_reach(paper, is_noise, seeds):
    evidence = spotify_causes.from_reruns(pd.Series([10, 11, 11, 12, 14]), paper)
    assert evidence.is_noise == is_noise
    assert evidence.text.startswith(f"{seeds} of 5 seeds")


def test_a_value_that_few_seeds_reach_is_not_monte_carlo_error():
    assert not spotify_causes.from_reruns(pd.Series([10] * 196 + [14] * 4), 14).is_noise
    assert spotify_causes.from_reruns(pd.Series([10] * 195 + [14] * 5), 14).is_noise
    assert not spotify_causes.for_hits(gap=3, error=1).is_noise


def test_the_panels_and_the_items_share_one_rule():
    assert spotify_printed.panels()["status"].tolist() == ["mostly", "no", "yes"]
    figure = spotify_printed.items().set_index("item").loc["Figure 9"]
    assert figure["status"] == "mostly"
    assert "Panel B does not reproduce" in figure["detail"]


def test_a_claim_follows_the_data(stored):
    assert not spotify_claims.claims()[0].holds
    assert spotify_claims.claims(replace(stored.overview, n_events=244))[0].holds


def test_a_wrong_file_stops_a_page_and_a_missing_one_does_not():
    assert spotify.why_missing(Unavailable("Offline")) == "Offline"
    with pytest.raises(InputError, match="SHA"):
        spotify.why_missing(InputError("Its SHA-256 differs"))
