"""Whole `fit` commands, from start to exit: a first small answer, and large networks, real and simulated."""

import json
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd
import psutil

from benchmarks import archive, large_network
from benchmarks.measuring import isolated, scratch_folder
from benchmarks.scale import Scale
from rembook.stored.benchmarks import OURS, Check, Job, Measurement
from remcompanion import locations
from remcompanion.system import Meter

_LARGEST_ERROR = 4  # standard errors, for any of eleven effects
ABR_HORSESHOE = "--method", "abr", "--prior", "horseshoe", "--criterion", "median", "--timed"


def run(scale: Scale) -> Job:
    office = [
        locations.examples() / "office_events.csv",
        "--actors",
        locations.examples() / "office_actors.csv",
    ]
    with scratch_folder() as folder:
        for more in ([], ["--controls", 5]):  # any compiling happens here
            timed_command("", folder, 1, *office, *more)
        job = Job([timed_command("first answer", folder, scale.repeats, *office)])
        job.measurements.append(_calls(scale, folder))
        job.measurements.extend(_messages(scale, folder) + ([] if scale.quick else [_edits(folder)]))
        n_actors, n_events = scale.large_size
        isolated(_simulate, n_actors, n_events, folder)
        truth = pd.Series(large_network.effects(n_actors))
        files = folder / "events.csv", "--actors", folder / "actors.csv", "--origin", 0
        model = "--terms", " + ".join(truth.index), "--controls", 20
        simulated = timed_command("simulated", folder, 1, *files, *model, *ABR_HORSESHOE)
        found = pd.read_csv(folder / "output" / "coefficients.csv", index_col="term")
    job.measurements.append(simulated)
    error = float(((found["estimate"] - truth) / found["se"]).abs().max(skipna=False))
    job.checks.append(
        Check("Estimates against the true effects, in standard deviations", error, _LARGEST_ERROR)
    )
    return job


def social_evolution(path: Path) -> tuple[object, ...]:
    """The arguments that read its calls, with the floors and the friendships."""
    tables = "--object", "calls", "--actors", path, "--actors-object", "actors", "--actor-name", "label"
    return path, *tables, "--dyads", path, "--dyads-object", "friendship"


def _calls(scale: Scale, folder: Path) -> Measurement:
    if not (path := archive.find(archive.SOCIAL)):
        return Measurement("default calls", OURS, problem=archive.lacking(archive.SOCIAL))
    timed_command("", folder, 1, *social_evolution(path), "--draws", 10)  # any compiling happens here
    return timed_command("default calls", folder, scale.slow_repeats, *social_evolution(path))


def _messages(scale: Scale, folder: Path) -> list[Measurement]:
    if not (path := archive.find(archive.COLLEGE)):
        return [Measurement("messages", OURS, problem=archive.lacking(archive.COLLEGE))]
    archive.first_messages(path, scale.messages).to_csv(first := folder / "first.csv", index=False)
    sampled = first if scale.quick else path, "--terms", " + ".join(archive.COLLEGE_TERMS), "--controls", 100
    return [
        timed_command("first messages", folder, 1, first),
        timed_command("messages", folder, 1, *sampled, *ABR_HORSESHOE),
    ]


def _edits(folder: Path) -> Measurement:
    if not (path := archive.find(archive.WIKIPEDIA)):
        return Measurement("edits", OURS, problem=archive.lacking(archive.WIKIPEDIA))
    data = path, "--sender", "user", "--receiver", "article", "--risk-set", "two-mode"
    model = "--terms", " + ".join(archive.WIKIPEDIA_TERMS), "--controls", 20
    return timed_command("edits", folder, 1, *data, *model, *ABR_HORSESHOE)


def _simulate(n_actors: int, n_events: int, folder: Path) -> None:
    for name, table in zip(("events", "actors"), large_network.simulate(n_actors, n_events, 1), strict=True):
        table.to_csv(folder / f"{name}.csv", index=False)


def timed_command(task: str, folder: Path, repeats: int, *arguments: object) -> Measurement:
    command = [
        sys.executable,
        "-m",
        "remcompanion",
        "fit",
        *map(str, arguments),
        "--output",
        folder / "output",
    ]
    measured = Measurement(task, OURS)
    for _ in range(repeats):
        started = time.perf_counter()
        process = psutil.Popen(command, stdout=subprocess.DEVNULL)
        with Meter(process) as meter:
            if status := process.wait():
                raise subprocess.CalledProcessError(status, command)
            measured.seconds.append(time.perf_counter() - started)
        measured.cpu_seconds.append(meter.reading()["cpu_seconds"])
    record = json.loads((folder / "output" / "settings.json").read_text(encoding="utf-8"))
    return replace(
        measured,
        events=record["data"]["n_events"],
        actors=record["data"]["n_actors"],
        peak_mb=meter.reading()["peak_memory_mb"],
        controls=record["settings"]["controls"],
        settings=" + ".join(record["settings"]["terms"]),
    )
