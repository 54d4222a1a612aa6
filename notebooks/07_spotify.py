# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Who works with whom on Spotify?
#
# Section 4 of the paper takes the methods to real data: songs on which two of Spotify's most popular artists
# worked together. Each song is an event from one artist, the *sender*, to another, the *receiver*. **What
# makes a pair of artists likely to release the next song, and does shrinkage help to predict it?** With real
# data nobody knows the true effects, so we can only ask whether the methods agree, and how well they predict.

# %% tags=["parameters"]
threshold = 0.1  # a posterior mean, median or mode this far from zero selects its term
alpha = 0.05  # the MLE selects a term whose p-value is below this
level = 0.95  # the level of the credible intervals
draws = 5000  # the draws in each of EBR's four chains
seed = 1  # fixes the draws of ABR and EBR
protocol = "paper"  # "paper", or "corrected": no departures, and songs of one day are true ties
split = 0.9  # the share of the songs that the models are trained on before they predict the rest

# %%
from remcompanion.paper.spotify import claims, sources
from remcompanion.report import page
from remcompanion.report.spotify import chains, figure_9, network, reruns, tables, wording

run = page.begin("07_spotify", globals())
source = sources.find()
results = source.results(
    protocol, threshold=threshold, alpha=alpha, level=level, draws=draws, seed=seed, split=split
)
overview = source.overview
# Another seed or length of chain answers the paper's question too, so its values stay in view.
with_paper = set(run.changed) <= {"seed", "draws"}

# %%
if source.releases:
    page.note("Everything on this page was computed from the authors' two data files.", "From the raw data")
else:
    page.warning(wording.without_files(source, run.changed), "From stored results")

# %% [markdown]
# ## The network

# %%
page.say(f"""
    The data hold {overview.n_events} songs by {overview.n_artists} artists, released from
    {wording.month(overview.first_month)} to {wording.month(overview.last_month)}. At any moment each of the
    {overview.n_artists * (overview.n_artists - 1):,} ordered pairs of artists could release the next one. The
    model gives every pair a rate, and learns from which pair it was and from how long the wait lasted.
""")

# %%
if source.releases:
    page.figure(
        network.growth(source.releases),
        """The network over time. A dot is an artist, and a line joins two who have released a song together.
        Both grow with the number of songs.""",
        alt="""Four drawings of the collaboration network, at the end of 2013, 2017, 2020 and 2023. It grows
        from a few artists to two dense clusters with some links between them.""",
        name="spotify-network",
    )
page.figure(
    network.songs_by_year(overview),
    "Songs in each year, by whether the two artists had worked together before.",
    alt="A stacked bar chart of songs by year, from 2010 to 2023. The bars are tallest from 2019 to 2021.",
    name="spotify-years",
)

# %%
page.say(f"""
    Pairs often return: {sum(overview.by_year["repeats"])} of the {overview.n_events} songs are by two artists
    who had worked together before. The *endogenous* terms, which are computed from the earlier songs,
    describe such patterns. The model has {len(results.settings.protocol.endogenous_terms)} of them (see
    [the list of terms](../docs/terms.md)), a baseline, and the terms of [Table 2](#table-2), which are made
    from the artists' attributes.
""")

# %%
page.table(
    **tables.attributes(overview, results),
    caption="The artists' attributes and the terms made from them. These terms are not standardised.",
    number=2,
)

# %%
page.say(f"""
    Release dates are whole days, and {overview.tied_events} songs share {overview.tied_dates} dates.
    {wording.ties(results)} [A later section](08g_spotify.py) shows how much that choice matters.
""")

# %% [markdown]
# ## Which terms matter, and how well do the models predict?
#
# We fit four models: maximum likelihood (MLE), approximate Bayesian regularisation (ABR) with a horseshoe and
# with a ridge prior, and exact Bayesian regularisation (EBR) with a horseshoe. A fifth, the *sparse* model,
# is ABR ridge with only the terms whose posterior mean reaches the threshold.
#
# To score a prediction, rank all pairs by their rate at the time of a song. The song is a *hit* in the top 5%
# if its own pair is among the highest 5%. Guessing would hit 5% of the time.

# %%
page.figure(
    figure_9.draw(results, with_paper),
    f"""Selection and prediction on the Spotify data. (A) A coloured square is a selected term. (B) Hits among
    the songs that the models were fitted to. (C) Hits among the last {results.n_scored("out")} songs.
    Whiskers span two Monte Carlo standard errors each way.
    {"White circles mark the paper's selections and hit rates." if with_paper else ""}""",
    alt="""Panel A is a grid of terms by selection criteria, with the selected terms coloured. Panels B and C
    are bar charts of the hit rates of five models in the top 20, 10 and 5 per cent, in and out of sample.""",
    number=9,
)

# %%
page.say(wording.selected(results))
page.say(wording.too_small_for_the_threshold(results))
page.say(wording.predicted(results))
if results.settings.protocol.test_events_leak:
    page.note(
        """
        As in the paper, the EBR bars of panel C come from the fit to *all* songs, and so does the sparse
        model's choice of terms (departure D12). Those two models have seen the songs that they predict. The
        recency terms also use the date of the song that they explain (D5), which inflates their coefficients.
        [A later section](08g_spotify.py) removes both.
        """,
        "Read panel C and the recency terms with care",
    )

# %% [markdown]
# ### The numbers behind the figure

# %%
page.table(
    **tables.selection(results, with_paper),
    caption=f"""Panel A as a table: ● marks a selected term.
    {"Cells that differ from the paper's figure are highlighted." if with_paper else ""}""",
    name="spotify-selection",
)
page.table(
    **tables.hits(results, with_paper),
    caption=f"""Panels B and C as numbers of hits, with Monte Carlo standard errors in brackets.
    {"Counts outside the tolerance given below are highlighted." if with_paper else ""}""",
    name="spotify-hits",
)

# %% [markdown]
# ## What does it cost, and did the chains settle?

# %%
page.table(
    chains.times(results),
    """The time of each fit to all songs. Ours includes the statistics, and for ABR the MLE. Processor time
    adds up all cores, and elapsed time also depends on what else the computer was doing. The paper's times
    are for R on an Apple M1 Pro, so they compare two programs on two machines.""",
    name="spotify-times",
    digits=1,
)

# %% [markdown]
# A sampler's answer is only as good as its chains. *R-hat* compares four chains from different starts, and
# should be at most 1.01. The *effective sample size* (ESS) says how many independent draws they are worth,
# and should be at least 400.

# %%
page.table(
    chains.diagnostics(results),
    "ArviZ's diagnostics of the fits to all songs, each for the term on which it is worst.",
    name="spotify-diagnostics",
)
page.figure(
    chains.traces(results),
    """EBR's four chains, thinned. The first row is the term with the smallest ESS, and the others are those
    that stand furthest from zero. Settled chains have the same density, and their traces overlap.""",
    alt="For each term, the density of each EBR chain on the left and its trace on the right.",
    name="spotify-traces",
)

# %%
page.say(wording.settled(results))
if problems := wording.problems(results.fits):
    page.warning(problems, "Warnings from the fits")

# %% [markdown]
# ## Where we agree with the paper, and where we do not
#
# The paper prints no numbers for Figure 9, so its values are read off the figure in the authors' archive.

# %%
if run.on_defaults:
    page.say(wording.agreement(results))
    page.say(f"""
        The Bayesian models are sampled, so no two runs give quite the same figure. A term that lies at the
        cut-off can fall on either side, and the hits rest on posterior modes, which are far noisier than
        means. {wording.disagreement(results)}
    """)
else:
    page.say("This run has other parameters than the paper's, so it gives no verdict.")

# %%
if run.on_defaults:
    n_seeds = source.stored.reruns.shape[1]
    page.table(
        tables.misses(results),
        f"""Every cell of Figure 9 that does not agree. For ABR ridge we put a miss down to Monte Carlo error
        if the paper's value lies within what {n_seeds} seeds give. For the other models it must be within two
        standard errors of the difference between two runs.""",
        name="spotify-misses",
    )
    page.figure(
        reruns.histograms(source.stored.reruns, results),
        f"""The in-sample hits of ABR ridge under {n_seeds} seeds, from stored runs. With
        {reruns.seeds_that_agree(source.stored.reruns)} of these seeds all six counts would agree with the
        paper's. Our seed is simply the first: it was not chosen for its result.""",
        alt="Six histograms of hit counts over seeds, with lines at our count and at the paper's.",
        name="spotify-reruns",
    )
    page.table(
        **tables.claims(claims.claims(overview, results)),
        caption="What the text of the paper's section 4 says, beside what we find.",
        name="spotify-claims",
    )

# %% [markdown]
# ## Try it
#
# Each line writes this page again with one change. The last three need the data files.
#
# ```bash
# remcompanion run 07_spotify -p threshold 0.5       # which terms survive a stricter cut-off?
# remcompanion run 07_spotify -p protocol corrected  # without the departures
# remcompanion run 07_spotify -p seed 2              # how far do the bars move by chance alone?
# remcompanion run 07_spotify -p split 0.7           # a larger test set
# remcompanion run 07_spotify -p draws 200           # what do unsettled chains look like?
# ```
