# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # What do we see with a score that counts time?
#
# A hit rate asks only whether the next pair was near the top of the list. It ignores *when* the event came, and how
# sure the model was. The log-likelihood of the held-out events counts both. **Does it separate the models where hit
# rates cannot?** All fits here follow the corrected protocol, and predict with posterior means.

# %% tags=["parameters"]
level = 0.95  # the level of the intervals whose coverage is measured
sizes = [100, 200, 400, 800, 1600, 3200, 6400]  # the numbers of events that the models are fitted to
replicates = "1-100"  # the simulated histories to use

# %%
from remcompanion.report import page
from remcompanion.report.questions import held_out
from remcompanion.report.questions.comparing import mean
from remcompanion.report.questions.sources import study

page.begin("08d_timing", globals())
results = study("corrected", sizes, replicates)
hits, log_scores = (held_out.full_models(results, column) for column in ("out_top5", "log_score"))
covered = held_out.coverage(results, level)

# %%
page.figure(
    held_out.wins_figure(hits, log_scores),
    """How often each model beats the MLE on the same 1,000 held-out events. A tie counts as a half, so the grey line
    means no difference. Error bars span two standard errors.""",
    alt="Two line charts of the share of replicates in which a model beats the MLE, by hit rate and by log-likelihood.",
    name="held-out-wins",
)
page.table(
    held_out.median_gains(log_scores),
    "The median gain over the MLE in held-out log-likelihood per event.",
    name="held-out-gains",
)

# %% [markdown]
# ## Do the intervals hold the truth?
#
# Shrinkage pulls estimates towards zero. That helps the intervals of null terms, and can hurt those of real effects.

# %%
page.figure(
    held_out.coverage_figure(covered, level),
    f"The coverage of {level:.0%} intervals: Wald intervals for the MLE, highest density intervals for the others.",
    alt="Two line charts of interval coverage against the number of events, for real effects and for null terms.",
    name="coverage",
)

# %%
first, last = sizes[0], sizes[-1]
by_hits, by_log = (held_out.wins(score, "abr_hs", "abr_ridge") for score in (hits, log_scores))
page.say(f"""
    ## The answer

    Take the horseshoe against ridge. The hit rate tells them apart at {held_out.separated(by_hits)} of {len(sizes)}
    sizes, and the log-likelihood at {held_out.separated(by_log)}. At {last:,} events the share of replicates
    that the horseshoe wins is {mean(by_hits[last])} by hit rate, and {mean(by_log[last])} by log-likelihood.

    Coverage shows what shrinkage costs. At {first:,} events the coverage of real effects is
    {mean(covered["real", "mle", first])} for the MLE, {mean(covered["real", "abr_ridge", first])} for ridge
    and {mean(covered["real", "abr_hs", first])} for the ABR horseshoe. For null terms the horseshoe's coverage is
    {mean(covered["null", "abr_hs", first]):.3f}.
""")

# %% [markdown]
# ## Run it yourself
#
# ```bash
# remcompanion run 08d_timing -p level 0.8
# ```
#
# The fits behind this page are stored. [One command](../docs/study.md#the-stored-results) makes them again.
