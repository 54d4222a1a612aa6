# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Explore the study
#
# Would the methods rank differently under other cut-offs? Often they would. The paper selects a term when its
# estimate is at least 0.1 in size, when its 95% interval excludes zero, or when its p-value is below 0.05.
# Here you can move all three, and watch [the selection scores](04_selection.py) follow.
#
# A new cut-off needs no new fit, so we can score the stored estimates for every stop of every slider. Each
# criterion heeds only one of the three cut-offs, which lets one pass serve a value of each.

# %%
import matplotlib.pyplot as plt
import numpy as np

from rembook import measures, page, style, words
from rembook.page import Control, Varying

run = page.begin("04a_explorer", globals())

# %% tags=["show-input"]
import pandas as pd

import remcompanion as rc

stops = pd.DataFrame(
    {
        "threshold": [0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5],
        "level": [0.5, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999],
        "alpha": [0.5, 0.3, 0.2, 0.1, 0.05, 0.01, 0.001],
    }
)
protocols = ["paper", "corrected"]
studies = {p: rc.load_study(p).subset(designs="dependent") for p in protocols}

# %% [markdown]
# The tables give the true discovery rate of weak, moderate and strong exogenous effects apart. There are three
# of each, so their mean is the rate for all nine.

# %% tags=["show-input"]
metrics = ["tdr", "mcc", "fdr", "distance"]
cells = pd.concat(
    study.tables(*metrics, **cutoffs).assign(protocol=protocol, stop=stop)
    for protocol, study in studies.items()
    for stop, cutoffs in stops.iterrows()
)
cells = cells.query("model not in ['abr_lasso', 'abr_spike_slab']")  # they have a page of their own
cells["group"] = cells["group"].replace(["weak", "moderate", "strong"], "exogenous")
keys = ["model", "criterion", "protocol", "events", "group", "stop"]
grid = cells.pivot_table("value", keys, "metric")[metrics]

# %%
sizes, groups = sorted(set(cells["events"])), ["endogenous", "exogenous"]
methods = measures.in_order(grid.index.droplevel(keys[2:]).unique())
labels = [measures.method_label(method) for method in methods]
headings = [measures.MEASURES[metric].axis for metric in metrics]
slider_of = {"p_value": "alpha", "interval": "level"} | dict.fromkeys(["mean", "median", "mode"], "threshold")
symbols = {"p_value": "star", "interval": "square", "mean": "circle", "median": "diamond", "mode": "x"}


def slider(label, name, start, form):
    return Control(label, [form(value) for value in stops[name]], list(stops[name]).index(start))


controls = {
    "protocol": Control("Protocol", ["The paper's", "Corrected"], kind="menu"),
    "events": Control("Events", [f"{size:,}" for size in sizes], sizes.index(200), "menu"),
    "group": Control("Terms", [measures.GROUP_LABELS[group] for group in groups], kind="menu"),
    "threshold": slider("Threshold", "threshold", 0.1, "{:g}".format),
    "level": slider("Interval", "level", 0.95, lambda level: f"{100 * level:g}%"),
    "alpha": slider("p-value below", "alpha", 0.05, "{:g}".format),
}
states = pd.MultiIndex.from_product([protocols, sizes, groups, stops.index])


def following(method, columns):
    """These scores of a method, for every state of the menus and of the one slider that it heeds."""
    values = grid.loc[method, columns].reindex(states).map(lambda score: round(score, 2)).to_numpy()
    return Varying(
        ["protocol", "events", "group", slider_of[method[1]]], values.reshape(*states.levshape, len(columns))
    )


def score_columns(columns, lower_is_better):
    return {
        "type": "heatmap",
        "x": [metrics.index(metric) for metric in columns],
        "z": [following(method, columns) for method in methods],
        "zmin": 0,
        "zmax": 1,
        "colorscale": [[0, "#F7FBFF"], [1, style.SKY]],
        "showscale": False,
        "reversescale": lower_is_better,
        "xgap": 2,
        "ygap": 2,
        "hoverinfo": "skip",
        "texttemplate": "%{z:.2f}",
        "textfont": {"size": 12, "color": "black"},
    }


def marker(colour, symbol):
    return {
        "color": colour,
        "symbol": symbol,
        "size": 11,
        "opacity": 0.85,
        "line": {"color": "white", "width": 1},
    }


def dot(method, label):
    return {
        "type": "scatter",
        "mode": "markers",
        "name": label,
        "showlegend": False,
        "cliponaxis": False,
        "x": following(method, ["fdr"]),
        "y": following(method, ["tdr"]),
        "marker": marker(style.MODEL_COLOURS[method[0]], symbols[method[1]]),
        "hovertemplate": f"{label}<br>TDR %{{y:.2f}}, FDR %{{x:.2f}}<extra></extra>",
    }


def legend_entry(label, colour, symbol):
    return {"mode": "markers", "x": [None], "y": [None], "name": label, "marker": marker(colour, symbol)}


bare = {"showgrid": False, "ticks": "", "tickfont": {"size": 11}}
table_panel = {
    "data": [score_columns(metrics[:2], False), score_columns(metrics[2:], True)],
    "layout": {
        "height": 420,
        "margin": {"t": 30, "r": 5},
        "xaxis": bare | {"tickvals": range(4), "ticktext": headings, "side": "top", "tickangle": 0},
        "yaxis": bare | {"tickvals": range(len(labels)), "ticktext": labels, "autorange": "reversed"},
    },
}
plane_panel = {
    "data": [
        *map(dot, methods, labels),
        *(legend_entry(style.MODEL_LABELS[m], style.MODEL_COLOURS[m], "circle") for m in dict(methods)),
        *(legend_entry(style.CRITERION_LABELS[c], style.GREY, symbol) for c, symbol in symbols.items()),
    ],
    "layout": {
        "height": 420,
        "showlegend": True,
        "title": {"text": "Perfect selection is at the top left"},
        "legend": {"orientation": "h", "y": -0.25, "itemclick": False, "itemdoubleclick": False},
        "xaxis": {"title": {"text": "Null effects selected (FDR)"}, "range": [-0.03, 1.03]},
        "yaxis": {"title": {"text": "Real effects selected (TDR)"}, "range": [-0.03, 1.03]},
    },
}

opening = pd.DataFrame(
    grid.reindex(
        [(*method, "paper", 200, "endogenous", controls[slider_of[method[1]]].start) for method in methods]
    ).to_numpy(),
    labels,
    headings,
).dropna()
still, axes = plt.subplots(figsize=(5, 4))
axes.imshow(
    np.where([False, False, True, True], 1 - opening, opening), "Blues", aspect="auto", vmin=0, vmax=2
)
for (row, column), value in np.ndenumerate(opening):
    axes.text(column, row, words.number(value), ha="center", va="center", fontsize=9)
axes.set_xticks(range(4), headings)
axes.set_yticks(range(len(opening)), opening.index)
axes.set_title("Endogenous terms, 200 events,\nthe paper's protocol and cut-offs")
axes.grid(False)

page.interactive(
    still,
    """The selection scores of every model and criterion, as means over the simulated histories. Darker is
    better: a high true discovery rate (TDR) and Matthews' correlation (MCC), a low false discovery rate (FDR)
    and distance from perfect selection.""",
    alt="A shaded table with a row for each model and criterion, and a column for each of four selection scores.",
    name="explorer",
    controls=controls,
    panels=[table_panel, plane_panel],
    status=Varying(
        ["protocol"],
        [
            "Empty rows were not fitted: the paper has no grouped prior, and has EBR at 100 and 200 events only.",
            "From 800 events on, EBR was fitted to 10 histories and not 100, so its scores are rougher.",
        ],
    ),
)

# %% tags=["remove-input"]
ebr = studies["corrected"].fits.query("model == 'ebr_hs'").groupby("events").size()
assert (ebr.loc[800:] == 10).all() and (ebr.loc[:400] == 100).all()
assert set(studies["paper"].fits.query("model == 'ebr_hs'")["events"]) == {100, 200}


def along(model, criterion, protocol, events, group, setting):
    return grid.loc[model, criterion, protocol, events, group].set_axis(stops[setting])


ridge = along("abr_ridge", "mean", "paper", 200, "endogenous", "threshold")
test = {p: along("mle", "p_value", p, 400, "endogenous", "alpha") for p in protocols}
interval = {g: along("abr_hs", "interval", "corrected", 400, g, "level") for g in groups}
assert ridge["fdr"].is_monotonic_decreasing and ridge["tdr"].is_monotonic_decreasing
assert test["paper"].fdr[0.05] > 3 * test["corrected"].fdr[0.05]
assert interval["exogenous"].tdr[0.8] > interval["exogenous"].tdr[0.95] + 0.05
assert interval["exogenous"].fdr[0.8] < 0.05
page.say(f"""
    ## What to try

    - **Raise the threshold.** Moving any slider to the right makes its criteria stricter, so they select fewer
      null effects and fewer real ones. As the figure opens, going from 0.1 to 0.3 takes the FDR of the ridge's
      mean from {ridge.fdr[0.1]:.2f} to {ridge.fdr[0.3]:.2f}, and its TDR from {ridge.tdr[0.1]:.2f} to
      {ridge.tdr[0.3]:.2f}.
    - **Switch the protocol**, at 400 events. At p < 0.05 the MLE selects {test["paper"].fdr[0.05]:.0%} of the
      null endogenous terms under the paper's protocol, and {test["corrected"].fdr[0.05]:.0%} once
      [the departures](03a_departures.py) are corrected.
    - **Loosen the interval**, for exogenous terms at 400 events under the corrected protocol. The horseshoe's
      95% interval finds {interval["exogenous"].tdr[0.95]:.0%} of the real effects. Its 80% interval finds
      {interval["exogenous"].tdr[0.8]:.0%}, and still lets in only {interval["exogenous"].fdr[0.8]:.1%} of the
      null ones.
""")

# %% [markdown]
# Two cautions. A history in which a rule selects nothing, or everything, has no MCC. It is left out of the mean,
# as in the paper. That flatters the strictest rules, so read the distance too. And you can tune a cut-off here
# only because the truth is known. [The page on thresholds](08c_thresholds.py) looks further.
#
# ## Exercises
#
# **1.** Under the corrected protocol, at 400 events, which threshold gives the horseshoe's median its smallest
# distance? Is it the same for endogenous and exogenous terms? Find it with the slider, then in `grid`.

# %% tags=["solution"]
distance = grid.loc[("abr_hs", "median", "corrected", 400), "distance"]
distance = distance.unstack("group").set_axis(stops["threshold"])
distance.round(2)

# %% tags=["solution", "remove-input"]
assert (distance.idxmin() == 0.05).all()
loss = distance.loc[0.1] - distance.min()
page.say(f"""
    It is 0.05 for both. The paper's 0.1 is the next stop, and adds {loss["endogenous"]:.2f} to the distance for
    endogenous terms and {loss["exogenous"]:.2f} for exogenous ones.
""")

# %% [markdown]
# **2.** How much does leaving out an undefined MCC flatter a strict rule? Score the horseshoe's 99.9% interval
# at 100 events under the paper's protocol, and then count each undefined MCC as 0.

# %% tags=["solution"]
small = studies["paper"].subset(events=100, models="abr_hs")
mcc = small.scores("mcc", level=0.999).query("criterion == 'interval'")
both = mcc.assign(undefined=mcc["score"].isna(), as_zero=mcc["score"].fillna(0))
both = both.groupby("group")[["undefined", "score", "as_zero"]].mean()
both.round(2)

# %% tags=["solution", "remove-input"]
undefined, left_out, as_zero = both.loc["exogenous"]
assert undefined > 0.5
page.say(f"""
    A great deal. In {undefined:.0%} of the histories this rule selects no exogenous term. Its mean MCC on those
    terms is {left_out:.2f} without these histories, and {as_zero:.2f} with them.
""")

# %% [markdown]
# To get this page on its own, for use offline, run `remcompanion run 04a_explorer`. For cut-offs between the
# stops, rerun the selection chapter: `remcompanion run 04_selection -p threshold 0.12`.
