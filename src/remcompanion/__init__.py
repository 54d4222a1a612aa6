"""Relational event models with Bayesian regularisation.

    import remcompanion as rc

    model = rc.fit(events, actors)  # DataFrames or files
    model.summary()
    model.plot()

The names in `__all__` are the public API. Each is imported when first used, which keeps the import quick.
"""

import importlib
import warnings
from typing import TYPE_CHECKING, Any

from remcompanion.errors import FitWarning, InputError

if TYPE_CHECKING:
    from remcompanion.events.reading import EventData, read_events
    from remcompanion.fitting.result import Fit
    from remcompanion.fitting.workflow import fit

__all__ = ["EventData", "Fit", "FitWarning", "InputError", "fit", "read_events"]

# ArviZ announces its version 1 once a day. We require an older one, so our users can do nothing with the notice.
warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
# Importing pooch in a notebook asks for a widget that only its own progress bar, which we never show, would use.
warnings.filterwarnings("ignore", "IProgress not found", module="tqdm")

_HOMES = {
    "EventData": "events.reading",
    "read_events": "events.reading",
    "Fit": "fitting.result",
    "fit": "fitting.workflow",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
