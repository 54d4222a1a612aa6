"""The `Likelihood` that every engine serves, and the engine that serves any model from its rows.

Interval:    ℓ(β) = Σ_events x'β − Σ_steps Δ Σ_rows exp(x'β)
Order only:  ℓ(β) = Σ_events x'β − Σ_steps k log Σ_rows exp(x'β), with k the events at that step
"""

import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from remcompanion.errors import InputError
from remcompanion.model.jit import single_threaded_blas, thread_map
from remcompanion.model.risk import Conventions
from remcompanion.model.rows import MOST_SEGMENTS, Block, Rows
from remcompanion.model.terms import BASELINE, Term
from remcompanion.system import Progress

ROUNDING = 1e-12  # predictors this close are equal but for rounding
_CACHED_RATES = 50_000  # so many stay in a core's cache


class Likelihood(ABC):
    """All that inference and evaluation know of a model."""

    terms: tuple[Term, ...]  # the baseline first, unless `ordinal`
    conventions: Conventions
    ordinal: bool
    threads: int
    n_rows: int  # candidates, or a sample of them, summed over the steps
    events_by_step: np.ndarray
    n_segments = MOST_SEGMENTS  # the parts of a pass that can run side by side
    is_exact = True  # and not from a sample of the rows

    def _describe(self, terms: Sequence, waits: np.ndarray, n_at_risk: np.ndarray, exposure: float) -> None:
        """`waits` are by step and `n_at_risk` by event. The exposure is Σ wait × candidates."""
        self.terms, self.names = tuple(terms), [term.name for term in terms]
        self.waits, self.n_at_risk, self.n_events, self.exposure = waits, n_at_risk, len(n_at_risk), exposure
        if not self.ordinal and self.exposure <= 0:
            raise InputError("All events happen at time 0. Set an earlier origin, or use their order only.")

    @cached_property
    @abstractmethod
    def at_events(self) -> np.ndarray:
        """[term, event] the statistics."""

    @abstractmethod
    def log_likelihood(self, beta: np.ndarray, threads: int | None = None) -> tuple[float, np.ndarray]:
        """With its gradient. Where the rates overflow, it is −∞."""

    @abstractmethod
    def information(self, beta: np.ndarray, threads: int | None = None, centred: bool = True) -> np.ndarray:
        """Minus the Hessian. For the order alone that is Σ Cov[x], or Σ E[xx'] if not `centred`."""

    @abstractmethod
    def expected_by_step(self, beta: np.ndarray) -> np.ndarray:
        """With waits: [step] the expected number of events."""

    @abstractmethod
    def mean_statistics(self) -> np.ndarray:
        """Over all steps and candidates."""

    @abstractmethod
    def ranks(self, betas: np.ndarray) -> np.ndarray:
        """[2, vector, event] the number of candidates whose rate was below the event's, and at most the event's."""

    @abstractmethod
    def by_rows(self) -> "RowLikelihood":
        """The same likelihood from the row engine, for work that needs single rows."""

    @abstractmethod
    def head(self, n_events: int) -> Self:
        """The same model for the first events."""

    @abstractmethod
    def tail(self, n_skipped: int) -> Self:
        """The same model for the later events. A cut inside a tie falls back to the start of that tie."""

    @abstractmethod
    def pilot(self, n_rows: float) -> tuple[Self, float]:
        """A part to time, with about the work of so many rows, and how many times as long the whole takes."""

    @cached_property
    def observed(self) -> np.ndarray:
        return self.at_events.sum(axis=1)

    @cached_property
    def ranges(self) -> np.ndarray:
        """[from or to, term] the middle 90% of its values at the events, or else all, or else the candidates'."""
        values, terms = self.at_events, self.terms
        # A standardised count of 0 has another value at each step, so a little variation there is none.
        least = np.where([term.standardised for term in terms], 1, 1e-12 * np.abs(values).max(axis=1))
        ends = np.quantile(values, (0.05, 0.95), axis=1, method="nearest")
        ends = np.where(ends[1] - ends[0] > least, ends, [values.min(axis=1), values.max(axis=1)])
        if (is_constant := (ends[1] - ends[0] <= least) & (np.array(self.names) != BASELINE)).any():
            ends = np.where(is_constant, self.extremes(), ends)
        return ends

    @property
    def is_cheap(self) -> bool:
        """By size and not by a clock, so that a fit says the same on every machine."""
        return self.n_rows * len(self.names) <= 4e6

    def with_offsets(self, terms: Sequence[Term], beta: Any) -> tuple["Likelihood", np.ndarray]:
        """This likelihood and [..., term] coefficients, with more terms whose coefficient is 1."""
        beta = np.concatenate([beta, np.ones((*np.shape(beta)[:-1], len(terms)))], axis=-1)
        if not terms:
            return self, beta
        return replace(own := self.by_rows(), rows=own.rows.with_terms([*own.terms, *terms])), beta

    def pull_of_thinning(self, beta: np.ndarray) -> np.ndarray:
        return 0 * beta  # only a sample has any

    def evaluate(self, beta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray | None]:
        """The log-likelihood and its gradient, and the information too where that costs little more."""
        return *self.log_likelihood(beta), None

    def log_likelihoods(self, betas: np.ndarray, label: str, progress: bool) -> np.ndarray:
        """One for each of [vector, term]."""

        def one_by_one(some: np.ndarray) -> list[float]:
            values = [self.log_likelihood(beta, threads=1)[0] for beta in some]
            shown.advance(len(some))
            return values

        with Progress(label, len(betas), shown=progress) as shown:
            return np.concatenate(list(thread_map(one_by_one, np.array_split(betas, 50), self.threads)))

    def extremes(self, thinned: bool = True) -> np.ndarray:
        """[smallest or largest, term] among the candidates, or among enough of them for a rough answer."""

        def ends(block: Block) -> np.ndarray:
            return np.array([block.x.min(axis=1), block.x.max(axis=1)])

        own = self.by_rows()
        some = (ends(block) for block, _ in own.rows.thinned(own.start, own.stop))
        each = list(some) if thinned else own._map(ends)
        return np.array([np.min(each, axis=(0, 1)), np.max(each, axis=(0, 1))])


@dataclass(eq=False)
class RowLikelihood(Likelihood):
    """It explains the steps from `start` to before `stop`."""

    rows: Rows
    threads: int
    start: int = 0
    stop: int = sys.maxsize

    def __post_init__(self) -> None:
        self.conventions, self.ordinal = self.rows.conventions, self.rows.ordinal
        self.stop = min(self.stop, len(self.rows.steps))
        self.steps = steps = self.rows.steps[self.start : self.stop]
        waits, at_risk = steps["wait"], steps["n_at_risk"]
        self._describe(self.rows.terms, waits, at_risk.repeat(steps["events"]), float(waits @ at_risk))
        self.n_rows, self.events_by_step = int(steps["size"].sum()), steps["events"]
        self._last: tuple[bytes | None, Any] = None, None

    def by_rows(self) -> Self:
        return self

    def head(self, n_events: int) -> Self:
        bounds = self.rows.event_bounds
        return replace(self, stop=int(np.searchsorted(bounds, bounds[self.start] + n_events)))

    def tail(self, n_skipped: int) -> Self:
        """It starts where the events before it end, so that it has the whole wait for its first event."""
        bounds, steps = self.rows.event_bounds, self.rows.steps
        step = np.searchsorted(bounds, bounds[self.start] + n_skipped, side="right") - 1
        # In the receiver model, tied events are several steps.
        step -= max(steps["first"][step] - steps["past"][step], 0)
        return replace(self, start=max(int(np.searchsorted(bounds, bounds[step])), self.start))

    def pilot(self, n_rows: float) -> tuple[Self, float]:
        """The first steps, up to one in which time passes. Four terms of a row are the work of one in the kernels."""
        share = min(4 * n_rows / (self.n_rows * len(self.names)), 1)
        n_steps = max(int(share * len(self.steps)), 8 if n_rows else 1, 1 + int(np.argmax(self.waits > 0)))
        part = replace(self, stop=min(self.start + n_steps, self.stop))
        return part, self.n_rows / part.n_rows

    @cached_property
    def at_events(self) -> np.ndarray:
        return np.hstack(self._map(lambda block: block.x[:, block.happened]))

    def log_likelihood(self, beta: np.ndarray, threads: int | None = None) -> tuple[float, np.ndarray]:
        return self._sum(beta, threads)[:2]

    def information(self, beta: np.ndarray, threads: int | None = None, centred: bool = True) -> np.ndarray:
        return self._sum(beta, threads, curvature=True, centred=centred)[2]

    def evaluate(self, beta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray | None]:
        if self.rows.is_kept:
            return super().evaluate(beta)
        if self._last[0] != beta.tobytes():  # a start is tried first, and then taken
            self._last = beta.tobytes(), self._sum(beta, None, curvature=True)
        return self._last[1]

    def log_likelihoods(self, betas: np.ndarray, label: str, progress: bool) -> np.ndarray:
        """The statistics are made once for all vectors, and no gradient."""
        if not self.is_exact:  # a sample has a likelihood of its own
            return super().log_likelihoods(betas, label, progress)

        def share(block: Block) -> np.ndarray:
            values = betas @ block.x[:, block.happened].sum(axis=1)
            for step, x in zip(block.steps, np.split(block.x, block.bounds[1:-1], axis=1), strict=True):
                count, x = max(8, _CACHED_RATES // x.shape[1]), np.ascontiguousarray(x)
                for start in range(0, len(betas), count):
                    values[start : start + count] -= self._costs(betas[start : start + count] @ x, step)
            shown.advance(len(block.steps))
            return values

        with Progress(label, len(self.steps), shown=progress) as shown, np.errstate(all="ignore"):
            values = np.sum(self._map(share), axis=0)
        return np.where(np.isfinite(values), values, -np.inf)

    def _costs(self, predictors: np.ndarray, step: np.void) -> np.ndarray:
        """What one step takes from ℓ, for each of [vector, row]."""
        if self.ordinal:
            predictors -= (largest := predictors.max(axis=1))[:, None]
        totals = np.exp(predictors, out=predictors) @ np.ones(predictors.shape[1])
        return step["events"] * (largest + np.log(totals)) if self.ordinal else step["wait"] * totals

    def mean_statistics(self) -> np.ndarray:
        return np.sum(self._map(lambda block: block.x.sum(axis=1)), axis=0) / self.n_rows

    def ranks(self, betas: np.ndarray) -> np.ndarray:
        def share(block: Block) -> np.ndarray:
            predictors, counts = betas @ block.x, np.empty((2, len(betas), len(block.happened)), np.int64)
            steps = np.searchsorted(block.bounds, block.happened, side="right")
            for event, (row, step) in enumerate(zip(block.happened, steps, strict=True)):
                slack = ROUNDING * (1 + np.abs(betas) @ np.abs(block.x[:, row]))
                limits = predictors[:, row] + np.outer([-1, 1], slack)
                rivals = predictors[:, block.bounds[step - 1] : block.bounds[step]]
                counts[..., event] = (rivals < limits[..., None]).sum(axis=2)
            return counts

        return np.concatenate(self._map(share), axis=2)

    def expected_by_step(self, beta: np.ndarray) -> np.ndarray:
        sums = self._map(lambda block: np.add.reduceat(self.expected(block, beta)[0], block.bounds[:-1]))
        return np.hstack(sums)

    def some_rows(self, beta: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Blocks of statistics, [term, row], and expected counts, whose sums stand for those of all rows.

        For the order alone, each step's statistics are centred, so that Σ expected x x' is still the information.
        """
        for block, weight in self.rows.thinned(self.start, self.stop):
            expected = self.expected(block, beta)[0]
            x = block.x - self._step_means(block, expected) if self.ordinal else block.x
            yield x, weight * self.variance(expected)

    def _sum(
        self, beta: np.ndarray, threads: int | None, curvature: bool = False, centred: bool = True
    ) -> tuple:
        """The log-likelihood, its gradient and, with `curvature`, the information."""

        def share(block: Block) -> tuple[float, np.ndarray, np.ndarray | float]:
            x, (expected, cost) = block.x, self.expected(block, beta)
            observed = x[:, block.happened].sum(axis=1)
            value, gradient = observed @ beta - cost, observed - x @ expected
            if not curvature:
                return value, gradient, 0.0
            x = x.copy() if self.rows.is_kept else x
            if self.ordinal and centred:
                x -= self._step_means(block, expected)
            x *= np.sqrt(self.variance(expected))
            return value, gradient, x @ x.T

        with np.errstate(all="ignore"):
            value, gradient, information = map(sum, zip(*self._map(share, threads), strict=True))
        return float(value) if np.isfinite(value) else -np.inf, gradient, information

    def variance(self, expected: np.ndarray) -> np.ndarray:
        """Of each row's count, which is Poisson."""
        return expected

    def _step_means(self, block: Block, expected: np.ndarray) -> np.ndarray:
        """For the order alone: [term, row] the statistics' means over the row's step, weighted by the rates."""
        means = np.add.reduceat(block.x * expected, block.bounds[:-1], axis=1) / block.steps["events"]
        return means.repeat(block.steps["size"], axis=1)

    def expected(self, block: Block, beta: np.ndarray) -> tuple[np.ndarray, float]:
        """Each row's expected number of events, and what the block takes from ℓ."""
        rates, firsts, sizes = beta @ block.x, block.bounds[:-1], block.steps["size"]
        if not self.ordinal:
            expected = np.exp(rates, out=rates)
            expected *= block.steps["wait"].repeat(sizes)
            return expected, expected.sum()
        if block.offset is not None:
            rates += block.offset
        largest, events = np.maximum.reduceat(rates, firsts), block.steps["events"]
        rates = np.exp(rates - largest.repeat(sizes))
        totals = np.add.reduceat(rates, firsts)
        return rates * (events / totals).repeat(sizes), events @ (largest + np.log(totals))

    def _map(self, function: Callable[[Block], Any], threads: int | None = None) -> list[Any]:
        def quietly(block: Block) -> Any:
            with np.errstate(all="ignore"):  # a trial step may overflow, on any thread
                return function(block)

        if threads == 1:  # a sampler's chain, which has limited BLAS already
            return self.rows.map(quietly, self.start, self.stop, 1)
        with single_threaded_blas():
            return self.rows.map(quietly, self.start, self.stop, threads or self.threads)
