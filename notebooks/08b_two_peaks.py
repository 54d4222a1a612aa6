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
# The paper recommends ridge for prediction, because its ABR horseshoe often predicts worse. The authors note that
# theory would not lead you to expect this, and wonder whether the normal approximation is to blame. We follow
# another lead. To predict, a posterior has to be boiled down to one number for each coefficient, and the paper takes
# each coefficient's own most likely value: [the marginal modes](03a_departures.py#the-marginal-modes).

# %% tags=["parameters"]
sizes = [100, 200, 400, 800, 1600, 3200, 6400]  # the numbers of events that the models are fitted to
replicates = "1-100"  # the simulated histories to use
n_events = 400  # the size that the chains are run on
replicate = 2  # the history that the chains are run on
seed = 1  # fixes the chains' draws

# %%
import matplotlib.pyplot as plt
import numpy as np

from rembook import curves, page, style, words

run = page.begin("08b_two_peaks", globals())

# %%
if run.on_defaults:  # the sections below assert each part of this
    page.say("""
        **Most of the gap comes from the modes.** Predict with posterior means, from the very same fits, and the two
        priors are as good as level from 200 events on. At 100 events ridge may keep a small lead.
    """)

# %% [markdown]
# ## The same fits, summarised twice
#
# We keep the paper's protocol and change only the summary. The score is the share of 1,000 later events whose pair
# the model had ranked in its top 5%.

# %% tags=["show-input"]
import pandas as pd

import remcompanion as rc

study = rc.run_study(
    "paper",
    designs="dependent",
    events=sizes,
    replicates=replicates,
    models=["mle", "abr_ridge", "abr_hs"],
)
full = study.predictions.query("reported and criterion == 'none'")
hits = full.pivot_table("out_top5", ["events", "replicate"], ["point", "model"])
modes, means = hits["mode"], hits["estimate"]
with_modes = modes["abr_ridge"] - modes["abr_hs"]  # ridge's lead
with_means = means["abr_ridge"] - means["abr_hs"]

# %%
titles = {"With modes, as in the paper": modes.assign(mle=means["mle"]), "With posterior means": means}
cells = {title: curves.averaged(wide.stack().rename("score").reset_index()) for title, wide in titles.items()}
page.figure(
    curves.panels(cells, "Held-out events in the top 5%"),
    f"The same fits of the paper's protocol, summarised in two ways. {curves.BANDS}",
    alt="Two line charts of the held-out hit rate against the number of events, for the MLE, ridge and the horseshoe.",
    name="modes-or-means",
)
leads = {
    title: {size: words.mean(100 * values) for size, values in lead.groupby("events")}
    for title, lead in (("With modes", with_modes), ("With means", with_means))
}
shown = {title: {f"{size:,}": f"{x:+.2f}" for size, x in lead.items()} for title, lead in leads.items()}
page.table(
    pd.DataFrame(shown).rename_axis("Events"),
    "Ridge's lead over the horseshoe at every size, in percentage points of the hit rate.",
    name="ridge-lead",
)

# %% tags=["remove-input"]
if run.on_defaults:
    before, after = leads.values()
    assert all(before[size].sign == 1 for size in sizes)
    assert all(abs(after[size].value) < 0.1 for size in sizes[1:])
    assert 0.5 < after[100].value < before[100].value / 4 and after[100].sign == 0
    page.say(f"""
        With modes, ridge leads at every size, as in the paper. With means, the two are within a tenth of a
        point from 200 events on. At 100 events ridge's lead shrinks from {before[100]:.1f} points to {after[100]:.1f}.
        That remainder is too uncertain to call, and leaves room for the authors' own explanation.
    """)

# %% [markdown]
# ## Why modes mislead
#
# The horseshoe likes to explain things with few terms. When two sets of terms can do the same job, its posterior has
# a peak for each. The shifts and the baseline are [such a case](08a_false_positives.py): either all of them are near
# zero, or the baseline is far down and all the shifts are far up. To see it, we fit one history under both protocols.
# `rc.fit` starts its four chains under different amounts of shrinkage, and here we keep their draws from the start.

# %% tags=["show-input"]
import warnings

fits = {}
for protocol, conventions in [("paper", "remstats"), ("corrected", "corrected")]:
    source = rc.load_study(protocol)
    with warnings.catch_warnings(action="ignore"):  # we read them below
        fits[protocol] = rc.fit(
            source.history(replicate, n_events),
            terms=source.terms.index,
            method="abr",
            prior="horseshoe",
            conventions=conventions,
            ordinal=False,
            draws=6000,
            warmup=0,
            seed=seed,
            progress=False,
        )

# %%
drawing, grid = plt.subplots(2, 2, figsize=(style.WIDTH, 5.6), sharey="row")
colours = (style.SKY, style.PURPLE, style.VERMILION, style.GREY)
for (protocol, model), (trace, cloud) in zip(fits.items(), grid, strict=True):
    beta = model.posterior["posterior"]["beta"].isel(draw=slice(None, None, 10))
    baseline = beta.sel(term="baseline")
    shift = beta.sel(term=[term for term in model.terms if term.startswith("ps")]).median("term")
    for chain, colour in enumerate(colours):
        trace.plot(beta["draw"], baseline[chain], color=colour, linewidth=0.7, label=f"chain {chain + 1}")
        cloud.scatter(shift[chain], baseline[chain], color=colour, s=4, alpha=0.5, linewidths=0)
    trace.set(title=f"{protocol.capitalize()} protocol: the chains", xlabel="Iteration", ylabel="Baseline")
    cloud.set(title=f"{protocol.capitalize()} protocol: the draws", xlabel="Median of the shifts")
legend = drawing.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
plt.setp(legend.get_lines(), linewidth=2)
page.figure(
    drawing,
    f"Four chains of the ABR horseshoe, started far apart, on history {replicate} at {n_events:,} events.",
    alt="Traces of the baseline in four chains, and the baseline against the median shift, under both protocols.",
    name="two-peaks",
)

# %% tags=["remove-input"]
if run.on_defaults:
    draws = fits["paper"].posterior["posterior"]["beta"].sel(term="baseline")
    assert (abs(draws) < 1).mean() > 0.05 and (draws < -5).mean() > 0.05
    assert fits["corrected"].summary().loc["baseline", "r_hat"] < 1.05
    page.say("""
        Under the paper's protocol the chains settle in two different places, and seldom cross. Under the corrected
        one they agree.
    """)

# %% [markdown]
# A mode taken one coefficient at a time can mix the peaks, and so give a model that no draw resembles. A mean keeps
# the sums that the data pin down, such as baseline plus shift.
#
# The shifts are the plainest case, but not the only one. If either of two similar degree terms can carry an effect,
# each is near zero in many draws. Then both have a mode of zero, and the effect drops out of the model. We look for
# these two signs in the stored fits, and see whether the fits that show them are the ones that lose.

# %% tags=["show-input"]
rows = study.estimates.query("reported and model == 'abr_hs'")
is_shift = rows["family"] == "shifts"
signs = rows.assign(
    spans_both=is_shift & (rows["lower"] < 1) & (rows["upper"] > 7),
    vanishes=~is_shift & (rows["mode"].abs() < 0.1) & (rows["mean"].abs() > 0.3),
)
signs = signs.groupby(["events", "replicate"])[["spans_both", "vanishes"]].any()
loss = means["abr_hs"] - modes["abr_hs"]

# %%
names = [
    "A shift's interval runs from below 1 to above 7",
    "Another term has a mode under 0.1 and a mean over 0.3, in size",
]
by_sign = loss.groupby(np.select([signs["spans_both"], signs["vanishes"]], names, "Neither"))
fit_share, loss_share = by_sign.size() / len(loss), by_sign.sum() / loss.sum()
shown = {
    "Fits": by_sign.size(),
    "Mean loss, in points": by_sign.apply(lambda losses: f"{words.mean(100 * losses):.1f}"),
    "Share of all loss": loss_share.map("{:.0%}".format, na_action="ignore"),
}
page.table(
    pd.DataFrame(shown).rename_axis("Sign"),
    """What the horseshoe loses in hit rate by predicting with modes, over all sizes. A fit that shows both signs
    counts under the first.""",
    name="mode-losses",
)

# %%
if run.on_defaults:
    assert loss_share["Neither"] < 0.1 and fit_share["Neither"] > 0.3
    page.say(f"""
        They are. The {fit_share["Neither"]:.0%} of fits that show neither sign bear only {loss_share["Neither"]:.0%} of
        the loss.
    """)

# %% [markdown]
# ## Would you notice?
#
# A single chain, which is what the paper ran, looks healthy on either peak. That is why `rc.fit` starts several, far
# apart. These are the warnings that we held back above, from `fits["paper"].warnings`.

# %% tags=["remove-input"]
page.warning("\n".join(f"- {page.text(each)}" for each in fits["paper"].warnings), "Warnings from the fit")

# %% [markdown]
# ## Exercises
#
# **1.** Does the horseshoe lose a little in every history, or a lot in a few? Compare the mean loss at each size with
# the median and the largest.

# %% tags=["solution"]
loss.groupby("events").agg(["mean", "median", "max"]).round(3)

# %% [markdown]
# **2.** A ridge posterior is close to a normal curve, with a single peak. How much should ridge lose by using modes?
# Check your guess.

# %% tags=["solution"]
(means - modes).drop(columns="mle").groupby("events").mean().round(3)

# %% [markdown]
# To watch the chains on another history:
#
# ```bash
# remcompanion run 08b_two_peaks -p replicate 1 -p n_events 800
# ```
