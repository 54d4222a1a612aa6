# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # How fast is it?
#
# Speed decides whether you only read a study or also rerun it. A relational event model is a Poisson
# regression with a row for every event and every pair of actors who could have made it, a *dyad*. With 50
# actors and 800 events that is two million rows. A general package needs that table in memory. We replay the
# history and never build it. **How much does that gain over the packages that a Python user could pick
# instead?**

# %% tags=["parameters"]
benchmarks_file = None  # a file that `make bench` wrote; None shows the stored measurements

# %% tags=["remove-input"]
from pathlib import Path

import matplotlib.pyplot as plt
import seaborn as sns

from rembook import page, style, words
from rembook.ratios import cost, ratio, rounded
from rembook.stored import benchmarks as store

run = page.begin("14_benchmarks", globals())
jobs = store.load(Path(benchmarks_file or store.shipped()))
if any(job.quick for job in jobs.values()):
    page.warning("Some of these measurements come from tiny test sizes, and say nothing about real fits.")
if run.on_defaults:
    own = jobs.find("mle")
    glum, statsmodels, pymc = (
        ratio(jobs.find(task, peer), jobs.find(task)).middle
        for task, peer in [("mle", "glum"), ("mle", "statsmodels"), ("abr", "PyMC")]
    )
    assert min(glum, statsmodels, pymc) > 1 and (own.events, own.actors) == (800, 50)
    page.note(
        f"""
        A maximum likelihood fit of that size takes **{rounded(cost(own).middle)} seconds**. That is
        {rounded(glum)} times as fast as glum, and {rounded(statsmodels)} times as fast as statsmodels. Our
        sampler for approximate Bayesian regularisation (ABR) reaches a given precision {rounded(pymc)} times as
        fast as PyMC. For the exact form (EBR) the gain looks larger still, but there we could only project PyMC's
        time.
        """,
        title="The answer",
        kind="tip",
    )

# %% [markdown]
# ## Against other packages
#
# For maximum likelihood (MLE), the peers are the Poisson regressions of statsmodels and glum. They get the
# table ready-made, while our time includes computing the statistics. For the Bayesian models, the peer is the
# same model in PyMC, sampled by nutpie. remflow is the only other Python package for relational event models
# that we know of. Both it and we start from the list of events, on a smaller model that it can fit in minutes.
#
# Successive draws of a sampler are correlated, so draws a second would be a poor measure. We count the
# *effective sample size* (ESS): how many independent draws they are worth, for the coefficient that does
# worst. So the *cost* of a fit is its seconds, and that of a sampler is its seconds for one effective draw.
# The page reads stored timings, with a row for each repeat.

# %% tags=["show-input"]
from pathlib import Path

import numpy as np
import pandas as pd

import remcompanion as rc
from rembook.stored import benchmarks as store

jobs = store.load(Path(benchmarks_file or store.shipped()))
repeats = jobs.repeats()
repeats["cost"] = repeats["seconds"] / repeats["ess"].fillna(1)

# %% [markdown]
# A speed-up is the peer's median cost over ours. Its range runs from the least to the most that any two
# repeats give.

# %% tags=["show-input"]
raced = pd.concat(repeats[repeats["task"] == task] for task in ["mle", "remflow mle", "abr", "ebr"])
by_package = raced.groupby(["task", "who"], sort=False)
costs = by_package["cost"].agg(["median", "min", "max"]).reset_index()

is_ours = costs["who"] == "remcompanion"
races = costs[~is_ours].merge(costs[is_ours], on="task", suffixes=("", "_ours"))
races["speed_up"] = races["median"] / races["median_ours"]
races["least"] = races["min"] / races["max_ours"]
races["most"] = races["max"] / races["min_ours"]

# %%
TASKS = {"mle": "MLE", "remflow mle": "Small MLE", "abr": "ABR", "ebr": "EBR"}


def is_projected(task, who):
    return task == "ebr" and who != store.OURS


if len(races):
    figure, axes = plt.subplots(figsize=(style.WIDTH, 1.1 + 0.5 * len(races)))
    labels, described = [], []
    for row, race in enumerate(races.itertuples()):
        projected = is_projected(race.task, race.who)
        value = f"{rounded(race.speed_up)}×" + ", projected" * projected
        reach = [[race.speed_up - race.least], [race.most - race.speed_up]]
        face = "white" if projected else style.BLUE
        axes.errorbar(race.speed_up, row, xerr=reach, fmt="o", color=style.BLUE, mfc=face, markersize=7)
        side = "right" if projected else "center"
        axes.annotate(value, (race.speed_up, row), (0, 7), textcoords="offset points", ha=side)
        labels.append(f"{TASKS[race.task]} against\n{race.who}")
        described.append(f"{labels[-1]}: {value}.")
    axes.axvline(1, color=style.GREY)
    axes.set(xscale="log", xlabel="Times as fast (1 is a tie)", ylim=(len(races) - 0.5, -0.7))
    axes.set_yticks(range(len(races)), labels)
    axes.xaxis.set_major_formatter(lambda value, _: rounded(value))
    page.figure(
        figure,
        """Our speed over each peer's, on a logarithmic scale, with its range over the repeats. Filled points
        are measured. Open ones rest on a projection of the peer's time.""",
        alt=f"Speed-ups over other packages. {' '.join(described)}",
        name="benchmarks-speed-ups",
    )


# %%
def race_row(task, who, rows):
    projected = is_projected(task, who)
    label = " (projected)" * projected
    pace = None if rows["ess"].isna().all() else rounded(1 / rows["cost"].median()) + label
    memory = None if projected else f"{rows['peak_mb'].max():,.0f}"
    return TASKS[task], who, rounded(rows["seconds"].median()) + label, pace, memory


if len(raced):
    columns = ["Fit", "Package", "Seconds", "Effective draws a second", "Peak memory used (MB)"]
    behind = pd.DataFrame([race_row(*key, rows) for key, rows in by_package], columns=columns)
    page.table(
        behind.set_index(columns[:2]),
        """The medians behind the ratios. Memory is the most that the package's process used, Python and its
        libraries included. The CSV file has every repeat, with its settings.""",
        name="benchmarks-races",
        csv=raced.assign(projected=list(map(is_projected, raced["task"], raced["who"]))),
    )
else:
    page.say("No peer has been measured.")
for skipped in jobs.series("mle"):
    if skipped.problem:
        page.say(f"{page.text(skipped.who)} was skipped: {page.text(skipped.problem)}.")

# %% [markdown]
# **PyMC's time for EBR is a projection.** On the full table, a run long enough to estimate an ESS is too slow
# to repeat. But the number of gradients that the sampler needs depends on the posterior, and not on how the
# likelihood is computed. So we count them in one run of nutpie with our fast likelihood, and multiply by the
# time that nutpie takes for a gradient on the full table. This assumes that no core is ever idle, which
# favours the peer. But that run is short, and a longer warm-up might tune it better. Its ESS is
# rough too, and the range does not show that error.
#
# Plain NumPy multiplies the full table faster than the code that PyMC compiles. The row *at NumPy's pace*
# takes the same number of gradients at that speed. It is the fairer figure for someone who would write the
# likelihood by hand. Read either ratio as an order of magnitude.
#
# ## Longer histories and larger networks
#
# Will it cope with your data? We timed the statistics and the MLE on longer histories, and on larger networks.
# The *exact* likelihood covers every dyad. The other draws 20 [controls](../docs/large-networks.md) for each
# event: dyads that could have had it, and did not.

# %% tags=["show-input"]
grown = repeats[repeats["task"].isin(["more events", "more actors", "sampled events", "sampled actors"])]
growth = grown.groupby(["task", "events", "actors"])[["seconds", "peak_mb"]].median()

# %%
if len(growth):
    figure, axes = plt.subplots(2, 2, figsize=(style.WIDTH, 5.6), sharey="col")
    for size, (time, memory) in zip(["events", "actors"], axes, strict=True):
        other = "actors" if size == "events" else "events"
        for task, name, marker in [("more", "Exact", "o"), ("sampled", "Controls", "s")]:
            rows = grown[grown["task"] == f"{task} {size}"]
            look = {"estimator": "median", "errorbar": ("pi", 100), "marker": marker}
            if len(rows):
                sns.lineplot(rows, x=size, y="seconds", ax=time, **look)
                sns.lineplot(
                    rows,
                    x=size,
                    y="peak_mb",
                    ax=memory,
                    label=f"{name}, {rows[other].max():,} {other}",
                    **look,
                )
        time.set(xlabel=size.capitalize(), ylabel="Seconds", xscale="log", yscale="log")
        memory.set(
            xlabel=size.capitalize(),
            ylabel="Peak memory (MB)",
            xscale="log",
            ylim=(0, 1.5 * grown["peak_mb"].max()),
        )
        for axis in (time.xaxis, time.yaxis, memory.xaxis):
            axis.set_major_formatter(lambda value, _: rounded(value))
            axis.set_minor_formatter("")
    page.figure(
        figure,
        """Time and memory used for the statistics and the MLE. A band spans the repeats. The two likelihoods
        fit different models, so compare the slopes of their lines, and not the heights.""",
        alt="Four line charts: seconds and peak memory, against the number of events and of actors.",
        name="benchmarks-growth",
    )
else:
    page.say("This has not been measured.")

# %% tags=["remove-input"]
if run.on_defaults:
    events, actors, sampled_events, sampled_actors = (
        (rows := growth.loc[task].reset_index()).iloc[-1] / rows.iloc[0]
        for task in ["more events", "more actors", "sampled events", "sampled actors"]
    )
    assert (
        events["events"]
        == actors["actors"]
        == sampled_events["events"]
        == 10
        == sampled_actors["actors"] / 10
    )
    assert events["peak_mb"] < 1.25 and actors["seconds"] > 2 * events["seconds"] > sampled_actors["seconds"]
    page.say(f"""
        In the exact likelihood, events are cheap. Ten times as many take {rounded(events["seconds"])} times as
        long, in nearly the same memory. Actors cost more, since ten times the actors make a hundred times the
        dyads: the fit takes {rounded(actors["seconds"])} times as long.

        With controls, it is the actors that are cheap. A hundred times as many take
        {rounded(sampled_actors["seconds"])} times as long. Ten times the events take
        {rounded(sampled_events["seconds"])} times as long, and more memory, because the sample is kept.
    """)

# %% [markdown]
# ## Which controls?
#
# Controls are usually drawn uniformly. But in a sparse network a few dyads carry most of the rate, such as the
# reply to the last event, and a uniform draw hardly ever hits them. We draw from a *mixture* that leans to
# those dyads, and correct for that. The price of a sample is a wider interval. So we fitted ten terms to the first
# messages of CollegeMsg, an online community of students, and set each standard error against the exact one.

# %% tags=["show-input"]
fits = repeats[repeats["task"] == "controls"]
exact = fits[fits["who"] == "exact"]
samples = fits[fits["who"] != "exact"].copy()
samples["widening"] = [max(np.divide(errors, exact["errors"].item())) for errors in samples["errors"]]
samples["lost"] = samples["widening"] > 1000  # no control had some pattern, so its term has no estimate
widening = samples[~samples["lost"]].groupby(["who", "controls"])[["seconds", "widening"]].median()

# %%
if len(widening):
    figure, axes = plt.subplots(figsize=(style.WIDTH, 3.4))
    drawn = widening.reset_index().assign(kind=lambda rows: rows["who"].str.split(",").str[0])
    for (kind, rows), marker in zip(drawn.groupby("kind"), "os", strict=True):
        axes.plot(rows["seconds"], rows["widening"], marker=marker, label=kind.capitalize())
        for row in rows.itertuples():
            place = (row.seconds, row.widening)
            axes.annotate(
                f"{row.controls:,.0f}: {row.widening:.2f}×", place, (4, 5), textcoords="offset points"
            )
    axes.axhline(1, color=style.GREY)
    axes.set(xscale="log", xlabel="Seconds for a fit", ylabel="Standard error over the exact one")
    axes.margins(x=0.17)
    axes.set_ylim(0, 1.15 * drawn["widening"].max())
    axes.xaxis.set_major_formatter(lambda value, _: rounded(value))
    axes.legend(title="Controls")
    page.figure(
        figure,
        f"""The standard error of the term that loses most, on {exact["events"].item():,} events among
        {exact["actors"].item()} actors. Each point is labelled with its number of controls. It is a median over the
        seeds with which every term has an estimate.""",
        alt="Widening of the standard errors against time, for uniform controls and for the mixture.",
        name="benchmarks-controls",
    )
else:
    page.say("This has not been measured.")

# %% tags=["remove-input"]
if run.on_defaults:
    mixture, uniform = (
        widening.loc[("mixture", 100)],
        widening.loc["uniform, equal time"].reset_index().iloc[0],
    )
    usual = repeats[repeats["task"] == "default controls"]
    errors = np.array(list(usual[usual["controls"] == 100]["errors"]))
    standardised = np.median((errors / usual[usual["who"] == "exact"]["errors"].item()).max(axis=1))
    assert mixture["widening"] < uniform["widening"] and 0.8 < uniform["seconds"] / mixture["seconds"] < 1.25
    lost = samples.groupby(samples["who"] == "mixture")["lost"].agg(["sum", "size"])
    assert lost.loc[True, "sum"] == 0
    page.say(f"""
        With 100 controls from the mixture, a fit takes {rounded(mixture["seconds"])} seconds, and the standard
        error that loses most is **{mixture["widening"]:.2f} times** the exact one. In about the same time we can
        use {uniform["controls"]:.0f} uniform controls, and it is **{uniform["widening"]:.1f} times** the exact one.
        That leaves out the {lost.loc[False, "sum"]} of {lost.loc[False, "size"]} uniform samples in which some term
        had no finite estimate at all. The mixture never lost one.
        One step of the exact fit, which needs several, takes {rounded(exact["seconds"].item())} seconds.

        These counts are logarithms. Standardising gives a few dyads extreme values, and with
        such terms the mixture's figure is {standardised:.1f}. The
        manual says [how far the estimates differ](../docs/large-networks.md#how-far-from-the-exact-fit).
    """)

# %% [markdown]
# ## Whole commands
#
# What you wait for also includes starting Python, reading the file, the draws, the checks and the figures. These
# are the times of `remcompanion fit`, from start to exit. The exact fits leave
# [every choice](../docs/defaults.md) open, and all but CollegeMsg's then have random effects. The sampled fits have ten
# terms, with triads or a four-cycle, and counts as log(1 + x). They are by ABR, with the horseshoe or, for Enron, the
# default prior.

# %% tags=["show-input"]
DATA = {
    "first answer": "The office example",
    "default calls": "Social Evolution, with friendship",
    "starts": "Workplace contacts, their starts",
    "ends": "Workplace contacts, their ends",
    "first messages": "CollegeMsg, its beginning",
    "messages": "CollegeMsg",
    "edits": "Wikipedia edits, two modes",
    "simulated": "Simulated",
    "hyperevents": "Enron, messages to many",
}
commands = repeats[repeats["task"].isin(DATA)].groupby("task", sort=False)
commands = commands[["events", "actors", "controls", "seconds", "peak_mb"]].median()

# %%
if len(commands):
    shown = commands.map("{:,.0f}".format, na_action="ignore").fillna("exact")
    shown["seconds"] = commands["seconds"].map(rounded)
    shown.columns = ["Events", "Actors", "Controls", "Seconds", "Peak memory (MB)"]
    page.table(shown.rename(DATA).rename_axis("Data"), "Whole fits.", name="benchmarks-commands")
else:
    page.say("This has not been measured.")
for missing in dict.fromkeys(each.problem for task in [*DATA, "controls"] for each in jobs.series(task)):
    if missing:
        page.say(f"Some fits were skipped: {page.text(missing)}.")

# %% [markdown]
# ## Richer models
#
# The exact times above are for directed events and plain terms. A model with memory, products or another risk set
# does need the table's rows. We make them a block at a time, so that memory stays bounded. This job fits 25 such terms.

# %% tags=["show-input"]
richer = repeats[repeats["task"] == "formula"]
by_size = richer.groupby(["events", "actors"])[["seconds", "peak_mb"]].median()

# %% tags=["remove-input"]
for (n_events, n_actors), row in by_size.iterrows():
    page.say(f"""
        - With {n_events:,} events among {n_actors} actors, the statistics and the MLE take
          {rounded(row["seconds"])} seconds and {row["peak_mb"]:,.0f} MB.
    """)
if by_size.empty:
    page.say("This has not been measured.")
elif checked := jobs.find("goodness"):
    seconds = repeats.loc[repeats["task"] == "goodness", "seconds"].median()
    page.say(
        f"With {checked.events:,} events, checking the goodness of that fit takes {rounded(seconds)} seconds."
    )

# %% [markdown]
# ## Random effects
#
# The usual tool for [random effects](../docs/random-effects.md) is R's glmmTMB. It gets the table ready-made, and we
# start from the events. Both fit three terms, with an effect for each sender and each receiver. The real networks
# are whole commands by ABR. Social Evolution has five terms and effects of dyads too, and CollegeMsg has ten terms and
# 100 controls.

# %% tags=["show-input"]
MIXED = {
    "mixed mle": "Simulated, by the MLE",
    "mixed calls": "Social Evolution",
    "mixed messages": "CollegeMsg",
}
mixed = repeats[repeats["task"].isin(MIXED)].groupby(["task", "who"], sort=False)
mixed = mixed[["events", "actors", "seconds", "peak_mb"]].median()

# %%
if len(mixed):
    shown = mixed.map("{:,.0f}".format).assign(seconds=mixed["seconds"].map(rounded))
    shown.columns = ["Events", "Actors", "Seconds", "Peak memory (MB)"]
    page.table(
        shown.rename(MIXED).rename_axis(["Data", "Package"]),
        "Fits with random effects.",
        name="benchmarks-mixed",
    )
else:
    page.say("This has not been measured.")
if lead := ratio(jobs.find("mixed mle", "glmmTMB"), jobs.find("mixed mle")):
    page.say(f"For the same answer, we are {rounded(lead.middle)} times as fast as glmmTMB.")
for each in (each for task in MIXED for each in jobs.series(task) if each.problem):
    page.say(f"{page.text(each.who)} was skipped: {page.text(each.problem)}.")

# %% [markdown]
# ## Where the time goes
#
# Every method here repeats one thing: a *pass* over the history, for the likelihood and its gradient. On the
# full table, a pass must at least take the exponential of each row, so that time alone is a yardstick. We use
# the faster of NumPy's `exp` and our own compiled one, with both sides on one core.

# %% tags=["remove-input"]
for task in ["short pass", "long pass"]:
    if (own := jobs.find(task)) and (times := ratio(own, jobs.find(task, store.FLOOR))):
        page.say(f"""
            - Over {own.events:,} events a pass takes {rounded(1000 * cost(own).middle)} milliseconds, which is
              {rounded(times.middle)} times as long as the exponentials alone.
        """)

# %% [markdown]
# The passes for the *information* matrix, which gives Newton's steps and the standard errors, cost several
# times as much as those for the gradient. ABR needs no pass at all once it has the MLE.

# %%
titles = {"mle": "Statistics and MLE", "abr": "One ABR horseshoe chain", "ebr": "One EBR chain"}
parts = pd.DataFrame(
    [(titles[task], part.name, part.calls, part.seconds) for task in titles for part in jobs.profile(task)],
    columns=["Fit", "Part", "Times run", "Seconds"],
).set_index(["Fit", "Part"])
if len(parts):
    shares = parts["Seconds"] / parts["Seconds"].groupby("Fit").transform("sum")
    parts["Times run"] = parts["Times run"].map("{:,.0f}".format, na_action="ignore")
    parts["Share"] = shares.map("{:.0%}".format)
    page.table(parts, "Processor time on one core, by part.", name="benchmarks-profiles", digits=2)

# %% [markdown]
# ## The whole study
#
# A study keeps a record of the runs that made it. This is the one behind our reproduction of the paper.

# %% tags=["show-input"]
runs = pd.DataFrame(rc.load_study("paper").runs)
seconds = runs[["wall_seconds", "cpu_seconds"]].sum()
gigabytes = runs["peak_memory_mb"].max() / 1000

# %% tags=["remove-input"]
page.say(f"""
    Its {runs["fits"].sum():,} fits took **{words.duration(seconds["wall_seconds"])} on
    {runs["machine"][0]["cores"]} cores**, with {words.duration(seconds["cpu_seconds"])} of processor time, and
    used at most {gigabytes:.1f} GB of memory.

    The authors report that their run, in R, took days on a machine with 224 threads. That is no race on equal
    terms: the software, the samplers and the machines all differ. Memory cannot be compared at all, since
    they give what their machine had installed (851 GB), and not what the run used.
""")

# %% [markdown]
# ## Method
#
# - **The models.** The race with remflow has four raw terms, 12 actors and 500 events. It, the richer models and
#   the fits with controls are stated in `benchmarks/`. Their simulated networks come from a generator that shares
#   no code with the library, and the largest fit must recover its effects. All other jobs fit the
#   paper's 51 terms, with the corrected conventions, to a history from the paper's generating model.
#   Unless a size is given, it has 50 actors and 800 events, or 200 for EBR. One ABR
#   chain is 51,000 iterations. The series with more actors is generated from the attribute effects alone:
#   with the endogenous ones, the rates of a large network explode.
# - **Equal terms.** We and the peer run one after the other in one job, on the same cores, with a chain for
#   each core. Compiling is left out on both sides. A sampler's warm-up counts.
#   Different jobs may have run on different machines, so compare times only within a job.
# - **Memory used.** Each package runs in a fresh process, and we read that process's peak.
# - **The same answer.** A job whose answers disagree fails, and is not saved. The peers' table comes from our
#   plain NumPy statistics, so they also check the compiled ones.
# - **The peer's best.** We try each peer's obvious settings on a small network, and race the fastest that
#   gives the right answer. The PyMC models have the usual non-centred form. One that is reparameterised for
#   the data at hand may do better.

# %%
checks = [
    (check.what, f"{check.found:.2g}", f"{check.allowed:g}")
    for name in ["mle", "remflow", "abr", "ebr", "commands", "mixed"]
    for check in jobs.get(name, store.Job()).checks
]
if checks:
    checks = pd.DataFrame(checks, columns=["Check", "Found", "Allowed"])
    page.table(checks, "How far apart the answers were.", name="benchmarks-checks")

# %%
TRIALS = {
    "trial mle": ("MLE", "s"),
    "trial table": ("EBR's table", "s a gradient"),
    "trial abr": ("ABR", "s an effective draw"),
    "trial ebr": ("EBR", "s an effective draw"),
}


def trial_result(trial, unit):
    if trial.problem:
        return trial.problem
    return f"{rounded(pd.Series(trial.cpu_seconds).div(trial.ess or 1).median())} {unit}"


trials = [
    (label, trial.who, trial.settings, trial_result(trial, unit))
    for task, (label, unit) in TRIALS.items()
    for trial in jobs.series(task)
]
if trials:
    trials = pd.DataFrame(trials, columns=["Fit", "Package", "Settings", "Processor time"])
    page.table(
        trials.set_index(["Fit", "Package"]), "The peers' settings that we tried.", name="benchmarks-trials"
    )

# %%
MACHINE = {"system": "{}", "model": "{} processor", "cores": "{} cores", "memory_gb": "{} GB installed"}
made = [
    (
        name,
        record["made"][:10],
        ", ".join(
            form.format(record["machine"][key]) for key, form in MACHINE.items() if key in record["machine"]
        ),
        ", ".join(f"{library} {version}" for library, version in record["versions"].items()),
    )
    for name, job in jobs.items()
    if (record := job.provenance) and name not in ("book", "fits")
]
if made:
    made = pd.DataFrame(made, columns=["Job", "Date", "Machine", "Versions"])
    page.table(made, "What made each measurement.", name="benchmarks-provenance")

# %% [markdown]
# ## Measure your own machine
#
# In a checkout, on an otherwise idle machine:
#
# ```bash
# make bench
# .venv/bin/remcompanion run 14_benchmarks -p benchmarks_file _build/benchmarks.json --output my-speed
# ```
#
# `make bench` installs the peers and runs all jobs. After that, `.venv/bin/python -m benchmarks mle growth`
# runs only those two, and `--help` lists the others. With `--store`, the results replace those on this page.
# A peer that needs more memory than is free is skipped, and the page says so. So are the real networks, unless
# `REMCOMPANION_DATA` names a folder with `CollegeMsg.txt.gz`, under the header `src dst time`, and with
# `WikiEvent2018.first100k.rda` from the R package dream. Those edits were collected by Lerner and Lomi (2020,
# *Network Science* 8, 97–135). Enron and the workplace need `enron_events.csv.gz` and `workplace2013.rda`.
# Random effects also need goldfish's `Social_Evolution.RData` there, and an `Rscript` on the `PATH` that has glmmTMB.
