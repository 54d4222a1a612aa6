"""A folder that a run fills, for a study or an experiment.

    KIND.json       the format's version, the settings, and a record of each run
    units/*.zip     finished units, each written in one step, until a run ends and gathers them into
    *.parquet       one file for each table

A key counts as gathered once it is in the last table, which is written last. So a kill at any moment loses nothing.
"""

import io
import json
import uuid
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import filelock
import pandas as pd

from remcompanion import atomic
from remcompanion.errors import InputError

FORMAT = 2
_LOCK = ".lock"
_LITTER = (_LOCK, ".partial-", ".DS_Store", "Thumbs.db", "desktop.ini")

Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Layout:
    """What a kind of folder holds: tables whose rows start with the same keys."""

    kind: str
    keys: list[str]
    tables: tuple[str, ...]
    settings_in: Callable[[dict[str, Any]], Any]  # a manifest. Settings have `to_json` and `differences`
    estimators: tuple[str, ...] = ()  # the order of the key `model`

    @property
    def ledger(self) -> str:
        """The last table. It has a row for each key, with any `error`."""
        return self.tables[-1]

    def held(self, tables: Tables) -> set[Any]:
        return set(tables[self.ledger][self.keys].itertuples(index=False, name=None))

    def only(self, tables: Tables, keys: Iterable[tuple]) -> Tables:
        keys = list(keys)
        return {
            name: rows[pd.MultiIndex.from_frame(rows[self.keys]).isin(keys)] for name, rows in tables.items()
        }

    def stack(self, parts: list[Tables]) -> Tables:
        """Parts that share no key, as one, in an order that does not depend on theirs."""
        return {
            name: self._stacked([part[name] for part in parts if len(part[name])]) for name in self.tables
        }

    def _stacked(self, parts: list[pd.DataFrame]) -> pd.DataFrame:
        def rank(key: pd.Series) -> Any:
            return pd.Index(self.estimators).get_indexer(key) if key.name == "model" else key

        if not parts:
            return pd.DataFrame(columns=[*self.keys, "error"])
        rows = pd.concat(sorted(parts, key=lambda part: -part.shape[1]))  # the widest orders the columns
        return rows.sort_values(self.keys, key=rank, kind="stable", ignore_index=True)


class Folder:
    def __init__(self, path: Path, layout: Layout) -> None:
        self.path, self.layout = path, layout
        self.manifest_file, self._units = path / f"{layout.kind}.json", path / "units"
        self.table_files = [path / f"{name}.parquet" for name in layout.tables]

    @property
    def manifest(self) -> dict[str, Any]:
        with _reading(self.manifest_file):
            manifest = json.loads(self.manifest_file.read_text(encoding="utf-8-sig"))
            if manifest["format"] <= FORMAT:
                return manifest
        raise InputError(f"{self.path} has a format that is newer than this remcompanion. Upgrade it.")

    @property
    def settings(self) -> Any:
        manifest = self.manifest
        with _reading(self.manifest_file):
            return self.layout.settings_in(manifest)

    def write_manifest(self, manifest: dict[str, Any]) -> None:
        atomic.write_text(self.manifest_file, json.dumps(manifest, indent=2) + "\n")

    def read(self) -> Tables:
        """A run that was killed as it gathered leaves some rows twice. Those beside the first ledger count."""
        parts, seen = [], set[tuple]()
        for part in self._parts():
            new = self.layout.held(part) - seen
            parts.append(self.layout.only(part, new))
            seen |= new
        return self.layout.stack(parts)

    @contextmanager
    def claimed(self, settings: Any, wait: bool) -> Iterator[None]:
        """Keep the folder for one run with these settings, and start it afresh if it holds no results."""
        kind, remedy = self.layout.kind, "Give an --output that is new or empty."
        if self.path.is_file():
            raise InputError(f"{self.path} is a file. {remedy}")
        others = [path.name for path in self.path.glob("*") if not path.name.startswith(_LITTER)]
        if others and not self.manifest_file.is_file():
            raise InputError(f"{self.path} is no {kind} folder, and holds {min(others)}. {remedy}")
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            lock = filelock.FileLock(self.path / _LOCK).acquire(timeout=-1 if wait else 0)
        except filelock.Timeout:
            raise InputError(
                f"Another {kind} is running in {self.path}. Wait for it, or give another --output."
            ) from None
        with lock:
            differences = self.manifest_file.is_file() and self.settings.differences(settings)
            if not (self._unit_files() or any(path.exists() for path in self.table_files)):
                self.write_manifest({"format": FORMAT, "settings": settings.to_json(), "runs": []})
            elif differences:
                raise InputError(
                    f"The {kind} in {self.path} has other settings: {'; '.join(differences)}. "
                    "Use its settings, or give another --output."
                )
            yield

    def add(self, unit: Tables) -> None:
        with (
            atomic.together() as changes,
            zipfile.ZipFile(changes.scratch_for(self._units / f"{uuid.uuid4().hex}.zip"), "w") as archive,
        ):
            for name, rows in unit.items():
                archive.writestr(name, rows.to_parquet(index=False))

    def gather(self, reports: Mapping[str, Callable[[Tables], str]]) -> Tables:
        """Move the finished units into the tables. `reports` make the text files that follow from those."""
        tables, units = self.read(), self._unit_files()
        with atomic.together() as changes:
            for folder in filter(Path.is_dir, (self.path, self._units)):
                changes.enter(folder)  # which clears what a killed run left, even if nothing is to be written
            for path in self.table_files if units else ():
                changes.scratch_for(path).write_bytes(_compressed(tables[path.stem]))
            for name, report in reports.items():
                if units or not (self.path / name).is_file():
                    changes.write_text(self.path / name, report(tables))
            for path in units:
                changes.delete(path)
        if self._units.is_dir() and not any(self._units.iterdir()):
            self._units.rmdir()
        return tables

    def _unit_files(self) -> list[Path]:
        return sorted(self._units.glob("[!.]*.zip"))

    def _parts(self) -> Iterator[Tables]:
        if self.table_files[-1].is_file():
            gathered = {}
            for path in self.table_files:
                with _reading(path):
                    gathered[path.stem] = pd.read_parquet(path)
            yield gathered
        for path in self._unit_files():
            with _reading(path, "Delete it, and it is computed again"), zipfile.ZipFile(path) as archive:
                unit = {name: pd.read_parquet(io.BytesIO(archive.read(name))) for name in self.layout.tables}
            yield unit


@contextmanager
def _reading(path: Path, remedy: str = "Restore it, or use a new folder") -> Iterator[None]:
    try:
        yield
    except (ValueError, KeyError, TypeError, FileNotFoundError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is missing or damaged. {remedy}.") from error


def _compressed(table: pd.DataFrame) -> bytes:
    floats = list(table.select_dtypes("floating"))
    others = list(table.columns.drop(floats))
    return table.to_parquet(
        index=False, compression="zstd", use_dictionary=others, use_byte_stream_split=floats
    )
