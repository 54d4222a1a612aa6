"""The public address of the book's repository, and the Binder links that follow from it.

Output folders, in which we replace or delete only what an earlier run of ours wrote.

Jupyter Book, run on a scratch copy of the sources.
"""

import json
import os
import re
import shutil
import subprocess
from collections.abc import Iterable, Mapping
from pathlib import Path
from urllib.parse import quote, urlsplit

from remcompanion import atomic, locations
from remcompanion.book import tool_command, typeset
from remcompanion.errors import InputError

SETTING = "REMCOMPANION_REPOSITORY"
HOW_TO_SET = f"Set {SETTING} to the repository's public address, or add it as the git remote 'origin'."


def address() -> str | None:
    """The web address from the environment, else from the git remote. None if neither has one."""
    setting = os.environ.get(SETTING, "").strip()
    if setting and not web_address(setting):
        raise InputError(f"{SETTING} is not a repository's address. Write it as https://HOST/OWNER/NAME.")
    return web_address(setting or _remote())


def web_address(remote: str) -> str | None:
    """An https or ssh remote as a web address, without any user name or token. None for a local path."""
    remote = re.sub(r"^[\w.-]+@([\w.-]+):/?", r"ssh://\1/", remote)
    parts = re.fullmatch(r"(https?|ssh|git)://(?:[^/]*@)?([\w.-]+)(:\d+)?/([\w./~-]+?)(?:\.git)?/?", remote)
    if not parts:
        return None
    scheme, host, port, path = parts.groups(default="")
    return f"{scheme}://{host}{port}/{path}" if scheme.startswith("http") else f"https://{host}/{path}"


def binder_link(repository: str, notebook: str) -> str:
    """The link that opens `notebook`, a path in the repository's default branch, on mybinder.org."""
    parts = urlsplit(repository)
    path = parts.path.strip("/")
    providers = {"github.com": f"gh/{path}", "gitlab.com": f"gl/{quote(path, safe='')}"}
    source = providers.get(parts.netloc, f"git/{quote(repository, safe='')}")
    return f"https://mybinder.org/v2/{source}/HEAD?urlpath={quote(f'lab/tree/{notebook}')}"


def _remote() -> str:
    root = locations.book_sources()
    if not ((root / ".git").exists() and (root / "binder").is_dir()):
        return ""  # any remote found from here belongs to something that Binder could not start
    command = ["git", "-C", str(root), "config", "--get", "remote.origin.url"]
    try:
        return subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()
    except FileNotFoundError:
        return ""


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


_WARNINGS = ".warnings"


def copy_book(folder: Path) -> None:
    """Copy the shipped book's sources to a new or empty folder."""
    if folder.exists() and not (folder.is_dir() and all(path.name[0] == "." for path in folder.iterdir())):
        raise InputError(f"{folder} exists and is not an empty folder. Choose a new one.")
    _copy(locations.bundle(), locations.BOOK_SOURCES, folder)
    helpers = locations.helper_packages()[0]
    own = [
        path.name
        for path in helpers.iterdir()
        if path.name not in ("__init__.py", "page", "sphinx", "stored", "__pycache__")
    ]
    for name in own:
        for path in [helpers / name] if (helpers / name).is_file() else files_in(helpers / name):
            copy = folder / "book" / "rembook" / path.relative_to(helpers)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)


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
