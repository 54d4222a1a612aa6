"""Relational event models with Bayesian regularisation.

    import remcompanion as rc

    model = rc.fit(events, actors)  # DataFrames or files
    model.summary()
    model.plot()

The names in `__all__` are the public API. Each is imported when first used, which keeps the import quick.
"""

# ruff: noqa: F401  (these imports are for editors and type checkers)
import importlib
import warnings
from typing import TYPE_CHECKING, Any

from remcompanion.errors import FitWarning, InputError
from remcompanion.locations import replace_unwritable_caches

if TYPE_CHECKING:
    from remcompanion import datasets
    from remcompanion.analysis.fit import fit
    from remcompanion.analysis.result import Fit
    from remcompanion.analysis.shrink import shrink
    from remcompanion.analysis.simulate import simulate
    from remcompanion.analysis.statistics import statistics
    from remcompanion.analysis.table import Table, table
    from remcompanion.data.history import EventData
    from remcompanion.data.read import read_events
    from remcompanion.experiments.experiment import Experiment, run_experiment
    from remcompanion.study.results import Study
    from remcompanion.study.study import load_study, run_study

_HOMES = {
    "EventData": "data.history",
    "read_events": "data.read",
    "Fit": "analysis.result",
    "fit": "analysis.fit",
    "simulate": "analysis.simulate",
    "statistics": "analysis.statistics",
    "table": "analysis.table",
    "Table": "analysis.table",
    "shrink": "analysis.shrink",
    "Experiment": "experiments.experiment",
    "run_experiment": "experiments.experiment",
    "Study": "study.results",
    "load_study": "study.study",
    "run_study": "study.study",
}
__all__ = sorted(["FitWarning", "InputError", "datasets", *_HOMES])

replace_unwritable_caches()

# ArviZ announces its version 1 once a day. We work with both, so the notice is of no use to our users.
warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)


def __getattr__(name: str) -> Any:
    if name == "datasets":
        return importlib.import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
