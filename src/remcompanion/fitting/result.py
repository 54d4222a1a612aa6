"""A fitted model, and what a user can ask of it."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from remcompanion.errors import FitWarning, InputError
from remcompanion.evaluation.prediction import TOPS, hit_rates
from remcompanion.evaluation.selection import select, sparse_coefficients
from remcompanion.events.reading import EventData
from remcompanion.fitting import output, printing
from remcompanion.fitting.estimation import Estimate, estimate, pymc_model, sampling_for
from remcompanion.fitting.settings import Estimation, Rule, check_share
from remcompanion.inference.collinearity import correlations, variance_inflation
from remcompanion.inference.mle import fit_mle
from remcompanion.model.design import Design
from remcompanion.model.terms import BASELINE

if TYPE_CHECKING:
    from arviz import InferenceData
    from matplotlib.axes import Axes


class Fit:
    """The result of `remcompanion.fit`. Printing it gives the report that the command prints."""

    def __init__(
        self,
        data: EventData,
        terms: list[str],
        how: Estimation,
        rule: Rule,
        fitted: Estimate,
        notes: list[str],
        progress: bool,
    ) -> None:
        self.data, self.terms, self.notes, self.warnings = data, terms, notes, fitted.problems
        self._how, self._rule, self._fitted, self._progress = how, rule, fitted, progress

    @property
    def posterior(self) -> "InferenceData":
        """The draws, as the variable `beta` along the dimension `term`."""
        if self._fitted.posterior is None:
            raise InputError("Maximum likelihood has no posterior. Fit with the method abr or ebr.")
        return self._fitted.posterior

    @property
    def maximum_likelihood(self) -> dict[str, float]:
        """The log-likelihood, AIC and BIC at the maximum likelihood estimate, whatever the method."""
        mle = self._fitted.mle
        return {"log_likelihood": float(mle.log_likelihood), "aic": float(mle.aic), "bic": float(mle.bic)}

    @property
    def settings(self) -> dict[str, Any]:
        """Every choice that the result depends on, with the defaults filled in."""
        sampling = sampling_for(self._how, False)
        used = asdict(self._how)
        if sampling is None:
            used |= dict.fromkeys(["prior", "sampler", "draws", "warmup", "chains", "seed"])
        else:
            used |= {"draws": sampling.draws, "warmup": sampling.warmup}
        return {
            "terms": list(self.terms),
            "ordinal": self._fitted.design.ordinal,
            **used,
            **asdict(self._rule),
        }

    def summary(
        self,
        *,
        criterion: str | None = None,
        threshold: float | None = None,
        level: float | None = None,
        alpha: float | None = None,
    ) -> pd.DataFrame:
        """One row for each term. An argument selects by another rule, without fitting again."""
        given = {"criterion": criterion, "threshold": threshold, "level": level, "alpha": alpha}
        return _selected(self._fitted, self._changed_rule(given))

    def plot(self, *, ax: "Axes | None" = None, **rule: Any) -> "Axes":
        """A forest plot of the terms. It takes the arguments of `summary`."""
        from remcompanion.fitting.plots import plot_coefficients

        return plot_coefficients(self.summary(**rule), self._how, self._changed_rule(rule), ax)

    def hit_rates(
        self, *, holdout: float | None = None, tops: Sequence[float] = TOPS, **rule: Any
    ) -> pd.DataFrame:
        """The share of events whose dyad was in the top q% of rates, for the full and the sparse model.

        With `holdout`, the model is fitted and selected again without that share of the last events, and
        scored on them. It takes the arguments of `summary`.
        """
        chosen = self._changed_rule(rule)
        fitted, scored = (self._fitted, self._fitted.design) if holdout is None else self._split(holdout)
        table = _selected(fitted, chosen)
        sparse = sparse_coefficients(table["estimate"], table["selected"])
        rates = hit_rates(scored, {"full": table["estimate"].to_numpy(), "sparse": sparse}, tops)
        return rates.assign(events=scored.n_events).rename_axis("model")

    def correlations(self) -> pd.DataFrame:
        """Correlations between the statistics, with each dyad and time weighted by its fitted rate."""
        return correlations(self._fitted.mle.information, self._fitted.mle.names)

    def vif(self) -> pd.Series:
        """Each statistic's variance inflation factor, under the same weights."""
        return variance_inflation(self._fitted.mle.information, self._fitted.mle.names)

    def plot_collinearity(self) -> "Axes":
        """The correlations as a clustered map, with the variance inflation factors beside it."""
        from remcompanion.fitting.plots import plot_collinearity

        return plot_collinearity(self.correlations(), self.vif())

    def pymc_model(self) -> Any:
        """A new `pymc.Model` with this fit's prior and likelihood. The coefficients are its variable `beta`."""
        if self._how.method == "mle":
            raise InputError(
                "Maximum likelihood has no prior. Use pymc_likelihood, or the method abr or ebr."
            )
        return pymc_model(self._fitted.design, self._fitted.mle, self._how)

    def pymc_likelihood(self, beta: Any) -> Any:
        """The exact log-likelihood of a PyTensor vector, ordered as `summary` is, for a `pymc.Potential`."""
        from pytensor.tensor import specify_shape

        from remcompanion.inference.pymc_models import likelihood_term

        return likelihood_term(self._fitted.design, specify_shape(beta, len(self._fitted.mle.names)))

    def save(self, folder: str | os.PathLike) -> list[Path]:
        """Write the table, the forest plot, the posterior and the settings. Return the files' paths."""
        from remcompanion.fitting.plots import save_coefficients

        table = self.summary()
        writers: dict[str, output.Writer] = {
            output.COEFFICIENTS: lambda path: output.write_table(table, path),
            output.FOREST: lambda path: save_coefficients(table, self._how, self._rule, path),
        }
        if self._fitted.posterior is not None:
            writers[output.POSTERIOR] = lambda path: self.posterior.to_netcdf(str(path))
        record = {"settings": self.settings, "data": output.describe(self.data), **self.maximum_likelihood}
        remarks = {"notes": [*self.data.notes, *self.notes], "warnings": self.warnings}
        return output.write_folder(Path(folder).expanduser(), writers, record | remarks)

    def __repr__(self) -> str:
        parts = [str(self.data), *self.notes, "", printing.heading(self._how, self.settings), ""]
        return "\n".join([*parts, printing.table(self.summary(), self._rule, self.maximum_likelihood)])

    def _changed_rule(self, given: dict[str, Any]) -> Rule:
        rule = replace(self._rule, **{name: value for name, value in given.items() if value is not None})
        rule.check(self._how.method)
        return rule

    def _split(self, holdout: float) -> tuple[Estimate, Design]:
        """The fit to the first events, and the design that scores the rest. Tied events stay together."""
        check_share("holdout", holdout, 0.2)
        whole, history = self._fitted.design, self.data.history
        skip = len(history) - max(1, round(holdout * len(history)))
        test = Design(history, self.terms, whole.conventions, ordinal=whole.ordinal, skip=skip)
        if test.n_events == len(history):
            raise InputError(f"A holdout of {holdout:g} leaves no events to fit. Hold out a smaller share.")
        training = whole.head(len(history) - test.n_events)
        fitted = estimate(training, fit_mle(training, warn=False), self._how, self._progress)
        for problem in fitted.problems:
            warnings.warn(f"Without the held-out events: {problem}", FitWarning, stacklevel=3)
        return fitted, test


def _selected(fitted: Estimate, rule: Rule) -> pd.DataFrame:
    """The baseline always stays, and a maximum likelihood value that is no estimate is never selected."""
    table = fitted.table(rule.level)
    chosen = select(table, rule.criterion, threshold=rule.threshold, alpha=rule.alpha)
    if fitted.posterior is None:
        chosen &= table["note"] == ""
    table.insert(table.columns.get_loc("upper") + 1, "selected", chosen | (table.index == BASELINE))
    return table
