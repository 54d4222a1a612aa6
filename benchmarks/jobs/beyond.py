"""Whole `fit` commands beyond pairs: Enron's messages to many, and the starts and ends of an office's contacts."""

from pathlib import Path

import remcompanion as rc
from benchmarks import archive
from benchmarks.jobs.commands import timed_command
from benchmarks.measuring import scratch_folder
from benchmarks.scale import Scale
from rembook.stored.benchmarks import OURS, Job, Measurement

_QUICK_EVENTS = 300


def run(scale: Scale) -> Job:
    with scratch_folder() as folder:
        return Job([_enron(scale, folder), *(_workplace(scale, folder, task) for task in ("starts", "ends"))])


def _enron(scale: Scale, folder: Path) -> Measurement:
    if not archive.find(archive.ENRON):
        return Measurement("hyperevents", OURS, problem=archive.lacking(archive.ENRON))
    how = "--hyperevents", "--split", ";", "--terms", " + ".join(archive.ENRON_TERMS), "--controls", 100
    return _timed("hyperevents", rc.datasets.enron(), scale, folder, *how)


def _workplace(scale: Scale, folder: Path, task: str) -> Measurement:
    if not archive.find(archive.WORKPLACE):
        return Measurement(task, OURS, problem=archive.lacking(archive.WORKPLACE))
    how = "--undirected", "--duration", "duration", "--model", "end" if task == "ends" else "tie"
    return _timed(task, rc.datasets.workplace(), scale, folder, *how)


def _timed(task: str, data: rc.EventData, scale: Scale, folder: Path, *how: object) -> Measurement:
    events, actors = folder / "events.csv", folder / "actors.csv"
    data.events[: _QUICK_EVENTS if scale.quick else None].to_csv(events, index=False)
    data.actors.to_csv(actors)
    timed_command(
        "", folder, 1, events, "--actors", actors, *how, "--draws", 10
    )  # any compiling happens here
    return timed_command(task, folder, scale.slow_repeats, events, "--actors", actors, *how)
