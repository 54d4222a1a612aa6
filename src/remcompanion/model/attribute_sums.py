"""Σ x and Σ x² of an attribute term over each sender's pairs, without going through all pairs."""

from itertools import pairwise

import numpy as np

from remcompanion.model.risk_set import RiskSet
from remcompanion.model.terms import (
    ATTRIBUTE_STATISTICS,
    TIE,
    Term,
    actor_values,
    as_numbers,
    attribute_values,
)


def attribute_sums(term: Term, risk_set: RiskSet, time: float) -> tuple[float, np.ndarray]:
    """A typical value, and [power, sender] the sums of the differences from it. Large values would else cancel."""
    history, n = risk_set.history, risk_set.history.n_actors
    if term.statistic == TIE:
        assert history.setting.pairs is not None
        listed = history.setting.pairs.at(time)[term.attribute]
        listed = listed[risk_set.contains(*np.divmod(listed.index.to_numpy(int), n))]
        return _of_listed(risk_set, listed.index.to_numpy(int) // n, as_numbers(listed, term.level))
    actors = history.actors_at(time)
    if risk_set.listed is None and risk_set.model != "sender":
        return _of_all_pairs(term, risk_set, actor_values(term, actors))
    sender, receiver = np.divmod(risk_set.choices[:: risk_set.n_types] // risk_set.n_types, n)
    return _of_listed(risk_set, sender, attribute_values(term, actors, sender, receiver))


def _of_listed(risk_set: RiskSet, sender: np.ndarray, values: np.ndarray) -> tuple[float, np.ndarray]:
    """The pairs that are not listed have 0."""
    n = risk_set.history.n_actors
    others = risk_set.margins[0] - np.bincount(sender, minlength=n)
    centre = 0.0 if others.any() else values[0]
    return centre, np.array([np.bincount(sender, (values - centre) ** power, n) for power in (1, 2)], float)


def _of_all_pairs(term: Term, risk_set: RiskSet, values: np.ndarray) -> tuple[float, np.ndarray]:
    """Each such term is linear in the receiver's value, below the sender's and above it. So sorted sums will do."""

    def function(sender: np.ndarray | float, receiver: np.ndarray | float) -> np.ndarray:
        return ATTRIBUTE_STATISTICS[term.statistic](np.asarray(sender), np.asarray(receiver)).astype(float)

    ordered = np.sort(values[risk_set.receives])
    middle = ordered[len(ordered) // 2]
    centre = float(function(values[risk_set.sends][0], middle))
    so_far = np.pad((ordered - middle) ** np.arange(3)[:, None], ((0, 0), (1, 0))).cumsum(axis=1)
    cuts = np.array([0]), ordered.searchsorted(values), ordered.searchsorted(values, "right"), np.array([-1])
    sums = np.zeros((2, len(values)))
    for way, (start, stop) in zip((-1.0, 0.0, 1.0), pairwise(cuts), strict=True):
        count, total, squares = so_far[:, stop] - so_far[:, start]
        slope = way * (function(0.0, 2 * way) - function(0.0, way))
        jump = function(0.0, way) - slope * way - function(0.0, 0.0)
        level = function(values, values) - centre + jump - slope * (values - middle)
        count = count - (way == 0) * risk_set.receives  # no one sends to themselves
        sums += [
            level * count + slope * total,
            level**2 * count + 2 * level * slope * total + slope**2 * squares,
        ]
    return centre, sums * risk_set.sends / (1 + risk_set.history.setting.undirected)
