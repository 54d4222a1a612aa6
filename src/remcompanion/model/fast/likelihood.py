"""The likelihood of one directed history, from kernels that replay it and build no rows."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from remcompanion.data.history import History
from remcompanion.model.fast import state
from remcompanion.model.fast.information import segment_information
from remcompanion.model.fast.rates import Replay, predict, start_replay, weigh_step
from remcompanion.model.fast.state import N_ROWS, SLOTS, STATE_BYTES, State
from remcompanion.model.jit import add_multiple, aligned_copy, aligned_zeros, kernel, padded, thread_map
from remcompanion.model.likelihood import ROUNDING, Likelihood, RowLikelihood
from remcompanion.model.risk import Conventions, make_timeline
from remcompanion.model.rows import Rows
from remcompanion.model.terms import BASELINE, ENDOGENOUS, Kind, Term, is_impossible, static_values

_ROWS_PER_SEGMENT, _FEWEST_STEPS = 600_000, 150  # a segment has a fixed cost for each dyad
_MOST_SEGMENTS, _SNAPSHOT_BYTES = 16, 250e6
_DYADS_PER_EVENT = 8  # where the two ways to many log-likelihoods take about as long


def suits_kernels(history: History, terms: Sequence[Term]) -> bool:
    """They know directed events among all actors, and each statistic in one form, and logs of all counts or of none."""
    setting = history.setting
    special = history.weight, setting.n_senders, setting.active, setting.spells, setting.changes
    kinds = setting.undirected, setting.hyperevents, setting.lasting, setting.once, setting.explain_type
    if any(kinds) or any(x is not None for x in special):
        return False
    has_logs = any(term.is_count and term.scaling == "log" for term in terms)
    for term in terms:
        scaling = "std" if term.standardised and (term.is_count or term.attribute) else "raw"
        scaling = "log" if term.is_count and has_logs else scaling
        is_known = term.statistic in ENDOGENOUS or term.tally == Kind.ACTORS
        if not is_known or term != Term(term.statistic, term.attribute, scaling):
            return False
    with_a_row = [term.statistic for term in terms if term.statistic in ENDOGENOUS]
    return len(set(with_a_row)) == len(with_a_row)


class Layout:
    """Which row of the kernels, or which unchanging matrix, serves each coefficient."""

    def __init__(self, terms: Sequence[Term], actors: pd.DataFrame) -> None:
        self.terms, self.n_actors = tuple(terms), (n := len(actors))
        self.order: list[int] = []  # each term's place among the rows, and then the unchanging terms
        unchanging: list[Term] = []
        for term in terms:
            # The kernels would find an impossible shift by subtracting, which leaves rounding errors for its zeros.
            if term.statistic in ENDOGENOUS and not is_impossible(term, n):
                self.order.append(ENDOGENOUS.index(term.statistic))
            else:
                self.order.append(N_ROWS + len(unchanging))
                unchanging.append(term)
        self.at_risk = np.pad(1 - np.eye(n), [(0, 0), (0, padded(n) - n)])
        self.static = np.zeros((len(unchanging), n, padded(n)))
        for matrix, term in zip(self.static, unchanging, strict=True):
            matrix[:, :n] = static_values(term, actors)
        # Without attribute terms all dyads start from one rate, and the kernels pool them in a single cell.
        self.is_pooled, count = all(term.statistic == BASELINE for term in unchanging), len(unchanging)
        self.by_cell = np.ones((count, 1)) if self.is_pooled else self.static.reshape(count, -1)

    def split(self, by_term: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The values for all the rows, and those for the unchanging terms."""
        values = np.zeros(N_ROWS + len(self.static))
        values[self.order] = by_term
        return values[:N_ROWS], values[N_ROWS:]

    def empty_state(self, most_tied: int, n_slots: int | None = None) -> State:
        """With room for every dyad, unless it is known how many slots the history needs."""
        n, scalings = self.n_actors, {term.statistic: term.scaling for term in self.terms}
        scaling = np.array([scalings.get(name, "") for name in ENDOGENOUS])
        return state.empty_state(n, most_tied, n_slots or n * (n - 1), self.split(1)[0] > 0, scaling)

    def static_predictor(self, beta: np.ndarray) -> np.ndarray:
        """The unchanging terms' share, term by term: BLAS would round dyads with equal statistics differently."""
        return sum(map(np.multiply, self.split(beta)[1], self.static), np.zeros_like(self.at_risk))

    def static_rates(self, beta: np.ndarray, ordinal: bool) -> tuple[np.ndarray, float]:
        """exp(the unchanging terms' share − offset) by cell. Without a baseline, the offset keeps it finite."""
        at_risk = np.ones((1, 1)) if self.is_pooled else self.at_risk
        predictor = (self.split(beta)[1] @ self.by_cell).reshape(at_risk.shape)
        offset = float(predictor[at_risk > 0].max()) if ordinal else 0.0
        with np.errstate(over="ignore"):
            return np.exp((predictor - offset) * at_risk) * at_risk, offset


def _count_segments(n_steps: int, n_dyads: int) -> int:
    """It depends on the data alone, so that no result depends on the threads."""
    worthwhile = n_steps / max(_ROWS_PER_SEGMENT / n_dyads, _FEWEST_STEPS)
    affordable = _SNAPSHOT_BYTES / (STATE_BYTES * n_dyads)
    return 2 ** int(np.log2(max(min(worthwhile, affordable, _MOST_SEGMENTS), 1)))


def kernel_memory(history: History, terms: Sequence[Term], threads: int) -> tuple[float, float]:
    """The bytes that a fit holds on to, and those that it needs on top while it finds the information."""
    n, n_attributes = history.n_actors, sum(term.attribute is not None for term in terms)
    # Only the triads can give all dyads a slot.
    snapshot = STATE_BYTES if any(term.family == "triads" for term in terms) else 32
    # Newton's method starts from ever shorter beginnings, and each has snapshots of its own.
    segments = [_count_segments(len(history) // 4**stage, n**2) for stage in range(3)]
    batch = 700 + 16 * min(len(history), 32)  # with attributes, a dyad has its own sums and batch
    on_thread = 24e3 * n + n**2 * (batch if n_attributes else 2 * snapshot)
    return n**2 * (snapshot * sum(segments) + 8 * (2 + n_attributes)), min(threads, segments[0]) * on_thread


@dataclass(eq=False)
class FastLikelihood(Likelihood):
    """The first `skip` events shape the statistics, but are not explained."""

    history: History
    layout: Layout
    conventions: Conventions
    ordinal: bool
    threads: int
    skip: int

    def __post_init__(self) -> None:
        self.timeline = timeline = make_timeline(self.history, self.conventions, self.ordinal)
        self.first_step = step = int(np.searchsorted(timeline.first, self.skip, side="right")) - 1
        self.skip, self.n_dyads = int(timeline.first[step]), self.layout.n_actors * (self.layout.n_actors - 1)
        waits, at_risk = timeline.wait[step:], np.full(len(self.history) - self.skip, self.n_dyads)
        self._describe(self.layout.terms, waits, at_risk, float(self.n_dyads * waits.sum()))
        self.events_by_step = np.diff(timeline.first)[step:]
        self.n_rows, self.n_segments = len(waits) * self.n_dyads, _count_segments(len(waits), self.n_dyads)

    @cached_property
    def segments(self) -> list[tuple[State, tuple[int, int]]]:
        """Runs of steps that can be replayed on their own: each with a snapshot of the state."""
        timeline, most_tied = self.timeline, int(np.diff(self.timeline.first).max())
        # Every pass copies the snapshots, so a first replay finds how few slots they need.
        past = self.layout.empty_state(most_tied)
        state.fast_forward(past, timeline, 0, len(timeline.time))
        past = self.layout.empty_state(most_tied, int(past.tally[SLOTS]))
        state.reserve_slots(past, timeline)
        cuts = self.first_step + len(self.waits) * np.arange(self.n_segments + 1) // self.n_segments
        segments, reached = [], 0
        for start, stop in pairwise(cuts.tolist()):
            state.fast_forward(past, timeline, reached, start)
            segments.append((state.copy_state(past), (start, stop)))
            reached = start
        return segments

    def _replay(self, work: Callable[..., Any], beta: np.ndarray, threads: int | None) -> tuple[Any, float]:
        """The work on a replay of each segment, and the offset that the rates lack."""
        (static, offset), by_row = self.layout.static_rates(beta, self.ordinal), self.layout.split(beta)[0]

        def run(segment: tuple[State, tuple[int, int]]) -> Any:
            past, steps = state.copy_state(segment[0]), segment[1]
            return work(start_replay(past, self.timeline, steps, self.ordinal, by_row, static))

        return thread_map(run, self.segments, threads or self.threads), offset

    @cached_property
    def at_events(self) -> np.ndarray:
        by_row = np.zeros((len(self.history), N_ROWS))
        for snapshot, steps in self.segments:
            state.read_at_events(state.copy_state(snapshot), self.timeline, *steps, by_row)
        static = self.layout.static[:, self.timeline.sender, self.timeline.receiver]
        return np.vstack([by_row.T, static])[self.layout.order, self.skip :]

    @cached_property
    def observed(self) -> np.ndarray:
        """Keep the order of these sums: in the stored studies, estimates that diverge hang on their last bit."""
        counts = np.zeros_like(self.layout.at_risk)
        np.add.at(counts, (self.timeline.sender[self.skip :], self.timeline.receiver[self.skip :]), 1)
        sums = np.zeros(N_ROWS + len(self.layout.static))
        sums[self.layout.order] = self.at_events.cumsum(axis=1)[:, -1]
        sums[N_ROWS:] = self.layout.static.reshape(-1, counts.size) @ counts.ravel()
        return sums[self.layout.order]

    def log_likelihood(self, beta: np.ndarray, threads: int | None = None) -> tuple[float, np.ndarray]:
        def share(replay: Replay) -> tuple[float, np.ndarray, np.ndarray]:
            expected, exposure = np.zeros(N_ROWS), aligned_zeros(*replay.static.shape)
            return _sum_expected(replay, expected, exposure, np.empty(replay.steps[1])), expected, exposure

        shares, offset = self._replay(share, beta, threads)
        value, gradient = self.observed @ beta - self.n_events * offset, self.observed.copy()
        with np.errstate(all="ignore"):
            for cost, expected, exposure in shares:
                value -= cost
                gradient -= np.append(expected, self.layout.by_cell @ exposure.ravel())[self.layout.order]
        return float(value) if np.isfinite(value) else -np.inf, gradient

    def expected_by_step(self, beta: np.ndarray) -> np.ndarray:
        costs = np.zeros(len(self.timeline.time))

        def share(replay: Replay) -> None:
            _sum_expected(replay, np.zeros(N_ROWS), aligned_zeros(*replay.static.shape), costs)

        list(self._replay(share, beta, None)[0])
        return costs[self.first_step :]

    def log_likelihoods(self, betas: np.ndarray, label: str, progress: bool) -> np.ndarray:
        """The kernels skip the dyads that have no past. Where those are few, it is quicker to share the rows."""
        if self.n_dyads > _DYADS_PER_EVENT * self.n_events:
            return super().log_likelihoods(betas, label, progress)
        return self.by_rows().log_likelihoods(betas, label, progress)

    def information(self, beta: np.ndarray, threads: int | None = None, centred: bool = True) -> np.ndarray:
        share = partial(segment_information, columns=self.layout.by_cell, centred=centred)
        shares, order = list(self._replay(share, beta, threads)[0]), self.layout.order
        matrix = np.sum(shares, axis=0)[np.ix_(order, order)]
        return (matrix + matrix.T) / 2

    def mean_statistics(self) -> np.ndarray:
        """At β = 0 and with waits of 1, the expected sums are plain sums."""
        observed, unit = self.observed, copy.copy(self)
        unit.timeline, unit.ordinal = self.timeline._replace(wait=np.ones_like(self.timeline.wait)), False
        return (observed - unit.log_likelihood(np.zeros(len(self.names)))[1]) / self.n_rows

    def ranks(self, betas: np.ndarray) -> np.ndarray:
        layout, counts = self.layout, np.zeros((2, len(betas), len(self.history)), np.int64)
        by_row = np.array([layout.split(beta)[0] for beta in betas])
        static = np.where(layout.at_risk, [layout.static_predictor(beta) for beta in betas], np.inf)
        count = partial(_rank, betas=by_row, static=static, out=counts)
        list(self._replay(lambda replay: count(replay, dyadic=aligned_copy(static)), betas[0], threads=1)[0])
        return counts[..., self.skip :]

    @property
    def is_cheap(self) -> bool:
        return self.n_rows <= 3e6

    def by_rows(self) -> RowLikelihood:
        rows = Rows([self.history], self.terms, self.conventions, "tie", self.ordinal, keep=False)
        whole = RowLikelihood(rows, self.threads)
        return whole.tail(whole.n_events - self.n_events)

    def head(self, n_events: int) -> Self:
        return replace(self, history=self.history.head(self.skip + n_events))

    def tail(self, n_skipped: int) -> Self:
        return replace(self, skip=self.skip + n_skipped)

    def pilot(self, n_rows: float) -> tuple[Self, float]:
        """From the middle, as a step costs more as more dyads have a past. Too few would time only the set-up."""
        part, (snapshot, (start, stop)) = copy.copy(self), self.segments[self.n_segments // 2]
        n_steps = min(stop - start, max(int(n_rows / self.n_dyads), 100 if n_rows else 1))
        part.segments = [(snapshot, (start, start + n_steps))]
        return part, len(self.waits) / n_steps


@kernel
def _sum_expected(replay: Replay, expected: np.ndarray, exposure: np.ndarray, costs: np.ndarray) -> float:
    """Add up the expected statistics, [row], and counts, [cell]. What the steps take from ℓ is in `costs`."""
    total = 0.0
    for step in range(*replay.steps):
        costs[step], weight = weigh_step(replay, step)
        total += costs[step]
        add_multiple(expected, weight, replay.moments)
        for cell in range(exposure.size):
            exposure.flat[cell] += weight * replay.rate.flat[cell]
        state.advance(replay.past, replay.timeline, step)
    return total


@kernel
def _rank(replay: Replay, betas: np.ndarray, static: np.ndarray, dyadic: np.ndarray, out: np.ndarray) -> None:
    """`dyadic` is a copy of each vector's `static` share, to which the slots' parts are added."""
    past, timeline = replay.past, replay.timeline
    for step in range(*replay.steps):
        state.read_statistics(past, timeline.clock[step])
        for vector in range(len(betas)):
            predict(replay, betas[vector])
            source, target, position = static[vector].flat, dyadic[vector].flat, past.dyad[2]
            for slot in range(past.tally[SLOTS]):
                target[position[slot]] = source[position[slot]] + replay.by_slot[slot]
            for event in range(timeline.first[step], timeline.first[step + 1]):
                below, at_most = _count_below(replay, dyadic[vector], event)
                out[0, vector, event], out[1, vector, event] = below, at_most
        state.advance(past, timeline, step)


@kernel
def _count_below(replay: Replay, dyadic: np.ndarray, event: int) -> tuple[int, int]:
    sender, receiver = replay.timeline.sender[event], replay.timeline.receiver[event]
    parts = dyadic[sender, receiver], replay.sender[sender], replay.receiver[receiver]
    slack = ROUNDING * (1 + abs(parts[0]) + abs(parts[1]) + abs(parts[2]))
    own, below, at_most, as_receiver = parts[0] + parts[1] + parts[2] - slack, 0, 0, replay.receiver
    for other in range(len(dyadic)):
        row, limit = dyadic[other], own - replay.sender[other]
        for column in range(len(row)):
            value = row[column] + as_receiver[column]
            below += value < limit
            at_most += value < limit + 2 * slack
    return below, at_most
