"""Figures with controls, which work without a server: every state is worked out here and stored in the page.

A panel is a Plotly figure as a plain dictionary, in which any value may be `Varying`. interactive.js makes the
controls, looks up the values that they select, and has Plotly draw them.
"""

import json
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, is_dataclass
from importlib.resources import files
from typing import Any, Literal

import numpy as np

from rembook.page import exhibits, style
from rembook.page.prose import show

_AXIS = {"automargin": True, "fixedrange": True, "gridcolor": "#E8E8E8", "zeroline": False}
# On a white ground, like the other figures, so that it reads the same on a dark page.
_LOOK = {
    "paper_bgcolor": "white",
    "plot_bgcolor": "white",
    "font": {"family": "DejaVu Sans, system-ui, sans-serif", "size": 12, "color": style.INK},
    "title": {"font": {"size": 14}, "x": 0.5},
    "margin": {"l": 10, "r": 15, "t": 40, "b": 10},
    "showlegend": False,
    "dragmode": False,
    "xaxis": _AXIS,
    "yaxis": _AXIS,
}


@dataclass(frozen=True)
class Control:
    """A choice among `options`, which are text. It opens at the position `start`.

    A "player" is a slider with a button that moves it along.
    """

    label: str
    options: Sequence[str]
    start: int = 0
    kind: Literal["menu", "slider", "player"] = "slider"


@dataclass(frozen=True)
class Varying:
    """A value that follows the controls named in `by`: at their positions i, j it is `values[i][j]`."""

    by: Sequence[str]
    values: Any


def interactive(
    still: Any,
    caption: str,
    *,
    alt: str,
    name: str,
    controls: Mapping[str, Control],
    panels: Sequence[Mapping[str, Any]],
    status: Varying | str = "",
) -> None:
    """Show `panels` under their `controls`, side by side where there is room, and `status` as a line of text.

    `still` is a figure as `page.figure` takes it, for print and for readers without JavaScript. Plotly reads
    tags in its labels, so pass a user's text in a panel through `html.escape`.
    """
    content = _as_json({"controls": controls, "panels": panels, "status": status, "look": _LOOK, "alt": alt})
    here = files("rembook.page")
    markup = (
        f'<div class="interactive mathjax_ignore" data-still="{exhibits._label("Figure", "", name, "")[0]}">'
        f'<script type="application/json">{content}</script></div>\n'
        f"<style>{(here / 'interactive.css').read_text(encoding='utf-8')}</style>\n"
        f"<script>{(here / 'interactive.js').read_text(encoding='utf-8')}</script>"
    )
    # The book adds Plotly to the page (rembook.sphinx). Its 5 MB enter a notebook only while that is live.
    is_live = "JPY_SESSION_NAME" in os.environ
    show(
        {"text/html": f"<script>{_plotly()}</script>{markup}" if is_live else ""},
        myst=f"```{{raw}} html\n{markup}\n```",
    )
    exhibits.figure(still, caption, alt=alt, name=name)


def _plotly() -> str:
    return (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def _as_json(content: Any) -> str:
    """With nothing in it that could end the script, or be taken for a Markdown link."""
    text = json.dumps(_plain(content), separators=(",", ":"), allow_nan=False)
    return text.replace("<", r"\u003c").replace("(", r"\u0028")


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return _plain(vars(value))
    if isinstance(value, Mapping):
        return {key: _plain(part) for key, part in value.items()}
    if isinstance(value, str) or value is None:
        return value
    if np.iterable(value):
        return [_plain(part) for part in value]
    number = value.item() if isinstance(value, np.generic) else value
    return number if math.isfinite(number) else None
