"""Doing a trial, and keeping what it gave.

Doing a few stored trials again, so that a change in the library cannot leave them stale unnoticed.

An experiment's results, and their scores.

From a user's trial to an `Experiment`.
"""

import inspect
import os
import re
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from remcompanion import options as kinds
from remcompanion import system as provenance
from remcompanion.analysis.selection import select
from remcompanion.analysis.settings import ALPHA, THRESHOLD, Cutoffs
from remcompanion.errors import FitWarning, InputError, check_choice
from remcompanion.experiments.folder import Folder, Keyed
from remcompanion.experiments.recipe import Recipe
from remcompanion.experiments.runner import choose_workers
from remcompanion.experiments.scores import from_counts, median_and_error
from remcompanion.model.fast.simulate import AFTER_COLLAPSE
from remcompanion.model.jit import single_threaded_blas
from remcompanion.model.terms import BASELINE
from remcompanion.study import study as library
from remcompanion.study.study import checked_options, fill

KEYS = ["world", "events", "replicate"]
_ONE_AT_A_TIME = threading.Lock()  # warnings are caught for a whole process


class TrialKey(NamedTuple):
    world: str  # as text, so that numbers and words can share a column
    events: int
    replicate: int


@dataclass(frozen=True, eq=False)
class Outcomes(Keyed):
    TABLES, KEYS = ("estimates", "trials"), KEYS

    estimates: pd.DataFrame
    trials: pd.DataFrame


def combine(parts: Iterable[Outcomes]) -> Outcomes:
    """Parts that share no trial, as one, in an order that does not depend on theirs."""
    parts = list(parts)
    return Outcomes(*(_stacked([getattr(part, name) for part in parts]) for name in Outcomes.TABLES))


def _stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    if not (filled := [table for table in tables if len(table)]):
        return pd.DataFrame(columns=[*KEYS, "error"])
    return pd.concat(filled).sort_values(KEYS, kind="stable", ignore_index=True)


def labels_of(estimates: pd.DataFrame) -> list[str]:
    """The columns of text that tell the fits of one trial apart."""
    return [name for name in estimates.select_dtypes(exclude="number") if name not in (*KEYS, "term")]


@dataclass
class Trials:
    """An experiment's `Work`."""

    trial: Callable[[Any, int, int], pd.DataFrame]
    worlds: dict[str, Any]  # by their text
    noun: str = "trials"
    old_names: frozenset[str] | None = None  # the terms in a folder that was begun in format 1

    def __call__(self, key: TrialKey) -> Outcomes:
        """Data that a trial cannot use are recorded as its error. Any other exception is a fault in its code."""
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
        return Outcomes(estimates, pd.DataFrame([key._asdict() | record]))

    def size(self, key: TrialKey) -> int:
        return 1

    def weight(self, key: TrialKey) -> float:
        return key.events

    def forecast(self, keys: Sequence[TrialKey], workers: int) -> str:
        return "If this is stopped, the same call goes on from there."

    def check_memory(self, keys: Sequence[TrialKey]) -> None:
        """Each fit of a trial checks its own."""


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
        raise InputError(
            f"The trial's column {taken[0]!r} has the name of one that is added to it. Rename it."
        )
    rows = rows.reset_index(drop=True).rename(columns=str).infer_objects()
    numbers = list(rows.select_dtypes(["number", "bool"]))
    with np.errstate(over="ignore"):
        rows = rows.astype({name: np.float32 if name in numbers else "str" for name in rows})
    rows = rows.fillna(dict.fromkeys(labels_of(rows), ""))
    if rows.duplicated([*labels_of(rows), "term"]).any():
        raise InputError(
            "The trial gave one term twice for the same model. Add a column of text that tells its fits apart."
        )
    return rows


class ExperimentFolder(Folder[Recipe, Outcomes]):
    """A failed trial is not stored, so the next run tries it again: its cause may have been a missing file."""

    KIND, MAKER, FORMAT, TABLES = "experiment", "run_experiment", 2, Outcomes.TABLES

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.failed: list[Outcomes] = []

    def add(self, unit: Outcomes) -> None:
        if len(unit.failures):
            self.failed.append(unit)
        else:
            super().add(unit)

    @property
    def was_begun_in_format_1(self) -> bool:
        """Then its terms' names lack `:raw`, and so must those of trials that join it."""
        manifest = self._read_manifest()
        return manifest.get("begun_in", manifest["format"]) == 1

    def upgrade(self, recipe: Recipe) -> None:
        """From format 1, so that from now on the whole recipe counts."""
        if (manifest := self._read_manifest())["format"] == 1:
            self._write_manifest(
                manifest | {"format": self.FORMAT, "settings": recipe.to_json(), "begun_in": 1}
            )

    def _settings_from(self, manifest: dict[str, Any]) -> Recipe:
        return Recipe(dict(manifest["settings"]), is_format_1=manifest["format"] == 1)

    def _results(self, settings: Recipe, tables: Iterable[pd.DataFrame]) -> Outcomes:
        return Outcomes(*tables)

    def _combined(self, settings: Recipe, parts: list[Outcomes]) -> Outcomes:
        return combine(parts)


# In standard errors. Another machine may take a chain along another path, so posteriors get Monte Carlo room.
_MLE_TOLERANCE, _POSTERIOR_TOLERANCE = 0.01, 1.0
_SCORE_TOLERANCE = 0.001  # as a share of the log score, or of the truth


def recheck(work: Trials, stored: Outcomes, keys: Sequence[TrialKey]) -> pd.DataFrame:
    """For each trial, the number of its fits and the largest difference as a share of what is allowed."""
    rows = [(*key, *_compared(stored.only([key]).estimates, work(key))) for key in keys]
    table = pd.DataFrame(rows, columns=[*KEYS, "fits", "difference"])
    if len(stale := table[~(table["difference"] <= 1)]):
        world, events, replicate = stale[KEYS].iloc[0]
        raise InputError(
            f"The stored trial of world {world}, {events} events and replicate {replicate} differs from what the "
            "code gives now. If the trial draws random numbers, take them from its seed. If the library or a data "
            "file has changed, run the experiment into a new output folder."
        )
    return table


def _compared(old: pd.DataFrame, fresh: Outcomes) -> tuple[int, float]:
    if len(fresh.failures):
        raise InputError(f"A stored trial now fails: {fresh.failures['error'].iloc[0]}")
    new = fresh.estimates.reindex(columns=old.columns)
    labels = [name for name in labels_of(old) if old[name].notna().any()]
    if old[[*labels, "term"]].to_numpy().tolist() != new[[*labels, "term"]].to_numpy().tolist():
        return 0, np.inf
    was, now = old["estimate"].to_numpy(float), new["estimate"].to_numpy(float)
    se = old["se"].to_numpy(float) if "se" in old else np.full(len(old), np.nan)
    tolerance = np.where(old["model"] == "mle", _MLE_TOLERANCE, _POSTERIOR_TOLERANCE)
    allowed = np.fmax(tolerance * se, _MLE_TOLERANCE * np.fmax(np.abs(was), 0.01) * np.isnan(se) + 1e-6)
    # The log score of the MLE alone, as a posterior's can be far out by chance.
    for column, judged in (("log_score", old["model"].eq("mle").to_numpy()), ("truth", slice(None))):
        if column in old:
            before, after = (rows[column].to_numpy(float)[judged] for rows in (old, new))
            was, now = np.append(was, before), np.append(now, after)
            allowed = np.append(allowed, _SCORE_TOLERANCE * np.abs(before) + 1e-6)
    is_same = (was == now) | (np.isnan(was) & np.isnan(now))
    with np.errstate(invalid="ignore"):
        gaps = np.where(is_same, 0, np.abs(now - was) / allowed)
    return len(old[labels].drop_duplicates()), float(gaps.max())


ALPHAS = (0.001, 0.005, 0.01, 0.05, 0.1, 0.2, 0.3, 0.5)
_NEEDS = {"p_value": "p_value", "interval": "median", "mean": "median", "median": "median"}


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
        self, outcomes: Outcomes, worlds: dict[str, Any], runs: list[dict[str, Any]], rechecked: pd.DataFrame
    ) -> None:
        def as_asked(rows: pd.DataFrame) -> pd.DataFrame:
            rows = rows.sort_values("world", key=lambda text: text.map(list(worlds).index), kind="stable")
            return rows.assign(world=[worlds[text] for text in rows["world"]]).reset_index(drop=True)

        estimates, trials = outcomes.estimates, outcomes.trials
        labels = labels_of(estimates)
        numbers = dict.fromkeys(estimates.select_dtypes("floating"), float)
        self.estimates = as_asked(estimates.fillna(dict.fromkeys(labels, "")).astype(numbers))
        self.trials = as_asked(
            trials.assign(collapsed=trials["warnings"].str.contains(AFTER_COLLAPSE, regex=False))
        )
        self.runs, self.rechecked, self._fit = runs, as_asked(rechecked), [*KEYS, *labels]

    def selections(
        self, terms: Iterable[str] | None = None, *, threshold: float = THRESHOLD, alpha: float = ALPHA
    ) -> pd.DataFrame:
        """The `estimates` but for the baseline, once for each `criterion`, with whether it `selected` the term.

        A row with a `p_value` is judged by that, and one with a `median` by its interval, mean and median.
        """
        Cutoffs(threshold, alpha)
        rows = self.estimates[self.estimates["term"] != BASELINE]
        if terms is not None:
            terms = kinds.several(kinds.text)("terms", terms)
            for term in terms:
                check_choice("term", term, rows["term"].unique())
            rows = rows[rows["term"].isin(terms)]
        parts = []
        for criterion, column in _NEEDS.items():
            if column in rows and (criterion != "interval" or {"lower", "upper"} <= set(rows)):
                # By fit, as a term with no finite MLE has no p-value, and must still count as not selected.
                judged = rows[self.estimates.groupby(self._fit)[column].transform("count")[rows.index] > 0]
                chosen = select(
                    judged.assign(mean=judged["estimate"]), criterion, threshold=threshold, alpha=alpha
                )
                parts.append(judged.assign(criterion=criterion, selected=chosen))
        if not parts:
            raise InputError(
                "The trials gave no p_value and no median to select by. Return Fit.compare's columns."
            )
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
        scores = [self._scored(rows, ["criterion"])]
        if len(tests := rows[rows["criterion"] == "p_value"]):
            scores.append(self._tuned(tests))
        table = pd.concat(scores, ignore_index=True)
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
        scores = self.scores(terms, threshold=threshold, alpha=alpha).melt(keys, None, "metric", "score")
        cell = [key for key in [*keys, "metric"] if key != "replicate"]
        if against is not None:
            scores = _minus(scores, against, cell)
        rows = [
            (*key, *(median_and_error(values) if key[-1] == "log_score" else (values.mean(), values.sem())))
            for key, values in scores.groupby(cell, sort=False)["score"]
        ]
        return pd.DataFrame(rows, columns=[*cell, "value", "error"]).dropna(subset="value", ignore_index=True)

    def __repr__(self) -> str:
        worlds = ", ".join(map(str, self.trials["world"].unique()))
        return f"An experiment of {len(self.trials):,} trials, in the worlds {worlds}."

    def _scored(self, rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
        real, chosen = rows["truth"] != 0, rows["selected"]
        counted = pd.DataFrame(
            {"hits": real & chosen, "false_alarms": ~real & chosen, "real": real, "null": ~real}
        )
        counts = counted.groupby([rows[key] for key in (*self._fit, *by)], sort=False).sum()
        scores = pd.DataFrame(from_counts(*counts.to_numpy(float).T), counts.index)
        is_mixed = (counts["real"] > 0) & (counts["null"] > 0)
        return scores.assign(mcc=scores["mcc"].fillna(0).where(is_mixed)).reset_index()

    def _tuned(self, tests: pd.DataFrame) -> pd.DataFrame:
        tried = [tests.assign(alpha=alpha, selected=tests["p_value"] < alpha) for alpha in ALPHAS]
        sweep = self._scored(pd.concat(tried, ignore_index=True), ["alpha"])
        place = {number: i for i, number in enumerate(np.sort(sweep["replicate"].unique()))}
        sweep["half"] = sweep["replicate"].map(place) % 2
        cell = [*(key for key in self._fit if key != "replicate"), "half"]

        def judged(loss: pd.Series) -> pd.DataFrame:
            """Where the loss is undefined, no term is real or none null, and the other mistake decides."""
            loss = loss.fillna(sweep["fdr"]).fillna(1 - sweep["tdr"])
            means = sweep.assign(loss=loss).groupby([*cell, "alpha"], sort=False)["loss"].mean().reset_index()
            best = means.loc[means.groupby(cell, sort=False)["loss"].idxmin(), [*cell, "alpha"]]
            return sweep.merge(best.assign(half=1 - best["half"])).set_index(self._fit)

        scores = judged(-sweep["mcc"]).assign(
            distance=judged(sweep["distance"])["distance"], criterion="tuned"
        )
        return scores.drop(columns=["alpha", "half"]).reset_index()


def _minus(scores: pd.DataFrame, against: Mapping[str, Any], cell: list[str]) -> pd.DataFrame:
    if not (isinstance(against, Mapping) and against):
        raise InputError(
            'against names a fit by its columns, as in {"model": "mle", "criterion": "p_value"}.'
        )
    reference = scores
    for column, value in against.items():
        check_choice("column", column, cell[:-1])
        if not (reference[column] == value).any():
            found = ", ".join(map(str, reference[column].unique()))
            raise InputError(f"No fit to compare against has {column} {value!r}. Choose from: {found}.")
        reference = reference[reference[column] == value]
    shared = [key for key in [*cell, "replicate"] if key not in against]
    paired = scores.merge(reference[[*shared, "score"]], on=shared, suffixes=("", "_against"))
    is_same = paired["score"] == paired["score_against"]  # two infinite scores are level
    return paired.assign(score=(paired["score"] - paired["score_against"]).mask(is_same, 0))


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
    work = Trials(_checked_trial(trial), _by_text(worlds))
    options = checked_options({"events": events, "replicates": replicates, "jobs": jobs})
    grid = product(options["replicates"], work.worlds, options["events"])
    plan = [TrialKey(world, size, number) for number, world, size in grid]
    to_check = list(work.worlds) * recheck if isinstance(recheck, bool) else list(_by_text(recheck))
    for world in to_check:
        check_choice("world", world, work.worlds)
    recipe = Recipe.of(trial)
    folders = library.shipped_with(ExperimentFolder, recipe) if output is None else []
    stored = combine(folder.read().only(plan) for folder in folders)
    fresh, rechecked = [], None
    if lacking := _lacking(plan, stored):
        own = (
            ExperimentFolder(Path(output).expanduser())
            if output
            else library.cached(ExperimentFolder, recipe)
        )
        folders.append(own)
        with own.writing(recipe, wait=output is None):
            kept = own.read()
            stored = combine([stored, kept.only(lacking)])
            if own.was_begun_in_format_1:
                work.old_names = frozenset(kept.estimates["term"])
            rechecked = _recheck(work, stored, to_check)  # before new trials join stale ones
            own.upgrade(recipe)
            left = _lacking(plan, stored)
            address = scheduler if left else None
            workers = choose_workers(options.get("jobs"), library.usual_jobs(), address, print)
            command = os.environ.get(provenance.COMMAND) or _call(work, options)
            fresh = [fill(own, work, left, len(plan), workers, command, print).only(left), *own.failed]
    outcomes = combine([stored, *fresh])
    _report(outcomes)
    runs = [run for folder in folders for run in folder.runs]
    return Experiment(
        outcomes, work.worlds, runs, _recheck(work, stored, to_check) if rechecked is None else rechecked
    )


def _checked_trial(trial: Any) -> Callable[[Any, int, int], pd.DataFrame]:
    try:
        inspect.signature(trial).bind("world", 200, 1)
    except (TypeError, ValueError):
        raise InputError("The trial must be a function of three arguments: world, events and seed.") from None
    return trial


def _by_text(worlds: Any) -> dict[str, Any]:
    def checked(name: str, world: Any) -> Any:
        if not isinstance(world, str | Real):
            raise InputError(f"A world is a word or a number, not {world!r}. Let the trial look up the rest.")
        return world

    listed = [worlds] if isinstance(worlds, str | Real) else list(worlds)
    checked_worlds = kinds.several(checked)("worlds", listed)
    return {world if isinstance(world, str) else f"{float(world):.15g}": world for world in checked_worlds}


def _lacking(plan: list[TrialKey], stored: Outcomes) -> list[TrialKey]:
    known = stored.keys
    return [key for key in plan if key not in known]


def _recheck(work: Trials, stored: Outcomes, worlds: list[str]) -> pd.DataFrame:
    smallest = {key[0]: TrialKey(*key) for key in sorted(stored.keys, reverse=True)}
    return recheck(work, stored, [smallest[world] for world in worlds if world in smallest])


def _call(work: Trials, options: dict[str, Any]) -> str:
    given = ", ".join(f"{name}={value!r}" for name, value in options.items())
    return f"rc.run_experiment({getattr(work.trial, '__name__', 'trial')}, {list(work.worlds.values())}, {given})"


def _report(outcomes: Outcomes) -> None:
    trials, failures = outcomes.trials, outcomes.failures
    if len(failures) == len(trials):
        raise InputError(f"Every trial failed. The first error: {failures['error'].iloc[0]}")
    collapsed = trials[trials["warnings"].str.contains(AFTER_COLLAPSE, regex=False)]
    for rows, what, then in (
        (failures, "failed", "The scores leave them out. The column error of Experiment.trials says why."),
        (collapsed, "had a history that collapses", AFTER_COLLAPSE),
    ):
        if len(rows):
            worlds = ", ".join(rows["world"].unique())
            message = f"Of {len(trials):,} trials, {len(rows):,} {what}, in the worlds {worlds}. {then}"
            warnings.warn(message, FitWarning, stacklevel=3)
