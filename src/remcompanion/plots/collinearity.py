"""A clustered map of the correlations between statistics, with their variance inflation factors beside it."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from remcompanion.plots import style
from remcompanion.plots.forest import term_label

_LARGEST_SHOWN = 1e4


def clustered(correlations: pd.DataFrame) -> list[str]:
    """The terms in an order that puts strongly correlated ones together, whatever the sign."""
    if len(correlations) < 3:
        return list(correlations.index)
    distances = squareform((1 - correlations.abs().to_numpy()).clip(0), checks=False)
    return list(correlations.index[leaves_list(linkage(distances, "average", optimal_ordering=True))])


def collinearity_map(correlations: pd.DataFrame, inflation: pd.Series) -> Axes:
    """Draw both on a new figure, and return the map's axes. A bar ends at 10,000 if its factor is larger."""
    order = clustered(correlations)
    labels, size = [term_label(term) for term in order], 9 if len(order) <= 30 else 6.5
    for_long_labels = 0.008 * size * max(max(map(len, labels)) - 18, 0)
    height = float(np.clip(2.8 + 0.17 * len(order), 4, 14)) + for_long_labels
    figure, (grid, bars) = plt.subplots(
        1, 2, figsize=(max(style.WIDTH, height * 0.8), height), width_ratios=[4, 1], layout="constrained"
    )
    matrix = correlations.loc[order, order]
    image = grid.imshow(matrix, cmap=style.DIVERGING, vmin=-1, vmax=1, aspect="auto", interpolation="nearest")
    grid.set_xticks(range(len(order)), labels, rotation=90, fontsize=size)
    grid.set_yticks(range(len(order)), labels, fontsize=size)
    grid.grid(False)
    figure.colorbar(
        image,
        ax=grid,
        location="top",
        label="Correlation",
        shrink=0.6,
        aspect=30,
        ticks=np.linspace(-1, 1, 5),
    )
    factors = inflation[order].clip(1, _LARGEST_SHOWN)
    bars.barh(
        range(len(order)), factors - 1, left=1, color=np.where(factors > 10, style.VERMILION, style.GREY)
    )
    bars.axvline(10, color=style.INK, linewidth=0.8, linestyle="--")
    bars.set(xscale="log", xlim=(1, max(100, factors.max())), ylim=grid.get_ylim(), yticks=[])
    bars.set_xlabel("Variance\ninflation factor")
    bars.xaxis.set_major_formatter("{x:,.0f}")
    bars.xaxis.get_major_locator().set_params(numticks=3)
    return grid
