"""The look of the library's figures, under names that stay as they are."""

from remcompanion.analysis.plots import (
    BLUE,
    GREEN,
    GREY,
    INK,
    MODEL_COLOURS,
    MODEL_LABELS,
    MODEL_MARKERS,
    ORANGE,
    PURPLE,
    SEQUENTIAL,
    SKY,
    VERMILION,
    WIDTH,
    draw_forest,
    literal,
    use,
)

__all__ = [
    "BLUE",
    "GREEN",
    "GREY",
    "INK",
    "ORANGE",
    "PURPLE",
    "SKY",
    "VERMILION",
    "SEQUENTIAL",
    "WIDTH",
    "MODEL_COLOURS",
    "MODEL_LABELS",
    "MODEL_MARKERS",
    "draw_forest",
    "literal",
    "use",
]
