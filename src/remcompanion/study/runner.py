"""Computing what a folder lacks."""

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any

from remcompanion import provenance
from remcompanion.progress import Progress
from remcompanion.resources import Meter
from remcompanion.study.compute import Fits
from remcompanion.study.folder import Folder
from remcompanion.study.plan import FitKey, units
from remcompanion.study.results import Results
from remcompanion.study.settings import Settings
from remcompanion.study.store import Store
from remcompanion.study.workers import Work, Workers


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
