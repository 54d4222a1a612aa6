"""The reader lets ordinary simulated histories through."""

from itertools import product

import numpy as np
import pytest

import remcompanion as rc

OFFICE = rc.datasets.office().actors
USUAL = {"psABBA": 2, "rrankReceive": 0.8, "indegreeReceiver": 0.2, "same_team": 1, "send_tenure": 0.3}
WORLDS = {
    "no effects": {},
    "office": dict(rc.datasets.OFFICE_EFFECTS),
    "usual": USUAL | {"difference_age": -0.3},
    "hidden traits": USUAL | {"send_drive": 1, "receive_charm": 1},
    "Apollo 13": {
        "indegreeReceiver": -0.34,
        "psABBA": 2.61,
        "psABBY": 2.64,
        "rrankSend": 0.6,
        "rrankReceive": 5.88,
    },
    "clustered": {"same_team": 3.5, "psABBA": 1},
    "inertia": {"inertia": 0.3},
    "replies": {"psABBA": 6},
    "degrees": {"outdegreeSender": 0.5, "rrankSend": 2},
}


@pytest.mark.filterwarnings("ignore:This history collapses")
@pytest.mark.parametrize("world", WORLDS)
def test_simulated_histories_are_never_stopped_and_seldom_warned_of(world):
    """Each world gives 48 histories: dense and sparse, short and long."""
    n_warned = 0
    for n_actors, seed in product((6, 12, 24, 80), range(3)):
        drive, charm = np.random.default_rng(seed).normal(size=(2, n_actors))
        people = OFFICE.sample(n_actors, replace=n_actors > 24, random_state=seed).reset_index(drop=True)
        events = rc.simulate(WORLDS[world], people.assign(drive=drive, charm=charm), 800, seed=seed)
        n_warned += sum(bool(rc.read_events(events[:n]).warnings) for n in (25, 60, 200, 800))
    assert n_warned <= (2 if world == "Apollo 13" else 0)
