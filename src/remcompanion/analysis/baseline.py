"""Whether the waits refute a constant baseline, and the baseline of a fit that then left them out."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtr, chdtrc, ndtri

from remcompanion.analysis.estimate import Estimate
from remcompanion.inference.mle import MLE, baseline_only
from remcompanion.model.model import Model
from remcompanion.model.terms import BASELINE, HISTORY

_SHORTEST, _GROWTH, _FEWEST_RUNS = 3, 4, 4  # runs of 3, 12, 48 and so on events
_UNLIKELY = 2e-4  # for each length, and each side
_PLAINLY = 1.25  # the dispersion must be off by this factor too, as enough events refute any model
_PLAINLY_IF_LASTING = 5  # events under way draw others, and so make mild bursts that the order would not cure
_STEPS = 20


def is_refuted(model: Model, mle: MLE) -> bool:
    """`mle` lacks any random effects, for which its counts stand in badly. The bare waits must then agree."""
    if model.ordinal or not model.terms:
        return False
    betas = [mle.estimate] + [baseline_only(model.likelihood)] * bool(model.random)
    by_history = any(term.level == HISTORY and not term.parts for term in model.random)
    return all(_is_dispersed(model, beta, by_history) for beta in betas)


def _is_dispersed(model: Model, beta: np.ndarray, by_history: bool) -> bool:
    """Over a run of events, the model's expected number must match theirs up to a Poisson's noise.

    Bursts and nights show in short runs, and a slow change in long ones. Times that only count are too regular.
    """
    likelihood = model.likelihood
    expected, events, length = likelihood.expected_by_step(beta), likelihood.events_by_step, _SHORTEST
    plainly = _PLAINLY_IF_LASTING if (is_lasting := model.histories[0].setting.lasting) else _PLAINLY
    if is_lasting:  # for a while after the last start, only ends may have been recorded
        steps = likelihood.by_rows().steps
        last = np.array([history.time[-1] for history in model.histories])[steps["history"]]
        expected *= (steps["time"] <= last) | (steps["time"] > 2 * last) | (model.orientation == "end")
    if by_history:  # each has a rate of its own
        own = likelihood.by_rows().steps["history"]
        expected *= (np.bincount(own, events) / np.bincount(own, expected).clip(1e-300))[own]
    before = events.cumsum() - events
    while True:
        run = np.unique(np.minimum(before, before[events > 0][-1]) // length, return_inverse=True)[1]
        if (df := run[-1]) < _FEWEST_RUNS - 1:
            return False
        k, due = np.bincount(run, events), np.bincount(run, expected).clip(1e-3)
        due *= k.sum() / due.sum()
        deviance = 2 * (due - k + k * np.log(k / due)) @ (1 / (1 + 1 / (6 * k)))  # with Bartlett's correction
        too_wide = chdtrc(df, deviance) < _UNLIKELY and deviance > plainly * df
        if too_wide or (length == _SHORTEST and chdtr(df, deviance) < _UNLIKELY and deviance < df / 2):
            return True
        length *= _GROWTH


class Baseline:
    """Given the other coefficients, the log of the events over their summed rates: an average over the period."""

    def __init__(self, model: Model, fitted: Estimate) -> None:
        timed = replace(model, terms=fitted.likelihood.terms, ordinal=False).likelihood
        table, n_events = fitted.table(0.5), timed.n_events
        timed, beta = fitted.given_effects(timed, np.append(0, table["estimate"]))
        beta[0] = -(beta @ timed.observed) / n_events + np.log(n_events / timed.exposure)
        for _ in range(_STEPS):  # the first is exact, unless the rows are a sample
            expected = timed.observed - timed.log_likelihood(beta)[1]
            beta[0] += (step := np.log(n_events / expected[0]))
            if timed.is_exact or abs(step) < 1e-6:
                break
        means = expected[1 : 1 + len(table)] / expected[0]
        of_effects = sum(sd**2 / len(term.effects.effects) for term, sd in fitted.random_terms.items())
        self.estimate, self.se = (
            beta[0],
            np.sqrt(1 / n_events + means @ fitted.covariance @ means + of_effects),
        )

    def above(self, table: pd.DataFrame, level: float) -> pd.DataFrame:
        margin = ndtri((1 + level) / 2) * self.se
        row = dict.fromkeys(["estimate", "mean", "median", "mode"], self.estimate)
        row |= {"se": self.se, "lower": self.estimate - margin, "upper": self.estimate + margin, "note": ""}
        return pd.concat([pd.DataFrame(row, pd.Index([BASELINE], name="term")), table])[table.columns]
