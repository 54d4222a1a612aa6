"""Building a scratch copy of the book from nothing, and again with nothing changed."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd

from benchmarks.measuring import scratch_folder
from benchmarks.scale import Scale
from rembook.stored.benchmarks import OURS, Job, Measurement, Part
from remcompanion.book.site import copy_book
from remcompanion.datasets import SPOTIFY_FILES

_ONE_PAGE = """\
# %% [markdown]
# # A book of one page

# %%
print(1 + 1)
"""


def run(scale: Scale) -> Job:
    with scratch_folder() as scratch:
        book = scratch / "book"
        copy_book(book)
        if scale.quick:
            _cut_to_one_page(book)
        first, again = _build("book", book), _build("book again", book)
        chapters = pd.read_csv(book / "_build" / "chapters.csv")
    return Job(
        [first, again], parts=[Part("book", row.chapter, row.seconds) for row in chapters.itertuples()]
    )


def _cut_to_one_page(book: Path) -> None:
    header = (book / "index.py").read_text(encoding="utf-8").split("# %%")[0]
    (book / "index.py").write_text(header + _ONE_PAGE, encoding="utf-8")
    (book / "_toc.yml").write_text("format: jb-book\nroot: index\n", encoding="utf-8")


def _build(task: str, book: Path) -> Measurement:
    settings = "with the Spotify files" if SPOTIFY_FILES.available() else "without the Spotify files"
    wall, before = time.perf_counter(), os.times()
    subprocess.run([sys.executable, "-m", "remcompanion", "build"], cwd=book, check=True)
    seconds, after = time.perf_counter() - wall, os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return Measurement(task, OURS, seconds=[seconds], cpu_seconds=[cpu], settings=settings)
