"""Section 4 of the paper: fit the models to all events and to the training events, and count their hits."""

from dataclasses import replace

import numpy as np
import pandas as pd

from remcompanion.evaluation.prediction import TOPS, hit_counts
from remcompanion.evaluation.selection import select, sparse_coefficients
from remcompanion.model.design import Design
from remcompanion.paper.spotify.fits import Fit, design_of, fit_model
from remcompanion.paper.spotify.releases import Releases
from remcompanion.paper.spotify.results import TABLES, Results
from remcompanion.paper.spotify.settings import SPARSE, Settings


def analyse(releases: Releases, settings: Settings, known: dict[tuple, Fit] | None = None) -> Results:
    """`known` collects the fits, so that analyses of the same releases can share them."""
    history, known = releases.history(settings.true_ties), {} if known is None else known
    test = design_of(history, settings, skip=int(settings.split * len(history)))
    leaks = settings.protocol.test_events_leak

    def fit(n_events: int, model: str) -> Fit:
        key = n_events, model, replace(settings, protocol=settings.protocol.without("D12"))
        if key not in known:
            known[key] = fit_model(history.head(n_events), model, settings)
        return known[key]

    whole = {model: fit(len(history), model) for model in settings.models}
    trained = [model for model in settings.models if not (leaks and model == "ebr_hs")]
    training = {model: fit(len(history) - test.n_events, model) for model in trained}
    hits = {
        "in": _hits(design_of(history, settings), whole, whole["abr_ridge"], settings),
        "out": _hits(test, whole | training, (whole if leaks else training)["abr_ridge"], settings),
    }
    fits = {
        (events, m): fit
        for events, by in {"all": whole, "training": training}.items()
        for m, fit in by.items()
    }
    return Results(
        settings,
        fits=pd.DataFrame(
            [fit.facts for fit in fits.values()], pd.MultiIndex.from_tuples(fits, names=TABLES["fits"])
        ),
        estimates=pd.concat({key: fit.estimates for key, fit in fits.items()}, names=TABLES["estimates"]),
        hits=pd.concat(hits, names=TABLES["hits"]),
        traces=_traces(whole.get("ebr_hs")),
    )


def _hits(design: Design, fits: dict[str, Fit], selector: Fit, settings: Settings) -> pd.DataFrame:
    """The sparse model is ABR ridge with only the terms whose mean, in `selector`, reaches the threshold."""
    point = settings.protocol.point_estimate
    vectors = {
        model: [summary["estimate" if model == "mle" else point] for summary in (fit.estimates, *fit.halves)]
        for model, fit in fits.items()
    }
    vectors[SPARSE] = [
        sparse_coefficients(vector, select(summary, "mean", threshold=settings.threshold))
        for vector, summary in zip(vectors["abr_ridge"], (selector.estimates, *selector.halves), strict=True)
    ]
    return pd.concat({model: _count(design, each) for model, each in vectors.items()})


def _count(design: Design, vectors: list[np.ndarray]) -> pd.DataFrame:
    """The hits of the first vector. The others come from halves of the draws, and give its error."""
    counts = hit_counts(design, {str(i): vector for i, vector in enumerate(vectors)}).set_axis(TOPS, axis=1)
    return pd.DataFrame(
        {"hits": counts.iloc[0], "events": design.n_events, "error": counts[1:].std().fillna(0)}
    )


def _traces(ebr: Fit | None) -> pd.DataFrame:
    """EBR's thinned draws of the term that mixes worst, and of the two that stand furthest from zero."""
    if ebr is None or ebr.trace is None:
        return pd.DataFrame(columns=[*TABLES["traces"], "value"]).set_index(TABLES["traces"])
    terms = ebr.estimates[1:]
    clearest = (terms["mean"].abs() / terms["se"]).nlargest(2).index
    shown = list(dict.fromkeys([terms["ess_bulk"].idxmin(), *clearest]))
    return pd.concat({term: ebr.trace[term] for term in shown}, names=["term"]).to_frame("value")
