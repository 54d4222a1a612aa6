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
from remcompanion.report import page, style
from remcompanion.report.study.curves import by_model
from remcompanion.report.study.reading import course
from remcompanion.report.teaching import answers, crew, pictures
from remcompanion.study.rules import Rules

run = page.begin("01_introduction", globals())

# %% [markdown]
# ## A history
#
# Here is a simulated one: the radio calls of a ship's crew. The data are three columns.

# %%
history = crew.simulate_calls(n_actors, n_events, crew.true_effects(effects), seed)
page.table(
    history.to_frame().head(5),
    f"The first five of {n_events:,} calls among {n_actors} people. Time is in minutes.",
    name="intro-events",
    digits=2,
    csv=history.to_frame(),
)
opening = history.head(40)
page.figure(
    pictures.timeline_figure(opening),
    f"The first {len(opening)} calls as a timeline. Each arrow runs from the caller to the person called.",
    alt="A horizontal line for each crew member, with vertical arrows between the lines at the times of "
    "the calls.",
    name="intro-timeline",
)

# %% [markdown]
# The familiar thing to do with such data is to add the events up into a network.

# %%
page.figure(
    pictures.network_figure(history),
    "The same history as a growing network. A thicker arrow stands for more calls.",
    alt="Three networks of the crew on a circle, coloured by team, with more and thicker arrows from left "
    "to right.",
    name="intro-network",
)
page.say(f"""
    The network shows who talks to whom, but it forgets the order. In this history
    **{crew.is_reply(history).sum():,}** of the {n_events:,} calls answer the call just before. Shuffle the
    calls, and the final network stays exactly the same, while on average
    **{crew.replies_by_chance(history):,.0f}** of them are answers. Do two people talk a lot because they
    share a team, or because each call invites the next? The timing can tell these apart.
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
page.figure(
    pictures.statistics_figure(),
    "Five endogenous statistics. Each measures a pattern in the past that may make a call from a sender s "
    "to a receiver r more likely, or less. h is anyone else.",
    alt="Five small diagrams of two or three actors: repeating a call, returning one, calling someone "
    "popular, calling a contact's contact, and passing the word on.",
    name="intro-statistics",
)

# %% [markdown]
# ## The trouble: too many statistics
#
# Those are five of the [26 endogenous statistics](../docs/terms.md) that the paper considers, and every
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
# them.

# %%
results = answers.main_study(protocol)
scores = answers.headline_scores(results, Rules(threshold, alpha))
sizes, truth = results.fits["events"], results.settings.truth
page.say(f"""
    There are {len(truth) - 1} candidate terms, of which {sum(effect != 0 for effect in truth.values()) - 1}
    are real, and {results.fits["replicate"].nunique()} histories, each fitted at sizes from {sizes.min():,}
    to {sizes.max():,} events. The numbers below come from our own run of that study, under the `{protocol}`
    protocol. One method is *ahead* of another or *behind* it when they differ, on the same histories, by more
    than two standard errors. Otherwise they are *level*.
""")

# %% [markdown]
# ### 1. Does regularisation pick the right terms more often?

# %%
page.figure(
    by_model(
        {f"{kind.title()} terms": answers.cells(scores, "mcc", kind) for kind in ("endogenous", "exogenous")},
        "MCC",
    ),
    "How well the chosen terms match the real ones, by Matthews' correlation (MCC): 1 is perfect and 0 is "
    f"guessing. The MLE keeps terms with p < {alpha:g}, and the others keep those with a posterior mean at "
    f"least {threshold:g} away from 0. Bands are 95% Monte Carlo intervals.",
    alt="Matthews' correlation against the number of events for four methods, for endogenous and exogenous "
    "terms.",
    name="intro-selection",
)
mcc = answers.means(scores, "mcc", "endogenous")
page.say(f"""
    **The paper's answer is yes, with the horseshoe.** On endogenous terms we find an MCC for the ABR
    horseshoe of {course(mcc["abr_hs"])}. The MLE has {course(mcc["mle"])}. Against the MLE:

    - on endogenous terms the horseshoe is {answers.verdict(scores, "mcc", "endogenous", "abr_hs", "mle")};
    - on exogenous terms it is {answers.verdict(scores, "mcc", "exogenous", "abr_hs", "mle")}.

    The [chapter on selection](04_selection.py) has every criterion and score.
""")

# %% [markdown]
# ### 2. Does it predict better?

# %%
samples = {"The events it was fitted to": "hit_in_full", "The next 1,000 events": "hit_out_full"}
page.figure(
    by_model({title: answers.cells(scores, metric, "top5") for title, metric in samples.items()}, "Hit rate"),
    "The share of events whose pair was among the 5% that the model thought most likely. Panel B is the "
    "real test, as the model has not seen those events. Panel A includes the first events, which have no "
    "past to go by.",
    alt="The hit rate against the number of events for four methods, on old events and on new ones.",
    name="intro-prediction",
)
hits = answers.means(scores, "hit_out_full", "top5")
page.say(f"""
    **The paper's answer is yes, with ridge or the exact horseshoe, above all for short histories.** On new
    events we find a hit rate for ridge of {course(hits["abr_ridge"], 3)}. The MLE has
    {course(hits["mle"], 3)}. Against the MLE:

    - ridge is {answers.verdict(scores, "hit_out_full", "top5", "abr_ridge", "mle")};
    - the ABR horseshoe is {answers.verdict(scores, "hit_out_full", "top5", "abr_hs", "mle")}.

    The [chapter on prediction](06_prediction.py) also tries the models with only the selected terms.
""")

# %% [markdown]
# ### 3. Is the exact computation worth its cost?

# %%
seconds = answers.seconds(results).dropna()
first = seconds.index[0]
page.say(f"""
    **The paper's answer is no: the gain is small and the cost is large.** On its real data, EBR took about
    six hours and ABR half a minute. We find an endogenous MCC of {mcc.loc[first, "ebr_hs"]:.2f} for EBR at
    {first:,} events, against {mcc.loc[first, "abr_hs"]:.2f} for the ABR horseshoe. Against the ABR horseshoe:

    - in selecting endogenous terms EBR is {answers.verdict(scores, "mcc", "endogenous", "ebr_hs", "abr_hs")};
    - in selecting exogenous terms it is {answers.verdict(scores, "mcc", "exogenous", "ebr_hs", "abr_hs")};
    - in predicting new events it is {answers.verdict(scores, "hit_out_full", "top5", "ebr_hs", "abr_hs")}.

    The cost depends on the software. With ours, one exact fit of {first:,} events takes
    {seconds.loc[first, "ebr_hs"]:.1f} seconds.
""")
page.table(
    seconds.rename(columns=style.MODEL_LABELS).rename_axis(columns=None),
    "Seconds for one fit on one core, as the median over histories, at the sizes that have exact fits.",
    name="intro-seconds",
    digits=2,
)

# %% [markdown]
# ## How far do the answers reach?

# %%
false_alarms = answers.means(scores, "fdr", "endogenous")["mle"].mean()
page.say(f"""
    All three rest on one way of generating histories, and on the details of one procedure. For example, a
    test at the {100 * alpha:g}% level should pick about {100 * alpha:g}% of the terms that have no effect.
    Here the MLE picks {false_alarms:.0%} of the endogenous ones, averaged over the sizes.
""")

# %% [markdown]
# The `paper` protocol follows the authors' run as closely as we could, so that it can be checked against
# their tables. The `corrected` protocol changes the details in which that run departs from the paper's text
# or from usual practice. **Read the [discussion](08_discussion.py) before you act on the answers above.** It
# says which of them hold under both.
#
# | if you want to | go to |
# |---|---|
# | understand the methods | [the model and the methods](02_methodology.py) |
# | see them on real data | [collaborations on Spotify](07_spotify.py) |
# | know whether the paper's numbers reproduce | [the scorecard](12_scorecard.py) |
# | fit your own history | [the workflow](09_conclusion.py) |
#
# ## Try it
#
# Change the parameters at the top of the notebook, or [rerun the chapter](../docs/rerun.md):
#
# ```bash
# remcompanion run 01_introduction -p effects "psABBA=0,same_team=3" --output no-answers
# ```
#
# 1. That crew keeps to its teams, and feels no urge to answer. Can you see each change in the network? In the
#    timeline?
# 2. Set `protocol` to `corrected`. Which of the three answers changes most?
