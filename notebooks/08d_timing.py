# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # What do we see with a score that counts time?
#
# A hit rate asks only whether the next pair was near the top of the list. It ignores *when* the event came, and how
# sure the model was. The authors point this out, and ask for a better score. We use the *log score*: the
# log-likelihood of 1,000 later events, divided by their number. It counts both, and higher is better.

# %% tags=["parameters"]
level = 0.95  # the level of the intervals whose coverage is measured
sizes = [100, 200, 400, 800, 1600, 3200, 6400]  # the numbers of events that the models are fitted to
replicates = "1-100"  # the simulated histories to use

# %%
from rembook import curves, page, style, words

run = page.begin("08d_timing", globals())

# %%
if run.on_defaults:  # the sections below assert each part of this
    page.say("""
        **It sees two things that hit rates miss.** The horseshoe usually forecasts a little better than both ridge
        and the MLE, even in long histories. And with only 100 events a forecast can be catastrophically wrong: most
        often the MLE's, but sometimes ABR's too.
    """)

# %% [markdown]
# ## Which model wins?
#
# All fits here follow the corrected protocol, and predict with posterior means. We count how often each model beats
# the MLE on the same later events, with a tie as half a win.

# %% tags=["show-input"]
import numpy as np
import pandas as pd

import remcompanion as rc

study = rc.run_study("corrected", events=sizes, replicates=replicates)
study = study.subset(
    models=set(study.fits["model"]) - {"abr_lasso", "abr_spike_slab"}
)  # they have their own page
full = study.predictions.query("criterion == 'none' and point == 'estimate'")
wide = full.pivot(index=["events", "replicate"], columns="model")
hits, log_scores = wide["out_top5"], wide["log_score"]


def wins(scores, rival):
    won = scores.gt(scores[rival], axis=0) + scores.eq(scores[rival], axis=0) / 2
    return won.where(scores.notna()).drop(columns=rival)


# %%
def cells_of(scores):
    return curves.averaged(scores.stack().dropna().rename("score").reset_index())


def labelled(frame):
    """For a table with a row for each size and a column for each model."""
    frame = frame[[model for model in style.MODEL_LABELS if model in frame]]
    frame = frame.rename(index="{:,}".format, columns=style.MODEL_LABELS)
    return frame.rename_axis(index="Events", columns=None)


panels = {"By top-5% hit rate": wins(hits, "mle"), "By log score": wins(log_scores, "mle")}
page.figure(
    curves.panels(
        {title: cells_of(won) for title, won in panels.items()}, "Share that beat the MLE", reference=0.5
    ),
    f"""In how many of the histories each model beats the MLE. The grey line means no difference. Above 400 events
    only the first ten histories have EBR. {curves.BANDS}""",
    alt="Two line charts of the share of histories in which a model beats the MLE, by hit rate and by log score.",
    name="held-out-wins",
)
gains = log_scores.sub(log_scores["mle"], axis=0).drop(columns="mle")
page.table(
    labelled(gains.groupby("events").agg(lambda values: f"{words.median(values):+.3f}")),
    "The median gain in log score over the MLE. A median hides the disasters, which come next.",
    name="held-out-gains",
)

# %% tags=["remove-input"]
if run.on_defaults:
    by_hits, by_log = (wins(s, "abr_ridge")["abr_hs"].groupby("events").mean() for s in (hits, log_scores))
    edge = (log_scores["abr_hs"] - log_scores["abr_ridge"]).groupby("events").median()
    assert (by_log > 0.8).all() and by_hits.between(0.5, 0.7).all() and edge.is_monotonic_decreasing
    assert (panels["By log score"]["abr_hs"].groupby("events").mean() > 0.8).all()
    page.say(f"""
        By hit rate the models become hard to tell apart as histories grow. The log score still ranks them. Take the
        horseshoe against ridge: by hit rate it wins {by_hits.min():.0%} to {by_hits.max():.0%} of the histories,
        depending on the size, and by log score {by_log.min():.0%} to {by_log.max():.0%}. The wins are steady, but
        small. The median one is {words.number(edge[100], 3)} at 100 events and {words.number(edge[6400], 3)} at 6,400.
    """)

# %% [markdown]
# ## When a forecast goes badly wrong
#
# A hit rate cannot fall below 0, but a log score has no floor. So we look at each model's worst score, and count
# the scores below −10, which we will call disasters.

# %% tags=["show-input"]
worst = log_scores.groupby("events").min()
is_disaster = log_scores < -10
disasters = is_disaster.groupby("events").sum()


# %%
def written(score):
    if not np.isfinite(score) or abs(score) < 1e4:
        return words.number(score, 1)
    mantissa, exponent = f"{score:.0e}".split("e")
    power = str(int(exponent)).translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{words.number(float(mantissa), 0)} × 10{power}"


page.table(
    labelled(worst.map(written) + disasters.map(lambda count: f" ({count})" if count else "")),
    f"""The worst log score of each model, with the number of disasters in brackets. The median score of all fits is
    {words.number(full["log_score"].median(), 1)}. Above 400 events only the first ten histories have EBR.""",
    name="worst-log-scores",
)

# %% tags=["remove-input"]
if run.on_defaults:
    count, abr = disasters.loc[100], ["abr_ridge", "abr_hs", "abr_grouped"]
    assert not disasters.loc[200:].any(axis=None) and count["ebr_hs"] == 0 and count[abr].nunique() == 1
    assert count["mle"] > count["abr_hs"] > 0
    page.say(f"""
        There are {count.sum()} disasters among {len(full):,} fits, and all are at 100 events. The MLE has one in
        {count["mle"]} of the {len(replicates)} histories, with a score as low as {written(worst.loc[100, "mle"])}. Each
        ABR prior has {count["abr_hs"]}, down to {written(worst.loc[100, abr].min())}. EBR has none.
    """)

# %% [markdown]
# What happened in those histories? We list each, with the MLE's largest coefficient and the baselines that ABR and
# EBR estimate. No true effect is much above 1, and the true baseline is −8.

# %% tags=["show-input"]
estimate = study.estimates.pivot(
    index=["events", "replicate", "term"],
    columns="model",
    values="estimate",
)
baseline = estimate.xs("baseline", level="term")
effects = estimate["mle"].drop("baseline", level="term")
largest = effects.abs().groupby(["events", "replicate"]).max()
struck = log_scores[is_disaster.any(axis=1)].sort_values("mle").index

# %%
if len(struck):
    pair = ["abr_hs", "ebr_hs"]
    shown = {
        "Log score": log_scores.reindex(index=struck, columns=["mle", *pair]).map(written),
        "Largest effect": largest[struck].map(written).to_frame("mle"),
        "Baseline": baseline.reindex(index=struck, columns=pair).map(written),
    }
    shown = pd.concat(shown, axis=1).rename(columns={"mle": "MLE", "abr_hs": "ABR", "ebr_hs": "EBR"})
    page.table(
        shown.rename_axis(index=["Events", "History"], columns=[None, None]),
        "Every history in which some model has a disaster. ABR and EBR are those with the horseshoe.",
        name="disasters",
    )
else:
    page.say("These fits have no disaster to list.")

# %% tags=["remove-input"]
if run.on_defaults:
    ran_off, lost = largest[100] > 10, is_disaster.loc[100]
    abr_lost = lost.index[lost[abr].any(axis=1)]
    assert lost["mle"][abr_lost].all() and ran_off[lost["mle"]].all() and len(abr_lost) == count["abr_hs"]
    assert (baseline.loc[100].loc[abr_lost, abr] > 1).all(axis=None)
    assert (abs(baseline.loc[100].loc[abr_lost, "ebr_hs"] + 8) < 1).all()
    assert (hits.loc[100].loc[abr_lost, "abr_hs"] > 0.9).all()
    page.say(f"""
        **The MLE has run off.** A hundred events are too few to pin down nearly fifty coefficients. In
        {ran_off.sum()} of the histories some estimate is beyond ±10, and every disaster is among them. Coefficients
        sit in an exponent, so one later situation that the first events never showed is enough to predict an absurd
        rate.

        **ABR can inherit the trouble**, because its normal curve is drawn around the MLE. It usually recovers, but in
        {len(abr_lost)} of these histories it ends with a baseline above 1, and so expects far too many events. Its hit
        rate there is still above 90%, since a ranking of pairs does not depend on the baseline. EBR uses the exact
        likelihood, and finds the baseline.

        So if you have very few events and the MLE's estimates are huge, you need EBR. Unless you name the method,
        `rc.fit` switches to it when [a warning sign](08q_adequacy.py) says so.
    """)

# %% [markdown]
# ## Do the intervals hold the truth?
#
# The other way to be too sure is to give intervals that miss. Shrinkage pulls estimates towards zero, which helps
# the intervals of null terms and can hurt those of real effects. *Coverage* is the share of intervals that contain
# the true value.

# %% tags=["show-input"]
rows = study.intervals(level).query("term != 'baseline'")
rows = rows.assign(
    holds=rows["truth"].between(rows["lower"], rows["upper"]),
    kind=np.where(rows["truth"] == 0, "null", "real"),
)
covered = rows.pivot_table("holds", ["kind", "events", "replicate"], "model")

# %%
page.figure(
    curves.panels(
        {"Real effects": cells_of(covered.loc["real"]), "Null terms": cells_of(covered.loc["null"])},
        "Coverage",
        reference=level,
    ),
    f"""The coverage of {100 * level:g}% intervals: Wald intervals for the MLE, and highest density intervals for the
    others. The grey line is what they promise. {curves.BANDS}""",
    alt="Two line charts of interval coverage against the number of events, for real effects and for null terms.",
    name="coverage",
)

# %% tags=["remove-input"]
if run.on_defaults:
    real, null = (covered.loc[kind].groupby("events").mean() for kind in ("real", "null"))
    first = real.loc[100]
    assert first["abr_ridge"] < first["abr_hs"] < 0.75 < first["ebr_hs"] < first["mle"]
    assert (null["abr_hs"] > 0.99).all() and list(real["abr_hs"] > 0.9) == [size >= 1600 for size in sizes]
    page.say(f"""
        This is what shrinkage costs. At 100 events the ABR horseshoe's intervals cover only {first["abr_hs"]:.0%} of
        the real effects, and ridge's fewer still. EBR manages {first["ebr_hs"]:.0%} and the MLE {first["mle"]:.0%}. The
        ABR horseshoe passes 90% only at 1,600 events, while it covers null terms almost always. In a short history, a
        real effect may well be larger than its shrunken interval allows.
    """)

# %% [markdown]
# ## Exercises
#
# **1.** Why did we count wins, and not simply average the log scores? Compare the mean with the median at the
# smallest size.

# %% tags=["solution"]
log_scores.loc[min(sizes)].agg(["mean", "median"]).T.map("{:.3g}".format)

# %% [markdown]
# **2.** When the ABR horseshoe's interval misses a real effect, on which side does it miss? Find the share of misses
# in which the whole interval falls short of the truth.

# %% tags=["solution"]
missed = rows.query("model == 'abr_hs' and kind == 'real' and not holds")
reach = missed["upper"].where(missed["truth"] > 0, -missed["lower"])
missed = missed.assign(falls_short=reach < missed["truth"].abs())
missed.groupby("events")[["falls_short"]].mean().round(2)

# %% [markdown]
# To measure the coverage of other intervals:
#
# ```bash
# remcompanion run 08d_timing -p level 0.8
# ```
