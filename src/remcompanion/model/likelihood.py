"""The row engine: the likelihood of any model, from its rows.

Interval:    ℓ(β) = Σ_events x'β − Σ_steps Δ Σ_rows exp(x'β)
Order only:  ℓ(β) = Σ_events x'β − Σ_steps k log Σ_rows exp(x'β), with k the events at that step

The log-likelihood of many coefficient vectors at once. The statistics are made once, and no gradient.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from remcompanion.errors import InputError
from remcompanion.model.jit import single_threaded_blas, thread_map
from remcompanion.model.risk import Conventions
from remcompanion.model.rows import Block, Rows
from remcompanion.model.terms import Term
from remcompanion.system import Progress

# Predictors this close are equal but for rounding.
ROUNDING = 1e-12


class Likelihood(ABC):
    """All that inference and evaluation know of a model."""

    terms: tuple[Term, ...]  # the baseline first, unless `ordinal`
    names: list[str]
    conventions: Conventions
    ordinal: bool
    threads: int
    n_events: int
    n_rows: int  # candidates, or a sample of them, summed over the steps
    n_at_risk: np.ndarray  # [event]
    waits: np.ndarray  # [step]
    exposure: float  # Σ wait × candidates
    is_exact = True
    n_redraws = 39

    @abstractmethod
    def log_likelihood(self, beta: np.ndarray, threads: int | None = None) -> tuple[float, np.ndarray]:
        """With its gradient. Where the rates overflow, it is −∞."""

    @abstractmethod
    def by_rows(self) -> "RowLikelihood":
        """The same likelihood from the row engine, for work that needs single rows."""

    @property
    def is_cheap(self) -> bool:
        return self.n_rows * len(self.names) <= 4_000_000

    def log_likelihoods(self, betas: np.ndarray, label: str, progress: bool) -> np.ndarray:
        def one_by_one(some: np.ndarray) -> list[float]:
            values = [self.log_likelihood(beta, threads=1)[0] for beta in some]
            shown.advance(len(some))
            return values

        with Progress(label, len(betas), shown=progress) as shown:
            return np.concatenate(list(thread_map(one_by_one, np.array_split(betas, 50), self.threads)))

    def extremes(self, thinned: bool = True) -> np.ndarray:
        def of(block: Block) -> np.ndarray:
            return np.array([block.x.min(axis=1), block.x.max(axis=1)])

        own = self.by_rows()
        ends = [of(block) for block, _ in own.rows.thinned(own.start, own.stop)] if thinned else own._map(of)
        return np.array([np.min(ends, axis=(0, 1)), np.max(ends, axis=(0, 1))])


@dataclass(eq=False)
class RowLikelihood(Likelihood):
    """A `Likelihood` that explains the steps from `start` to before `stop`."""

    rows: Rows
    conventions: Conventions
    ordinal: bool
    threads: int
    start: int
    stop: int

    def __post_init__(self) -> None:
        self.terms: tuple[Term, ...] = tuple(self.rows.terms)
        self.names = [term.name for term in self.terms]
        self.steps = steps = self.rows.steps[self.start : self.stop]
        self.waits, self.n_events, self.n_rows = (
            steps["wait"],
            int(steps["events"].sum()),
            int(steps["size"].sum()),
        )
        self.exposure, self.n_at_risk = (
            float(self.waits @ steps["n_at_risk"]),
            steps["n_at_risk"].repeat(steps["events"]),
        )
        self._last: tuple[bytes | None, Any] = None, None
        if not self.ordinal and self.exposure <= 0:
            raise InputError("All events happen at time 0. Set an earlier origin, or use their order only.")

    def head(self, n_events: int) -> Self:
        bounds = self.rows.event_bounds
        return replace(self, stop=int(np.searchsorted(bounds, bounds[self.start] + n_events)))

    def tail(self, n_skipped: int) -> Self:
        """It starts where the events before it end, so that it has the whole wait for its first event."""
        bounds, steps = self.rows.event_bounds, self.rows.steps
        step = np.searchsorted(bounds, bounds[self.start] + n_skipped, side="right") - 1
        # In the receiver model, tied events are several steps.
        step -= steps["first"][step] - steps["past"][step]
        return replace(self, start=max(int(np.searchsorted(bounds, bounds[step])), self.start))

    @cached_property
    def at_events(self) -> np.ndarray:
        """[term, event]"""
        return np.hstack(self._map(lambda block: block.x[:, block.happened]))

    @property
    def observed(self) -> np.ndarray:
        return self.at_events.sum(axis=1)

    def log_likelihood(self, beta: np.ndarray, threads: int | None = None) -> tuple[float, np.ndarray]:
        return self._sum(beta, threads)[:2]

    def information(
        self, beta: np.ndarray, threads: int | None = None, *, centred: bool = True
    ) -> np.ndarray:
        return self._sum(beta, threads, with_information=True, centred=centred)[2]

    def evaluate(self, beta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray | None]:
        if self.rows.is_kept:
            return *self.log_likelihood(beta), None
        if self._last[0] != beta.tobytes():  # a start is tried first, and then taken
            self._last = beta.tobytes(), self._sum(beta, None, with_information=True)
        return self._last[1]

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
        """[step] the expected number of events."""
        return np.hstack(
            self._map(lambda block: np.add.reduceat(self._expected(block, beta)[0], block.bounds[:-1]))
        )

    def log_likelihoods(self, betas: np.ndarray, label: str, progress: bool) -> np.ndarray:
        if not self.is_exact:
            return super().log_likelihoods(betas, label, progress)
        with Progress(label, len(self.steps), shown=progress) as shown:
            return log_likelihoods(self, betas, shown.advance)

    def by_rows(self) -> Self:
        return self

    def some_rows(self, beta: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Blocks of statistics, [term, row], and expected counts, whose sums stand for those of all rows.

        For the order alone, each step's statistics are centred, so that Σ expected x x' is still the information.
        """
        for block, weight in self.rows.thinned(self.start, self.stop):
            expected = self._expected(block, beta)[0]
            x = block.x - self._step_means(block, expected) if self.ordinal else block.x
            yield x, weight * self._variance(expected)

    def _sum(
        self, beta: np.ndarray, threads: int | None, with_information: bool = False, centred: bool = True
    ) -> tuple[float, np.ndarray, np.ndarray]:
        def share(block: Block) -> tuple[float, np.ndarray, np.ndarray | float]:
            x, (expected, cost) = block.x, self._expected(block, beta)
            observed = x[:, block.happened].sum(axis=1)
            value, gradient = observed @ beta - cost, observed - x @ expected
            if not with_information:
                return value, gradient, 0.0
            x = x.copy() if self.rows.is_kept else x
            if self.ordinal and centred:
                x -= self._step_means(block, expected)
            x *= np.sqrt(self._variance(expected))
            return value, gradient, x @ x.T

        with np.errstate(all="ignore"):
            value, gradient, information = (
                np.sum(part, axis=0) for part in zip(*self._map(share, threads), strict=True)
            )
        return float(value) if np.isfinite(value) else -np.inf, gradient, information

    def _variance(self, expected: np.ndarray) -> np.ndarray:
        """Of each row's count, which is Poisson."""
        return expected

    def _step_means(self, block: Block, expected: np.ndarray) -> np.ndarray:
        """For the order alone: [term, row] the statistics' means over the row's step, weighted by the rates."""
        means = np.add.reduceat(block.x * expected, block.bounds[:-1], axis=1) / block.steps["events"]
        return means.repeat(block.steps["size"], axis=1)

    def _expected(self, block: Block, beta: np.ndarray) -> tuple[np.ndarray, float]:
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


_CACHED_RATES = 50_000  # so many stay in a core's cache


def log_likelihoods(design: RowLikelihood, betas: np.ndarray, advance: Callable[[int], object]) -> np.ndarray:
    """One for each of [vector, term], and −∞ where the rates overflow. `advance` hears of the steps done."""

    def share(block: Block) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = betas @ block.x[:, block.happened].sum(axis=1)
            for step, x in zip(block.steps, np.split(block.x, block.bounds[1:-1], axis=1), strict=True):
                count, x = max(8, _CACHED_RATES // x.shape[1]), np.ascontiguousarray(x)
                for start in range(0, len(betas), count):
                    some = slice(start, start + count)
                    values[some] -= _costs(betas[some] @ x, step, design.ordinal)
        advance(len(block.steps))
        return values

    with single_threaded_blas(), np.errstate(all="ignore"):
        values = np.sum(design.rows.map(share, design.start, design.stop, design.threads), axis=0)
    return np.where(np.isfinite(values), values, -np.inf)


def _costs(predictors: np.ndarray, step: np.void, ordinal: bool) -> np.ndarray:
    """What one step takes from ℓ, for each of [vector, row]."""
    if not ordinal:
        return step["wait"] * _total_rates(predictors)
    largest = predictors.max(axis=1)
    return step["events"] * (largest + np.log(_total_rates(predictors - largest[:, None])))


def _total_rates(predictors: np.ndarray) -> np.ndarray:
    return np.exp(predictors, out=predictors) @ np.ones(predictors.shape[1])
