# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # What should a fit do unasked?
#
# Most people will call `rc.fit(events)`, and report what it selects. The paper's rule does not suit that: a threshold
# of 0.1 means one thing for an age in years, and another for an age in months. **Which prior and which rule select well
# whatever the units, and does [the whole default](../docs/defaults.md) then stay quiet when there is nothing to find?**

# %% tags=["parameters"]
replicates = "1-20"  # the seeds of the simulated histories; the last test adds 100 to each
results_folder = None  # a folder in which to run the experiments anew, and keep them
dask_scheduler = None  # the address of a Dask scheduler, for trials that are not stored

# %%
from rembook import experiments, page, words

run = page.begin("17_default", globals())

# %%
if run.on_defaults:  # the sections below assert each part of this
    page.say("""
        **A scaled spike-and-slab prior, with a term selected if the probability of its effect is above 0.6.** That
        selects about as well as the horseshoe's median, and needs no unit. In five worlds with no effects, the whole
        default selects less than half a term on average.
    """)

# %% [markdown]
# ## The design
#
# We fixed this before the first trial, but for one cutoff that we added afterwards.
#
# - **The priors** are the horseshoe, the grouped prior and the spike-and-slab, each *scaled*. A scaled prior is for a
#   term's effect over its range in the data, and not for one unit.
# - **The rules** select a term if the probability of an effect in one direction is above 0.75, 0.9, 0.95 or 0.975. With
#   a spike, "no effect" has a probability of its own, so that prior also gets 0.5, and the later 0.6.
# - **A candidate must** select at most 0.5 terms on average in each of five worlds with no effects. In the corrected
#   study, its MCC must not trail that of the horseshoe's median by more than 0.03 at any size.
# - **The winner** is the one of those with the best mean MCC over the study and three of the book's
#   [other worlds](08h_other_worlds.py). If none is left, it is the one that misses by least.
#
# The five empty worlds have 16 people. Nothing in them depends on the past, or on the team or the age.

# %% tags=["show-input"]
import numpy as np
import pandas as pd

import remcompanion as rc

people = pd.DataFrame({"name": range(1, 17), "team": list("abcd") * 4, "age": np.arange(16) * 7 % 41 + 22})
people["close"] = np.maximum(people["name"], 2)  # the same for two people alone, and hidden from the fits
empty = {
    "all alike": {},
    "actors differ": {"(1|sender)": 0.7, "(1|receiver)": 0.7},
    "pairs differ": {"(1|pair)": 0.6, "(1|dyad)": 0.6},
    "one dominant pair": {"same_close": 4},
    "bursts with ties": {},
}


def history(world, effects, size, seed):
    events = rc.simulate({"baseline": -5} | effects, people, size, seed=seed)
    if world == "bursts with ties":
        events["time"] = np.random.default_rng(seed).gamma(0.2, 20, size).cumsum().round()
    if world == "nights":  # after each working day of 30 units, nothing happens for 60
        events["time"] += 60 * (events["time"] // 30)
    return rc.read_events(events, people.drop(columns="close"), row_order=False)


# %% [markdown]
# They get the default terms, with random effects. The worlds with effects get the terms that made them, among null
# ones. All priors are fitted by ABR. To keep the run short the chains are short too, and many miss our standard for
# settled ones. That adds noise to every candidate.

# %% tags=["show-input"]
priors = ["abr_scaled_hs", "abr_scaled_grouped", "abr_scaled_spike_slab"]
staff = rc.datasets.office().actors
terms = ["inertia", "reciprocity", "indegreeSender", "outdegreeSender", "indegreeReceiver"]
terms += ["outdegreeReceiver", "otp", "itp", "psABBA", "psABBY", "psABXA", "psABAY", "rrankSend"]
terms += ["rrankReceive", "send_age", "receive_age", "difference_age", "send_tenure", "receive_tenure"]
terms += ["difference_tenure", "same_team", "same_floor"]
usual = {"psABBA": 2, "rrankReceive": 0.8, "indegreeReceiver": 0.2}
usual |= {"same_team": 1, "send_tenure": 0.3, "difference_age": -0.3}
apollo = {"indegreeReceiver": -0.34, "psABBA": 2.61, "psABBY": 2.64, "psABXA": -0.52}
apollo |= {"psABAY": 0.56, "rrankSend": 0.6, "rrankReceive": 5.88}
weak = dict(zip(terms, np.resize([0.05, -0.1, 0, -0.15, 0.2, 0], len(terms)), strict=True))
others = {"few strong": usual, "many weak": weak, "Apollo 13": apollo}


def from_the_study(size, seed):
    study = rc.load_study("corrected")
    truth = study.terms["truth"].drop("baseline")
    return study.history(seed, size), truth.to_dict()


def candidates(world, size, seed):
    if world in empty:
        data = history(world, empty[world], size, seed)
        fit = rc.fit(data, method="abr", prior="scaled-spike-slab", draws=10, seed=seed)
        return fit.compare(priors, truth={}, draws=500)
    if world in others:
        events = rc.simulate({"baseline": -5} | others[world], staff, size, seed=seed)
        data, truth = rc.read_events(events, staff), dict.fromkeys(terms, 0) | others[world]
    else:
        data, truth = from_the_study(size, seed)
    fit = rc.fit(data, terms=list(truth), method="mle", ordinal=False, seed=seed)
    return fit.compare([*priors, "abr_hs"], truth=truth, draws=2500)


def kept_in(name):
    return {"output": results_folder and f"{results_folder}/{name}", "scheduler": dask_scheduler}


sizes = [100, 200, 400, 800, 1600, 3200, 6400]
in_worlds = rc.run_experiment(
    candidates, [*empty, *others], [200, 800], replicates, recheck=["few strong"], **kept_in("17_candidates")
)
in_study = rc.run_experiment(
    candidates, ["study"], sizes, replicates, recheck=False, **kept_in("17_candidates")
)

# %% [markdown]
# ## The choice


# %% tags=["show-input"]
def scored(rows, selected):
    """For each fit: the null terms that it selects, the real ones, and the MCC, with an undefined one as 0."""
    rows = rows.assign(selected=1.0 * selected, real=1.0 * (rows["truth"] != 0))
    fits = rows.assign(both=rows["selected"] * rows["real"]).groupby(["world", "events", "replicate"])
    n, (chosen, real, found) = fits.size(), (fits[name].sum() for name in ("selected", "real", "both"))
    mcc = (n * found - chosen * real) / np.sqrt(chosen * (n - chosen) * real * (n - real))
    return pd.DataFrame({"false": chosen - found, "found": found, "mcc": mcc.fillna(0)})


fits = pd.concat([in_worlds.estimates, in_study.estimates]).query("term != 'baseline'")
median = fits.query("model == 'abr_hs'")
median = scored(median, median["median"].abs() >= 0.1)
judged, scores = {}, {}
for prior in priors:
    rows = fits[fits["model"] == prior]
    for cutoff in [0.5, 0.6] * ("spike" in prior) + [0.75, 0.9, 0.95, 0.975]:
        own = scores[prior, cutoff] = scored(rows, rows["probability"] > cutoff)
        gain = (own["mcc"] - median["mcc"]).dropna()
        judged[prior, cutoff] = {
            "false": own["false"].loc[list(empty)].groupby(["world", "events"]).mean().max(),
            "gain": gain["study"].groupby("events").mean().min(),
            "mcc": own["mcc"].drop(list(empty)).groupby("world").mean().mean(),
        }
judged = pd.DataFrame(judged).T.eval("passes = false <= 0.5 and gain >= -0.03")

# %%
LABELS = dict(zip(priors, ["horseshoe", "grouped", "spike-and-slab"], strict=True))
shown = judged.rename(LABELS, level=0).rename("{:g}".format, level=1).rename_axis(["Scaled prior", "Cutoff"])
page.table(
    shown.set_axis(["Null terms, worst world", "Gain in MCC, worst size", "Mean MCC", "Passes"], axis=1),
    "The candidates. The gain is on the horseshoe's median at 0.1, in the corrected study.",
    name="default-candidates",
    digits=3,
)

# %% tags=["remove-input"]
first, winner = ("abr_scaled_spike_slab", 0.5), ("abr_scaled_spike_slab", 0.6)
if run.on_defaults:
    passed = judged.query("passes")["mcc"].sort_values(ascending=False)
    assert list(passed.index) == [winner, first, ("abr_scaled_grouped", 0.95)]
    beside = {rule: scores[rule]["false"]["few strong", 200].mean() for rule in (first, winner)}
    assert beside[winner] < 0.6 * beside[first] and passed[winner] - passed[first] < 0.005
    page.say(f"""
        Of the first candidates, two pass, and the spike-and-slab at 0.5 wins. But our design had not limited the null
        terms that get in *beside real ones*. With a few strong effects and 200 events, that rule selects
        {beside[first]:.1f} of them. Having seen this, we tried cutoffs between 0.5 and 0.75, and added 0.6. It has
        about the same mean MCC, and selects {beside[winner]:.1f} null terms there. **So the default is the
        spike-and-slab at 0.6.** For a scaled prior that has no spike, `rc.fit` uses the grouped prior's cutoff of 0.95.
    """)

# %%
gaps = (scores[winner] - median).dropna().groupby(["world", "events"]).agg(words.mean)
page.table(
    gaps.map("{:+.2f}".format)
    .set_axis(["Null terms selected", "Real terms selected", "MCC"], axis=1)
    .rename("{:,}".format, level="events")
    .rename_axis(["World", "Events"]),
    "The spike-and-slab at 0.6, minus the horseshoe's median at 0.1 on the same history, with standard errors.",
    name="default-gaps",
)

# %% tags=["remove-input"]
if run.on_defaults:
    signs = gaps["mcc"].map(lambda gap: gap.sign)
    assert dict(signs[signs != 0]) == {("many weak", 800): 1}
    in_the_study = gaps.loc["study"].map(lambda gap: gap.value)
    assert (in_the_study["false"] < 0).all() and (in_the_study["found"] <= 0).all()
    page.say(f"""
        With many weak effects and 800 events, the new rule's MCC is higher by {gaps["mcc"]["many weak", 800]:.2f}. In
        every other row the two MCCs are within Monte Carlo error. In the study it is the more cautious rule: it selects
        up to {-in_the_study["false"].min():.1f} fewer null terms, and up to {-in_the_study["found"].min():.1f} fewer
        real ones. So what we gain is mainly that the rule has no unit.
    """)

# %% [markdown]
# ## The whole default, on new histories
#
# The rule was picked on those histories, and by ABR alone. So now we call `rc.fit` with nothing named, on unseen
# seeds. One more world has nights, and three real effects. The study's two short histories keep their terms, and show
# whether it matters that EBR often takes over there.

# %% tags=["show-input"]
by_night = {"psABBA": 2, "rrankReceive": 0.8, "same_team": 1}


def unasked(world, size, seed):
    if world == "study":
        data, truth = from_the_study(size, seed + 100)
        fit = rc.fit(data, terms=list(truth), seed=seed)
    else:
        truth = by_night if world == "nights" else {}
        fit = rc.fit(history(world, empty.get(world, truth), size, seed + 100), seed=seed)
    rows = fit.summary().reset_index()[["term", "estimate", "se", "lower", "upper", "median", "probability"]]
    rows = rows.assign(model="default", truth=[truth.get(term, 0) for term in rows["term"]])
    rows = rows.assign(by_ebr=float(fit.settings["method"] == "ebr"), by_order=float(fit.settings["ordinal"]))
    return pd.concat([rows, fit.compare(["abr_hs"], truth=truth, draws=2500)]) if world == "study" else rows


again = {"recheck": False, **kept_in("17_unasked")}
short = rc.run_experiment(unasked, ["study"], [100, 400], replicates, **again)
again = {"recheck": ["all alike"], **kept_in("17_unasked")}
whole = rc.run_experiment(unasked, [*empty, "nights"], [200, 800], replicates, **again)

# %% tags=["show-input"]
new = pd.concat([whole.estimates, short.estimates]).query("term != 'baseline'")
ours, theirs = new.query("model == 'default'"), new.query("model == 'abr_hs'")
cells = ["world", "events"]
results = scored(ours, ours["probability"] > 0.6)
gain = (results["mcc"] - scored(theirs, theirs["median"].abs() >= 0.1)["mcc"]).dropna()
outcome = results.groupby(cells).mean().drop(columns="mcc")
outcome = outcome.join(
    ours.groupby([*cells, "replicate"])[["by_order", "by_ebr"]].first().groupby(cells).mean()
)
real = new.query("truth != 0").eval("held = lower <= truth <= upper")
covered = real.groupby(["model", *cells])["held"].mean()
outcome["covered"] = covered["default"]

# %%
shown = outcome.loc[[*empty, "nights", "study"]].rename("{:,}".format, level="events")
shown = shown[["false", "found"]].join(shown.iloc[:, 2:].map("{:.0%}".format, na_action="ignore").fillna(""))
HEADS = ["Null terms selected", "Real terms selected", "By the order alone", "By EBR", "Real effects covered"]
page.table(
    shown.set_axis(HEADS, axis=1).rename_axis(["World", "Events"]),
    "What `rc.fit` does unasked: the mean numbers of terms, and the shares of fits and of 95% intervals.",
    name="default-whole",
    digits=2,
)


# %% tags=["remove-input"]
def listed(model):
    return page.listing(map("{:.0%}".format, covered[model, "study"]))


if run.on_defaults:
    gain = gain.groupby("events").agg(words.mean)
    assert covered[:, "study"].max() < 0.9
    quiet, nights = outcome.loc[list(empty)], outcome.loc["nights"]
    assert quiet["false"].max() <= 0.5 and nights["covered"].min() >= 0.9
    uneven = outcome.index.isin(["bursts with ties", "nights"], "world")
    assert (outcome["by_order"] == uneven).all() and gain[100].sign == 1 and gain[400].sign == 0
    strays = ours.query("world == 'nights' and events == 200 and truth == 0 and probability > 0.6")
    negative = strays.query("term.str.startswith('inertia') and estimate < 0")
    assert len(negative) == strays["term"].value_counts().max()
    page.say(f"""
        **With nothing to find, it selects at most {quiet["false"].max():.2f} terms on average.** It turns to the order
        alone in every history with bursts or nights, and in no other. With nights, its intervals cover
        {nights["covered"][200]:.0%} and {nights["covered"][800]:.0%} of the real effects. In the study, EBR mostly
        takes over. The default's MCC then differs from that of the median under ABR by {gain[100]:+.2f} at 100 events,
        and by {gain[400]:+.2f} at 400. Any shrinkage pulls real effects towards 0, and with so many terms that shows:
        the intervals cover {listed("default")} of them there, and the horseshoe's {listed("abr_hs")}.

        Null terms still get in beside real ones, most of all in a short history. With nights and 200 events there are
        {nights["false"][200]:.2f} of them on average. The commonest is a negative `inertia`, in {len(negative)} of
        {len(ours["replicate"].unique())} histories. So report each term's probability with it.
    """)

# %% tags=["remove-input"]
for experiment in (in_worlds, in_study, whole, short):
    experiments.say_origin(experiment)

# %% [markdown]
# ## Exercises
#
# **1.** How many null terms would the default select on the new histories with a cutoff of 0.5, and with 0.9?

# %% tags=["solution"]
false = {cutoff: scored(ours, ours["probability"] > cutoff)["false"] for cutoff in (0.5, 0.9)}
pd.DataFrame(false).groupby(cells).mean().round(2)

# %% [markdown]
# **2.** Fit one history in which the actors differ, with the counts as logs but no random effects. What is selected?

# %% tags=["solution"]
counts = [f"{name}(scaling='log')" for name in ("inertia", "outdegreeSender", "indegreeReceiver")]
rc.fit(history("actors differ", empty["actors differ"], 800, 1), terms=counts)

# %% [markdown]
# For fewer histories, with other seeds:
#
# ```bash
# remcompanion run 17_default -p replicates 21-22
# ```
