import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from remcompanion.book import typeset


def typeset_cells(tmp_path, *cells):
    """The source and the tags of each code cell that is left of these (source, tag, ...) cells."""
    kernel = {"kernelspec": {"name": "python3", "display_name": ""}, "language_info": {"name": "python"}}
    code = [new_code_cell(source, metadata={"tags": tags}) for source, *tags in cells]
    typeset.write_page(new_notebook(cells=code, metadata=kernel), tmp_path / "page.ipynb")
    page = nbformat.read(tmp_path / "page.ipynb", as_version=4)
    return [(cell.source, *cell.metadata.get("tags", [])) for cell in page.cells if cell.cell_type == "code"]


def test_neighbouring_folds_join_but_parameters_and_shown_code_stay_apart(tmp_path):
    cells = [("a = 1", "parameters"), ("a = 2", "injected-parameters"), ("b",), ("c",), ("d", "show-input")]
    assert typeset_cells(tmp_path, *cells) == [
        ("a = 1\n\na = 2", "hide-input"),
        ("b\n\nc", "hide-input"),
        ("d",),
    ]


def test_code_that_only_writes_prose_is_left_out(tmp_path):
    prose, mixed = "if a:\n    page.say('x')\nelse:\n    page.note('y')", "b = 1\npage.say(b)"
    cells = [(prose,), ("c", "remove-input"), ("d", "remove-cell"), (mixed,)]
    assert typeset_cells(tmp_path, *cells) == [(mixed, "hide-input")]


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        ("../notebooks/a.py", "../notebooks/a.ipynb"),
        ("a.py#a-heading", "a.ipynb#a-heading"),
        ("a.py#table-b-3", "#table-b-3"),
        ("https://example.org/a.py", "https://example.org/a.py"),
    ],
)
def test_links(target, expected):
    assert typeset.link_pages(f"[a.py]({target})") == f"[a.py]({expected})"
