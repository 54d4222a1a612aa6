"""A study folder: `study.json`, the estimates, predictions and fits, and `tables.csv`, which is scored from them.

Computing what a folder lacks.

The studies that ship with the package, and what they lack computed into the user's cache.

From the options that a user gave to the settings and the plan of a study.

A study's results as tidy tables, and their scores for any cut-offs.

The two ways to a `Study`: load one that is stored, or run one.
"""

import hashlib
import json
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from remcompanion import locations
from remcompanion import system as provenance
from remcompanion.analysis.settings import ALPHA, LEVEL, THRESHOLD, Cutoffs
from remcompanion.data.history import EventData
from remcompanion.data.read import read_events
from remcompanion.errors import FitWarning, InputError, check_choice, check_whole
from remcompanion.experiments.folder import Described, Folder
from remcompanion.experiments.runner import LocalWorkers, Work, Workers
from remcompanion.model.fast.simulate import AFTER_COLLAPSE, collapsed_share
from remcompanion.model.formula import parse_terms
from remcompanion.model.terms import BASELINE, ENDOGENOUS, Term
from remcompanion.options import CHECKS
from remcompanion.study import fits as cost
from remcompanion.study import tables
from remcompanion.study import tables as recheck
from remcompanion.study import tables as rescore
from remcompanion.study import tables as scores
from remcompanion.study.fits import (
    KEYS,
    TABLES,
    FitKey,
    Fits,
    Replicate,
    Results,
    Settings,
    combine,
    limits,
    make_plan,
    make_settings,
    selections,
    units,
)
from remcompanion.study.protocol import DESIGNS, PROTOCOLS, SIZES, generate, history_seed, make_actors
from remcompanion.study.tables import all_tables
from remcompanion.system import Meter, Progress, available_cores, available_memory

FORMAT = 2


def _scores(results: Results) -> str:
    return all_tables(results).to_csv(index=False, lineterminator="\n")


class Store(Folder[Settings, Results]):
    KIND, MAKER, FORMAT, TABLES = "study", "'remcompanion study'", FORMAT, TABLES

    def _settings_from(self, manifest: dict[str, Any]) -> Settings:
        return Settings.from_json(manifest["settings"])

    def _results(self, settings: Settings, tables: Iterable[Any]) -> Results:
        return Results(settings, *tables)

    def _combined(self, settings: Settings, parts: list[Results]) -> Results:
        return combine(settings, parts)

    def _derived(self) -> dict[str, Callable[[Results], str]]:
        return {"tables.csv": _scores}


def fill_store(
    store: Store,
    settings: Settings,
    plan: Sequence[FitKey],
    workers: Workers,
    command: str,
    *,
    announce: Callable[[str], None] = print,
    wait: bool = False,
) -> Results:
    """All that the folder holds afterwards. With `wait`, wait for another run in that folder to end."""
    with store.writing(settings, wait=wait):
        work = Fits(store.settings)  # an older folder keeps its own rule for ties
        return fill(store, work, units(plan, store.read().keys), len(plan), workers, command, announce)


def fill(
    folder: Folder[Any, Any],
    work: Work,
    left: Sequence[Any],
    planned: int,
    workers: Workers,
    command: str,
    announce: Callable[[str], None],
) -> Any:
    """Do the units that are `left`, in a folder that is claimed for writing, and record the run."""
    if not left:
        return folder.gather()
    folder.check_unlocked()
    total, done, failed = sum(map(work.size, left)), 0, 0
    announce(f"Computing {total:,} of {planned:,} {work.noun}. {work.forecast(left, workers.count)}")
    number, run = len(folder.runs), provenance.record(command) | {"workers": workers.count}
    with Meter() as meter:
        with (
            Progress(folder.KIND.capitalize(), sum(map(work.weight, left))) as progress,
            closing(workers.run(work, left)) as finished,
        ):
            for unit, part in finished:
                done, failed = done + work.size(unit), failed + len(part.failures)
                folder.add(part)
                folder.record_run(number, run | {work.noun: done} | meter.reading())
                note = f"{done}/{total} {work.noun}" + (f", {failed} failed" if failed else "")
                progress.advance(work.weight(unit), note)
        results = folder.gather()
        folder.record_run(number, run | {work.noun: total} | meter.reading())
    return results


F = TypeVar("F", bound=Folder)
_MOST_JOBS = 2  # a notebook server often shows all the cores of its host, and grants one or two


def shipped(protocol: str = "paper") -> Store:
    """The full study under the protocol `paper` or `corrected`."""
    return Store(locations.results() / protocol)


def stored_or_computed(
    settings: Settings,
    plan: Sequence[FitKey],
    workers: Workers,
    command: str,
    announce: Callable[[str], None] = print,
) -> tuple[Results, list[dict[str, Any]]]:
    """The fits of the plan, and the runs that made them. The shipped results are only ever read."""
    stores = shipped_with(Store, settings)
    parts = [store.read().only(plan) for store in stores]
    known = parts[0].keys if parts else set()
    if lacking := [key for key in plan if key not in known]:
        stores.append(cached(Store, settings))
        own = fill_store(stores[-1], settings, lacking, workers, command, announce=announce, wait=True)
        parts.append(own.only(lacking))
    return combine(settings, parts), [run for store in stores for run in store.runs]


def affordable_jobs(
    settings: Settings | None = None, plan: Sequence[FitKey] = (), most: int = _MOST_JOBS
) -> int:
    """As many workers as have a core and the memory for the largest unit: by default, the paper's."""
    events = max((key.events for key in plan), default=max(SIZES))
    by_memory = available_memory() / (
        cost.WORKER_BYTES + cost.unit_bytes(settings or make_settings(), events)
    )
    return max(1, min(available_cores(), most, int(by_memory)))


def usual_jobs(settings: Settings | None = None, plan: Sequence[FitKey] = ()) -> int:
    """For a call from Python. In a script, a new worker would run it again from the top."""
    return 1 if hasattr(sys.modules["__main__"], "__file__") else affordable_jobs(settings, plan)


def shipped_with(kind: type[F], settings: Described) -> list[F]:
    """The shipped folder that has these settings, if there is one."""
    every = (kind(path.parent) for path in sorted(locations.results().rglob(f"{kind.KIND}.json")))
    return [folder for folder in every if folder.settings == settings][:1]


def cached(kind: type[F], settings: Described) -> F:
    """The folder for these settings and this code: what other code computed may hold a fault that is mended."""
    digest = hashlib.sha256(json.dumps([provenance.identity(), settings.to_json()]).encode()).hexdigest()
    return kind(locations.writable(locations.cache() / "studies" / digest[:16]))


_HISTORIES_TRIED = 20


def checked_options(options: Mapping[str, Any], label: Callable[[str], str] = str) -> dict[str, Any]:
    """Those that were given, tidied. `label` spells an option's name for a message."""
    given = {name: value.tolist() if hasattr(value, "tolist") else value for name, value in options.items()}
    return {name: CHECKS[name](label(name), value) for name, value in given.items() if value is not None}


def settings_and_plan(options: Mapping[str, Any], with_ebr: bool = True) -> tuple[Settings, list[FitKey]]:
    """`options` are checked ones."""
    protocol = PROTOCOLS[options.get("protocol", "paper")].without(*options.get("without", ()))
    plan = make_plan(protocol, *map(options.get, ("designs", "events", "replicates", "models")))
    plan = [key for key in plan if with_ebr or key.model != "ebr_hs"]
    if not plan:
        raise InputError(
            "The protocol has no EBR for that design or those replicates. Name the sizes with --events."
        )
    changes = {name: options[name] for name in ("n_actors", "effects", "draws", "seed") if name in options}
    return make_settings(protocol, **changes), plan


def warn_of_collapse(settings: Settings, plan: Sequence[FitKey]) -> None:
    """Try some of the longest training sets before any model is fitted. The paper's own are known to be sound."""
    if settings.scenario.is_the_papers:
        return
    longest = max(key.events for key in plan)
    seeds = list(dict.fromkeys(history_seed(*key[:3]) for key in plan if key.events == longest))
    shares = []
    for seed in seeds[:_HISTORIES_TRIED]:
        try:
            shares.append(collapsed_share(generate(settings.protocol, settings.scenario, seed, longest)))
        except InputError:  # the rates exploded, which each of its fits will report
            continue
    if collapsed := [share for share in shares if share is not None]:
        warnings.warn(
            f"Of {len(shares)} histories of {longest:,} events that were tried, {len(collapsed)} collapse: one pair "
            f"has {min(collapsed):.0%} or more of their later half. {AFTER_COLLAPSE}",
            FitWarning,
            stacklevel=3,
        )


_SELECTION = ("tdr", "fdr", "distance", "mcc")
_HITS = ("hit_in_full", "hit_out_full", "hit_in_sparse", "hit_out_sparse")
_SCORING_ONLY = ("drops_replicates", "sparse_ridge_is_full", "predicts_with_modes")


class Study:
    """The fits of a simulation study. Get one from `load_study` or `run_study`.

    Every table starts with the keys of a fit: `design`, `events` (the size of its training set), `replicate` and
    `model`. The methods that take `threshold`, `alpha` and `level` select again from the stored estimates, with
    no new fit. Like the paper, all methods leave out the fits whose column `reported` is false.
    """

    def __init__(self, results: Results, runs: list[dict[str, Any]]) -> None:
        self._results, self._runs, self._protocol = results, runs, results.settings.protocol
        self._rescored: dict[Cutoffs, Results] = {}

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """A row for each term of each fit, with the [stored columns](study.md#the-folder), and those of `terms`.

        `reported` is false for the few replicates that the paper's protocol drops.
        """
        return self._marked(self._with_truth(self._results.estimates))

    @cached_property
    def predictions(self) -> pd.DataFrame:
        """The [stored](study.md#the-folder) hit rates and log scores, with sparse models at the paper's cut-offs.

        For other cut-offs, use `scores`.
        """
        return self._marked(self._results.predictions)

    @cached_property
    def fits(self) -> pd.DataFrame:
        """A row for each fit, with its `seconds` of processor time, and its `error` if it failed."""
        return self._marked(self._results.fits)

    @cached_property
    def terms(self) -> pd.DataFrame:
        """The fitted terms, by name: their `truth`, `group` (baseline, endogenous or exogenous) and `family`."""
        truth = pd.Series(self._results.settings.truth).rename_axis("term")
        parsed = (Term(BASELINE), *parse_terms(truth.index, make_actors()))
        group = np.select(
            [truth.index == BASELINE, truth.index.isin(ENDOGENOUS)], [BASELINE, "endogenous"], "exogenous"
        )
        return pd.DataFrame({"truth": truth, "group": group, "family": [term.family for term in parsed]})

    @property
    def settings(self) -> dict[str, Any]:
        """The `protocol`, the `departures` that it keeps, `n_actors`, the true `effects`, `draws` and `seed`."""
        settings = self._results.settings
        return {
            "protocol": self._protocol.preset,
            "departures": list(self._protocol.departure_names),
            "n_actors": settings.scenario.n_actors,
            "effects": dict(settings.scenario.effects),
            "draws": settings.abr_draws,
            "seed": settings.seed,
        }

    @property
    def runs(self) -> list[dict[str, Any]]:
        """The command, versions, machine, time and peak memory of each run that made these fits."""
        return list(self._runs)

    def subset(
        self,
        *,
        designs: str | Iterable[str] | None = None,
        events: int | str | Iterable[int] | None = None,
        replicates: int | str | Iterable[int] | None = None,
        models: str | Iterable[str] | None = None,
    ) -> "Study":
        """A part of the study, named as for `run_study`. Asking for what it lacks is an error."""
        given = {"designs": designs, "events": events, "replicates": replicates, "models": models}
        results, columns = self._results, dict(zip(given, KEYS, strict=True))
        for name, wanted in checked_options(given).items():
            present = self._results.fits[columns[name]].unique().tolist()
            if lacking := [value for value in wanted if value not in present]:
                has = f"{min(present)} to {max(present)}" if name == "replicates" else str(present)[1:-1]
                raise InputError(
                    f"This study's {name} are {has}, and not {lacking[0]!r}. run_study can add it."
                )
            results = results.where(lambda rows, column=columns[name], kept=wanted: rows[column].isin(kept))
        if results.estimates.empty:
            raise InputError("This study has no fit of that combination. run_study can add it.")
        return Study(results, self._runs)

    def without(self, *departures: str) -> "Study":
        """The same fits, scored without departures that bear on the scoring alone.

        These are `"drops_replicates"`, `"sparse_ridge_is_full"` and `"predicts_with_modes"`. Any other one needs
        new fits, from `run_study(without=...)`.
        """
        protocol = self._protocol.without(*departures)
        if protocol.without(*_SCORING_ONLY) != self._protocol.without(*_SCORING_ONLY):
            raise InputError(f"Only {', '.join(_SCORING_ONLY)} need no new fits. Use run_study(without=...).")
        settings = replace(self._results.settings, protocol=protocol)
        return Study(replace(self._results, settings=settings), self._runs)

    def selections(
        self, *, threshold: float = THRESHOLD, alpha: float = ALPHA, level: float = LEVEL
    ) -> pd.DataFrame:
        """A row for each term of each fit and each `criterion`, with whether the term is `selected`.

        The baseline is never up for selection, and has no rows.
        """
        cutoffs, rows, parts = Cutoffs(threshold, alpha, level), self._reported.estimates, []
        for _, estimates in rows[rows["term"] != BASELINE].groupby("model", sort=False):
            keys = self._with_truth(estimates[[*KEYS, "term"]])
            chosen = selections(estimates, self._protocol, cutoffs)
            parts += [keys.assign(criterion=name, selected=column) for name, column in chosen.items()]
        return pd.concat(parts, ignore_index=True)

    def intervals(self, level: float = LEVEL) -> pd.DataFrame:
        """A row for each term of each fit, with the `lower` and `upper` end of its interval, at 0.5 to 0.999."""
        rows = self._reported.estimates
        lower, upper = limits(rows, Cutoffs(level=level).level, self._protocol.equal_tailed)
        return self._with_truth(rows[[*KEYS, "term"]]).assign(lower=lower, upper=upper).reset_index(drop=True)

    def errors(self) -> pd.DataFrame:
        """A row for each term of each fit, with its `error`: the estimate minus the truth.

        A Bayesian estimate is the posterior mode under the paper's protocol, and otherwise the mean.
        """
        rows = scores.errors(self._reported, without=())
        return self._with_truth(rows[[*KEYS, "term"]]).assign(error=rows["score"]).reset_index(drop=True)

    def scores(
        self, *metrics: str, threshold: float = THRESHOLD, alpha: float = ALPHA, level: float = LEVEL
    ) -> pd.DataFrame:
        """Each fit's `score`, with a row for each `metric`, `group` and `criterion`. An undefined one is NaN.

        Args:
            metrics: By default, all. `"tdr"`, `"fdr"`, `"distance"` and `"mcc"` score the selection, in the groups
                `endogenous` and `exogenous`, which `tdr` splits into `weak`, `moderate` and `strong`.
                `"hit_in_full"`, `"hit_out_full"`, `"hit_in_sparse"` and `"hit_out_sparse"` are hit rates, in the
                groups `top20`, `top10` and `top5`. A full model has the criterion `none`. For sparse models at
                other cut-offs than the stored ones, each history is replayed, which for a whole study takes minutes.
        """
        cutoffs, wanted, parts = Cutoffs(threshold, alpha, level), set(metrics or _SELECTION + _HITS), []
        for metric in metrics:
            check_choice("metric", metric, _SELECTION + _HITS)
        if wanted & set(_SELECTION):
            parts.append(scores.selection(self._reported, cutoffs))
        if wanted & set(_HITS):
            is_sparse = any(metric.endswith("sparse") for metric in wanted)
            parts.append(scores.hits(self._predicted(cutoffs) if is_sparse else self._reported))
        rows = pd.concat(parts)[[*KEYS, "criterion", "metric", "group", "score"]]
        return rows[rows["metric"].isin(wanted)].reset_index(drop=True)

    def tables(
        self, *metrics: str, threshold: float = THRESHOLD, alpha: float = ALPHA, level: float = LEVEL
    ) -> pd.DataFrame:
        """The cells of the paper's tables, as in `tables.csv`: each mean `value`, and its error as `parenthesis`.

        Args:
            metrics: Those of `scores`, and `"bias"`, whose `parenthesis` is the variance. By default, all.
        """
        for metric in metrics:
            check_choice("metric", metric, (*_SELECTION, "bias", *_HITS))
        wanted = metrics or (*_SELECTION, "bias", *_HITS)
        parts = [tables.bias_table(self._reported)] if "bias" in wanted else []
        if averaged := [metric for metric in wanted if metric != "bias"]:
            parts.append(
                tables.averaged(self.scores(*averaged, threshold=threshold, alpha=alpha, level=level))
            )
        return tables.in_order(pd.concat(parts))

    def history(self, replicate: int, events: int, design: str = "dependent") -> EventData:
        """The training set of one fit, made again from its seed, with the actors that the fit had at risk."""
        check_choice("design", design, DESIGNS)
        check_whole("replicate", replicate, 1, 10_000)
        check_whole("events", events, 2, 100_000)
        history = Replicate(self._results.settings, design, events, replicate).training_history
        return read_events(history.to_frame(), history.actors, origin=0)

    def recheck(self) -> pd.DataFrame:
        """Compute a few of the fits again from their seeds, and raise a `RuntimeError` if they differ.

        Returns:
            For each of those fits, the largest difference as a share of what rounding and Monte Carlo error allow.
        """
        return recheck.recheck(self._results)

    def __repr__(self) -> str:
        fits, sizes = self._results.fits, ", ".join(map(str, sorted(set(self._results.fits["events"]))))
        return (
            f"A study of {len(fits):,} fits under the protocol {self._protocol.name}.\n"
            f"Designs: {', '.join(fits['design'].unique())}. Events: {sizes}. "
            f"Replicates: {fits['replicate'].nunique()}.\nModels: {', '.join(fits['model'].unique())}."
        )

    @cached_property
    def _reported(self) -> Results:
        results = self._results.as_reported()
        if results.estimates.empty:
            raise InputError(
                "The paper's protocol drops each of these replicates at these sizes. "
                "Choose other replicates, or the protocol 'corrected'."
            )
        return results

    def _predicted(self, cutoffs: Cutoffs) -> Results:
        if cutoffs not in self._rescored:
            self._rescored[cutoffs] = rescore.with_cutoffs(self._reported, cutoffs)
        return self._rescored[cutoffs]

    def _with_truth(self, rows: pd.DataFrame) -> pd.DataFrame:
        first = [*KEYS, "term", *self.terms.columns]
        joined = rows.join(self.terms, on="term")
        return joined[[*first, *joined.columns.drop(first)]]

    def _marked(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(reported=self._results.is_reported(rows)).reset_index(drop=True)


def load_study(source: str | os.PathLike = "paper") -> Study:
    """Load a simulation study.

    Args:
        source: `"paper"` or `"corrected"` for the two that ship with the package, or a folder that `run_study`
            or `remcompanion study` wrote. For a folder that is itself called `paper`, write `"./paper"`.
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A study is 'paper', 'corrected' or a folder's path, not {source!r}.")
    store = shipped(str(source)) if source in PROTOCOLS else Store(Path(source).expanduser())
    if not store.exists():
        raise InputError(
            f"There is no study in {source}. Give 'paper', 'corrected', or a folder that 'remcompanion study' wrote."
        )
    results = store.read()
    if results.fits.empty:
        raise InputError(f"The study in {source} has no fits yet. Run its command again, and it goes on.")
    return Study(results.checked(), store.runs)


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
        events: The sizes of the training sets. By default, the paper's seven.
        replicates: Which histories, by their numbers: `range(1, 21)` or `"1-20"`. By default, 1 to 100.
        models: Any of `"mle"`, `"abr_ridge"`, `"abr_hs"`, `"ebr_hs"`, `"abr_grouped"`, `"abr_lasso"` and
            `"abr_spike_slab"`. By default, those of the protocol.
        with_ebr: `False` leaves out EBR, the slow model.
        n_actors: By default, the paper's 50.
        effects: True effects that replace or join the paper's. 0 removes one.
        draws: For each ABR fit. By default, 50,000.
        seed: Of the samplers. A history's seed follows from its replicate.
        output: A study folder to fill, and to keep. Without one, what the shipped studies lack goes to your
            [cache](command-line.md#environment-variables).
        jobs: Worker processes. By default, up to two in a notebook, and one in a script. A script that asks
            for more needs Python's `if __name__ == "__main__":` guard.
    """
    given = {"protocol": protocol, "without": without or None, "designs": designs, "events": events}
    given |= {"replicates": replicates, "models": models, "n_actors": n_actors, "effects": effects}
    options = checked_options(given | {"draws": draws, "seed": seed, "jobs": jobs})
    settings, plan = settings_and_plan(options, with_ebr)
    warn_of_collapse(settings, plan)
    workers = LocalWorkers(options.get("jobs") or usual_jobs(settings, plan))
    command = f"rc.run_study({', '.join(f'{name}={value!r}' for name, value in options.items())})"
    if output is None:
        results, runs = stored_or_computed(settings, plan, workers, command)
    else:
        store = Store(Path(output).expanduser())
        if store.folder.resolve().is_relative_to(locations.results().resolve()):
            raise InputError("The shipped results are only ever read. Give another output folder.")
        results, runs = fill_store(store, settings, plan, workers, command).only(plan), store.runs
    results.checked().warn_of_failures()
    return Study(results, runs)
