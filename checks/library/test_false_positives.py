import numpy as np
from scipy.stats import binom

import remcompanion as rc


def test_memory_read_when_the_wait_begins_gives_no_false_positives():
    terms, repeats = ["inertia(window=2):raw", "recencyContinue"], 60
    selected = {"corrected": 0, "remstats": 0}
    for seed in range(repeats):
        data = rc.read_events(rc.simulate({"baseline": -2.5}, 4, 300, seed=seed), origin=0)
        for name in selected:
            fits = (
                rc.fit(data, terms=term, method="mle", ordinal=False, conventions=name, progress=False)
                for term in terms
            )
            selected[name] += np.array([fit.summary()["selected"].iloc[1] for fit in fits], int)
    assert (selected["corrected"] <= binom.isf(0.005, repeats, 0.05)).all()
    assert (selected["remstats"] > repeats / 2).all()
