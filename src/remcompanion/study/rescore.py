"""Hit rates of sparse models under other cutoffs. No model is fitted again, but each history is replayed."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd

from remcompanion.evaluation.criteria import Cutoffs
from remcompanion.model.jit import available_cores, single_threaded_blas, thread_map
from remcompanion.progress import Progress
from remcompanion.resources import in_words
from remcompanion.study import cost
from remcompanion.study.compute import keyed
from remcompanion.study.plan import KEYS, Unit
from remcompanion.study.predictions import FULL, predict
from remcompanion.study.replicate import Replicate
from remcompanion.study.results import Results
from remcompanion.study.selecting import PAPER_CUTOFFS, point_of

_MOST_THREADS = 4  # beyond this they only wait for the interpreter


def with_cutoffs(results: Results, cutoffs: Cutoffs, announce: Callable[[str], None] = print) -> Results:
    """The same results, with the predictions that `cutoffs` give."""
    sparse = results.predictions[results.predictions["criterion"] != FULL]
    points = sparse["model"].map(lambda model: point_of(model, results.settings.protocol))
    if cutoffs == PAPER_CUTOFFS and (sparse["point"] == points).all():
        return results
    work = {
        Unit._make((*key, tuple(rows["model"].unique()))): rows
        for key, rows in results.estimates.groupby(KEYS[:3], sort=False)
    }
    duration = sum(cost.prediction_seconds(results.settings, unit) for unit in work)
    announce(
        f"Scoring the sparse models of {len(work):,} training sets. This takes about {in_words(duration)}."
    )

    def score(unit: Unit) -> pd.DataFrame:
        scores = keyed(predict(Replicate(results.settings, *unit[:3]), work[unit], cutoffs), unit)
        progress.advance()
        return scores

    with single_threaded_blas(), Progress("Scoring", len(work)) as progress:
        parts = list(thread_map(score, work, min(available_cores(), _MOST_THREADS)))
    return replace(results, predictions=pd.concat(parts, ignore_index=True))
