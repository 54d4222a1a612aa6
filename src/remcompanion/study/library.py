"""Results for a chapter: those that ship with the package, and what they lack computed into the user's cache."""

import hashlib
import json
from collections.abc import Callable, Sequence
from pathlib import Path

import psutil

from remcompanion import locations
from remcompanion.model.jit import available_cores
from remcompanion.study.plan import FitKey, make_plan
from remcompanion.study.results import Results, combine
from remcompanion.study.runner import run_study
from remcompanion.study.settings import Settings, make_settings
from remcompanion.study.store import Store
from remcompanion.study.workers import LocalWorkers

_MOST_JOBS = 2  # a notebook server often shows all the cores of its host, and grants one or two
_BYTES_PER_JOB = 700e6


def shipped(protocol: str = "paper") -> Store:
    """The full study under the protocol `paper` or `corrected`."""
    return Store(locations.results() / protocol)


def obtain(
    settings: Settings | None = None,
    plan: Sequence[FitKey] | None = None,
    announce: Callable[[str], None] = print,
) -> Results:
    """The fits of the plan, by default the protocol's whole study. The shipped results are only ever read."""
    settings = settings or make_settings()
    plan = make_plan(settings.protocol) if plan is None else plan
    stores = (Store(path.parent) for path in sorted(locations.results().rglob("study.json")))
    parts = [store.read().only(plan) for store in stores if store.settings == settings][:1]
    known = parts[0].keys if parts else set()
    if lacking := [key for key in plan if key not in known]:
        workers = LocalWorkers(_affordable_jobs())
        store = Store(_cache_folder(settings))
        own = run_study(store, settings, lacking, workers, "a notebook", announce=announce, wait=True)
        parts.append(own.only(lacking))
    return combine(settings, parts).checked()


def _affordable_jobs() -> int:
    by_memory = int(psutil.virtual_memory().available / _BYTES_PER_JOB)
    return max(1, min(available_cores(), _MOST_JOBS, by_memory))


def _cache_folder(settings: Settings) -> Path:
    digest = hashlib.sha256(json.dumps(settings.to_json()).encode()).hexdigest()
    return locations.cache() / "studies" / digest[:16]
