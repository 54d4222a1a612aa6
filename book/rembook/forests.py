"""Forest plots side by side, on the library's own drawing."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from rembook import style


def panels(
    tables: Mapping[str, Mapping[str, pd.DataFrame]],
    *,
    label: str = "Coefficient",
    truth: Mapping[str, float] | None = None,
    threshold: float | None = None,
    across: int = 4,
    same_scale: bool = True,
    compressed: bool = False,
) -> Figure:
    """A panel for each title, and in it an interval for each row of each table, keyed by model or by any name.

    A table has `estimate`, `lower`, `upper` and perhaps `selected`. A `compressed` axis is logarithmic beyond ±1,
    so that an effect of 0.15 and a baseline of −11 can both be read.
    """
    first = next(iter(tables.values()))
    across = min(across, len(tables))
    down, rows = -(-len(tables) // across), max(map(len, first.values()))
    height = 1.0 + down * (0.55 + max(rows * (0.12 + 0.06 * len(first)), 1.2))
    figure, axes = plt.subplots(
        down, across, figsize=(style.WIDTH, height), sharex=same_scale, sharey=True, squeeze=False
    )
    keys: dict[object, Artist] = {}
    for ax, (title, shown) in zip(axes.flat, tables.items(), strict=False):
        keys |= {key.get_label(): key for key in style.draw_forest(ax, shown, "estimate", threshold, truth)}
        ax.set_title(title)
        if compressed:
            ax.set_xscale("symlog", linthresh=1, linscale=1.3)
            ax.xaxis.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))
    for ax in axes.flat[len(tables) :]:
        ax.remove()
    handles = [key for name, key in keys.items() if name not in tables]  # a title needs no key
    figure.legend(handles=handles, loc="outside upper center", ncols=min(max(len(handles), 1), 4))
    figure.supxlabel(label + " (logarithmic beyond ±1)" * compressed, fontsize=10)
    return figure
