"""Output folders, in which we replace or delete only what an earlier run of ours wrote."""

import json
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

from remcompanion import atomic
from remcompanion.errors import InputError


class Output:
    """Our files in `folder`. The file `record`, a path within it, lists them."""

    def __init__(self, folder: Path, record: str) -> None:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file. Give a folder to --output.")
        self.folder, self._record = folder, folder / record
        self._ours = set(self._read_record())

    def claim(self, names: Iterable[str]) -> None:
        """Note that we are about to write these files. Refuse if one is someone else's, or if one of ours is locked."""
        atomic.check_unlocked(self.folder / name for name in self._ours)
        new = set(names) - self._ours
        for name in sorted(new):
            if (self.folder / name).exists():
                raise InputError(
                    f"{self.folder / name} exists and remcompanion did not write it. "
                    "Move it, or choose another folder with --output."
                )
        self._ours |= new
        atomic.write_text(self._record, _as_record(self._ours))

    def publish(self, source: Path, under: str, texts: Mapping[str, str] | None = None) -> None:
        """Make the subfolder `under` a copy of `source`, but for any files of others that it holds.

        `texts` are files that were claimed, by name, which must change together with it.
        """
        files = {f"{under}/{path.relative_to(source).as_posix()}": path for path in files_in(source)}
        self.claim(files)
        stale = self._under(under) - set(files)
        with atomic.together() as changes:
            for name, path in files.items():
                shutil.copyfile(path, changes.scratch_for(self.folder / name))
            for name in stale:
                changes.delete(self.folder / name)
            for name, text in (texts or {}).items():
                changes.write_text(self.folder / name, text)
            changes.write_text(self._record, _as_record(self._ours - stale))
        self._ours -= stale

    def is_whole(self, under: str) -> bool:
        """Whether every file of ours in that subfolder is still there."""
        return all((self.folder / name).is_file() for name in self._under(under))

    def _under(self, subfolder: str) -> set[str]:
        return {name for name in self._ours if name.startswith(f"{subfolder}/")}

    def _read_record(self) -> list[str]:
        try:
            names = json.loads(self._record.read_bytes())["files"]
            return [name for name in names if ".." not in Path(name).parts]
        except FileNotFoundError:
            return []
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{self._record} is damaged. Choose another folder with --output.") from None


def _as_record(names: set[str]) -> str:
    return json.dumps({"version": 1, "files": sorted(names)}, indent=0)


def files_in(folder: Path, pattern: str = "*") -> list[Path]:
    """The files below a folder, in a fixed order, without hidden ones and bytecode."""
    paths = (path for path in folder.rglob(pattern) if path.is_file())
    hidden = (".", "__pycache__")
    return sorted(
        p for p in paths if not any(part.startswith(hidden) for part in p.relative_to(folder).parts)
    )
