"""Statistics and MLE on 20 sampled controls, with ten times the events, and with a hundred times the actors."""

import remcompanion as rc
from benchmarks import agreement, large_network
from benchmarks.measuring import Timing, isolated, timed
from benchmarks.scale import Scale
from rembook.stored.benchmarks import OURS, Job
from remcompanion.inference.mle import MLE

_CONTROLS = 20


def run(scale: Scale) -> Job:
    n_events, n_actors = scale.sampled_events[0], scale.sampled_actors[1]
    series = {
        "sampled events": [(n_actors, events) for events in scale.sampled_events],
        "sampled actors": [(actors, n_events) for actors in scale.sampled_actors],
    }
    measurements, fits = [], []
    for task, sizes in series.items():
        for size in sizes:
            data = rc.read_events(*large_network.simulate(*size, seed=1), origin=0)
            timing = isolated(_timed, data, scale.slow_repeats)
            measurements.append(timing.of(task, OURS, data.history, controls=_CONTROLS))
            fits += timing.answers
    return Job(measurements, [agreement.of_convergence(fits)])


def _timed(data: rc.EventData, repeats: int) -> Timing:
    def fit(seed: int) -> MLE:
        terms = list(large_network.EFFECTS)
        return rc.fit(
            data, terms=terms, method="mle", ordinal=False, controls=_CONTROLS, seed=seed, progress=False
        )._fitted.mle

    rc.fit(
        rc.datasets.office(), terms="otp + psABBA", method="mle", controls=1, progress=False
    )  # loads the kernels
    return timed(fit, repeats)
