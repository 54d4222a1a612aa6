"""The statistics and the likelihood in plain NumPy, with the whole steps × dyads × terms array.

This is the model as it is defined: slow, for small histories, and the standard that the kernels are tested against.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from remcompanion.data.history import History
from remcompanion.model.formula import parse_terms
from remcompanion.model.risk import CORRECTED, Conventions, make_timeline
from remcompanion.model.terms import BASELINE, SHIFTS, STATISTICS, Kind, Term, static_values

ATTRIBUTE_STATISTICS = tuple(name for name, each in STATISTICS.items() if each.tally == Kind.ACTORS)


class DenseDesign(NamedTuple):
    names: list[str]
    statistics: np.ndarray  # [step, dyad, term]
    counts: np.ndarray  # [step, dyad] the events that happened
    waits: np.ndarray  # [step]
    dyads: np.ndarray  # [dyad, sender or receiver], by sender and then receiver
    ordinal: bool


def dense_design(
    history: History, terms: Iterable[str], conventions: Conventions = CORRECTED, *, ordinal: bool = False
) -> DenseDesign:
    parsed = (() if ordinal else (Term(BASELINE),)) + parse_terms(terms, history.actors)
    timeline, at_risk = make_timeline(history, conventions), ~np.eye(history.n_actors, dtype=bool)
    statistics = np.empty((len(timeline.time), at_risk.sum(), len(parsed)))
    counts = np.empty(statistics.shape[:2])
    for step, (time, clock) in enumerate(zip(timeline.time, timeline.clock, strict=True)):
        endogenous = endogenous_statistics(history.head(timeline.first[step]), clock)
        for column, term in enumerate(parsed):
            if term.statistic in endogenous:
                values = np.broadcast_to(endogenous[term.statistic], at_risk.shape)[at_risk]
                values = np.log1p(values) if term.scaling == "log" else values
                statistics[step, :, column] = _standardise(values) if term.standardised else values
            else:
                statistics[step, :, column] = static_values(term, history.actors)[at_risk]
        counts[step] = _count(history, history.time == time)[at_risk]
    names = [term.name for term in parsed]
    return DenseDesign(names, statistics, counts, timeline.wait, np.argwhere(at_risk), ordinal)


def endogenous_statistics(past: History, clock: float) -> dict[str, np.ndarray]:
    """All 26 raw statistics after the events of `past`. Each broadcasts to a sender × receiver matrix."""
    n = _count(past, slice(None))
    last = np.full(n.shape, -np.inf)
    np.maximum.at(last, (past.sender, past.receiver), past.time)
    of_actor = {
        "indegree": n.sum(axis=0),
        "outdegree": n.sum(axis=1),
        "totaldegree": n.sum(axis=0) + n.sum(axis=1),
        "recencySend": 1 / (clock - last.max(axis=1) + 1),
        "recencyReceive": 1 / (clock - last.max(axis=0) + 1),
    }
    return {
        **{f"{name}Sender": values[:, None] for name, values in of_actor.items()},
        **{f"{name}Receiver": values[None, :] for name, values in of_actor.items()},
        "inertia": n,
        "reciprocity": n.T,
        "otp": _shared(n, n.T),
        "itp": _shared(n.T, n),
        "osp": _shared(n, n),
        "isp": _shared(n.T, n.T),
        "rrankSend": _reciprocal_rank(last),
        "rrankReceive": _reciprocal_rank(last.T),
        "recencyContinue": 1 / (clock - last + 1),
        **_shifts(past),
    }


def _count(history: History, events: slice | np.ndarray) -> np.ndarray:
    counts = np.zeros((history.n_actors, history.n_actors))
    np.add.at(counts, (history.sender[events], history.receiver[events]), 1)
    return counts


def _shared(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Σ_h min(x(s, h), y(r, h))"""
    return np.minimum(x[:, None, :], y[None, :, :]).sum(axis=2)


def _reciprocal_rank(last: np.ndarray) -> np.ndarray:
    later = (last[:, None, :] > last[:, :, None]).sum(axis=2)
    return np.isfinite(last) / (1 + later)


def _shifts(past: History) -> dict[str, np.ndarray]:
    shifts = {name: np.zeros((past.n_actors, past.n_actors), bool) for name in SHIFTS}
    actors, latest = np.arange(past.n_actors), past.time == past.time.max(initial=-np.inf)
    for a, b in zip(past.sender[latest], past.receiver[latest], strict=True):
        other = (actors != a) & (actors != b)
        role = {"A": actors == a, "B": actors == b, "X": other, "Y": other}
        for name, holds in shifts.items():
            holds |= np.outer(role[name[-2]], role[name[-1]])
    return shifts


def _standardise(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / values.std(ddof=1) if np.ptp(values) > 0 else 0 * values


def with_logs(terms: Iterable[str]) -> list[str]:
    """The same terms, with each count as log(1 + x)."""
    counts = {name for name in STATISTICS if Term(name).is_count}
    return [f"{name}(scaling='log')" if name in counts else name for name in terms]


def dense_likelihood(design: DenseDesign, beta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """The log-likelihood, its gradient and the information matrix."""
    x, counts = design.statistics, design.counts
    predictor = x @ beta
    rates, events = np.exp(predictor), counts.sum(axis=1)
    totals = rates.sum(axis=1)
    cost = events @ np.log(totals) if design.ordinal else design.waits @ totals
    expected = rates * (events / totals if design.ordinal else design.waits)[:, None]
    gradient = np.einsum("md,mdk->k", counts - expected, x)
    if design.ordinal:
        x = x - np.einsum("md,mdk->mk", rates / totals[:, None], x)[:, None, :]
    information = np.tensordot(x * expected[:, :, None], x, axes=([0, 1], [0, 1]))
    return float((counts * predictor).sum() - cost), gradient, information
