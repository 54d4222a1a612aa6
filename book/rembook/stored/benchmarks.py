"""What a benchmark job measured, and the versioned file that holds the jobs by name."""

import json
from dataclasses import asdict, dataclass, field, fields
from itertools import zip_longest
from pathlib import Path
from typing import Any

import pandas as pd

from remcompanion import atomic, locations
from remcompanion.errors import InputError

FORMAT = 2  # format 1 lacks the last three fields of a measurement
# Who did a task, where that is no peer's plain name.
OURS, FLOOR, NUMPY_PACE = "remcompanion", "vectorised exp", "PyMC at NumPy's pace"
_BY_REPEAT = ("seconds", "cpu_seconds", "ess", "estimates", "errors")


@dataclass(frozen=True)
class Measurement:
    """One task, done by one package in a process of its own. The lists have an entry for each repeat."""

    task: str
    who: str
    events: int = 0
    actors: int = 0
    seconds: list[float] = field(default_factory=list)
    cpu_seconds: list[float] = field(default_factory=list)
    peak_mb: float | None = None
    ess: list[float] = field(default_factory=list)  # a sampler's smallest bulk ESS
    settings: str = ""
    problem: str = ""  # why it was skipped, or why its answer does not count
    controls: int | None = None
    estimates: list[list[float]] = field(default_factory=list)  # of each term
    errors: list[list[float]] = field(default_factory=list)  # their standard errors


@dataclass(frozen=True)
class Check:
    """How far apart two answers are."""

    what: str
    found: float
    allowed: float

    @property
    def passed(self) -> bool:
        return self.found <= self.allowed


@dataclass(frozen=True)
class Part:
    """One line of a profile."""

    task: str
    name: str
    seconds: float
    calls: int | None = None


@dataclass(frozen=True)
class Job:
    measurements: list[Measurement] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    parts: list[Part] = field(default_factory=list)
    provenance: dict[str, Any] = field(default_factory=dict)
    quick: bool = False


class Jobs(dict[str, Job]):
    """The jobs, by name."""

    def series(self, task: str) -> list[Measurement]:
        return [each for job in self.values() for each in job.measurements if each.task == task]

    def find(self, task: str, who: str = OURS) -> Measurement | None:
        return next((each for each in self.series(task) if each.who == who and each.seconds), None)

    def profile(self, task: str) -> list[Part]:
        return [part for job in self.values() for part in job.parts if part.task == task]

    def repeats(self) -> pd.DataFrame:
        """A row for each repeat of each measurement. `ess` is missing where nothing is sampled."""
        rows = [
            asdict(each) | dict(zip(_BY_REPEAT, repeat, strict=True))
            for job in self.values()
            for each in job.measurements
            for repeat in zip_longest(*(getattr(each, name) for name in _BY_REPEAT))
        ]
        numbers = dict.fromkeys(["seconds", "cpu_seconds", "peak_mb", "ess", "controls"], float)
        return pd.DataFrame(rows, columns=[each.name for each in fields(Measurement)]).astype(numbers)


def shipped() -> Path:
    return locations.results() / "benchmarks" / "benchmarks.json"


def load(path: Path) -> Jobs:
    """A file that does not exist holds no jobs."""
    if not path.exists():
        return Jobs()
    try:
        stored = json.loads(path.read_text(encoding="utf-8-sig"))
        if stored["format"] <= FORMAT:
            return Jobs({name: _job(**job) for name, job in stored["jobs"].items()})
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} does not hold benchmark results. 'make bench' writes such a file."
        ) from error
    raise InputError(
        f"{path} has format {stored['format']}, and this remcompanion reads up to {FORMAT}. Upgrade it."
    )


def save(path: Path, name: str, job: Job) -> None:
    """Add a job to the file, in place of any earlier one of that name."""
    jobs = {key: asdict(each) for key, each in (load(path) | {name: job}).items()}
    atomic.write_text(path, json.dumps({"format": FORMAT, "jobs": jobs}, indent=1) + "\n")


def _job(measurements: list[Any], checks: list[Any], parts: list[Any], **rest: Any) -> Job:
    return Job(
        [Measurement(**each) for each in measurements],
        [Check(**each) for each in checks],
        [Part(**each) for each in parts],
        **rest,
    )
