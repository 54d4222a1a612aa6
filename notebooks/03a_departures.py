# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Where the run departs from the text
#
# No paper can describe every step of its code. To get this paper's numbers back we had to follow its run in
# fifteen places where it differs from the text, or from usual practice. We call these *departures*. Some are
# slips, some are the defaults of R packages, and some are choices that a careful analyst could defend. Several
# change almost nothing. The ones that matter most make maximum likelihood look worse at selecting than it is, and
# the horseshoe worse at predicting.
#
# We can list them only because the authors shared
# [their code and data](https://github.com/jonathankoop/BayesianRegularization-REMs). Any study of this size, read
# this closely, would yield such a list, and few could be read this closely at all. The authors have not reviewed
# this page.
#
# The *paper's protocol* keeps all but one of them, and so reproduces the printed tables. The *corrected
# protocol* removes them. To remove just one, give its switch to `remcompanion study --without`, or to
# `rc.run_study(without=...)`. Study folders record it by its code.

# %%
from rembook import departures, page, words

run = page.begin("03a_departures", globals())

slip, default, choice = "A slip", "A package's default", "A defensible choice"
overview = {
    "generates_at_baseline_zero": (slip, "Bias, and false positives"),
    "generator_lags": (default, "Selection, a little"),
    "unit_first_wait": (default, "False positives"),
    "redundant_terms": (choice, "False positives, a lot"),
    "recency_looks_ahead": (default, "Spotify's recency effects"),
    "active_risk_set": (default, "Selection of exogenous terms"),
    "shrink_baseline": (default, "How hard ABR shrinks"),
    "coarse_summaries": ("A slip in a package", "Selection by the median"),
    "equal_tailed": (default, "Very little"),
    "drops_replicates": (choice, "Very little"),
    "sparse_ridge_is_full": (slip, "The sparse ridge's hit rates"),
    "test_events_leak": (slip, "One of Spotify's hit rates"),
    "predicts_with_modes": (choice, "The horseshoe's predictions"),
    "shortened_names": (slip, "EBR's weak effects"),
    "jitter": (choice, "Selection for Spotify"),
}
rows = ["| Departure | Kind | What it changes | Switch and code |", "|---|---|---|---|"]
for number, (key, name) in enumerate(departures.NAMES.items(), start=1):
    switch = "none" if key in ("shortened_names", "jitter") else f"`{key}`, D{number}"
    link = f"[{name.capitalize()}](#{name.replace(' ', '-')})"
    rows.append(f"| {link} | {' | '.join(overview[key])} | {switch} |")
page.say("\n".join(rows))

# %% [markdown]
# Below, a function without a package's name is in the authors' `Script/01_functions/functions.R`, and a `.qmd`
# file is in their `Script/02_analyses`. We read them at several points of the archive's history, so we give no
# line numbers. Where we could not point to the code, we say that we found the departure *by reproduction*: the
# printed numbers come back with it, and not without.
#
# ## In making and fitting the histories
#
# The first six touch every model, so we measure them on the plainest one. We refit the maximum likelihood
# estimate (MLE) to 100 histories of 400 events, with one departure removed at a time.

# %% tags=["show-input"]
import pandas as pd

import remcompanion as rc

paper = rc.load_study("paper").subset(designs="dependent")
corrected = rc.load_study("corrected")

part = {"designs": "dependent", "events": 400, "models": "mle"}
studies = {"none": paper.subset(**part)}
for name in paper.settings["departures"][:6]:
    studies[name] = rc.run_study("paper", without=name, **part)

cells = pd.concat({name: s.tables("fdr", "mcc") for name, s in studies.items()})
effect = cells.droplevel(1).pivot(columns=["group", "metric"], values="value")

# %%
effect = effect.loc[list(studies)].sort_index(axis="columns")
page.table(
    effect.rename(index=lambda key: departures.NAMES.get(key, "nothing").capitalize())
    .rename(columns={"fdr": "FDR", "mcc": "MCC", "endogenous": "Endogenous", "exogenous": "Exogenous"})
    .rename_axis(index="Removed", columns=[None, None]),
    f"""The MLE's selection at 400 events. The FDR is the share of null effects selected, and should be 0.05. The
    MCC is 1 for a perfect selection. Standard errors are at most {cells["parenthesis"].max():.2f}. The effects
    do not add up, because the departures work together.""",
    name="one-departure-removed",
    digits=2,
)
fdr, mcc = effect["endogenous", "fdr"], effect["exogenous", "mcc"]
shift = (effect - effect.loc["none"]).abs()


def from_to(scores, key):
    return f"from {scores['none']:.2f} to {scores[key]:.2f}"


# %% [markdown]
# ### The zero baseline
#
# The paper simulates with a baseline of −8, and measures bias against −8. The histories behind its tables have a
# baseline of 0: the same events, on a clock that runs about 3,000 times as fast.
#
# **Source:** found by reproduction. `01_generating_data.qmd` does ask for −8, and we did not find where it is
# lost. **Kind:** a slip. **Corrected:** the baseline is −8 throughout.

# %% tags=["show-input"]
errors = paper.subset(events=6400, models="abr_ridge").errors()
errors = errors[~errors["term"].str.startswith("ps")]  # as in the paper's table
bias = errors["error"].mean()
bias_of_effects = errors.query("term != 'baseline'")["error"].mean()

# %%
assert abs(bias_of_effects) < bias / 10 and fdr["generates_at_baseline_zero"] < fdr["none"]
page.say(f"""
    **Impact:** it accounts for nearly all the bias that the paper reports for the ridge in long histories. At
    6,400 events that bias is {words.number(bias, 3)} with the baseline among the terms, and
    {words.number(bias_of_effects, 3)} without. Removing it also takes the MLE's endogenous FDR
    {from_to(fdr, "generates_at_baseline_zero")}.
""")

# %% [markdown]
# ### The lagging generator
#
# Each simulated event responds to the history up to the last event but one, and the first event to no covariate at
# all. The fitted model uses the history up to the last event, so it is not quite the true one.
#
# **Source:** `remulateTie` of the package remulate, as the authors ran it. We found the lag by reproduction.
# **Kind:** a package's default. **Corrected:** the generator and the fit use the same statistics.

# %%
assert shift.loc["generator_lags"].max() < 0.06
page.say(f"""
    **Impact:** small. The endogenous FDR goes {from_to(fdr, "generator_lags")}, and the exogenous MCC
    {from_to(mcc, "generator_lags")}. Without the lag the histories are different ones, so part of that is chance.
""")

# %% [markdown]
# ### The first wait of 1
#
# The wait before the first event is taken to be one unit of time, whenever that event happens. That is harmless
# on most clocks. On the fast clock of these histories it is far longer than any real wait.
#
# **Source:** `estimate_edgelists_parallel` calls `remify` without an `origin`. **Kind:** a package's default.
# **Corrected:** the first wait is measured from time 0.

# %%
assert fdr["unit_first_wait"] < fdr["none"] and shift.loc["unit_first_wait", "exogenous"].max() < 0.005
page.say(f"""
    **Impact:** removing it takes the endogenous FDR {from_to(fdr, "unit_first_wait")}, and leaves the exogenous
    terms as they were.
""")

# %% [markdown]
# ### The redundant terms
#
# The model holds all seven participation shifts, which say how an event follows on from the one before. Exactly
# one of them applies to each pair, so together they repeat the baseline, like a full set of dummies beside an
# intercept. Only the first event tells them apart. Total degrees likewise stand beside in- and out-degrees.
#
# **Source:** the list of terms that `generate_formula` turns into a model, and the formula in
# `05_application.qmd`. **Kind:** a defensible choice, since the paper asks what happens when an analyst includes
# every statistic on offer. **Corrected:** `psABXY` is the reference shift, and there are no total degrees.

# %%
assert fdr.idxmin() == "redundant_terms"
page.say(f"""
    **Impact:** of the six, it does most for the false positives. Removing it takes the endogenous FDR
    {from_to(fdr, "redundant_terms")}. [The page on false positives](08a_false_positives.py) follows the trail.
""")

# %% [markdown]
# ### The look-ahead in recency
#
# A recency statistic says how long ago something last happened. It is read at the time of the event that it is to
# explain, so it already knows the wait that it should predict.
#
# **Source:** the recency statistics of the package remstats, found by reproduction. **Kind:** a package's default.
# **Corrected:** recency is read when the wait begins.
#
# This one shows in the Spotify data, for which the book stores an analysis with and without it.

# %% tags=["show-input"]
from rembook import spotify

songs = spotify.variants()
mle = pd.concat({name: each.summary("mle") for name, each in songs.items()})
recency = mle.xs("recencySendSender", level="term")

# %%
assert shift.loc["recency_looks_ahead"].max() < 0.005
assert recency.estimate["No look-ahead"] < recency.estimate["As in the paper"] / 4
page.say(f"""
    **Impact:** none to two decimals in the simulation, whose waits are too short to move a recency statistic.
    For Spotify it is large. The MLE of `recencySendSender`, for how recently the sender last led a song, falls from
    {recency.estimate["As in the paper"]:.1f} to {recency.estimate["No look-ahead"]:.1f} without it.
""")

# %% [markdown]
# ### The reduced risk set
#
# Only the actors who appear in the training events count as able to act. The silent ones are left out, and with them
# the evidence of which attributes keep an actor silent.
#
# **Source:** `estimate_edgelists_parallel` calls `remify` without `actors`. **Kind:** a package's default.
# **Corrected:** all 50 actors are at risk.

# %%
assert mcc.idxmax() == "active_risk_set"
page.say(f"""
    **Impact:** of the six, it costs the exogenous terms most. With everyone at risk their MCC rises
    {from_to(mcc, "active_risk_set")}.
""")

# %% [markdown]
# ## In shrinking and summarising
#
# ### The shrunken baseline
#
# Approximate Bayesian regularization (ABR) pulls the baseline towards zero along with the effects, although a
# baseline depends on the unit of time, and zero means nothing special for it. The exact method (EBR) does not.
#
# **Source:** `estimate_edgelists_parallel` hands all the estimates to `shrinkem`, which shrinks all that it is
# given. **Kind:** a package's default. **Corrected:** the baseline is not shrunk.
#
# No stored study removes this alone, so we fit one history twice. With no recency terms and a first wait of 1, the
# two conventions of `fit` differ in nothing else.

# %% tags=["show-input"]
history = corrected.history(replicate=1, events=400)
origin = history.events["time"].min() - 1
data = rc.read_events(history.events, history.actors, origin=origin)
truth = corrected.terms.query("truth != 0 or group == 'exogenous'")["truth"]

how = {"terms": truth.index, "method": "abr", "prior": "ridge", "ordinal": False}
how |= {"draws": 2000, "progress": False}
fits = {c: rc.fit(data, conventions=c, **how) for c in ["remstats", "corrected"]}
ridge = pd.DataFrame({c: fit.summary()["estimate"] for c, fit in fits.items()})
size_of_nulls = ridge.loc[truth.index[truth == 0]].abs().mean()

# %%
assert size_of_nulls["remstats"] > size_of_nulls["corrected"]
page.say(f"""
    **Impact:** a baseline far from zero persuades the ridge that effects can be large, so it shrinks the others a
    little less.
    In this one history the null effects have a mean size of {size_of_nulls["remstats"]:.3f} with the baseline
    shrunk, and {size_of_nulls["corrected"]:.3f} with it free. Together with the redundant terms, it also gives the
    horseshoe's posterior [two peaks](08b_two_peaks.py).
""")

# %% [markdown]
# ### The coarse summaries
#
# What ABR reports as the posterior median is the mean. So the paper's tables have the two alike for ABR. And
# the mode is sought on a grid that spans all the draws, which is too coarse for long tails.
#
# **Source:** `shrinkem.default` of the package shrinkem fills its column of medians with means. We found the grid by
# reproduction. **Kind:** a slip in a package, and not the authors'. **Corrected:** the median is the median, and the
# grid spans the central 95% of the draws.
#
# The corrected study has both summaries of the same posteriors.

# %% tags=["show-input"]
horseshoe = corrected.estimates.query("model == 'abr_hs' and term != 'baseline'")
by_mean, by_median = (horseshoe[c].abs() >= 0.1 for c in ["mean", "median"])
only_by_mean = (by_mean & ~by_median).sum() / by_mean.sum()
largest_mode = paper.estimates.query("model == 'abr_hs'")["mode"].abs().max()

# %%
assert only_by_mean > 0.1 and largest_mode > 10 * max(paper.settings["effects"].values())
page.say(f"""
    **Impact:** the true median is a stricter rule. Over all sizes it drops {only_by_mean:.0%} of the terms that the
    horseshoe's mean selects. The coarse grid now and then gives a wild mode: the largest in our run of the paper's
    protocol is {largest_mode:.0f} in size, where no true effect is above {max(paper.settings["effects"].values()):.1f}.
""")

# %% [markdown]
# ### The equal-tailed intervals
#
# The paper speaks of highest density intervals, the shortest that hold 95% of a posterior. Its intervals cut 2.5% off
# each tail instead. The two differ when a posterior is skewed.
#
# **Source:** `shrinkem.default` takes quantiles, and `estimate_brms_hs_parallel` leaves the kind of interval to
# `describe_posterior` of the package bayestestR. **Kind:** a package's default. **Corrected:** highest density
# intervals.

# %% tags=["show-input"]
by_tails = horseshoe["q2.5"] * horseshoe["q97.5"] > 0  # both ends on one side of 0
by_density = horseshoe["hdi95_lower"] * horseshoe["hdi95_upper"] > 0
changed = (by_tails != by_density).mean()

# %%
assert changed < 0.02
page.say(f"""
    **Impact:** very little. In the corrected study the two intervals disagree on {changed:.1%} of the horseshoe's
    decisions.
""")

# %% [markdown]
# ## In scoring
#
# ### The dropped replicates
#
# In a few of the shortest histories a matrix could not be inverted. Those histories are missing from every model's
# scores, although the captions count 100.
#
# **Source:** `estimate_edgelists_parallel` records an error and goes on. Two of the missing histories we inferred by
# reproduction. **Kind:** a defensible choice, as it compares all models on the same histories. **Corrected:** all are
# kept.

# %% tags=["show-input"]
short = paper.subset(events=[100, 200])
dropped = short.fits.query("model == 'mle' and not reported").groupby("events").size()
metrics = ["tdr", "fdr", "distance", "mcc"]
with_all = short.without("drops_replicates").tables(*metrics)
moves = (with_all["value"] - short.tables(*metrics)["value"]).abs()

# %%
assert moves.median() < 0.01 and paper.fits.query("events > 200")["reported"].all()
page.say(f"""
    **Impact:** very little. The main study lacks {dropped[100]} histories at 100 events and {dropped[200]} at 200.
    Putting them back moves a typical selection score at those sizes by {moves.median():.3f}, and none by more than
    {moves.max():.2f}.
""")

# %% [markdown]
# ### The repeated ridge columns
#
# A sparse model predicts with its selected terms only. In the four tables of sparse models, every column for the ridge
# repeats the figures of the full ridge model.
#
# **Source:** seen in the printed tables, and confirmed by reproduction. `pp_is_sparse_parallel` is written to set the
# other terms to zero, and we did not find why that had no effect. **Kind:** a slip. **Corrected:** the columns hold the
# sparse models.

# %% tags=["show-input"]
sparse = paper.subset(models="abr_ridge").without("sparse_ridge_is_full")
hits = sparse.tables("hit_out_full", "hit_out_sparse").query("group == 'top5'")
hits = hits.pivot(index="events", columns="criterion", values="value")
lost = hits.rsub(hits["none"], axis="index")  # "none" is the full model

# %% tags=["remove-input"]
by_threshold = lost[["mean", "median", "mode"]].abs().max(axis=None)
assert by_threshold < 0.001 and lost["interval"].idxmax() == 100
page.say(f"""
    **Impact:** it hides the cost of selecting by interval. At 100 events the full ridge has {hits["none"][100]:.1%} of
    the held-out events among its top 5% of pairs, and that sparse model {hits["interval"][100]:.1%}. The gap is
    smaller in longer histories. Selecting by a threshold changes this hit rate by less than a tenth of a
    percentage point.
""")

# %% [markdown]
# ### The reused test songs
#
# Spotify's models are tested on the last tenth of the songs. The MLE and ABR are fitted again without those songs. EBR
# is not, and the sparse model keeps the terms that were chosen with all of them.
#
# **Source:** the out-of-sample section of `05_application.qmd`. **Kind:** a slip. **Corrected:** only the training
# songs are used, to fit and to select.

# %% tags=["show-input"]
reused = songs["As in the paper"].hit_table("out")
unseen = songs["Training songs only"].hit_table("out")

# %% tags=["remove-input"]
gaps = (reused - unseen).stack()
assert 0 < gaps["ebr_hs", 20] <= 2 and not gaps.drop(("ebr_hs", 20)).any()
page.say(f"""
    **Impact:** a song or two. Of the {songs["As in the paper"].n_scored("out")} test songs, our EBR has
    {reused.loc["ebr_hs", 20]} in its top 20% of pairs when it has seen them, and {unseen.loc["ebr_hs", 20]} when it has
    not. The other hit counts stay as they are.
""")

# %% [markdown]
# ### The marginal modes
#
# Bayesian models predict, and have their bias measured, with each coefficient's own most likely value. When terms can
# stand in for each other, those values together need not be a likely model.
#
# **Source:** `pp_is_parallel` and `05_application.qmd` take the column of modes. **Kind:** a defensible choice, since
# the mode is the usual counterpart of a penalised estimate. **Corrected:** the posterior mean.

# %% tags=["show-input"]
full = paper.predictions.query("reported and criterion == 'none'")
top5 = full.pivot_table("out_top5", "events", ["model", "point"])
modes, means = top5["abr_hs", "mode"], top5["abr_hs", "estimate"]

# %%
assert (means > modes).all() and (means - modes).idxmax() == 100
assert (top5["abr_ridge"].diff(axis="columns").abs().max(axis=None)) < 0.002
page.say(f"""
    **Impact:** it holds the ABR horseshoe back at every size, and hardly touches the ridge. At 100 events, where it
    matters most, the horseshoe has {modes[100]:.1%} of the held-out events in its top 5% with modes, and
    {means[100]:.1%} with means. [The page on the two peaks](08b_two_peaks.py) shows why.
""")

# %% [markdown]
# ## Two without a switch
#
# ### The shortened names
#
# The package brms, which fits EBR, adds a 1 to the name of a binary term. The authors remove a final 1 from every name,
# which also turns `minimum_z11` into `minimum_z1`, and likewise for the maximum. So two null terms are scored in place
# of two of EBR's three weak effects.
#
# **Source:** `select_variables_parallel`. **Kind:** a slip. **Corrected:** both of our protocols keep the full names,
# so here we differ from the printed tables, as [the scorecard](12_scorecard.py) records.

# %% tags=["show-input"]
ebr = paper.subset(events=200, models="ebr_hs").selections()
selected = ebr.query("criterion == 'mean'").groupby("term")["selected"].mean()
meant = selected[["minimum_z1", "maximum_z1", "same_z4"]].mean()
scored = selected[["minimum_z11", "maximum_z11", "same_z4"]].mean()

# %% tags=["remove-input"]
from rembook.printed import printed_cells

cell = "metric == 'tdr' and group == 'weak' and events == 200 and model == 'ebr_hs' and criterion == 'mean'"
printed = printed_cells().query(cell)["value"].item()
assert meant > scored and abs(scored - printed) < abs(meant - printed)
page.say(f"""
    **Impact:** the paper undersells EBR on weak effects. At 200 events its posterior mean finds {meant:.0%} of them.
    With the names shortened we get {scored:.0%}, and the paper prints {printed:.0%}.
""")

# %% [markdown]
# ### The jitter
#
# Many of the Spotify songs share a release date. The authors move such songs by up to a hundredth of a day, in random
# order, so that each has a time of its own. The paper does not mention it. The model then sees bursts of songs minutes
# apart, and an order among them that is only chance.
#
# **Source:** the first step of `05_application.qmd`. **Kind:** a defensible choice, and a simple way to break ties.
# **Corrected:** songs of one day count as simultaneous. `rc.datasets.spotify(jitter=True)` gives the authors' times.

# %% tags=["show-input"]
significant = (mle["p_value"] < 0.05).drop("baseline", level="term").unstack(0)
jittered, tied = significant["As in the paper"], significant["True ties"]

# %% tags=["remove-input"]
both = recency.loc["No look-ahead, true ties"]
assert tied.sum() < jittered.sum() and both["p_value"] > 0.05
assert (recency.loc[["No look-ahead", "True ties"], "p_value"] < 0.05).all()
page.say(f"""
    **Impact:** the MLE selects {jittered.sum()} terms with the jitter, and {tied.sum()} without. The effect of
    `recencySendSender` survives the loss of the jitter or of the look-ahead, but not of both: it is then
    {words.number(both["estimate"])}, with a standard error of {both["se"]:.2f}.
    [The second look at Spotify](08g_spotify.py) asks which findings remain.
""")

# %% [markdown]
# ## Run it yourself
#
# ```bash
# remcompanion study --without redundant_terms,unit_first_wait \
#     --designs dependent --events 400 --models mle --output my-study
# ```
