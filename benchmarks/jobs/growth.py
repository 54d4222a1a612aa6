"""Statistics and MLE with up to ten times the events, and up to ten times the actors."""

from benchmarks import agreement, ours, problem
from benchmarks.measuring import isolated
from benchmarks.scale import Scale
from rembook.stored.benchmarks import OURS, Job
from remcompanion.data.history import History


def run(scale: Scale) -> Job:
    measurements, fits = [], []
    for task, series in histories(scale).items():
        for history in series:
            repeats = scale.repeats if history is series[0] else scale.slow_repeats
            timing = isolated(ours.mle, history, repeats)
            measurements.append(timing.of(task, OURS, history))
            fits += timing.answers
    return Job(measurements, [agreement.of_convergence(fits)])


def histories(scale: Scale) -> dict[str, list[History]]:
    longest = problem.simulated(scale.more_events[-1], scale.actors)
    return {
        "more events": [longest.head(events) for events in scale.more_events],
        "more actors": [problem.simulated_from_attributes(scale.events, n) for n in scale.more_actors],
    }
