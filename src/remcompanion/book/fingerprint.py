"""Digests of all that a result depends on, so that work is done again only when one of them changes."""

import hashlib
import json
import os
from collections.abc import Iterable
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

from remcompanion import locations, repository
from remcompanion.book import declared
from remcompanion.book.chapters import Chapter
from remcompanion.book.outputs import files_in
from remcompanion.datasets.histories import APOLLO_FILES, SPOTIFY_FILES

_DATA = {
    "spotify": SPOTIFY_FILES,
    "datasets.apollo(": APOLLO_FILES,
}  # by a word of the chapters that read them


def of_surroundings() -> str:
    """What all chapters share: the package, the helpers, the data, the libraries and the repository's address."""
    code = [path for path in files_in(locations.PACKAGE, "*.py") if "_bundle" not in path.parts]
    code += [path for folder in locations.helper_packages() for path in files_in(folder)]
    return digest(
        of_files(code),
        of_files(files_in(locations.bundle() / "data")),
        sorted({f"{library.name} {library.version}" for library in distributions()}),
        repository.address(),
    )


def of_chapters(work: dict[Chapter, dict[str, Any]], surroundings: str) -> dict[Chapter, str]:
    """For each chapter: its notebook, its settings, the files that it reads, and the surroundings."""
    # Other people's files have fixed checksums, so all that can change is whether they are at hand.
    wanted = {word: files for word, files in _DATA.items() if any(word in each.text.lower() for each in work)}
    at_hand = [word for word, files in wanted.items() if files.available()]
    return {
        chapter: digest(
            chapter.text,
            settings,
            of_files(_named_files(chapter, settings)),
            [word for word in at_hand if word in chapter.text.lower()],
            surroundings,
        )
        for chapter, settings in work.items()
    }


def of_files(paths: Iterable[Path]) -> str:
    """The names and contents of files."""
    return digest([(path.name, hashlib.sha256(path.read_bytes()).hexdigest()) for path in paths])


def digest(*parts: object) -> str:
    """One digest of several JSON values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()


def _named_files(chapter: Chapter, settings: dict[str, Any]) -> list[Path]:
    defaults = {name: parameter.default for name, parameter in chapter.parameters.items()}
    values = declared.check(chapter.parameters, defaults | settings).values()
    return [Path(value) for value in values if isinstance(value, str) and os.path.isfile(value)]
