# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Can a fit tell when ABR fails?
#
# ABR replaces the likelihood with a normal curve, and in short histories
# [its intervals miss too often](08d_timing.py). In a simulation we can see that, because we know the truth. With
# your own data you cannot. So `rc.fit` computes a warning sign that needs no truth, Pareto's k̂. Does it work?

# %% tags=["parameters"]
level = 0.95  # the level of the intervals whose coverage is measured
sizes = [100, 200, 400, 800, 1600, 3200, 6400]  # the numbers of events that the models are fitted to
replicates = "1-100"  # the simulated histories to use

# %%
import matplotlib.pyplot as plt

from rembook import page, style, words

run = page.begin("08q_adequacy", globals())

# %%
if run.on_defaults:  # the sections below assert each part of this
    page.say("""
        **Yes, in this simulation.** The higher k̂ is, the further ABR lies from the exact posterior, and the less its
        intervals cover. It flags every bad failure. It also flags some fits that are only a little off.
    """)

# %% [markdown]
# ## What k̂ measures
#
# Take ABR's draws, and give each a weight: the exact likelihood there, divided by the normal curve. If the curve is
# good, all weights are about equal. If it is poor, a few draws get nearly all the weight, because they lie towards
# a region that ABR has missed. k̂ measures how heavy the tail of the weights is, and above 0.7 the approximation is
# [not to be trusted](../docs/checks.md#is-abr-adequate). Here is one of the study's histories, at two lengths.

# %% tags=["show-input"]
import numpy as np
import pandas as pd

import remcompanion as rc

stored = rc.load_study("corrected")
how = {"method": "abr", "prior": "horseshoe", "ordinal": False}
for n in [200, 800]:
    fitted = rc.fit(stored.history(1, n), terms=list(stored.terms.index), **how)
    print(f"{n} events: k̂ = {fitted.pareto_k:.2f}")

# %% [markdown]
# ## Does it predict the failures?
#
# The corrected study stores k̂ for the ABR horseshoe wherever it has EBR too: for every history up to 400 events,
# and for the first ten beyond. We measure failure in two ways. One is the share of real effects that the intervals
# cover. The other is how far ABR's estimates lie from EBR's, in EBR's posterior standard deviations, for the term
# on which they differ most.

# %% tags=["show-input"]
study = rc.run_study("corrected", events=sizes, replicates=replicates)
fit = ["events", "replicate"]
fits = study.fits.query("model == 'abr_hs'").set_index(fit)[["pareto_k"]].dropna()

real = study.intervals(level).query("truth != 0 and term != 'baseline'")
real = real.assign(holds=real["truth"].between(real["lower"], real["upper"]))
coverage = real.pivot_table("holds", fit, "model").reindex(columns=["abr_hs", "ebr_hs"])

terms = study.estimates.set_index(["model", *fit, "term"]).sort_index()
if len(fits):
    abr, ebr = terms.loc["abr_hs"], terms.loc["ebr_hs"]
    gap = ((abr["estimate"] - ebr["estimate"]).abs() / ebr["se"]).groupby(fit).max()
    fits = fits.join(coverage).assign(gap=gap)

# %%
BANDS = {"up to 0.7": 0.7, "0.7 to 1": 1, "1 to 2": 2, "above 2": np.inf}
if len(fits):
    figure, axes = plt.subplots(1, 2, figsize=(style.WIDTH, 3.9), sharex=True)
    drawn = fits.reset_index().assign(k=lambda rows: rows["pareto_k"].clip(0.1, 30))
    shades = plt.get_cmap(style.SEQUENTIAL)(np.linspace(0.2, 0.95, drawn["events"].nunique()))
    for colour, (size, rows) in zip(shades, drawn.groupby("events"), strict=True):
        for ax, column in zip(axes, ["abr_hs", "gap"], strict=True):
            ax.scatter(rows["k"], rows[column], 16, [colour], alpha=0.8, linewidth=0, label=f"{size:,}")
    for ax in axes:
        ax.axvline(0.7, color=style.VERMILION, linewidth=1.2)
        ax.set(xscale="log", xlabel="Pareto's k̂")
        ax.set_xticks([0.1, 0.3, 0.7, 2, 10, 30], ["≤0.1", "0.3", "0.7", "2", "10", "≥30"])
        ax.minorticks_off()
    axes[0].set(ylabel="Real effects that ABR covers")
    axes[1].set(yscale="log", ylabel="Largest gap to EBR, in sd")
    axes[1].set_yticks([0.2, 0.5, 1, 2, 5], ["0.2", "0.5", "1", "2", "5"])
    axes[1].minorticks_off()
    key = {"title": "Events", "ncols": 7, "handletextpad": 0, "markerscale": 1.6}
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", **key)
    page.figure(
        figure,
        "Each point is one fit of the ABR horseshoe. To the right of the red line, k̂ warns.",
        alt="Two scatter plots against Pareto's k: the coverage of real effects, and the largest gap to EBR.",
        name="adequacy",
    )
    by_band = fits.groupby(
        pd.cut(fits["pareto_k"], [-np.inf, *BANDS.values()], labels=list(BANDS)), observed=True
    )
    shown = {
        "Fits": by_band.size(),
        "ABR covers": by_band["abr_hs"].agg(lambda values: f"{words.mean(values):.2f}"),
        "EBR covers": by_band["ebr_hs"].agg(lambda values: f"{words.mean(values):.2f}"),
        "Median gap": by_band["gap"].median(),
    }
    page.table(
        pd.DataFrame(shown).rename_axis("k̂"),
        f"The fits by their k̂: the real effects inside the {100 * level:g}% intervals, and the largest gap to EBR.",
        name="adequacy-bands",
        digits=1,
    )
else:
    page.say("None of these fits has a k̂. Include one of the first ten histories, or a size up to 400.")

# %% tags=["remove-input"]
if run.on_defaults:
    warned, is_far = fits["pareto_k"] > 0.7, fits["gap"] > 2
    covers, typical = by_band["abr_hs"].mean(), by_band["gap"].median()
    within = (
        fits.loc[:400].groupby("events").apply(lambda rows: rows["pareto_k"].corr(rows["gap"], "spearman"))
    )
    assert covers.is_monotonic_decreasing and typical.is_monotonic_increasing and (within > 0.7).all()
    assert warned[is_far].all() and warned[fits["abr_hs"] < 0.6].all() and not warned.loc[1600:].any()
    assert by_band["ebr_hs"].mean().between(0.85, 0.93).all()
    page.say(f"""
        **It misses no bad failure.** In {is_far.sum()} of the {len(fits)} fits, some estimate is more than 2 standard
        deviations from EBR's, and k̂ warns of them all. With k̂ up to 0.7, ABR's intervals cover {covers.iloc[0]:.0%}
        of the real effects. Above 2 they cover {covers.iloc[-1]:.0%}, where EBR's on the same histories cover
        {by_band["ebr_hs"].mean().iloc[-1]:.0%}.

        **It knows more than the number of events does.** Among histories of one length, up to 400 events, its rank
        correlation with the gap is {within.min():.2f} to {within.max():.2f}.

        **It errs on the safe side.** Of the {warned.sum()} fits that get a warning, {(fits["gap"][warned] < 1).sum()}
        have every estimate within 1 standard deviation of EBR's. Such a warning costs you only a run of EBR,
        which `rc.fit` makes by itself unless you name the method.

        A low k̂ vouches for the approximation alone. Even EBR covers less than 95% of the real effects: shrinkage
        pulls them towards zero. The gap is not all ABR's fault either, since the two use different horseshoes.
    """)

# %% [markdown]
# ## Did EBR itself converge?
#
# EBR is only a yardstick if its own chains have settled. The standard is an R-hat of at most 1.01 and an effective
# sample size of at least 400, for every term. Each fit runs until it is met, or until a cap. Here are both stored
# studies.

# %% tags=["show-input"]
parts = {}
for protocol in ["paper", "corrected"]:
    exact = rc.load_study(protocol).subset(models="ebr_hs")
    worst = exact.estimates.groupby(fit).agg({"r_hat": "max", "ess_bulk": "min"})
    parts[protocol] = worst.join(exact.fits.set_index(fit)["draws"])
chains = pd.concat(parts, names=["protocol"])
settled = (chains["r_hat"] <= 1.01) & (chains["ess_bulk"] >= 400)

# %% tags=["remove-input"]
page.say(f"""
    Of the {len(chains)} stored EBR fits, {settled.sum()} meet the standard. Half of them needed at most
    {chains["draws"].median():,.0f} draws in each of two chains, and the slowest took {chains["draws"].max():,.0f}.
""")
if not settled.all():
    page.table(
        chains[~settled], "The fits that reached the cap without meeting the standard.", name="unsettled"
    )

# %% [markdown]
# ## Exercises
#
# **1.** Would the number of events alone have warned you? Find the share of fits with k̂ above 0.7 at each size.

# %% tags=["solution"]
(fits["pareto_k"] > 0.7).groupby("events").mean().round(2).to_frame("share")

# %% [markdown]
# **2.** A normal curve is harder to fit in many dimensions. Fit only the real effects to the first 200 events of that
# history. Does k̂ fall?

# %% tags=["solution"]
real_terms = list(stored.terms.query("truth != 0").index)
round(rc.fit(stored.history(1, 200), terms=real_terms, **how).pareto_k, 2)
