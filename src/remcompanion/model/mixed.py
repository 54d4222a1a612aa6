"""The likelihood given random effects b: a row's log rate is x'β + z'b.

Rows with the same candidate and the same values of the slopes share their z, and make up a *unit*. Most rows
stay as they are for many steps, and are held once, as a *spell*.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from remcompanion.data.history import History
from remcompanion.errors import InputError
from remcompanion.model.levels import Levels
from remcompanion.model.likelihood import Likelihood
from remcompanion.model.rows import Block
from remcompanion.model.terms import RANDOM, Term


class MixedLikelihood:
    """All rows are held at once. `design` is [unit, effect], and has the effects of one term after another.

    `spans` is [row, step], with −1 where the row begins and 1 after it ends. With `by_step` no row is merged.
    """

    def __init__(self, fixed: Likelihood, terms: Sequence[Term], by_step: bool = False) -> None:
        self.fixed, self.terms, histories = (own := fixed.by_rows()), tuple(terms), own.rows.histories
        self.likelihood, self.observed = fixed, fixed.observed
        self.is_poisson = own.is_exact and not own.ordinal
        n = max(history.n_actors for history in histories)

        def number(history: History, sender: np.ndarray, receiver: np.ndarray) -> np.ndarray:
            return (histories.index(history) * n + sender) * n + receiver

        columns = [Term(RANDOM, effects=number), *(slope for term in terms for slope in term.parts)]
        if own.is_exact and not by_step:
            blocks = own.rows.with_terms([*own.terms, *columns]).with_candidates(own.start, own.stop)
            values, steps, happened = _spells(block for block, _ in blocks)
            self.block, (self.x, values) = None, np.split(values, [len(own.terms)])
        else:
            self.block = own.rows.kept_block(own.start, own.stop)
            values = own.rows.with_terms(columns).kept_block(own.start, own.stop).x
            self.x, happened = self.block.x, self.block.happened
            steps = np.arange(len(own.steps)).repeat(own.steps["size"]) + np.array([[0], [1]])
        self.spans = indicators(steps[1], len(own.steps) + 1) - indicators(steps[0], len(own.steps) + 1)
        self._waits = self.over(own.waits)
        self.unit, examples = distinct(values)
        numbers, *slopes = values[:, examples]
        self.history, *ends = np.unravel_index(numbers.astype(int), (len(histories), n, n))
        self.sender, self.events = ends[0], self.unit[happened]
        self.slopes = [slopes.pop(0) if term.parts else np.ones(len(examples)) for term in terms]
        cuts = self.history.searchsorted(range(1, len(histories)))
        self._set_design(np.split(np.array(ends), cuts, axis=1))

    def _set_design(self, ends: list[np.ndarray]) -> None:
        """From each history's [sender or receiver, unit]."""
        histories, self.levels, self.places, parts = self.fixed.rows.histories, [], [], []
        for term, slope in zip(self.terms, self.slopes, strict=True):
            if not slope.any():
                raise InputError(f"The slope's term in {term.name} is 0 for every candidate. Leave it out.")
            levels = Levels.none_yet(term.level).knowing(histories)
            keys = np.hstack([levels.keys(each, *own) for each, own in zip(histories, ends, strict=True)])
            places, found = pd.factorize(keys.ravel(), sort=True)
            self.levels.append(replace(levels, effects=pd.Series(0.0, found)))
            self.places += list(places := places.reshape(keys.shape))
            parts.append(sum(indicators(end, len(found), slope) for end in places))
        self.design = sparse.hstack(parts, "csr")
        self.term_of = np.arange(len(parts)).repeat([len(levels.effects) for levels in self.levels])
        self.counts = self.design[self.events].sum(axis=0)

    @cached_property
    def by_row(self) -> tuple[sparse.csr_array, np.ndarray]:
        """`design` and `term_of` for the rows.

        The order alone is a Poisson likelihood with a free effect for each step. Those come last, as one more term.
        """
        if not self.fixed.ordinal:
            return self.design[self.unit], self.term_of
        steps = np.arange(len(self.fixed.steps))
        parts = [self.design[self.unit], indicators(steps.repeat(self.fixed.steps["size"]), len(steps))]
        return sparse.hstack(parts, "csr"), np.append(self.term_of, np.full(len(steps), len(self.terms)))

    def over(self, by_step: np.ndarray, spans: Any = None) -> np.ndarray:
        """[row, ...] the sums of [step, ...] over each row's steps."""
        return (self.spans if spans is None else spans) @ np.insert(by_step.cumsum(axis=0), 0, 0, axis=0)

    def at_steps(self, by_row: np.ndarray, spans: Any = None) -> np.ndarray:
        """[step, ...] the sums of [row, ...] over each step's rows."""
        return -((self.spans if spans is None else spans).T @ by_row).cumsum(axis=0)[:-1]

    def usual_waits(self, rates: np.ndarray) -> np.ndarray:
        """For the order alone: [step] the wait in which these rates would make its events."""
        totals = self.at_steps(rates)
        return self.fixed.events_by_step / totals.clip(1e-14 * totals.max())

    def expected(self, log_rates: np.ndarray) -> tuple[np.ndarray, float]:
        """Each row's expected number of events, and what the rows take from ℓ."""
        if self.is_poisson:
            return (expected := self._waits * np.exp(log_rates)), expected.sum()
        if self.block is not None:
            return self.fixed.expected(self.block._replace(x=log_rates[None]), np.ones(1))
        waits, events = self.usual_waits(rates := np.exp(log_rates)), self.fixed.events_by_step
        return rates * self.over(waits), events @ np.log(events / waits)

    def log_rates(self, beta: np.ndarray, effects: np.ndarray) -> np.ndarray:
        return beta @ self.x + (self.design @ effects)[self.unit]

    def log_likelihood(self, beta: np.ndarray, effects: np.ndarray) -> float:
        return self.observed @ beta + self.counts @ effects - self.expected(self.log_rates(beta, effects))[1]

    def noise(self, beta: np.ndarray) -> np.ndarray:
        """[random term] the sampling variance of a usual level's effect."""
        expected = np.bincount(self.unit, self.expected(beta @ self.x)[0])
        return np.bincount(self.term_of) / self.by_term(expected @ self.design**2)

    def by_term(self, by_effect: np.ndarray) -> np.ndarray:
        return np.bincount(self.term_of, by_effect[: len(self.term_of)])


def _spells(blocks: Iterable[Block]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Their values, [column, spell], their first step and the one after their last, and each event's spell."""
    values, ended, happened, count = [], [], [], 0
    last, alive = np.empty(0), np.empty(0, int)
    for block in blocks:
        events = np.split(block.happened, block.steps["events"].cumsum()[:-1])
        for (start, stop), own in zip(pairwise(block.bounds), events, strict=True):
            x = block.x[:, start:stop].copy()
            if x.shape == last.shape:
                ended.append(alive[new := np.flatnonzero((x != last).any(axis=0))])
            else:
                ended.append(alive)
                alive = (new := np.arange(stop - start)).copy()
            alive[new], count, last = count + np.arange(len(new)), count + len(new), x
            values.append(x.take(new, axis=1))
            happened.append(alive[own - start])
    steps = np.arange(len(values))
    ends = np.array([steps.repeat([x.shape[1] for x in values]), np.full(count, len(steps))])
    ends[1, np.concatenate(ended)] = steps.repeat(list(map(len, ended)))
    return np.hstack(values), ends, np.concatenate(happened)


def distinct(columns: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """A number for each row, in the order of first appearance, which equal rows share. And a row for each number."""
    numbers, *others = (pd.factorize(column)[0] for column in columns)
    for other in others:
        numbers = pd.factorize(numbers * (other.max() + 1) + other)[0]
    examples = np.empty(numbers.max() + 1, int)
    examples[numbers] = np.arange(len(numbers))
    return numbers, examples


def indicators(places: np.ndarray, width: int, values: np.ndarray | float = 1.0) -> sparse.csr_array:
    """[row, place] with one value in each row."""
    bounds = np.arange(len(places) + 1, dtype=np.int32)
    entries = values * np.ones(len(places)), places.astype(np.int32), bounds
    return sparse.csr_array(entries, (len(places), width))
