# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # What if effects change?
#
# A team is reorganised, or a spacecraft's tank explodes, and people start to talk differently. The paper suggests
# shrinkage for such change points. We ask how best to learn the effects that hold after a change, and whether the time
# of the change can be found.

# %% tags=["parameters"]
change_share = 0.5  # about this share of the events comes before the change
threshold = 0.1  # a posterior mean or median this far from zero selects its term
sizes = [200, 1600]  # the numbers of events that the models are fitted to
replicates = "1-50"  # the seeds of the simulated histories
results_folder = None  # a folder in which to run the whole experiment anew, and keep it
dask_scheduler = None  # the address of a Dask scheduler, for trials that are not stored

# %%
import matplotlib.pyplot as plt

from rembook import experiments, page, style

run = page.begin("08l_change_points", globals())

# %%
if run.on_defaults:  # the sections below assert each part of this
    page.say("""
        **Shrink the differences.** That guards against a change, and costs little when there is none. A pooled fit,
        or one that carries the first period over as a prior, keeps an effect that has ended. A profile finds the time
        of this change in 1,600 events, but not in 200.
    """)

# %% [markdown]
# ## The design
#
# In one world, three effects of the [usual world](08h_other_worlds.py) change at a time T. Teams cease to matter,
# replies get likelier, and older people begin to receive more. In the other, nothing changes. The fits have ten terms,
# and we score which of them have an effect *after* T. The held-out events come after T too.

# %% tags=["show-input"]
import numpy as np
import pandas as pd

import remcompanion as rc

actors = rc.datasets.office().actors
usual = {"baseline": -5, "psABBA": 2, "rrankReceive": 0.8, "indegreeReceiver": 0.2}
usual |= {"same_team": 1, "send_tenure": 0.3, "difference_age": -0.3}

terms = [*list(usual)[1:], "inertia", "outdegreeSender", "receive_age", "same_floor"]
changes = {"change": {"same_team": -1, "psABBA": 1, "receive_age": 0.4}, "no change": {}}
priors = {"abr_hs": "horseshoe", "abr_ridge": "ridge"}


def summarised(draws, **labels):
    rows = draws.quantile([0.025, 0.5, 0.975]).set_axis(["lower", "median", "upper"]).T
    return rows.assign(estimate=draws.mean(), se=draws.std(), **labels).reset_index(names="term")


# %% [markdown]
# A **pooled** fit ignores the change, and a **separate** fit uses only the events after it. Two approaches lie between.
#
# With **differences**, each term also gets a product with `after(T)`. The prior pulls those towards 0, and so the two
# periods towards each other. The later effect is the sum of the two, which we take draw by draw from `rc.shrink`.
#
# With **carried over**, the first period's posterior is the second's prior. We sum up both as normal curves, and their
# product is normal again.


# %% tags=["show-input"]
def differences(events, at, seed):
    """For each prior: draws of the later effects, and of the changes."""
    fit = rc.fit(
        events, actors, f"after({at}) * ({' + '.join(terms)})", method="mle", ordinal=False, seed=seed
    )
    for model, prior in priors.items():
        draws = rc.shrink(*fit.normal_approximation(), prior, draws=2500, seed=seed)
        change = draws.filter(like="after(").set_axis(["baseline", *terms], axis=1)
        yield model, draws[change.columns] + change, change


def carried_over(first, second, seed):
    estimate, covariance = second.normal_approximation()
    for model, prior in priors.items():
        earlier = rc.shrink(*first.normal_approximation(), prior, draws=2500, seed=seed)
        old, new = np.linalg.inv(earlier.cov()), np.linalg.inv(covariance)
        spread = np.linalg.inv(old + new)
        centre = spread @ (old @ earlier.mean() + new @ estimate)
        draws = np.random.default_rng(seed).multivariate_normal(centre, spread, 10_000, method="cholesky")
        yield model, pd.DataFrame(draws, columns=estimate.index)


# %% [markdown]
# Those three are told T. The last, **searched**, has to find it. It cuts the history at seven places, and takes the
# cut at which two separate fits beat the pooled one by most on the BIC. Then it fits differences there. If no cut
# beats the pooled fit, it keeps that.


# %% tags=["show-input"]
def halves(events, at, seed):
    return [
        rc.fit(events, actors, terms, method="mle", ordinal=False, seed=seed, **part)
        for part in ({"end": at}, {"start": at})
    ]


def profile(events, pooled, seed):
    times = events["time"].rolling(2).mean()  # a cut lies between two events
    cuts = {share: round(times[int(share * len(events))], 6) for share in np.arange(2, 9) / 10}
    gains = []
    for at in cuts.values():
        both = sum(half.maximum_likelihood["log_likelihood"] for half in halves(events, at, seed))
        bic = -2 * both + np.log(len(events)) * (2 * (len(terms) + 1) + 1)  # T counts as a parameter
        gains.append(pooled.maximum_likelihood["bic"] - bic)
    return pd.DataFrame({"term": map(str, cuts), "at": cuts.values(), "estimate": gains})


# %% tags=["show-input"]
def trial(world, n_events, seed):
    at = round(rc.simulate(usual, actors, int(change_share * n_events), seed=seed)["time"].max(), 6)
    shifts = {f"{term}:after({at})": size for term, size in changes[world].items()}
    events = rc.simulate(usual | shifts, actors, n_events + 400, seed=seed)
    test = rc.read_events(events, actors, start=events["time"][n_events - 1] + 1e-9)
    events = events[:n_events]
    pooled, (first, second) = (
        rc.fit(events, actors, terms, method="mle", ordinal=False, seed=seed),
        halves(events, at, seed),
    )

    def later(model, draws):
        return summarised(draws, model=model, log_score=pooled.log_score(test, draws.mean()))

    known, cuts = list(differences(events, at, seed)), profile(events, pooled, seed)
    best = cuts.loc[cuts["estimate"].idxmax()]
    fits = {
        "pooled": pooled.compare(test=test, draws=2500),
        "separate": second.compare(test=test, draws=2500),
        "differences": pd.concat(later(model, draws) for model, draws, _ in known),
        "carried over": pd.concat(later(*each) for each in carried_over(first, second, seed)),
        "searched": pooled.compare(list(priors), test=test, draws=2500),
        "changes": pd.concat(summarised(change, model=model) for model, _, change in known),
    }
    if best["estimate"] > 0:
        fits["searched"] = pd.concat(later(*each[:2]) for each in differences(events, best["at"], seed))
    rows = pd.concat(fits, names=["approach"]).reset_index("approach")
    change = rows["term"].map(changes[world]).fillna(0)
    rows["truth"] = change + rows["term"].map(usual).fillna(0) * (rows["approach"] != "changes")
    share = (events["time"] < at).mean()
    return pd.concat(
        [rows, cuts.drop(columns="at").assign(approach="profile", model="mle", true_share=share)]
    )


experiment = rc.run_experiment(
    trial, changes, sizes, replicates, output=results_folder, scheduler=dask_scheduler, recheck=["change"]
)

# %% [markdown]
# ## What we find
#
# We score [the usual rules](08h_other_worlds.py#what-we-find), and pair each with the horseshoe's median on
# differences. The MLE has no prior, so it can only be pooled or separate.

# %% tags=["show-input"]
reference = {"approach": "differences", "model": "abr_hs", "criterion": "median"}
summary = experiment.summary(threshold=threshold)
gaps = experiment.summary(against=reference, threshold=threshold)
ended = experiment.selections(["same_team"], threshold=threshold)
ended = ended.query("world == 'change' and model == 'abr_hs' and criterion == 'interval'")
still_there = ended.pivot_table("selected", "approach", "events")  # its interval excludes 0

# %%
approaches = ["pooled", "separate", "differences", "carried over", "searched"]
scored = {}
for world in changes:
    scored[world] = experiments.Summary(
        summary.query("world == @world"), gaps.query("world == @world"), "approach"
    )
    scored[world].show(
        f"Five approaches to the later effects, in the world with **{'a ' * (world == 'change')}{world}**.",
        f"periods-{world}",
        reference="that of the horseshoe on differences,",
        rows={name: name for name in approaches},
    )

# %% tags=["remove-input"]
if run.on_defaults:
    change, none = scored.values()
    for metric in ("mcc", "log_score"):
        assert (change.leads(metric)["median"][["pooled", "carried over"]] == -1).all()
        assert (none.leads(metric)["median", "separate"] == -1).all()
    assert (change.leads("log_score")["median", "separate"] == -1).all()
    assert (change.leads("mcc")["median", "separate"] == 0).all()
    assert change.leads("distance")["median", "separate"].tolist() == [1, 0]
    assert (
        change.leads("mcc")["p", "separate", 1600]
        == change.leads("mcc")["interval", "differences", 1600]
        == 1
    )
    assert none.leads("mcc")["median", "pooled"].tolist() == [1, 0]
    assert none.gap("mcc", "p", "pooled", 200).value > none.gap("mcc", "median", "pooled", 200).value
    assert still_there.loc[["pooled", "carried over"], 1600].min() > 0.9
    page.say(f"""
        **A pooled fit is confidently wrong.** After the change, `same_team` has no effect. Yet with 1,600 events its
        interval excludes 0 in {still_there.loc["pooled", 1600]:.0%} of the pooled fits, and in
        {still_there.loc["carried over", 1600]:.0%} of those that carry the first period over. A prior from the past
        assumes that nothing has changed, so it is pooling by another name. With differences the share is
        {still_there.loc["differences", 1600]:.0%}.

        **Differences cost little.** If nothing changes, the pooled fit's median gains
        {none.gap("mcc", "median", "pooled", 200):.3f} in MCC on them after 200 events, and nothing clear after 1,600.
        A separate fit wastes the early events, and forecasts worse in both worlds. After a change it selects as well
        by the MCC, and at 200 events better by the distance.

        **The median is not always the best rule here.** After a change and 1,600 events, the interval on differences
        gains {change.gap("mcc", "interval", "differences", 1600):.3f} on it, and p < 0.05 on a separate fit
        {change.gap("mcc", "p", "separate", 1600):.3f}. With no change and 200 events, a pooled p < 0.05 is best: these
        ten terms are mostly real, which leaves a prior little to do.
    """)

# %% [markdown]
# ## Can the time be found?

# %% tags=["show-input"]
profiles = experiment.estimates.query("approach == 'profile'").astype({"term": float})
peaks = profiles.loc[profiles.groupby(["world", "events", "replicate"])["estimate"].idxmax()]
peaks = peaks.assign(cut=peaks["estimate"] > 0, nearest=(peaks["term"] - peaks["true_share"]).abs() <= 0.051)
search = peaks.groupby(["world", "events"])[["cut", "nearest"]].mean()

# %%
figure, axes = plt.subplots(1, len(sizes), figsize=(style.WIDTH, 3.2), squeeze=False)
for ax, (size, rows) in zip(axes.flat, profiles.groupby("events"), strict=True):
    for (world, part), colour in zip(rows.groupby("world"), (style.VERMILION, style.BLUE), strict=True):
        each = part.pivot(index="term", columns="replicate", values="estimate")
        ax.plot(each, color=colour, alpha=0.15, linewidth=0.8)
        ax.plot(each.mean(axis=1), "o-", color=colour, label=world)
    ax.axhline(0, color=style.INK, linewidth=1)
    ax.axvline(change_share, color=style.GREY, linestyle=":")
    ax.set(title=f"{size:,} events", xlabel="Share of events before the cut", ylabel="Gain in BIC")
figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=2)
page.figure(
    figure,
    "Each history's profile over T, and their mean. Above 0, two periods beat one. The dotted line is the true T.",
    alt="Line charts of the gain in BIC against the place of the cut, with and without a change.",
    name="periods-profile",
)

# %% tags=["remove-input"]
if run.on_defaults:
    assert search.loc[("change", 1600)].eq(1).all() and search["cut"].drop(("change", 1600)).eq(0).all()
    page.say(f"""
        With 1,600 events the search cuts every history that has a change, at the right place, and none that has not.
        With 200 it never cuts: the BIC charges for all the terms twice, and only three of them change. The profile
        still peaks at the right place in {search.loc[("change", 200), "nearest"]:.0%} of those histories. So in a
        short history, take T from what you know of the case. The true T is on our grid, which flatters the search.
    """)

# %% tags=["remove-input"]
experiments.say_origin(experiment)

# %% [markdown]
# ## Exercises
#
# **1.** The approach `changes` holds the differences themselves. How often does the horseshoe's median select each?

# %% tags=["solution"]
rows = experiment.selections(threshold=threshold)
rows = rows.query("approach == 'changes' and model == 'abr_hs' and criterion == 'median'")
rows.pivot_table("selected", "term", ["world", "events"]).round(2)

# %% [markdown]
# **2.** Simulate a history in which teams cease to matter at time 200, and fit it pooled. Does a
# [check of the fit](../docs/checks.md#does-the-model-fit) notice?

# %% tags=["solution"]
history = rc.simulate(usual | {"same_team:after(200)": -1}, actors, 2000, seed=1)
rc.fit(history, actors, terms, method="mle", ordinal=False).goodness_of_fit().query("not passed").round(2)

# %% [markdown]
# For a change that comes late:
#
# ```bash
# remcompanion run 08l_change_points -p change_share 0.75 -p replicates 1-6
# ```
