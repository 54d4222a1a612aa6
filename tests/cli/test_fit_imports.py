"""A default fit stays quick by leaving the slowest libraries alone."""

import subprocess
import sys

from remcompanion import locations

SCRIPT = "import sys; from remcompanion.cli import main; main(); print(*sys.modules)"


def test_a_default_fit_imports_no_slow_library(tmp_path):
    events, actors = (
        locations.bundle() / f"data/examples/office_{part}.csv" for part in ("events", "actors")
    )
    command = [sys.executable, "-c", SCRIPT, "fit", events, "--actors", actors, "--output", tmp_path]
    loaded = subprocess.run(command, capture_output=True, check=True).stdout.decode(errors="replace").split()
    assert (tmp_path / "posterior.nc").exists() and "numba" in loaded
    assert not {"arviz", "pymc", "seaborn", "pydantic"} & set(loaded)


def test_the_help_imports_no_numerical_library():
    script = "import sys; from remcompanion.cli import make_parser; make_parser(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True, text=True).stdout
    assert not {"numpy", "pydantic"} & set(loaded.split())
