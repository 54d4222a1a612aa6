"""Where the data and the book's sources are.

A checkout keeps them beside `src/`. A wheel carries the same tree inside the package, as `_bundle/`.
A copy made by `remcompanion init` has its own sources and uses the package's data.
"""

import atexit
import contextlib
import functools
import logging
import os
import shutil
import sys
import tempfile
import uuid
from pathlib import Path

import platformdirs

PACKAGE = Path(__file__).resolve().parent
BOOK_SOURCES = ("_config.yml", "_toc.yml", "index.py", "book", "docs", "notebooks")
_BOOK_MARK = Path("book", "static", "remcompanion.css")


def bundle() -> Path:
    """The folder with the data and the book as they ship: in the wheel, or else the checkout."""
    packaged = PACKAGE / "_bundle"
    return packaged if packaged.is_dir() else PACKAGE.parents[1]


def helpers() -> Path:
    """The book's package, `rembook`, as installed: beside ours in a wheel, and in book/ in a checkout."""
    return (PACKAGE.parent if bundle().is_relative_to(PACKAGE) else bundle() / "book") / "rembook"


def book_sources() -> Path:
    """The book to work on: the checkout or `init` copy around the working folder, else the shipped one."""
    here = Path.cwd()
    return next((folder for folder in (here, *here.parents) if (folder / _BOOK_MARK).is_file()), bundle())


def paper_data() -> Path:
    """The values printed in the paper."""
    return bundle() / "data" / "paper"


def results() -> Path:
    """The stored results, one folder for each long run."""
    return bundle() / "data" / "results"


def examples() -> Path:
    """Simulated example files."""
    return bundle() / "data" / "examples"


def cache() -> Path:
    """This user's folder for what can be fetched or computed again. It may not exist yet."""
    return Path(os.environ.get("REMCOMPANION_CACHE") or platformdirs.user_cache_path("remcompanion"))


def kernels() -> Path:
    """The folder for compiled kernels. It may not exist yet."""
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_path("remcompanion") / "kernels")


def is_writable(folder: Path) -> bool:
    """Whether the folder can be written in, or else made. Only trying tells: permissions are not all."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    trial = existing / f".partial-{uuid.uuid4().hex[:12]}"
    try:
        trial.mkdir()
        trial.rmdir()
    except OSError:
        return False
    return True


def writable(folder: Path) -> Path:
    """This folder of a cache, or else a stand-in that lasts as long as the process."""
    return folder if is_writable(folder) else _stand_in(folder.name)


@functools.cache
def _stand_in(name: str) -> Path:
    """Caches hold code, so it is new, private and of a random name: nobody can have put anything there."""
    folder = tempfile.mkdtemp(prefix=f"remcompanion-{name}-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def replace_unwritable_caches() -> None:
    """ArviZ and PyTensor cannot be imported without a folder to write in. Child processes inherit the stand-ins."""
    environment = os.environ
    with contextlib.suppress(OSError):
        # A container's user may have no home at all.
        if os.path.expanduser("~") == "~":
            environment["USERPROFILE" if sys.platform == "win32" else "HOME"] = str(_stand_in("home"))
        if not is_writable(usual := kernels()):
            environment["NUMBA_CACHE_DIR"] = str(_stand_in("kernels"))
            logging.getLogger(__name__).warning(
                "%s cannot be written, so each run compiles its code anew. To keep the code, set "
                "NUMBA_CACHE_DIR to a folder of your own.",
                usual,
            )
        if not is_writable(platformdirs.user_cache_path("arviz", "arviz")):
            # Our own folders stay, as what is there can still be read.
            environment.update(REMCOMPANION_CACHE=str(cache()), NUMBA_CACHE_DIR=str(kernels()))
            environment["XDG_CACHE_HOME"] = str(_stand_in("cache"))
        settings = Path(environment.get("XDG_CONFIG_HOME") or Path.home() / ".config", "matplotlib")
        if sys.platform == "linux" and "MPLCONFIGDIR" not in environment and not is_writable(settings):
            environment["MPLCONFIGDIR"] = str(_stand_in("matplotlib"))
        flags, compiled = environment.get("PYTENSOR_FLAGS", ""), Path.home() / ".pytensor"
        if sys.platform != "win32" and "compiledir" not in flags and not is_writable(compiled):
            environment["PYTENSOR_FLAGS"] = f"base_compiledir={_stand_in('pytensor')},{flags}".rstrip(",")
