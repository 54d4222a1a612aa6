"""One model, estimated by the method that the user chose. ArviZ and PyMC load only if it needs them."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from remcompanion.fitting.remstimate import with_uncentred_information
from remcompanion.fitting.settings import Estimation
from remcompanion.inference.abr import ABR_SAMPLING, sample_abr
from remcompanion.inference.chains import Sampling
from remcompanion.inference.collinearity import collinear_terms
from remcompanion.inference.ebr import EBR_SAMPLING, sample_ebr
from remcompanion.inference.mle import MLE
from remcompanion.inference.summary import SummaryRules, sort_draws, summarise
from remcompanion.model.design import Design
from remcompanion.model.terms import BASELINE, SHIFTS

if TYPE_CHECKING:
    from arviz import InferenceData


class Estimate(NamedTuple):
    design: Design
    mle: MLE
    reported: MLE  # with the standard errors that the conventions ask for
    posterior: "InferenceData | None"
    diagnostics: pd.DataFrame | None
    problems: list[str]

    def table(self, level: float, equal_tailed: bool) -> pd.DataFrame:
        wald = self.reported.summary(level)
        if self.posterior is None:
            return wald
        draws = sort_draws(self.posterior["posterior"]["beta"].to_numpy())
        notes = {"no finite estimate": "no finite MLE"}
        summary = summarise(draws, self.mle.names, level, SummaryRules(equal_tailed=equal_tailed))
        return summary.join([self.diagnostics, wald["note"].replace(notes)])


def sampling_for(how: Estimation, progress: bool) -> Sampling | None:
    if how.method == "mle":
        return None
    usual = ABR_SAMPLING if how.method == "abr" else EBR_SAMPLING
    if how.sampler == "nuts":
        from remcompanion.inference.pymc_models import NUTS_SAMPLING

        usual = NUTS_SAMPLING
    draws, warmup = how.draws or usual.draws, usual.warmup if how.warmup is None else how.warmup
    return replace(usual, draws=draws, warmup=warmup, chains=how.chains, seed=how.seed, progress=progress)


def estimate(design: Design, mle: MLE, how: Estimation, progress: bool) -> Estimate:
    sampling = sampling_for(how, progress)
    reported = with_uncentred_information(design, mle) if how.uncentred(design.ordinal) else mle
    if sampling is None:
        return Estimate(design, mle, reported, None, None, mle.problems())
    from remcompanion.inference.posterior import convergence_problems, diagnostics

    posterior = _sample(design, reported, how, sampling)
    table = diagnostics(posterior)
    divergences = int(posterior["sample_stats"]["diverging"].sum()) if "sample_stats" in posterior else 0
    problems = mle.problems() if how.method == "abr" else _left_to_the_prior(mle)
    problems += _two_peaks(design, how) + convergence_problems(table, divergences)
    return Estimate(design, mle, reported, posterior, table, problems)


def pymc_model(design: Design, mle: MLE, how: Estimation) -> Any:
    from remcompanion.inference.pymc_models import abr_model, ebr_model

    return abr_model(design, mle, how.prior) if how.method == "abr" else ebr_model(design, how.prior)


def _sample(design: Design, mle: MLE, how: Estimation, sampling: Sampling) -> "InferenceData":
    from remcompanion.inference.posterior import to_inference_data

    if how.sampler == "nuts":
        from remcompanion.inference.pymc_models import sample_nuts

        return sample_nuts(pymc_model(design, mle, how), sampling)
    if how.method == "abr":
        return to_inference_data(sample_abr(design, mle, how.prior, sampling), design.names)
    return to_inference_data(sample_ebr(design, how.prior, sampling), design.names)


def _two_peaks(design: Design, how: Estimation) -> list[str]:
    """Even dispersed chains can all end on one peak, so this known case is named whatever they did."""
    shrinks_baseline = how.method == "abr" and design.conventions.shrink_baseline
    if not (shrinks_baseline and how.prior != "ridge" and {BASELINE, *SHIFTS} <= set(design.names)):
        return []
    return [
        "The seven shifts add up to the baseline, and these conventions shrink the baseline too. The "
        "posterior can then have two peaks, one with the baseline near 0 and one with the shifts near 0, and "
        "the chains may miss one. Leave out psABXY."
    ]


def _left_to_the_prior(mle: MLE) -> list[str]:
    """EBR has an answer for every term, but for some the data have little say in it."""
    unusable = mle.aliased | mle.divergent
    collinear = collinear_terms(mle.information, mle.names, ~unusable)
    weak = [name for name, lost in zip(mle.names, unusable, strict=True) if lost or name in collinear]
    message = (
        f"The data alone cannot fix {', '.join(weak)}: each is collinear with other terms, or has no finite "
        "maximum likelihood estimate. These estimates lean on the prior. Consider leaving some out."
    )
    return [message] if weak else []
