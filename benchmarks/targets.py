"""The speed that we aim for, and whether the measurements reach it. The book shows no targets."""

from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

import pandas as pd

from rembook.ratios import Spread, cost, ratio, spread
from rembook.stored.benchmarks import FLOOR, NUMPY_PACE, Jobs, Measurement
from remcompanion import load_study


class Target(NamedTuple):
    label: str
    figure: Spread
    limit: float
    unit: str
    at_least: bool = False

    @property
    def verdict(self) -> str:
        """The median decides. A verdict is narrow when some repeats fall on the other side."""
        meets = [value >= self.limit if self.at_least else value <= self.limit for value in self.figure]
        return ("" if len(set(meets)) == 1 else "narrowly ") + ("met" if meets[0] else "missed")


def measured(jobs: Jobs) -> list[Target]:
    """The targets for which the jobs have a measurement, and those of the stored study."""
    return [
        *_against_peers(jobs),
        *_against_floor(jobs),
        *_times(jobs),
        *_growth(jobs),
        *_formula(jobs),
        *_commands(jobs),
        *_controls(jobs),
        *_stored_study(),
    ]


def report(jobs: Jobs) -> str:
    rows = {
        target.label: {
            "measured": target.figure.words(target.unit),
            "target": f"at {'least' if target.at_least else 'most'} {target.limit:,g}{target.unit}",
            "verdict": target.verdict,
        }
        for target in measured(jobs)
    }
    return pd.DataFrame(rows).T.to_string()


def _against_peers(jobs: Jobs) -> Iterator[Target]:
    for label, task, peer, limit in (
        ("MLE against statsmodels", "mle", "statsmodels", 50),
        ("MLE against glum", "mle", "glum", 10),
        ("Random effects against glmmTMB", "mixed mle", "glmmTMB", 50),
        ("ABR horseshoe against PyMC", "abr", "PyMC", 20),
        ("EBR against PyMC, projected", "ebr", "PyMC", 50),
        (f"EBR against {NUMPY_PACE}, projected", "ebr", NUMPY_PACE, 50),
    ):
        if figure := ratio(jobs.find(task, peer), jobs.find(task)):
            yield Target(label, figure, limit, "×", at_least=True)


def _against_floor(jobs: Jobs) -> Iterator[Target]:
    for task in ("short pass", "long pass"):
        if (own := jobs.find(task)) and (figure := ratio(own, jobs.find(task, FLOOR))):
            yield Target(f"One pass, {own.events:,} events, over the floor", figure, 3, "×")


def _times(jobs: Jobs) -> Iterator[Target]:
    for label, task, seconds, megabytes in (
        ("Statistics and MLE, {:,} events", "short mle", 2, None),
        ("Statistics and MLE, {:,} events", "long mle", 8, 500),
        ("One ABR horseshoe chain", "horseshoe chain", 1, None),
        ("One ABR ridge chain", "ridge chain", 0.2, None),
        ("Building the book", "book", 300, None),
        ("Building it again, unchanged", "book again", 30, None),
    ):
        if own := jobs.find(task):
            yield Target(label.format(own.events), cost(own), seconds, " s")
            if megabytes:
                yield Target(f"{label.format(own.events)}: memory", _memory(own), megabytes, " MB")


def _growth(jobs: Jobs) -> Iterator[Target]:
    if series := sorted(jobs.series("more events"), key=attrgetter("events")):
        yield Target("Ten times the events: time", cost(series[-1]).over(cost(series[0])), 12, "×")
        yield Target("Ten times the events: memory", _memory(series[-1]).over(_memory(series[0])), 1.25, "×")
    if series := sorted(jobs.series("more actors"), key=attrgetter("actors")):
        yield Target("Ten times the actors: time", cost(series[-1]).over(cost(series[0])), 120, "×")
        yield Target("Ten times the actors: memory", _memory(series[-1]), 2000, " MB")


def _formula(jobs: Jobs) -> Iterator[Target]:
    if series := jobs.series("formula"):
        short, long = series
        label = f"25 terms with memory, {short.events:,} events"
        yield Target(label, cost(short), 5, " s")
        yield Target(f"{label}: memory", _memory(short), 1000, " MB")
        yield Target("The same, ten times the events: time", cost(long).over(cost(short)), 12, "×")
        yield Target("The same, ten times the events: memory", _memory(long), 2000, " MB")


def _commands(jobs: Jobs) -> Iterator[Target]:
    for label, task, seconds, megabytes in (
        ("A default fit of 600 events, whole command", "first answer", 8, None),
        ("A default fit of Social Evolution, whole command", "default calls", 30, None),
        ("CollegeMsg, 100 controls", "messages", 60, 2000),
        ("Wikipedia, 20 controls", "edits", 120, 2000),
        ("Enron's hyperevents, 100 controls", "hyperevents", 60, 2000),
        ("The workplace's starts, by default", "starts", 30, None),
        ("The workplace's ends, by default", "ends", 30, None),
        ("Social Evolution, three random terms", "mixed calls", 20, None),
        ("CollegeMsg, 100 controls, two random terms", "mixed messages", 180, 3000),
        ("The largest simulated network, 20 controls", "simulated", 600, 4000),
    ):
        if own := jobs.find(task):
            yield Target(label, cost(own), seconds, " s")
            if megabytes:
                yield Target(f"{label}: memory", _memory(own), megabytes, " MB")


def _controls(jobs: Jobs) -> Iterator[Target]:
    for each in jobs.series("controls"):
        if (each.who, each.controls) == ("mixture", 100) and (exact := jobs.find("controls", "exact")):
            excess = 100 * (pd.DataFrame(each.errors) / exact.errors[0] - 1).max(axis=1)
            yield Target("100 controls: standard errors above the exact ones", spread(list(excess)), 15, "%")


def _stored_study() -> Iterator[Target]:
    """No job reruns the study. It keeps its own record."""
    runs = pd.DataFrame(load_study("paper").runs)
    yield Target("The stored study", spread([runs["wall_seconds"].sum() / 60]), 30, " min")
    yield Target("The stored study: memory", spread([runs["peak_memory_mb"].max()]), 2000, " MB")


def _memory(measurement: Measurement) -> Spread:
    return spread([measurement.peak_mb or float("nan")])
