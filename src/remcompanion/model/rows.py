"""A model's rows: one for each candidate at each step. They are made in blocks, so memory is bounded."""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from remcompanion.data.history import History
from remcompanion.model.jit import thread_map
from remcompanion.model.risk import Candidates, Conventions, make_steps, senders_at, table_of_events
from remcompanion.model.statistics import Columns
from remcompanion.model.terms import Term, safe_threads

KEPT_BYTES = 500e6  # larger models make their rows anew for each pass
_BLOCK_CELLS = 2_000_000
MOST_SEGMENTS = 4
_UNTHINNED = 8  # blocks


class Block(NamedTuple):
    steps: np.ndarray
    x: np.ndarray  # [term, row]
    bounds: np.ndarray  # step m has the rows from bounds[m] to before bounds[m + 1]
    happened: np.ndarray  # [event] its row
    offset: np.ndarray | None = None  # [row] in a sample, minus the log of how often such a row is drawn


@dataclass(eq=False)
class Rows:
    """The steps of all histories, one history after another. The blocks depend on the data alone."""

    histories: Sequence[History]
    terms: Sequence[Term]
    conventions: Conventions
    orientation: str
    ordinal: bool
    keep: bool = field(default=True, kw_only=True)
    random: Sequence[Term] = field(default=(), kw_only=True)  # no columns, but a slope may split the waits

    offset: Any = field(default=None, init=False)  # only a sample has one: see `Block`

    def __post_init__(self) -> None:
        described = [*self.terms, *self.random], self.conventions, self.orientation, self.ordinal
        each = [make_steps(history, *described) for history in self.histories]
        self._set_steps(np.concatenate(each))
        self.steps["history"] = np.arange(len(each)).repeat(list(map(len, each)))
        self.is_kept = self.keep and 8.0 * len(self.terms) * self.bounds[-1] <= KEPT_BYTES
        self._row_cells = len(self.terms) + 8

    def _set_steps(self, steps: np.ndarray) -> None:
        self.steps = steps
        self.bounds = np.append(0, steps["size"].cumsum())
        self.event_bounds = np.append(0, steps["events"].cumsum())

    def with_terms(self, terms: Sequence[Term]) -> Self:
        """Other columns for the same rows."""
        other = copy.copy(self)
        other.terms = terms
        vars(other).pop("_kept", None)
        return other

    def map(self, function: Callable[[Block], Any], start: int, stop: int, threads: int) -> list:
        """The function of each block of these steps, in order."""
        cuts = self._cuts(start, stop, by_period=not self.is_kept)
        if self.is_kept:
            self._kept  # noqa: B018  (made before the threads start)
        else:
            threads = safe_threads(self.terms, threads)

        def segment(spans: np.ndarray) -> list:
            return list(map(function, self._blocks(spans)))

        segments = np.array_split(cuts, np.clip(len(cuts) // 2, 1, MOST_SEGMENTS))
        return [result for results in thread_map(segment, segments, threads) for result in results]

    def thinned(self, start: int, stop: int) -> Iterator[tuple[Block, float]]:
        """The first blocks and ever fewer of the later ones, each with the number of blocks that it stands for.

        Statistics are at their most extreme while little has happened.
        """
        cuts = self._cuts(start, stop, by_period=not self.is_kept)
        sizes = np.diff(self.bounds[cuts]).ravel()
        chance = np.minimum(1, _UNTHINNED * sizes.max() / sizes.cumsum())
        taken = np.diff(np.floor(chance.cumsum() + 0.5), prepend=0) > 0
        return zip(self._blocks(cuts[taken]), 1 / chance[taken], strict=True)

    def with_candidates(self, start: int = 0, stop: int | None = None) -> Iterator[tuple[Block, Candidates]]:
        """The blocks of these steps. Each overwrites the one before."""
        return self._make(self._cuts(start, stop or len(self.steps), by_period=True))

    def for_spells(self, start: int, stop: int) -> Iterator[Block]:
        """The blocks, perhaps with rows that only keep the place of another. Their first value is infinite."""
        return (block for block, _ in self.with_candidates(start, stop))

    def _work(self, start: int, stop: int) -> np.ndarray:
        """[step] the cells that are made before it."""
        return self.bounds[start:stop] * self._row_cells

    def _cuts(self, start: int, stop: int, by_period: bool) -> np.ndarray:
        """[block, its first step or the one after its last]"""
        steps = self.steps[start:stop]
        is_cut = np.diff(self._work(start, stop) // _BLOCK_CELLS) != 0
        if by_period:
            is_cut |= (np.diff(steps["period"]) != 0) | (np.diff(steps["history"]) != 0)
        return np.array(list(pairwise([start, *(start + 1 + np.flatnonzero(is_cut)), stop])))

    def _blocks(self, spans: np.ndarray) -> Iterator[Block]:
        if self.is_kept:
            return (self.kept_block(*span) for span in spans)
        return (block for block, _ in self._make(spans))

    def _make(self, spans: np.ndarray) -> Iterator[tuple[Block, Candidates]]:
        space, columns = np.empty(0), None
        for start, stop in spans:
            steps = self.steps[start:stop]
            history = self.histories[steps["history"][0]]
            if columns is None or columns.history is not history:
                columns = self._columns(history, self.terms)
            rows = self._candidates(columns, start, stop)
            size = len(self.terms) * len(rows)
            space = space if size <= len(space) else np.empty(size)
            x = columns.fill(steps, rows, space[:size].reshape(len(self.terms), -1))
            yield Block(steps, x, rows.bounds, self._happened(start, stop, rows)), rows

    def _columns(self, history: History, terms: Sequence[Term]) -> Columns:
        return Columns(history, terms, self.orientation)

    def _candidates(self, columns: Columns, start: int, stop: int) -> Candidates:
        steps = self.steps[start:stop]
        return columns.risk_set(steps).candidates(senders_at(columns.history, steps))

    def _happened(self, start: int, stop: int, rows: Candidates) -> np.ndarray:
        steps = self.steps[start:stop]
        events = table_of_events(rows.history, steps, self.orientation)
        return rows.find(np.arange(len(steps)).repeat(steps["events"]), events)

    @cached_property
    def _kept(self) -> tuple[np.ndarray, np.ndarray]:
        x, happened, row = np.empty((len(self.terms), self.bounds[-1])), [], 0
        for block, _ in self.with_candidates():
            x[:, row : row + block.bounds[-1]] = block.x
            happened.append(row + block.happened)
            row += block.bounds[-1]
        return x, np.concatenate(happened)

    def kept_block(self, start: int, stop: int) -> Block:
        (x, happened), bounds = self._kept, self.bounds[start : stop + 1]
        happened = happened[self.event_bounds[start] : self.event_bounds[stop]]
        rows = slice(bounds[0], bounds[-1])
        return Block(self.steps[start:stop], x[:, rows], bounds - rows.start, happened - rows.start)
