"""A fit's figures, and the one look that they share with the book's.

The colours are Okabe and Ito's, which stay apart for colour-blind readers. The ground is opaque white, so that a figure
reads the same on a light and a dark page.
"""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_hex
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedFormatter, LogLocator, MaxNLocator
from scipy.special import chdtri

from remcompanion.analysis.checks import Check
from remcompanion.analysis.selection import Rule, is_estimate
from remcompanion.errors import InputError
from remcompanion.inference.priors import STUDIED
from remcompanion.inference.profile import Profile
from remcompanion.inference.settings import Estimation
from remcompanion.model.terms import BASELINE, Term

BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, INK, GREY = "#CC79A7", "#56B4E9", "#333333", "#999999"
PALETTE = [BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, INK, GREY]
WIDTH = 8.0  # inches; at this width a figure's text is about as large as the page's

# These follow seaborn's mako and vlag, and the settings its white grid. Importing it would take a second.
_MAKO = "#def5e5 #96ddb5 #49c1ad #359eaa #357aa2 #3c5598 #3e3469 #2a1b33 #0b0405"
_VLAG = "#2369bd #678bbe #9baecb #cfd4e0 #faf5f4 #e7c8c6 #d39794 #bf6765 #a9373b"
_DIVERGING = LinearSegmentedColormap.from_list("diverging", _VLAG.split())
SEQUENTIAL = "remcompanion-sequential"
matplotlib.colormaps.register(LinearSegmentedColormap.from_list(SEQUENTIAL, _MAKO.split()), force=True)

MODEL_LABELS, MODEL_COLOURS, MODEL_MARKERS = (
    {estimator: look[part] for estimator, look in STUDIED.items()} for part in range(3)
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
    "axes.prop_cycle": plt.cycler(color=PALETTE),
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
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "svg.fonttype": "none",  # so that a label can be edited
    "savefig.dpi": 160,
    "savefig.bbox": "tight",
    "savefig.facecolor": "white",
}
_styled = matplotlib.rc_context(_SETTINGS)  # a decorator, which leaves the user's other figures their style
_LATER_SHIFTS = (0.0, 0.2, -0.2, 0.4, -0.4)  # within a row, for each plot that is laid over the first
_MOST_NAMED = 40
_DRIFTING = (VERMILION, ORANGE, PURPLE, INK)
_SCALES = {"std": ", in standard deviations", "raw": "", "prop": ", as a share", "log": ", as log(1 + x)"}


def use() -> None:
    """Apply the style to matplotlib, and so to seaborn and ArviZ, which draw with it."""
    matplotlib.rcParams.update(_SETTINGS)


def literal(text: object) -> str:
    """A user's text as a label, so that matplotlib does not read `$x$` as mathematics."""
    return str(text).replace("$", r"\$")


def _term_label(term: str) -> str:
    """A term as literal text, cut short where its long name would squeeze the plot."""
    return literal(term if len(term) <= 60 else f"{term[:34]}…{term[-25:]}")


@_styled
def save(draw: Callable[[], Axes], path: Path) -> None:
    """Draw to a file, and leave no figure open."""
    with plt.ioff(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure: Any = draw().figure
        plt.close(figure)
        figure.savefig(path)


@_styled
def forest(
    summary: pd.DataFrame, how: Estimation, rule: Rule, ax: Axes | None, truth: Mapping[str, float] | None
) -> Axes:
    """The baseline is on another scale than the effects, so it is drawn only when it is alone."""
    table = summary.drop(BASELINE, errors="ignore") if len(summary) > 1 else summary.copy()
    point = rule.criterion if rule.is_by_size else "estimate"
    table.loc[~is_estimate(table), [point, "lower", "upper"]] = np.nan
    if ax is None:
        _, ax = plt.subplots(figsize=(WIDTH, 1.3 + 0.22 * len(table)))
    earlier = [] if (legend := ax.get_legend()) is None else legend.legend_handles
    name = how.estimator if how.estimator in MODEL_LABELS else str(how)
    new = draw_forest(ax, {name: table}, point, rule.threshold * rule.is_by_size, truth)
    keys = list({key.get_label(): key for key in [*earlier, *new] if key}.values())
    ax.legend(handles=keys, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=min(len(keys), 4))
    centre = "Estimate" if how.method == "mle" else f"Posterior {point if rule.is_by_size else 'mean'}"
    label = f"{centre}, with its {how.describe_interval(rule.level)}"
    ax.set_xlabel(label if ax.get_xlabel() in ("", label) else "Coefficient, with its interval")
    ax.set_ylabel("Term")
    for term, note in table.loc[table[point].isna(), "note"].items():
        ax.text(0.01, _rows_of(ax).index(term), note, transform=ax.get_yaxis_transform(), va="center", size=9)
    return ax


@_styled
def side_by_side(tables: Mapping[str, pd.DataFrame], ratios: bool) -> Axes:
    """For a paper. The tables have the same rows, and each model has a marker of its own, so that grey will do."""
    first = next(iter(tables.values()))
    order = first.index[~first["is_baseline"] | first["is_baseline"].all()]
    _, ax = plt.subplots(figsize=(6.5, 1 + len(order) * (0.18 + 0.1 * len(tables))))
    for number, table in enumerate(each.loc[order] for each in tables.values()):
        rows = np.arange(len(order)) + (number - (len(tables) - 1) / 2) * 0.6 / len(tables)
        colour = PALETTE[number % len(PALETTE)]
        ax.hlines(rows, table["lower"], table["upper"], color=colour)
        ax.plot(table["estimate"], rows, "os^DvPX"[number % 7], color=colour, markersize=5.5)
    if len(tables) > 1:
        ax.legend(ax.lines, map(literal, tables), loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    ax.axvline(ratios, color=INK, linewidth=0.8, zorder=1)
    ax.set_yticks(range(len(order)), map(literal, order))
    ax.set_ylim(len(order) - 0.5, -0.5)
    if ratios:
        _as_log(ax)
    levels = " or ".join(f"{level:.0%}" for level in pd.concat(tables.values())["level"].unique())
    ax.set_xlabel(f"{'Rate ratio' if ratios else 'Effect on the log rate'}, with its {levels} interval")
    return ax


def _as_log(ax: Axes) -> None:
    """With plain numbers at its ticks."""
    ax.set_xscale("log")
    decades = np.ptp(np.log10(ax.get_xlim()))
    steps = (1, 2, 3, 5, 7) if decades < 1.5 else (1, 2, 5) if decades < 3 else (1,)
    ax.xaxis.set_major_locator(MaxNLocator(6) if decades < 0.7 else LogLocator(subs=steps))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.minorticks_off()


@_styled
def half_life(profile: Profile, level: float, unit: str) -> Axes:
    _, ax = plt.subplots(figsize=(WIDTH, 3.2))
    top, tried, (estimate, *ends) = profile.values.max(), profile.table(), profile.summary(level)
    ax.plot(grid := np.exp(profile.grid), profile.values - top, color=BLUE)
    ax.plot(tried - top, "o", color=BLUE, label="half-lives that were tried")
    ax.axvspan(*np.clip(ends, *grid[[0, -1]]), color=GREY, alpha=0.2, lw=0, label=f"{level:.0%} interval")
    ax.axvline(estimate, color=VERMILION, linewidth=1, label=f"estimate, {estimate:.3g}")
    ax.axhline(-chdtri(1, 1 - level) / 2, color=INK, linewidth=0.8, linestyle="--")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    ax.set(xlabel=f"Half-life ({unit})", ylabel="Log-likelihood, less its largest")
    _as_log(ax)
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
    other terms get open markers. A key that is one of `MODEL_LABELS` gets that estimator's colour. The rows of an
    earlier plot keep their places, and one that is laid over it gets a number and another colour.
    """
    earlier, own = _rows_of(ax), list(dict.fromkeys(term for each in tables.values() for term in each.index))
    terms = list(dict.fromkeys([*earlier, *own]))
    taken = [to_hex(plt.getp(bars, "color")[0]) for bars in ax.collections if bars.get_gid() == "intervals"]
    shifts = (np.arange(len(tables)) - (len(tables) - 1) / 2) * 0.7 / len(tables)
    shifts += _LATER_SHIFTS[len(taken) % len(_LATER_SHIFTS)]
    keys: list[Artist] = []
    for number, (name, table) in enumerate(tables.items()):
        colour = MODEL_COLOURS.get(name, PALETTE[number % len(PALETTE)])
        if to_hex(colour) in taken:
            colour = next((other for other in PALETTE if to_hex(other) not in taken), colour)
        label = MODEL_LABELS.get(name, name) + f" ({len(taken) + number + 1})" * bool(taken)
        look: dict[str, Any] = {"color": colour, "marker": MODEL_MARKERS.get(name, "o")}
        table, rows = table.reindex(terms), np.arange(len(terms)) + shifts[number]
        chosen = table["selected"].eq(True).to_numpy() if "selected" in table else np.ones(len(terms), bool)
        ax.hlines(rows, table["lower"], table["upper"], color=colour, linewidth=1.6, gid="intervals")
        for shown, face in ((chosen, colour), (~chosen, "white")):
            ax.plot(table[point][shown], rows[shown], ls="none", markersize=5.5, markerfacecolor=face, **look)
        keys.append(Line2D([], [], label=literal(label), **look))
    if any("selected" in table for table in tables.values()):
        look["color"] = GREY if len(tables) > 1 or taken else colour
        keys.append(Line2D([], [], label="not selected", markerfacecolor="white", **look))
    if threshold:
        band = f"within ±{threshold:g} of zero"
        keys.append(ax.axvspan(-threshold, threshold, color=GREY, alpha=0.2, linewidth=0, label=band))
    ax.axvline(0, color=INK, linewidth=0.8, zorder=1)
    ax.set_yticks(range(len(terms)))
    ax.yaxis.set_major_formatter(_Rows(terms))
    ax.set_ylim(len(terms) - 0.4, -0.6)
    for sharing in ax.get_shared_y_axes().get_siblings(ax):  # a new label copies the first, which may be bold
        plt.setp(sharing.get_yticklabels()[len(earlier) :], fontweight="normal")
    if truth is not None:
        keys += _mark_truth(ax, {terms.index(term): truth.get(term, 0.0) for term in own})
    return keys


class _Rows(FixedFormatter):
    """The labels of the rows. They keep their terms, for the next plot on these axes or on any that share them."""

    def __init__(self, terms: list[str]) -> None:
        super().__init__([_term_label(term) for term in terms])
        self.terms = terms


def _rows_of(ax: Axes) -> list[str]:
    return getattr(ax.yaxis.get_major_formatter(), "terms", [])


def _mark_truth(ax: Axes, by_row: dict[int, float]) -> list[Line2D]:
    """The real effects get bold labels."""
    for row, label in enumerate(ax.get_yticklabels()):
        if row in by_row:
            label.set_fontweight("bold" if by_row[row] else "normal")
    look: dict[str, Any] = {"color": VERMILION, "markersize": 10, "markeredgewidth": 2, "zorder": 1.9}
    return ax.plot(list(by_row.values()), list(by_row), "|", label="true value", **look)


@_styled
def curves(table: pd.DataFrame, splines: Mapping[str, Term], level: float) -> Axes:
    """A panel for each spline, with its band. Returns the first."""
    _, axes = plt.subplots(len(splines), figsize=(WIDTH, 0.4 + 2.9 * len(splines)), squeeze=False)
    band = f"{100 * level:g}% interval at each value"
    for ax, (name, spline) in zip(axes.flat, splines.items(), strict=True):
        curve, inner = table[table["spline"] == name], spline.parts[0]
        ax.fill_between("value", "lower", "upper", data=curve, color=BLUE, alpha=0.2, label=band)
        ax.plot("value", "estimate", data=curve, color=BLUE, label="estimate")
        ax.plot("value", "estimate", "o", data=curve[curve["knot"]], color=BLUE, label="knots")
        ax.axhline(0, color=INK, linewidth=0.8, zorder=1)
        ax.set_xlabel(literal(inner.name.removesuffix(":raw") + _SCALES[inner.scaling]))
        ax.set_ylabel("Change in the log rate")
    axes[0, 0].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    return axes[0, 0]


@_styled
def random_effects(effects: pd.DataFrame, components: pd.DataFrame, interval: str) -> Axes:
    """A panel for each random term. Many levels go unnamed, and their intervals make a band. Returns the first."""
    parts = [part.sort_values("estimate") for _, part in effects.groupby(["group", "term"], sort=False)]
    heights = [0.9 + 0.16 * (len(part) if len(part) <= _MOST_NAMED else 12) for part in parts]
    _, axes = plt.subplots(len(parts), figsize=(WIDTH, sum(heights)), height_ratios=heights, squeeze=False)
    for ax, part, (group, term, sd, *_) in zip(axes.flat, parts, components.to_numpy(), strict=True):
        rows, is_named = np.arange(len(part)), len(part) <= _MOST_NAMED
        if is_named:
            ax.hlines(rows, part["lower"], part["upper"], color=SKY)
        else:
            ax.fill_betweenx(rows, part["lower"], part["upper"], color=SKY, alpha=0.4, lw=0, step="mid")
        ax.plot(part["estimate"], rows, "o" if is_named else "-", color=BLUE)
        ax.axvline(0, color=INK, linewidth=0.8, zorder=1)
        ax.set_yticks(*((rows, map(_term_label, part["level"])) if is_named else ([],)))
        ax.set_title(f"{_term_label(term)} by {group}: SD {sd:.2f}, over {len(part):,} levels")
    ax.set_xlabel(f"Effect on the log rate, with its {interval}")
    return axes[0, 0]


@_styled
def goodness(checks: Mapping[str, Check]) -> Axes:
    """A panel for each check, with drift below. Grey is what chance allows, and a failure is red. Returns the first."""
    top = [kind for kind in checks if kind != "drift"]
    layout: Any = [top, ["drift"] * len(top)] if top else [["drift"]]
    figure, axes = plt.subplot_mosaic(layout, figsize=(WIDTH, 3.4 * len(layout)))
    figure.set_layout_engine("constrained", hspace=0.06)
    panels = {"waits": _waits, "network": _network, "drift": _drift}
    for kind, check in checks.items():
        panels[kind](axes[kind], check)
    return axes[layout[0][0]]


def _waits(ax: Axes, check: Check) -> None:
    ax.fill_between("expected", "lower", "upper", data=check.evidence, color=GREY, alpha=0.3, linewidth=0)
    colour = BLUE if check.table["passed"].all() else VERMILION
    ax.plot("expected", "observed", ".", data=check.evidence, color=colour)
    ax.set(title="Are the waits exponential?", xlabel="Exponential quantile", ylabel="Rescaled wait")


def _network(ax: Axes, check: Check) -> None:
    table, simulated = check.table, check.evidence
    spread, rows = simulated.std().replace(0, 1), np.arange(len(table))
    scaled = table[["observed", "lower", "upper"]].sub(simulated.mean(), axis=0).div(spread, axis=0)
    ax.hlines(rows, scaled["lower"], scaled["upper"], color=GREY, alpha=0.4, linewidth=9)
    for shown, colour, marker in [(table["passed"], BLUE, "o"), (~table["passed"], VERMILION, "X")]:
        ax.plot(scaled["observed"][shown], rows[shown], marker, color=colour, markersize=7)
    ax.set_yticks(rows, table.index)
    ax.set(title="Do simulated networks look like it?", ylim=(len(rows) - 0.5, -0.5))
    ax.set_xlabel("Observed − simulated, in sd")


def _drift(ax: Axes, check: Check) -> None:
    limit = max(check.table["upper"], default=0)
    ax.axhspan(-limit, limit, color=GREY, alpha=0.2, linewidth=0)
    failed = check.evidence.loc[:, ~check.table["passed"].to_numpy()]
    worst = failed.abs().max().nlargest(len(_DRIFTING)).index
    for term, values in check.evidence.drop(columns=worst).items():
        ax.plot(values, color=VERMILION if term in failed else BLUE, alpha=0.5, linewidth=0.8)
    if labels := list(map(_term_label, worst)):
        ax.set_prop_cycle(color=_DRIFTING)
        lines = ax.plot(failed[worst], linewidth=2)
        n = len(_DRIFTING) if sum(map(len, labels)) < 70 else 1
        ax.legend(lines, labels, title="Drift most", loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=n)
    ax.set(title="Do the effects stay the same? A line for each term", xlabel="Events so far")
    ax.set_ylabel("Score so far, in standard errors")


@_styled
def collinearity(correlations: pd.DataFrame, inflation: pd.Series) -> Axes:
    """The map, whose axes it returns, and a bar for each factor, which ends at 10,000 if that is larger."""
    if correlations.empty:
        raise InputError("No statistic of this model varies, so there are no correlations. Add terms.")
    order = _clustered(correlations)
    labels, size = [_term_label(term) for term in order], 9 if len(order) <= 30 else 6.5
    for_long_labels = 0.008 * size * max(max(map(len, labels)) - 18, 0)
    height = float(np.clip(2.8 + 0.17 * len(order), 4, 14)) + for_long_labels
    figure, (grid, bars) = plt.subplots(1, 2, figsize=(max(WIDTH, height * 0.8), height), width_ratios=[4, 1])
    matrix, ticks = correlations.loc[order, order], np.linspace(-1, 1, 5)
    image = grid.imshow(matrix, cmap=_DIVERGING, vmin=-1, vmax=1, aspect="auto", interpolation="nearest")
    grid.set_xticks(range(len(order)), labels, rotation=90, fontsize=size)
    grid.set_yticks(range(len(order)), labels, fontsize=size)
    grid.grid(False)
    figure.colorbar(image, ax=grid, location="top", label="Correlation", shrink=0.6, aspect=30, ticks=ticks)
    factors = inflation[order].clip(1, 10_000)
    bars.barh(range(len(order)), factors - 1, left=1, color=np.where(factors > 10, VERMILION, GREY))
    bars.axvline(10, color=INK, linewidth=0.8, linestyle="--")
    bars.set(xscale="log", xlim=(1, max(100, factors.max())), ylim=grid.get_ylim(), yticks=[])
    bars.set_xlabel("Variance\ninflation factor")
    bars.xaxis.set_major_formatter("{x:,.0f}")
    bars.xaxis.get_major_locator().set_params(numticks=3)
    return grid


def _clustered(correlations: pd.DataFrame) -> list[str]:
    """The terms in an order that puts strongly correlated ones together, whatever the sign."""
    from scipy.cluster.hierarchy import leaves_list, linkage  # slow to import, and every fit draws a forest

    if len(correlations) < 3:
        return list(correlations.index)
    distances = (1 - correlations.abs().to_numpy()[np.triu_indices(len(correlations), 1)]).clip(0)
    return list(correlations.index[leaves_list(linkage(distances, "average", optimal_ordering=True))])
