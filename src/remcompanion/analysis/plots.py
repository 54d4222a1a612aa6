"""One look for every figure. The colours are Okabe and Ito's, which stay apart for colour-blind readers.

Figures have an opaque white ground, so they read the same on a light and a dark page.

A forest plot: each row's estimate with its interval.

Fitted curves with their bands.

The checks of a fit, with a panel for each kind. Grey is what chance allows, and a failure is red.

A clustered map of the correlations between statistics, with their variance inflation factors beside it.

A fit's figures, in our style, without changing the style of the user's other figures.
"""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import matplotlib
import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FixedFormatter
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from remcompanion.analysis.checks import Goodness
from remcompanion.analysis.settings import Cutoffs, Estimation
from remcompanion.errors import InputError
from remcompanion.model.terms import BASELINE, Term

BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, INK, GREY = "#CC79A7", "#56B4E9", "#333333", "#999999"
PALETTE = [BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, INK, GREY]

# These follow seaborn's mako and vlag, and the settings its white grid. Importing it would take a second.
SEQUENTIAL, DIVERGING = "remcompanion-sequential", "remcompanion-diverging"
_COLOUR_MAPS = {
    SEQUENTIAL: "#def5e5 #96ddb5 #49c1ad #359eaa #357aa2 #3c5598 #3e3469 #2a1b33 #0b0405",
    DIVERGING: "#2369bd #678bbe #9baecb #cfd4e0 #faf5f4 #e7c8c6 #d39794 #bf6765 #a9373b",
}
for _name, _colours in _COLOUR_MAPS.items():
    if _name not in matplotlib.colormaps:
        matplotlib.colormaps.register(LinearSegmentedColormap.from_list(_name, _colours.split()))

WIDTH = 8.0  # inches; at this width a figure's text is about as large as the page's

_MODELS = {
    "mle": ("MLE", INK, "o"),
    "abr_ridge": ("ABR ridge", BLUE, "s"),
    "abr_hs": ("ABR horseshoe", ORANGE, "^"),
    "ebr_hs": ("EBR horseshoe", GREEN, "D"),
    "abr_grouped": ("ABR grouped", PURPLE, "v"),
    "abr_lasso": ("ABR lasso", SKY, "P"),
    "abr_spike_slab": ("ABR spike-and-slab", VERMILION, "X"),
}
MODEL_LABELS, MODEL_COLOURS, MODEL_MARKERS = (
    {model: look[part] for model, look in _MODELS.items()} for part in range(3)
)

_SETTINGS: dict[Any, Any] = {
    "figure.figsize": (WIDTH, 4.0),
    "figure.facecolor": "white",
    "figure.constrained_layout.use": True,
    "font.family": ["sans-serif"],
    "font.sans-serif": ["DejaVu Sans"],
    "font.size": 10,
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.color", "ytick.color"], ".15"),
    "image.cmap": SEQUENTIAL,
    "patch.edgecolor": "white",
    "patch.force_edgecolor": True,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.facecolor": "white",
    "axes.edgecolor": ".8",
    "axes.linewidth": 1.25,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10.5,
    "axes.labelsize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.bottom": False,
    "ytick.left": False,
    **dict.fromkeys(["xtick.major.size", "ytick.major.size"], 6),
    **dict.fromkeys(["xtick.major.width", "ytick.major.width"], 1.25),
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "grid.color": "#E8E8E8",
    "grid.linewidth": 1,
    "legend.fontsize": 9,
    "legend.title_fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "lines.solid_capstyle": "round",
    "lines.markersize": 4.5,
    "savefig.dpi": 160,
    "savefig.bbox": "tight",
    "savefig.facecolor": "white",
}


def use() -> None:
    """Apply the style to matplotlib, and so to seaborn and ArviZ, which draw with it."""
    matplotlib.rcParams.update(_SETTINGS)


def literal(text: object) -> str:
    """A user's text as a label, so that matplotlib does not read `$x$` as mathematics."""
    return str(text).replace("$", r"\$")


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
    return WIDTH, 1.3 + n_terms * (0.14 + 0.08 * n_models)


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
        colour = MODEL_COLOURS.get(name, PALETTE[number % len(PALETTE)])
        if to_hex(colour) in taken:
            colour = next((other for other in PALETTE if to_hex(other) not in taken), colour)
        label = MODEL_LABELS.get(name, name) + f" ({len(taken) + number + 1})" * bool(taken)
        look: dict[str, Any] = {"color": colour, "marker": MODEL_MARKERS.get(name, "o")}
        _draw(ax, table.reindex(terms), point, shifts[number], look)
        keys.append(Line2D([], [], label=literal(label), **look))
    if any("selected" in table for table in tables.values()):
        hollow = {
            **look,
            "color": GREY if len(tables) > 1 or taken else colour,
            "markerfacecolor": "white",
        }
        keys.append(Line2D([], [], label="not selected", **hollow))
    if threshold:
        band = f"within ±{threshold:g} of zero"
        keys.append(ax.axvspan(-threshold, threshold, color=GREY, alpha=0.2, linewidth=0, label=band))
    ax.axvline(0, color=INK, linewidth=0.8, zorder=1)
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
        list(by_row.values()), list(by_row), color=VERMILION, label="true value", zorder=1.9, **_TRUTH
    )


def term_label(term: str) -> str:
    """A term as literal text, cut short where its long name would squeeze the plot."""
    return literal(term if len(term) <= 60 else f"{term[:34]}…{term[-25:]}")


def curve_panels(curves: pd.DataFrame, labels: Mapping[str, str], band: str) -> Axes:
    """One panel for each `spline`, with its label on the horizontal axis. Returns the first."""
    size = WIDTH, 0.4 + 2.9 * len(labels)
    _, axes = plt.subplots(len(labels), figsize=size, layout="constrained", squeeze=False)
    for ax, (name, label) in zip(axes.flat, labels.items(), strict=True):
        curve = curves[curves["spline"] == name]
        ax.fill_between("value", "lower", "upper", data=curve, color=BLUE, alpha=0.2, label=band)
        ax.plot("value", "estimate", data=curve, color=BLUE, label="estimate")
        ax.plot("value", "estimate", "o", data=curve[curve["knot"]], color=BLUE, label="knots")
        ax.axhline(0, color=INK, linewidth=0.8, zorder=1)
        ax.set(xlabel=literal(label), ylabel="Change in the log rate")
    axes[0, 0].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    return axes[0, 0]


_MOST_NAMED = 4
_FAILED = [VERMILION, ORANGE, PURPLE, INK]


def goodness_panels(
    table: pd.DataFrame, waits: pd.DataFrame | None, drift: pd.DataFrame, simulated: pd.DataFrame | None
) -> Axes:
    """Returns the first panel."""
    top = [name for name, part in {"waits": waits, "network": simulated}.items() if part is not None]
    layout = [top, ["drift"] * len(top)] if top else [["drift"]]
    figure, axes = plt.subplot_mosaic(layout, figsize=(WIDTH, 3.4 * len(layout)), layout="constrained")  # type: ignore[arg-type]
    figure.get_layout_engine().set(hspace=0.06)  # type: ignore[union-attr,call-arg]
    if waits is not None:
        _waits(axes["waits"], waits, bool(table["passed"].filter(regex="^wait ").all()))
    if simulated is not None:
        _network(axes["network"], table.loc[simulated.columns], simulated)
    _drift(axes["drift"], drift, table.filter(regex="^drift of ", axis="index"))
    return axes[layout[0][0]]


def _waits(ax: Axes, quantiles: pd.DataFrame, passed: bool) -> None:
    ax.fill_between("expected", "lower", "upper", data=quantiles, color=GREY, alpha=0.3, linewidth=0)
    ax.plot("expected", "observed", ".", data=quantiles, color=BLUE if passed else VERMILION)
    ax.set(title="Are the waits exponential?", xlabel="Exponential quantile", ylabel="Rescaled wait")


def _network(ax: Axes, checks: pd.DataFrame, simulated: pd.DataFrame) -> None:
    spread, rows = simulated.std().replace(0, 1), np.arange(len(checks))
    scaled = checks[["observed", "lower", "upper"]].sub(simulated.mean(), axis=0).div(spread, axis=0)
    ax.hlines(rows, scaled["lower"], scaled["upper"], color=GREY, alpha=0.4, linewidth=9)
    for passed, colour, marker in [(True, BLUE, "o"), (False, VERMILION, "X")]:
        chosen = (checks["passed"] == passed).to_numpy()
        ax.plot(scaled["observed"][chosen], rows[chosen], marker, color=colour, markersize=7)
    ax.set_yticks(rows, checks.index)
    ax.set(title="Do simulated networks look like it?", ylim=(len(rows) - 0.5, -0.5))
    ax.set_xlabel("Observed − simulated, in sd")


def _drift(ax: Axes, processes: pd.DataFrame, checks: pd.DataFrame) -> None:
    limit = checks["upper"].max() if len(checks) else 0
    ax.axhspan(-limit, limit, color=GREY, alpha=0.2, linewidth=0)
    failed = processes.loc[:, ~checks["passed"].to_numpy()]
    worst = failed.abs().max().nlargest(_MOST_NAMED).index
    for term, values in processes.drop(columns=worst).items():
        ax.plot(values, color=VERMILION if term in failed else BLUE, alpha=0.5, linewidth=0.8)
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
        1, 2, figsize=(max(WIDTH, height * 0.8), height), width_ratios=[4, 1], layout="constrained"
    )
    matrix = correlations.loc[order, order]
    image = grid.imshow(matrix, cmap=DIVERGING, vmin=-1, vmax=1, aspect="auto", interpolation="nearest")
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
    bars.barh(range(len(order)), factors - 1, left=1, color=np.where(factors > 10, VERMILION, GREY))
    bars.axvline(10, color=INK, linewidth=0.8, linestyle="--")
    bars.set(xscale="log", xlim=(1, max(100, factors.max())), ylim=grid.get_ylim(), yticks=[])
    bars.set_xlabel("Variance\ninflation factor")
    bars.xaxis.set_major_formatter("{x:,.0f}")
    bars.xaxis.get_major_locator().set_params(numticks=3)
    return grid


@contextmanager
def _our_style() -> Iterator[None]:
    with mpl.rc_context():
        use()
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
    name = how.estimator if how.estimator in MODEL_LABELS else str(how)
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
    # SciPy's clustering is slow to import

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
