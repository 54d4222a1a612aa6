"""The examples of the manual and of the README run as they are printed, from an empty folder."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in ROOT.glob("docs/*.md"))]
# These install something or start a server. test_installed.py, test_binder.py and library/test_cluster.py do that.
ELSEWHERE = re.compile(r"\bmake |pip install|jupyter lab|jupytext-config|dask|--scheduler")
SHORTER_STUDY = " --replicates 1 --jobs 1"  # the last of a repeated flag counts


def blocks(page, language):
    found = re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S)
    return found if language == "bash" else [block for block in found if not ELSEWHERE.search(block)]


def commands(page):
    lines = "".join(blocks(page, "bash")).replace("\\\n", " ").splitlines()
    kept = [re.sub(r"\s+#.*", "", line) for line in lines if not ELSEWHERE.search(line)]
    return [line + SHORTER_STUDY * line.startswith("remcompanion study") for line in kept]


@pytest.fixture
def folder(tmp_path):
    """It starts empty, and gets only what the manual tells a reader to make."""
    (for_files,) = (line for line in commands("docs/your-data.md") if "datasets.example" in line)
    succeeds(["bash", "-c", for_files], tmp_path)
    (tmp_path / "mine.yml").write_text("".join(blocks("docs/rerun.md", "yaml")))
    return tmp_path


def succeeds(command, folder):
    variables = {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "REMCOMPANION_CACHE": str(folder / "cache"),
        "MPLBACKEND": "agg",
    }
    done = subprocess.run(command, cwd=folder, env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    assert "collapse" not in done.stderr


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_the_python_examples(page, folder):
    succeeds([sys.executable, "-c", "\n".join(blocks(page, "python"))], folder)


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)])
def test_the_commands(page, folder):
    """Whole books are built elsewhere, so here `build` gets one with a single chapter's parameters."""
    chapter = (ROOT / "notebooks" / "04_selection.py").read_text("utf-8")
    parameters = re.search(r'# %% tags=\["parameters"\].*?(?=^# %%)', chapter, re.M | re.S)[0]
    succeeds(["remcompanion", "init", "small"], folder)
    (folder / "small" / "_toc.yml").write_text("format: jb-book\nroot: notebooks/04_selection\n")
    (folder / "small" / "notebooks" / "04_selection.py").write_text(
        f"# %% [markdown]\n# # Small\n\n{parameters}"
    )
    shutil.copy(folder / "mine.yml", folder / "small")
    script = [
        f"(cd {folder}/small && {line})" if line.startswith("remcompanion build") else line
        for line in commands(page)
    ]
    succeeds(["bash", "-exc", "\n".join(script)], folder)
