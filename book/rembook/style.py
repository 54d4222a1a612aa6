"""The library's look, and what only the book draws: criteria, and the paper's printed values."""

from typing import Any

from rembook.page.style import *  # noqa: F403

# As seaborn's `dashes` takes them: lengths of line and gap, or none for a solid line.
CRITERION_DASHES: dict[str, tuple[float, ...]] = {
    "p_value": (),
    "interval": (),
    "mean": (4, 1.5),
    "median": (4, 1.2, 1, 1.2),
    "mode": (1, 1.2),
}
CRITERION_LINESTYLES = {name: (0, dashes) if dashes else "-" for name, dashes in CRITERION_DASHES.items()}
CRITERION_LABELS = {
    "p_value": "p-value",
    "interval": "interval",
    "mean": "mean",
    "median": "median",
    "mode": "mode",
    "probability": "probability",
}

# Keywords for `Axes.plot`: the paper's printed values are light, open markers behind ours.
PAPER_MARKER: dict[str, Any] = {
    "linestyle": "none",
    "marker": "o",
    "markersize": 7,
    "markerfacecolor": "none",
    "alpha": 0.5,
    "zorder": 1.5,
}
