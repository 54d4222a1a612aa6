"""Makes the virtual environment for `make`, unless this Python has made it already and it still works.

An old Python must be able to read this file, in order to say that it is too old.
"""

import os
import platform
import re
import subprocess
import sys
import venv
from pathlib import Path

# The pins have wheels for these. numba's last wheels for Intel Macs end at Python 3.13.
INTEL_MAC = (sys.platform, platform.machine()) == ("darwin", "x86_64")
OLDEST, NEWEST = (3, 11), (3, 13 if INTEL_MAC else 14)
# What venv, pip and the Makefile put there. Anything else may be someone's work.
USUAL = {"bin", "etc", "include", "lib", "lib64", "man", "share", "pyvenv.cfg"}
USUAL |= {".bench", ".libraries", ".package", ".DS_Store", ".gitignore", ".lock", "CACHEDIR.TAG"}


def maker(folder: Path) -> str:
    """The home and version of the Python behind an environment, or nothing if that is broken or was moved."""
    # pip is missing if the environment is half made, or if its Python was replaced by another version.
    question = "import os, pip, sys; print(os.path.realpath(sys.base_prefix), sys.version_info[:2])"
    command = [folder / "bin" / "python", "-I", "-c", question]
    try:
        found = subprocess.check_output(command, stderr=subprocess.DEVNULL).decode()
        script = (folder / "bin" / "pip").read_text()
    except (OSError, subprocess.CalledProcessError):
        return ""
    made_at = re.search(r"(/.*)/bin/python", script)
    return found.strip() if made_at and Path(made_at.group(1)).resolve() == folder else ""


def main(folder: Path, is_named: bool) -> None:
    made_by = maker(folder)
    if not OLDEST <= sys.version_info[:2] <= NEWEST:
        if made_by and (folder / ".libraries").exists() and not is_named:
            return  # an earlier call named a Python that works
        sys.exit(
            f"The pinned libraries need Python 3.{OLDEST[1]} to 3.{NEWEST[1]}, and this is "
            f"{platform.python_version()}. Name another, as in: make book PYTHON=python3.13"
        )
    if made_by == f"{os.path.realpath(sys.base_prefix)} {sys.version_info[:2]}":
        return
    if folder.exists() and (folder.is_file() or os.listdir(folder)):
        if not (folder / "pyvenv.cfg").is_file() or set(os.listdir(folder)) - USUAL:
            sys.exit(
                f"{folder} holds more than a virtual environment. Move it, or name a new folder with VENV=."
            )
        why = "another Python made it" if made_by else "it is broken or was moved"
        print(f"Making {folder} again, because {why}.")
    venv.create(folder, clear=True, symlinks=True, with_pip=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), is_named=sys.argv[2] != "file")  # make's word for its own default
