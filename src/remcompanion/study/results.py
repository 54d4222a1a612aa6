"""The results of a study, or of a part of it, in memory."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from remcompanion.errors import FitWarning, InputError
from remcompanion.study.keyed import Keyed
from remcompanion.study.plan import KEYS, MODELS, FitKey
from remcompanion.study.settings import Settings

TABLES = ("estimates", "predictions", "fits")


@dataclass(frozen=True, eq=False)
class Results(Keyed):
    """Three tables, each keyed by design, events, replicate and model. `docs/study.md` lists their columns.

    A fit that failed has a row in `fits`, with its error, and none in the other two.
    """

    TABLES, KEYS = TABLES, KEYS

    settings: Settings
    estimates: pd.DataFrame
    predictions: pd.DataFrame
    fits: pd.DataFrame

    @property
    def keys(self) -> set[FitKey]:
        return set(map(FitKey._make, self.fits[KEYS].itertuples(index=False)))

    def checked(self) -> Self:
        """These results, unless every fit failed."""
        if len(self.failures) == len(self.fits) > 0:
            raise InputError(f"Every fit failed. The first error: {self.fits['error'].iloc[0]}")
        return self

    def warn_of_failures(self) -> None:
        if len(self.failures):
            first = self.failures.iloc[0]
            warnings.warn(
                f"Failed fits: {len(self.failures)}. The tables leave them out, and fits.parquet lists them. The "
                f"first: {first.model}, {first.design} design, {first.events} events, replicate {first.replicate}: "
                f"{first.error}",
                FitWarning,
                stacklevel=3,
            )

    def is_reported(self, rows: pd.DataFrame) -> np.ndarray:
        """False for the replicates that the protocol leaves out. Those are the paper's own histories."""
        dropped = self.settings.protocol.dropped if self.settings.scenario.is_the_papers else {}
        reported = np.ones(len(rows), bool)
        for (design, events), replicates in dropped.items():
            in_row = (rows["design"] == design) & (rows["events"] == events)
            reported &= ~(in_row & rows["replicate"].isin(replicates)).to_numpy()
        return reported

    def as_reported(self) -> Self:
        return self.where(self.is_reported)


def combine(settings: Settings, parts: Iterable[Results]) -> Results:
    """Parts that share no fit, as one, in an order that does not depend on theirs."""
    parts = list(parts)
    return Results(settings, *(_stacked([getattr(part, name) for part in parts]) for name in TABLES))


def _stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    filled = sorted((table for table in tables if len(table)), key=lambda table: -table.shape[1])
    if not filled:
        return pd.DataFrame(columns=[*KEYS, "error"])
    rows = pd.concat(filled, ignore_index=True)
    model = pd.Index(MODELS).get_indexer(rows["model"])
    order = np.lexsort((model, rows["replicate"], rows["events"], rows["design"] != "dependent"))
    return rows.iloc[order].reset_index(drop=True)
