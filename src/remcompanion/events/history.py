"""A relational event history: who sent to whom, and when."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class History:
    """Checked events in time order, with time measured from the start of observation.

    `sender` and `receiver` are row positions in `actors`, which is indexed by name and has one column
    for each attribute. Every actor in it is at risk.
    """

    time: np.ndarray
    sender: np.ndarray
    receiver: np.ndarray
    actors: pd.DataFrame

    def __len__(self) -> int:
        return len(self.time)

    @property
    def n_actors(self) -> int:
        return len(self.actors)

    def head(self, n_events: int) -> Self:
        """The first events, with the same actors at risk."""
        first = slice(n_events)
        return replace(self, time=self.time[first], sender=self.sender[first], receiver=self.receiver[first])

    def among_active_actors(self) -> Self:
        """The same events, with only the actors who take part in one at risk."""
        active, codes = np.unique([self.sender, self.receiver], return_inverse=True)
        sender, receiver = codes.reshape(2, -1)
        return replace(self, sender=sender, receiver=receiver, actors=self.actors.iloc[active])

    def to_frame(self) -> pd.DataFrame:
        """One row for each event, with the actors by name."""
        names = self.actors.index
        return pd.DataFrame(
            {"time": self.time, "sender": names[self.sender], "receiver": names[self.receiver]}
        )
