"""ABR ridge under many seeds: how far its cells of Figure 9 move from one run to the next.

A ridge posterior is wide and flat on top, so its mode is the noisiest estimate in the figure. It is also the
cheapest to repeat, so here we can see the Monte Carlo error itself and need no estimate of it.
"""

from dataclasses import replace

import pandas as pd

from remcompanion.evaluation.prediction import hit_counts
from remcompanion.evaluation.selection import select, sparse_coefficients
from remcompanion.inference.abr import sample_abr
from remcompanion.inference.mle import fit_mle
from remcompanion.inference.summary import sort_draws
from remcompanion.model.design import Design
from remcompanion.paper.spotify.fits import design_of, sampling_of
from remcompanion.paper.spotify.releases import Releases
from remcompanion.paper.spotify.results import CRITERIA
from remcompanion.paper.spotify.settings import SPARSE, Settings
from remcompanion.paper.summaries import summarise_under

SEEDS = range(1, 201)
_MODEL = "abr_ridge"


def rerun_ridge(releases: Releases, settings: Settings, seeds: range = SEEDS) -> pd.DataFrame:
    """A row for each cell of panels A and B that ridge gives, and a column for each seed."""
    design = design_of(releases.history(settings.true_ties), settings)
    mle, runs = fit_mle(design, warn=False), {}
    for seed in seeds:
        draws = sample_abr(design, mle, "ridge", sampling_of(_MODEL, replace(settings, seed=seed)))
        summary = summarise_under(settings.protocol, _MODEL, sort_draws(draws), design.names, settings.level)
        runs[str(seed)] = _cells(design, summary, settings)
    return pd.DataFrame(runs).astype(int).rename_axis(["row", "column"])


def _cells(design: Design, summary: pd.DataFrame, settings: Settings) -> pd.Series:
    chosen = {f"{_MODEL}:{c}": select(summary, c, threshold=settings.threshold) for c in CRITERIA[_MODEL]}
    point = summary[settings.protocol.point_estimate]
    hits = hit_counts(design, {_MODEL: point, SPARSE: sparse_coefficients(point, chosen[f"{_MODEL}:mean"])})
    return pd.concat([pd.DataFrame(chosen).astype(int).stack(), hits.stack()])
