"""The Spotify analysis: the stored results, or the same tables from a chapter's own fits."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from remcompanion import Fit
from remcompanion.datasets import Unavailable
from remcompanion.model.terms import ENDOGENOUS
from remcompanion.study.spotify import (
    MODELS,
    SPARSE,
    VARIANTS,
    Analysis,
    Overview,
    Stored,
    dated,
    describe,
    load,
    record,
    scored,
)

__all__ = [
    "ENDOGENOUS",
    "MODELS",
    "SPARSE",
    "Analysis",
    "Overview",
    "Stored",
    "Unavailable",
    "dated",
    "describe",
    "from_fits",
    "load",
]


def from_fits(
    whole: Mapping[str, Fit],
    training: Mapping[str, Fit],
    seconds: Mapping[str, float],
    protocol: str,
    **settings: Any,
) -> Analysis:
    """Summarise fits, keyed as in `MODELS`, as the protocol does, and count their hits. It fits nothing."""
    variant, first = replace(VARIANTS[protocol], **settings), next(iter(whole.values()))
    return scored(
        first.data,
        first.terms,
        variant,
        {key: record(fit.data, fit._fitted, variant, cpu_seconds=seconds[key]) for key, fit in whole.items()},
        {key: record(fit.data, fit._fitted, variant) for key, fit in training.items()},
    )
