"""Simulation-based calibration (Talts, Betancourt, Simpson, Vehtari and Gelman, 2018).

Draw coefficients from the prior and data from them. If a sampler is right, the rank of the truth among its draws is
uniform. The priors are written out again here, with SciPy, so that they share no code with the samplers.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from remcompanion.errors import InputError
from remcompanion.inference import ebr
from remcompanion.inference import pymc as pymc_models
from remcompanion.inference.abr import ABR_PRIORS, sample_abr
from remcompanion.inference.mle import fit_mle
from remcompanion.inference.posterior import Sampling
from remcompanion.model.fast.likelihood import FastLikelihood
from remcompanion.model.fast.simulate import random_draws, simulate

pytestmark = pytest.mark.long
ACTORS = pd.DataFrame({"team": list("aaaabbbb")}, index=list("ABCDEFGH"))
TERMS, FAMILIES = ["psABBA", "psABAY", "same_team"], [0, 0, 1]
N_EVENTS = 60  # few enough to be far from normal, and with more rows than EBR's surrogate keeps
SMALLEST_P = 1e-3  # for all the quantities of one sampler together


def from_prior(prior, method, rng):
    overall, size = stats.halfcauchy(scale=1000**0.5).rvs(random_state=rng), len(TERMS)
    if prior == "lasso":
        return rng.laplace(0, overall, size)
    if prior == "spike-slab":
        sd = (rng.random(size) < rng.random()) * np.sqrt(stats.invgamma(2, scale=2).rvs(random_state=rng))
    elif prior == "ridge":
        sd = overall
    elif method == "abr":
        sd = overall * np.abs(rng.standard_cauchy(size))[FAMILIES if prior == "grouped" else slice(None)]
    else:
        slab = stats.invgamma(2, scale=8).rvs(random_state=rng)
        sd = (1 / (rng.standard_t(3) * rng.standard_t(3, size)) ** 2 + 1 / slab) ** -0.5
    return sd * rng.standard_normal(size)


def history_from_prior(prior, ordinal, rng):
    """The widest priors mostly give histories of one pattern. Choosing by the data alone keeps the ranks uniform."""
    while True:
        truth = np.append(2.5 * rng.standard_t(3), from_prior(prior, "ebr", rng))
        effects = dict(zip(["baseline", *TERMS], truth, strict=True))
        try:
            history = simulate(effects, ACTORS, random_draws(N_EVENTS, rng))
        except InputError:
            continue
        design = FastLikelihood(history, TERMS, ordinal=ordinal, threads=1)
        if (design.observed[-3:] >= 1).all() and (design.observed[-3:] < N_EVENTS - 10).all():
            return truth[int(ordinal) :], design


def estimate_from_prior(prior, rng):
    """ABR's own model: an estimate that is normal around the truth, and near enough to 0 for the prior to matter."""
    design = FastLikelihood(
        simulate({}, ACTORS, random_draws(N_EVENTS, np.random.default_rng(0))), TERMS, ordinal=True
    )
    information = 4 * np.linalg.inv(0.6 + 0.4 * np.eye(3))
    while True:
        truth = from_prior(prior, "abr", rng)
        estimate = rng.multivariate_normal(truth, np.linalg.inv(information))
        if np.abs(estimate).max() < 8:
            return (
                truth,
                design,
                replace(fit_mle(design, warn=False), estimate=estimate, information=information),
            )


def p_value(replicate, count):
    """`replicate` gives a truth and nearly independent draws. Their sizes are ranked too, and ties at random."""
    rng, ranks = np.random.default_rng(1), []
    for seed in range(count):
        truth, draws = replicate(rng, seed)
        truth, draws = np.append(truth, np.abs(truth)), np.hstack([draws, np.abs(draws)])
        spread = rng.random(len(truth)) * (1 + (draws == truth).sum(axis=0))
        ranks.append(((draws < truth).sum(axis=0) + spread) / (len(draws) + 1))
    ranks = np.array(ranks)
    # Folded ranks show draws that are too narrow or too wide.
    each = stats.kstest(np.hstack([ranks, np.abs(2 * ranks - 1)]), "uniform", axis=0).pvalue
    return each.min() * len(each)


def by_abr(prior, trust=1):
    def replicate(rng, seed):
        truth, design, mle = estimate_from_prior(prior, rng)
        mle = replace(mle, information=trust * mle.information)
        return truth, sample_abr(design, mle, prior, Sampling(2000, 500, 1, seed))[0, ::20]

    return replicate


def by_ebr(prior, ordinal):
    def replicate(rng, seed):
        truth, design = history_from_prior(prior, ordinal, rng)
        return truth, ebr.sample_ebr(design, prior, Sampling(150, 20, 1, seed))[0, ::3]

    return replicate


@pytest.fixture(autouse=True)
def fixed_intercept_prior(monkeypatch):
    """EBR centres the baseline's prior on the data, and no data can be drawn from such a prior."""
    for module in (ebr, pymc_models):
        monkeypatch.setattr(module, "intercept_prior", lambda design: ebr.Intercept(np.eye(4)[0], 0.0))


@pytest.mark.parametrize("prior", ABR_PRIORS)
def test_abr_is_calibrated(prior):
    assert p_value(by_abr(prior), 400) > SMALLEST_P


@pytest.mark.parametrize("ordinal", [False, True])
@pytest.mark.parametrize("prior", ebr.EBR_PRIORS)
def test_ebr_is_calibrated(prior, ordinal):
    assert p_value(by_ebr(prior, ordinal), 300) > SMALLEST_P


def test_nuts_is_calibrated():
    """Each replicate compiles a model, so this one has few, and shows only a gross fault."""

    def replicate(rng, seed):
        truth, design = history_from_prior("horseshoe", False, rng)
        drawn = pymc_models.sample_nuts(pymc_models.ebr_model(design), Sampling(100, 150, 1, seed))
        return truth, drawn["posterior"]["beta"].to_numpy()[0, ::4]

    assert p_value(replicate, 40) > SMALLEST_P


def test_an_overconfident_abr_is_caught():
    assert p_value(by_abr("horseshoe", trust=2), 400) < SMALLEST_P


def test_an_ebr_that_never_updates_its_scales_is_caught(monkeypatch):
    run = ebr._run
    monkeypatch.setattr(ebr, "_run", lambda *given: run(*given[:5], False, given[6]))
    assert p_value(by_ebr("horseshoe", False), 300) < SMALLEST_P
