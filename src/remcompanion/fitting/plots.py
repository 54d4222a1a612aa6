"""A fit's figures, in our style, without changing the style of the user's other figures."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import cast

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from remcompanion.errors import InputError
from remcompanion.evaluation.criteria import Cutoffs
from remcompanion.fitting.goodness import Goodness
from remcompanion.fitting.settings import Estimation
from remcompanion.model.terms import BASELINE, Term
from remcompanion.plots import style
from remcompanion.plots.curves import curve_panels
from remcompanion.plots.forest import forest_plot, rows_of
from remcompanion.plots.goodness import goodness_panels


@contextmanager
def _our_style() -> Iterator[None]:
    with mpl.rc_context():
        style.use()
        yield


def plot_coefficients(
    table: pd.DataFrame,
    how: Estimation,
    criterion: str,
    cutoffs: Cutoffs,
    ax: Axes | None,
    truth: Mapping[str, float] | None,
) -> Axes:
    """The baseline is on another scale than the effects, so it is drawn only when it is alone."""
    table = table.drop(BASELINE, errors="ignore") if len(table) > 1 else table.copy()
    by_size = criterion in ("mean", "median", "mode")
    point = criterion if by_size else "estimate"
    if how.method == "mle":
        table.loc[table["note"] != "", [point, "lower", "upper"]] = np.nan
    centre = "Estimate" if how.method == "mle" else f"Posterior {point if by_size else 'mean'}"
    label = f"{centre}, with its {how.describe_interval(cutoffs.level)}"
    name = how.model if how.model in style.MODEL_LABELS else str(how)
    with _our_style():
        ax = forest_plot(
            {name: table}, point=point, threshold=cutoffs.threshold * by_size, label=label, truth=truth, ax=ax
        )
        for term, note in table.loc[table[point].isna(), "note"].items():
            ax.text(
                0.01, rows_of(ax).index(term), note, transform=ax.get_yaxis_transform(), va="center", size=9
            )
    return ax


def save(draw: Callable[[], Axes], path: Path) -> None:
    """Draw to a file, and leave no figure open."""
    with _our_style(), plt.ioff(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure = cast(Figure, draw().figure)
        plt.close(figure)
        figure.savefig(path)


def plot_collinearity(correlations: pd.DataFrame, inflation: pd.Series) -> Axes:
    from remcompanion.plots.collinearity import collinearity_map  # SciPy's clustering is slow to import

    if correlations.empty:
        raise InputError("No statistic of this model varies, so there are no correlations. Add terms.")
    with _our_style():
        return collinearity_map(correlations, inflation)


def plot_goodness(goodness: Goodness) -> Axes:
    quantiles = None if goodness.waits is None else goodness.waits.quantiles
    with _our_style():
        return goodness_panels(goodness.table, quantiles, goodness.drift.processes, goodness.simulated)


def plot_curves(curves: pd.DataFrame, statistics: Mapping[str, Term], level: float) -> Axes:
    scales = {"std": ", in standard deviations", "raw": "", "prop": ", as a share", "log": ", as log(1 + x)"}
    labels = {
        name: term.name.removesuffix(":raw") + scales[term.scaling] for name, term in statistics.items()
    }
    with _our_style():
        return curve_panels(curves, labels, f"{100 * level:g}% interval at each value")
