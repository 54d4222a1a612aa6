"""How well the full and the sparse models of one replicate predict."""

import numpy as np
import pandas as pd

from remcompanion.evaluation.criteria import Cutoffs
from remcompanion.evaluation.prediction import hit_rates, log_score
from remcompanion.evaluation.selection import sparse_coefficients
from remcompanion.study.replicate import Replicate
from remcompanion.study.selecting import point_of, selections

FULL = "none"  # the criterion of a model from which no term is removed


def predict(replicate: Replicate, estimates: pd.DataFrame, cutoffs: Cutoffs) -> pd.DataFrame:
    """One row for each model and criterion. A full Bayesian model has two: with its means, and with its modes."""
    vectors: dict[tuple[str, str, str], np.ndarray] = {}
    for model, rows in estimates.set_index("term").groupby("model", sort=False, observed=True):
        for point in ("estimate",) if model == "mle" else ("estimate", "mode"):
            vectors[model, FULL, point] = rows[point].to_numpy(float)
        point = point_of(model, replicate.protocol)
        for criterion, selected in selections(rows, replicate.protocol, cutoffs).items():
            vectors[model, criterion, point] = sparse_coefficients(rows[point].astype(float), selected)
    numbered = {str(number): vector for number, vector in enumerate(vectors.values())}
    keys = pd.DataFrame(list(vectors), columns=["model", "criterion", "point"], index=list(numbered))
    ties_miss = replicate.settings.ties_miss
    inside = hit_rates(replicate.in_sample, numbered, ties_miss=ties_miss).add_prefix("in_")
    outside = hit_rates(replicate.held_out, numbered, ties_miss=ties_miss).add_prefix("out_")
    scores = [
        log_score(replicate.held_out, beta) if key[1] == FULL else np.nan for key, beta in vectors.items()
    ]
    return pd.concat([keys, inside, outside], axis=1).assign(log_score=scores).reset_index(drop=True)
