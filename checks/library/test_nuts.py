"""Our samplers against NUTS on the same models, written separately in PyMC.

Each comparison also rejects another prior, so the runs are long enough to tell.
"""

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import remcompanion as rc

pytestmark = pytest.mark.filterwarnings("ignore::remcompanion.FitWarning")


def draws(history, terms, **how):
    fitted = rc.fit(history.to_frame(), history.actors, terms, origin=0, ordinal=False, progress=False, **how)
    beta = fitted.posterior["posterior"]["beta"]
    assert beta["term"].values.tolist() == ["baseline", *terms]
    return beta.to_numpy()


def test_the_fast_ebr_sampler_equals_nuts(written_history, monte_carlo_distance):
    history = written_history("AB BA AB BA CD DC AB BA AC CA BD DB AB DC CD AD DA CB BC CB")
    model = history, ["inertia", "psABBA", "rrankSend"]
    pairs = [("horseshoe", "ridge"), ("ridge", "horseshoe"), ("lasso", "horseshoe")]
    fast = {
        prior: draws(*model, method="ebr", prior=prior, draws=1500, warmup=300, chains=2)
        for prior, _ in pairs
    }
    for prior, other in pairs:
        nuts = draws(*model, method="ebr", prior=prior, sampler="nuts", draws=600, warmup=200, chains=1)
        assert monte_carlo_distance(fast[prior], nuts) < 4
        assert monte_carlo_distance(fast[other], nuts) > 4


def test_the_grouped_abr_prior_equals_nuts(reference_history, monte_carlo_distance):
    model = reference_history("medium").head(120), ["inertia", "psABBA", "psABAY", "otp", "isp"]
    nuts = draws(*model, method="abr", prior="grouped", sampler="nuts", draws=1000, warmup=300, chains=1)
    distance = {
        prior: monte_carlo_distance(draws(*model, method="abr", prior=prior, draws=5000, warmup=500), nuts)
        for prior in ("grouped", "horseshoe", "ridge")
    }
    assert distance["grouped"] < 4 < min(distance["horseshoe"], distance["ridge"])


def test_ebr_with_random_effects_equals_nuts(monte_carlo_distance):
    """The PyMC model is a Poisson regression on the table of statistics, and shares no code with our sampler."""
    fixed, random = ["psABBA", "inertia(scaling='log')"], {"(1|sender)": 0.7, "(1|dyad)": 0.7}
    data = rc.read_events(rc.simulate({"psABBA": 1.5} | random, 6, 80, seed=2), 6, origin=0)
    rows = rc.statistics(data, terms=fixed)
    x, waits = rows[fixed].to_numpy(), rows.groupby("step")["wait"].first()
    groups = [pd.factorize(labels)[0] for labels in (rows["sender"], rows["sender"] + " " + rows["receiver"])]
    with pm.Model():
        slopes = pm.HalfCauchy("scale", 1000**0.5, initval=1) * pm.Normal("z", shape=2)
        level = pm.StudentT("level", 3, mu=-2.3 - np.log(waits).mean(), sigma=2.5)
        sd = pm.HalfStudentT("sd", 3, sigma=1, shape=2)
        log_rate = level + pm.math.dot(x - x.mean(axis=0), slopes)
        for k, group in enumerate(groups):
            log_rate += sd[k] * pm.Normal(f"effects{k}", shape=len(set(group)))[group]
        pm.Poisson(
            "events", rows["wait"].to_numpy() * pm.math.exp(log_rate), observed=rows["observed"].to_numpy()
        )
        pm.Deterministic(
            "all", pm.math.concatenate([[level - pm.math.dot(x.mean(axis=0), slopes)], slopes, sd])
        )
        how = {
            "chains": 1,
            "random_seed": 1,
            "target_accept": 0.95,
            "progressbar": False,
            "nuts_sampler": "pymc",
        }
        nuts = pm.sample(2000, tune=500, compute_convergence_checks=False, **how)["posterior"][
            "all"
        ].to_numpy()

    def ours(*terms):
        how = {"method": "ebr", "prior": "ridge", "ordinal": False, "draws": 2000}
        found = rc.fit(data, terms=[*fixed, *terms], progress=False, **how)
        return np.concatenate([found.posterior["posterior"][name] for name in ("beta", "sd")], axis=-1)

    assert monte_carlo_distance(ours(*random), nuts) < 4
    assert monte_carlo_distance(ours("(1|sender)", "(1|pair)"), nuts) > 4
