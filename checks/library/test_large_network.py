import pandas as pd
import pytest
from scipy import stats

import remcompanion as rc
from benchmarks import large_network


def test_the_exact_fit_recovers_the_effects_of_the_independent_simulator():
    events, actors = large_network.simulate(60, 5000, seed=1)
    effects = pd.Series(large_network.effects(60))
    summary = rc.fit(
        events, actors, list(effects.index[1:]), method="mle", ordinal=False, origin=0, progress=False
    ).summary()
    distances = (summary["estimate"] - effects.to_numpy()) / summary["se"]
    assert distances.abs().max() < stats.norm.isf(0.005 / len(effects))
    assert summary["se"].iloc[1:].max() < 0.15


@pytest.mark.parametrize(("n_actors", "n_events"), [(1000, 20_000), (10_000, 20_000), (10_000, 64_000)])
def test_a_sparse_network_whose_actors_are_all_there_gets_no_warning(n_actors, n_events):
    assert rc.read_events(*large_network.simulate(n_actors, n_events, seed=1), origin=0).warnings == []
