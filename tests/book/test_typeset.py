import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output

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


@pytest.mark.parametrize(
    ("output", "is_shown"),
    [
        (new_output("stream", text="Found in 10% of them.\r\n"), True),
        (new_output("stream", text="\r 50%|#####     | 1/2"), False),
        (new_output("execute_result", {"text/plain": "array([1, 2])"}), True),
        (new_output("execute_result", {"text/plain": "[<matplotlib.lines.Line2D at 0x1>]"}), False),
        (new_output("execute_result", {"text/plain": "<Axes: xlabel='a'>"}), False),
        (new_output("display_data", {"text/plain": "", "text/html": "<pre></pre>"}), False),
    ],
)
def test_progress_and_what_matplotlib_returns_are_left_out(tmp_path, output, is_shown):
    kernel = {"kernelspec": {"name": "python3", "display_name": ""}, "language_info": {"name": "python"}}
    executed = new_notebook(cells=[new_code_cell("a", outputs=[output])], metadata=kernel)
    typeset.write_page(executed, tmp_path / "page.ipynb")
    assert any(cell.get("outputs") for cell in nbformat.read(tmp_path / "page.ipynb", 4).cells) == is_shown


def test_what_a_cell_prints_can_be_left_out_while_its_other_output_stays(tmp_path):
    outputs = [new_output("stream", text="printed"), new_output("display_data", {"text/plain": "shown"})]
    kernel = {"kernelspec": {"name": "python3", "display_name": ""}, "language_info": {"name": "python"}}
    cell = new_code_cell("a", metadata={"tags": ["remove-stdout"]}, outputs=outputs)
    typeset.write_page(new_notebook(cells=[cell], metadata=kernel), tmp_path / "page.ipynb")
    page = (tmp_path / "page.ipynb").read_text()
    assert "shown" in page and "printed" not in page
