"""Jupyter Book, run on a scratch copy of the sources."""

import re
import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path

from remcompanion import locations
from remcompanion.book import tool_command, typeset
from remcompanion.book.outputs import files_in
from remcompanion.errors import InputError

_WARNINGS = ".warnings"


def copy_book(folder: Path) -> None:
    """Copy the shipped book's sources to a new or empty folder."""
    if folder.exists() and not (folder.is_dir() and all(path.name[0] == "." for path in folder.iterdir())):
        raise InputError(f"{folder} exists and is not an empty folder. Choose a new one.")
    _copy(locations.bundle(), locations.BOOK_SOURCES, folder)


def stage(root: Path, names: Iterable[str], scratch: Path) -> None:
    """Copy these files and folders of the book to `scratch`, with their links pointed at pages."""
    _copy(root, names, scratch)
    for page in scratch.rglob("*.md"):
        page.write_text(typeset.link_pages(page.read_text(encoding="utf-8-sig")), encoding="utf-8")


def render(scratch: Path) -> tuple[Path, list[str]]:
    """Build the staged book. Return the folder of its pages, and Sphinx's warnings."""
    command, log = [*tool_command(__name__, "jupyter_book"), "build", ".", "--quiet"], scratch / _WARNINGS
    log.touch()
    done = subprocess.run(command, cwd=scratch, capture_output=True, encoding="utf-8", errors="replace")
    warnings, errors = (
        re.sub(r"\x1b\[[\d;]*m", "", text).replace(f"{scratch.resolve()}/", "").strip()
        for text in (log.read_text(encoding="utf-8"), done.stderr)
    )
    if done.returncode != 0:
        cause = errors.partition("Traceback (most recent call last)")[0].strip() or errors
        raise ChildProcessError("\n".join(filter(None, ["Jupyter Book failed.", warnings, cause])))
    return scratch / "_build" / "html", warnings.splitlines()


def jupyter_book() -> None:
    """Its command line, with Sphinx's warnings in a file: on stderr, any library's remark would pass for one."""
    from jupyter_book import sphinx
    from jupyter_book.cli.main import main

    application = sphinx.Sphinx
    with open(_WARNINGS, "w", encoding="utf-8", errors="replace") as log:
        sphinx.Sphinx = lambda **options: application(**options | {"warning": log})
        main()


def _copy(root: Path, names: Iterable[str], target: Path) -> None:
    # Contents only: an installed package may be read-only, and its copy must not be.
    for name in names:
        for path in [root / name] if (root / name).is_file() else files_in(root / name):
            if any(path.is_relative_to(root / "book" / helpers) for helpers in locations.HELPER_PACKAGES):
                continue  # the installed ones are imported, so an edit to a copy would silently do nothing
            copy = target / path.relative_to(root)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
