"""A fitted model, and what a user can ask of it."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from remcompanion.analysis import (
    checks,
    comparison,
    description,
    forecast,
    histories,
    output,
    prediction,
    selection,
)
from remcompanion.analysis.baseline import Baseline
from remcompanion.analysis.defaults import Specification
from remcompanion.analysis.estimate import Estimate
from remcompanion.analysis.memory import FIT
from remcompanion.analysis.mixed import MixedEstimate
from remcompanion.analysis.prediction import TOPS
from remcompanion.analysis.selection import Rule
from remcompanion.data.history import EventData
from remcompanion.errors import InputError, as_list, check_choice, check_share, checks_keywords, warn, worded
from remcompanion.inference import abr
from remcompanion.inference.collinearity import correlations, variance_inflation
from remcompanion.inference.priors import ESTIMATORS
from remcompanion.inference.settings import SEED
from remcompanion.model.formula import as_formula, by_name
from remcompanion.model.likelihood import Likelihood
from remcompanion.model.terms import BASELINE, SPLINE

if TYPE_CHECKING:  # These are slow to import, so each method loads what it needs.
    from arviz import InferenceData
    from matplotlib.axes import Axes


@checks_keywords()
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
        specification: Specification,
        fitted: Estimate,
        rule: Rule,
        notes: list[str],
        doubts: list[str],
        baseline: Baseline | None,
    ) -> None:
        terms = fitted.likelihood.terms
        self.data, self.notes = specification.data, list(map(worded, notes))
        self.terms = as_formula(
            term for term in (*terms, *specification.model.random) if term.statistic != BASELINE
        )
        self.warnings: list[str] = []
        self._specification, self._fitted, self._rule = specification, fitted, rule
        self._splines = {term.family: term for term in terms if term.statistic == SPLINE}
        self._baseline = baseline
        self._held_out: dict[float, tuple[Estimate, Likelihood]] = {}
        problems = [*doubts, *checks.doubts(self.data, fitted), *fitted.problems]
        problems += abr.k_problems(fitted.quick_k, fitted.how.shrinkage)
        self._warn([*problems, *checks.scale_problems(self.summary(), terms, rule)])

    @property
    def posterior(self) -> "InferenceData":
        """The draws as ArviZ `InferenceData`: the variable `beta`, by `chain`, `draw` and `term`."""
        if self._fitted.draws is None:
            raise InputError("Maximum likelihood has no posterior. Fit with the method abr or ebr.")
        return self._fitted.posterior

    @property
    def pareto_k(self) -> float | None:
        """For ABR, [how far its approximation can be trusted](checks.md#is-abr-adequate): above 0.7, use EBR.

        It is `None` for the other methods, and for fewer than 100 draws in all.
        """
        return self._fitted.quick_k

    @property
    def half_life(self) -> pd.Series | None:
        """With `half_life="fit"`, a Series of its `estimate`, `lower` and `upper`, in the time unit. Else `None`."""
        return None if (profile := self._fitted.mle.half_life) is None else profile.summary(self._rule.level)

    @property
    def maximum_likelihood(self) -> dict[str, float]:
        """A dict of `log_likelihood`, `aic` and `bic`, at the maximum likelihood estimate, whatever the method."""
        mle = self._fitted.maximum
        return {"log_likelihood": float(mle.log_likelihood), "aic": float(mle.aic), "bic": float(mle.bic)}

    @property
    def settings(self) -> dict[str, Any]:
        """A dict of the arguments used, with the defaults filled in.

        `rc.fit(model.data, **model.settings)` repeats the fit.
        """
        asked, how, draws = self._specification, self._fitted.how, self._fitted.draws
        used: dict[str, Any] = {"terms": list(self.terms), "model": asked.orientation}
        used |= {"half_life": FIT if asked.fits_half_life else asked.half_life, "window": asked.window}
        used |= {"ordinal": asked.model.ordinal}
        used |= asdict(how)
        del used["actor_oriented"], used["has_random"]
        if draws is None:
            used |= dict.fromkeys(["prior", "sampler", "draws", "warmup", "chains"])
            used["seed"] = how.seed if how.is_sampled else None
        else:
            used |= {"draws": draws.shape[1], "warmup": how.length.warmup}
        return used | {
            name: getattr(self._rule, name) for name in ("criterion", "threshold", "alpha", "level")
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
        rule = self._rule_with(criterion=criterion, threshold=threshold, level=level, alpha=alpha)
        table, selected = _select(self._fitted, rule)
        table = self._baseline.above(table, rule.level) if self._baseline else table
        is_selected = selected[rule.criterion].reindex(table.index, fill_value=True) | (
            table.index == BASELINE
        )
        table.insert(table.columns.get_loc("upper") + 1, "selected", is_selected)
        return selection.with_ratios(table, self._fitted.likelihood)

    def selections(
        self, *, threshold: float | None = None, level: float | None = None, alpha: float | None = None
    ) -> pd.DataFrame:
        """Whether each term but the baseline is selected, with a column for each criterion of this method."""
        _, selected = _select(self._fitted, self._rule_with(threshold=threshold, level=level, alpha=alpha))
        return selected.drop(BASELINE, errors="ignore")

    @checks_keywords(summary)
    def plot(
        self, *, ax: "Axes | None" = None, truth: Mapping[str, float] | None = None, **rule: Any
    ) -> "Axes":
        """A forest plot of the terms, as matplotlib `Axes`. It takes the arguments of `summary`.

        For simulated events, `truth` marks the true effects, given as for `simulate`. With the `ax` of another
        fit's plot, the two share a row for each term. For chosen terms, labels or rate ratios, use `Table.plot`.
        """
        from remcompanion.analysis import plots

        how, known = self._fitted.how, self._truth(truth)
        return plots.forest(self.summary(**rule), how, self._rule_with(**rule), ax, known)

    def variance_components(self, *, level: float | None = None) -> pd.DataFrame:
        """A DataFrame with a row for each [random term](random-effects.md): `group`, `term`, `sd`, `lower`, `upper`.

        The term of a random intercept is `intercept`. A Bayesian fit gives the posterior median.
        """
        return self._mixed.variance_components(self._rule_with(level=level).level)

    def random_effects(self, *, level: float | None = None) -> pd.DataFrame:
        """A DataFrame of the effects themselves: `group`, `term`, `level`, `estimate`, `lower` and `upper`.

        Its column `level` names an actor, a history, or two actors, as in `Ann to Bob` or `Ann and Bob`.
        """
        return self._mixed.random_effects(self._rule_with(level=level).level)

    def plot_random_effects(self, *, level: float | None = None) -> "Axes":
        """The `random_effects` in order of size, with a panel for each random term. It gives the first one's `Axes`."""
        from remcompanion.analysis import plots

        interval = self._fitted.how.describe_interval(self._rule_with(level=level).level)
        return plots.random_effects(self.random_effects(level=level), self.variance_components(), interval)

    def curves(self, *, level: float | None = None) -> pd.DataFrame:
        """A DataFrame of each [spline's](terms.md#splines) effect on the log rate, from its first knot to its last.

        The columns are `spline`, `value`, `estimate`, `lower`, `upper` and `knot`. Each interval holds for its
        own value.
        """
        if not self._splines:
            raise InputError("This model has no spline. Add a term such as spline(inertia, df=4).")
        level = self._rule_with(level=level).level
        curves = [prediction.curve(self._fitted, spline, level) for spline in self._splines.values()]
        return pd.concat(curves, ignore_index=True)

    def plot_curves(self, *, level: float | None = None) -> "Axes":
        """The `curves`, with a panel for each spline. It gives the first panel's `Axes`."""
        from remcompanion.analysis import plots

        return plots.curves(self.curves(level=level), self._splines, level or self._rule.level)

    def plot_half_life(self) -> "Axes":
        """The profile likelihood of a half-life that was estimated, as matplotlib `Axes`."""
        from remcompanion.analysis import plots

        if (profile := self._fitted.mle.half_life) is None:
            raise InputError('The half-life was not estimated. Fit with half_life="fit".')
        return plots.half_life(profile, self._rule.level, self.data.time_unit)

    def predict(
        self, sender: Any = None, *, history: Any = None, size: int | None = None, level: float | None = None
    ) -> pd.DataFrame:
        """A DataFrame of each candidate's `probability` of [being the next event](reporting.md#who-is-next).

        It has `sender`, `receiver`, `lower` and `upper` too, and the likeliest candidate comes first.

        Args:
            sender: Given that this actor sends the event, or takes part in an undirected one.
            history: Which one goes on, where there are several.
            size: The number of a hyperevent's receivers or participants. By default, 1 or 2.
            level: That of the intervals, if not the fit's.
        """
        level = self._rule_with(level=level).level
        return forecast.predict(self._specification.model, self._fitted, level, sender, history, size)

    def simulate(
        self, n_events: int = 1000, effects: Mapping[Any, Any] | None = None, *, seed: int = SEED
    ) -> pd.DataFrame:
        """[The next events](reporting.md#what-if), as a DataFrame that continues `data.events`.

        `effects` changes some of the fit's coefficients, as in `{"same_team": 0.4}`. The others stay as fitted.
        """
        changed = by_name({} if effects is None else effects, self.terms, self._specification.vocabulary)
        return histories.continued(self._specification, self._fitted, changed, n_events, seed)

    def describe(self) -> str:
        """A [methods paragraph](reporting.md#the-methods-paragraph), followed by the references that it cites."""
        return description.describe(self._specification, self._fitted, self._rule)

    def goodness_of_fit(self) -> pd.DataFrame:
        """A DataFrame of [checks on the waits, on drift and on the network](checks.md#does-the-model-fit).

        It is indexed by `check`, with the columns `observed`, `lower`, `upper` and `passed`. A `FitWarning` says
        what to do about each kind that fails. The fit's seed fixes the simulations.
        """
        self._warn(check.problem for check in self._goodness.values() if not check.table["passed"].all())
        return pd.concat(check.table for check in self._goodness.values()).rename_axis("check")

    def plot_goodness(self) -> "Axes":
        """The checks of `goodness_of_fit`, with a panel for each kind. It gives the first panel's `Axes`."""
        from remcompanion.analysis import plots

        return plots.goodness(self._goodness)

    @checks_keywords(summary)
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
        chosen, samples = self._rule_with(**rule), {"in sample": (self._fitted, self._fitted.likelihood)}
        if holdout is not None:
            samples["held out"] = self._without(holdout)
        scores = {}
        for sample, (fitted, scored) in samples.items():
            table, selected = _select(fitted, chosen)
            sparse = selection.sparse_coefficients(table["estimate"], selected[chosen.criterion])
            scored, betas = fitted.given_effects(scored, [table["estimate"], sparse])
            vectors = {"full": betas[0], "sparse": betas[1]}
            rates = prediction.hit_counts(scored, vectors, tops, ties == "miss") / scored.n_events
            rates["log_score"] = [prediction.log_score(scored, beta) for beta in betas]
            scores[sample] = rates.assign(events=scored.n_events)
        return pd.concat(scores, names=["sample", "model"])

    def log_score(
        self, test: EventData, coefficients: Mapping[str, float] | pd.Series | None = None
    ) -> float:
        """The log-likelihood per event of other events, on the whole risk set. Higher is better.

        For the events that follow the fit's own, read the whole history with `start` just after the last of those.
        They must be read as the same kind of data as the fit's.
        `coefficients`, by term, replace the fit's estimates, and a term that they leave out counts as 0.
        """
        beta = self._fitted.table(self._rule.level)["estimate"]
        if coefficients is not None:
            given = by_name(coefficients, self.terms, self._specification.vocabulary)
            for name in given:
                check_choice("term", name, beta.index)
            beta = pd.Series(given, dtype=float).reindex(beta.index, fill_value=0.0)
        scored = prediction.likelihood_of(test, self._specification, self._fitted.likelihood)
        return prediction.log_score(*self._fitted.given_effects(scored, beta))

    def compare(
        self,
        models: "Fit | Sequence[str]" = ("mle", "abr_hs", "abr_ridge"),
        *,
        holdout: float = 0.2,
        test: EventData | None = None,
        truth: Mapping[Any, float] | None = None,
        draws: int | None = None,
    ) -> pd.DataFrame:
        """Compare this fit with another `Fit`, or with the same terms under other methods.

        **With a `Fit`,** the DataFrame has [two tests](reporting.md#which-model-is-better), and a `difference` above
        0 favours this one. Both are fitted again without the last `holdout` of the events, unless there is a `test`.

        **With names,** it fits the same terms to the same events by each, and has a row for each model and term.
        The `models` are named as in a study, and take the fit's seed and number of chains, and `draws` for each.
        The columns are `model`, `term`, `estimate`, `se`, `lower`, `upper`, and the `p_value` or the `median`.
        A scaled prior, as in `abr_scaled_spike_slab`, adds `probability`.
        A maximum likelihood value that is no estimate has no p-value. `test` adds each model's `log_score`.
        `truth`, given as for `simulate`, adds that column, with 0 for the terms that it leaves out. It may name
        terms that the model lacks, but only ones that these data allow.
        """
        if isinstance(models, Fit):
            return self._against(models, holdout, test)
        own, known, estimators = self._fitted, self._truth(truth), as_list("models", models)
        scored = None if test is None else prediction.likelihood_of(test, self._specification, own.likelihood)
        for estimator in estimators:
            if isinstance(estimator, Fit):
                raise InputError("Compare two fits at a time, as in a.compare(b). For more, use rc.table.")
            check_choice("model", estimator, ESTIMATORS)
        columns, parts = ["estimate", "se", "lower", "upper", "p_value", "median"], {}
        columns += ["probability"] * any("scaled" in estimator for estimator in estimators)
        for estimator in estimators:
            fitted = _estimated_by(estimator, own, draws)
            self._warn(fitted.problems)
            table = fitted.table(self._rule.level)
            part = parts[estimator] = table.reindex(columns=columns)
            part["p_value"] = part["p_value"].where(table["note"] == "")
            if scored is not None:
                part["log_score"] = prediction.log_score(*fitted.given_effects(scored, table["estimate"]))
        rows = pd.concat(parts, names=["model"]).reset_index()
        return rows if known is None else rows.assign(truth=[known.get(term, 0.0) for term in rows["term"]])

    def normal_approximation(self) -> tuple[pd.Series, pd.DataFrame]:
        """The centre and the covariance of the normal curve that ABR puts in the likelihood's place, for `shrink`.

        They are the MLE's, or those of a [penalised start](checks.md#separation) where that is infinite.
        """
        normal = self._fitted.normal
        names = pd.Index(normal.names, name="term")
        if aliased := ", ".join(names[normal.aliased]):
            raise InputError(f"These data do not identify {aliased}. Leave them out.")
        centre = pd.Series(normal.estimate, names, name="estimate")
        return centre, pd.DataFrame(normal.covariance, names, names)

    def correlations(self) -> pd.DataFrame:
        """Correlations between the statistics, with each dyad and time weighted by its rate under the MLE."""
        return correlations(self._fitted.mle.information, self._fitted.mle.names)

    def vif(self) -> pd.Series:
        """Each statistic's variance inflation factor, under the same weights."""
        return variance_inflation(self._fitted.mle.information, self._fitted.mle.names)

    def plot_collinearity(self) -> "Axes":
        """The correlations as a clustered map, with the variance inflation factors beside it."""
        from remcompanion.analysis import plots

        return plots.collinearity(self.correlations(), self.vif())

    def pymc_model(self) -> Any:
        """A new `pymc.Model` with this fit's prior and likelihood. Its variable `beta` holds the terms."""
        if self._fitted.draws is None:
            raise InputError("The MLE has no prior. Use pymc_likelihood, or the method abr or ebr.")
        return self._fitted.pymc_model()

    def pymc_likelihood(self, beta: Any) -> Any:
        """The exact log-likelihood of a PyTensor vector, ordered as `summary` is, for a `pymc.Potential`."""
        from pytensor.tensor import specify_shape

        from remcompanion.inference.pymc import likelihood_term

        if isinstance(self._fitted, MixedEstimate):
            self._fitted.pymc_model()  # which refuses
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

        They hold the table, the forest plot, any splines' curves and random effects, the posterior and the settings.

        Args:
            folder: An earlier fit's files there are replaced, and no others.
            holdout: Add the hit rates, with this share of the last events held out, such as `0.2`.
            collinearity: Add the correlations and their map.
            goodness: Add the checks of the waits, of drift and of simulated networks, and their figure.
            pareto_k: Record Pareto's k̂ from 1,000 draws in a large fit too, where 200 may have passed ABR.
        """
        files: dict[str, Any] = {"coefficients.csv": self.summary(), "forest.png": self.plot}
        if self._splines:
            files |= {"curves.csv": self.curves().set_index("spline"), "curves.png": self.plot_curves}
        if self._specification.model.random:
            files["variance_components.csv"] = self.variance_components().set_index("group")
            files["random_effects.csv"] = self.random_effects().set_index("group")
            files["random_effects.png"] = self.plot_random_effects
        if profile := self._fitted.mle.half_life:
            files |= {"half_life.csv": profile.table(), "half_life.png": self.plot_half_life}
        if self._fitted.draws is not None:
            files["posterior.nc"] = self._fitted.write_posterior
        if holdout is not None:
            files["hit_rates.csv"] = self.hit_rates(holdout=holdout)
        if collinearity and not self.vif().empty:
            files["collinearity.csv"] = self.vif().to_frame().join(self.correlations())
            files["collinearity.png"] = self.plot_collinearity
        if goodness:
            files |= {"goodness.csv": self.goodness_of_fit(), "goodness.png": self.plot_goodness}
        shape = self._fitted.pareto_k if pareto_k else self.pareto_k
        self._warn(abr.k_problems(shape, self._fitted.how.shrinkage))
        record = self._report(holdout).record | {
            "pareto_k": shape and min(shape, 1000.0),  # JSON has no infinity
            "notes": [*self.data.notes, *self.notes],
            "warnings": self.warnings,
        }
        return output.write_folder(Path(folder).expanduser(), files, record)

    def __repr__(self) -> str:
        how, (first, *reading) = self._fitted.how, str(replace(self.data, doubts=())).splitlines()
        first = first.replace(self.data.source, Path(self.data.source).name, 1)
        lines = [first, output.heading(how, self._specification), ""]
        lines += output.table(self.summary(), how, self._rule)
        if self._specification.model.random:
            lines += output.components(self.variance_components())
        if self.half_life is not None:
            lines += output.half_life(self.half_life, self.data.time_unit)
        if how.method == "mle":
            lines.append(output.AT_MAXIMUM.format(**self.maximum_likelihood))
        return output.wrapped("\n".join([*lines, "", *self.notes, *reading]))

    def _report(self, holdout: float | None = None) -> output.Report:
        record: dict = {"settings": self.settings | {"holdout": holdout}, "data": output.describe(self.data)}
        record |= dict.fromkeys(["log_likelihood", "aic", "bic"])
        record |= self.maximum_likelihood if self._fitted.is_maximum_at_hand else {}
        if (found := self.half_life) is not None:  # JSON has no infinity
            record["half_life"] = dict(found) | ({"upper": None} if found["upper"] == inf else {})
        components = self.variance_components() if self._specification.model.random else pd.DataFrame()
        return output.Report(self.summary(), components, record)

    def _without(self, holdout: float) -> tuple[Estimate, Likelihood]:
        check_share("The holdout", holdout, 0.2)
        if holdout not in self._held_out:
            self._held_out[holdout] = prediction.hold_out(self._specification, self._fitted, holdout)
        fitted, scored = self._held_out[holdout]
        self._warn(f"Without the held-out events: {problem}" for problem in fitted.problems)
        return fitted, scored

    def _against(self, other: "Fit", holdout: float, test: EventData | None) -> pd.DataFrame:
        both, unseen = [(each._specification, each._fitted) for each in (self, other)], []
        comparison.refuse_unlike(*both)
        for each, (asked, fitted) in zip((self, other), both, strict=True):
            if test is None:
                fitted, scored = each._without(holdout)
            else:
                scored = prediction.likelihood_of(test, asked, fitted.likelihood)
            unseen.append(fitted.given_effects(scored, fitted.table(0.5)["estimate"]))
        return comparison.table(comparison.likelihood_ratio(*both), comparison.paired_score(*unseen))

    @property
    def _mixed(self) -> MixedEstimate:
        if not isinstance(self._fitted, MixedEstimate):
            raise InputError("This model has no random effects. Add a term such as (1|sender).")
        return self._fitted

    @cached_property
    def _goodness(self) -> dict[str, checks.Check]:
        return checks.check_goodness(self._fitted, self.data.histories)

    def _truth(self, truth: object) -> dict[str, float] | None:
        try:
            return None if truth is None else by_name(truth, self.terms, self._specification.vocabulary)
        except InputError as error:
            raise InputError(
                f"The truth cannot be read. {error} Leave out any effect of something that these data lack."
            ) from None

    def _warn(self, problems: Iterable[str]) -> None:
        for problem in map(worded, problems):
            if problem not in self.warnings:
                self.warnings.append(problem)
                warn(problem)

    def _rule_with(self, criterion: str | None = None, **cutoffs: Any) -> Rule:
        """The fit's own, but for what is given."""
        is_unit_free = self._rule.criterion == "probability"  # which a threshold would not touch
        own = "median" if is_unit_free and cutoffs.get("threshold") is not None else self._rule.criterion
        criterion = self._fitted.how.checked_criterion(criterion or own)
        given = {name: value for name, value in cutoffs.items() if value is not None}
        return replace(self._rule, criterion=criterion, **given)


def _select(fitted: Estimate, rule: Rule) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table of estimates, and what each criterion of the method selects. It never selects what is no estimate."""
    table = fitted.table(rule.level)
    selected = selection.select_by_each(table, fitted.how.criteria, rule)
    selected[~selection.is_estimate(table)] = False
    return table, selected


def _estimated_by(estimator: str, own: Estimate, draws: int | None) -> Estimate:
    if estimator == own.how.estimator and (draws is None or own.draws is None):
        return own
    method, prior = ESTIMATORS[estimator]
    return own.by(replace(own.how, method=method, prior=prior, sampler="fast", draws=draws, warmup=None))
