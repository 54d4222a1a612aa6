"""The two ways to a `Study`: load one that is stored, or run one."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from remcompanion import locations
from remcompanion.errors import InputError
from remcompanion.paper.protocol import PROTOCOLS
from remcompanion.study import library, request
from remcompanion.study.runner import fill_store
from remcompanion.study.scored import Study
from remcompanion.study.store import Store
from remcompanion.study.workers import LocalWorkers


def load_study(source: str | os.PathLike = "paper") -> Study:
    """Load a simulation study.

    Args:
        source: `"paper"` or `"corrected"` for the two that ship with the package, or a folder that `run_study`
            or `remcompanion study` wrote. For a folder that is itself called `paper`, write `"./paper"`.
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A study is 'paper', 'corrected' or a folder's path, not {source!r}.")
    store = library.shipped(str(source)) if source in PROTOCOLS else Store(Path(source).expanduser())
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
    options = request.checked_options(given | {"draws": draws, "seed": seed, "jobs": jobs})
    settings, plan = request.settings_and_plan(options, with_ebr)
    request.warn_of_collapse(settings, plan)
    workers = LocalWorkers(options.get("jobs") or library.usual_jobs(settings, plan))
    command = f"rc.run_study({', '.join(f'{name}={value!r}' for name, value in options.items())})"
    if output is None:
        results, runs = library.stored_or_computed(settings, plan, workers, command)
    else:
        store = Store(Path(output).expanduser())
        if store.folder.resolve().is_relative_to(locations.results().resolve()):
            raise InputError("The shipped results are only ever read. Give another output folder.")
        results, runs = fill_store(store, settings, plan, workers, command).only(plan), store.runs
    results.checked().warn_of_failures()
    return Study(results, runs)
