"""Score processes: whether a term's events run ahead of the model in one part of the history, and behind in another.

A part's score is its observed statistics less the expected ones. Under a constant effect, the scores of the parts are
independent and about normal, with the parts' information as their covariance.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from remcompanion.inference.collinearity import independent_columns, scaled_inverse
from remcompanion.inference.mle import MLE
from remcompanion.model.engines import Likelihood

_PARTS, _SIMULATIONS = 20, 4000


class Drift(NamedTuple):
    checks: pd.DataFrame
    processes: pd.DataFrame  # by the number of events so far, with a column for each term


def check_drift(
    design: Likelihood, mle: MLE, beta: np.ndarray, level: float, rng: np.random.Generator
) -> Drift:
    """The terms share one limit, so that the chance of any false alarm does not grow with their number."""
    cuts = _cuts(design)
    scores, informations = [], []
    for start, stop in pairwise(cuts):
        part = design.tail(start) if stop == design.n_events else design.head(stop).tail(start)
        scores.append(part.log_likelihood(beta)[1])
        informations.append(part.information(beta))
    so_far = np.cumsum(informations, axis=0)
    covariance = scaled_inverse(so_far[-1], independent_columns(so_far[-1]) & ~mle.aliased)
    judged = (np.diag(covariance) > 0) & ~mle.divergent

    def processes(scores: np.ndarray) -> np.ndarray:
        """[..., part, term] what the events so far add to each estimate, in its standard errors."""
        pull = scores.cumsum(axis=-2) @ covariance
        pull -= np.tensordot(pull[..., -1, :], so_far @ covariance, axes=(-1, 1))  # β is not quite the MLE
        return pull[..., judged] / np.sqrt(np.diag(covariance)[judged])

    noise = [rng.standard_normal((_SIMULATIONS, len(beta))) @ _root(each) for each in informations]
    limit = np.quantile(np.abs(processes(np.stack(noise, axis=1))).max(axis=(1, 2), initial=0), level)
    observed = pd.DataFrame(processes(np.array(scores)), cuts[1:], np.array(design.names)[judged])
    checks = pd.DataFrame({"observed": observed.abs().max(), "lower": 0.0, "upper": limit})
    return Drift(checks.add_prefix("drift of ", axis="index"), observed.reindex(cuts, fill_value=0.0))


def _cuts(design: Likelihood) -> list[int]:
    """About equal numbers of events. Tied events stay together, and some time passes before the first cut."""
    tails = (design.tail(design.n_events * part // _PARTS) for part in range(1, _PARTS))
    inner = {
        design.n_events - tail.n_events for tail in tails if design.ordinal or tail.exposure < design.exposure
    }
    return sorted({0, *inner, design.n_events})


def _root(information: np.ndarray) -> np.ndarray:
    """R with R'R = information, whatever the units of the terms."""
    scale = np.sqrt(np.diag(information).clip(1e-200))
    values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
    return (vectors * np.sqrt(values.clip(0))).T * scale
