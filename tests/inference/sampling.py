"""Short ways to a likelihood, and to a sampler's draws."""

from remcompanion.analysis.estimate import Estimate
from remcompanion.inference.settings import Estimation
from remcompanion.model.model import Model


def likelihood_of(history, terms, *conventions, **fields):
    return Model.parse(history, terms, *conventions, **fields).likelihood


def sample(likelihood, method, prior, draws, warmup, chains=4, seed=1):
    how = Estimation(method, prior, draws=draws, warmup=warmup, chains=chains, seed=seed)
    return Estimate(likelihood, how, as_paper=True).draws
