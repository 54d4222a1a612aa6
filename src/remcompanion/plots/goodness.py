"""The checks of a fit, with a panel for each kind. Grey is what chance allows, and a failure is red."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from remcompanion.plots import style
from remcompanion.plots.forest import term_label

_MOST_NAMED = 4
_FAILED = [style.VERMILION, style.ORANGE, style.PURPLE, style.INK]


def goodness_panels(
    table: pd.DataFrame, waits: pd.DataFrame | None, drift: pd.DataFrame, simulated: pd.DataFrame | None
) -> Axes:
    """Returns the first panel."""
    top = [name for name, part in {"waits": waits, "network": simulated}.items() if part is not None]
    layout = [top, ["drift"] * len(top)] if top else [["drift"]]
    figure, axes = plt.subplot_mosaic(layout, figsize=(style.WIDTH, 3.4 * len(layout)), layout="constrained")  # type: ignore[arg-type]
    figure.get_layout_engine().set(hspace=0.06)  # type: ignore[union-attr,call-arg]
    if waits is not None:
        _waits(axes["waits"], waits, bool(table["passed"].filter(regex="^wait ").all()))
    if simulated is not None:
        _network(axes["network"], table.loc[simulated.columns], simulated)
    _drift(axes["drift"], drift, table.filter(regex="^drift of ", axis="index"))
    return axes[layout[0][0]]


def _waits(ax: Axes, quantiles: pd.DataFrame, passed: bool) -> None:
    ax.fill_between("expected", "lower", "upper", data=quantiles, color=style.GREY, alpha=0.3, linewidth=0)
    ax.plot("expected", "observed", ".", data=quantiles, color=style.BLUE if passed else style.VERMILION)
    ax.set(title="Are the waits exponential?", xlabel="Exponential quantile", ylabel="Rescaled wait")


def _network(ax: Axes, checks: pd.DataFrame, simulated: pd.DataFrame) -> None:
    spread, rows = simulated.std().replace(0, 1), np.arange(len(checks))
    scaled = checks[["observed", "lower", "upper"]].sub(simulated.mean(), axis=0).div(spread, axis=0)
    ax.hlines(rows, scaled["lower"], scaled["upper"], color=style.GREY, alpha=0.4, linewidth=9)
    for passed, colour, marker in [(True, style.BLUE, "o"), (False, style.VERMILION, "X")]:
        chosen = (checks["passed"] == passed).to_numpy()
        ax.plot(scaled["observed"][chosen], rows[chosen], marker, color=colour, markersize=7)
    ax.set_yticks(rows, checks.index)
    ax.set(title="Do simulated networks look like it?", ylim=(len(rows) - 0.5, -0.5))
    ax.set_xlabel("Observed − simulated, in sd")


def _drift(ax: Axes, processes: pd.DataFrame, checks: pd.DataFrame) -> None:
    limit = checks["upper"].max() if len(checks) else 0
    ax.axhspan(-limit, limit, color=style.GREY, alpha=0.2, linewidth=0)
    failed = processes.loc[:, ~checks["passed"].to_numpy()]
    worst = failed.abs().max().nlargest(_MOST_NAMED).index
    for term, values in processes.drop(columns=worst).items():
        ax.plot(values, color=style.VERMILION if term in failed else style.BLUE, alpha=0.5, linewidth=0.8)
    lines = [
        ax.plot(failed[term], color=colour, linewidth=2)[0]
        for term, colour in zip(worst, _FAILED, strict=False)
    ]
    if lines:
        labels = list(map(term_label, worst))
        across = _MOST_NAMED if sum(map(len, labels)) < 70 else 1
        ax.legend(
            lines, labels, title="Drift most", loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=across
        )
    ax.set(title="Do the effects stay the same? A line for each term", xlabel="Events so far")
    ax.set_ylabel("Score so far, in standard errors")
