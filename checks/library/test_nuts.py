"""Our samplers against NUTS on the same models, written separately in PyMC.

Each comparison also rejects another prior, so the runs are long enough to tell.
"""

import pytest

import remcompanion as rc

pytestmark = pytest.mark.filterwarnings("ignore::remcompanion.FitWarning")


def draws(history, terms, **how):
    fitted = rc.fit(history.to_frame(), history.actors, terms, origin=0, progress=False, **how)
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
    nuts = draws(*model, prior="grouped", sampler="nuts", draws=1000, warmup=300, chains=1)
    distance = {
        prior: monte_carlo_distance(draws(*model, prior=prior, draws=5000, warmup=500), nuts)
        for prior in ("grouped", "horseshoe", "ridge")
    }
    assert distance["grouped"] < 4 < min(distance["horseshoe"], distance["ridge"])
