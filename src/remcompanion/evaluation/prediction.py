"""How well coefficients predict events: top-q% hits, and the log-likelihood of held-out events."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from remcompanion.errors import InputError
from remcompanion.model.engines import Likelihood

TOPS = (20, 10, 5)


def hit_counts(
    design: Likelihood,
    vectors: Mapping[str, np.ndarray],
    tops: Sequence[float] = TOPS,
    ties_miss: bool = False,
) -> pd.DataFrame:
    """For each named coefficient vector, how many of the design's events were among the top q% of dyads.

    A hit has a rate strictly above the (1 − q/100) quantile of the rates at its time. Where dyads have the same
    rate, an event counts for its chance of a hit if they are put in random order. With `ties_miss`, the paper's rule,
    it comes last among them. For held-out events, pass the design's `tail`. The columns are `top20` and so on.
    """
    if not all(0 < top < 100 for top in tops):
        raise InputError(f"Each top percentage must lie between 0 and 100, such as 5, not {list(tops)}.")
    distinct, which = np.unique(np.array(list(vectors.values()), float), axis=0, return_inverse=True)
    below, at_most = design.ranks(distinct)[:, which]
    counts = {}
    for top in tops:
        # The quantile lies at or just above this rank, so a hit beats more dyads than that.
        rank = (design.n_at_risk - 1) * (100 - top) // 100
        hits = below > rank if ties_miss else ((at_most - 1 - rank) / (at_most - below).clip(1)).clip(0, 1)
        counts[f"top{top:g}"] = hits.sum(axis=1)
    return pd.DataFrame(counts, index=list(vectors))


def hit_rates(
    design: Likelihood,
    vectors: Mapping[str, np.ndarray],
    tops: Sequence[float] = TOPS,
    ties_miss: bool = False,
) -> pd.DataFrame:
    return hit_counts(design, vectors, tops, ties_miss) / design.n_events


def log_score(design: Likelihood, beta: np.ndarray) -> float:
    """The log-likelihood per event. Unlike a hit rate it also judges when events happen."""
    return design.log_likelihood(beta)[0] / design.n_events
