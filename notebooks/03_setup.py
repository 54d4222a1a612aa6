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
# With real data we never know which effects are real, so we cannot tell whether a method found them. The
# paper therefore makes its own data, from a model that it knows. **What is simulated, what is fitted, and how
# is a method scored?** This chapter is section 3.1 of the paper. It follows one simulated history from its
# seed to its scores. The next three chapters average over many.

# %% tags=["parameters"]
replicate = 1  # which simulated history to follow
n_events = 400  # the number of its events that the models are fitted to, M
protocol = "paper"  # "paper" keeps the departures of the authors' run, "corrected" removes them
design = "dependent"  # "dependent" cuts one history to each size, "independent" makes a new one
threshold = 0.1  # a posterior mean, median or mode this far from 0 selects its term
alpha = 0.05  # the level of the Wald test of the MLE
level = 0.95  # the level of the posterior intervals
n_actors = 50  # the number of actors
effects = {}  # changes to the true effects, such as {"inertia": 0.5, "reciprocity": 0}
draws = 50000  # posterior draws of each ABR fit
seed = 1  # the seed of the samplers

# %%
from remcompanion.model.terms import BASELINE, ENDOGENOUS
from remcompanion.report import page
from remcompanion.report.study import overview, term_plots, terms, walkthrough
from remcompanion.report.study.reading import counted, number
from remcompanion.study import library
from remcompanion.study.recheck import recheck
from remcompanion.study.replicate import Replicate
from remcompanion.study.rules import Rules
from remcompanion.study.settings import make_settings

run = page.begin("03_setup", globals())
settings = make_settings(protocol, n_actors=n_actors, effects=effects, seed=seed, draws=draws)
rules, truth = Rules(threshold, alpha, level), settings.truth
real = [term for term, size in truth.items() if size and term != BASELINE]
null = [term for term, size in truth.items() if not size and term != BASELINE]

# %% [markdown]
# ## The true model
#
# Each ordered pair of actors, a sender $s$ and a receiver $r$, has a rate of events. Its logarithm is a
# linear model, as in a Poisson regression:
#
# $$\log \lambda(s, r, t) = \beta_0 + \sum_j \beta_j \, x_j(s, r, t)$$

# %%
page.say(f"""
    There are {n_actors} actors, and so {n_actors * (n_actors - 1):,} pairs. The nominal baseline is
    {number(truth[BASELINE], 0)}. Beside it the fitted models have {len(real) + len(null)} terms, of which
    **{len(real)} are real**. The other {len(null)} have no effect:
    {sum(term in ENDOGENOUS for term in null)} endogenous and {sum(term not in ENDOGENOUS for term in null)}
    exogenous terms.
""")

# %%
page.figure(
    walkthrough.effects_plot(truth),
    "The real effects. A unit is one standard deviation, or for a `same` term the step from different to same.",
    alt=f"A bar chart of the true coefficients: {page.listing(f'{term} {truth[term]:.2f}' for term in real)}.",
    name="setup-effects",
)

# %% [markdown]
# In the paper's model, actors who have received many events send more (`indegreeSender`), events are returned
# (`reciprocity`), and actors who have sent many receive fewer (`outdegreeReceiver`). The attributes `z1` to
# `z3` are numbers, such as age, and enter through the pair's minimum and maximum. `z4` to `z6` are
# categories, and enter through being the same. Each kind has a weak, a moderate and a strong effect. The
# attributes `z7` to `z16` are noise. The manual [defines every term](../docs/terms.md).
#
# ## From a seed to a history
#
# To make an event, the generator draws a waiting time from the sum of all rates, and then a pair in
# proportion to its rate. The event changes the endogenous statistics, and with them the next rates. We use
# R's stream of random numbers with the authors' seeds. Under the paper's protocol these are therefore the
# very histories of the paper, and not just similar ones.

# %% tags=["show-input"]
one = Replicate(settings, design, n_events, replicate)
history = one.history.head(n_events)

# %%
page.table(
    history.head(5).to_frame(), f"The first events of replicate {replicate}.", name="setup-events", digits=6
)
busiest = walkthrough.busiest_share(history).iloc[5]
page.figure(
    walkthrough.history_plot(history),
    f"The {n_events:,} training events of replicate {replicate}.",
    alt=f"A heat map of senders by receivers, and a curve: the five busiest pairs have {busiest:.0%} of events.",
    name="setup-history",
)

# %%
page.say(f"""
    The five busiest pairs have {busiest:.0%} of these events, and {history.among_active_actors().n_actors}
    of the {n_actors} actors take part in any. Keep that in mind for the [hit rates](06_prediction.py): the
    fewer pairs are active, the easier the next one is to guess.
""")

# %% [markdown]
# ## From a history to a choice of terms
#
# The study compares maximum likelihood (MLE) with approximate and exact Bayesian regularisation (ABR and
# EBR), which the [methods chapter](02_methodology.py) explains. Shrinkage makes estimates small but never
# exactly 0, so each model needs a criterion to say which terms it keeps.

# %%
page.table(
    overview.comparison_table(rules),
    "The four models, their selection criteria, and the measures by which they are compared.",
    number=1,
)

# %% [markdown]
# Here are the three quick models, fitted to our history as this page was made.

# %% tags=["show-input"]
fitted = walkthrough.fit(one, rules)

# %%
estimates = walkthrough.chosen(fitted, rules)
kept = estimates[estimates["selected"] & (estimates["term"] != BASELINE)]["model"].value_counts()
page.figure(
    term_plots.one_replicate(estimates, truth, terms.by_family(truth)),
    f"""Estimates and {100 * level:g}% intervals for replicate {replicate}, with the real effects in bold. The
    MLE selects by p < {alpha:g}, and ABR by |mean| ≥ {threshold:g}.""",
    alt=f"""A forest plot for each model. The MLE selects {counted(kept.get("mle", 0), "term")}, ridge
    {kept.get("abr_ridge", 0)} and the horseshoe {kept.get("abr_hs", 0)}.""",
    name="setup-estimates",
)
if settings.protocol.redundant_terms and terms.at_far_peak(estimates).any():
    page.say("""
        Look at the horseshoe's shifts, the terms that start with `ps`. Its posterior has two peaks: one with
        the shifts near 0, and one with them all large, like the MLE's. This chain spent much of its time at
        the second. That happens in some replicates and not in others, and it can spoil their predictions. The
        [chapter on bias](05_bias.py#the-participation-shifts) explains why the shifts move together.
    """)

# %% [markdown]
# ## From a choice to its scores
#
# A filled dot on a bold row is a true discovery, and on any other row a false one. The
# [next chapter](04_selection.py) explains the two scores that weigh them: the distance, which should be low,
# and Matthews' correlation (MCC), which should be high. The last column is the share of the next 1,000 events
# that the selected terms [predict](06_prediction.py).

# %%
page.table(
    walkthrough.score_table(fitted, rules),
    f"The scores of replicate {replicate}.",
    name="setup-scores",
    digits=2,
)

# %% [markdown]
# ## From one history to the study
#
# One history proves nothing, so the study repeats all this for 100 replicates at each of seven sizes. It does
# so twice. The *dependent* design, the paper's main one, cuts one long history to each size. The
# [*independent* design](11_independent.py) makes a new history for each.

# %%
page.figure(
    walkthrough.designs_plot(),
    "One replicate of each design. The test events are always the 1,000 that follow the training events.",
    alt="Bars for seven sizes from 100 to 6,400 training events, each followed by 1,000 test events.",
    name="setup-designs",
)

# %% [markdown]
# ### Two protocols
#
# To get the printed numbers back we followed the authors' code, which they
# [share in full](https://github.com/jonathankoop/BayesianRegularization-REMs). In the places below, that run
# differs from the paper's text or from the usual practice. Several are defaults of the R packages. The
# `paper` protocol keeps them all, and the `corrected` protocol removes them. Each chapter names those that
# bear on it, and the [discussion](08_discussion.py) measures how much they matter.

# %%
page.table(overview.departures_table(), "The departures.", name="setup-departures")

# %% [markdown]
# ### What it costs

# %%
store = library.shipped("paper")
stored = store.read()
page.table(
    overview.cost_table(store.runs),
    f"The whole study under the paper's protocol: {len(stored.fits):,} fits, of which {len(stored.failures)} failed.",
    name="setup-cost",
)
page.say(f"""
    The authors' figures are from the README of their archive. {overview.sharing(store.runs)}
    Our results are stored with the book, and this command makes them again in an empty folder:

    ```bash
    {store.runs[0]["command"]}
    ```
""")

# %% [markdown]
# ### Are the stored results still right?
#
# Stored results could fall behind the code. So each time this page is made, it computes some of the fits
# again from their seeds. The book does not build if they differ by more than rounding and Monte Carlo error
# allow.

# %%
page.table(
    overview.recheck_table(recheck(stored)),
    "The largest difference between a stored and a fresh fit, as a share of what is allowed.",
    name="setup-recheck",
)

# %% [markdown]
# ## Try it
#
# See [how to rerun a chapter](../docs/rerun.md).
#
# ```bash
# # Another history, and a longer one: do the intervals of the shifts narrow?
# remcompanion run 03_setup -p replicate 7 -p n_events 3200
# # The same without the departures
# remcompanion run 03_setup -p replicate 7 -p n_events 3200 -p protocol corrected
# ```
