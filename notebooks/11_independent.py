# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Independent histories
#
# In the main study each history is cut to several sizes, so the points of a curve share their events. One odd
# history could bend a whole curve. **Do the findings hold when every size gets histories of its own?** This
# is appendix E of the paper, which has tables only. We add their figures.
#
# The models and scores are those of the chapters on [selection](04_selection.py), [bias](05_bias.py) and
# [prediction](06_prediction.py), without EBR.

# %% tags=["parameters"]
threshold = 0.1  # a posterior mean, median or mode this far from 0 selects its term
alpha = 0.05  # the level of the Wald test of the MLE
level = 0.95  # the level of the posterior intervals
sizes = [100, 200, 400, 800, 1600, 3200, 6400]  # the numbers of training events, M
replicates = "1-100"  # which simulated histories to use
n_actors = 50  # the number of actors; another number starts a study of your own
effects = {}  # changes to the true effects, such as {"inertia": 0.5, "reciprocity": 0}
draws = 50000  # posterior draws of each ABR fit; another number fits every model again
seed = 1  # the seed of the samplers; another one fits every model again

# %%
from remcompanion.report import page
from remcompanion.report.study import designs, exhibits
from remcompanion.report.study.measures import MEASURES, MLE_TEST
from remcompanion.report.study.reading import course, leader, number
from remcompanion.report.study.view import open_study
from remcompanion.study.rules import Rules
from remcompanion.study.settings import make_settings

run = page.begin("11_independent", globals())
settings = make_settings(n_actors=n_actors, effects=effects, seed=seed, draws=draws)
rules = Rules(threshold, alpha, level)
study, dependent = (
    open_study(settings, design, sizes, replicates, with_ebr=False, rules=rules, changed=run.changed)
    for design in ("independent", "dependent")
)
study = study.with_sparse_models()
pairs = designs.paired(dependent, study)

# %% tags=["remove-input"]
page.note(
    f"""
    Over the {len(pairs):,} selection scores that both designs have, the two correlate
    **{number(pairs["dependent"].corr(pairs["independent"]), 3)}**, and
    {pairs["alike"].mean():.0%} differ by no more than two standard errors of their difference. Chance alone
    would leave about 95% that close.
    """,
    title="The answer",
    kind="tip",
)
exhibits.basis(study)

# %%
page.figure(
    designs.scatter(pairs),
    "The selection scores of the two designs. Each point is one rule, at one size, for one group of terms.",
    alt=f"""Four scatter plots of the independent against the dependent design, with the line of equality.
    The largest difference is {number((pairs["dependent"] - pairs["independent"]).abs().max())}.""",
    name="independent-against-dependent",
)

# %% [markdown]
# ## Selection

# %%
for group in ("endogenous", "exogenous"):
    here, there = (each.values("distance", group) for each in (study, dependent))
    page.say(f"""
        For {group} terms the lowest distance is that of {leader(here, highest=False)}. In the
        dependent design it is that of {leader(there, highest=False)}. The MLE selects a share of
        {number(study.values("fdr", group)[MLE_TEST].mean(), 3)} of the null {group} terms, against
        {number(dependent.values("fdr", group)[MLE_TEST].mean(), 3)} there.
    """)

# %%
for metric in ("tdr", "fdr", "distance", "mcc"):
    page.say(f"### {MEASURES[metric].title}")
    exhibits.figure(study, metric, name=f"independent-{metric}")
    exhibits.table(study, metric, MEASURES[metric].table("independent"))

# %% [markdown]
# ## Bias and variance
#
# As [in the main study](05_bias.py#all-terms-pooled), these figures include the baseline, whose error is
# measured from a value that the histories were not made with (D1).

# %%
exhibits.bias_figure(study, name="independent-bias")
exhibits.table(study, "bias", "E.16")

# %% [markdown]
# ## Prediction
#
# In sample the two designs do not measure quite the same thing. Here only the actors of the training events
# are ranked, where the dependent design ranks the actors of the whole history (D6). A short history leaves
# out the quiet actors, so the top 5% holds fewer pairs and a hit is harder to get.

# %%
inside, outside = (study.values(f"hit_{sample}_full", "top5") for sample in ("in", "out"))

# %%
page.say(f"""
    In the top 5%, the MLE's hit rate in sample is {course(inside["mle", "none"], 3)}. Out of sample it is
    {course(outside["mle", "none"], 3)}, and ridge's is {course(outside["abr_ridge", "none"], 3)}.
""")

# %%
for metric in ("hit_in_full", "hit_out_full", "hit_in_sparse", "hit_out_sparse"):
    page.say(f"### {MEASURES[metric].title}")
    exhibits.figure(study, metric, name=f"independent-{metric}")
    exhibits.table(study, metric, MEASURES[metric].table("independent"))

# %% [markdown]
# ## What to keep in mind

# %%
exhibits.departures(
    study,
    {
        "D4": "This drives the MLE's false discoveries here too.",
        "D6": "So hit rates in sample cannot be compared between the designs.",
        "D8": "So the figures leave out ABR's median, and the tables repeat the mean in its columns.",
        "D10": "So the smallest size has fewer replicates than the paper's captions say.",
        "D11": "So the ridge lines of the sparse models lie on one another.",
    },
)
exhibits.agreement(study, list(MEASURES))

# %% [markdown]
# ## Try it
#
# See [how to rerun a chapter](../docs/rerun.md).
#
# ```bash
# # Would 20 replicates have been enough to tell the rules apart?
# remcompanion run 11_independent -p replicates 1-20
# ```
