"""All that the store holds, from the authors' files."""

from dataclasses import replace

from remcompanion import datasets, provenance
from remcompanion.paper.spotify import store
from remcompanion.paper.spotify.analysis import analyse
from remcompanion.paper.spotify.fits import FitRecord, fit_model
from remcompanion.paper.spotify.overview import describe
from remcompanion.paper.spotify.reruns import rerun_ridge
from remcompanion.paper.spotify.settings import MODELS, VARIANTS
from remcompanion.progress import Progress


def compute() -> store.Stored:
    data = {true_ties: datasets.spotify(jitter=not true_ties) for true_ties in (False, True)}
    for model in MODELS:  # compiles, off the clock
        fit_model(data[False], model, replace(VARIANTS["paper"], draws=10))
    known: dict[tuple, FitRecord] = {}
    analyses = {}
    with Progress("Spotify", len(VARIANTS) + 1) as progress:
        for name, variant in VARIANTS.items():
            analyses[name] = analyse(data[variant.true_ties], variant, known)
            progress.advance()
        reruns = rerun_ridge(data[False], VARIANTS["paper"])
    return store.Stored(describe(data[True]), analyses, reruns, provenance.record(store.COMMAND))
