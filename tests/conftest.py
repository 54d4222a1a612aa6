"""Histories that the tests of several folders share."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from remcompanion.data.history import History

REFERENCE = Path(__file__).parent / "reference"


@pytest.fixture(scope="session")
def reference_table():
    return lambda name: pd.read_csv(REFERENCE / f"{name}.csv")


@pytest.fixture(scope="session")
def archived():
    """The path of a file of other people's data."""

    def find(name):
        if not (path := Path(os.environ.get("REMCOMPANION_DATA", "")) / name).exists():
            pytest.skip(f"REMCOMPANION_DATA does not hold {name}")
        return path

    return find


@pytest.fixture(scope="session")
def reference_history(reference_table):
    """One of the histories that R was run on, by name."""

    def read(name):
        events, actors = (
            reference_table(f"{name}_events"),
            reference_table(f"{name}_actors").set_index("name"),
        )
        sender, receiver = (actors.index.get_indexer(events[side]) for side in ("sender", "receiver"))
        return History(events["time"].to_numpy(float), sender, receiver, actors)

    return read


@pytest.fixture(scope="session")
def random_history():
    """Events between random actors, some far busier than others. With `tied`, about three share each time."""

    def make(seed, n_actors=6, n_events=40, tied=False):
        rng = np.random.default_rng(seed)
        activity = rng.dirichlet(np.full(n_actors, 3.0))
        sender, receiver = np.transpose([rng.choice(n_actors, 2, False, activity) for _ in range(n_events)])
        waits = rng.exponential(size=n_events) * (rng.random(n_events) < 1 / 3 if tied else 1)
        attributes = {"age": rng.uniform(1, 5, n_actors), "team": np.resize(["red", "blue", "red"], n_actors)}
        return History(0.5 + waits.cumsum(), sender, receiver, pd.DataFrame(attributes))

    return make


@pytest.fixture(scope="session")
def written_history():
    """A history from text such as "AB BC": A sends to B at time 1, then B to C at time 2."""

    def make(text, n_actors=4, times=None, **attributes):
        sender, receiver = np.transpose(
            [[ord(letter) - ord("A") for letter in pair] for pair in text.split()]
        )
        time = np.arange(1.0, len(sender) + 1) if times is None else np.array(times, float)
        return History(time, sender, receiver, pd.DataFrame(attributes, index=list("ABCDEFGH"[:n_actors])))

    return make


@pytest.fixture
def fixed_defaults(monkeypatch):
    """For a test of the default fixed terms. The random ones would take most of its time."""
    monkeypatch.setattr("remcompanion.analysis.defaults._groups", lambda vocabulary: [])


@pytest.fixture
def lock(monkeypatch):
    """Treat a file as Windows does one that Excel has open. If `late`, renaming it to itself does not tell."""

    def guard(path, late=False):
        def refusing(usual):
            def call(*names, **options):
                if path in map(Path, names) and not (late and names[1:] == names[:1]):
                    raise PermissionError(13, "Permission denied", str(names[0]))
                return usual(*names, **options)

            return call

        for name in ("replace", "rename", "unlink"):
            monkeypatch.setattr(os, name, refusing(getattr(os, name)))

    return guard
