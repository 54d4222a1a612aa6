# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # When actors differ
#
# Some people write more than others, and some pairs get on better, for reasons that are in no file. A model that
# ignores this sees the same people turn up again and again, and concludes that events breed events.
# [Random effects](../docs/random-effects.md) give each actor and each pair a rate of its own. **Do they stop the
# false effects, and what do they cost?** They are part of [the model that `rc.fit` chooses](17_default.py) if you name
# no terms.

# %% tags=["parameters"]
hidden_sd = 0.5  # how much the actors differ, as senders and as receivers, on the log rate
pair_sd = 0.5  # how much the pairs differ beyond that
popularity = 0.2  # the true effect of indegreeReceiver, in the worlds that have one
n_events = 800  # the length of a simulated history
replicates = "1-50"  # the seeds of the simulated histories
results_folder = None  # a folder in which to run both experiments anew, and keep them
dask_scheduler = None  # the address of a Dask scheduler, for trials that are not stored

# %%

import matplotlib.pyplot as plt
import numpy as np

from rembook import experiments, forests, page, spotify, style, words

run = page.begin("16_actors_differ", globals())

# %%
if run.on_defaults:  # the sections below assert each part of this
    page.say("""
        **Yes, and the price is real.** Without random effects, the intervals show degree effects in every history in
        which actors merely differ. With them, the Bayesian intervals almost never do. But a true effect of popularity
        is then mostly missed, because earned and innate popularity look alike.
    """)

# %% [markdown]
# ## Five worlds
#
# Each has 16 people in four teams, who write more within their team. In the first three nothing depends on the past.
# In the last two, popularity is also *earned*: whoever has got many messages gets more. To `rc.simulate`, the effect
# of a random term is its standard deviation (SD).

# %% tags=["show-input"]
import pandas as pd

import remcompanion as rc

people = pd.DataFrame({"name": range(1, 17), "team": list("abcd") * 4})
alike = {"baseline": -5, "same_team": 0.7}
differ = alike | {"(1|sender)": hidden_sd, "(1|receiver)": hidden_sd}
worlds = {
    "all alike": alike,
    "actors differ": differ,
    "pairs differ too": differ | {"(1|dyad)": pair_sd},
    "earned, all alike": alike | {"indegreeReceiver": popularity},
    "earned, actors differ": differ | {"indegreeReceiver": popularity},
}

# %% [markdown]
# We fit the same six terms to each history, without random effects and with them. The methods are maximum likelihood
# (the MLE) and ABR with the horseshoe. One world also gets the slower EBR, as a check on ABR. The next 400 events give
# each fit a [log score](08d_timing.py).

# %% tags=["show-input"]
fixed = ["outdegreeSender", "indegreeReceiver", "inertia", "reciprocity", "psABBA", "same_team"]
formulas = {"plain": fixed, "random": [*fixed, "(1|sender)", "(1|receiver)", "(1|dyad)"]}


def trial(world, size, seed):
    events = rc.simulate(worlds[world], people, size + 400, seed=seed)
    test = rc.read_events(events, people, origin=0, start=events["time"][size - 1] + 1e-9)
    rows, methods = {}, ["mle", "abr_hs"] + ["ebr_hs"] * (world == "pairs differ too")
    for name, terms in formulas.items():
        fit = rc.fit(events[:size], people, terms, origin=0, method="mle", ordinal=False, seed=seed)
        rows[name] = fit.compare(methods, test=test, truth=worlds[world])
        rows[name]["told"] = any("cannot tell" in note and "indegreeReceiver" in note for note in fit.notes)
    return pd.concat(rows, names=["formula"]).reset_index("formula")


def kept_in(name):
    return {"output": results_folder and f"{results_folder}/{name}", "scheduler": dask_scheduler}


simulated = rc.run_experiment(
    trial, worlds, n_events, replicates, recheck=["actors differ"], **kept_in("16_actors_differ")
)

# %% [markdown]
# ## The false effects, and the cure
#
# We count a term as *found* if its 95% interval excludes 0, and as *covered* if the interval holds the truth.

# %% tags=["show-input"]
fits = simulated.estimates.query("term != 'baseline'").copy()
fits["found"] = (fits["lower"] > 0) | (fits["upper"] < 0)
fits["covered"] = fits["truth"].between(fits["lower"], fits["upper"])
fits["by median"] = fits["median"].abs() >= 0.1
shares = fits.groupby(["model", "formula", "world", "term"])[["found", "covered", "by median"]].mean()

# %%
LOOKS = {
    ("abr_hs", "plain"): ("ABR, no random effects", style.VERMILION, "X"),
    ("abr_hs", "random"): ("ABR, with them", style.BLUE, "o"),
    ("mle", "random"): ("MLE, with them", style.INK, "s"),
}
NAMES = style.MODEL_LABELS | {"plain": "without", "random": "with"}
unchanging = list(worlds)[:3]
figure, axes = plt.subplots(1, 3, figsize=(style.WIDTH, 3.4), sharey=True)
for ax, world in zip(axes, unchanging, strict=True):
    for shift, (key, (label, colour, marker)) in zip([-0.22, 0, 0.22], LOOKS.items(), strict=True):
        covered = shares["covered"][(*key, world)][fixed]
        ax.plot(covered, np.arange(len(fixed)) + shift, marker, color=colour, label=label)
    ax.axvline(0.95, color=style.GREY, linewidth=1, zorder=1)
    ax.set(title=world.capitalize(), xlim=(-0.06, 1.06), ylim=(len(fixed) - 0.5, -0.5), xticks=[0, 0.5, 1])
    ax.set_yticks(range(len(fixed)), fixed)
    ax.xaxis.set_major_formatter("{x:.0%}")
figure.set_layout_engine("constrained", wspace=0.08)
figure.supxlabel("Intervals that hold the truth", fontsize=10)
figure.legend(handles=axes[0].get_legend_handles_labels()[0], loc="outside upper center", ncols=3)
page.figure(
    figure,
    "Coverage where nothing depends on the past. Only `same_team` has an effect. The grey line is 95%.",
    alt="Three dot charts of coverage, one for each world, for six terms with and without random effects.",
    name="actors-coverage",
)
coverage = shares["covered"].unstack("term")[fixed].map("{:.0%}".format)
page.table(
    coverage.rename(NAMES).rename_axis(["Method", "Random effects", "World"]).rename_axis(columns=None),
    "Coverage for every method and world.",
    name="actors-coverage",
    csv=shares.reset_index(),
    fold="The numbers",
)

# %% tags=["remove-input"]
if run.on_defaults:
    covered, found = (shares[name].unstack("term") for name in ("covered", "found"))
    degrees, pairs = fixed[:2], "pairs differ too"
    plain, cured = covered.loc["abr_hs", "plain"], covered.loc["abr_hs", "random"].loc[unchanging]
    assert (found.xs("plain", level="formula").loc[(slice(None), unchanging[1:]), degrees] == 1).all(
        axis=None
    )
    assert cured.min(axis=None) >= 0.9 and plain.loc[pairs, "inertia"] < 0.1
    gap = (covered.loc["ebr_hs", "random", pairs] - cured.loc[pairs]).abs().max()
    by_mle = covered.loc["mle", "random"].loc[unchanging[1:], degrees]
    by_median = shares["by median"]["abr_hs", "random"].unstack("term").loc[unchanging, degrees]
    assert gap < 0.05 and by_mle.max(axis=None) < 0.9
    page.say(f"""
        **Without random effects,** every method finds both degree effects in every history in which actors differ.
        Where pairs differ too, ABR finds `inertia` in {1 - plain.loc[pairs, "inertia"]:.0%} of them. The one real
        effect suffers as well: the interval of `same_team` covers it in {plain.loc[pairs, "same_team"]:.0%}. The model
        takes each message as fresh evidence about teams, when there are only so many pairs.

        **With them,** ABR covers each term in at least {cured.min(axis=None):.0%} of the histories of each world, and
        EBR's coverage is within {100 * gap:.0f} points of that. The MLE is only half cured: it covers the degree terms
        in {by_mle.min(axis=None):.0%} to {by_mle.max(axis=None):.0%}. A degree effect and an SD can stand in for each
        other over a wide range, which a normal curve round one peak does not capture.

        The intervals of the degree terms are now wide, so select by them. The threshold of 0.1 on the median
        still takes a null degree term in up to {by_median.max(axis=None):.0%} of the histories.
    """)

# %% [markdown]
# ## The price

# %% tags=["show-input"]
earned = fits.query("term == 'indegreeReceiver' and world.str.startswith('earned')")
price = earned.groupby(["world", "formula", "model"])[["estimate", "found", "covered", "told"]].mean()
scores = fits.query("model == 'abr_hs'").pivot_table("log_score", ["world", "replicate"], "formula")
gains = (scores["random"] - scores["plain"]).groupby("world").agg(["mean", "sem"])

# %%
shown = price[["found", "covered"]].map("{:.0%}".format).assign(estimate=price["estimate"])
shown = shown.rename(NAMES)
page.table(
    shown.set_axis(["Found", "Covered", "Mean estimate"], axis=1).rename_axis(
        ["World", "Random effects", "Method"]
    ),
    f"A true `indegreeReceiver` of {words.number(popularity)}.",
    name="actors-price",
    digits=2,
)

# %% tags=["remove-input"]
if run.on_defaults:
    same, unlike = (price.loc[world] for world in list(worlds)[3:])
    bayes, naive = ("random", "abr_hs"), ("plain", "abr_hs")
    assert max(same["found"][bayes], unlike["found"][bayes]) < 0.3 and same["found"][naive] > 0.9
    assert max(same["covered"][bayes], unlike["covered"][bayes]) < 0.9 and unlike["covered"][naive] < 0.1
    is_alike = gains.index.str.contains("alike")
    assert ((gains["mean"] / gains["sem"] * np.where(is_alike, -1, 1)) > 2).all()
    page.say(f"""
        Where actors are in truth alike, plain ABR finds earned popularity in {same["found"][naive]:.0%} of the
        histories, and ABR with random effects in **{same["found"][bayes]:.0%}**. Where they differ, the latter finds it
        in {unlike["found"][bayes]:.0%}. Someone who got ahead by chance and stayed ahead looks much like someone who
        was always liked, and the horseshoe then prefers no effect. So its interval covers this true effect in only
        {same["covered"][bayes]:.0%} and {unlike["covered"][bayes]:.0%} of the histories. The MLE finds it more often,
        but also where it is absent.

        Leaving the random effects out is no way round this. Where actors differ, the plain estimate is
        {unlike["estimate"][naive]:.2f} for a truth of {popularity:g}. So read a degree term that is not selected as
        undecided, and not as absent. In these two worlds, the fit's report said that the data cannot tell in
        {price["told"][:, "random"].mean():.0%} of the histories.

        Forecasts cost little. Where actors are alike, random effects lower ABR's log score by
        {-gains["mean"][is_alike].min():.3f} at most. Where they differ, it rises by
        {gains["mean"][~is_alike].min():.3f} to {gains["mean"][~is_alike].max():.3f}.
    """)

# %% tags=["remove-input"]
experiments.say_origin(simulated)

# %% [markdown]
# ## Does friendship predict calls?
#
# The Social Evolution study logged the phone calls of students in one residence, and asked them who their friends were.
# The library downloads the file once. If it cannot, this page carries on from stored results.

# %% tags=["show-input"]
try:
    calls = rc.datasets.social_evolution()
    print(calls)
except rc.InputError as error:
    calls, obstacle = None, error

# %% tags=["remove-input"]
if not calls:
    if results_folder:
        raise obstacle
    page.warning(
        f"{spotify.why_missing(obstacle)}\n\nSo this section shows our stored results, and checks none of them.",
        "From stored results",
    )

# %% [markdown]
# Sociable students might have both more friends and more calls, and friendship would then get the credit. We fit three
# models by ABR, to the order of the calls alone, so that nights do not matter. Each is also fitted without the last
# fifth of the calls, and scored on those.

# %% tags=["show-input"]
usual = "tie_friend:raw + same_floor + inertia(scaling='log') + reciprocity(scaling='log')"
usual += " + rrankSend + rrankReceive + psABBA + psABAB"
models = {
    "all alike": usual,
    "actors differ": f"{usual} + (1|sender) + (1|receiver)",
    "pairs differ too": f"{usual} + (1|sender) + (1|receiver) + (1|pair)",
}


def analysis(name, size, seed):
    how = {"method": "abr", "prior": "horseshoe", "ordinal": True, "seed": seed}
    fit = rc.fit(rc.datasets.social_evolution(), terms=models[name], **how)
    score = fit.hit_rates(holdout=0.2).loc[("held out", "full"), "log_score"]
    parts = {"effects": fit.compare(["abr_hs"]).assign(pareto_k=fit.pareto_k, log_score=score)}
    if name != "all alike":
        sds = fit.variance_components().drop(columns="term").assign(model="abr_hs")
        parts["sds"] = sds.rename(columns={"group": "term", "sd": "estimate"})
    return pd.concat(parts, names=["part"]).reset_index("part")


again = ["all alike"] if calls else False
real = rc.run_experiment(analysis, models, 439, 1, recheck=again, **kept_in("16_social_evolution"))
effects, sds = (
    real.estimates.query("part == @part").set_index(["world", "term"]) for part in ("effects", "sds")
)

# %%
page.figure(
    forests.panels({"Social Evolution": {name.capitalize(): effects.loc[name] for name in models}}),
    "The terms of the three models, with 95% intervals.",
    alt="A forest plot of eight terms, without random effects, with those of actors, and with those of pairs too.",
    name="actors-calls",
)

# %% tags=["remove-input"]
ratio = np.exp(effects.xs("tie_friend:raw", level="term")[["median", "lower", "upper"]])
inertia, each = effects.xs("inertia(scaling='log')", level="term"), effects.groupby("world").first()
first, last = "all alike", "pairs differ too"
assert 1 < ratio["upper"][first] < ratio["lower"][last] and each["log_score"].idxmax() == last
assert inertia["lower"][first] > 0 > inertia["lower"][last] and inertia["upper"][last] > 0
doubtful = page.listing((f"“{name}”" for name in models if each["pareto_k"][name] > 0.7), empty="none")
page.say(f"""
    **Yes, and more strongly than it seemed.** Other things being equal, a call to a friend is
    {ratio["median"][first]:.0f} times as likely as another in the plain model. Once callers may differ it is
    {ratio["median"]["actors differ"]:.0f} times as likely, and with pairs too **{ratio["median"][last]:.0f} times**,
    with an interval from {ratio["lower"][last]:.0f} to {ratio["upper"][last]:.0f}. The credit went the other way:
    friends call each other again and again, and the plain model put much of that down to the past. Its `inertia` of
    {inertia["estimate"][first]:.2f} falls to {words.number(inertia["estimate"][last])}, and its
    interval then includes 0. Calling back (`psABBA`) and calling again (`psABAB`) stay large.

    The differences are large. The SD is {sds["estimate"][last, "sender"]:.1f} among callers,
    {sds["estimate"][last, "receiver"]:.1f} among those who are called, and {sds["estimate"][last, "pair"]:.1f} among
    pairs. The last model also forecasts best: its log score is {words.number(each["log_score"][last])}, against
    {words.number(each["log_score"][first])} for the plain one. Pareto's k̂ is
    {page.listing(f"{each['pareto_k'][name]:.2f}" for name in models)} for the three. We asked for ABR. If you name no
    method, `rc.fit` takes the slower EBR where k̂ is above 0.7, which is so for {doubtful} of these.
""")

# %% tags=["remove-input"]
experiments.say_origin(real, simulated=False)

# %% [markdown]
# ## Exercises
#
# **1.** How much wider does the interval of `same_team` get with random effects? Compare the worlds.

# %% tags=["solution"]
team = fits.query("term == 'same_team' and model == 'abr_hs'").eval("width = upper - lower")
team.pivot_table("width", "world", "formula").round(2)

# %% [markdown]
# **2.** Simulate a history in which only the senders differ. Does the fit find the right SDs?

# %% tags=["solution"]
events = rc.simulate({"(1|sender)": 0.7}, 16, 600)
rc.fit(events, 16, "(1|sender) + (1|receiver)", method="mle", ordinal=False).variance_components().round(2)

# %% [markdown]
# For smaller differences between the actors:
#
# ```bash
# remcompanion run 16_actors_differ -p hidden_sd 0.2 -p replicates 1-4
# ```
