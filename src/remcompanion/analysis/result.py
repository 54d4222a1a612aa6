"""The curve of each spline in a fit.

A fitted model, and what a user can ask of it.
"""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from remcompanion.analysis import output
from remcompanion.analysis import output as printing
from remcompanion.analysis import prediction as comparing
from remcompanion.analysis.checks import Goodness, check_goodness, doubts
from remcompanion.analysis.defaults import vocabulary_of
from remcompanion.analysis.estimate import Estimate, sampling_for
from remcompanion.analysis.prediction import TOPS, log_score, predictive_scores, split
from remcompanion.analysis.selection import scale_problems, select_by_each, with_ratios
from remcompanion.analysis.settings import Cutoffs
from remcompanion.data.history import EventData
from remcompanion.errors import FitWarning, InputError, check_choice, check_share
from remcompanion.inference import abr as adequacy
from remcompanion.inference.collinearity import correlations, variance_inflation
from remcompanion.model.formula import as_formula, by_name
from remcompanion.model.model import Likelihood, Model
from remcompanion.model.terms import BASELINE, SPLINE, Term, spline_basis

_POINTS = 101
_ENOUGH_DRAWS = 4000


def splines_of(fitted: Estimate) -> dict[str, list[Term]]:
    """The columns of each spline that is a term by itself. In a product, its curve depends on the other factors."""
    found: dict[str, list[Term]] = {}
    for term in fitted.likelihood.terms:
        if term.statistic == SPLINE:
            found.setdefault(term.family, []).append(term)
    return found


def curve(fitted: Estimate, columns: list[Term], level: float) -> pd.DataFrame:
    knots, places = columns[0].knots, [fitted.likelihood.names.index(term.name) for term in columns]
    values = np.union1d(np.linspace(knots[0], knots[-1], _POINTS), knots)
    basis = spline_basis(knots, values)[[term.level for term in columns]]
    if fitted.draws is None:
        mle = fitted.reported
        centre = mle.estimate[places] @ basis
        variance = ((mle.covariance[np.ix_(places, places)] @ basis) * basis).sum(axis=0)
        lower, upper = centre + np.outer([-1, 1], ndtri((1 + level) / 2) * np.sqrt(variance.clip(0)))
    else:
        draws = fitted.draws[:, :, places].reshape(-1, len(places))
        centre, some = draws.mean(axis=0) @ basis, draws[:: max(1, len(draws) // _ENOUGH_DRAWS)]
        lower, upper = np.quantile(some @ basis, [(1 - level) / 2, (1 + level) / 2], axis=0)
    table = {
        "value": values,
        "estimate": centre,
        "lower": lower,
        "upper": upper,
        "knot": np.isin(values, knots),
    }
    return pd.DataFrame({"spline": columns[0].family, **table})


if TYPE_CHECKING:
    from arviz import InferenceData
    from matplotlib.axes import Axes

_LARGEST_STORED_K = 1000.0  # JSON has no infinity


class Fit:
    """A `Fit` is the result of `fit`. Printing it gives the report that the command prints.

    Attributes:
        data: The `EventData` that was fitted.
        terms: The list of terms, without the baseline.
        notes: A list of remarks on how the model was set up, as text.
        warnings: A list of the doubts about the result, as text. Each was also given as a `FitWarning`. A check that
            you ask for later adds its own.
    """

    def __init__(
        self,
        data: EventData,
        offered: Model,
        criterion: str,
        cutoffs: Cutoffs,
        fitted: Estimate,
        notes: list[str],
        progress: bool,
        described: Mapping[str, Any] | None = None,
        prune: bool = False,
    ) -> None:
        self.data, self.notes = data, notes
        self.terms = as_formula(term for term in fitted.likelihood.terms if term.statistic != BASELINE)
        self._offered, self._prune = offered, prune
        self._how, self._criterion, self._cutoffs = fitted.how, criterion, cutoffs
        self._fitted, self._progress = fitted, progress
        self._described = described or {"model": "tie", "half_life": None, "window": None}
        self._splits: dict[float, tuple[Estimate, Likelihood]] = {}
        self._is_weighed = adequacy.is_cheap(fitted.likelihood)
        self.warnings = [
            *doubts(data, fitted.likelihood),
            *fitted.problems,
            *adequacy.problems(self._known_k),
            *scale_problems(self.summary(), fitted.likelihood.terms, criterion, cutoffs),
        ]

    @property
    def posterior(self) -> "InferenceData":
        """The draws as ArviZ `InferenceData`: the variable `beta`, by `chain`, `draw` and `term`."""
        if self._fitted.posterior is None:
            raise InputError("Maximum likelihood has no posterior. Fit with the method abr or ebr.")
        return self._fitted.posterior

    @property
    def pareto_k(self) -> float | None:
        """For ABR, [how far its approximation can be trusted](checks.md#is-abr-adequate): above 0.7, use EBR.

        A small fit computes it at once. A large one does so here, with 1,000 passes over the data. It is `None`
        for the other methods, and for fewer than 100 draws in all.
        """
        shape, self._is_weighed = self._fitted.pareto_k, True
        self._warn(adequacy.problems(shape))
        return shape

    @property
    def maximum_likelihood(self) -> dict[str, float]:
        """A dict of `log_likelihood`, `aic` and `bic`, at the maximum likelihood estimate, whatever the method."""
        mle = self._fitted.mle
        return {"log_likelihood": float(mle.log_likelihood), "aic": float(mle.aic), "bic": float(mle.bic)}

    @property
    def settings(self) -> dict[str, Any]:
        """A dict of the arguments used, with the defaults filled in.

        `rc.fit(model.data, **model.settings)` repeats the fit.
        """
        sampling = sampling_for(self._how, False)
        used = asdict(self._how)
        del used["actor_oriented"]
        if sampling is None or self._fitted.draws is None:
            used |= dict.fromkeys(["prior", "sampler", "draws", "warmup", "chains"])
            used["seed"] = self._how.seed if self._how.is_sampled else None
        else:
            used |= {"draws": self._fitted.draws.shape[1], "warmup": sampling.warmup}
        return {
            "terms": list(self.terms),
            **self._described,
            "ordinal": self._fitted.likelihood.ordinal,
            **used,
            "criterion": self._criterion,
            **asdict(self._cutoffs),
        }

    def summary(
        self,
        *,
        criterion: str | None = None,
        threshold: float | None = None,
        level: float | None = None,
        alpha: float | None = None,
    ) -> pd.DataFrame:
        """A DataFrame indexed by term, with the [columns of `coefficients.csv`](api.md#coefficients).

        The arguments are those of `fit`. Giving one selects by another rule, without fitting again.
        """
        return self._selected(self._fitted, *self._rule(criterion, threshold, level, alpha))

    def selections(
        self, *, threshold: float | None = None, level: float | None = None, alpha: float | None = None
    ) -> pd.DataFrame:
        """Whether each term but the baseline is selected, with a column for each criterion of this method."""
        _, cutoffs = self._rule(None, threshold, level, alpha)
        table = self._fitted.table(cutoffs.level, self._how.equal_tailed)
        return self._by_each_criterion(table, cutoffs).drop(BASELINE, errors="ignore")

    def plot(
        self, *, ax: "Axes | None" = None, truth: Mapping[str, float] | None = None, **rule: Any
    ) -> "Axes":
        """A forest plot of the terms, as matplotlib `Axes`. It takes the arguments of `summary`.

        For simulated events, `truth` marks the true effects, given as for `simulate`. With the `ax` of another
        fit's plot, the two share a row for each term.
        """
        from remcompanion.analysis.plots import plot_coefficients

        truth = None if truth is None else self._truth(truth)
        return plot_coefficients(self.summary(**rule), self._how, *self._rule(**rule), ax, truth)

    def curves(self, *, level: float | None = None) -> pd.DataFrame:
        """A DataFrame of each [spline's](terms.md#splines) effect on the log rate, from its first knot to its last.

        The columns are `spline`, `value`, `estimate`, `lower`, `upper` and `knot`. Each interval holds for its
        own value.
        """
        if not (splines := splines_of(self._fitted)):
            raise InputError("This model has no spline. Add a term such as spline(inertia, df=4).")
        level = self._rule(level=level)[1].level
        return pd.concat(
            [curve(self._fitted, columns, level) for columns in splines.values()], ignore_index=True
        )

    def plot_curves(self, *, level: float | None = None) -> "Axes":
        """The `curves`, with a panel for each spline. It gives the first panel's `Axes`."""
        from remcompanion.analysis.plots import plot_curves

        statistics = {name: columns[0].parts[0] for name, columns in splines_of(self._fitted).items()}
        return plot_curves(self.curves(level=level), statistics, self._rule(level=level)[1].level)

    def goodness_of_fit(self) -> pd.DataFrame:
        """A DataFrame of [checks on the waits, on drift and on the network](checks.md#does-the-model-fit).

        It is indexed by `check`, with the columns `observed`, `lower`, `upper` and `passed`. A `FitWarning` says
        what to do about each kind that fails. The fit's seed fixes the simulations.
        """
        self._warn(self._goodness.problems)
        return self._goodness.table.copy()

    def plot_goodness(self) -> "Axes":
        """The checks of `goodness_of_fit`, with a panel for each kind. It gives the first panel's `Axes`."""
        from remcompanion.analysis.plots import plot_goodness

        return plot_goodness(self._goodness)

    def hit_rates(
        self, *, holdout: float | None = None, tops: Sequence[float] = TOPS, ties: str = "random", **rule: Any
    ) -> pd.DataFrame:
        """A DataFrame of [predictive scores](api.md#hit-rates), for the full and the sparse model.

        A hit rate is the share of events whose candidate was in the top q% of rates, for each q in `tops`.
        With `holdout`, two more rows score that share of the last events, by a model that is set up, fitted and
        selected again without them. It takes the arguments of `summary`.

        Where candidates have equal rates, an event counts for its chance of a hit if they come in random order.
        `ties="miss"` is the paper's rule, by which it comes last among them.
        """
        check_choice("rule for ties", ties, ("random", "miss"))
        samples = {"in sample": (self._fitted, self._fitted.likelihood)}
        if holdout is not None:
            check_share("The holdout", holdout, 0.2)
            if holdout not in self._splits:
                self._splits[holdout] = split(
                    self._offered, self._prune, self._fitted, holdout, self._progress
                )
            samples["held out"] = self._splits[holdout]
        chosen = self._rule(**rule)
        scores = {
            sample: predictive_scores(self._selected(fitted, *chosen), scored, tops, ties == "miss")
            for sample, (fitted, scored) in samples.items()
        }
        return pd.concat(scores, names=["sample", "model"])

    def log_score(
        self, test: EventData, coefficients: Mapping[str, float] | pd.Series | None = None
    ) -> float:
        """The log-likelihood per event of other events, on the whole risk set. Higher is better.

        For the events that follow the fit's own, read the whole history with `start` just after the last of those.
        They must be read as the same kind of data as the fit's.
        `coefficients`, by term, replace the fit's estimates, and a term that they leave out counts as 0.
        """
        beta = self.summary()["estimate"]
        if coefficients is not None:
            given = self._by_name(coefficients)
            for name in given:
                check_choice("term", name, beta.index)
            beta = pd.Series(given, dtype=float).reindex(beta.index, fill_value=0.0)
        return log_score(self._design_on(test), beta.to_numpy(copy=True))

    def compare(
        self,
        models: Sequence[str] = comparing.MODELS,
        *,
        test: EventData | None = None,
        truth: Mapping[Any, float] | None = None,
        draws: int | None = None,
    ) -> pd.DataFrame:
        """Fit the same terms to the same events by several methods. The DataFrame has a row for each model and term.

        The `models` are named as in a study, and take the fit's seed and number of chains, and `draws` for each.
        The columns are `model`, `term`, `estimate`, `se`, `lower`, `upper`, and the `p_value` or the `median`.
        A maximum likelihood value that is no estimate has no p-value. `test` adds each model's `log_score`.
        `truth`, given as for `simulate`, adds that column, with 0 for the terms that it leaves out. It may name
        terms that the model lacks, but only ones that these data allow.
        """
        scored = None if test is None else self._design_on(test)
        known = None if truth is None else self._truth(truth)
        parts = []
        for fitted in comparing.estimates(self._fitted, models, draws, self._progress):
            self._warn([] if fitted is self._fitted else fitted.problems)
            parts.append(comparing.rows(fitted, self._cutoffs.level, scored))
        rows = pd.concat(parts, ignore_index=True)
        return rows if known is None else rows.assign(truth=[known.get(term, 0.0) for term in rows["term"]])

    def normal_approximation(self) -> tuple[pd.Series, pd.DataFrame]:
        """The centre and the covariance of the normal curve that ABR puts in the likelihood's place, for `shrink`.

        They are the MLE's, or those of a [penalised start](checks.md#separation) where that is infinite.
        """
        normal = self._fitted.normal
        names = pd.Index(normal.names, name="term")
        if normal.aliased.any():
            raise InputError(
                f"These data do not identify {', '.join(names[normal.aliased])}. Leave them out."
            )
        return pd.Series(normal.estimate, names, name="estimate"), pd.DataFrame(
            normal.covariance, names, names
        )

    def correlations(self) -> pd.DataFrame:
        """Correlations between the statistics, with each dyad and time weighted by its rate under the MLE."""
        return correlations(self._fitted.mle.information, self._fitted.mle.names)

    def vif(self) -> pd.Series:
        """Each statistic's variance inflation factor, under the same weights."""
        return variance_inflation(self._fitted.mle.information, self._fitted.mle.names)

    def plot_collinearity(self) -> "Axes":
        """The correlations as a clustered map, with the variance inflation factors beside it."""
        from remcompanion.analysis.plots import plot_collinearity

        return plot_collinearity(self.correlations(), self.vif())

    def pymc_model(self) -> Any:
        """A new `pymc.Model` with this fit's prior and likelihood. Its variable `beta` holds the terms."""
        if self._how.method == "mle":
            raise InputError(
                "Maximum likelihood has no prior. Use pymc_likelihood, or the method abr or ebr."
            )
        return self._fitted.pymc_model()

    def pymc_likelihood(self, beta: Any) -> Any:
        """The exact log-likelihood of a PyTensor vector, ordered as `summary` is, for a `pymc.Potential`."""
        from pytensor.tensor import specify_shape

        from remcompanion.inference.pymc import likelihood_term

        return likelihood_term(self._fitted.likelihood, specify_shape(beta, len(self._fitted.mle.names)))

    def save(
        self,
        folder: str | os.PathLike,
        *,
        holdout: float | None = None,
        collinearity: bool = False,
        goodness: bool = False,
        pareto_k: bool = False,
    ) -> list[Path]:
        """Write the [output files](api.md#output-files), and return their paths.

        They hold the table, the forest plot, any splines' curves, the posterior and the settings.
        `holdout` adds the hit rates, and `collinearity` adds the correlations and their map.
        `goodness` adds the checks of `goodness_of_fit` and their figure. `pareto_k` computes k̂ for a large fit too.
        """
        from remcompanion.analysis import plots

        writers: dict[str, output.Writer] = {
            output.COEFFICIENTS: partial(output.write_table, self.summary()),
            output.FOREST: partial(plots.save, self.plot),
        }
        if splines_of(self._fitted):
            writers[output.CURVES] = partial(output.write_table, self.curves().set_index("spline"))
            writers[output.CURVES_PLOT] = partial(plots.save, self.plot_curves)
        if self._fitted.draws is not None:
            writers[output.POSTERIOR] = self._fitted.write_posterior
        if holdout is not None:
            writers[output.HIT_RATES] = partial(output.write_table, self.hit_rates(holdout=holdout))
        if collinearity and not self.vif().empty:
            table = self.vif().to_frame().join(self.correlations())
            writers[output.COLLINEARITY] = partial(output.write_table, table)
            writers[output.COLLINEARITY_MAP] = partial(plots.save, self.plot_collinearity)
        if goodness:
            writers[output.GOODNESS] = partial(output.write_table, self.goodness_of_fit())
            writers[output.GOODNESS_PLOT] = partial(plots.save, self.plot_goodness)
        shape = self.pareto_k if pareto_k else self._known_k
        record: dict[str, Any] = {
            "settings": self.settings | {"holdout": holdout},
            "data": output.describe(self.data),
        }
        record["pareto_k"] = shape and min(shape, _LARGEST_STORED_K)
        remarks = {"notes": [*self.data.notes, *self.notes], "warnings": self.warnings}
        return output.write_folder(
            Path(folder).expanduser(), writers, record | self.maximum_likelihood | remarks
        )

    def __repr__(self) -> str:
        parts = [
            str(replace(self.data, doubts=())),
            *self.notes,
            "",
            printing.heading(self._how, self.settings),
            "",
        ]
        parts.append(printing.table(self.summary(), self._how, *self._rule(), self.maximum_likelihood))
        if self._how.method == "abr" and (self._known_k is not None or not self._is_weighed):
            parts.append(printing.adequacy(self._known_k))
        return "\n".join(parts)

    @property
    def _known_k(self) -> float | None:
        return self._fitted.pareto_k if self._is_weighed else None

    @cached_property
    def _goodness(self) -> Goodness:
        return check_goodness(self._fitted, self.data.histories, self._progress)

    def _by_name(self, effects: object) -> dict[str, float]:
        return by_name(effects, self.terms, vocabulary_of(self.data, *self._described.values()))

    def _truth(self, truth: object) -> dict[str, float]:
        try:
            return self._by_name(truth)
        except InputError as error:
            raise InputError(
                f"The truth cannot be read. {error} Leave out any effect of something that these data lack."
            ) from None

    def _design_on(self, test: EventData) -> Likelihood:
        return comparing.design_on(test, self.data, self._fitted, self._described)

    def _warn(self, problems: list[str]) -> None:
        for problem in problems:
            if problem not in self.warnings:
                self.warnings.append(problem)
                warnings.warn(problem, FitWarning, stacklevel=3)

    def _rule(
        self,
        criterion: str | None = None,
        threshold: float | None = None,
        level: float | None = None,
        alpha: float | None = None,
    ) -> tuple[str, Cutoffs]:
        """The fit's own criterion and cut-offs, but for those that are given."""
        given = {"threshold": threshold, "level": level, "alpha": alpha}
        cutoffs = replace(
            self._cutoffs, **{name: value for name, value in given.items() if value is not None}
        )
        return self._how.checked_criterion(criterion or self._criterion), cutoffs

    def _by_each_criterion(self, table: pd.DataFrame, cutoffs: Cutoffs) -> pd.DataFrame:
        """A maximum likelihood value that is no estimate is never selected."""
        chosen = select_by_each(table, self._how.criteria, cutoffs)
        if self._how.method == "mle":
            chosen[table["note"] != ""] = False
        return chosen

    def _selected(self, fitted: Estimate, criterion: str, cutoffs: Cutoffs) -> pd.DataFrame:
        table = fitted.table(cutoffs.level, self._how.equal_tailed)
        chosen = self._by_each_criterion(table, cutoffs)[criterion] | (table.index == BASELINE)
        table.insert(table.columns.get_loc("upper") + 1, "selected", chosen)
        return with_ratios(table, fitted.ranges)
