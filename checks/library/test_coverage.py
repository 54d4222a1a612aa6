"""Intervals from sampled controls cover the true effects at their nominal rate, however few the controls are."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import remcompanion as rc

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore::remcompanion.FitWarning")]
ACTORS = pd.DataFrame({"team": np.arange(60) // 6, "age": np.arange(60) % 7}, range(1, 61)).rename_axis(
    "name"
)
EFFECTS = {"baseline": -6, "inertia": 0.03, "otp": 0.02, "rrankReceive": 0.7, "psABBA": 4.5, "psABAY": 1.5}
EFFECTS |= {"same_team": 1.5, "send_age": 0.2}


@cache
def simulated(seed):
    return rc.read_events(rc.simulate(EFFECTS, ACTORS, 600, seed=seed), ACTORS, origin=0)


@pytest.mark.parametrize(
    ("options", "count"),
    [
        ({"controls": 3}, 200),
        ({"controls": 20}, 200),
        ({"controls": 3, "ordinal": True}, 200),
        ({"controls": 5, "method": "abr", "prior": "ridge", "draws": 500, "chains": 1}, 100),
        ({"controls": 5, "method": "ebr", "prior": "ridge", "draws": 250, "chains": 1}, 40),
    ],
    ids=str,
)
def test_intervals_cover_at_their_nominal_rate(options, count):
    covered, errors = [], []
    for seed in range(count):
        how = {"method": "mle", "seed": seed, "progress": False} | options
        summary = rc.fit(simulated(seed), terms=list(EFFECTS), **how).summary()
        truth = pd.Series(EFFECTS)[summary.index]
        covered.append(truth.between(summary["lower"], summary["upper"]))
        errors.append((summary["estimate"] - truth) / summary["se"])
    covered, errors = pd.DataFrame(covered), pd.DataFrame(errors)
    print(
        f"{covered.to_numpy().mean():.3f}",
        covered.mean().round(2).to_dict(),
        errors.mean().round(2).to_dict(),
    )
    assert covered.sum().between(*stats.binom(count, 0.95).interval(0.999)).all()
    assert abs(covered.to_numpy().mean() - 0.95) < 4 * np.sqrt(0.95 * 0.05 / covered.size)
    assert errors.mean().abs().max() < 0.2 + 3 / np.sqrt(count)
