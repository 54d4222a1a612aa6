"""`remcompanion build`: run the chapters that changed, and make the whole book."""

import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode

from remcompanion import atomic, locations, repository
from remcompanion.book import chapters, fingerprint, site, typeset
from remcompanion.book.chapters import Chapter
from remcompanion.book.execute import execute
from remcompanion.book.outputs import Output, files_in

_RECORD, _STAMP, _MEASURES = ".remcompanion-book.json", ".remcompanion-stamp", "chapters.csv"
_HOME = "html/index.html"
_STATIC_SOURCES = [name for name in locations.BOOK_SOURCES if name not in ("index.py", "notebooks")]


def build(root: Path, folder: Path, parameters: Path | None = None, jobs: int = 2) -> Path:
    """Build the book whose sources are in `root`, and return the path of its first page."""
    contents = chapters.in_contents(root)
    settings = chapters.read_settings(parameters, contents) if parameters else {}
    surroundings = fingerprint.of_surroundings()
    work = {chapter: settings.get(chapter.name, {}) for chapter in contents}
    prints = fingerprint.of_chapters(work, surroundings)
    output = Output(folder, _RECORD)
    output.claim([_HOME, _STAMP, _MEASURES, *map(_notebook_name, contents)])
    stale = [chapter for chapter in contents if _stored_print(folder, chapter) != prints[chapter]]
    print(f"Running {len(stale)} of {len(contents)} notebooks.", flush=True)
    _run_all({chapter: work[chapter] for chapter in stale}, prints, folder, jobs)
    _make_pages(root, {chapter: _read(folder, chapter) for chapter in contents}, output, surroundings)
    if not repository.address():
        print(f"The pages have no Binder button. {repository.HOW_TO_SET}")
    return folder / _HOME


def _notebook_name(chapter: Chapter) -> str:
    return f"notebooks/{chapter.name}.ipynb"


def _read(folder: Path, chapter: Chapter) -> NotebookNode:
    return nbformat.read(folder / _notebook_name(chapter), as_version=4)


def _stored_print(folder: Path, chapter: Chapter) -> str | None:
    try:
        return _read(folder, chapter).metadata.remcompanion.fingerprint
    except (OSError, ValueError, AttributeError):
        return None


def _run_all(
    work: dict[Chapter, dict[str, Any]], prints: dict[Chapter, str], folder: Path, jobs: int
) -> None:
    stop = threading.Event()
    pool = ThreadPoolExecutor(jobs)
    try:
        running = {
            pool.submit(execute, chapter, settings, stop): chapter for chapter, settings in work.items()
        }
        for future in as_completed(running):
            chapter, notebook = running[future], future.result()
            measured = notebook.metadata.remcompanion
            measured.fingerprint = prints[chapter]
            atomic.write_text(folder / _notebook_name(chapter), nbformat.writes(notebook))
            print(f"  {chapter.name:<28}{measured.seconds:6.1f} s{measured.peak_mb:7d} MB", flush=True)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def _make_pages(root: Path, executed: dict[Chapter, NotebookNode], output: Output, surroundings: str) -> None:
    measures = {chapter.name: notebook.metadata.remcompanion for chapter, notebook in executed.items()}
    rows = [f"{name},{measured.seconds},{measured.peak_mb}\n" for name, measured in measures.items()]
    atomic.write_text(output.folder / _MEASURES, "".join(["chapter,seconds,peak_mb\n", *rows]))
    with tempfile.TemporaryDirectory(prefix="remcompanion-") as name:
        scratch, stamp = Path(name), output.folder / _STAMP
        site.stage(root, _STATIC_SOURCES, scratch)
        current = fingerprint.digest(fingerprint.of_files(files_in(scratch)), measures, surroundings)
        if output.is_whole("html") and stamp.is_file() and stamp.read_text() == current:
            return
        print("Making the pages.", flush=True)
        output.publish(_render(executed, scratch), "html", {_STAMP: current})


def _render(executed: dict[Chapter, NotebookNode], scratch: Path) -> Path:
    for chapter, notebook in executed.items():
        typeset.write_page(notebook, scratch / f"{chapter.page}.ipynb")
    pages, warnings = site.render(scratch)
    if warnings:
        raise ChildProcessError("\n".join(["the book has warnings, which count as errors.", *warnings]))
    for chapter, notebook in executed.items():
        # The download button should give the notebook that ran, not the one that was typeset.
        nbformat.write(notebook, pages / "_sources" / f"{chapter.page}.ipynb")
    return pages
