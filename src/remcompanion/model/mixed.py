"""The likelihood given random effects b: a row's log rate is x'β + z'b.

Rows with the same candidate and the same values of the slopes share their z, and make up a *unit*.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from remcompanion.data.history import History
from remcompanion.data.sets import Sets
from remcompanion.errors import InputError
from remcompanion.model.levels import Levels
from remcompanion.model.likelihood import Likelihood, RowLikelihood
from remcompanion.model.sets.rows import SetRows
from remcompanion.model.spells import at_steps, indicators, merged, over, spans_of
from remcompanion.model.terms import RANDOM, Term


class MixedLikelihood:
    """All rows are held at once. `design` is [unit, effect], and has the effects of one term after another.

    The rows are those of `spells.py`. In a sample, or with `by_step`, each lasts for one step.
    """

    def __init__(self, fixed: Likelihood, terms: Sequence[Term], by_step: bool = False) -> None:
        self.fixed, self.terms, histories = (own := fixed.by_rows()), tuple(terms), own.rows.histories
        self.likelihood, self.observed = fixed, fixed.observed
        self.is_poisson = own.is_exact and not own.ordinal
        n, self.is_of_sets = max(history.n_actors for history in histories), isinstance(own.rows, SetRows)

        def number(history: History, sender: np.ndarray, receiver: np.ndarray) -> np.ndarray:
            return (histories.index(history) * n + sender) * n + receiver

        columns = [Term(RANDOM, effects=number), *(slope for term in terms for slope in term.parts)]
        if own.is_exact and not (by_step or self.is_of_sets):
            blocks = own.rows.with_terms([*own.terms, *columns]).for_spells(own.start, own.stop)
            values, self.spans, happened = merged(blocks)
            self.block, (self.x, values) = None, np.split(values, [len(own.terms)])
            if own.ordinal:  # which ignores a term's origin, and a far one would overflow the rates
                self.x -= (origin := np.clip(0, self.x.min(axis=1), self.x.max(axis=1)))[:, None]
                self.observed = self.observed - own.n_events * origin
        else:
            self.block = own.rows.kept_block(own.start, own.stop)
            values = own.rows.with_terms(columns).kept_block(own.start, own.stop).x
            self.x, happened = self.block.x, self.block.happened
            steps = np.arange(len(own.steps)).repeat(own.steps["size"])
            self.spans = spans_of(steps, steps + 1)
        self._waits = over(self.spans, own.waits)
        if isinstance(own.rows, SetRows):
            self.unit, examples, members, numbers = _sets_as_units(own, own.rows, values, n, by_step)
        else:
            self.unit, examples = distinct(values)
            members, numbers = Sets.of(examples, np.ones(len(examples), int)), values[0, examples].astype(int)
        history, *ends = np.unravel_index(numbers, (len(histories), n, n))
        self.history, self.sender = (each[members.bounds[:-1]] for each in (history, ends[0]))
        self.size = members.sizes
        self.events, slopes = self.unit[happened], list(values[1:, examples])
        self.slopes = [slopes.pop(0) if term.parts else np.ones(len(examples)) for term in terms]
        cuts = history.searchsorted(range(1, len(histories)))
        self._set_design(np.split(np.array(ends), cuts, axis=1), members)
        self.places += [np.arange(len(examples))] * self.is_of_sets

    def _set_design(self, ends: list[np.ndarray], members: Sets) -> None:
        """From each history's [sender or receiver, pair]. A set's effect is the mean of its pairs'."""
        histories, self.levels, self.places, parts = self.fixed.rows.histories, [], [], []
        for term, slope in zip(self.terms, self.slopes, strict=True):
            if not slope.any():
                raise InputError(f"The slope's term in {term.name} is 0 for every candidate. Leave it out.")
            levels = Levels.none_yet(term.level).knowing(histories)
            keys = np.hstack([levels.keys(each, *own) for each, own in zip(histories, ends, strict=True)])
            places, found = pd.factorize(keys.ravel(), sort=True)
            self.levels.append(replace(levels, effects=pd.Series(0.0, found)))
            self.places += list((places := places.reshape(keys.shape))[:, members.bounds[:-1]])
            by_pair = sum(indicators(end, len(found), slope[members.owner]) for end in places)
            parts.append(by_pair if len(members.actors) == len(slope) else members.averaging() @ by_pair)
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

    def usual_waits(self, rates: np.ndarray) -> np.ndarray:
        """For the order alone: [step] the wait in which these rates would make its events."""
        totals = at_steps(self.spans, rates)
        return self.fixed.events_by_step / totals.clip(1e-14 * totals.max())

    def expected(self, log_rates: np.ndarray) -> tuple[np.ndarray, float]:
        """Each row's expected number of events, and what the rows take from ℓ."""
        if self.is_poisson:
            return (expected := self._waits * np.exp(log_rates)), expected.sum()
        if self.block is not None:
            return self.fixed.expected(self.block._replace(x=log_rates[None]), np.ones(1))
        waits, events = self.usual_waits(rates := np.exp(log_rates)), self.fixed.events_by_step
        return rates * over(self.spans, waits), events @ np.log(events / waits)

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


def _sets_as_units(own: RowLikelihood, rows: SetRows, values: np.ndarray, n: int, by_step: bool) -> tuple:
    """Each row's unit, a row for each unit, their members, and the number of each member's pair."""
    members, steps = rows.members.take(np.arange(*rows.bounds[[own.start, own.stop]])), own.steps
    marks = np.random.default_rng(0).integers(2**63, size=n, dtype=np.uint64)  # their sums tell sets apart
    history = steps["history"].repeat(steps["size"])
    unit, examples = distinct([history, np.add.reduceat(marks[members.actors], members.bounds[:-1]), *values])
    if by_step and 2 * len(examples) > len(unit):  # pooling would save little
        unit = examples = np.arange(len(unit))
    senders = np.hstack([each.sender for each in rows.histories])[rows.events_at(steps)].repeat(steps["size"])
    owner, sender, member = (members := members.take(examples)).pairs(senders[examples])
    sender = member if rows.histories[0].setting.undirected else sender
    return unit, examples, members, (history[examples][owner] * n + sender) * n + member


def distinct(columns: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """A number for each row, in the order of first appearance, which equal rows share. And a row for each number."""
    numbers, *others = (pd.factorize(column)[0] for column in columns)
    for other in others:
        numbers = pd.factorize(numbers * (other.max() + 1) + other)[0]
    examples = np.empty(numbers.max() + 1, int)
    examples[numbers] = np.arange(len(numbers))
    return numbers, examples
