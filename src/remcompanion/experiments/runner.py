"""Filling a folder from keys: in this process, on local workers, or on Dask's, which need no shared disk."""

import hashlib
import json
import logging
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, ProcessPoolExecutor, as_completed
from contextlib import closing, contextmanager
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from remcompanion import atomic, errors, locations, options, system
from remcompanion.analysis.cost import refuse_beyond
from remcompanion.errors import InputError
from remcompanion.experiments.folder import Folder, Layout, Tables
from remcompanion.model.jit import single_threaded_blas

_WORKER_BYTES = 400e6  # Python and the libraries
_MOST_JOBS = 2  # a notebook server often shows all the cores of its host, and grants one or two
_CONNECTION_SECONDS = 10
_SAME_EVERYWHERE = "Install the same version everywhere, restart the workers, and run the same command again."


class Work:
    """The fits of a study, or the trials of an experiment. A unit is a list of keys that share their history."""

    layout: Layout
    settings: Any  # all that the results in one folder share
    keeps_failures = True
    is_timed = False  # a weight is in seconds

    def __call__(self, unit: list[Any]) -> Tables:
        raise NotImplementedError

    def weight(self, unit: list[Any]) -> float:
        """In proportion to the unit's time. By default, its number of events."""
        return unit[0].events

    def memory(self, events: int) -> float:
        """The bytes that a unit of this size takes, if that is known."""
        return 0

    def resume(self, folder: Folder, stored: Tables) -> None:
        """Adapt to the folder, or refuse it, before anything is added."""

    def reports(self) -> dict[str, Callable[[Tables], str]]:
        """Text files that follow from the tables, by name."""
        return {}


class Request(NamedTuple):
    """How a run was asked for."""

    command: str
    jobs: int | None = None
    scheduler: str | None = None


def checked_options(given: Mapping[str, Any], label: Callable[[str], str] = str) -> dict[str, Any]:
    """Those that are not None, tidied. `label` spells an option's name for a message."""
    names = [name for name in given if given[name] is not None and name in options.STUDY]
    if "jobs" in names and given.get("scheduler") is not None:
        raise InputError("Give --jobs or --scheduler, not both. Its workers decide how many jobs run.")
    return {name: options.check(label(name), given[name], options.STUDY[name]) for name in names}


def units_of(keys: Iterable[Any]) -> list[list[Any]]:
    return [list(unit) for _, unit in groupby(keys, lambda key: key[:3])]


def fill(
    work: Work, plan: Sequence[Any], output: str | os.PathLike | None, request: Request
) -> tuple[Tables, list[dict[str, Any]]]:
    """The results for the keys of the plan, and the runs that made them. Only what is not stored is computed.

    Without an `output`, a shipped folder with the same settings is read, and what it lacks goes to the cache.
    """
    layout = work.layout
    folders = _shipped(work) if output is None else []
    tables = layout.stack([layout.only(folder.read(), plan) for folder in folders])
    if lacking := set(plan) - layout.held(tables):
        own = Folder(_cached(work) if output is None else Path(output).expanduser(), layout)
        folders.append(own)
        with own.claimed(work.settings, wait=output is None):
            kept = layout.only(own.read(), lacking)
            work.resume(own, layout.stack([tables, kept]))
            left = lacking - layout.held(kept)
            failed = _compute(work, [key for key in plan if key in left], own, request) if left else []
            tables = layout.stack([tables, layout.only(own.gather(work.reports()), lacking), *failed])
    return tables, [run for folder in folders for run in folder.manifest["runs"]]


def _shipped(work: Work) -> list[Folder]:
    manifests = sorted(locations.results().rglob(f"{work.layout.kind}.json"))
    folders = [Folder(path.parent, work.layout) for path in manifests]
    return [folder for folder in folders if folder.settings == work.settings][:1]


def _cached(work: Work) -> Path:
    """For these settings and this code: what other code computed may hold a fault that is mended."""
    digest = hashlib.sha256(json.dumps([system.identity(), work.settings.to_json()]).encode()).hexdigest()
    return locations.writable(locations.cache() / "studies" / digest[:16])


def _compute(work: Work, keys: list[Any], folder: Folder, request: Request) -> list[Tables]:
    """Add each unit to the folder as it finishes, and record the run. Returns the failures that are not kept."""
    atomic.check_unlocked([*folder.table_files, *(folder.path / name for name in work.reports())])
    tasks = {partial(work, unit): work.weight(unit) for unit in units_of(keys)}
    ledger, manifest, done, failed = work.layout.ledger, folder.manifest, 0, []
    workers = _local_workers(work, keys, request) if request.scheduler is None else _dask_workers(request)
    with workers as (pool, count), system.Meter() as meter:
        duration = system.in_words(sum(tasks.values()) / min(count, len(tasks)))
        forecast = f"This takes about {duration}." if work.is_timed else "If stopped, the same call goes on."
        (system.say if errors.in_command else print)(f"Computing {len(keys):,} {ledger}. {forecast}")
        run = system.record(request.command) | {"workers": count}
        with closing(perform(work.layout.kind.capitalize(), tasks, pool)) as finished:
            for unit in finished:
                if work.keeps_failures or (unit[ledger]["error"] == "").all():
                    folder.add(unit)
                else:
                    failed.append(unit)
                done += len(unit[ledger])
                runs = [*manifest["runs"], run | {ledger: done} | meter.reading()]
                folder.write_manifest(manifest | {"runs": runs})
    return failed


def perform(label: str, tasks: Mapping[partial, float], pool: Executor | None = None) -> Generator:
    """The results of weighted tasks as they finish, with progress shown. With no pool, they are done here, in order."""
    finished = ((task, task()) for task in tasks)
    if pool:
        futures = {_sent(task, pool): task for task in tasks}
        finished = ((futures.pop(future), future.result()) for future in as_completed(futures))
    with system.Progress(label, sum(tasks.values())) as progress:
        for count, (task, result) in enumerate(finished, start=1):
            progress.advance(tasks[task], f"{count}/{len(tasks)}")
            yield result


@contextmanager
def _local_workers(work: Work, keys: list[Any], request: Request) -> Iterator[tuple[Executor | None, int]]:
    """By default, as many as have a core and the memory for the largest unit."""
    needed = work.memory(max(key.events for key in keys))
    refuse_beyond(needed, needed, "The largest fit", "Use fewer actors or draws")
    affordable = min(system.available_cores(), int(system.available_memory() / (_WORKER_BYTES + needed)))
    if not errors.in_command:  # in a script, a new worker would run it again from the top
        affordable = min(affordable, 1 if hasattr(sys.modules["__main__"], "__file__") else _MOST_JOBS)
    count = min(request.jobs or affordable, len(units_of(keys)))
    if count <= 1:
        yield None, 1
        return
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), initializer=_follow_parent)
    try:
        yield pool, count
    except BrokenExecutor:
        remedy = "What was finished is kept: run the same again, and if need be lower --jobs."
        raise InputError(f"A worker was stopped, perhaps for lack of memory. {remedy}") from None
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown()


def _follow_parent() -> None:
    """The parent answers Ctrl-C, and a worker does not outlive it."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _dask_workers(request: Request) -> Iterator[tuple[Executor, int]]:
    try:
        import distributed

        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        client = distributed.Client(request.scheduler, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except ImportError:
        raise InputError("A scheduler needs Dask. Install it with: pip install distributed") from None
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {request.scheduler}. Start one with 'dask scheduler', and give the "
            "address that it prints, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        try:
            if not client.nthreads():
                system.say(f"Waiting for a worker to join {request.scheduler}.")
                client.wait_for_workers(1)
            yield client.get_executor(pure=False), max(1, sum(client.nthreads().values()))
        except ImportError as error:
            raise InputError(f"A worker cannot import what it needs: {error}. {_SAME_EVERYWHERE}") from None
        except (CancelledError, distributed.comm.CommClosedError, distributed.KilledWorker) as error:
            raise InputError(
                f"The cluster at {request.scheduler} stopped working ({type(error).__name__}). What was finished "
                "is kept. Check its scheduler and its workers' memory, then run the same command again."
            ) from None


def _versions() -> str:
    return f"Python {sys.version_info[0]}.{sys.version_info[1]} and remcompanion {system.identity()}"


def work_on(task: bytes, expected: str) -> Any:
    """A worker's part. A task may hold bytecode, which crashes another version of Python, so check before unpacking."""
    if _versions() != expected:
        raise InputError(f"A worker has {_versions()}, but this machine has {expected}. {_SAME_EVERYWHERE}")
    single_threaded_blas()  # for good: threads of one worker would undo each other's limit
    return pickle.loads(task)()


def _sent(task: partial, pool: Executor) -> Any:
    """The call travels as text, so that a scheduler needs no remcompanion. cloudpickle carries a notebook's code."""
    call = "__import__('pkgutil').resolve_name('remcompanion.experiments.runner:work_on')(task, expected)"
    return pool.submit(eval, call, {"task": cloudpickle.dumps(task), "expected": _versions()})
