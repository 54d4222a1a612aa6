# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Does shrinkage gain as the risk set grows?
#
# The paper's networks all have 50 actors. With more actors, the same number of events is spread over many more pairs,
# and most pairs never meet. One might expect a prior to help more there. We try three sizes of network.

# %% tags=["parameters"]
network_sizes = [20, 50, 150]  # the numbers of actors
threshold = 0.1  # a posterior mean or median this far from zero selects its term
sizes = [200, 1600]  # the numbers of events that the models are fitted to
replicates = "1-50"  # the seeds of the simulated histories
results_folder = None  # a folder in which to run the whole experiment anew, and keep it
dask_scheduler = None  # the address of a Dask scheduler, for trials that are not stored

# %%
from rembook import experiments, page, words

run = page.begin("08i_larger_networks", globals())

# %%
if run.on_defaults:  # the sections below assert each part of this
    page.say("""
        **In prediction yes, and in selection no.** With few events, maximum likelihood forecasts far worse in a large
        network, while the horseshoe holds up. Its lead in selecting terms does not grow. Every method finds
        fewer real effects there, because patterns such as an immediate reply become rare.
    """)

# %% [markdown]
# ## The design
#
# We keep the effects and the terms of the [usual world](08h_other_worlds.py), and draw the actors' attributes from
# those of the office. Only the number of actors changes.

# %% tags=["show-input"]
import remcompanion as rc

actors = rc.datasets.office().actors
terms = ["inertia", "reciprocity", "indegreeSender", "outdegreeSender", "indegreeReceiver"]
terms += ["outdegreeReceiver", "otp", "itp", "psABBA", "psABBY", "psABXA", "psABAY"]
terms += ["rrankSend", "rrankReceive", "send_age", "receive_age", "difference_age"]
terms += ["send_tenure", "receive_tenure", "difference_tenure", "same_team", "same_floor"]
usual = {"baseline": -5, "psABBA": 2, "rrankReceive": 0.8, "indegreeReceiver": 0.2}
usual |= {"same_team": 1, "send_tenure": 0.3, "difference_age": -0.3}


def trial(n_actors, n_events, seed):
    people = actors.sample(n_actors, replace=True, random_state=seed)
    people.index = [f"p{number}" for number in range(n_actors)]
    events = rc.simulate(usual, people, n_events + 400, seed=seed)
    test = rc.read_events(events, people, start=events["time"][n_events - 1] + 1e-9)
    fit = rc.fit(events[:n_events], people, terms, method="mle", ordinal=False, seed=seed)
    return fit.compare(test=test, truth=usual, draws=2500)


where = {"output": results_folder, "scheduler": dask_scheduler}
experiment = rc.run_experiment(trial, network_sizes, sizes, replicates, recheck=network_sizes[:1], **where)

# %% [markdown]
# ## What we find
#
# We score [the usual six rules](08h_other_worlds.py#what-we-find), and pair each with the horseshoe's median.

# %% tags=["show-input"]
summary = experiment.summary(threshold=threshold)
gaps = experiment.summary(against={"model": "abr_hs", "criterion": "median"}, threshold=threshold)
chosen = experiment.selections(threshold=threshold).query("model == 'abr_hs' and criterion == 'median'")
found = chosen.query("truth != 0").pivot_table("selected", "term", ["events", "world"])

# %%
scored = experiments.Summary(summary, gaps)
scored.show(
    "Six rules in networks of different sizes.", "networks", rows={n: f"{n} actors" for n in network_sizes}
)

# %% tags=["remove-input"]
if run.on_defaults:
    forecast = {n: scored.gap("log_score", "p", n, 200) for n in network_sizes}
    choice = {n: scored.gap("mcc", "p", n, 200) for n in network_sizes}
    mcc, distance = scored.leads("mcc"), scored.leads("distance")
    assert forecast[150].value < 5 * forecast[50].value < 5 * forecast[20].value < 0
    assert all(-0.01 < scored.gap("log_score", "p", n, 1600).value < 0 for n in network_sizes)
    assert (mcc["p"] == -1).all() and (scored.leads("log_score")["ridge"] == -1).all()
    assert (mcc["tuned"] <= 0).all() and (distance["tuned"] <= 0).all()
    for size in sizes:
        small, large = (scored.gap("mcc", "p", n, size) for n in (20, 150))
        assert abs(small.value - large.value) < 2 * max(small.error, large.error)
        for rule in ("p", "tuned", "interval", "mean", "median", "ridge"):
            assert scored.level("tdr", rule, 150, size).value < scored.level("tdr", rule, 20, size).value
    beaten = distance.index[distance > 0].tolist()
    assert sorted(beaten) == [("interval", 20, 1600), ("mean", 150, 1600)]
    assert mcc.index[mcc > 0].tolist() == [("interval", 20, 1600)]
    page.say(f"""
        **Prediction.** After 200 events the MLE's log score trails the horseshoe's by
        {words.number(-forecast[20].value, 3)} with 20 actors, and by {words.number(-forecast[150].value)} with 150.
        After 1,600 events the gap is below 0.01 at every size. Ridge is a little behind the horseshoe throughout.

        **Selection.** After 200 events the MCC of p < 0.05 differs from the median's by {choice[20]:+.3f} with 20
        actors, and by {choice[150]:+.3f} with 150. A tuned α is level with the median or behind it.

        **Where the median loses.** With 1,600 events, the horseshoe's interval is better among 20 actors. Among 150
        its mean is better by the distance, as it misses fewer effects. The table shows which are missed.
    """)

# %%
page.table(
    found.rename(columns="{:,} events".format, level=0)
    .rename(columns="{} actors".format, level=1)
    .rename_axis("Real term"),
    "The share of histories in which the horseshoe's median selects each real term.",
    name="networks-found",
    digits=2,
)

# %% tags=["remove-input"]
if run.on_defaults:
    assert set(found[200, 150].nsmallest(2).index) == set(found[1600, 150].nsmallest(2).index)
    assert set(found[200, 150].nsmallest(2).index) == {"psABBA", "rrankReceive"}
    page.say("""
        The effects that get lost concern a few pairs at a time: the immediate reply, `psABBA`, and the latest contacts,
        `rrankReceive`. With the same coefficient, one pair among thousands seldom has its turn. So count how often a
        pattern occurs in your data before you take its absence from a model as a finding.
    """)

# %% tags=["remove-input"]
experiments.say_origin(experiment)

# %% [markdown]
# ## Exercises
#
# **1.** In how many histories does a model forecast wildly, with a log score below −10?

# %% tags=["solution"]
scores = experiment.scores().query("criterion in ['p_value', 'mean']")
(scores["log_score"] < -10).groupby([scores["world"], scores["events"], scores["model"]]).sum().unstack()

# %% [markdown]
# **2.** Simulate 200 events among 20 actors and among 150, with `psABBA` at 2. How many are immediate replies?

# %% tags=["solution"]
for n_actors in (20, 150):
    history = rc.simulate({"psABBA": 2}, n_actors, 200, seed=1)
    before = history.shift()
    replies = (history["sender"] == before["receiver"]) & (history["receiver"] == before["sender"])
    print(n_actors, "actors:", replies.sum())

# %% [markdown]
# For networks of other sizes:
#
# ```bash
# remcompanion run 08i_larger_networks -p network_sizes 10,80 -p replicates 1-6
# ```
