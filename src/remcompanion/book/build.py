"""Digests of all that a result depends on, so that work is done again only when one of them changes.

`remcompanion build`: run the chapters that changed, and make the whole book.

`remcompanion run`: one chapter, as an executed notebook and a page that stands alone.
"""

import hashlib
import json
import os
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

import nbformat
import yaml
from nbformat import NotebookNode

from remcompanion import atomic, locations
from remcompanion.book import chapters, site, typeset
from remcompanion.book import chapters as declared
from remcompanion.book import site as repository
from remcompanion.book.chapters import Chapter
from remcompanion.book.execute import execute
from remcompanion.book.site import Output, files_in
from remcompanion.datasets.histories import APOLLO_FILES, SPOTIFY_FILES

_DATA = {
    "spotify": SPOTIFY_FILES,
    "datasets.apollo(": APOLLO_FILES,
}  # by a word of the chapters that read them


def of_surroundings() -> str:
    """What all chapters share: the package, the helpers, the data, the libraries and the repository's address."""
    code = [path for path in files_in(locations.PACKAGE, "*.py") if "_bundle" not in path.parts]
    code += [path for folder in locations.helper_packages() for path in files_in(folder)]
    return digest(
        of_files(code),
        of_files(files_in(locations.bundle() / "data")),
        sorted({f"{library.name} {library.version}" for library in distributions()}),
        repository.address(),
    )


def of_chapters(work: dict[Chapter, dict[str, Any]], surroundings: str) -> dict[Chapter, str]:
    """For each chapter: its notebook, its settings, the files that it reads, and the surroundings."""
    # Other people's files have fixed checksums, so all that can change is whether they are at hand.
    wanted = {word: files for word, files in _DATA.items() if any(word in each.text.lower() for each in work)}
    at_hand = [word for word, files in wanted.items() if files.available()]
    return {
        chapter: digest(
            chapter.text,
            settings,
            of_files(_named_files(chapter, settings)),
            [word for word in at_hand if word in chapter.text.lower()],
            surroundings,
        )
        for chapter, settings in work.items()
    }


def of_files(paths: Iterable[Path]) -> str:
    """The names and contents of files."""
    return digest([(path.name, hashlib.sha256(path.read_bytes()).hexdigest()) for path in paths])


def digest(*parts: object) -> str:
    """One digest of several JSON values."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()


def _named_files(chapter: Chapter, settings: dict[str, Any]) -> list[Path]:
    defaults = {name: parameter.default for name, parameter in chapter.parameters.items()}
    values = declared.check(chapter.parameters, defaults | settings).values()
    return [Path(value) for value in values if isinstance(value, str) and os.path.isfile(value)]


_RECORD, _STAMP, _MEASURES = ".remcompanion-book.json", ".remcompanion-stamp", "chapters.csv"
_HOME = "html/index.html"
_STATIC_SOURCES = [name for name in locations.BOOK_SOURCES if name not in ("index.py", "notebooks")]


def build(root: Path, folder: Path, parameters: Path | None = None, jobs: int = 2) -> Path:
    """Build the book whose sources are in `root`, and return the path of its first page."""
    contents = chapters.in_contents(root)
    settings = chapters.read_settings(parameters, contents) if parameters else {}
    surroundings = of_surroundings()
    work = {chapter: settings.get(chapter.name, {}) for chapter in contents}
    prints = of_chapters(work, surroundings)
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
        current = digest(of_files(files_in(scratch)), measures, surroundings)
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


_REFERENCES = "## References\n\n```{bibliography}\n```"
_ASSETS = ("_static", "_images", "_downloads")
_NO_NAVIGATION = {
    "html_sidebars": {"**": []},
    "html_copy_source": False,
    "html_use_index": False,
    "remcompanion_single_page": True,
}


def run(chapter: Chapter, given: dict[str, Any], folder: Path) -> tuple[Path, Path]:
    """Write `CHAPTER.ipynb`, `CHAPTER.html` and `CHAPTER_files/`. Return the paths of the first two."""
    settings = declared.changed(chapter.parameters, given)
    notebook_path, page_path = folder / f"{chapter.name}.ipynb", folder / f"{chapter.name}.html"
    assets = f"{chapter.name}_files"
    output = Output(folder, f"{assets}/.remcompanion-run.json")
    output.claim([notebook_path.name, page_path.name])
    print(f"Running {chapter.name}.", flush=True)
    notebook = execute(chapter, settings)
    with tempfile.TemporaryDirectory(prefix="remcompanion-") as scratch:
        try:
            html = _render_single(chapter, notebook, Path(scratch, "source"), Path(scratch, "assets"))
        except BaseException:
            # A long run is kept even when its page cannot be made. An earlier page would pass for this run's.
            with atomic.together() as changes:
                changes.write_text(notebook_path, nbformat.writes(notebook))
                changes.delete(page_path)
            raise
        texts = {notebook_path.name: nbformat.writes(notebook), page_path.name: _standing_alone(html, assets)}
        output.publish(Path(scratch, "assets"), assets, texts)
    return notebook_path, page_path


def _standing_alone(html: str, assets: str) -> str:
    """The page with its files in the folder `assets`, and without the search that it has no use for."""
    html = re.sub(r'<(?:script src|link rel)="search[^\n]*', "", html)
    return re.sub(rf'((?:href|src|srcset)=")(?=(?:{"|".join(_ASSETS)})/)', rf"\g<1>{assets}/", html)


def _render_single(chapter: Chapter, notebook: NotebookNode, source: Path, assets: Path) -> str:
    site.stage(chapter.root, ["book"], source)
    _configure(chapter, source)
    cites = "{cite" in nbformat.writes(notebook)
    typeset.write_page(notebook, source / f"{chapter.name}.ipynb", _REFERENCES if cites else "")
    pages, warnings = site.render(source)
    for warning in warnings:
        print(warning, file=sys.stderr)
    unused = shutil.ignore_patterns(
        "*.map", "locales", "sre", "mml-*", "tex-mml-*", "tex-svg*", "tex-chtml-*"
    )
    for name in _ASSETS:
        if (pages / name).is_dir():
            shutil.copytree(pages / name, assets / name, ignore=unused)
    return (pages / f"{chapter.name}.html").read_text(encoding="utf-8")


def _configure(chapter: Chapter, source: Path) -> None:
    config = yaml.safe_load((chapter.root / "_config.yml").read_bytes())
    config.setdefault("sphinx", {}).setdefault("config", {}).update(_NO_NAVIGATION)
    (source / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    contents = {"format": "jb-book", "root": chapter.name}
    (source / "_toc.yml").write_text(yaml.safe_dump(contents), encoding="utf-8")
