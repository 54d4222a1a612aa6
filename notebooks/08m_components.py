# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Do PCA, ICA or QR help with collinear terms?
#
# [Collinear terms](08e_collinearity.py) are hard to tell apart. The paper proposes to replace them with uncorrelated
# components, from principal component analysis (PCA), independent component analysis (ICA) or a QR decomposition. We
# shrink such components, turn the result back into effects of the terms, and see what is gained.

# %% tags=["parameters"]
twin_correlation = 0.9  # between each numeric attribute and its near copy
threshold = 0.1  # a posterior mean or median this far from zero selects its term
sizes = [200, 1600]  # the numbers of events that the models are fitted to
replicates = "1-50"  # the seeds of the simulated histories
results_folder = None  # a folder in which to run the whole experiment anew, and keep it
dask_scheduler = None  # the address of a Dask scheduler, for trials that are not stored

# %%
from rembook import experiments, page

run = page.begin("08m_components", globals())

# %%
if run.on_defaults:  # the sections below assert each part of this
    page.say("""
        **Mostly not.** The horseshoe on the terms themselves forecasts best, and no component beats it on the MCC. A
        few real terms are spread over many components, which leaves the prior nothing to single out. There is one
        exception: where near copies share an effect, scaled PCA is better by the distance in long histories.
    """)

# %% [markdown]
# ## The design
#
# The endogenous terms are correlated already. We also give age and tenure a near copy each, which makes 28 terms. In
# the **sparse** world, the [usual one](08h_other_worlds.py), the copies have no effect. In the **shared** world, each
# takes half of its original's effect. That should suit components better.
#
# Components are sums of the statistics: $Z = XA$. Their coefficients $\gamma$ give those of the terms,
# $\beta = A\gamma$. The MLE of $\beta$ is the same whatever $A$ is, so only the prior can make a difference.

# %% tags=["show-input"]
import numpy as np
import pandas as pd

import remcompanion as rc

actors = rc.datasets.office().actors
terms = ["inertia", "reciprocity", "indegreeSender", "outdegreeSender", "indegreeReceiver"]
terms += ["outdegreeReceiver", "otp", "itp", "psABBA", "psABBY", "psABXA", "psABAY"]
terms += ["rrankSend", "rrankReceive", "send_age", "receive_age", "difference_age"]
terms += ["send_tenure", "receive_tenure", "difference_tenure", "same_team", "same_floor"]
usual = {"baseline": -5, "psABBA": 2, "rrankReceive": 0.8, "indegreeReceiver": 0.2}
usual |= {"same_team": 1, "send_tenure": 0.3, "difference_age": -0.3}

terms += [f"{role}_{trait}2" for trait in ("age", "tenure") for role in ("send", "receive", "difference")]
halved = {"send_tenure": 0.15, "send_tenure2": 0.15, "difference_age": -0.15, "difference_age2": -0.15}
worlds = {"sparse": usual, "shared": usual | halved}


def bases(x):
    """Each way's matrix A. The ICA is by fourth-order blind identification, which needs no search."""
    x = x - x.mean(axis=0)
    sd = x.std(axis=0)
    qr = np.linalg.inv(np.linalg.qr(x, mode="r") / np.sqrt(len(x)))
    white = x @ qr
    return {
        "original": np.eye(len(sd)),
        "PCA": np.linalg.eigh(np.cov(x.T)).eigenvectors,
        "scaled PCA": np.linalg.eigh(np.corrcoef(x.T)).eigenvectors / sd[:, None],
        "ICA": qr @ np.linalg.eigh((white.T * (white**2).sum(axis=1)) @ white).eigenvectors,
        "QR": qr,
    }


# %% [markdown]
# ABR needs only the estimates and their covariance, so no component has to be fitted. We transform those two, give
# them to `rc.shrink`, and transform each draw back.


# %% tags=["show-input"]
def summarised(draws, **labels):
    rows = draws.quantile([0.025, 0.5, 0.975]).set_axis(["lower", "median", "upper"]).T
    return rows.assign(estimate=draws.mean(), se=draws.std(), **labels).reset_index(names="term")


def trial(world, n_events, seed):
    traits = actors[["age", "tenure"]].astype(float)
    noise = np.random.default_rng(seed).normal(size=traits.shape) * traits.std().to_numpy()
    copies = twin_correlation * traits + np.sqrt(1 - twin_correlation**2) * noise
    people = actors.join(copies.add_suffix("2"))
    events = rc.simulate(worlds[world], people, n_events + 400, seed=seed)
    test = rc.read_events(events, people, start=events["time"][n_events - 1] + 1e-9)
    fit = rc.fit(events[:n_events], people, terms, method="mle", ordinal=False, seed=seed)
    estimate, covariance = fit.normal_approximation()
    statistics = rc.statistics(events[:n_events], people, terms)
    statistics = statistics[statistics["step"] % max(n_events // 100, 1) == 0]  # 100 steps are plenty

    parts = [fit.compare(["mle"], test=test).assign(basis="original")]
    for basis, matrix in bases(statistics[terms].to_numpy()).items():
        back = np.eye(len(estimate))  # the baseline stays as it is
        back[1:, 1:] = matrix
        forth = np.linalg.inv(back)
        components = pd.Series(forth @ estimate, ["baseline", *range(len(terms))])
        spread = forth @ covariance.to_numpy() @ forth.T
        for model, prior in {"abr_hs": "horseshoe", "abr_ridge": "ridge"}.items():
            draws = rc.shrink(components, spread, prior, draws=2500, seed=seed).to_numpy() @ back.T
            draws = pd.DataFrame(draws, columns=estimate.index)
            parts.append(
                summarised(draws, model=model, basis=basis, log_score=fit.log_score(test, draws.mean()))
            )
    rows = pd.concat(parts)
    return rows.assign(truth=rows["term"].map(worlds[world]).fillna(0))


experiment = rc.run_experiment(
    trial, worlds, sizes, replicates, output=results_folder, scheduler=dask_scheduler, recheck=["sparse"]
)

# %% [markdown]
# ## What we find
#
# We score [the usual rules](08h_other_worlds.py#what-we-find) on the terms, and pair each with the horseshoe's
# median on the original terms.

# %% tags=["show-input"]
reference = {"basis": "original", "model": "abr_hs", "criterion": "median"}
summary = experiment.summary(threshold=threshold)
gaps = experiment.summary(against=reference, threshold=threshold)

# %%
scored = {}
for world in worlds:
    scored[world] = experiments.Summary(
        summary.query("world == @world"), gaps.query("world == @world"), "basis"
    )
    scored[world].show(
        f"Shrinking the terms or their components, in the **{world}** world.",
        f"components-{world}",
        reference="that of the horseshoe on the original terms,",
    )

# %% tags=["remove-input"]
if run.on_defaults:
    leads = {
        metric: pd.concat({world: each.leads(metric) for world, each in scored.items()}).drop(
            "original", level="basis"
        )
        for metric in ("mcc", "distance", "log_score")
    }
    assert (leads["log_score"] == -1).all() and (leads["mcc"] <= 0).all()
    assert (leads["mcc"]["sparse"] == -1).all() and (leads["distance"]["sparse"] == -1).all()
    winners = leads["distance"].index[leads["distance"] > 0]
    assert set(winners.droplevel("rule")) == {("shared", "scaled PCA", 1600)}
    sparse, shared = scored.values()
    let_in = [sparse.level("fdr", "median", basis, 200).value for basis in ("PCA", "scaled PCA", "ICA", "QR")]
    ridge = [sparse.level("mcc", "ridge", basis, 200).value for basis in ("original", "PCA", "scaled PCA")]
    assert abs(ridge[0] - ridge[1]) < 0.01 < ridge[2] - ridge[0]
    page.say(f"""
        **In the sparse world, components lose on all three measures.** Each component that is kept gives a little to
        many terms. After 200 events the horseshoe's median lets in
        {sparse.level("fdr", "median", "original", 200).value:.0%} of the null terms, and on components from
        {min(let_in):.0%} to {max(let_in):.0%}.

        **The shared world suits them better.** The horseshoe tends to give a shared effect to one twin and to drop the
        other, while a principal component keeps both. After 1,600 events, intervals on scaled PCA change the distance
        by {shared.gap("distance", "interval", "scaled PCA", 1600):+.3f}, and the MCC by
        {shared.gap("mcc", "interval", "scaled PCA", 1600):+.3f}.

        **Plain PCA does nothing for ridge,** and cannot: it only turns the axes, and ridge's prior looks the same from
        every side. Scaled PCA does help ridge, because it first puts all terms on one scale. In the sparse world that
        lifts its MCC after 200 events from {ridge[0]:.2f} to {ridge[2]:.2f}. The horseshoe's median on the terms has
        {sparse.level("mcc", "median", "original", 200).value:.2f}.
    """)

# %% tags=["remove-input"]
experiments.say_origin(experiment)

# %% [markdown]
# ## Exercises
#
# **1.** In the shared world, how often does the horseshoe's median keep both twins of `send_tenure`?

# %% tags=["solution"]
twins = experiment.selections(["send_tenure", "send_tenure2"], threshold=threshold)
twins = twins.query("world == 'shared' and model == 'abr_hs' and criterion == 'median'")
both = twins.groupby(["basis", "events", "replicate"])["selected"].all()
both.groupby(["basis", "events"]).mean().unstack().round(2)

# %% [markdown]
# **2.** Selection is not estimation. Which basis has the smallest root mean squared error under the horseshoe?

# %% tags=["solution"]
rows = experiment.estimates.query("model == 'abr_hs' and term != 'baseline'")
squares = rows.assign(square=(rows["estimate"] - rows["truth"]) ** 2)
np.sqrt(squares.pivot_table("square", "basis", ["world", "events"])).round(3)

# %% [markdown]
# For twins that are more alike:
#
# ```bash
# remcompanion run 08m_components -p twin_correlation 0.99 -p replicates 1-6
# ```
