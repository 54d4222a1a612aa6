"""How often the intervals cover when the half-life is estimated."""

import pandas as pd
import pytest
from scipy import stats

import remcompanion as rc

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore::remcompanion.FitWarning")]
HABIT, COUNT = "inertia(scaling='log')", 150


@pytest.mark.parametrize("effect", [0.7, 0])
def test_the_intervals_cover_and_would_not_if_the_half_life_were_taken_as_known(effect):
    rows = []
    for seed in range(COUNT):
        events = rc.simulate({"baseline": -4.5, HABIT: effect, "psABBA": 1}, 10, 300, half_life=20, seed=seed)
        asked = {"terms": [HABIT, "psABBA"], "method": "mle", "ordinal": True, "progress": False}
        free = rc.fit(events, 10, half_life="fit", **asked)
        known = rc.fit(events, 10, half_life=free.half_life["estimate"], **asked)
        found = [
            (free.half_life, 20),
            (free.summary().loc[HABIT], effect),
            (known.summary().loc[HABIT], effect),
        ]
        rows.append([not row["lower"] <= truth <= row["upper"] for row, truth in found])
    misses = pd.DataFrame(rows, columns=["half-life", "effect", "as known"]).sum()
    print(misses.to_dict())
    assert misses[["half-life", "effect"]].max() <= stats.binom(COUNT, 0.05).ppf(0.99) < misses["as known"]
