# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Why does the MLE select so many null effects?
#
# A test at level α should select that share of the terms that have no effect. In the paper the MLE selects far
# more of the null endogenous terms, and the authors suspect collinearity. We switch the
# [departures](03_setup.py) that affect the MLE off, one at a time and then one after another, and fit again.

# %% tags=["parameters"]
alpha = 0.05  # the MLE selects a term whose p-value is below this
n_events = 400  # the number of events that the models are fitted to; others than 400 take minutes to compute
replicates = "1-100"  # the simulated histories to use

# %%
from remcompanion.report import page
from remcompanion.report.questions import false_positives
from remcompanion.report.questions.comparing import mean, median
from remcompanion.study.departures import ORDER

page.begin("08a_false_positives", globals())
estimates = false_positives.null_estimates(n_events, replicates)
shares = {off: false_positives.rates(rows, alpha) for off, rows in estimates.items()}
rate = {off: mean(rows["all"]) for off, rows in shares.items()}

# %%
page.figure(
    false_positives.figure(shares, alpha),
    f"""The MLE's false positive rate among endogenous terms, at {n_events:,} events. D1: histories made with baseline
    0. D2: the generator lags. D3: a first wait of 1. D4: redundant terms. D5: recency looks ahead. D6: only active
    actors at risk. Error bars span two standard errors.""",
    alt="Two bar charts of the share of null endogenous terms selected, split into shifts and other terms.",
    name="false-positives",
)

# %%
page.say(f"""
    ## The answer

    Under the paper's protocol the rate is {rate[()]}, of which the seven participation shifts make up
    {mean(shares[()]["shifts"])}. Without D4 it is {rate[ORDER[:1]]}. Without D1 and D3 too it is
    {rate[ORDER[:3]]}, and under the corrected protocol {rate[ORDER]}, against a nominal {alpha:g}.
    The median shift is estimated at {median(false_positives.typical_shift(estimates[()])):.1f} under the paper's
    protocol and {median(false_positives.typical_shift(estimates[ORDER])):.2f} under the corrected one. Its true
    value is 0.
""")

# %% [markdown]
# ## Why
#
# The authors' suspicion points the right way, but the collinearity is of a special kind. Every event after the
# first is exactly one of the seven shifts. So the shifts sum to 1, which is the baseline's own column: the dummy
# variable trap of ordinary regression (D4). Software would refuse an exact trap. This one is not exact, because at
# the first event all seven are 0.
#
# The baseline is therefore fitted to the first event alone, and the shifts take over its job for all the others.
# Whatever is odd about the first event now lands on all seven shifts at once. And it is odd: its wait is set to 1
# (D3), in histories whose other waits are millionths (D1).
#
# In your own model, leave out one shift as the reference. [`remcompanion fit`](09_conclusion.py) does that by
# default, and warns if you list all seven.

# %% [markdown]
# ## Run it yourself
#
# ```bash
# remcompanion run 08a_false_positives -p alpha 0.01
# ```
#
# The fits behind this page are stored. [One command](../docs/study.md#the-stored-results) makes them again.
