# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # How robust is the Spotify result?
#
# This page goes beyond the paper. [The Spotify chapter](07_spotify.py) follows the authors' analysis as it
# was run. Here we change three of its choices, and see which findings stay.
#
# - **The look-ahead (D5).** A recency term is $1 / (t - \text{last} + 1)$, and the R software takes for $t$
#   the time of the very song that is being explained. A short wait then makes the term large, and the term in
#   turn seems to predict the short wait. Without the look-ahead, $t$ is the time at which the wait began.
# - **The order within a day.** The paper puts the songs of one day in a random order, minutes apart. An
#   artist with several songs on one day then seems to react to the first of them at once. With *true ties*
#   the songs of one day are simultaneous, and none explains another.
# - **The test set (D12).** The paper's EBR, and its sparse model's choice of terms, use all songs, the test
#   songs among them. An *honest test* uses the training songs alone.

# %% tags=["parameters"]
threshold = 0.1  # a posterior mean, median or mode this far from zero selects its term
alpha = 0.05  # the MLE selects a term whose p-value is below this
level = 0.95  # the level of the intervals

# %%
from remcompanion.evaluation.prediction import TOPS
from remcompanion.paper.spotify import sources
from remcompanion.report import page
from remcompanion.report.spotify import robustness, variants, wording

page.begin("08g_spotify", globals())
source = sources.find()
checked = source.check_store()
fits = {
    name: sources.reselected(results, threshold=threshold, alpha=alpha, level=level)
    for name, results in source.stored.variants.items()
}
n_test = fits["paper"].n_scored("out")

# %% [markdown]
# ## The answer

# %%
page.say(f"{robustness.about_selection(fits)} {robustness.about_recency(fits)}")
page.say(robustness.about_prediction(fits))

# %% [markdown]
# ## The coefficients

# %%
page.figure(
    variants.forest(fits),
    f"""The recency and rank terms, and the same country, across the variants: the MLE and the posterior mean
    of ABR horseshoe, with {100 * level:g}% intervals. Each panel has its own scale. The last row removes all
    the departures, and not only the look-ahead.""",
    alt="""A forest plot in eight panels, one for each term, with a row for each variant. The recency terms
    move widely between variants, while the two rank terms and the same country move little.""",
    name="spotify-variants",
)

# %%
page.say(f"""
    The two changes are not interchangeable. With true ties but the look-ahead left in, the MLE of
    `recencySendSender` is {robustness.estimate(fits["true_ties"], "recencySendSender")}.

    With both changes, the recency terms are 1 for the artists of the previous release date, and so say much
    the same as the participation shifts. The MLE can then trade one against the other:
    `recencyReceiveReceiver` is {robustness.estimate(fits["all_three"], "recencyReceiveReceiver")}, and
    `psABXB`, the same receiver again, is {robustness.estimate(fits["all_three"], "psABXB")}. Read neither
    alone.
""")

# %%
page.table(
    variants.support(fits),
    """How many criteria select each term, for the terms that all of them select in the paper's analysis. A
    variant with seven criteria was fitted without EBR.""",
    name="spotify-support",
)

# %% [markdown]
# ## The honest test

# %%
page.table(
    variants.held_out_hits(fits),
    f"""Hits among the last {n_test} songs, with Monte Carlo standard errors in
    brackets. The sparse models keep the terms whose mean reaches
    {source.stored.variants["paper"].settings.threshold}.""",
    name="spotify-honest",
)

# %%
page.say(f"""
    Guessing would give {page.listing(n_test * top / 100 for top in TOPS)} hits.
    The brackets say how much a count would move with another seed. With other *songs* it would move much
    more, so a difference of a few hits among {n_test} songs cannot rank the models.
    That is no evidence against shrinkage: the [simulation study](06_prediction.py) is the place to judge it.
""")
if problems := wording.problems(fits["honest_test"].fits.loc[[("training", "ebr_hs")]]):
    page.warning(problems, "The honest test's chains")

# %% [markdown]
# ## Run it yourself
#
# ```bash
# remcompanion run 08g_spotify -p level 0.9 -p threshold 0.3
# remcompanion run 07_spotify -p protocol corrected   # Figure 9, corrected
# ```

# %%
page.say(f"""
    The fits behind this page are stored. They were {wording.origin(source.stored)}, which makes them again in
    a few minutes.
""")
if checked:
    page.say(
        "For this page, each variant's MLE was fitted again from the raw data, and equals the stored one."
    )
else:
    page.warning(f"{page.text(source.obstacle)} So the stored fits were not checked.", "From stored results")
