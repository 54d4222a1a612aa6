import csv

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

from rembook.page import grid


def parsed(frame, marked=None):
    return BeautifulSoup(grid.as_html(frame, 2, marked), "html.parser")


def texts(table, selector):
    return [cell.text for cell in table.select(selector)]


def test_values_are_shown_plainly():
    frame = pd.DataFrame(
        {"a": [-0.001, np.nan], "b": [True, False], "c": ["<b>$x$", "0.5 (0.1)"], "d": [1, 2]}
    )
    table = parsed(frame)
    assert texts(table, "td") == ["0.00", "yes", "<b>$x$", "1", "–", "no", "0.5 (0.1)", "2"]
    assert texts(table, "small") == ["(0.1)"]


def test_outer_labels_span_their_inner_ones():
    labels = pd.MultiIndex.from_tuples([("a", "x"), ("a", "y"), ("b", "y")])
    table = parsed(pd.DataFrame(np.eye(3), labels, labels))
    rows = [(label.text, label["rowspan"]) for label in table.select("tbody th")]
    assert rows == [("a", "2"), ("x", "1"), ("y", "1"), ("b", "1"), ("y", "1")]
    assert [label["colspan"] for label in table.select("thead th[colspan]")] == ["2", "1", "1", "1", "1"]


def test_marks_go_by_label():
    frame = pd.DataFrame({"a": [1, 2], "b": [3, 4]}, index=["x", "y"])
    assert texts(parsed(frame, pd.DataFrame({"b": [True, False]}, index=["y", "x"])), "mark") == ["4"]


def test_a_csv_file_holds_no_formula():
    frame = pd.DataFrame({"@a": ["-0.1 (0.2)", "-1+A1"], "b": [-1 / 8, 2]}, pd.Index(["=x", "y"], name="who"))
    rows = [["who", "'@a", "b"], ["'=x", "-0.1 (0.2)", "-0.125"], ["y", "'-1+A1", "2.0"]]
    assert list(csv.reader(grid.as_csv(frame).splitlines())) == rows


@pytest.mark.parametrize("separator", [";", "\t"])
def test_text_stays_in_one_cell_of_a_spreadsheet_that_splits_at_another_mark(separator):
    text = f"a{separator}=1+1"
    assert (
        list(csv.reader(grid.as_csv(pd.DataFrame({text: [text]})).splitlines(), delimiter=separator))
        == [[text]] * 2
    )
