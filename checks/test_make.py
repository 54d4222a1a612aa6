"""What `make` does about its virtual environment, in a project that has nothing to install."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="needs make")


def make(project, *variables):
    """Whether it succeeded, and what it said."""
    command = ["make", ".venv/.package", "INSTALL=echo INSTALLED", *variables]
    environment = {"PATH": os.pathsep.join([str(project), os.environ["PATH"]])}
    done = subprocess.run(command, cwd=project, env=environment, capture_output=True, text=True)
    return done.returncode == 0, done.stdout + done.stderr


def python_that_claims(project, claim):
    """A `python3` in the project, which is on its PATH."""
    program = f"import runpy, sys; {claim}; sys.argv.pop(0); runpy.run_path(sys.argv[0], run_name='__main__')"
    (project / "python3").write_text(f'#!/bin/sh\nexec "{sys.executable}" -c "{program}" "$@"\n')
    (project / "python3").chmod(0o755)


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "a project"
    shutil.copytree(ROOT / ".ci", folder / ".ci")
    for name in ("Makefile", "pyproject.toml", "requirements.lock"):
        shutil.copy(ROOT / name, folder)
    python_that_claims(folder, "pass")
    return folder


@pytest.mark.parametrize("version", [(3, 10), (3, 15)])
def test_a_python_without_wheels_is_refused_before_anything_is_made(project, version):
    python_that_claims(project, f"sys.version_info = {version}")
    succeeded, said = make(project)
    assert not succeeded and "need Python 3.11 to 3.1" in said and "PYTHON=python3" in said
    assert not (project / ".venv").exists()


@pytest.mark.parametrize("names", [["bin"], ["pyvenv.cfg", "thesis.tex"]])
def test_a_folder_with_other_files_is_left_alone(project, names):
    (project / ".venv").mkdir()
    for name in names:
        (project / ".venv" / name).touch()
    succeeded, said = make(project)
    assert not succeeded and "VENV=" in said
    assert sorted(os.listdir(project / ".venv")) == names


def test_an_environment_is_kept_until_it_is_moved_broken_or_of_another_python(project):
    def is_remade(project, because):
        succeeded, said = make(project)
        return succeeded and because in said and len(re.findall("^INSTALLED", said, re.M)) == 2

    assert is_remade(project, "")
    for claim in ("pass", "sys.version_info = (3, 15)"):
        python_that_claims(project, claim)
        succeeded, said = make(project)
        assert succeeded and "INSTALLED" not in said
    assert not make(project, "PYTHON=python3")[0]

    python_that_claims(project, "pass")
    project = project.rename(project.with_name("moved"))
    assert is_remade(project, "was moved")
    (project / ".venv" / "bin" / "python").unlink()
    assert is_remade(project, "is broken")
    python_that_claims(project, "import venv; sys.base_prefix = 'elsewhere'")
    assert is_remade(project, "another Python")
