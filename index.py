# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Refining Relational Event Models
#
# A relational event model explains who interacts with whom, and when, and it offers dozens of possible
# predictors. [Koop, van Erp and Shafiee Kamalabad](book/references.md) ask: **does Bayesian shrinkage pick the right
# ones, and predict better, than maximum likelihood?** This independent companion computes all their results again.

# %% tags=["remove-cell"]
from remcompanion import repository
from remcompanion.report import page
from remcompanion.report.scorecard import picture, verdict

page.begin("index", globals())
address = repository.address()
binder = repository.binder_link(address, "notebooks/02_methodology.py") if address else "docs/binder.md"

# %%
page.say(f"""
    {verdict.verdict().in_words()} The [scorecard](notebooks/12_scorecard.py) shows every miss.

    **[Read](notebooks/01_introduction.py)** it section by section, **[rerun](docs/rerun.md)** a chapter with your
    own parameters or data, or launch it on **[Binder]({binder})**.
""")

# %% tags=["remove-input"]
picture.show("at-a-glance")

# %% [markdown]
# ## Where to go
#
# | If you want to | go to |
# |---|---|
# | learn what these models and priors are | [the methods](notebooks/02_methodology.py) |
# | find a figure or table of the paper | [the list of all of them](notebooks/13_items.py) |
# | know which of the paper's advice holds | [the corrected study](notebooks/08_discussion.py) |
# | fit a model to your own events | [the workflow](notebooks/09_conclusion.py) |
# | see how fast it runs | [the benchmarks](notebooks/14_benchmarks.py) |
#
# Getting the printed numbers back took the procedure that was run, which departs in
# [thirteen places](notebooks/03_setup.py#table-setup-departures) from the paper's text or from usual practice.
# The reproduction keeps them all. The corrected study removes them, and is kept apart from it. Both were possible
# because the authors made their code and data public.
