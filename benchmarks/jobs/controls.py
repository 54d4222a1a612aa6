"""Sampled controls against the exact likelihood on real messages, and the mixture against uniform controls."""

from dataclasses import replace
from statistics import median

import numpy as np

import remcompanion as rc
from benchmarks import agreement, archive
from benchmarks.measuring import Timing, isolated, timed
from benchmarks.scale import Scale
from rembook.benchmarks.store import Check, Job, Measurement
from remcompanion.fitting.choosing import choose_model, vocabulary_of
from remcompanion.inference.mle import fit_mle
from remcompanion.model.engines import Model
from remcompanion.model.jit import single_threaded_blas
from remcompanion.model.sampled_rows import Controls

TASK = "controls"
_COUNTS, _RACED = (20, 100, 1000), 100
_CLOSE_ENOUGH, _MOST_STEPS = 0.05, 6  # a last step, in standard errors


def run(scale: Scale) -> Job:
    if not (path := archive.find(archive.COLLEGE)):
        return Job([Measurement(TASK, "CollegeMsg", problem=archive.lacking(archive.COLLEGE))])
    data = rc.read_events(archive.first_messages(path, scale.messages))
    timings = {("mixture", count): isolated(_sampled, data, count, False, scale.repeats) for count in _COUNTS}
    timings["uniform", _RACED] = isolated(_sampled, data, _RACED, True, scale.repeats)
    # Uniform controls are cheaper. Twice, their number is scaled to the time that the mixture takes.
    count, timing = _RACED, timings["uniform", _RACED]
    for _ in range(2):
        count = round(count * median(timings["mixture", _RACED].seconds) / median(timing.seconds))
        timing = isolated(_sampled, data, count, True, scale.repeats)
    timings["uniform, equal time", count] = timing
    fits = [fit for each in timings.values() for fit in each.answers]
    measurements = [
        each.of(
            TASK,
            who,
            data.history,
            controls=count,
            estimates=[fit.estimate.tolist() for fit in each.answers],
            errors=[fit.se.tolist() for fit in each.answers],
        )
        for (who, count), each in timings.items()
    ]
    start = np.mean([fit.estimate for fit in timings["mixture", _COUNTS[-1]].answers], axis=0)
    exact, check = isolated(_exact, data, start)
    return Job([exact, *measurements], [agreement.of_convergence(fits), check])


def _model(data: rc.EventData) -> Model:
    return choose_model(vocabulary_of(data, "tie", None, None), archive.COLLEGE_TERMS, "corrected", False)[0]


def _sampled(data: rc.EventData, count: int, uniform: bool, repeats: int) -> Timing:
    model = _model(data)
    fit_mle(replace(model, controls=Controls(1)).likelihood, warn=False)  # which loads the kernels
    return timed(
        lambda seed: fit_mle(replace(model, controls=Controls(count, seed, uniform)).likelihood, warn=False),
        repeats,
    )


def _exact(data: rc.EventData, beta: np.ndarray) -> tuple[Measurement, Check]:
    """A pass takes minutes, so Newton's method starts from the sampled estimate. The times are those of its passes."""
    design, steps = _model(data).likelihood, []

    def newton(_: int) -> np.ndarray:
        _, gradient, information = design.evaluate(beta)
        covariance = np.linalg.inv(design.information(beta) if information is None else information)
        beta[:] += (step := covariance @ gradient)
        steps.append(float(np.abs(step / np.sqrt(np.diag(covariance))).max()))
        return np.sqrt(np.diag(covariance))

    with single_threaded_blas():
        while not steps or (steps[-1] > _CLOSE_ENOUGH and len(steps) < _MOST_STEPS):
            timing = timed(newton, 1)
    found = {"estimates": [beta.tolist()], "errors": [timing.answers[0].tolist()]}
    return (
        timing.of(TASK, "exact", data.history, settings=" + ".join(design.names), **found),
        Check("The exact fit's last step, in standard errors", steps[-1], _CLOSE_ENOUGH),
    )
