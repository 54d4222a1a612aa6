# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # What does sampling cost in selection?
#
# A large network has too many pairs to visit at every event. The remedy is to compare each event with a few
# [sampled controls](../docs/large-networks.md): pairs that could have had it and did not. The paper suggests this, not
# least to make EBR affordable. We ask how many controls it takes to select as well as with all pairs.

# %% tags=["parameters"]
control_counts = [5, 20, 100]  # the numbers of controls for each event
n_actors = 30  # few enough for the exact likelihood to be fitted too
threshold = 0.1  # a posterior mean or median this far from zero selects its term
sizes = [200, 1600]  # the numbers of events that the models are fitted to
replicates = "1-50"  # the seeds of the simulated histories
results_folder = None  # a folder in which to run the whole experiment anew, and keep it
dask_scheduler = None  # the address of a Dask scheduler, for trials that are not stored

# %%
from rembook import experiments, page

run = page.begin("08o_sampling", globals())

# %%
if run.on_defaults:  # the sections below assert each part of this
    page.say("""
        **Little, from 20 controls on.** ABR and EBR then select as well as with all pairs, within Monte Carlo error.
        Five controls miss real effects in a short history. All this is for a model that is true: under a wrong one,
        [sampling also moves the estimates](../docs/large-networks.md#how-far-from-the-exact-fit).
    """)

# %% [markdown]
# ## The design
#
# The effects and terms are those of the [usual world](08h_other_worlds.py). Each history is fitted with each number of
# controls, and with all pairs. Within a trial, all methods share the same controls. The log score always uses all
# pairs. To keep the run short, EBR gets two chains of 250 draws. That is below our standard for settled chains, so
# we use only its mean and its median.

# %% tags=["show-input"]
import pandas as pd

import remcompanion as rc

actors = rc.datasets.office().actors
terms = ["inertia", "reciprocity", "indegreeSender", "outdegreeSender", "indegreeReceiver"]
terms += ["outdegreeReceiver", "otp", "itp", "psABBA", "psABBY", "psABXA", "psABAY"]
terms += ["rrankSend", "rrankReceive", "send_age", "receive_age", "difference_age"]
terms += ["send_tenure", "receive_tenure", "difference_tenure", "same_team", "same_floor"]
usual = {"baseline": -5, "psABBA": 2, "rrankReceive": 0.8, "indegreeReceiver": 0.2}
usual |= {"same_team": 1, "send_tenure": 0.3, "difference_age": -0.3}


def trial(controls, n_events, seed):
    people = actors.sample(n_actors, replace=True, random_state=seed)
    people.index = [f"p{number}" for number in range(n_actors)]
    events = rc.simulate(usual, people, n_events + 400, seed=seed)
    test = rc.read_events(events, people, start=events["time"][n_events - 1] + 1e-9)
    fit = rc.fit(
        events[:n_events], people, terms, method="mle", ordinal=False, controls=controls, chains=2, seed=seed
    )
    quick = fit.compare(test=test, truth=usual, draws=5000)
    return pd.concat([quick, fit.compare(["ebr_hs"], test=test, truth=usual, draws=250)])


where = {"output": results_folder, "scheduler": dask_scheduler}
experiment = rc.run_experiment(
    trial, [*control_counts, "all"], sizes, replicates, recheck=[control_counts[0], "all"], **where
)

# %% [markdown]
# ## What we find
#
# We score [the usual six rules](08h_other_worlds.py#what-we-find) and EBR's median. This time each is paired with
# itself on all pairs.

# %% tags=["show-input"]
summary = experiment.summary(threshold=threshold)
gaps = experiment.summary(against={"world": "all"}, threshold=threshold)

# %%
scored = experiments.Summary(summary, gaps)
scored.show(
    "Seven rules, by the number of controls for each event.",
    "controls",
    reference="the same method's on all pairs,",
    rows={count: f"{count} controls" for count in control_counts} | {"all": "all pairs"},
)

# %% tags=["remove-input"]
if run.on_defaults:
    for metric in ("mcc", "distance"):
        leads = scored.leads(metric).loc[["median", "ebr"]]
        assert set(leads.index[leads != 0]) == {("median", 5, 200), ("ebr", 5, 200)} and leads.max() == 0
    assert scored.leads("tdr")["median", 5, 200] == -1 and scored.leads("fdr")["median", 5, 200] == 0
    enough = gaps.query("world in [20, 100] and metric == 'mcc' and model != 'ebr_hs'")
    enough = enough.query("model != 'abr_ridge' or criterion == 'mean'")
    assert all(scored.gap("log_score", "median", count, 1600).value > -0.003 for count in control_counts)
    rivals = experiments.Summary(
        summary, experiment.summary(against={"model": "abr_hs", "criterion": "median"})
    )
    assert (rivals.leads("mcc")["ebr"] == -1).all() and (rivals.leads("log_score")["ebr"] == -1).all()
    assert (rivals.leads("distance")["ebr"] <= 0).all()
    page.say(f"""
        With 5 controls and 200 events, the median's MCC changes by {scored.gap("mcc", "median", 5, 200):.3f} under ABR,
        and by {scored.gap("mcc", "ebr", 5, 200):.3f} under EBR. ABR then misses more real effects, and lets in no more
        null ones. With 20 or 100 controls, or with 1,600 events, neither median shows a clear loss on the MCC or the
        distance. From 20 controls on, no other rule loses more than {-enough["value"].min():.3f} in MCC.

        Forecasts pay a little. After 200 events, ABR's log score changes by
        {page.listing(f"{scored.gap('log_score', 'median', count, 200):.3f} with {count}" for count in control_counts)}
        controls. After 1,600 the loss is below 0.003.

        **EBR is not the better method here,** with or without sampling. On all pairs and 200 events its MCC differs
        from ABR's by {rivals.gap("mcc", "ebr", "all", 200):.3f}, and it forecasts a little worse. The two do not share
        a prior: as in the paper, EBR has the [regularised horseshoe](02_methodology.py).
    """)

# %% tags=["remove-input"]
experiments.say_origin(experiment)

# %% [markdown]
# ## Exercises
#
# **1.** How much larger are the MLE's standard errors with each number of controls than with all pairs?

# %% tags=["solution"]
rows = experiment.estimates.query("model == 'mle' and term != 'baseline'").astype({"world": str})
errors = rows.pivot_table("se", ["events", "replicate", "term"], "world", sort=False)
errors.div(errors["all"], axis=0).groupby("events").median().round(2)

# %% [markdown]
# **2.** On your own data you cannot see the truth, but you can draw other controls. Fit the first 200 events of the
# office example with 5 controls and three seeds. Which terms are selected by only some of the fits?

# %% tags=["solution"]
first = rc.datasets.office().events[:200]
how = {"method": "abr", "prior": "horseshoe", "criterion": "median", "ordinal": False}
fits = {seed: rc.fit(first, actors, terms, controls=5, seed=seed, **how) for seed in (1, 2, 3)}
chosen = pd.DataFrame({seed: fit.summary()["selected"] for seed, fit in fits.items()})
print(chosen.index[chosen.any(axis=1) & ~chosen.all(axis=1)].tolist())

# %% [markdown]
# For a larger network:
#
# ```bash
# remcompanion run 08o_sampling -p n_actors 80 -p control_counts 10,50 -p replicates 1-6
# ```
