"""The events' time zone, in which other times are taken to be when they name none."""

from datetime import timedelta, timezone, tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

# For instants whose file does not say where they happened: epoch times, and R's without a zone.
UNSTATED = timezone(timedelta(0), "unstated")


class Zone(NamedTuple):
    """A zone with its rules for summer time, or else the offsets that the events have, by their local time."""

    rules: tzinfo | None = None
    offsets: pd.Series | None = None

    @property
    def is_known(self) -> bool:
        """Offsets that are further apart than summer time and winter time come from several places."""
        if self.offsets is not None:
            return self.offsets.max() - self.offsets.min() <= pd.Timedelta(hours=1)
        return self.rules is not None and self.rules.tzname(None) != UNSTATED.tzname(None)

    def in_utc(self, local: pd.Series) -> pd.Series:
        if self.offsets is None or not self.is_known:
            earlier = np.ones(len(local), bool)  # of the hour that comes twice in autumn
            placed = local.dt.tz_localize(self.rules or UNSTATED, earlier, "shift_forward")
            return placed.dt.tz_convert("UTC")
        nearest = self.offsets.index.get_indexer(local.dt.as_unit("us"), method="nearest")
        return (local - self.offsets.iloc[nearest].to_numpy()).dt.tz_localize("UTC")


def zone_of(cells: pd.Series, instants: pd.Series, offsets: pd.Series) -> Zone:
    if isinstance(cells.dtype, pd.DatetimeTZDtype):
        return Zone(cells.dt.tz)
    local = (instants.dt.tz_localize(None) + offsets).dt.as_unit("us")
    return Zone(offsets=offsets.groupby(local).first())
