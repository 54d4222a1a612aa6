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
# history and never build it. **How much does that gain over the best that a Python user could pick instead?**
#
# This page shows stored measurements. [Measure your own machine](#measure-your-own-machine) to compare.

# %% tags=["parameters"]
benchmarks_file = None  # a file that `make bench` wrote; None shows the stored measurements

# %%
from pathlib import Path

from remcompanion.report import page
from remcompanion.report.benchmarks import figures, protocol, store, tables, targets, words
from remcompanion.study import library

run = page.begin("14_benchmarks", globals())
results = store.load(Path(benchmarks_file) if benchmarks_file else store.shipped())
results["protocol"] = protocol.as_job(library.shipped())
goals = targets.all_targets(results)

# %%
if any(job.quick for job in results.values()):
    page.warning("Some of these figures come from tiny test sizes. They say nothing about the targets.")
page.say(f"{words.tally(goals)} {words.skipped(results)}\n\n{words.misses(goals, results)}")
page.table(
    targets.table(goals),
    """Each target and what we measured: the median of the repeats, with its range in brackets. A verdict is
    narrow if that range includes the target. Missed targets are marked. The two ratios for EBR rest on a
    projection of PyMC's time, explained below.""",
    name="benchmarks-targets",
    marked=[[goal.is_missed] * 3 for goal in goals],
)

# %% [markdown]
# ## Against other packages
#
# For maximum likelihood (MLE), the peers are the Poisson regressions of statsmodels and glum. They get the
# table ready-made, while our time includes computing the statistics.
#
# For the Bayesian models, the peer is the same model in PyMC, sampled by nutpie. Successive draws of a
# sampler are correlated, so draws a second would be a poor measure. We count the *effective sample size*
# (ESS): how many independent draws they are worth, for the coefficient that does worst.

# %%
races = targets.against_peers(results)
if any(race.figure for race in races):
    page.figure(
        figures.speed_ups(races),
        "Our speed over each peer's, on a logarithmic scale. A bar spans the ratios of any two repeats.",
        alt="Speed-ups beside their targets. "
        + " ".join(f"{race.label}: {race.measured}." for race in races),
        name="benchmarks-speed-ups",
    )
    page.table(
        tables.races(results),
        "The measurements behind the ratios.",
        name="benchmarks-races",
    )
else:
    page.say("No peer has been measured.")

# %% [markdown]
# **PyMC's time for EBR is a projection.** On the full table, a run long enough to estimate an ESS is too slow
# to repeat. But the number of gradients that the sampler needs depends on the posterior, and not on how the
# likelihood is computed. So we count them in one run of nutpie with our fast likelihood, and multiply by the
# time that nutpie takes for a gradient on the full table. The projection assumes that no core is ever idle,
# which favours the peer. That run is short, so its ESS is rough, and the range does not show that error. A
# longer warm-up might also tune the peer better.
#
# Plain NumPy multiplies the full table faster than the code that PyMC compiles. The row *at NumPy's pace*
# takes the same number of gradients at that speed. It is the fairer figure for someone who would write the
# likelihood by hand. Read either ratio as an order of magnitude.
#
# ## Against the floor
#
# Every method here repeats one thing: a *pass* over the history, for the likelihood and its gradient. On the
# full table, a pass must at least take the exponential of each row. That time alone is our yardstick, the
# *floor*. We use the faster of NumPy's `exp` and our own compiled one, with both sides on one core.

# %%
page.say(words.floor(results))

# %% [markdown]
# ## Longer histories and larger networks

# %%
page.say(words.growth(results))
if results.series("more events"):
    page.figure(
        figures.growth(results.series("more events"), results.series("more actors")),
        "Time and peak memory for the statistics and the MLE. Memory includes Python and its libraries.",
        alt=f"Four line charts of time and memory against events and actors. {words.growth(results)}",
        name="benchmarks-growth",
    )

# %% [markdown]
# ## Where the time goes
#
# A fit is made of passes. Those for the *information* matrix, which gives Newton's steps and the standard
# errors, cost several times as much as those for the gradient.

# %%
if parts := words.profiles(
    results, "short pass", "long pass", "mle", "more events", "more actors", "abr", "ebr"
):
    page.figure(
        figures.profiles(parts),
        "CPU time on one core, by part. In brackets is how often a part ran.",
        alt=f"Bar charts of the share of time in each part. The panels: {'; '.join(parts)}.",
        name="benchmarks-profiles",
    )
else:
    page.say("No profile has been measured.")

# %% [markdown]
# ## The whole study and the book

# %%
page.say(f"{words.protocol(results)}\n\n{words.book(results)}")
if parts := words.profiles(results, "protocol", "book"):
    page.figure(
        figures.profiles(parts),
        """The study's CPU time by model, with the number of fits, and the running time of each chapter. The
        MLE's share includes simulating the histories. Two chapters run at a time.""",
        alt=f"Bar charts of the share of time in each part. The panels: {'; '.join(parts)}.",
        name="benchmarks-whole-runs",
    )

# %% [markdown]
# ## Method
#
# - **One model.** All jobs fit the paper's 51 terms, with the corrected conventions, to a history from the
#   paper's generating model. Unless a size is given, it has 50 actors and 800 events, or 200 for EBR. One ABR
#   chain is 51,000 iterations. The series with more actors is generated from the attribute effects alone:
#   with the endogenous ones, the rates of a large network explode.
# - **Equal terms.** We and the peer run one after the other in one job, on the same cores, with a chain for
#   each core. Compiling is left out on both sides. A sampler's warm-up counts.
#   Different jobs may have run on different machines, so compare times only within a job.
# - **Real memory.** Each package runs in a fresh process, and we read that process's peak.
# - **The same answer.** A job whose answers disagree fails, and is not saved. The peers' table comes from our
#   plain NumPy statistics, so they also check the compiled ones.
# - **The peer's best.** We try each peer's obvious settings on a small network, and race the fastest that
#   gives the right answer. The PyMC models have the usual non-centred form. One that is reparameterised for
#   the data at hand may do better.
# - **The book** is built in an empty folder, with the kernels already compiled.

# %%
for table, caption, name in (
    (tables.checks(results), "How far apart the answers were.", "checks"),
    (
        tables.trials(results),
        "The settings that we tried, by CPU time, with each peer's best first.",
        "trials",
    ),
    (tables.provenance(results), "What made each measurement.", "provenance"),
):
    if len(table):
        page.table(table, caption, name=f"benchmarks-{name}")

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
# A peer that needs more memory than is free is skipped, and the page says so.
