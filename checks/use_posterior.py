"""A user's program that must run under both ArviZ 0 and ArviZ 1.

It reads the `posterior.nc` that it is given, and saves a fit by each method.
"""

import sys
import warnings

import arviz as az
import numpy as np

import remcompanion as rc

warnings.simplefilter("error", FutureWarning)
EFFECTS = {"baseline": -3, "inertia": 0.2, "psABBA": 2}
WAYS = {
    "abr": {"method": "abr", "prior": "horseshoe"},
    "ebr": {"method": "ebr", "prior": "horseshoe", "draws": 500, "warmup": 200},
    "nuts": {"method": "ebr", "prior": "ridge", "sampler": "nuts", "draws": 200, "warmup": 200, "chains": 2},
}

assert "beta[inertia]" in az.summary(az.from_netcdf(sys.argv[1])).index

events = rc.simulate(EFFECTS, actors=8, n_events=120, seed=1)
mle = rc.fit(events, terms=list(EFFECTS), method="mle", ordinal=False).summary()
assert (abs(mle["estimate"] - list(EFFECTS.values())) < 4 * mle["se"]).all()

for name, how in WAYS.items():
    model = rc.fit(events, terms=list(EFFECTS), ordinal=False, **how)
    beta = model.posterior.posterior["beta"]
    assert beta.dims == ("chain", "draw", "term") and list(beta["term"]) == list(EFFECTS)
    assert beta.equals(model.posterior["posterior"]["beta"])
    means = az.summary(model.posterior, var_names=["beta"])["mean"].to_numpy(float)
    assert (np.abs(means - mle["estimate"]) < mle["se"]).all(), (name, means)
    model.save(name)
    model.posterior.to_netcdf(f"{name}.nc")
    assert az.from_netcdf(f"{name}.nc").posterior["beta"].equals(beta)
