"""Default fits of hyperevents that take a while."""

from pathlib import Path

import numpy as np
import pandas as pd

import remcompanion as rc

FIELD = Path(__file__).parents[2] / "tests" / "field"


def test_noise_with_broadcasts_has_no_effects():
    model = rc.fit(FIELD / "multicast.csv", hyperevents=True, progress=False)
    assert not model.summary()["selected"].any()


def test_two_repeats_by_chance_go_to_ebr_which_finds_them_weak():
    """Among so many sets, ABR's normal curve gives `repetition` a probability of 0.96."""
    rng = np.random.default_rng(2)
    odds, rows = np.exp(rng.normal(0, 0.7, 80)), []
    for time in range(1, 501):
        chances = odds * (np.arange(80) != (sender := rng.integers(80)))
        chosen = rng.choice(80, rng.integers(2, 6), False, chances / chances.sum())
        rows.append((time, sender, ";".join(map(str, chosen))))
    events = pd.DataFrame(rows, columns=["time", "sender", "receiver"])
    model = rc.fit(events, hyperevents=True, split=";", progress=False)
    assert model.settings["method"] == "ebr"
    assert model.summary().loc["repetition", "probability"] < 0.8
