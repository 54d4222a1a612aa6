"""One look for every figure. The colours are Okabe and Ito's, which stay apart for colour-blind readers.

Figures have an opaque white ground, so they read the same on a light and a dark page.
"""

from typing import Any

import matplotlib
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.rcsetup import cycler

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
