"""A book of two small notebooks, with the real configuration, style sheet and extension."""

import shutil

import pytest

from remcompanion import locations

INDEX = """\
# %% [markdown]
# # Home
#
# [Demo](notebooks/demo.py), [its figure](notebooks/demo.py#figure-1), [a part](notebooks/demo.py#a-part).

# %% tags=["parameters"]
seed = 1  # fixes the draws

# %%
print("printed", seed)
6 * 7007
"""
DEMO = """\
# %% [markdown]
# # Demo
#
# Back [home](../index.py), or on to {cite:t}`Koop`.
#
# ## A part

# %% tags=["parameters"]
threshold = 0.1  # the smallest effect that counts
seed = 1  # fixes the draws
replicates = "1-3"  # which histories
events_file = None  # your own events

# %%
import matplotlib.pyplot as plt
import pandas as pd

from rembook import page

run = page.begin("demo", globals())

# %%
page.say(f"Twice the threshold is {2 * threshold}, says {page.text('<b>$x$ *a* =1+1')}.")
page.say(page.text('Add --split ";".'))

# %%
page.figure(plt.plot(replicates)[0], "A line.", alt="It's a line: rising", number=1)
frame = pd.DataFrame({"actor": ["=1+1", "Zoë"], "rate": [0.12345, 2.0]})
page.table(frame, "Rates.", number="B.3", paper=frame)
"""


@pytest.fixture(scope="session")
def write_book():
    def write(root):
        shutil.copytree(locations.bundle() / "book", root / "book")
        shutil.copy(locations.bundle() / "_config.yml", root)
        (root / "book" / "flags.md").write_text("# Flags\n\n```{command-help} build\n```\n")
        pages = "[{file: notebooks/demo}, {file: book/references}, {file: book/flags}]"
        (root / "_toc.yml").write_text(f"format: jb-book\nroot: index\nchapters: {pages}\n")
        (root / "notebooks").mkdir()
        (root / "notebooks" / "demo.py").write_text(DEMO, encoding="utf-8")
        (root / "index.py").write_text(INDEX)
        return root

    return write


@pytest.fixture
def root(write_book, tmp_path, monkeypatch):
    """The book's folder, which is also the working folder."""
    monkeypatch.chdir(write_book(tmp_path / "source"))
    monkeypatch.delenv("REMCOMPANION_REPOSITORY", raising=False)
    return tmp_path / "source"
