"""Time-rescaled waits: each wait times the total rate during it. Under the true model they are standard exponential."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from remcompanion.model.engines import Likelihood

_SIMULATIONS, _LONGEST = 2000, 1000
_PLOTTED = 200


class Waits(NamedTuple):
    checks: pd.DataFrame
    quantiles: pd.DataFrame  # `expected`, `observed`, and the `lower` and `upper` end of chance


def rescaled_waits(design: Likelihood, beta: np.ndarray) -> np.ndarray:
    """One for each event, with mean 1. All but the first of some simultaneous events have waited 0."""
    rows = design.by_rows()
    steps, expected = rows.steps, rows.expected_by_step(beta)
    histories = np.split(np.arange(len(steps)), np.flatnonzero(np.diff(steps["history"])) + 1)
    elapsed = (expected[own].cumsum().repeat(steps["events"][own]) for own in histories)
    waits = np.concatenate([np.diff(each, prepend=0) for each in elapsed])
    return waits / waits.mean()


def check_waits(design: Likelihood, beta: np.ndarray, level: float, rng: np.random.Generator) -> Waits:
    """The limits are simulated, because the mean is fitted. Beyond 1,000 events they shrink with the square root."""
    from scipy.stats import beta as order_statistic

    ordered = np.sort(rescaled_waits(design, beta))
    n, tails = len(ordered), [(1 - level) / 2, (1 + level) / 2]
    ideal = np.sort(rng.standard_exponential((_SIMULATIONS, min(n, _LONGEST))))
    ideal /= ideal.mean(axis=1, keepdims=True)
    shrinking = np.sqrt(ideal.shape[1] / n)
    checks = {
        "wait variance": [ordered.var(), *(1 + shrinking * (np.quantile(ideal.var(axis=1), tails) - 1))],
        "wait distribution": [_distance(ordered), 0, shrinking * np.quantile(_distance(ideal), level)],
    }
    # Closer together towards the longest waits, which are far apart.
    ranks = np.unique(n + 1 - np.geomspace(1, n, _PLOTTED).round().astype(int))
    lower, upper = -np.log1p(-order_statistic(ranks, n + 1 - ranks).ppf(np.array(tails)[:, None]))
    quantiles = {"expected": -np.log1p(-(ranks - 0.5) / n), "observed": ordered[ranks - 1]}
    return Waits(
        pd.DataFrame.from_dict(checks, "index", columns=["observed", "lower", "upper"]),
        pd.DataFrame(quantiles | {"lower": lower, "upper": upper}),
    )


def _distance(ordered: np.ndarray) -> np.ndarray:
    """Kolmogorov and Smirnov's, from the standard exponential."""
    n = ordered.shape[-1]
    return np.abs(-np.expm1(-ordered) - (np.arange(n) + 0.5) / n).max(axis=-1) + 0.5 / n
