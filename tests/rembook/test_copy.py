"""A book that `init` copied out has its own drawing helpers, and takes only documented names from us."""

import ast
import pkgutil
import re
import subprocess
import sys

import pytest

import remcompanion as rc
from remcompanion import locations
from remcompanion.cli import main


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("copy")
    assert main(["init", str(folder)]) == 0
    return folder


@pytest.fixture(scope="module")
def documented():
    """The public API, and the manual's table of what a copy relies on, in which a module heads several rows."""
    manual = (locations.bundle() / "docs/rerun.md").read_text(encoding="utf-8")
    names = {"remcompanion", *(f"remcompanion.{name}" for name in rc.__all__)}
    names |= {f"remcompanion.datasets.{name}" for name in rc.datasets.__all__}
    module = None
    for first, second in re.findall(r"(?m)^\|(.*?)\| (`.*?)\|", manual.partition("a copy relies on")[2]):
        module = first.strip(" `") or module
        names |= {module, *(f"{module}.{name}" for name in re.findall(r"`(\w+)`", second))}
    return names


def taken(source):
    """The full name of all that the code imports from our two packages, and reads from what it imported."""
    tree, bound = ast.parse(source), {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            bound |= {each.asname or each.name: prefix + each.name.removesuffix("*") for each in node.names}
    names = {name.rstrip(".") for name in bound.values()}
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in bound:
            names.add(f"{bound[node.value.id]}.{node.attr}")
    return {name for name in names if name.startswith(("rembook", "remcompanion"))}


def test_the_scan_sees_imports_and_their_members():
    source = "import remcompanion as rc\nfrom rembook import page\nrc.model\npage.grid"
    assert taken(source) == {"remcompanion", "remcompanion.model", "rembook.page", "rembook.page.grid"}


def test_a_copy_takes_only_documented_names(copy, documented):
    own = {path.stem for path in (copy / "book/rembook").iterdir()}
    assert "curves" in own and "page" not in own
    names = {name for path in copy.rglob("*.py") for name in taken(path.read_text(encoding="utf-8"))}
    ours = {name for name in names if not (name.startswith("rembook.") and name.split(".")[1] in own)}
    assert "rembook.page.figure" in ours
    assert ours - documented == set()


def test_every_documented_name_exists(documented):
    assert "rembook.stored.benchmarks.load" in documented
    for name in documented:
        assert pkgutil.resolve_name(name) is not None


def test_inside_a_copy_its_own_helpers_are_used(copy, tmp_path):
    with (copy / "book/rembook/ratios.py").open("a") as helper:
        helper.write("\nEDITED = True\n")
    command = [sys.executable, "-c", "from rembook import ratios; print(hasattr(ratios, 'EDITED'))"]
    answers = [subprocess.check_output(command, cwd=at, text=True) for at in (copy / "notebooks", tmp_path)]
    assert answers == ["True\n", "False\n"]
