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
# [The Spotify chapter](07_spotify.py) follows the authors' analysis as it was run. Any analysis rests on small
# choices, some of them made by the software. **If we change three of these, which findings stay?**

# %% tags=["parameters"]
threshold = 0.1  # a posterior mean, median or mode this far from zero selects its term
alpha = 0.05  # the MLE selects a term whose p-value is below this
level = 0.95  # the level of the intervals

# %%
from rembook import forests, page, words

run = page.begin("08g_spotify", globals())

# %%
if run.on_defaults:  # the cells below check each of these statements
    page.note(
        """
        Artists do return to their latest partners, and they do favour their own country: those findings of the
        paper stay. The very large effect of having just released a song does not. It comes from the way that
        time is handled. As for prediction, the test songs are too few to rank the methods either way.
        """,
        "The answer",
        "tip",
    )

# %% [markdown]
# ## Three choices
#
# - **[The look-ahead in recency](03a_departures.py#the-look-ahead-in-recency).** A recency term is
#   $1 / (t - \text{last} + 1)$, and the R software takes for $t$ the time of the very song that is being
#   explained. A short wait then makes the term large, and the term in turn seems to predict the short wait.
#   Without the look-ahead, $t$ is the time at which the wait began.
# - **[The jitter](03a_departures.py#the-jitter).** The paper puts the songs of one day in a random order,
#   minutes apart. An artist with several songs on one day then seems to react to the first of them at once.
#   With *true ties* the songs of one day are simultaneous, and none explains another.
# - **[The reused test songs](03a_departures.py#the-reused-test-songs).** The paper's exact Bayesian fit (EBR),
#   and its sparse model's choice of terms, use all songs, the test songs among them. We use the training songs
#   alone.
#
# ## The coefficients
#
# The Bayesian fits of all the variants take minutes, so we read them from the book's stored results.

# %% tags=["show-input"]
import warnings

import pandas as pd

import remcompanion as rc
from rembook import spotify

variants = spotify.variants(threshold=threshold, alpha=alpha, level=level)
paper = variants["As in the paper"]
list(variants)

# %% [markdown]
# Maximum likelihood (MLE) is quick, so we can try the first two choices here and now. The `"remstats"`
# conventions look ahead, and the `"corrected"` ones do not.

# %% tags=["show-input"]
warnings.simplefilter("ignore", rc.FitWarning)  # the paper's terms are collinear
model = {"terms": paper.settings.terms, "method": "mle", "ordinal": False, "progress": False}
try:
    jittered, tied = rc.datasets.spotify(jitter=True), rc.datasets.spotify()
    fits = {
        "As in the paper": rc.fit(jittered, conventions="remstats", **model),
        "No look-ahead": rc.fit(jittered, conventions="corrected", **model),
        "True ties": rc.fit(tied, conventions="remstats", **model),
        "No look-ahead, true ties": rc.fit(tied, conventions="corrected", **model),
    }
    tables = {name: fit.summary() for name, fit in fits.items()}
except rc.InputError as error:  # no data files, so take the stored fits
    fits, obstacle = {}, error
    tables = {name: each.summary("mle") for name, each in variants.items()}

# %% tags=["show-input"]
estimates = pd.DataFrame({name: t["estimate"] for name, t in tables.items()})
estimates.loc[["recencySendSender", "rrankSend", "same_country"]].T.round(1)

# %% tags=["remove-input"]
if not fits:
    page.warning(
        f"{spotify.why_missing(obstacle)} So this table is from the stored fits.",
        "From stored results",
    )
for name, table in tables.items():  # the conventions also differ in the first wait, by a few minutes here
    gaps = (table["estimate"] - variants[name].summary("mle")["estimate"].to_numpy()) / table["se"]
    assert gaps.abs().max() < 0.1, "The stored Spotify results are out of date."

if run.on_defaults:
    recency, errors = estimates.loc["recencySendSender"], tables["No look-ahead, true ties"]["se"]
    assert recency["No look-ahead"] < recency["As in the paper"] / 4 < recency["True ties"] / 4
    assert abs(recency["No look-ahead, true ties"]) < errors["recencySendSender"]
    page.say(f"""
        In the paper's analysis the sender's recency has a coefficient of
        {words.number(recency["As in the paper"], 1)}. Without the look-ahead it falls to
        {words.number(recency["No look-ahead"], 1)}. With true ties as well it is
        {words.number(recency["No look-ahead, true ties"], 1)}, with a standard error of
        {words.number(errors["recencySendSender"], 1)}, so we can no longer tell it from zero. True ties alone do
        not lower it: the look-ahead is what matters most.
    """)

# %% [markdown]
# The figure adds approximate Bayesian regularisation (ABR) with the horseshoe, and the other recency terms.

# %%
SHOWN = ["recencySendSender", "recencySendReceiver", "recencyReceiveSender", "recencyReceiveReceiver"]
SHOWN += ["recencyContinue", "rrankSend", "rrankReceive", "same_country"]


def across_variants(key):
    rows = {n: each.summary(key, "training" if "Training" in n else "all") for n, each in variants.items()}
    return pd.concat(rows, names=["variant"])


by_model = {key: across_variants(key) for key in ("mle", "abr_hs")}
panels = {term: {key: rows.xs(term, level="term") for key, rows in by_model.items()} for term in SHOWN}
page.figure(
    forests.panels(panels, across=2, same_scale=False),
    f"""The recency and rank terms, and the same country, across the variants: the MLE and the posterior mean
    of ABR horseshoe, with {100 * level:g}% intervals. Each panel has its own scale. The last row removes all
    [the departures](03a_departures.py), and not only the look-ahead.""",
    alt="""A forest plot in eight panels, one for each term, with a row for each variant. The recency terms
    move widely between variants, while the two rank terms and the same country move little.""",
    name="spotify-variants",
)

# %% tags=["remove-input"]
if run.on_defaults:
    both = variants["No look-ahead, true ties"].summary("mle")
    assert (
        both.loc["recencyContinue", "estimate"] > 0 > paper.summary("mle").loc["recencyContinue", "estimate"]
    )
    assert both.loc["recencyReceiveReceiver", "lower"] > 0 > both.loc["psABXB", "upper"]
    page.say(f"""
        The other recency terms swing widely too, and `recencyContinue` changes sign. `recencyReceiveReceiver`
        seems to survive, but do not read it alone. With both changes
        it is 1 for the receivers of the previous release date, and so says much the same as `psABXB`, the same
        receiver again. The MLE trades one against the other, at
        {words.number(both.loc["recencyReceiveReceiver", "estimate"], 1)} and
        {words.number(both.loc["psABXB", "estimate"], 1)}.
    """)

# %% [markdown]
# ## The selection
#
# Take the terms that every criterion selects in the paper's analysis, and count the criteria that still select
# them in each variant.

# %% tags=["show-input"]
agreed = paper.always_selected()
chosen = {
    name: each.selection().reindex(agreed, fill_value=False)
    for name, each in variants.items()
    if name != "Training songs only"
}
support = pd.DataFrame({name: c.sum(axis=1) for name, c in chosen.items()})

# %% tags=["remove-input"]
n_criteria = pd.Series({name: each.shape[1] for name, each in chosen.items()})
if agreed:
    page.table(
        support.apply(lambda counts: counts.astype(str) + f" of {n_criteria[counts.name]}").rename_axis(
            "Term"
        ),
        "How many criteria select each term. A variant with seven criteria was fitted without EBR.",
        name="spotify-support",
    )
else:
    page.say("With these cut-offs no term is selected by every criterion, even in the paper's analysis.")
if run.on_defaults:
    share, last = support / n_criteria, "Corrected, true ties"
    assert (share.loc[["rrankSend", "rrankReceive"]] == 1).all(axis=None)
    assert (share.loc["same_country"].drop(last) == 1).all() and share.loc["same_country", last] > 0.75
    assert (share.filter(like="recency", axis=0)[["No look-ahead, true ties", last]] < 0.5).all(axis=None)
    page.say(f"""
        Three of the five hold up. The two rank terms, which say that artists return to their latest partners,
        pass every criterion in every variant. The shared country nearly does: with all departures removed it
        passes {support.loc["same_country", last]} of {n_criteria[last]}. Once both choices about time are
        changed, fewer than half of the criteria select either recency term.
    """)

# %% [markdown]
# ## Predicting songs that the models have not seen
#
# A song is a *hit* in the top 20% if its pair of artists was among the 20% with the highest rates.

# %% tags=["show-input"]
tests = ["As in the paper", "Training songs only", "Corrected, true ties"]
hits = pd.concat({name: variants[name].hit_table("out") for name in tests})
n_test = paper.n_scored("out")

# %% tags=["remove-input"]
shown = pd.concat(
    {n: spotify.hits_with_errors(variants[n], "out") for n in tests}, names=["Variant", "Model"]
)
page.table(
    shown.rename(spotify.LABELS, level="Model").rename(columns="top {}%".format),
    f"""Hits among the last {n_test} songs, with Monte Carlo standard errors in brackets. Guessing would give
    {page.listing(f"{n_test * top / 100:g}" for top in hits)}. The sparse models keep the terms whose mean reaches
    {spotify.stored().variants["paper"].settings.threshold}.""",
    name="spotify-held-out",
)
if run.on_defaults:
    top, spread = hits[20].unstack(0), (n_test * 0.2 * 0.8) ** 0.5
    (seen, unseen, corrected), mle = top.loc["ebr_hs", tests], top.loc["mle"]
    assert seen > unseen > mle[tests[1]] and corrected < mle[tests[2]]
    widest = top[tests[1:]].sub(mle[tests[1:]]).abs().max(axis=None)
    assert widest < 2 * spread
    page.say(f"""
        EBR puts {seen} of the {n_test} songs in the top 20% when it has seen them, and {unseen} when it has not.
        The MLE puts {mle[tests[1]]} there. With all departures removed the order turns round, to {corrected}
        for EBR and {mle[tests[2]]} for the MLE.

        On unseen songs no model is more than {widest:.0f} songs from the MLE. With another {n_test} songs each count
        would have a standard deviation of {spread:.0f}, so they cannot rank the models.
        That is no evidence against shrinkage: the
        [simulation study](06_prediction.py), with far more events to predict, is the place to judge it.
    """)
if doubts := spotify.problems(variants["Training songs only"].fits.loc[[("training", "ebr_hs")]]):
    page.warning(doubts, "EBR's chains on the training songs")

# %% [markdown]
# ## Exercises
#
# **1.** How many of the test songs must a model put in the top 20% before we can say that it beats guessing, by a
# one-sided test at 5%? Which models get there?

# %% tags=["solution"]
from scipy.stats import binom

needed = int(binom.isf(0.05, n_test, 0.2)) + 1
print(f"{needed} of {n_test}")
hits.loc[hits[20] >= needed, [20]].rename(spotify.LABELS)

# %% tags=["solution", "remove-input"]
if run.on_defaults:
    assert list(hits.index[hits[20] >= needed]) == [("As in the paper", "ebr_hs")]
    page.say("In the top 20%, only the fit that had seen the test songs gets there.")

# %% [markdown]
# **2.** Can the look-ahead make an effect out of nothing? Simulate 300 events among 20 actors with no effects at
# all, and fit `recencySendSender` under both conventions.

# %% tags=["solution"]
noise = rc.simulate({"baseline": -6}, 20, n_events=300, seed=1)
one_term = {"terms": ["recencySendSender"], "method": "mle", "ordinal": False, "progress": False}
rows = {}
for name in ("remstats", "corrected"):
    rows[name] = rc.fit(noise, conventions=name, **one_term).summary().tail(1)
found = pd.concat(rows).droplevel("term")
found[["estimate", "lower", "upper"]].round(2)

# %% tags=["solution", "remove-input"]
if run.on_defaults:
    assert found.loc["remstats", "lower"] > 0 > found.loc["corrected", "lower"]
    assert found.loc["corrected", "upper"] > 0
    page.say("""
        It can. The true effect is 0, and only the fit that looks ahead finds one. The wait is on both sides of
        its regression.
    """)

# %% [markdown]
# To write this page again with other cut-offs, or Figure 9 without the departures:
#
# ```bash
# remcompanion run 08g_spotify -p level 0.9 -p threshold 0.3
# remcompanion run 07_spotify -p protocol corrected
# ```

# %%
page.say(f"The stored fits were {spotify.origin()}, which makes them again in a few minutes.")
