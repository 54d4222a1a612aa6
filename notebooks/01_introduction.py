# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Who acts next, and why?
#
# Emails, radio calls, fights and songs recorded together have one shape: somebody does something to somebody
# else, at some time. A list of such events is a *relational event history*. This chapter shows what one looks
# like, why it is hard to model, and what the paper found. It assumes that you know regression, and no more.

# %% tags=["parameters"]
n_actors = 9  # members of the simulated crew
n_events = 60  # calls to simulate
effects = {}  # the crew's true effects to change or add, such as {"psABBA": 0, "same_team": 3}
seed = 1  # fixes the crew's history
protocol = "paper"  # the study behind the three answers: "paper" or "corrected"
threshold = 0.1  # the smallest posterior mean that selects a term
alpha = 0.05  # significance level at which maximum likelihood selects a term

# %%
import matplotlib.pyplot as plt
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch
from matplotlib.ticker import MaxNLocator

from rembook import curves, page, player, style, words

run = page.begin("01_introduction", globals())

# %% [markdown]
# ## A history
#
# Let us make one up: the radio calls of a ship's crew. We choose their habits now, and come back to what the
# numbers mean in a moment. The data are three columns.

# %% tags=["show-input"]
import numpy as np
import pandas as pd

import remcompanion as rc
from rembook import crew

actors = crew.members(n_actors, seed)  # their team, room and experience
true_effects = {
    "baseline": -5,
    "inertia": 0.2,  # they call those whom they have called before,
    "psABBA": 2.5,  # answer the call just made,
    "same_team": 1,  # and favour their own team;
    "send_experience": 0.3,  # old hands call more
} | effects
calls = rc.simulate(true_effects, actors, n_events, seed=seed)

# %%
page.table(
    calls.head(5),
    f"The first five of {n_events:,} calls among {n_actors} people. Time is in minutes.",
    name="intro-events",
    digits=2,
    csv=calls,
)

# %% [markdown]
# Some calls answer the one just before. Let us count them, and count again with the calls shuffled.


# %% tags=["show-input"]
def is_answer(calls):
    last = calls.shift()
    return (calls.sender == last.receiver) & (calls.receiver == last.sender)


answers = is_answer(calls).sum()
shuffles = (calls.sample(frac=1, random_state=i) for i in range(200))
by_chance = np.mean([is_answer(shuffled).sum() for shuffled in shuffles])


# %%
def arrow(ax, start, end, **look):
    usual = {"arrowstyle": "-|>", "mutation_scale": 9, "shrinkA": 9, "shrinkB": 9, "color": style.INK}
    ax.add_patch(FancyArrowPatch(start, end, zorder=2, **(usual | look)))


def nodes(ax, places, colours):
    ax.scatter(*np.transpose(list(places.values())), 250, colours, edgecolors=style.INK, zorder=3)
    for name, place in places.items():
        ax.text(*place, name, ha="center", va="center", fontsize=8.5, zorder=4)
    ax.set_aspect("equal")
    ax.set_axis_off()


first = calls.head(40)
colours = np.where(is_answer(first), style.VERMILION, style.INK)
figure, ax = plt.subplots(figsize=(style.WIDTH, 3.6))
for (time, sender, receiver), colour in zip(first.to_numpy(), colours, strict=True):
    arrow(ax, (time, sender), (time, receiver), color=colour, shrinkA=0, shrinkB=0, linewidth=1.1)
ax.scatter(first["time"], first["sender"], 12, colours, zorder=3)
ax.set(xlabel="Minutes", ylabel="Crew member", ylim=(n_actors + 0.5, 0.5))
ax.yaxis.set_major_locator(MaxNLocator(15, integer=True))
ax.grid(False, axis="x")
keys = {"an answer to the call before": style.VERMILION, "any other call": style.INK}
handles = [Line2D([], [], color=colour, label=label) for label, colour in keys.items()]
figure.legend(handles=handles, loc="outside upper center", ncols=2)
page.figure(
    figure,
    f"The first {len(first)} calls as a timeline. Each arrow runs from the caller to the person called.",
    alt="A horizontal line for each crew member, with vertical arrows between the lines at the times of "
    "the calls.",
    name="intro-timeline",
)

# %% [markdown]
# The familiar thing to do with such data is to add the events up into a network.

# %%
team_colours = dict(zip(crew.TEAMS, ("#BFDFF5", "#F7DFA8", "#E9C6DA"), strict=True))
angles = np.linspace(0, 2 * np.pi, n_actors, endpoint=False)
places = dict(zip(actors.index, np.column_stack([np.cos(angles), np.sin(angles)]), strict=True))
busiest = calls.value_counts(["sender", "receiver"]).max()
figure, axes = plt.subplots(1, 3, figsize=(style.WIDTH, 3.2))
for third, ax in enumerate(axes, 1):
    past = calls.head(third * n_events // 3)
    for (sender, receiver), count in past.value_counts(["sender", "receiver"], ascending=True).items():
        look = {"linewidth": 0.6 + 2.8 * count / busiest, "alpha": 0.35 + 0.65 * count / busiest}
        arrow(ax, places[sender], places[receiver], connectionstyle="arc3,rad=0.18", **look)
    nodes(ax, places, actors["team"].map(team_colours).tolist())
    ax.set(title=f"After {len(past):,} calls", xlim=(-1.2, 1.2), ylim=(-1.2, 1.2))
handles = [Patch(facecolor=colour, label=f"{team} team") for team, colour in team_colours.items()]
figure.legend(handles=handles, loc="outside lower center", ncols=3)
page.figure(
    figure,
    "The same history as a growing network. A thicker arrow stands for more calls.",
    alt="Three networks of the crew on a circle, coloured by team, with more and thicker arrows from left "
    "to right.",
    name="intro-network",
)

# %%
page.say(f"""
    The network shows who talks to whom, but it forgets the order. Answers make up **{answers:,}** of these
    {n_events:,} calls. Shuffle the calls, and the final network stays exactly the same, while the number of
    answers averages **{by_chance:,.0f}**. Do two people talk a lot because they share a team, or because each
    call invites the next? The timing can tell these apart.
""")

# %% [markdown]
# ## A model for the next event
#
# A *relational event model*, or REM {cite:p}`Butts2008`, is a regression for what happens next. At every
# moment each ordered pair of people has a *rate* of calling, and the log of that rate is a weighted sum of
# predictors. The weights are what we want to know. The predictors, called *statistics*, are of two kinds.
#
# - **Exogenous** statistics come from outside the history: the two share a team, or the caller is
#   experienced.
# - **Endogenous** statistics come from the history so far, and so change with every event.

# %%
corners = {"s": (0, 0), "r": (1, 0), "h": (0.5, 0.75)}
sketches = {  # what each statistic says, and the earlier calls as sender and receiver
    "inertia": ("s has called r before", ["sr"]),
    "reciprocity": ("r has called s before", ["rs"]),
    "indegreeReceiver": ("r gets many calls", ["hr"]),
    "otp": ("r is a contact's contact", ["sh", "hr"]),
    "psABBY": ("s got the very last call", ["hs"]),
}
figure, axes = plt.subplots(1, len(sketches), figsize=(style.WIDTH, 2.2))
for ax, (name, (meaning, earlier)) in zip(axes, sketches.items(), strict=True):
    for call in earlier:
        bend = {"sr": -0.6, "rs": 0.6}.get(call, 0)
        arrow(ax, corners[call[0]], corners[call[1]], connectionstyle=f"arc3,rad={bend}")
    arrow(ax, corners["s"], corners["r"], color=style.VERMILION, linewidth=2.2)
    nodes(ax, {actor: corners[actor] for actor in "".join(["sr", *earlier])}, "white")
    ax.text(0.5, -0.42, meaning, ha="center", fontsize=8.5)
    ax.set(title=name, xlim=(-0.3, 1.3), ylim=(-0.5, 1))
handles = [
    Line2D([], [], color=style.INK, linewidth=1, label="earlier calls"),
    Line2D([], [], color=style.VERMILION, linewidth=2.2, label="the call that might come next"),
]
figure.legend(handles=handles, loc="outside lower center", ncols=2)
page.figure(
    figure,
    "Five endogenous statistics. Each measures a pattern in the past that may make a call from a sender s "
    "to a receiver r more likely, or less. h is anyone else.",
    alt="Five small diagrams of two or three actors: repeating a call, returning one, calling someone "
    "popular, calling a contact's contact, and passing the word on.",
    name="intro-statistics",
)

# %% [markdown]
# We know the crew's weights, because we chose them: they are the `true_effects` above. So we can work out the
# rate of every pair, or *dyad*, just before every call.

# %% tags=["show-input"]
opening = calls.head(60)
real_terms = crew.candidate_terms(["inertia"], true_effects)
rates = rc.statistics(opening, actors, real_terms)  # a row per call and dyad

weights = crew.true_coefficients(true_effects, rates.loc[:, "baseline":])
rates["rate"] = np.exp(rates[weights.index] @ weights)

# %%
player.show(
    opening,
    rates,
    caption="The crew's calls, beside the rate that the model gives each dyad. The higher its rate, the better "
    "a dyad's chance to be next. Step through the calls, and watch how each one changes the rates.",
    name="intro-player",
)

# %% [markdown]
# With real data we see only the calls, and have to work back to the weights.
#
# ## The trouble: too many statistics
#
# We sketched five of the [26 endogenous statistics](../docs/terms.md) that the paper considers, and every
# attribute of the actors adds several exogenous ones. Many are near copies of each other, and theory seldom
# says which belong in the model.
#
# The usual course is to put them all in, find the *maximum likelihood estimate* (MLE), and keep what is
# significant. With few events that fits noise. *Bayesian regularisation* starts from the belief that most
# effects are small, and pulls each estimate towards zero unless the data resist. It takes two choices.
#
# - **The prior.** *Ridge* pulls on all estimates alike. The *horseshoe* pulls hard on small ones, and spares
#   large ones.
# - **The computation.** *Exact* Bayesian regularisation (EBR) goes back to the events thousands of times. The
#   *approximate* kind (ABR) works from the MLE and its covariance matrix alone.
#
# The [next chapter](02_methodology.py) takes all this slowly.
#
# ## The paper's three questions
#
# {cite:t}`Koop` simulate histories in which they know which effects are real, and see which method finds
# them. We have run their study again, in two ways. The `paper` *protocol* follows the authors' run as closely
# as we could. The `corrected` protocol changes [the details](03a_departures.py) in which that run departs
# from the paper's text or from usual practice. Both come with the library.

# %% tags=["show-input"]
four = ["mle", "abr_ridge", "abr_hs", "ebr_hs"]
study = rc.load_study(protocol).subset(designs="dependent", models=four)

selection = study.tables("mcc", threshold=threshold, alpha=alpha)
selection = selection.query("criterion in ['p_value', 'mean']")
mcc = selection.pivot(index=["group", "events"], columns="model", values="value")

prediction = study.tables("hit_in_full", "hit_out_full").query("group == 'top5'")
hits = prediction.pivot(index=["metric", "events"], columns="model", values="value")

# %%
candidates, sizes = study.terms.drop("baseline"), study.fits["events"]
endogenous, exogenous, new = mcc.loc["endogenous"], mcc.loc["exogenous"], hits.loc["hit_out_full"]
gain = (mcc["abr_hs"] - mcc["mle"]).groupby("group").mean()
shortest = sizes.min()

# %%
page.say(f"""
    The study has {len(candidates)} candidate terms, of which {(candidates["truth"] != 0).sum()} are real, and
    {study.fits["replicate"].nunique()} histories, each fitted at sizes from {shortest:,} to {sizes.max():,}
    events. **Our numbers in the three answers come from the `{protocol}` protocol.**
""")

# %% [markdown]
# ### 1. Does regularisation pick the right terms more often?
#
# **The paper's answer is yes, with the horseshoe.** The score here is Matthews' correlation (MCC) between
# being picked and being real: 1 is perfect and 0 is guessing.

# %%
page.figure(
    curves.panels(curves.split_by_group(selection), "MCC"),
    f"How well the chosen terms match the real ones, under the `{protocol}` protocol. The MLE keeps terms with "
    f"p < {alpha:g}, and the others keep those with a posterior mean at least {threshold:g} away from 0. "
    + curves.BANDS,
    alt="Matthews' correlation against the number of events for four methods, for endogenous and exogenous "
    "terms.",
    name="intro-selection",
)

# %%
if run.on_defaults:
    assert (endogenous["abr_hs"] > endogenous["mle"]).all() and 0 < gain["exogenous"] < gain["endogenous"] / 4
    page.say(f"""
        We find the same. On endogenous terms the ABR horseshoe beats the MLE at every size, by
        {words.number(gain["endogenous"])} on average. On exogenous terms there is little in it: the gain
        averages {words.number(gain["exogenous"])}. The [chapter on selection](04_selection.py) has the details.
    """)
else:
    page.say(f"""
        The ABR horseshoe's MCC minus the MLE's averages {words.number(gain["endogenous"], signed=True)} on
        endogenous terms and {words.number(gain["exogenous"], signed=True)} on exogenous ones.
    """)

# %% [markdown]
# ### 2. Does it predict better?
#
# **The paper's answer is yes, with ridge, above all for short histories.** An event is a *hit* if its dyad was
# among the 5% that the model thought most likely.

# %%
samples = {"The events it was fitted to": "hit_in_full", "The next 1,000 events": "hit_out_full"}
page.figure(
    curves.panels({title: prediction[prediction["metric"] == m] for title, m in samples.items()}, "Hit rate"),
    f"The share of events that are hits, under the `{protocol}` protocol. Panel B is the real test, as the "
    "model has not seen those events. Panel A includes the first events, which have no past to go by.",
    alt="The hit rate against the number of events for four methods, on old events and on new ones.",
    name="intro-prediction",
)

# %%
page.say(f"""
    Fitted to {shortest} events, ridge hits {new.loc[shortest, "abr_ridge"]:.0%} of the new ones, and the MLE
    {new.loc[shortest, "mle"]:.0%}.
""")
if run.on_defaults:
    assert (new["abr_ridge"] - new["mle"]).loc[shortest] > 0.05
    assert (new["abr_ridge"] - new["mle"]).loc[400:].abs().max() < 0.005
    page.say("""
        That lead fades fast: from 400 events on, the two are within half a percentage point. The
        [chapter on prediction](06_prediction.py) also tries the models with only the selected terms.
    """)

# %% [markdown]
# ### 3. Is the exact computation worth its cost?
#
# **The paper's answer is no: the gain is small and the cost is large.** The authors report that on their real
# data EBR took about six hours, and ABR half a minute.

# %%
times = study.fits.query("events == @shortest").pivot(index="replicate", columns="model", values="seconds")
for approximate in ("abr_ridge", "abr_hs"):
    times[approximate] += times["mle"]  # ABR starts from the MLE
columns = {
    "MCC, endogenous": endogenous.loc[shortest],
    "MCC, exogenous": exogenous.loc[shortest],
    "hit rate, new events": new.loc[shortest],
    "seconds": times.median(),
}
page.table(
    pd.DataFrame(columns).loc[four].rename(index=style.MODEL_LABELS),
    f"The four methods at {shortest} events, under the `{protocol}` protocol. The time is our median for one "
    "fit on one core.",
    name="intro-seconds",
    digits=2,
)
exact = pd.DataFrame(columns).T.eval("ebr_hs - abr_hs")

# %%
if run.on_defaults:
    assert 0 < exact["MCC, endogenous"] < 0.1 and abs(exact["MCC, exogenous"]) < 0.02
    assert exact["hit rate, new events"] > 0.02
    assert abs(new.loc[shortest, "ebr_hs"] - new.loc[shortest, "abr_ridge"]) < 0.005
    assert times["ebr_hs"].median() < 30
    page.say(f"""
        We too find a modest gain. At {shortest} events the exact horseshoe adds
        {words.number(exact["MCC, endogenous"])} to the approximate one's MCC on endogenous terms, and nothing on
        exogenous ones. It also predicts better, though only as well as ridge does. The cost depends on the
        software: with ours, an exact fit of this size takes seconds.
    """)

# %% [markdown]
# ## How far do the answers reach?
#
# All three rest on one way of generating histories, and on the details of one procedure. The first answer,
# which is the paper's main conclusion, feels those details most.

# %%
corrected = rc.load_study("corrected").subset(models=["mle", "abr_hs"])
keys = ["criterion", "events", "replicate", "group"]
scored = corrected.scores("mcc").set_index(keys)["score"]
usual, strict = scored.fillna(0), corrected.scores("mcc", alpha=0.01).set_index(keys)["score"].fillna(0)
as_zero, left_out = (
    (each["mean"] - each["p_value"]).groupby(["group", "events"]).agg(lambda gaps: words.mean(gaps).sign)
    for each in (usual, scored)
)  # 1 or −1 where the horseshoe is clearly ahead or behind
lead = pd.DataFrame(
    {
        test: {summary: (usual[summary] - scores["p_value"]).mean() for summary in ("mean", "median")}
        for test, scores in {"usual": usual, "strict": strict}.items()
    }
)

# %%
assert (as_zero >= 0).all() and (left_out < 0).sum() == 1 and (left_out > 0).any()
assert 0.01 < lead.loc["mean", "usual"] < 0.03 and abs(lead.loc["mean", "strict"]) < 0.005
assert (lead.loc["median"] > lead.loc["mean"] + 0.03).all()
page.say(f"""
    **Under the `corrected` protocol it holds in part**, because
    [the MLE picks far fewer terms by mistake](08a_false_positives.py). Over all sizes and both kinds of term,
    the horseshoe's mean now gains only {words.number(lead.loc["mean", "usual"])} in MCC on p < 0.05, and nothing
    on the stricter p < 0.01. Its median does better by this score, and gains
    {words.number(lead.loc["median", "strict"])} even on the stricter test.

    The verdict is close enough to turn on a detail. A method that picks no term has no MCC. Count that as 0, as
    these numbers do, and the conclusion narrowly holds. Leave it out, as the paper does, and there is an
    exception.
""")

# %% [markdown]
# So **read the [discussion](08_discussion.py) before you act on the answers above.** It weighs each of them
# under the `corrected` protocol, and by more scores than one.
#
# | if you want to | go to |
# |---|---|
# | understand the methods | [the model and the methods](02_methodology.py) |
# | see them on real data | [collaborations on Spotify](07_spotify.py) |
# | know whether the paper's numbers reproduce | [the scorecard](12_scorecard.py) |
# | fit your own history | [the workflow](09_conclusion.py) |
#
# To [rerun this chapter](../docs/rerun.md) with a crew that keeps to its teams and feels no urge to answer:
#
# ```bash
# remcompanion run 01_introduction -p effects "psABBA=0,same_team=3" --output no-answers
# ```
#
# ## Exercises
#
# **1.** Take away the urge to answer, by setting `psABBA` to 0. What share of 1,000 calls are still answers,
# and why are there any?

# %% tags=["solution"]
with_urge = rc.simulate(true_effects, actors, 1000, seed=seed)
without = rc.simulate(true_effects | {"psABBA": 0}, actors, 1000, seed=seed)

shares = {"as before": is_answer(with_urge).mean(), "no urge": is_answer(without).mean()}
pd.Series(shares).to_frame("share of answers")

# %% tags=["solution", "remove-input"]
if run.on_defaults:
    assert 0 < shares["no urge"] < shares["as before"] / 3
    page.say("""
        Far fewer, but not none: now and then a call just happens to reverse the last. A count alone cannot
        tell such accidents from a habit, which is why we need a model.
    """)

# %% [markdown]
# **2.** Now work backwards. Fit the real terms to `calls` by maximum likelihood, and then to the 1,000 calls of
# `with_urge`. Do you get the crew's weights back?

# %% tags=["solution"]
found = {}
for label, history in {"short": calls, "long": with_urge}.items():
    fit = rc.fit(history, actors, real_terms, method="mle", ordinal=False, progress=False)
    found[label] = fit.summary()[["estimate", "se"]]
pd.concat({"truth": weights.to_frame("weight"), **found}, axis=1).round(2)

# %% tags=["solution", "remove-input"]
if run.on_defaults:
    assert ((found["long"]["estimate"] - weights).abs() < 3 * found["long"]["se"]).all()
    assert (found["long"]["se"] < found["short"]["se"] / 2).all()
    page.say("""
        Roughly from the short history, and closely from the long one, whose standard errors (`se`) are far
        smaller. But we knew which terms to fit. The rest of this book is about what to do when you don't.
    """)
