"""The standard errors that remstimate 2.3.13 reports for the order-only likelihood of the tie-oriented model.

They match the inverse of Σ_events E[xx'], where the information is Σ_events Cov[x], so they are too small.

Terms with no finite maximum likelihood estimate: what the data show, and a start from which ABR keeps them.

One model, estimated by the method that the user chose. ArviZ and PyMC load only if it needs them.

ABR for any estimates with a covariance.
"""

import warnings
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from remcompanion.analysis import settings
from remcompanion.analysis.selection import ranges
from remcompanion.analysis.settings import Estimation
from remcompanion.errors import FitWarning, InputError, check_choice
from remcompanion.inference import abr as adequacy
from remcompanion.inference.abr import ABR_SAMPLING, UNSHRUNK, sample_abr, sample_normal
from remcompanion.inference.collinearity import collinear_terms, refuse_overflow, scaled_inverse
from remcompanion.inference.ebr import EBR_SAMPLING, sample_ebr
from remcompanion.inference.mle import MLE, fit_mle, maximise
from remcompanion.inference.posterior import (
    Sampling,
    SummaryRules,
    as_netcdf,
    convergence_problems,
    count_divergences,
    diagnose,
    draws_as_netcdf,
    sort_draws,
    summarise,
    to_inference_data,
)
from remcompanion.model.jit import single_threaded_blas
from remcompanion.model.model import Likelihood
from remcompanion.model.risk import CORRECTED
from remcompanion.model.terms import BASELINE, SHIFTS, Term

NOTE = (
    "Under these conventions an order-only fit has remstimate's standard errors, which are too small. "
    "The corrected conventions give the right ones."
)


def with_uncentred_information(design: Likelihood, mle: MLE) -> MLE:
    uncentred = design.information(mle.estimate, centred=False)
    return replace(mle, information=uncentred, covariance=scaled_inverse(uncentred, ~mle.aliased))


_PULL, _ROUNDS = 3.0, 3
_MOST_DESCRIBED = 3
_CONSEQUENCES = {
    "mle": "Its value is only where the search stopped, and is never selected, however strong the effect. Use "
    "--method ebr for an estimate.",
    "plain": "ABR then shrinks it to about 0, however strong the effect. Use --method ebr, or the corrected "
    "conventions.",
    "penalised": "The term is kept, by a penalised start. Its sign comes from the data, but its size leans on the "
    "prior. Check it with --method ebr.",
    "ebr": "The data only bound such effects, so their sizes lean on the prior.",
}


def separated(mle: MLE) -> np.ndarray:
    """The baseline only runs off to make up for another term."""
    return mle.divergent & (np.array(mle.names) != BASELINE)


def penalised_start(design: Likelihood, mle: MLE) -> MLE:
    """The normal approximation at a point where the likelihood still bends. At infinity it is flat, and says nothing.

    The penalty is a few units of log-likelihood at its own estimate, so it does not depend on a term's unit. It only
    chooses the point, and is no part of the result.
    """
    beta, free = mle.estimate, ~mle.aliased
    with single_threaded_blas(), np.errstate(over="ignore", invalid="ignore"):
        for _ in range(_ROUNDS):
            beta = maximise(design, beta, free, separated(mle) * _PULL / (beta**2 + 1e-100)).beta
        information = design.information(beta)
        covariance = scaled_inverse(information, free)
        peak = beta + covariance @ design.log_likelihood(beta)[1]
    return replace(mle, estimate=peak, information=information, covariance=covariance)


def separation_problems(design: Likelihood, mle: MLE, treatment: str) -> list[str]:
    """`treatment` is a key of `_CONSEQUENCES`."""
    if not mle.divergent.any():
        return []
    places = np.flatnonzero(separated(mle) if separated(mle).any() else mle.divergent)
    patterns = [_pattern(design.terms[i], design.at_events[i]) for i in places]
    shown = "; ".join([pattern for pattern in patterns if pattern][:_MOST_DESCRIBED])
    return [
        f"No finite estimate for {', '.join(mle.names[i] for i in places)} by maximum likelihood (separation): "
        f"{shown or 'the events all lie at one extreme of a term, or of a sum of terms'}. {_CONSEQUENCES[treatment]}"
    ]


def _pattern(term: Term, values: np.ndarray) -> str:
    if np.ptp(values) > 1e-9:
        return ""
    if (term.statistic, values[0] > 0) in [("same", True), ("difference", False)]:
        return f"no event crosses from one {term.attribute!r} to another"
    if term.statistic == "same":
        return f"no event stays within one {term.attribute!r}"
    return f"{term.name} is {values[0]:z.3g} at every event"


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
        self.likelihood, self.how, self._progress = design, how, progress
        self._may_penalise = design.conventions == CORRECTED and not as_paper
        self._summaries: dict[tuple[float, bool], pd.DataFrame] = {}
        self._divergences = 0
        if mle is not None:
            self.mle = mle
        sampling = sampling_for(how, progress)
        self.draws = None if sampling is None else self._sample(replace(sampling, threads=design.threads))

    @cached_property
    def mle(self) -> MLE:
        return fit_mle(self.likelihood, warn=False)

    @cached_property
    def reported(self) -> MLE:
        """With the standard errors that the conventions ask for."""
        is_uncentred = self.how.uncentred(self.likelihood.ordinal)
        return with_uncentred_information(self.likelihood, self.mle) if is_uncentred else self.mle

    @cached_property
    def normal(self) -> MLE:
        """ABR's approximation of the likelihood."""
        is_penalised = self._may_penalise and separated(self.mle).any()
        return penalised_start(self.likelihood, self.mle) if is_penalised else self.reported

    @cached_property
    def ranges(self) -> pd.DataFrame:
        return ranges(self.likelihood)

    @cached_property
    def posterior(self) -> "InferenceData | None":
        return None if self.draws is None else to_inference_data(self.draws, self.likelihood.names)

    def write_posterior(self, path: Path) -> None:
        """Once `posterior` exists it may hold more than the draws: NUTS's statistics, or a user's additions."""
        assert self.draws is not None
        if (posterior := vars(self).get("posterior")) is None:
            path.write_bytes(draws_as_netcdf(self.draws, self.likelihood.names))
        else:
            path.write_bytes(as_netcdf(posterior))

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        assert self.draws is not None
        return diagnose(self.draws, self.likelihood.names, self.likelihood.threads)

    @property
    def inclusion(self) -> np.ndarray:
        """The posterior probability that each term is not 0."""
        assert self.draws is not None
        return (self.draws != 0).mean(axis=(0, 1))

    @cached_property
    def pareto_k(self) -> float | None:
        if self.how.method != "abr" or self.draws is None or self.draws[..., 0].size < adequacy.FEWEST_DRAWS:
            return None
        return adequacy.pareto_k(self.likelihood, self.normal, self.draws, self._progress)

    @cached_property
    def problems(self) -> list[str]:
        treatment = {"abr": "penalised" if self._may_penalise else "plain"}.get(
            self.how.method, self.how.method
        )
        problems = separation_problems(self.likelihood, self.mle, treatment)
        problems += _left_to_the_prior(self.mle) if self.how.method == "ebr" else self.mle.other_problems()
        if self.draws is None:
            return problems
        problems += _two_peaks(self.likelihood, self.how)
        return problems + convergence_problems(self.diagnostics, self._divergences)

    def table(self, level: float, equal_tailed: bool) -> pd.DataFrame:
        wald = self.reported.summary(level)
        if self.draws is None:
            return wald
        if (key := (level, equal_tailed)) not in self._summaries:
            rules = SummaryRules(equal_tailed=equal_tailed)
            self._summaries[key] = summarise(sort_draws(self.draws), self.likelihood.names, level, rules)
        summary = self._summaries[key].copy()
        if self.how.prior == "spike-slab":
            summary["inclusion"] = self.inclusion
        return summary.join([self.diagnostics, wald["note"].replace({"no finite estimate": "no finite MLE"})])

    def pymc_model(self) -> Any:
        from remcompanion.inference.pymc import abr_model, ebr_model

        if self.how.method == "abr":
            return abr_model(self.likelihood, self.normal, self.how.prior)
        return ebr_model(self.likelihood, self.how.prior)

    def _sample(self, sampling: Sampling) -> np.ndarray:
        if self.how.sampler == "nuts":
            from remcompanion.inference.pymc import sample_nuts

            self.posterior = posterior = sample_nuts(self.pymc_model(), sampling)
            self._divergences = count_divergences(posterior)
            return posterior["posterior"]["beta"].to_numpy()
        try:
            if self.how.method == "abr":
                return sample_abr(self.likelihood, self.normal, self.how.prior, sampling)
            return sample_ebr(self.likelihood, self.how.prior, sampling)
        except np.linalg.LinAlgError:
            refuse_overflow()


def sampling_for(how: Estimation, progress: bool) -> Sampling | None:
    if how.method == "mle":
        return None
    usual = ABR_SAMPLING if how.method == "abr" else EBR_SAMPLING
    if how.sampler == "nuts":
        from remcompanion.inference.pymc import NUTS_SAMPLING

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


_PRIORS = [prior for prior in settings.PRIORS if prior != "grouped"]  # only terms have families


class _Normal(NamedTuple):
    estimate: np.ndarray
    information: np.ndarray


def shrink(
    estimate: pd.Series,
    covariance: pd.DataFrame | np.ndarray,
    prior: str = settings.PRIOR,
    *,
    draws: int | None = None,
    seed: int | tuple[int, ...] = settings.SEED,
) -> pd.DataFrame:
    """Apply ABR to estimates that you transformed, or that came from another model.

    The prior treats all estimates alike, so put them on comparable scales. One called `baseline` is not shrunk.
    Nothing here can check that the normal approximation suits the likelihood behind it.

    Args:
        estimate: A Series, such as the first half of `Fit.normal_approximation()`.
        covariance: A DataFrame with the same labels, or an array in the same order.
        prior: `"horseshoe"`, `"ridge"`, `"lasso"` or `"spike-slab"`.
        draws: For each of four chains. `None` is 12,500.
        seed: Fixes every draw.

    Returns:
        A DataFrame with a row for each posterior draw and a column for each estimate.
    """
    check_choice("prior", prior, _PRIORS)
    sampling = sampling_for(settings.Estimation("abr", prior, draws=draws, seed=seed), False)
    assert sampling is not None
    estimate, matrix = _checked(estimate, covariance)
    order = np.argsort(estimate.index != BASELINE, kind="stable")
    information = scaled_inverse(matrix[np.ix_(order, order)], np.ones(len(order), bool))
    groups = np.arange(len(order)) + (UNSHRUNK if BASELINE in estimate.index else 0)
    drawn = sample_normal(_Normal(estimate.to_numpy()[order], information), groups, prior, sampling)
    for problem in convergence_problems(diagnose(drawn, list(map(str, estimate.index[order])), 1), 0):
        warnings.warn(problem, FitWarning, stacklevel=2)
    return pd.DataFrame(drawn.reshape(-1, len(order))[:, np.argsort(order)], columns=estimate.index)


def _checked(estimate: pd.Series, covariance: pd.DataFrame | np.ndarray) -> tuple[pd.Series, np.ndarray]:
    try:
        estimate = pd.Series(estimate, dtype=float)
        names = estimate.index
        if isinstance(covariance, pd.DataFrame):
            covariance = covariance.loc[names, names]
        matrix = np.asarray(covariance, float)
    except (KeyError, TypeError, ValueError):
        raise InputError(
            "Give a Series of numbers, and a covariance with a row and a column for each."
        ) from None
    if not names.is_unique or matrix.shape != (len(names),) * 2:
        raise InputError(
            "Each estimate needs a name of its own, and one row and one column of the covariance."
        )
    if not (np.isfinite(estimate).all() and np.isfinite(matrix).all()):
        raise InputError("An estimate or a covariance is missing or infinite. Leave that term out.")
    if (names == BASELINE).all():
        raise InputError("There is nothing to shrink. Give at least one estimate beside the baseline.")
    spread = np.sqrt(np.diag(matrix).clip(1e-300))
    scaled = matrix / spread / spread[:, None]
    if not np.allclose(scaled, scaled.T, atol=1e-6) or np.linalg.eigvalsh(scaled)[0] < 1e-12:
        raise InputError(
            "The covariance must be symmetric and positive definite. Leave out any estimate that follows from others."
        )
    return estimate, (matrix + matrix.T) / 2
