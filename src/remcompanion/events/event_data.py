"""Checked events, with a record of how they were read."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from remcompanion.events.doubts import Doubt
from remcompanion.events.history import History
from remcompanion.events.listing import Listing


@dataclass(frozen=True, eq=False)
class EventData:
    """An `EventData` is a checked history with its actors, which `fit` takes as it is.

    Attributes:
        source: The file that the events came from.
        origin: When observation began, as text.
        time_unit: The unit of `time`, as text.
        notes: Remarks on how the files were read.
    """

    history: History
    source: str
    columns: dict[str, str | None]
    origin: str
    time_unit: str
    options: dict[str, Any]
    order_only: bool
    notes: tuple[str, ...]
    actor_table: Listing | None
    dyad_table: Listing | None = None
    other_histories: tuple[History, ...] = ()
    doubts: tuple[Doubt, ...] = ()

    @property
    def warnings(self) -> list[str]:
        """A list of [signs that the data are of another kind](your-data.md#warnings) than they were read as.

        `fit` gives each as a `FitWarning`.
        """
        return self.warnings_for(self.order_only)

    def warnings_for(self, ordinal: bool) -> list[str]:
        return [doubt.text for doubt in self.doubts if not (ordinal and doubt.of_waits)]

    @property
    def histories(self) -> tuple[History, ...]:
        return self.history, *self.other_histories

    @property
    def events(self) -> pd.DataFrame:
        """A DataFrame of `time` since the origin, `sender` and `receiver`, in order.

        It also has `weight`, `type` and `history`, where those were read.
        """
        return pd.concat([history.to_frame() for history in self.histories], ignore_index=True)

    @property
    def actors(self) -> pd.DataFrame:
        """A DataFrame of attributes, indexed by the names of the actors at risk. Each has its first value."""
        every = pd.concat([history.actors for history in self.histories])
        return every[~every.index.duplicated()]

    def __str__(self) -> str:
        setting, count = self.history.setting, sum(map(len, self.histories))
        events = f"{count:,} {'undirected ' * setting.undirected}events among {len(self.actors):,} actors"
        if setting.n_senders is not None:
            senders, receivers = self.events[["sender", "receiver"]].nunique()
            events = f"{count:,} events from {senders:,} senders to {receivers:,} receivers"
        if self.other_histories:
            events += f", in {len(self.histories):,} histories"
        columns = ", ".join(f"{role} = {name}" for role, name in self.columns.items() if name)
        clock = f"Time origin: {self.origin}. Time unit: {self.time_unit}."
        warnings = [f"Warning: {text}" for text in self.warnings]
        return "\n".join([f"{self.source}: {events}.", f"Columns: {columns}.", clock, *self.notes, *warnings])

    __repr__ = __str__
