"""The time and memory of single fits: statistics and MLE at two sizes, and one chain of each ABR prior."""

from benchmarks import agreement, ours, problem
from benchmarks.measuring import isolated
from benchmarks.scale import Scale
from rembook.stored.benchmarks import OURS, Job


def run(scale: Scale) -> Job:
    measurements, fits = [], []
    for task, events in zip(("short mle", "long mle"), scale.fit_events, strict=True):
        history = problem.simulated(events, scale.actors)
        timing = isolated(ours.mle, history, scale.repeats)
        measurements.append(timing.of(task, OURS, history))
        fits += timing.answers
    history = problem.simulated(scale.events, scale.actors)
    for prior in ("horseshoe", "ridge"):
        timing = isolated(ours.abr, history, prior, scale.abr_chain, 1, scale.repeats)
        measurements.append(timing.of(f"{prior} chain", OURS, history, settings=scale.abr_chain.words(1)))
    return Job(measurements, [agreement.of_convergence(fits)])
