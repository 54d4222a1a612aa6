"""One model, estimated by the method that the user chose, and the doubts about that estimate."""

import threading
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from remcompanion.analysis.selection import ranges
from remcompanion.analysis.settings import PRIOR, SEED, Estimation
from remcompanion.errors import FitWarning, InputError, check_choice
from remcompanion.inference import abr, ebr
from remcompanion.inference.collinearity import collinear_terms, refuse_overflow, scaled_inverse
from remcompanion.inference.mle import MLE, fit_mle, penalised_start
from remcompanion.inference.posterior import (
    as_tree,
    convergence_problems,
    diagnose,
    sort_draws,
    summarise,
    unsettled,
)
from remcompanion.inference.priors import PRIORS
from remcompanion.model.jit import single_threaded_blas, thread_map
from remcompanion.model.likelihood import Likelihood
from remcompanion.model.risk import CORRECTED
from remcompanion.model.terms import BASELINE, SHIFTS, Term
from remcompanion.system import Progress, available_cores

NOTE = (
    "Under these conventions an order-only fit has remstimate's standard errors, which are too small. "
    "The corrected conventions give the right ones."
)
_GROWTH = 1.4  # of chains that have not settled
_AFTER_SEPARATION = {
    "mle": "Its value is only where the search stopped, and is never selected, however strong the effect. Use "
    "--method ebr for an estimate.",
    "abr": "ABR then shrinks it to about 0, however strong the effect. Use --method ebr, or the corrected "
    "conventions.",
    "penalised": "The term is kept, by a penalised start. Its sign comes from the data, but its size leans on the "
    "prior. Check it with --method ebr.",
    "ebr": "The data only bound such effects, so their sizes lean on the prior.",
}


class Estimate:
    """The one way in which a model is fitted, for a user and for a study. `draws` are [chain, draw, term].

    EBR needs no MLE, so one that is not given is found only when it is asked for. With `as_paper`, ABR starts from
    the MLE even where that is infinite.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        how: Estimation,
        mle: MLE | None = None,
        *,
        progress: bool = False,
        as_paper: bool = False,
    ) -> None:
        self.likelihood, self.how, self.progress = likelihood, how, progress
        self._may_penalise = likelihood.conventions == CORRECTED and not as_paper
        self._summaries: dict[float, pd.DataFrame] = {}
        self._divergences = 0
        if mle is not None:
            self.mle = mle
        self.draws = None if how.method == "mle" else self._sample()

    @cached_property
    def mle(self) -> MLE:
        return fit_mle(self.likelihood)

    @cached_property
    def reported(self) -> MLE:
        """With the standard errors that the conventions ask for."""
        if not self.how.uncentred(self.likelihood.ordinal):
            return self.mle
        uncentred = self.likelihood.information(self.mle.estimate, centred=False)
        return replace(
            self.mle, information=uncentred, covariance=scaled_inverse(uncentred, ~self.mle.aliased)
        )

    @cached_property
    def normal(self) -> MLE:
        """ABR's approximation of the likelihood."""
        is_penalised = self._may_penalise and self.mle.separated.any()
        return penalised_start(self.likelihood, self.mle) if is_penalised else self.reported

    def _sample(self) -> np.ndarray:
        likelihood, how = self.likelihood, self.how
        if how.sampler == "nuts":
            from remcompanion.inference.pymc import sample_nuts

            draws, warmup, _ = how.length
            self.posterior = sample_nuts(
                self.pymc_model(), draws, warmup, how.chains, how.seed, self.progress
            )
            self._divergences = int(self.posterior["sample_stats"]["diverging"].sum())
            return self.posterior["posterior"]["beta"].to_numpy()
        try:
            if how.method == "ebr":
                with single_threaded_blas():
                    exact = ebr.DelayedAcceptance(likelihood, how.shrinkage, np.random.default_rng(how.seed))
                return run_chains(exact, how, likelihood.threads, self.progress)
            groups = abr.prior_groups(likelihood, how.shrinkage)
            gibbs = _gibbs(self.normal.estimate, self.normal.information, groups, how)
            return run_chains(gibbs, how, likelihood.threads, self.progress)
        except np.linalg.LinAlgError:
            refuse_overflow()

    def pymc_model(self) -> Any:
        from remcompanion.inference.pymc import abr_model, ebr_model

        if self.how.method == "abr":
            return abr_model(self.likelihood, self.normal, self.how.shrinkage)
        return ebr_model(self.likelihood, self.how.shrinkage)

    @cached_property
    def posterior(self) -> Any:
        """As the installed ArviZ holds draws: `InferenceData` before version 1, and then xarray's tree itself."""
        if self.draws is None:
            return None
        import arviz

        tree = as_tree(self.draws, self.likelihood.names)
        return arviz.from_datatree(tree) if arviz.__version__.startswith("0.") else tree

    def write_posterior(self, path: Path) -> None:
        """Once `posterior` exists it may hold more than the draws: NUTS's statistics, or a user's additions."""
        assert self.draws is not None
        held = self.posterior if "posterior" in vars(self) else as_tree(self.draws, self.likelihood.names)
        tree = held.to_datatree() if hasattr(held, "to_datatree") else held
        # Made in memory, as HDF5 crashes the process if the disk fills while it writes.
        path.write_bytes(tree.to_netcdf(engine="h5netcdf"))

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        assert self.draws is not None
        return diagnose(self.draws, self.likelihood.names, self.likelihood.threads)

    @property
    def inclusion(self) -> np.ndarray:
        """The posterior probability that each term is not 0."""
        return np.mean(self.draws != 0, axis=(0, 1))

    @cached_property
    def pareto_k(self) -> float | None:
        if self.how.method != "abr" or self.draws is None:
            return None
        return abr.pareto_k(self.likelihood, self.normal, self.draws, self.progress)

    @cached_property
    def ranges(self) -> pd.DataFrame:
        return ranges(self.likelihood)

    def table(self, level: float) -> pd.DataFrame:
        wald = self.reported.summary(level)
        if self.draws is None:
            return wald
        if level not in self._summaries:
            ordered = sort_draws(self.draws)
            self._summaries[level] = summarise(ordered, self.likelihood.names, level, self.how.equal_tailed)
        summary = self._summaries[level].copy()
        if self.how.shrinkage.has_spike:
            summary["inclusion"] = self.inclusion
        return summary.join([self.diagnostics, wald["note"].replace({"no finite estimate": "no finite MLE"})])

    @cached_property
    def problems(self) -> list[str]:
        return list(self._problems())

    def _problems(self) -> Iterator[str]:
        likelihood, how, mle, names = self.likelihood, self.how, self.mle, np.array(self.mle.names)
        if mle.divergent.any():
            places = np.flatnonzero(mle.separated if mle.separated.any() else mle.divergent)
            patterns = [_pattern(likelihood.terms[i], likelihood.at_events[i]) for i in places]
            shown = "; ".join([pattern for pattern in patterns if pattern][:3])
            yield (
                f"No finite estimate for {', '.join(names[places])} by maximum likelihood (separation): "
                f"{shown or 'the events all lie at one extreme of a term, or of a sum of terms'}. "
                + _AFTER_SEPARATION["penalised" if how.method == "abr" and self._may_penalise else how.method]
            )
        collinear = collinear_terms(mle.information, mle.names, ~(mle.aliased | mle.divergent))
        # EBR has an answer for every term, and does not rest on the maximum.
        if how.method == "ebr" and (weak := mle.aliased | collinear).any():
            yield (
                f"The data alone cannot fix {', '.join(names[weak])}: each is constant, or collinear with other "
                "terms. These estimates lean on the prior. Consider leaving some out."
            )
        if how.method != "ebr" and mle.aliased.any():
            yield (
                f"Not identified: {', '.join(names[mle.aliased])}. Each is constant, or exactly collinear with terms "
                "listed before it, and maximum likelihood holds it at 0. Leave it out."
            )
        if how.method != "ebr" and collinear.any():
            yield (
                f"Nearly collinear: {', '.join(names[collinear])}. The data can hardly tell these from other terms, so "
                "their estimates are unstable. Leave one of each group out, such as psABXY among the shifts, or the "
                "total degrees."
            )
        if how.method != "ebr" and not mle.converged:
            yield "Newton's method did not converge. Try fewer terms."
        # Even dispersed chains can all end on one peak, so this known case is named whatever they did.
        shrinks_baseline = how.method == "abr" and likelihood.conventions.shrink_baseline
        if shrinks_baseline and how.shrinkage.gibbs != "overall" and {BASELINE, *SHIFTS} <= set(names):
            yield (
                "The seven shifts add up to the baseline, and these conventions shrink the baseline too. The "
                "posterior can then have two peaks, one with the baseline near 0 and one with the shifts near 0, and "
                "the chains may miss one. Leave out psABXY."
            )
        if self.draws is not None:
            yield from convergence_problems(self.diagnostics)
        if self._divergences:
            yield f"NUTS diverged {self._divergences} times, so it may have missed a region. Use the fast sampler."


def _pattern(term: Term, values: np.ndarray) -> str:
    """What the events show of a separating term, if it has one value at all of them."""
    if np.ptp(values) > 1e-9:
        return ""
    if (term.statistic, values[0] > 0) in [("same", True), ("difference", False)]:
        return f"no event crosses from one {term.attribute!r} to another"
    if term.statistic == "same":
        return f"no event stays within one {term.attribute!r}"
    return f"{term.name} is {values[0]:z.3g} at every event"


def _gibbs(estimate: np.ndarray, information: np.ndarray, groups: np.ndarray, how: Estimation) -> abr.Gibbs:
    return abr.Gibbs(estimate, information, groups, how.shrinkage, how.length.warmup + how.length.draws)


def run_chains(
    sampler: abr.Gibbs | ebr.DelayedAcceptance, how: Estimation, threads: int, progress: bool = False
) -> np.ndarray:
    """[chain, draw, term], without the warm-up. The seed fixes every draw, whatever `threads` is."""
    starts = np.geomspace(*sampler.starts, how.chains) if how.chains > 1 else [1.0]
    chains = list(map(sampler.chain, starts, np.random.default_rng(how.seed).spawn(how.chains)))
    length, abandoned = how.length, threading.Event()

    def draw(count: int, label: str) -> np.ndarray:
        def run(chain: Iterator[np.ndarray]) -> np.ndarray:
            blocks, left = [], count
            while left > 0 and not abandoned.is_set():
                blocks.append(next(chain))
                left -= len(blocks[-1])
                shown.advance(len(blocks[-1]))
            return np.concatenate(blocks)

        with single_threaded_blas(), Progress(label, how.chains * count, shown=progress) as shown:
            return np.array(list(thread_map(run, chains, threads, on_error=abandoned.set)))

    draws = draw(length.warmup + length.draws, str(how))[:, length.warmup :]
    while draws.shape[1] < length.most_draws and unsettled(diagnose(draws), tails=True).any():
        longer = min(round(_GROWTH * draws.shape[1]), length.most_draws)
        draws = np.hstack([draws, draw(longer - draws.shape[1], f"{how}, on to {longer:,} draws")])
    return draws


def shrink(
    estimate: pd.Series,
    covariance: pd.DataFrame | np.ndarray,
    prior: str = PRIOR,
    *,
    draws: int | None = None,
    seed: int | tuple[int, ...] = SEED,
) -> pd.DataFrame:
    """Apply ABR to estimates that you transformed, or that came from another model.

    The prior treats all estimates alike, so put them on comparable scales. One called `baseline` is not shrunk.
    Nothing here can check that the normal approximation suits the likelihood behind it.

    Args:
        estimate: A Series, such as the first half of `Fit.normal_approximation()`.
        covariance: A DataFrame with the same labels, or an array in the same order.
        prior: Any of `fit`'s that does not group terms by family.
        draws: For each of four chains. `None` is 12,500.
        seed: Fixes every draw.

    Returns:
        A DataFrame with a row for each posterior draw and a column for each estimate.
    """
    check_choice("prior", prior, [name for name, each in PRIORS.items() if not each.by_family])
    how = Estimation("abr", prior, draws=draws, seed=seed)
    estimate, matrix = _checked(estimate, covariance)
    order = np.argsort(estimate.index != BASELINE, kind="stable")
    information = scaled_inverse(matrix[np.ix_(order, order)], np.ones(len(order), bool))
    groups = np.arange(len(order)) + (abr.UNSHRUNK if BASELINE in estimate.index else 0)
    drawn = run_chains(_gibbs(estimate.to_numpy()[order], information, groups, how), how, available_cores())
    for problem in convergence_problems(
        diagnose(drawn, list(map(str, estimate.index[order])), available_cores())
    ):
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
