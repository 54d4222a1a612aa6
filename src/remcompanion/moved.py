"""The modules of earlier releases that have moved. A book copied out with `init` imports them by their old names."""

import importlib
import importlib.abc
import importlib.util
import runpy
from functools import partial
from importlib.machinery import ModuleSpec
from typing import Any

# Old name, within remcompanion: present name. A package stands for its modules too, unless they are listed.
MOVED = {
    "fitting.example": "remcompanion.datasets.example",
    "fitting.walkthrough": "remretired.own_data",
    "inference.ebr_priors": "remcompanion.inference.ebr",
    "paper.spotify.claims": "remretired.spotify.claims",
    "paper.spotify.comparison": "remretired.spotify.comparison",
    "paper.spotify.sources": "remretired.spotify.sources",
    "report": "remretired",
    "report.benchmarks.store": "rembook.benchmarks.store",
    "report.collinearity": "remcompanion.plots.collinearity",
    "report.forest": "remcompanion.plots.forest",
    "report.page": "rembook.page",
    "report.scorecard.picture": "rembook.scorecard.picture",
    "report.study.measures": "rembook.measures",
    "report.study.printed": "rembook.printed",
    "report.style": "rembook.style",
    "study.rules": "remretired.rules",
}


def present_name(old: str) -> str | None:
    """Where a module has gone, by the longest name in the table that it starts with."""
    matches = [name for name in MOVED if f"{old}.".startswith(f"remcompanion.{name}.")]
    if not matches:
        return None
    longest = max(matches, key=len)
    return MOVED[longest] + old.removeprefix(f"remcompanion.{longest}")


class Forwarder(importlib.abc.MetaPathFinder, importlib.abc.InspectLoader):
    """Makes, for an old name, a module of one line that passes everything on to the present one."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        present = present_name(name)
        if not present or not (spec := importlib.util.find_spec(present)):
            return None
        return ModuleSpec(name, self, is_package=spec.submodule_search_locations is not None)

    def get_source(self, name: str) -> str:
        return (
            f"__import__('importlib').import_module({__name__!r}).forward(globals(), {present_name(name)!r})"
        )


def forward(namespace: dict[str, Any], present: str) -> None:
    if namespace["__name__"] == "__main__":
        runpy.run_module(present, run_name="__main__", alter_sys=True)
    else:
        namespace["__getattr__"] = partial(_attribute, present)


def _attribute(present: str, name: str) -> Any:
    return getattr(importlib.import_module(present), name)
