# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # What if an effect saturates?
#
# The paper's effects are all linear. But the first few messages between two people may say more than the hundredth.
# If inertia levels off and the model draws a straight line, what happens to the other terms?

# %% tags=["parameters"]
inertia_ceiling = 3  # past events beyond this many add nothing more to a pair's rate
threshold = 0.1  # a posterior mean or median this far from zero selects its term
sizes = [200, 1600]  # the numbers of events that the models are fitted to
replicates = "1-50"  # the seeds of the simulated histories
results_folder = None  # a folder in which to run the whole experiment anew, and keep it
dask_scheduler = None  # the address of a Dask scheduler, for trials that are not stored

# %%
from rembook import experiments, page

run = page.begin("08k_nonlinear", globals())

# %%
if run.on_defaults:  # the sections below assert each part of this
    page.say("""
        **Null terms stand in for the curve, and shrinkage does not stop them.** With a straight line, the rank of the
        latest contacts, `rrankSend`, is nearly always selected, though it has no effect. In a long history a spline
        cures that, and forecasts best. In a short one a logarithm is safer.
    """)

# %% [markdown]
# ## The design
#
# We add an inertia to the [usual world](08h_other_worlds.py) that rises by 2 on the log rate and then stays level. No
# built-in term has that shape, so it is a [statistic of our own](../docs/terms.md#a-statistic-of-your-own).
#
# The fits do not know the shape. They take the count of past events in four forms: standardised, as in the
# paper, as a straight line, as a logarithm and as a spline. We score the choice among the other 21 terms.

# %% tags=["show-input"]
import numpy as np
import pandas as pd

import remcompanion as rc

actors = rc.datasets.office().actors
terms = ["inertia", "reciprocity", "indegreeSender", "outdegreeSender", "indegreeReceiver"]
terms += ["outdegreeReceiver", "otp", "itp", "psABBA", "psABBY", "psABXA", "psABAY"]
terms += ["rrankSend", "rrankReceive", "send_age", "receive_age", "difference_age"]
terms += ["send_tenure", "receive_tenure", "difference_tenure", "same_team", "same_floor"]
usual = {"baseline": -5, "psABBA": 2, "rrankReceive": 0.8, "indegreeReceiver": 0.2}
usual |= {"same_team": 1, "send_tenure": 0.3, "difference_age": -0.3}

others = [term for term in terms if term != "inertia"]
forms = {
    "standardised": "inertia",
    "linear": "inertia:raw",
    "log": "inertia(scaling='log')",
    "spline": "spline(inertia(scaling='raw'), df=3)",
}


def levelling(past):
    counts = np.zeros((len(actors), len(actors)))
    np.add.at(counts, tuple(actors.index.get_indexer(past[end]) for end in ("sender", "receiver")), 1)
    return np.minimum(counts / inertia_ceiling, 1)


def trial(world, n_events, seed):
    events = rc.simulate(usual | {levelling: 2}, actors, n_events + 400, seed=seed)
    test = rc.read_events(events, actors, start=events["time"][n_events - 1] + 1e-9)
    parts = []
    for form, inertia in forms.items():
        fit = rc.fit(events[:n_events], actors, [inertia, *others], method="mle", ordinal=False, seed=seed)
        rows = fit.compare(test=test, truth=usual, draws=2500).assign(form=form)
        parts.append(rows.assign(truth=rows["truth"].where(rows["term"].isin(others))))
    return pd.concat(parts)


experiment = rc.run_experiment(
    trial, ["levelling"], sizes, replicates, output=results_folder, scheduler=dask_scheduler
)

# %% [markdown]
# ## What we find
#
# We score [the usual six rules](08h_other_worlds.py#what-we-find) under each form, and pair each with the
# horseshoe's median under the standardised form.

# %% tags=["show-input"]
reference = {"form": "standardised", "model": "abr_hs", "criterion": "median"}
summary = experiment.summary(others, threshold=threshold)
gaps = experiment.summary(others, against=reference, threshold=threshold)
chosen = experiment.selections(others, threshold=threshold).query(
    "model == 'abr_hs' and criterion == 'median'"
)
stand_ins = chosen.query("truth == 0").pivot_table("selected", "term", ["events", "form"], sort=False)

# %%
scored = experiments.Summary(summary, gaps, "form")
scored.show(
    "Six rules on the other terms, by the form that the fit gives to inertia.",
    "forms",
    reference="that of the horseshoe with standardised inertia,",
)
page.table(
    stand_ins.loc[stand_ins.max(axis=1).nlargest(4).index]
    .rename(columns="{:,} events".format, level=0)
    .rename_axis("Null term"),
    "The null terms that the horseshoe's median selects most, with the share of histories in which it does.",
    name="forms-stand-ins",
    digits=2,
    csv=stand_ins,
)

# %% tags=["remove-input"]
if run.on_defaults:
    rank, gap = stand_ins.loc["rrankSend"], scored.gap
    forecast, mcc = (scored.leads(metric)["median"] for metric in ("log_score", "mcc"))
    assert (
        rank[:, "linear"].min() > 0.9
        and rank[1600].drop("spline").eq(1).all()
        and rank[200].idxmin() == "log"
    )
    assert rank[200, "standardised"] > 0.8 and stand_ins.max(axis=1).idxmax() == "rrankSend"
    assert mcc["spline"].tolist() == forecast["spline"].tolist() == [0, 1]
    assert scored.leads("distance")["median", "spline"].tolist() == [0, 1]
    assert mcc["log"].tolist() == [1, 0] and (forecast["log"] == 1).all() and forecast["linear", 200] == -1
    assert (scored.leads("distance")["median", "log"] == 0).all()
    assert gap("log_score", "median", "spline", 1600).value > gap("log_score", "median", "log", 1600).value
    wild = experiment.scores(others).query("criterion == 'median' and model == 'abr_hs' and log_score < -10")
    assert set(wild["form"]) == {"linear", "spline"} and set(wild["events"]) == {200}
    page.say(f"""
        `rrankSend` is 0 until the sender has written to someone, and never above 1. So it levels off too, and fills
        the gap between the line and the curve. After 1,600 events the median selects it in every history, under every
        form but the spline. With the spline that falls to {rank[1600, "spline"]:.0%}.

        **The standardised form loses.** After 1,600 events a spline gains {gap("mcc", "median", "spline", 1600):.2f} in
        MCC on it, and {gap("log_score", "median", "spline", 1600):.2f} in log score. That is far more than the choice
        of prior does for a forecast. After 200 events the spline gains nothing clear, while the logarithm gains
        {gap("mcc", "median", "log", 200):.3f} in MCC and {gap("log_score", "median", "log", 200):.3f} in log score.

        **Raw counts forecast dangerously from a short history.** Later counts pass all that the fit has seen, and a
        line or a spline goes on rising. After 200 events the horseshoe's log score is below −10 in
        {(wild["form"] == "linear").sum()} histories with the line, in {(wild["form"] == "spline").sum()} with the
        spline, and in none with the other two forms.
    """)

# %% tags=["remove-input"]
experiments.say_origin(experiment)

# %% [markdown]
# ## Exercises
#
# **1.** Simulate one such history, fit the spline, and draw its curve. Does it show the ceiling?

# %% tags=["solution"]
history = rc.simulate(usual | {levelling: 2}, actors, 1000, seed=1)
curved = rc.fit(history, actors, [forms["spline"], *list(usual)[1:]], method="mle", ordinal=False)

# %% tags=["solution", "remove-input"]
page.figure(
    curved.plot_curves(),
    f"`curved.plot_curves()` draws the fitted spline. The true curve is level from a count of {inertia_ceiling:g}.",
    alt="The change in the log rate against the number of past events, with a 95% band.",
    name="ceiling",
)

# %% [markdown]
# **2.** Without knowing the truth, could you have chosen the form? Compare the four by their BIC on that history.

# %% tags=["solution"]
for form, inertia in forms.items():
    fit = rc.fit(history, actors, [inertia, *others], method="mle", ordinal=False)
    print(form, round(fit.maximum_likelihood["bic"]))

# %% [markdown]
# For an effect that levels off later:
#
# ```bash
# remcompanion run 08k_nonlinear -p inertia_ceiling 10 -p replicates 1-6
# ```
