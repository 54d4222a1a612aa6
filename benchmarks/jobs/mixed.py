"""Random effects: the MLE against R's glmmTMB, and whole commands on real networks."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

import remcompanion as rc
from benchmarks import archive
from benchmarks.jobs.commands import ABR_HORSESHOE, social_evolution, timed_command
from benchmarks.measuring import Timing, isolated, scratch_folder, timed
from benchmarks.scale import Scale
from rembook.stored.benchmarks import OURS, Check, Job, Measurement
from remcompanion.system import Meter

PEER, TASK = "glmmTMB", "mixed mle"
FIXED = {"inertia(scaling='log')": 0.3, "reciprocity(scaling='log')": 0.2, "psABBA": 4.0}
CROSSED = {"(1|sender)": 0.6, "(1|receiver)": 0.6}
TERMS = [*FIXED, *CROSSED]


def run(scale: Scale) -> Job:
    n_events, n_actors = scale.mixed_size
    events = rc.simulate({"baseline": -7.0} | FIXED | CROSSED, n_actors, n_events)
    data, own = rc.read_events(events, n_actors, origin=0), isolated(_ours, events, n_actors, scale.repeats)
    job = Job([own.of(TASK, OURS, data.history, settings=" + ".join(TERMS))])
    with scratch_folder() as folder:
        if _has_peer():
            _race(job, data, own.answers[0], folder)
        else:
            job.measurements.append(
                Measurement(TASK, PEER, problem="no Rscript on the PATH has that package")
            )
        job.measurements.extend([] if scale.quick else [_calls(scale, folder), _messages(folder)])
    return job


def _ours(events: pd.DataFrame, n_actors: int, repeats: int) -> Timing:
    """Reading the events and making the statistics are timed too. The peer gets the table ready-made."""

    def fit(_: int) -> list[np.ndarray]:
        model = rc.fit(events, n_actors, TERMS, method="mle", ordinal=False, origin=0, progress=False)
        return [
            *model.summary()[["estimate", "se"]].to_numpy().T,
            model.variance_components()["sd"].to_numpy(),
        ]

    fit(0)  # which loads the kernels
    return timed(fit, repeats)


def _has_peer() -> bool:
    trial = ["Rscript", "-e", f"library({PEER})"]
    return bool(shutil.which("Rscript")) and not subprocess.run(trial, capture_output=True).returncode


def _race(job: Job, data: rc.EventData, ours: list[np.ndarray], folder: Path) -> None:
    rows = rc.statistics(data, terms=list(FIXED))
    rows.rename(columns={term: f"x{k}" for k, term in enumerate(FIXED, 1)}).to_csv(
        folder / "rows.csv", index=False
    )
    command = ["Rscript", Path(__file__).with_name("glmmtmb_side.R"), folder / "rows.csv"]
    with Meter(process := psutil.Popen(command, stdout=subprocess.PIPE, text=True)) as meter:
        *lines, version = process.communicate()[0].splitlines()
    (seconds, cpu_seconds), estimates, errors, sds = (np.array(line.split(), float) for line in lines)
    timing = Timing([seconds], [cpu_seconds], meter.reading()["peak_memory_mb"], [])
    job.measurements.append(timing.of(TASK, PEER, data.history, settings=f"version {version.strip()}"))
    gaps = {
        "Estimates against {}, in standard errors": ((ours[0] - estimates) / errors, 0.01),
        "Standard errors against {}, as a share of its own": (ours[1] / errors - 1, 0.01),
        "SDs against {}": (ours[2] - sds, 0.002),
    }
    job.checks.extend(Check(what.format(PEER), np.abs(gap).max(), most) for what, (gap, most) in gaps.items())


def _calls(scale: Scale, folder: Path) -> Measurement:
    if not (path := archive.find(archive.SOCIAL)):
        return Measurement("mixed calls", OURS, problem=archive.lacking(archive.SOCIAL))
    terms = " + ".join([*FIXED, "same_floor", "tie_replace:raw", *CROSSED, "(1|dyad)"])
    arguments = *social_evolution(path), "--terms", terms, *ABR_HORSESHOE
    timed_command("", folder, 1, *arguments, "--draws", 10)  # any compiling happens here
    return timed_command("mixed calls", folder, scale.slow_repeats, *arguments)


def _messages(folder: Path) -> Measurement:
    if not (path := archive.find(archive.COLLEGE)):
        return Measurement("mixed messages", OURS, problem=archive.lacking(archive.COLLEGE))
    terms = " + ".join([*archive.COLLEGE_TERMS, *CROSSED])
    return timed_command(
        "mixed messages", folder, 1, path, "--terms", terms, "--controls", 100, *ABR_HORSESHOE
    )
