"""A data frame as an HTML table and as a CSV file, in both of which text stays text."""

import html
import re
from typing import Any

import numpy as np
import pandas as pd


def as_html(frame: pd.DataFrame, digits: int, marked: Any = None) -> str:
    """A table that scrolls sideways when it is wide. Cells that are true in `marked` are highlighted."""
    marks = np.zeros(frame.shape, bool) if marked is None else _aligned(marked, frame)
    cells = [
        [_cell(value, digits, mark) for value, mark in zip(row, row_marks, strict=True)]
        for row, row_marks in zip(frame.astype(object).to_numpy(), marks, strict=True)
    ]
    shown = pd.DataFrame(cells, index=_escaped(frame.index), columns=_escaped(frame.columns), dtype=object)
    with pd.option_context("display.max_colwidth", None):
        markup = shown.to_html(escape=False, index=_has_labels(frame), border=0, justify="unset")
    markup = re.sub(r"\n\s*", "", markup).replace(' style="text-align: unset;"', "")
    return f'<div class="table-scroll mathjax_ignore" tabindex="0">{markup}</div>'


def as_csv(frame: pd.DataFrame) -> str:
    """Unrounded, with one header row, and with no cell that a spreadsheet would take for a formula."""
    flat = frame.set_axis([_joined(label) for label in frame.columns], axis="columns")
    if _has_labels(frame):
        flat = flat.reset_index(allow_duplicates=True)
    return flat.astype(object).map(_inert).rename(columns=_inert).to_csv(index=False, lineterminator="\n")


def _has_labels(frame: pd.DataFrame) -> bool:
    return any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)


def _aligned(marked: Any, frame: pd.DataFrame) -> np.ndarray:
    if isinstance(marked, pd.DataFrame):
        marked = marked.reindex(index=frame.index, columns=frame.columns).eq(True)
    return np.asarray(marked, bool)


def _cell(value: Any, digits: int, is_marked: bool) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        shown = "–"
    elif isinstance(value, bool | np.bool_):
        shown = "yes" if value else "no"
    elif isinstance(value, float | np.floating):
        shown = f"{value:z.{digits}f}"
    else:
        shown = _escape(value)
    if re.search("[A-Za-z]{2}", shown):
        shown = f'<span class="{"sentence" if len(shown) > 40 else "words"}">{shown}</span>'
    return f"<mark>{shown}</mark>" if is_marked else shown


def _escape(value: Any) -> str:
    return html.escape(" ".join(str(value).split())).replace("$", "<span>$</span>")


def _escaped(labels: pd.Index) -> pd.Index:
    names = [None if name is None else _escape(name) for name in labels.names]
    levels = [[_escape(label) for label in labels.get_level_values(i)] for i in range(labels.nlevels)]
    return (
        pd.MultiIndex.from_arrays(levels, names=names)
        if len(levels) > 1
        else pd.Index(levels[0], name=names[0])
    )


def _joined(label: Any) -> str:
    return " ".join(map(str, label)).strip() if isinstance(label, tuple) else str(label)


def _inert(value: Any) -> Any:
    # "-0.12 (0.03)" is one of our own cells: with only digits and brackets it can call nothing.
    is_formula = isinstance(value, str) and re.match(r"\s*[=+@-]", value)
    return f"'{value}" if is_formula and not re.fullmatch(r"[+-][\d.]+%?( \([\d.]+\))?", value) else value
