"""What the text of the paper's section 4 says in numbers, beside what we find."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pandas as pd

from remcompanion.model.terms import ENDOGENOUS
from remcompanion.paper.spotify import comparison
from remcompanion.paper.spotify.overview import Overview
from remcompanion.paper.spotify.results import CRITERIA, Results
from remcompanion.paper.spotify.settings import MODELS, SPARSE

PAPER_SECONDS = {"mle": 12, "abr_hs": 30, "abr_ridge": 30, "ebr_hs": 6 * 3600}
PAPER_ALWAYS_ENDOGENOUS = ("rrankSend", "rrankReceive", "recencySendSender", "recencySendReceiver")
_FROM_FILE = "The authors' file holds this number."
_SIMILAR_POINTS = 5


class Claim(NamedTuple):
    """The cause applies if the claim does not agree."""

    claim: str
    paper: str
    ours: str
    agrees: bool
    cause: str = comparison.UNEXPLAINED


def claims(overview: Overview, results: Results) -> pd.DataFrame:
    found = [*_about_data(overview, results), *_about_selection(results), *_about_prediction(results)]
    table = pd.DataFrame([*found, _about_time(results)])
    return table.assign(cause=table["cause"].mask(table["agrees"], ""))


def _equal(claim: str, paper: object, ours: object, cause: str = comparison.UNEXPLAINED) -> Claim:
    return Claim(claim, str(paper), str(ours), paper == ours, cause)


def _names(terms: Iterable[str]) -> str:
    return ", ".join(sorted(terms)) or "none"


def _about_data(overview: Overview, results: Results) -> Iterator[Claim]:
    n_training = int(results.fits.loc[("training", "mle"), "n_events"])
    sum_of_parts = " The paper's own 218 training and 25 test events add up to 243."
    yield _equal("Number of songs", 244, overview.n_events, _FROM_FILE + sum_of_parts)
    yield _equal("Number of artists", 62, overview.n_artists, _FROM_FILE)
    yield _equal("Period", "2010-01 to 2023-03", f"{overview.first_month} to {overview.last_month}")
    yield _equal("Artists with fewer than two songs", 0, overview.single_song_artists, _FROM_FILE)
    yield _equal("Training and test events", "218 and 25", f"{n_training} and {results.n_scored('out')}")


def _about_selection(results: Results) -> Iterator[Claim]:
    always, counts = results.always_selected(), results.selection().sum()
    endogenous = [term for term in always if term in ENDOGENOUS]
    columns = f"The caption says 10. The authors' figure has {comparison.paper_selection().shape[1]} columns."
    yield _equal("Selection criteria in Figure 9A", 10, len(counts), columns)
    yield _equal(
        "Endogenous terms that every criterion selects", _names(PAPER_ALWAYS_ENDOGENOUS), _names(endogenous)
    )
    yield _equal(
        "Attribute terms that every criterion selects", "same_country", _names({*always} - {*endogenous})
    )
    threshold = counts[[column for column in counts.index if column.endswith(("mean", "median", "mode"))]]
    gains = {
        model: counts[f"{model}:mean"] - counts[f"{model}:interval"] for model in CRITERIA if model != "mle"
    }
    yield Claim(
        "A threshold selects more terms than the same model's interval",
        "more",
        f"the mean selects {min(gains.values())} to {max(gains.values())} more",
        min(gains.values()) > 0,
    )
    printed = comparison.paper_selection().sum()
    fewer, fewer_printed = (
        (each[threshold.index] <= each["mle:p_value"]).sum() for each in (counts, printed)
    )
    yield Claim(
        "A threshold selects more terms than the MLE's test",
        "more",
        f"{threshold.min()} to {threshold.max()} terms, against the MLE's {counts['mle:p_value']}",
        fewer == 0,
        f"{fewer} of our {len(threshold)} thresholds do not, nor do {fewer_printed} in the authors' figure.",
    )


def _about_prediction(results: Results) -> Iterator[Claim]:
    full = results.hit_table("in").loc[list(MODELS)]
    widest = 100 * (full.max() - full.min()).max() / results.n_scored("in")
    yield Claim(
        f"In sample the four full models predict alike (we take that as within {_SIMILAR_POINTS} points)",
        "minor differences",
        f"at most {widest:.1f} percentage points apart",
        widest <= _SIMILAR_POINTS,
    )
    totals = results.hit_table("out").sum(axis="columns")
    for model, name in {"ebr_hs": "EBR", SPARSE: "the sparse model"}.items():
        yield Claim(
            f"Out of sample {name} does better than the MLE",
            "slightly better",
            f"{totals[model]} hits against {totals['mle']}, over the three percentages",
            totals[model] > totals["mle"],
        )


def _about_time(results: Results) -> Claim:
    mle, horseshoe, ridge, exact = results.fits.xs("all").loc[list(MODELS), "cpu_seconds"]
    return Claim(
        "ABR costs little beyond the MLE, and EBR far more (we take that as ten times ABR)",
        "MLE 12 s, ABR 30 s, EBR 6 hours",
        f"MLE {mle:.1f} s, ABR {ridge:.1f} s and {horseshoe:.1f} s, EBR {exact:.0f} s of processor time",
        exact > 10 * max(horseshoe, ridge),
    )
