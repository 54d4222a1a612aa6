# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # How collinear are the statistics?
#
# Many endogenous statistics measure much the same thing, and the paper asks how strongly they correlate. Most
# pairs of actors are very unlikely to act, so a plain correlation over all pairs would mislead. We weight each pair
# at each moment by its expected number of events. These are the weights of the information matrix, so these are the
# correlations that decide the standard errors.

# %% tags=["parameters"]
n_events = 400  # the length of each history
replicates = "1-20"  # the simulated histories to use

# %%
from remcompanion.model.terms import ENDOGENOUS
from remcompanion.report import page
from remcompanion.report.collinearity import collinearity_map
from remcompanion.report.questions import inflation
from remcompanion.report.questions.comparing import median

page.begin("08e_collinearity", globals())
maps, factors = inflation.diagnose(n_events, replicates)

# %%
page.figure(
    collinearity_map(inflation.mean_map(maps), factors["paper"].median()),
    f"""The paper's terms on corrected histories of {n_events:,} events: mean correlations, with similar terms side by
    side, and median variance inflation factors. A factor of 10, the dashed line, makes a standard error about three
    times as large as it would be without the other terms.""",
    alt="A clustered heat map of correlations between the 50 statistics, beside bars of variance inflation factors.",
    name="collinearity",
)
page.table(
    inflation.table(factors),
    "The largest variance inflation factor in each family of terms: its median over replicates.",
    name="inflation",
)

# %%
first, second = inflation.strongest_pair(maps, [term for term in ENDOGENOUS if term in factors["corrected"]])
high = {which: median((rows > 10).sum(axis=1)) for which, rows in factors.items()}
page.say(f"""
    ## The answer

    Of the paper's {factors["paper"].shape[1]} terms, {high["paper"]:.0f} have a factor above 10 in a typical history.
    Two causes can be removed: the seven shifts sum to the baseline's column, and a total degree is the sum of two
    other terms, disguised only by standardising. Without them, {high["corrected"]:.0f} of
    {factors["corrected"].shape[1]} remain above 10. The closest endogenous pair is then `{first}` and `{second}`, with
    a correlation of {median(inflation.pair_values(maps, first, second))}.

    Collinearity of this ordinary kind widens intervals. It does not by itself make a test reject too often, as the
    [first question](08a_false_positives.py) shows.
""")

# %% [markdown]
# ## Run it yourself
#
# ```bash
# remcompanion run 08e_collinearity -p n_events 1600
# ```
#
# For a model of your own, `model.plot_collinearity()` draws the same map and `model.vif()` gives the factors. The
# [last chapter](09_conclusion.py) shows both.
