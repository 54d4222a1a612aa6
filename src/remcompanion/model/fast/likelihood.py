"""The log-likelihood and its gradient, in one replay of the history.

Interval:    ℓ(β) = Σ_events x'β − Σ_steps Δ Σ_dyads exp(x'β)
Order only:  ℓ(β) = Σ_events x'β − Σ_steps k log Σ_dyads exp(x'β), with k the events at that step

Where each observed event stood among all dyads, under many coefficient vectors in one replay.

A model for one history: its terms, laid out for the kernels.
"""

import copy
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from remcompanion.data.history import History
from remcompanion.errors import InputError
from remcompanion.model.fast import information
from remcompanion.model.fast.rates import (
    Predictor,
    Rates,
    empty_predictor,
    empty_rates,
    predict,
    read_statistics,
    static_rates,
    sum_observed,
    weigh_step,
)
from remcompanion.model.fast.state import (
    DYADIC,
    N_ROWS,
    SHIFT,
    SLOTS,
    State,
    advance,
    copy_state,
    empty_state,
    fast_forward,
    reserve_slots,
)
from remcompanion.model.formula import Formula, parse_terms
from remcompanion.model.jit import add_multiple, aligned_copy, aligned_zeros, kernel, padded, thread_map
from remcompanion.model.likelihood import ROUNDING, Likelihood, RowLikelihood
from remcompanion.model.risk import CORRECTED, Conventions, Timeline, make_timeline
from remcompanion.model.rows import Rows
from remcompanion.model.terms import BASELINE, ENDOGENOUS, Term, is_impossible, static_values
from remcompanion.system import available_cores


def log_likelihood(
    design: "FastLikelihood", beta: np.ndarray, threads: int | None = None
) -> tuple[float, np.ndarray]:
    """The log-likelihood and its gradient. Where the rates overflow, the first is −∞."""
    layout = design.layout
    by_row = layout.row_coefficients(beta)
    static, offset = static_rates(design, beta)

    def replay(segment: "Segment") -> tuple[float, np.ndarray, np.ndarray]:
        state, predictor = design.replay(segment)
        expected, exposure = np.zeros(N_ROWS), aligned_zeros(*static.shape)
        steps = design.timeline, segment.start, segment.stop, design.ordinal
        cost = _replay(state, predictor, empty_rates(predictor, static), by_row, *steps, expected, exposure)
        return cost, expected, exposure

    value, gradient = design.observed @ beta - design.n_events * offset, design.observed.copy()
    with np.errstate(all="ignore"):
        for cost, expected, exposure in thread_map(replay, design.segments, threads or design.threads):
            value -= cost
            gradient -= layout.join(expected, layout.static_by_cell @ exposure.ravel())
    return float(value) if np.isfinite(value) else -np.inf, gradient


def mean_statistics(design: "FastLikelihood") -> np.ndarray:
    """The mean of each statistic over all steps and dyads: at β = 0 and unit waits, the expected sums are sums."""
    unit = copy.copy(design)
    unit.timeline, unit.ordinal = design.timeline._replace(wait=np.ones_like(design.timeline.wait)), False
    _, gradient = log_likelihood(unit, np.zeros(len(design.names)))
    return (design.observed - gradient) / (design.n_steps * design.n_dyads)


def as_if_timed(design: "FastLikelihood", beta: np.ndarray) -> "FastLikelihood":
    """An order-only design with each wait at its expected value, whose information is then Σ E[xx']."""
    static, offset = static_rates(design, beta)
    by_row, waits = design.layout.row_coefficients(beta), np.zeros(len(design.timeline.wait))
    state, predictor = design.replay(design.segments[0])
    rates = empty_rates(predictor, static)
    for step in range(design.first_step, len(waits)):
        _, waits[step] = weigh_step(state, predictor, rates, by_row, design.timeline, step, True)
        advance(state, design.timeline, step)
    timed = copy.copy(design)
    timed.timeline, timed.ordinal = design.timeline._replace(wait=waits * np.exp(-offset)), False
    return timed


@kernel
def _replay(
    state: State,
    predictor: Predictor,
    rates: Rates,
    beta: np.ndarray,
    timeline: Timeline,
    start: int,
    stop: int,
    ordinal: bool,
    expected: np.ndarray,
    exposure: np.ndarray,
) -> float:
    total_cost = 0.0
    for step in range(start, stop):
        cost, weight = weigh_step(state, predictor, rates, beta, timeline, step, ordinal)
        total_cost += cost
        add_multiple(expected, weight, rates.moments)
        for cell in range(exposure.size):
            exposure.flat[cell] += weight * rates.rate.flat[cell]
        advance(state, timeline, step)
    return total_cost


def ranks(design: "FastLikelihood", betas: np.ndarray) -> np.ndarray:
    layout = design.layout
    by_row = np.array([layout.row_coefficients(beta) for beta in betas])
    static = np.array(
        [np.where(layout.at_risk, layout.exact_static_predictor(beta), np.inf) for beta in betas]
    )
    counts = np.zeros((2, len(betas), len(design.history)), np.int64)
    for segment in design.segments:
        steps = design.timeline, segment.start, segment.stop
        state, predictor = design.replay(segment)
        _replay_ranking(state, predictor, by_row, static, aligned_copy(static), *steps, counts)
    return counts[..., -design.n_events :]


@kernel
def _replay_ranking(
    state: State,
    predictor: Predictor,
    betas: np.ndarray,
    static: np.ndarray,
    dyadic: np.ndarray,
    timeline: Timeline,
    start: int,
    stop: int,
    counts: np.ndarray,
) -> None:
    for step in range(start, stop):
        read_statistics(state, predictor, timeline.clock[step])
        for vector in range(len(betas)):
            predict(state, predictor, betas[vector])
            source, target, position = static[vector].flat, dyadic[vector].flat, state.dyad[2]
            for slot in range(state.tally[SLOTS]):
                target[position[slot]] = source[position[slot]] + predictor.dyadic[slot]
            for event in range(timeline.first[step], timeline.first[step + 1]):
                sender, receiver = timeline.sender[event], timeline.receiver[event]
                below, at_most = _count_below(predictor, dyadic[vector], sender, receiver)
                counts[0, vector, event], counts[1, vector, event] = below, at_most
        advance(state, timeline, step)


@kernel
def _count_below(predictor: Predictor, dyadic: np.ndarray, sender: int, receiver: int) -> tuple[int, int]:
    parts = dyadic[sender, receiver], predictor.sender[sender], predictor.receiver[receiver]
    slack = ROUNDING * (1 + abs(parts[0]) + abs(parts[1]) + abs(parts[2]))
    own, below, at_most, as_receiver = parts[0] + parts[1] + parts[2] - slack, 0, 0, predictor.receiver
    for other in range(len(dyadic)):
        row, limit = dyadic[other], own - predictor.sender[other]
        for column in range(len(row)):
            value = row[column] + as_receiver[column]
            below += value < limit
            at_most += value < limit + 2 * slack
    return below, at_most


_ROWS_PER_SEGMENT = 600_000
_FEWEST_STEPS = 150  # a segment has a fixed cost for each dyad
_MOST_SEGMENTS = 16
_SNAPSHOT_BYTES = 250e6


def shares_a_row(terms: tuple[Term, ...]) -> bool:
    """The kernels have one row for each statistic, in one scaling."""
    statistics = [term.statistic for term in terms if term.statistic in ENDOGENOUS]
    return len(set(statistics)) < len(statistics)


class Layout:
    """Which kernel row, or which unchanging matrix, serves each coefficient."""

    def __init__(self, terms: tuple[Term, ...], actors: pd.DataFrame) -> None:
        self.terms, self.n_actors = terms, len(actors)
        if shares_a_row(terms):
            raise InputError("This analysis takes each statistic in one scaling only. Leave the other out.")
        # The kernels would find an impossible shift by subtracting, which leaves rounding errors for its zeros.
        is_endogenous = np.array(
            [term.statistic in ENDOGENOUS and not is_impossible(term, len(actors)) for term in terms], bool
        )
        self.endogenous, self.exogenous = np.flatnonzero(is_endogenous), np.flatnonzero(~is_endogenous)
        self.rows = np.array([ENDOGENOUS.index(terms[i].statistic) for i in self.endogenous], np.int64)
        self.standardised = np.zeros(N_ROWS, bool)
        self.standardised[self.rows] = [terms[i].standardised for i in self.endogenous]
        self.at_risk = self._pad(1 - np.eye(self.n_actors))
        self.static = np.zeros((len(self.exogenous), self.at_risk.size))
        for values, i in zip(self.static, self.exogenous, strict=True):
            values[:] = self._pad(static_values(terms[i], actors)).ravel()
        # Without attribute terms all dyads start from one rate, and the kernels pool them in a single cell.
        self.is_pooled = all(terms[i].statistic == BASELINE for i in self.exogenous)
        self.static_by_cell = np.ones((len(self.exogenous), 1)) if self.is_pooled else self.static

    def _pad(self, matrix: np.ndarray) -> np.ndarray:
        wider = np.zeros((self.n_actors, padded(self.n_actors)))
        wider[:, : self.n_actors] = matrix
        return wider

    def empty_state(self, most_tied: int, n_slots: int | None = None) -> State:
        """With room for every dyad, unless it is known how many slots the history needs."""
        n, used = self.n_actors, np.isin(np.arange(DYADIC, SHIFT), self.rows)
        return empty_state(n, most_tied, used, n_slots or n * (n - 1))

    def row_coefficients(self, beta: np.ndarray) -> np.ndarray:
        by_row = np.zeros(N_ROWS)
        by_row[self.rows] = beta[self.endogenous]
        return by_row

    def exact_static_predictor(self, beta: np.ndarray) -> np.ndarray:
        """The unchanging terms' share, term by term: BLAS would round dyads with equal statistics differently."""
        total = np.zeros(self.at_risk.size)
        for coefficient, values in zip(beta[self.exogenous], self.static, strict=True):
            total += coefficient * values
        return total.reshape(self.at_risk.shape)

    def join(self, by_row: np.ndarray, static: np.ndarray) -> np.ndarray:
        """One value for each coefficient, from those of the kernel rows and of the unchanging terms."""
        joined = np.empty((len(self.terms), *by_row.shape[1:]))
        joined[self.endogenous], joined[self.exogenous] = by_row[self.rows], static
        return joined


class Segment(NamedTuple):
    """A run of steps that can be replayed on its own, from a snapshot of the state."""

    start: int
    stop: int
    snapshot: State


def segment_count(n_steps: int, n_dyads: int, state_bytes: int) -> int:
    worthwhile = n_steps / max(_ROWS_PER_SEGMENT / n_dyads, _FEWEST_STEPS)
    return 2 ** int(np.log2(max(min(worthwhile, _SNAPSHOT_BYTES / state_bytes, _MOST_SEGMENTS), 1)))


class FastLikelihood(Likelihood):
    """The `Likelihood` of the streaming kernels, which need no events × dyads × terms array.

    The first `skip` events shape the statistics but are not explained, which gives a held-out likelihood.
    The segments depend on the data alone, so no result depends on `threads`.
    """

    n_redraws = 199

    def __init__(
        self,
        history: History,
        terms: Formula,
        conventions: Conventions = CORRECTED,
        *,
        ordinal: bool = False,
        skip: int = 0,
        threads: int | None = None,
    ) -> None:
        parsed = parse_terms(terms, history.actors)
        if ordinal and not parsed:
            raise InputError("The order-only likelihood has no baseline, so it needs a term. Add one.")
        skip += history.n_before_start
        if not 0 <= skip < len(history):
            raise InputError(f"No events are left after the first {skip} of {len(history)}. Skip fewer.")
        self.history, self.conventions, self.ordinal = history, conventions, ordinal
        self.terms = parsed if ordinal else (Term(BASELINE), *parsed)
        self.names = [term.name for term in self.terms]
        self.threads = threads or available_cores()
        self.layout = Layout(self.terms, history.actors)
        self.timeline = make_timeline(history, conventions, ordinal)
        # A cut inside a tie falls back to the start of that tie.
        self.first_step = int(np.searchsorted(self.timeline.first, skip, side="right")) - 1
        self.n_steps = len(self.timeline.time) - self.first_step
        self.n_events = len(history) - int(self.timeline.first[self.first_step])
        self.n_dyads = history.n_actors * (history.n_actors - 1)
        self.waits = self.timeline.wait[self.first_step :]
        self.n_rows, self.n_at_risk = self.n_steps * self.n_dyads, np.full(self.n_events, self.n_dyads)
        self.exposure = float(self.n_dyads * self.waits.sum())
        if not ordinal and self.exposure <= 0:
            raise InputError("All events happen at time 0. Set an earlier origin, or use their order only.")
        self.segments = list(self._cut_segments())
        self.observed = self._sum_observed()

    @cached_property
    def at_events(self) -> np.ndarray:
        by_row = self._endogenous(len(self.history))[-self.n_events :].T
        return self.layout.join(by_row, self.layout.static[:, self._positions()])

    def log_likelihood(self, beta: np.ndarray, threads: int | None = None) -> tuple[float, np.ndarray]:
        return log_likelihood(self, beta, threads)

    def information(
        self, beta: np.ndarray, threads: int | None = None, *, centred: bool = True
    ) -> np.ndarray:
        design = as_if_timed(self, beta) if self.ordinal and not centred else self
        return information.information(design, beta, threads)

    def evaluate(self, beta: np.ndarray) -> tuple[float, np.ndarray, None]:
        return *self.log_likelihood(beta), None

    def mean_statistics(self) -> np.ndarray:
        return mean_statistics(self)

    def ranks(self, betas: np.ndarray) -> np.ndarray:
        return ranks(self, betas)

    @property
    def is_cheap(self) -> bool:
        return self.n_rows <= 3_000_000

    def log_likelihoods(self, betas: np.ndarray, label: str, progress: bool) -> np.ndarray:
        if self.n_dyads > 8 * self.n_events:
            return super().log_likelihoods(betas, label, progress)
        return self.by_rows().log_likelihoods(betas, label, progress)

    def by_rows(self) -> RowLikelihood:
        rows = Rows([self.history], self.terms, self.conventions, "tie", self.ordinal, keep=False)
        whole = RowLikelihood(rows, self.conventions, self.ordinal, self.threads, 0, len(rows.steps))
        return whole.tail(whole.n_events - self.n_events)

    def head(self, n_events: int) -> "FastLikelihood":
        return self._part(self.history.head(len(self.history) - self.n_events + n_events), 0)

    def tail(self, n_skipped: int) -> "FastLikelihood":
        return self._part(self.history, n_skipped)

    def _part(self, history: History, n_skipped: int) -> "FastLikelihood":
        skip = len(self.history) - self.n_events - history.n_before_start + n_skipped
        return FastLikelihood(
            history, self.terms, self.conventions, ordinal=self.ordinal, skip=skip, threads=self.threads
        )

    def replay(self, segment: Segment) -> tuple[State, Predictor]:
        """Working memory for one pass over a segment."""
        state = copy_state(segment.snapshot)
        return state, empty_predictor(state, self.layout.standardised)

    def _cut_segments(self) -> Iterator[Segment]:
        most_tied = int(np.diff(self.timeline.first).max())
        state = self.layout.empty_state(most_tied)
        count = segment_count(self.n_steps, self.n_dyads, sum(array.nbytes for array in state))
        # Every pass copies the snapshots, so a first replay finds how few slots they need.
        fast_forward(state, self.timeline, 0, len(self.timeline.time))
        state = self.layout.empty_state(most_tied, int(state.tally[SLOTS]))
        reserve_slots(state, self.timeline)
        reached = 0
        for start, stop in pairwise(self.first_step + self.n_steps * np.arange(count + 1) // count):
            fast_forward(state, self.timeline, reached, int(start))
            reached = int(start)
            yield Segment(int(start), int(stop), copy_state(state))

    def _sum_observed(self) -> np.ndarray:
        counts = np.bincount(self._positions(), minlength=self.layout.at_risk.size)
        return self.layout.join(self._endogenous(1)[0], self.layout.static @ counts)

    def _endogenous(self, n_sums: int) -> np.ndarray:
        by_row = np.zeros((n_sums, N_ROWS))
        for segment in self.segments:
            sum_observed(*self.replay(segment), self.timeline, segment.start, segment.stop, by_row)
        return by_row

    def _positions(self) -> np.ndarray:
        """Of the explained events, in a flat matrix of dyads."""
        return (self.timeline.sender * self.layout.at_risk.shape[1] + self.timeline.receiver)[
            -self.n_events :
        ]
