"""The public address of the book's repository, and the Binder links that follow from it."""

import os
import re
import subprocess
from urllib.parse import quote, urlsplit

from remcompanion import locations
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
