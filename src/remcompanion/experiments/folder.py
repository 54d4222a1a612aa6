"""Tables that share their keys: what a run holds in memory and a folder stores.

A folder that a run fills, for a study or an experiment.

    KIND.json       the format's version, the settings, and a record of each run
    units/*.zip     finished units, each written in one step, until a run ends and gathers them into
    *.parquet       one file for each table

A key counts as gathered once it is in the last table, which is written last. So a kill at any moment loses nothing.
"""

import io
import json
import uuid
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO, ClassVar, Generic, Protocol, Self, TypeVar

import filelock
import pandas as pd

from remcompanion import atomic
from remcompanion.errors import InputError


@dataclass(frozen=True, eq=False)
class Keyed:
    """A subclass has a field for each of its `TABLES`. The last is the ledger: a row for each key, with any `error`."""

    TABLES: ClassVar[tuple[str, ...]]
    KEYS: ClassVar[list[str]]

    @property
    def ledger(self) -> pd.DataFrame:
        return getattr(self, self.TABLES[-1])

    @property
    def keys(self) -> set[Any]:
        return set(self.ledger[self.KEYS].itertuples(index=False, name=None))

    @property
    def failures(self) -> pd.DataFrame:
        return self.ledger[self.ledger["error"] != ""]

    def where(self, keep: Callable[..., Any]) -> Self:
        """`keep` takes each of the tables, and says which of its rows stay."""
        return replace(self, **{name: getattr(self, name).loc[keep] for name in self.TABLES})

    def only(self, keys: Iterable[tuple]) -> Self:
        wanted = list(keys)
        return self.where(lambda rows: pd.MultiIndex.from_frame(rows[self.KEYS]).isin(wanted))


_LOCK = ".lock"
_LITTER = (_LOCK, ".DS_Store", "Thumbs.db", "desktop.ini")


class Described(Protocol):
    """Settings: all that the results in one folder share."""

    def to_json(self) -> dict[str, Any]: ...

    def differences(self, asked: Self) -> list[str]: ...


S = TypeVar("S", bound=Described)
R = TypeVar("R", bound=Keyed)


class Folder(ABC, Generic[S, R]):
    KIND: ClassVar[str]
    MAKER: ClassVar[str]  # for messages: what makes one
    FORMAT: ClassVar[int]
    TABLES: ClassVar[tuple[str, ...]]

    def __init__(self, folder: Path) -> None:
        self.folder, self._manifest, self._units = folder, folder / f"{self.KIND}.json", folder / "units"

    @abstractmethod
    def _settings_from(self, manifest: dict[str, Any]) -> S: ...

    @abstractmethod
    def _results(self, settings: S, tables: Iterable[pd.DataFrame]) -> R: ...

    @abstractmethod
    def _combined(self, settings: S, parts: list[R]) -> R: ...

    def _derived(self) -> dict[str, Callable[[R], str]]:
        """Text files that follow from the tables, by name."""
        return {}

    def exists(self) -> bool:
        return self._manifest.is_file()

    @property
    def settings(self) -> S:
        manifest = self._read_manifest()
        with self._reading(self._manifest):
            return self._settings_from(manifest)

    @property
    def runs(self) -> list[dict[str, Any]]:
        """The command, versions, time and memory of each run that added to the folder."""
        return self._read_manifest()["runs"]

    def read(self) -> R:
        settings, parts = self.settings, []
        if self._table_files[-1].is_file():
            gathered = self._results(settings, map(self._read_table, self._table_files))
            parts.append(gathered.only(gathered.keys) if self._unit_files() else gathered)
        seen = parts[0].keys if parts else set()
        for path in self._unit_files():
            with self._reading(path), zipfile.ZipFile(path) as archive:
                tables = (pd.read_parquet(io.BytesIO(archive.read(name))) for name in self.TABLES)
                unit = self._results(settings, tables)
            parts.append(unit.only(unit.keys - seen) if unit.keys & seen else unit)
            seen |= unit.keys
        return self._combined(settings, parts)

    @contextmanager
    def writing(self, settings: S, *, wait: bool = False) -> Iterator[None]:
        """Claim the folder for one run with these settings, and start it if it holds no results."""
        self._check(settings)
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            lock = filelock.FileLock(self.folder / _LOCK).acquire(timeout=-1 if wait else 0)
        except filelock.Timeout:
            raise InputError(
                f"Another {self.KIND} is running in {self.folder}. Wait for it, or give another --output."
            ) from None
        with lock:
            self._check(settings)
            if not self._has_results():
                self._write_manifest({"format": self.FORMAT, "settings": settings.to_json(), "runs": []})
            yield

    def check_unlocked(self) -> None:
        """Refuse now if the results could not be gathered at the end."""
        derived = (self.folder / name for name in self._derived())
        atomic.check_unlocked([self._manifest, *derived, *self._table_files])

    def add(self, unit: R) -> None:
        with (
            atomic.replacing(self._units / f"{uuid.uuid4().hex}.zip") as path,
            zipfile.ZipFile(path, "w") as archive,
        ):
            for name in self.TABLES:
                archive.writestr(name, getattr(unit, name).to_parquet(index=False))

    def record_run(self, number: int, run: dict[str, Any]) -> None:
        manifest = self._read_manifest()
        manifest["runs"][number : number + 1] = [run]
        self._write_manifest(manifest)

    def gather(self) -> R:
        """Move the finished units into the tables."""
        results, files = self.read(), self._unit_files()
        with atomic.together() as changes:
            for folder in filter(Path.is_dir, (self.folder, self._units)):
                changes.enter(folder)  # which clears what a killed run left, even if nothing is to be written
            for path in self._table_files if files else ():
                with changes.scratch_for(path).open("wb") as target:
                    _write_table(getattr(results, path.stem), target)
            for name, derive in self._derived().items():
                if files or not (self.folder / name).is_file():
                    changes.write_text(self.folder / name, derive(results))
            for path in files:
                changes.delete(path)
        if self._units.is_dir() and not any(self._units.iterdir()):
            self._units.rmdir()
        return results

    def _check(self, settings: S) -> None:
        if self.exists():
            if (differences := self.settings.differences(settings)) and self._has_results():
                raise InputError(
                    f"{self.folder} holds {self._a_kind} with other settings: {'; '.join(differences)}. "
                    "Use its settings, or give another --output."
                )
        elif self.folder.is_file():
            raise InputError(f"{self.folder} is a file. Give a new or empty folder as --output.")
        elif self.folder.is_dir():
            others = [path.name for path in self.folder.iterdir() if path.name not in _LITTER]
            if others := [name for name in others if not name.startswith(".partial-")]:
                raise InputError(
                    f"{self.folder} is not {self._a_kind} folder, and holds {min(others)}. "
                    "Give a new or empty folder as --output."
                )

    def _has_results(self) -> bool:
        return bool(self._unit_files()) or any(path.exists() for path in self._table_files)

    @property
    def _a_kind(self) -> str:
        return f"{'an' if self.KIND[0] in 'aeiou' else 'a'} {self.KIND}"

    @property
    def _table_files(self) -> list[Path]:
        return [self.folder / f"{name}.parquet" for name in self.TABLES]

    def _unit_files(self) -> list[Path]:
        return sorted(self._units.glob("[!.]*.zip"))

    def _read_manifest(self) -> dict[str, Any]:
        if not self.exists():
            raise InputError(f"There is no {self.KIND} in {self.folder}. Make one with {self.MAKER}.")
        with self._reading(self._manifest):
            manifest = json.loads(self._manifest.read_text(encoding="utf-8-sig"))
            is_newer = manifest["format"] > self.FORMAT
        if is_newer:
            raise InputError(
                f"{self.folder} has format {manifest['format']}, which is newer than this remcompanion. Upgrade it."
            )
        return manifest

    def _write_manifest(self, manifest: dict[str, Any]) -> None:
        atomic.write_text(self._manifest, json.dumps(manifest, indent=2) + "\n")

    def _read_table(self, path: Path) -> pd.DataFrame:
        with self._reading(path):
            return pd.read_parquet(path)

    @contextmanager
    def _reading(self, path: Path) -> Iterator[None]:
        try:
            yield
        except (ValueError, KeyError, TypeError, FileNotFoundError, zipfile.BadZipFile) as error:
            remedy = (
                "Delete it, and it is computed again"
                if path.suffix == ".zip"
                else "Restore it, or use a new folder"
            )
            raise InputError(f"{path} is missing or damaged. {remedy}.") from error


def _write_table(table: pd.DataFrame, target: BinaryIO) -> None:
    floats = list(table.select_dtypes("floating"))
    others = list(table.columns.drop(floats))
    table.to_parquet(
        target, index=False, compression="zstd", use_dictionary=others, use_byte_stream_split=floats
    )
