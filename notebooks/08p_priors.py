# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Would the lasso or a spike-and-slab do better?
#
# The paper tries two priors, ridge and the horseshoe. Two others are at least as well known. We put them through the
# same simulation, and ask whether either should replace the horseshoe.

# %% tags=["parameters"]
threshold = 0.1  # a posterior median this far from zero selects its term
sizes = [100, 200, 400, 800, 1600, 3200, 6400]  # the numbers of events that the models are fitted to
replicates = "1-100"  # the simulated histories to use

# %%
from rembook import curves, page, style, words

run = page.begin("08p_priors", globals())

# %%
if run.on_defaults:  # the sections below assert each part of this
    page.say("""
        **The spike-and-slab does a little better than the horseshoe, and the lasso does not.** Over all sizes the
        spike-and-slab leads on both of the paper's measures, and usually forecasts better. The lasso selects too many
        null terms, though it finds more real ones.
    """)

# %% [markdown]
# ## Two more priors
#
# The *Bayesian lasso* gives each coefficient a Laplace prior. That has a sharper peak than ridge's normal curve, and
# heavier tails, but it is far short of the horseshoe in both. Its scale $\lambda$ has the same prior as ridge's:
#
# $$p(\beta_j \mid \lambda) = \frac{1}{2\lambda} e^{-|\beta_j| / \lambda}.$$
#
# The *spike-and-slab* says outright that a coefficient is either exactly zero, the spike, or comes from a wide normal
# curve, the slab. The share $\pi$ of real effects and the slab's variance $c^2$ are learned from the data:
#
# $$\beta_j \sim (1 - \pi)\, \delta_0 + \pi\, N(0, c^2), \qquad \pi \sim \text{Uniform}(0, 1), \qquad
# c^2 \sim \text{InverseGamma}(2, 2).$$
#
# It answers a question that the others cannot: how probable is it that this term has an effect at all? That is its
# *inclusion probability*. Here they are for the office example, whose real effects we know.

# %% tags=["show-input"]
import pandas as pd

import remcompanion as rc

offered = ["inertia", "reciprocity", "indegreeSender", "outdegreeSender", "indegreeReceiver"]
offered += ["outdegreeReceiver", "otp", "itp", "psABBA", "psABBY", "psABXA", "psABAY"]
offered += ["rrankSend", "rrankReceive", "send_age", "receive_age", "difference_age"]
offered += ["send_tenure", "receive_tenure", "difference_tenure", "same_team", "same_floor"]
how = {"method": "abr", "prior": "spike-slab", "ordinal": False, "draws": 2500}
office = rc.fit(rc.datasets.office(), terms=offered, **how).summary().drop("baseline")
office["real"] = office.index.isin(list(rc.datasets.OFFICE_EFFECTS))
office.nlargest(10, "inclusion")[["median", "inclusion", "real"]].round(2)

# %% [markdown]
# ## Which selects best?
#
# The corrected study has ABR fits with both priors. Each selects by its median, and an
# [undefined MCC](08_discussion.py) counts as 0.

# %% tags=["show-input"]
models = ["abr_hs", "abr_lasso", "abr_spike_slab"]
study = rc.run_study("corrected", events=sizes, replicates=replicates, models=models)
scores = study.scores("mcc", "distance", threshold=threshold)
scores = scores.query("criterion == 'median'").fillna({"score": 0})

wide = scores.pivot_table("score", ["metric", "group", "events", "replicate"], "model")
wide.loc["distance"] = -wide.loc[["distance"]]  # so that higher is better on both
gain = wide.sub(wide["abr_hs"], axis=0).drop(columns="abr_hs")

# %%
for metric, name, better in (("mcc", "MCC", "higher"), ("distance", "Distance", "lower")):
    page.figure(
        curves.panels(
            curves.split_by_group(curves.averaged(scores[scores["metric"] == metric])),
            f"{name} ({better} is better)",
        ),
        f"{name} of three priors under the corrected protocol. {curves.BANDS}",
        alt=f"{name} against the number of events in two line charts, for three priors.",
        name=f"priors-{metric}",
    )

# %% [markdown]
# Prediction and intervals matter too. We add the [log score](08d_timing.py) on later events, and the share of real
# effects that the 95% intervals cover.

# %% tags=["show-input"]
fit = ["events", "replicate"]
full = study.predictions.query("criterion == 'none' and point == 'estimate'")
log_score = full.pivot_table("log_score", fit, "model")
wins = log_score.gt(log_score["abr_hs"], axis=0).drop(columns="abr_hs")

real = study.intervals().query("truth != 0 and term != 'baseline'")
real = real.assign(holds=real["truth"].between(real["lower"], real["upper"]))
coverage = real.pivot_table("holds", fit, "model")

# %%
compared = {
    "Gain in MCC": gain.loc["mcc"],
    "Gain in distance": gain.loc["distance"],
    "Share of better log scores": wins,
    "Gain in coverage": coverage.sub(coverage["abr_hs"], axis=0).drop(columns="abr_hs"),
}
overall = {
    name: {model: words.mean(rows[model].groupby("replicate").mean()) for model in rows}
    for name, rows in compared.items()
}
page.table(
    pd.DataFrame(overall).T.map("{:.3f}".format).rename(columns=style.MODEL_LABELS).rename_axis("Measure"),
    "Each prior against the horseshoe on the same histories, over all sizes. A gain above 0 is an improvement.",
    name="priors-compared",
)

# %% tags=["remove-input"]
if run.on_defaults:
    lasso, spike = (pd.DataFrame(overall).loc[model] for model in models[1:])
    signs = gain.groupby(["metric", "group", "events"]).agg(lambda values: words.mean(values).sign)
    behind = signs.index[signs["abr_spike_slab"] < 0]
    assert [each["Gain in MCC"].sign for each in (lasso, spike)] == [-1, 1]
    assert [each["Gain in distance"].sign for each in (lasso, spike)] == [0, 1]
    assert list(behind) == [("distance", "exogenous", size) for size in (400, 800, 1600)]
    assert (signs["abr_lasso"]["distance"].loc[:, [100, 200]] == 1).all()
    won = wins.groupby("events").mean()
    assert (won["abr_spike_slab"] > 0.6).all() and (won["abr_lasso"] < 0.4).all()
    rates = study.scores("tdr", "fdr").query("criterion == 'median'").pivot_table("score", "metric", "model")
    assert (rates["abr_lasso"] > rates["abr_hs"]).all()
    page.say(f"""
        **The spike-and-slab beats the horseshoe here.** It gains {spike["Gain in MCC"]:.3f} in MCC and
        {spike["Gain in distance"]:.3f} in distance, and has the better log score in
        {wins["abr_spike_slab"].mean():.0%} of the fits. It is not ahead everywhere: by the distance it is behind on
        exogenous terms from 400 to 1,600 events.

        **The lasso shrinks too gently to select by this threshold.** It lets in {rates.loc["fdr", "abr_lasso"]:.0%} of
        the null terms, where the horseshoe lets in {rates.loc["fdr", "abr_hs"]:.0%}. That costs it
        {words.number(-lasso["Gain in MCC"].value)} in MCC. By the distance, which minds a missed effect more, it is
        level overall, and ahead at 100 and 200 events.

        The spike-and-slab's lead is small, and this simulation suits it: most true effects here are exactly zero, as
        that prior assumes. For the prior that `rc.fit` takes if you name none, see [its own chapter](17_default.py).
    """)

# %% [markdown]
# ## Can an inclusion probability be taken at its word?
#
# Of the terms that get a probability near 0.8, about 80% should be real. We sort all terms of all fits into five bins.

# %% tags=["show-input"]
terms = study.estimates.query("model == 'abr_spike_slab' and term != 'baseline'")
names = ["up to 0.1", "to 0.3", "to 0.7", "to 0.9", "above 0.9"]
bins = pd.cut(terms["inclusion"], [-1, 0.1, 0.3, 0.7, 0.9, 1], labels=names)
terms = terms.assign(real=terms["truth"] != 0, bin=bins)
honesty = terms.groupby("bin", observed=True).agg(
    terms=("real", "size"), claimed=("inclusion", "mean"), real=("real", "mean")
)
honesty.round(2)

# %% tags=["remove-input"]
if run.on_defaults:
    excess = honesty["claimed"] - honesty["real"]
    assert excess.iloc[:3].between(0, 0.1).all() and (excess.iloc[3:].abs() < 0.05).all()
    page.say(f"""
        Roughly, yes. Of the terms above 0.9, {honesty["real"].iloc[-1]:.0%} are real. Low and middling probabilities
        are somewhat too high: where the fits claim {honesty["claimed"].iloc[2]:.0%}, the truth is
        {honesty["real"].iloc[2]:.0%}.
    """)

# %% [markdown]
# ## Exercises
#
# **1.** The usual rule for a spike-and-slab keeps the terms whose inclusion probability is above a half. How often does
# that agree with the median's threshold?

# %% tags=["solution"]
agrees = (terms["inclusion"] > 0.5) == (terms["median"].abs() >= threshold)
agrees.groupby(terms["events"]).mean().round(3).to_frame("share")

# %% [markdown]
# **2.** Does the lasso do better with a higher threshold? Find its mean MCC at 0.1, 0.2 and 0.3.

# %% tags=["solution"]
lasso = study.subset(models="abr_lasso")
for cut in [0.1, 0.2, 0.3]:
    rows = lasso.scores("mcc", threshold=cut).query("criterion == 'median'")
    print(cut, round(rows["score"].fillna(0).mean(), 3))

# %% [markdown]
# To use either prior on your own data:
#
# ```bash
# remcompanion fit calls.csv --prior spike-slab --output results
# ```
