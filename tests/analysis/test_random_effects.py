"""Random effects, against glmmTMB and coxme, and against Laplace's formula on the table of statistics."""

import json
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_limits

import remcompanion as rc
from remcompanion.analysis import mixed

RANDOM = Path(__file__).parents[1] / "reference" / "random"
CASES = pd.read_csv(RANDOM / "cases.csv", index_col="case")
ACTORS, THEIRS, SDS = (
    pd.read_csv(RANDOM / f"{name}.csv") for name in ("actors", "mle", "variance_components")
)
READING = {
    "undirected": {"origin": 0, "undirected": True},
    "histories": {"origin": 0, "history": "history"},
    "receiver": {"model": "receiver"},
}
CROSSED = "(1|sender) + (1|receiver)"
QUICK = {"draws": 200, "chains": 2}


def fit(case, terms=None, n_events=None, **options):
    events = pd.read_csv(RANDOM / CASES.loc[case, "events"])[:n_events]
    options = {"method": "mle", "progress": False} | READING.get(case, {"origin": 0}) | options
    return rc.fit(events, ACTORS, terms or CASES.loc[case, "terms"], **options)


@pytest.fixture(scope="module")
def crossed():
    return fit("crossed")


@pytest.fixture(scope="module")
def bayesian():
    return fit("dyad", method="abr", prior="horseshoe")


@pytest.mark.parametrize("case", CASES.index)
def test_the_mle_equals_rs(case):
    model = fit(case)
    theirs, sds = THEIRS.query("case == @case"), SDS.query("case == @case")
    # coxme takes β from the joint mode, and holds the SD fixed.
    of_estimates, of_errors = (0.1, 0.06) if case == "receiver" else (0.01, 0.01)
    summary, components = model.summary(), model.variance_components()
    assert summary.index.tolist() == theirs["term"].tolist() and model.warnings == []
    assert_allclose(
        (summary["estimate"].to_numpy() - theirs["estimate"]) / theirs["se"], 0, atol=of_estimates
    )
    assert_allclose(summary["se"], theirs["se"], rtol=of_errors)
    assert components[["group", "term"]].values.tolist() == sds[["group", "term"]].values.tolist()
    assert_allclose(components["sd"], sds["sd"], atol=0.002)
    value, size = theirs["loglik"].iloc[0], len(theirs) + len(sds)
    assert model.maximum_likelihood["log_likelihood"] == pytest.approx(value, abs=0.005)
    assert model.maximum_likelihood["aic"] == pytest.approx(2 * size - 2 * value, abs=0.01)


@threadpool_limits.wrap(limits=1)
def by_formula(model, beta, sds):
    """Laplace's approximation and the effects' modes, from dense matrices."""
    settings, components = model.settings, model.variance_components()
    slopes = [term for term in components["term"] if term not in ("intercept", *beta.index)]
    rows = rc.statistics(model.data, terms=[*beta.index, *slopes], model=settings["model"]).assign(
        intercept=1.0
    )
    if "receiver" in rows:
        ends = np.sort(rows[["sender", "receiver"]].to_numpy(str), axis=1).astype(object)
        rows["dyad"], rows["pair"] = (
            rows["sender"] + " to " + rows["receiver"],
            ends[:, 0] + " and " + ends[:, 1],
        )
    parts = [
        pd.get_dummies(rows[group]).mul(rows[term], axis=0)
        for group, term in components[["group", "term"]].values
    ]
    z, scale = np.hstack(parts), np.repeat(sds, [part.shape[1] for part in parts])
    given, y, u = (rows[beta.index] @ beta).to_numpy(), rows["observed"].to_numpy(), np.zeros(len(scale))
    z, steps = z * scale, pd.get_dummies(rows["step"]).to_numpy(float)
    for _ in range(30):
        rates = np.exp(given + z @ u)
        if settings["ordinal"]:
            expected, cost = (
                rates * (steps @ (y @ steps / (rates @ steps))),
                y @ steps @ np.log(rates @ steps),
            )
            common = (z.T * expected) @ steps / np.sqrt(y @ steps)
        else:
            expected = rates * rows["wait"].to_numpy()
            cost, common = expected.sum(), np.zeros((len(u), 0))
        curvature = (z.T * expected) @ z - common @ common.T + np.eye(len(u))
        step = np.linalg.solve(curvature, (y - expected) @ z - u)
        if np.abs(step).max() < 1e-9:
            break
        u += step / max(1, np.abs(step).max())
    value = y @ np.log(rates) - cost - u @ u / 2 - np.linalg.slogdet(curvature)[1] / 2
    return value, pd.Series(u * scale, np.concatenate([part.columns for part in parts]))


def small(**described):
    """80 events among 6 actors whose differences are plain to see."""
    effects = {"psABAB": 1, "(1|dyad)": 0.8, "(1|sender)": 0.8}
    return rc.simulate(effects, pd.DataFrame({"name": list("ABCDEF")}), 80, seed=4, **described)


def nested():
    """100 events among 5 actors, whose pairs differ, as do the two directions of a pair."""
    effects = {"psABAB": 1, "(1|pair)": 1, "(1|dyad)": 0.7}
    return rc.simulate(effects, pd.DataFrame({"name": list("ABCDE")}), 100, seed=1)


NESTED = "psABAB + reciprocity(scaling='log') + (1|pair) + (1|dyad)"
KINDS = {
    "order only": (f"psABAB + {CROSSED} + (1|dyad)", lambda: {"ordinal": True}),
    "pairs": ("psABAB + (1|pair) + (1|dyad)", dict),
    "pairs and dyads that both differ": (NESTED, lambda: {"events": nested()}),
    "pairs and dyads, order only": (NESTED, lambda: {"events": nested(), "ordinal": True}),
    "a slope that is no fixed term": ("psABAB + (1 + inertia||sender)", dict),
    "sender half": ("psABA + (1|sender)", lambda: {"model": "sender"}),
    "receiver half": ("psABAB + (1|dyad) + (0 + psABAB|sender)", lambda: {"model": "receiver"}),
    "ties": (
        "psABAB + (1|dyad)",
        lambda: {"events": small().assign(time=1 + np.arange(80) // 2), "ordinal": True},
    ),
    "two modes": (
        f"psABAB + {CROSSED}",
        lambda: {"events": small(senders="ABC"), "risk_set": "two-mode"},
    ),
    "types": (
        "type + (1|dyad)",
        lambda: {"events": small(types="xy", explain_type=True), "type": "type", "explain_type": True},
    ),
    "entry and a start": ("psABAB + (1|sender)", lambda: {"enter": "first", "start": small()["time"][5]}),
    "active pairs": ("psABAB + (1|dyad)", lambda: {"risk_set": "active"}),
}


@pytest.mark.filterwarnings("ignore::remcompanion.FitWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_model_is_at_the_maximum_of_laplaces_formula(kind):
    terms, options = KINDS[kind]
    model = rc.fit(**{"events": small()} | options(), terms=terms, method="mle", progress=False)
    summary, sds, effects = (
        model.summary(),
        model.variance_components()["sd"].to_numpy(),
        model.random_effects(),
    )
    value, modes = by_formula(model, summary["estimate"], sds)
    assert model.maximum_likelihood["log_likelihood"] == pytest.approx(value, abs=1e-5) and sds.max() > 0.2
    assert terms != NESTED or sds.min() > 0.2
    assert sorted(zip(effects["level"], effects["estimate"].round(4), strict=True)) == sorted(
        modes.round(4).items()
    )
    for sign in (-0.05, 0.05):
        assert by_formula(model, summary["estimate"] + sign * summary["se"], sds)[0] < value
        assert by_formula(model, summary["estimate"], sds + sign)[0] < value
        for nudge in sign * np.eye(len(sds)) if terms == NESTED else []:
            assert by_formula(model, summary["estimate"], sds + nudge)[0] < value


def test_many_controls_give_the_exact_estimates(crossed):
    sampled = fit("crossed", controls=300)
    assert_allclose(sampled.summary()["estimate"], crossed.summary()["estimate"], atol=0.06)
    assert_allclose(sampled.variance_components()["sd"], crossed.variance_components()["sd"], atol=0.02)


def test_few_controls_beside_counts_get_a_warning():
    with pytest.warns(rc.FitWarning, match="so few controls.*inertia"):
        fit("crossed", controls=5)


@pytest.mark.filterwarnings("ignore:The chains have not settled")
@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("undirected", {"prior": "ridge", "method": "ebr"}),
        ("histories", {"prior": "grouped"}),
        ("receiver", {"prior": "lasso", "method": "ebr"}),
        ("crossed", {"prior": "spike-slab", "model": "tie", "ordinal": True, "origin": None}),
        ("crossed", {"method": "ebr", "controls": 100}),
    ],
    ids=str,
)
def test_a_posterior_lies_near_the_mle(case, options):
    model = fit(case, **{"method": "abr", "prior": "horseshoe"} | options | QUICK)
    both = model.compare(["mle"]).set_index("term")
    assert ((model.summary()["estimate"] - both["estimate"]).abs() < 2 * both["se"]).all()
    assert_allclose(
        model.summary().filter(like="psAB", axis=0)["se"], both.filter(like="psAB", axis=0)["se"], rtol=0.3
    )
    sds = SDS.query("case == @case")["sd"].to_numpy()
    components = model.variance_components()
    assert ((components["lower"] < sds) & (sds < components["upper"])).all()


def test_abr_settles_passes_its_check_and_selects_only_fixed_terms(bayesian):
    assert bayesian.warnings == [] and bayesian.pareto_k < 0.7
    assert bayesian.selections().index.tolist() == bayesian.terms[:5]
    assert bayesian.posterior["posterior"]["sd"]["random_term"].values.tolist() == bayesian.terms[5:]
    effects = bayesian.random_effects()
    assert effects["group"].value_counts().to_dict() == {"dyad": 182, "sender": 14, "receiver": 14}
    assert np.corrcoef(effects["estimate"], fit("dyad").random_effects()["estimate"])[0, 1] > 0.98


def test_the_settings_repeat_the_fit(bayesian):
    again = rc.fit(bayesian.data, **bayesian.settings, progress=False)
    pd.testing.assert_frame_equal(again.random_effects(), bayesian.random_effects())


def test_a_large_network_gets_one_normal_curve(crossed, monkeypatch):
    monkeypatch.setattr(mixed, "MOST_CELLS", 100)
    model = fit("crossed", method="abr", prior="ridge")
    assert_allclose(model.summary()["se"], crossed.summary()["se"], rtol=0.05)
    pd.testing.assert_frame_equal(model.variance_components(), crossed.variance_components())
    assert "integrated out" in str(model) and model.pareto_k is None


def test_a_term_with_no_finite_mle_keeps_its_sign():
    actors = ACTORS[:8].assign(team=list("aaaabbbb"))
    events = rc.simulate({"same_team": 20, "(1|sender)": 0.5}, actors, 200)
    with pytest.warns(rc.FitWarning) as caught:
        model = rc.fit(
            events,
            actors,
            "same_team + inertia + (1|sender)",
            method="abr",
            prior="horseshoe",
            progress=False,
        )
    assert "No finite estimate for same_team" in str(caught[0].message)
    assert (
        3 < model.summary().loc["same_team", "median"] < 15
        and abs(model.summary().loc["inertia", "median"]) < 0.2
    )


@pytest.mark.filterwarnings("error", "ignore::remcompanion.FitWarning")
@pytest.mark.parametrize("method", ["abr", "ebr"])
def test_the_order_alone_ignores_an_attributes_origin(method):
    """At a year of birth, the rates are beyond what a float can hold."""
    actors = pd.DataFrame({"name": list("ABCDEFGH"), "born": np.linspace(-3, 3, 8)})
    events = rc.simulate({"send_born:raw": 0.5, "(1|receiver)": 0.5}, actors, 200)
    how = {"method": method, "prior": "ridge", "ordinal": True, "progress": False} | QUICK
    near, far = (
        rc.fit(events, each, "send_born:raw + (1|receiver)", **how).summary().iloc[0]
        for each in (actors, actors.assign(born=actors["born"] + 1990))
    )
    assert abs(near["estimate"] - far["estimate"]) < 0.3 * near["se"]


def test_an_effect_for_each_history_excuses_their_rates_but_no_bursts():
    events = pd.read_csv(RANDOM / "histories_events.csv")
    waits = np.random.default_rng(1).gamma(0.2, size=len(events)) + 0.001
    events["time"] = pd.Series(waits).groupby(events["history"]).cumsum()
    assert fit("histories", "psABBA + (1|history)").warnings == []
    with pytest.warns(rc.FitWarning, match="waits refute a constant baseline"):
        rc.fit(events, ACTORS, "psABBA + (1|history)", method="mle", progress=False, **READING["histories"])


def test_an_sd_of_zero_is_an_ordinary_result():
    """All send equally often, which is more even than chance would have it."""
    events = rc.simulate({"psABBA": 1}, 6, 400)
    events = events[events.groupby("sender").cumcount() < 30].reset_index(drop=True)
    options = {"method": "mle", "ordinal": False, "progress": False}
    model, plain = (rc.fit(events, 6, terms, **options) for terms in ("psABBA + (1|sender)", "psABBA"))
    ((_, _, sd, lower, upper),) = model.variance_components().values
    assert sd == lower == 0 < upper < 0.3 and model.warnings == []
    assert_allclose(model.summary()[["estimate", "se"]], plain.summary()[["estimate", "se"]], atol=1e-3)
    assert model.random_effects()["estimate"].abs().max() < 1e-6


def test_random_effects_never_lower_the_likelihood():
    """Here a search from large SDs ends on a lesser peak."""
    events, terms = (
        rc.simulate({"indegreeReceiver": 0.2}, 10, 200, seed=15),
        "indegreeReceiver + outdegreeSender + inertia",
    )
    plain, model = (
        rc.fit(events, 10, each, method="mle", progress=False).maximum_likelihood["log_likelihood"]
        for each in (terms, f"{terms} + {CROSSED} + (1|dyad)")
    )
    assert model > plain - 1e-5


def test_the_report_says_when_a_degree_may_be_the_actors_differences():
    events = rc.simulate({"(1|receiver)": 0.6}, 16, 400)
    terms = ["indegreeReceiver + (1|receiver)", "psABBA + indegreeReceiver + (1|dyad)"]
    entangled, other = (str(rc.fit(events, 16, each, method="mle", progress=False)) for each in terms)
    assert "cannot tell indegreeReceiver well from lasting differences between the actors" in entangled
    assert "cannot tell" not in other


def test_scores_use_the_effects(crossed):
    beta, effects = (
        crossed.summary()["estimate"],
        crossed.random_effects().set_index(["group", "level"])["estimate"],
    )
    rows = rc.statistics(crossed.data, terms=crossed.terms)
    rows["rate"] = rows[beta.index] @ beta + sum(
        rows[side].map(effects[side]) for side in ("sender", "receiver")
    )
    expected = (rows["observed"] @ rows["rate"] - rows["wait"] @ np.exp(rows["rate"])) / 500
    ranks = rows.groupby("step")["rate"].rank()[rows["observed"] > 0]
    scores = crossed.hit_rates(holdout=0.2).loc[(slice(None), "full"), :].droplevel("model")
    assert crossed.log_score(crossed.data) == pytest.approx(expected) == scores.loc["in sample", "log_score"]
    assert scores.loc["in sample", "top20"] == pytest.approx((ranks > 145).mean())
    early = fit("crossed", n_events=400)
    later = rc.read_events(
        RANDOM / "events.csv", ACTORS, origin=0, start=early.data.events["time"].max() + 1e-9
    )
    assert scores.loc["held out", "log_score"] == pytest.approx(early.log_score(later), abs=1e-3)


def test_a_new_actor_is_scored_at_the_mean_rate_of_the_population():
    model = rc.fit(RANDOM / "events.csv", terms="(1|sender)", origin=0, method="mle", progress=False)
    strangers = rc.read_events(small(), origin=0)
    exposure = 30 * strangers.events["time"].max() / 80
    effects, (sd,) = model.random_effects()["estimate"], model.variance_components()["sd"]
    rate = model.summary().loc["baseline", "estimate"] + min(sd**2 / 2, np.log(np.exp(effects).mean()))
    assert model.log_score(strangers) == pytest.approx(rate - exposure * np.exp(rate), abs=1e-3)


def test_a_fit_simulates_its_own_actors_effects_and_draws_new_ones():
    model = fit("crossed", "(1|sender)")
    effects, (sd,) = model.random_effects().set_index("level")["estimate"], model.variance_components()["sd"]
    new = [f"new{number}" for number in range(40)]
    sent = np.log(
        rc.simulate(model, pd.DataFrame({"name": [*effects.index, *new]}), 4000)["sender"].value_counts()
    )
    assert np.corrcoef(sent[effects.index], effects)[0, 1] > 0.95
    assert sent[new].std() == pytest.approx(sd, rel=0.3)


def test_a_new_history_gets_an_effect_from_the_population():
    model = fit("histories", "(1|history)")
    ends = [rc.simulate(model, ACTORS, 100, seed=seed)["time"].iloc[-1] for seed in range(20)]
    assert np.log(ends).std() == pytest.approx(model.variance_components()["sd"][0], rel=0.4)


def test_sampled_controls_score_with_the_effects(crossed):
    scores = fit("crossed", controls=100).hit_rates().filter(like="top")
    assert_allclose(scores, crossed.hit_rates().filter(like="top"), atol=0.03)


def test_goodness_of_fit_uses_the_effects():
    events = rc.simulate({"(1|sender)": 1, "(1|dyad)": 0.7}, 8, 200)
    model = rc.fit(events, 8, "(1|sender) + (1|dyad)", method="abr", progress=False)
    assert model.goodness_of_fit()["passed"].all()
    with pytest.warns(rc.FitWarning, match="outdegree is higher"):
        rc.fit(events, 8, [], progress=False).goodness_of_fit()


@pytest.mark.filterwarnings("ignore::remcompanion.FitWarning")
@pytest.mark.parametrize("method", ["mle", "abr"])
def test_only_a_real_change_shows_as_drift_beside_random_effects(method):
    """With controls no network is simulated, which is quicker."""
    terms = "inertia(scaling='log') + psABBA + (1|dyad)"
    how = {"method": method, "ordinal": False, "controls": 100, "progress": False}
    events = rc.simulate({"psABBA": 2, "(1|dyad)": 0.5}, 10, 400, seed=1)
    assert rc.fit(events, 10, terms, **how).goodness_of_fit().filter(like="drift", axis=0)["passed"].all()
    replies = np.arange(301, 400, 2)
    events.loc[replies, ["sender", "receiver"]] = events.loc[replies - 1, ["receiver", "sender"]].to_numpy()
    assert not rc.fit(events, 10, terms, **how).goodness_of_fit()["passed"]["drift of psABBA"]


def test_the_files_hold_the_tables_and_names_stay_text(tmp_path):
    events = small().replace({"A": "=1+1", "B": "$x$", "C": "@c"})
    model = rc.fit(events, terms="psABAB + (1|sender) + (1|dyad)", method="mle", progress=False)
    assert {"random_effects.png", "variance_components.csv"} < {path.name for path in model.save(tmp_path)}
    pd.testing.assert_frame_equal(
        pd.read_csv(tmp_path / "variance_components.csv"), model.variance_components()
    )
    effects = pd.read_csv(tmp_path / "random_effects.csv")
    assert list(effects) == ["group", "term", "level", "estimate", "lower", "upper"]
    assert {"'=1+1", "'@c to D", "D to =1+1"} < set(effects["level"])
    assert pd.read_csv(tmp_path / "coefficients.csv")["term"].tolist() == ["baseline", "psABAB"]
    assert json.loads((tmp_path / "settings.json").read_text())["settings"]["terms"] == model.terms
    rc.fit(events, terms="psABAB", method="mle", progress=False).save(tmp_path)
    assert not list(tmp_path.glob("random*"))
    assert r"\$x\$" in [label.get_text() for label in model.plot_random_effects().get_yticklabels()]
    plt.close("all")


def test_an_effect_for_each_history_equals_separate_fits():
    events = pd.read_csv(RANDOM / "histories_events.csv").query("history <= 'h03'")
    options = {"origin": 0, "method": "mle", "progress": False}
    joint = rc.fit(events, ACTORS, "inertia * history", history="history", **options).summary()["estimate"]
    for label, own in events.groupby("history"):
        alone = rc.fit(own.drop(columns="history"), ACTORS, "inertia", **options).summary()["estimate"]
        more = joint.reindex([f"history[{label}]", f"inertia:history[{label}]"], fill_value=0)
        assert_allclose(joint[["baseline", "inertia"]].to_numpy() + more, alone, atol=1e-4)


@pytest.mark.parametrize(
    ("case", "terms", "options", "advice"),
    [
        ("histories", "(psABBA|history)", {}, "write (1|history) + (0 + psABBA|history)."),
        ("histories", "(1 + psABBA|history)", {}, "write (1|history) + (0 + psABBA|history)."),
        ("histories", "(0 + psABBA + otp|history)", {}, "write (0 + psABBA|history) + (0 + otp|history)."),
        ("histories", "psABBA + (1|history)", {"ordinal": True}, "as in (0 + inertia|history)"),
        ("histories", "(1|history/sender)", {}, "has one group"),
        ("crossed", "(1|sender:receiver)", {}, "write (1|dyad)"),
        ("crossed", "inertia + 1|sender", {}, "Correlated"),
        ("crossed", "(1|actor)", {}, "It has (1|sender), (1|receiver), (1|dyad), (1|pair)."),
        ("crossed", "(1|team)", {}, "It has (1|sender)"),
        ("crossed", "(1|history)", {}, "with history="),
        ("crossed", "inertia * history", {}, "with history="),
        ("crossed", "(0 + after(1e9)|sender)", {}, "0 for every candidate"),
        ("crossed", "(0|sender)", {}, "(0 + psABBA|sender)"),
        ("crossed", "inertia:(1|sender)", {}, "Write a slope"),
        ("crossed", "(1|sender) + (1 | sender)", {}, "listed twice"),
        ("crossed", "(1|receiver)", {"model": "sender"}, "It has (1|sender)."),
        ("crossed", "(1|sender)", {"method": "ebr", "sampler": "nuts"}, "use the fast sampler"),
        ("receiver", "psABBA + (1|sender)", {}, "same for all candidates"),
        ("undirected", "(1|sender)", {}, "It has (1|actor)"),
    ],
)
def test_a_spelling_that_is_not_fitted_names_one_that_is(case, terms, options, advice):
    with pytest.raises(rc.InputError) as caught:
        fit(case, terms, **options)
    assert advice in str(caught.value)


def test_a_plain_fit_has_no_random_effects_to_show():
    with pytest.raises(rc.InputError, match=r"Add a term such as \(1\|sender\)"):
        fit("crossed", "psABBA").variance_components()
