from functools import partial

import matplotlib.pyplot as plt
import pytest

import remcompanion as rc


@pytest.fixture(scope="session")
def office():
    return rc.read_events(*rc.datasets.OFFICE_FILES)


@pytest.fixture(scope="session")
def small(reference_table):
    """`fit` for 150 events among 12 actors, who have an age and a team."""
    events, actors = reference_table("medium_events").head(150), reference_table("medium_actors")
    return partial(rc.fit, events, actors, progress=False)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")
