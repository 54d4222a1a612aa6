"""A forest plot: each row's estimate with its interval."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedFormatter

from remcompanion.plots import style

_TRUTH: dict[str, Any] = {"marker": "|", "markersize": 10, "markeredgewidth": 2, "linestyle": "none"}
_INTERVALS = "intervals"
_LATER_SHIFTS = (0.0, 0.2, -0.2, 0.4, -0.4)  # within a row, for each plot that is laid over the first


class _Rows(FixedFormatter):
    """The labels of the rows. They keep their terms, for the next plot on these axes or on any that share them."""

    def __init__(self, terms: list[str]) -> None:
        super().__init__([term_label(term) for term in terms])
        self.terms = terms


def rows_of(ax: Axes) -> list[str]:
    """The terms that have a row there, from the top."""
    return getattr(ax.yaxis.get_major_formatter(), "terms", [])


def forest_size(n_terms: int, n_models: int = 1) -> tuple[float, float]:
    return style.WIDTH, 1.3 + n_terms * (0.14 + 0.08 * n_models)


def forest_plot(
    tables: Mapping[str, pd.DataFrame],
    *,
    point: str = "estimate",
    threshold: float | None = None,
    truth: Mapping[str, float] | None = None,
    label: str = "Coefficient",
    ax: Axes | None = None,
) -> Axes:
    """`draw_forest`, with its labels and its legend."""
    if ax is None:
        n_terms = len({term for table in tables.values() for term in table.index})
        _, ax = plt.subplots(figsize=forest_size(n_terms, len(tables)), layout="constrained")
    earlier = [] if (legend := ax.get_legend()) is None else legend.legend_handles
    new = draw_forest(ax, tables, point, threshold, truth)
    keys = list({key.get_label(): key for key in [*earlier, *new] if key}.values())
    ax.set(
        xlabel=label if ax.get_xlabel() in ("", label) else "Coefficient, with its interval", ylabel="Term"
    )
    ax.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=min(len(keys), 4))
    return ax


def draw_forest(
    ax: Axes,
    tables: Mapping[str, pd.DataFrame],
    point: str,
    threshold: float | None,
    truth: Mapping[str, float] | None,
) -> list[Artist]:
    """One row for each term, and in it one interval for each table. Returns the keys of a legend.

    A table is indexed by term, and has the columns `point`, `lower` and `upper`. Where it has `selected`, the
    other terms get open markers. A key that is one of `style.MODEL_LABELS` gets that model's colour. The rows of an
    earlier plot keep their places, and one that is laid over it gets a number and another colour.
    """
    own = list(dict.fromkeys(term for table in tables.values() for term in table.index))
    terms = list(dict.fromkeys([*rows_of(ax), *own]))
    taken = [to_hex(plt.getp(bars, "color")[0]) for bars in ax.collections if bars.get_gid() == _INTERVALS]
    shifts = (np.arange(len(tables)) - (len(tables) - 1) / 2) * 0.7 / len(tables)
    shifts += _LATER_SHIFTS[len(taken) % len(_LATER_SHIFTS)]
    keys: list[Artist] = []
    for number, (name, table) in enumerate(tables.items()):
        colour = style.MODEL_COLOURS.get(name, style.PALETTE[number % len(style.PALETTE)])
        if to_hex(colour) in taken:
            colour = next((other for other in style.PALETTE if to_hex(other) not in taken), colour)
        label = style.MODEL_LABELS.get(name, name) + f" ({len(taken) + number + 1})" * bool(taken)
        look: dict[str, Any] = {"color": colour, "marker": style.MODEL_MARKERS.get(name, "o")}
        _draw(ax, table.reindex(terms), point, shifts[number], look)
        keys.append(Line2D([], [], label=style.literal(label), **look))
    if any("selected" in table for table in tables.values()):
        hollow = {
            **look,
            "color": style.GREY if len(tables) > 1 or taken else colour,
            "markerfacecolor": "white",
        }
        keys.append(Line2D([], [], label="not selected", **hollow))
    if threshold:
        band = f"within ±{threshold:g} of zero"
        keys.append(ax.axvspan(-threshold, threshold, color=style.GREY, alpha=0.2, linewidth=0, label=band))
    ax.axvline(0, color=style.INK, linewidth=0.8, zorder=1)
    ax.set_yticks(range(len(terms)))
    ax.yaxis.set_major_formatter(_Rows(terms))
    ax.set_ylim(len(terms) - 0.4, -0.6)
    if truth is not None:
        keys += _mark_truth(ax, {terms.index(term): truth.get(term, 0.0) for term in own})
    return keys


def _draw(ax: Axes, table: pd.DataFrame, point: str, shift: float, look: dict) -> None:
    rows = np.arange(len(table)) + shift
    chosen = table["selected"].eq(True).to_numpy() if "selected" in table else np.ones(len(table), bool)
    ax.hlines(rows, table["lower"], table["upper"], color=look["color"], linewidth=1.6, gid=_INTERVALS)
    look = {"linestyle": "none", "markersize": 5.5, **look}
    ax.plot(table[point][chosen], rows[chosen], **look)
    ax.plot(table[point][~chosen], rows[~chosen], markerfacecolor="white", **look)


def _mark_truth(ax: Axes, by_row: dict[int, float]) -> list[Line2D]:
    """The real effects get bold labels."""
    for row, label in enumerate(ax.get_yticklabels()):
        if row in by_row:
            label.set_fontweight("bold" if by_row[row] else "normal")
    return ax.plot(
        list(by_row.values()), list(by_row), color=style.VERMILION, label="true value", zorder=1.9, **_TRUTH
    )


def term_label(term: str) -> str:
    """A term as literal text, cut short where its long name would squeeze the plot."""
    return style.literal(term if len(term) <= 60 else f"{term[:34]}…{term[-25:]}")
