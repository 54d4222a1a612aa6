"""From jupytext notebooks, through papermill, to the pages of a Jupyter Book."""

import sys

from remcompanion import system

BOOK_FORM = "remcompanion"  # the key, in an output's metadata, of what the book shows in its place
ALL_TEXT = "Text"  # the key, in a figure's PNG, of its titles, labels and legends
SMALLEST_TEXT = "Smallest text"  # and of the size of the smallest of them, in the image's pixels
FOR_PHONES = ".narrow.png"  # how the name of a figure's second image ends

# Where JupyterLab is installed, jsonschema imports this optional grammar of web addresses. It takes
# 3 s to build, in each of our processes, and no notebook needs it. None makes that import fail at once.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


def tool_command(module: str, function: str) -> list[str]:
    """The command for a tool of this environment, which imports us first to start as quickly."""
    # The working folder must not shadow a module. -P would also stop IPython from adding it back for a notebook.
    start = f"import sys; sys.path[:] = filter(None, sys.path); import {__name__}"
    return [sys.executable, "-c", f"{start}; from {module} import {function}; {function}()"]


def kernel() -> None:
    """Run an IPython kernel for a notebook that nobody types in, which starts and ends quickly."""
    system.collect_seldom()
    for unused in ("debugpy", "jedi"):  # the debugger and the completer
        sys.modules.setdefault(unused, None)  # type: ignore[arg-type]

    from ipykernel.kernelapp import launch_new_instance

    launch_new_instance()
