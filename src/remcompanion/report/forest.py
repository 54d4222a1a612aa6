"""A forest plot: each term's estimate with its interval."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from remcompanion.report import style


def forest_size(n_terms: int, n_models: int = 1) -> tuple[float, float]:
    return style.WIDTH, 1.3 + n_terms * (0.14 + 0.08 * n_models)


def forest_plot(
    tables: Mapping[str, pd.DataFrame],
    *,
    point: str = "estimate",
    threshold: float | None = None,
    label: str = "Coefficient",
    ax: Axes | None = None,
) -> Axes:
    """One row for each term, and in it one interval for each table.

    A table is indexed by term, and has the columns `point`, `lower` and `upper`. Where it has `selected`, the
    other terms get open markers. A key that is one of `style.MODEL_LABELS` gets that model's colour.
    """
    terms = list(dict.fromkeys(term for table in tables.values() for term in table.index))
    if ax is None:
        _, ax = plt.subplots(figsize=forest_size(len(terms), len(tables)), layout="constrained")
    shifts = (np.arange(len(tables)) - (len(tables) - 1) / 2) * 0.7 / len(tables)
    legend: list[Artist] = []
    for number, (name, table) in enumerate(tables.items()):
        colour = style.MODEL_COLOURS.get(name, style.PALETTE[number % len(style.PALETTE)])
        look: dict[str, Any] = {
            "color": colour,
            "marker": style.MODEL_MARKERS.get(name, "o"),
            "markersize": 6,
        }
        _draw(ax, table.reindex(terms), point, shifts[number], look)
        legend.append(Line2D([], [], label=style.literal(style.MODEL_LABELS.get(name, name)), **look))
    if any("selected" in table for table in tables.values()):
        hollow = {**look, "color": style.GREY if len(tables) > 1 else colour, "markerfacecolor": "white"}
        legend.append(Line2D([], [], label="not selected", **hollow))
    if threshold:
        band = f"within ±{threshold:g} of zero"
        legend.append(ax.axvspan(-threshold, threshold, color=style.GREY, alpha=0.2, linewidth=0, label=band))
    ax.axvline(0, color=style.INK, linewidth=0.8, zorder=1)
    ax.set_yticks(range(len(terms)), [term_label(term) for term in terms])
    ax.set(ylim=(len(terms) - 0.4, -0.6), xlabel=label, ylabel="Term")
    ax.legend(handles=legend, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=min(len(legend), 4))
    return ax


def _draw(ax: Axes, table: pd.DataFrame, point: str, shift: float, look: dict) -> None:
    rows = np.arange(len(table)) + shift
    chosen = table["selected"].eq(True).to_numpy() if "selected" in table else np.ones(len(table), bool)
    ax.hlines(rows, table["lower"], table["upper"], color=look["color"], linewidth=1.6)
    ax.plot(table[point][chosen], rows[chosen], linestyle="none", **look)
    ax.plot(table[point][~chosen], rows[~chosen], linestyle="none", markerfacecolor="white", **look)


def term_label(term: str) -> str:
    """A term as literal text, cut short where an attribute's long name would squeeze the plot."""
    return style.literal(term if len(term) <= 40 else f"{term[:39]}…")
