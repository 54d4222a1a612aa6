"""The analysis on made-up releases, which needs no files."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import remcompanion as rc
from remcompanion.study import spotify as store
from remcompanion.study.protocol import PAPER
from remcompanion.study.spotify import SPARSE, Variant, analyse, describe, random_halves, rerun_ridge

SETTINGS = Variant(models=("mle", "abr_ridge", "ebr_hs"), draws=40, split=0.75, level=0.85, threshold=100)


@pytest.fixture(scope="module")
def made_up(random_history):
    history = random_history(1, n_actors=8, n_events=120)
    songs = history.to_frame().assign(time=10 * history.time)
    values = np.random.default_rng(1).integers(0, [2, 60, 3, 100], (8, 4))
    artists = pd.DataFrame(values, columns=["gender", "age", "country", "popularity"]).rename_axis("name")
    return replace(rc.read_events(songs, artists), origin="2009-12-31")


@pytest.fixture(scope="module")
def leaky_and_honest(made_up):
    known = {}
    return [
        analyse(made_up, replace(SETTINGS, protocol=p), known)
        for p in (PAPER, PAPER.without("test_events_leak"))
    ]


def test_only_the_honest_test_fits_ebr_to_the_training_events(leaky_and_honest):
    leaky, honest = leaky_and_honest
    assert ("training", "ebr_hs") not in leaky.fits.index
    assert honest.fits.loc[("training", "ebr_hs"), ["n_events", "draws"]].tolist() == [90, 160]
    assert honest.n_scored("out") == 30
    pd.testing.assert_frame_equal(leaky.hit_table("in"), honest.hit_table("in"))


def test_a_sparse_model_that_keeps_no_term_has_no_hits(leaky_and_honest):
    hits = leaky_and_honest[0].hit_table("in")
    assert (hits.loc[SPARSE] == 0).all()
    assert (hits.loc["abr_ridge"] > 0).all()


def test_results_come_back_from_the_store_as_they_went_in(made_up, leaky_and_honest, tmp_path):
    results, reruns = leaky_and_honest[1], rerun_ridge(made_up, SETTINGS, range(2))
    store.save(store.Stored(describe(made_up), {"mine": results}, reruns, {"command": "a test"}), tmp_path)
    loaded = store.load(tmp_path)
    assert (loaded.overview, loaded.variants["mine"].settings) == (describe(made_up), results.settings)
    pd.testing.assert_frame_equal(loaded.reruns, reruns)
    for table in ("fits", "estimates", "hits", "traces"):
        pd.testing.assert_frame_equal(
            getattr(loaded.variants["mine"], table), getattr(results, table), rtol=1e-4
        )


def test_halves_give_the_known_error_of_an_autocorrelated_mean():
    draws = lfilter([1], [1, -0.8], np.random.default_rng(1).standard_normal((4, 2000, 60)), axis=1)
    errors = np.std([half.mean(axis=0) for half in random_halves(draws)], axis=0, ddof=1)
    assert errors.mean() == pytest.approx(1 / (1 - 0.8) / np.sqrt(8000), rel=0.1)
