"""Our samplers against NUTS on the same models, written separately in PyMC.

Each comparison also rejects another prior, so the runs are long enough to tell.
"""

from remcompanion.inference.abr import sample_abr
from remcompanion.inference.ebr import sample_ebr
from remcompanion.inference.mle import fit_mle
from remcompanion.inference.posterior import Sampling
from remcompanion.inference.pymc import abr_model, ebr_model, sample_nuts
from remcompanion.model.fast.likelihood import FastLikelihood

EBR_PRIORS = ("horseshoe", "ridge", "lasso")


def test_the_fast_ebr_sampler_equals_nuts(written_history, monte_carlo_distance):
    history = written_history("AB BA AB BA CD DC AB BA AC CA BD DB AB DC CD AD DA CB BC CB")
    design = FastLikelihood(history, ["inertia", "psABBA", "rrankSend"])
    fast = {prior: sample_ebr(design, prior, Sampling(1500, 300, 2, threads=1)) for prior in EBR_PRIORS}
    for prior, other in [("horseshoe", "ridge"), ("ridge", "horseshoe"), ("lasso", "horseshoe")]:
        nuts = sample_nuts(ebr_model(design, prior), Sampling(600, 200, chains=1)).posterior["beta"]
        assert nuts["term"].values.tolist() == design.names
        assert monte_carlo_distance(fast[prior], nuts.values) < 4
        assert monte_carlo_distance(fast[other], nuts.values) > 4


def test_the_grouped_abr_prior_equals_nuts(reference_history, monte_carlo_distance):
    design = FastLikelihood(
        reference_history("medium").head(120), ["inertia", "psABBA", "psABAY", "otp", "isp"]
    )
    mle, sampling = fit_mle(design), Sampling(5000, 500)
    nuts = sample_nuts(abr_model(design, mle, "grouped"), Sampling(1000, 300, chains=1)).posterior["beta"]
    distance = {
        prior: monte_carlo_distance(sample_abr(design, mle, prior, sampling), nuts.values)
        for prior in ("grouped", "horseshoe", "ridge")
    }
    assert distance["grouped"] < 4 < min(distance["horseshoe"], distance["ridge"])
