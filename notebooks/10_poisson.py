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
import numpy as np
import pandas as pd
import statsmodels.api as sm

from remcompanion.inference.mle import fit_mle
from remcompanion.model.dense import dense_design
from remcompanion.model.design import Design
from remcompanion.report import page
from remcompanion.report.teaching import crew, poisson

run = page.begin("10_poisson", globals())

real_effects = crew.true_effects(effects)
candidates = crew.candidate_terms(terms, real_effects)
poisson.check_size(n_actors, n_events, len(candidates))
history = crew.simulate_calls(n_actors, n_events, real_effects, seed)
design, dense = Design(history, candidates), dense_design(history, candidates)
mle, rows = fit_mle(design), poisson.long_table(history, dense)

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

# %%
page.figure(
    poisson.table_figure(history, dense, mle.estimate),
    f"The first intervals of {n_events} simulated radio calls among {n_actors} people. Each cell is one row "
    "of the long table, shaded by its fitted count. Each column has one dot, where y = 1. A long wait "
    "darkens a whole column.",
    alt="A grid of dyads by intervals, shaded by expected count, with one dot in each column.",
    name="poisson-cells",
)
tenth = np.flatnonzero(rows["y"])[9]
page.table(
    rows.iloc[tenth - 2 : tenth + 3],
    f"Five of the {len(rows):,} rows, around the tenth event.",
    name="poisson-rows",
    digits=2,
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

# %%
term = mle.summary()["se"].drop("baseline").idxmin()
page.figure(
    poisson.curves_figure(design, dense, mle.estimate, term, mle.summary().loc[term, "se"]),
    f"Both log-likelihoods as the coefficient of `{term}` moves, with the others at their estimates. One "
    "curve is the other, shifted.",
    alt="Two arches of the same shape, one above the other, that peak at the same coefficient.",
    name="poisson-curves",
)

# %% [markdown]
# ## The check
#
# statsmodels knows nothing of networks. We give it the long table, and compare its fit with that of our own
# code, which replays the history and never builds the table.

# %% tags=["show-input"]
y, x = rows["y"], rows[design.names]
glm = sm.GLM(y, x, sm.families.Poisson(), offset=np.log(rows["wait"])).fit(tol=1e-10)

# %%
ours = mle.summary().query("note == ''")[["estimate", "se"]]
theirs = pd.DataFrame({"estimate": glm.params, "se": glm.bse}).loc[ours.index]
page.table(
    pd.concat({"REM": ours, "Poisson regression": theirs}, axis=1),
    "One model, fitted twice.",
    name="poisson-estimates",
    digits=6,
)
forgetful = sm.GLM(y, x, sm.families.Poisson()).fit()
page.say(f"""
    The largest difference in the table is {(ours - theirs).abs().max(axis=None):.0e}. The log-likelihoods are
    {glm.llf:.4f} (Poisson) and {mle.log_likelihood:.4f} (REM). They differ by
    {glm.llf - mle.log_likelihood:.4f}, and the sum of the log waits is {np.log(dense.waits).sum():.4f}.

    The offset matters. Without it, every interval counts as one minute long, and the baseline comes out as
    {forgetful.params["baseline"]:.2f} in place of {glm.params["baseline"]:.2f}.
""")

# %% [markdown]
# ## What does not carry over
#
# - **The counts are not really Poisson.** Every interval holds exactly one event, by construction. Only the
#   likelihood is shared. Do not test the regression for overdispersion, or simulate histories from it.
# - **AIC and BIC are shifted** by the constant, and a regression's BIC counts rows where ours counts events.
#   Compare models within one form only.
# - **The statistics must be known at the start of the interval.** A recency statistic that is read at the
#   event's own time depends on the wait that it should predict. The paper's runs do read it then, and the
#   [discussion](08_discussion.py) shows what follows.
# - **Waits must be positive**, as 0 has no logarithm. Events at the same time share one interval.
#
# If only the order of the events is known, replace the offset by a separate intercept for every interval. The
# other coefficients are then those of the order-only likelihood, which `remcompanion fit --ordinal` uses.
#
# ## The price
#
# The table has a row for everything that could have happened, so it grows with the events times the square of
# the actors.

# %%
page.table(
    poisson.size_table([(50, 100), (50, 200), (50, 1600), (50, 6400), (500, 6400)], n_terms=51),
    "The size of the long table with the paper's 51 terms. The paper's study has 50 actors.",
    name="poisson-size",
    digits=1,
)

# %% [markdown]
# A sampler goes through all those rows several times for every draw. That is why the paper could run its
# exact fits for 100 and 200 events only. This book computes the same likelihood without the table: one event
# changes few statistics, so it keeps their present values and updates them. The
# [benchmarks](14_benchmarks.py) measure what that saves.
#
# ## Try it
#
# ```bash
# remcompanion run 10_poisson -p terms "otp,psABBY,recencyContinue" --output other-terms
# ```
#
# 1. Fit other terms, as above. The estimates change. Does the gap between the log-likelihoods?
# 2. Make the crew ten times as talkative, with `-p effects baseline=-2.7`. What happens to the gap, and why?
# 3. In the notebook, `rows.to_csv("long.csv")` saves the table. Fit it in the software that you know best.
