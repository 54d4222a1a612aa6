"""Tables that share their keys: what a run holds in memory and a folder stores."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import pandas as pd


@dataclass(frozen=True, eq=False)
class Keyed:
    """A subclass has a field for each of its `TABLES`. The last is the ledger: a row for each key, with any `error`."""

    TABLES: ClassVar[tuple[str, ...]]
    KEYS: ClassVar[list[str]]

    @property
    def ledger(self) -> pd.DataFrame:
        return getattr(self, self.TABLES[-1])

    @property
    def keys(self) -> set[Any]:
        return set(self.ledger[self.KEYS].itertuples(index=False, name=None))

    @property
    def failures(self) -> pd.DataFrame:
        return self.ledger[self.ledger["error"] != ""]

    def where(self, keep: Callable[..., Any]) -> Self:
        """`keep` takes each of the tables, and says which of its rows stay."""
        return replace(self, **{name: getattr(self, name).loc[keep] for name in self.TABLES})

    def only(self, keys: Iterable[tuple]) -> Self:
        wanted = list(keys)
        return self.where(lambda rows: pd.MultiIndex.from_frame(rows[self.KEYS]).isin(wanted))
