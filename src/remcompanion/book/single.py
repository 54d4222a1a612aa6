"""`remcompanion run`: one chapter, as an executed notebook and a page that stands alone."""

import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
import yaml
from nbformat import NotebookNode

from remcompanion import atomic
from remcompanion.book import declared, site, typeset
from remcompanion.book.chapters import Chapter
from remcompanion.book.execute import execute
from remcompanion.book.outputs import Output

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
            html = _render(chapter, notebook, Path(scratch, "source"), Path(scratch, "assets"))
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


def _render(chapter: Chapter, notebook: NotebookNode, source: Path, assets: Path) -> str:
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
