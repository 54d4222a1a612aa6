# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Conclusion: a study from start to finish
#
# Do colleagues write to each other more because they are in the same team? A count of messages cannot tell. People
# in one team may also be close in age, may have fallen into habits, and may simply reply to each other. This chapter
# tests the hypothesis against those rivals. It starts with a file of messages, and ends with a table, a figure and a
# methods paragraph for a paper.
#
# We follow the idea with which the paper ends {cite:p}`Koop`: fit a full model, with every candidate term, under a
# prior that shrinks the needless ones. The details are [the defaults of `rc.fit`](../docs/defaults.md), and
# [our advice](#what-we-advise) says why they differ from the paper's.
#
# The same steps run on your own events between pairs, with a hypothesis of your own:
#
# ```bash
# remcompanion run 09_conclusion -p events_file calls.csv -p actors_file staff.csv \
#   -p hypothesis same_floor -p paper_folder paper --output mine
# ```
#
# Or paste the code that this page shows into a script, and edit its first block. Only the first five lines of that
# block matter for most studies.

# %% tags=["parameters", "show-input"]
events_file = None  # time, sender and receiver; None is the simulated example
actors_file = None  # one row for each actor, with attributes
terms = None  # such as "inertia + psABBA * same_team"; None is counts as logs, with random effects
hypothesis = None  # the model's term to test, or a list; None is same_team, or else the last one
paper_folder = None  # where to save the table and the figure; None is a temporary folder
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
is_example = events_file is None
other_model = terms or undirected or half_life or window or where or weight_column or history_column
knows_truth = is_example and not (
    actors_file or other_model or model != "tie" or risk_set not in (None, "all")
)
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
import re
import tempfile
from pathlib import Path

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
# ## Step 2: fit the hypothesis beside its rivals
#
# The default model holds the usual rivals: habit, replies, popularity, shared partners, the actors' attributes, and
# lasting differences between actors and between pairs. With the defaults, the call is just `rc.fit(data)`.

# %% tags=["show-input"]
choices = {"model": model, "half_life": half_life, "window": window, "ordinal": ordinal, "seed": seed}
choices |= {"controls": controls, "conventions": conventions, "level": level, "alpha": alpha}
by = {"method": method, "prior": prior, "criterion": criterion, "threshold": threshold, "draws": draws}
fitted = rc.fit(data, terms=terms, **choices, **by)
print(fitted)

# %% [markdown]
# The hypothesis is one row of that report.

# %% tags=["show-input", "remove-stdout"]
effects = fitted.summary().drop("baseline", errors="ignore")
last_term = list(effects.index[1:])[-1:]  # none, if the model cannot spare one
usual = ["same_team"] if "same_team" in effects.index else last_term
asked = np.ravel(hypothesis or usual).tolist()
print(rc.table(fitted, terms=asked or None, ratios=True))
# A bare name, such as inertia, also stands for its forms.
tested = [name for name in effects.index if name in asked or re.split(r"[(\[]|:raw", name)[0] in asked]
findings = effects.loc[tested]

# %%
used, selected = fitted.settings, effects.index[effects["selected"]]
label = "MLE" if method == "mle" else f"{used['method'].upper()} {used['prior']}"
for name, row in findings.iterrows():
    ratio, lower, upper = np.exp(row[["estimate", "lower", "upper"]].astype(float).clip(upper=700))
    page.say(
        f"""
        Read a coefficient as in a Poisson regression. That of {page.code(name)} is {words.number(row["estimate"])}, so
        one unit more of the term multiplies the {candidate}'s rate by {ratio:#.3g}, other things being equal. The
        {100 * level:g}% interval of that *rate ratio* runs from {lower:#.3g} to {upper:#.3g}, and the term is
        {"" if row["selected"] else "not "}selected.
        """
        if not row["note"]
        else f"The size of {page.code(name)} cannot be taken at face value: {row['note']}."
    )
page.say(f"""
    A `same_` term or a shift (`ps…`) is 0 or 1. With `scaling='log'`, a unit is one of log(1 + the count). For any
    other count, or a numeric attribute, it is one standard deviation, unless the term has `:raw`.

    In all, the {used["criterion"].replace("_", "-")} criterion selects {len(selected)} of the {len(effects)} terms:
    {named(selected)}. The [manual](../docs/terms.md) says what each one measures.
""")
if knows_truth:
    truth = pd.Series(rc.datasets.OFFICE_EFFECTS).drop("baseline")
    found = selected.str.split("(").str[0]
    page.say(f"""
        Because the data are simulated, we know the answer. Being in one team multiplies the rate by
        {np.exp(truth["same_team"]):.3g}. Of the {len(truth)} real effects, the fit misses
        {named(truth.index.difference(found))}. Of the terms with no effect, it selects
        {named(found.difference(truth.index))}.
    """)
if effects.index.str.fullmatch(r"spline\([^\[]*\)\[\d+\]").any():
    page.figure(
        fitted.plot_curves(),
        "`fitted.plot_curves()` shows each spline. Judge it by its curve, not by which coefficients are selected.",
        alt="The fitted effect of each spline against its statistic, with a band for its uncertainty.",
        name="own-curves",
    )

# %% [markdown]
# ## Step 3: check that the fit can be trusted
#
# The fit has already checked that its chains settled, that its approximation is good enough, and that no term
# predicts perfectly. It would have warned us otherwise. [Two more checks](../docs/checks.md) are ours to ask for.
#
# The first is whether the data can tell the terms apart. A term's *variance inflation factor* says how much it
# overlaps with the others, as in any regression, and a factor above about 10 is commonly taken as a warning. The
# second is whether this model could have made the data. It has three parts:
#
# - **Waits.** Multiply each wait by the model's total rate at that time. The results should be exponential, with a
#   variance of 1. Bursts of events make it larger.
# - **Drift.** Add up, event by event, how each term's estimate is pulled up or down. If an effect is constant, the
#   sum stays near zero.
# - **The network.** Let the fit draw new events, and see whether their degrees, reciprocity, repetition and triads
#   look like the real ones.

# %% tags=["show-input", "remove-stdout"]
inflation = fitted.vif()
checks = fitted.goodness_of_fit() if goodness and len(data.events) >= 10 else None
print(inflation.nlargest(3), checks, sep="\n")

# %%
own = [f"{page.code(name)} has {factor:.1f}" for name, factor in inflation.items() if name in tested]
page.say(
    f"Terms with a factor above 10: {named(inflation.index[inflation > 10])}. Here {page.listing(own)}."
    if own
    else "No term is tested, so there is no overlap to judge."
)
if checks is None:
    page.say("The checks of goodness were skipped.")
else:
    page.figure(
        fitted.plot_goodness(),
        "`fitted.plot_goodness()` draws the checks. Grey is what chance allows, and a check that fails is not blue.",
        alt=f"The rescaled waits, simulated networks and score processes. {(~checks['passed']).sum()} checks fail.",
        name="own-goodness",
        phone_columns=0,
    )
    failed = checks.index[~checks["passed"]]
    page.say(
        f"""{len(failed)} of the {len(checks)} checks failed: {named(failed)}. The warnings above say what to try.
        A true model fails a check up to one time in twenty, so a single narrow failure means little."""
        if len(failed)
        else f"All {len(checks)} checks pass. That is no proof, but they give no reason to change the model."
    )

# %% [markdown]
# ## Step 4: is the model better for it?
#
# An effect can be real, and still add little to what the other terms tell us. So we fit the model again without it,
# and `compare` the two. Each is fitted once more without the last events, and is then scored on those. The *log
# score* is the log-likelihood per event. Both models are scored on the same events, so the error is that of their
# difference.

# %% tags=["show-input", "remove-stdout"]
choices["ordinal"] = fitted.settings["ordinal"]  # only like likelihoods can be compared
others = [term for term in fitted.terms if getattr(term, "__name__", term) not in tested]
without = rc.fit(data, terms=others, **choices, **by)
comparison = fitted.compare(without, holdout=holdout)
print(comparison)

# %%
score, ratio_test = comparison.loc["held-out log score"], comparison.loc["likelihood ratio"]
if tested:
    is_clear = score["p_value"] < alpha
    verdict = "predicts better" if score["difference"] > 0 else "predicts worse"
    page.say(f"""
        On the last {score["events"]:,} events, the model with {named(tested)} gains
        {words.number(score["difference"], 3)} ± {score["se"]:.3f} in log score, with p = {score["p_value"]:.2g}.
        {f"So it {verdict}." if is_clear else "So these events do not show that either model predicts better."}
    """)
if run.on_defaults:
    pair_sds = [each.variance_components().set_index("group").loc["pair", "sd"] for each in (fitted, without)]
    assert score["p_value"] > alpha and pair_sds[1] > pair_sds[0] and findings["selected"].all()
    page.say(f"""
        That does not contradict step 2. Without teams, the model learns which pairs write to each other often, and
        calls that a lasting difference between pairs: their SD rises from {pair_sds[0]:.2f} to {pair_sds[1]:.2f}.
        Teams explain those differences, but the forecast already knew much of them.
    """)
page.say(
    "For two nested fits by maximum likelihood, `compare` also gives a likelihood-ratio test, as in exercise 1."
    if ratio_test["note"]
    else f"The likelihood-ratio test gives χ² = {ratio_test['statistic']:.1f}, with p = {ratio_test['p_value']:.2g}."
)

# %% [markdown]
# ## Step 5: what does it mean in practice?
#
# A rate ratio is hard to picture, and a forecast is easier. `predict` says whom someone will choose next. `simulate`
# continues the history, here ten times as fitted, and ten times with the tested effect switched off.

# %% tags=["show-input", "remove-stdout"]
latest_sender = data.events["sender"].iloc[-1]
scenarios = {"as fitted": {}, "off": dict.fromkeys(tested, 0)}
next_ones, futures = None, {}
try:
    next_ones = fitted.predict(sender=latest_sender).head(5)
    for name, changed in scenarios.items():
        futures[name] = pd.concat([fitted.simulate(200, changed, seed=number) for number in range(10)])
except rc.InputError as reason:  # not every kind of model can look ahead
    print(obstacle := str(reason))
print(next_ones)

# %%
if next_ones is not None:
    page.table(
        next_ones.drop(columns="sender").set_index("receiver"),
        f"The likeliest choices of {page.text(latest_sender)}, who acted last, with {100 * level:g}% intervals.",
        name="own-next",
    )
if len(futures) < len(scenarios):
    page.say(f"This step could not be finished. {page.text(obstacle)}")
elif tested and all(len(future) for future in futures.values()):
    if "same_team" in tested:
        team, what = data.actors["team"], "stay within a team"
        shares = [
            (each["sender"].map(team) == each["receiver"].map(team)).mean() for each in futures.values()
        ]
    else:
        what = "are on a dyad that had an event before"
        shares = [
            each.set_index(["sender", "receiver"]).index.isin(who_to_whom.index).mean()
            for each in futures.values()
        ]
    page.say(f"""
        As fitted, {shares[0]:.0%} of the next 200 events {what}. With {named(tested)} switched off, {shares[1]:.0%}
        do. The past stays as it was, and so do the habits that it formed. Such a what-if says what the model
        implies, and is no proof of a cause.
    """)

# %% [markdown]
# ## Step 6: write it up
#
# `rc.table` puts models side by side. We add a fit by maximum likelihood, so that a reader can see whether the
# finding depends on the prior. Terms get readable labels, and `labels` replaces ours with yours.

# %% tags=["show-input", "remove-stdout"]
unshrunk = fitted if method == "mle" else rc.fit(data, terms=terms, method="mle", **choices)
models = {"Without": without, "With": fitted, "Unshrunk": unshrunk}
labels = {"psABBA": "Reply", "rrankReceive": "Recently heard from"}
shown = [*tested, *effects.index[effects["selected"]]] or None  # None shows all terms
table = rc.table(models, labels=labels, terms=shown)

folder = Path(paper_folder or tempfile.mkdtemp())
table.save(folder / "models.docx")  # or .tex, .html, .md, .csv
print(table)

# %%
caption = f"The tested and the selected terms. {page.text(table.note)}"
page.table(table.frame, caption, name="own-models")

# %% [markdown]
# The figure shows the same terms as rate ratios.

# %% tags=["show-input"]
ratios = rc.table(models, labels=labels, terms=shown, ratios=True)
forest = ratios.plot(folder / "forest.pdf")  # or .svg

# %%
page.figure(
    forest,
    f"Rate ratios for one unit of each term. The first two models are fitted under {label}.",
    alt="A forest plot of the table's terms in the three models, each with its interval.",
    name="own-forest",
)

# %% [markdown]
# Last comes the methods paragraph. It states what was fitted, also where a default made the choice. Edit it as you
# would any draft.

# %% tags=["show-input", "remove-stdout"]
paragraph = fitted.describe()
print(paragraph)

# %% tags=["remove-input"]
page.note("\n\n".join(map(page.text, paragraph.split("\n\n"))), title="Methods")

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
# To get a fit, its checks and its table without any Python, use the [command line](../docs/your-data.md):
#
# ```bash
# remcompanion fit calls.csv --actors staff.csv --holdout 0.2 --goodness --output results
# remcompanion table results --output models.docx --figure forest.pdf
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
# **1.** Are replies more likely within a team than across teams, beyond the effects of both? Test that product in the
# office example, by maximum likelihood.

# %% tags=["solution"]
office = rc.datasets.office()
plain = "inertia + psABBA + same_team + rrankReceive + send_tenure + difference_age"
small, large = (
    rc.fit(office, terms=formula, method="mle") for formula in (plain, f"{plain} + psABBA:same_team")
)
tests = large.compare(small)
print(tests.drop(columns="note").round(3))

# %% tags=["solution", "remove-input"]
replies = rc.statistics(office, terms="psABBA + same_team").query("observed > 0 and psABBA > 0")
across = int((replies["same_team"] == 0).sum())
assert tests["p_value"].max() < 0.05 and tests["difference"].min() > 0 and across < 5
page.say(f"""
    Both tests favour the product, and yet the example was simulated without one. Only {across} of its {len(replies)}
    replies crossed teams, so this false finding rests on very few events. Count the events behind a product before
    you trust its p-value.
""")

# %% [markdown]
# **2.** So far no event was ever forgotten. Simulate a history in which habits fade with a half-life of 20, and see
# whether `half_life="fit"` finds it.

# %% tags=["solution"]
habit = "inertia(scaling='log')"
fading = rc.simulate({"baseline": -4.5, habit: 1}, 10, n_events=1000, half_life=20)
remembered = rc.fit(fading, 10, habit, half_life="fit", method="mle")
print(remembered.half_life.round(1))

# %% tags=["solution", "remove-input"]
page.figure(
    remembered.plot_half_life(),
    "`plot_half_life()` shows the log-likelihood at each half-life. Those above the dashed line make up the interval.",
    alt="A curve with one peak, over half-lives on a log scale.",
    name="half-life",
)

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
