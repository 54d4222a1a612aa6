"""Simulation-based calibration (Talts, Betancourt, Simpson, Vehtari and Gelman, 2018).

Draw coefficients from the prior and data from them. If a sampler is right, the rank of the truth among its draws is
uniform. The priors are written out again here, with SciPy, so that they share no code with the samplers.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import remcompanion as rc
from remcompanion import InputError
from remcompanion.analysis.estimate import Estimate
from remcompanion.inference import ebr, moves, pymc
from remcompanion.inference.mle import fit_mle
from remcompanion.inference.priors import DEFAULT_PRIOR, PRIORS, SCALED
from remcompanion.inference.settings import Estimation
from remcompanion.model.likelihood import Likelihood
from remcompanion.model.model import Model
from remcompanion.model.simulate import simulate_from

pytestmark = pytest.mark.long
ACTORS = pd.DataFrame({"team": list("aaaabbbb")}, index=list("ABCDEFGH"))
TERMS, FAMILIES = ["psABBA", "psABAY", "same_team"], [0, 0, 1]
WIDTHS = {"baseline": 0, "psABBA": 0.5, "psABAY": 2, "same_team": 1}  # of the ranges, for a scaled prior
CHECKED = [name for name, prior in PRIORS.items() if not prior.is_scaled or name == DEFAULT_PRIOR]
N_EVENTS = 60  # few enough to be far from normal, and with more rows than EBR's surrogate keeps
SMALLEST_P = 1e-3  # for all the quantities of one sampler together


def simulated(effects, ordinal, rng):
    history = simulate_from(effects, ACTORS, rng.standard_exponential(N_EVENTS), rng.random(N_EVENTS))
    return Model.parse(history, TERMS, ordinal=ordinal, threads=1).likelihood


def from_prior(prior, method, rng):
    if prior.startswith(SCALED):
        return from_prior(prior.removeprefix(SCALED), method, rng) / [WIDTHS[term] for term in TERMS]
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
            likelihood = simulated(effects, ordinal, rng)
        except InputError:
            continue
        if (likelihood.observed[-3:] >= 1).all() and (likelihood.observed[-3:] < N_EVENTS - 10).all():
            return truth[int(ordinal) :], likelihood


def estimate_from_prior(prior, rng):
    """ABR's own model: an estimate that is normal around the truth, and near enough to 0 for the prior to matter."""
    likelihood = simulated({}, True, np.random.default_rng(0))
    information = 4 * np.linalg.inv(0.6 + 0.4 * np.eye(3))
    while True:
        truth = from_prior(prior, "abr", rng)
        estimate = rng.multivariate_normal(truth, np.linalg.inv(information))
        if np.abs(estimate).max() < 8:
            return truth, likelihood, replace(fit_mle(likelihood), estimate=estimate, information=information)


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
        truth, likelihood, mle = estimate_from_prior(prior, rng)
        mle = replace(mle, information=trust * mle.information)
        how = Estimation("abr", prior, draws=2000, warmup=500, chains=1, seed=seed)
        return truth, Estimate(likelihood, how, mle, as_paper=True).draws[0, ::20]

    return replicate


def by_ebr(prior, ordinal):
    def replicate(rng, seed):
        truth, likelihood = history_from_prior(prior, ordinal, rng)
        how = Estimation("ebr", prior, draws=150, warmup=20, chains=1, seed=seed)
        return truth, Estimate(likelihood, how).draws[0, ::3]

    return replicate


def with_random_effects(method, prior, terms, random, ordinal):
    """The SDs are ranked too. ABR is exact for the order alone if no term changes over time."""
    actors = ACTORS.assign(age=[1, 2, 3, 4, 4, 3, 2, 1]).rename_axis("name")

    def replicate(rng, seed):
        while True:
            truth = np.append(from_prior(prior, method, rng), np.abs(rng.standard_t(3, len(random))))
            truth = np.append(2.5 * rng.standard_t(3), truth)
            effects = dict(zip(["baseline", *terms, *random], truth, strict=True))
            try:
                events = rc.simulate(effects, actors, N_EVENTS, seed=int(rng.integers(2**60)))
                data = rc.read_events(
                    events, actors, origin=0, ordinal=ordinal, undirected=False, risk_set="all"
                )
            except InputError:
                continue
            if len(events.groupby(["sender", "receiver"])) >= 12:
                break
        how = {"method": method, "prior": prior, "draws": 99, "warmup": 10, "chains": 1, "seed": seed}
        draws = rc.fit(data, terms=[*terms, *random], ordinal=ordinal, progress=False, **how).posterior[
            "posterior"
        ]
        return truth[int(ordinal) :], np.hstack([draws["beta"][0], draws["sd"][0]])[::3]

    return replicate


@pytest.fixture(autouse=True)
def fixed_intercept_prior(monkeypatch):
    """EBR centres the baseline's prior on the data, and no data can be drawn from such a prior."""
    for module in (ebr, pymc):
        monkeypatch.setattr(module, "intercept_prior", lambda likelihood: (np.eye(4)[0], 0.0))


@pytest.fixture
def fixed_ranges(monkeypatch):
    """Nor can they be drawn from a prior that is scaled by the data."""
    ranges = property(lambda likelihood: np.outer([0, 1], [WIDTHS[name] for name in likelihood.names]))
    monkeypatch.setattr(Likelihood, "ranges", ranges)


@pytest.mark.parametrize("prior", CHECKED)
def test_abr_is_calibrated(prior, fixed_ranges):
    assert p_value(by_abr(prior), 400) > SMALLEST_P


@pytest.mark.parametrize("ordinal", [False, True])
@pytest.mark.parametrize("prior", [name for name in CHECKED if "ebr" in PRIORS[name].twins])
def test_ebr_is_calibrated(prior, ordinal, fixed_ranges):
    assert p_value(by_ebr(prior, ordinal), 300) > SMALLEST_P


CROSSED, LASTING = ["(1|sender)", "(1|dyad)"], ["send_age", "receive_age", "same_team"]


@pytest.mark.filterwarnings("ignore::remcompanion.FitWarning")
@pytest.mark.parametrize(
    "case",
    [
        ("ebr", "horseshoe", TERMS, CROSSED, False),
        ("ebr", "spike-slab", TERMS, ["(1|pair)", "(0 + psABAY|receiver)"], True),
        ("abr", "horseshoe", LASTING, CROSSED, True),
    ],
    ids=str,
)
def test_samplers_of_random_effects_are_calibrated(case):
    assert p_value(with_random_effects(*case), 200 if case[0] == "ebr" else 80) > SMALLEST_P


@pytest.mark.filterwarnings("ignore::remcompanion.FitWarning")
def test_a_sampler_that_never_moves_its_sds_is_caught(monkeypatch):
    run = moves.run
    monkeypatch.setattr(moves, "run", lambda *given: run(*given[:4], False, given[5]))
    assert p_value(with_random_effects("ebr", "horseshoe", TERMS, CROSSED, False), 60) < SMALLEST_P


def test_nuts_is_calibrated():
    """Each replicate compiles a model, so this one has few, and shows only a gross fault."""

    def replicate(rng, seed):
        truth, likelihood = history_from_prior("horseshoe", False, rng)
        how = Estimation("ebr", "horseshoe", "nuts", draws=100, warmup=150, chains=1, seed=seed)
        return truth, Estimate(likelihood, how).draws[0, ::4]

    assert p_value(replicate, 40) > SMALLEST_P


def test_an_overconfident_abr_is_caught():
    assert p_value(by_abr("horseshoe", trust=2), 400) < SMALLEST_P


def test_an_ebr_that_never_updates_its_scales_is_caught(monkeypatch):
    run = ebr.run
    monkeypatch.setattr(ebr, "run", lambda *given: run(*given[:5], False, given[6]))
    assert p_value(by_ebr("horseshoe", False), 300) < SMALLEST_P
