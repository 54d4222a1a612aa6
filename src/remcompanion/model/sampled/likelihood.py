"""The likelihood of a sample of the rows: at each step its events, and then *controls*, drawn from those at risk.

For the order alone, each event is a step with K controls. With waits, controls come in time as a Poisson process, at K
times the recent rate of events. A row's offset o is minus the log of how often such a control is drawn.

Interval:    ℓ(β) = Σ_events x'β − Σ_rows log(1 + exp(x'β + o))
Order only:  ℓ(β) = Σ_events x'β − Σ_events log Σ_rows exp(x'β + o)

Each is the chance that, of all the rows, just these were the events: a logistic regression, and a conditional one. So
under a true model each is a likelihood, with however few controls. With many, it tends to the one of all rows.
"""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from remcompanion.data.history import History
from remcompanion.data.sets import runs
from remcompanion.model.jit import thread_map
from remcompanion.model.likelihood import RowLikelihood
from remcompanion.model.risk import (
    Candidates,
    RiskSet,
    busy,
    keys_of,
    one_for_each_event,
    senders_at,
    table_of_events,
)
from remcompanion.model.rows import MOST_SEGMENTS, Block, Rows
from remcompanion.model.sampled.proposal import Pools, Proposal
from remcompanion.model.sampled.statistics import SampledColumns
from remcompanion.model.statistics import Columns
from remcompanion.model.terms import Term, safe_threads, with_parts
from remcompanion.system import Progress, available_cores

_RECENT_SHARE, _RECENT_STEPS = 0.05, (10, 500)  # of the steps, whose rate the controls follow
_SLOW = 8  # the effort of a term that is shared among the cores
_PARTS = 4
RANKED_EVENTS, RIVALS = 10_000, 500


class Controls(NamedTuple):
    """The seed and the data fix the sample. The terms do only if they split the waits."""

    per_event: int
    seed: int | tuple[int, ...] = 1
    uniform: bool = False
    progress: bool = False


@dataclass(eq=False)
class SampledRows(Rows):
    controls: Controls
    events: np.ndarray | None = None  # for the order alone, the only ones that get a step
    has_whole_steps = False  # where the candidates are no more than the controls

    def __post_init__(self) -> None:
        super().__post_init__()
        controls, self.is_kept = self.controls, True
        # Each block has its own stream of draws, so the blocks must not depend on the number of terms.
        self._row_cells = 20
        rng = np.random.default_rng(np.append(controls.seed, 2**32 - 1))  # apart from any sampler's
        steps = one_for_each_event(self.steps) if self.ordinal else self.steps
        steps = steps if self.events is None else steps[self.events]
        self._pace = None if self.ordinal else _Pace(steps, controls.per_event)
        n_controls = controls.per_event if self._pace is None else rng.poisson(self._pace.expected)
        steps["size"] = steps["events"] + n_controls
        self._set_steps(steps)
        self._draw(rng)
        self._set_steps(steps[steps["size"] > 0])

    def _draw(self, rng: np.random.Generator) -> None:
        """Give each row its candidate and its offset."""
        cuts = self._cuts(0, len(self.steps), by_period=True)
        moments = {(step["history"], step["period"]): step for step in self.steps[cuts[:, 0]]}
        pools = lru_cache(2)(lambda number: Pools(self.histories[number]))

        @lru_cache(2)
        def proposal_for(number: int, period: int) -> Proposal:
            risk_set = RiskSet(self.histories[number], self.orientation, moments[number, period])
            return Proposal(pools(number), risk_set, self.controls.uniform)

        def draw(task: tuple[np.ndarray, np.random.Generator]) -> tuple[np.ndarray, np.ndarray]:
            """The steps' sizes lose the draws that missed the risk set."""
            (start, stop), rng = task
            steps = self.steps[start:stop]
            proposal = proposal_for(steps["history"][0], steps["period"][0])
            history, step = proposal.history, np.arange(len(steps)).repeat(steps["size"])
            place = np.arange(self.bounds[start], self.bounds[stop]) - self.bounds[start + step]
            is_event = place < steps["events"][step]
            table = proposal.draw(steps["past"][step], senders_at(history, steps)[step], rng)
            kept = is_event | proposal.hits(table)
            if history.setting.lasting:
                kept &= is_event | ~np.isin(
                    keys_of(history, step, table), keys_of(history, *busy(history, steps))
                )
            table[:, is_event] = table_of_events(history, steps, self.orientation)
            step, is_event, table = step[kept], is_event[kept], table.compress(kept, axis=1)
            steps["size"] = np.bincount(step, minlength=len(steps))
            offset = -np.log(proposal.chance(steps["past"][step], table))
            if self._pace is None:
                offset -= np.log(self.controls.per_event + 1)
            else:
                offset -= self._pace.log_rate(start + step, np.where(is_event, 1, rng.random(len(step))))
            shown.advance()
            return table.astype(np.min_scalar_type(table.max(initial=0))), offset

        with Progress("Drawing controls", len(cuts), shown=self.controls.progress) as shown:
            drawn = thread_map(draw, zip(cuts, rng.spawn(len(cuts)), strict=True), available_cores())
            tables, offsets = zip(*drawn, strict=True)
        self._table, self.offset = np.hstack(tables), np.hstack(offsets)

    def _columns(self, history: History, terms: Sequence[Term]) -> Columns:
        return SampledColumns(history, terms, self.orientation)

    def _candidates(self, columns: Columns, start: int, stop: int) -> Candidates:
        table = self._table[:, self.bounds[start] : self.bounds[stop]].astype(np.int64)
        return Candidates(columns.history, table, self.steps["size"][start:stop])

    def _happened(self, start: int, stop: int, rows: object = None) -> np.ndarray:
        """A step's events are its first rows."""
        return runs(self.bounds[start:stop] - self.bounds[start], self.steps["events"][start:stop])

    @cached_property
    def _kept(self) -> tuple[np.ndarray, np.ndarray]:
        """A term at a time, so that only a few tallies take up memory at once. The slowest come first."""
        x, cuts = np.empty((len(self.terms), self.bounds[-1])), self._cuts(0, len(self.steps), by_period=True)
        efforts, abandoned = list(map(_effort, self.terms)), threading.Event()

        def fill(task: tuple[int, np.ndarray]) -> None:
            (place, spans), columns = task, None
            for start, stop in spans:
                steps, rows = self.steps[start:stop], slice(self.bounds[start], self.bounds[stop])
                history = self.histories[steps["history"][0]]
                if columns is None or columns.history is not history:
                    columns = self._columns(history, [self.terms[place]])
                columns.fill(steps, self._candidates(columns, start, stop), x[place : place + 1, rows])
                shown.advance(efforts[place])
                if abandoned.is_set():
                    return

        tasks = [
            (place, spans)
            for place in sorted(range(len(x)), key=lambda place: -efforts[place])
            for spans in np.array_split(cuts, _n_segments(self.terms[place]))
        ]
        total, threads = sum(efforts) * len(cuts), safe_threads(self.terms, available_cores())
        with Progress("Statistics of the controls", total, shown=self.controls.progress) as shown:
            list(thread_map(fill, tasks, threads, on_error=abandoned.set))
        return x, self._happened(0, len(self.steps))

    def kept_block(self, start: int, stop: int) -> Block:
        offset = self.offset[self.bounds[start] : self.bounds[stop]]
        return super().kept_block(start, stop)._replace(offset=offset)


def _effort(term: Term) -> int:
    return sum(part.definition.effort for part in with_parts([term]))


def _n_segments(term: Term) -> int:
    """A slow term is shared among the cores, unless each would have to make its running sums from the start."""
    is_standardised = any(part.standardised for part in with_parts([term]))
    return 1 if is_standardised or _effort(term) < _SLOW else MOST_SEGMENTS


class _Pace:
    """The controls' rate is `events` / `time` as a wait begins. In one that outlasts `time`, it falls as 1 / age.

    It is known at each moment from the past, which keeps the likelihood exact. And no gap can call for too many.
    """

    def __init__(self, steps: np.ndarray, count: int) -> None:
        memory = int(np.clip(_RECENT_SHARE * len(steps), *_RECENT_STEPS))
        each = np.column_stack([steps["events"], steps["wait"]])
        # Before there is a past, the first steps that have both events and waits stand in for it.
        start = each[: max(memory, 1 + (each > 0).argmax(axis=0).max())].mean(axis=0)
        recent = pd.DataFrame(np.vstack([start, each[:-1]])).ewm(alpha=1 / memory, adjust=False).mean()
        self.events, self.time = (memory * recent.to_numpy() * [count, 1]).clip(1e-100).T
        waits = steps["wait"] / self.time
        self.length = np.minimum(waits, 1) + np.log(np.maximum(waits, 1))
        self.expected = self.events * self.length

    def log_rate(self, step: np.ndarray, share: np.ndarray) -> np.ndarray:
        """When this share of a step's expected controls has come."""
        return np.log(self.events[step] / self.time[step]) - np.maximum(share * self.length[step] - 1, 0)


@dataclass(eq=False)
class SampledLikelihood(RowLikelihood):
    rows: SampledRows
    is_exact = False

    def mean_statistics(self) -> np.ndarray:
        """Estimated, and with each step weighted by its wait."""

        def share(block: Block) -> np.ndarray:
            assert block.offset is not None
            weight = np.exp(block.offset)
            return np.append(block.x @ weight, weight.sum())

        sums = np.sum(self._map(share), axis=0)
        return sums[:-1] / sums[-1]

    def ranks(self, betas: np.ndarray) -> np.ndarray:
        """Estimated from uniform rivals of evenly spaced events, each of which stands for those up to the next."""
        rows, n_ranked = self.rows, min(self.n_events, RANKED_EVENTS)
        ranked = np.arange(n_ranked) * self.n_events // n_ranked
        controls = rows.controls._replace(per_event=RIVALS, uniform=True)
        rivals = replace(rows, ordinal=True, controls=controls, events=rows.event_bounds[self.start] + ranked)
        below, at_most = RowLikelihood(rivals, self.threads).ranks(betas)
        shares = np.array([below, at_most - 1]) / (rivals.steps["size"] - 1).clip(1)
        is_whole = (self.n_at_risk <= RIVALS + 1) * rows.has_whole_steps
        below, at_most = shares.repeat(np.diff(ranked, append=self.n_events), axis=2) * (
            self.n_at_risk - is_whole
        )
        below = np.minimum(below, self.n_at_risk - 1)
        return np.array([below, np.maximum(at_most + is_whole, below + 1)])

    def expected_by_step(self, beta: np.ndarray) -> np.ndarray:
        """The rows are a run of coin tosses, whose hazards add up. An event's own counts for a random part.

        Rescaled so, the waits are exponential under a true model, with however few controls.
        """
        rng = np.random.default_rng(self.rows.controls.seed)

        def share(block: Block) -> np.ndarray:
            hazard = np.logaddexp(0, beta @ block.x + block.offset)
            part = rng.random(len(block.happened))
            hazard[block.happened] = -np.log1p(part * np.expm1(-hazard[block.happened]))
            return np.add.reduceat(hazard, block.bounds[:-1])

        return np.hstack(self._map(share, threads=1))

    def pull_of_thinning(self, beta: np.ndarray) -> np.ndarray:
        """How the gradient changes with a quarter of the controls. Under a true model that is nothing, on average."""

        def share(block: Block) -> np.ndarray:
            assert block.offset is not None
            expected, part = self.expected(block, beta)[0], np.arange(len(block.offset)) % _PARTS
            for kept in part == np.arange(_PARTS)[:, None]:
                kept[block.happened] = True
                offset = np.where(kept, block.offset + np.log(_PARTS), -np.inf)
                offset[block.offset == 0] = 0  # of a step that has all its sets
                expected -= self.expected(block._replace(offset=offset), beta)[0] / _PARTS
            return block.x @ expected

        return np.sum(self._map(share), axis=0)

    def expected(self, block: Block, beta: np.ndarray) -> tuple[np.ndarray, float]:
        if self.ordinal:
            return super().expected(block, beta)
        log_odds = beta @ block.x + block.offset
        odds = np.exp(np.minimum(log_odds, 700))
        return odds / (1 + odds), np.maximum(np.log1p(odds), log_odds).sum()

    def variance(self, expected: np.ndarray) -> np.ndarray:
        return expected if self.ordinal else expected * (1 - expected)
