"""Compiled kernels are cached by a digest of all the code that they read."""

import re
import shutil

from remcompanion import locations
from remcompanion import system as provenance
from remcompanion.model import jit


def test_the_digest_sees_a_constant_whatever_the_line_endings(tmp_path, monkeypatch):
    usual = provenance.code_digest(*jit.FOLDERS)
    for folder in jit.FOLDERS:
        shutil.copytree(locations.PACKAGE / folder, tmp_path / folder, ignore=shutil.ignore_patterns("*.pyc"))
    monkeypatch.setattr(locations, "PACKAGE", tmp_path)
    for path in tmp_path.rglob("*.py"):
        path.write_text(path.read_text("utf-8"), "utf-8", newline="\r\n")
    digests = [provenance.code_digest(*jit.FOLDERS)]
    for name in ("model/terms.py", "model/state.py", "inference/abr.py"):
        with (tmp_path / name).open("a") as source:
            source.write("CONSTANT = 1\n")
        digests.append(provenance.code_digest(*jit.FOLDERS))
    assert digests[0] == usual and len(set(digests)) == 4


def test_every_kernel_is_in_a_folder_of_the_digest():
    paths = locations.PACKAGE.rglob("*.py")
    compiled = [path for path in paths if re.search(r"^@\w*kernel", path.read_text("utf-8"), re.M)]
    assert {path.relative_to(locations.PACKAGE).parts[0] for path in compiled} == set(jit.FOLDERS)
