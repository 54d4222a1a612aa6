"""The book as a site: copies of its sources, Jupyter Book run on one, and the address that Binder starts from."""

import os
import re
import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote, urlsplit

from remcompanion import locations
from remcompanion.book import tool_command, typeset
from remcompanion.errors import InputError

SETTING = "REMCOMPANION_REPOSITORY"
HOW_TO_SET = f"Set {SETTING} to the repository's public address, or add it as the git remote 'origin'."
_WARNINGS = ".warnings"
_STAY_INSTALLED = ("__init__.py", "page", "sphinx", "stored")  # of the helpers: they rely on our internals


def copy_book(folder: Path) -> None:
    """Copy the shipped book's sources to a new or empty folder."""
    if folder.exists() and not (folder.is_dir() and all(path.name[0] == "." for path in folder.iterdir())):
        raise InputError(f"{folder} exists and is not an empty folder. Choose a new one.")
    _copy(locations.bundle(), locations.BOOK_SOURCES, folder, but=["book/rembook"])
    _copy(locations.helpers(), ["."], folder / "book" / "rembook", but=_STAY_INSTALLED)


def stage(root: Path, names: Iterable[str], scratch: Path) -> None:
    """Copy these files and folders of the book to `scratch`, with their links pointed at pages."""
    _copy(root, names, scratch, but=["book/rembook"])
    for page in scratch.rglob("*.md"):
        page.write_text(typeset.link_pages(page.read_text(encoding="utf-8-sig")), encoding="utf-8")


def render(scratch: Path) -> tuple[Path, list[str]]:
    """Build the staged book. Return the folder of its pages, and Sphinx's warnings."""
    command, log = [*tool_command(__name__, "jupyter_book"), "build", ".", "--quiet"], scratch / _WARNINGS
    log.touch()
    told = os.environ | {SETTING: address() or ""}  # the scratch copy has no git remote to ask
    done = subprocess.run(
        command, cwd=scratch, env=told, capture_output=True, encoding="utf-8", errors="replace"
    )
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


def _copy(root: Path, names: Iterable[str], target: Path, but: Iterable[str]) -> None:
    # Contents only: an installed package may be read-only, and its copy must not be.
    for name in names:
        for path in [root / name] if (root / name).is_file() else files_in(root / name):
            if not any(path.is_relative_to(root / left_out) for left_out in but):
                copy = target / path.relative_to(root)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)


def files_in(folder: Path, pattern: str = "*") -> list[Path]:
    """The files below a folder, in a fixed order, without hidden ones and bytecode."""
    paths = sorted(path for path in folder.rglob(pattern) if path.is_file())
    return [
        path for path in paths if not re.search(r"(^|/)(\.|__pycache__)", path.relative_to(folder).as_posix())
    ]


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
