"""Fitted curves with their bands."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes

from remcompanion.plots import style


def curve_panels(curves: pd.DataFrame, labels: Mapping[str, str], band: str) -> Axes:
    """One panel for each `spline`, with its label on the horizontal axis. Returns the first."""
    size = style.WIDTH, 0.4 + 2.9 * len(labels)
    _, axes = plt.subplots(len(labels), figsize=size, layout="constrained", squeeze=False)
    for ax, (name, label) in zip(axes.flat, labels.items(), strict=True):
        curve = curves[curves["spline"] == name]
        ax.fill_between("value", "lower", "upper", data=curve, color=style.BLUE, alpha=0.2, label=band)
        ax.plot("value", "estimate", data=curve, color=style.BLUE, label="estimate")
        ax.plot("value", "estimate", "o", data=curve[curve["knot"]], color=style.BLUE, label="knots")
        ax.axhline(0, color=style.INK, linewidth=0.8, zorder=1)
        ax.set(xlabel=style.literal(label), ylabel="Change in the log rate")
    axes[0, 0].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    return axes[0, 0]
