# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---


# %% [markdown]
# # Scorecard
#
# **Does the paper reproduce?** We computed its results again in other software, from the authors' random
# seeds and their Spotify files. This page sets every printed number beside ours. For the same verdict by
# figure and table, see [the list of all items](13_items.py).

# %%
import pandas as pd

from remcompanion.paper.spotify import claims as spotify_claims
from remcompanion.paper.spotify import comparison, store
from remcompanion.report import page
from remcompanion.report.scorecard import causes, cells, claims, figures_in_text, picture, verdict
from remcompanion.report.study import printed
from remcompanion.report.study.reading import counted
from remcompanion.report.study.view import paper_study
from remcompanion.study import library

run = page.begin("12_scorecard", globals())
compared, results = cells.compared(), library.shipped("paper").read()
misses, refits = causes.explain(cells.open_cells(compared), results.as_reported())
by_cause = {
    cause: misses[misses["cause"] == cause] for cause in (causes.NAMES, causes.CHANCE, comparison.UNEXPLAINED)
}
page.note(verdict.verdict(compared).in_words(), title="The answer", kind="tip")
picture.show("scorecard-summary", compared)

# %% [markdown]
# ## The tables of the simulation study

# %%
page.say(f"""
    A cell *agrees* when it is {printed.RULE}. We fixed that rule before the run.

    Maximum likelihood has no randomness once the history is given, so it must do better, and match both the
    value and its bracket to the printed digit. The Bayesian models use other random draws than the authors'
    did, and can only come close.
""")
page.table(
    cells.by_model(compared),
    "Agreement by model. The CSV file holds every cell, ours beside the paper's.",
    name="scorecard-by-model",
    csv=compared,
)

# %% [markdown]
# ## Every miss

# %%
page.say(f"""
    That leaves {counted(len(misses), "cell")}. We name a cause only when a test of it, run as this page was
    made, brings the cell into agreement. The tests change nothing in the book: a miss with a cause still
    counts as a miss. **Shortened names explain {len(by_cause[causes.NAMES])}, Monte Carlo error
    {len(by_cause[causes.CHANCE])}, and {len(by_cause[comparison.UNEXPLAINED]) or "none"} are left without a
    cause.**
""")

# %%
if len(by_cause[causes.NAMES]):
    page.say(f"""
        ### Shortened names

        The authors fit EBR with the R package brms, which reports `same_z4` as `same_z41`. To undo that,
        their function `select_variables_parallel` drops a final "1" from every name. This also turns
        `minimum_z11` into `minimum_z1`, and `minimum_z1` into a name that no term has, and likewise for the
        maximum. So in the printed selection scores of EBR, two of the three weak effects are represented by
        null terms, and those null terms never count as selected.

        **The test** scores our own EBR estimates with the names shortened in the same way. Over all of EBR's
        selection cells for exogenous terms, the typical difference from the paper then falls from
        {causes.typical_gap(compared):.3f} to {causes.typical_gap(causes.with_shortened_names(results)):.3f}.
        The book keeps the full names, so it shows EBR finding more weak effects than the paper does, and
        selecting more null ones.
    """)
    page.table(
        causes.miss_table(by_cause[causes.NAMES]),
        "Misses that agree once EBR's names are shortened.",
        name="scorecard-names",
    )

# %%
if len(by_cause[causes.CHANCE]):
    horseshoe = refits[refits["model"] == "abr_hs"]
    page.say(f"""
        ### Monte Carlo error

        The paper's standard errors measure how much its own 100 scores vary. They cannot allow for an
        accident that its chains happened not to have. The ABR horseshoe has such accidents. With the shifts
        beside the baseline (D4) and the baseline shrunk (D7), its posterior has two peaks, and a chain seldom
        crosses between them. A chain that stays at the far peak selects most shifts. One that divides its
        time can take some modes from each peak (D13), and then predicts very badly. And where the paper
        prints a standard error of 0, a single estimate on the other side of the threshold is a miss.

        **The test** takes up to {causes.MOST_REFITS} replicates of a row, those that pull it furthest from
        the paper, and samples them again with the next seed. If the difference lay in the data or the method,
        it would stay. This shows that a few chains decide the cell, and not what a whole new run would give.
        Of the {len(horseshoe)} horseshoe chains so picked, {horseshoe["far_peak"].sum()} had spent a quarter
        or more of their draws at the far peak. The replicates are:

        {causes.refit_list(refits)}
    """)
    page.table(
        causes.miss_table(by_cause[causes.CHANCE]),
        "Misses that agree once a few chains of their row are run with another seed.",
        name="scorecard-chance",
    )

# %%
if len(by_cause[comparison.UNEXPLAINED]):
    page.say("### Cause not found")
    page.table(
        causes.miss_table(by_cause[comparison.UNEXPLAINED]).drop(columns="Under the test"),
        "Misses that neither test brings into agreement.",
        name="scorecard-unexplained",
    )

# %% [markdown]
# ## The Spotify application
#
# The paper prints no table of these results, so we compare with the values read off the authors' Figure 9.
# The [Spotify chapter](07_spotify.py) has the details.

# %%
stored = store.load()
spotify = comparison.cells(stored.variants["paper"])
page.table(
    comparison.panels(stored.variants["paper"]).rename(columns={"mle_exact": "MLE exact"}),
    f"""Figure 9 by panel. A selection agrees when it is the same. A Bayesian model's count of hits agrees
    within {comparison.HIT_TOLERANCE["in"]} in sample and {comparison.HIT_TOLERANCE["out"]} out of sample. The
    CSV file holds every cell.""",
    name="scorecard-spotify",
    csv=spotify,
)
if not spotify["agrees"].all():
    page.table(
        spotify.loc[~spotify["agrees"], ["item", "row", "column", "paper", "ours", "cause"]],
        "Every miss in Figure 9. In panel A, 1 means selected.",
        name="scorecard-spotify-misses",
    )

# %% [markdown]
# ## What the text says
#
# The abstract and the text also make claims. Where one rests on a word such as "similar", the brackets say
# what we took it to mean, and the last column lets you judge for yourself. These are checked under the
# paper's own protocol. Whether they hold without its departures is a question for the
# [discussion](08_discussion.py).

# %%
about_spotify = spotify_claims.claims(stored.overview, stored.variants["paper"])
about_spotify = about_spotify.assign(
    place="4", claim=about_spotify["claim"] + " (" + about_spotify["paper"] + ")"
)
said = pd.concat([claims.check(compared), figures_in_text.check(paper_study()), about_spotify])
page.say(f"Our results bear out **{said['agrees'].sum()} of the {len(said)}** claims that we checked.")
page.table(claims.as_table(said[~said["agrees"]]), "Claims where we find otherwise.", name="scorecard-differ")
page.table(claims.as_table(said[said["agrees"]]), "Claims that we bear out.", name="scorecard-claims")
