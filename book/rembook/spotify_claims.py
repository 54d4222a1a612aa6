"""What the text of the paper's section 4 says, beside what we find."""

from collections.abc import Iterable, Iterator
from functools import partial

import pandas as pd

from rembook import page, spotify, spotify_printed
from rembook.claims import Claim, check
from rembook.spotify import MODELS, SPARSE, Analysis, Overview
from rembook.stored.spotify import ENDOGENOUS

PAPER_SECONDS = {"mle": 12, "abr_hs": 30, "abr_ridge": 30, "ebr_hs": 6 * 3600}
PAPER_ALWAYS_ENDOGENOUS = ("rrankSend", "rrankReceive", "recencySendSender", "recencySendReceiver")
_FROM_FILE = "That is what the authors' file holds."
_SIMILAR_POINTS = 5
_check = partial(check, "4")


def claims(overview: Overview | None = None, analysis: Analysis | None = None) -> list[Claim]:
    """By default of the stored results. The times are always the stored run's, which compiled no code."""
    stored = spotify.stored()
    overview, analysis = overview or stored.overview, analysis or stored.variants["paper"]
    return [
        *_about_data(overview, analysis),
        *_about_selection(analysis),
        *_about_prediction(analysis),
        _about_time(stored.variants["paper"]),
    ]


def _about_data(overview: Overview, analysis: Analysis) -> Iterator[Claim]:
    songs, artists, single = overview.n_events, overview.n_artists, overview.single_song_artists
    parts = int(analysis.fits.loc[("training", "mle"), "n_events"]), analysis.n_scored("out")
    period = " to ".join(f"{pd.Timestamp(m):%B %Y}" for m in (overview.first_month, overview.last_month))
    sum_of_parts = " The paper's own 218 training and 25 test songs add up to 243."
    yield _check("There are 244 songs", f"{songs} songs", songs == 244, _FROM_FILE + sum_of_parts)
    yield _check("There are 62 artists", f"{artists} artists", artists == 62, _FROM_FILE)
    yield _check("They run from January 2010 to March 2023", period, period == "January 2010 to March 2023")
    yield _check("Every artist has two songs or more", f"{single} have only one", single == 0, _FROM_FILE)
    yield _check("218 songs train the models and 25 test them", page.listing(parts), parts == (218, 25))


def _about_selection(analysis: Analysis) -> Iterator[Claim]:
    always, counts = analysis.always_selected(), analysis.selection().sum()
    printed = spotify_printed.paper_selection().sum()
    endogenous = {term for term in always if term in ENDOGENOUS}
    attributes = {*always} - endogenous
    yield _check(
        "Figure 9A has 10 criteria",
        f"{len(counts)} criteria",
        len(counts) == 10,
        f"The authors' figure has {len(printed)} columns too.",
    )
    yield _check(
        f"Every criterion selects four endogenous terms: {_names(PAPER_ALWAYS_ENDOGENOUS)}",
        "The same four" if endogenous == {*PAPER_ALWAYS_ENDOGENOUS} else _names(endogenous),
        endogenous == {*PAPER_ALWAYS_ENDOGENOUS},
    )
    yield _check(
        "Of the attributes, every criterion selects the same country",
        "That term and no other" if attributes == {"same_country"} else _names(attributes),
        attributes == {"same_country"},
    )
    gains = pd.Series([counts[f"{model}:mean"] - counts[f"{model}:interval"] for model in MODELS[1:]])
    yield _check(
        "A threshold selects more terms than the same model's interval",
        f"The threshold on the mean selects {gains.min()} to {gains.max()} more",
        gains > 0,
    )
    sizes = counts.index[counts.index.str.endswith(("mean", "median", "mode"))]
    more, more_printed = (each[sizes] > each["mle:p_value"] for each in (counts, printed))
    yield _check(
        "A threshold selects more terms than the MLE's test",
        f"{counts[sizes].min()} to {counts[sizes].max()} terms, against the MLE's {counts['mle:p_value']}",
        more,
        f"{more.sum()} of our {len(sizes)} thresholds do, and {more_printed.sum()} in the authors' figure.",
    )


def _about_prediction(analysis: Analysis) -> Iterator[Claim]:
    full = analysis.hit_table("in").loc[list(MODELS)]
    widest = 100 * (full.max() - full.min()).max() / analysis.n_scored("in")
    yield _check(
        f"In sample the four full models predict alike (we take that as within {_SIMILAR_POINTS} points)",
        f"At most {widest:.1f} percentage points apart",
        widest <= _SIMILAR_POINTS,
    )
    totals = analysis.hit_table("out").sum(axis="columns")
    unseen = spotify.stored().variants["honest_test"].hit_table("out").sum(axis="columns")
    for model, name in {"ebr_hs": "EBR", SPARSE: "the sparse model"}.items():
        yield _check(
            f"Out of sample {name} does slightly better than the MLE",
            f"{totals[model]} hits against {totals['mle']} over the three percentages, and {unseen[model]} "
            f"when it has not seen the {analysis.n_scored('out')} test songs",
            totals[model] > totals["mle"],
        )


def _about_time(analysis: Analysis) -> Claim:
    mle, horseshoe, ridge, exact = analysis.fits.xs("all").loc[list(MODELS), "cpu_seconds"]
    return _check(
        "EBR costs far more than ABR: 6 hours against 30 s (we take far more as ten times)",
        f"In our stored run, MLE {mle:.1f} s, ABR {ridge:.1f} s and {horseshoe:.1f} s, and EBR {exact:.0f} s "
        "of processor time",
        exact > 10 * max(horseshoe, ridge),
    )


def _names(terms: Iterable[str]) -> str:
    return page.listing(sorted(terms))
