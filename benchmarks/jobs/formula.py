"""The MLE of 25 terms with memory and products, on the row engine, at two lengths, and its check of goodness."""

import numpy as np
import pandas as pd

import remcompanion as rc
from benchmarks import agreement
from benchmarks.measuring import Timing, isolated, timed
from benchmarks.scale import Scale
from rembook.stored.benchmarks import OURS, Job

FORMULA = (
    "inertia(half_life=25) * same_team + reciprocity(half_life=25) * difference_age + inertia * reciprocity",
    "indegreeSender(window=60) + outdegreeSender(window=60)",
    "indegreeReceiver(half_life=100) + outdegreeReceiver(half_life=100)",
    "otp(half_life=100) + itp(half_life=100) + osp(window=200) + isp(window=200) + otp(unique=True)",
    "psABBA + psABBY + psABAY + psABBA:same_team + rrankSend + recencyContinue + send_age",
)
EFFECTS = {
    "baseline": -8,
    "inertia": 0.05,
    "reciprocity": 0.05,
    "psABBA": 2,
    "same_team": 0.5,
    "send_age": 0.2,
}


def run(scale: Scale) -> Job:
    measurements, fits = [], []
    for factor, repeats in ((1, scale.repeats), (10, scale.slow_repeats)):
        data = simulated(factor * scale.fit_events[0], scale.actors)
        timing = isolated(_timed, data, repeats)
        measurements.append(timing.of("formula", OURS, data.history, settings=" + ".join(FORMULA)))
        fits += timing.answers
    data = simulated(scale.fit_events[0], scale.actors)
    measurements.append(isolated(_checked, data, scale.repeats).of("goodness", OURS, data.history))
    return Job(measurements, [agreement.of_convergence(fits)])


def simulated(n_events: int, n_actors: int) -> rc.EventData:
    rng = np.random.default_rng(1)
    actors = pd.DataFrame({"age": rng.uniform(20, 60, n_actors), "team": rng.choice(list("abcd"), n_actors)})
    return rc.read_events(rc.simulate(EFFECTS, actors, n_events), actors.assign(name=actors.index + 1))


def _timed(data: rc.EventData, repeats: int) -> Timing:
    _fit(simulated(100, 12))  # which loads the kernels
    return timed(lambda _: _fit(data)._fitted.mle, repeats)


def _checked(data: rc.EventData, repeats: int) -> Timing:
    _fit(simulated(100, 12)).goodness_of_fit()
    fits = [_fit(data) for _ in range(repeats)]
    return timed(lambda _: len(fits.pop().goodness_of_fit()), repeats)


def _fit(data: rc.EventData) -> rc.Fit:
    return rc.fit(data, terms=FORMULA, method="mle", ordinal=False, progress=False)
