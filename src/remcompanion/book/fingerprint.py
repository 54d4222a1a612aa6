"""Digests of all that a result depends on, so that work is done again only when one of them changes."""

import hashlib
import json
import os
from collections.abc import Iterable
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

from remcompanion import locations, repository
from remcompanion.book.chapters import Chapter
from remcompanion.book.outputs import files_in
from remcompanion.report.parameters import declared


def of_surroundings() -> str:
    """What all chapters share: the package, the libraries, the data and the repository's address."""
    code = [path for path in files_in(locations.PACKAGE, "*.py") if "_bundle" not in path.parts]
    return digest(
        of_files(code),
        of_files(files_in(locations.bundle() / "data")),
        sorted(f"{library.name} {library.version}" for library in distributions()),
        repository.address(),
        _spotify(),
    )


def of_chapter(chapter: Chapter, settings: dict[str, Any], surroundings: str) -> str:
    """The notebook, its parameters, and the files that they name."""
    defaults = {name: parameter.default for name, parameter in chapter.parameters.items()}
    values = declared.check(chapter.parameters, defaults | settings).values()
    named = [Path(value) for value in values if isinstance(value, str) and os.path.isfile(value)]
    return digest(chapter.text, settings, of_files(named), surroundings)


def of_files(paths: Iterable[Path]) -> str:
    """The names and contents of files."""
    return digest([(path.name, hashlib.sha256(path.read_bytes()).hexdigest()) for path in paths])


def digest(*parts: object) -> str:
    """One digest of several JSON values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()


def _spotify() -> object:
    return os.environ.get("REMCOMPANION_DATA")
