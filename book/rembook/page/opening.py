"""The start of every chapter: check its parameters, set the style, and say if they are not the defaults."""

import contextlib
import os
import re
import subprocess
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rembook.page import prose, style
from remcompanion import locations
from remcompanion.book import chapters as declared
from remcompanion.errors import FitWarning

_show_other_warning = warnings.showwarning
_warned: set[str] = set()


@dataclass(frozen=True)
class Run:
    """How a chapter is being run. `changed` holds the parameters that differ from their defaults."""

    changed: dict[str, Any]
    defaults: dict[str, Any] = field(default_factory=dict)

    @property
    def on_defaults(self) -> bool:
        """Whether the page may compare its results with the paper's."""
        return not self.changed


def begin(chapter: str, namespace: dict[str, Any]) -> Run:
    """Check the parameters in `namespace`, the notebook's `globals()`, and tidy them in place.

    After this, `replicates = "1-20"` is a list of numbers, however the notebook was started.
    """
    parameters = _published_parameters(chapter)
    names = [*(name for name in parameters if name in namespace), *_injected_names(namespace)]
    given = {name: namespace[name] for name in names}
    run = Run(declared.changed(parameters, given), {name: each.default for name, each in parameters.items()})
    namespace.update(declared.check(parameters, given))
    style.use()
    warnings.showwarning = _show_warning
    _warned.clear()
    if run.changed:
        _announce(run)
    return run


def _published_parameters(chapter: str) -> dict[str, declared.Parameter]:
    """A reader may have edited and saved the notebook, so the defaults are those that it shipped with."""
    return _parameters_in(locations.book_sources(), chapter) | _shipped_parameters(chapter)


def _parameters_in(root: Path, chapter: str) -> dict[str, declared.Parameter]:
    for folder in ("notebooks", "."):
        with contextlib.suppress(FileNotFoundError):
            return declared.read((root / folder / f"{chapter}.py").read_text(encoding="utf-8"))
    return {}


def _shipped_parameters(chapter: str) -> dict[str, declared.Parameter]:
    if "JPY_SESSION_NAME" in os.environ:  # live in Jupyter, which saves edits over the checkout's own file
        with contextlib.suppress(OSError, subprocess.CalledProcessError):
            command = ["git", "-C", str(locations.bundle()), "show", f"HEAD:./notebooks/{chapter}.py"]
            return declared.read(subprocess.run(command, capture_output=True, check=True).stdout.decode())
    return _parameters_in(locations.bundle(), chapter)


def _injected_names(namespace: dict[str, Any]) -> list[str]:
    """papermill only warns about a name that it does not know, so look at the cell that it added."""
    cells = [cell for cell in namespace.get("In", []) if cell.startswith("# Parameters\n")]
    return [name for cell in cells for name in re.findall(r"^(\w+) = ", cell, re.MULTILINE)]


def _announce(run: Run) -> None:
    settings = prose.listing(prose.code(f"{name} = {_brief(value)}") for name, value in run.changed.items())
    prose.warning(
        f"This page was run with {settings}. It makes no claim to match the paper.",
        title="Run with other parameters",
    )


def _brief(value: Any) -> str:
    is_list = isinstance(value, list) and len(value) > 2 and isinstance(value[0], int)
    is_range = is_list and value == list(range(value[0], value[-1] + 1))
    return f"{value[0]}-{value[-1]}" if is_range else str(value)


def _show_warning(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
    if not issubclass(category, FitWarning):
        _show_other_warning(message, category, *where, **more)
    elif str(message) not in _warned:  # a chapter may fit the same data several times
        _warned.add(str(message))
        prose.warning(prose.text(message), title="Warning from the fit")
