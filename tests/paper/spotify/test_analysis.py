"""The analysis on the authors' files, against the paper's values and against our stored results."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from remcompanion.errors import InputError
from remcompanion.paper.spotify import comparison, sources
from remcompanion.paper.spotify.analysis import analyse
from remcompanion.paper.spotify.fits import fit_model
from remcompanion.paper.spotify.overview import describe
from remcompanion.paper.spotify.settings import QUICK_MODELS, VARIANTS


@pytest.fixture(scope="module")
def fresh(spotify):
    return analyse(spotify, replace(VARIANTS["paper"], models=QUICK_MODELS))


def test_the_mle_has_the_log_likelihood_of_r(fresh):
    assert fresh.fits.loc[("all", "mle"), "log_likelihood"] == pytest.approx(-2401.695, abs=5e-4)
    assert fresh.summary("mle").loc["recencySendSender", "estimate"] == pytest.approx(10.01, abs=5e-3)
    assert fresh.fits.xs("mle", level="model")[["n_events", "n_artists"]].values.tolist() == [
        [243, 61],
        [218, 59],
    ]


def test_the_mle_selects_and_hits_exactly_as_in_the_paper(fresh):
    assert fresh.selection()["mle:p_value"].to_dict() == comparison.paper_selection()["mle:p_value"].to_dict()
    for sample in ("in", "out"):
        assert (
            fresh.hit_table(sample).loc["mle"].to_dict() == comparison.paper_hits(sample).loc["mle"].to_dict()
        )


def test_the_stored_overview_is_that_of_the_files(spotify, stored):
    assert describe(spotify) == stored.overview


def test_the_stored_mle_and_abr_agree_with_a_fresh_run(fresh, stored):
    kept = stored.variants["paper"]
    for events, model in fresh.fits.index:
        new, old = fresh.summary(model, events), kept.summary(model, events)
        allowed = 1e-4 * new["estimate"].abs() + 6 * new.get("mean_error", 0)
        assert ((new["estimate"] - old["estimate"]).abs() <= allowed).all(), (events, model)
    old_hits = kept.hits.loc[fresh.hits.index]
    assert ((fresh.hits["hits"] - old_hits["hits"]).abs() <= np.ceil(4 * old_hits["error"])).all()


def test_the_stored_ebr_agrees_with_a_short_fresh_run(spotify, stored):
    new = fit_model(spotify.history(), "ebr_hs", replace(VARIANTS["paper"], draws=200, seed=2)).estimates
    old = stored.variants["paper"].summary("ebr_hs")
    error = old["se"] / np.sqrt(new["ess_bulk"])
    assert ((new["mean"] - old["mean"]).abs() < 5 * error).all()


def test_a_stale_store_is_noticed(spotify, stored):
    assert sources.Source(stored, spotify).check_store()
    swapped = replace(stored, variants={"paper": stored.variants["true_ties"]})
    with pytest.raises(InputError, match="out of date"):
        sources.Source(swapped, spotify).check_store()


def test_true_ties_keep_the_days_and_the_jitter_parts_them(spotify):
    tied, jittered = spotify.history(true_ties=True), spotify.history()
    assert pd.Series(tied.time).duplicated(keep=False).sum() == 106
    assert (np.diff(jittered.time) > 0).all()
    assert np.array_equal(jittered.time.round(), tied.time)
