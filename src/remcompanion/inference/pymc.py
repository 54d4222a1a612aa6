"""EBR and ABR as PyMC models: slower than our samplers, but easy to change, and a check on them."""

import logging
import sys
import warnings
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph.op import Op
from pytensor.link.c.cmodule import GCC_compiler

from remcompanion.errors import check_choice
from remcompanion.inference.abr import UNSHRUNK, prior_groups
from remcompanion.inference.ebr import EBR_PRIORS, INTERCEPT_SCALE, intercept_prior
from remcompanion.inference.mle import MLE, baseline_only
from remcompanion.inference.posterior import Sampling
from remcompanion.inference.scales import DEGREES_OF_FREEDOM, GLOBAL_SCALE, HORSESHOE_SLAB, SLAB
from remcompanion.model.jit import single_threaded_blas
from remcompanion.model.model import Likelihood

if TYPE_CHECKING:
    from arviz import InferenceData

NUTS_SAMPLING = Sampling(draws=1000, warmup=1000)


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

    def __init__(self, design: Likelihood) -> None:
        self.design = design

    def perform(self, node: Any, inputs: Any, output_storage: Any) -> None:
        value, gradient = self.design.log_likelihood(inputs[0], threads=1)
        output_storage[0][0], output_storage[1][0] = np.array(value), gradient

    def pullback(self, inputs: Any, outputs: Any, output_grads: Any) -> list[Any]:
        if not isinstance(output_grads[1].type, DisconnectedType):
            raise NotImplementedError("The likelihood gives first derivatives only.")
        return [output_grads[0] * outputs[1]]

    L_op = pullback  # its name in PyTensor 2


def likelihood_term(design: Likelihood, beta: Any) -> Any:
    """The log-likelihood of a PyTensor vector of coefficients, to be put in a `pm.Potential`."""
    return LogLikelihood(design).make_node(pt.as_tensor(beta, dtype="float64")).outputs[0]


def ebr_model(design: Likelihood, prior: str = "horseshoe") -> pm.Model:
    """The model that `sample_ebr` samples. The coefficients are its variable `beta`."""
    check_choice("EBR prior", prior, EBR_PRIORS)
    slopes = design.names if design.ordinal else design.names[1:]
    with pm.Model(coords={"term": design.names, "slope": slopes}) as model:
        sd = _horseshoe_sd() if prior == "horseshoe" else _sd(prior, np.arange(len(slopes)), 0.1)
        beta = sd * pm.Normal("z", dims="slope")
        if not design.ordinal:
            centre, location = intercept_prior(design)
            start = baseline_only(design)[0]
            level = pm.StudentT(
                "intercept", DEGREES_OF_FREEDOM, mu=location, sigma=INTERCEPT_SCALE, initval=start
            )
            beta = pt.concatenate([[level - pt.dot(beta, centre[1:])], beta])
        pm.Potential("likelihood", likelihood_term(design, pm.Deterministic("beta", beta, dims="term")))
    return model


def _horseshoe_sd() -> Any:
    overall = pm.HalfStudentT("global_scale", DEGREES_OF_FREEDOM, sigma=1, initval=0.1)
    local = pm.HalfStudentT("local_scale", DEGREES_OF_FREEDOM, sigma=1, dims="slope")
    slab = pm.InverseGamma("slab_variance", *HORSESHOE_SLAB)
    return (1 / (overall * local) ** 2 + 1 / slab) ** -0.5


def _sd(prior: str, groups: np.ndarray, start: float) -> Any:
    """Each term's prior sd. The horseshoe here is ABR's."""
    count = int(groups.max(initial=0)) + 1
    if prior == "spike-slab":
        included = pm.Bernoulli("included", pm.Uniform("share"), shape=count)
        return pt.sqrt(pm.InverseGamma("slab_variance", *SLAB)) * included[groups]
    sd = pm.HalfCauchy("global_scale", GLOBAL_SCALE, initval=start) * pt.ones(len(groups))
    if prior == "lasso":
        return sd * pt.sqrt(pm.Exponential("local_variance", 0.5, shape=count))[groups]
    return sd if prior == "ridge" else sd * pm.HalfCauchy("local_scale", 1, shape=count)[groups]


def abr_model(design: Likelihood, mle: MLE, prior: str = "horseshoe") -> pm.Model:
    """The model that `sample_abr` samples."""
    groups = prior_groups(design.terms, prior, design.conventions.shrink_baseline)
    with pm.Model(coords={"term": design.names}) as model:
        beta = _sd(prior, groups, 0.3) * pm.Normal("z", dims="term")
        if groups[0] == UNSHRUNK:
            beta = pt.set_subtensor(beta[0], pm.Flat("baseline", initval=mle.estimate[0]))
        error = pm.Deterministic("beta", beta, dims="term") - mle.estimate
        pm.Potential("likelihood", -pt.dot(error, pt.dot(mle.information, error)) / 2)
    return model


def sample_nuts(model: pm.Model, sampling: Sampling = NUTS_SAMPLING) -> "InferenceData":
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with single_threaded_blas(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")  # we have no use for one
            warnings.filterwarnings("ignore", "Numba will use object mode")  # PyMC 6, of our compiled code
            return pm.sample(
                sampling.draws,
                tune=sampling.warmup,
                chains=sampling.chains,
                cores=1,
                random_seed=np.random.default_rng(sampling.seed),
                progressbar=sampling.progress and sys.stderr.isatty(),
                nuts_sampler="pymc",  # PyMC 6 would take nutpie wherever that is installed
                target_accept=0.95,
                compute_convergence_checks=False,
                model=model,
            )
    finally:
        logger.setLevel(level)
