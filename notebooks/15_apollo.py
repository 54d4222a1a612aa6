# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Who speaks next in Apollo 13?
#
# The paper took its three true endogenous effects from a study of the voice loops of Apollo 13: the record of who spoke
# to whom, on board and in Mission Control. A part of that record is public. We analyse it from start to finish, as you
# would your own data, and ask whether the three effects turn up.

# %% tags=["parameters"]
half_lives = [30, 100, 300, 1000, 3000, 10000]  # the memories to try, in the file's unit of time
threshold = 0.1  # a posterior mean or median this far from zero selects its term
n_messages = 3882  # how many of the first messages to use; this is all of them
results_folder = None  # a folder in which to run the whole experiment anew, and keep it
dask_scheduler = None  # the address of a Dask scheduler, for trials that are not stored

# %%
import matplotlib.pyplot as plt
import numpy as np

from rembook import experiments, forests, page, spotify, style, words

run = page.begin("15_apollo", globals())

# %%
if run.on_defaults:  # the sections below assert each part of this
    page.say("""
        **Only in some models.** A fit of ten common terms finds none of the three. Once actors join when they did and
        old messages fade, two turn up with the paper's signs, and the third is small and doubtful. But these terms
        overlap so much that other models reverse the signs. What holds in every model that has them is the
        turn-taking: people answer the last speaker, and their latest contacts.
    """)

# %% [markdown]
# ## The data
#
# The library downloads the record once. If it cannot, this page carries on from stored results.

# %% tags=["show-input"]
import pandas as pd

import remcompanion as rc

try:
    apollo = rc.datasets.apollo()
    print(apollo)
except rc.InputError as error:
    apollo, obstacle = None, error

# %% tags=["remove-input"]
if not apollo:
    need_file = ["half_lives", "n_messages", "results_folder"]
    ignored = page.listing((page.code(name) for name in need_file if name in run.changed), empty="")
    half_lives, n_messages, results_folder = (run.defaults[name] for name in need_file)
    page.warning(
        f"{spotify.why_missing(obstacle)}\n\nSo this page shows our stored results, and checks none of them. "
        "Of its parameters, only `threshold` can take effect without the file."
        + (f"\n\n**Your change to {ignored} has had no effect.**" if ignored else ""),
        "From stored results",
    )

# %% [markdown]
# ## Seven models
#
# We begin with the paper's **three alone**, and with **all terms** of a common set, with counts standardised. Four of
# those overlap too much with others, so the **pruned** model leaves them out. Its fit warns that actors join late, and
# its checks that messages come in bursts and that effects drift. Each further model takes up one of their remedies:
#
# - **Entry:** an actor is at risk only from the wait before its first message.
# - **Memory:** also, old messages fade, with the half-life that has the lowest BIC.
# - **Order only:** as memory, but the waits are left out. `rc.fit` does that by itself if they refute a constant
#   baseline, so the other models ask it to keep them.
# - **Later half:** as memory, but for the later messages alone.

# %% tags=["show-input"]
three = ["indegreeSender", "reciprocity", "outdegreeReceiver"]
every = [*three, "inertia", "outdegreeSender", "indegreeReceiver", "otp", "itp"]
every += ["psABBA", "psABBY", "psABXA", "psABAY", "rrankSend", "rrankReceive"]
pruned = ["inertia", "indegreeSender", "indegreeReceiver", "otp"]
pruned += ["psABBA", "psABBY", "psABXA", "psABAY", "rrankSend", "rrankReceive"]


def roster(events):
    """When each actor joined, and how many messages it sent or got."""
    waits = events.assign(began=events["time"].shift(fill_value=0))
    parts = waits.melt("began", ["sender", "receiver"], value_name="name").groupby("name")
    return parts.agg(began=("began", "min"), messages=("began", "size")).reset_index()


def choices(events):
    """The keywords of `rc.fit` for each model."""
    entry = {"terms": every, "actors": roster(events)[["name", "began"]], "enter": "began"}
    return {
        "three alone": {"terms": three},
        "pruned": {"terms": pruned},
        "all terms": {"terms": every},
        "entry": entry,
        "memory": entry,
        "order only": entry | {"ordinal": True},
        "later half": entry | {"start": events["time"].median()},
    }


# %% [markdown]
# Each model is fitted by maximum likelihood (the MLE) and by ABR, and by EBR too if [k̂](08q_adequacy.py) asks for it.
# Four get the [checks of a fit](../docs/checks.md#does-the-model-fit). All that takes minutes, so we let
# `rc.run_experiment` keep the results, with a model in the place of a world.

# %% tags=["show-input"]
with_memory = ["memory", "order only", "later half"]
checked = ["three alone", "pruned", "memory", "order only"]


def trial(name, n_events, seed):
    events = rc.datasets.apollo().events[:n_events]
    tried = half_lives if name in with_memory else [None]
    shared = {"ordinal": False, "seed": seed} | choices(events)[name]
    options = [shared | {"half_life": each} for each in tried]
    fits = [rc.fit(events, method="mle", **each) for each in options]
    bic = pd.Series([fit.maximum_likelihood["bic"] for fit in fits])
    fit = fits[bic.argmin()]
    k = rc.fit(events, method="abr", prior="horseshoe", **options[bic.argmin()]).pareto_k

    effects = fit.compare(["mle", "abr_hs", "abr_ridge"] + ["ebr_hs"] * (k > 0.7))
    parts = {
        "effects": effects.assign(vif=effects["term"].map(fit.vif()), pareto_k=k),
        "bic": pd.DataFrame({"term": [f"{each or 0:g}" for each in tried], "estimate": bic}),
        "actors": roster(events).rename(columns={"name": "term", "began": "estimate"}),
    }
    if name in checked:
        checks = fit.goodness_of_fit().astype(float).reset_index()
        parts["checks"] = checks.rename(columns={"check": "term", "observed": "estimate"})
    return pd.concat(parts, names=["part"]).reset_index("part").fillna({"model": "mle"})


models = ["three alone", "pruned", "all terms", "entry", *with_memory]
again = ["all terms", "entry"] if apollo else False
experiment = rc.run_experiment(
    trial, models, n_messages, 1, output=results_folder, scheduler=dask_scheduler, recheck=again
)

# %% tags=["show-input"]
effects, bics, actors, checks = (
    experiment.estimates.query("part == @part") for part in ("effects", "bic", "actors", "checks")
)
chosen = experiment.selections(threshold=threshold).query("model == 'abr_hs' and criterion == 'median'")
chosen = chosen.set_index(["term", "world"])

# %% [markdown]
# ## Who is there, and when?

# %%
cast = actors.query("world == 'pruned'").sort_values("estimate")
figure, ax = plt.subplots(figsize=(style.WIDTH, 2.8))
ax.vlines(cast["estimate"], 0.7, cast["messages"], color=style.SKY, linewidth=1)
ax.plot(cast["estimate"], cast["messages"], "o", color=style.BLUE)
ax.set(xlabel="Time at which the actor joins", ylabel="Messages, sent or got", yscale="log", ylim=(0.7, None))
ax.yaxis.set_major_formatter("{x:,.0f}")
page.figure(
    figure,
    f"Each dot is one of the {len(cast)} actors. Time runs from just before the first message.",
    alt="The time at which each actor is first heard, against its number of messages.",
    name="apollo-actors",
)

# %% tags=["remove-input"]
if run.on_defaults:
    late = cast[cast["estimate"] > 0.75 * cast["estimate"].max()]
    assert len(late) > len(cast) / 2
    page.say(f"""
        A few actors talk from the start, and {len(late)} join late and close together. A model that has all at risk
        throughout must explain the long silence of those, and the counts of past messages are all it has for that.
    """)

# %% [markdown]
# ## Do the three effects turn up?

# %% tags=["show-input"]
papers = pd.Series(rc.load_study("corrected").settings["effects"])[three]
of_three = chosen.loc[three]
agrees = of_three["selected"] & (of_three["median"].mul(papers, level="term") > 0)

# %%
horseshoe = {term: {"abr_hs": chosen.loc[term].reindex(models)} for term in three}
figure = forests.panels(horseshoe, threshold=threshold, across=3, same_scale=False)
for ax, size in zip(figure.axes, papers, strict=True):
    ax.axvline(size, color=style.VERMILION, linestyle="--", linewidth=1.2)
page.figure(
    figure,
    """The three effects under the horseshoe in each model, with 95% intervals. The dashed line is the value in the
    paper's simulation. A row is empty where the pruned model lacks the term.""",
    alt="Three forest plots, one for each effect, with a row for each of seven models.",
    name="apollo-three",
)

# %% tags=["remove-input"]
if run.on_defaults:
    table, size = agrees.unstack("term", fill_value=False), of_three["estimate"]
    assert not table.loc[["pruned", "all terms", "entry"]].any(axis=None)
    assert table.loc[with_memory, ["indegreeSender", "outdegreeReceiver"]].all(axis=None)
    assert table.loc[with_memory, "reciprocity"].tolist() == [False, True, False]
    assert (of_three["lower"]["reciprocity"].drop("three alone") < 0.01).all()
    assert (size[:, "three alone"] > 0.1).all()
    assert size["indegreeSender", "entry"] < -1 < 1 < size["outdegreeReceiver", "entry"]
    assert set(three) - set(size[:, "pruned"].index) == {"reciprocity", "outdegreeReceiver"}
    returned = checks.query("term == 'reciprocity'")["estimate"].iloc[0]
    inflation = of_three["vif"].drop(["three alone", "pruned"], level="world")
    page.say(f"""
        **Alone,** all three are positive, where the paper's `outdegreeReceiver` is negative. **The pruned model**
        leaves out two of them, as they overlap too much with other terms, and does not select the third. With all
        terms and **entry**, the two degree effects are large, clear, and the opposite of the paper's:
        `indegreeSender` is {words.number(size["indegreeSender", "entry"])}. With **memory** it is
        {words.number(size["indegreeSender", "memory"])}, and both have the paper's signs, as in the two models that
        follow. Of those three, only the order-only model selects `reciprocity`.

        Why so unstable? Of all messages, {returned:.0%} are matched by one in the other direction, so an actor's
        in-degree and out-degree are almost the same number. Beside all other terms, the three have variance inflation
        factors from {inflation.min():.0f} to {inflation.max():.0f}, and `rc.fit` warns of that. A narrow interval is
        only as good as its model.
    """)

# %% [markdown]
# This is no test of the earlier study. We have only a part of the record, and not that study's model. The paper
# needed only plausible values for a simulation.
#
# ## Which model should we believe?
#
# The BIC compares models of the same events, and lower is better. The last two models explain other data, so they can
# be compared only with themselves.

# %% tags=["show-input"]
best = bics.loc[bics.groupby("world", sort=False)["estimate"].idxmin()].set_index("world")
failed = checks.query("passed == 0")
kind = checks["term"].str.extract("^(wait|drift)")[0].fillna("network")

# %%
verdicts = (
    checks.groupby(["world", kind])["passed"].agg(lambda ok: f"{(ok == 0).sum()} of {len(ok)}").unstack()
)
verdicts = verdicts.reindex(columns=["wait", "drift", "network"])
overview = pd.DataFrame(
    {
        "Half-life": best["term"].replace("0", "none"),
        "BIC": best["estimate"].map("{:,.0f}".format),
        "k̂": effects.groupby("world")["pareto_k"].first(),
    }
).join(verdicts.set_axis(["Waits fail", "Drifts fail", "Networks fail"], axis=1))
page.table(
    overview.reindex(models).rename_axis("Model"),
    "The seven models, with the numbers of checks that fail.",
    name="apollo-models",
    digits=2,
)

# %% tags=["remove-input"]
if run.on_defaults:
    bic, waits = best["estimate"], checks.query("term == 'wait variance'").set_index("world")["estimate"]
    assert bic["memory"] < bic["entry"] < min(bic["pruned"], bic["all terms"]) < bic["three alone"]
    assert not set(best.loc[with_memory, "term"].astype(float)) & {min(half_lives), max(half_lives)}
    assert set(failed.query("world == 'order only'")["term"].str[:5]) == {"drift"}
    assert {"drift of indegreeSender", "drift of outdegreeReceiver"} <= set(
        failed.query("world == 'order only'")["term"]
    )
    assert effects["pareto_k"].max() < 0.7 and waits.min() > 3
    page.say(f"""
        Entry lowers the BIC by {bic["all terms"] - bic["entry"]:,.0f}, and memory by another
        {bic["entry"] - bic["memory"]:,.0f}. The first gain is flattered, as we read the times of entry off the
        messages themselves. The second favours the model in which the paper's signs appear. No k̂ asks for EBR. But
        even with memory, messages come in bursts: the rescaled waits have a variance of {waits["memory"]:.1f}, where
        it should be 1.

        The **order only** model leaves the waits aside, and is the one checked model that reproduces the network. We
        would report that one, and add that some of its effects drift, the paper's two degree effects among them.
    """)

# %% [markdown]
# ## What we would report

# %%
final = effects.query("world == 'order only'").set_index("term")
page.figure(
    forests.panels({"Order only": dict(list(final.groupby("model", sort=False)))}, threshold=threshold),
    "All terms of the order-only model, with 95% intervals.",
    alt="A forest plot of fourteen terms under maximum likelihood, the horseshoe and ridge.",
    name="apollo-final",
)

# %% tags=["remove-input"]
if run.on_defaults:
    signs = (np.sign(chosen["median"]) * chosen["selected"]).unstack("world").drop(columns="three alone")
    steady = signs.index[signs.sum(axis=1).abs() == signs.shape[1]]
    assert set(steady) == {"psABBA", "psABBY", "psABXA", "rrankReceive"}
    ratio = np.exp(chosen["median"][:, "order only"])
    page.say(f"""
        Four effects are selected with the same sign in all six models that have them. Other things being equal, a
        reply to the last speaker is {ratio["psABBA"]:.0f} times as likely as another message (`psABBA`), and the one
        who was just addressed is {ratio["psABBY"]:.1f} times as likely to turn to someone else (`psABBY`). People
        address those whom they last heard from (`rrankReceive`). A third person is less likely to address the last
        speaker (`psABXA`). With this many events, the three methods agree far better than the seven models do.
    """)
    by_method = final.pivot(columns="model", values="estimate")
    by_model = chosen["estimate"].unstack("world")
    assert 3 * np.ptp(by_method, axis=1).mean() < (by_model.max(axis=1) - by_model.min(axis=1)).mean()

# %% tags=["remove-input"]
experiments.say_origin(experiment, simulated=False)

# %% [markdown]
# ## Exercises
#
# **1.** How sharply do the data choose the half-life? Give each one's BIC above the best.

# %% tags=["solution"]
tried = bics.query("world in @with_memory").astype({"term": float})
tried = tried.pivot(index="term", columns="world", values="estimate").rename_axis("half-life")
(tried - tried.min()).round()

# %% [markdown]
# **2.** The data say little about a sender's in-degree or out-degree alone. What do they say about the sum of the two
# effects? Compare the models.

# %% tags=["solution"]
both = chosen["estimate"].unstack("term")[["indegreeSender", "outdegreeSender"]].dropna()
both.assign(sum=both.sum(axis=1)).round(2)

# %% [markdown]
# With the file at hand, you can try other memories:
#
# ```bash
# remcompanion run 15_apollo -p half_lives 200,500,800
# ```
