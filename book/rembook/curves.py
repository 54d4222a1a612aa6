"""The book's line chart: a score against the number of events, with its Monte Carlo error.

It draws cells as `Study.tables()` gives them: a row for each `events`, `model` and `criterion`, with the `value` and
its standard error as `parenthesis`. Without `criterion` the models are full, and without `parenthesis` there is no
band. A column `paper`, as `printed.beside_paper` adds it, is drawn as rings.
"""

from collections.abc import Mapping
from string import ascii_uppercase
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from rembook import style
from rembook.measures import (
    CELL,
    FULL,
    GROUP_LABELS,
    MLE_TEST,
    Method,
    criterion_labels,
    in_order,
    method_label,
)

BANDS = "Bands are 95% Monte Carlo intervals."  # for a caption
_Z = 1.96
_CRITERION_MARKERS = {"p_value": "o", "interval": "s", "mean": "^", "median": "D", "mode": "v"}
_BEHIND: dict[str, Any] = {"color": style.GREY, "linewidth": 4, "alpha": 0.45, "zorder": 1.2}

Look = dict[str, Any]  # keywords for `Axes.plot`


def averaged(scores: pd.DataFrame, column: str = "score") -> pd.DataFrame:
    """Cells from a row for each replicate, as `Study.scores()` gives them. Undefined scores are left out."""
    keys = [key for key in (*CELL, "label") if key in scores]
    return scores.groupby(keys, sort=False)[column].agg(value="mean", parenthesis="sem").reset_index()


def split_by_group(cells: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The cells of each group under its title, for `panels`."""
    present = set(cells["group"])
    return {title: cells[cells["group"] == name] for name, title in GROUP_LABELS.items() if name in present}


def panels(
    tables: Mapping[str, pd.DataFrame],
    ylabel: str,
    *,
    reference: float | None = None,
    behind: Mapping[str, pd.DataFrame] | None = None,
    same_scale: bool = True,
    across: int = 3,
    looks: Mapping[str, Look] | None = None,
) -> Figure:
    """A panel for each title, and in it a line for each model and criterion.

    Args:
        tables: Cells by title. Rows with a text in a column `label` form a line of that name instead.
        reference: The height of a level grey line, such as 0.
        behind: By title, the cells of the full ridge model, for a broad grey line behind the others.
        looks: By a line's name in the legend, keywords for `Axes.plot` that replace its own.
    """
    across = min(across, len(tables))
    down = -(-len(tables) // across)
    figure, axes = plt.subplots(
        down, across, figsize=(style.WIDTH, 1.2 + 2.5 * down), sharey=same_scale, squeeze=False
    )
    keys: dict[str, Look] = {}
    for letter, (title, cells), panel in zip(ascii_uppercase, tables.items(), axes.flat, strict=False):
        for name, line, look in _lines(cells):
            _draw(panel, line, keys.setdefault(name, look | (looks or {}).get(name, {})))
        if reference is not None:
            panel.axhline(reference, color=style.GREY, linewidth=1, zorder=1)
        if behind:
            panel.plot("events", "value", data=behind[title].sort_values("events"), **_BEHIND)
        panel.set_title(f"({letter}) {title}" if len(tables) > 1 else title)
        _size_axis(panel, cells, slanted=across > 2)
    for panel in axes[:, 0]:
        panel.set_ylabel(ylabel)
    for panel in axes.flat[len(tables) :]:
        panel.remove()
    return _finish(figure, keys, pd.concat(tables.values()), bool(behind))


def by_criterion(
    cells: pd.DataFrame, ylabel: str, *, behind: pd.DataFrame | None = None, **cutoffs: float
) -> Figure:
    """The paper's layout: a row for each group and a column for each Bayesian model, with the MLE in every panel.

    `behind` holds the cells of the full ridge model. `cutoffs` are the `threshold`, `alpha` and `level` of the cells.
    """
    cells = cells.dropna(subset="value")
    groups, methods = split_by_group(cells), _methods(cells)
    models = list(dict.fromkeys(model for model, _ in methods if model != "mle")) or ["mle"]
    sizes = {model: set(cells.loc[cells["model"] == model, "events"]) for model in models}
    figure, axes = plt.subplots(
        max(len(groups), 1),
        len(models),
        figsize=(style.WIDTH, 1.3 + 2.0 * max(len(groups), 1)),
        sharex="col",
        sharey=True,
        squeeze=False,
        width_ratios=[len(sizes[model]) + 1 for model in models],
    )
    for letter, (title, part), row in zip(ascii_uppercase, groups.items(), axes, strict=False):
        row[0].set_ylabel(f"({letter}) {title}\n{ylabel}")
        for model, panel in zip(models, row, strict=True):
            shown = part[part["events"].isin(sizes[model]) & part["model"].isin(["mle", model])]
            for _, line, look in _lines(shown):
                _draw(panel, line, look)
            if behind is not None:
                full = split_by_group(behind[behind["events"].isin(sizes[model])])[title]
                panel.plot("events", "value", data=full.sort_values("events"), **_BEHIND)
    _within_range(axes[0, 0], cells)
    for model, top, bottom in zip(models, axes[0], axes[-1], strict=True):
        title = style.MODEL_LABELS[model].replace(" ", "\n" if len(models) > 4 else " ")
        top.set_title(title, color=style.MODEL_COLOURS[model], fontweight="bold")
        _size_axis(bottom, cells[cells["model"] == model], slanted=len(models) > 3)
        if len(models) > 4:
            bottom.tick_params(axis="x", labelrotation=90)
    looks = {each[1]: _look(each) | ({} if each == MLE_TEST else {"color": "#777777"}) for each in methods}
    keys = {label: looks[name] for name, label in criterion_labels(**cutoffs).items() if name in looks}
    return _finish(figure, keys, cells, behind is not None)


def _methods(cells: pd.DataFrame) -> list[Method]:
    return in_order(zip(cells["model"], cells["criterion"], strict=True))


def _lines(cells: pd.DataFrame) -> list[tuple[str, pd.DataFrame, Look]]:
    """The name, the cells and the look of each line."""
    cells = cells.assign(criterion=cells.get("criterion", FULL), label=cells.get("label", ""))
    cells = cells.fillna({"criterion": FULL, "label": ""})
    return [
        (str(label) or method_label(method), line.sort_values("events"), _look(method))
        for method in _methods(cells)
        for label, line in cells[(cells["model"] == method[0]) & (cells["criterion"] == method[1])].groupby(
            "label", sort=False
        )
    ]


def _look(method: Method) -> Look:
    model, criterion = method
    return {
        "color": style.MODEL_COLOURS[model],
        "marker": _CRITERION_MARKERS.get(criterion, style.MODEL_MARKERS[model]),
        "markersize": 2.8 if method == MLE_TEST else 3.8,
        "linestyle": style.CRITERION_LINESTYLES.get(criterion, "-"),
        "linewidth": 1.0 if method == MLE_TEST else 1.5,
    }


def _draw(panel: Axes, line: pd.DataFrame, look: Look) -> None:
    colour, margin = look["color"], _Z * line.get("parenthesis", np.nan)
    band = (line["events"], line["value"] - margin, line["value"] + margin)
    if len(line) > 1:
        panel.fill_between(*band, color=colour, alpha=0.07 if colour == style.INK else 0.15, linewidth=0)
    else:
        panel.vlines(*band, color=colour, alpha=0.25, linewidth=6)
    panel.plot(line["events"], line["value"], **look)
    if "paper" in line:
        panel.plot(line["events"], line["paper"], color=colour, **style.PAPER_MARKER)


def _size_axis(panel: Axes, cells: pd.DataFrame, *, slanted: bool) -> None:
    sizes = sorted(set(cells["events"]))
    panel.set_xscale("log")
    panel.set_xticks(sizes, list(map(str, sizes)), fontsize=8.5, rotation=45 * (slanted or len(sizes) > 7))
    panel.minorticks_off()
    if sizes:
        panel.set_xlim(sizes[0] / 1.35, sizes[-1] * 1.35)


def _within_range(panel: Axes, cells: pd.DataFrame) -> None:
    """A band may reach past 0 or 1, where no score is."""
    low, high = panel.get_ylim()
    margin = 0.05 * (high - low)
    panel.set_ylim(max(low, min(0, cells["value"].min()) - margin), min(high, 1 + margin))
    panel.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))


def _finish(figure: Figure, keys: dict[str, Look], cells: pd.DataFrame, has_behind: bool) -> Figure:
    if has_behind:
        keys = keys | {"full ridge model": _BEHIND}
    if "paper" in cells:
        keys = keys | {"the paper": {"color": style.INK, **style.PAPER_MARKER}}
    fits_one_row = sum(len(name) + 7 for name in keys) <= 115
    figure.legend(
        handles=[Line2D([], [], label=name, **look) for name, look in keys.items()],
        loc="outside upper center",
        ncols=max(len(keys), 1) if fits_one_row else 4 if max(map(len, keys)) < 20 else 3,
        columnspacing=1.1,
        handlelength=2.8,
        handletextpad=0.4,
    )
    figure.supxlabel("Events used for fitting, M", fontsize=10)
    return figure
