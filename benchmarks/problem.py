"""The one model that all jobs fit: the paper's 51 terms, on a history from its generator."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from remcompanion.data.history import History
from remcompanion.inference.mle import MLE, fit_mle
from remcompanion.model.formula import parse_terms
from remcompanion.model.likelihood import Likelihood
from remcompanion.model.model import Model
from remcompanion.model.terms import BASELINE, static_values
from remcompanion.study.protocol import (
    CORRECTED,
    EXOGENOUS_TERMS,
    PAPER,
    TRUE_EFFECTS,
    Scenario,
    generate,
    make_actors,
)
from remcompanion.system import available_cores
from tests.dense import dense_design

TERMS = PAPER.terms
SEED = 1


def simulated(events: int, actors: int) -> History:
    return generate(CORRECTED, Scenario(actors), SEED, events)


def simulated_from_attributes(events: int, actors: int) -> History:
    """Without the endogenous effects, under which the rates of a large network explode after one event.

    The rates then never change, so all events can be drawn at once.
    """
    attributes, rng = make_actors(actors), np.random.default_rng(SEED)
    terms = parse_terms([name for name in TRUE_EFFECTS if name in EXOGENOUS_TERMS], attributes)
    predictor = sum(TRUE_EFFECTS[term.name] * static_values(term, attributes) for term in terms)
    rates = np.exp(TRUE_EFFECTS[BASELINE] + predictor) * (1 - np.eye(actors))
    sender, receiver = np.divmod(rng.choice(rates.size, events, p=rates.ravel() / rates.sum()), actors)
    return History(rng.exponential(1 / rates.sum(), events).cumsum(), sender, receiver, attributes)


def likelihood_of(history: History, threads: int | None = None) -> Likelihood:
    return Model.parse(history, TERMS, threads=threads or available_cores()).likelihood


def fit(history: History, threads: int | None = None) -> MLE:
    """From the list of events to estimates and standard errors."""
    return fit_mle(likelihood_of(history, threads))


class Table(NamedTuple):
    """The Poisson form that the peers get ready-made: a row for each event and dyad, the baseline first."""

    x: np.ndarray
    counts: np.ndarray
    offset: np.ndarray

    def log_likelihood(self, beta: np.ndarray) -> float:
        predictor = self.x @ beta
        return float(self.counts @ predictor - np.exp(predictor + self.offset).sum())


def write_table(history: History, folder: Path) -> None:
    """From the plain NumPy statistics, so that agreement with a peer also checks the kernels."""
    dense = dense_design(history, TERMS)
    x = dense.statistics.reshape(-1, len(dense.names))
    table = Table(x, dense.counts.ravel(), np.log(dense.waits).repeat(len(dense.dyads)))
    for name, values in table._asdict().items():
        np.save(folder / name, values)


def read_table(folder: Path) -> Table:
    return Table(*(np.load(folder / f"{name}.npy") for name in Table._fields))


def table_bytes(history: History) -> int:
    return 8 * len(history) * history.n_actors * (history.n_actors - 1) * (len(TERMS) + 1)
