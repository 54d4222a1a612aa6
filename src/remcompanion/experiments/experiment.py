"""A user's trial, run for each world, size and seed, and the `Experiment` that scores its results."""

import inspect
import os
import re
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from itertools import product
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from remcompanion import system
from remcompanion.analysis.selection import select_by_each
from remcompanion.errors import FitWarning, InputError, as_list, check_choice, checks_keywords, warn
from remcompanion.experiments.folder import FORMAT, Folder, Layout, Tables
from remcompanion.experiments.recipe import Recipe
from remcompanion.experiments.runner import Request, Work, checked_options, fill
from remcompanion.experiments.scores import difference, means, median_and_error, scores
from remcompanion.inference.settings import ALPHA, THRESHOLD, Cutoffs
from remcompanion.model.jit import single_threaded_blas
from remcompanion.model.simulate import AFTER_COLLAPSE
from remcompanion.model.terms import BASELINE


class TrialKey(NamedTuple):
    world: str  # as text, so that numbers and words can share a column
    events: int
    replicate: int


KEYS = list(TrialKey._fields)
EXPERIMENT = Layout("experiment", KEYS, ("estimates", "trials"), Recipe.from_manifest)
_ONE_AT_A_TIME = threading.Lock()  # warnings are caught for a whole process
# In standard errors. Another machine may take a chain along another path, so posteriors get Monte Carlo room.
_MLE_TOLERANCE, _POSTERIOR_TOLERANCE = 0.01, 1.0
_SCORE_TOLERANCE = 0.001  # as a share of the log score, or of the truth
_ALPHAS = (0.001, 0.005, 0.01, 0.05, 0.1, 0.2, 0.3, 0.5)


class Experiment:
    """An `Experiment` is the result of `run_experiment`.

    Attributes:
        estimates: A DataFrame of all that the trials returned, after `world`, `events` and `replicate`. Numbers
            have seven significant digits.
        trials: A DataFrame with a row for each trial: its `seconds`, any `error`, its `warnings`, and whether a
            history of it `collapsed`.
        runs: A list of the command, versions, time and memory of each run that made them.
        rechecked: A DataFrame of the stored trials that were done again, with the number of their `fits` and
            their largest `difference`, as a share of what is allowed.
    """

    def __init__(
        self, tables: Tables, worlds: dict[str, Any], runs: list[dict[str, Any]], rechecked: pd.DataFrame
    ) -> None:
        def as_asked(rows: pd.DataFrame) -> pd.DataFrame:
            rows = rows.sort_values("world", key=lambda text: text.map(list(worlds).index), kind="stable")
            return rows.assign(world=[worlds[text] for text in rows["world"]]).reset_index(drop=True)

        estimates, labels = tables["estimates"], _labels(tables["estimates"])
        numbers = dict.fromkeys(estimates.select_dtypes("floating"), float)
        self.estimates = as_asked(estimates.fillna(dict.fromkeys(labels, "")).astype(numbers))
        self.trials = as_asked(tables["trials"])
        self.runs, self.rechecked, self._fit = runs, as_asked(rechecked), [*KEYS, *labels]

    def selections(
        self, terms: Iterable[str] | None = None, *, threshold: float = THRESHOLD, alpha: float = ALPHA
    ) -> pd.DataFrame:
        """The `estimates` but for the baseline, once for each `criterion`, with whether it `selected` the term.

        A row with a `p_value` is judged by that, and one with a `median` by its interval, mean and median.
        """
        cutoffs, rows = Cutoffs(threshold, alpha), self.estimates[self.estimates["term"] != BASELINE]
        if terms is not None:
            terms = as_list("terms", terms)
            for term in terms:
                check_choice("term", term, rows["term"].unique())
            rows = rows[rows["term"].isin(terms)]
        bayesian = ["interval", "mean", "median"] if {"lower", "upper"} <= set(rows) else ["mean", "median"]
        parts = []
        for column, criteria in {"p_value": ["p_value"], "median": bayesian}.items():
            if column in rows:
                # By fit, as a term with no finite MLE has no p-value, and must still count as not selected.
                judged = rows[self.estimates.groupby(self._fit)[column].transform("count")[rows.index] > 0]
                chosen = select_by_each(judged.assign(mean=judged["estimate"]), criteria, cutoffs)
                parts += [judged.assign(criterion=name, selected=chosen[name]) for name in criteria]
        if not parts:
            raise InputError("The trials gave no p_value or median to select by. Use Fit.compare's columns.")
        return pd.concat(parts, ignore_index=True)

    def scores(
        self, terms: Iterable[str] | None = None, *, threshold: float = THRESHOLD, alpha: float = ALPHA
    ) -> pd.DataFrame:
        """A DataFrame with a row for each fit and `criterion`, and its `tdr`, `fdr`, `distance`, `mcc` and `log_score`.

        They are [a study's scores](study.md), over the `terms` that have a `truth`. The MCC is 0 if all terms or
        none are selected, and missing if all or none are real. The criterion `tuned` is the p-value at the best of
        eight values of α, from 0.001 to 0.5. The odd replicates choose it for the even ones, and the reverse, for each
        world and size: by the distance for that score, and by the MCC for the others.
        """
        if "truth" not in self.estimates:
            raise InputError("The trials gave no column truth to score against. Give Fit.compare the truth.")
        rows = self.selections(terms, threshold=threshold, alpha=alpha).dropna(subset="truth")
        table = self._scored(rows, "criterion")
        if len(tests := rows[rows["criterion"] == "p_value"]):
            table = pd.concat([table, self._tuned(tests)], ignore_index=True)
        if "log_score" not in rows:
            return table
        return table.merge(rows.groupby(self._fit)["log_score"].first().reset_index(), "left", self._fit)

    def summary(
        self,
        terms: Iterable[str] | None = None,
        *,
        against: Mapping[str, Any] | None = None,
        threshold: float = THRESHOLD,
        alpha: float = ALPHA,
    ) -> pd.DataFrame:
        """The `scores` over the replicates: for each `metric`, a `value` and its Monte Carlo `error`.

        The value is a mean, but for the log score, where it is a median: one wild estimate can make that infinite.
        `against`, such as `{"model": "abr_hs", "criterion": "median"}` or `{"world": 50}`, gives each score's
        difference from that of the fit which differs from it only so. Paired differences have the smaller error.
        """
        keys = [*self._fit, "criterion"]
        rows = self.scores(terms, threshold=threshold, alpha=alpha).melt(keys, None, "metric", "score")
        cell = [key for key in [*keys, "metric"] if key != "replicate"]
        if against is not None:
            rows = _minus(rows, against, cell)
        is_logged = rows["metric"] == "log_score"
        cells = [means(rows[~is_logged], cell)]
        if is_logged.any():
            logged = rows[is_logged].groupby(cell, sort=False)["score"]
            medians = [(*key, *median_and_error(values)) for key, values in logged]
            cells.append(pd.DataFrame(medians, columns=cells[0].columns))
        return pd.concat(cells).dropna(subset="value", ignore_index=True)

    def __repr__(self) -> str:
        worlds = ", ".join(map(str, self.trials["world"].unique()))
        return f"An experiment of {len(self.trials):,} trials, in the worlds {worlds}."

    def _scored(self, rows: pd.DataFrame, rule: str) -> pd.DataFrame:
        """The distance is defined just where some terms are real and some are null."""
        fits = rows.groupby([*self._fit, rule], sort=False)
        metrics = scores(rows["selected"].to_numpy(), rows["truth"].to_numpy(), fits.ngroup().to_numpy())
        table = pd.DataFrame(metrics, fits.size().index).reset_index()
        return table.assign(mcc=table["mcc"].fillna(0).where(table["distance"].notna()))

    def _tuned(self, tests: pd.DataFrame) -> pd.DataFrame:
        tried = [tests.assign(alpha=alpha, selected=tests["p_value"] < alpha) for alpha in _ALPHAS]
        sweep = self._scored(pd.concat(tried, ignore_index=True), "alpha")
        sweep["half"] = sweep["replicate"].rank(method="dense") % 2
        cell = [*(key for key in self._fit if key != "replicate"), "half"]

        def judged(loss: pd.Series) -> pd.DataFrame:
            """Where the loss is undefined, no term is real or none null, and the other mistake decides."""
            loss = loss.fillna(sweep["fdr"]).fillna(1 - sweep["tdr"])
            by_alpha = sweep.assign(loss=loss).groupby([*cell, "alpha"], sort=False, as_index=False)
            losses = by_alpha["loss"].mean()
            best = losses.loc[losses.groupby(cell, sort=False)["loss"].idxmin(), [*cell, "alpha"]]
            return sweep.merge(best.assign(half=1 - best["half"])).set_index(self._fit)

        table = judged(-sweep["mcc"]).assign(distance=judged(sweep["distance"])["distance"])
        return table.drop(columns=["alpha", "half"]).assign(criterion="tuned").reset_index()


def _minus(rows: pd.DataFrame, against: Mapping[str, Any], cell: list[str]) -> pd.DataFrame:
    if not (isinstance(against, Mapping) and against):
        raise InputError('against names a fit by its columns: {"model": "mle", "criterion": "p_value"}.')
    reference = rows
    for column, value in against.items():
        check_choice("column", column, cell[:-1])
        if not (reference[column] == value).any():
            found = ", ".join(map(str, reference[column].unique()))
            raise InputError(f"No fit to compare against has {column} {value!r}. Choose from: {found}.")
        reference = reference[reference[column] == value]
    shared = [key for key in [*cell, "replicate"] if key not in against]
    paired = rows.merge(reference[[*shared, "score"]], on=shared, suffixes=("", "_against"))
    is_same = paired["score"] == paired["score_against"]  # two infinite scores are level
    return paired.assign(score=(paired["score"] - paired["score_against"]).mask(is_same, 0))


@checks_keywords()
def run_experiment(
    trial: Callable[[Any, int, int], pd.DataFrame],
    worlds: Iterable[str | float],
    events: int | str | Iterable[int] = (200, 1600),
    replicates: int | str | Iterable[int] = "1-50",
    *,
    output: str | os.PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    recheck: bool | Iterable[str | float] = True,
) -> Experiment:
    """Run a [simulation of your own design](experiments.md): a trial for each world, size and seed.

    As with `run_study`, what is stored is read, and a stopped run goes on from where it was. A `FitWarning` says
    when a trial fails, or when a simulated history collapses.

    Args:
        trial: A function of the world, the number of events and the seed. It returns a DataFrame with the columns
            `model`, `term` and `estimate`, and usually the others of `Fit.compare`.
        worlds: Words or numbers, which the trial gives a meaning.
        events: The sizes.
        replicates: The seeds: `range(1, 21)` or `"1-20"`.
        output: A folder to fill, and to keep. Without one, the book's stored experiments are read, and what they
            lack goes to your [cache](command-line.md#environment-variables).
        jobs: As for `run_study`.
        scheduler: The address of a Dask scheduler, in place of `jobs`.
        recheck: Do the smallest stored trial of each world again, and raise an `InputError` if it differs. A list
            names the worlds to check.
    """
    try:
        inspect.signature(trial).bind("world", 200, 1)
    except (TypeError, ValueError):
        raise InputError("The trial must be a function of three arguments: world, events and seed.") from None
    named = _by_text(worlds)
    to_check = [] if recheck is False else list(named if recheck is True else _by_text(recheck))
    for world in to_check:
        check_choice("world", world, named)
    asked = {"events": events, "replicates": replicates, "jobs": jobs, "scheduler": scheduler}
    options = checked_options(asked)
    grid = product(options["replicates"], named, options["events"])
    plan = [TrialKey(world, size, number) for number, world, size in grid]
    given = ", ".join(f"{name}={value!r}" for name, value in options.items())
    call = f"rc.run_experiment({getattr(trial, '__name__', 'trial')}, {list(named.values())}, {given})"
    work = Trials(trial, named, to_check)
    request = Request(os.environ.get(system.COMMAND) or call, options.get("jobs"), scheduler)
    tables, runs = fill(work, plan, output or None, request)
    trials = tables["trials"]
    trials["collapsed"] = trials["warnings"].str.contains(AFTER_COLLAPSE, regex=False)
    _report(trials)
    return Experiment(tables, named, runs, work.recheck(tables) if work.rechecked is None else work.rechecked)


def _by_text(worlds: Any) -> dict[str, Any]:
    listed = [worlds] if isinstance(worlds, str | Real) else list(worlds)
    if wrong := [world for world in listed if not isinstance(world, str | Real)]:
        raise InputError(f"A world is a word or a number, not {wrong[0]!r}. Let the trial look up the rest.")
    return {
        each if isinstance(each, str) else f"{float(each):.15g}": each for each in as_list("worlds", listed)
    }


def _report(trials: pd.DataFrame) -> None:
    failures = trials[trials["error"] != ""]
    if len(failures) == len(trials):
        raise InputError(f"Every trial failed. The first error: {failures['error'].iloc[0]}")
    for rows, what, then in (
        (failures, "failed", "The scores leave them out. The column error of Experiment.trials says why."),
        (trials[trials["collapsed"]], "had a history that collapses", AFTER_COLLAPSE),
    ):
        if len(rows):
            worlds = ", ".join(rows["world"].unique())
            message = f"Of {len(trials):,} trials, {len(rows):,} {what}, in the worlds {worlds}. {then}"
            warn(message)


class Trials(Work):
    layout = EXPERIMENT
    keeps_failures = False  # the next run tries again: the cause may have been a missing file

    def __init__(self, trial: Callable[..., Any], worlds: dict[str, Any], to_check: list[str]) -> None:
        self.trial, self.settings, self.worlds, self.to_check = trial, Recipe.of(trial), worlds, to_check
        self.old_names: set[str] | None = None  # the terms in a folder that was begun in format 1
        self.rechecked: pd.DataFrame | None = None

    def __call__(self, unit: list[TrialKey]) -> Tables:
        """Data that a trial cannot use are recorded as its error. Any other exception is a fault in its code."""
        (key,) = unit
        with _ONE_AT_A_TIME, single_threaded_blas(), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FitWarning)
            started, rows, error = time.perf_counter(), pd.DataFrame(), ""
            try:
                rows = self.trial(self.worlds[key.world], key.events, key.replicate)
            except (ArithmeticError, ValueError) as problem:
                error = str(problem) or type(problem).__name__
        said = dict.fromkeys(str(each.message) for each in caught if each.category is FitWarning)
        record = {"seconds": time.perf_counter() - started, "error": error, "warnings": "\n".join(said)}
        rows = rows if error else _checked(rows)
        if self.old_names is not None and not error:
            rows["term"] = [term if term in self.old_names else _without_raw(term) for term in rows["term"]]
        estimates = pd.concat([pd.DataFrame(key._asdict(), rows.index), rows], axis=1)
        return {"estimates": estimates, "trials": pd.DataFrame([key._asdict() | record])}

    def resume(self, folder: Folder, stored: Tables) -> None:
        """New trials must not join stale ones. A folder of format 1 takes the whole recipe, and keeps its names."""
        manifest = folder.manifest
        if manifest.get("begun_in", manifest["format"]) == 1:
            self.old_names = set(folder.read()["estimates"].get("term", ()))
        self.rechecked = self.recheck(stored)
        if manifest["format"] == 1:
            manifest |= {"format": FORMAT, "settings": self.settings.to_json(), "begun_in": 1}
            folder.write_manifest(manifest)

    def recheck(self, stored: Tables) -> pd.DataFrame:
        """Do the smallest stored trial of each world again, as a recipe cannot see a change in a library."""
        smallest = {key[0]: TrialKey(*key) for key in sorted(EXPERIMENT.held(stored), reverse=True)}
        rows = []
        for key in (smallest[world] for world in self.to_check if world in smallest):
            old, fresh = EXPERIMENT.only(stored, [key])["estimates"], self([key])
            if error := fresh["trials"]["error"].item():
                raise InputError(f"A stored trial now fails: {error}")
            labels = [name for name in _labels(old) if old[name].notna().any()]
            gap = difference(old, fresh["estimates"], [*labels, "term"], _allowed(old))
            if not gap <= 1:
                raise InputError(
                    f"The stored trial of world {key.world}, {key.events} events and replicate {key.replicate} "
                    "differs from what the code gives now. If the trial draws random numbers, take them from its "
                    "seed. If the library or a data file has changed, run the experiment into a new output folder."
                )
            rows.append((*key, len(old[labels].drop_duplicates()), gap))
        return pd.DataFrame(rows, columns=[*KEYS, "fits", "difference"])


def _allowed(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """Only the MLE's log score is judged, as a posterior's can be far out by chance."""
    sizes = rows.reindex(columns=["estimate", "se", "truth", "log_score"]).astype(float).abs()
    is_mle, without_se = rows["model"] == "mle", _MLE_TOLERANCE * np.fmax(sizes["estimate"], 0.01)
    by_se = sizes["se"] * np.where(is_mle, _MLE_TOLERANCE, _POSTERIOR_TOLERANCE)
    shares = _SCORE_TOLERANCE * sizes.fillna(0)
    allowed = {
        "estimate": by_se.fillna(without_se),
        "truth": shares["truth"],
        "log_score": shares["log_score"].where(is_mle),
    }
    return {column: limit + 1e-6 for column, limit in allowed.items() if column in rows}


def _labels(estimates: pd.DataFrame) -> list[str]:
    """The columns of text that tell the fits of one trial apart."""
    return [name for name in estimates.select_dtypes(exclude="number") if name not in (*KEYS, "term")]


def _without_raw(term: str) -> str:
    """As format 1 named it. Only a spline showed the scaling of its term."""
    return re.sub(r"(spline\(.*?\)\[\d+\])|:raw\b", r"\1", term)


def _checked(rows: Any) -> pd.DataFrame:
    if not (isinstance(rows, pd.DataFrame) and len(rows) and {"model", "term", "estimate"} <= set(rows)):
        raise InputError(
            "A trial must return a DataFrame with rows, and with the columns model, term and estimate, as "
            "Fit.compare does."
        )
    if taken := [name for name in KEYS if name in rows]:
        raise InputError(f"The trial's column {taken[0]!r} has the name of one that we add. Rename it.")
    rows = rows.reset_index(drop=True).rename(columns=str).infer_objects()
    numbers = list(rows.select_dtypes(["number", "bool"]))
    with np.errstate(over="ignore"):
        rows = rows.astype({name: np.float32 if name in numbers else "str" for name in rows})
    rows = rows.fillna(dict.fromkeys(_labels(rows), ""))
    if rows.duplicated([*_labels(rows), "term"]).any():
        raise InputError(
            "The trial gave one term twice for the same model. Add a column of text that tells its fits apart."
        )
    return rows
