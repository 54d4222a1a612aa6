"""The analysis on the authors' files, against the paper's values and against our stored results."""

from dataclasses import replace

import numpy as np
import pytest

from rembook import spotify_printed
from remcompanion.study.spotify import MODELS, VARIANTS, analyse, describe, fit_and_record, rerun_ridge


@pytest.fixture(scope="module")
def fresh(spotify):
    return analyse(spotify, replace(VARIANTS["paper"], models=MODELS[:-1]), {})


def test_the_mle_has_the_log_likelihood_of_r(fresh):
    assert fresh.fits.loc[("all", "mle"), "log_likelihood"] == pytest.approx(-2401.695, abs=5e-4)
    assert fresh.summary("mle").loc["recencySendSender", "estimate"] == pytest.approx(10.01, abs=5e-3)
    assert fresh.fits.xs("mle", level="model")[["n_events", "n_artists"]].values.tolist() == [
        [243, 61],
        [218, 59],
    ]


def test_the_mle_selects_and_hits_exactly_as_in_the_paper(fresh):
    assert (
        fresh.selection()["mle:p_value"].to_dict()
        == spotify_printed.paper_selection()["mle:p_value"].to_dict()
    )
    for sample in ("in", "out"):
        assert (
            fresh.hit_table(sample).loc["mle"].to_dict()
            == spotify_printed.paper_hits(sample).loc["mle"].to_dict()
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
    new = fit_and_record(spotify, "ebr_hs", replace(VARIANTS["paper"], draws=200, seed=2)).estimates
    old = stored.variants["paper"].summary("ebr_hs")
    error = old["se"] / np.sqrt(new["ess_bulk"])
    assert ((new["mean"] - old["mean"]).abs() < 5 * error).all()


def test_a_mixture_of_conventions_gives_the_stored_fit(spotify, stored):
    new = fit_and_record(spotify, "abr_ridge", VARIANTS["no_look_ahead"]).estimates
    old = stored.variants["no_look_ahead"].summary("abr_ridge")
    assert ((new["mean"] - old["mean"]).abs() <= 6 * old["mean_error"]).all()


def test_a_rerun_is_the_fit_with_that_seed(spotify, fresh):
    hits = rerun_ridge(spotify, VARIANTS["paper"], range(1, 2))["1"]["abr_ridge"]
    assert hits.tolist() == fresh.hit_table("in").loc["abr_ridge"].tolist()
