"""An executed notebook as the source of a page: results become prose, and code folds away."""

import ast
import base64
import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from remcompanion.book import BOOK_FORM, FOR_PHONES

_PROSE_CALLS = {"page.say", "page.note", "page.warning"}
_SOLUTION = '<details class="solution"><summary>Show the solution</summary>'
_PROGRESS = re.compile(r"\r(?!\n)|\d%\||━{5}")
_ARTIST = re.compile(r"(array\()?[\[(]*(<Axes\b|<matplotlib\.|<seaborn\.|Text\()")
_WIDGET = "application/vnd.jupyter.widget-view+json"
_NOTEBOOK_LINK = re.compile(r"(\]\([\w./-]+)\.py(?=[)#])")
_EXHIBIT_LINK = re.compile(r"\]\([\w./-]+\.py(?=#(?:figure|table)-)")


def write_page(executed: NotebookNode, path: Path, ending: str = "") -> None:
    """Write the page's notebook to `path`, and its images and CSV files to `assets/` beside it."""
    cells = _joined(list(_page_cells(executed.cells)))
    metadata = {key: executed.metadata[key] for key in ("kernelspec", "language_info")}
    assets = path.parent / "assets"
    assets.mkdir(parents=True, exist_ok=True)
    for name, content in _assets(executed):
        (assets / name).write_bytes(content)
    nbformat.write(new_notebook(cells=[*cells, new_markdown_cell(ending)], metadata=metadata), path)


def link_pages(markdown: str) -> str:
    """Point links at a chapter's page, where the source has its `.py` file for Jupyter and GitHub."""
    markdown = _EXHIBIT_LINK.sub("](", markdown)  # MyST finds these by their label alone
    return _NOTEBOOK_LINK.sub(r"\1.ipynb", markdown)


def _page_cells(cells: list[NotebookNode]) -> Iterator[NotebookNode]:
    """Neighbouring cells tagged `solution` share one fold, with their code and all that they show."""
    for is_solution, group in groupby(cells, lambda cell: "solution" in cell.metadata.get("tags", [])):
        parts = [part for cell in group for part in _parts(cell)]
        yield from [_html(_SOLUTION), *parts, _html("</details>")] if is_solution else parts


def _html(markup: str) -> NotebookNode:
    return new_markdown_cell(f"```{{raw}} html\n{markup}\n```")


def _parts(cell: NotebookNode) -> Iterator[NotebookNode]:
    if "remove-cell" in (tags := cell.metadata.get("tags", [])):
        return
    if cell.cell_type != "code":
        yield new_markdown_cell(link_pages(cell.source))
        return
    if not is_prose(cell.source) and "remove-input" not in tags:
        yield new_code_cell(cell.source, metadata=_folding(tags))
    for output in filter(_is_for_readers, cell.outputs):
        if "remove-stdout" in tags and output.get("name") == "stdout":
            continue
        book_form = output.get("metadata", {}).get(BOOK_FORM)
        if book_form is None:
            # MyST-NB skips a cell with no source, outputs and all.
            yield new_code_cell(cell.source, outputs=[output], metadata={"tags": ["remove-input"]})
        elif book_form["myst"]:
            yield new_markdown_cell(link_pages(book_form["myst"]))


def _is_for_readers(output: NotebookNode) -> bool:
    """Not a progress bar, nor what a call to matplotlib returns."""
    if output.output_type == "stream":
        return bool(output.text.strip()) and not _PROGRESS.search(output.text)
    data = output.get("data", {})
    if BOOK_FORM in output.get("metadata", {}) or "image/png" in data:
        return True
    plain = data.get("text/plain", "")
    is_blank = "text/plain" in data and not plain.strip()  # what a finished bar of PyMC's leaves behind
    return not (_WIDGET in data or is_blank or _PROGRESS.search(plain) or _ARTIST.match(plain))


def _folding(tags: list[str]) -> dict[str, object]:
    if {"show-input", "solution"} & set(tags):
        return {}
    what = "parameters" if {"parameters", "injected-parameters"} & set(tags) else "code"
    prompts = {"code_prompt_show": f"Show the {what}", "code_prompt_hide": f"Hide the {what}"}
    return {"tags": ["hide-input"], "mystnb": prompts}


def _joined(cells: list[NotebookNode]) -> list[NotebookNode]:
    """Neighbouring folds of one kind become one fold."""
    joined: list[NotebookNode] = []
    for cell in cells:
        if joined and "mystnb" in cell.metadata and cell.metadata == joined[-1].metadata:
            joined[-1].source += f"\n\n{cell.source}"
        else:
            joined.append(cell)
    return joined


def is_prose(source: str) -> bool:
    """Whether a cell only writes text, so that the page leaves out its code."""
    try:
        return all(map(_only_says, ast.parse(source).body))
    except SyntaxError:  # an IPython magic
        return False


def _only_says(statement: ast.stmt) -> bool:
    match statement:
        case ast.If(body=body, orelse=orelse):
            return all(map(_only_says, body + orelse))
        case ast.Assert():  # it checks the words that follow
            return True
        case ast.Expr(value=ast.Call(func=function)):
            return ast.unparse(function) in _PROSE_CALLS
    return False


def _assets(executed: NotebookNode) -> Iterator[tuple[str, bytes]]:
    for output in (output for cell in executed.cells for output in cell.get("outputs", [])):
        book_form = output.get("metadata", {}).get(BOOK_FORM, {})
        if "image" in book_form:
            yield book_form["image"], base64.b64decode(output.data["image/png"])
        if book_form.get("narrow"):
            yield Path(book_form["image"]).stem + FOR_PHONES, base64.b64decode(book_form["narrow"])
        for name, text in book_form.get("files", {}).items():
            # Excel takes a file for UTF-8 only when it starts with a byte order mark.
            yield name, text.encode("utf-8" if text.isascii() else "utf-8-sig")
