"""The Spotify analysis as the book's pages take it: from a chapter's own fits, or from the stored results."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import pandas as pd

from rembook import page, style
from rembook.stored import spotify
from rembook.stored.spotify import MODELS, SPARSE, Analysis, Overview, Unavailable, dated, describe
from remcompanion import EventData, Fit, InputError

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
def stored() -> spotify.Stored:
    """The `overview` of the data, an analysis for each of the `variants`, and ABR ridge's `reruns`."""
    return spotify.load()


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
    """The analysis of a chapter's own fits, which are keyed by label."""

    def by_key(by_label: Mapping[str, Any]) -> dict[str, Any]:
        return {_KEYS[label]: value for label, value in by_label.items()}

    return spotify.from_fits(by_key(whole), by_key(training), by_key(seconds), protocol, **settings)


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
