# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Which threshold, and which interval?
#
# The paper keeps a term if its estimate is at least 0.1 in size. Why 0.1? The authors raise the question themselves,
# and also wonder whether a looser interval than 95% might beat the threshold. We try eight settings of each rule
# under the corrected protocol.

# %% tags=["parameters"]
prior = "horseshoe"  # the ABR prior: "horseshoe", "ridge", "grouped", "lasso" or "spike-slab"
sizes = [100, 200, 400, 800, 1600, 3200, 6400]  # the numbers of events that the models are fitted to
replicates = "1-100"  # the simulated histories to use

# %%
import matplotlib.pyplot as plt
import seaborn as sns

from rembook import page, style, words

run = page.begin("08c_thresholds", globals())

# %%
if run.on_defaults:  # the sections below assert each part of this
    page.say("""
        **The paper's 0.1 is about right.** For the rule that it recommends, no other threshold that we tried does
        better overall, on either measure. The authors' hunch about intervals is right too: 95% is too strict.
    """)

# %% [markdown]
# ## Scoring every setting
#
# A new setting needs no new fit, because the study can select again from its stored estimates. Each rule reads only
# one of the three settings, so eight passes serve them all. We average over endogenous and exogenous terms, and count
# an [undefined MCC](08_discussion.py) as 0.

# %% tags=["show-input"]
import pandas as pd

import remcompanion as rc

model = "abr_" + prior.replace("horseshoe", "hs").replace("-", "_")
study = rc.run_study(
    "corrected",
    events=sizes,
    replicates=replicates,
    models=["mle", model],
)
thresholds = [0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5]
alphas = [0.001, 0.005, 0.01, 0.05, 0.1, 0.2, 0.3, 0.5]
levels = [0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999]

# %% tags=["show-input"]
passes = []
for cut, alpha, level in zip(thresholds, alphas, levels, strict=True):
    rows = study.scores("mcc", "distance", threshold=cut, alpha=alpha, level=level)
    setting = rows["criterion"].map({"p_value": alpha, "interval": level})
    passes.append(rows.assign(setting=setting.fillna(cut)))

keys = ["criterion", "setting", "events", "replicate"]
sweep = pd.concat(passes).fillna({"score": 0}).pivot_table("score", keys, "metric")
overall = sweep.groupby(["criterion", "setting"]).mean()
overall.loc[["mean", "median"]].unstack("criterion").round(2)

# %%
PAPERS = {"mean": 0.1, "median": 0.1, "mode": 0.1, "interval": 0.95, "p_value": 0.05}
RULES = {
    "mean": "Mean",
    "median": "Median",
    "mode": "Mode",
    "interval": "Interval",
    "p_value": "MLE's p-value",
}
AXES = {
    "interval": ("Level", "logit", (0.5, 0.95, 0.999)),
    "p_value": ("α", "log", (0.001, 0.05, 0.5)),
}


def sweep_figure(criteria):
    height = 0.9 + 2.1 * len(criteria)
    drawing, grid = plt.subplots(len(criteria), 2, figsize=(style.WIDTH, height), sharey="col")
    colours = dict(zip(sorted(sizes), sns.color_palette(style.SEQUENTIAL, len(sizes)), strict=True))
    for row, criterion in zip(grid, criteria, strict=True):
        label, scale, ticks = AXES.get(criterion, ("Threshold", "log", (0.01, 0.1, 0.5)))
        for panel, metric, name in zip(row, ("mcc", "distance"), ("MCC", "distance"), strict=True):
            cells = sweep.loc[criterion, metric].groupby(["events", "setting"]).agg(["mean", "sem"])
            for size, colour in colours.items():
                mean, margin = cells.loc[size, "mean"], 2 * cells.loc[size, "sem"]
                panel.plot(mean, color=colour, label=f"{size:,}")
                panel.fill_between(mean.index, mean - margin, mean + margin, color=colour, alpha=0.18, lw=0)
            panel.axvline(PAPERS[criterion], color=style.VERMILION, linestyle="--", linewidth=1)
            panel.set(title=f"{RULES[criterion]}: {name}", xscale=scale, xlabel=label)
            panel.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
            panel.minorticks_off()
    keys = grid[0, 0].get_legend_handles_labels()
    drawing.legend(*keys, loc="outside upper center", ncols=7, title="Events used for fitting")
    return drawing


page.figure(
    sweep_figure(["mean", "median", "mode"]),
    f"""Selection by a threshold, with the {prior} prior. A higher MCC is better, and so is a lower distance. The
    dashed line is the paper's setting, and bands reach two standard errors.""",
    alt="Line charts of MCC and distance against the threshold on the mean, the median and the mode, for each size.",
    name="sweep",
    phone_columns=2,
)

# %% tags=["remove-input"]
best_mcc = overall["mcc"].unstack("criterion").idxmax()
best_distance = overall["distance"].unstack("criterion").idxmin()
if run.on_defaults:
    assert best_mcc["mean"] == best_distance["mean"] == best_mcc["median"] == 0.1
    assert best_distance["median"] == best_mcc["mode"] == 0.05 and best_distance["mode"] < 0.1
    shortest = sweep.xs(100, level="events").groupby(["criterion", "setting"]).mean().loc["median"]
    assert shortest.loc[0.05, "mcc"] > shortest.loc[0.1, "mcc"]
    assert shortest.loc[0.05, "distance"] < shortest.loc[0.1, "distance"]
    page.say(f"""
        Over all sizes, 0.1 is the best of the eight for the mean on both measures, and for the median by MCC. If you
        move it, move it down. The median's distance is a little better at 0.05
        ({words.number(overall.loc[("median", 0.05), "distance"])} against
        {words.number(overall.loc[("median", 0.1), "distance"])}), and at 100 events so is its MCC. The mode, which
        is shrunk hardest, also prefers a lower threshold.
    """)

# %% [markdown]
# A threshold is a claim about which effects are too small to matter. The weakest true effects here are 0.15 and
# about 0.2, so any threshold above them must miss those effects however long the history is. No simulation can tell
# you what is too small to matter in your field.
#
# ## Intervals and p-values

# %%
page.figure(
    sweep_figure(["interval", "p_value"]),
    f"""Selection by the {prior} prior's interval, and by the MLE's p-value. The dashed line is again the paper's
    setting.""",
    alt="Line charts of MCC and distance against the interval's level and against alpha, for each size.",
    name="sweep-of-tests",
    phone_columns=2,
)

# %% tags=["remove-input"]
if run.on_defaults:
    interval, by_mean, by_median = (overall.loc[rule] for rule in ("interval", "mean", "median"))
    assert (interval.loc[:0.9, "mcc"] > interval.loc[0.95, "mcc"]).all()
    assert (interval.loc[:0.9, "distance"] < interval.loc[0.95, "distance"]).all()
    assert by_mean.loc[0.1, "mcc"] < interval.loc[0.8, "mcc"] < by_median.loc[0.1, "mcc"]
    assert interval["distance"].min() > max(by_mean.loc[0.1, "distance"], by_median.loc[0.1, "distance"])
    assert best_mcc["p_value"] == 0.01 and best_distance["p_value"] in (0.05, 0.1)
    page.say(f"""
        Every looser interval beats the 95% one on both measures. At 80% the MCC is
        {words.number(interval.loc[0.8, "mcc"])}, up from {words.number(interval.loc[0.95, "mcc"])}, which puts it
        between the thresholds on the mean and on the median. By the distance no interval catches up with either.

        For the MLE the measures disagree. The MCC is best with p < 0.01, which is why the
        [discussion](08_discussion.py) takes that as a rival. The distance prefers a test at 0.05 or 0.1.
    """)

# %% [markdown]
# ## What would tuning gain?
#
# Suppose that you could pick the best setting for each size. A setting that is picked for its score will flatter
# that score, so we let every other history choose, and the rest judge. On your own data you could not do even this,
# since it takes knowing the truth.

# %% tags=["show-input"]
histories = sweep.index.get_level_values("replicate")
chooses = histories.isin(histories.unique()[::2])


def tuned(goodness):
    """The chosen settings' scores in the half that did not choose them."""
    means = goodness[chooses].groupby(keys[:3]).mean()
    best = means.groupby(["criterion", "events"]).idxmax()
    judged = goodness[~chooses]
    return judged[judged.index.droplevel("replicate").isin(best)]


tuned_mcc, tuned_distance = tuned(sweep["mcc"]), -tuned(-sweep["distance"])

# %%
judged = sweep[~chooses]
usual = judged[judged.index.droplevel(["events", "replicate"]).isin(PAPERS.items())].droplevel("setting")
changes = {}
for metric, name, scores in (("mcc", "MCC", tuned_mcc), ("distance", "distance", tuned_distance)):
    if scores.empty:
        continue  # a single history leaves none to judge by
    chosen = scores.reset_index().pivot_table("setting", "events", "criterion", "first")
    change = (scores.droplevel("setting") - usual[metric]).groupby(["criterion", "replicate"]).mean()
    changes[metric] = {rule: words.mean(change[rule]) for rule in RULES}
    shown = chosen[list(RULES)].map("{:g}".format).rename(index="Chosen at {:,} events".format)
    shown.loc["Score with the paper's setting"] = usual[metric].groupby("criterion").mean().map(words.number)
    shown.loc["Change from choosing"] = {rule: f"{value:+.2f}" for rule, value in changes[metric].items()}
    page.table(
        shown.rename(columns=RULES).rename_axis(index=None, columns=None),
        f"Settings chosen for {name}, and how they change the {name} of the other half, over all sizes.",
        name=f"tuned-{metric}",
    )

# %% tags=["remove-input"]
if run.on_defaults:
    on_mcc, on_distance = changes["mcc"], changes["distance"]
    assert all(abs(change["mean"].value) < 0.015 for change in changes.values())
    assert abs(on_mcc["median"].value) < 0.015 and on_distance["median"].sign == -1
    assert max(on_mcc, key=on_mcc.get) == min(on_distance, key=on_distance.get) == "interval"
    page.say(f"""
        For the paper's rule there is next to nothing to gain: {on_mcc["mean"]:+.3f} in MCC, and
        {on_distance["mean"]:+.3f} in distance. The median's MCC hardly moves either, though lower thresholds take
        {words.number(-on_distance["median"].value)} off its distance. The interval has the most to gain.
    """)

# %% [markdown]
# ## Exercises
#
# **1.** Both measures hide a trade between two kinds of mistake. For the median, find the share of weak effects that
# is discovered, and the share of null exogenous terms that is selected, at thresholds of 0.05, 0.1 and 0.2.

# %% tags=["solution"]
rates = {}
for cut in (0.05, 0.1, 0.2):
    rows = study.scores("tdr", "fdr", threshold=cut)
    rows = rows.query("criterion == 'median' and group in ['weak', 'exogenous']")
    rates[cut] = rows.groupby(["metric", "group"])["score"].mean()
pd.DataFrame(rates).round(2)

# %% [markdown]
# **2.** Should a test get stricter as the data grow? Find the α with the highest MCC at each size.

# %% tags=["solution"]
by_alpha = sweep.loc["p_value"].pivot_table("mcc", "setting", "events")
by_alpha.idxmax().to_frame("best α")

# %% [markdown]
# To see whether ridge wants another threshold:
#
# ```bash
# remcompanion run 08c_thresholds -p prior ridge
# ```
