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
# Many endogenous statistics measure much the same thing. Someone who has often written to one person has also written
# a lot, and probably recently. The authors ask how strongly the statistics correlate, and what that does to the search
# for real effects.

# %% tags=["parameters"]
n_events = 400  # the length of each history
replicates = "1-20"  # the simulated histories to use

# %%
from rembook import page, words

run = page.begin("08e_collinearity", globals())

# %%
if run.on_defaults:  # the sections below assert each part of this
    page.say("""
        **Very strongly, as the authors thought, and the degrees most of all.** The worst of it comes from redundant
        terms that you can simply leave out. Plenty remains among the degrees, inertia and reciprocity.
    """)

# %% [markdown]
# ## One history
#
# Most pairs of actors are very unlikely to act, so a plain correlation over all pairs would mislead. A fitted model
# weights each pair at each moment by its expected number of events. These are the correlations that decide the
# standard errors.
#
# It also gives each term's *variance inflation factor*, as in ordinary regression. A factor of 10 makes a standard
# error about three times as large as it would be without the other terms. We fit all of the paper's terms to
# fresh histories from the corrected protocol. We silence the warnings about collinearity, since that is what we came
# to see.

# %% tags=["show-input"]
import warnings

import numpy as np
import pandas as pd

import remcompanion as rc

terms = rc.load_study("paper").terms
study = rc.run_study("corrected", events=400, replicates=replicates, models="mle")


def fit(replicate):
    history = study.history(replicate, n_events, design="independent")
    with warnings.catch_warnings(action="ignore"):
        return rc.fit(history, terms=terms.index, method="mle", ordinal=False, progress=False)


# %% [markdown]
# Here are the five largest factors in the first history, and the map of all its correlations.

# %% tags=["show-input"]
numbers = list(study.fits["replicate"])
models = {number: fit(number) for number in numbers}
first = models[numbers[0]]
first.vif().nlargest(5).round().to_frame()

# %%
page.figure(
    first.plot_collinearity(),
    f"""What `plot_collinearity()` draws for history {numbers[0]}, at {n_events:,} events. Similar terms stand side by
    side. The bars are the variance inflation factors, with a dashed line at 10.""",
    alt="A clustered heat map of correlations between the statistics, beside bars of variance inflation factors.",
    name="collinearity",
    phone_columns=0,
)

# %% [markdown]
# ## Many histories, with and without the redundant terms
#
# Two causes of collinearity are built into the paper's list, as
# [the redundant terms](03a_departures.py#the-redundant-terms). The seven shifts sum to the baseline's column. And a
# total degree is the sum of two other terms, disguised only by standardising. The corrected protocol leaves out one
# shift and both totals. We need no second fit to see what that does, because the factors are the diagonal of the
# inverse of the correlation matrix.


# %% tags=["show-input"]
def without_redundant(model):
    matrix = model.correlations()
    kept = matrix.index.intersection(study.terms.index)
    return pd.Series(np.diag(np.linalg.pinv(matrix.loc[kept, kept])), kept)


before = pd.DataFrame({n: model.vif() for n, model in models.items()})
after = pd.DataFrame({n: without_redundant(m) for n, m in models.items()})
correlations = pd.concat([model.correlations() for model in models.values()])
typical = correlations.groupby("term", sort=False).median()

# %%
family = terms["family"].mask(terms["group"] == "exogenous", "attributes")
family = family.replace({"repetition": "inertia and reciprocity"})
factors = {"With the paper's terms": before, "Without the redundant ones": after}
largest = pd.DataFrame({name: rows.groupby(family).max().median(axis=1) for name, rows in factors.items()})
largest = largest.sort_values(list(factors), ascending=False)
page.table(
    largest.map(lambda value: words.number(value, 0)).rename(index=str.capitalize).rename_axis("Family"),
    "The largest variance inflation factor in each family of terms. Each entry is a median over the histories.",
    name="inflation",
)

# %% tags=["remove-input"]
high = [(rows > 10).sum().median() for rows in (before, after)]
kept = after.index.intersection(terms.index[terms["group"] == "endogenous"])
pairs = typical.loc[kept, kept].stack()
one, other = pairs[[a != b for a, b in pairs.index]].abs().idxmax()
page.say(f"""
    In a typical history, {high[0]:.0f} of the paper's {len(before)} terms have a factor above 10. Without the redundant
    ones, {high[1]:.0f} of {len(after)} do. The closest endogenous pair is then `{one}` and `{other}`, with a
    correlation of {words.number(pairs[one, other])}.
""")
if run.on_defaults:
    with_all, without = (largest[name] for name in factors)
    assert with_all.idxmax() == "degrees" and with_all["degrees"] > 5 * without["degrees"]
    assert with_all["shifts"] > 10 > without["shifts"]
    assert set(without.index[without > 100]) == {"degrees", "inertia and reciprocity"}
    dyads = [model.data.events[["sender", "receiver"]].to_numpy() for model in models.values()]
    assert np.median([pd.Series(map(frozenset, each)).value_counts(True).max() for each in dyads]) > 0.5
    page.say("""
        Leaving them out cures the shifts, and takes the edge off the degrees. But the degrees, inertia and reciprocity
        still reach factors above 100, which means standard errors more than ten times as large. All three of the
        real endogenous effects are in these families. Bear in mind that two actors share most of the events in these
        histories, so a network with more even activity may be kinder.
    """)

# %% [markdown]
# Collinearity of this ordinary kind widens intervals, and so makes real effects harder to find. It does not by itself
# make a test reject too often, as the [first question](08a_false_positives.py) shows. The
# [last chapter](09_conclusion.py) checks a model of your own for it.
#
# ## Exercises
#
# **1.** Reciprocity has a real effect. Which three terms are most easily mistaken for it?

# %% tags=["solution"]
typical[["reciprocity"]].drop("reciprocity").abs().nlargest(3, "reciprocity").round(2)

# %% [markdown]
# **2.** What do the null terms cost? Fit only the real effects to the first history, and compare the standard errors
# of the three endogenous ones with those in the full model.

# %% tags=["solution"]
real = terms.query("truth != 0")
with warnings.catch_warnings(action="ignore"):
    small = rc.fit(first.data, terms=real.index, method="mle", ordinal=False, progress=False)
errors = {"all terms": first.summary()["se"], "real ones": small.summary()["se"]}
pd.DataFrame(errors).loc[real.query("group == 'endogenous'").index].round(3)

# %% [markdown]
# To see whether longer histories help:
#
# ```bash
# remcompanion run 08e_collinearity -p n_events 1600 -p replicates 1-5
# ```
