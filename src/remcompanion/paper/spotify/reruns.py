"""ABR ridge under many seeds: how far its cells of Figure 9 move from one run to the next.

A ridge posterior is wide and flat on top, so its mode is the noisiest estimate in the figure. It is also the
cheapest to repeat, so here we can see the Monte Carlo error itself and need no estimate of it.
"""

from dataclasses import replace

import pandas as pd

from remcompanion.evaluation.prediction import hit_counts
from remcompanion.evaluation.selection import select, sparse_coefficients
from remcompanion.events.reading import EventData
from remcompanion.fitting.estimation import Estimate
from remcompanion.fitting.settings import Estimation
from remcompanion.inference.mle import fit_mle
from remcompanion.inference.summary import sort_draws
from remcompanion.model.design import Design
from remcompanion.paper.spotify.fits import choices_for
from remcompanion.paper.spotify.results import CRITERIA
from remcompanion.paper.spotify.settings import SPARSE, Variant, papers_names
from remcompanion.paper.summaries import summarise_under

SEEDS = range(1, 201)
_MODEL = "abr_ridge"


def rerun_ridge(data: EventData, variant: Variant, seeds: range = SEEDS) -> pd.DataFrame:
    """A row for each cell of panels A and B that ridge gives, and a column for each seed.

    These are the draws that `fit` would give, but the seeds share one MLE and need no diagnostics.
    """
    design = Design(data.history, variant.terms, variant.protocol.conventions)
    mle, runs = fit_mle(design, warn=False), {}
    for seed in seeds:
        draws = Estimate(design, Estimation(**choices_for(_MODEL, replace(variant, seed=seed))), mle).draws
        assert draws is not None
        summary = summarise_under(variant.protocol, _MODEL, sort_draws(draws), design.names, variant.level)
        runs[str(seed)] = _cells(design, summary.rename(papers_names(design.names)), variant)
    return pd.DataFrame(runs).astype(int).rename_axis(["row", "column"])


def _cells(design: Design, summary: pd.DataFrame, variant: Variant) -> pd.Series:
    chosen = {f"{_MODEL}:{c}": select(summary, c, threshold=variant.threshold) for c in CRITERIA[_MODEL]}
    point = summary[variant.protocol.point_estimate]
    vectors = {_MODEL: point, SPARSE: sparse_coefficients(point, chosen[f"{_MODEL}:mean"])}
    hits = hit_counts(design, vectors, ties_miss=True)
    return pd.concat([pd.DataFrame(chosen).astype(int).stack(), hits.stack()])
