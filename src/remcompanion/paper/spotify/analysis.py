"""Section 4 of the paper: fit the models to all events and to the training events, and count their hits."""

from dataclasses import replace

import numpy as np
import pandas as pd

from remcompanion.evaluation.prediction import TOPS, hit_counts
from remcompanion.evaluation.selection import select, sparse_coefficients
from remcompanion.events.reading import EventData
from remcompanion.model.design import Design
from remcompanion.paper.spotify.fits import FitRecord, timed_record
from remcompanion.paper.spotify.results import TABLES, Analysis
from remcompanion.paper.spotify.settings import SPARSE, Variant


def analyse(data: EventData, variant: Variant, known: dict[tuple, FitRecord] | None = None) -> Analysis:
    """`known` collects the fits, so that variants with the same data can share them."""
    history, known = data.history, {} if known is None else known
    n_training = len(history) - _test_design(data, variant.terms, variant).n_events

    def fit(n_events: int, model: str) -> FitRecord:
        key = n_events, model, replace(variant, protocol=variant.protocol.without("test_events_leak"))
        if key not in known:
            known[key] = timed_record(replace(data, history=history.head(n_events)), model, variant)
        return known[key]

    whole = {model: fit(len(history), model) for model in variant.models}
    trained = [m for m in variant.models if not (variant.protocol.test_events_leak and m == "ebr_hs")]
    return scored(data, variant.terms, variant, whole, {model: fit(n_training, model) for model in trained})


def scored(
    data: EventData,
    terms: list[str],
    variant: Variant,
    whole: dict[str, FitRecord],
    training: dict[str, FitRecord],
) -> Analysis:
    """The fits with their hits. A model with no fit to the training events predicts from its fit to all."""
    selector = (whole if variant.protocol.test_events_leak else training)["abr_ridge"]
    every = Design(data.history, terms, variant.protocol.conventions)
    hits = {
        "in": _hits(every, whole, whole["abr_ridge"], variant),
        "out": _hits(_test_design(data, terms, variant), whole | training, selector, variant),
    }
    fits = {("all", m): fit for m, fit in whole.items()} | {("training", m): f for m, f in training.items()}
    return Analysis(
        variant,
        fits=pd.DataFrame(
            [fit.facts for fit in fits.values()], pd.MultiIndex.from_tuples(fits, names=TABLES["fits"])
        ),
        estimates=pd.concat({key: fit.estimates for key, fit in fits.items()}, names=TABLES["estimates"]),
        hits=pd.concat(hits, names=TABLES["hits"]),
        traces=_traces(whole.get("ebr_hs")),
    )


def _test_design(data: EventData, terms: list[str], variant: Variant) -> Design:
    skip = int(variant.split * len(data.history))
    return Design(data.history, terms, variant.protocol.conventions, skip=skip)


def _hits(design: Design, fits: dict[str, FitRecord], selector: FitRecord, variant: Variant) -> pd.DataFrame:
    """The sparse model is ABR ridge with only the terms whose mean, in `selector`, reaches the threshold."""
    point = variant.protocol.point_estimate
    vectors = {
        model: [summary["estimate" if model == "mle" else point] for summary in (fit.estimates, *fit.halves)]
        for model, fit in fits.items()
    }
    vectors[SPARSE] = [
        sparse_coefficients(vector, select(summary, "mean", threshold=variant.threshold))
        for vector, summary in zip(vectors["abr_ridge"], (selector.estimates, *selector.halves), strict=True)
    ]
    return pd.concat({model: _count(design, each) for model, each in vectors.items()})


def _count(design: Design, vectors: list[np.ndarray]) -> pd.DataFrame:
    """The hits of the first vector. The others come from halves of the draws, and give its error."""
    numbered = {str(i): vector for i, vector in enumerate(vectors)}
    counts = hit_counts(design, numbered, ties_miss=True).set_axis(TOPS, axis=1)
    return pd.DataFrame(
        {"hits": counts.iloc[0], "events": design.n_events, "error": counts[1:].std().fillna(0)}
    )


def _traces(ebr: FitRecord | None) -> pd.DataFrame:
    """EBR's thinned draws of the term that mixes worst, and of the two that stand furthest from zero."""
    if ebr is None or ebr.trace is None:
        return pd.DataFrame(columns=[*TABLES["traces"], "value"]).set_index(TABLES["traces"])
    terms = ebr.estimates[1:]
    clearest = (terms["mean"].abs() / terms["se"]).nlargest(2).index
    shown = list(dict.fromkeys([terms["ess_bulk"].idxmin(), *clearest]))
    return pd.concat({term: ebr.trace[term] for term in shown}, names=["term"]).to_frame("value")
