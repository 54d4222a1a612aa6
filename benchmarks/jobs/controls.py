"""Sampled controls against the exact likelihood on real messages, and the mixture against uniform controls."""

from dataclasses import replace
from statistics import median

import numpy as np

import remcompanion as rc
from benchmarks import agreement, archive
from benchmarks.measuring import Timing, isolated, timed
from benchmarks.scale import Scale
from rembook.stored.benchmarks import Check, Job, Measurement
from remcompanion.analysis.defaults import Specification
from remcompanion.inference.mle import MLE, fit_mle
from remcompanion.model.jit import single_threaded_blas
from remcompanion.model.model import Model
from remcompanion.model.sampled.likelihood import Controls

TASK = "controls"
_COUNTS, _RACED = (20, 100, 1000), 100
_STANDARDISED = (
    "inertia + reciprocity + indegreeSender + outdegreeSender + indegreeReceiver + outdegreeReceiver"
)
_STANDARDISED += " + otp + itp + psABBA + psABBY + psABXA + psABAY + rrankSend + rrankReceive"
_CLOSE_ENOUGH, _MOST_STEPS = 0.05, 6  # a last step, in standard errors


def run(scale: Scale) -> Job:
    if not (path := archive.find(archive.COLLEGE)):
        return Job([Measurement(TASK, "CollegeMsg", problem=archive.lacking(archive.COLLEGE))])
    data, job = rc.read_events(archive.first_messages(path, scale.messages)), Job()
    for task, terms in {TASK: archive.COLLEGE_TERMS, "default controls": _STANDARDISED}.items():
        model = Specification(data, terms).model
        timings = {
            ("mixture", count): isolated(_sampled, model, count, False, scale.repeats) for count in _COUNTS
        }
        if task == TASK:
            timings |= _uniform(model, median(timings["mixture", _RACED].seconds), scale.repeats)
        for (who, count), timing in timings.items():
            estimates, errors = (
                [getattr(fit, name).tolist() for fit in timing.answers] for name in ("estimate", "se")
            )
            job.measurements.append(
                timing.of(task, who, data.history, controls=count, estimates=estimates, errors=errors)
            )
        start = np.mean([fit.estimate for fit in timings["mixture", _COUNTS[-1]].answers], axis=0)
        exact, check = isolated(_exact, task, model, start)
        job.measurements.append(exact)
        job.checks.extend(
            [agreement.of_convergence([fit for each in timings.values() for fit in each.answers]), check]
        )
    return job


def _uniform(model: Model, seconds: float, repeats: int) -> dict[tuple[str, int], Timing]:
    """Uniform controls are cheaper. Twice, their number is scaled to the time that the mixture takes."""
    count, timing = _RACED, isolated(_sampled, model, _RACED, True, repeats)
    timings = {("uniform", count): timing}
    for _ in range(2):
        count = round(count * seconds / median(timing.seconds))
        timing = isolated(_sampled, model, count, True, repeats)
    return timings | {("uniform, equal time", count): timing}


def _sampled(model: Model, count: int, uniform: bool, repeats: int) -> Timing:
    def fit(seed: int, count: int = count) -> MLE:
        return fit_mle(replace(model, controls=Controls(count, seed, uniform)).likelihood)

    fit(0, 1)  # which loads the kernels
    return timed(fit, repeats)


def _exact(task: str, model: Model, beta: np.ndarray) -> tuple[Measurement, Check]:
    """A pass over the rows takes minutes, so Newton's method starts from the sampled estimate. One step is timed."""
    design, steps = model.likelihood, []
    if model.suits_kernels:  # which can afford the whole search
        beta = fit_mle(design).estimate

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
        timing.of(task, "exact", model.histories[0], settings=" + ".join(design.names), **found),
        Check("The exact fit's last step, in standard errors", steps[-1], _CLOSE_ENOUGH),
    )
