"""How often a true model fails the checks of its fit."""

import pandas as pd
import pytest
from scipy import stats

import remcompanion as rc

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore::remcompanion.FitWarning")]
ACTORS = pd.DataFrame({"team": [0, 1] * 5}, list("ABCDEFGHIJ"))
EFFECTS = {"psABBA": 1.5, "same_team": 0.7, "rrankSend": 0.5}


@pytest.mark.parametrize(
    ("options", "count"),
    [
        ({"method": "mle", "ordinal": False}, 300),
        ({"method": "mle", "ordinal": True}, 150),
        ({"method": "abr", "prior": "horseshoe", "ordinal": False, "draws": 250}, 100),
    ],
    ids=str,
)
def test_a_true_model_passes_at_the_nominal_rate(options, count):
    """The network's checks may pass more often, because the fit has already seen much of what they measure."""
    passed = pd.DataFrame(
        rc.fit(
            rc.simulate(EFFECTS, ACTORS, 300, seed=seed), ACTORS, list(EFFECTS), seed=seed, **options
        ).goodness_of_fit()["passed"]
        for seed in range(count)
    )
    drift = passed.filter(like="drift")
    alarms = (~passed.drop(columns=drift.columns).assign(drift=drift.all(axis=1))).sum()
    fewest, most = stats.binom(count, 0.05).interval(0.998)
    print(alarms.to_dict())
    assert (alarms <= most).all() and (alarms.filter(regex="wait|drift") >= fewest).all()


@pytest.mark.parametrize("method", ["mle", "abr"])
def test_counts_do_not_drift_beside_random_effects(method):
    """With controls no network is simulated, which would take most of the time."""
    terms, count = "inertia(scaling='log') + same_team + (1|sender) + (1|dyad)", 30
    world = {"same_team": 0.7, "(1|sender)": 0.5, "(1|dyad)": 0.5}
    histories = (rc.simulate(world, ACTORS, 300, seed=seed) for seed in range(count))
    fits = (rc.fit(events, ACTORS, terms, method=method, controls=100) for events in histories)
    alarms = sum(not fit.goodness_of_fit()["passed"].filter(like="drift").all() for fit in fits)
    assert alarms <= stats.binom(count, 0.05).ppf(0.999)


def test_few_simulated_networks_keep_the_rate_of_false_alarms():
    effects, count = {"inertia(scaling='log')": 0.7, "psABBA": 1.5, "same_team": 0.7}, 150
    histories = (rc.simulate(effects, ACTORS, 300, half_life=0.3, seed=seed) for seed in range(count))
    asked = {"half_life": 0.3, "method": "mle", "ordinal": True}
    fits = (
        rc.fit(events, ACTORS, list(effects), seed=seed, **asked) for seed, events in enumerate(histories)
    )
    alarms = (~pd.DataFrame(fit.goodness_of_fit()["passed"] for fit in fits)).sum()
    assert 0 < alarms.filter(regex="^(?!drift)").max() <= stats.binom(count, 0.05).ppf(0.999)
