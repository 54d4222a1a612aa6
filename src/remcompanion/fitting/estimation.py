"""One model, estimated by the method that the user chose. ArviZ and PyMC load only if it needs them."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from remcompanion.fitting.ratios import ranges
from remcompanion.fitting.remstimate import with_uncentred_information
from remcompanion.fitting.separation import penalised_start, separated, separation_problems
from remcompanion.fitting.settings import Estimation
from remcompanion.inference import adequacy
from remcompanion.inference.abr import ABR_SAMPLING, sample_abr
from remcompanion.inference.chains import Sampling
from remcompanion.inference.collinearity import collinear_terms, refuse_overflow
from remcompanion.inference.diagnostics import diagnose
from remcompanion.inference.ebr import EBR_SAMPLING, sample_ebr
from remcompanion.inference.mle import MLE, fit_mle
from remcompanion.inference.posterior import (
    as_netcdf,
    convergence_problems,
    count_divergences,
    draws_as_netcdf,
    to_inference_data,
)
from remcompanion.inference.summary import SummaryRules, sort_draws, summarise
from remcompanion.model.engines import Likelihood
from remcompanion.model.terms import BASELINE, SHIFTS
from remcompanion.model.timeline import CORRECTED

if TYPE_CHECKING:
    from arviz import InferenceData


class Estimate:
    """The one way in which a model is fitted, for a user and for a study. `draws` are [chain, draw, term].

    EBR needs no MLE, so one that is not given is found only when it is asked for. With `as_paper`, ABR starts from
    the MLE even where that is infinite.
    """

    def __init__(
        self,
        design: Likelihood,
        how: Estimation,
        mle: MLE | None = None,
        *,
        progress: bool = False,
        as_paper: bool = False,
    ) -> None:
        self.design, self.how, self._progress = design, how, progress
        self._may_penalise = design.conventions == CORRECTED and not as_paper
        self._summaries: dict[tuple[float, bool], pd.DataFrame] = {}
        self._divergences = 0
        if mle is not None:
            self.mle = mle
        sampling = sampling_for(how, progress)
        self.draws = None if sampling is None else self._sample(replace(sampling, threads=design.threads))

    @cached_property
    def mle(self) -> MLE:
        return fit_mle(self.design, warn=False)

    @cached_property
    def reported(self) -> MLE:
        """With the standard errors that the conventions ask for."""
        is_uncentred = self.how.uncentred(self.design.ordinal)
        return with_uncentred_information(self.design, self.mle) if is_uncentred else self.mle

    @cached_property
    def normal(self) -> MLE:
        """ABR's approximation of the likelihood."""
        is_penalised = self._may_penalise and separated(self.mle).any()
        return penalised_start(self.design, self.mle) if is_penalised else self.reported

    @cached_property
    def ranges(self) -> pd.DataFrame:
        return ranges(self.design)

    @cached_property
    def posterior(self) -> "InferenceData | None":
        return None if self.draws is None else to_inference_data(self.draws, self.design.names)

    def write_posterior(self, path: Path) -> None:
        """Once `posterior` exists it may hold more than the draws: NUTS's statistics, or a user's additions."""
        assert self.draws is not None
        if (posterior := vars(self).get("posterior")) is None:
            path.write_bytes(draws_as_netcdf(self.draws, self.design.names))
        else:
            path.write_bytes(as_netcdf(posterior))

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        assert self.draws is not None
        return diagnose(self.draws, self.design.names, self.design.threads)

    @property
    def inclusion(self) -> np.ndarray:
        """The posterior probability that each term is not 0."""
        assert self.draws is not None
        return (self.draws != 0).mean(axis=(0, 1))

    @cached_property
    def pareto_k(self) -> float | None:
        if self.how.method != "abr" or self.draws is None or self.draws[..., 0].size < adequacy.FEWEST_DRAWS:
            return None
        return adequacy.pareto_k(self.design, self.normal, self.draws, self._progress)

    @cached_property
    def problems(self) -> list[str]:
        treatment = {"abr": "penalised" if self._may_penalise else "plain"}.get(
            self.how.method, self.how.method
        )
        problems = separation_problems(self.design, self.mle, treatment)
        problems += _left_to_the_prior(self.mle) if self.how.method == "ebr" else self.mle.other_problems()
        if self.draws is None:
            return problems
        problems += _two_peaks(self.design, self.how)
        return problems + convergence_problems(self.diagnostics, self._divergences)

    def table(self, level: float, equal_tailed: bool) -> pd.DataFrame:
        wald = self.reported.summary(level)
        if self.draws is None:
            return wald
        if (key := (level, equal_tailed)) not in self._summaries:
            rules = SummaryRules(equal_tailed=equal_tailed)
            self._summaries[key] = summarise(sort_draws(self.draws), self.design.names, level, rules)
        summary = self._summaries[key].copy()
        if self.how.prior == "spike-slab":
            summary["inclusion"] = self.inclusion
        return summary.join([self.diagnostics, wald["note"].replace({"no finite estimate": "no finite MLE"})])

    def pymc_model(self) -> Any:
        from remcompanion.inference.pymc_models import abr_model, ebr_model

        if self.how.method == "abr":
            return abr_model(self.design, self.normal, self.how.prior)
        return ebr_model(self.design, self.how.prior)

    def _sample(self, sampling: Sampling) -> np.ndarray:
        if self.how.sampler == "nuts":
            from remcompanion.inference.pymc_models import sample_nuts

            self.posterior = posterior = sample_nuts(self.pymc_model(), sampling)
            self._divergences = count_divergences(posterior)
            return posterior["posterior"]["beta"].to_numpy()
        try:
            if self.how.method == "abr":
                return sample_abr(self.design, self.normal, self.how.prior, sampling)
            return sample_ebr(self.design, self.how.prior, sampling)
        except np.linalg.LinAlgError:
            refuse_overflow()


def sampling_for(how: Estimation, progress: bool) -> Sampling | None:
    if how.method == "mle":
        return None
    usual = ABR_SAMPLING if how.method == "abr" else EBR_SAMPLING
    if how.sampler == "nuts":
        from remcompanion.inference.pymc_models import NUTS_SAMPLING

        usual = NUTS_SAMPLING
    draws, warmup = how.draws or usual.draws, usual.warmup if how.warmup is None else how.warmup
    most = None if how.draws else usual.most_draws
    return Sampling(draws, warmup, how.chains, how.seed, progress=progress, most_draws=most)


def _two_peaks(design: Likelihood, how: Estimation) -> list[str]:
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
    collinear = collinear_terms(mle.information, mle.names, ~(mle.aliased | mle.divergent))
    weak = [name for name, lost in zip(mle.names, mle.aliased, strict=True) if lost or name in collinear]
    message = (
        f"The data alone cannot fix {', '.join(weak)}: each is constant, or collinear with other terms. These "
        "estimates lean on the prior. Consider leaving some out."
    )
    return [message] if weak else []
