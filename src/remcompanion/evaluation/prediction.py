"""How well coefficients predict events: top-q% hits, and the log-likelihood of held-out events."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from remcompanion.errors import InputError
from remcompanion.model.engines import Likelihood

TOPS = (20, 10, 5)


def hit_counts(
    design: Likelihood, vectors: Mapping[str, np.ndarray], tops: Sequence[float] = TOPS
) -> pd.DataFrame:
    """For each named coefficient vector, how many of the design's events were among the top q% of dyads.

    A hit has a rate strictly above the (1 − q/100) quantile of the rates at its time. For held-out events, pass the
    design's `tail`. The columns are `top20` and so on.
    """
    if not all(0 < top < 100 for top in tops):
        raise InputError(f"Each top percentage must lie between 0 and 100, such as 5, not {list(tops)}.")
    distinct, which = np.unique(np.array(list(vectors.values()), float), axis=0, return_inverse=True)
    beaten = design.beaten(distinct)[which]
    # The quantile lies at or just above this rank, so a hit beats more dyads than that.
    ranks = {f"top{top:g}": (design.n_at_risk - 1) * (100 - top) // 100 for top in tops}
    return pd.DataFrame(
        {name: (beaten > rank).sum(axis=1) for name, rank in ranks.items()}, index=list(vectors)
    )


def hit_rates(
    design: Likelihood, vectors: Mapping[str, np.ndarray], tops: Sequence[float] = TOPS
) -> pd.DataFrame:
    return hit_counts(design, vectors, tops) / design.n_events


def log_score(design: Likelihood, beta: np.ndarray) -> float:
    """The log-likelihood per event. Unlike a hit rate it also judges when events happen."""
    return design.log_likelihood(beta)[0] / design.n_events
