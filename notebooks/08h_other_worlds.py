# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Does the advice survive other true models?
#
# All the paper's advice comes from one simulated world, with a few strong effects and many terms that have none. The
# authors call that very specific. We try the same methods in five more.

# %% tags=["parameters"]
hidden_sd = 0.5  # how much the actors differ, on the log rate, in ways that no term measures
threshold = 0.1  # a posterior mean or median this far from zero selects its term
sizes = [200, 1600]  # the numbers of events that the models are fitted to
replicates = "1-50"  # the seeds of the simulated histories
results_folder = None  # a folder in which to run the whole experiment anew, and keep it
dask_scheduler = None  # the address of a Dask scheduler, for trials that are not stored

# %%
from rembook import experiments, page

run = page.begin("08h_other_worlds", globals())

# %%
if run.on_defaults:  # the sections below assert each part of this
    page.say("""
        **In part.** Where real effects are few, or absent, the horseshoe forecasts at least as well as any rival, and
        its median is a good rule. With many weak effects, ridge and plain p-values select as well or better. And no
        rule is safe from what was not measured: when actors differ in hidden ways, all report effects that are not
        there.
    """)

# %% [markdown]
# ## Five worlds
#
# All have the 24 people of the office example, and every fit gets the same 22 terms, with counts standardised.
#
# - **Few strong** effects: six terms are real. This *usual world* is also the start of the pages that follow.
# - **No effects:** every pair has the same rate.
# - **Many weak** effects: two terms in three are real, with sizes from 0.05 to 0.2.
# - **Apollo 13:** the terms that the horseshoe's median selects for [those real conversations](15_apollo.py), at the
#   sizes it finds.
# - **Hidden traits:** the usual world, but some people write more and some are written to more, for reasons that are
#   in no file.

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

weak = dict(zip(terms, np.resize([0.05, -0.1, 0, -0.15, 0.2, 0], len(terms)), strict=True))
apollo = {"indegreeReceiver": -0.34, "psABBA": 2.61, "psABBY": 2.64, "psABXA": -0.52}
apollo |= {"psABAY": 0.56, "rrankSend": 0.6, "rrankReceive": 5.88}
worlds = {
    "few strong": usual,
    "no effects": {"baseline": -5},
    "many weak": {"baseline": -5} | weak,
    "Apollo 13": {"baseline": -5} | apollo,
    "hidden traits": usual | {"send_drive": hidden_sd, "receive_charm": hidden_sd},
}

# %% [markdown]
# A *trial* simulates one history and fits it by maximum likelihood (the MLE), and by ABR with the horseshoe and with
# ridge. The next 400 events are held out, to give each fit a [log score](08d_timing.py). `rc.run_experiment` does a
# trial for each world, size and seed, or reads it if it is stored. To save time ABR takes a fifth of its usual draws,
# so some chains miss [our standard](../docs/checks.md#have-the-chains-settled). Each page counts them.


# %% tags=["show-input"]
def trial(world, n_events, seed):
    drive, charm = np.random.default_rng(seed).normal(size=(2, len(actors)))
    events = rc.simulate(worlds[world], actors.assign(drive=drive, charm=charm), n_events + 400, seed=seed)
    # The test starts just after the last event that the fit sees. Those before it still feed the statistics.
    test = rc.read_events(events, actors, start=events["time"][n_events - 1] + 1e-9)
    fit = rc.fit(events[:n_events], actors, terms, method="mle", ordinal=False, seed=seed)
    measured = usual if world == "hidden traits" else worlds[world]
    return fit.compare(["mle", "abr_hs", "abr_ridge"], test=test, truth=measured, draws=2500)


where = {"output": results_folder, "scheduler": dask_scheduler}
experiment = rc.run_experiment(trial, worlds, sizes, replicates, recheck=["few strong", "Apollo 13"], **where)

# %% [markdown]
# ## What we find
#
# Here and on the next pages we score six rules:
#
# - The MLE's **p < 0.05**, and its p-value at a **tuned α**. That is the best of eight values on the other half of the
#   replicates. It takes knowing the truth, so it shows about the best that a test could do.
# - The horseshoe's 95% **interval**, and the threshold on its **mean** or its **median**. The mean is the paper's rule.
# - The threshold on **ridge's** mean.
#
# We use the MCC, with an undefined one as 0, the distance and the log score. The log score is that of the full model,
# and we take its median, since one wild estimate can make it infinite. All rules see the same histories, so we also
# pair each with the horseshoe's median, and call it better or worse only if that gap is over two standard errors.

# %% tags=["show-input"]
summary = experiment.summary(threshold=threshold)
gaps = experiment.summary(against={"model": "abr_hs", "criterion": "median"}, threshold=threshold)
chosen = experiment.selections(threshold=threshold).query("model == 'abr_hs' and criterion == 'median'")
misled = chosen.query("world == 'hidden traits' and truth == 0").pivot_table("selected", "term", "events")

# %%
scored = experiments.Summary(summary, gaps)
scored.show(
    "Six rules in five worlds. With no real effect there is no MCC and no distance, so we add the share of null terms "
    "that are selected, the FDR.",
    "worlds",
    rows={name: name for name in worlds},
    metrics=["mcc", "distance", "fdr", "log_score"],
)

# %% tags=["remove-input"]
if run.on_defaults:
    assert apollo == experiments.apollo_effects()
    mcc, distance, forecast = (scored.leads(metric) for metric in ("mcc", "distance", "log_score"))
    level, gap = scored.level, scored.gap
    assert forecast.index[forecast > 0].tolist() == [("ridge", "many weak", 200)]
    assert mcc[:, "few strong"].loc[lambda lead: lead > 0].index.tolist() == [("tuned", 1600)]
    assert (distance[:, "few strong"] <= 0).all() and (mcc[:, "few strong", 200].drop("median") == -1).all()
    assert all(
        level("fdr", rule, "no effects", n).value < 0.01
        for rule in ("mean", "median", "ridge")
        for n in sizes
    )
    assert (mcc["ridge", "many weak"] == 1).all() and mcc["p", "many weak"].tolist() == [0, 1]
    assert (distance[["p", "tuned", "ridge"]][:, "many weak"] == 1).all()
    assert (distance["mean", "Apollo 13"] == 1).all() and mcc["mean", "Apollo 13"].tolist() == [0, 1]
    assert distance["ridge", "Apollo 13", 1600] == 1 and (mcc["p", "Apollo 13"] == -1).all()
    rules = mcc.index.unique("rule")
    assert min(level("fdr", rule, "hidden traits", 1600).value for rule in rules) > 0.15
    degree = experiment.selections(["outdegreeSender"]).query("world == 'hidden traits' and events == 1600")
    assert degree.groupby(["model", "criterion"])["selected"].mean().min() > 0.9
    assert misled[1600].idxmax() == "outdegreeSender"
    assert (
        level("fdr", "median", "hidden traits", 200).value
        < level("fdr", "median", "hidden traits", 1600).value
    )
    assert mcc["tuned", "hidden traits", 1600] == distance["tuned", "hidden traits", 1600] == 1
    lowered = experiment.summary(against={"model": "mle", "criterion": "p_value"}, threshold=0.03)
    assert (experiments.Summary(summary, lowered).leads("mcc")["median", "many weak"] >= 0).all()
    small = sum(0 < abs(size) <= threshold for size in weak.values()) / sum(
        size != 0 for size in weak.values()
    )
    page.say(f"""
        **Few strong effects.** The median has the best MCC after 200 events,
        {-gap("mcc", "p", "few strong", 200).value:.2f} above p < 0.05. After 1,600 only a tuned α beats it.

        **No effects.** The priors learn that nothing is there, and their thresholds let in under 1% of the terms. The
        test lets in {level("fdr", "p", "no effects", 1600).value:.0%}, as it should.

        **Many weak effects: the median loses.** After 1,600 events, p < 0.05 gains
        {gap("mcc", "p", "many weak", 1600):.3f} on it in MCC. Ridge is ahead at both sizes on both measures, and
        after 200 events it also forecasts a little better. Part of the reason is the threshold itself: {small:.0%} of
        these effects are no larger than {threshold:g}, so even a perfect estimate could fall short. A threshold of
        0.03, which we chose after seeing this, closes the gap to p < 0.05 in MCC.

        **Apollo 13: the paper's rule wins.** The mean is better than the median by the distance at both sizes, and by
        {gap("mcc", "mean", "Apollo 13", 1600):.3f} in MCC after 1,600 events. Ridge is then better by the distance too.
        The median still has a higher MCC than p < 0.05.

        **Hidden traits fool every rule, even in long histories.** People who write more than their attributes
        explain look like an effect of past activity. After 1,600 events the median selects `outdegreeSender` in
        {misled.loc["outdegreeSender", 1600]:.0%} of the histories, and
        {level("fdr", "median", "hidden traits", 1600).value:.0%} of all null terms, up from
        {level("fdr", "median", "hidden traits", 200).value:.0%} after 200. For p < 0.05 it is
        {level("fdr", "p", "hidden traits", 1600).value:.0%}. A tuned α does a little better than the median. So a
        degree effect may only say that actors differ, and not that activity breeds activity.
        [Random effects](16_actors_differ.py) are the cure, and `rc.fit` adds them unless you name the terms.
    """)

# %% tags=["remove-input"]
experiments.say_origin(experiment)

# %% [markdown]
# ## Exercises
#
# **1.** Ridge can select by its interval too. In which worlds does that beat its mean on the MCC?

# %% tags=["solution"]
ridge = summary.query("model == 'abr_ridge' and metric == 'mcc'")
ridge.pivot_table("value", ["world", "events"], "criterion").round(2)

# %% [markdown]
# **2.** A lower threshold helps with many weak effects. What does it cost in the other worlds?

# %% tags=["solution"]
lower = pd.concat(experiment.summary(threshold=cut).assign(cut=cut) for cut in [0.03, 0.1])
lower = lower.query("model == 'abr_hs' and criterion == 'median' and metric == 'mcc'")
lower.pivot_table("value", ["world", "events"], "cut").round(2)

# %% [markdown]
# For a world of your own, add it to `worlds` in this notebook, or [write an experiment](../docs/experiments.md). For
# smaller hidden differences:
#
# ```bash
# remcompanion run 08h_other_worlds -p hidden_sd 0.2 -p replicates 1-6
# ```
