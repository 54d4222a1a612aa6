"""Names of actors, types and histories, in one spelling and one order."""

import re
from collections.abc import Iterable
from decimal import Decimal

import numpy as np
import pandas as pd

from remcompanion.events.table import Table

# 7.0 from a column of floats, and 1e+05 from R. 007 and 1.10 are left alone: they may be codes.
_WHOLE_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]*)(?:\.0+|,00?)|[1-9](?:[.,][0-9]+)?e\+(?:0[0-9]|1[0-4])")


def read_names(table: Table, column: str) -> pd.Series:
    text = table.text(column)
    codes, distinct = pd.factorize(text.to_numpy())
    names = np.array([one_spelling(name) for name in distinct], object)
    return pd.Series(names[codes], text.index, object, column)


def one_spelling(name: str) -> str:
    if not _WHOLE_NUMBER.fullmatch(name):
        return name
    number = Decimal(name.replace(",", "."))
    return str(int(number)) if number == int(number) else name


def in_order(names: Iterable[str]) -> pd.Index:
    """Numbers by size and then text, so that the order of a file's rows never changes a result."""
    ordered = sorted(names, key=lambda name: (0, len(name), name) if name.isdecimal() else (1, 0, name))
    return pd.Index(ordered, name="name", dtype="str")
