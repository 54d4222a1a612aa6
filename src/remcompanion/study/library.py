"""The studies that ship with the package, and what they lack computed into the user's cache."""

import hashlib
import json
import sys
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from remcompanion import locations, provenance
from remcompanion.paper.generator import SIZES
from remcompanion.resources import available_cores, available_memory
from remcompanion.study import cost
from remcompanion.study.folder import Described, Folder
from remcompanion.study.plan import FitKey
from remcompanion.study.results import Results, combine
from remcompanion.study.runner import fill_store
from remcompanion.study.settings import Settings, make_settings
from remcompanion.study.store import Store
from remcompanion.study.workers import Workers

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
