"""The obvious settings of each peer, tried on small data. The races use the best."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import agreement, glms, nuts, problem
from benchmarks.measuring import isolated, scratch_folder
from benchmarks.scale import Scale
from rembook.stored.benchmarks import Job, Measurement
from remcompanion.data.history import History


def run(scale: Scale) -> Job:
    history = problem.simulated(*scale.trial_size)
    with scratch_folder() as folder:
        problem.write_table(history, folder)
        trials = [*_glms(history, folder), *_layouts(history, folder)]
    return Job(
        [*trials, *_samplers(history, "abr", scale), *_samplers(history.head(scale.ebr_events), "ebr", scale)]
    )


def _glms(history: History, folder: Path) -> Iterator[Measurement]:
    ours = problem.fit(history)
    for peer, settings in glms.SETTINGS.items():
        for setting in settings:
            try:
                timing = isolated(glms.mle, folder, peer, setting, 1)
            except (ValueError, np.linalg.LinAlgError) as error:
                yield Measurement(
                    "trial mle", peer, settings=setting, problem=f"fails with {type(error).__name__}"
                )
                continue
            agrees = all(check.passed for check in agreement.of_maxima(ours, peer, *timing.answers[0]))
            yield timing.of(
                "trial mle", peer, history, settings=setting, problem="" if agrees else "misses the maximum"
            )


def _layouts(history: History, folder: Path) -> Iterator[Measurement]:
    for layout in nuts.LAYOUTS:
        timing = isolated(nuts.dense_gradient, history, folder, layout, 1, 3)
        yield timing.of("trial table", "PyMC", history, settings=layout)


def _samplers(history: History, task: str, scale: Scale) -> Iterator[Measurement]:
    run = scale.abr_nuts if task == "abr" else scale.ebr_nuts
    timings = isolated(nuts.sample, history, task, list(nuts.SETTINGS), run, 1, 1)
    for setting, timing in zip(nuts.SETTINGS, timings, strict=True):
        ess = [agreement.smallest_ess(trace.draws) for trace in timing.answers]
        yield timing.of(f"trial {task}", "PyMC", history, ess=ess, settings=setting)
