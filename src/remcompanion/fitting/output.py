"""A fit's output folder. It replaces an earlier fit's files, and never any others."""

import csv
import hashlib
import json
import os
from collections.abc import Callable
from contextlib import ExitStack
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from remcompanion.atomic import replacing
from remcompanion.errors import InputError
from remcompanion.events.reading import EventData

FORMAT, VERSION = "remcompanion fit", 1
SETTINGS, COEFFICIENTS, FOREST, POSTERIOR = "settings.json", "coefficients.csv", "forest.png", "posterior.nc"
FILES = (SETTINGS, COEFFICIENTS, FOREST, POSTERIOR)
_PACKAGES = ("remcompanion", "numpy", "numba", "scipy", "pandas", "arviz", "pymc")

Writer = Callable[[Path], object]


def check_folder(folder: Path) -> None:
    """Refuse a place that cannot be written, or where a file of one of our names is not an earlier fit's."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, and the output needs a folder. Choose another --output.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"There is no permission to write in {existing}. Choose another --output.")
    ours = _earlier_files(folder)
    for name in FILES:
        if os.path.lexists(folder / name) and (name not in ours or not (folder / name).is_file()):
            raise InputError(
                f"{folder / name} is not from an earlier fit, and would be replaced. "
                "Move it, or choose another --output."
            )


def _earlier_files(folder: Path) -> list[str]:
    try:
        record = json.loads((folder / SETTINGS).read_bytes())
        kind, written_as, files = record["format"], int(record["version"]), list(record["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return []
    if kind == FORMAT and written_as > VERSION:
        raise InputError(f"{folder} holds a fit from a later release. Upgrade, or choose another --output.")
    return [SETTINGS, *files] if kind == FORMAT else []


def write_folder(folder: Path, writers: dict[str, Writer], record: dict[str, Any]) -> list[Path]:
    """Write every file under a scratch name, and give them their names only once all are complete.

    The settings take theirs first, so a folder is known as a fit's from its first file on.
    """
    check_folder(folder)
    with ExitStack() as renames:
        checksums = {}
        for name, write in writers.items():
            scratch = renames.enter_context(replacing(folder / name))
            write(scratch)
            checksums[name] = hashlib.sha256(scratch.read_bytes()).hexdigest()
        content = {"format": FORMAT, "version": VERSION, **record, **_provenance(), "files": checksums}
        text = json.dumps(content, indent=2, ensure_ascii=False, default=lambda number: number.item())
        renames.enter_context(replacing(folder / SETTINGS)).write_bytes(f"{text}\n".encode(errors="replace"))
        if POSTERIOR not in writers:
            (folder / POSTERIOR).unlink(missing_ok=True)  # An earlier fit's draws would pass for this one's.
    return [folder / name for name in (*writers, SETTINGS)]


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Every term starts with a statistic's name, and is quoted, so no spreadsheet takes it for a formula."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(["term", *table.columns]) + "\n")
        table.to_csv(file, header=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")


def describe(data: EventData) -> dict[str, Any]:
    return {
        "events": data.source,
        "actors": data.actor_table.source if data.actor_table else None,
        "n_events": len(data.history),
        "n_actors": data.history.n_actors,
        "columns": data.columns,
        "origin": data.origin,
        "time_unit": data.time_unit,
        "options": data.options,
    }


def _provenance() -> dict[str, Any]:
    created = datetime.now(UTC).isoformat(timespec="seconds")
    return {"created": created, "versions": {package: version(package) for package in _PACKAGES}}
