"""The ways to a `Study`: load one that is stored, or plan its fits and make those that are lacking."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from remcompanion import locations
from remcompanion.analysis import cost
from remcompanion.data.history import History
from remcompanion.errors import InputError, check_choice, checks_keywords, warn, warnings_last
from remcompanion.experiments.folder import Folder, Tables
from remcompanion.experiments.runner import Request, Work, checked_options, fill, units_of
from remcompanion.model.model import Model
from remcompanion.model.simulate import AFTER_COLLAPSE, collapsed_share
from remcompanion.model.terms import BASELINE
from remcompanion.study.fits import STUDY, FitKey, Replicate, Settings
from remcompanion.study.protocol import DESIGNS, PROTOCOLS, SIZES, TEST_EVENTS, Scenario, make_actors
from remcompanion.study.results import CELL, Study

_ABR_DRAWS, _REPLICATES = 50_000, range(1, 101)
_PAPERS = Scenario()
_HISTORIES_TRIED = 20
_PASS_SECONDS = 8e-6  # for each event, with 50 actors, on one core of a small server
_MLE_PASSES = 50
_FITS_HELD = 2  # predicting in and out of sample holds about as much again as the fit


def load_study(source: str | os.PathLike = "paper") -> Study:
    """Load a simulation study.

    Args:
        source: `"paper"` or `"corrected"` for the two that ship with the package, or a folder that `run_study`
            or `remcompanion study` wrote. For a folder that is itself called `paper`, write `"./paper"`.
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A study is 'paper', 'corrected' or a folder's path, not {source!r}.")
    folder = Folder(locations.results() / source if source in PROTOCOLS else Path(source).expanduser(), STUDY)
    if not folder.manifest_file.is_file():
        raise InputError(
            f"There is no study in {source}. Give 'paper', 'corrected', or a folder that 'remcompanion study' wrote."
        )
    settings, tables = folder.settings, folder.read()
    if tables["fits"].empty:
        raise InputError(f"The study in {source} has no fits yet. Run its command again, and it goes on.")
    return _unless_all_failed(Study(settings, tables, folder.manifest["runs"]))


@checks_keywords()
def run_study(
    protocol: str = "paper",
    *,
    without: str | Iterable[str] | None = None,
    designs: str | Iterable[str] | None = None,
    events: int | str | Iterable[int] | None = None,
    replicates: int | str | Iterable[int] | None = None,
    models: str | Iterable[str] | None = None,
    with_ebr: bool = True,
    n_actors: int | None = None,
    effects: Mapping[str, float] | None = None,
    draws: int | None = None,
    seed: int | None = None,
    output: str | os.PathLike | None = None,
    jobs: int | None = None,
) -> Study:
    """Run a simulation study, or a part of one. Fits that are stored already are read, and not made again.

    It says how long the rest will take, and can be stopped at any moment: the same call goes on from there. A
    `FitWarning` says when the simulated histories collapse, or when a fit fails.

    Args:
        protocol: `"paper"` or `"corrected"`.
        without: [Departures](study.md#what-is-fitted) to switch off, such as `"redundant_terms"`.
        designs: `"dependent"`, `"independent"` or both. By default, those of the protocol.
        events: The sizes of the training sets. By default, the paper's seven, which double from 100 to 6,400.
        replicates: Which histories, by their numbers: `"1-20"`. By default, 1 to 100. In Python, also `range(1, 21)`.
        models: Any of `"mle"`, `"abr_ridge"`, `"abr_hs"`, `"ebr_hs"`, `"abr_grouped"`, `"abr_lasso"` and
            `"abr_spike_slab"`. By default, those of the protocol.
        with_ebr: `False` leaves out EBR, the slow model.
        n_actors: The number of actors. By default, the paper's 50.
        effects: True effects that replace or join the paper's. 0 removes one.
        draws: For each ABR fit. By default, 50,000.
        seed: Of the samplers, and 1 by default. A history's seed follows from its replicate.
        output: A study folder to fill, and to keep. Without one, what the shipped studies lack goes to your
            [cache](command-line.md#environment-variables).
        jobs: Worker processes. By default, up to two in a notebook, and one in a script. A script that asks
            for more needs Python's `if __name__ == "__main__":` guard.
    """
    given = {"protocol": protocol, "without": without or None, "designs": designs, "events": events}
    given |= {"replicates": replicates, "models": models, "n_actors": n_actors, "effects": effects}
    options = checked_options(given | {"draws": draws, "seed": seed, "jobs": jobs})
    if output and Path(output).expanduser().resolve().is_relative_to(locations.results().resolve()):
        raise InputError("The shipped results are only ever read. Give another output folder.")
    command = f"rc.run_study({', '.join(f'{name}={value!r}' for name, value in options.items())})"
    return _conduct(*planned(options, with_ebr), output, Request(command, options.get("jobs")))


def run_command(flags: Mapping[str, Any], command: str) -> int:
    """`run_study` for the command line. It returns the number of fits in the folder."""
    options = checked_options(flags, lambda name: f"--{name.replace('_', '-')}")
    request = Request(command, options.get("jobs"), flags.get("scheduler"))
    with warnings_last():
        settings, plan = planned(options)
    with warnings_last():
        _conduct(settings, plan, flags["output"], request)
    return len(load_study(Path(flags["output"])).fits)


def planned(options: Mapping[str, Any], with_ebr: bool = True) -> tuple[Settings, list[FitKey]]:
    """The protocol's study, as checked options change it."""
    protocol = PROTOCOLS[options.get("protocol", "paper")].without(*options.get("without", ()))
    plan = _keys(protocol.preset, options, with_ebr)
    scenario = _scenario([BASELINE, *protocol.terms], options)
    seed, draws = options.get("seed", 1), options.get("draws", _ABR_DRAWS)
    settings = Settings(protocol, scenario, seed, draws, ties_miss=protocol.preset == "paper")
    if scenario != _PAPERS:  # whose histories are known to be sound
        _warn_of_collapse(settings, plan)
    return settings, plan


def _keys(preset: str, options: Mapping[str, Any], with_ebr: bool) -> list[FitKey]:
    """Naming both the estimators and the sizes takes EBR beyond its share."""
    designs = options.get("designs", DESIGNS if preset == "paper" else DESIGNS[:1])
    estimators = options.get("models", STUDY.estimators[:4] if preset == "paper" else STUDY.estimators)
    for design in designs:
        check_choice("design", design, DESIGNS)
    for estimator in estimators:
        check_choice("model", estimator, STUDY.estimators)
    estimators = sorted(estimators, key=STUDY.estimators.index)
    grid = product(options.get("replicates", _REPLICATES), designs, options.get("events", SIZES), estimators)
    keys = [FitKey(design, size, number, estimator) for number, design, size, estimator in grid]
    if not with_ebr:
        keys = [key for key in keys if key.model != "ebr_hs"]
    elif not ("models" in options and "events" in options):
        keys = [key for key in keys if key.model != "ebr_hs" or key.has_ebr(preset)]
    if not keys:
        raise InputError("The protocol has no EBR for those histories. Name the sizes with --events.")
    return keys


def _scenario(terms: list[str], options: Mapping[str, Any]) -> Scenario:
    """New effects join the paper's in the order of the terms, however they were written."""
    changes = options.get("effects", {})
    for term in changes:
        check_choice("term", term, terms)
    sizes = dict(_PAPERS.effects) | {term: changes[term] for term in terms if term in changes}
    effects = tuple((term, size) for term, size in sizes.items() if size or term == BASELINE)
    return Scenario(options.get("n_actors", _PAPERS.n_actors), effects)


def _warn_of_collapse(settings: Settings, plan: list[FitKey]) -> None:
    """Try some of the longest training sets before any model is fitted."""
    longest, shares = max(key.events for key in plan), []
    for unit in units_of(key for key in plan if key.events == longest)[:_HISTORIES_TRIED]:
        with suppress(InputError):  # the rates exploded, which each of its fits will report
            shares.append(collapsed_share(Replicate(settings, *unit[0][:3]).simulated(longest)))
    if collapsed := [share for share in shares if share is not None]:
        message = (
            f"Of {len(shares)} histories of {longest:,} events that were tried, {len(collapsed)} collapse: one pair "
            f"has {min(collapsed):.0%} or more of their later half. {AFTER_COLLAPSE}"
        )
        warn(message)


def _conduct(settings: Settings, plan: list[FitKey], output: Any, request: Request) -> Study:
    work = Fits(settings)
    tables, runs = fill(work, plan, output, request)
    study = _unless_all_failed(Study(work.settings, tables, runs))
    if failures := list(study.fits.query("error != ''").itertuples()):
        first = failures[0]
        message = (
            f"Failed fits: {len(failures)}. The tables leave them out, and fits.parquet lists them. The first: "
            f"{first.model}, {first.design} design, {first.events} events, replicate {first.replicate}: {first.error}"
        )
        warn(message)
    return study


def _unless_all_failed(study: Study) -> Study:
    if (study.fits["error"] != "").all():
        raise InputError(f"Every fit failed. The first error: {study.fits['error'].iloc[0]}")
    return study


class Fits(Work):
    layout, is_timed = STUDY, True

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    def __call__(self, unit: list[FitKey]) -> Tables:
        return Replicate(self.settings, *unit[0][:3]).fit([key.model for key in unit])

    def weight(self, unit: list[FitKey]) -> float:
        """Roughly, the seconds to maximise, to sample and to predict."""
        events, n_terms = unit[0].events, len(self.settings.truth)
        per_event = _PASS_SECONDS * max(0.1, (self.settings.scenario.n_actors / _PAPERS.n_actors) ** 2)
        hows = [self.settings.estimation(key.model) for key in unit]
        sampling = sum(cost.sampling_seconds(how, n_terms, per_event * events) for how in hows)
        predicting = 0.1 + per_event * (events + TEST_EVENTS) * (3 + 1.5 * len(unit))
        return _MLE_PASSES * per_event * events + sampling + predicting

    def memory(self, events: int) -> float:
        """A model's memory follows from its size alone, so any events will do."""
        actors, terms = make_actors(self.settings.scenario.n_actors), self.settings.protocol.terms
        history = History(np.arange(1.0, events + 1), np.zeros(events, int), np.ones(events, int), actors)
        held, working = Model.parse(history, terms, threads=1).memory()
        return _FITS_HELD * held + max(working, cost.DRAW_BYTES * self.settings.abr_draws * len(terms))

    def resume(self, folder: Folder, stored: Tables) -> None:
        self.settings = folder.settings  # an older folder keeps its own rule for ties

    def reports(self) -> dict[str, Callable[[Tables], str]]:
        return {"tables.csv": self._cells}

    def _cells(self, tables: Tables) -> str:
        study = Study(self.settings, tables, [])
        if not study.predictions["reported"].any():
            return ",".join([*CELL, "value", "parenthesis\n"])
        return study.tables().to_csv(index=False, lineterminator="\n")
