"""The last commit, installed from a wheel with the newest libraries that resolve, and used outside the checkout."""

import csv
import os
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import arviz as az
import pytest
from bs4 import BeautifulSoup

import remcompanion as rc

ROOT = Path(__file__).resolve().parents[1]
HELPERS = ("rembook",)  # packages of their own, beside the library
NEWER_PYTHONS = ("3.14", "3.13", "3.12")  # PyMC 6 and ArviZ 1 do not install on 3.11


@pytest.fixture(scope="module")
def newer_python():
    for version in NEWER_PYTHONS:
        if program := shutil.which(f"python{version}"):
            # pyenv puts all its versions on the PATH, but runs only one that is chosen.
            command = [program, "-c", "import ensurepip, sys; print(sys.executable)"]
            found = subprocess.run(
                command, env=os.environ | {"PYENV_VERSION": version}, capture_output=True, text=True
            )
            if found.returncode == 0:
                return found.stdout.strip()
    return None


@pytest.fixture(scope="module")
def installed(new_machine, new_clone, newer_python):
    """A machine with the package from a wheel, and with only the libraries that the wheel asks for."""
    machine, clone = new_machine("installed", newer_python or sys.executable), new_clone()
    machine.run("pip", "wheel", "--no-deps", "--wheel-dir", "wheels", clone)
    shutil.rmtree(clone)
    machine.run("pip", "install", *machine.folder.glob("wheels/*"))
    return machine


@pytest.fixture(scope="module")
def installed_book(installed):
    """The whole book as the wheel builds it. It is given an address, so that it has Binder buttons."""
    installed.run("remcompanion", "build", REMCOMPANION_REPOSITORY="https://example.org/owner/book")
    return installed.folder / "_build"


def package_of(machine):
    return Path(
        machine.run("python", "-c", "from remcompanion.locations import PACKAGE; print(PACKAGE)").strip()
    )


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def rows(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def button_path(page):
    button = BeautifulSoup(page.read_text(encoding="utf-8"), "html.parser").select_one("a.btn-binder-button")
    return parse_qs(urlsplit(button["href"]).query)["urlpath"][0]


def test_the_wheel_carries_the_data_and_the_book(installed):
    package = package_of(installed)
    shipped = ["_config.yml", "_toc.yml", "index.py", "book", "data", "docs", "notebooks"]
    committed = installed.run("git", "-C", ROOT, "ls-tree", "-r", "--name-only", "HEAD", *shipped)
    assert package.is_relative_to(installed.folder)
    helpers = [f"book/{name}/{path}" for name in HELPERS for path in contents(package.parent / name)]
    assert sorted([*contents(package / "_bundle"), *helpers]) == sorted(committed.splitlines())


@pytest.mark.long
def test_the_whole_book_builds_without_the_spotify_files(installed_book):
    built = {path.stem for path in installed_book.glob("html/notebooks/*.html")}
    assert built == {path.stem for path in ROOT.glob("notebooks/*.py")}


@pytest.mark.long
def test_every_button_names_its_chapters_file(installed_book):
    paths = {page.stem: button_path(page) for page in installed_book.glob("html/notebooks/*.html")}
    assert paths == {path.stem: f"lab/tree/notebooks/{path.name}" for path in ROOT.glob("notebooks/*.py")}


def test_git_installs_the_files_of_the_wheel(installed, tmp_path):
    installed.run("pip", "install", "--no-deps", "--target", tmp_path, f"git+{ROOT.as_uri()}")
    libraries = package_of(installed).parent
    for name in ("remcompanion", *HELPERS):
        assert contents(tmp_path / name) == contents(libraries / name)
    assert (tmp_path / "bin" / "remcompanion").is_file()


def test_every_method_under_pymc_6_and_arviz_1(installed, newer_python, tmp_path):
    if newer_python is None:
        pytest.skip(f"PyMC 6 needs Python {' or '.join(NEWER_PYTHONS)} on the PATH")
    versions = installed.run("pip", "list", "--format", "freeze")
    assert "\npymc==6." in versions and "\narviz==1." in versions
    rc.fit(rc.simulate({}, 5, 100), terms="inertia", progress=False).save(tmp_path / "pinned")
    installed.run("python", ROOT / "checks" / "use_posterior.py", "pinned/posterior.nc", cwd=tmp_path)
    for name in ("abr", "ebr", "nuts"):
        summary = az.summary(az.from_netcdf(tmp_path / name / "posterior.nc"), "beta", round_to="none")
        expected = [float(row["mean"]) for row in rows(tmp_path / name / "coefficients.csv")]
        assert list(summary["mean"]) == pytest.approx(expected, rel=1e-4)


def test_fit(installed, tmp_path):
    events = package_of(installed) / "_bundle" / "data" / "examples" / "office_events.csv"
    installed.run("remcompanion", "fit", events, "--terms", "inertia,psABBA", "--output", "fit", cwd=tmp_path)
    terms = {row["term"] for row in rows(tmp_path / "fit" / "coefficients.csv")}
    assert terms == {"baseline", "inertia", "psABBA"}


def test_study(installed, tmp_path):
    flags = "--designs independent --events 100 --replicates 1-2 --models mle --output study"
    installed.run("remcompanion", "study", *flags.split(), cwd=tmp_path)
    assert {row["events"] for row in rows(tmp_path / "study" / "tables.csv")} == {"100"}


def test_run(installed, tmp_path):
    flags = "04_selection -p threshold 0.2 --output run"
    installed.run("remcompanion", "run", *flags.split(), cwd=tmp_path)
    assert "no claim to match the paper" in (tmp_path / "run" / "04_selection.html").read_text("utf-8")


def test_an_edited_copy_builds(installed, tmp_path):
    installed.run("remcompanion", "init", tmp_path)
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: index\n")
    (tmp_path / "index.py").write_text("# %% [markdown]\n# # My own book\n\n# %%\n6 * 7007\n")
    installed.run("remcompanion", "build", cwd=tmp_path)
    assert "42042" in (tmp_path / "_build" / "html" / "index.html").read_text("utf-8")


def test_plain_papermill(installed, tmp_path):
    chapter = package_of(installed) / "_bundle" / "notebooks" / "04_selection.py"
    installed.run("jupytext", "--to", "ipynb", "--output", "in.ipynb", chapter, cwd=tmp_path)
    installed.run("papermill", "in.ipynb", "out.ipynb", "-p", "threshold", "0.2", cwd=tmp_path)
    assert "run with `threshold = 0.2`" in (tmp_path / "out.ipynb").read_text("utf-8")
