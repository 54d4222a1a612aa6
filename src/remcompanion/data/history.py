"""A relational event history: who sent to whom and when, who could have, and how it was read."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from remcompanion.data.attributes import Listing
from remcompanion.data.sets import Sets
from remcompanion.data.times import Clock
from remcompanion.errors import worded

DURATION = "duration"


class Changes(NamedTuple):
    """Rows of values in time order. Each holds for its index label from its time on; the first from −∞."""

    time: np.ndarray
    values: pd.DataFrame

    def at(self, time: float) -> pd.DataFrame:
        so_far = self.values.iloc[: np.searchsorted(self.time, time, side="right")]
        return so_far[~so_far.index.duplicated(keep="last")]


@dataclass(frozen=True, eq=False)
class Setting:
    """What could have happened, and when. By default, any event between two actors at any time."""

    undirected: bool = False
    hyperevents: bool = False
    lasting: bool = False  # the events have durations
    n_senders: int | None = None  # in two modes the first actors only send, and the others only receive
    active: np.ndarray | None = None  # the only pairs at risk, each as sender × actors + receiver
    once: bool = False  # a pair is at risk only until its event
    types: tuple[str, ...] = ()
    explain_type: bool = False
    spells: pd.DataFrame | None = None  # actor, enter and leave
    changes: Changes | None = None  # of the actors' attributes, by actor
    pairs: Changes | None = None  # attributes of pairs, by sender × actors + receiver
    start: float | None = None
    end: float | None = None
    clock: Clock = Clock()
    label: str | None = None  # among several histories


@dataclass(frozen=True, eq=False)
class History:
    """Checked events in time order, with time measured from the origin.

    `sender` and `receiver` are row positions in `actors`, which is indexed by name and has one column
    for each attribute. An undirected event's sender comes first there. `type` holds positions in `setting.types`.
    A hyperevent's receivers or participants are its `members`, and its `receiver` is only one of them.
    """

    time: np.ndarray
    sender: np.ndarray
    receiver: np.ndarray
    actors: pd.DataFrame
    weight: np.ndarray | None = None
    type: np.ndarray | None = None
    setting: Setting = Setting()
    members: Sets = Sets.of(np.zeros(0), np.zeros(0, int))
    until: np.ndarray = field(default_factory=lambda: np.zeros(0))  # when each event that lasts ends
    amounts: pd.DataFrame = field(default_factory=pd.DataFrame)  # the file's other numbers, by its rows

    def __len__(self) -> int:
        return len(self.time)

    @property
    def n_actors(self) -> int:
        return len(self.actors)

    @property
    def n_before_start(self) -> int:
        """The events that only feed the statistics."""
        return 0 if self.setting.start is None else int(np.searchsorted(self.time, self.setting.start))

    @property
    def sides(self) -> tuple[slice, slice]:
        """The actors who can send, and those who can receive."""
        return slice(self.setting.n_senders), slice(self.setting.n_senders, None)

    def take(self, events: np.ndarray) -> Self:
        columns = {name: getattr(self, name) for name in ("time", "sender", "receiver", "weight", "type")}
        taken = {name: values[events] for name, values in columns.items() if values is not None}
        taken |= {"until": self.until[events]} if len(self.until) else {}
        taken |= {"amounts": self.amounts.iloc[events]} if len(self.amounts) else {}
        taken |= {"members": self.members.take(events)} if len(self.members.actors) else {}
        return replace(self, **taken)

    def head(self, n_events: int) -> Self:
        """The first events, with the same actors at risk. Observation ends with the last of them."""
        return replace(self.take(np.arange(len(self))[:n_events]), setting=replace(self.setting, end=None))

    @property
    def past(self) -> "History":
        """What statistics of pairs count: a hyperevent as each of its pairs, and an event that lasts as it ends."""
        return self._past if self.setting.hyperevents or self.setting.lasting else self

    @cached_property
    def _past(self) -> "History":
        plain = replace(self, members=History.members, setting=replace(self.setting, hyperevents=False))
        if self.setting.lasting:
            events, change = self.switches
            return replace(plain, time=self.until).take(events[change < 0])
        events, sender, receiver = self.members.pairs(None if self.setting.undirected else self.sender)
        return replace(plain.take(events), sender=sender, receiver=receiver)

    @cached_property
    def n_pairs_before(self) -> np.ndarray:
        """[hyperevent, and one more] where its pairs begin in the `past`."""
        sizes = self.members.sizes
        return np.append(0, (sizes * (sizes - 1) // 2 if self.setting.undirected else sizes).cumsum())

    @cached_property
    def switches(self) -> tuple[np.ndarray, np.ndarray]:
        """The starts and ends in their order: the event of each, and 1 or −1.

        At one time the ends come first, then the starts, and then the ends of events that have no length.
        """
        turn = np.append(np.ones(len(self)), 2 * (self.until == self.time))
        is_end, events = np.divmod(np.lexsort((turn, np.append(self.time, self.until))), len(self))
        return events, 1 - 2 * is_end

    @cached_property
    def switching(self) -> "History":
        """With the `switches` for its events."""
        events, change = self.switches
        return replace(each := self.take(events), time=np.where(change > 0, each.time, each.until))

    def among_active_actors(self) -> Self:
        """The same events, with only the actors who take part in one at risk."""
        active, codes = np.unique([self.sender, self.receiver], return_inverse=True)
        sender, receiver = codes.reshape(2, -1)
        return replace(self, sender=sender, receiver=receiver, actors=self.actors.iloc[active])

    def actors_at(self, time: float) -> pd.DataFrame:
        if self.setting.changes is None:
            return self.actors
        return self.setting.changes.at(time).reindex(range(self.n_actors)).set_axis(self.actors.index)

    def present(self, time: float | None = None) -> np.ndarray:
        """[actor] whether it is at risk at that time, or at any."""
        if self.setting.spells is None or time is None:
            return np.ones(self.n_actors, bool)
        actor, enter, leave = (self.setting.spells[name].to_numpy() for name in ("actor", "enter", "leave"))
        return np.bincount(actor[(enter <= time) & (time <= leave)], minlength=self.n_actors) > 0

    def named(self, sender: np.ndarray, receiver: np.ndarray | Sets) -> dict[str, Any]:
        """The columns that say who took part."""
        names = self.actors.index
        if not isinstance(receiver, Sets):
            return {"sender": names[sender], "receiver": names[receiver]}
        if self.setting.undirected:
            return {"participants": receiver.written(names)}
        return {"sender": names[sender], "receiver": receiver.written(names)}

    def to_frame(self) -> pd.DataFrame:
        """One row for each event, with the actors by name."""
        columns = {
            "time": self.time,
            **self.named(self.sender, self.members if self.setting.hyperevents else self.receiver),
            DURATION: self.amounts[DURATION].to_numpy() if self.setting.lasting else None,
            "weight": self.weight,
            "type": None if self.type is None else pd.Index(self.setting.types)[self.type],
            "history": self.setting.label,
        }
        return pd.DataFrame({name: values for name, values in columns.items() if values is not None})


def n_explained(histories: Iterable[History]) -> int:
    """The events from the start of observation on."""
    return sum(len(history) - history.n_before_start for history in histories)


def set_sizes(histories: Iterable[History]) -> np.ndarray:
    """[hyperevent] its number of members, one history after another."""
    return np.hstack([history.members.sizes for history in histories])


@dataclass(frozen=True, eq=False, kw_only=True)
class EventData:
    """An `EventData` is a checked history with its actors, which `fit` takes as it is.

    Attributes:
        source: The file that the events came from.
        origin: When observation began, as text.
        time_unit: The unit of `time`, as text.
        notes: Remarks on how the files were read.
    """

    history: History
    other_histories: tuple[History, ...] = ()
    source: str
    origin: str
    time_unit: str
    actor_table: Listing | None
    dyad_table: Listing | None
    columns: dict[str, str | None] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    order_only: bool = False
    timed: bool = False  # the user asked for the waits
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    @property
    def warnings(self) -> list[str]:
        """A list of [signs of absence](your-data.md#warnings): of actors who came late or left.

        `fit` gives each as a `FitWarning`.
        """
        return list(map(worded, self.doubts))

    @property
    def histories(self) -> tuple[History, ...]:
        return self.history, *self.other_histories

    @property
    def events(self) -> pd.DataFrame:
        """A DataFrame of `time` since the origin, `sender` and `receiver`, in order.

        It also has `duration`, `weight`, `type` and `history`, where those were read. A hyperevent's `receiver`, or
        its `participants`, are one cell, with semicolons between the names.
        """
        return pd.concat([history.to_frame() for history in self.histories], ignore_index=True)

    @property
    def actors(self) -> pd.DataFrame:
        """A DataFrame of attributes, indexed by the names of the actors at risk. Each has its first value."""
        every = pd.concat([history.actors for history in self.histories])
        return every[~every.index.duplicated()]

    @property
    def extent(self) -> str:
        setting, count = self.history.setting, sum(map(len, self.histories))
        kinds = {"undirected ": setting.undirected, "lasting ": setting.lasting, "hyper": setting.hyperevents}
        kind = "".join(filter(kinds.get, kinds))
        events = f"{count:,} {kind}events among {len(self.actors):,} actors"
        if setting.n_senders is not None:
            pairs = pd.concat(history.past.to_frame() for history in self.histories)
            senders, receivers = pairs[["sender", "receiver"]].nunique()
            events = f"{count:,} {kind}events from {senders:,} senders to {receivers:,} receivers"
        return events + f", in {len(self.histories):,} histories" * bool(self.other_histories)

    def __str__(self) -> str:
        columns = ", ".join(f"{role} = {name}" for role, name in self.columns.items() if name)
        clock = f"Time origin: {self.origin}. Time unit: {self.time_unit}."
        warnings = [f"Warning: {text}" for text in self.warnings]
        opening = [f"{self.source}: {self.extent}.", f"Columns: {columns}.", clock]
        return "\n".join([*opening, *self.notes, *warnings])

    __repr__ = __str__
