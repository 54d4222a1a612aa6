"""Other people's files. We fetch them and check them, but do not ship them."""

import hashlib
import os
import tempfile
import zipfile
from dataclasses import dataclass
from pathlib import Path

from remcompanion import locations
from remcompanion.errors import InputError

_TIMEOUT_SECONDS = 15


class Unavailable(InputError):
    """The files are not here and cannot be fetched. The message holds no path, so a page may show it."""


@dataclass(frozen=True)
class RemoteFiles:
    """The files of one data set: the SHA-256 of each by name, and the address of a folder or a zip with them."""

    title: str
    address: str
    sha256: dict[str, str]

    def fetch(self, name: str) -> Path:
        """A checked copy of one file: from REMCOMPANION_DATA, else from the cache, else downloaded."""
        folder = _own_folder()
        if folder and (folder / name).is_file():
            if not self._is_intact(folder / name):
                raise InputError(
                    f"{folder / name} is not the {self.title} file that we expect: its SHA-256 differs. "
                    f"Replace it with the one from {self._address_of(name)}, or unset REMCOMPANION_DATA."
                )
            return folder / name
        cached = locations.cache() / self.title.lower().replace(" ", "-") / name
        if not self._is_intact(cached) and not self._is_intact(
            cached := locations.writable(cached.parent) / name
        ):
            self._download(cached)
        return cached

    def available(self) -> bool:
        """Whether all the files can be had. This downloads them if it must and may."""
        try:
            return all(map(self.fetch, self.sha256))
        except Unavailable:
            return False

    def _address_of(self, name: str) -> str:
        return self.address if self.address.endswith(".zip") else self.address + name

    def _is_intact(self, path: Path) -> bool:
        return os.path.isfile(path) and _digest(path.read_bytes()) == self.sha256[path.name]

    def _download(self, path: Path) -> None:
        if os.environ.get("REMCOMPANION_OFFLINE", "") not in ("", "0"):
            raise self._unavailable("REMCOMPANION_OFFLINE forbids downloads")
        import pooch

        try:
            pooch.retrieve(
                self._address_of(path.name),
                self.sha256[path.name],
                path.name,
                path.parent,
                downloader=lambda address, target, _: self._receive(address, Path(target), path.name),
            )
        except (OSError, zipfile.BadZipFile) as error:  # every error of the requests library is an OSError
            raise self._unavailable(f"the download of {path.name} failed ({type(error).__name__})") from error
        except ValueError as error:
            cause = f"the download of {path.name} had the wrong SHA-256 and was discarded"
            raise self._unavailable(cause) from error

    def _receive(self, address: str, target: Path, name: str) -> None:
        """Of a zip, only the file with the right name and checksum is kept, whatever its folder."""
        import pooch

        download = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
        if not address.endswith(".zip"):
            download(address, str(target), None)
            return
        with tempfile.TemporaryFile() as packed:
            download(address, packed, None)
            with zipfile.ZipFile(packed) as archive:
                copies = (archive.read(each) for each in archive.namelist() if Path(each).name == name)
                target.write_bytes(next((copy for copy in copies if _digest(copy) == self.sha256[name]), b""))

    def _unavailable(self, cause: str) -> Unavailable:
        folder = "REMCOMPANION_DATA names a folder without them, and " if _own_folder() else ""
        return Unavailable(
            f"The {self.title} data are not available: {folder}{cause}. To use them, allow the download, or "
            f"set REMCOMPANION_DATA to a folder that holds {' and '.join(self.sha256)}."
        )


def _own_folder() -> Path | None:
    folder = os.environ.get("REMCOMPANION_DATA")
    return Path(folder).expanduser() if folder else None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
