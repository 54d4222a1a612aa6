"""Sets of actors, of any sizes: the receivers or participants of hyperevents, and their candidates."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import sparse


class Sets(NamedTuple):
    """Set i holds `actors[bounds[i] : bounds[i + 1]]`, in rising order."""

    actors: np.ndarray
    bounds: np.ndarray

    @classmethod
    def of(cls, actors: np.ndarray, sizes: np.ndarray) -> Self:
        return cls(actors.astype(np.int32).ravel(), np.append(0, np.cumsum(sizes)))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls.of(np.hstack([part.actors for part in parts]), np.hstack([part.sizes for part in parts]))

    @property
    def sizes(self) -> np.ndarray:
        return np.diff(self.bounds)

    @property
    def owner(self) -> np.ndarray:
        """As `actors`: the set that each is in."""
        return np.arange(len(self.bounds) - 1).repeat(self.sizes)

    def at(self, place: int) -> np.ndarray:
        return self.actors[self.bounds[place] : self.bounds[place + 1]]

    def take(self, places: np.ndarray) -> Self:
        sizes = self.bounds[places + 1] - self.bounds[places]
        return self.of(self.actors[runs(self.bounds[places], sizes)], sizes)

    def pairs(self, senders: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The set and the two actors of each pair: from its sender to a member, or else of two members."""
        owner, actors = self.owner, self.actors.astype(np.int64)
        if senders is not None:
            return owner, senders[owner], actors
        after = np.arange(1, len(actors) + 1)
        n_later = self.bounds[owner + 1] - after
        return owner.repeat(n_later), actors.repeat(n_later), actors[runs(after, n_later)]

    def averaging(self) -> sparse.csr_array:
        """[set, member] the matrix that takes each set's mean."""
        return sparse.csr_array((1 / self.sizes[self.owner], np.arange(len(self.actors)), self.bounds))

    def written(self, names: pd.Index) -> list[str]:
        """As cells, with a semicolon between the names, or a bar if a name holds one."""
        separator, members = "|" if names.str.contains(";").any() else ";", names.to_numpy()[self.actors]
        return [separator.join(own) for own in np.split(members, self.bounds[1:])[:-1]]


def runs(first: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """So many whole numbers from each first one, a run after another."""
    return (first - counts.cumsum() + counts).repeat(counts) + np.arange(counts.sum())
