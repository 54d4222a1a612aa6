"""Modules of earlier releases answer to their old names. `checks/test_released.py` runs their notebooks."""

import importlib
import inspect
import pkgutil
import subprocess
import sys

import pytest

import remretired
from remcompanion import locations
from remcompanion.moved import MOVED


@pytest.mark.parametrize("old", MOVED)
def test_an_old_name_gives_the_present_objects(old):
    alias, present = importlib.import_module(f"remcompanion.{old}"), importlib.import_module(MOVED[old])
    # A package's own modules get stand-ins of their own, once they have been imported by their old names.
    names = [name for name, value in vars(present).items() if name[0] != "_" and not inspect.ismodule(value)]
    for name in ["__all__", *names]:
        assert getattr(alias, name, None) is getattr(present, name, None)


def test_every_retired_helper_still_imports():
    names = [module.name for module in pkgutil.walk_packages(remretired.__path__, "remretired.")]
    assert len(names) > 50
    subprocess.run([sys.executable, "-c", f"import {', '.join(names)}"], check=True)


def test_the_documented_page_helpers_keep_their_name():
    from remcompanion.report import page

    assert all(map(callable, (page.begin, page.say, page.note, page.figure, page.table)))


def test_a_name_that_never_existed_is_not_found():
    with pytest.raises(ModuleNotFoundError, match="remcompanion.report.nothing"):
        importlib.import_module("remcompanion.report.nothing")


def test_a_moved_module_still_runs_as_a_program(tmp_path):
    subprocess.run([sys.executable, "-m", "remcompanion.fitting.example", tmp_path], check=True)
    assert (tmp_path / "calls.csv").read_bytes() == (locations.examples() / "office_events.csv").read_bytes()
