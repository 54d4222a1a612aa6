"""What ships with the package, beside the two studies: the paper's printed values, and other stored results."""

import pandas as pd

from remcompanion import locations
from remcompanion.experiments.experiment import EXPERIMENT
from remcompanion.experiments.folder import Folder


def printed(name: str) -> pd.DataFrame:
    """The values that the paper prints: "paper_tables", "spotify_selection" or "spotify_hits"."""
    return pd.read_csv(locations.paper_data() / f"{name}.csv")


def study_tables(name: str) -> pd.DataFrame:
    """What `load_study(name).tables()` gives, without scoring the study again."""
    return pd.read_csv(locations.results() / name / "tables.csv")


def experiment_estimates(chapter: str) -> pd.DataFrame:
    """The estimates of a chapter's experiment, for a page that does not hold its trial."""
    return Folder(locations.results() / "experiments" / chapter, EXPERIMENT).read()["estimates"]
