"""A fit says when it cannot be trusted: separation, a poor approximation, a threshold on the wrong scale."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import remcompanion as rc
from remcompanion.cli import main
from remcompanion.inference import abr, settings
from remcompanion.inference.posterior import pareto_shape
from remcompanion.model.fast.likelihood import FastLikelihood

pytestmark = pytest.mark.filterwarnings("ignore::remcompanion.FitWarning")
FIELD = Path(__file__).parents[1] / "field"
SEPARATED = FIELD / "separation.csv", FIELD / "separation_actors.csv"


def fit(*given, **options):
    usual = {"method": "abr", "prior": "horseshoe", "threshold": 0.1, "draws": 1000, "progress": False}
    return rc.fit(*given, **usual | options)


def about(word, model):
    return [text for text in model.warnings if word in text]


@pytest.mark.parametrize(
    "options", [{}, {"method": "ebr", "chains": 2}, {"ordinal": True}, {"undirected": True}, None], ids=str
)
def test_a_separating_term_is_kept_named_and_alone_selected(options, request):
    """`None` leaves the method, the prior and the rule open, and has the random effects."""
    if options is None:
        model = rc.fit(*SEPARATED, undirected=True, draws=300, chains=2, progress=False)
    else:
        request.getfixturevalue("fixed_defaults")
        model = fit(*SEPARATED, criterion="interval", **options)
    effects = model.summary().drop("baseline", errors="ignore")
    assert effects.index[effects["selected"]].tolist() == ["same_team"]
    assert effects.loc["same_team", "lower"] > 2
    (warning,) = about("finite", model)
    assert "same_team" in warning and "no event crosses" in warning


def test_the_penalised_start_is_near_the_exact_posterior_and_serves_a_holdout():
    quick, exact = (fit(*SEPARATED, "same_team", method=method) for method in ("abr", "ebr"))
    assert exact.summary().loc["same_team", "lower"] < quick.summary().loc["same_team", "median"] < 10
    held_out = quick.hit_rates(holdout=0.2).loc["held out", "sparse"]
    assert held_out["top20"] > 0.35 and quick.hit_rates(ties="miss")["top20"].max() == 0


def test_the_mle_keeps_a_separating_term_too():
    model = fit(*SEPARATED, method="mle")
    assert model.summary().loc["same_team", "note"] == "no finite estimate"
    assert (
        not model.summary().loc["same_team", ["selected"]].any()
        and 'method="ebr"' in about("crosses", model)[0]
    )


@pytest.mark.parametrize(("n_events", "is_kept"), [(30, False), (1500, True)])
def test_a_pattern_that_never_occurs_is_kept_if_it_should_have(n_events, is_kept, fixed_defaults):
    model = fit(rc.simulate({"psABBA": -30}, 6, n_events, seed=2))
    assert ("psABBA" in model.terms) == is_kept == bool(about("psABBA is 0 at every event", model))
    assert not is_kept or model.summary().loc["psABBA", "median"] < -1


def test_a_collinear_default_term_is_kept_if_it_adds_much(fixed_defaults):
    rng = np.random.default_rng(1)
    actors = pd.DataFrame({"age": rng.normal(size=20)}, [f"a{i}" for i in range(20)])
    actors["tenure"] = actors["age"] + 0.05 * rng.normal(size=20)
    for size, is_kept in [(0, False), (12, True)]:
        events = rc.simulate({"send_age": -size, "send_tenure": size}, actors, 500)
        assert ("send_tenure" in fit(events, actors, method="mle").terms) == is_kept


def test_the_penalised_start_does_not_depend_on_a_terms_unit():
    actors = pd.DataFrame({"boss": [0, 1] * 4}, list("ABCDEFGH"))
    events = rc.simulate({"send_boss:raw": 30, "baseline": -30}, actors, 100)
    small, large = (fit(events, actors * unit, "send_boss:raw")._fitted.normal for unit in (1, 1000))
    assert small.estimate[1] == pytest.approx(1000 * large.estimate[1], rel=0.01)
    assert small.estimate[1] > 3 * small.se[1]


@pytest.mark.parametrize("shape", [0.3, 0.9])
def test_k_hat_finds_the_shape_of_pareto_weights(shape):
    assert pareto_shape(shape * np.random.default_rng(1).exponential(size=40_000)) == pytest.approx(
        shape, abs=0.15
    )


def test_k_hat_warns_of_a_short_history_and_not_of_a_long_one(office, tmp_path):
    short = fit(
        rc.load_study("corrected").history(1, 100), terms=list(rc.load_study("corrected").terms.index)
    )
    long = fit(office, terms="psABBA, same_team")
    assert long.pareto_k < 0.7 < short.pareto_k
    assert not long.warnings and 'method="ebr"' in about("Pareto", short)[0]
    long.save(tmp_path)
    assert json.loads((tmp_path / "settings.json").read_text())["pareto_k"] == long.pareto_k
    assert fit(office, terms="psABBA", method="mle").pareto_k is None


@pytest.mark.parametrize(
    ("of_few", "flags", "recorded"), [(0.2, [], 0.2), (0.2, ["--pareto-k"], 0.9), (0.8, [], 0.9)]
)
def test_k_hat_of_a_large_fit_weighs_more_draws_after_a_failure_or_a_request(
    of_few, flags, recorded, monkeypatch, tmp_path, capsys
):
    monkeypatch.setattr(FastLikelihood, "is_cheap", False)
    monkeypatch.setattr(abr, "pareto_shape", lambda weights: {200: of_few, 1000: 0.9}[len(weights)])
    command = ["fit", str(FIELD / "clean.csv"), "--terms", "inertia", "--method", "abr", "--draws", "500"]
    assert main([*command, *flags, "--output", str(tmp_path)]) == 0
    stored, printed = json.loads((tmp_path / "settings.json").read_text()), capsys.readouterr()
    assert stored["pareto_k"] == recorded
    assert printed.err.count("Pareto's k is 0.90") == (recorded > 0.7)
    assert any("Pareto" in text for text in stored["warnings"]) == (recorded > 0.7)


@pytest.mark.parametrize(
    ("files", "terms", "named", "mended"),
    [
        (
            ["tiny_scale.csv", "tiny_scale_actors.csv"],
            "inertia, reciprocity, send_income:raw",
            "send_income:raw",
            "send_income",
        ),
        (["sparse_scale.csv", None], "inertia", "inertia", "inertia(scaling='log')"),
    ],
)
def test_a_threshold_on_the_wrong_scale_is_named_and_its_remedies_work(files, terms, named, mended):
    files = [name and FIELD / name for name in files]
    (warning,) = about("threshold of 0.1", fit(*files, terms))
    assert f"from 0: {named}," in warning
    for model in (fit(*files, mended), fit(*files, terms, criterion="interval")):
        assert model.summary()["selected"].iloc[-1] and not about("threshold", model)


def test_a_term_that_only_its_small_unit_selects_is_named():
    actors = pd.DataFrame({"share": np.arange(8) / 100}, list("ABCDEFGH"))
    events = rc.simulate({"psABBA": 3}, actors, 400)
    model = fit(events, actors, "psABBA, send_share:raw", prior="ridge")
    assert "includes 0: send_share:raw," in about("threshold", model)[0]


@pytest.mark.parametrize("options", [{}, {"half_life": 50}], ids=["kernels", "rows"])
def test_a_rate_ratio_spans_values_that_occur(small, options):
    model = small("inertia + psABBA + send_age:raw", method="mle", **options)
    table, rows = model.summary().drop("baseline"), rc.statistics(model.data, terms=model.terms, **options)
    at_events = rows.loc[rows["observed"] > 0, table.index]
    for term, row in table.iterrows():
        inside = at_events[term].between(row["range_from"] - 1e-9, row["range_to"] + 1e-9)
        assert inside.mean() >= 0.89
        assert np.allclose(at_events[term][inside].agg(["min", "max"]), [row["range_from"], row["range_to"]])
        assert np.log(row["rate_ratio"]) == pytest.approx(
            row["estimate"] * (row["range_to"] - row["range_from"])
        )
    assert table.loc["psABBA", "ratio_lower"] == pytest.approx(np.exp(table.loc["psABBA", "lower"]))


def test_a_count_that_no_event_has_gets_the_range_of_the_candidates():
    model = fit(FIELD / "sparse_scale.csv", terms="reciprocity", method="mle")
    assert model.summary().loc["reciprocity", "range_to"] > 10


def test_ebr_gives_a_raw_term_the_same_effect_however_far_its_values_are_from_0():
    actors = pd.read_csv(FIELD / "tiny_scale_actors.csv")
    near, far = (
        fit(
            FIELD / "tiny_scale.csv",
            actors.assign(income=actors["income"] / 1e4 + origin),
            "send_income:raw",
            method="ebr",
            chains=1,
        )
        .summary()
        .loc["send_income:raw"]
        for origin in (0, 1e7)
    )
    assert abs(near["mean"] - far["mean"]) < 0.3 * near["se"] and far["ess_bulk"] > 200


def test_ebr_runs_until_it_settles_and_its_settings_repeat_it(small):
    model = small("inertia, psABBA, same_team", method="ebr", prior="horseshoe", chains=1)
    assert model.summary()["ess_bulk"].min() >= 400 and not model.warnings
    assert model.settings["draws"] > 500
    pd.testing.assert_frame_equal(
        rc.fit(model.data, **model.settings, progress=False).summary(), model.summary()
    )


def test_ebr_stops_at_its_cap_or_at_the_draws_asked_for_and_warns(small, monkeypatch):
    monkeypatch.setitem(settings._LENGTHS, "ebr", settings.Length(20, 20, most_draws=50))
    for asked, made in [(None, 50), (20, 20)]:
        model = small("inertia", method="ebr", draws=asked)
        assert model.posterior["posterior"].sizes["draw"] == made and about("not settled", model)


@pytest.mark.parametrize("method", ["abr", "ebr"])
def test_the_spike_and_slab_gives_inclusion_probabilities(method):
    events = rc.simulate({"psABBA": 2}, 8, 400)
    with warnings.catch_warnings(action="error", category=rc.FitWarning):
        model = rc.fit(events, terms="psABBA, otp", method=method, prior="spike-slab", progress=False)
    table = model.summary()
    assert table["inclusion"].round().tolist() == [1, 1, 0] and table.loc["otp", "median"] == 0
    assert "probability" in str(model) and "included" in model.pymc_model().named_vars


def test_nuts_refuses_the_spike_and_slab(small):
    with pytest.raises(rc.InputError, match="Use the fast sampler"):
        small("inertia", prior="spike-slab", sampler="nuts")
