# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Every figure and table
#
# This page is for a reader with the paper in hand. Each of its numbered figures and tables is in this book
# under the same number, computed again.

# %% tags=["remove-cell"]
from remcompanion.report import page
from remcompanion.report.scorecard import cells, items
from remcompanion.report.study.view import paper_study

run = page.begin("13_items", globals())
listed = items.all_items(cells.compared(), paper_study())
figures, tables = ([item for item in listed if item.place[0] == kind] for kind in ("Figure", "Table"))
statuses = [item.status for item in listed]

# %%
page.say(f"""
    Of the {len(listed)} items, **{statuses.count("yes")} reproduce in full, {statuses.count("mostly")} mostly
    and {statuses.count("no")} do not**. *Yes* means that every number behind the item agrees with the paper,
    and *mostly* that at least {items.MOSTLY:.0%} do. The [scorecard](12_scorecard.py) says what it takes to
    agree, and goes through every miss.

    ## The {len(figures)} figures

    {items.as_markdown(figures)}

    ## The {len(tables)} tables

    {items.as_markdown(tables)}
""")
