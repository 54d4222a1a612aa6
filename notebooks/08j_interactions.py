# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Does it find the few real interactions?
#
# Do people reply more readily within their team? Questions like that ask for the product of an endogenous term and an
# attribute. There are many such products and few are real, which is just what the horseshoe is made for.

# %% tags=["parameters"]
product_scales = [1.0, 2.0]  # the two real products have these multiples of 0.5 and 0.3 as their effects
threshold = 0.1  # a posterior mean or median this far from zero selects its term
sizes = [200, 1600]  # the numbers of events that the models are fitted to
replicates = "1-50"  # the seeds of the simulated histories
results_folder = None  # a folder in which to run the whole experiment anew, and keep it
dask_scheduler = None  # the address of a Dask scheduler, for trials that are not stored

# %%
from rembook import experiments, page

run = page.begin("08j_interactions", globals())

# %%
if run.on_defaults:  # the sections below assert each part of this
    page.say("""
        **With enough events it does, and with few no rule does well.** Products are hard to find, so the bolder rules
        win. For weak products the horseshoe's mean, which is the paper's rule, beats its median. For
        stronger ones the two are close.
    """)

# %% [markdown]
# ## The design
#
# Four endogenous terms and three exogenous ones make twelve products. We add two of them to the
# [usual world](08h_other_worlds.py): replies are likelier within a team, and a recent contact counts for more across a
# gap in age. Each fit has the seven terms and all twelve products, and we score the choice among the products.

# %% tags=["show-input"]
import remcompanion as rc

actors = rc.datasets.office().actors
usual = {"baseline": -5, "psABBA": 2, "rrankReceive": 0.8, "indegreeReceiver": 0.2}
usual |= {"same_team": 1, "send_tenure": 0.3, "difference_age": -0.3}

endogenous = ["inertia", "indegreeReceiver", "psABBA", "rrankReceive"]
exogenous = ["same_team", "send_tenure", "difference_age"]
products = [f"{past}:{trait}" for past in endogenous for trait in exogenous]


def trial(scale, n_events, seed):
    effects = usual | {"psABBA:same_team": 0.5 * scale, "rrankReceive:difference_age": 0.3 * scale}
    events = rc.simulate(effects, actors, n_events + 400, seed=seed)
    test = rc.read_events(events, actors, start=events["time"][n_events - 1] + 1e-9)
    fit = rc.fit(
        events[:n_events], actors, endogenous + exogenous + products, method="mle", ordinal=False, seed=seed
    )
    return fit.compare(test=test, truth=effects, draws=2500)


experiment = rc.run_experiment(
    trial, product_scales, sizes, replicates, output=results_folder, scheduler=dask_scheduler
)

# %% [markdown]
# ## What we find
#
# We score [the usual six rules](08h_other_worlds.py#what-we-find) on the twelve products alone.

# %% tags=["show-input"]
summary = experiment.summary(products, threshold=threshold)
gaps = experiment.summary(products, against={"model": "abr_hs", "criterion": "median"}, threshold=threshold)

# %%
scored = experiments.Summary(summary, gaps)
scored.show(
    "How well six rules pick two real products out of twelve, by the size of their effects.",
    "products",
    rows={scale: f"{0.5 * scale:g} and {0.3 * scale:g}" for scale in product_scales},
)

# %% tags=["remove-input"]
if run.on_defaults:
    mcc, distance = scored.leads("mcc"), scored.leads("distance")
    rules = mcc.index.unique("rule")
    assert (
        max(scored.level("mcc", rule, scale, 200).value for rule in rules for scale in product_scales) < 0.6
    )
    assert min(scored.level("mcc", "median", scale, 1600).value for scale in product_scales) > 0.7
    assert (mcc["mean", 1] == 1).all() and (distance["mean", 1] == 1).all()
    assert (mcc["mean", 2] == 0).all() and distance["mean", 2].tolist() == [1, 0]
    assert (distance["ridge", 1] == 1).all() and mcc["ridge", 1].tolist() == [1, 0]
    assert (mcc["interval"] == -1).all() and (distance["p"] == -1).all()
    assert (scored.leads("log_score")[["p", "ridge"]] <= 0).all()

    def share(metric, rule, events):
        return f"{scored.level(metric, rule, 1, events).value:.0%}"

    page.say(f"""
        Take the weaker pair of products. After 1,600 events the horseshoe's median finds
        {share("tdr", "median", 1600)} of them, and lets in {share("fdr", "median", 1600)} of the null ones. After 200
        it finds only {share("tdr", "median", 200)}. The test at 0.05 then finds {share("tdr", "p", 200)}, and the
        horseshoe's interval {share("tdr", "interval", 200)}.

        **The median loses here.** For these products the mean gains {scored.gap("mcc", "mean", 1, 200):.2f} in MCC
        after 200 events, and {scored.gap("mcc", "mean", 1, 1600):.3f} after 1,600. Ridge beats the median too, by the
        distance at both sizes and by the MCC at 200, though it then lets in {share("fdr", "ridge", 200)} of the null
        products. For the stronger pair the mean is ahead only by the distance at 200 events. Neither ridge nor the
        MLE forecasts better than the horseshoe.
    """)

# %% tags=["remove-input"]
experiments.say_origin(experiment)

# %% [markdown]
# ## Exercises
#
# **1.** Which products does the horseshoe's median select most often in the longest histories? Are the false ones
# related to the real ones?

# %% tags=["solution"]
chosen = experiment.selections(products, threshold=threshold)
chosen = chosen.query("model == 'abr_hs' and criterion == 'median' and events == events.max()")
chosen.pivot_table("selected", "term", "world").round(2)

# %% [markdown]
# **2.** Would a lower threshold help the median? Compare its MCC at 0.03, 0.05 and 0.1.

# %% tags=["solution"]
for cut in [0.03, 0.05, 0.1]:
    rows = experiment.summary(products, threshold=cut)
    rows = rows.query("model == 'abr_hs' and criterion == 'median' and metric == 'mcc'")
    print(cut, rows.set_index(["world", "events"])["value"].round(2).to_dict())

# %% [markdown]
# For products of other strengths:
#
# ```bash
# remcompanion run 08j_interactions -p product_scales 0.5,3 -p replicates 1-6
# ```
