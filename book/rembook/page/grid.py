"""A data frame as an HTML table and as a CSV file, in both of which text stays text."""

import csv
import html
import re
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

_COLUMNS_THAT_FIT = 9  # between the two side bars of a page on a laptop, row labels included


def as_html(frame: pd.DataFrame, digits: int, marked: Any = None) -> str:
    """A table that scrolls sideways when it is wide. Cells that are true in `marked` are highlighted."""
    marks = np.zeros(frame.shape, bool) if marked is None else _aligned(marked, frame)
    cells = frame.astype(object).map(_shown, digits=digits).to_numpy()
    kinds = [_kind(column) for column in cells.T]
    labels = _row_labels(frame.index) if _has_labels(frame) else [""] * len(frame)
    rows = [
        f"<tr>{label}{''.join(map(_cell, row, kinds, row_marks))}</tr>"
        for label, row, row_marks in zip(labels, cells, marks, strict=True)
    ]
    markup = f'<table class="dataframe">{_head(frame, kinds)}<tbody>{"".join(rows)}</tbody></table>'
    width = " wide" if frame.shape[1] + frame.index.nlevels > _COLUMNS_THAT_FIT else ""
    return f'<div class="table-scroll mathjax_ignore{width}" tabindex="0">{markup}</div>'


def as_csv(frame: pd.DataFrame) -> str:
    """Unrounded, with one header row, and with no cell that a spreadsheet would take for a formula."""
    flat = frame.set_axis([_joined(label) for label in frame.columns], axis="columns")
    if _has_labels(frame):
        flat = flat.reset_index(allow_duplicates=True)
    inert = flat.astype(object).map(_inert).rename(columns=_inert)
    # All text is quoted, as some spreadsheets split at a semicolon or a tab.
    return inert.to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)


def _has_labels(frame: pd.DataFrame) -> bool:
    return any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)


def _aligned(marked: Any, frame: pd.DataFrame) -> np.ndarray:
    if isinstance(marked, pd.DataFrame):
        marked = marked.reindex(index=frame.index, columns=frame.columns).eq(True)
    return np.asarray(marked, bool)


def _shown(value: Any, digits: int) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    return f"{value:z.{digits}f}" if isinstance(value, float | np.floating) else str(value)


def _kind(column: np.ndarray) -> str:
    """The style sheet sets numbers to the right and words to the left, and wraps sentences."""
    if any(len(cell) > 40 for cell in column):
        return "words sentence"
    return "words" if 2 * sum(cell[:1].isalpha() for cell in column) > len(column) else "number"


def _cell(text: str, kind: str, is_marked: bool) -> str:
    # A standard error in brackets is set smaller, and drops below its value when the table needs the room.
    content = re.sub(r"(?<=[\d%]) (\([\d.]+\))$", r" <small>\1</small>", _escape(text))
    return f'<td class="{kind}">{f"<mark>{content}</mark>" if is_marked else content}</td>'


def _escape(value: Any) -> str:
    return html.escape(" ".join(str(value).split())).replace("$", "<span>$</span>")


def _runs(labels: pd.Index, level: int) -> Iterator[tuple[int, int, str]]:
    """The start, length and text of each label at this level. Outer labels span their inner ones."""
    paths = [label if labels.nlevels > 1 else (label,) for label in labels]
    is_last = level == labels.nlevels - 1
    for _, group in groupby(range(len(paths)), key=lambda i: i if is_last else paths[i][: level + 1]):
        places = list(group)
        yield places[0], len(places), _escape(paths[places[0]][level])


def _head(frame: pd.DataFrame, kinds: list[str]) -> str:
    rows = []
    for level in range(frame.columns.nlevels):
        is_last = level == frame.columns.nlevels - 1
        names = frame.index.names if _has_labels(frame) else []
        corner = [f'<th class="words">{_escape(name) if is_last and name else ""}</th>' for name in names]
        headings = [
            f'<th class="{kinds[start] if span == 1 else "group"}" colspan="{span}">{text}</th>'
            for start, span, text in _runs(frame.columns, level)
        ]
        rows.append(f"<tr>{''.join(corner + headings)}</tr>")
    return f"<thead>{''.join(rows)}</thead>"


def _row_labels(index: pd.Index) -> list[str]:
    labels = [""] * len(index)
    for level in range(index.nlevels):
        for start, span, text in _runs(index, level):
            labels[start] += f'<th class="level-{level}" rowspan="{span}">{text}</th>'
    return labels


def _joined(label: Any) -> str:
    return " ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label)


def _inert(value: Any) -> Any:
    # "-0.12 (0.03)" is one of our own cells: with only digits and brackets it can call nothing.
    is_formula = isinstance(value, str) and re.match(r"\s*[=+@-]", value)
    return f"'{value}" if is_formula and not re.fullmatch(r"[+-][\d.]+%?( \([\d.]+\))?", value) else value
