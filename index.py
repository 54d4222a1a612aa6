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
# A relational event model explains who interacts with whom, and when. It offers dozens of possible
# predictors. **Does Bayesian shrinkage pick the right ones, and predict better, than maximum likelihood?**
# Koop, van Erp and Shafiee Kamalabad ask this in *Refining Relational Event Models: Bayesian Penalization
# and Variable Selection in REMs* {cite:p}`Koop`. This companion computes their results again, in Python.

# %% tags=["remove-cell"]
from remcompanion import repository
from remcompanion.report import page

run = page.begin("index", globals())
address = repository.address()
binder = repository.binder_link(address, "notebooks/02_methodology.py") if address else "docs/binder.md"

# %%
page.say(f"""
    ## Three ways in

    - **Read.** The chapters follow the paper, section by section.
    - **[Rerun](docs/rerun.md)** a chapter with your own parameters or your own data.
    - **[Binder]({binder})** runs the notebooks in your browser, with nothing to install.
""")
