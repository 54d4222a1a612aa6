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
# This chapter keeps the idea, a full model under a shrinkage prior, and runs it on any event file. The details are
# [the defaults of `rc.fit`](../docs/defaults.md), and [our advice](#what-we-advise) says why they differ from the
# paper's. To use your own files, run
#
# ```bash
# remcompanion run 09_conclusion -p events_file calls.csv -p actors_file staff.csv --output mine
# ```
#
# Or paste the code that this page shows into a script, and edit its first block. Most of these parameters can stay as
# they are.

# %% tags=["parameters", "show-input"]
events_file = None  # time, sender and receiver; None is the simulated example
actors_file = None  # one row for each actor, with attributes
terms = None  # such as "inertia + psABBA * same_team"; None is counts as logs, with random effects
model = "tie"  # or one half of the actor-oriented model: "sender" or "receiver"
half_life = None  # the memory of the counts, such as 25 or "2h"; None never forgets
window = None  # the same as a window, such as 60 or "15,120"
method = None  # "abr", "ebr" (exact, and slower) or "mle"; None is ABR if it passes its check, and else EBR
prior = None  # such as "horseshoe", "ridge", "lasso" or "grouped"; None is "scaled-spike-slab"
criterion = None  # None is "probability", or "p_value" for the MLE; the paper's rule is "mean"
threshold = None  # the smallest size that the mean, median and mode select; by itself, it takes the median
level = 0.95  # of the intervals
alpha = 0.05  # for the MLE's p-values
holdout = 0.2  # the share of the last events that tests prediction
ordinal = None  # True uses only the order, and False the waits, however odd; None lets the waits decide
controls = None  # sampled non-events for each event, such as 100; None is all of them up to 2,000 actors
conventions = "corrected"  # "remstats" gives the R packages' numbers
goodness = True  # False skips the goodness of fit, which is slow for a large network
draws = None  # for each of four chains; None is the sampler's own, with which EBR runs until it has settled
seed = 1  # fixes the draws
undirected = None  # True if a pair has no order, and False if it surely has one
row_order = None  # True if tied events happened in the order of their rows, and False if at once
risk_set = None  # "all" pairs, the "active" ones, "two-mode" for senders × receivers, or "once"
enter_column = None  # of the actor file: from when each actor is at risk; or "first" for its first event
leave_column = None  # and until when; or "last"
dyads_file = None  # sender, receiver and attributes of the pair
weight_column = None  # what a past event counts for
type_column = None  # the events' types
explain_type = False  # True models the type too
history_column = None  # separate histories, such as meetings
start = None  # earlier events only feed the statistics
end = None  # the wait up to this time counts
where = None  # keeps some rows, such as "kind == 'call'"
time_column = None  # as --time: only if the column has no usual name
sender_column = None  # as --sender
receiver_column = None  # as --receiver
actor_name = None  # the column of names in the actor file
events_object = None  # as --object: the R object or sheet, where the file holds several
actors_object = None  # the same for the actor file
dyads_object = None  # and for the dyad file
origin = None  # when observation began
time_unit = None  # for dates: "seconds" to "years"; None is days
date_order = None  # "day-first" or "month-first", for dates such as 01/02/2024
decimal = None  # "." or ",", for numbers such as 1,250
clock_times = None  # as --clock: "hh:mm" or "mm:ss", for times such as 12:30
split_at = None  # as --split: what stands between several actors in one cell, such as ";"
drop_self_loops = False  # True leaves out events sent to oneself

# %%
import matplotlib.pyplot as plt
from matplotlib.colors import PowerNorm

from rembook import page, style, words

run = page.begin("09_conclusion", globals())
is_example, knows_truth = events_file is None, events_file is None and actors_file is None
other_model = undirected or half_life or window or where or weight_column or history_column
other_model = other_model or model != "tie" or risk_set not in (None, "all")
candidate = "actor" if model == "sender" else "receiver" if model == "receiver" else "dyad"


def named(names):
    return page.listing(map(page.code, names))


# %% [markdown]
# ## Step 1: look at the events
#
# All that a model needs is a table of times, senders and receivers. A second table may describe the actors. Most
# files need none of the options below: `rc.read_events("calls.csv", "staff.csv")` is enough. The manual says
# [which of them your kind of data needs](../docs/your-data.md#what-kind-of-data-do-you-have).

# %% tags=["show-input", "remove-stdout"]
import numpy as np
import pandas as pd

import remcompanion as rc

example_events, example_actors = rc.datasets.OFFICE_FILES
data = rc.read_events(
    events_file or example_events,
    actors_file if events_file or actors_file else example_actors,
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
    clock=clock_times,
    split=split_at,
    drop_self_loops=drop_self_loops,
    ordinal=ordinal,
    row_order=row_order,
    undirected=undirected,
    risk_set=risk_set,
    enter=enter_column,
    leave=leave_column,
    dyads=dyads_file,
    dyads_object=dyads_object,
    weight=weight_column,
    type=type_column,
    explain_type=explain_type,
    history=history_column,
    start=start,
    end=end,
    where=where,
)
who_to_whom = data.events.value_counts(["sender", "receiver"])
print(data)

# %%
n_actors, events = len(data.actors), data.events
n_from, n_to = events[["sender", "receiver"]].nunique()
n_dyads, n_active = n_actors * (n_actors - 1) // (2 if undirected else 1), len(who_to_whom)
pairs = "pairs" if undirected else "ordered pairs"
kinds, has_histories = str(risk_set), "history" in events
at_most = "at most " * bool(enter_column or leave_column or has_histories or "once" in kinds)
at_risk = f"among {n_actors:,} actors, so {at_most}{n_dyads:,} {pairs}"
if "active" in kinds:
    at_risk = f"among {n_actors:,} actors. Counting only those that occur, {at_most}{n_active:,} {pairs}"
elif "two-mode" in kinds:
    at_risk = f"from {n_from:,} senders to {n_to:,} receivers, so {at_most}{n_from * n_to:,} pairs"
opening = "The example is a simulated record of messages in an office. It"
page.say(f"""
    {opening if is_example else page.code(data.source)} has {len(events):,} events {at_risk}, or
    *dyads*, could have the next event{", of any type" * explain_type}. The actors' attributes:
    {named(data.actors.columns)}. Time origin: {page.text(data.origin)}. Time unit: {data.time_unit}.
    {" ".join(map(page.text, data.notes))}
""")

figure, (line, grid) = plt.subplots(1, 2, figsize=(style.WIDTH, 4.4), width_ratios=[2, 3])
for _, times in events.groupby("history" if has_histories else np.zeros(len(events)))["time"]:
    line.step([0, *times], range(len(times) + 1), where="post", color=style.BLUE)
line.set(xlabel=f"Time since the origin ({data.time_unit})", ylabel="Events so far")
busiest = pd.concat([events["sender"], events["receiver"]]).value_counts().index[:24]
rows, columns = (
    events[side].value_counts().index[:24] if "two-mode" in kinds else busiest
    for side in ("sender", "receiver")
)
counts = who_to_whom.reindex(pd.MultiIndex.from_product([rows, columns]), fill_value=0)
counts = pd.DataFrame(counts.to_numpy().reshape(len(rows), -1), rows, columns)
counts = counts + counts.T if undirected else counts
image = grid.imshow(counts.where(counts > 0), style.SEQUENTIAL, PowerNorm(0.5, vmin=0), aspect="auto")
grid.set_xticks(
    range(len(columns)), [style.literal(name[:20]) for name in columns], rotation=90, fontsize=8.5
)
grid.set_yticks(range(len(rows)), [style.literal(name[:20]) for name in rows], fontsize=8.5)
grid.set(xlabel="Actor" if undirected else "Receiver", ylabel="Actor" if undirected else "Sender")
grid.grid(False)
figure.colorbar(image, ax=grid, label="Events")
page.figure(
    figure,
    "When the events happened, and between whom. Actors are in order of activity, and at most 24 are shown."
    + " Each history has its own line." * has_histories,
    alt="A rising line of the number of events over time, and a grid of event counts by sender and receiver.",
    name="own-overview",
)

# %% [markdown]
# The model has one baseline rate for the whole period. Long flat stretches in the line, such as nights or
# holidays, go against that. The fit tests for them, and then uses only the order of the events. A
# dark row or column in the grid is an actor who sends or receives much more than the others. Random effects allow
# for that.
#
# Where the data contradict the way they were read, `rc.read_events`
# [stops and asks](../docs/your-data.md#when-we-stop-and-ask). It names a flag, such as `--history`. Set the parameter
# that matches it, here `history_column`.
#
# ## Step 2: fit the full model
#
# One call fits every candidate term and selects among them. With its defaults, it is just `rc.fit(data)`.

# %% tags=["show-input"]
fitted = rc.fit(
    data,
    terms=terms,
    model=model,
    half_life=half_life,
    window=window,
    method=method,
    prior=prior,
    criterion=criterion,
    threshold=threshold,
    level=level,
    alpha=alpha,
    ordinal=ordinal,
    controls=controls,
    conventions=conventions,
    draws=draws,
    seed=seed,
)
effects = fitted.summary().drop("baseline", errors="ignore")
selected = effects[effects["selected"]]
used = fitted.settings  # what the defaults chose
label = "MLE" if method == "mle" else f"{used['method'].upper()} {used['prior']}"
print(fitted)

# %%
knows_truth = knows_truth and not other_model and terms is None
page.figure(
    fitted.plot(),
    f"`fitted.plot()` shows all {len(effects)} candidate terms under {label}. Filled markers are selected.",
    alt=f"A forest plot of each term's estimate and interval. {len(selected)} are selected.",
    name="own-forest",
)
page.say(f"""
    The {fitted.settings["criterion"].replace("_", "-")} criterion selects {len(selected)} of the {len(effects)} terms:
    {named(selected.index)}. The [manual](../docs/terms.md) says what each one measures.
""")
if effects.index.str.fullmatch(r"spline\([^\[]*\)\[\d+\]").any():
    page.figure(
        fitted.plot_curves(),
        "`fitted.plot_curves()` shows each spline. Judge it by its curve, not by which coefficients are selected.",
        alt="The fitted effect of each spline against its statistic, with a band for its uncertainty.",
        name="own-curves",
    )
if knows_truth:
    real, found = (
        pd.Index(list(rc.datasets.OFFICE_EFFECTS)).drop("baseline"),
        selected.index.str.split("(").str[0],
    )
    missed, spurious = real.difference(found), found.difference(real)
    page.say(f"""
        Because the data are simulated, we know the answer. Of the {len(real)} real effects, the fit misses
        {named(missed)}. Of the terms with no effect, it selects {named(spurious)}.
    """)
simple = selected.loc[
    [":" not in name.removesuffix(":raw") and "spline" not in name for name in selected.index]
]
if len(simple):
    largest = simple["estimate"].abs().idxmax()
    widest = simple.iloc[(simple["range_to"] - simple["range_from"]).argmax()]
    size = f"{selected.loc[largest, 'estimate']:#.3g}".replace("-", "−")
    page.say(f"""
        Read a coefficient as in a Poisson regression. That of {page.code(largest)} is
        {size}, so one unit more of it multiplies the {candidate}'s rate by
        {np.exp(selected.loc[largest, "estimate"]):.3g}, other things being equal. With `scaling='log'`, a
        unit is one of log(1 + the count). For any other count, or a numeric attribute, it is one standard deviation
        across {candidate}s, unless the term has `:raw`. The shifts (`ps…`) and the `same_` terms are 0 or 1.

        Units differ, so compare terms by the *rate ratio* in `summary()`. In these data {page.code(widest.name)} runs
        from about {words.number(widest["range_from"])} to {words.number(widest["range_to"])}, and from the one end to
        the other the rate is multiplied by {widest["rate_ratio"]:.3g}.
    """)

# %% [markdown]
# ## Step 3: check that the fit can be trusted
#
# A fit gives numbers whatever happens, so ask four questions before you report them. The manual has
# [the details of each check](../docs/checks.md).
#
# ### Can the data tell the terms apart?
#
# A term's *variance inflation factor* says how much it overlaps with the others, as in any regression. A factor
# above about 10 is commonly taken as a warning. The opposite trouble is a term that predicts perfectly, as
# `same_team` does if no event ever crosses teams. That is *separation*, and such a term has no finite maximum
# likelihood estimate.

# %% tags=["show-input"]
inflation, correlations = fitted.vif(), fitted.correlations()
print(inflation.nlargest(3).round(1).to_frame())

# %%
if len(inflation) > 1:
    page.figure(
        fitted.plot_collinearity(),
        "`fitted.plot_collinearity()` shows the correlations between the statistics, with similar ones side by "
        f"side, and each one's variance inflation factor. {candidate.title()}s and times are weighted by their "
        "fitted rate.",
        alt="A clustered correlation map of the model's statistics, with a bar for each inflation factor.",
        name="own-collinearity",
        phone_columns=0,
    )
    closest = correlations.where(~np.eye(len(correlations), dtype=bool)).abs().stack().idxmax()
    page.say(f"""
        The closest pair is {named(closest)}, with a correlation of {words.number(correlations.loc[closest])}.
        Terms with a factor above 10: {named(inflation.index[inflation > 10])}. Within a block of correlated
        terms, be careful about saying which one is at work.
    """)
else:
    page.say("With fewer than two statistics that vary, there are no correlations to show.")
separating = effects.index[effects["note"].str.contains("no finite")]
page.say(
    f"These terms separate the data, so take their sign and not their size: {named(separating)}."
    if len(separating)
    else "No term separates the data."
)

# %% [markdown]
# ### Have the chains settled, and is the approximation good enough?
#
# The chains start far apart. If they end up describing the same posterior, R-hat is 1.01 or less. ABR can settle
# and still be wrong, because it replaces the likelihood with a normal curve. *Pareto's k̂* compares the two, and
# [above 0.7](08q_adequacy.py) the fit goes on to EBR, unless you named the method.

# %% tags=["show-input", "remove-stdout"]
if method != "mle":
    worst = fitted.summary().agg({"r_hat": "max", "ess_bulk": "min"})
    print(worst.round(3).to_dict())
pareto_k = fitted.pareto_k  # None unless the method is ABR
print("Pareto's k:", pareto_k)

# %% tags=["remove-input"]
if method == "mle":
    page.say("Maximum likelihood has no chains, and no k̂.")
else:
    page.say(f"""
        Over the {fitted.settings["chains"]} chains, the largest R-hat is {worst["r_hat"]:.3f}. The smallest effective
        sample size is {worst["ess_bulk"]:,.0f}, where 400 is enough.
    """)
if pareto_k is not None:
    verdict = "too high" if pareto_k > 0.7 else "low enough"
    page.say(f"Pareto's k̂ is {words.number(pareto_k)}, which is {verdict}.")

# %% [markdown]
# ### Could this model have made the data?
#
# So far we took the model for granted. Three kinds of check test it:
#
# - **Waits.** Multiply each wait by the model's total rate at that time. The results should be exponential, with a
#   variance of 1. Bursts of events make it larger.
# - **Drift.** Add up, event by event, how each term's estimate is pulled up or down. If an effect is constant, the
#   sum stays near zero.
# - **The network.** Let the fit draw new events, and see whether their degrees, reciprocity, repetition and triads
#   look like the real ones.

# %% tags=["show-input", "remove-stdout"]
checks = fitted.goodness_of_fit() if goodness and len(data.events) >= 10 else None
print(checks)

# %%
if checks is None:
    page.say("These checks were skipped.")
else:
    page.figure(
        fitted.plot_goodness(),
        "`fitted.plot_goodness()` draws the checks. Grey is what chance allows, and a check that fails is not blue.",
        alt=f"The rescaled waits, simulated networks and score processes. {(~checks['passed']).sum()} checks fail.",
        name="own-goodness",
        phone_columns=0,
    )
    is_drift = checks.index.str.startswith("drift of ")
    is_furthest = checks.index.isin(checks["observed"][is_drift].nlargest(1).index)
    listed = checks[~is_drift | is_furthest | ~checks["passed"]]
    page.table(
        listed[["observed", "lower", "upper"]].map("{:#.3g}".format).assign(passed=listed["passed"]),
        "The checks, with the limits of chance. Of the terms that do not drift, at most one is listed.",
        name="own-checks",
        csv=checks,
    )
    failed = checks.index[~checks["passed"]]
    page.say(
        f"""{len(failed)} of the {len(checks)} checks failed: {named(failed)}. The warnings above say what to try.
        A true model fails a check up to one time in twenty, so a single narrow failure means little."""
        if len(failed)
        else f"All {len(checks)} checks pass. That is no proof, but they give no reason to change the model."
    )

# %% [markdown]
# ## Step 4: does the choice of rule matter?
#
# A term that every rule selects is a safer finding than one that depends on the rule. So fit the same terms by
# maximum likelihood, and by the paper's ABR with the horseshoe. Its *mean* is the paper's rule.

# %% tags=["show-input", "remove-stdout"]
shared = {"terms": terms, "model": model, "half_life": half_life, "window": window}
shared |= {"ordinal": ordinal, "controls": controls, "conventions": conventions, "seed": seed}
shared |= {"threshold": threshold, "level": level, "alpha": alpha}
fits = {"MLE": fitted if method == "mle" else rc.fit(data, method="mle", **shared)}
shared |= {"method": "abr", "prior": "horseshoe", "criterion": "mean", "draws": draws}
bayesian = fits["the paper's"] = rc.fit(data, **shared)
fits[label] = fitted

chosen = fits["MLE"].selections()[["p_value"]].join(bayesian.selections()[["interval", "mean", "median"]])
chosen.insert(0, "this fit", effects["selected"])
disputed = chosen.any(axis="columns") & ~chosen.all(axis="columns")
print(chosen[chosen.any(axis="columns")])

# %%
by_any = chosen[chosen.any(axis="columns")].rename(columns=style.CRITERION_LABELS)
if len(by_any):
    page.table(
        by_any,
        f"""The terms that any rule selects: that of step 2, the MLE's p < {alpha:g}, or, under the horseshoe, a
        {100 * level:g}% interval that excludes 0 or a size of at least {bayesian.settings["threshold"]:g}. Rows where
        the rules differ are marked.""",
        name="own-rules",
        marked=by_any.apply(lambda _: disputed[by_any.index]),
    )
if disputed.any():
    page.say(
        f"The rules differ on {disputed.sum()} of the {len(chosen)} terms: {named(chosen.index[disputed])}."
    )
else:
    page.say("Here the rule does not matter: all five make the same choice.")

# %% [markdown]
# ## Step 5: does it predict?
#
# Fit again without the last events, and rank all dyads just before each of those. (The actor-oriented model
# ranks actors.) A *hit* in the top 5% means that the one that really came next was among the 5% with the highest
# rates, so guessing scores about 0.05. Equal rates are put in random order. The *log score* is the log-likelihood
# per event, and higher is better. A *sparse* model sets the unselected terms to 0.

# %% tags=["show-input", "remove-stdout"]
held_out = {name: fit.hit_rates(holdout=holdout) for name, fit in fits.items()}
scores = pd.concat(held_out, names=["method"]).xs("held out", level="sample")
print(scores.round(3))

# %%
n_held, hits = int(scores["events"].iloc[0]), scores["top5"]
page.table(
    scores.drop(columns="events").set_axis(["top 20%", "top 10%", "top 5%", "log score"], axis="columns"),
    f"Hit rates and log scores on the last {n_held:,} events, which these fits have not seen.",
    name="own-prediction",
)
page.say(f"""
    The top-5% hit rates run from {hits.min():.2f} to {hits.max():.2f}. With {n_held:,} events, each has a
    standard error of about {np.sqrt(hits.mean() * (1 - hits.mean()) / n_held):.2f}, so read little into a gap
    that is not twice as large.
""")

# %% [markdown]
# ## Step 6: ask a sharper question
#
# So far each term could stand by itself. A [formula](../docs/terms.md#formulas) can also ask whether two effects
# interact, whether old events fade, and whether an effect is a straight line. Here are all three for the office
# example, beside a plain model. The lower its BIC, the better a model.

# %% tags=["show-input"]
office = rc.datasets.office()
plain = "psABBA + same_team + rrankReceive + send_tenure + difference_age"
formulas = {
    "plain": f"{plain} + inertia",
    "replies differ within teams": f"{plain} + inertia + psABBA:same_team",
    "old events fade": f"{plain} + inertia(half_life='2d')",
    "inertia is a curve": f"{plain} + spline(inertia, df=3)",
}
rivals = {
    name: rc.fit(office, terms=formula, method="mle", ordinal=False) for name, formula in formulas.items()
}
bic = pd.Series({name: fit.maximum_likelihood["bic"] for name, fit in rivals.items()})
print((bic - bic.min()).round(1).to_frame("BIC above the best"))

# %%
page.figure(
    rivals["inertia is a curve"].plot_curves(),
    "`plot_curves()` shows the effect of inertia in the office example, when it is free to bend.",
    alt="The fitted effect of inertia on the log rate, with a band for its uncertainty.",
    name="office-curve",
)
page.say(f"""
    The best of the four is "{bic.idxmin()}". The example was simulated with no interaction, no forgetting and a
    straight line, so the plain model is the true one.
""")

# %% [markdown]
# ## What we advise
#
# **Leave the choices to `rc.fit`, unless you have a reason.** Each default answers a fault that this book shows.
#
# 1. **Start from terms that are not collinear.** Leave out one participation shift, and the total degrees. That
#    alone removes [much of the MLE's trouble](08a_false_positives.py) with false discoveries.
# 2. **Let actors and pairs differ.** Otherwise [their differences pass for effects of the past](16_actors_differ.py).
# 3. **Use ABR only where it passes its check.** With a few hundred events [it often does not](08q_adequacy.py).
# 4. **Select by a rule that has no unit.** [The next page](17_default.py) chooses one, and shows its price.
#
# The paper's recipe is `rc.fit(data, terms=..., method="abr", prior="horseshoe", criterion="mean")`. If you follow it,
# you may prefer the posterior median to the mean. These are the numbers behind that choice.

# %% tags=["show-input", "remove-stdout"]
study = rc.load_study("corrected").subset(models="abr_hs")
selection = study.scores("mcc", "distance").fillna({"score": 0})
by_rule = selection.pivot_table("score", ["metric", "replicate"], "criterion")
median_minus_mean = by_rule["median"] - by_rule["mean"]
print(median_minus_mean.groupby("metric").mean().round(3))

# %% tags=["remove-input"]
mcc, distance = words.mean(median_minus_mean["mcc"]), words.mean(median_minus_mean["distance"])
assert mcc.sign == distance.sign == 1  # the study does not depend on this page's parameters
page.say(f"""
    - **Select by the median if a false finding worries you, and by the mean if a missed one does.** A
      null term's posterior has a spike at zero and often one long tail, which pulls the mean past the threshold
      and leaves the median behind. By Matthews' correlation the median is the better rule, by {mcc:.3f}. By the
      paper's other measure, the distance, it is the worse, by {distance:.3f}, as it misses more weak effects.
    - **The paper's threshold of 0.1 is [about right](08c_thresholds.py)** for effects like those of its
      simulation. It is still a choice: on a standardised term it means about 10% of the rate for each standard
      deviation. Report the terms that depend on it.
    - **Predict with posterior means.** With those the horseshoe [comes close to ridge](08b_two_peaks.py), so one
      fit can serve both to explain and to predict.
""")

# %% [markdown]
# To get this chapter's table and plots in one step, use the [command line](../docs/your-data.md):
#
# ```bash
# remcompanion fit calls.csv --actors staff.csv --holdout 0.2 --goodness --output results
# ```
#
# ## Which method, when
#
# This table compares the paper's methods in other worlds than the paper's. Each row rests on
# one or two designs, most with 200 and 1,600 events, so take it as a place to start. To try a design like your own
# data, [write an experiment](../docs/experiments.md).

# %% tags=["remove-input"]
ADVICE = [
    (
        "You expect a few clear effects among many terms, or none",
        "the horseshoe's median",
        "From few events it has [the best MCC](08h_other_worlds.py), also with [statistics of your "
        "own](08n_other_statistics.py). With no effects it selects almost nothing. No rival forecasts better.",
    ),
    (
        "The same, with many events",
        "the horseshoe's median, or its `interval`",
        "In our usual world the interval is [then as good or better](08i_larger_networks.py) with up to 50 "
        "actors. With 150 it misses more.",
    ),
    (
        "You expect many weak effects",
        '`method="mle"`, `prior="ridge"`, or a lower `threshold`',
        "These select [as well as that median or better](08h_other_worlds.py). From few events, ridge forecasts "
        "best.",
    ),
    (
        "A missed effect is worse than a false one, or you look for interactions",
        "the `mean` criterion",
        "It finds more [weak products](08j_interactions.py), and does better in [a world like Apollo "
        "13's](08h_other_worlds.py).",
    ),
    (
        "There are many actors and few events",
        "the horseshoe",
        "The MLE's [forecasts break down](08i_larger_networks.py). Every rule misses rare patterns.",
    ),
    (
        "There are too many pairs to visit",
        "`controls=20` or more",
        "Under a true model, [selection hardly suffers](08o_sampling.py). On real data, [try more controls and "
        "another seed](../docs/large-networks.md#how-far-from-the-exact-fit).",
    ),
    (
        "A count's effect may level off",
        "`scaling='log'` with few events, `spline()` with many",
        "Under a straight line, [null terms stand in for the curve](08k_nonlinear.py).",
    ),
    (
        "Effects may have changed",
        "products with `after(T)`, under the horseshoe",
        "A pooled fit [keeps effects that have ended](08l_change_points.py). Search for T only in a long history.",
    ),
    (
        "Terms are collinear",
        "the horseshoe on the terms themselves",
        "[Components forecast worse](08m_components.py), and seldom select better. If you must tell such terms "
        "apart, [compare models](15_apollo.py): signs can flip.",
    ),
    (
        "Actors may differ in ways that you did not measure",
        "random effects, as in the default terms",
        "Without them, [every rule reports degree effects](08h_other_worlds.py) that are not there. With them, [real"
        " ones are harder to find](16_actors_differ.py).",
    ),
]
page.say("\n".join(f"| {' | '.join(row)} |" for row in [("When", "Use", "Because"), ("---",) * 3, *ADVICE]))

# %% [markdown]
# ## Exercises
#
# **1.** How many terms does each criterion select at thresholds of 0.05, 0.1 and 0.2? You need no new fit.

# %% tags=["solution"]
print(pd.DataFrame({cut: bayesian.selections(threshold=cut).sum() for cut in [0.05, 0.1, 0.2]}))

# %% [markdown]
# **2.** Leave the immediate reply, `psABBA`, out of the office example's model. Which check notices, and what does its
# warning advise?

# %% tags=["solution"]
lacking = rc.fit(
    office,
    terms="inertia + same_team + rrankReceive + send_tenure + difference_age",
    method="mle",
    ordinal=False,
)
print(lacking.goodness_of_fit().query("not passed").round(3))

# %% [markdown]
# **3.** Suppose that the effect of an immediate reply, `psABBA`, is 1. Would a history of 300 events among 8
# people be long enough to show it? Simulate ten, and count how often the test finds it.

# %% tags=["solution"]
found = []
for number in range(10):
    history = rc.simulate({"psABBA": 1}, 8, n_events=300, seed=number)
    test = rc.fit(history, 8, ["psABBA"], method="mle", ordinal=False, progress=False)
    found.append(test.summary().loc["psABBA", "selected"])
print(f"Found in {sum(found)} of {len(found)} histories.")
