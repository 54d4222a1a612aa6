"""One model, estimated by the method that the user chose, and the doubts about that estimate."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtri

from remcompanion.errors import InputError
from remcompanion.inference import abr, ebr, posterior
from remcompanion.inference.collinearity import collinear_terms, refuse_overflow, scaled_inverse
from remcompanion.inference.mle import MLE, fit_mle, penalised_start
from remcompanion.inference.settings import Estimation
from remcompanion.model.jit import single_threaded_blas
from remcompanion.model.likelihood import Likelihood
from remcompanion.model.risk import CORRECTED
from remcompanion.model.terms import BASELINE, SHIFTS, Term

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

    is_maximum_at_hand = True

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

    def by(self, how: Estimation) -> Self:
        """It shares the likelihood and its maximum, and so any sampled controls."""
        return type(self)(self.likelihood, how, self.mle, progress=self.progress)

    @cached_property
    def mle(self) -> MLE:
        return fit_mle(self.likelihood)

    @property
    def maximum(self) -> MLE:
        """With any random effects, which a sampler's `mle` lacks."""
        return self.mle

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
        if self.how.sampler == "nuts":
            from remcompanion.inference.pymc import sample_nuts

            self.posterior = sample_nuts(self.pymc_model(), self.how, self.progress)
            self._divergences = int(self.posterior["sample_stats"]["diverging"].sum())
            return self.posterior["posterior"]["beta"].to_numpy()
        try:
            return self._draw()
        except np.linalg.LinAlgError:
            refuse_overflow()

    def _draw(self) -> np.ndarray:
        likelihood, how = self.likelihood, self.how
        if how.method == "ebr":
            with single_threaded_blas():
                exact = ebr.DelayedAcceptance(likelihood, how.shrinkage, np.random.default_rng(how.seed))
            return posterior.run_chains(exact, how, likelihood.threads, self.progress)
        groups, units = abr.prior_groups(likelihood, how.shrinkage), abr.units(likelihood, how.shrinkage)
        gibbs = abr.Gibbs(
            self.normal.estimate * units, self.normal.information / np.outer(units, units), groups, how
        )
        return posterior.run_chains(gibbs, how, likelihood.threads, self.progress) / units

    def pymc_model(self) -> Any:
        from remcompanion.inference.pymc import abr_model, ebr_model

        if self.how.method == "abr":
            return abr_model(self.likelihood, self.normal, self.how.shrinkage)
        return ebr_model(self.likelihood, self.how.shrinkage)

    @cached_property
    def posterior(self) -> Any:
        """As the installed ArviZ holds draws: `InferenceData` before version 1, and then xarray's tree itself."""
        import arviz

        return arviz.from_datatree(self._tree()) if arviz.__version__.startswith("0.") else self._tree()

    def _tree(self) -> Any:
        assert self.draws is not None
        return posterior.as_tree(self.draws, self.likelihood.names)

    def write_posterior(self, path: Path) -> None:
        """Once `posterior` exists it may hold more than the draws: NUTS's statistics, or a user's additions."""
        held = vars(self).get("posterior") or self._tree()
        tree = held.to_datatree() if hasattr(held, "to_datatree") else held
        # Made in memory, as HDF5 crashes the process if the disk fills while it writes.
        path.write_bytes(tree.to_netcdf(engine="h5netcdf"))

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        assert self.draws is not None
        return posterior.diagnose(self.draws, self.likelihood.names, self.likelihood.threads)

    @property
    def inclusion(self) -> np.ndarray:
        """The posterior probability that each term is not 0."""
        return np.mean(self.draws != 0, axis=(0, 1))

    @cached_property
    def pareto_k(self) -> float | None:
        return self._pareto_k(quick=False) if self.how.method == "abr" else None

    @cached_property
    def quick_k(self) -> float | None:
        return self._pareto_k(quick=True) if self.how.method == "abr" else None

    def _pareto_k(self, quick: bool) -> float | None:
        pooled, normal = np.concatenate(np.asarray(self.draws)), self.normal

        def log_weights(some: np.ndarray) -> np.ndarray:
            errors = pooled[some] - normal.estimate
            approximate = -((errors @ normal.information) * errors).sum(axis=1) / 2
            return self.likelihood.log_likelihoods(pooled[some], "Pareto's k", self.progress) - approximate

        return abr.pareto_k(log_weights, len(pooled), self.how.shrinkage, self.likelihood.is_cheap, quick)

    @property
    def failure(self) -> str | None:
        """Why ABR cannot be trusted, where that can be checked."""
        if self.quick_k is None:
            return None
        if self.quick_k > abr.LARGEST_K:
            return f"Pareto's k was {self.quick_k:.2f}, above {abr.LARGEST_K}"
        is_short = self.how.draws is None and posterior.unsettled(self.diagnostics).any()
        return "its chains did not settle" if is_short else None

    @cached_property
    def random_terms(self) -> dict[Term, float]:
        return {}

    def given_effects(self, likelihood: Likelihood, beta: Any) -> tuple[Likelihood, np.ndarray]:
        """What predicts some events: their likelihood and these coefficients, with any random effects added."""
        return likelihood.with_offsets(list(self.random_terms), beta)

    def estimates(self) -> np.ndarray:
        """To look ahead with."""
        table = self.table(0.5)
        if self.draws is None and (lost := ", ".join(table.index[table["note"] != ""])):
            raise InputError(f"This fit has no estimate of {lost}. Fit again without them, or by EBR.")
        return table["estimate"].to_numpy()

    def plausible(self, count: int, rng: np.random.Generator) -> list[tuple[list[Term], np.ndarray]]:
        """Random terms and coefficients, drawn from the posterior, or from the MLE's normal curve."""
        if self.draws is None:
            betas = rng.multivariate_normal(self.mle.estimate, self.covariance, count, check_valid="ignore")
        else:
            betas = rng.choice(np.concatenate(self.draws), count)
        return [([], beta) for beta in betas]

    def worlds(self, count: int, rng: np.random.Generator) -> list[tuple[Likelihood, np.ndarray]]:
        """To simulate from. A Bayesian fit gives a draw of its own to each."""
        if self.draws is None:
            return [self.given_effects(self.likelihood, self.mle.estimate)] * count
        return [self.likelihood.with_offsets(*each) for each in self.plausible(count, rng)]

    @property
    def covariance(self) -> np.ndarray:
        if self.draws is None:
            return self.reported.covariance
        return np.atleast_2d(np.cov(np.concatenate(self.draws).T))

    @cached_property
    def gap(self) -> np.ndarray:
        """[term] how far a sample of controls may have moved the estimate. A wrong model makes it aim elsewhere.

        If that error falls with the root of their number, it equals the further move that a quarter of them makes.
        With few it falls more slowly, so we allow twice that.
        """
        if self.likelihood.is_exact:
            return np.zeros(len(self.likelihood.names))
        beta = self.reported.estimate if self.draws is None else self.draws.mean(axis=(0, 1))
        likelihood, whole = self.given_effects(self.likelihood, beta)
        return 2 * np.abs(self.covariance @ likelihood.pull_of_thinning(whole)[: len(beta)])

    def table(self, level: float) -> pd.DataFrame:
        table = self._given_the_memory(level)
        return self.mle.half_life.widened(table, level) if self.mle.half_life else table

    def _given_the_memory(self, level: float) -> pd.DataFrame:
        if self.draws is None:
            widened = self.reported.covariance + np.diag(self.gap**2)
            return replace(self.reported, covariance=widened).summary(level)
        if level not in self._summaries:
            self._summaries[level] = self._summary(posterior.sort_draws(self.draws), level)
        notes = self.mle.summary()["note"].replace({"no finite estimate": "no finite MLE"})
        return self._summaries[level].join([self.diagnostics, notes])

    def _summary(self, ordered: np.ndarray, level: float) -> pd.DataFrame:
        summary = posterior.summarise(ordered, self.likelihood.names, level, self.how.equal_tailed)
        if self.gap.any():
            centre, margin = summary["median"], ndtri((1 + level) / 2) * self.gap
            summary["se"] = np.hypot(summary["se"], self.gap)
            summary["lower"] = centre - np.hypot(centre - summary["lower"], margin)
            summary["upper"] = centre + np.hypot(centre - summary["upper"], margin)
        summary["probability"] = np.maximum(
            (self.gap < ordered.T).mean(axis=0), (-self.gap > ordered.T).mean(axis=0)
        )
        return summary.assign(inclusion=self.inclusion) if self.how.shrinkage.has_spike else summary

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
        if mle.aliased.any():
            yield (
                f"Not identified: {', '.join(names[mle.aliased])}. Each is constant, or exactly collinear with terms "
                "listed before it. Maximum likelihood holds it at 0, and a posterior leans on the prior. Leave it out."
            )
        if (collinear := collinear_terms(mle.information, mle.names, ~(mle.aliased | mle.divergent))).any():
            yield (
                f"Nearly collinear: {', '.join(names[collinear])}. The data can hardly tell these from other terms, so "
                "their estimates are unstable. Leave one of each group out, such as psABXY among the shifts, or the "
                "total degrees."
            )
        if how.method != "ebr" and not mle.converged:  # EBR does not rest on the maximum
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
            yield from posterior.convergence_problems(self.diagnostics)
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
