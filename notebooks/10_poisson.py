# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A REM is a Poisson regression
#
# Can ordinary regression software fit a relational event model? It can, exactly, once the history is laid out
# as a long table. That is how the paper gets its exact Bayesian fits, and its appendix A gives the reason.
# Here we derive the result and check it with numbers. The notation is that of the
# [methods chapter](02_methodology.py#a-rem-by-hand).

# %% tags=["parameters"]
n_actors = 6  # members of the simulated crew
n_events = 300  # calls to simulate
effects = {}  # true effects to change or add, such as {"psABBA": 0, "otp": 0.3}
terms = ["reciprocity"]  # terms to fit beside the real ones; None is a broad set
seed = 1  # fixes the history

# %%
import matplotlib.pyplot as plt
from matplotlib.colors import LogNorm

import remcompanion as rc
from rembook import crew, page, style, words

run = page.begin("10_poisson", globals())

# statsmodels holds many copies of the table, so refuse one that would fill the memory.
n_rows = n_events * n_actors * (n_actors - 1)
most_rows = 5_000_000 // (len({*(terms or crew.CANDIDATES), *effects}) + 8)
if n_rows > most_rows:
    raise rc.InputError(
        f"The long table would have {n_rows:,} rows, and with these terms this chapter allows {most_rows:,}. "
        "Use fewer actors, events or terms."
    )

# %% [markdown]
# We simulate the radio calls of a small ship's crew, and fit them as a relational event model (REM) by
# maximum likelihood. That is the answer for the regression to match.

# %% tags=["show-input"]
import numpy as np
import pandas as pd

import remcompanion as rc
from rembook import crew

actors = crew.members(n_actors, seed)  # their team, room and experience
true_effects = {"baseline": -5, "inertia": 0.2, "psABBA": 2.5}
true_effects |= {"same_team": 1, "send_experience": 0.3} | effects
calls = rc.simulate(true_effects, actors, n_events, seed=seed)

candidates = crew.candidate_terms(terms, true_effects)
rem = rc.fit(calls, actors, candidates, method="mle", ordinal=False, progress=False)

# %% [markdown]
# ## The long table
#
# Cut time at the events. Interval $m$ ends with event $m$ and lasts $\Delta_m$. Make one row for every
# interval and every dyad $d$, with $y_{md} = 1$ if that dyad had the event and 0 if it did not. Within an
# interval the statistics $x_{md}$ stand still, and so does the rate $\lambda_{md} = \exp(x_{md}'\beta)$. A
# rate times a duration is an expected count:
#
# $$\mu_{md} = \Delta_m \lambda_{md}, \qquad \text{so} \qquad \log \mu_{md} = \log \Delta_m + x_{md}'\beta.$$
#
# That is the equation of a Poisson regression with the *offset* $\log \Delta_m$, a predictor whose
# coefficient is fixed at 1.
#
# `rc.statistics` makes the table. It calls the interval `step`, its length `wait`, and $y$ `observed`.

# %% tags=["show-input"]
rows = rc.statistics(calls, actors, candidates)

beta = rem.summary()["estimate"]
x, y = rows[beta.index], rows["observed"]
expected = rows["wait"] * np.exp(x @ beta)

# %%
labelled = rows.assign(dyad=rows["sender"].astype(str) + " → " + rows["receiver"].astype(str))
tenth = np.flatnonzero(y)[9]
page.table(
    labelled.set_index(["step", "dyad"])[["observed", "wait", *beta.index]].iloc[tenth - 2 : tenth + 3],
    f"Five of the {len(rows):,} rows, around the tenth event.",
    name="poisson-rows",
    digits=2,
)

dyads = labelled["dyad"].unique()
means, counts = (column.to_numpy().reshape(-1, len(dyads))[:40] for column in (expected, y))
figure, ax = plt.subplots(figsize=(style.WIDTH, 4.6))
shades = LogNorm(*np.quantile(means, [0.02, 1]))
cells = ax.pcolormesh(
    np.arange(len(means)) + 1, range(len(dyads)), means.T, norm=shades, cmap=style.SEQUENTIAL
)
step, dyad = np.nonzero(counts)
ax.scatter(step + 1, dyad, 26, "white", edgecolors=style.VERMILION, linewidths=1.4)
every = -(-len(dyads) // 30)
ax.set_yticks(range(0, len(dyads), every), dyads[::every], fontsize=8.5)
ax.set(xlabel="Interval", ylabel="Dyad", ylim=(len(dyads) - 0.5, -0.5))
ax.grid(False)
figure.colorbar(cells, label="Expected count μ (log scale)")
page.figure(
    figure,
    f"The first intervals of {n_events:,} simulated radio calls among {n_actors} people. Each cell is one row "
    "of the long table, shaded by its fitted count. Each column has one dot, where y = 1. A long wait "
    "darkens a whole column.",
    alt="A grid of dyads by intervals, shaded by expected count, with one dot in each column.",
    name="poisson-cells",
)

# %% [markdown]
# ## Why the estimates are the same
#
# Treat the $y_{md}$ as if they were independent Poisson counts. Each is 0 or 1, so $\log y_{md}! = 0$, and
# the log-likelihood is
#
# $$
# \begin{aligned}
# \ell_\text{Poisson}(\beta)
#   &= \sum_m \sum_d \big[ y_{md} \log \mu_{md} - \mu_{md} \big] \\
#   &= \sum_m \Big[ \log \Delta_m + \log \lambda_{m d_m} - \Delta_m \sum_d \lambda_{md} \Big] \\
#   &= \sum_m \log \Delta_m + \ell_\text{REM}(\beta).
# \end{aligned}
# $$
#
# The second line holds because only one dyad in each interval, $d_m$, has $y = 1$. The two log-likelihoods
# differ by a number that does not depend on $\beta$. So they have the same maximum, the same standard errors
# and, under any prior, the same posterior.
#
# To see it, write down both, and move one coefficient away from its estimate.

# %% tags=["show-input"]
from scipy import stats

errors = rem.summary()["se"].drop("baseline")
term = errors.idxmin()  # the one with the smallest standard error

curves = pd.DataFrame(columns=["REM", "Poisson regression"], dtype=float)
for shift in np.linspace(-3, 3, 31) * errors[term]:
    rate = np.exp(x @ beta + shift * x[term])
    curves.loc[beta[term] + shift] = [
        np.log(rate[y == 1]).sum() - rows["wait"] @ rate,
        stats.poisson.logpmf(y, rows["wait"] * rate).sum(),
    ]

# %%
figure, ax = plt.subplots(figsize=(style.WIDTH, 3.2))
ax.plot(curves["REM"], color=style.INK, label="REM")
ax.plot(curves["Poisson regression"], color=style.PURPLE, linestyle="--", label="Poisson regression")
ax.axvline(beta[term], color=style.GREY, linestyle=":", label="maximum")
ax.set(xlabel=f"Coefficient of {term}", ylabel="Log-likelihood")
figure.legend(loc="outside upper center", ncols=3)
page.figure(
    figure,
    f"Both log-likelihoods as the coefficient of `{term}` moves, with the others at their estimates. One "
    "curve is the other, shifted.",
    alt="Two arches of the same shape, one above the other, that peak at the same coefficient.",
    name="poisson-curves",
)

# %% [markdown]
# ## The check
#
# statsmodels knows nothing of networks. We give it the long table, and compare its fit with that of `rc.fit`,
# which replays the history and never builds the table.

# %% tags=["show-input"]
import statsmodels.api as sm

offset = np.log(rows["wait"])
glm = sm.GLM(y, x, sm.families.Poisson(), offset=offset).fit(tol=1e-10)

gap = glm.llf - rem.maximum_likelihood["log_likelihood"]
log_waits = offset[y == 1].sum()  # one for each interval

# %%
ours = rem.summary().query("note == ''")[["estimate", "se"]]
theirs = pd.DataFrame({"estimate": glm.params, "se": glm.bse}).loc[ours.index]
page.table(
    pd.concat({"REM": ours, "Poisson regression": theirs}, axis=1).rename(columns={"se": "standard error"}),
    "One model, fitted twice.",
    name="poisson-estimates",
    digits=5,
)
difference = (ours - theirs).abs().max(axis=None)

# %%
if run.on_defaults:
    assert difference < 1e-5 and abs(gap - log_waits) < 1e-5
    page.say(f"""
        The estimates and their standard errors agree to five decimals. The two log-likelihoods differ by
        {words.number(gap, 3)}, and that is the sum of the log waits, as the algebra promised.
    """)
else:
    page.say(f"""
        The largest difference in the table is {difference:.0e}. The log-likelihoods differ by
        {words.number(gap, 3)}, and the sum of the log waits is {words.number(log_waits, 3)}.
    """)

# %% [markdown]
# ## What does not carry over
#
# - **The counts are not really Poisson.** Every interval holds exactly one event, by construction. Only the
#   likelihood is shared. Do not test the regression for overdispersion, or simulate histories from it.
# - **AIC and BIC are shifted** by the constant, and a regression's BIC counts rows where ours counts events.
#   Compare models within one form only.
# - **The statistics must be known at the start of the interval.** A recency statistic that is read at the
#   event's own time depends on the wait that it should predict. The paper's runs do read it then: see
#   [the look-ahead in recency](03a_departures.py#the-look-ahead-in-recency).
# - **Waits must be positive**, as 0 has no logarithm. Events at the same time share one interval.
#
# If only the order of the events is known, replace the offset by a separate intercept for every interval. The
# other coefficients are then those of the order-only likelihood, which `remcompanion fit --ordinal` uses.
#
# ## The price
#
# The table has a row for everything that could have happened, so it grows with the events times the square of
# the actors.

# %% tags=["show-input"]
sizes = pd.DataFrame({"actors": [50, 50, 50, 50, 500]})
sizes["events"] = [100, 200, 1600, 6400, 6400]
sizes["rows"] = sizes.eval("events * actors * (actors - 1)")
sizes["gigabytes"] = sizes["rows"] * 51 * 8 / 1e9  # 51 terms of 8 bytes

# %%
written = sizes.assign(**{name: sizes[name].map("{:,}".format) for name in ("actors", "events", "rows")})
page.table(
    written.set_index(["actors", "events"]),
    "The size of the long table with the paper's 51 terms. The paper's study has 50 actors.",
    name="poisson-size",
    digits=1,
    csv=sizes.set_index(["actors", "events"]),
)

# %% [markdown]
# A sampler goes through all those rows several times for every draw. That is why the paper could run its
# exact fits for 100 and 200 events only. This book computes the same likelihood without the table: one event
# changes few statistics, so it keeps their present values and updates them. The
# [benchmarks](14_benchmarks.py) measure what that saves. For thousands of actors it keeps only
# [a sample of the rows](../docs/large-networks.md).
#
# To take the table to the software that you know best, save it with `rows.to_csv("long.csv")`. To
# [rerun the chapter](../docs/rerun.md) with other terms:
#
# ```bash
# remcompanion run 10_poisson -p terms "otp,psABBY,recencyContinue" --output other-terms
# ```
#
# ## Exercises
#
# **1.** It is easy to forget the offset. Fit the regression without it. Which estimates go wrong?

# %% tags=["solution"]
forgetful = sm.GLM(y, x, sm.families.Poisson()).fit()
pd.DataFrame({"with offset": glm.params, "without": forgetful.params}).round(2)

# %% tags=["solution", "remove-input"]
moved = forgetful.params - glm.params
if run.on_defaults:
    assert moved.abs().idxmax() == "baseline" and moved["baseline"] > 0
    assert moved.drop("baseline").abs().max() < moved["baseline"] / 2
    page.say(f"""
        Mostly the baseline, which is too high by {words.number(moved["baseline"])}: without the offset, every
        interval counts as one minute long. The others move by up to
        {words.number(moved.drop("baseline").abs().max())}, since the regression no longer sees that calls
        come faster when the rates are high.
    """)

# %% [markdown]
# **2.** Count time in seconds instead of minutes. What happens to the estimates?

# %% tags=["solution"]
in_seconds = calls.assign(time=60 * calls["time"])
again = rc.fit(in_seconds, actors, candidates, method="mle", ordinal=False, progress=False)
change = again.summary()["estimate"] - beta
pd.DataFrame({"minutes": beta, "seconds": beta + change}).round(3)

# %% tags=["solution", "remove-input"]
if run.on_defaults:
    assert abs(change["baseline"] + np.log(60)) < 1e-4 and change.drop("baseline").abs().max() < 1e-4
    page.say("""
        Every offset grows by log 60, and the baseline falls by as much. Nothing else moves: a rate ratio has
        no unit. A recency statistic would be an exception, since it is itself measured in time.
    """)
