"""Drawing an actor or a type for each of many rows, from a mixture whose chances can be computed."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np

from remcompanion.model.jit import kernel
from remcompanion.model.sparse_tallies import bisect


class Part(Protocol):
    @property
    def weights(self) -> np.ndarray:
        """[row] 0 where it has nothing to draw from."""

    def draw(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """For these rows only."""

    def chance(self, value: np.ndarray) -> np.ndarray:
        """[row] of drawing that row's value."""


class Mixture:
    """For each row, the parts that have nothing to draw from give their weight to the others."""

    def __init__(self, parts: Iterable[Part]) -> None:
        self.parts = [(part, part.weights) for part in parts]
        self.total = np.maximum(sum(weights for _, weights in self.parts), 1e-300)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """−1 where there is nothing to draw."""
        left, drawn = rng.random(len(self.total)) * self.total, np.full(len(self.total), -1)
        for part, weights in self.parts:
            rows = np.flatnonzero((left >= 0) & (left < weights))
            drawn[rows] = part.draw(rows, rng)
            left -= weights
        return drawn

    def chance(self, value: np.ndarray) -> np.ndarray:
        return sum(weights * part.chance(value) for part, weights in self.parts) / self.total


class Pool:
    """A list of actors or types, of which each row may draw from a stretch."""

    def __init__(self, values: np.ndarray, n_values: int) -> None:
        self.values, self.places = values, np.argsort(values, kind="stable")
        self.first = np.append(0, np.bincount(values, minlength=n_values).cumsum())

    def count(self, value: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        counts = np.empty(len(value), np.int64)
        _count(self.first, self.places, value, start, stop, counts)
        return counts


@kernel
def _count(
    first: np.ndarray,
    places: np.ndarray,
    value: np.ndarray,
    start: np.ndarray,
    stop: np.ndarray,
    out: np.ndarray,
) -> None:
    for row in range(len(out)):
        end = bisect(places, first[value[row]], first[value[row] + 1], stop[row])
        is_met = end > first[value[row]] and places[end - 1] >= start[row]
        out[row] = end - bisect(places, first[value[row]], end, start[row]) if is_met else 0


class Stretch(NamedTuple):
    """The `Part` that draws uniformly from a pool."""

    weight: float
    pool: Pool
    start: np.ndarray  # [row]
    stop: np.ndarray

    @property
    def weights(self) -> np.ndarray:
        return self.weight * (self.stop > self.start)

    def draw(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.pool.values[rng.integers(self.start[rows], self.stop[rows])]

    def chance(self, value: np.ndarray) -> np.ndarray:
        return self.pool.count(value, self.start, self.stop) / np.maximum(self.stop - self.start, 1)
