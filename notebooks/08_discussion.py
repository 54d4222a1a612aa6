# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Discussion: which advice holds?
#
# The paper ends with advice for anyone who fits a relational event model. This chapter first tells you what the
# authors conclude. It then asks how much of that still stands when their simulation is run again without its
# [departures](03a_departures.py), the places where it strays from their text or from usual practice.

# %% tags=["parameters"]
threshold = 0.1  # a posterior mean, median or mode this far from zero selects its term
alpha = 0.05  # the MLE selects a term whose p-value is below this
level = 0.95  # the level of the credible intervals
sizes = [100, 200, 400, 800, 1600, 3200, 6400]  # the numbers of events that the models are fitted to
replicates = "1-100"  # the simulated histories to use

# %%
from rembook import claims, curves, page, style, words

run = page.begin("08_discussion", globals())

# %%
if run.on_defaults:  # the sections below assert each part of this
    page.say("""
        **The advice is sound, and its edge is smaller than it looked.** Shrinkage predicts better than maximum
        likelihood when events are few, and the horseshoe is the prior to select with. But in the corrected
        study, ordinary p-values select nearly as well as the rule that the paper recommends.
    """)

# %% [markdown]
# ## What the authors conclude
#
# **Their findings.** A threshold on the posterior mean keeps many terms, real and null alike, while a 95% interval
# keeps few. The best balance comes from a threshold on the horseshoe's mean, which is especially good at finding
# moderate and strong effects. The exact method (EBR) is only slightly better than the quick approximation (ABR),
# and much slower. Maximum likelihood (the MLE) has the least bias, apart from its wild estimates of the
# participation shifts. Ridge predicts best, above all in short histories.
#
# **Their advice.** Fit the full model with ABR, and keep the terms whose posterior mean is at least 0.1 in size. Use
# the horseshoe if you want to explain, and ridge if you only want to predict.
#
# **Where their true effects come from.** The simulation's three endogenous effects were not invented. Shafiee
# Kamalabad, Leenders and Mulder (2023) found them in the voice loops of Apollo 13, the record of who spoke to whom
# during the mission. People who have often been addressed speak more (`indegreeSender`). People answer those who
# have addressed them (`reciprocity`). And those who have spoken a lot are addressed less (`outdegreeReceiver`). The
# effects of the actors' attributes were added to these, at sizes that are conventional for weak, moderate and strong
# hazard ratios. We [look for the three](15_apollo.py) in a part of the Apollo record.
#
# **Their limitations.** The authors name four. They tried only the statistics of the R package remstats. All their
# effects are linear. Three effects from one space mission may not stand for other networks. And they were
# surprised by how many null endogenous terms the MLE selected, which they put down, tentatively, to collinearity.
#
# **Their open questions.** Each has a page here.
#
# | The authors ask for | Our page |
# |---|---|
# | the cause of the MLE's false positives | [Why so many null effects?](08a_false_positives.py) |
# | the reason why the horseshoe predicts badly | [Is it really worse than ridge?](08b_two_peaks.py) |
# | other thresholds and looser intervals | [Which threshold?](08c_thresholds.py) |
# | a score of prediction that uses the events' times | [A score that counts time](08d_timing.py) |
# | a measure of how far the statistics overlap | [How collinear are they?](08e_collinearity.py) |
# | shrinking related statistics together | [Does grouping help?](08f_grouped.py) |
# | other true models | [Does the advice survive them?](08h_other_worlds.py) |
# | larger networks | [Does shrinkage gain there?](08i_larger_networks.py) |
# | interactions | [Does it find the real ones?](08j_interactions.py) |
# | effects that are not linear | [What if an effect saturates?](08k_nonlinear.py) |
# | change points | [What if effects change?](08l_change_points.py) |
# | components in place of correlated statistics | [Do PCA, ICA or QR help?](08m_components.py) |
# | statistics of the whole network | [Do they behave alike?](08n_other_statistics.py) |
# | sampling from the risk set | [What does it cost?](08o_sampling.py) |
#
# We add three questions of our own: [how robust the Spotify result is](08g_spotify.py), whether
# [other priors](08p_priors.py) do better, and whether [a fit can tell when ABR fails](08q_adequacy.py). The conclusion
# sums it all up in [one table](09_conclusion.py#which-method-when).
#
# ## The same study, corrected
#
# ```{important}
# From here on, nothing in this chapter or its sections is a result of the paper, and its authors have not reviewed
# it. This page rests on their one data-generating model, and [later ones](08h_other_worlds.py) try others. Each ± is
# one Monte Carlo standard error: the uncertainty that comes from simulating only so many histories.
# ```
#
# The *corrected* protocol is the paper's simulation with every departure switched off, and with EBR at every size.
# In its hit rates, pairs with equal rates come in random order, where the paper counts such a tie as a miss.
# Its fits are stored, so this takes a moment. We score each rule's choice of terms, and add one rival: a p-value
# below 0.01. The paper's threshold is a setting that someone chose, so the p-value deserves a good setting too, and
# [this is its best by MCC](08c_thresholds.py).

# %% tags=["show-input"]
import numpy as np
import pandas as pd

import remcompanion as rc

study = rc.run_study("corrected", events=sizes, replicates=replicates)
cutoffs = {"threshold": threshold, "alpha": alpha, "level": level}
usual = study.scores("tdr", "fdr", "distance", "mcc", **cutoffs)
strict = study.subset(models="mle").scores("distance", "mcc", alpha=0.01)
scores = pd.concat([usual, strict.assign(criterion="strict")])

# %%
rc.load_study("corrected").recheck()  # makes a few stored fits again, and fails if they are stale
zeroed = pd.concat([usual, strict.assign(label="MLE, p < 0.01")]).fillna({"score": 0, "label": ""})
zeroed.loc[(zeroed["model"] == "mle") & (zeroed["label"] == ""), "label"] = f"MLE, p < {alpha:g}"
drawn = ["mle p_value", "abr_ridge mean", "abr_hs mean", "abr_hs median", "ebr_hs median"]
zeroed = zeroed[(zeroed["metric"] == "mcc") & (zeroed["model"] + " " + zeroed["criterion"]).isin(drawn)]
page.figure(
    curves.panels(
        curves.split_by_group(curves.averaged(zeroed.drop_duplicates())),
        "MCC (higher is better)",
        looks={"MLE, p < 0.01": {"color": style.GREY, "linestyle": ":", "linewidth": 1.5}},
    ),
    f"""How well each rule tells real effects from null ones under the corrected protocol. An undefined MCC counts
    as 0 here. {curves.BANDS}""",
    alt="Two line charts of MCC against the number of events, for endogenous and for exogenous terms.",
    name="corrected-mcc",
)

# %% [markdown]
# The paper has [two measures](04_selection.py) of a good choice. Matthews' correlation (MCC) is 1 for a perfect
# choice and 0 for a random one. The distance says how far a rule is from finding every real effect and no null one.
#
# The MCC has a catch: it is undefined when a rule selects all terms or none. The paper leaves such cases out. You
# could as well count them as 0, since the rule has told nothing apart. We do both, and turn the distance round so
# that higher is better throughout.


# %% tags=["show-input"]
def table(metric, undefined=np.nan):
    """A column of scores for each rule."""
    rows = scores[scores["metric"] == metric].fillna({"score": undefined})
    index = ["group", "events", "replicate"]
    return rows.pivot(index=index, columns=["model", "criterion"])["score"]


measures = {
    "MCC, undefined as 0": table("mcc", undefined=0),
    "MCC, undefined left out": table("mcc"),
    "Distance": -table("distance"),
}

# %% [markdown]
# Two rules are compared on the same histories. We give the average gain of one over the other. We also compare them
# once for each size and each group of terms, and count a rule as *ahead* or *behind* where the gap is more than two
# standard errors.


# %% tags=["show-input"]
def compare(gain):
    cells = gain.dropna().groupby(["group", "events"]).agg(["mean", "sem"])
    histories = gain.groupby("replicate").mean()
    return {
        "gain": histories.mean(),
        "error": histories.sem(),
        "ahead": (cells["mean"] > 2 * cells["sem"]).sum(),
        "behind": (cells["mean"] < -2 * cells["sem"]).sum(),
        "of": len(cells),
    }


def contest(rule, rival):
    rows = {name: compare(m[rule] - m[rival]) for name, m in measures.items()}
    return pd.DataFrame.from_dict(rows, orient="index")


# %%
ZERO, LEFT_OUT, DISTANCE = measures


def gain_in(result):
    return words.Uncertain(result["gain"], result["error"])


def verdict_of(result):
    return claims.weigh(result["ahead"], result["behind"], result["of"] - result["ahead"] - result["behind"])


# %% [markdown]
# ## Does the recommended rule beat p-values?
#
# This is the paper's main conclusion. Here is the horseshoe's mean against the usual p-value, and against the
# stricter one.

# %% tags=["show-input"]
MEAN, MEDIAN = ("abr_hs", "mean"), ("abr_hs", "median")
P_VALUE, STRICT = ("mle", "p_value"), ("mle", "strict")

main, tuned = contest(MEAN, P_VALUE), contest(MEAN, STRICT)
pd.concat([main, tuned], keys=[f"p < {alpha}", "p < 0.01"]).round(3)

# %% tags=["remove-input"]
if run.on_defaults:
    gap = (measures[LEFT_OUT][MEAN] - measures[LEFT_OUT][P_VALUE]).groupby(["group", "events"])
    assert [cell for cell, gains in gap if words.mean(gains).sign < 0] == [("endogenous", 400)]
    assert [verdict_of(main.loc[name]) for name in measures] == [claims.HOLDS, claims.IN_PART, claims.HOLDS]
    assert main["gain"].between(0, 0.03).all() and gain_in(main.loc[ZERO]).sign == 1
    assert [gain_in(tuned.loc[name]).sign for name in measures] == [0, 0, 1]
    versus_strict = (measures[ZERO][MEAN] - measures[ZERO][STRICT]).groupby("group").mean()
    assert versus_strict["endogenous"] < 0 < versus_strict["exogenous"]
    page.say(f"""
        **Yes, but narrowly.** The rule gains {gain_in(main.loc[ZERO]):.3f} in MCC on p < {alpha:g}, and about as much
        in distance. Whether you say that the conclusion "holds" turns on the undefined cases. Count them as 0, and
        the rule is never behind. Leave them out, as the paper does, and it falls behind once, on endogenous terms at
        400 events, so the conclusion holds only in part. The size of the gain is the same either way.

        It also turns on the rival. Against p < 0.01 the gain in MCC is {gain_in(tuned.loc[ZERO]):.3f}, which is no
        gain at all: the horseshoe does better on exogenous terms and worse on endogenous ones. The stricter test
        misses more real effects, though, and the distance minds that more. By that measure the paper's rule stays
        ahead, by {gain_in(tuned.loc[DISTANCE]):.3f}.

        The gap was much wider in the paper because its MLE selected so many null terms. The authors found that odd
        themselves, and [it has a cause that is easy to remove](08a_false_positives.py).
    """)

# %% [markdown]
# ## The mean or the median?
#
# The paper could not compare the two for ABR, because with
# [the coarse summaries](03a_departures.py#the-coarse-summaries) its median was the mean. They can differ a good deal.
# A horseshoe posterior often has a spike at zero and one long tail, and the tail pulls on the mean more.

# %% tags=["show-input"]
median_gain = contest(MEDIAN, MEAN)
median_gain.round(3)

# %% tags=["remove-input"]
if run.on_defaults:
    by_mcc, by_distance = median_gain.loc[ZERO], median_gain.loc[DISTANCE]
    over_p, over_strict = (gain_in(contest(MEDIAN, rival).loc[ZERO]) for rival in (P_VALUE, STRICT))
    assert (gain_in(by_mcc).sign, gain_in(by_distance).sign, over_p.sign, over_strict.sign) == (1, -1, 1, 1)
    for rate in (table("fdr"), table("tdr")):
        assert rate[MEDIAN].mean() < rate[MEAN].mean()
    split = {name: (m[MEDIAN] - m[MEAN]).groupby(["group", "events"]).mean() for name, m in measures.items()}
    assert (split[ZERO]["endogenous"] > 0.03).all() and (split[ZERO]["exogenous"] < 0.015).all()
    assert set(split[DISTANCE].nsmallest(3).index) == {("exogenous", size) for size in sizes[:3]}
    page.say(f"""
        **It depends on the measure.** The median is the more cautious rule: it selects fewer null terms, and misses
        more real ones. By MCC that is a good trade. The median gains {gain_in(by_mcc):.3f} on the mean, all of it on
        endogenous terms, and unlike the mean it also beats p < 0.01, by {over_strict:.3f}.

        By the distance the mean is better, by {words.number(-by_distance["gain"], 3)}. The median is ahead in
        {by_distance["ahead"]:.0f} comparisons and behind in {by_distance["behind"]:.0f}, and loses most on exogenous
        terms in short histories.

        The two measures weigh mistakes differently. Most terms here are null, and the distance works with rates, so
        it minds one missed effect more than one false one. If a false effect is your greater worry, select by
        `criterion="median"`. If a missed one is, pass `criterion="mean"`, which is the paper's rule.
    """)

# %% [markdown]
# ## Is the MLE the least biased?
#
# The paper [pools the errors](05_bias.py) of all terms but the shifts. Most of those terms are null, and for a null
# term a pull towards zero is a pull towards the truth. So we also look at the real effects alone.

# %% tags=["show-input"]
errors = study.errors().query("family != 'shifts'")
real = errors.query("truth != 0 and term != 'baseline'")
errors = pd.concat([errors.assign(group="pooled"), real.assign(group="real")])
error = errors.pivot_table("error", ["group", "events", "replicate"], "model")
bias = error.groupby(["group", "events"]).mean()

# %%
shown = bias[["mle", "abr_ridge", "abr_hs"]].rename(columns=style.MODEL_LABELS).unstack("group")
shown = shown.swaplevel(axis=1)[["pooled", "real"]].rename(index="{:,}".format)
page.table(
    shown.rename(columns={"pooled": "All terms, pooled", "real": "Real effects"}).rename_axis("Events"),
    "Bias under the corrected protocol: the mean of estimate minus truth.",
    name="corrected-bias",
)
# Each history's error, with the sign that makes the mean over histories the size of the bias.
sized = error * np.sign(error.groupby(["group", "events"]).transform("mean"))
less_biased = sized["abr_hs"] - sized["mle"]

# %% tags=["remove-input"]
if run.on_defaults:
    smaller = bias["mle"].abs() < bias[["abr_ridge", "abr_hs"]].abs().min(axis=1)
    assert not smaller["pooled"].any() and list(smaller["real"]) == [size >= 200 for size in sizes]
    assert (bias.loc["real", "mle"] > 0).all() and (bias.loc["real", "abr_hs"] < 0).all()
    at_400 = bias.loc["real", 400]
    page.say(f"""
        **On the real effects it is, from 200 events on.** Shrinkage understates them, as it is bound to. At 400 events
        the horseshoe is {words.number(-at_400["abr_hs"])} too low on average, where the MLE is
        {words.number(at_400["mle"])} too high. Only at 100 events does the MLE overshoot by more. Pooled over all
        terms the order is reversed, so this verdict turns on which terms you count.
    """)

# %% [markdown]
# ## Is the approximation good enough?
#
# ABR replaces the likelihood with a normal curve, which should fit better as events accumulate. EBR keeps the exact
# likelihood. Its horseshoe is also another one, with lighter tails and a different prior on the overall scale. So
# this compares the two methods as the paper defines them, and does not isolate the cost of the approximation.

# %% tags=["show-input"]
ebr_gain = {
    (name, point): (m["ebr_hs", point] - m["abr_hs", point]).dropna()
    for name, m in measures.items()
    for point in ("mean", "median")
    if "ebr_hs" in m  # long histories have EBR for the first ten only
}

# %%
if ebr_gain:
    gains = pd.concat(ebr_gain, names=["measure", "criterion"]).rename("score").reset_index()
    gains = gains.assign(model="ebr_hs", label="selecting by the " + gains["criterion"])
    panels = {
        f"{group}: {title}": cells
        for name, title in ((ZERO, "MCC"), (DISTANCE, "distance"))
        for group, cells in curves.split_by_group(curves.averaged(gains[gains["measure"] == name])).items()
    }
    page.figure(
        curves.panels(panels, "Gain of EBR over ABR", reference=0, across=2),
        f"""Above the grey line, EBR selects better than ABR on the same histories. An undefined MCC counts as 0.
        Above 400 events only the first ten histories have EBR. {curves.BANDS}""",
        alt="Four line charts of EBR's gain over ABR against the number of events, by MCC and by distance.",
        name="ebr-gain",
    )
    fit = ["events", "replicate"]
    terms = study.estimates.pivot(index=[*fit, "term"], columns="model", values=["estimate", "se"])
    gaps = (terms["estimate", "ebr_hs"] - terms["estimate", "abr_hs"]).abs() / terms["se", "ebr_hs"]
    seconds = study.fits.pivot(index=fit, columns="model", values="seconds")
    beside = gaps.dropna().groupby(fit).agg(["median", "max"])
    beside["time"] = seconds["ebr_hs"] / (seconds["mle"] + seconds["abr_hs"])
    typical = beside.groupby("events").median()
    shown = {
        "Histories": beside.groupby("events").size(),
        "Typical gap": typical["median"],
        "Largest gap": typical["max"],
        "EBR's time over ABR's": typical["time"].map("{:.0f}×".format),
    }
    page.table(
        pd.DataFrame(shown).rename(index="{:,}".format).rename_axis("Events"),
        """EBR beside ABR, both with the horseshoe. The gap between their posterior means is in EBR's posterior
        standard deviations. Gaps and times are medians over histories.""",
        name="ebr-beside-abr",
        digits=2,
    )

# %% tags=["remove-input"]
if run.on_defaults:
    by_size = {key: gain.groupby("events").mean() for key, gain in ebr_gain.items()}
    closer = by_size[DISTANCE, "median"]
    assert (closer[[100, 200]] > 0.1).all() and (closer.loc[400:].abs() < 0.05).all()
    assert (by_size[ZERO, "mean"] < 0).all() and (by_size[ZERO, "median"].loc[200:] < 0).all()
    assert by_size[ZERO, "median"][100] > 0 and (typical["time"] > 2).all()
    page.say(f"""
        **Yes, unless events are very few.** By MCC, averaged over both groups of terms, EBR comes out ahead only at
        100 events and only with the median. By the distance it has a real advantage in the shortest histories: its
        median gains {words.number(closer[100])} at 100 events and {words.number(closer[200])} at 200. From 400 on,
        little is left of that. In the shortest histories EBR also gives
        [better intervals and safer forecasts](08d_timing.py).
    """)

# %% [markdown]
# ## The conclusions, one by one
#
# A conclusion **holds** if no comparison is clearly against it and at least half are clearly for it. It **does not
# hold** if some are against it and none is for it. Anything between **holds in part**, even with a single exception,
# so read the sizes and counts as well. Selection is judged on both of the paper's measures together, with an
# undefined MCC left out. The wording is ours, and so are the bars for "well" and "slightly".

# %%
hits = study.scores("hit_out_full").query("group == 'top5' and events <= 400")
hits = hits.pivot(index=["group", "events", "replicate"], columns="model", values="score")


def average(values):
    return gain_in(compare(values))


def claim(says, found, *margins):
    """A margin is above 0 where the paper is right."""
    total = pd.DataFrame(map(compare, margins)).sum().astype(int)
    counts = f"Of {total['of']} comparisons, {total['ahead']} for and {total['behind']} against."
    return claims.Claim("", says, found, verdict_of(total), counts)


def selects_better(says, rule, rival):
    mcc, distance = (measures[name][rule] - measures[name][rival] for name in (LEFT_OUT, DISTANCE))
    found = f"It gains {average(mcc):+.3f} in MCC and {average(distance):+.3f} in distance"
    return claim(says, found, mcc, distance)


fewer = table("fdr")[MEAN] - table("fdr")["abr_hs", "interval"]
finds = table("tdr")[MEAN][["moderate", "strong"]]
checked = {
    "main": selects_better("The horseshoe's mean selects better than p-values", MEAN, P_VALUE),
    "prior": selects_better("The horseshoe selects better than ridge", MEAN, ("abr_ridge", "mean")),
    "mean": selects_better("The mean is the summary to select by (here against the median)", MEAN, MEDIAN),
    "caution": claim(
        "Intervals select more cautiously than thresholds",
        f"The horseshoe's false positive rate is {average(fewer):.3f} lower by its interval",
        fewer,
    ),
    "finds": claim(
        "The horseshoe finds moderate and strong effects well (over 90% of them)",
        f"Over all sizes its mean finds {finds.mean():.0%}",
        finds - 0.9,
    ),
}
if ebr_gain:
    exact = ebr_gain[LEFT_OUT, "mean"], ebr_gain[DISTANCE, "mean"]
    checked["ebr"] = claim(
        "EBR selects at most slightly better than ABR (by under 0.05)",
        f"Its mean gains {average(exact[0]):+.3f} in MCC and {average(exact[1]):+.3f} in distance",
        *(0.05 - gain for gain in exact),
    )
for model, rival, says in (
    ("abr_ridge", "mle", "ridge predicts better than the MLE"),
    ("ebr_hs", "mle", "EBR predicts better than the MLE"),
    ("abr_ridge", "abr_hs", "ridge predicts better than the ABR horseshoe"),
):
    if model in hits:
        lead = hits[model] - hits[rival]
        found = f"Up to 400 events it gains {average(lead):+.3f} in top-5% hit rate"
        checked[model, rival] = claim(f"In short histories {says}", found, lead)
for group, which in (("pooled", "pooled over all terms"), ("real", "on the real effects")):
    count = (less_biased[group].groupby("events").mean() > 0).sum()
    found = f"Its bias is smaller than the horseshoe's at {count} of {words.counted(len(sizes), 'size')}"
    checked[group] = claim(f"The MLE has the least bias, {which}", found, less_biased[[group]])
page.table(
    claims.table(checked.values()),
    "The paper's conclusions under the corrected protocol. A gain above 0 is an improvement, on either measure.",
    name="conclusions",
)

# %% tags=["remove-input"]
if run.on_defaults:
    prior = contest(MEAN, ("abr_ridge", "mean")).loc[[LEFT_OUT, DISTANCE]]
    assert prior["behind"].sum() == 1 and (prior["gain"] > 0.1).all()
    assert checked["abr_ridge", "mle"].holds and checked["ebr_hs", "mle"].holds
    assert checked["abr_ridge", "abr_hs"].verdict == claims.FAILS
    assert abs((hits["abr_ridge"] - hits["abr_hs"]).mean()) < 0.002
    page.say(f"""
        The choice of prior matters far more than the choice between the horseshoe and p-values. The horseshoe gains
        {words.number(prior.loc[LEFT_OUT, "gain"])} in MCC on ridge, and is behind in just one comparison. The one piece
        of advice that we would drop is to switch to ridge for prediction. With posterior means
        [the horseshoe predicts as well](08b_two_peaks.py), so one fit can serve both purposes.
    """)

# %% [markdown]
# ## Exercises
#
# **1.** The horseshoe's interval is the most cautious of its rules. How does it fare against the median? Do the two
# measures agree?

# %% tags=["solution"]
contest(("abr_hs", "interval"), MEDIAN).round(3)

# %% [markdown]
# **2.** Which rules have an undefined MCC most often, and at which sizes? Think first about which of them is likely to
# select nothing at all.

# %% tags=["solution"]
mcc = scores.query("metric == 'mcc' and model in ['mle', 'abr_hs']")
undefined = mcc.assign(share=mcc["score"].isna())
undefined.pivot_table("share", ["model", "criterion"], "events").round(2)

# %% [markdown]
# To run the page with another threshold, or to see the paper's own figures under the corrected protocol:
#
# ```bash
# remcompanion run 08_discussion -p threshold 0.05
# remcompanion run 04_selection -p protocol corrected
# ```
#
# The fits behind this chapter are stored. [One command](../docs/study.md#the-stored-results) makes them again.
