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
