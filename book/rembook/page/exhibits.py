"""Figures and tables, with captions and link anchors.

One that the paper has is given the paper's `number`: "B.3" makes "Table B.3" and the anchor `table-b-3`.
One of our own has no number, and a `name` for its anchor, so the two kinds cannot collide.
"""

import base64
import html
import re
import warnings
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from rembook.page import grid, narrow, pixels
from rembook.page.prose import show

_PIXELS_PER_INCH_SHOWN = 100
_WIDE_DPI, _NARROW_DPI = 160, 180


def figure(
    drawing: Any,
    caption: str,
    *,
    alt: str,
    number: int | str = "",
    name: str = "",
    phone_columns: int | None = None,
) -> None:
    """Show a figure, given as a Figure, Axes, array of Axes or seaborn grid. `alt` says what it shows.

    For phones it is laid out again, 3.9 inches wide, which uses the figure up. `phone_columns` panels then
    stand side by side: by default one, or two from a row of four or more. With 0, or if the figure is not a
    plain grid or its text would collide, a phone scrolls sideways over the wide figure instead.
    """
    anchor, caption = _label("Figure", number, name, caption)
    alt = " ".join(alt.split())
    if not alt:
        raise ValueError("A figure needs alt text.")
    canvas = _figure_of(drawing)
    width = round(canvas.get_figwidth() * _PIXELS_PER_INCH_SHOWN)
    png = _encoded(canvas, _WIDE_DPI)
    for_phones = _for_phones(canvas, phone_columns)
    plt.close(canvas)
    myst = (
        f"```{{figure}} assets/{anchor}.png\n:name: {anchor}\n:width: {width}px\n"
        f":alt: {_quoted(alt)}\n\n{caption}\n```"
    )
    shown = {"image/png": {"width": width, "alt": alt}}
    show({"image/png": png, "text/plain": alt}, shown, myst, image=f"{anchor}.png", narrow=for_phones)
    show({"text/markdown": caption})


def table(
    frame: pd.DataFrame,
    caption: str,
    *,
    number: int | str = "",
    name: str = "",
    digits: int = 3,
    paper: pd.DataFrame | None = None,
    marked: Any = None,
    csv: pd.DataFrame | None = None,
    fold: str = "",
) -> None:
    """Show a table with a link to it as CSV.

    `paper` holds the paper's values, for a second tab. `marked` is a boolean frame of the cells to
    highlight in both. `csv` is what the link gives, if that is not `frame`. With `fold`, the book
    shows only those words until they are clicked.
    """
    anchor, caption = _label("Table", number, name, caption)
    ours = grid.as_html(frame, digits, marked)
    theirs = None if paper is None else grid.as_html(paper, digits, marked)
    content = grid.as_csv(frame if csv is None else csv)
    markup, myst = _table_html(anchor, content, ours, theirs), _table_myst(anchor, caption, ours, theirs)
    myst = f"::::::{{dropdown}} {fold}\n{myst}\n::::::" if fold else myst
    show({"text/markdown": caption})
    show({"text/html": markup}, myst=myst, files={f"{anchor}.csv": content})


def _label(kind: str, number: int | str, name: str, caption: str) -> tuple[str, str]:
    if bool(number) == bool(name) or re.fullmatch(r"([A-Ea-e][.-])?\d+", name):
        raise ValueError(f"A {kind.lower()} needs either the paper's number or a name of its own.")
    anchor = re.sub(r"[^a-z0-9]+", "-", f"{kind} {number or name}".lower())
    caption = " ".join(caption.split())
    return anchor, f"**{kind} {number}.** {caption}" if number else caption


def _quoted(option: str) -> str:
    return "'" + option.replace("'", "''") + "'"


def _figure_of(drawing: Any) -> Figure:
    first = np.ravel(drawing)[0] if isinstance(drawing, np.ndarray | list) else drawing
    return first if isinstance(first, Figure) else first.figure


def _encoded(canvas: Figure, dpi: float) -> str:
    return base64.b64encode(pixels.png(canvas, dpi)).decode()


def _for_phones(canvas: Figure, columns: int | None) -> str | None:
    if columns == 0 or canvas.get_figwidth() <= 1.1 * narrow.WIDTH:
        return None
    canvas.set_dpi(_NARROW_DPI)
    try:
        return _encoded(canvas, _NARROW_DPI) if narrow.restack(canvas, columns) else None
    except Exception as error:  # a reader may draw anything, and the wide figure is already made
        warnings.warn(f"A figure could not be laid out for phones: {error!r}", stacklevel=3)
        return None


def _table_myst(anchor: str, caption: str, ours: str, theirs: str | None) -> str:
    body = f"```{{raw}} html\n{ours}\n```"
    if theirs:
        body = (
            f"::::{{tab-set}}\n:::{{tab-item}} Ours\n{body}\n:::\n"
            f":::{{tab-item}} The paper's\n```{{raw}} html\n{theirs}\n```\n:::\n::::"
        )
    link = f"{{download}}`CSV <assets/{anchor}.csv>`"
    return f":::::{{container}} table-exhibit\n:name: {anchor}\n\n{caption} {link}\n\n{body}\n:::::"


def _table_html(anchor: str, content: str, ours: str, theirs: str | None) -> str:
    address = "data:text/csv;charset=utf-8;base64," + base64.b64encode(content.encode()).decode()
    second = f"<details><summary>The paper's values</summary>{theirs}</details>" if theirs else ""
    return f'{ours}{second}<a download="{html.escape(anchor)}.csv" href="{address}">Download as CSV</a>'
