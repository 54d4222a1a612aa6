"""Computing the fits that a study folder lacks."""

from collections.abc import Callable, Sequence
from contextlib import closing

from remcompanion import provenance
from remcompanion.progress import Progress
from remcompanion.resources import Meter, in_words
from remcompanion.study import cost
from remcompanion.study.plan import FitKey, Unit, units
from remcompanion.study.results import Results
from remcompanion.study.settings import Settings
from remcompanion.study.store import Store
from remcompanion.study.workers import Workers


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
        settings = store.settings  # an older folder keeps its own rule for ties
        left = units(plan, store.read().keys)
        if not left:
            return store.gather()
        store.check_unlocked()
        duration = sum(cost.seconds(settings, unit) for unit in left) / min(workers.count, len(left))
        fits = sum(len(unit.models) for unit in left)
        announce(f"Computing {fits:,} of {len(plan):,} fits. This takes about {in_words(duration)}.")
        number, run = len(store.runs), provenance.record(command) | {"workers": workers.count}
        with Meter() as meter:

            def record(done: int) -> None:
                store.record_run(number, run | {"fits": done} | meter.reading())

            _compute(store, settings, left, workers, record)
            results = store.gather()
            record(fits)
        return results


def _compute(
    store: Store, settings: Settings, left: list[Unit], workers: Workers, record: Callable[[int], None]
) -> None:
    weights = {unit: cost.seconds(settings, unit) for unit in left}
    fits, done, failed = sum(len(unit.models) for unit in left), 0, 0
    with (
        Progress("Study", sum(weights.values())) as progress,
        closing(workers.run(settings, left)) as finished,
    ):
        for unit, results in finished:
            done, failed = done + len(unit.models), failed + len(results.failures)
            store.add(results)
            record(done)
            progress.advance(weights[unit], f"{done}/{fits} fits" + (f", {failed} failed" if failed else ""))
