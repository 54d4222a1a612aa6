"""The slow checks. `make check` runs them on the book in `_build` and on the last commit."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

ROOT = Path(__file__).resolve().parents[1]
NO_BACKGROUND_TRAFFIC = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
]
LONGEST = ("test_installed.py", "test_binder.py", "test_manual.py", "test_released.py")


def pytest_collection_modifyitems(items):
    """The longest files start first, so that the two workers end together."""
    rank = {name: place for place, name in enumerate(LONGEST)}
    items.sort(key=lambda item: rank.get(item.path.name, len(rank)))


@dataclass(frozen=True)
class Machine:
    """A new virtual environment, with empty caches and settings, and without the Spotify files."""

    folder: Path
    variables: dict[str, str]

    def run(self, *command, cwd=None, **variables):
        done = subprocess.run(
            list(map(str, command)),
            cwd=cwd or self.folder,
            env=self.variables | variables,
            capture_output=True,
            text=True,
            timeout=3000,
        )
        assert done.returncode == 0, f"{command}\n{done.stdout[-4000:]}\n{done.stderr[-4000:]}"
        return done.stdout


@pytest.fixture(scope="session")
def new_machine(tmp_path_factory):
    pip_cache = subprocess.run([sys.executable, "-m", "pip", "cache", "dir"], capture_output=True, text=True)
    ours = ("REMCOMPANION_", "NUMBA_", "JUPYTER", "PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "VIRTUAL_ENV")
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    path = [part for part in os.get_exec_path() if Path(part).resolve() != Path(sys.prefix, "bin").resolve()]

    def make(name, python=sys.executable):
        folder = tmp_path_factory.mktemp(name)
        subprocess.run([python, "-m", "venv", folder / "env"], check=True)
        own = ("XDG_CACHE_HOME", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR")
        variables = {name: str(folder / name.lower()) for name in own} | {
            "PATH": os.pathsep.join([str(folder / "env" / "bin"), *path]),
            "PIP_CACHE_DIR": pip_cache.stdout.strip(),
            "PIP_COMPILE": "0",  # most modules are never imported
            "REMCOMPANION_OFFLINE": "1",
        }
        return Machine(folder, inherited | variables)

    return make


@pytest.fixture(scope="session")
def new_clone(tmp_path_factory):
    def make():
        folder = tmp_path_factory.mktemp("clone")
        subprocess.run(["git", "clone", "--quiet", ROOT, folder], check=True)
        return folder

    return make


@pytest.fixture(scope="module")  # its event loop must not outlive the file
def browser():
    program = shutil.which("chromium") or shutil.which("google-chrome")
    assert program, "The checks need chromium or google-chrome on the PATH."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=NO_BACKGROUND_TRAFFIC)


@pytest.fixture
def tab(browser):
    """A tab that reaches loopback only. `tab.faults` lists console errors and all other requests."""
    page = browser.new_page()
    page.faults = []

    def refuse(route):
        page.faults.append(f"needs the network: {route.request.url}")
        route.abort()

    page.set_default_timeout(120_000)
    page.route(lambda url: not url.startswith(("http://127.0.0.1:", "file:")), refuse)
    page.on("console", lambda line: line.type == "error" and page.faults.append(f"console: {line.text}"))
    page.on("pageerror", lambda error: page.faults.append(f"script: {error}"))
    yield page
    page.close()
