"""Intervals cover the true effects at their nominal rate: with however few controls, and where actors differ."""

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
        how = {"method": "mle", "ordinal": False, "seed": seed, "progress": False} | options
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


@pytest.mark.parametrize(
    ("scaling", "options"), [("std", {}), ("log", {"ordinal": True, "controls": 100})], ids=str
)
def test_intervals_cover_where_actors_and_pairs_differ(scaling, options):
    """Nothing depends on the past. Without the random terms, the same intervals must miss.

    The last term, `send_age`, rests on 16 senders, and the horseshoe shrinks it. It falls short, as the manual says.
    """
    actors, random = ACTORS[:16].assign(team=np.arange(16) % 4), ["(1|sender)", "(1|receiver)", "(1|dyad)"]
    counts = ["inertia", "reciprocity", "outdegreeSender", "indegreeReceiver"]
    truth = {f"{count}(scaling='{scaling}')": 0 for count in counts} | {"same_team": 0.7, "send_age": 0.4}
    covered = {"with": [], "without": []}
    for seed in range(30):
        events = rc.simulate(truth | dict.fromkeys(random, 0.6), actors, 800, seed=seed)
        for name, terms in {"with": [*truth, *random], "without": [*truth]}.items():
            how = {"method": "abr", "prior": "horseshoe", "ordinal": False, "draws": 400, "chains": 1}
            how |= {"seed": seed, "progress": False} | options
            summary = rc.fit(events, actors, terms, origin=0, **how).summary().iloc[-len(truth) :]
            covered[name].append(
                (summary["lower"] <= [*truth.values()]) & (summary["upper"] >= [*truth.values()])
            )
    shares = {name: np.mean(each, axis=0) for name, each in covered.items()}
    print(shares)
    assert shares["with"].mean() >= 0.9 and shares["with"][:-1].min() >= 0.85 and shares["with"][-1] >= 0.65
    assert shares["without"].mean() < 0.7
