"""From jupytext notebooks, through papermill, to the pages of a Jupyter Book."""
