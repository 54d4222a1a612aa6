"""An event changes the rows of its two actors, and most others stay as they are. Such a *spell* is held once.

`spans` is [spell, step], with −1 at its first step and 1 after its last, so sums over either are running sums.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from remcompanion.model.likelihood import Likelihood, RowLikelihood
from remcompanion.model.rows import Block

_CANCELLED = 1e-5  # a running sum that falls below this share of its largest has lost digits


def merged(blocks: Iterable[Block]) -> tuple[np.ndarray, sparse.csr_array, np.ndarray]:
    """Their values, [column, spell], their `spans`, and each event's spell."""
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
    first, stop = steps.repeat([x.shape[1] for x in values]), np.full(count, len(steps))
    stop[np.concatenate(ended)] = steps.repeat(list(map(len, ended)))
    x, spans, own_spells = np.hstack(values), spans_of(first, stop), np.concatenate(happened)
    if (is_real := x[0] < np.inf).all():
        return x, spans, own_spells
    return x.compress(is_real, axis=1), spans[is_real], is_real.cumsum()[own_spells] - 1


def spans_of(first: np.ndarray, stop: np.ndarray) -> sparse.csr_array:
    return indicators(stop, stop.max() + 1) - indicators(first, stop.max() + 1)


def over(spans: Any, by_step: np.ndarray) -> np.ndarray:
    """[spell, ...] the sums of [step, ...] over its steps."""
    return spans @ np.insert(by_step.cumsum(axis=0), 0, 0, axis=0)


def at_steps(spans: Any, by_spell: np.ndarray) -> np.ndarray:
    """[step, ...] the sums of [spell, ...] over its spells."""
    return -(spans.T @ by_spell).cumsum(axis=0)[:-1]


def indicators(places: np.ndarray, width: int, values: np.ndarray | float = 1.0) -> sparse.csr_array:
    """[row, place] with one value in each row."""
    bounds = np.arange(len(places) + 1, dtype=np.int32)
    entries = values * np.ones(len(places)), places.astype(np.int32), bounds
    return sparse.csr_array(entries, (len(places), width))


@dataclass(eq=False)
class SpellLikelihood(RowLikelihood):
    """The row engine, with its sums made on spells."""

    @cached_property
    def _spells(self) -> tuple[np.ndarray, sparse.csr_array, np.ndarray]:
        return merged(self.rows.for_spells(self.start, self.stop))

    @cached_property
    def at_events(self) -> np.ndarray:
        return self._spells[0][:, self._spells[2]]

    evaluate, log_likelihoods = Likelihood.evaluate, Likelihood.log_likelihoods

    def _sum(
        self, beta: np.ndarray, threads: int | None, curvature: bool = False, centred: bool = True
    ) -> tuple:
        (x, spans, _), events, waits, information = self._spells, self.events_by_step, self.waits, 0.0
        with np.errstate(all="ignore"):
            rates = np.exp(beta @ x)
            if self.ordinal:
                waits = events / (totals := at_steps(spans, rates))
                if not max(_CANCELLED * totals.max(), 1e-200) < totals.min() < 1e200:  # or near overflow
                    return super()._sum(beta, threads, curvature, centred)
            expected = rates * over(spans, waits)
            value = self.observed @ beta - (events @ np.log(totals) if self.ordinal else expected.sum())
            if curvature:
                information = (x * expected) @ x.T
            if curvature and self.ordinal and centred:
                means = np.array([at_steps(spans, each * rates) for each in x]) / totals
                information -= (means * events) @ means.T
            return float(value) if np.isfinite(value) else -np.inf, self.observed - x @ expected, information
