# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Conclusion: the workflow on your own data
#
# You have a list of who contacted whom, and when, and a long list of things that might explain it. Which of
# them matter? The paper ends with a recipe {cite:p}`Koop`:
#
# 1. Fit the full model, with every candidate term, by approximate Bayesian regularisation (ABR).
# 2. Use the horseshoe prior if you want to explain, and the ridge prior if you only want to predict.
# 3. Keep the terms whose posterior mean is at least 0.1 in size.
#
# This chapter follows that recipe on any event file, with a few checks added and one change: it selects by
# the posterior *median*. [The last section](#what-we-advise) says why. To use your own files, run
#
# ```bash
# remcompanion run 09_conclusion -p events_file calls.csv -p actors_file staff.csv --output mine
# ```

# %% tags=["parameters"]
events_file = None  # time, sender and receiver; None is the simulated example
actors_file = None  # one row for each actor, with attributes
terms = None  # such as ["inertia", "same_team"]; None is a set that is not collinear
method = "abr"  # "abr", "ebr" (exact, and slower) or "mle"
prior = "horseshoe"  # "horseshoe" or "ridge"
criterion = None  # None is "median", or "p_value" for the MLE; the paper's rule is "mean"
threshold = 0.1  # the smallest size that the mean, median and mode select
level = 0.95  # of the intervals
alpha = 0.05  # for the MLE's p-values
holdout = 0.2  # the share of the last events that tests prediction
ordinal = False  # True uses only the order of the events
conventions = "corrected"  # "remstats" gives the R packages' numbers
draws = 5000  # for each of four chains
seed = 1  # fixes the draws
time_column = None  # as --time: only if the column has no usual name
sender_column = None  # as --sender
receiver_column = None  # as --receiver
actor_name = None  # the column of names in the actor file
events_object = None  # as --object: the R object or sheet, where the file holds several
actors_object = None  # the same for the actor file
origin = None  # when observation began
time_unit = None  # for dates: "seconds" to "years"; None is days
date_order = None  # "day-first" or "month-first", for dates such as 01/02/2024
decimal = None  # "." or ",", for numbers such as 1,250
drop_self_loops = False  # True leaves out events sent to oneself

# %%
import numpy as np

import remcompanion as rc
from remcompanion.fitting import walkthrough
from remcompanion.report import page

run = page.begin("09_conclusion", globals())

is_example = events_file is None
truth = walkthrough.true_effects() if is_example and actors_file is None else None
data = rc.read_events(
    *walkthrough.files(events_file, actors_file),
    time=time_column,
    sender=sender_column,
    receiver=receiver_column,
    actor_name=actor_name,
    object=events_object,
    actors_object=actors_object,
    origin=origin,
    time_unit=time_unit,
    date_order=date_order,
    decimal=decimal,
    drop_self_loops=drop_self_loops,
    ordinal=ordinal,
)
choices = {"method": method, "prior": prior, "conventions": conventions, "draws": draws, "seed": seed}
choices |= {"criterion": criterion, "threshold": threshold, "level": level, "alpha": alpha}


def named(names):
    return page.listing(map(page.code, names))


# %% [markdown]
# ## Step 1: look at the events

# %%
n_actors = len(data.actors)
source = (
    "The example is a simulated record of messages in an office. It" if is_example else page.code(data.source)
)
page.say(f"""
    {source} has {len(data.events):,} events among {n_actors:,} actors, so {n_actors * (n_actors - 1):,}
    ordered pairs, or *dyads*, could have the next event. The actors' attributes:
    {named(data.actors.columns)}. Time origin: {page.text(data.origin)}. Time unit: {data.time_unit}.
    {" ".join(map(page.text, data.notes))}
""")
page.figure(
    walkthrough.overview(data),
    "When the events happened, and between whom. Actors are in order of activity, and at most 30 are shown.",
    alt="A rising line of the number of events over time, and a grid of event counts by sender and receiver.",
    name="own-overview",
)

# %% [markdown]
# The model has one baseline rate for the whole period. Long flat stretches in the line, such as nights or
# holidays, go against that. If you see them, set `ordinal = True`, which uses only the order of the events. A
# dark row or column in the grid is an actor who sends or receives much more than the others.
#
# ## Step 2: fit the full model

# %% tags=["show-input"]
model = rc.fit(data, terms=terms, **choices)
table = model.summary()

# %%
used, effects = model.settings, table.drop("baseline", errors="ignore")
label = "MLE" if method == "mle" else f"{method.upper()} {prior}"
selected = effects.index[effects["selected"]]
forest = model.plot()
if truth is not None:
    walkthrough.mark_truth(forest, list(effects.index), truth)
page.figure(
    forest,
    f"The {len(effects)} candidate terms under {label}. Filled markers are selected."
    + (" Black ticks are the true values of the simulation." if truth is not None else ""),
    alt=f"A forest plot of each term's estimate and interval. {len(selected)} are selected.",
    name="own-forest",
)

# %%
page.say(f"""
    The {used["criterion"].replace("_", "-")} criterion selects {len(selected)} of the {len(effects)} terms:
    {named(selected)}. The [manual](../docs/terms.md) says what each one measures.
    {" ".join(map(page.text, model.notes))}
""")
if truth is not None:
    missed, spurious = truth.index.difference(selected), selected.difference(truth.index)
    page.say(f"""
        Because the data are simulated, we know the answer. Of the {len(truth)} real effects, the fit misses
        {named(missed)}. Of the terms with no effect, it selects {named(spurious)}.
    """)
if len(selected):
    largest = effects.loc[selected, "estimate"].abs().idxmax()
    page.say(f"""
        Read a coefficient as in a Poisson regression. That of {page.code(largest)} is
        {effects.loc[largest, "estimate"]:.2f}, so one unit more of it multiplies a dyad's rate by
        {np.exp(effects.loc[largest, "estimate"]):.3g}, other things being equal. For a count or a numeric
        attribute, a unit is one standard deviation across dyads, unless the term is written with `:raw`. The
        shifts (`ps…`) and the `same_` terms are 0 or 1.
    """)

# %% [markdown]
# ## Step 3: check that the fit can be trusted
#
# Two things can go wrong. Terms can be so alike that the data cannot tell them apart, and a sampler's chains
# can fail to agree. A term's *variance inflation factor* measures the first, as in any regression. A factor
# above about 10 is commonly taken as a warning.

# %%
inflation = model.vif()
if len(inflation) > 1:
    page.figure(
        model.plot_collinearity(),
        "Correlations between the statistics, with similar ones side by side, and each one's variance "
        "inflation factor. Dyads and times are weighted by their fitted rate.",
        alt="A clustered correlation map of the model's statistics, with a bar for each inflation factor.",
        name="own-collinearity",
    )
    first, second, correlation = walkthrough.strongest_correlation(model.correlations())
    page.say(f"""
        The closest pair is {named([first, second])}, with a correlation of {correlation:.2f}. The largest
        factor is {inflation.max():.3g}, for {page.code(inflation.idxmax())}. Terms above 10:
        {named(inflation.index[inflation > 10])}. Within a block of correlated terms, be careful about saying
        which one is at work.
    """)
else:
    page.say("With fewer than two statistics that vary, there are no correlations to show.")
if method != "mle":
    page.say(f"""
        The {used["chains"]} chains start far apart. If they end up describing the same posterior, R-hat should be
        1.01 or less. The largest here is {table["r_hat"].max():.3f}, and the smallest effective sample size is
        {table["ess_bulk"].min():,.0f}, where 400 is enough.
        {"Read the warnings in step 2 before you go on." if model.warnings else "The fit gave no warning."}
    """)

# %% [markdown]
# ## Step 4: does the choice of rule matter?
#
# A term that every rule selects is a safer finding than one that depends on the rule. The *mean* column is
# the paper's rule.

# %%
fits, scores = walkthrough.rivals(model, holdout)
chosen = walkthrough.selections(fits, "ABR horseshoe" if method == "mle" else label)
by_all, by_any = chosen.all(axis="columns"), chosen.any(axis="columns")
if by_any.any():
    page.table(
        chosen[by_any],
        f"The terms that any rule selects: p < {alpha:g}, a {100 * level:g}% interval that excludes 0, or a "
        f"size of at least {threshold:g}. Rows where the rules differ are marked.",
        name="own-rules",
        marked=chosen[by_any].apply(lambda _: ~by_all[by_any]),
    )
if (disputed := by_any & ~by_all).any():
    page.say(
        f"The rules differ on {disputed.sum()} of the {len(chosen)} terms: {named(chosen.index[disputed])}."
    )
else:
    page.say("Here the rule does not matter: all five make the same choice.")

# %% [markdown]
# ## Step 5: does it predict?
#
# Fit again without the last events, and rank all dyads just before each of those. A *hit* in the top 5% means
# that the dyad that really came next was among the 5% with the highest rates, so guessing scores 0.05. The
# *log score* is the log-likelihood per event, and higher is better. A *sparse* model sets the unselected
# terms to 0.

# %%
n_held, hits = int(scores["events"].iloc[0]), scores["top5"]
noise = np.sqrt(hits.mean() * (1 - hits.mean()) / n_held)
page.table(
    scores.drop(columns="events").set_axis(["top 20%", "top 10%", "top 5%", "log score"], axis="columns"),
    f"Hit rates and log scores on the last {n_held:,} events, which these fits have not seen.",
    name="own-prediction",
)
page.say(f"""
    The top-5% hit rates run from {hits.min():.2f} to {hits.max():.2f}. With {n_held:,} events, each has a
    standard error of about {noise:.2f}, so the gaps between the models are
    {"small beside that uncertainty" if np.ptp(hits) < 2 * noise else "large enough to take seriously"}.
""")

# %% [markdown]
# ## What we advise
#
# We ran the paper's study again without its departures from usual practice. [The discussion](08_discussion.py)
# has the results, and sets each of the paper's conclusions beside them. They lead us to this:
#
# 1. **Start from terms that are not collinear.** Leave out one shift, and the total degrees. Most of the MLE's
#    [false discoveries](08a_false_positives.py) in the paper come from how its model was set up.
# 2. **Fit the full model by ABR with the horseshoe**, as the paper advises. It takes seconds. Check with EBR when
#    events are few, or when a term has no finite maximum likelihood estimate. If you expect your effects to come in
#    families, try the [grouped prior](08f_grouped.py) too.
# 3. **Select by the posterior median.** A null term's posterior has a spike at zero and often one long tail, which
#    pulls the mean past the threshold but leaves the median behind. The paper's rule is `--criterion mean`.
# 4. **Treat 0.1 as a choice.** It is the smallest effect that you care about: on a standardised term, about 10% of
#    the rate for each standard deviation. Report the terms that [depend on it](08c_thresholds.py).
# 5. **Predict with posterior means.** With those, the horseshoe [keeps up with ridge](08b_two_peaks.py), so one fit
#    can serve both to explain and to predict.
#
# These are the defaults of `remcompanion fit`.
#
# ```{important}
# All of this advice rests on one data-generating model, the paper's: 50 actors, and a few real effects among many
# null ones. Where most terms matter a little, or effects change over time, another method may do better.
# ```
#
# ## Try it
#
# - Set `threshold = 0.05`, and then `0.2`. In step 4, where do the mean and the median part ways?
# - Set `terms = ["inertia", "reciprocity", "indegreeSender", "outdegreeSender", "totaldegreeSender"]`. The
#   last is the sum of the two before it. See what that does to step 3.
# - Set `method = "ebr"` and `draws = 1000` to check the approximation against the exact posterior.
# - Get the table and the plot without the chapter, from the [command line](../docs/your-data.md) or from
#   [Python](../docs/api.md):
#
# ```bash
# remcompanion fit calls.csv --actors staff.csv --holdout 0.2 --collinearity --output results
# ```
#
# `python -m remcompanion.fitting.example FOLDER` simulates the example again, and writes its events, its
# actors and its true effects there.
