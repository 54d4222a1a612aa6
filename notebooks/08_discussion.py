# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Beyond the paper: which advice holds?
#
# The chapters so far repeat the authors' study as it was run, with the [thirteen departures](03_setup.py) from
# its description or from usual practice. **Do its conclusions still hold without them?** To find out we ran the
# dependent design again under the *corrected* protocol, and with EBR at every size, which the authors could not
# afford.
#
# ```{important}
# Nothing in this chapter or its sections is a result of the paper, and its authors have not reviewed it. All of it
# rests on one data-generating model, the paper's: other networks may favour other methods. Each ± is one Monte
# Carlo standard error, and error bars span two.
# ```

# %% tags=["parameters"]
threshold = 0.1  # a posterior mean, median or mode this far from zero selects its term
alpha = 0.05  # the MLE selects a term whose p-value is below this
level = 0.95  # the level of the credible intervals
sizes = [100, 200, 400, 800, 1600, 3200, 6400]  # the numbers of events that the models are fitted to
replicates = "1-100"  # the simulated histories to use

# %%
from remcompanion.report import page
from remcompanion.report.questions import conclusions, exactness, selecting
from remcompanion.report.questions.comparing import mean, tally_in_words
from remcompanion.report.questions.selecting import MLE, gain
from remcompanion.report.questions.sources import study
from remcompanion.study import library, recheck, scores
from remcompanion.study.rules import Rules

page.begin("08_discussion", globals())
recheck.recheck(library.shipped("corrected").read())  # fails if the stored results are stale
results, rules = study("corrected", sizes, replicates), Rules(threshold, alpha, level)
selection = scores.selection(results, rules)
by_mean, by_median = ("abr_hs", "mean"), ("abr_hs", "median")

# %% [markdown]
# ## Selection, corrected

# %%
page.figure(
    selecting.mcc_figure(selection, [MLE, ("abr_ridge", "mean"), by_mean, by_median, ("ebr_hs", "median")]),
    """How well five rules tell real effects from null ones under the corrected protocol. An MCC of 1 is a perfect
    choice. A choice of all terms or of none counts as 0 here, where the paper leaves it out.""",
    alt="Two line charts of MCC against the number of events, for endogenous and for exogenous terms.",
    name="corrected-mcc",
)

# %%
page.say(f"""
    We compare two rules on the same replicates, once for each size and each group of terms, and call one *ahead*
    when it leads by more than two standard errors. Against the MLE's p-values, the paper's recommended rule, the
    horseshoe's **mean**, is {tally_in_words(gain(selection, by_mean, MLE))}. The horseshoe's **median** is
    {tally_in_words(gain(selection, by_median, MLE))}. The paper could not see a difference between the two,
    because its ABR "median" is the mean (D8).
""")

# %% [markdown]
# ## The paper's conclusions, one by one
#
# Each conclusion becomes a *margin* that is above zero when the conclusion is right. It **holds** if no comparison
# is clearly against it and at least half are clearly for it. It **does not hold** if some are against and none is
# for. Otherwise it **holds in part**. Small samples are those of up to 400 events. The wording of the conclusions
# is ours, and so are the bars set for "slightly", "well" and "far more often". Bias is [pooled](05_bias.py) as in the
# paper, so errors of opposite sign cancel, and the MLE is charged with the estimates that have no finite value.

# %%
verdicts = conclusions.table(results, selection, rules)
page.table(verdicts, "The paper's conclusions under the corrected protocol.", name="conclusions")

# %%
page.say(conclusions.in_words(verdicts))

# %% [markdown]
# ## Is the approximation good enough?
#
# ABR replaces the likelihood with a normal curve, which should fit better as events accumulate. EBR keeps the
# exact likelihood. Its horseshoe is also another one, with lighter tails and a different prior on the overall
# scale, so the two need not agree even in the limit.

# %%
page.figure(
    selecting.gain_figure(selection, exactness.PAIRS, "MCC of EBR, minus that of ABR"),
    "What EBR gains over ABR on the same replicates. Above 400 events EBR has ten replicates, so the bars are longer.",
    alt="Two line charts of the difference in MCC between EBR and ABR, against the number of events.",
    name="ebr-gain",
)
page.table(
    exactness.table(results),
    """EBR beside ABR, both with the horseshoe. The gap between two posterior means is in EBR's posterior standard
    deviations. Each entry is a median over replicates.""",
    name="ebr-beside-abr",
)

# %%
ebr_gain = gain(selection, ("ebr_hs", "median"), by_median)
page.say(f"""
    Against ABR, with both selecting by the median, EBR is {tally_in_words(ebr_gain)}. At {sizes[0]:,} events it gains
    {mean(ebr_gain.xs(sizes[0], level="events").groupby("replicate").mean()):+.2f} in MCC, averaged over both groups
    of terms.
""")

# %% [markdown]
# Read this as a comparison of two methods as the paper defines them, prior included. It does not isolate the cost
# of the approximation. EBR's chains are also short here, as the table's effective sample sizes (ESS) show, and
# their noise counts against it. Where EBR clearly helps is in the [coverage of its intervals](08d_timing.py) when
# events are few.

# %% [markdown]
# ## The open questions
#
# The paper's discussion leaves questions open that cheap fits can answer. Each has a page:
#
# 1. [Why does the MLE select so many null effects?](08a_false_positives.py)
# 2. [Does the horseshoe really predict worse than ridge?](08b_two_peaks.py)
# 3. [Which threshold, and which interval?](08c_thresholds.py)
# 4. [What do we see with a score that counts time?](08d_timing.py)
# 5. [How collinear are the statistics?](08e_collinearity.py)
# 6. [Does grouped shrinkage help?](08f_grouped.py)
# 7. [How robust is the Spotify result?](08g_spotify.py)

# %% [markdown]
# ## Run it yourself
#
# ```bash
# remcompanion run 08_discussion -p threshold 0.05
# remcompanion run 04_selection -p protocol corrected   # the paper's own figures, corrected
# ```
#
# The fits behind this page are stored. [One command](../docs/study.md#the-stored-results) makes them again.
