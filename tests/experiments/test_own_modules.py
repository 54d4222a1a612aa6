"""An edit to any code of the user's own that a trial runs makes another recipe."""

import importlib
import sys

import pytest

import remcompanion as rc
from remcompanion.experiments.recipe import Recipe

FILES = {
    "my_sizes.py": "SIZE = 1\n",
    "my_tools/__init__.py": "",
    "my_tools/effects.py": """
import functools
def size():
    from my_sizes import SIZE
    return SIZE
@functools.cache
def cached():
    return size()
class World:
    def size(self):
        return size()
""",
    "my_tools/near.py": "def size():\n    from . import effects\n    return effects.size()\n",
}
TRIAL = """
import pandas as pd
{}
def trial(world, events, seed):
    {}
    return pd.DataFrame({{"model": ["mle"], "term": "a", "estimate": {}}})
"""
WAYS = {
    "a module": ("import my_sizes", "", "my_sizes.SIZE"),
    "a package": ("import my_tools.effects", "", "my_tools.effects.size()"),
    "an import in the trial": ("", "from my_sizes import SIZE", "SIZE"),
    "an import in a function": ("from my_tools.effects import size", "", "size()"),
    "a relative import": ("from my_tools.near import size", "", "size()"),
    "a wrapped function": ("from my_tools.effects import cached", "", "cached()"),
    "an object": ("from my_tools.effects import World\nit = World()", "", "it.size()"),
    "a class of the script": (
        "import my_sizes\nclass It:\n    size = lambda: my_sizes.SIZE",
        "",
        "It.size()",
    ),
}


def restart():
    for name in [name for name in sys.modules if name.startswith("my_")]:
        del sys.modules[name]
    importlib.invalidate_caches()


def made(way):
    namespace = {"__name__": "__main__"}
    exec(TRIAL.format(*WAYS[way]), namespace)
    return namespace["trial"]


@pytest.fixture
def sizes(tmp_path, monkeypatch):
    (tmp_path / "my_tools").mkdir()
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("REMCOMPANION_CACHE", str(tmp_path / "cache"))
    yield tmp_path / "my_sizes.py"
    restart()


def estimate(trial, **options):
    return rc.run_experiment(trial, "w", 20, 1, jobs=1, recheck=False, **options).estimates["estimate"].item()


@pytest.mark.parametrize("way", WAYS)
def test_an_edit_is_never_answered_from_the_store(sizes, way, tmp_path):
    assert estimate(made(way)) == estimate(made(way), output=tmp_path / "kept") == 1
    sizes.write_text("SIZE = 2\n")
    restart()
    assert estimate(made(way)) == 2
    with pytest.raises(rc.InputError, match="the module my_sizes differs"):
        estimate(made(way), output=tmp_path / "kept")


def test_a_comment_is_no_edit(sizes):
    before = Recipe.of(made("a module"))
    sizes.write_bytes(b'"""Sizes."""\r\nSIZE = (1)  # the first\r\n')
    assert Recipe.of(made("a module")) == before


def test_an_edit_that_python_has_not_loaded_is_refused(sizes):
    trial = made("a module")
    estimate(trial)
    sizes.write_text("SIZE = 2\n")
    with pytest.raises(rc.InputError, match="my_sizes.py was edited after Python imported it"):
        estimate(trial)
    importlib.reload(sys.modules["my_sizes"])
    assert estimate(trial) == 2
