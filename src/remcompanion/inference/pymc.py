"""EBR and ABR as PyMC models: slower than our samplers, but easy to change, and a check on them."""

import logging
import sys
import warnings
from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph.op import Op
from pytensor.link.c.cmodule import GCC_compiler

from remcompanion.inference.abr import UNSHRUNK, prior_groups, units
from remcompanion.inference.ebr import INTERCEPT_SCALE, intercept_prior
from remcompanion.inference.mle import MLE, baseline_only
from remcompanion.inference.priors import DEGREES_OF_FREEDOM, Prior
from remcompanion.inference.settings import Estimation
from remcompanion.model.jit import single_threaded_blas
from remcompanion.model.likelihood import Likelihood


def drop_flag_if_refused(flag: str) -> None:
    """Keep a flag out of PyTensor's compiler calls, if a trial program does not link with it."""
    usual = GCC_compiler.compile_args
    links = cache(lambda: GCC_compiler.try_flags([flag], comp_args=False))

    def compile_args(*args: Any, **options: Any) -> list[str]:
        return [each for each in usual(*args, **options) if each != flag or links()]

    GCC_compiler.compile_args = staticmethod(compile_args)  # type: ignore[method-assign]


if sys.platform == "darwin":
    drop_flag_if_refused("-ld64")  # PyTensor 2 asks for Apple's old linker, which Xcode 27 lacks


class LogLikelihood(Op):
    """The likelihood as a PyTensor operation: β to the log-likelihood and its gradient."""

    itypes = [pt.dvector]
    otypes = [pt.dscalar, pt.dvector]

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood = likelihood

    def perform(self, node: Any, inputs: Any, output_storage: Any) -> None:
        value, gradient = self.likelihood.log_likelihood(inputs[0], threads=1)
        output_storage[0][0], output_storage[1][0] = np.array(value), gradient

    def pullback(self, inputs: Any, outputs: Any, output_grads: Any) -> list[Any]:
        if not isinstance(output_grads[1].type, DisconnectedType):
            raise NotImplementedError("The likelihood gives first derivatives only.")
        return [output_grads[0] * outputs[1]]

    L_op = pullback  # its name in PyTensor 2


def likelihood_term(likelihood: Likelihood, beta: Any) -> Any:
    """The log-likelihood of a PyTensor vector of coefficients, to be put in a `pm.Potential`."""
    return LogLikelihood(likelihood).make_node(pt.as_tensor(beta, dtype="float64")).outputs[0]


def ebr_model(likelihood: Likelihood, prior: Prior) -> pm.Model:
    """The model that `ebr.py` samples. The coefficients are its variable `beta`."""
    slopes = likelihood.names if likelihood.ordinal else likelihood.names[1:]
    with pm.Model(coords={"term": likelihood.names, "slope": slopes}) as model:
        beta = prior.twins["ebr"](pm, np.arange(len(slopes)), 0.1) * pm.Normal("z", dims="slope")
        beta /= units(likelihood, prior)[int(not likelihood.ordinal) :]
        if not likelihood.ordinal:
            centre, location = intercept_prior(likelihood)
            start = baseline_only(likelihood)[0]
            level = pm.StudentT(
                "intercept", DEGREES_OF_FREEDOM, mu=location, sigma=INTERCEPT_SCALE, initval=start
            )
            beta = pt.concatenate([[level - pt.dot(beta, centre[1:])], beta])
        pm.Potential("likelihood", likelihood_term(likelihood, pm.Deterministic("beta", beta, dims="term")))
    return model


def abr_model(likelihood: Likelihood, mle: MLE, prior: Prior) -> pm.Model:
    """The model that `abr.py` samples."""
    groups = prior_groups(likelihood, prior)
    with pm.Model(coords={"term": likelihood.names}) as model:
        beta = prior.twins["abr"](pm, groups, 0.3) * pm.Normal("z", dims="term") / units(likelihood, prior)
        if groups[0] == UNSHRUNK:
            beta = pt.set_subtensor(beta[0], pm.Flat("baseline", initval=mle.estimate[0]))
        error = pm.Deterministic("beta", beta, dims="term") - mle.estimate
        pm.Potential("likelihood", -pt.dot(error, pt.dot(mle.information, error)) / 2)
    return model


def sample_nuts(model: pm.Model, how: Estimation, progress: bool) -> Any:
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with single_threaded_blas(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")  # we have no use for one
            warnings.filterwarnings("ignore", "Numba will use object mode")  # PyMC 6, of our compiled code
            return pm.sample(
                how.length.draws,
                tune=how.length.warmup,
                chains=how.chains,
                cores=1,
                random_seed=np.random.default_rng(how.seed),
                progressbar=progress and sys.stderr.isatty(),
                nuts_sampler="pymc",  # PyMC 6 would take nutpie wherever that is installed
                target_accept=0.95,
                compute_convergence_checks=False,
                model=model,
            )
    finally:
        logger.setLevel(level)
