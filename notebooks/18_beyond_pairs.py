# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Beyond pairs
#
# So far an event has had two actors and no length. But an e-mail goes to five people, a meeting has ten, and a
# conversation lasts. It is tempting to cut a message to five into five events. The model then takes one decision for
# five pieces of evidence, and becomes far too sure of itself.
#
# A [hyperevent](../docs/hyperevents.md) keeps the message whole. The model asks why it went to *these* five, and not
# to any other five. We work this out by hand for a small classic, then let shrinkage choose among the many terms that
# sets allow, and end with [events that last](../docs/durations.md).

# %% tags=["parameters"]
half_life = 7  # in days, for the Enron terms that count only recent messages
results_folder = None  # a folder in which to run the four analyses anew, and keep them
dask_scheduler = None  # the address of a Dask scheduler, for trials that are not stored

# %%
from rembook import experiments, forests, page, spotify

run = page.begin("18_beyond_pairs", globals())

# %% [markdown]
# The library downloads this page's three data sets once. If it cannot, the page carries on from stored results.

# %% tags=["show-input"]
from itertools import combinations

import numpy as np
import pandas as pd

import remcompanion as rc

try:
    loaded, obstacle = [rc.datasets.southern_women(), rc.datasets.enron(), rc.datasets.workplace()], None
    print(*(str(data).splitlines()[0] for data in loaded), sep="\n")
except rc.InputError as error:
    obstacle = error


def stored(trial, worlds, sizes, seeds=1, again=()):
    """Run a trial for each world, size and seed, or read its results. The worlds in `again` are checked."""
    output = results_folder and f"{results_folder}/18_{trial.__name__}"
    recheck = False if obstacle or not again else again
    return rc.run_experiment(
        trial, worlds, sizes, seeds, output=output, scheduler=dask_scheduler, recheck=recheck
    )


# %% tags=["remove-input"]
if obstacle:
    if results_folder or "half_life" in run.changed:
        raise obstacle
    page.warning(
        f"{spotify.why_missing(obstacle)}\n\nSo this page shows our stored results, and checks none of them.",
        "From stored results",
    )

# %% [markdown]
# ## The Southern Women, by hand
#
# In the 1930s, Davis, Gardner and Gardner recorded which of 18 women came to each of 14 social gatherings. Did the same
# women keep meeting? To find out, we give every possible group three numbers, from the gatherings before:
#
# - `subset(1)` is how many of them a member came to, on average. It measures how active the members are.
# - `subset(2)` is how many a pair of members came to together, on average. It measures how familiar they are.
# - `sp` stands for shared partners. For each pair and each third woman, take the smaller of the times that the two met
#   her. Add those up, and average over the pairs.
#
# Here they are in plain Python, with three made-up gatherings to try them on.


# %% tags=["show-input"]
def by_hand(group, earlier):
    def met(*women):
        return sum(set(women) <= gathering for gathering in earlier)

    everyone, pairs = set().union(*earlier), list(combinations(group, 2))
    shared = [sum(min(met(a, c), met(b, c)) for c in everyone - {a, b}) for a, b in pairs]
    return {
        "subset(1):raw": np.mean([met(woman) for woman in group]),
        "subset(2):raw": np.mean([met(*pair) for pair in pairs]),
        "sp:raw": np.mean(shared),
    }


earlier = [{"Ann", "Bea", "Cat"}, {"Ann", "Bea"}, {"Cat", "Dot"}]
groups = [("Ann", "Bea", "Cat"), ("Ann", "Bea", "Dot"), ("Ann", "Cat", "Dot")]
pd.DataFrame({", ".join(group): by_hand(group, earlier) for group in groups}).T.round(2)

# %% [markdown]
# Ann and Bea have met twice, and each has met Cat once, so their group's `subset(2)` is (2 + 1 + 1) / 3. Ann and Dot
# have never met, but they share Cat, which adds to `sp`.
#
# The model gives each group a score, the sum of these numbers times their coefficients. The chance that a gathering of
# four is just this group is exp(score), divided by the sum of exp(score) over all groups of four. When a gathering
# happens, and how large it is, are taken as given. With 18 women we can list every group, and `rc.statistics` does so.
# We compute the real gatherings' numbers by hand too, and fit the three models of Lerner and Lomi (2022).

# %% tags=["show-input"]
models = {
    "Model 1": "subset(1):raw + sp:raw",
    "Model 2": "subset(1):raw + subset(2):raw + sp:raw",
    "Model 3": "subset(1):raw + subset(2):raw + subset(3):raw + sp:raw",
}


def women(name, size, seed):
    data = rc.datasets.southern_women()
    fit = rc.fit(data, terms=models[name], method="mle", controls="all")
    rows = rc.statistics(data, terms=models["Model 2"])
    gatherings = [set(cell.split(";")) for cell in data.events["participants"]]
    ours = pd.DataFrame(by_hand(group, gatherings[:i]) for i, group in enumerate(gatherings))
    gap = np.abs(rows.query("observed == 1")[ours.columns] - ours.to_numpy()).max(axis=None)
    return fit.compare(["mle"]).assign(aic=fit.maximum_likelihood["aic"], groups=len(rows), gap=gap)


gathered = stored(women, models, 89, again=["Model 2"])  # the file has 89 attendances

# %%
PRINTED = {  # Lerner and Lomi's Table 2
    "Model 1": ["−0.44 (0.83)", "", "", "0.41 (0.17)", "234.83"],
    "Model 2": ["−3.71 (1.19)", "7.32 (1.70)", "", "−0.52 (0.26)", "208.55"],
    "Model 3": ["−4.11 (1.76)", "8.33 (3.67)", "−0.68 (2.17)", "−0.52 (0.26)", "210.45"],
}
fitted = gathered.estimates.set_index(["term", "world"])
cells = fitted.apply(lambda row: f"{row['estimate']:.2f} ({row['se']:.2f})".replace("-", "−"), axis=1)
cells = cells.unstack(fill_value="").loc[models["Model 3"].split(" + ")]
cells.loc["AIC"] = fitted["aic"].groupby("world").first().map("{:.2f}".format)
cells = cells.rename_axis(index="Term", columns=None)
page.table(cells, "Our estimates for the Southern Women, with standard errors.", name="pairs-women")

# %% tags=["remove-input"]
second = fitted.xs("Model 2", level="world")
assert fitted["gap"].max() < 1e-9 and cells.to_dict("list") == PRINTED
assert second["lower"]["subset(2):raw"] > 0 > max(second["upper"]["subset(1):raw"], second["upper"]["sp:raw"])
assert fitted["lower"]["sp:raw", "Model 1"] > 0 and fitted["p_value"]["subset(3):raw", "Model 3"] > 0.05
page.say(f"""
    The library lists {second["groups"].iloc[0]:,.0f} groups, and its numbers for the real gatherings equal those by
    hand. Every digit in the table is also the one that Lerner and Lomi print.

    **The same pairs do keep meeting.** If a group's pairs have met a tenth of a time more, on average, it is
    {np.exp(second["estimate"]["subset(2):raw"] / 10):.1f} times as likely in Model 2. Leave that term out, as Model 1
    does, and shared partners seem to draw women together. With it, their effect turns negative. Familiar triples add
    nothing that 14 gatherings can show.
""")

# %% [markdown]
# ## Which of Enron's terms does shrinkage keep?
#
# An e-mail has a sender, so there is more to ask. Has she written to exactly these people before (`repetition`)? Has
# this very group been in one message, whoever wrote it, as in a reply to all (`repetitionAnyRole`)? Have two, three or
# four of them got mail together, from anyone (`subset`) or from her (`subsetSender`)? Each count can take the whole
# past, or mostly the last week. These terms are nested in each other, and theory seldom says which to keep.
#
# Among 156 people the sets of receivers are far too many to list, so each message is compared with 100 sampled ones. We
# fit the first 500 messages, the first 2,000 and all of them, by maximum likelihood (the MLE) and with the default
# shrinkage. Each is also fitted without its last fifth, and scored on that. People are at risk from their first
# message.

# %% tags=["show-input"]
subsets = [(name, order) for name in ("subset", "subsetSender") for order in (1, 2, 3, 4)]
terms = ["repetition", "repetitionAnyRole", *(f"{name}({order})" for name, order in subsets)]
terms += [f"{name}(half_life={half_life})" for name in terms[:2]]
terms += [f"{name}({order}, half_life={half_life})" for name, order in subsets]
terms += ["reciprocity(scaling='log')", "otp(scaling='log')", "same_department", "among(same_department)"]
as_sets = {"hyperevents": True, "split": ";"}


def enron(name, size, seed):
    data, method = rc.datasets.enron(), "mle" if name == "MLE" else None
    fit = rc.fit(
        data.events[:size], data.actors, terms, **as_sets, enter="first", controls=100, method=method
    )
    scores = fit.hit_rates(holdout=0.2)["log_score"]["held out"]
    table = fit.summary()[["estimate", "lower", "upper", "selected"]].astype(float).reset_index()
    return table.assign(model=fit.settings["method"], full=scores["full"], sparse=scores["sparse"])


mailed = stored(enron, ["MLE", "Shrinkage"], [500, 2000, 21635], again=["MLE"])

# %%
mail = mailed.estimates.astype({"selected": bool}).set_index(["events", "world", "term"]).sort_index()
lengths = list(mail.index.unique("events"))
page.figure(
    forests.panels(
        {
            f"{size:,} messages": {name: mail.loc[size, name].loc[terms] for name in ("MLE", "Shrinkage")}
            for size in lengths
        },
        compressed=True,
    ),
    "Enron's terms, with 95% intervals. Counts are log(1 + x), and the axis is logarithmic beyond ±1.",
    alt="Three forest plots of 24 terms, for ever more messages, by maximum likelihood and with shrinkage.",
    name="pairs-enron",
)
overview = mail.groupby(["events", "world"]).agg({"selected": "sum", "full": "first", "sparse": "first"})
page.table(
    overview.set_axis(["Terms selected", "Log score, all terms", "Log score, selected terms"], axis=1)
    .rename("{:,}".format, level=0)
    .rename_axis(["Messages", "Method"]),
    "How many terms each method selects, and its log score for each held-out message. Higher is better.",
    name="pairs-scores",
    digits=2,
)

# %% tags=["remove-input"]
if run.on_defaults:
    kept = mail["selected"].xs("Shrinkage", level="world").unstack("events")
    scores, estimates = overview.unstack("world"), mail["estimate"].unstack("world")
    n_kept, short, longest = scores["selected"], lengths[0], lengths[-1]
    gains = {name: scores[name]["Shrinkage"] - scores[name]["MLE"] for name in ("full", "sparse")}
    wildest = estimates.loc[short, "MLE"].idxmax()
    always, never = kept.index[kept.all(axis=1)], kept.index[~kept.any(axis=1)]
    assert (n_kept["Shrinkage"] > n_kept["MLE"]).all() and (gains["sparse"] > 0).all() and len(never) == 1
    assert estimates.loc[longest].diff(axis=1).abs().max(axis=None) < 0.1
    assert {"repetitionAnyRole", "subsetSender(1)", "subset(2)", "subset(3)", "subset(4)"} <= set(always)
    assert (estimates.xs("repetition", level="term") < 0).all(axis=None)
    page.say(f"""
        **It keeps most of them, once the messages are many.** Of the {len(terms)} terms, shrinkage selects
        {page.listing(map(str, n_kept["Shrinkage"]))} at the three lengths. With all messages the two methods give
        nearly the same estimates. The only term that shrinkage never keeps is {page.code(never[0])}. Among the
        {len(always)} that it always keeps are the reply to all, the sender's usual receivers, and pairs, triples and
        quadruples who have got mail together. Do not read the negative `repetition` by itself. A message that repeats
        another also raises the subsets and `repetitionAnyRole`, and this term takes a part of that back.

        Shrinkage matters when messages are few, though not by keeping fewer terms: in the first {short}, p < 0.05 keeps
        only {n_kept["MLE"][short]}. Nested terms share their evidence, so each alone can miss significance. Shrinkage
        keeps more of them, and brings the largest estimate down from {estimates["MLE"][short, wildest]:.1f} to
        {estimates["Shrinkage"][short, wildest]:.1f}. The log score of its selected terms is higher by
        {gains["sparse"][short]:.2f} there, and by {gains["sparse"][longest]:.2f} with all messages. With every term
        left in, the two methods differ by at most {gains["full"].abs().max():.2f}. These scores come from one company
        and one split, and have no error bars.
    """)

# %% tags=["remove-input"]
experiments.say_origin(mailed, simulated=False)

# %% [markdown]
# ### Are 100 controls enough?
#
# Most sets that could have been chosen are strangers to each other, and teach the model nothing. So the controls lean
# towards groups that have met, and the likelihood allows for that. To see what is lost, we keep the first 2,500
# messages that have one or two receivers. For those, every set can be listed.

# %% tags=["show-input"]
few = ["repetition", "repetitionAnyRole", "subset(1)", "subset(2)", "subsetSender(1)", "subsetSender(2)"]
few += ["reciprocity(scaling='log')", "otp(scaling='log')", "same_department"]


def controls(count, size, seed):
    data = rc.datasets.enron()
    events = data.events[data.events["receiver"].str.count(";") < 2][:size]
    fit = rc.fit(events, data.actors, few, **as_sets, method="mle", controls=count, seed=seed)
    return fit.compare(["mle"])


sampled = stored(controls, ["all", 20, 100], 2500, "1-10")
each = sampled.estimates.astype({"world": str})
exact = each.query("world == 'all'").groupby("term")[["estimate", "se"]].first()
each = each.query("world != 'all'").join(exact.add_suffix("_exact"), on="term")
each["error"] = (each["estimate"] - each["estimate_exact"]).abs() / each["se_exact"]
each["wider"] = each["se"] / each["se_exact"]
each["held"] = each["estimate_exact"].between(each["lower"], each["upper"])

# %% tags=["remove-input"]
twenty, hundred = (each.query("world == @count") for count in ("20", "100"))
page.say(f"""
    Over ten samples of 100 controls, an estimate is {hundred["error"].mean():.2f} of an exact standard error from the
    exact estimate on average, and {hundred["error"].max():.1f} at worst. With 20 controls, those figures are
    {twenty["error"].mean():.2f} and {twenty["error"].max():.1f}. The intervals allow for the sample. In the median they
    are {hundred["wider"].median():.2f} times as wide as the exact ones with 100 controls, and
    {twenty["wider"].median():.2f} times with 20. They hold the exact estimate in {hundred["held"].mean():.0%} and
    {twenty["held"].mean():.0%} of the cases. Larger messages cannot be checked in this way, and a sample may tell less
    about them, so take more controls if your events are large.
""")

# %% [markdown]
# ## Events that last
#
# Badges recorded who stood face to face in a French office, and for how long. A duration raises two questions, with a
# model for each. The usual one explains which pair *starts* a contact, among those who are not talking already. The end
# model explains which contact *ends*, among those under way. There, a negative effect means longer contacts.
#
# A count with `ongoing=True` looks at the contacts under way in place of the finished ones, and `elapsed` is how long
# the contact has gone on. We leave every choice to the defaults.


# %% tags=["show-input"]
def workplace(model, size, seed):
    fit = rc.fit(rc.datasets.workplace(), model=model)
    table = fit.summary()[["estimate", "lower", "upper", "selected"]].astype(float).drop("baseline")
    return table.reset_index().assign(model=fit.settings["method"])


talked = stored(workplace, ["tie", "end"], 4592, again=["end"])

# %%
talk = talked.estimates.astype({"selected": bool}).set_index(["world", "term"])
shown = talk.apply(lambda row: f"{row['estimate']:z.2f}".replace("-", "−") + " *" * row["selected"], axis=1)
shown = shown.unstack("world", fill_value="").loc[talk.index.unique("term"), ["tie", "end"]]
page.table(
    shown.set_axis(["Starting", "Ending"], axis=1).rename_axis("Term"),
    "What starts and ends a contact in the office. A star marks a selected term. Both models have random effects.",
    name="pairs-office",
    csv=talk.reset_index(),
)

# %% tags=["remove-input"]
starts, ends = talk.loc["tie"], talk.loc["end"]
joining, familiar = "sp(ongoing=True, scaling='log')", "inertia(scaling='log')"
assert starts["lower"][[joining, "same_department"]].min() > 0
assert set(ends.index[ends["selected"]]) == {"elapsed", familiar} and ends["upper"]["elapsed"] < 0
assert ends["estimate"][familiar] < 0
page.say(f"""
    **What starts a contact is not what keeps it going.** Colleagues from one department start one at
    {np.exp(starts["estimate"]["same_department"]):.0f} times the rate of others. Two people who are both talking to a
    third do so at {2 ** starts["estimate"][joining]:.0f} times the rate, as a group forms. But neither is selected for
    the ends. There, pairs who have met often talk a little longer, and a contact that has lasted tends to last: each
    doubling of its age lowers the rate of ending by {1 - np.exp(ends["estimate"]["elapsed"]):.0%}.
""")

# %% [markdown]
# All four analyses are stored as Enron's is. The data's sources and licences are in [the
# manual](../docs/api.md#example-data). The published models are from Lerner, J. and Lomi, A. (2022), A dynamic model
# for the mutual constitution of individuals and events, *Journal of Complex Networks* 10(2), cnac004.
#
# ## Exercises
#
# **1.** Simulate 300 messages in which nothing matters, each to 1 or to 8 of 12 people. Fit a few terms with a message
# as one event, and then with an event for each receiver. Which terms are selected?

# %% tags=["solution"]
noise = rc.simulate({}, 12, 300, sizes=[1, 1, 1, 8])
some = "inertia + reciprocity + outdegreeSender + psABAY"
whole = rc.fit(noise, terms="inertia + reciprocity", method="mle", **as_sets)
in_pairs = rc.fit(noise, terms=some, method="mle", split=";", ordinal=True)
pd.concat({"whole": whole.summary(), "in pairs": in_pairs.summary()})[["estimate", "z", "selected"]].round(2)

# %% [markdown]
# **2.** Simulate meetings at which familiar pairs matter. Does shrinkage tell that from familiar people and triples?

# %% tags=["solution"]
meetings = rc.simulate({"subset(2)": 1.5}, 20, 200, sizes=[2, 3], undirected=True)
nested = "subset(1) + subset(2) + subset(3) + repetition"
fit = rc.fit(meetings, terms=nested, participants="participants", split=";")
fit.summary()[["estimate", "probability", "selected"]].round(2)
