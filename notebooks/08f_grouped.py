# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Does grouped shrinkage help?
#
# The paper suggests shrinking related statistics together. We give each *family* of terms one scale: repetition
# (inertia and reciprocity), degrees, triads, shifts, recency, and each attribute. With $g(j)$ the family of term $j$,
#
# $$\beta_j \sim N(0, \lambda^2 \tau_{g(j)}^2), \qquad \tau_g \sim \text{half-Cauchy}(1).$$
#
# With one term in each family this is the horseshoe. A family without any effect can now be shrunk as a whole. The
# price is that one real effect loosens the prior for all its relatives. The tests hold this sampler to the same
# model in PyMC.

# %% tags=["parameters"]
threshold = 0.1  # a posterior median this far from zero selects its term
sizes = [100, 200, 400, 800, 1600, 3200, 6400]  # the numbers of events that the models are fitted to
replicates = "1-100"  # the simulated histories to use

# %%
from remcompanion.report import page
from remcompanion.report.questions import grouping, held_out, selecting
from remcompanion.report.questions.comparing import mean, tally_in_words
from remcompanion.report.questions.sources import study
from remcompanion.study import scores
from remcompanion.study.rules import Rules

page.begin("08f_grouped", globals())
results = study("corrected", sizes, replicates, ["mle", "abr_ridge", "abr_hs", "abr_grouped"])
selection = scores.selection(results, Rules(threshold))
ridge, horseshoe, grouped = ((model, "median") for model in ("abr_ridge", "abr_hs", "abr_grouped"))

# %%
page.figure(
    selecting.mcc_figure(selection, [selecting.MLE, ridge, horseshoe, grouped]),
    "The grouped prior beside the others, under the corrected protocol. Error bars span two standard errors.",
    alt="Two line charts of MCC against the number of events, for the MLE and three priors.",
    name="grouped-mcc",
)
page.table(
    grouping.false_positives(results, threshold),
    "The share of null terms that the median selects, over all sizes, by whether their family holds a real effect.",
    name="grouped-relatives",
)

# %%
gains = selecting.gain(selection, grouped, horseshoe)
wins = held_out.wins(held_out.full_models(results, "log_score"), "abr_grouped", "abr_hs")
page.say(f"""
    ## The answer

    Against the horseshoe, the grouped prior is {tally_in_words(gains[["endogenous"]])} on endogenous terms, with a mean
    difference in MCC of {mean(gains["endogenous"].groupby("replicate").mean()):+.2f}. On exogenous terms it is
    {tally_in_words(gains[["exogenous"]])}, at {mean(gains["exogenous"].groupby("replicate").mean()):+.2f}. The share of
    fits in which it has the higher held-out log-likelihood is {mean(wins.groupby("replicate").mean())}.
""")

# %% [markdown]
# This simulation is kind to grouping among the attributes, since an attribute's minimum and maximum are either both
# real or both null. It is less kind among the endogenous terms, where real effects have null relatives. Whether
# grouping helps you depends on whether your effects come in families. `remcompanion fit --prior grouped` offers it.

# %% [markdown]
# ## Run it yourself
#
# ```bash
# remcompanion run 08f_grouped -p threshold 0.05
# ```
#
# The fits behind this page are stored. [One command](../docs/study.md#the-stored-results) makes them again.
