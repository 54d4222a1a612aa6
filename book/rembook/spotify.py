"""The Spotify analysis as the book's pages take it: from a chapter's own fits, or from the stored results."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import pandas as pd

from rembook import page, style
from remcompanion import EventData, Fit, InputError
from remcompanion.datasets.files import Unavailable
from remcompanion.study import spotify as store
from remcompanion.study.spotify import (
    MODELS,
    SPARSE,
    VARIANTS,
    Analysis,
    Overview,
    dated,
    describe,
    record,
    scored,
)

__all__ = ["MODELS", "SPARSE", "Analysis", "Overview", "dated", "describe"]

LABELS = style.MODEL_LABELS | {SPARSE: "ABR ridge (sparse)"}
COLOURS = style.MODEL_COLOURS | {SPARSE: style.SKY}
# The stored variants. The paper's fits to all songs are also those of the second.
VARIANT_LABELS = {
    "paper": "As in the paper",
    "honest_test": "Training songs only",
    "no_look_ahead": "No look-ahead",
    "true_ties": "True ties",
    "all_three": "No look-ahead, true ties",
    "corrected": "Corrected, true ties",
}
_KEYS = {label: key for key, label in LABELS.items()}


@cache
def stored() -> store.Stored:
    """The `overview` of the data, an analysis for each of the `variants`, and ABR ridge's `reruns`."""
    return store.load()


def variants(**cutoffs: float) -> dict[str, Analysis]:
    """The stored analyses by label, selected again under another `threshold`, `alpha` or `level`."""
    return {label: stored().variants[key].reselected(**cutoffs) for key, label in VARIANT_LABELS.items()}


def from_fits(
    whole: Mapping[str, Fit],
    training: Mapping[str, Fit],
    seconds: Mapping[str, float],
    protocol: str,
    **settings: Any,
) -> Analysis:
    """Summarise fits, keyed by label, as the protocol does, and count their hits. It fits nothing."""
    variant, first = replace(VARIANTS[protocol], **settings), next(iter(whole.values()))
    return scored(
        first.data,
        first.terms,
        variant,
        {
            _KEYS[name]: record(f, _KEYS[name], variant, cpu_seconds=seconds[name])
            for name, f in whole.items()
        },
        {_KEYS[name]: record(f, _KEYS[name], variant) for name, f in training.items()},
    )


def overview(data: EventData | None) -> Overview:
    return describe(data) if data else stored().overview


def why_missing(error: InputError) -> str:
    """For a page that carries on without the files. A file that is there but wrong stops the page instead."""
    if not isinstance(error, Unavailable):
        raise error
    return page.text(error)


def origin() -> str:
    """How the stored results were "made on ..."."""
    about = stored().provenance
    made, version = about["made"][:10], about["versions"]["remcompanion"]
    return f"made on {made} with remcompanion {version} by {page.code(about['command'])}"


def column_label(column: str) -> tuple[str, str]:
    """A column of `Analysis.selection`, such as "abr_hs:mean", as a model and a criterion."""
    model, criterion = column.split(":")
    return LABELS[model], style.CRITERION_LABELS[criterion]


def hits_with_errors(analysis: Analysis, sample: str) -> pd.DataFrame:
    """Cells such as "158 (1.8)". The MLE has no Monte Carlo error."""
    errors = analysis.hit_table(sample, "error").map(" ({:.1f})".format)
    errors.loc["mle"] = ""
    return analysis.hit_table(sample).astype(str) + errors


def problems(fits: pd.DataFrame) -> str:
    """What these rows of `Analysis.fits` report, as a list. Each model reports each kind of problem once."""
    found: dict[tuple[str, str], str] = {}
    for (events, model), text in fits.loc[fits["problems"] != "", "problems"].items():
        line = f"- **{LABELS[model]}, {events} songs.** {page.text(text)}"
        found.setdefault((model, text.partition(":")[0]), line)
    return "\n".join(found.values())
