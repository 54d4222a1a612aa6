# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Refining Relational Event Models
#
# A relational event model explains who interacts with whom, and when, and it offers dozens of possible
# predictors. [Koop, van Erp and Shafiee Kamalabad](book/references.md) ask: **does Bayesian shrinkage, which pulls
# doubtful effects towards zero, pick the right predictors and forecast better than the usual maximum likelihood?**

# %% tags=["remove-cell"]
import pandas as pd

import remcompanion as rc
from rembook import curves, page
from rembook.scorecard import counts

page.begin("index", globals())
study = rc.load_study("corrected").subset(models=["mle", "abr_hs"])
scores = study.scores("mcc", "hit_out_full").fillna({"score": 0})
strict = study.subset(models="mle").scores("mcc", alpha=0.01).fillna({"score": 0})
rules = {
    "p-value below 0.05": scores.query("criterion == 'p_value'"),
    "p-value below 0.01": strict,
    "shrinkage, by the mean": scores.query("criterion == 'mean'"),
    "shrinkage, by the median": scores.query("criterion == 'median'"),
}
choosing = pd.concat(rows.assign(label=label) for label, rows in rules.items())
choosing = choosing.groupby(["label", "model", "criterion", "events", "replicate"], as_index=False)[
    "score"
].mean()
predicting = scores.query("group == 'top5'")

usual, stricter, by_mean, by_median = choosing.groupby("label")["score"].mean()[list(rules)]
hits = predicting.pivot_table("score", "events", "model")
printed = counts.headline().distinct

# %%
assert hits.loc[100, "abr_hs"] > hits.loc[100, "mle"] + 0.03
assert (hits["abr_hs"] - hits["mle"]).loc[800:].abs().max() < 0.005
assert 0 < by_mean - usual < 0.05 and abs(by_mean - stricter) < 0.01 and by_median > by_mean + 0.03
assert printed.share > 0.95
page.say(f"""
    1. **The authors say yes, and their study reproduces:** {printed.share:.1%} of the distinct numbers in its tables
       agree with ours.
    2. **Shrinkage forecasts better when events are few,** also once the
       [quirks of their run](notebooks/03a_departures.py) are removed: after 100 events it sees
       {hits.loc[100, "abr_hs"]:.0%} of the next ones coming, against {hits.loc[100, "mle"]:.0%}.
    3. **From about 800 events on,** the two forecast equally well.
    4. **In picking predictors its lead is small:** where 1 is perfect, the paper's rule scores {by_mean:.2f}, the
       usual p-value {usual:.2f} and a stricter p-value {stricter:.2f}.
    5. **On your own data, use the fast shrinkage that the authors advise,** and judge each predictor by its median
       in place of its mean, which lifts that score to {by_median:.2f} but misses more weak effects.
""")

# %% tags=["remove-input"]
page.figure(
    curves.panels(
        {
            "Picking predictors (MCC)": curves.averaged(choosing),
            "Forecasting (hit rate)": curves.averaged(
                predicting.assign(
                    label=predicting["model"].map({"mle": "maximum likelihood", "abr_hs": "shrinkage"})
                )
            ),
        },
        "Score, where 1 is perfect",
        same_scale=False,
        looks={"p-value below 0.01": {"color": "#888888", "linestyle": ":", "linewidth": 1.5}},
    ),
    f"""Shrinkage with the horseshoe prior (orange) against maximum likelihood (black and grey), on 100 simulated
    histories. (A) How well the chosen predictors match the real ones. The paper's rule goes by the posterior mean.
    The median does better on this score, though [not on every score](notebooks/08_discussion.py). An undefined score
    counts as 0. (B) The share of new events whose pair was among the 5% thought most likely. {curves.BANDS}""",
    alt="""Two line charts against the number of events. In picking predictors all four rules improve with more
    events, and the median is on top in long histories. In forecasting, shrinkage is ahead up to 400 events.""",
    name="at-a-glance",
)

# %% [markdown]
# ## Three ways in
#
# ::::{grid} 1 1 3 3
# :gutter: 2
#
# :::{grid-item-card} The findings
# [What the paper concludes, and what holds](notebooks/08_discussion.py). Then move the threshold yourself in
# [the explorer](notebooks/04a_explorer.py).
# :::
#
# :::{grid-item-card} The method
# [Watch a history unfold](notebooks/01_introduction.py), then
# [work a model through by hand](notebooks/02_methodology.py). You need only know regression.
# :::
#
# :::{grid-item-card} Your own data
# [One study, from a file of events](notebooks/09_conclusion.py) to a paper's table, in Python or from
# [the command line](docs/your-data.md).
# :::
# ::::

# %% tags=["remove-input"]
page.say(f"""
    Every chapter shows its analysis as code that you can copy, [rerun](docs/rerun.md) with other parameters, or
    launch on [Binder]({page.binder_link("notebooks/02_methodology.py")}). With the paper in hand, go to
    [the list of its figures and tables](notebooks/13_items.py), or to [the scorecard](notebooks/12_scorecard.py).

    This companion is independent of the authors, who have not reviewed it. It was possible because they made their
    code and data public. The numbers above are for the paper's simulated network. In [other
    worlds](notebooks/08h_other_worlds.py), other methods can win: see [which method,
    when](notebooks/09_conclusion.py#which-method-when).
""")
