"""From a user's trial to an `Experiment`."""

import inspect
import os
import warnings
from collections.abc import Callable, Iterable
from itertools import product
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from remcompanion import kinds, provenance
from remcompanion.errors import FitWarning, InputError, check_choice
from remcompanion.experiments import rechecking
from remcompanion.experiments.recipe import Recipe
from remcompanion.experiments.scored import Experiment
from remcompanion.experiments.trials import ExperimentFolder, Outcomes, TrialKey, Trials, combine
from remcompanion.model.simulation import AFTER_COLLAPSE
from remcompanion.study import library
from remcompanion.study.cluster import choose_workers
from remcompanion.study.request import checked_options
from remcompanion.study.runner import fill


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
    return rechecking.recheck(work, stored, [smallest[world] for world in worlds if world in smallest])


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
