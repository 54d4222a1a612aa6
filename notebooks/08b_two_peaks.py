# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Does the horseshoe really predict worse than ridge?
#
# The paper recommends ridge for prediction, because its ABR horseshoe often predicts worse. It predicts with each
# coefficient's own posterior *mode* (D13). We keep the paper's protocol and its very fits, and change only that.

# %% tags=["parameters"]
sizes = [100, 200, 400, 800, 1600, 3200, 6400]  # the numbers of events that the models are fitted to
replicates = "1-100"  # the simulated histories to use
n_events = 400  # the size that the text quotes, and that the chains are run on
replicate = 2  # the history that the chains are run on
seed = 1  # fixes the chains' draws

# %%
import remcompanion as rc
from remcompanion.paper.generator import model_terms
from remcompanion.report import page
from remcompanion.report.questions import two_peaks
from remcompanion.report.questions.comparing import mean
from remcompanion.report.questions.sources import study
from remcompanion.study.replicate import Replicate
from remcompanion.study.settings import make_settings

page.begin("08b_two_peaks", globals())
results = study("paper", sorted({*sizes, n_events}), replicates, ["mle", "abr_ridge", "abr_hs"])
hits = two_peaks.hit_rates(results)
modes, means = (hits[point].xs(n_events, level="events") for point in ("modes", "means"))

# %%
page.figure(
    two_peaks.hit_figure(hits),
    "The same fits of the paper's protocol, summarised in two ways. Error bars span two standard errors.",
    alt="Two line charts of the held-out hit rate against the number of events, for the MLE, ridge and the horseshoe.",
    name="modes-or-means",
)

# %%
lead = mean(means["abr_hs"] - means["abr_ridge"])
page.say(f"""
    ## The answer

    At {n_events:,} events the horseshoe has {mean(modes["abr_hs"]):.3f} of the held-out events in its top 5% when it
    predicts with modes, and {mean(means["abr_hs"]):.3f} with means. Ridge has {mean(means["abr_ridge"]):.3f}. With
    means the horseshoe is {lead.word("ahead of", "behind", "level with")} ridge, at a difference of {lead:+.3f}.
""")

# %% [markdown]
# ## Why
#
# The horseshoe likes to explain things with few terms. When two sets of terms can do the same job, its posterior
# has a peak for each. The shifts and the baseline are [such a case](08a_false_positives.py): either all of them
# are near zero, or the baseline is far down and all the shifts are far up. Four chains, started under different
# amounts of shrinkage, show it.

# %%
fits = {
    name: Replicate(make_settings(name), "dependent", n_events, replicate) for name in ("paper", "corrected")
}
chains = {
    f"{name.capitalize()} protocol": two_peaks.dispersed_chains(fit.training, seed)
    for name, fit in fits.items()
}
page.figure(
    two_peaks.chain_figure(chains),
    f"ABR horseshoe chains from dispersed starts, on replicate {replicate} at {n_events:,} events.",
    alt="Traces of the baseline in four chains, and the baseline against the median shift, under both protocols.",
    name="two-peaks",
)

# %% [markdown]
# A mode taken one coefficient at a time can mix the peaks, and so give a model that no draw resembles. A mean
# keeps the sums that the data pin down, such as baseline plus shift.
#
# The shifts are the plainest case, but not the only one. If either of two similar degree terms can carry an effect,
# each is near zero in many draws. Then both have a mode of zero, and the effect drops out of the model. The table
# sorts the paper's fits by these two signs.

# %%
page.table(
    two_peaks.loss_table(results, hits),
    "What the horseshoe loses in held-out top-5% hit rate by predicting with modes, over all sizes.",
    name="mode-losses",
)

# %% [markdown]
# ## Would you notice?
#
# A single chain looks healthy on either peak. `fit` therefore starts its chains apart. This is what it says about
# the paper's model on the same history.

# %% tags=["show-input"]
history = fits["paper"].training.history
events, actors = history.to_frame(), history.actors.reset_index()
terms = model_terms(fits["paper"].protocol)
model = rc.fit(events, actors, terms, conventions="remstats", draws=5000, seed=seed, progress=False)

# %% [markdown]
# ## Run it yourself
#
# ```bash
# remcompanion run 08b_two_peaks -p replicate 1 -p n_events 800
# ```
#
# The fits behind this page are stored. [One command](../docs/study.md#the-stored-results) makes them again.
