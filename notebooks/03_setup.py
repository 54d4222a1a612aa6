# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The simulation study
#
# With real data we never know which effects are real, so we cannot tell whether a method found them. **How,
# then, can methods be compared?** The paper makes its own data, from a model with a few real effects among many
# null ones. It gives each method all the terms, and counts which it keeps.
#
# This chapter is section 3.1 of the paper. It follows one simulated history from its seed to its scores. The
# next three chapters average over many.

# %% tags=["parameters"]
replicate = 1  # which simulated history to follow
n_events = 400  # the number of its events that the models are fitted to, M
protocol = "paper"  # "paper" keeps the departures of the authors' run, "corrected" removes them
design = "dependent"  # "dependent" cuts one history to each size, "independent" makes a new one
threshold = 0.1  # a posterior mean, median or mode this far from 0 selects its term
alpha = 0.05  # the level of the Wald test of the MLE
level = 0.95  # the level of the posterior intervals
n_actors = 50  # the number of actors
effects = {}  # changes to the true effects, such as {"same_z4": 2, "reciprocity": 0}
draws = 50000  # posterior draws of each ABR fit
seed = 1  # the seed of the samplers

# %%
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm

from rembook import forests, page, style, words
from rembook.measures import criterion_labels, method_label

run = page.begin("03_setup", globals())

# %% [markdown]
# ## The true model
#
# Each ordered pair of actors, a sender $s$ and a receiver $r$, has a rate of events. Its logarithm is a
# linear model, as in a Poisson regression:
#
# $$\log \lambda(s, r, t) = \beta_0 + \sum_j \beta_j \, x_j(s, r, t)$$
#
# *Endogenous* terms come from the history so far, and *exogenous* terms from the actors' attributes. We ask for
# the part of the study that has our one history, and count its terms.

# %% tags=["show-input"]
import pandas as pd

import remcompanion as rc

world = {"n_actors": n_actors, "effects": effects}
fitting = {"models": "mle", "draws": draws, "seed": seed}
history = {"designs": design, "events": n_events, "replicates": replicate}
study = rc.run_study(protocol, **world, **history, **fitting)

terms = study.terms.drop("baseline")
terms["real"] = terms["truth"] != 0
pd.crosstab(terms["group"], terms["real"])

# %%
real = terms[terms["real"]].sort_values("group", kind="stable")
figure, panel = plt.subplots(figsize=(style.WIDTH, 1.1 + 0.23 * len(real)))
for group, colour in {"endogenous": style.INK, "exogenous": style.GREY}.items():
    sizes = real.loc[real["group"] == group, "truth"]
    bars = panel.barh(sizes.index, sizes, color=colour, label=group)
    panel.bar_label(bars, [f"× {np.exp(size):.2f}" for size in sizes], padding=4, fontsize=8.5)
panel.invert_yaxis()
panel.margins(x=0.25, y=0.02)
panel.grid(axis="y", visible=False)
panel.set_xlabel("True coefficient")
figure.legend(loc="outside upper center", ncols=2)
page.figure(
    figure,
    """The real effects, each with the factor by which one unit multiplies the rate. A unit is one standard
    deviation, or for a `same` term the step from different to same.""",
    alt=f"""A bar chart of the true coefficients:
    {page.listing(f"{term} {size:.2f}" for term, size in real["truth"].items())}.""",
    name="setup-effects",
)

# %% [markdown]
# The paper did not invent its three endogenous effects. It takes them from an earlier study of who spoke to
# whom during the Apollo 13 mission, by Shafiee Kamalabad and colleagues in 2023. Actors who have received many
# events send more (`indegreeSender`), events are returned (`reciprocity`), and actors who have sent many receive
# fewer (`outdegreeReceiver`). The authors note themselves that this is one rather particular world.
#
# Their exogenous effects are made up, at the sizes that count as weak, moderate and strong in survival analysis.
# The attributes `z1` to `z3` are numbers, such as age, and enter through the pair's minimum and maximum. `z4` to
# `z6` are categories, and enter through being the same. The attributes `z7` to `z16` are noise. The manual
# [defines every term](../docs/terms.md).
#
# ## From a seed to a history
#
# To make an event, the generator draws a waiting time from the sum of all rates, and then a pair in
# proportion to its rate. The event changes the endogenous statistics, and with them the next rates. We use
# R's stream of random numbers with the authors' seeds. With the paper's settings these are therefore the
# very histories of the paper, and not just similar ones.

# %% tags=["show-input"]
data = study.history(replicate, n_events, design)
pairs = data.events.value_counts(["sender", "receiver"])

# %%
page.table(data.events.head(), f"The first events of replicate {replicate}.", name="setup-events", digits=6)

activity = pd.concat([data.events["sender"], data.events["receiver"]]).value_counts().index
counts = pairs.unstack().reindex(index=activity, columns=activity)
share, edge = pairs.cumsum().to_numpy() / n_events, len(activity) + 0.5
busiest = pairs.head(5).sum() / n_events

figure, (left, right) = plt.subplots(1, 2, figsize=(style.WIDTH, 3.5))
image = left.imshow(
    counts, style.SEQUENTIAL, LogNorm(0.5, max(pairs.max(), 2)), extent=(0.5, edge, edge, 0.5)
)
figure.colorbar(image, cax=left.inset_axes((1.04, 0, 0.04, 1)), label="Events", format="%g").minorticks_off()
left.set(xlabel="Receiver, by activity", ylabel="Sender, by activity", title="(A) Who sent to whom")
left.grid(visible=False)
left.spines[:].set_visible(True)
right.plot(100 * np.append(0, share), color=style.INK)
right.set(
    xlabel="Pairs, busiest first", ylabel="% of the events", title="(B) How few pairs that is", ylim=(0, 103)
)
page.figure(
    figure,
    f"The {n_events:,} training events of replicate {replicate}.",
    alt=f"A heat map of senders by receivers, and a curve: the five busiest pairs have {busiest:.0%} of events.",
    name="setup-history",
)

# %%
page.say(f"""
    Of the {n_actors * (n_actors - 1):,} possible pairs, {len(pairs):,} have an event, and the busiest five have
    {busiest:.0%} of all events.
""")
if run.on_defaults:
    assert busiest > 0.5
    page.say("""
        Activity feeds on itself in this world, and a few actors soon do most of the talking. Keep that in mind
        for the [hit rates](06_prediction.py): the next pair is often easy to guess.
    """)

# %% [markdown]
# ## From a history to a choice of terms
#
# The study compares maximum likelihood (MLE) with approximate and exact Bayesian regularisation (ABR and
# EBR), which the [methods chapter](02_methodology.py) explains. Shrinkage makes estimates small but never
# exactly 0, so each model needs a criterion to say which terms it keeps.

# %%
test, interval, *thresholds = criterion_labels(threshold, alpha, level).values()
bayesian = "; ".join([f"{interval} excludes 0", *thresholds])
overview = pd.DataFrame(
    {
        "A term is selected if": [f"Wald test, p < {alpha:g}", bayesian, bayesian, bayesian],
        "Selection scores": "True and false discovery rate, distance and Matthews' correlation",
        "Hit rates": "Top 5%, 10% and 20%; full and sparse models; in and out of sample",
    },
    pd.Index(["mle", "abr_ridge", "abr_hs", "ebr_hs"], name="Model"),
)
page.table(
    overview.rename(index=style.MODEL_LABELS),
    "The four models, their selection criteria, and the measures by which they are compared.",
    number=1,
)

# %% [markdown]
# We fit the MLE first, with the same call that you would use on your own data. The paper's protocol follows the
# [conventions of the R package remstats](../docs/from-r.md#conventions).

# %% tags=["show-input"]
conventions = "remstats" if protocol == "paper" else "corrected"
model = {"terms": terms.index, "conventions": conventions, "ordinal": False, "progress": False}
mle = rc.fit(data, method="mle", alpha=alpha, level=level, **model)

# %%
stored = study.estimates.set_index("term")
assert ((mle.summary()["estimate"] - stored["estimate"]).abs() <= 1e-3 * stored["se"].fillna(1)).all()
page.say("These estimates are the very ones that the study has stored for this history.")
if run.on_defaults:
    assert any("collinear" in warning for warning in mle.warnings)
    page.say("""
        The warning is worth remembering. The paper's model offers every term at once, and some of them say
        almost the same thing. That will explain a good deal in the next two chapters.
    """)

# %% [markdown]
# The two ABR models take one more argument, the prior. Like the study we run one long chain for each, though
# with other random numbers. We silence their warnings here, and look at the estimates instead.

# %% tags=["show-input"]
import warnings

chain = {"chains": 1, "draws": draws, "seed": seed}
rule = {"criterion": "mean", "threshold": threshold, "level": level}
with warnings.catch_warnings(action="ignore", category=rc.FitWarning):
    ridge = rc.fit(data, method="abr", prior="ridge", **chain, **rule, **model)
    horseshoe = rc.fit(data, method="abr", prior="horseshoe", **chain, **rule, **model)

fits = {"mle": mle, "abr_ridge": ridge, "abr_hs": horseshoe}

# %%
family = study.terms["family"]
order = [term for name in family.unique() for term in family.index[family == name]]
summaries = {name: fit.summary().loc[order] for name, fit in fits.items()}
figure = forests.panels(
    {style.MODEL_LABELS[name]: {name: table} for name, table in summaries.items()},
    label="Estimate",
    truth=study.terms["truth"],
    compressed=True,
)
reach = 2 * max(10, *(table["estimate"].abs().max() for table in summaries.values()))
figure.axes[0].set_xlim(-reach, reach)
kept = [table["selected"].drop("baseline").sum() for table in summaries.values()]
page.figure(
    figure,
    f"""Estimates and {100 * level:g}% intervals for replicate {replicate}, with the real effects in bold. The
    MLE selects by p < {alpha:g}, and ABR by |mean| ≥ {threshold:g}.""",
    alt=f"""A forest plot for each model. The MLE selects {words.counted(kept[0], "term")}, ridge {kept[1]} and
    the horseshoe {kept[2]}.""",
    name="setup-estimates",
)

# %%
if run.on_defaults:
    assert (summaries["mle"]["estimate"].filter(regex="^ps") > 5).all()
    page.say("""
        Look at the participation shifts, the terms that start with `ps`. None has an effect, yet the MLE finds
        them all huge. The [chapter on bias](05_bias.py#the-participation-shifts) explains why. The horseshoe
        can be torn between that answer and the right one: its posterior has [two peaks](08b_two_peaks.py), and
        a single chain may settle on either.
    """)

# %% [markdown]
# ## From a choice to its scores
#
# A filled marker on a bold row is a true discovery, and on any other row a false one. `selections` says what
# every criterion would keep, so scoring is a matter of counting. Matthews' correlation (MCC) sums the counts up:
# it is the correlation between being real and being selected.

# %% tags=["show-input"]
chosen = pd.concat({name: fit.selections() for name, fit in fits.items()}, axis=1)
chosen = chosen.drop(columns=[("mle", "interval")])  # the same as its test

counts = {
    "Real terms kept": chosen[terms["real"]].sum(),
    "Null terms kept": chosen[~terms["real"]].sum(),
    "MCC": chosen.corrwith(terms["real"]),
}
scores = pd.DataFrame(counts)

# %%
page.table(
    scores.set_axis(pd.Index(map(method_label, scores.index), name="Rule")),
    f"The scores of replicate {replicate}, with {len(real)} real and {len(terms) - len(real)} null terms.",
    name="setup-scores",
    digits=2,
)

# %% [markdown]
# The study keeps such scores apart for endogenous and exogenous terms, as the [next chapter](04_selection.py)
# does. It also asks how far the estimates are [from the truth](05_bias.py), and how well they
# [predict](06_prediction.py) the next 1,000 events.
#
# ## From one history to the study
#
# One history proves nothing, so the study repeats all this for 100 histories, or *replicates*, at each of seven
# sizes. It does so twice. The *dependent* design, the paper's main one, cuts one long history to each size. The
# [*independent* design](11_independent.py) makes a new history for each. Every EBR fit runs
# [until its chains have settled](08q_adequacy.py#did-ebr-itself-converge).

# %% tags=["show-input"]
whole = rc.load_study("paper")
pd.crosstab([whole.fits["design"], whole.fits["model"]], whole.fits["events"])

# %%
lengths = sorted(set(whole.fits["events"]))
labels = [f"M = {length:,}" for length in lengths]
figure, axes = plt.subplots(1, 2, figsize=(style.WIDTH, 2.7), sharex=True, sharey=True)
axes[0].barh(labels, lengths[-1] + 1000, color="#E4E4E4", label="the rest of the history")
for panel, title in zip(
    axes, ["Dependent: one history, cut 7 ways", "Independent: 7 histories"], strict=True
):
    panel.barh(labels, lengths, color=style.INK, label="training events")
    panel.barh(labels, 1000, left=lengths, color=style.SKY, label="test events")
    panel.set(title=title, xlabel="Event number")
    panel.grid(visible=False)
axes[0].invert_yaxis()
figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
page.figure(
    figure,
    "One replicate of each design. The test events are always the 1,000 that follow the training events.",
    alt="Bars for seven sizes from 100 to 6,400 training events, each followed by 1,000 test events.",
    name="setup-designs",
)

# %% [markdown]
# ### Two protocols
#
# The authors [share their code in full](https://github.com/jonathankoop/BayesianRegularization-REMs), and it is
# thanks to this that we could get their printed numbers back. As in most studies, the code differs in places from
# the text or from usual practice, often through a default of an R package. We call these the *departures*, and
# [the next page](03a_departures.py) goes through them.
#
# The `paper` protocol keeps them all, and the next three chapters use it. The `corrected` protocol removes them,
# and the [discussion](08_discussion.py) asks what that changes.
#
# ### What it costs

# %%
runs = pd.DataFrame(whole.runs)
cost = pd.DataFrame(
    {
        "Ours, measured": {
            "Machine": f"{whole.runs[0]['machine']['cores']} cores",
            "Memory installed": "not recorded",
            "Memory used, at the peak": f"{runs['peak_memory_mb'].max() / 1000:.1f} GB",
            "Wall time": words.duration(runs["wall_seconds"].sum()),
            "Processor time": words.duration(runs["cpu_seconds"].sum()),
        },
        "The authors', as they report it": {
            "Machine": "224 threads",
            "Memory installed": "851 GB",
            "Memory used, at the peak": "not reported",
            "Wall time": "5 hours to simulate, days to fit, hours to predict",
            "Processor time": "not reported",
        },
    }
)
failed = (whole.fits["error"] != "").sum()
page.table(
    cost,
    f"The whole study under the paper's protocol: {len(whole.fits):,} fits, of which {failed or 'none'} failed.",
    name="setup-cost",
)

# %%
page.say(f"""
    The authors' figures are from the README of their archive. They describe the machine that they had, which
    need not be what the study required, so the two figures for memory cannot be compared. Our results are stored
    with the book, and this command makes them again in an empty folder:

    ```bash
    {whole.runs[0]["command"]}
    ```
""")

# %% [markdown]
# ### Are the stored results still right?
#
# Stored results could fall behind the code. So each time this page is made, it computes some of the fits
# again from their seeds. The book does not build if they differ by more than rounding and Monte Carlo error
# allow.

# %% tags=["show-input"]
gaps = whole.recheck()

# %%
page.table(
    gaps.rename(index=style.MODEL_LABELS, level="model").rename_axis(["Design", "M", "Replicate", "Model"]),
    "The largest difference between a stored and a fresh fit, as a share of what is allowed.",
    name="setup-recheck",
)

# %% [markdown]
# ## Exercises
#
# **1.** Suppose that an oracle told you which terms are real. Fit those alone by maximum likelihood. How much
# smaller are their standard errors than in the model with every term?

# %% tags=["solution"]
known = terms.index[terms["real"]]
oracle = rc.fit(data, terms=known, method="mle", ordinal=False, progress=False)

errors = pd.DataFrame({"oracle": oracle.summary()["se"], "all": mle.summary()["se"]})
errors.loc[known].round(2)

# %% tags=["solution", "remove-input"]
if run.on_defaults:
    ratio = (errors["all"] / errors["oracle"])[known]
    assert (ratio > 1).all() and terms.loc[ratio.idxmax(), "family"] == "degrees"
    page.say(f"""
        All are smaller, and that of `{ratio.idxmax()}` by a factor of {ratio.max():.0f}. This is the prize that
        a good selection competes for.
    """)

# %% [markdown]
# **2.** Leave out `psABXY`, so that it becomes the reference for the other shifts, and the two total degrees.
# How many null terms does the MLE's test select now?

# %% tags=["solution"]
redundant = ["psABXY", "totaldegreeSender", "totaldegreeReceiver"]
fewer = model | {"terms": terms.index.drop(redundant, errors="ignore")}
with warnings.catch_warnings(action="ignore", category=rc.FitWarning):
    leaner = rc.fit(data, method="mle", alpha=alpha, **fewer)

tests = {"before": mle.selections(), "after": leaner.selections()}
tests = pd.DataFrame({name: table["p_value"] for name, table in tests.items()})
tally = tests.eq(True).groupby(terms["real"]).sum()
tally

# %% tags=["solution", "remove-input"]
if run.on_defaults:
    assert tally.loc[False, "after"] < tally.loc[False, "before"]
    page.say(f"""
        The false discoveries fall from {tally.loc[False, "before"]} to {tally.loc[False, "after"]}.
        [A later chapter](08a_false_positives.py) tries this on all the histories.
    """)

# %% [markdown]
# To [rerun the chapter](../docs/rerun.md) on another, longer history, with and without the departures:
#
# ```bash
# remcompanion run 03_setup -p replicate 7 -p n_events 3200
# remcompanion run 03_setup -p replicate 7 -p n_events 3200 -p protocol corrected
# ```
