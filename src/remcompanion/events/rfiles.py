"""R's own files: the data frames and matrices in an RData or RDS file."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd


def read_r_frames(data: bytes) -> dict[str, pd.DataFrame]:
    """Every table in the unpacked bytes of an R file, by name. One inside a list is called `list$name`."""
    import rdata

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _dates, "POSIXct": _instants}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # rdata remarks on every R class that it reads as its base type
        parsed = rdata.parser.parse_data(data, extension=".rda" if data.startswith(b"RD") else ".rds")
        content = rdata.conversion.convert(parsed, classes, default_encoding="utf-8")
    return dict(_frames(content, ""))


def _dates(days: Any, _attributes: Mapping) -> pd.DatetimeIndex:
    return pd.to_datetime(np.ma.filled(days.astype(float), np.nan), unit="D")


def _instants(seconds: Any, _attributes: Mapping) -> pd.DatetimeIndex:
    return pd.to_datetime(np.ma.filled(seconds.astype(float), np.nan), unit="s", utc=True).round("us")


def _frames(value: Any, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
    if isinstance(value, pd.DataFrame):
        yield name, value
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _frames(item, f"{name}${key}" if name else str(key))
    elif getattr(value, "ndim", 0) == 2:
        yield name, value.to_pandas() if hasattr(value, "to_pandas") else pd.DataFrame(value)
