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
# worked together. **What makes a pair of artists likely to release the next song, and does shrinkage help to
# predict it?** With real data nobody knows the true effects, so we can only ask whether the methods agree, and
# how well they predict.

# %% tags=["parameters"]
threshold = 0.1  # a posterior mean, median or mode this far from zero selects its term
alpha = 0.05  # the MLE selects a term whose p-value is below this
level = 0.95  # the level of the credible intervals
draws = 5000  # the draws in each of EBR's four chains
seed = 1  # fixes the draws of ABR and EBR
protocol = "paper"  # "paper", or "corrected": no departures, and songs of one day are true ties
split = 0.9  # the share of the songs that the models are trained on before they predict the rest
terms = None  # the terms of the model, such as ["inertia", "same_country"]; None is the paper's

# %%
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import seaborn as sns
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, PercentFormatter

from rembook import claims, departures, page, spotify, spotify_claims, spotify_printed, style, words

run = page.begin("07_spotify", globals())
stored = spotify.stored()
# Another seed or length of chain answers the paper's question too, so its values stay in view.
with_paper = set(run.changed) <= {"seed", "draws"}
AGREED = {"rrankSend", "rrankReceive", "recencySendSender", "recencySendReceiver", "same_country"}

# %%
if run.on_defaults:
    assert set(stored.variants["paper"].always_selected()) == AGREED
    page.note(
        """
        Artists go back to their latest partners, and pair up with people born in the same country. Every
        method finds this, as in the paper. They all also find that an artist who has just released a song soon
        has another, but [that finding is fragile](08g_spotify.py). The horseshoe prior predicts about as well
        as maximum likelihood, and calls far fewer terms important. The test songs are too few to show that it
        predicts better.
        """,
        "The answer",
        "tip",
    )

# %% [markdown]
# ## The network
#
# Each song is an event from its first artist, the *sender*, to its second, the *receiver*. The data are the
# authors' own. The library downloads them once, and if it cannot, this page carries on from stored results.

# %% tags=["show-input"]
import time
import warnings

import pandas as pd

import remcompanion as rc

as_in_paper = protocol == "paper"
try:
    songs = rc.datasets.spotify(jitter=as_in_paper)
    print(songs)
except rc.InputError as error:
    songs, obstacle = None, error

# %% tags=["remove-input"]
overview = spotify.overview(songs)
if not songs:
    need_files = ["terms", "draws", "seed", "split"]
    ignored = page.listing((page.code(name) for name in need_files if name in run.changed), empty="")
    page.warning(
        f"{spotify.why_missing(obstacle)}\n\nSo the cells below fit nothing, and the page shows our stored "
        f"results, {spotify.origin()}. The drawing of the network and the exercises' results are left out. The "
        f"parameters {page.listing(map(page.code, need_files))} **cannot take effect** without the files. "
        "`protocol` and `alpha` do. So does `level`, by interpolation between stored intervals. `threshold` "
        "changes the selection, but not the sparse model's hits."
        + (f"\n\n**Your change to {ignored} has had no effect.**" if ignored else ""),
        "From stored results",
    )
page.say(f"""
    The {overview.n_events} songs came out between {pd.Timestamp(overview.first_month):%B %Y} and
    {pd.Timestamp(overview.last_month):%B %Y}. At any moment each of the
    {overview.n_artists * (overview.n_artists - 1):,} ordered pairs of artists could release the next one. The
    model gives every pair a rate, and learns from which pair it was and from how long the wait lasted.
""")


# %%
def network_of(rows):
    counts = rows.groupby(
        [rows[["sender", "receiver"]].min(axis=1), rows[["sender", "receiver"]].max(axis=1)]
    )
    return nx.Graph([(*pair, {"songs": size}) for pair, size in counts.size().items()])


if songs:
    dated = spotify.dated(songs)
    year, whole = dated["date"].dt.year, network_of(dated)
    # Artists with no path between them are placed as if a long one joined them.
    apart = pd.DataFrame(dict(nx.shortest_path_length(whole)))
    places = nx.kamada_kawai_layout(whole, dist=apart.fillna(0.8 * apart.max(axis=None)).to_dict())
    figure, axes = plt.subplots(2, 2, figsize=(style.WIDTH, 6.2), sharex=True, sharey=True)
    for ax, start, end in zip(axes.flat, (0, 2013, 2017, 2020), (2013, 2017, 2020, 2023), strict=True):
        so_far, recent = network_of(dated[year <= end]), network_of(dated[year.between(start + 1, end)])
        colours = [style.VERMILION if recent.has_edge(*pair) else style.GREY for pair in so_far.edges]
        widths = [0.7 * count**0.8 for *_, count in so_far.edges(data="songs")]
        sizes = [6 + 4 * count for _, count in so_far.degree(weight="songs")]
        nx.draw_networkx_edges(so_far, places, ax=ax, edge_color=colours, width=widths, alpha=0.8)
        nx.draw_networkx_nodes(so_far, places, ax=ax, node_size=sizes, node_color=style.INK, edgecolors="w")
        ax.set(title=f"To {end}: {len(so_far)} artists, {(year <= end).sum()} songs", xticks=[], yticks=[])
        ax.spines[:].set(visible=True, color="#DDDDDD")
    keys = {"a song since the panel before": style.VERMILION, "earlier songs only": style.GREY}
    handles = [Line2D([], [], color=colour, label=label) for label, colour in keys.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=2)
    page.figure(
        figure,
        """The network over time. A dot is an artist, and a line joins two who have released a song together.
        Both grow with the number of songs.""",
        alt="""Four drawings of the collaboration network, at the end of 2013, 2017, 2020 and 2023. It grows
        from a few artists to two dense clusters with some links between them.""",
        name="spotify-network",
    )

years = pd.DataFrame(overview.by_year)
figure, ax = plt.subplots(figsize=(style.WIDTH, 2.9))
ax.bar(years["year"], years["new_pairs"], color=style.PURPLE, label="a pair's first song together")
ax.bar(years["year"], years["repeats"], bottom=years["new_pairs"], color=style.GREY, label="a later song")
ax.set(xlabel="Year of release", ylabel="Songs")
ax.xaxis.set_major_locator(MaxNLocator(8, integer=True))
ax.grid(axis="x", visible=False)
figure.legend(loc="outside upper center", ncols=2)
page.figure(
    figure,
    "Songs in each year, by whether the two artists had worked together before.",
    alt="A stacked bar chart of songs by year, from 2010 to 2023. The bars are tallest from 2019 to 2021.",
    name="spotify-years",
)

# %%
page.say(f"""
    Pairs often return: {sum(overview.by_year["repeats"])} of the songs are by two artists who had worked
    together before. Songs also come in batches: {overview.tied_events} of them share just
    {overview.tied_dates} dates. The authors move such songs by a few minutes, into a random order, which we call
    {departures.link("jitter")}. {"We do the same." if as_in_paper else "Here they count as simultaneous instead."}
""")

# %% [markdown]
# ## Four fits
#
# The paper offers the model every *endogenous* term that its software has. These are computed from the earlier
# songs, and [the list of terms](../docs/terms.md) defines each. Six more come from the artists' attributes,
# and `:raw` keeps those in their own units. Figure 9 and the tables after it name them without it, as the paper does.

# %% tags=["show-input"]
papers_terms = """
    indegreeSender outdegreeSender totaldegreeSender recencySendSender
    recencyReceiveSender indegreeReceiver outdegreeReceiver
    totaldegreeReceiver recencySendReceiver recencyReceiveReceiver
    inertia reciprocity otp itp osp isp rrankSend rrankReceive
    recencyContinue psABBA psABBY psABXA psABXB psABXY psABAY psABAB
    same_gender same_country minimum_popularity:raw
    maximum_popularity:raw minimum_age:raw maximum_age:raw
"""
redundant = {"totaldegreeSender", "totaldegreeReceiver", "psABXY"}
left_out = set() if as_in_paper else redundant
offered = terms or [t for t in papers_terms.split() if t not in left_out]

# %% [markdown]
# We fit this model in four ways. Maximum likelihood (MLE) shrinks nothing. Approximate Bayesian regularisation
# (ABR) shrinks the MLE afterwards, with a horseshoe or a ridge prior. Exact Bayesian regularisation (EBR) puts the
# horseshoe on the full likelihood, and takes nearly all of this page's time.

# %% tags=["show-input"]
conventions = "remstats" if as_in_paper else "corrected"
model = {"terms": offered, "conventions": conventions, "ordinal": False, "progress": False}
horseshoe, ridge = ({"prior": prior, "criterion": "median"} for prior in ("horseshoe", "ridge"))
methods = {
    "MLE": {"method": "mle"},
    "ABR horseshoe": {"method": "abr", **horseshoe, "seed": (seed, 1)},
    "ABR ridge": {"method": "abr", **ridge, "seed": (seed, 2)},
    "EBR horseshoe": {"method": "ebr", **horseshoe, "draws": draws, "seed": (seed, 3)},
}

# %% tags=["show-input"]
warnings.simplefilter("ignore", rc.FitWarning)  # we read fit.warnings below
fits, seconds = {}, {}
if songs:
    for name, method in methods.items():
        start = time.process_time()
        fits[name] = rc.fit(songs, **model, **method)
        seconds[name] = time.process_time() - start

# %% [markdown]
# To test prediction we fit again without the last songs. The authors keep only the artists seen by then, and do
# not fit EBR a second time.

# %% tags=["show-input"]
trained = {}
if songs:
    events, artists = songs.events, songs.actors
    early = events[events["time"] < events["time"][int(split * len(events))]]
    if as_in_paper:
        artists = artists.loc[sorted({*early["sender"], *early["receiver"]})]
    training = rc.read_events(early, artists, origin=0, row_order=as_in_paper, ordinal=False)
    for name, method in methods.items():
        if not (as_in_paper and name == "EBR horseshoe"):
            trained[name] = rc.fit(training, **model, **method)

# %% [markdown]
# Each fit has a table with a row for each term. Here are the terms whose interval excludes zero under EBR.

# %% tags=["show-input"]
if songs:
    exact = fits["EBR horseshoe"].summary(criterion="interval", level=level)
    print(exact.loc[exact["selected"], ["mean", "lower", "upper"]].round(2))

# %%
cutoffs = {"threshold": threshold, "alpha": alpha, "level": level}
if songs:  # the fits above, with the modes, hit counts and Monte Carlo errors that Figure 9 needs
    analysis = spotify.from_fits(
        fits, trained, seconds, protocol, **cutoffs, draws=draws, seed=seed, split=split
    )
else:
    analysis = stored.variants[protocol].reselected(**cutoffs)
selection, exact = analysis.selection(), analysis.summary("ebr_hs")
SAMPLES = {"in": "In sample", "out": "Out of sample"}
hits = {sample: analysis.hit_table(sample) for sample in SAMPLES}
n_test = analysis.n_scored("out")


def attribute_table(statistics):
    meanings = {
        "gender": "The artist's gender",
        "age": "Age at the end of 2024",
        "country": "Country of birth",
        "popularity": "Spotify's index, up to 100",
    }
    used = [", ".join(f"{each}_{name}" for each in statistics.get(name, ())) or "none" for name in meanings]
    return pd.DataFrame({"Meaning": meanings}).assign(Terms=used).rename_axis("Attribute")


ours = attribute_table(spotify_printed.attribute_statistics(analysis))
page.table(
    ours.assign(**{"Among the artists": pd.Series(overview.attributes)}),
    "The artists' attributes and the terms made from them. The paper does not standardise these terms.",
    number=2,
    paper=attribute_table(spotify_printed.PAPER_TABLE_2),
)

# %% [markdown]
# ## Which terms matter, and how well do the models predict?
#
# The MLE selects a term by its p-value. A Bayesian fit selects it if its interval excludes zero, or if its
# posterior mean, median or mode reaches the threshold. A fifth model, the *sparse* one, is ABR ridge with only
# the terms whose mean reaches it.
#
# To score a prediction, rank all pairs by their rate at the time of a song. The song is a *hit* in the top 5% if
# its own pair is among the highest 5%, so guessing would hit 5% of the time. Any fit gives its own hit rates:

# %% tags=["show-input"]
if songs:
    shares = fits["MLE"].hit_rates().loc["in sample"]
    print(shares.loc[["full"], ["top20", "top10", "top5"]].round(2))

# %%
ring = style.PAPER_MARKER | {
    "markerfacecolor": "white",
    "color": style.INK,
    "alpha": 0.85,
    "zorder": 3,
    "markersize": 4.8,
}
figure, axes = plt.subplot_mosaic("AB;AC", figsize=(style.WIDTH, 8.8), width_ratios=[1, 1.15])

ax = axes["A"]
inks = [to_rgb(spotify.COLOURS[column.split(":")[0]]) for column in selection]
squares = np.where(selection.to_numpy()[..., None], inks, to_rgb("#F1F1F1"))
edges = [np.arange(size + 1) - 0.5 for size in selection.shape[::-1]]
ax.pcolormesh(*edges, squares, edgecolors="white", linewidth=1.2)
if with_paper:
    rows, columns = np.nonzero(spotify_printed.paper_selection().loc[selection.index, selection.columns])
    ax.plot(columns, rows, **ring)
criteria = [", ".join(spotify.column_label(column)) for column in selection]
ax.set_xticks(range(len(criteria)), criteria, rotation=90, fontsize=8.5)
ax.set_yticks(range(len(selection)), selection.index, fontsize=8.5)
ax.set(xlim=(-0.5, len(criteria) - 0.5), ylim=(len(selection) - 0.5, -0.5), title="(A) Selected terms")
ax.grid(visible=False)
ax.spines[:].set_visible(False)

for letter, (sample, title) in zip("BC", SAMPLES.items(), strict=True):
    ax, n_songs = axes[letter], analysis.n_scored(sample)
    rates, errors = hits[sample] / n_songs, analysis.hit_table(sample, "error") / n_songs
    groups = np.arange(rates.shape[1])
    for place, key in enumerate(rates.index):
        x = groups + (place - 2) * 0.17
        ax.bar(
            x, rates.loc[key], 0.17, color=spotify.COLOURS[key], yerr=2 * errors.loc[key], ecolor=style.INK
        )
        if with_paper:
            ax.plot(x, spotify_printed.paper_hits(sample).loc[key, rates.columns] / n_songs, **ring)
    ax.hlines(rates.columns / 100, groups - 0.48, groups + 0.48, style.VERMILION, "--", linewidth=1.2)
    ax.set_xticks(groups, [f"top {top}%" for top in rates.columns])
    ax.set(title=f"({letter}) {title}: {n_songs} songs", ylabel="Hits", ylim=(0, max(0.75, ax.get_ylim()[1])))
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.grid(axis="x", visible=False)

handles = [Patch(color=spotify.COLOURS[key], label=spotify.LABELS[key]) for key in hits["in"].index]
handles.append(Line2D([], [], color=style.VERMILION, linestyle="--", linewidth=1.2, label="guessing"))
handles += [Line2D([], [], label="the paper's", **ring)] * with_paper
figure.legend(handles=handles, loc="outside upper center", ncols=4)
page.figure(
    figure,
    f"""Selection and prediction on the Spotify data. (A) A coloured square is a selected term, by p < {alpha:g},
    a {100 * level:g}% interval or a threshold of {threshold:g}. (B) Hits among the songs that the models were
    fitted to. (C) Hits among the last {n_test} songs. Whiskers span two Monte Carlo standard errors each way.
    {"White circles mark the paper's selections and hit rates." if with_paper else ""}""",
    alt="""Panel A is a grid of terms by selection criteria, with the selected terms coloured. Panels B and C
    are bar charts of the hit rates of five models in the top 20, 10 and 5 per cent, in and out of sample.""",
    number=9,
)

# %% tags=["remove-input"]
counts, always = selection.sum(), analysis.always_selected()
if run.on_defaults:
    horseshoe, ridge, times = counts.filter(like="_hs"), counts.filter(like="ridge"), np.exp(exact["mean"])
    assert set(always) == AGREED and (exact.loc[always, "mean"] > 0).all()
    recency = {
        key: each.summary("mle").loc["recencySendSender", "estimate"] for key, each in stored.variants.items()
    }
    assert times["recencySendSender"] > 2000 and recency["no_look_ahead"] < recency["paper"] / 2
    assert horseshoe.max() < min(ridge.min(), counts["mle:p_value"])
    assert selection.loc["minimum_age", "ebr_hs:interval"] and not selection.loc["minimum_age", "ebr_hs:mean"]
    page.say(f"""
        **The horseshoe tells a shorter story.** Of the {len(selection)} terms the MLE keeps
        {counts["mle:p_value"]}, and the ridge as many as {ridge.max()}. The horseshoe keeps {horseshoe.min()} to
        {horseshoe.max()}, depending on the criterion. Five terms pass every criterion. In EBR's estimates, with
        all else equal:

        - **Artists return to their latest partner.** A pair's rate is {times["rrankSend"]:.0f} times as high if
          the sender's last song went to this receiver than if none ever did (`rrankSend`). It is
          {times["rrankReceive"]:.0f} times as high if the last song that the sender received came from this receiver
          (`rrankReceive`).
        - **A shared country of birth** raises the rate by about {round(times["same_country"] - 1, 1):.0%}
          (`same_country`).
        - **One song follows another**, when either artist has just been a sender (`recencySendSender` and
          `recencySendReceiver`). The first coefficient is {words.number(exact.loc["recencySendSender", "mean"], 1)},
          which would multiply a rate by thousands. Most of that comes from
          {departures.link("recency_looks_ahead")}, a default of the software.

        Age shows a limit of thresholds. The younger artist's age has an interval clear of zero, but at
        {words.number(exact.loc["minimum_age", "mean"])} a year it misses the threshold. Counted in decades, the
        same effect would pass.
    """)
else:
    page.say(f"""
        The criteria keep {counts.min()} to {counts.max()} of the {words.counted(len(selection), "term")}. Selected
        by all of them: {page.listing(map(page.code, always))}.
    """)

# %% tags=["remove-input"]
inside, outside = hits["in"].loc[list(spotify.MODELS)] / overview.n_events, hits["out"][20]
if run.on_defaults:
    assert (inside.max() - inside.min() < 0.05).all() and outside.max() < 0.75 * inside[20].min() * n_test
page.say(f"""
    {"**The models predict alike, and much worse on new songs.**" if run.on_defaults else ""}
    In sample, the four full models put {inside[20].min():.0%} to {inside[20].max():.0%} of the songs in the top
    20%. Of the {n_test} test songs the five models put {outside.min()} to {outside.max()} there, where guessing
    would give {0.2 * n_test:.0f}, give or take {np.sqrt(0.2 * 0.8 * n_test):.0f}.
""")
if as_in_paper:
    page.note(
        f"""
        As in the paper, EBR's bars in panel C come from the fit to *all* songs, and so does the sparse model's
        choice of terms. So those two have seen the songs that they predict, which we call
        {departures.link("test_events_leak")}. [A later page](08g_spotify.py) tests them on songs they have not seen.
        """,
        "Read panel C with care",
    )

# %% [markdown]
# ### The numbers behind the figure


# %%
def selection_table(chosen):
    table = chosen.map(lambda selected: "●" if selected else "○")
    table.loc["number selected"] = chosen.sum().astype(str)
    table.columns = pd.MultiIndex.from_tuples(map(spotify.column_label, table))
    return table.rename_axis("Term")


def hit_table(of_sample):
    parts = {f"{title}, of {analysis.n_scored(s)}": of_sample(s) for s, title in SAMPLES.items()}
    table = pd.concat(parts, axis=1).rename(columns="top {}%".format, level=1)
    return table.rename(spotify.LABELS).rename_axis("Model")


def too_far(sample):
    gaps = (hits[sample] - spotify_printed.paper_hits(sample)).abs()
    return gaps.gt(spotify_printed.hit_tolerances(sample), axis="index")


ours, theirs = selection_table(selection), None
if with_paper:
    theirs = selection_table(spotify_printed.paper_selection().loc[selection.index, selection.columns])
page.table(
    ours,
    f"""Panel A as a table: ● marks a selected term.
    {"Cells that differ from the paper's figure are highlighted." if with_paper else ""}""",
    name="spotify-selection",
    paper=theirs,
    marked=ours != theirs if with_paper else None,
    csv=selection.astype(int),
)
page.table(
    hit_table(lambda sample: spotify.hits_with_errors(analysis, sample)),
    f"""Panels B and C as numbers of hits, with Monte Carlo standard errors in brackets.
    {"Counts too far from the paper's to agree are highlighted." if with_paper else ""}""",
    name="spotify-hits",
    paper=hit_table(spotify_printed.paper_hits) if with_paper else None,
    marked=hit_table(too_far) if with_paper else None,
    csv=analysis.hits,
)

# %% [markdown]
# ## What does it cost, and did the chains settle?

# %%
on_all = analysis.fits.xs("all")
costs = {"Ours (s)": on_all["cpu_seconds"], "The paper's (s)": pd.Series(spotify_claims.PAPER_SECONDS)}
page.table(
    pd.DataFrame(costs).rename(spotify.LABELS).rename_axis("Model"),
    """The time of each fit to all songs. Ours is processor time, added up over cores, and a method's first fit
    also loads or compiles its code. The paper's times are for R on an Apple M1 Pro, so the table compares two
    programs on two machines.""",
    name="spotify-times",
    digits=1,
)

# %% [markdown]
# A sampler's answer is only as good as its chains. *R-hat* compares four chains from different starts, and
# should be at most 1.01. The *effective sample size* (ESS) says how many independent draws they are worth,
# and should be at least 400.

# %%
by_model = analysis.estimates.xs("all").drop("mle", level="model").groupby("model", sort=False)
worst = pd.DataFrame(
    {
        "Draws": on_all["draws"].drop("mle").astype(int),
        "Largest R-hat": by_model["r_hat"].max(),
        "Smallest bulk ESS": by_model["ess_bulk"].min().astype(int),
        "Smallest tail ESS": by_model["ess_tail"].min().astype(int),
    }
)
page.table(
    worst.rename(spotify.LABELS).rename_axis("Model"),
    "The diagnostics of the fits to all songs, each for the term on which it is worst.",
    name="spotify-diagnostics",
)

traces = analysis.traces["value"].groupby("term", sort=False)
figure, axes = plt.subplots(1, traces.ngroups, figsize=(style.WIDTH, 2.5), squeeze=False)
shades = sns.blend_palette(["#00382A", spotify.COLOURS["ebr_hs"], "#8FD9C4"], 4)
for ax, (term, values) in zip(axes.flat, traces, strict=True):
    ax.set_prop_cycle(color=shades)
    ax.plot(values.droplevel("term").unstack("chain"), linewidth=0.7, alpha=0.8)
    ax.set(title=term, xlabel="Draw")
axes[0, 0].set_ylabel("Coefficient")
page.figure(
    figure,
    """EBR's four chains, thinned. The first panel is the term with the smallest ESS, and any others are those
    that stand furthest from zero. Settled chains overlap.""",
    alt="For each term, four lines that follow the draws of EBR's four chains.",
    name="spotify-traces",
)

# %% tags=["remove-input"]
if run.on_defaults:
    assert "ollinear" in on_all.loc["mle", "problems"]
    page.say(f"""
        EBR's worst R-hat is {worst.loc["ebr_hs", "Largest R-hat"]:.3f}, and its smallest bulk ESS is
        {worst.loc["ebr_hs", "Smallest bulk ESS"]}. Several warnings below are about
        {departures.link("redundant_terms")}: some of the paper's terms nearly add up to others, so do not read
        their coefficients one by one.
    """)
doubts = spotify.problems(analysis.fits)
if songs:
    kinds = {}
    for name, fit in (fits | {f"{name}, training songs": each for name, each in trained.items()}).items():
        for text in fit.warnings:
            kinds.setdefault(text.partition(":")[0], f"- **{name}.** {page.text(text)}")
    doubts = "\n".join(kinds.values())
    if songs.warnings:
        page.say("""
            Like the paper, we keep every artist at risk from the first song to the last. `fit` warns of that,
            since some artists appear only late or only early. Terms such as the degrees may then partly measure
            who is active at the time.
        """)
if doubts:
    page.warning(doubts, "Warnings from the fits, each given once")

# %% [markdown]
# ## Where we agree with the paper, and where we do not
#
# The paper prints no numbers for Figure 9, so its values are read off the figure in the authors' archive. The
# Bayesian models are sampled, so no two runs give quite the same figure.

# %% tags=["remove-input"]
if run.on_defaults:
    panels, within = spotify_printed.panels(analysis), spotify_printed.HIT_TOLERANCE
    assert panels["mle_exact"].all()
    page.say(f"""
        The MLE involves no random draws, and matches every selection and every count. A Bayesian model's count
        agrees if it is within {within["in"]} songs of the paper's in sample, or {within["out"]} out of sample.
        {spotify_printed.items(analysis).set_index("item").loc["Figure 9", "detail"]}
    """)
    ridge_runs = stored.reruns.loc[["abr_ridge", spotify.SPARSE]]
    printed = spotify_printed.paper_hits("in").add_prefix("top").stack()[ridge_runs.index]
    agreeing = (ridge_runs.sub(printed, axis="index").abs() <= within["in"]).all()
    page.table(
        spotify_printed.misses(analysis),
        f"""Every cell of Figure 9 that does not agree. For ABR ridge we put a miss down to Monte Carlo error if
        at least 2.5% of {len(agreeing)} seeds go as far as the paper's value. For the other models it must be
        within two standard errors of the difference between two runs.""",
        name="spotify-misses",
    )
    page.say(f"""
        The ridge's hits move most easily, because they rest on {departures.link("predicts_with_modes")}, and a
        ridge posterior is flat on top. We ran it under {len(agreeing)} seeds, and with {agreeing.sum()} of them
        all six of its counts in panel B agree with the paper's. Our seed is simply the first.
    """)
else:
    page.say("This run has other parameters than the paper's, so it gives no verdict.")

# %%
if run.on_defaults:
    figure, axes = plt.subplots(2, 3, figsize=(style.WIDTH, 4.4), sharey=True)
    for ax, ((key, top), counted) in zip(axes.flat, ridge_runs.iterrows(), strict=True):
        share, seeds = int(top.removeprefix("top")), counted.value_counts()
        ax.bar(seeds.index, seeds, color=spotify.COLOURS[key])
        ax.axvline(hits["in"].loc[key, share] - 0.1, color=style.INK, label="our run")
        ax.axvline(printed[key, top] + 0.1, color=style.VERMILION, linestyle="--", label="the paper's")
        ax.set(title=spotify.LABELS[key], xlabel=f"Hits in the top {share}%")
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        ax.grid(axis="x", visible=False)
    figure.supylabel("Seeds", fontsize=10)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    page.figure(
        figure,
        f"The in-sample hits of ABR ridge under {len(agreeing)} seeds, from stored runs.",
        alt="Six histograms of hit counts over seeds, with lines at our count and at the paper's.",
        name="spotify-reruns",
        phone_columns=2,
    )

# %% tags=["remove-input"]
if run.on_defaults:
    checked = spotify_claims.claims(overview, analysis)
    page.say(
        f"We also checked the section's text. Of its {len(checked)} statements, {claims.in_words(checked)}."
    )
    page.table(
        claims.table(checked).drop(columns="Section"),
        "What the text of the paper's section 4 says, beside what we find.",
        name="spotify-claims",
    )

# %% [markdown]
# ## Exercises
#
# **1.** Which terms survive a much stricter threshold of 0.5 on EBR's posterior mean? You need not fit again.

# %% tags=["solution"]
if songs:
    strict = fits["EBR horseshoe"].selections(threshold=0.5)["mean"]
    print(*strict.index[strict], sep="\n")

# %% tags=["solution", "remove-input"]
if run.on_defaults and songs:
    assert not strict["same_country"] and strict["rrankSend"]
    page.say("""
        The shared country is gone, though its interval is clear of zero. A threshold asks whether an effect is
        large, and an interval asks whether it is there at all.
    """)

# %% [markdown]
# **2.** How far does a model with only the two rank terms and the shared country get? Fit it by maximum
# likelihood, and compare its hits with those of the full model.

# %% tags=["solution"]
if songs:
    three = ["rrankSend", "rrankReceive", "same_country"]
    small = rc.fit(songs, method="mle", **model | {"terms": three})
    both = {"three terms": small, "all terms": fits["MLE"]}
    shares = pd.DataFrame({name: fit.hit_rates().iloc[0] for name, fit in both.items()})
    print(shares.loc[["top20", "top10", "top5"]].round(2))

# %% tags=["solution", "remove-input"]
if run.on_defaults and songs:
    kept = (shares["three terms"] / shares["all terms"])[["top20", "top10", "top5"]]
    assert (kept > 0.5).all()
    page.say(
        f"Three terms give most of the full model's hits in sample: {kept.min():.0%} to {kept.max():.0%}."
    )

# %% [markdown]
# To write this page again with one change (all but the first two need the data files):
#
# ```bash
# remcompanion run 07_spotify -p threshold 0.5       # a stricter cut-off
# remcompanion run 07_spotify -p protocol corrected  # without the departures
# remcompanion run 07_spotify -p terms rrankSend,rrankReceive,same_country
# remcompanion run 07_spotify -p seed 2              # how far do the bars move by chance?
# remcompanion run 07_spotify -p split 0.7           # a larger test set
# ```
