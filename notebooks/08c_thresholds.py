# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Which threshold, and which interval?
#
# The paper fixes a threshold of 0.1, a 95% interval and α = 0.05, and asks whether others would do better. We try
# eight of each under the corrected protocol. A setting that is picked for its score will flatter that score, so
# every other replicate chooses the setting, and the rest judge it. This page shows only the judging half.

# %% tags=["parameters"]
prior = "horseshoe"  # the ABR prior: "horseshoe" or "ridge"
sizes = [100, 200, 400, 800, 1600, 3200, 6400]  # the numbers of events that the models are fitted to
replicates = "1-100"  # the simulated histories to use

# %%
from remcompanion.report import page
from remcompanion.report.questions import sweep
from remcompanion.report.questions.selecting import MLE
from remcompanion.report.questions.sources import study

page.begin("08c_thresholds", globals())
model = {"horseshoe": "abr_hs", "ridge": "abr_ridge"}[prior]
methods = [MLE, *((model, criterion) for criterion in ("interval", "mean", "median", "mode"))]
choosing, judging = sweep.halves(sweep.sweep(study("corrected", sizes, replicates, ["mle", model])))
mcc, distance = (sweep.Tuning(choosing, judging, metric) for metric in ("mcc", "distance"))

# %%
page.figure(
    sweep.figure(judging, methods),
    """Selection scores against each rule's setting, averaged over endogenous and exogenous terms. The dashed line is
    the paper's setting, and bands span two standard errors.""",
    alt="Line charts of MCC and distance against alpha, interval level and threshold, for each size.",
    name="sweep",
)

# %%
page.say("""
    ## The answer

    Here is each rule's MCC with the paper's setting, averaged over sizes and best first. Then comes the change
    from choosing a setting for each size.
""")
page.say(mcc.in_words(methods))

# %% [markdown]
# A threshold is a claim about which effects are too small to matter. The weakest true effects here are 0.15 and
# about 0.2, which is why thresholds above them fail in long histories. No simulation can choose it for your field.
# You also cannot tune a rule on your own data as we do here, since that takes knowing the truth.

# %%
page.table(mcc.table(methods), "Settings chosen for MCC, and their MCC on the other half.", name="tuned-mcc")
page.table(
    distance.table(methods),
    "Settings chosen for distance, and their distance on the other half.",
    name="tuned-distance",
)

# %% [markdown]
# ## Run it yourself
#
# ```bash
# remcompanion run 08c_thresholds -p prior ridge
# ```
#
# The fits behind this page are stored. [One command](../docs/study.md#the-stored-results) makes them again.
