# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Do distance and betweenness behave alike?
#
# The paper uses only the statistics of the R package remstats. Those look at a pair and its neighbours. The authors
# wonder whether shrinkage would treat statistics of the whole network differently, and name two: geodesic distance and
# betweenness. We write both ourselves, as you would any statistic that this package lacks.

# %% tags=["parameters"]
recent_events = 50  # the network is made of this many of the latest events
effect_per_sd = 0.3  # the effect of the statistic that is real
threshold = 0.1  # a posterior mean or median this far from zero selects its term
sizes = [200, 1600]  # the numbers of events that the models are fitted to
replicates = "1-50"  # the seeds of the simulated histories
results_folder = None  # a folder in which to run the whole experiment anew, and keep it
dask_scheduler = None  # the address of a Dask scheduler, for trials that are not stored

# %%
from rembook import experiments, page, style

run = page.begin("08n_other_statistics", globals())

# %%
if run.on_defaults:  # the sections below assert each part of this
    page.say("""
        **Yes.** Every rule finds the real one nearly always, and the horseshoe shrinks the null one away. The rules
        rank much as they do on the built-in terms. So nothing here calls for other advice, though we tried only one
        size of effect.
    """)

# %% [markdown]
# ## Two statistics of our own
#
# Draw an arrow for each of the latest events. The *geodesic distance* from one actor to another is the fewest arrows
# that lead there. It may be infinite, so we use its inverse, and call that **nearness**. A receiver's **betweenness**
# counts the shortest paths between others that pass through it. A function's values are used as they are, so we
# standardise both.

# %% tags=["show-input"]
import numpy as np

import remcompanion as rc

actors = rc.datasets.office().actors
terms = ["inertia", "reciprocity", "indegreeSender", "outdegreeSender", "indegreeReceiver"]
terms += ["outdegreeReceiver", "otp", "itp", "psABBA", "psABBY", "psABXA", "psABAY"]
terms += ["rrankSend", "rrankReceive", "send_age", "receive_age", "difference_age"]
terms += ["send_tenure", "receive_tenure", "difference_tenure", "same_team", "same_floor"]
usual = {"baseline": -5, "psABBA": 2, "rrankReceive": 0.8, "indegreeReceiver": 0.2}
usual |= {"same_team": 1, "send_tenure": 0.3, "difference_age": -0.3}
pairs = ~np.eye(len(actors), dtype=bool)
place = {name: number for number, name in enumerate(actors.index)}


def shortest_paths(past):
    """Their length and their number, from each actor to each other."""
    arrows, recent = np.zeros(pairs.shape), past[-recent_events:]
    arrows[tuple([place[name] for name in recent[end].tolist()] for end in ("sender", "receiver"))] = 1
    length, number, newest = np.where(pairs, np.inf, 0), np.eye(len(actors)), np.eye(len(actors))
    for step in range(1, len(actors)):
        newest = (newest @ arrows) * np.isinf(length)
        if not newest.any():
            break
        length[newest > 0], number = step, number + newest
    return length, number


def standardised(values):
    return (values - values[pairs].mean()) / (values[pairs].std(ddof=1) or 1)


def nearness(past):
    return standardised(1 / shortest_paths(past)[0].clip(1))


def betweenness(past):
    length, number = shortest_paths(past)
    share = number[:, :, None] * number / number.clip(1)[:, None]  # [from, through, to]
    is_on_the_way = (length[:, :, None] + length == length[:, None]) & pairs[:, :, None] & pairs
    return standardised(np.broadcast_to((share * is_on_the_way).sum(axis=(0, 2)), pairs.shape))


# %% [markdown]
# ## The design
#
# Each world is the [usual one](08h_other_worlds.py) with one of the two added. Each fit has both, beside the usual 22
# terms. So each is real in one world and null in the other.

# %% tags=["show-input"]
own = {"nearness": nearness, "betweenness": betweenness}


def trial(world, n_events, seed):
    events = rc.simulate(usual | {own[world]: effect_per_sd}, actors, n_events + 400, seed=seed)
    test = rc.read_events(events, actors, start=events["time"][n_events - 1] + 1e-9)
    fit = rc.fit(events[:n_events], actors, [*terms, *own.values()], method="mle", ordinal=False, seed=seed)
    return fit.compare(test=test, truth=usual | {own[world]: effect_per_sd}, draws=2500)


experiment = rc.run_experiment(
    trial, own, sizes, replicates, output=results_folder, scheduler=dask_scheduler, recheck=["nearness"]
)

# %% [markdown]
# ## What we find
#
# First, [the usual six rules](08h_other_worlds.py#what-we-find) on all 24 terms. Then, how often each selects our two.

# %% tags=["show-input"]
summary = experiment.summary(threshold=threshold)
gaps = experiment.summary(against={"model": "abr_hs", "criterion": "median"}, threshold=threshold)
ours = experiment.selections(list(own), threshold=threshold).query(
    "model != 'abr_ridge' or criterion == 'mean'"
)
ours["role"] = np.where(ours["truth"] != 0, "real", "null")
shares = ours.pivot_table("selected", ["role", "term", "events"], ["model", "criterion"])

# %%
scored = experiments.Summary(summary, gaps)
scored.show(
    "Six rules on all terms, when one of the two statistics is real.",
    "network-statistics",
    rows={name: f"{name} is real" for name in own},
)
page.table(
    shares.rename(columns=style.MODEL_LABELS | style.CRITERION_LABELS).rename_axis(
        ["Role", "Term", "Events"]
    ),
    "The share of histories in which each rule selects each of the two.",
    name="network-statistics-selected",
    digits=2,
)

# %% tags=["remove-input"]
if run.on_defaults:
    mcc = scored.leads("mcc")
    assert shares.loc["real"].min(axis=None) >= 0.9 and shares.loc["null", "abr_hs"].max(axis=None) < 0.05
    assert (mcc.drop("median").xs(200, level="events") == -1).all()
    assert sorted(mcc.index[mcc > 0]) == [(rule, "betweenness", 1600) for rule in ("interval", "tuned")]
    assert (scored.leads("distance") <= 0).all() and (scored.leads("log_score")[["p", "ridge"]] == -1).all()
    real = ours.query("role == 'real' and model == 'abr_hs' and criterion == 'median'")
    average = real.groupby(["term", "events"])["estimate"].mean()
    page.say(f"""
        When a statistic is real, each rule in the table selects it in at least
        {shares.loc["real"].min(axis=None):.0%} of the histories. The horseshoe hardly shrinks it: its estimates
        average from {average.min():.2f} to {average.max():.2f}, where the truth is {effect_per_sd:g}. When it is
        null, the horseshoe's rules select it in at most {shares.loc["null", "abr_hs"].max(axis=None):.0%}, and ridge
        in up to {shares.loc["null", "abr_ridge"].max(axis=None):.0%}.

        Over all terms the horseshoe forecasts best, and its median has the best MCC after 200 events. After 1,600, when
        betweenness is real, its interval gains {scored.gap("mcc", "interval", "betweenness", 1600):.3f} on the median,
        and a tuned α {scored.gap("mcc", "tuned", "betweenness", 1600):.3f}.
    """)

# %% tags=["remove-input"]
experiments.say_origin(experiment)

# %% [markdown]
# ## Exercises
#
# **1.** Check a statistic of your own before you trust it. Does `betweenness` agree with the library networkx?

# %% tags=["solution"]
import networkx as nx

past = rc.datasets.office().events[:300]
graph = nx.DiGraph(list(zip(past["sender"], past["receiver"], strict=True))[-recent_events:])
graph.add_nodes_from(actors.index)
theirs = nx.betweenness_centrality(graph)
expected = standardised(np.broadcast_to([theirs[name] for name in actors.index], pairs.shape))
np.testing.assert_allclose(betweenness(past), expected, atol=1e-9)
print("They agree.")

# %% [markdown]
# **2.** Which built-in terms are closest to the two? Take the correlations from a fit to a simulated history.

# %% tags=["solution"]
history = rc.simulate(usual, actors, 300, seed=1)
correlations = rc.fit(
    history, actors, [*terms, nearness, betweenness], method="mle", ordinal=False
).correlations()
for name in own:
    print(name, correlations[name].drop(name).nlargest(3).round(2).to_dict())

# %% [markdown]
# For a network with a longer memory, and a weaker effect:
#
# ```bash
# remcompanion run 08n_other_statistics -p recent_events 100 -p effect_per_sd 0.15 -p replicates 1-6
# ```
