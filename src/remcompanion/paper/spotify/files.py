"""The two Spotify files. They are the authors', so we fetch them and check them but do not ship them."""

import os
from pathlib import Path

import pooch

from remcompanion import locations
from remcompanion.errors import InputError

ADDRESS = (
    "https://raw.githubusercontent.com/jonathankoop/BayesianRegularization-REMs/"
    "3583a901586d56f4dc100cb1ac716678b52feeb7/Data/02_application/"
)
EVENTS, ARTISTS = "Data_Popular_100.RData", "covar_spotify.RData"
SHA256 = {
    EVENTS: "22f80777ba3da02aa2fe87d36461a4da15b91fa1bd538fb33dbdf830031d1b30",
    ARTISTS: "0c8ea27f5f40b982e1fa2b0b965c20467b4907c4839ab043ae9161f7d14daf5f",
}
_TIMEOUT_SECONDS = 15


class Unavailable(InputError):
    """The files are not here and cannot be fetched. The message holds no path, so a page may show it."""

    def __init__(self, cause: str) -> None:
        folder = "REMCOMPANION_DATA names a folder without them, and " if _own_folder() else ""
        super().__init__(
            f"The Spotify files are not available: {folder}{cause}. To use them, allow the download, or set "
            f"REMCOMPANION_DATA to a folder that holds {EVENTS} and {ARTISTS}."
        )


def fetch(name: str) -> Path:
    """A checked copy of one file: from REMCOMPANION_DATA, else from the cache, else downloaded."""
    folder = _own_folder()
    if folder and (folder / name).is_file():
        if not _is_intact(folder / name):
            raise InputError(
                f"{folder / name} is not the file that the paper used: its SHA-256 differs. "
                f"Replace it with {ADDRESS}{name}, or unset REMCOMPANION_DATA."
            )
        return folder / name
    cached = locations.cache() / "spotify" / name
    return cached if _is_intact(cached) else _download(cached)


def available() -> bool:
    """Whether both files can be had. This downloads them if it must and may."""
    try:
        return all(map(fetch, SHA256))
    except Unavailable:
        return False


def _own_folder() -> Path | None:
    folder = os.environ.get("REMCOMPANION_DATA")
    return Path(folder).expanduser() if folder else None


def _is_intact(path: Path) -> bool:
    return path.is_file() and pooch.file_hash(str(path)) == SHA256[path.name]


def _download(path: Path) -> Path:
    if os.environ.get("REMCOMPANION_OFFLINE", "") not in ("", "0"):
        raise Unavailable("REMCOMPANION_OFFLINE forbids downloads")
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
    try:
        pooch.retrieve(ADDRESS + path.name, SHA256[path.name], path.name, path.parent, downloader=downloader)
    except OSError as error:  # which includes every error of the requests library
        raise Unavailable(f"the download of {path.name} failed ({type(error).__name__})") from error
    except ValueError as error:
        raise Unavailable(f"the download of {path.name} had the wrong SHA-256 and was discarded") from error
    return path
